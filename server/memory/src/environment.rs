//! What the memory model asks about the rest of the program.

use std::sync::Arc;

use loophead_contracts::{Guarantee, Promise};
use loophead_mir::{
    Callee, Channels, Constants, Hazards, Holder, Inferred, Shared, StoredPointer, Symbol,
};

use crate::Summary;

/// The rest of the program. Each default is the answer that is always sound.
pub trait Environment {
    /// `None` for a function whose body is not seen. A library model may then stand for it.
    fn summary(&self, _function: &Symbol) -> Option<Arc<Summary>> {
        None
    }

    /// What the code believes of the result of a function, or of any that a pointer leads to.
    fn promise(&self, _callee: &Callee) -> Option<Arc<Promise>> {
        None
    }

    /// The functions that are stored in a pointer, and that take this many arguments.
    fn pointees(&self, _pointer: &Callee, _arity: usize) -> Option<Arc<Pointees>> {
        None
    }

    fn global(&self, _variable: &Symbol) -> GlobalFacts {
        GlobalFacts::default()
    }

    /// Whether the pointer may be at its object's end, as one that some function moves may.
    fn is_moved(&self, _pointer: &StoredPointer) -> bool {
        true
    }

    /// The invariant, which holds of each value read from the state. Where there is one,
    /// [`crate::Lowered::stores`] lists the values that must keep it.
    fn invariant(&self, _state: &Shared) -> Option<Arc<Guarantee>> {
        None
    }

    /// The invariants that are inferred for a structure type or a variable.
    fn inferred(&self, _holder: &Holder) -> Option<Arc<Inferred>> {
        None
    }

    /// Whether the function's address is taken, in a program that frees memory.
    fn is_callback_beside_free(&self, _function: &Symbol) -> bool {
        true
    }

    /// What the other functions in sight do with the C library.
    fn library_use(&self) -> Arc<LibraryUse> {
        Arc::default()
    }

    /// Whether [`crate::Accesses::shared`] is wanted, and `is_racy` may be true.
    fn has_threads(&self) -> bool {
        false
    }

    /// Whether another thread or a signal handler may change the state between any two reads.
    /// If not, it is still forgotten at each lock, unlock and unknown call.
    fn is_racy(&self, _state: &Shared) -> bool {
        false
    }

    /// Whether other code may read the state at any moment, so that each store must keep its
    /// invariant.
    fn is_watched(&self, _state: &Shared) -> bool {
        false
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct GlobalFacts {
    /// Its content, if nothing ever changes it.
    pub constant: Option<Arc<Constants>>,
    /// No pointer leads to it, so only code that names it can change it.
    pub hidden: bool,
    /// Its size in bytes, where another unit knows more than the declaration in this one.
    pub size: Option<u64>,
    /// That unit is not known to be linked with this one.
    pub may_be_unlinked: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct LibraryUse {
    pub hazards: Hazards,
    /// Those that may carry a pointer to a shared mapping, or to `errno`.
    pub channels: Channels,
    /// Some function is registered to run when the program ends, as by `atexit`.
    pub has_exit_handlers: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Pointees {
    pub functions: Vec<Symbol>,
    /// No code that is out of sight can store another.
    pub are_all: bool,
    /// Some functions that are stored there cannot have their requirements checked, so each call is listed.
    pub has_unchecked: bool,
}
