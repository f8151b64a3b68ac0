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

/// Relations among a few variables: a *pack*. It means its conjunction with the [`Bounds`] that it
/// is given, which hold everything about single variables.
///
/// Any operation may say less than it could. One that gives `None` has found that no point is left.
pub trait Domain: Erased + Any + Debug + Send + Sync {
    fn vars(&self) -> &[Var];
    /// Appends the relations, with primitive forms.
    fn list_bands(&self, bands: &mut Vec<Band>);
    /// An upper bound of a sum of the pack's variables. The search may stop once it is at most `enough`.
    fn maximum(&self, terms: &[Term], enough: i128, bounds: &Bounds) -> i128;
    /// Tightens the bounds by what the relations imply.
    fn reduce(&self, bounds: &mut Bounds) -> Option<()>;
    /// Adds the relations of a pack over other variables.
    fn absorb(&mut self, other: &dyn Domain);
    /// Adds a band over two or more variables, which need not be in the pack yet.
    fn constrain(&mut self, band: &Band, bounds: &mut Bounds) -> Option<()>;
    fn forget(&mut self, var: Var, bounds: &Bounds);
    /// `to` is not in the pack.
    fn rename(&mut self, from: Var, to: Var);
    /// Follows `var += amount`.
    fn translate(&mut self, var: Var, amount: i128);
    /// Relations among `vars`, which cover both packs, that hold on both sides.
    fn join(&self, other: &dyn Domain, vars: &[Var], bounds: JoinBounds) -> Box<dyn Domain>;
    /// Drops the relations that the bounds imply or whose variables `side` tells apart, and gives
    /// the independent packs that remain.
    fn split(self: Box<Self>, bounds: &Bounds, side: &dyn Fn(Var) -> bool) -> Packs;
}

/// `Clone`, `PartialEq` and `Hash`, for a pack whose domain is not known.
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

/// The other operand of an operation, which is of the same domain.
pub fn same_domain<D: Domain>(other: &dyn Domain) -> &D {
    (other as &dyn Any)
        .downcast_ref()
        .expect("packs that meet are of one domain")
}

/// What the rest of the crate must know of a relational domain.
pub struct Description {
    pub empty: fn() -> Box<dyn Domain>,
    pub largest_pack: usize,
    /// Whether its relations have finitely many forms, so that widening may keep any stable one.
    pub has_fixed_forms: bool,
}

/// Sorts the positions of a pack's variables into independent groups.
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

    /// The groups of two or more, each as its variables in order.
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
