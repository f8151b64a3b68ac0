//! What the relational domains must discover.

use loophead_domains::{DomainKind, State};
use loophead_ir::{BinaryOp, Cond, Expr, Range, Var, float};

use crate::examples::{INT, X, Y, binary, ends, given, top};

const N: Var = Var(2);
const M: Var = Var(3);
const SIZE: Range = Range::unsigned(64);

fn for_each_relational(range: Range, test: impl Fn(State)) {
    DomainKind::ALL
        .into_iter()
        .skip(1)
        .for_each(|kind| test(top(kind, range, 40)));
}

#[track_caller]
fn assert_entails(state: &State, condition: Cond) {
    assert!(
        state.entails(&condition),
        "{:?}: {} does not give {condition}",
        state.space(),
        state.to_cond()
    );
}

fn assigned(mut state: State, assignments: &[(Var, Expr)]) -> State {
    assignments
        .iter()
        .for_each(|(var, value)| state.assign(*var, value));
    state
}

/// The state at the head of `while (test) body`, by widening and one descending step.
fn invariant(entry: &State, test: Cond, body: &[(Var, Expr)]) -> State {
    let next = |head: &State| entry.join(&assigned(given(head, [test.clone()]), body));
    let mut head = entry.clone();
    while !next(&head).is_included_in(&head) {
        head = head.widen(&next(&head));
    }
    next(&head)
}

fn step(var: Var, amount: i128) -> (Var, Expr) {
    (var, Expr::fits(INT, Expr::Var(var) + amount))
}

#[test]
fn a_join_relates_what_moves_together() {
    for_each_relational(INT, |top| {
        let [left, right] =
            [0, 1].map(|value| given(&top, [Cond::equal(X, value), Cond::at_most(value, N)]));
        assert_entails(&left.join(&right), Cond::at_most(X, N));
    });
}

#[test]
fn polyhedra_find_the_line_of_two_counters_among_unrelated_ones() {
    for others in [0, 8, 20] {
        let start: Vec<_> = [(X, 0.into()), (Y, 10.into())]
            .into_iter()
            .chain((2..2 + others).map(|var| (Var(var), 0.into())))
            .collect();
        let body: Vec<_> = [step(X, 2), step(Y, -1)]
            .into_iter()
            .chain((2..2 + others).map(|var| step(Var(var), 3)))
            .collect();
        let head = invariant(
            &assigned(top(DomainKind::Polyhedra, INT, 30), &start),
            Cond::at_most(X, Y),
            &body,
        );
        assert_entails(&head, Cond::equal(Expr::Var(X) + Expr::Var(Y) * 2, 20));
        assert_eq!(ends(&head, X), (0, 8));
        assert_eq!(head.project(&|var| var <= Y).constraints().len(), 3);
    }
}

#[test]
fn counters_stay_below_an_unknown_limit() {
    for range in [INT, SIZE] {
        for_each_relational(range, |top| {
            let entry = given(
                &top,
                [Cond::equal(X, 0), Cond::equal(Y, 0), Cond::at_most(0, N)],
            );
            let body = [X, Y].map(|var| (var, Expr::wrap(range, Expr::Var(var) + 1)));
            let head = invariant(&entry, Cond::less(X, N), &body);
            assert_entails(&given(&head, [Cond::at_most(N, X)]), Cond::equal(Y, N));
        });
    }
}

#[test]
fn a_midpoint_lies_between_its_ends() {
    let (sum, gap) = (Expr::Var(X) + Y, Expr::wrap(SIZE, Expr::Var(Y) - X));
    let midpoints = [
        binary(BinaryOp::Div, sum.clone(), 2),
        binary(BinaryOp::Shr, sum, 1),
        Expr::wrap(SIZE, binary(BinaryOp::Div, gap, 2) + X),
    ];
    for_each_relational(SIZE, |top| {
        for midpoint in &midpoints {
            let state = assigned(
                given(&top, [Cond::less(X, Y), Cond::at_most(Y, N)]),
                &[(M, midpoint.clone())],
            );
            assert_entails(
                &state,
                Cond::all([Cond::at_most(X, M), Cond::less(M, Y), Cond::less(M, N)]),
            );
        }
    });
}

#[test]
fn operators_that_are_not_linear_keep_their_order() {
    use BinaryOp::*;
    let below_n = [
        binary(Rem, Y, N),
        binary(And, Y, Expr::wrap(SIZE, Expr::Var(N) - 1)),
        binary(Min, X, Y),
        binary(Max, X, Expr::Var(N) - 1),
        binary(Shr, X, M),
        Expr::wrap(SIZE, Expr::wrap(SIZE, Expr::Var(N) - X) - 1),
        Expr::wrap(Range::unsigned(8), X.into()),
        Expr::select(Cond::less(Y, N), Y.into(), X.into()),
    ];
    for_each_relational(SIZE, |top| {
        let state = given(&top, [Cond::less(X, N)]);
        for expr in &below_n {
            assert_entails(&state, Cond::less(expr.clone(), N));
            for target in [X, Var(9)] {
                assert_entails(
                    &assigned(state.clone(), &[(target, expr.clone())]),
                    Cond::less(target, N),
                );
            }
        }
    });
}

#[test]
fn inequality_at_the_end_of_a_relation_makes_it_strict() {
    for_each_relational(INT, |top| {
        assert_entails(
            &given(&top, [Cond::at_most(X, N), Cond::unequal(X, N)]),
            Cond::less(X, N),
        )
    });
}

#[test]
fn floats_keep_only_their_order() {
    for_each_relational(float::ORDINALS, |top| {
        let state = given(
            &top,
            [
                Cond::less(X, Y),
                Cond::less(Y, N),
                Cond::at_most(Expr::Var(M) + X, 5),
            ],
        );
        let described = state.project(&|var| var != Y).constraints();
        let relations: Vec<_> = described
            .iter()
            .filter(|constraint| constraint.form.terms().len() > 1)
            .collect();
        assert_eq!(relations.len(), 1);
        assert_eq!(
            (relations[0].form.terms(), relations[0].form.constant),
            (&[(X, 1), (N, -1)][..], 1)
        );
    });
}

#[test]
fn a_chain_longer_than_a_pack_keeps_its_newest_links() {
    for_each_relational(INT, |top| {
        let state = given(&top, (0..39).map(|var| Cond::less(Var(var), Var(var + 1))));
        assert_entails(&state, Cond::less(Var(30), Var(39)));
    });
}

#[test]
fn only_the_chosen_variables_are_related() {
    for_each_relational(INT, |top| {
        let state = given(
            &State::top(&top.space().relating_only([X, N])),
            [Cond::less(X, N), Cond::less(Y, N)],
        );
        assert!(state.entails(&Cond::less(X, N)) && !state.entails(&Cond::less(Y, N)));
    });
}
