//! What the papers say of the iterates themselves, which a C fixture cannot state.

use loophead_domains::DomainKind::Intervals;
use loophead_ir::{Cond, Graph, ProbeId};
use loophead_strategies::{Options, Solution, Step, Strategy};

use crate::build::*;

fn recorded(graph: &Graph, strategy: Strategy, thresholds: Option<&[i128]>) -> Solution {
    let options = Options {
        thresholds,
        record_iterates: true,
        shown: &[ProbeId(0), ProbeId(1)],
        ..named(strategy, Intervals)
    };
    solved(graph, &options)
}

/// The upper bound of `i` in each iterate.
fn trace(solution: &Solution, probe: u32) -> Vec<(Step, i128)> {
    let iterates = solution.iterates(ProbeId(probe)).iter();
    let bounds =
        iterates.filter_map(|iterate| Some((iterate.step, iterate.state.interval(&I.into())?.max)));
    bounds.collect()
}

fn count_until(stop: Cond) -> Graph {
    let body = vec![add(I, 1), when(stop, vec![Code::Break], vec![])];
    graph(&[INT], vec![assign(I, 0), repeat(0, Cond::TRUE, body)])
}

#[test]
fn binary_search_follows_example_5() {
    let body = vec![when(Cond::less(I, 9), vec![add(I, 1)], vec![])];
    let program = graph(&[INT], vec![assign(I, 1), repeat(0, Cond::TRUE, body)]);
    let solution = recorded(
        &program,
        Strategy::BinarySearch,
        Some(&Vec::from_iter(1..=9)),
    );
    use Step::*;
    let expected = [
        (Join, 1),
        (Widening, 6),
        (Widening, 8),
        (Widening, 9),
        (Rollback, 8),
        (Widening, 9),
    ];
    assert_eq!(trace(&solution, 0), expected);
}

#[test]
fn binary_search_takes_fewer_iterations_than_linear_search() {
    let (program, thresholds) = (count_until(Cond::at_most(8, I)), Vec::from_iter(1..=12));
    let linear = recorded(&program, Strategy::Thresholds, Some(&thresholds));
    let binary = recorded(&program, Strategy::BinarySearch, Some(&thresholds));
    assert_eq!(
        Vec::from_iter(trace(&linear, 0).iter().map(|step| step.1)),
        Vec::from_iter(0..=7)
    );
    assert_eq!(bounds(&binary, 0, I), (0, 7));
    assert!(binary.iterations < linear.iterations);
}

#[test]
fn binary_search_may_jump_over_the_only_stable_threshold() {
    let (program, thresholds) = (count_until(Cond::equal(I, 8)), Vec::from_iter(1..=20));
    let upper = |strategy| bounds(&recorded(&program, strategy, Some(&thresholds)), 0, I).1;
    assert_eq!(upper(Strategy::Thresholds), 7);
    assert_eq!(upper(Strategy::BinarySearch), INT.max);
}

#[test]
fn the_users_thresholds_replace_the_constants() {
    let program = count_until(Cond::equal(I, 8));
    let upper = |thresholds| bounds(&recorded(&program, Strategy::Thresholds, thresholds), 0, I).1;
    assert_eq!(upper(None), 7);
    assert_eq!(upper(Some(&[3, 50])), INT.max);
}

#[test]
fn landmarks_measure_twice_then_jump_and_never_narrow() {
    let program = graph(
        &[INT],
        vec![
            assign(I, 0),
            repeat(0, Cond::unequal(I, 100), vec![add(I, 1)]),
        ],
    );
    let solution = recorded(&program, Strategy::Landmarks, None);
    assert_eq!(
        trace(&solution, 0),
        [(Step::Join, 0), (Step::Join, 1), (Step::Widening, 100)]
    );
}

fn nested_loops() -> Graph {
    let inner = repeat(1, Cond::less(J, 100), vec![add(J, 1)]);
    let outer = repeat(0, Cond::less(I, 100), vec![assign(J, 0), inner, add(I, 1)]);
    graph(&[INT, INT], vec![assign(I, 0), outer])
}

#[test]
fn restart_widens_only_at_the_inner_head_and_starts_again_there() {
    let solution = recorded(&nested_loops(), Strategy::Restart, None);
    assert!(
        trace(&solution, 0)
            .iter()
            .all(|(step, _)| *step != Step::Widening)
    );
    assert!(trace(&solution, 1).contains(&(Step::Restart, 99)));
    assert_eq!(bounds(&solution, EXIT, I), (100, 100));
    assert_eq!(
        bounds(
            &recorded(&nested_loops(), Strategy::Standard, None),
            EXIT,
            I
        ),
        (100, INT.max)
    );
}

#[test]
fn policy_iteration_never_widens() {
    let solution = recorded(&nested_loops(), Strategy::Policy, None);
    let mut steps = [0, 1].into_iter().flat_map(|probe| trace(&solution, probe));
    assert!(steps.all(|(step, _)| step != Step::Widening));
    assert_eq!(bounds(&solution, 0, I), (0, 100));
}

#[test]
fn policy_iteration_leaves_a_first_policy_that_is_too_weak() {
    let capped = when(Cond::less(J, 1000), vec![assign(I, J)], vec![]);
    let body = vec![maybe(
        vec![when(Cond::less(J, 5), vec![add(J, 1)], vec![])],
        vec![capped],
    )];
    let program = graph(
        &[INT, INT],
        vec![assign(I, 0), assign(J, 0), repeat(0, Cond::TRUE, body)],
    );
    assert_eq!(
        bounds(&recorded(&program, Strategy::Policy, None), 0, I),
        (0, 5)
    );
}
