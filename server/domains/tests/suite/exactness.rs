//! Where a domain promises the best answer, it matches enumeration.

use fastrand::Rng;
use loophead_domains::{DomainKind, Interval, Space, State};
use loophead_ir::{BinaryOp, Cond, Constraint, Expr, Linear, Range, Sort, Var, Variables};

use crate::world::{Point, evaluate, for_each_case, holds, singleton};

fn space(kind: DomainKind, count: usize, range: Range) -> Space {
    let mut variables = Variables::default();
    (0..count).for_each(|_| _ = variables.declare(range, Sort::Integer));
    Space::new(&variables, kind)
}

fn grid(count: usize, range: Range) -> Vec<Point> {
    (0..count).fold(vec![Vec::new()], |points, _| {
        let longer = points
            .iter()
            .flat_map(|point| (range.min..=range.max).map(|value| [&point[..], &[value]].concat()));
        longer.collect()
    })
}

fn extent<'a>(expr: &Expr, points: impl IntoIterator<Item = &'a Point>) -> Option<Interval> {
    let values = points.into_iter().filter_map(|point| evaluate(expr, point));
    values
        .map(|value| Interval {
            min: value,
            max: value,
        })
        .reduce(Interval::hull)
}

/// A form that the domain can bound exactly.
fn native_form(kind: DomainKind, count: u32, random: &mut Rng) -> Linear {
    let first = random.u32(..count);
    let (terms, largest) = match kind {
        DomainKind::Intervals => (1, 1),
        DomainKind::Octagons => (2, 1),
        _ => (count, 3),
    };
    let terms = (0..terms).map(|offset| {
        (
            Var((first + offset) % count),
            random.i128(-largest..=largest),
        )
    });
    Linear::from_terms(terms, 0).unwrap()
}

#[test]
fn operators_give_the_exact_interval() {
    use BinaryOp::*;
    let all = grid(2, Range::new(-20, 20));
    for_each_case(60, |kind, seed| {
        let mut random = Rng::with_seed(seed);
        let mut state = State::top(&space(kind, 2, Range::signed(8)));
        let ends = [0, 1].map(|var| {
            let min = random.i128(-20..=20);
            Cond::between(min, Var(var), random.i128(min..=20))
        });
        let inside = Cond::all(ends);
        state.assume(&inside);
        let points: Vec<&Point> = all
            .iter()
            .filter(|point| holds(&inside, point) == Some(true))
            .collect();
        for op in [Add, Sub, Mul, Div, Shl, Shr, And, Or, Xor, Min, Max] {
            let expr = Expr::binary(op, Var(0).into(), Var(1).into());
            assert_eq!(
                state.interval(&expr),
                extent(&expr, points.iter().copied()),
                "{expr} where {inside}"
            );
        }
    });
}

#[test]
fn a_join_of_points_is_their_hull() {
    for_each_case(150, |kind, seed| {
        let mut random = Rng::with_seed(seed);
        let space = space(kind, 3, Range::signed(32));
        let points: Vec<Point> = (0..random.usize(2..7))
            .map(|_| (0..3).map(|_| random.i128(-4..5)).collect())
            .collect();
        let hull = points.iter().fold(State::bottom(&space), |hull, point| {
            hull.join(&singleton(&space, point))
        });
        let shadow = hull.project(&|var| var != Var(2));
        for _ in 0..20 {
            let (form, flat) = (
                native_form(kind, 3, &mut random),
                native_form(kind, 2, &mut random),
            );
            assert_eq!(
                hull.interval_of_linear(&form),
                extent(&form.to_expr(), &points),
                "{points:?} {form:?}"
            );
            assert_eq!(
                shadow.interval_of_linear(&flat),
                extent(&flat.to_expr(), &points),
                "{points:?} {flat:?}"
            );
        }
    });
}

#[test]
fn constraints_are_kept_exactly_and_listed_without_redundancy() {
    let range = Range::new(-4, 4);
    let all = grid(3, range);
    for_each_case(150, |kind, seed| {
        let mut random = Rng::with_seed(seed);
        let space = space(kind, 3, range);
        let (mut state, mut points) = (State::top(&space), all.clone());
        for _ in 0..random.usize(1..8) {
            let condition = Cond::at_most(
                native_form(kind, 3, &mut random).to_expr(),
                random.i128(-2..5),
            );
            state.assume(&condition);

            points.retain(|point| holds(&condition, point) == Some(true));
        }
        let description = state.to_cond();
        assert!(
            all.iter()
                .filter(|point| holds(&description, point) == Some(true))
                .eq(&points),
            "{description} for {points:?}"
        );
        // Only polyhedra have corners that are not integer points.
        for _ in (0..10).filter(|_| kind != DomainKind::Polyhedra) {
            let form = native_form(kind, 3, &mut random);
            assert_eq!(
                state.interval_of_linear(&form),
                extent(&form.to_expr(), &points),
                "{description}"
            );
        }
        let constraints = state.constraints();
        for (index, constraint) in constraints.iter().enumerate() {
            let others = constraints
                .iter()
                .enumerate()
                .filter(|other| other.0 != index)
                .map(|other| other.1);
            assert!(
                !is_implied_over_rationals(constraint, others, range),
                "{constraint:?} in {description}"
            );
        }
    });
}

/// On a fine grid, rounding to integers decides nothing.
fn is_implied_over_rationals<'a>(
    claim: &Constraint,
    premises: impl Iterator<Item = &'a Constraint>,
    range: Range,
) -> bool {
    const SCALE: i128 = 720_720;
    let scaled = |constraint: &Constraint| {
        let mut scaled = constraint.clone();
        scaled.form.constant *= SCALE;
        scaled
    };
    let mut state = State::top(&space(
        DomainKind::Polyhedra,
        3,
        Range::new(range.min * SCALE, range.max * SCALE),
    ));
    premises.for_each(|premise| state.assume_constraint(&scaled(premise)));
    state.entails_constraint(&scaled(claim))
}
