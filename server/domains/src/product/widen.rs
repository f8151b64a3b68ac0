//! Widening. It works on lists of constraints, so one algorithm serves every domain.
//!
//! Reducing a widened state can bring back a constraint that was dropped, and then the iteration
//! need not terminate, as Miné shows for octagons. So the unreduced result is remembered. The first
//! rounds start from the reduced state, for precision. Later rounds start from the unreduced one,
//! which can only lose constraints.

use super::Facts;
use super::packs::bands_of;
use crate::arithmetic::UNBOUNDED;
use crate::form::{Band, Form, SIGNS};
use crate::intervals::Chooser;
use crate::values::Interval;

/// For this many rounds a widening starts from the reduced state, and may gain relations.
const OPEN_ROUNDS: usize = 16;
/// For this many rounds a widening keeps the given limits (Halbwachs's widening "up to").
const ROUNDS_WITH_LIMITS: usize = 1000;

/// A widening's result before reduction. The conjunction of `facts` and `bands` has the same
/// integer points as the reduced result.
#[derive(Debug)]
pub struct Widening {
    facts: Facts,
    bands: Vec<Band>,
    rounds: usize,
}

impl Widening {
    pub fn includes(&self, facts: &Facts) -> bool {
        facts.is_included_in(&self.facts)
            && self
                .bands
                .iter()
                .all(|band| facts.entails_band_thoroughly(band))
    }
}

/// The inequality `form <= bound`, for a primitive form of either sign.
fn inequality(form: Form, bound: i128) -> Option<Band> {
    Band::new(form, Interval::at_most(bound))
}

impl Facts {
    /// If `self` is the result of a widening, `past` is its unreduced form.
    pub fn widen(
        &self,
        past: Option<&Widening>,
        next: &Facts,
        limits: &[Band],
        choose: &mut Chooser,
    ) -> (Facts, Option<Widening>) {
        let rounds = past.map_or(0, |past| past.rounds) + 1;
        let closed = past.filter(|_| rounds > OPEN_ROUNDS);
        let old = closed.map_or(self, |past| &past.facts);
        let mut facts = Facts {
            bounds: old.bounds.widen(&next.bounds, choose),
            packs: old.packs.clone(),
        };
        let changed = old.packs_not_in(next);
        facts.replace(&changed, &[]);
        let mut candidates = bands_of(&changed);
        match closed {
            Some(past) => candidates.extend_from_slice(&past.bands),
            None if self.space().is_relational() => {
                candidates.extend(self.restatements(next, &candidates))
            }
            None => {}
        }
        let mut bands = next.stable_part(candidates, choose);
        if rounds <= ROUNDS_WITH_LIMITS {
            bands.extend(facts.adopt_limits(limits, [self, next]));
        }
        if !self.space().is_relational() {
            return (facts, None);
        }
        bands.sort();
        bands.dedup();
        let mut reduced = facts.clone();
        if reduced.add_bands(bands.clone(), &self.bounds).is_none() {
            // Neither operand has an integer point. But the inclusion test may not see that, and
            // would fail against bottom, so the unreduced state is kept.
            reduced = facts.clone();
        }
        (
            reduced,
            Some(Widening {
                facts,
                bands,
                rounds,
            }),
        )
    }

    /// Keeps the limits that both operands satisfy. Those on one variable are applied to the
    /// bounds, and the others are returned.
    fn adopt_limits(&mut self, limits: &[Band], operands: [&Facts; 2]) -> Vec<Band> {
        let mut relations = Vec::new();
        for limit in limits
            .iter()
            .flat_map(Band::sides)
            .filter_map(|(form, bound)| inequality(form, bound))
        {
            let is_news = !limit.range.includes(self.bounds.range(&limit.form));
            if !is_news || !operands.iter().all(|operand| operand.entails_band(&limit)) {
                continue;
            }
            match limit.form[..] {
                [(var, _)] => _ = self.bounds.tighten(var, limit.range),
                _ => relations.extend(self.relational_part(&limit)),
            }
        }
        relations
    }

