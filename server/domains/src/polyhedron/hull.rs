//! The convex hull of two polyhedra, and a cheaper over-approximation for when the hull has too
//! many generators or facets.

use loophead_ir::Var;
use loophead_numbers::Int;

use super::cone::{System, Vector};
use super::program::Program;
use super::{Polyhedron, is_manageable};
use crate::form::{Band, Form, SIGNS, coefficient};
use crate::intervals::Bounds;
use crate::values::Interval;

const MOST_GENERATORS: usize = 24;
const MOST_FACETS: usize = 40;
/// The largest [`Form::weight`] of a constraint that the inversion join may introduce.
const HEAVIEST_BRIDGE: i64 = 4;

/// One operand of a join.
#[derive(Clone, Copy)]
pub struct Side<'a> {
    pub polyhedron: &'a Polyhedron,
    pub bounds: &'a Bounds,
}

/// Writes `form <= bound` in homogeneous coordinates: the constant first, then a coefficient for
/// each of `vars`.
fn to_vector(form: &Form, bound: i128, vars: &[Var]) -> Vector {
    let factors = vars.iter().map(|var| Int::from(-form.factor(*var)));
    std::iter::once(Int::from(bound)).chain(factors).collect()
}

/// The constraint is not tightened to the integers. That would cut off rational vertices of the
/// operands, and the inclusion test would then not find them inside their own hull.
fn to_band(vector: &[Int], is_equality: bool, vars: &[Var]) -> Option<Band> {
    let terms = vars
        .iter()
        .zip(&vector[1..])
        .map(|(var, entry)| Some((*var, -coefficient(entry.to_i128()?)?)));
    let form = Form::from_terms(terms.collect::<Option<Vec<_>>>()?);
    let bound = vector[0].to_i128()?;
    let range = if is_equality {
        Interval::constant(bound)
    } else {
        Interval::at_most(bound)
    };
    let sign = form.first().map_or(1, |term| term.1.signum());
    Some(Band {
        form: form.signed(sign),
        range: range.scale(sign.into()),
    })
}

impl Side<'_> {
    /// Returns the relations and bounds, except those with huge constants, which would give the
    /// hull huge coefficients.
    fn modest_bands<'a>(&'a self, vars: &'a [Var]) -> impl Iterator<Item = Band> + 'a {
        let relations = self.polyhedron.bands.iter().map(|band| Band {
            form: band.form.clone(),
            range: band.range.modest(),
        });
        relations.chain(
            vars.iter()
                .map(|var| Band::of_var(*var, self.bounds.modest(*var))),
        )
    }

    fn generators(&self, vars: &[Var], only_equalities: bool) -> Option<System> {
        let mut system = System {
            two_way: Vec::new(),
            one_way: vec![to_vector(&Form::default(), 1, vars)],
        };
        for band in self.modest_bands(vars) {
            if let Some(value) = band.range.as_constant() {
                system.two_way.push(to_vector(&band.form, value, vars));
            } else if !only_equalities {
                system.one_way.extend(
                    band.sides()
                        .map(|(form, bound)| to_vector(&form, bound, vars)),
                );
            }
        }
        system.dual(vars.len() + 1, MOST_GENERATORS, &self.bounds.space)
    }
}

/// Returns the relations of the convex hull, and whether none was dropped for its size. Returns
/// `None` if the hull is too large to compute.
pub fn convex_hull(
    sides: [Side; 2],
    vars: &[Var],
    only_equalities: bool,
) -> Option<(Vec<Band>, bool)> {
    let mut generators = sides[0].generators(vars, only_equalities)?;
    let more = sides[1].generators(vars, only_equalities)?;
    generators.two_way.extend(more.two_way);
    for ray in more.one_way {
        if !generators.one_way.contains(&ray) {
            generators.one_way.push(ray);
        }
    }
    let hull = generators.dual(vars.len() + 1, MOST_FACETS, &sides[0].bounds.space)?;
    let equalities = hull
        .two_way
        .iter()
        .map(|vector| to_band(vector, true, vars));
    let all = equalities.chain(
        hull.one_way
            .iter()
            .map(|vector| to_band(vector, false, vars)),
    );
    let mut bands: Vec<Band> = all.flatten().filter(is_manageable).collect();
    let is_whole = bands.len() == hull.two_way.len() + hull.one_way.len();
    bands.retain(|band| band.form.len() > 1);
    Some((bands, is_whole))
}

