//! Each strategy and domain on real code, against `standard` with `intervals`.

use serde_json::Value;

use crate::report::{Report, STRATEGIES, is_safe, list};
use crate::{Input, Loophead, Result};

fn loops(reports: &[Report]) -> impl Iterator<Item = &Value> {
    reports
        .iter()
        .flat_map(Report::functions)
        .flat_map(|function| list(function, "loops"))
}

/// Whether a loop has a tighter bound than in the baseline, or a relation more.
fn is_improved(facts: &Value, baseline: &Value) -> bool {
    let is_tighter = |(name, bounds): (&String, &Value)| {
        [(0, 1.0), (1, -1.0)].into_iter().any(|(side, sign)| {
            let theirs = baseline["bounds"][name][side].as_f64();
            bounds[side]
                .as_f64()
                .is_some_and(|ours| theirs.is_none_or(|theirs| ours * sign > theirs * sign))
        })
    };
    let has_tighter_bound = facts["bounds"]
        .as_object()
        .is_some_and(|bounds| bounds.iter().any(is_tighter));
    has_tighter_bound || list(facts, "relations").count() > list(baseline, "relations").count()
}

pub fn measure(loophead: &Loophead, inputs: &[Input]) -> Result<()> {
    let run = |strategy: &str, domain: &str| -> Result<Vec<Report>> {
        let options = ["--jobs", "1", "--strategy", strategy, "--domain", domain];
        inputs
            .iter()
            .map(|input| loophead.check(input, &options))
            .collect()
    };
    let cpu = |reports: &[Report]| reports.iter().map(|report| report.run.cpu).sum::<f64>();
    let baseline = run("standard", "intervals")?;
    let functions = baseline.iter().flat_map(Report::functions).count();
    let checks = baseline.iter().flat_map(Report::checks).count();
    println!(
        "{functions} functions, {} loops, {checks} checks\n",
        loops(&baseline).count()
    );
    println!(
        "| strategy | domain | loop heads improved | checks proved | iterations | over budget | CPU time | against the first |"
    );
    println!("|---|---|---|---|---|---|---|---|");
    let named = STRATEGIES.map(|strategy| {
        (
            strategy,
            if strategy == "auto" {
                "auto"
            } else {
                "intervals"
            },
        )
    });
    for (strategy, domain) in named
        .into_iter()
        .chain([("standard", "octagons"), ("standard", "polyhedra")])
    {
        let own;
        let reports = if (strategy, domain) == ("standard", "intervals") {
            &baseline
        } else {
            own = run(strategy, domain)?;
            &own
        };
        let improved = loops(reports)
            .zip(loops(&baseline))
            .filter(|(facts, baseline)| is_improved(facts, baseline))
            .count();
        let proved: usize = reports.iter().map(|report| report.count(is_safe)).sum();
        let functions = || reports.iter().flat_map(Report::functions);
        let iterations: u64 = functions()
            .filter_map(|function| function["iterations"].as_u64())
            .sum();
        let unfinished = functions().filter(|function| function["status"] != "analysed");
        let unfinished = unfinished.count() + reports.iter().map(Report::limits_met).sum::<usize>();
        let (time, ratio) = (cpu(reports), cpu(reports) / cpu(&baseline));
        println!(
            "| `{strategy}` | `{domain}` | {improved} | {proved} | {iterations} | {unfinished} | {time:.2} s | {ratio:.1} |"
        );
    }
    Ok(())
}