    /// Keeps each inequality of the candidates that holds in this state. For one that does not,
    /// `choose` gives a weaker bound or drops it.
    fn stable_part(&self, mut candidates: Vec<Band>, choose: &mut Chooser) -> Vec<Band> {
        candidates.sort_by(|a, b| a.form.cmp(&b.form));
        let merged = candidates.chunk_by(|a, b| a.form == b.form).map(|same| {
            let form = &same[0].form;
            let [below, above] = SIGNS.map(|sign| {
                let old = same
                    .iter()
                    .map(|band| band.range.upper(sign))
                    .min()
                    .unwrap_or(UNBOUNDED);
                let side = form.signed(sign);
                match self.maximum(&side, old) {
                    new if new <= old => old,
                    UNBOUNDED => UNBOUNDED,
                    new => choose(&side, old, new).map_or(UNBOUNDED, |chosen| chosen.max(new)),
                }
            });
            Band {
                form: form.clone(),
                range: Interval::from_uppers(below, above),
            }
        });
        merged.filter(|band| band.range != Interval::ALL).collect()
    }

    /// Returns more constraints of this state for the widening to try, because the result of a
    /// widening depends on how its first operand is written.
    ///
    /// For polyhedra, these are the constraints of the join with `next` that could replace one of
    /// `own` given this state's equalities (Halbwachs's refinement). They also include the
    /// differences of two variables in an unstable constraint, which octagons would have kept.
    fn restatements(&self, next: &Facts, own: &[Band]) -> Vec<Band> {
        let equalities = Equalities::new(self, own);
        let directions: Vec<Form> = own
            .iter()
            .filter_map(|band| equalities.direction(self, &band.form))
            .collect();
        let mut restated = Vec::new();
        for band in bands_of(&self.join(next).packs_not_in(self)) {
            let has_fixed_forms = self
                .domain_of(band.form[0].0)
                .is_some_and(|domain| domain.has_fixed_forms);
            let is_known = |direction: Form| direction.len() < 2 || directions.contains(&direction);
            if has_fixed_forms || equalities.direction(self, &band.form).is_some_and(is_known) {
                restated.extend(band.sides().filter_map(|(form, _)| self.tight(form)));
            }
        }
        for (form, _) in own
            .iter()
            .filter(|band| band.form.weight() > 2 && !next.entails_band(band))
            .flat_map(Band::sides)
        {
            for (index, first) in form.iter().enumerate() {
                let pairs = form[..index]
                    .iter()
                    .filter(|second| first.1.signum() != second.1.signum());
                let differences = pairs.map(|second| {
                    Form::from_terms([first, second].map(|term| (term.0, term.1.signum())))
                });
                restated.extend(
                    differences
                        .filter_map(|form| self.tight(form))
                        .filter(|band| band.range.modest() == band.range),
                );
            }
        }
        restated
    }

    /// The tightest inequality on the form.
    fn tight(&self, form: Form) -> Option<Band> {
        let bound = self.maximum(&form, i128::MIN);
        inequality(form, bound)
    }
}

/// Equalities in echelon form: none has the first variable of an earlier one.
struct Equalities(Vec<Band>);

impl Equalities {
    fn new(facts: &Facts, bands: &[Band]) -> Equalities {
        let mut equalities = Equalities(Vec::new());
        for band in bands.iter().filter(|band| band.is_equality()) {
            let form = equalities
                .direction(facts, &band.form)
                .filter(|form| !form.is_empty());
            equalities.0.extend(form.map(|form| Band {
                form,
                range: Interval::ALL,
            }));
        }
        equalities
    }

    /// Reduces a form by the equalities to a normal form. Two forms have the same result if they
    /// are parallel within the affine space that the equalities define.
    fn direction(&self, facts: &Facts, form: &Form) -> Option<Form> {
        let mut rest = Band {
            form: form.clone(),
            range: Interval::ALL,
        };
        facts.bounds.fold_out(&mut rest.form, |var| {
            facts.bounds.interval(var).as_constant().is_some()
        });
        for equality in &self.0 {
            let pivot = equality.form[0].0;
            if rest.form.factor(pivot) != 0 {
                rest = rest.eliminate(pivot, equality)?;
            }
        }
        rest.form.make_primitive();
        Some(rest.form)
    }
}
