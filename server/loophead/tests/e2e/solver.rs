//! The questions that real programs put to the solver, asked again of z3.
#![cfg(debug_assertions)]

use std::process::Command;

use crate::support::{Project, Run, has_tool};

#[test]
fn z3_agrees_on_the_questions_of_the_fixtures() {
    if !has_tool("z3") {
        return;
    }
    let project = Project::new(&[]);
    let transcript = project.path("questions.smt2");
    let fixtures = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures");
    let mut answers = String::new();
    for strategy in ["path-focusing", "auto"] {
        let mut check = project.command(&format!("check --strategy {strategy}"));
        check.args(
            ["papers", "paths", "counterexamples"].map(|folder| format!("{fixtures}/{folder}")),
        );
        Run::of(check.env("LOOPHEAD_SMT_TRANSCRIPT", &transcript)).exits(1);
        answers += &Run::of(Command::new("z3").arg("-t:200").arg(&transcript)).stdout;
    }
    let lines: Vec<&str> = answers.lines().collect();
    let count = |pair: [&str; 2]| lines.chunks(2).filter(|both| *both == pair).count();
    assert_eq!(count(["unsat", "sat"]) + count(["sat", "unsat"]), 0);
    let (sat, unsat) = (count(["sat"; 2]), count(["unsat"; 2]));
    assert!(sat.min(unsat) > 20, "{sat} sat, {unsat} unsat");
    assert!(
        (sat + unsat) * 10 > lines.len() / 2 * 9,
        "too many are undecided"
    );
}
