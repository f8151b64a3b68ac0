//! What every domain knows about single variables.

use loophead_domains::{Congruence, DomainKind, Interval, Space, State};
use loophead_ir::float::{self, FloatOp, Format};
use loophead_ir::{BinaryOp, Cond, Constraint, Expr, Linear, Range, Sort, Var, Variables};

pub const X: Var = Var(0);
pub const Y: Var = Var(1);
pub const INT: Range = Range::signed(32);

pub fn top(kind: DomainKind, range: Range, count: usize) -> State {
    let mut variables = Variables::default();
    let sort = if range == float::ORDINALS {
        Sort::Float
    } else {
        Sort::Integer
    };
    (0..count).for_each(|_| _ = variables.declare(range, sort));
    State::top(&Space::new(&variables, kind))
}

pub fn given(state: &State, conditions: impl IntoIterator<Item = Cond>) -> State {
    let mut state = state.clone();
    conditions
        .into_iter()
        .for_each(|condition| state.assume(&condition));
    state
}

pub fn binary(op: BinaryOp, left: impl Into<Expr>, right: impl Into<Expr>) -> Expr {
    Expr::binary(op, left.into(), right.into())
}

pub fn ends(state: &State, expr: impl Into<Expr>) -> (i128, i128) {
    let Interval { min, max } = state.interval(&expr.into()).unwrap();
    (min, max)
}

#[test]
fn values_that_all_wrap_alike_stay_together() {
    for kind in DomainKind::ALL {
        let state = given(&top(kind, INT, 1), [Cond::between(200, X, 255)]);
        let wrapped = Expr::wrap(Range::unsigned(8), Expr::Var(X) + 100);
        assert_eq!(ends(&state, wrapped.clone()), (44, 99), "{kind:?}");
        let low = given(&state, [Cond::less(wrapped, 50)]);
        assert_eq!(ends(&low, X), (200, 205), "{kind:?}");
    }
}

#[test]
fn tests_refine_through_operators() {
    use BinaryOp::*;
    let text = Expr::lookup([104, -3, 105, 0].into(), X.into());
    let cases = [
        (
            Cond::less(Expr::wrap(Range::unsigned(32), X.into()), 10),
            (0, 9),
        ),
        (
            Cond::less(Expr::wrap(Range::unsigned(32), Expr::Var(X) - 48), 10),
            (48, 57),
        ),
        (Cond::less(binary(Shr, X, 3), 4), (-100, 31)),
        (Cond::less(binary(Div, X, 10), 3), (-100, 29)),
        (Cond::at_most(Expr::Var(X) * 3, 26), (-100, 8)),
        (Cond::unequal(binary(Rem, X, 2), 0), (-99, 199)),
        (Cond::equal(binary(Rem, X, 7), 3), (3, 199)),
        (Cond::unequal(binary(And, X, 1), 0), (-99, 199)),
        (Cond::equal(binary(And, X, 128), 0), (0, 127)),
        (Cond::less(5, binary(Min, X, Y)), (6, 200)),
        (Cond::unequal(X, 200), (-100, 199)),
        (
            Cond::all([Cond::between(0, X, 3), Cond::unequal(text, 0)]),
            (0, 2),
        ),
        (Cond::any([Cond::equal(X, 4), Cond::equal(X, 9)]), (4, 9)),
        (Cond::all([Cond::less(X, Y), Cond::less(Y, 10)]), (-100, 8)),
        (
            Cond::unequal(Expr::select(Cond::less(X, 7), Expr::ONE, Expr::ZERO), 0),
            (-100, 6),
        ),
    ];
    for kind in DomainKind::ALL {
        for (condition, expected) in &cases {
            let state = given(
                &top(kind, INT, 2),
                [Cond::between(-100, X, 200), condition.clone()],
            );
            assert_eq!(ends(&state, X), *expected, "{condition}");
        }
    }
}

