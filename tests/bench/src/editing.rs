//! Typing in a file, key by key and through broken states, in Loophead and in clangd.

use std::process::Command;
use std::time::{Duration, Instant};

use serde_json::json;

use crate::client::Client;
use crate::ratios::Ratio;
use crate::report::{Report, list};
use crate::run::{is_installed, median, percentile, with_caches};
use crate::{Input, Loophead, Result};

pub const TYPED: &str = "{ int t[8]; for (int k = 0; k < 8; k++) t[k] = k; }";
/// A server that is this slow over one line gets no more of it.
const LONGEST_TYPING: Duration = Duration::from_secs(20);

struct Session {
    first_hints: f64,
    first_diagnostics: f64,
    edits: Vec<f64>,
    hovers: Vec<f64>,
    megabytes: f64,
}

/// A copy of a file, with a compilation database, and lines to type at the start of.
struct Scene {
    _folder: tempfile::TempDir,
    input: Input,
    text: String,
    lines: Vec<usize>,
    verdicts: String,
}

impl Scene {
    fn new(loophead: &Loophead, original: &Input) -> Result<Scene> {
        let (folder, text) = (tempfile::tempdir()?, original.text()?);
        let input = original.copied(folder.path(), &text)?;
        let arguments: Vec<&str> = ["cc", "-xc"]
            .into_iter()
            .chain(input.flags.iter().map(String::as_str))
            .chain(input.files[0].to_str())
            .collect();
        let database =
            json!([{"directory": folder.path(), "file": input.files[0], "arguments": arguments}]);
        std::fs::write(
            folder.path().join("compile_commands.json"),
            database.to_string(),
        )?;

        let report = loophead.check(original, &[])?;
        let lines = lines_to_type_in(original, &report)?;
        Ok(Scene {
            _folder: folder,
            input,
            text,
            lines,
            verdicts: report.verdicts(),
        })
    }

    fn play(&self, server: &mut Command) -> Result<(Session, Client)> {
        let mut client = Client::start(server, &self.input.files[0], None)?;
        let opened = Instant::now();
        client.open(&self.text)?;
        client.hints(self.lines[0])?;
        let first_hints = milliseconds(opened);
        client.await_diagnostics()?;
        let first_diagnostics = milliseconds(opened);
        let (mut edits, mut hovers) = (Vec::new(), Vec::new());
        for &line in &self.lines {
            let (began, mut typed) = (Instant::now(), 0);
            for column in (0..TYPED.len()).take_while(|_| began.elapsed() < LONGEST_TYPING) {
                typed += 1;
                let start = Instant::now();
                client.edit(line, column..column, &TYPED[column..=column])?;
                client.await_diagnostics()?;
                edits.push(milliseconds(start));
            }
            let start = Instant::now();
            client.edit(line, 0..typed, "")?;
            client.hover(line)?;
            hovers.push(milliseconds(start));
            client.await_diagnostics()?;
        }
        let megabytes = client.megabytes()?;
        Ok((
            Session {
                first_hints,
                first_diagnostics,
                edits,
                hovers,
                megabytes,
            },
            client,
        ))
    }

    /// The memory after a tenth of the edits, and after all. Each one gives a text not seen before.
    fn memory_over(&self, client: &mut Client, edits: usize) -> Result<(f64, f64)> {
        let (mut early, mut length) = (0.0, 0);
        for count in 0..edits {
            let text = format!("{{ int v{count} = {count}; }}");
            client.edit(self.lines[0], 0..length, &text)?;
            client.await_diagnostics()?;
            length = text.len();
            if count == edits / 10 {
                early = client.megabytes()?;
            }
        }
        Ok((client.megabytes()?, early))
    }
}

/// Inside loops whose bodies start on the next line, a quarter of the file apart.
pub fn lines_to_type_in(input: &Input, report: &Report) -> Result<Vec<usize>> {
    let text = input.text()?;
    let source: Vec<&str> = text.lines().collect();
    let loops = report
        .functions()
        .flat_map(|function| list(function, "loops"))
        .filter_map(|it| it["line"].as_u64());
    let bodies: Vec<usize> = loops
        .map(|line| line as usize)
        .filter(|line| source[line - 1].trim_end().ends_with('{'))
        .collect();
    let lines: Vec<usize> = (1..4)
        .filter_map(|quarter| bodies.get(bodies.len() * quarter / 4).copied())
        .collect();
    match lines.is_empty() {
        true => Err(format!("{} has no loop to type in", input.name()).into()),
        false => Ok(lines),
    }
}

pub fn milliseconds(since: Instant) -> f64 {
    since.elapsed().as_secs_f64() * 1e3
}

pub fn measure(loophead: &Loophead, inputs: &[Input], edits: usize) -> Result<Vec<Ratio>> {
    let has_clangd = !inputs.is_empty() && is_installed("clangd");
    let mut ratios = Vec::new();
    let mut first: Option<(String, f64)> = None;
    for input in inputs {
        let (name, scene) = (input.name(), Scene::new(loophead, input)?);
        let (mut server, caches) = (Command::new(&loophead.0), tempfile::tempdir()?);
        let (ours, mut client) = scene.play(with_caches(&mut server, caches.path()).arg("lsp"))?;
        let typical = median(&ours.edits);
        let mut add = |work: &str, values, unit, target| {
            ratios.push(Ratio::new(format!("{name}: {work}"), values, unit, target))
        };
        match &first {
            Some((other, theirs)) => add(
                &format!("median edit, against {other}"),
                (typical, *theirs),
                "ms",
                3.0,
            ),
            None if edits > 0 => add(
                &format!("memory after {edits} edits, against a tenth"),
                scene.memory_over(&mut client, edits)?,
                "MB",
                1.1,
            ),
            None => {}
        }
        first.get_or_insert((name.clone(), typical));
        drop(client);
        if has_clangd {
            let (theirs, _) = scene.play(&mut Command::new("clangd"))?;
            let their_typical = median(&theirs.edits);
            add(
                "median edit, against clangd",
                (typical, their_typical),
                "ms",
                0.2,
            );
            add(
                "95th percentile, against clangd's median",
                (percentile(&ours.edits, 0.95), their_typical),
                "ms",
                1.0,
            );
            add(
                "hover after an edit, against clangd",
                (median(&ours.hovers), median(&theirs.hovers)),
                "ms",
                1.0,
            );
            add(
                "first hints, against clangd's diagnostics",
                (ours.first_hints, theirs.first_diagnostics),
                "ms",
                1.0,
            );
            add(
                "memory, against clangd",
                (ours.megabytes, theirs.megabytes),
                "MB",
                1.0,
            );
        }
        if let Some(last) = ratios.last_mut() {
            last.note = scene.verdicts;
        }
    }
    Ok(ratios)
}
