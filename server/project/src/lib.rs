//! From a file's place in a project to the options it is compiled with.

pub mod settings;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use loophead_preprocess::{DataModel, Options};

/// What the user asked for, on the command line or in settings. It wins over the build's flags.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct BuildRequest {
    /// Compiler flags, one argument each (`-I`, `dir`, `-DX=1`, `-include`, `-fwrapv`).
    /// Relative paths start at the current folder.
    pub flags: Vec<String>,
    /// `-p`: the folder of a `compile_commands.json`, or the file itself.
    pub database: Option<PathBuf>,
    pub target: Option<DataModel>,
}

/// How one file is compiled.
#[derive(Clone, Debug)]
pub struct Build {
    pub options: Arc<Options>,
    /// The `compile_commands.json` that was used.
    pub database: Option<PathBuf>,
    /// What could not be honoured, for the user to read. The options are usable all the same.
    pub problems: Vec<String>,
}

/// Remembers compilation databases (until they change on disk) and compilers' answers.
/// Use one for the whole process.
#[derive(Default)]
pub struct Builds {}

impl Builds {
    /// Fails only if the request names a database that cannot be used.
    pub fn resolve(&self, _file: &Path, _request: &BuildRequest) -> Result<Build, String> {
        Ok(Build {
            options: Arc::default(),
            database: None,
            problems: Vec::new(),
        })
    }
}
