//! A project in a temporary folder, and runs of the binary in it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

pub const SAFE: &str = "\
int a[10];
void fill(void) {
    for (int i = 0; i < 10; i++)
        a[i] = 0;
}
";

pub const OVERRUN: &str = "\
int buf[16];
void clear(void) {
    for (int i = 0; i <= 16; i++)
        buf[i] = 0;
}
";

pub const ASSUMED: &str = "int table[4], any(void);\nint get(void) { return table[any()]; }\n";

/// Its access is safe only if its callers see to it.
pub const GETTER: &str = "int table[4];\nint get(int i) { return table[i]; }\n";

/// Plain widening loses the counter's bound, and thresholds keep it.
pub const RING: &str = "\
int more(void);
int ring[60];
void spin(void) {
    int n = 0;
    while (more()) {
        if (more()) continue;
        ring[n] = 1;
        if (n < 59) n++; else n = 0;
    }
}
";

pub struct Project {
    folder: TempDir,
    pub cache: TempDir,
}

impl Project {
    pub fn new(files: &[(&str, &str)]) -> Project {
        let folder = tempfile::tempdir().unwrap();
        let cache = tempfile::tempdir().unwrap();
        let project = Project { folder, cache };
        for (name, text) in files {
            project.write(name, text);
        }
        project
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The arguments are split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_loophead"));
        command.current_dir(self.folder.path());
        command.envs(self.cache_variables());
        command.args(arguments.split_whitespace());
        command.env_remove("CLICOLOR_FORCE").env_remove("NO_COLOR");
        command
    }

    /// They put the platform's folder for caches in `cache`, on every system.
    pub fn cache_variables(&self) -> [(&str, &Path); 3] {
        ["XDG_CACHE_HOME", "HOME", "LOCALAPPDATA"].map(|name| (name, self.cache.path()))
    }

    pub fn run(&self, arguments: &str) -> Run {
        Run::of(&mut self.command(arguments))
    }

    /// The JSON report of `check`.
    pub fn report(&self, arguments: &str) -> Value {
        self.run(&format!("check --format json {arguments}")).json()
    }

    /// The first function of the report.
    pub fn function(&self, arguments: &str) -> Value {
        self.report(arguments)["files"][0]["functions"][0].clone()
    }
}

#[derive(Debug, PartialEq, Eq)]
pub struct Run {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn of(command: &mut Command) -> Run {
        let output = command.output().unwrap();
        Run {
            status: output.status.code().expect("a signal ended the process"),
            stdout: String::from_utf8(output.stdout).unwrap(),
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }

    #[track_caller]
    pub fn exits(&self, status: i32) -> &Run {
        assert_eq!(self.status, status, "\n{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn prints(&self, text: &str) -> &Run {
        assert!(
            self.stdout.contains(text),
            "no {text:?} in\n{}",
            self.stdout
        );
        self
    }

    #[track_caller]
    pub fn omits(&self, text: &str) -> &Run {
        assert!(!self.stdout.contains(text), "{text:?} in\n{}", self.stdout);
        self
    }

    #[track_caller]
    pub fn complains(&self, text: &str) -> &Run {
        assert!(
            self.stderr.contains(text),
            "no {text:?} in\n{}",
            self.stderr
        );
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }
}

/// The paths of a report's files, with `/` on every system.
pub fn paths(report: &Value) -> Vec<String> {
    let files = report["files"].as_array().unwrap().iter();
    files
        .map(|file| file["path"].as_str().unwrap().replace('\\', "/"))
        .collect()
}

/// Whether a test that needs `tool` can run. In CI it must.
pub fn has_tool(tool: &str) -> bool {
    let is_present = Command::new(tool).arg("--version").output().is_ok();
    let is_required = std::env::var_os("LOOPHEAD_REQUIRE_TOOLS").is_some_and(|it| it == "1");
    assert!(is_present || !is_required, "{tool} is not installed");
    if !is_present {
        eprintln!("skipped: {tool} is not installed");
    }
    is_present
}
