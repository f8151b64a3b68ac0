//! Budgets, cancellation, outcomes and cost.

use std::sync::atomic::AtomicBool;

use loophead_domains::DomainKind::{Intervals, Polyhedra};
use loophead_ir::{CheckId, Cond, Graph, ProbeId, Var};
use loophead_strategies::{Cancelled, CheckStatus, Options, Strategy, solve};

use crate::build::*;

/// Loops that each count up to 10, or up to the counter around them.
fn nest(depth: u32, triangular: bool) -> Graph {
    let code = (0..depth).rev().fold(Vec::new(), |mut body, level| {
        let counter = Var(level);
        let test = match level.checked_sub(1).filter(|_| triangular) {
            Some(outer) => Cond::less(counter, Var(outer)),
            None => Cond::less(counter, 10 + 10 * i128::from(triangular)),
        };
        body.push(add(counter, 1));
        vec![assign(counter, 0), repeat(level, test, body)]
    });
    graph(&vec![INT; depth as usize], code)
}

#[test]
fn deep_nests_cost_no_exponential_number_of_iterations() {
    for strategy in Strategy::all().filter(|strategy| *strategy != Strategy::PathFocusing) {
        for triangular in [false, true] {
            let iterations = |depth| {
                let solution = solved(&nest(depth, triangular), &named(strategy, Intervals));
                assert!(!solution.budget_exhausted, "{strategy}");
                solution.iterations
            };
            let (half, full) = (iterations(8), iterations(16));
            assert!(full < 16 * half, "{strategy}: {half}, then {full}");
        }
    }
}

#[test]
fn auto_keeps_every_bound_of_a_deep_nest() {
    let solution = solved(&nest(12, false), &Options::default());
    for level in 0..12 {
        assert_eq!(bounds(&solution, level, Var(level)), (0, 10));
    }
}

#[test]
fn past_its_budget_a_method_gives_way_to_a_cheaper_one() {
    let program = nest(3, false);
    let steps_of = |options: &Options| {
        solved(&program, options)
            .state(program.entry)
            .space()
            .steps()
    };
    let budget = steps_of(&named(Strategy::Standard, Intervals)) + 1;
    let costly = named(Strategy::InferredThresholds, Polyhedra);
    let solution = solved(&program, &Options { budget, ..costly });
    assert!(solution.budget_exhausted);
    assert_eq!(bounds(&solution, 2, Var(2)), (0, 10));

    let starved = solved(
        &program,
        &Options {
            budget: 1,
            ..costly
        },
    );
    assert!(starved.budget_exhausted);
    assert_eq!(bounds(&starved, EXIT, I), (10, INT.max));
}

#[test]
fn a_cancelled_solve_gives_nothing() {
    let flag = AtomicBool::new(true);
    for options in every_method() {
        let options = Options {
            cancelled: Some(&flag),
            ..options
        };
        assert_eq!(
            solve(&nest(2, false).into(), &Cond::TRUE, &options).err(),
            Some(Cancelled)
        );
    }
}

#[test]
fn outcomes_cover_every_occurrence_of_a_check() {
    let program = graph(
        &[INT],
        vec![
            check(0, Cond::at_most(0, I)),
            when(Cond::less(I, 0), vec![check(1, Cond::FALSE)], vec![]),
            maybe(vec![check(2, Cond::less(I, 0))], vec![]),
            maybe(vec![check(3, Cond::TRUE)], vec![check(3, Cond::FALSE)]),
        ],
    );
    let solution = solve(
        &program.into(),
        &Cond::between(0, I, 5),
        &Options::default(),
    )
    .unwrap();
    let outcomes = Vec::from_iter(solution.checks().map(|(_, check)| check.status));
    assert_eq!(
        outcomes,
        [
            CheckStatus::Holds,
            CheckStatus::Unreachable,
            CheckStatus::Fails,
            CheckStatus::Unknown
        ]
    );
}

fn two_counters() -> Graph {
    let body = vec![add(I, 2), add(J, -1)];
    let total = Cond::equal(loophead_ir::Expr::Var(J) * 2 + I, 2000);
    graph(
        &[INT, INT],
        vec![
            assign(I, 0),
            assign(J, 1000),
            repeat(0, Cond::at_most(I, J), body),
            check(0, total),
        ],
    )
}

#[test]
fn a_named_method_gets_no_help_and_auto_names_the_one_that_proved() {
    let result = |options| {
        solved(&two_counters(), &options)
            .check(CheckId(0))
            .unwrap()
            .clone()
    };
    assert_eq!(
        result(named(Strategy::Standard, Intervals)).status,
        CheckStatus::Unknown
    );
    let chosen = result(Options::default());
    assert_eq!(
        (chosen.status, chosen.method.domain),
        (CheckStatus::Holds, Polyhedra)
    );
}

#[test]
fn auto_looks_for_relations_only_in_loops_that_are_shown() {
    let body = vec![add(I, 1), add(J, 1)];
    let program = graph(
        &[INT, INT],
        vec![
            assign(I, 0),
            assign(J, 0),
            repeat(0, Cond::less(I, 900), body),
        ],
    );
    let relates = |shown| {
        let solution = solved(
            &program,
            &Options {
                shown,
                ..Options::default()
            },
        );
        solution
            .probe(ProbeId(0))
            .unwrap()
            .entails(&Cond::equal(I, J))
    };
    assert!(relates(&[ProbeId(0)]));
    assert!(!relates(&[]));
}
