//! What is known of memory: in the whole function ([`Layout`]), and at one point
//! ([`state::State`]).

pub mod cells;
pub mod footprint;
pub mod lifetime;
pub mod regions;
pub mod sorted_map;
pub mod state;
pub mod stated;
pub mod stride;
pub mod validity;

use std::collections::BTreeMap;
use std::sync::Arc;

use loophead_contracts::Term;
use loophead_ir::{Cond, Range, Site, Table, Var, Variables};
use loophead_mir::{Constants, Scalar};
use rustc_hash::{FxHashMap, FxHashSet};

/// The variables of the graph, and what they stand for. Passes only add to it.
pub struct Layout<'a> {
    pub variables: Variables,
    pub regions: regions::Regions<'a>,
    pub cells: cells::Cells,
    pub helpers: Helpers,
}

#[derive(Default)]
pub struct Helpers {
    /// The outputs that each return evaluates.
    pub outputs: Vec<(Term, Var)>,
    /// By parameter that the function's promise speaks of: what holds the value that was passed.
    pub passed: FxHashMap<u32, Var>,
    /// The objects from outside whose sizes some callee's postcondition speaks of.
    pub measured: FxHashSet<regions::RegionId>,
    /// The cells that are given a pointer to an object of which more is known than its type.
    pub buffers: FxHashSet<cells::CellId>,
    /// By instruction and by number in it, so that each pass uses the same ones.
    pub scratch: FxHashMap<(Site, u32, Range), Var>,
    /// Variables that were seen to change after they gave a block its size, as `n` does in
    /// `p = malloc(n); n++`. The block then needs a copy.
    pub changing_sizes: FxHashSet<Var>,
    /// For each region that is freed somewhere, the variable that says whether it has been.
    pub death_flags: BTreeMap<regions::RegionId, Var>,
    /// For each call of `realloc`, the condition that it has succeeded.
    pub moves: FxHashMap<Site, Cond>,
    /// For an object from outside, the size of the type that a pointer to it was read as.
    pub read_as: FxHashMap<regions::RegionId, i128>,
    /// The inputs that say whether two objects differ, or whether one is text.
    pub separations: BTreeMap<(regions::RegionId, Option<regions::RegionId>), Var>,
    /// The objects that the code scans for a NUL.
    pub scanned: FxHashSet<regions::RegionId>,
    /// The loads and calls that give pointers of unknown size.
    pub sources: FxHashMap<Site, crate::Source>,
    /// A variable of which nothing is ever known.
    pub unknown: Option<Var>,
    /// The function or one of its callees frees something.
    pub frees: bool,
    pub stated: stated::StatedLayout,
    /// Tables of numbers, by the identity of their content, which they keep alive.
    pub tables: FxHashMap<TableKey, (Arc<Constants>, Option<Table>)>,
}

/// The offsets that a varying one can take: the first, the step, and how many.
pub type Positions = (i128, i128, i128);
type TableKey = (*const Constants, Positions, Scalar);

impl Layout<'_> {
    /// Changes whenever something is learnt that outdates the states found so far.
    pub fn version(&self) -> (u32, usize) {
        let helpers = self.helpers.changing_sizes.len()
            + self.helpers.death_flags.len()
            + self.helpers.stated.relied_on.len();
        (self.cells.growth, helpers + usize::from(self.helpers.frees))
    }
}
