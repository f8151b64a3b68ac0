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

/// The bounds and packs of a state that is not bottom. An operation returns `None` if its result is
/// empty.
///
/// The bounds are kept as tight as the packs imply, so a question about one variable need not
/// reach a pack.
#[derive(Clone, Debug)]
pub struct Facts {
    pub bounds: Bounds,
    /// Maps each variable of a pack to that pack.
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

    /// Returns an upper bound of a linear form. The search may stop as soon as it has one that is
    /// at most `enough`.
    fn maximum(&self, terms: &[Term], enough: i128) -> i128 {
        self.maximum_by_packs(terms, enough, 2)
    }

    /// Splits the form by pack and adds up the maxima of the parts. A part with fewer than `fewest`
    /// terms is bounded by intervals alone.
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

    /// Like [`Facts::entails_band`], but asks a pack even about a single variable. Inclusion needs
    /// this because the bounds are not always fully reduced: when the range of `x` clips the result
    /// of `x = y + 1`, the bounds of `y` are not tightened.
    fn entails_band_thoroughly(&self, band: &Band) -> bool {
        band.sides().all(|(form, bound)| {
            self.maximum(&form, bound) <= bound || self.maximum_by_packs(&form, bound, 1) <= bound
        })
    }
}
