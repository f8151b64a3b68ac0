//! Tests the analysis on a program that exists already.

use std::fs;
use std::path::{Path, PathBuf};

use loophead_c::Disk;

use crate::compiler::{gcc, temporary_folder, write_file};
use crate::oracle::Instrumented;
use crate::{Oracle, Setting, Tally};

pub struct RealProgram {
    /// One of them defines `main`.
    pub files: Vec<PathBuf>,
    pub arguments: Vec<String>,
    pub setting: Setting,
    /// The run ends after so many loop tests, checks and hovers.
    pub most_steps: Option<u64>,
}

impl RealProgram {
    /// Runs the program once, and describes each violation.
    pub fn examine(&self, oracle: &Oracle, tally: &mut Tally) -> Result<Vec<String>, String> {
        let folder = temporary_folder()?;
        let expand = |(index, file): (usize, &PathBuf)| {
            let home = folder.path().join(index.to_string());
            fs::create_dir(&home).map_err(|error| format!("cannot make a folder: {error}"))?;
            let expanded = gcc(|command| command.arg("-E").args(&self.setting.flags).arg(file))?;
            Ok((home.join("main.c"), set_headers_aside(&expanded, &home)?))
        };
        let copies = self.files.iter().enumerate().map(expand);
        let copies = copies.collect::<Result<Vec<_>, String>>()?;
        let files: Vec<(&Path, &str)> = copies.iter().map(|it| (&*it.0, &*it.1)).collect();
        let mut instrumented = Instrumented::default();
        oracle.instrument(&files, &Disk, &self.setting, &mut instrumented)?;
        let report = oracle.execute(instrumented, &self.setting.flags, |program| {
            program.args(&self.arguments);
            program.envs(
                self.most_steps
                    .map(|it| ("LOOPHEAD_ORACLE_STEPS", it.to_string())),
            );
        })?;
        tally.absorb(&report.tally);
        let violations = report.violations.iter();
        let described = violations.map(|(file, violation)| {
            let (name, text) = (self.files[*file].display(), files[*file].1);
            format!("{name}: {}", violation.describe(text))
        });
        Ok(described.collect())
    }
}

/// The main file's part of what `gcc -E` prints, each line where it was. The rest goes into headers
/// in `home`, since the analysis treats what a header declares as shared with other files.
fn set_headers_aside(expanded: &str, home: &Path) -> Result<String, String> {
    let mut lines: Vec<String> = Vec::new();
    let (mut header, mut depth, mut number) = (String::new(), 0, 0);
    let mut put = |number: usize, text: &str| {
        lines.resize(lines.len().max(number), String::new());
        lines[number - 1] += text;
    };
    for line in expanded.lines() {
        match line_marker(line) {
            Some((next, change)) => {
                depth += change;
                if depth == 0 && !header.trim().is_empty() {
                    let name = home.join(format!("line{next}.h"));
                    let name = write_file(name, &std::mem::take(&mut header))?;
                    put(next.max(2) - 1, &format!("#include \"{}\"", name.display()));
                }
                number = next;
            }
            None if depth > 0 => header += &format!("{line}\n"),
            None => {
                put(number.max(1), &format!("{line} "));
                number += 1;
            }
        }
    }
    Ok(lines.join("\n") + "\n")
}

/// From `# 12 "file" 1`: the next line's number, and the change in the depth of inclusion.
fn line_marker(line: &str) -> Option<(usize, i32)> {
    let (number, rest) = line.strip_prefix("# ")?.split_once(' ')?;
    let change = match rest.rsplit_once('"')?.1.split_whitespace().next() {
        Some("1") => 1,
        Some("2") => -1,
        _ => 0,
    };
    Some((number.parse().ok()?, change))
}
