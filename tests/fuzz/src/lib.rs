//! Internal: reads any bytes as settings and as C. A panic, a hang or a growing heap is a fault.

use std::io;
use std::path::Path;
use std::sync::{Arc, LazyLock};

use loophead_c::{Files, Options, Preprocessor, Source, Unit};
use loophead_memory::{Environment, lower};
use loophead_mir::{InitialValue, Mir, UnitId};
use loophead_project::settings::{Comments, ProjectFile};

/// As on the analyser's threads.
const STACK_BYTES: usize = 64 << 20;
const MAIN: &str = "/project/main.c";

static PREPROCESSOR: LazyLock<Preprocessor> = LazyLock::new(Preprocessor::default);
static OPTIONS: LazyLock<Arc<Options>> = LazyLock::new(Arc::default);

/// The input is both the main file and `loophead.toml`. No `#include` reaches the disk.
struct Project(Source);

impl Files for Project {
    fn read(&self, path: &Path) -> io::Result<Source> {
        match path.ends_with("main.c") || path.ends_with(ProjectFile::NAME) {
            true => Ok(self.0.clone()),
            false => Err(io::ErrorKind::NotFound.into()),
        }
    }
}

struct NoOtherFunctions;

impl Environment for NoOtherFunctions {}

/// Returns how many functions were lowered.
pub fn read_every_way(bytes: &[u8]) -> usize {
    let project = Project(Source::decode(bytes));
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
        let reader = builder.spawn_scoped(scope, || {
            read_as_settings(&project);
            read_as_c(&project)
        });
        let outcome = reader.expect("a thread starts").join();
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn read_as_settings(project: &Project) {
    let text = project.0.text();
    let mut mistakes = Comments::scan(text).mistakes().to_vec();
    match ProjectFile::nearest(Path::new(MAIN), project) {
        Ok(file) => _ = file.map(|file| file.excludes(Path::new(MAIN))),
        Err(error) => mistakes.push(error.mistake),
    }
    for mistake in mistakes {
        assert!(text.get(mistake.range.clone()).is_some(), "{mistake:?}");
    }
}

/// Opens the text without one of its characters, and then types that.
fn read_as_c(project: &Project) -> usize {
    let mut earlier = project.0.text().to_owned();
    let middle = earlier.floor_char_boundary(earlier.len() / 2);
    if middle < earlier.len() {
        earlier.remove(middle);
    }
    let earlier = Source::new(earlier);
    let unit = Unit::parse(&PREPROCESSOR, Path::new(MAIN), earlier, &OPTIONS, project);
    let unit = unit.update(&PREPROCESSOR, project.0.clone(), project);
    for global in unit.globals().iter().filter(|global| global.defined) {
        InitialValue::of(&unit, UnitId(0), global, &[]);
    }
    let functions = unit.functions().iter();
    let own = functions.filter(|it| it.defined && unit.in_main_file(it.item));
    let lowered = own.filter_map(|function| {
        let (mir, gaps) = Mir::of(&unit, UnitId(0), function, &unit.body(function.id)?)?;
        for site in &lower(&mir, &NoOtherFunctions).sites {
            unit.source_text(function.item, gaps.unfold(site.span));
        }
        Some(())
    });
    lowered.count()
}