/// Computes the range of each form in both operands.
fn measure(sides: [Side; 2], vars: &[Var], mut forms: Vec<Form>) -> Vec<(Form, [Interval; 2])> {
    forms.sort();
    forms.dedup();
    let mut programs = sides.map(|side| Program::new(vars, &side.polyhedron.bands, side.bounds));
    let mut range = |form: &Form, side: usize| {
        programs[side]
            .range(form, sides[side].bounds)
            .unwrap_or(Interval::ALL)
    };
    forms
        .into_iter()
        .map(|form| ([range(&form, 0), range(&form, 1)], form))
        .map(|(ranges, form)| (form, ranges))
        .collect()
}

/// The weak join of the relations that `chosen` picks: each is relaxed until it holds in both
/// operands.
pub fn relaxed(sides: [Side; 2], vars: &[Var], chosen: impl Fn(&Band) -> bool) -> Vec<Band> {
    let bands = sides.iter().flat_map(|side| &side.polyhedron.bands);
    let forms: Vec<Form> = bands
        .filter(|band| chosen(band))
        .map(|band| band.form.clone())
        .collect();
    if forms.is_empty() {
        return Vec::new();
    }
    measure(sides, vars, forms)
        .into_iter()
        .map(|(form, [left, right])| Band {
            form,
            range: left.hull(right),
        })
        .collect()
}

/// The inversion join of Sankaranarayanan and others. Besides relaxing each constraint, it combines
/// one whose bound rises from the left operand to the right with one whose bound falls. Joining
/// `i = 0, j = 9` with `i = 1, j = 8` gives `i + j <= 9` in this way.
pub fn cover(sides: [Side; 2], vars: &[Var]) -> Vec<Band> {
    let forms = sides
        .iter()
        .flat_map(|side| &side.polyhedron.bands)
        .map(|band| band.form.clone());
    let mut measured = measure(sides, vars, forms.collect());
    let mut bands: Vec<Band> = measured
        .iter()
        .map(|(form, [left, right])| Band {
            form: form.clone(),
            range: left.hull(*right),
        })
        .collect();
    measured.extend(vars.iter().map(|var| {
        (
            Form::term(*var, 1),
            sides.map(|side| side.bounds.modest(*var)),
        )
    }));
    let mut moves = Vec::new();
    for (form, ranges) in &measured {
        for sign in SIGNS {
            let [from, to] = ranges.map(|range| range.modest().upper(sign));
            if let (Some(from), Some(to)) = (coefficient(from), coefficient(to)) {
                moves.extend(to.checked_sub(from).map(|rise| Move {
                    form: form.signed(sign),
                    from,
                    rise,
                }));
            }
        }
    }
    for rising in moves.iter().filter(|bound| bound.rise > 0) {
        bands.extend(
            moves
                .iter()
                .filter(|bound| bound.rise < 0)
                .filter_map(|falling| rising.bridge(falling)),
        );
    }
    bands
}

/// How the upper bound of a form changes from the left side to the right.
struct Move {
    form: Form,
    from: i64,
    rise: i64,
}

impl Move {
    /// Returns the weighted sum of two bounds in which their changes cancel, if its coefficients
    /// are small.
    fn bridge(&self, falling: &Move) -> Option<Band> {
        let (own, others) = (falling.rise.checked_neg()?, self.rise);
        let bound =
            i128::from(self.from) * i128::from(own) + i128::from(falling.from) * i128::from(others);
        let band = Band::new(
            self.form.combine(own, &falling.form, others)?,
            Interval::at_most(bound),
        )?;
        (band.form.len() > 1 && band.form.weight() <= HEAVIEST_BRIDGE).then_some(band)
    }
}
