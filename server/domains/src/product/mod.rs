//! The reduced product of the bounds with independent packs of relations.

mod assign;
mod assume;
mod describe;
mod entail;
mod lattice;
mod linearise;
mod local;
mod packs;
mod widen;

use loophead_ir::Var;
use smallvec::SmallVec;

pub use widen::Widening;

use crate::arithmetic::{UNBOUNDED, add_upper};
use crate::domain::{Description, Pack};
use crate::form::{Band, Form, SIGNS, Term};
use crate::intervals::Bounds;
use crate::values::{Congruence, Interval, Value};
use crate::var_map::VarMap;
use crate::{DomainKind, Space, octagon, polyhedron};

/// All that a state knows. Operations give `None` where they find that no point is left.
///
/// The bounds are kept as tight as the packs imply, so a question about one variable need not
/// reach a pack.
#[derive(Clone, Debug)]
pub struct Facts {
    pub bounds: Bounds,
    /// Each variable of a pack has an entry for it.
    packs: VarMap<Pack>,
}

impl Facts {
    pub fn top(space: &Space) -> Facts {
        Facts {
            bounds: Bounds::top(space),
            packs: VarMap::new(),
        }
    }

    pub fn space(&self) -> &Space {
        &self.bounds.space
    }

    /// The relational domain that tracks `var`, if any does.
    fn domain_of(&self, var: Var) -> Option<&'static Description> {
        match self.space().kind_of(var) {
            DomainKind::Intervals => None,
            DomainKind::Octagons => Some(&octagon::DESCRIPTION),
            DomainKind::Polyhedra => Some(&polyhedron::DESCRIPTION),
        }
    }

    fn is_relatable(&self, var: Var) -> bool {
        self.domain_of(var).is_some()
    }

    /// An upper bound of the sum. The search may stop once it is at most `enough`.
    fn maximum(&self, terms: &[Term], enough: i128) -> i128 {
        self.maximum_by_packs(terms, enough, 2)
    }

    /// Asks each pack that has at least `fewest` of the terms.
    fn maximum_by_packs(&self, terms: &[Term], enough: i128, fewest: usize) -> i128 {
        let by_bounds = self.bounds.maximum(terms);
        if by_bounds <= enough || terms.len() < fewest || self.packs.is_empty() {
            return by_bounds;
        }
        let leader = |var: Var| self.packs.get(var).map_or(var, |pack| pack.vars()[0]);
        let mut keyed: SmallVec<[(Var, Term); 8]> =
            terms.iter().map(|term| (leader(term.0), *term)).collect();
        keyed.sort_unstable();
        let (mut total, mut remaining) = (0, keyed.len());
        for group in keyed.chunk_by(|a, b| a.0 == b.0) {
            let part: SmallVec<[Term; 8]> = group.iter().map(|entry| entry.1).collect();
            remaining -= part.len();
            let is_last = remaining == 0 && total != UNBOUNDED;
            let enough = if is_last {
                enough.saturating_sub(total)
            } else {
                i128::MIN
            };
            let bound = match self.packs.get(part[0].0) {
                Some(pack) if part.len() >= fewest => pack.maximum(&part, enough, &self.bounds),
                _ => self.bounds.maximum(&part),
            };
            total = add_upper(total, bound);
        }
        by_bounds.min(total)
    }

    /// Whether two of the form's variables share a pack.
    fn relates(&self, form: &Form) -> bool {
        let mut packs = form
            .iter()
            .enumerate()
            .filter_map(|(index, term)| Some((index, self.packs.get(term.0)?)));
        packs.any(|(index, pack)| {
            form[index + 1..]
                .iter()
                .any(|term| pack.vars().contains(&term.0))
        })
    }

    fn range(&self, form: &Form) -> Option<Interval> {
        if !self.relates(form) {
            return Some(self.bounds.range(form));
        }
        let [below, above] = SIGNS.map(|sign| self.maximum(&form.signed(sign), i128::MIN));
        Interval::between(-below, above)
    }

    pub fn value_of_form(&self, form: &Form) -> Option<Value> {
        let mut congruence = Value::constant(0).congruence();
        for &(var, factor) in form.iter() {
            if congruence == Congruence::ANY {
                break;
            }
            let own = self.bounds.value(var).congruence();
            congruence = congruence.plus(match factor {
                1 => own,
                -1 => own.negated(),
                _ => own.times(Value::constant(factor.into()).congruence()),
            });
        }
        Value::new(self.range(form)?, congruence)
    }

    pub fn entails_band(&self, band: &Band) -> bool {
        band.sides()
            .all(|(form, bound)| self.maximum(&form, bound) <= bound)
    }

    /// For inclusion, which must not depend on how well the bounds are reduced: an assignment
    /// that a type's range clips does not pass that on to the operands.
    fn entails_band_thoroughly(&self, band: &Band) -> bool {
        band.sides().all(|(form, bound)| {
            self.maximum(&form, bound) <= bound || self.maximum_by_packs(&form, bound, 1) <= bound
        })
    }
}
