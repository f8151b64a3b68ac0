//! One file, parsed, with the settings that hold for it.

use std::ops::Deref;
use std::path::PathBuf;

use loophead_c::Unit;
use loophead_function::FunctionSettings;
use loophead_preprocess::Source;
use loophead_program::{Key, digest};
use loophead_project::Build;
use loophead_project::settings::{Choice, Comments, ProjectFileError, Settings};
use loophead_strategies::DomainChoice;
use loophead_triage::Verdict;

use crate::results::{Bytes, Check, FunctionResults};

#[derive(Clone)]
pub struct Document {
    pub input: Input,
    pub unit: Unit,
}

impl Deref for Document {
    type Target = Input;

    fn deref(&self) -> &Input {
        &self.input
    }
}

/// All that is known of a file before it is parsed.
#[derive(Clone)]
pub struct Input {
    /// Absolute.
    pub path: PathBuf,
    pub source: Source,
    pub build: Build,
    /// The caller's settings, over those of `loophead.toml`.
    pub settings: Settings,
    pub comments: Comments,
    /// An `exclude` pattern of `loophead.toml` matches the file.
    pub excluded: bool,
    /// Why `loophead.toml` was not used.
    pub project_file_error: Option<ProjectFileError>,
}

/// A check's verdict after the setting `strict` and any `ignore` comment are applied.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Standing {
    pub verdict: Verdict,
    /// It would be an alarm but for a comment, and counts as assumed.
    pub ignored: bool,
}

impl Input {
    /// A digest of all that the file's results depend on, but for other files.
    pub(crate) fn key(&self) -> Key {
        // The build has what the flags come to, and `strict` is applied to finished results.
        let settings = Settings {
            strict: None,
            include_paths: Vec::new(),
            flags: Vec::new(),
            folder: None,
            database: None,
            ..self.settings.clone()
        };
        let text = (self.text(), self.source.encoding());
        digest(&(self.path.as_os_str(), text, self.build.identity(), settings))
    }

    /// A digest of what else decides how those results are reported.
    pub(crate) fn reporting_key(&self) -> Key {
        let mistake = self
            .project_file_error
            .as_ref()
            .map(|it| &it.mistake.message);
        let notes = Vec::from_iter(self.build.notes());
        digest(&(&self.settings, self.excluded, mistake, notes))
    }

    pub fn text(&self) -> &str {
        self.source.text()
    }

    pub fn standing(&self, check: &Check) -> Standing {
        let verdict = self.with_strictness(check.verdict);
        let ignored = verdict.is_alarm() && self.comments.ignores(&check.range);
        let verdict = if ignored { verdict.silenced() } else { verdict };
        Standing { verdict, ignored }
    }

    /// The verdict with the setting `strict` applied, but no `ignore` comment.
    pub fn with_strictness(&self, verdict: Verdict) -> Verdict {
        if self.settings.strict == Some(true) {
            verdict.strict()
        } else {
            verdict
        }
    }

    pub fn is_alarm(&self, check: &Check) -> bool {
        self.standing(check).verdict.is_alarm()
    }

    pub(crate) fn count_alarms(&self, function: &FunctionResults) -> usize {
        let checks = function.checks.iter();
        checks.filter(|check| self.is_alarm(check)).count()
    }

    /// Stacks the editor's switch, the function's comments and the file's settings.
    pub fn function_settings(
        &self,
        definition: Option<&Bytes>,
        switch: &Choice,
    ) -> FunctionSettings {
        let mut choice = self.settings.choice.clone();
        let mut off = false;
        for comment in definition.iter().flat_map(|at| self.comments.above(at)) {
            choice = comment.choice.or(&choice);
            off |= comment.off;
        }
        let mut choice = switch.or(&choice);
        // Two layers, each valid alone, may pair `policy` with a domain that it cannot work in.
        if choice.validate().is_err() {
            choice.domain = Some(DomainChoice::INTERVALS);
        }
        FunctionSettings {
            strategy: choice.strategy.unwrap_or_default(),
            domain: choice.domain.unwrap_or_default(),
            thresholds: choice.thresholds,
            off,
        }
    }
}
