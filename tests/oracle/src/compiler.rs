//! Builds and runs instrumented programs with gcc.

use std::collections::BTreeMap;
use std::fs;
use std::io::BufReader;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::{Mutex, PoisonError};

use tempfile::TempDir;

use crate::formula::Value;
use crate::trace::{self, Record};

/// Declares what an instrumented program calls.
pub const RUNTIME_HEADER: &str = include_str!("../runtime/trace.h");
const HEADERS: [(&str, &str); 2] = [
    ("trace.h", RUNTIME_HEADER),
    ("runtime.h", include_str!("../runtime/runtime.h")),
];
const RUNTIME: [(&str, &str); 8] = [
    ("trace.c", include_str!("../runtime/trace.c")),
    ("objects.c", include_str!("../runtime/objects.c")),
    ("handovers.c", include_str!("../runtime/handovers.c")),
    ("contracts.c", include_str!("../runtime/contracts.c")),
    ("numbers.c", include_str!("../runtime/numbers.c")),
    ("library.c", include_str!("../runtime/library.c")),
    ("scan.c", include_str!("../runtime/scan.c")),
    ("world.c", include_str!("../runtime/world.c")),
];

/// Gaps between objects and marks on those that are gone, but no checks of the compiler's own on
/// them. Undefined arithmetic that the instrumented program does not do by itself traps.
const PROGRAM_FLAGS: &str = "-O0 -w -pipe -fno-pie -no-pie -fno-builtin -fno-asynchronous-unwind-tables \
    -fsanitize=address,signed-integer-overflow,shift,float-cast-overflow,vla-bound \
    -fsanitize-undefined-trap-on-error -ftrack-macro-expansion=0 \
    --param=asan-instrument-reads=0 --param=asan-instrument-writes=0";

/// A gap follows each object, so these put one before the first object of each section.
const FIRST_OBJECTS: &str =
    "static char lh_data[1] = {1}, lh_zero[1]; static const char lh_constant[1] = {1};\n";

pub(crate) struct Compiler {
    folder: TempDir,
    /// The compiled runtime, by whether it is for `-m32`.
    runtimes: Mutex<BTreeMap<bool, PathBuf>>,
}

pub(crate) fn write_file(path: PathBuf, text: &str) -> Result<PathBuf, String> {
    fs::write(&path, text).map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    Ok(path)
}

pub(crate) fn temporary_folder() -> Result<TempDir, String> {
    TempDir::new().map_err(|error| format!("cannot make a temporary folder: {error}"))
}

/// What gcc prints, or else its complaints.
pub(crate) fn gcc(configure: impl FnOnce(&mut Command) -> &mut Command) -> Result<String, String> {
    let output = configure(&mut Command::new("gcc")).output();
    let output = output.map_err(|error| format!("cannot run gcc: {error}"))?;
    let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
    match output.status.success() {
        true => Ok(text(&output.stdout)),
        false => Err(format!("gcc failed:\n{}", text(&output.stderr))),
    }
}

impl Compiler {
    pub fn new() -> Result<Compiler, String> {
        let folder = temporary_folder()?;
        for (name, text) in RUNTIME.into_iter().chain(HEADERS) {
            write_file(folder.path().join(name), text)?;
        }
        let runtimes = Mutex::default();
        Ok(Compiler { folder, runtimes })
    }

    fn runtime(&self, flags: &[String]) -> Result<PathBuf, String> {
        let is_narrow = flags.iter().any(|flag| flag == "-m32");
        let mut runtimes = self.runtimes.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(object) = runtimes.get(&is_narrow) {
            return Ok(object.clone());
        }
        let object = self.folder.path().join(format!("{}.o", runtimes.len()));
        gcc(|command| {
            command.current_dir(self.folder.path());
            command.args(is_narrow.then_some("-m32"));
            command.args(["-O1", "-fno-pie", "-r", "-nostdlib", "-o"]);
            command.arg(&object).args(RUNTIME.map(|file| file.0))
        })?;
        runtimes.insert(is_narrow, object.clone());
        Ok(object)
    }

    /// Links the texts, each as a file of its own, into a program in `folder`.
    pub fn build(
        &self,
        texts: &[String],
        flags: &[String],
        folder: &Path,
    ) -> Result<Command, String> {
        let write = |(index, text)| {
            let text = format!("{FIRST_OBJECTS}{text}");
            write_file(folder.join(format!("program{index}.c")), &text)
        };
        let files = texts.iter().enumerate().map(write);
        let files = files.collect::<Result<Vec<_>, _>>()?;
        let (runtime, program) = (self.runtime(flags)?, folder.join("program"));
        gcc(|command| {
            command.args(PROGRAM_FLAGS.split_whitespace()).args(flags);
            command
                .arg("-include")
                .arg(self.folder.path().join(HEADERS[0].0));
            command.args(files).arg(runtime);
            command.args(["-lm", "-o"]).arg(&program)
        })?;
        Ok(Command::new(program))
    }
}

/// Runs an instrumented program, and calls `hear` with each record of its trace.
pub(crate) fn run(
    program: &mut Command,
    hear: impl FnMut(Record, usize, &[Value]),
) -> Result<(), String> {
    let failed = |error| format!("cannot run the instrumented program: {error}");
    let mut child = program.stdout(Stdio::piped()).spawn().map_err(failed)?;
    let output = child
        .stdout
        .take()
        .ok_or("the instrumented program has no output")?;
    let read = trace::read(BufReader::with_capacity(1 << 16, output), hear);
    let status = child.wait().map_err(failed)?;
    read.map_err(failed)?;
    let outcome = status.success().then_some(());
    outcome.ok_or_else(|| format!("the instrumented program ended with {status}"))
}