#[test]
fn congruences_and_cancellation() {
    for kind in DomainKind::ALL {
        let mut state = given(
            &top(kind, INT, 2),
            [Cond::equal(binary(BinaryOp::Rem, X, 2), 0)],
        );
        assert_eq!(ends(&state, Expr::Var(X) + 5 - X), (5, 5));
        state.assign(Y, &Expr::wrap(INT, Expr::Var(X) * 6 + 1));
        assert_eq!(
            state.congruence(&Y.into()),
            Some(Congruence {
                modulus: 4,
                residue: 1
            })
        );
        assert!(state.entails(&Cond::unequal(X, Y)));
    }
}

#[test]
fn long_tables_are_read_exactly() {
    let table: Vec<i128> = (0..40_000).map(|index| index * 37 % 40_009).collect();
    let entry = Expr::lookup(table.as_slice().into(), X.into());
    let (start, mut random) = (
        top(DomainKind::Intervals, INT, 1),
        fastrand::Rng::with_seed(1),
    );
    for round in 0..200 {
        let first = random.usize(..table.len());
        let last = (first + random.usize(..[100, 3000, 80_000][round % 3])).min(table.len() - 1);
        let state = given(&start, [Cond::between(first as i128, X, last as i128)]);
        let part = table[first..=last].iter().copied();
        assert_eq!(
            ends(&state, entry.clone()),
            (part.clone().min().unwrap(), part.max().unwrap())
        );
    }
}

#[test]
fn a_test_on_a_rounded_sum_bounds_it_when_evaluated_again() {
    let sum = Expr::float(
        FloatOp::Add,
        Format::Single,
        Y.into(),
        float::ordinal(1.0).into(),
    );
    for kind in DomainKind::ALL {
        let tests = [
            Cond::at_most(X, float::ordinal(1000.0)),
            Cond::less(sum.clone(), X),
        ];
        let state = given(&top(kind, float::ORDINALS, 2), tests);
        assert_eq!(
            ends(&state, sum.clone()).1,
            float::ordinal(1000f32.next_down().into())
        );
    }
}

#[test]
fn widening_stops_at_limits_choices_or_the_declared_range() {
    for kind in DomainKind::ALL {
        let [old, new] = [1, 2].map(|max| given(&top(kind, INT, 1), [Cond::between(0, X, max)]));
        let wide = old.widen(&new);
        assert_eq!(ends(&wide, X), (0, INT.max));
        assert_eq!(ends(&wide.narrow(&new), X), (0, 2));
        let limits = [1, 50, 9]
            .map(|max| Constraint::at_most_zero(Linear::from_terms([(X, 1)], -max).unwrap()));
        assert_eq!(ends(&old.widen_up_to(&new, &limits), X), (0, 9));
        let chosen = old.widen_with(&new, &mut |bound| {
            assert_eq!((&bound.form, bound.old, bound.new), (&Linear::var(X), 1, 2));
            Some(7)
        });
        assert_eq!(ends(&chosen, X), (0, 7));
    }
}

#[test]
fn work_follows_what_differs() {
    let steps = |kind: DomainKind, count: u32| {
        let mut state = top(kind, INT, count as usize);
        (0..count)
            .step_by(2)
            .for_each(|var| state.assume(&Cond::between(0, Var(var), Var(var + 1))));
        let (mut moved, before) = (state.clone(), state.space().steps());
        moved.assign(X, &(Expr::Var(X) + 1));
        assert!(moved.is_included_in(&state.widen(&state.join(&moved))));
        state.space().steps() - before
    };
    for kind in DomainKind::ALL {
        assert_eq!(steps(kind, 20), steps(kind, 2000));
    }
}

#[test]
fn a_sum_with_no_bound_gains_none_from_its_other_term() {
    let cube = Expr::Var(Y) * Y * Y;
    for kind in DomainKind::ALL {
        for (min, max) in [(-9, -5), (5, 9)] {
            let tests = [Cond::between(min, X, max)];
            let state = given(&top(kind, Range::signed(64), 2), tests);
            for sum in [Expr::Var(X) + cube.clone(), cube.clone() + X] {
                assert_eq!(state.interval(&sum), Some(Interval::ALL), "{sum}");
            }
        }
    }
}
