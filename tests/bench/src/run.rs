//! Runs a program, and measures it.

use std::io::{Read, Seek};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

use crate::Result;

pub struct Run {
    pub output: String,
    pub errors: String,
    /// In seconds, the program's own children included.
    pub cpu: f64,
    pub wall: f64,
    pub megabytes: f64,
}

/// Puts the platform's folder for caches in `folder`, on every system.
pub fn with_caches<'a>(command: &'a mut Command, folder: &Path) -> &'a mut Command {
    command.envs(["XDG_CACHE_HOME", "HOME", "LOCALAPPDATA"].map(|name| (name, folder)))
}

/// The program starts with empty caches.
pub fn run(command: &mut Command) -> Result<Run> {
    let caches = tempfile::tempdir()?;
    with_caches(command, caches.path());
    let mut files = [tempfile::tempfile()?, tempfile::tempfile()?];
    command
        .stdin(Stdio::null())
        .stdout(files[0].try_clone()?)
        .stderr(files[1].try_clone()?);
    let start = Instant::now();
    let child = command
        .spawn()
        .map_err(|error| format!("{}: {error}", command.get_program().display()))?;
    let usage = child.wait4()?.rusage;
    let wall = start.elapsed().as_secs_f64();
    let [output, errors] = files.each_mut().map(|file| -> Result<String> {
        let mut bytes = Vec::new();
        file.rewind()?;
        file.read_to_end(&mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    });
    let cpu = (usage.utime + usage.stime).as_secs_f64();
    Ok(Run {
        output: output?,
        errors: errors?,
        cpu,
        wall,
        megabytes: usage.maxrss as f64 / 1e6,
    })
}

pub fn is_installed(program: &str) -> bool {
    let found = run(Command::new(program).arg("--version")).is_ok();
    if !found {
        eprintln!("{program} is not installed, so it is left out");
    }
    found
}

/// The value below which this share of the values lie.
pub fn percentile(values: &[f64], share: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let index = (sorted.len().saturating_sub(1) as f64 * share).round() as usize;
    sorted.get(index).copied().unwrap_or(f64::NAN)
}

pub fn median(values: &[f64]) -> f64 {
    percentile(values, 0.5)
}
