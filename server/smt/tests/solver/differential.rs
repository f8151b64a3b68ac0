//! Every answer to a random question must be z3's.

use std::io::{Seek, Write};
use std::process::Command;

use loophead_smt::{Answer, Solver};

use crate::random::{Family, problem};

const PROBLEMS: u64 = 40;
const STEPS: u64 = 200_000;

/// One line for each `check-sat` of the script, or `None` where z3 is not installed.
fn ask_z3(script: &str) -> Option<String> {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(script.as_bytes()).unwrap();
    file.rewind().unwrap();
    let Ok(output) = Command::new("z3")
        .args(["-in", "-t:100", "-T:120"])
        .stdin(file)
        .output()
    else {
        let required = std::env::var("LOOPHEAD_REQUIRE_TOOLS").is_ok_and(|value| value == "1");
        assert!(!required, "z3 is required but not installed");
        eprintln!("skipped: z3 is not installed");
        return None;
    };
    Some(String::from_utf8(output.stdout).unwrap())
}

fn agrees_with_z3(family: Family) {
    let mut script = String::new();
    let mut answers = Vec::new();
    let mut spent = 0;
    for seed in 0..PROBLEMS {
        let problem = problem(family, seed);
        let mut solver = Solver::default();
        for question in &problem.questions {
            let mut steps = STEPS;
            let answer = match solver.check(&problem.formulas, question, &mut steps) {
                Answer::Satisfiable(_) => "sat",
                Answer::Unsatisfiable => "unsat",
                Answer::Unknown => "unknown",
            };
            spent += STEPS - steps;
            answers.push((seed, answer));
            let text = problem.formulas.to_smtlib(question);
            script += &format!("(push)\n{text}(check-sat)\n(pop)\n");
        }
    }
    let count = |kind| answers.iter().filter(|answer| answer.1 == kind).count();
    let (sat, unsat, unknown) = (count("sat"), count("unsat"), count("unknown"));
    eprintln!("{family:?}: {sat} sat, {unsat} unsat, {unknown} unknown, {spent} steps");
    assert!(
        sat.min(unsat) * 20 > answers.len(),
        "both answers must be common"
    );
    assert!(unknown * 25 <= answers.len(), "too many are undecided");
    let Some(expected) = ask_z3(&script) else {
        return;
    };
    assert_eq!(expected.lines().count(), answers.len(), "{expected}");
    for ((seed, answer), expected) in answers.into_iter().zip(expected.lines()) {
        let undecided = answer == "unknown" || expected == "unknown";
        assert!(
            undecided || answer == expected,
            "seed {seed}: {answer}, but z3 says {expected}"
        );
    }
}

#[test]
fn small_formulas() {
    agrees_with_z3(Family::Small);
}

#[test]
fn wide_constants() {
    agrees_with_z3(Family::WideConstants);
}

#[test]
fn modulo_constraints() {
    agrees_with_z3(Family::Modulo);
}

#[test]
fn loop_bodies() {
    agrees_with_z3(Family::Paths);
}
