//! Says when a witness fails: "fails when i = 12, in the 13th iteration".

use loophead_ir::{Stmt, Var};
use loophead_strategies::Witness;

use super::names::Names;
use super::{Job, contains};

const MOST_VALUES: usize = 3;

pub(super) fn describe(job: &Job, witness: &Witness, names: &Names) -> Option<String> {
    let values = telling_variables(job, witness)
        .into_iter()
        .filter_map(|var| {
            let (_, value) = witness.values.iter().find(|value| value.0 == var)?;
            Some(format!("{} = {value}", names.name(var)?))
        });
    let mut values: Vec<String> = values.take(MOST_VALUES).collect();
    if let [(_, input)] = witness.inputs[..]
        && values.is_empty()
    {
        values.push(format!("the input is {input}"));
    }
    let values = (!values.is_empty()).then(|| format!("when {}", values.join(" and ")));
    let round = witness
        .iteration
        .map(|round| format!("in the {} iteration", ordinal(round)));
    let parts: Vec<String> = values.into_iter().chain(round).collect();
    (!parts.is_empty()).then(|| format!("fails {}", parts.join(", ")))
}

/// Those that the check's own text reads, or else those that the loop around it changes.
fn telling_variables(job: &Job, witness: &Witness) -> Vec<Var> {
    let whole = job.span(job.lowered.check(witness.check).site);
    let readings = job
        .lowered
        .readings
        .iter()
        .filter(|reading| contains(whole, reading.span));
    let mut vars: Vec<Var> = readings
        .filter_map(|reading| reading.value.as_var())
        .collect();
    for statement in job.lowered.graph.all_statements() {
        if matches!(statement, Stmt::Check { id, .. } if *id == witness.check) {
            statement.for_each_read(&mut |var| vars.push(var));
        }
    }
    if vars.is_empty() {
        let around = job
            .lowered
            .loops
            .iter()
            .rfind(|info| contains(info.whole, whole));
        let shown = around.iter().flat_map(|info| &info.shown);
        vars.extend(shown.filter(|shown| shown.changes).map(|shown| shown.var));
    }
    let mut distinct = Vec::new();
    for var in vars {
        if !distinct.contains(&var) {
            distinct.push(var);
        }
    }
    distinct
}

fn ordinal(number: u128) -> String {
    let suffix = match (number % 10, number % 100) {
        (_, 11..=13) => "th",
        (1, _) => "st",
        (2, _) => "nd",
        (3, _) => "rd",
        _ => "th",
    };
    format!("{number}{suffix}")
}
