//! What a caller asks of an analysis.

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, LazyLock};

use loophead_function::FunctionSettings;
use loophead_strategies::Cancelled;
use loophead_triage::{Finding, Violation};

use crate::imports::Imports;
use crate::index::FileIndex;
use crate::report::{Detail, Reported};

/// The function whose settings are wanted.
pub struct FunctionPlace<'a> {
    /// An index into the units under analysis, or into the files of a [`Sight::Program`].
    pub unit: usize,
    pub name: &'a str,
    /// The bytes of the whole definition. `None` if it stands in a header.
    pub range: Option<Range<usize>>,
}

pub type SettingsLookup<'a> = &'a (dyn Fn(&FunctionPlace) -> FunctionSettings + Sync);

/// Gives the alarm that a call causes in a function of another file, if it causes one. The numbers
/// say how many calls deep that may be followed, and into how many more.
pub type Follow<'a> =
    &'a (dyn Fn(&Violation, (usize, &mut usize)) -> Result<Option<Finding>, Cancelled> + Sync);

/// What is known of other files than those under analysis.
#[derive(Clone, Copy)]
pub enum Sight<'a> {
    Nothing,
    Project(&'a Imports, Follow<'a>),
    /// The files of a whole program, and the place of the one that the unit under analysis replaces.
    Program(&'a [Arc<FileIndex>], usize),
}

#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub sight: Sight<'a>,
    pub settings: SettingsLookup<'a>,
    /// No code but that of the units, and libraries, is linked in.
    pub is_whole_program: bool,
    pub detail: Detail,
    /// Set it, from any thread, to end the analysis soon.
    pub cancel: &'a AtomicBool,
    /// The functions that overlap these bytes of the unit are analysed before the others.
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
            sight: Sight::Nothing,
            settings,
            is_whole_program: false,
            detail: Detail::Hints,
            cancel: &NEVER,
            first: &[],
            on_function: None,
            on_work: None,
        }
    }

    pub fn imports(&self) -> &'a Imports {
        static NONE: LazyLock<Imports> = LazyLock::new(Imports::default);
        match self.sight {
            Sight::Project(imports, _) => imports,
            _ => &NONE,
        }
    }
}
