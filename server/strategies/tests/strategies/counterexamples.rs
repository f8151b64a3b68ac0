//! Failing executions: found where they exist, of the right kind, and real.

use std::collections::BTreeMap;

use fastrand::Rng;
use loophead_domains::DomainKind::Intervals;
use loophead_ir::{
    BinaryOp, CheckId, Cond, Expr, Graph, ProbeId, Reason, Site, Stmt, Unknown, Var,
};
use loophead_strategies::CounterexampleKind::{Certain, Input, WhenEntered};
use loophead_strategies::{Counterexample, Strategy, find_counterexamples};

use crate::build::*;
use crate::execute::execute;
use crate::random::random_graph;

const K: Var = Var(2);
const UNSEEN: Var = Var(3);

fn counterexamples(graph: &Graph) -> Vec<Counterexample> {
    let solution = solved(graph, &named(Strategy::Standard, Intervals));
    let wanted: Vec<CheckId> = solution.checks().map(|(id, _)| id).collect();
    find_counterexamples(&graph.clone().into(), &solution, &Cond::TRUE, &wanted, None).unwrap()
}

fn counterexample(code: Vec<Code>) -> Option<Counterexample> {
    counterexamples(&graph(&[INT; 4], code)).pop()
}

/// The values of `i`, `j` and `k` where known, and the iteration.
fn certain_failure(code: Vec<Code>) -> (Vec<i128>, Option<u128>) {
    let found = counterexample(code).expect("the check fails");
    assert_eq!(found.kind, Certain);
    (
        found.values.iter().map(|entry| entry.1).collect(),
        found.iteration,
    )
}

fn count(counter: Var, end: impl Into<Expr>, mut body: Vec<Code>) -> Vec<Code> {
    body.push(add(counter, 1));
    vec![
        assign(counter, 0),
        repeat(counter.0, Cond::less(counter, end), body),
    ]
}

fn after(first: Code, mut rest: Vec<Code>) -> Vec<Code> {
    rest.insert(0, first);
    rest
}

fn index(var: Var, length: i128) -> Code {
    check(0, Cond::between(0, var, length - 1))
}

#[test]
fn the_iteration_is_found_however_late() {
    for length in [1, 12, 100_000, 2_000_000_000] {
        let failure = certain_failure(count(I, length + 1, vec![index(I, length)]));
        assert_eq!(failure, (vec![length], Some(length as u128 + 1)));
        assert_eq!(
            counterexample(count(I, length, vec![index(I, length)])),
            None
        );
    }
}

#[test]
fn nested_loops_are_leapt_over_together() {
    let inner = count(J, 30_000, vec![index(K, 600_000_007), add(K, 1)]);
    let failure = certain_failure(after(assign(K, 0), count(I, 40_000, inner)));
    assert_eq!(failure, (vec![20_000, 7, 600_000_007], Some(8)));
}

#[test]
fn so_are_triangular_ones() {
    let inner = count(
        J,
        I,
        vec![check(0, Cond::less(Expr::Var(I) + J, 1_000_000))],
    );
    assert_eq!(
        certain_failure(count(I, 900_000, inner)),
        (vec![500_001, 499_999], Some(500_000))
    );
}

#[test]
fn a_pattern_may_take_several_iterations_to_repeat() {
    let third = Cond::equal(Expr::binary(BinaryOp::Rem, I.into(), 3.into()), 0);
    let body = vec![when(third, vec![index(J, 1_000_000), add(J, 1)], vec![])];
    let failure = certain_failure(after(assign(J, 0), count(I, 9_000_000, body)));
    assert_eq!(failure, (vec![3_000_000, 1_000_000], Some(3_000_001)));
}

#[test]
fn a_square_is_not_leapt_over() {
    let body = vec![check(0, Cond::unequal(Expr::Var(I) * I, 90_000))];
    assert_eq!(
        certain_failure(count(I, 1000, body)),
        (vec![300], Some(301))
    );
}

