//! The server in a whole project, beside a build that indexes nothing.

use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

use crate::client::Client;
use crate::editing::{TYPED, lines_to_type_in, milliseconds};
use crate::ratios::Ratio;
use crate::run::{median, percentile, with_caches};
use crate::{Input, Loophead, Result};

const KEY_INTERVAL: Duration = Duration::from_millis(20);
const OPEN_FILES: usize = 100;
/// How long a server is given to notice that files are closed.
const REST: Duration = Duration::from_secs(15);

struct Session {
    first_diagnostics: f64,
    edits: Vec<f64>,
    /// How many of the edits were made before the index was ready.
    early_edits: usize,
    megabytes_after_closing: f64,
}

struct Scene<'a> {
    root: &'a Path,
    project: Input,
    file: Input,
    lines: Vec<usize>,
}

impl Scene<'_> {
    /// Starts with an empty cache, and types while the project is indexed, if the server does that.
    fn play(&self, loophead: &Loophead, indexes: bool) -> Result<Session> {
        let (mut server, caches) = (Command::new(&loophead.0), tempfile::tempdir()?);
        let server = with_caches(&mut server, caches.path()).arg("lsp");
        let mut client = Client::start(server, &self.file.files[0], Some(self.root))?;
        let opened = Instant::now();
        client.open(&self.file.text()?)?;
        client.await_diagnostics()?;
        let first_diagnostics = milliseconds(opened);
        let (mut edits, mut early_edits) = (Vec::new(), 0);
        for &line in &self.lines {
            for column in 0..TYPED.len() {
                std::thread::sleep(KEY_INTERVAL);
                let start = Instant::now();
                client.edit(line, column..column, &TYPED[column..=column])?;
                client.await_diagnostics()?;
                edits.push(milliseconds(start));
                early_edits += usize::from(!client.has_indexed());
            }
        }
        client.close()?;
        if indexes {
            client.await_index()?;
        }
        for file in self.project.each_file().take(OPEN_FILES) {
            client.turn_to(&file.files[0]);
            client.open(&file.text()?)?;
            client.await_diagnostics()?;
        }
        for file in self.project.files.iter().take(OPEN_FILES) {
            client.turn_to(file);
            client.close()?;
        }
        // The requests keep the server's output flowing.
        let closed = Instant::now();
        while closed.elapsed() < REST {
            std::thread::sleep(Duration::from_millis(100));
            client.hover(0)?;
        }
        Ok(Session {
            first_diagnostics,
            edits,
            early_edits,
            megabytes_after_closing: client.megabytes()?,
        })
    }
}

pub fn measure(builds: [&Loophead; 2], root: &Path, file: &Path) -> Result<Vec<Ratio>> {
    let (root, file) = (root.canonicalize()?, Input::file(&file.canonicalize()?));
    let scene = Scene {
        root: &root,
        project: Input::listed_in(&root)?,
        lines: lines_to_type_in(&file, &builds[1].check(&file, &[])?)?,
        file,
    };
    let (ours, theirs) = (scene.play(builds[0], true)?, scene.play(builds[1], false)?);
    let ratio = |work: &str, of: fn(&Session) -> f64, unit, target| {
        let work = format!("{}: {work}", scene.file.name());
        Ratio::new(work, (of(&ours), of(&theirs)), unit, target)
    };
    let early = format!(
        "{} of {} edits while indexing",
        ours.early_edits,
        ours.edits.len()
    );
    Ok(vec![
        ratio("first diagnostics", |it| it.first_diagnostics, "ms", 1.25),
        ratio("median edit", |it| median(&it.edits), "ms", 1.25).noting(early),
        ratio(
            "95th percentile",
            |it| percentile(&it.edits, 0.95),
            "ms",
            1.25,
        ),
        ratio(
            "memory after the project's files are opened and closed",
            |it| it.megabytes_after_closing,
            "MB",
            0.25,
        ),
    ])
}
