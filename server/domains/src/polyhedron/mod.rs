//! Cousot and Halbwachs's convex polyhedra.
//!
//! A polyhedron is kept in constraint form. Queries use the simplex method, which handles the
//! bounds of variables without extra rows. Generators are computed only for a join.

mod cone;
mod hull;
mod program;
mod tableau;

use std::hash::Hash;
use std::sync::Arc;

use loophead_ir::Var;

use hull::Side;
pub use program::{Program, remove_redundant};
pub use tableau::Points;

use crate::domain::{Description, Domain, Groups, JoinBounds, Packs, same_domain};
use crate::form::{Band, Form, SIGNS, Term, Vars, add_vars, vars_of};
use crate::intervals::Bounds;
use crate::memo::{memo, memoise};
use crate::values::{Interval, Value};

pub static DESCRIPTION: Description = Description {
    empty: || Box::new(Polyhedron::default()),
    largest_pack: 12,
    has_fixed_forms: false,
};

const MOST_BANDS: usize = 20;
/// Only this many bands, the simplest ones, are tested for redundancy. The rest are dropped.
const MOST_CANDIDATES: usize = 2 * MOST_BANDS;
const HEAVIEST_INEQUALITY: i64 = 1 << 21;
const HEAVIEST_EQUALITY: i64 = 1 << 33;

#[derive(Clone, Debug, Default, PartialEq, Hash)]
struct Polyhedron {
    /// These are sorted.
    vars: Vars,
    /// No two have the same form, and each form's first coefficient is positive.
    bands: Vec<Band>,
}

fn is_manageable(band: &Band) -> bool {
    band.form.weight()
        <= if band.is_equality() {
            HEAVIEST_EQUALITY
        } else {
            HEAVIEST_INEQUALITY
        }
}

/// Substitutes the equalities into each band, for as long as that gives it fewer terms or smaller
/// coefficients.
pub fn simplify_by_equalities(bands: &mut [Band]) {
    for target in 0..bands.len() {
        while let Some(lighter) = (0..bands.len())
            .filter(|source| *source != target && bands[*source].is_equality())
            .find_map(|source| lighten(&bands[target], &bands[source]))
        {
            bands[target] = lighter;
        }
    }
}

/// Simplifies a band with one equality. A result that would need rounding is refused, so that the
/// set of rational points stays the same.
fn lighten(band: &Band, equality: &Band) -> Option<Band> {
    let shared = band
        .form
        .vars()
        .filter(|var| equality.form.factor(*var) != 0);
    shared
        .filter_map(|var| band.eliminate(var, equality))
        .find_map(|Band { mut form, range }| {
            let divisor = form.make_primitive().into();
            let divided = range.unscale(divisor)?;
            let is_lighter = (form.len(), form.weight()) < (band.form.len(), band.form.weight());
            (is_lighter && !form.is_empty() && divided.scale(divisor) == range).then_some(Band {
                form,
                range: divided,
            })
        })
}

impl Polyhedron {
    /// Adds a band, unless it has a single variable, which is for [`Bounds`] to hold, or too large
    /// coefficients. Returns `None` if it makes the polyhedron empty.
    fn add(&mut self, band: Band, bounds: &Bounds) -> Option<()> {
        if band.form.len() < 2 || !is_manageable(&band) {
            return Some(());
        }
        let by_bounds = bounds.range(&band.form);
        let mut range = band.range;
        by_bounds.meet(range)?;
        if range.includes(by_bounds) {
            return Some(());
        }
        for sign in SIGNS.into_iter().filter(|_| !band.is_equality()) {
            if range.upper(sign) >= by_bounds.upper(sign) {
                range = range.with_upper(sign, i128::MAX);
            }
        }
        match self.bands.iter_mut().find(|old| old.form == band.form) {
            Some(old) => old.range = old.range.meet(range)?,
            None if range == Interval::ALL => {}
            None => self.bands.push(Band {
                form: band.form,
                range,
            }),
        }
        Some(())
    }

    /// Adds bands that follow from what is known. An unsatisfiable one is skipped, which is sound
    /// because it only keeps more points.
    fn add_all(&mut self, bands: impl IntoIterator<Item = Band>, bounds: &Bounds) {
        for band in bands {
            self.add(band, bounds);
        }
    }

    fn take_bands_with(&mut self, picks: impl Fn(Var) -> bool) -> Vec<Band> {
        self.bands
            .extract_if(.., |band| band.form.vars().any(&picks))
            .collect()
    }

    /// Removes redundant bands, and then the most complex ones if there are still too many.
    fn prune(&mut self, bounds: &Bounds) {
        self.bands.sort_by_key(Band::complexity);
        self.bands.truncate(MOST_CANDIDATES);
        remove_redundant(&mut self.bands, 0, &self.vars, bounds, Points::Rational);
        self.bands.truncate(MOST_BANDS);
    }