#[test]
fn an_unknown_branch_matters_only_if_it_can_avoid_the_failure() {
    let with = |arm| {
        count(
            I,
            11,
            vec![when(Cond::less(UNSEEN, I), vec![arm], vec![]), index(I, 10)],
        )
    };
    assert_eq!(certain_failure(with(forget(J))), (vec![10], Some(11)));
    let stop = Code::Do(Stmt::Assume(Cond::TRUE, Reason::Inexact));
    for arm in [Code::Break, add(I, 5), stop] {
        assert_eq!(counterexample(with(arm)), None);
    }
    let guarded = vec![when(Cond::less(UNSEEN, 0), vec![index(I, 10)], vec![])];
    assert_eq!(counterexample(count(I, 11, guarded)), None);
}

#[test]
fn a_lone_test_of_an_unseen_value_is_not_taken_to_pass() {
    let test = Stmt::Assume(Cond::less(0, UNSEEN), Reason::Test(Site(0)));
    let found = counterexample(after(Code::Do(test), count(I, 11, vec![index(I, 10)])));
    assert_eq!(found.map(|found| found.kind), Some(WhenEntered));
}

#[test]
fn nothing_undefined_may_come_first() {
    let overflow = after(
        assign(J, 0),
        count(I, 11, vec![add(J, 1 << 29), index(I, 10)]),
    );
    assert_eq!(counterexample(overflow), None);
    let earlier = count(
        I,
        5001,
        vec![check(1, Cond::unequal(I, 3000)), index(I, 5000)],
    );
    assert_eq!(
        counterexample(earlier).map(|found| found.check),
        Some(CheckId(1))
    );
}

#[test]
fn a_loop_behind_an_unseen_test_fails_when_entered() {
    let found = counterexample(vec![when(
        Cond::less(0, UNSEEN),
        count(I, 11, vec![index(I, 10)]),
        vec![],
    )])
    .unwrap();
    assert_eq!((found.kind, found.iteration), (WhenEntered, Some(11)));
}

#[test]
fn only_outside_input_may_be_chosen() {
    let with = |why| {
        let read = Code::Do(Stmt::Forget(J, why, Site(7)));
        let body = count(I, J, vec![index(I, 500)]);
        counterexample(vec![read, when(Cond::less(J, 502), body, vec![])])
    };
    let found = with(Unknown::Input).unwrap();
    assert_eq!((found.kind, found.inputs), (Input, vec![(Site(7), 501)]));
    assert_eq!(with(Unknown::Call), None);
}

#[test]
fn an_iteration_that_leaves_the_loop_is_not_repeated() {
    for rounds in 1..20 {
        let with_length = |length| {
            // Intervals get no bound from this test, so the states rule out no false counterexample.
            let is_last = Cond::at_most(rounds, Expr::Var(I) - K);
            let leave = when(is_last, vec![Code::Break], vec![]);
            let body = vec![index(J, length), add(I, 2), add(J, 1), add(K, 1), leave];
            let mut code = Vec::from([I, J, K].map(|var| assign(var, 0)));
            code.push(repeat(0, Cond::TRUE, body));
            counterexample(code)
        };
        assert_eq!(with_length(1_000_000_000), None, "{rounds}");
        assert!(with_length(rounds - 1).is_some(), "{rounds}");
    }
}

#[test]
fn a_promise_gives_no_variable_a_value_outside_its_range() {
    let after_rounds = |rounds: i128| {
        let mut code = after(assign(J, 0), count(I, rounds, vec![add(J, 1)]));
        let promise = Stmt::Assume(Cond::equal(K, I), Reason::Model);
        code.extend([
            assign(I, J),
            Code::Do(promise),
            forget(I),
            forget(K),
            index(J, 100),
        ]);
        let byte = loophead_ir::Range::unsigned(8);
        counterexamples(&graph(&[INT, INT, byte], code)).pop()
    };
    assert_eq!(after_rounds(255).map(|found| found.kind), Some(Certain));
    assert_eq!(after_rounds(256), None);
}

