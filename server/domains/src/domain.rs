//! The interface of a relational domain.

use std::any::{Any, TypeId};
use std::fmt::Debug;
use std::hash::Hash;
use std::sync::Arc;

use loophead_ir::Var;
use smallvec::SmallVec;

use crate::form::{Band, Term, Vars};
use crate::intervals::Bounds;
use crate::memo::Bytes;

/// A *pack*: the relations among a few variables (variable packing, as in Astrée). A pack holds no
/// bound of a single variable. It denotes its conjunction with the [`Bounds`] passed to it.
///
/// Any operation may over-approximate. One that returns `None` has found the result to be empty.
pub trait Domain: Erased + Any + Debug + Send + Sync {
    fn vars(&self) -> &[Var];
    /// Appends the relations to `bands`. Their forms are primitive: see [`Band::new`].
    fn list_bands(&self, bands: &mut Vec<Band>);
    /// Returns an upper bound of a linear form over the pack's variables. The search may stop as
    /// soon as it has one that is at most `enough`.
    fn maximum(&self, terms: &[Term], enough: i128, bounds: &Bounds) -> i128;
    /// Tightens the bounds by what the relations imply.
    fn reduce(&self, bounds: &mut Bounds) -> Option<()>;
    /// Adds the relations of a pack over other variables.
    fn absorb(&mut self, other: &dyn Domain);
    /// Adds a band over two or more variables, which need not be in the pack yet.
    fn constrain(&mut self, band: &Band, bounds: &mut Bounds) -> Option<()>;
    fn forget(&mut self, var: Var, bounds: &Bounds);
    /// Renames a variable. `to` must not be in the pack.
    fn rename(&mut self, from: Var, to: Var);
    /// Applies the assignment `var += amount`.
    fn translate(&mut self, var: Var, amount: i128);
    /// Returns relations that hold on both sides. `vars` includes the variables of both packs.
    fn join(&self, other: &dyn Domain, vars: &[Var], bounds: JoinBounds) -> Box<dyn Domain>;
    /// Splits the pack into independent ones. It first drops the relations that the bounds imply,
    /// and those between variables for which `side` gives different answers.
    fn split(self: Box<Self>, bounds: &Bounds, side: &dyn Fn(Var) -> bool) -> Packs;
}

/// Object-safe forms of `Clone`, `PartialEq` and `Hash`.
pub trait Erased {
    fn copy(&self) -> Box<dyn Domain>;
    fn equals(&self, other: &dyn Domain) -> bool;
    fn hash_into(&self, bytes: &mut Bytes);
}

impl<D: Domain + Clone + PartialEq + Hash> Erased for D {
    fn copy(&self) -> Box<dyn Domain> {
        Box::new(self.clone())
    }

    fn equals(&self, other: &dyn Domain) -> bool {
        (other as &dyn Any).downcast_ref() == Some(self)
    }

    fn hash_into(&self, bytes: &mut Bytes) {
        (TypeId::of::<D>(), self).hash(bytes);
    }
}

pub type Pack = Arc<dyn Domain>;
pub type Packs = SmallVec<[Pack; 2]>;

/// The bounds on each side of a join, and their join.
#[derive(Clone, Copy)]
pub struct JoinBounds<'a> {
    pub left: &'a Bounds,
    pub right: &'a Bounds,
    pub joined: &'a Bounds,
}

/// Downcasts the second operand of a binary operation, which always has the first one's domain.
pub fn same_domain<D: Domain>(other: &dyn Domain) -> &D {
    (other as &dyn Any)
        .downcast_ref()
        .expect("packs that meet are of one domain")
}

/// What the rest of the crate must know of a relational domain.
pub struct Description {
    pub empty: fn() -> Box<dyn Domain>,
    pub largest_pack: usize,
    /// Whether this is a template domain, with finitely many forms. Widening can then keep every
    /// stable constraint and still terminate.
    pub has_fixed_forms: bool,
}

/// A partition of a pack's variables into connected components. For each position it holds a bit
/// mask of the positions in the same component.
pub struct Groups(SmallVec<[u32; 16]>);

impl Groups {
    pub fn new(count: usize) -> Groups {
        Groups((0..count).map(|position| 1 << position).collect())
    }

    pub fn link(&mut self, first: usize, second: usize) {
        if self.0[first] != self.0[second] {
            let merged = self.0[first] | self.0[second];
            self.0
                .iter_mut()
                .filter(|group| **group & merged != 0)
                .for_each(|group| *group = merged);
        }
    }

    /// Returns the sorted variables of each component that has two or more.
    pub fn members<'a>(&'a self, vars: &'a [Var]) -> impl Iterator<Item = Vars> + 'a {
        let leaders = self.0.iter().enumerate();
        leaders
            .filter(|(position, group)| {
                group.trailing_zeros() as usize == *position && group.count_ones() > 1
            })
            .map(|(_, group)| {
                let positions = (0..vars.len()).filter(|position| group >> position & 1 == 1);
                let mut members: Vars = positions.map(|position| vars[position]).collect();
                members.sort_unstable();
                members
            })
    }
}
