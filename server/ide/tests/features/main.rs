//! Each editor feature on a short C text.

mod actions;
mod comparison;
mod completion;
mod diagnostics;
mod hints;
mod hover;
mod manual;

use std::io;
use std::path::Path;

use loophead_ide::{Bytes, FileResults, FunctionResults};
use loophead_ide::{Detail, Document, Finished, Host, Progress};
use loophead_preprocess::{Files, Source};
use loophead_project::settings::{Choice, Settings};

const FILL: &str = "\
int a[10];
void fill(void) {
    for (int i = 0; i < 10; i++)
        a[i] = 0;
}
";

/// Keeps a `loophead.toml` above the checkout out of the tests.
struct NoSettings;

impl Files for NoSettings {
    fn read(&self, path: &Path) -> io::Result<Source> {
        match path.ends_with("loophead.toml") {
            true => Err(io::ErrorKind::NotFound.into()),
            false => loophead_preprocess::Disk.read(path),
        }
    }
}

struct Editor {
    host: Host,
    document: Document,
    results: FileResults,
}

impl Editor {
    fn open(text: &str) -> Editor {
        Editor::switched(text, &Choice::default())
    }

    fn switched(text: &str, switch: &Choice) -> Editor {
        let host = Host::new(Some(1)).unwrap();
        let (path, settings) = (Path::new("test.c"), Settings::default());
        let document = host
            .open(path, Source::new(text), &settings, &NoSettings, None)
            .unwrap();
        let progress = Progress {
            switches: &|_| switch.clone(),
            detail: Detail::Editor,
            ..Progress::default()
        };
        let results = host.install(|| {
            host.analyse(&document, &progress)
                .unwrap()
                .worded(Finished::in_full)
        });
        Editor {
            host,
            document,
            results,
        }
    }

    fn function(&self) -> &FunctionResults {
        self.results.functions.last().unwrap()
    }

    /// A cursor at the start of `code`.
    fn cursor(&self, code: &str) -> Bytes {
        let start = self.document.text().find(code).unwrap();
        start..start
    }
}
