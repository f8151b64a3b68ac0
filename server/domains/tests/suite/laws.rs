//! The laws on which iteration and its re-check rely.

use loophead_domains::{DomainKind, State};
use loophead_ir::{Cond, Constraint, Expr, Stmt};

use crate::world::{World, for_each_case};

#[track_caller]
fn assert_included(smaller: &State, larger: &State) {
    if !smaller.is_included_in(larger) {
        let mut missing = larger.constraints();
        missing.retain(|constraint| !smaller.entails_constraint(constraint));
        panic!(
            "{}\nlacks {}",
            smaller.to_cond(),
            Cond::all(missing.iter().map(Constraint::to_cond))
        );
    }
}

#[test]
fn states_form_a_lattice() {
    for_each_case(300, |kind, seed| {
        let mut world = World::new(kind, seed);
        let (left, right) = world.siblings();
        let third = world.advance(&left, 3).state;
        let (a, b) = (&left.state, &right.state);
        let (top, bottom) = (State::top(&world.space), State::bottom(&world.space));
        assert!(!top.is_included_in(&bottom) && a.meet(&bottom).is_bottom());
        for same in [
            a.clone(),
            a.join(a),
            a.meet(a),
            a.join(&bottom),
            a.meet(&top),
        ] {
            assert_included(&same, a);
            assert_included(a, &same);
        }
        for operand in [a, b] {
            assert_included(&bottom, operand);
            for above in [&top, &a.join(b), &a.join(b).join(&third), &a.widen(b)] {
                assert_included(operand, above);
            }
        }
        // Packs are limited in size, so a meet of larger states may have to drop relations.
        if world.space.variables().len() < 8 {
            assert_included(&a.meet(b), a);
            assert_included(&a.meet(b), b);
            assert_included(&a.narrow(b), a);
        }
    });
}

fn after(state: &State, statements: &[Stmt]) -> State {
    let mut state = state.clone();
    statements
        .iter()
        .for_each(|statement| state.apply(statement));
    state
}

#[test]
fn widening_ends_in_a_state_that_each_path_confirms() {
    for_each_case(300, |kind, seed| {
        let mut world = World::new(kind, seed);
        let start = world.start();
        let entry = world.advance(&start, 3).state;
        let paths: Vec<Vec<Stmt>> = (0..3)
            .map(|_| (0..3).map(|_| world.statement()).collect())
            .collect();
        let limits: Vec<Constraint> = (0..seed % 3 * 3)
            .map(|_| Constraint::at_most_zero(world.linear()))
            .collect();
        let mut head = entry.clone();
        for round in 0.. {
            assert!(round < 60, "no end in sight: {}", head.to_cond());
            let next = paths.iter().fold(entry.clone(), |joined, path| {
                joined.join(&after(&head, path))
            });
            if next.is_included_in(&head) {
                break;
            }
            head = if round == 0 {
                head.join(&next)
            } else {
                head.widen_up_to(&next, &limits)
            };
        }
        assert_included(&entry, &head);
        paths
            .iter()
            .for_each(|path| assert_included(&after(&head, path), &head));
    });
}

#[test]
fn a_relational_step_knows_what_intervals_would() {
    for_each_case(300, |kind, seed| {
        let mut world = World::new(kind, seed);
        let (run, _) = world.siblings();
        let plain = run
            .state
            .convert(&world.space.with_kind(DomainKind::Intervals));
        let step = [world.statement()];
        let (strong, weak) = (after(&run.state, &step), after(&plain, &step));
        assert!(
            strong.is_included_in(&weak),
            "{}then {}: {} against {}",
            run.history,
            step[0],
            strong.to_cond(),
            weak.to_cond()
        );
        let expr: Expr = world.expr(2);
        if let Some(interval) = run.state.interval(&expr) {
            assert!(plain.interval(&expr).unwrap().includes(interval));
        }
    });
}

/// The caches belong to a thread, so a new thread starts with empty ones.
#[test]
fn results_and_steps_do_not_depend_on_the_caches() {
    for_each_case(200, |kind, seed| {
        let analyse = || {
            let mut world = World::new(kind, seed);
            let (left, right) = world.siblings();
            let joined = left.state.join(&right.state);
            let results = [
                left.state.widen(&joined),
                left.state.meet(&right.state),
                joined,
            ];
            (results.map(|state| state.to_cond()), world.space.steps())
        };
        let cold = std::thread::scope(|scope| scope.spawn(analyse).join().unwrap());
        assert_eq!(analyse(), cold, "with the entries of other seeds");
        assert_eq!(analyse(), cold, "with the entries of this seed");
    });
}
