//! `loophead check` beside compilers and other analysers.

use std::process::Command;

use crate::ratios::Ratio;
use crate::report::is_safe;
use crate::run::{Run, is_installed, median, run};
use crate::{Input, Loophead, Result};

const EVA_SECONDS: &str = "60";

pub fn project(loophead: &Loophead, project: &Input) -> Result<Vec<Ratio>> {
    let (name, scratch) = (project.name(), tempfile::tempdir()?);
    let (mut cpu, mut one_core, mut two_cores, mut verdicts) =
        (Vec::new(), Vec::new(), Vec::new(), String::new());
    for _ in 0..3 {
        let alone = loophead.check(project, &["--jobs", "1"])?;
        cpu.push(alone.run.cpu);
        one_core.push(alone.run.wall);
        two_cores.push(loophead.check(project, &["--jobs", "2"])?.run.wall);
        verdicts = alone.verdicts();
    }
    let parallel = Ratio::new(
        format!("{name}: two cores, against one"),
        (median(&two_cores), median(&one_core)),
        "s",
        1.0 / 1.7,
    );
    let mut ratios = vec![parallel.noting(verdicts)];
    for (program, options, target) in [
        ("gcc", ["-O2", "-c"], 1.0),
        ("clang", ["--analyze", "-c"], 0.05),
    ] {
        if is_installed(program) {
            let mut command = Command::new(program);
            let theirs = run(command
                .current_dir(&scratch)
                .arg("-xc")
                .args(options)
                .args(&project.flags)
                .args(&project.files))?;
            let work = format!("{name}: CPU time, against `{program} {}`", options[0]);
            ratios.push(Ratio::new(work, (median(&cpu), theirs.cpu), "s", target));
        }
    }
    Ok(ratios)
}

pub fn eva(input: &Input, options: &[&str]) -> Result<Run> {
    let flags = shlex::try_join(input.flags.iter().map(String::as_str))?.replace(',', "\\,");
    let mut command = Command::new("timeout");
    run(command
        .args([
            EVA_SECONDS,
            "frama-c",
            "-eva",
            &format!("-cpp-extra-args={flags}"),
        ])
        .args(options)
        .args(&input.files))
}

/// The lines at which Eva could not prove an access, or `None` if it did not finish.
fn lines_with_access_alarms(eva: &Run) -> Option<usize> {
    let alarms = eva.output.split("[eva:alarm] ").skip(1).filter(|alarm| {
        alarm
            .lines()
            .take(2)
            .any(|line| line.contains("out of bounds"))
    });
    let lines: std::collections::BTreeSet<&str> = alarms
        .filter_map(|alarm| alarm.split_whitespace().next())
        .collect();
    eva.output
        .contains("ANALYSIS SUMMARY")
        .then_some(lines.len())
}

pub fn closed_programs(loophead: &Loophead, programs: &[Input]) -> Result<Option<Ratio>> {
    if programs.is_empty() || !is_installed("frama-c") {
        return Ok(None);
    }
    println!(
        "| program | lines with an unproved access | Eva's, at precision 3 | CPU time | Eva's, by default |\n|---|---|---|---|---|"
    );
    let mut total = (0.0, 0.0);
    for program in programs {
        let ours = loophead.check(program, &["--whole-program"])?;
        let unproved = ours.functions().map(|function| {
            let open = crate::report::list(function, "checks")
                .filter(|check| check["kind"] == "bounds" && !is_safe(check));
            open.filter_map(|check| check["line"].as_u64())
                .collect::<std::collections::BTreeSet<_>>()
                .len()
        });
        let (default, precise) = (eva(program, &[])?, eva(program, &["-eva-precision", "3"])?);
        let theirs = lines_with_access_alarms(&precise)
            .map_or("no result".to_owned(), |count| count.to_string());
        println!(
            "| {} | {} | {theirs} | {:.2} s | {:.2} s |",
            program.name(),
            unproved.sum::<usize>(),
            ours.run.cpu,
            default.cpu
        );
        total = (total.0 + ours.run.cpu, total.1 + default.cpu);
    }
    println!();
    Ok(Some(Ratio::new(
        "`--whole-program`: CPU time, against Eva",
        total,
        "s",
        0.1,
    )))
}
