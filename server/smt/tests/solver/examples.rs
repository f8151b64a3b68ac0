//! Questions whose answers are known.

use loophead_smt::{Answer, Formula, Formulas, Solver, Term};

fn ask(formulas: &Formulas, question: &[Formula]) -> Answer {
    Solver::default().check(formulas, question, &mut 20_000)
}

fn words<const COUNT: usize>(formulas: &mut Formulas) -> [Term; COUNT] {
    std::array::from_fn(|_| formulas.integer(i64::MIN, i64::MAX))
}

#[test]
fn a_number_is_not_both_even_and_odd() {
    let mut formulas = Formulas::default();
    let [x, y, z] = words(&mut formulas);
    let even = formulas.equal(&x, &y.times(2));
    let odd = formulas.equal(&x, &z.times(2).plus(1));
    assert!(ask(&formulas, &[even, odd]).is_unsatisfiable());
}

#[test]
fn a_thin_strip_holds_no_integer_point() {
    // Pugh's example for the Omega test.
    let mut formulas = Formulas::default();
    let [x, y] = words(&mut formulas);
    let first = formulas.between(27, &(&x.times(11) + &y.times(13)), 45);
    let second = formulas.between(-10, &(&x.times(7) - &y.times(9)), 4);
    assert!(ask(&formulas, &[first, second]).is_unsatisfiable());
}

#[test]
fn remainders_lead_to_the_one_solution() {
    let mut formulas = Formulas::default();
    let x = formulas.integer(0, 1000);
    let question = [(7, 3), (11, 5), (13, 6)].map(|(modulus, residue)| {
        let remainder = formulas.modulo(&x, modulus);
        formulas.equal(&remainder, &Term::constant(residue))
    });
    let Answer::Satisfiable(model) = ask(&formulas, &question) else {
        panic!("500 is a solution");
    };
    assert_eq!(model.value(&x), 500.into());
}

#[test]
fn sixty_optional_increments_need_no_case_split() {
    let mut formulas = Formulas::default();
    let [start] = words(&mut formulas);
    let end = (0..60).fold(start.clone(), |value, _| {
        let taken = formulas.choice();
        formulas.select(taken, &value.plus(1), &value)
    });
    assert_eq!(formulas.less(&start.plus(60), &end), Formula::FALSE);
    let question = [
        formulas.between(0, &start, 5),
        !formulas.between(0, &end, 65),
    ];
    assert!(ask(&formulas, &question).is_unsatisfiable());
}

#[test]
fn running_out_of_steps_is_unknown_and_leaves_the_solver_usable() {
    let mut formulas = Formulas::default();
    let [x, y, z] = words(&mut formulas);
    let chain = [formulas.less(&x, &y), formulas.less(&y, &z)];
    let cycle = [chain[0], chain[1], formulas.less(&z, &x)];
    for budget in 0..20 {
        let mut solver = Solver::default();
        let mut steps = budget;
        let answer = solver.check(&formulas, &chain, &mut steps);
        assert!(!answer.is_unsatisfiable());
        assert!(budget > 0 || matches!(answer, Answer::Unknown));
        assert!(
            solver
                .check(&formulas, &cycle, &mut 1000)
                .is_unsatisfiable()
        );
        assert!(matches!(
            solver.check(&formulas, &chain, &mut 1000),
            Answer::Satisfiable(_)
        ));
    }
}
