//! What a caller asks of an analysis.

use std::ops::Range;
use std::sync::atomic::AtomicBool;

use loophead_function::FunctionSettings;

use crate::report::{Detail, Reported};

/// The function whose settings are wanted.
pub struct FunctionPlace<'a> {
    /// An index into the units under analysis.
    pub unit: usize,
    pub name: &'a str,
    /// The bytes of the whole definition. `None` if it stands in a header.
    pub range: Option<Range<usize>>,
}

pub type SettingsLookup<'a> = &'a (dyn Fn(&FunctionPlace) -> FunctionSettings + Sync);

#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub settings: SettingsLookup<'a>,
    /// No code but that of the units, and libraries, is linked in.
    pub is_whole_program: bool,
    pub detail: Detail,
    /// Set it, from any thread, to end the analysis soon.
    pub cancel: &'a AtomicBool,
    /// The functions that overlap these bytes of the first unit are analysed before the others.
    pub first: &'a [Range<usize>],
    /// Called for each function as soon as it is finished, in no fixed order.
    pub on_function: Option<&'a (dyn Fn(&Reported) + Sync)>,
    /// Called with a function's name each time that it is analysed rather than found in the cache.
    pub on_work: Option<&'a (dyn Fn(&str) + Sync)>,
}

impl<'a> Request<'a> {
    pub fn new(settings: SettingsLookup<'a>) -> Request<'a> {
        static NEVER: AtomicBool = AtomicBool::new(false);
        Request {
            settings,
            is_whole_program: false,
            detail: Detail::Hints,
            cancel: &NEVER,
            first: &[],
            on_function: None,
            on_work: None,
        }
    }
}
