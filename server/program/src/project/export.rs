//! The functions that pass between files.

use loophead_c::Name;

/// A function that another file uses.
pub struct Export {
    pub file: usize,
    pub name: Name,
    /// The imports that its summary is made from. They never lead back to it.
    pub needs: Vec<Binding>,
    /// The length of the longest chain of exports that need it.
    pub height: usize,
}

#[derive(Clone, Copy)]
pub struct Binding {
    /// A place among the project's exports.
    pub export: usize,
    /// The two files are known to be linked.
    pub is_sure: bool,
}
