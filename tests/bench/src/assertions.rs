//! A folder of programs with assertions.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::batch::eva;
use crate::report::{STRATEGIES, is_safe, list};
use crate::run::{is_installed, median};
use crate::{Input, Loophead, Result};

/// Gives Eva the meaning of the names that such programs use without declaring them.
const EVA_PRELUDE: &str = "
/*@ requires c != 0; assigns \\nothing; */ void check_holds(int c);
/*@ assigns \\result \\from \\nothing; */ int unknown(void);
#define assert(c) check_holds(!!(c))
#define assume(c) do { if (!(c)) for (;;); } while (0)
";

/// Such programs are written for mathematical integers, so overflow may be a proof's only condition.
fn holds_without_overflow(check: &Value) -> bool {
    let is_conditional = check["verdict"] == "assumed" && list(check, "given").next().is_some();
    is_safe(check) || (is_conditional && list(check, "given").all(|it| it["kind"] == "overflow"))
}

fn print_row(
    method: &str,
    programs: &[PathBuf],
    mut prove: impl FnMut(&Input) -> Result<(bool, f64)>,
) -> Result<()> {
    let outcomes: Vec<(bool, f64)> = programs
        .iter()
        .map(|path| prove(&Input::file(path)))
        .collect::<Result<_>>()?;
    let times: Vec<f64> = outcomes.iter().map(|outcome| outcome.1).collect();
    let left = programs
        .iter()
        .zip(&outcomes)
        .filter(|(_, outcome)| !outcome.0);
    let left: Vec<_> = left
        .filter_map(|(path, _)| path.file_stem()?.to_str())
        .collect();
    let names = if left.len() <= 20 {
        left.join(", ")
    } else {
        String::new()
    };
    let (proved, typical, total) = (
        programs.len() - left.len(),
        median(&times) * 1e3,
        times.iter().sum::<f64>(),
    );
    println!("| {method} | {proved} | {typical:.0} ms | {total:.1} s | {names} |");
    Ok(())
}

pub fn measure(loophead: &Loophead, folder: &Path) -> Result<()> {
    let entries =
        std::fs::read_dir(folder).map_err(|error| format!("{}: {error}", folder.display()))?;
    let mut programs: Vec<PathBuf> = entries
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<_>>()?;
    programs.retain(|path| path.extension().is_some_and(|extension| extension == "c"));
    programs.sort_by_key(|path| (path.as_os_str().len(), path.clone()));
    println!(
        "| method | proved, of {} | median CPU time | in all | not proved, if few |\n|---|---|---|---|---|",
        programs.len()
    );
    for strategy in STRATEGIES {
        print_row(&format!("`{strategy}`"), &programs, |input| {
            let report = loophead.check(input, &["--strategy", strategy])?;
            let assertions: Vec<_> = report
                .checks()
                .filter(|check| check["kind"] == "assert")
                .collect();
            Ok((
                !assertions.is_empty() && assertions.into_iter().all(holds_without_overflow),
                report.run.cpu,
            ))
        })?;
    }
    if is_installed("frama-c") {
        let prelude = tempfile::Builder::new().suffix(".h").tempfile()?;
        std::fs::write(&prelude, EVA_PRELUDE)?;
        // As for Loophead, an uninitialised variable holds any value, and an overflow ends the execution.
        print_row("Frama-C Eva", &programs, |input| {
            let input = Input {
                flags: vec![format!("-include{}", prelude.path().display())],
                ..input.clone()
            };
            let run = eva(&input, &["-eva-initialized-locals"])?;
            let is_open = run.output.contains("got status unknown")
                || run.output.contains("got status invalid");
            Ok((run.output.contains("ANALYSIS SUMMARY") && !is_open, run.cpu))
        })?;
    }
    Ok(())
}
