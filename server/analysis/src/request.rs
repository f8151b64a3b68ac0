//! What a caller asks of an analysis.

use std::sync::atomic::AtomicBool;

use crate::{Bytes, Domain, Finished, Strategy};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct FunctionSettings {
    pub strategy: Strategy,
    pub domain: Domain,
    /// Replace the thresholds that are gathered from the function.
    pub thresholds: Option<Vec<i128>>,
    /// The function is reported as skipped.
    pub off: bool,
}

/// The function whose settings are wanted.
#[derive(Clone, Debug)]
pub struct FunctionPlace<'a> {
    /// An index into the units under analysis.
    pub unit: usize,
    pub name: &'a str,
    /// The whole definition. `None` if it stands in a header.
    pub range: Option<Bytes>,
}

pub type SettingsLookup<'a> = &'a (dyn Fn(&FunctionPlace) -> FunctionSettings + Sync);
/// Takes the index of the function's unit, and its results.
pub type Listener<'a> = &'a (dyn Fn(usize, &Finished) + Sync);

#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub settings: SettingsLookup<'a>,
    /// Set it, from any thread, to end the analysis soon.
    pub cancel: &'a AtomicBool,
    /// Whether to work out what only hovers and actions show: [`crate::FunctionResults::variables`],
    /// quick fixes, and what each fact and proof rests on.
    pub variable_ranges: bool,
    /// The functions that overlap these parts of the first unit are analysed before the others.
    pub first: &'a [Bytes],
    /// Hears of each function as soon as it is finished, in no fixed order.
    pub on_function: Option<Listener<'a>>,
    /// Hears a function's name each time that it is analysed, and not found in the cache.
    pub on_work: Option<&'a (dyn Fn(&str) + Sync)>,
}

impl<'a> Request<'a> {
    pub fn new(settings: SettingsLookup<'a>) -> Request<'a> {
        static NEVER: AtomicBool = AtomicBool::new(false);
        Request {
            settings,
            cancel: &NEVER,
            variable_ranges: false,
            first: &[],
            on_function: None,
            on_work: None,
        }
    }
}