    /// Whether every rational point of `side` satisfies these relations.
    fn covers(&self, side: Side, vars: &[Var]) -> bool {
        let mut program =
            Program::new(vars, &side.polyhedron.bands, side.bounds).over(Points::Rational);
        let mut sides = self.bands.iter().flat_map(Band::sides);
        sides.all(|(form, bound)| program.maximum(&form, bound, side.bounds) <= bound)
    }

    /// Minimises and maximises each variable, and returns the values that become tighter.
    fn tighter_values(&self, before: &Bounds) -> Option<Vec<(Var, Value)>> {
        let bounds = &mut before.clone();
        let mut program = Program::new(&self.vars, &self.bands, bounds);
        let may_round = self
            .bands
            .iter()
            .any(|band| band.form.weight() > band.form.len() as i64)
            || self
                .vars
                .iter()
                .any(|var| bounds.value(*var).congruence().modulus > 1);
        if program.tighten(bounds)? && may_round {
            program.tighten(bounds)?;
        }
        let values = self.vars.iter().map(|var| (*var, bounds.value(*var)));
        Some(
            values
                .filter(|(var, value)| *value != before.value(*var))
                .collect(),
        )
    }

    /// `joined` is the join of the two sides' bounds.
    fn join_sides(sides: [Side; 2], vars: &[Var], joined: &Bounds) -> Polyhedron {
        for [outer, inner] in [sides, [sides[1], sides[0]]] {
            let has_the_bounds = vars.iter().all(|var| {
                outer
                    .bounds
                    .interval(*var)
                    .includes(inner.bounds.interval(*var))
            });
            if has_the_bounds && outer.polyhedron.covers(inner, vars) {
                return outer.polyhedron.clone();
            }
        }
        let mut bands = Polyhedron::hull(sides, vars);
        simplify_by_equalities(&mut bands);
        let mut result = Polyhedron {
            vars: vars.into(),
            bands: Vec::new(),
        };
        result.add_all(bands, joined);
        result.prune(joined);
        result
    }

    fn hull(sides: [Side; 2], vars: &[Var]) -> Vec<Band> {
        match hull::convex_hull(sides, vars, false) {
            Some((mut bands, is_whole)) => {
                // A relation that both operands have may follow only from constraints that the hull
                // had to drop. The weak join brings it back.
                let is_whole = is_whole && bands.len() <= MOST_BANDS;
                bands.extend(hull::relaxed(sides, vars, |band| {
                    !is_whole || band.range.modest() != band.range
                }));
                bands
            }
            None => {
                let mut bands = hull::cover(sides, vars);
                bands.extend(
                    hull::convex_hull(sides, vars, true)
                        .into_iter()
                        .flat_map(|flat| flat.0),
                );
                bands
            }
        }
    }
}

impl Domain for Polyhedron {
    fn vars(&self) -> &[Var] {
        &self.vars
    }

    fn list_bands(&self, bands: &mut Vec<Band>) {
        bands.extend(self.bands.iter().cloned().filter_map(Band::tightened));
    }

    fn maximum(&self, terms: &[Term], enough: i128, bounds: &Bounds) -> i128 {
        let sign = terms.first().map_or(1, |term| term.1.signum());
        let is_same = |band: &&Band| {
            band.form
                .iter()
                .map(|&(var, factor)| (var, factor * sign))
                .eq(terms.iter().copied())
        };
        match self.bands.iter().find(is_same) {
            Some(band) if band.is_equality() || band.range.upper(sign) <= enough => {
                band.range.upper(sign)
            }
            _ => {
                memo!(MAXIMA: i128);
                let inputs = |bytes: &mut _| {
                    (&self.bands, terms, enough).hash(bytes);
                    bounds.hash_vars(&self.vars, bytes);
                };
                memoise(&MAXIMA, &bounds.space, inputs, || {
                    Program::new(&self.vars, &self.bands, bounds).maximum(terms, enough, bounds)
                })
            }
        }
    }

    fn reduce(&self, bounds: &mut Bounds) -> Option<()> {
        memo!(REDUCTIONS: Option<Vec<(Var, Value)>>);
        let inputs = |bytes: &mut _| {
            self.bands.hash(bytes);
            bounds.hash_vars(&self.vars, bytes);
        };
        for (var, value) in memoise(&REDUCTIONS, &bounds.space, inputs, || {
            self.tighter_values(bounds)
        })? {
            bounds.set(var, value);
        }
        Some(())
    }

    fn absorb(&mut self, other: &dyn Domain) {
        let other: &Polyhedron = same_domain(other);
        add_vars(&mut self.vars, other.vars.iter().copied());
        self.bands.extend_from_slice(&other.bands);
    }