/// A nest of counted loops with no unknown value, long enough to be skipped over.
fn counted_nest(random: &mut Rng, depth: u32) -> Vec<Code> {
    let counter = Var(depth);
    let term = |random: &mut Rng| {
        let sum = Expr::Var(Var(random.u32(..=depth))) * random.i128(-2..4) + Var(random.u32(2..4));
        match random.u8(..8) {
            0 => Expr::binary(BinaryOp::Rem, sum, random.i128(2..90).into()),
            1 => Expr::binary(BinaryOp::Div, sum, random.i128(2..5).into()),
            2 => Expr::wrap(loophead_ir::Range::unsigned(8), sum),
            _ => sum,
        }
    };
    let step = |random: &mut Rng| vec![add(Var(random.u32(2..4)), random.i128(-2..4))];
    let test = Cond::less(term(random), random.i128(0..300));
    let mut body = vec![when(test, step(random), step(random))];
    if depth == 0 && random.bool() {
        body.extend(counted_nest(random, 1));
    }
    let limit = random.i128(20..400);
    body.push(check(
        depth,
        if random.bool() {
            Cond::less(term(random), limit)
        } else {
            Cond::unequal(term(random), limit)
        },
    ));
    let outer = Expr::Var(I) * if depth == 0 { 0 } else { random.i128(-1..3) };
    count(counter, outer + random.i128(5..120), body)
}

/// The first failure of a graph with no unknown value, with the values there.
fn run_plainly(graph: &Graph) -> Option<(CheckId, BTreeMap<Var, i128>)> {
    let (mut node, mut values) = (graph.entry, BTreeMap::new());
    loop {
        let value_of = |var| values.get(&var).copied();
        let (edge, target) =
            graph
                .outgoing(node)
                .find(|(edge, _)| match graph.statements(*edge) {
                    [Stmt::Assume(test, _)] => test.evaluate(&value_of) == Some(true),
                    _ => true,
                })?;
        match graph.statements(edge) {
            [Stmt::Check { id, holds, .. }] if holds.evaluate(&value_of) == Some(false) => {
                return Some((*id, values));
            }
            [Stmt::Assign(var, value, _)] => drop(values.insert(*var, value.evaluate(&value_of)?)),
            _ => {}
        }
        node = target;
    }
}

#[test]
fn acceleration_ends_where_plain_execution_does() {
    let (mut failing, mut found) = (0, 0);
    for seed in 0..400 {
        let nest = counted_nest(&mut Rng::with_seed(seed), 0);
        let graph = graph(
            &[INT; 4],
            after(assign(K, 0), after(assign(UNSEEN, 0), nest)),
        );
        let expected = run_plainly(&graph);
        failing += usize::from(expected.is_some());
        for counterexample in counterexamples(&graph)
            .iter()
            .filter(|counterexample| counterexample.kind == Certain)
        {
            let (check, values) = expected.as_ref().unwrap_or_else(|| panic!("seed {seed}"));
            assert_eq!(counterexample.check, *check, "seed {seed}");
            assert!(
                counterexample
                    .values
                    .iter()
                    .all(|(var, value)| values[var] == *value),
                "seed {seed}"
            );
            assert_eq!(
                counterexample.iteration,
                Some(values[&Var(check.0)] as u128 + 1),
                "seed {seed}"
            );
            found += 1;
        }
    }
    assert!(failing > 80 && found == failing, "{found} of {failing}");
}

#[test]
fn no_execution_gets_past_a_certain_failure() {
    let mut certain = 0;
    for seed in 0..600 {
        let graph = random_graph(seed);
        if counterexamples(&graph)
            .iter()
            .any(|counterexample| counterexample.kind == Certain)
        {
            let seen = execute(&graph, 20, 500);
            assert!(
                seen.probes.iter().all(|(probe, _)| *probe != ProbeId(EXIT)),
                "seed {seed}\n{graph}"
            );
            certain += 1;
        }
    }
    assert!(certain > 20);
}
