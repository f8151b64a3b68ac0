//! No operation loses a point.

use loophead_domains::{DomainKind, State};
use loophead_ir::{Cond, Constraint, Expr, Var};

use crate::examples::{INT, top};
use crate::world::{Run, World, evaluate, for_each_case, holds, singleton};

#[test]
fn statements_and_joins_keep_every_execution() {
    for_each_case(400, |kind, seed| {
        let mut world = World::new(kind, seed);
        let mut run = world.start();
        for _ in 0..4 {
            run = world.advance(&run, 4);
            run.assert_sound();
        }
    });
}

#[test]
fn answers_hold_at_every_point() {
    for_each_case(300, |kind, seed| {
        let mut world = World::new(kind, seed);
        let start = world.start();
        let Run {
            state,
            points,
            history,
        } = world.advance(&start, 6);
        for _ in 0..8 {
            let (expr, form, condition) = (world.expr(3), world.linear(), world.cond(2));
            let (interval, congruence) = (state.interval(&expr), state.congruence(&expr));
            let (of_form, entailed) = (
                state.interval_of_linear(&form).unwrap(),
                state.entails(&condition),
            );
            let is_negative = state.entails_constraint(&Constraint::at_most_zero(form.clone()));
            for point in &points {
                if let Some(value) = evaluate(&expr, point) {
                    let is_inside = interval.is_some_and(|interval| interval.contains(value))
                        && congruence.unwrap().contains(value);
                    assert!(
                        is_inside,
                        "{history}{expr} is {value} at {point:?}, not {interval:?} {congruence:?}"
                    );
                }
                let value = evaluate(&form.to_expr(), point).unwrap();
                assert!(
                    of_form.contains(value) && (value <= 0 || !is_negative),
                    "{history}{form:?}"
                );
                assert!(
                    !entailed || holds(&condition, point) != Some(false),
                    "{history}{condition} at {point:?}"
                );
            }
        }
    });
}

#[test]
fn lattice_operations_keep_their_points() {
    for_each_case(200, |kind, seed| {
        let mut world = World::new(kind, seed);
        let (left, right) = world.siblings();
        let limits: Vec<Constraint> = (0..6)
            .map(|_| Constraint::at_most_zero(world.linear()))
            .collect();
        let (a, b) = (&left.state, &right.state);
        for state in [
            a.widen(b),
            a.widen_up_to(b, &limits),
            a.widen_with(b, &mut |_| Some(world.constant())),
        ] {
            left.merged(&right, state).assert_sound();
        }
        let mut common = left.clone();
        common
            .points
            .retain(|point| singleton(&world.space, point).is_included_in(b));
        assert!(!a.is_included_in(b) || common.points.len() == left.points.len());
        for state in [a.meet(b), a.narrow(b), b.narrow(a)] {
            Run {
                state,
                ..common.clone()
            }
            .assert_sound();
        }
    });
}

#[test]
fn projection_and_conversion_keep_their_points() {
    for_each_case(150, |kind, seed| {
        let mut world = World::new(kind, seed);
        let (run, _) = world.siblings();
        for other in DomainKind::ALL {
            Run {
                state: run.state.convert(&world.space.with_kind(other)),
                ..run.clone()
            }
            .assert_sound();
        }
        let dropped = world.var();
        let mut projected = Run {
            state: run.state.project(&|var| var != dropped),
            ..run.clone()
        };
        assert_eq!(
            projected.state.interval(&Expr::Var(dropped)),
            State::top(&world.space).interval(&Expr::Var(dropped))
        );
        let end = world.space.variables().range(dropped).max;
        projected
            .points
            .iter_mut()
            .for_each(|point| point[dropped.index()] = end);
        projected.assert_sound();
    });
}

#[test]
fn packs_that_chain_across_the_sides_are_all_joined() {
    const COUNT: usize = 48;
    for_each_case(60, |kind, seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        let top = top(kind, INT, COUNT);
        let [left, right] = [(); 2].map(|()| {
            let point: Vec<i128> = (0..COUNT).map(|_| random.i128(-99..99)).collect();
            let mut state = top.clone();
            for _ in 0..COUNT {
                let (a, b) = (random.usize(..COUNT), random.usize(..COUNT));
                let difference = Expr::Var(Var(a as u32)) - Var(b as u32);
                state.assume(&Cond::at_most(
                    difference,
                    point[a] - point[b] + random.i128(0..9),
                ));
            }
            Run {
                state,
                points: vec![point],
                history: String::new(),
            }
        });
        left.merged(&right, left.state.join(&right.state))
            .assert_sound();
        left.merged(&right, left.state.widen(&right.state))
            .assert_sound();
    });
}