    fn constrain(&mut self, band: &Band, bounds: &mut Bounds) -> Option<()> {
        if self.bands.len() >= MOST_BANDS + MOST_BANDS / 4 {
            self.prune(bounds);
        }
        add_vars(&mut self.vars, band.form.vars());
        self.add(band.clone(), bounds)
    }

    /// Uses Gaussian elimination if an equality mentions the variable, and Fourier–Motzkin
    /// elimination otherwise.
    fn forget(&mut self, var: Var, bounds: &Bounds) {
        let mut involved = self.take_bands_with(|other| other == var);
        involved.push(Band::of_var(var, bounds.modest(var)));
        let equalities = involved
            .iter()
            .enumerate()
            .filter(|(_, band)| band.is_equality());
        let pivot = equalities
            .min_by_key(|(_, band)| (band.form.len(), band.form.factor(var).abs()))
            .map(|found| found.0);
        let untouched = self.bands.len();
        for (i, j) in (0..involved.len()).flat_map(|i| (0..i).map(move |j| (i, j))) {
            if pivot.is_none_or(|pivot| pivot == i || pivot == j) {
                self.add_all(
                    involved[i]
                        .eliminate(var, &involved[j])
                        .and_then(Band::tightened),
                    bounds,
                );
            }
        }
        bounds.space.count_steps(involved.len() * 2);
        self.vars.retain(|other| *other != var);
        if self.bands.len() > MOST_BANDS {
            self.prune(bounds);
        } else if self.bands.len() > 1 {
            remove_redundant(
                &mut self.bands,
                untouched,
                &self.vars,
                bounds,
                Points::Rational,
            );
        }
    }

    fn rename(&mut self, from: Var, to: Var) {
        for band in self
            .bands
            .iter_mut()
            .filter(|band| band.form.factor(from) != 0)
        {
            let form = band.form.renamed(from, to);
            let sign = form[0].1.signum();
            *band = Band {
                form: form.signed(sign),
                range: band.range.scale(sign.into()),
            };
        }
        self.vars = vars_of(&self.bands);
    }

    fn translate(&mut self, var: Var, amount: i128) {
        for band in &mut self.bands {
            band.range =
                band.range + Interval::constant(amount).scale(band.form.factor(var).into());
        }
    }

    fn join(&self, other: &dyn Domain, vars: &[Var], bounds: JoinBounds) -> Box<dyn Domain> {
        let sides = [
            Side {
                polyhedron: self,
                bounds: bounds.left,
            },
            Side {
                polyhedron: same_domain(other),
                bounds: bounds.right,
            },
        ];
        let compute = || Polyhedron::join_sides(sides, vars, bounds.joined);
        // Unrelated spaces count their steps apart, which a cache entry cannot record.
        if !bounds.left.space.has_variables_of(&bounds.right.space) {
            return Box::new(compute());
        }
        memo!(JOINS: Polyhedron);
        let operands = |bytes: &mut _| {
            for side in sides {
                side.polyhedron.hash(bytes);
                side.bounds.hash_vars(vars, bytes);
            }
        };
        Box::new(memoise(&JOINS, &bounds.left.space, operands, compute))
    }

    fn split(mut self: Box<Self>, bounds: &Bounds, side: &dyn Fn(Var) -> bool) -> Packs {
        bounds.space.count_steps(2 + self.bands.len());
        let is_constant = |var: Var| bounds.interval(var).as_constant().is_some();
        for band in self.take_bands_with(is_constant) {
            let mut form = band.form.clone();
            let constants = bounds.fold_out(&mut form, is_constant);
            let folded =
                Band::new(form, band.range - constants).filter(|folded| folded.form.len() > 1);
            // If substituting the constants leaves a single variable, the original band is kept.
            // The bounds may not imply it yet, and cannot be changed here.
            if folded.is_none_or(|folded| self.add(folded, bounds).is_none()) {
                self.bands.push(band);
            }
        }
        let is_one_sided = |form: &Form| form.vars().all(|var| side(var) == side(form[0].0));
        self.bands.retain(|band| {
            is_one_sided(&band.form) && !band.range.includes(bounds.range(&band.form))
        });
        self.bands.sort_unstable();
        let position = |var: Var| self.vars.partition_point(|other| *other < var);
        let mut groups = Groups::new(self.vars.len());
        for band in &self.bands {
            band.form
                .vars()
                .for_each(|var| groups.link(position(band.form[0].0), position(var)));
        }
        let all = std::mem::take(&mut self.vars);
        let packs = groups.members(&all).map(|vars| {
            let bands = if vars == all {
                std::mem::take(&mut self.bands)
            } else {
                self.take_bands_with(|var| vars.contains(&var))
            };
            Arc::new(Polyhedron { vars, bands }) as _
        });
        packs.collect()
    }
}
