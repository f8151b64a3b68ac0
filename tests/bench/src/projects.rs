//! Whole projects: their verdicts, hints and costs, and how those differ between two builds.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use crate::record::{Check, Cost, Record, count};
use crate::report::Loophead;
use crate::run::median;
use crate::{Input, Result};

const SAFE: [&str; 2] = ["proved", "unreachable"];
const ALARMS: [&str; 2] = ["warning", "error"];
const RUNS: usize = 3;

/// `builds` is the one to measure, and then any to compare it with.
pub fn measure(builds: &[Loophead], inputs: &[Input], save: Option<&Path>) -> Result<()> {
    save.map(std::fs::create_dir_all).transpose()?;
    println!("| project | build | checks | proved | alarms | hints | CPU time | ratio |");
    println!("|---|---|---|---|---|---|---|---|");
    let mut phases: BTreeMap<String, Vec<Cost>> = BTreeMap::new();
    let mut differences = Vec::new();
    for input in inputs {
        let (name, times) = (input.name(), cpu_times(builds, input)?);
        let mut records = Vec::new();
        for (index, (build, label)) in builds.iter().zip(["new", "old"]).enumerate() {
            let record = Record::of(build, input)?.with_shown_hints(build, input)?;
            println!(
                "| {name} | {label} | {} | {} | {} | {} | {:.2} s | {:.2} |",
                record.checks.values().flatten().count(),
                record.count(&SAFE),
                record.count(&ALARMS),
                record.hints.len(),
                times[index],
                times[index] / times[builds.len() - 1],
            );
            for (phase, cost) in &record.phases {
                let sums = phases.entry(phase.clone()).or_default();
                sums.resize(builds.len(), Cost::default());
                sums[index].seconds += cost.seconds;
                sums[index].steps += cost.steps;
            }
            if let Some(folder) = save {
                let text = serde_json::to_string_pretty(&record)?;
                std::fs::write(folder.join(format!("{name}.{label}.json")), text)?;
            }
            records.push(record);
        }
        if let [new, old] = &records[..] {
            let found = compare(old, new).into_iter();
            differences.extend(found.map(|difference| format!("- {name}: {difference}")));
        }
    }
    println!("\n| phase |{}", " time | steps |".repeat(builds.len()));
    println!("|---|{}", "---|---|".repeat(builds.len()));
    for (phase, costs) in phases {
        let cells = |cost: &Cost| format!(" {:.2} s | {} |", cost.seconds, cost.steps);
        println!("| {phase} |{}", String::from_iter(costs.iter().map(cells)));
    }
    if builds.len() > 1 {
        println!("\n{} differences\n", differences.len());
        differences.iter().for_each(|line| println!("{line}"));
    }
    Ok(())
}

/// By build. They take turns, so that other load on the machine hits them alike.
fn cpu_times(builds: &[Loophead], input: &Input) -> Result<Vec<f64>> {
    let mut times = vec![Vec::new(); builds.len()];
    for (index, build) in builds.iter().enumerate().cycle().take(RUNS * builds.len()) {
        times[index].push(build.check(input, &[])?.run.cpu);
    }
    Ok(times.iter().map(|times| median(times)).collect())
}

fn compare(old: &Record, new: &Record) -> Vec<String> {
    let checks = changes(&old.checks, &new.checks).map(|(place, old, new)| {
        let fewer = |verdicts: &[&str], one, other| count(one, verdicts) < count(other, verdicts);
        let what = match () {
            _ if fewer(&SAFE, new, old) => "**proof lost**",
            _ if fewer(&ALARMS, new, old) || fewer(&["error"], new, old) => "**alarm lost**",
            _ if fewer(&SAFE, old, new) => "proof gained",
            _ if fewer(&ALARMS, old, new) => "alarm gained",
            _ => "changed",
        };
        let text = |it: &Check| format!("{}: {}", it.verdict, it.message);
        let [old, new] = [old, new].map(|checks| Vec::from_iter(checks.iter().map(text)));
        format!("{place}: {what}: {old:?} became {new:?}")
    });
    let hints = changes(&old.hints, &new.hints).map(|(place, old, new)| {
        let [old, new] = [old, new].map(|hints| hints.join("; "));
        format!("{place}: **hint changed**: {old} became {new}")
    });
    checks.chain(hints).collect()
}

fn changes<'a, T: PartialEq>(
    old: &'a BTreeMap<String, Vec<T>>,
    new: &'a BTreeMap<String, Vec<T>>,
) -> impl Iterator<Item = (&'a String, &'a [T], &'a [T])> {
    let places: BTreeSet<&String> = old.keys().chain(new.keys()).collect();
    places.into_iter().filter_map(move |place| {
        let [old, new] = [old, new].map(|it| it.get(place).map_or(&[][..], Vec::as_slice));
        (old != new).then_some((place, old, new))
    })
}

/// Prints what is the same on every machine: each input's counts of verdicts, facts and steps.
pub fn counts(loophead: &Loophead, inputs: &[Input]) -> Result<()> {
    let verdicts = ["proved", "unreachable", "assumed", "warning", "error"];
    println!("| input | {} | hints | steps |", verdicts.join(" | "));
    println!("{}|", "|---".repeat(verdicts.len() + 3));
    for input in inputs {
        let record = Record::of(loophead, input)?;
        let counts = verdicts.map(|verdict| record.count(&[verdict]).to_string());
        let hints = record.hints.values().flatten();
        let hints = hints.filter(|hint| !hint.ends_with("{} []")).count();
        let steps: u64 = record.phases.values().map(|cost| cost.steps).sum();
        println!(
            "| {} | {} | {hints} | {steps} |",
            input.name(),
            counts.join(" | ")
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn record(verdicts: [&str; 3], hint: &str) -> Record {
        let check = |verdict: &str| {
            vec![Check {
                verdict: verdict.to_owned(),
                message: String::new(),
            }]
        };
        let places = ["a", "b", "c"].map(String::from);
        Record {
            checks: places.into_iter().zip(verdicts.map(check)).collect(),
            hints: [("d".to_owned(), vec![hint.to_owned()])].into(),
            ..Record::default()
        }
    }

    #[test]
    fn each_kind_of_loss_is_named() {
        let old = record(["proved", "error", "assumed"], "i ≤ 9");
        assert!(compare(&old, &old).is_empty());
        let found = compare(&old, &record(["assumed", "warning", "proved"], "i ≤ 10"));
        let expected = [
            "a: **proof lost",
            "b: **alarm lost",
            "c: proof gained",
            "d: **hint",
        ];
        assert_eq!(found.len(), expected.len());
        for (found, expected) in found.iter().zip(expected) {
            assert!(found.starts_with(expected), "{found}");
        }
    }
}
