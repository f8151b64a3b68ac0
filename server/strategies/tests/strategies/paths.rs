//! Path focusing, and the checks that only the formula of all paths can decide.

use loophead_domains::DomainKind::{self, Intervals, Polyhedra};
use loophead_ir::{BinaryOp, CheckId, Cond, Expr, Graph, ProbeId, Range, Var};
use loophead_strategies::{Options, Solution, Strategy};

use crate::build::*;

const K: Var = Var(2);

fn focused(graph: &Graph, domain: DomainKind) -> Solution {
    let solution = solved(graph, &named(Strategy::PathFocusing, domain));
    assert!(!solution.budget_exhausted);
    solution
}

fn is_proved(solution: &Solution, id: u32) -> bool {
    solution.check(CheckId(id)).unwrap().status.is_safe()
}

#[test]
fn thirty_optional_steps_are_not_enumerated() {
    let mut body = vec![assign(J, 0)];
    body.extend((0..30).map(|_| maybe(vec![add(J, 1)], vec![])));
    body.extend((0..30).map(|_| {
        maybe(
            vec![when(Cond::less(I, 500), vec![add(I, 1)], vec![])],
            vec![],
        )
    }));
    let program = graph(
        &[INT, INT],
        vec![assign(I, 0), assign(J, 0), repeat(0, Cond::TRUE, body)],
    );
    for domain in DomainKind::ALL {
        let solution = focused(&program, domain);
        assert_eq!(bounds(&solution, 0, I), (0, 500), "{domain:?}");
        assert_eq!(bounds(&solution, 0, J), (0, 30), "{domain:?}");
    }
}

#[test]
fn thirty_counters_each_get_their_bound() {
    let counters = || (0..30).map(Var);
    let limit = |counter: Var| 10 + i128::from(counter.0);
    let step = |counter| {
        let wraps = when(
            Cond::at_most(limit(counter), counter),
            vec![assign(counter, 0)],
            vec![],
        );
        maybe(vec![add(counter, 1), wraps], vec![])
    };
    let mut code: Vec<Code> = counters().map(|counter| assign(counter, 0)).collect();
    code.push(repeat(0, Cond::TRUE, counters().map(step).collect()));
    let solution = focused(&graph(&[INT; 30], code), Intervals);
    for counter in counters() {
        assert_eq!(bounds(&solution, 0, counter), (0, limit(counter) - 1));
    }
}

#[test]
fn a_translation_is_accelerated_without_widening() {
    let body = vec![add(I, 2), add(J, -1)];
    let code = vec![
        assign(I, 0),
        assign(J, 10),
        repeat(0, Cond::at_most(I, J), body),
    ];
    let solution = focused(&graph(&[INT, INT], code), Polyhedra);
    let head = solution.probe(ProbeId(0)).unwrap();
    assert!(head.entails(&Cond::equal(Expr::Var(J) * 2 + I, 20)));
    assert_eq!(bounds(&solution, 0, I), (0, 8));
    assert_eq!(solution.iterations, 2);
}

#[test]
fn many_optional_loops_in_a_row_stay_within_budget() {
    let optional = |probe| {
        maybe(
            vec![
                assign(I, 0),
                repeat(probe, Cond::less(I, 7), vec![add(I, 1)]),
            ],
            vec![],
        )
    };
    let solution = focused(&graph(&[INT], (0..500).map(optional).collect()), Intervals);
    assert_eq!(bounds(&solution, 499, I), (0, 7));
}

#[test]
fn a_flag_guards_an_index_across_a_loop_only_while_the_index_stands_still() {
    for (moved, proved) in [(K, true), (I, false)] {
        let code = vec![
            when(
                Cond::between(0, I, 7),
                vec![assign(J, 1)],
                vec![assign(J, 0)],
            ),
            Code::While(ProbeId(0), None, vec![add(moved, 1)]),
            when(
                Cond::unequal(J, 0),
                vec![check(0, Cond::between(0, I, 7))],
                vec![],
            ),
        ];
        assert_eq!(
            is_proved(&focused(&graph(&[INT; 3], code), Intervals), 0),
            proved
        );
    }
}

#[test]
fn a_cell_lies_inside_its_matrix() {
    let (width, height) = (Var(2), Var(3));
    let cell = Expr::Var(J) * width + I;
    let inside = Cond::all([Cond::less(I, width), Cond::less(J, height)]);
    let checks = vec![
        check(0, Cond::less(cell.clone(), Expr::Var(width) * height)),
        check(1, Cond::less(cell + 1, Expr::Var(width) * height)),
    ];
    let solution = focused(
        &graph(
            &[Range::unsigned(16); 4],
            vec![when(inside, checks, vec![])],
        ),
        Intervals,
    );
    assert!(is_proved(&solution, 0) && !is_proved(&solution, 1));
}

/// With the operands fixed by a disjunction, no state helps. Every true result must stay possible,
/// and where the right operand is a constant, nothing else may be.
#[test]
fn each_operator_admits_its_true_result() {
    use BinaryOp::*;
    let samples = [-13, -8, -1, 0, 1, 2, 6, 7];
    let operators = [Mul, Div, Rem, Shl, Shr, And, Or, Xor, Min, Max];
    for (op, a, b) in operators.into_iter().flat_map(|op| {
        samples
            .into_iter()
            .flat_map(move |a| samples.map(|b| (op, a, b)))
    }) {
        let Some(result) = op.apply(a, b) else {
            continue;
        };
        let operands = |a, b| vec![assign(I, a), assign(J, b)];
        let is = |right: Expr| Cond::equal(Expr::binary(op, I.into(), right), result);
        let chosen = |id, holds| {
            maybe(
                vec![when(Cond::equal(K, 1), vec![check(id, holds)], vec![])],
                vec![],
            )
        };
        let code = vec![
            when(Cond::equal(K, 1), operands(a, b), vec![]),
            chosen(0, !is(J.into())),
            chosen(1, !is(b.into())),
            chosen(2, is(b.into())),
        ];
        let solution = focused(&graph(&[Range::signed(8); 3], code), Intervals);
        assert_eq!(
            [0, 1, 2].map(|id| is_proved(&solution, id)),
            [false, false, true],
            "{a} {op:?} {b}"
        );
    }
}

#[test]
fn auto_finds_an_invariant_with_cases() {
    // The position moves up only below the end, and down only above zero.
    let end = Var(2);
    let turn = |at: Expr, direction| when(Cond::equal(I, at), vec![assign(J, direction)], vec![]);
    let bouncing = |last: Expr| {
        let step = assign(I, Expr::fits(INT, Expr::Var(I) + J));
        let body = vec![
            check(0, Cond::between(0, I, last)),
            step,
            turn(end.into(), -1),
            turn(0.into(), 1),
        ];
        let walk = vec![assign(I, 0), assign(J, 1), repeat(0, Cond::TRUE, body)];
        let program = graph(&[INT; 3], vec![when(Cond::less(0, end), walk, vec![])]);
        solved(&program, &Options::default())
    };
    assert!(is_proved(&bouncing(end.into()), 0));
    assert!(!is_proved(&bouncing(Expr::Var(end) - 1), 0));
}
