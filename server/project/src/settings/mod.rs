//! What the user chose: in comments, in flags or editor settings, and in `loophead.toml`.
//!
//! Each source is a layer that may leave any setting open. `stronger.or(weaker)` stacks them.

mod comments;
mod names;
mod project_file;
mod scanner;

use std::ops::Range;
use std::path::PathBuf;

use loophead_preprocess::DataModel;
use loophead_strategies::{DomainChoice, Strategy};

pub use comments::{Comments, FunctionComment, MARKER};
pub use names::{in_order, parse_domain, parse_strategy, parse_thresholds};
pub use project_file::{ProjectFile, ProjectFileError};
pub use scanner::{Piece, Scanner};

use crate::BuildRequest;

/// The settings that can differ from one function to the next.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Choice {
    pub strategy: Option<Strategy>,
    pub domain: Option<DomainChoice>,
    pub thresholds: Option<Vec<i128>>,
}

impl Choice {
    pub fn of(strategy: Strategy, domain: DomainChoice) -> Choice {
        Choice {
            strategy: Some(strategy),
            domain: Some(domain),
            thresholds: None,
        }
    }

    pub fn or(&self, weaker: &Choice) -> Choice {
        let thresholds = self.thresholds.as_ref().or(weaker.thresholds.as_ref());
        Choice {
            strategy: self.strategy.or(weaker.strategy),
            domain: self.domain.or(weaker.domain),
            thresholds: thresholds.cloned(),
        }
    }

    /// Fails if the strategy cannot work in the domain that is named beside it.
    pub fn validate(&self) -> Result<(), String> {
        match (self.strategy, self.domain.and_then(DomainChoice::kind)) {
            (Some(strategy), Some(domain)) if !strategy.supports(domain) => {
                let domain = domain.name();
                Err(format!(
                    "the strategy `{strategy}` works with intervals only, not with `{domain}`"
                ))
            }
            _ => Ok(()),
        }
    }
}

/// The settings of a whole file.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Settings {
    pub choice: Choice,
    /// Assumed checks count as warnings.
    pub strict: Option<bool>,
    pub target: Option<DataModel>,
    pub include_paths: Vec<PathBuf>,
    /// Other compiler flags, one argument each.
    pub flags: Vec<String>,
    /// Where the flags' relative paths start, if not at the current folder.
    pub folder: Option<PathBuf>,
    /// A compilation database, or its folder.
    pub database: Option<PathBuf>,
    /// Headers that repeat declarations with contracts.
    pub contract_headers: Vec<PathBuf>,
}

impl Settings {
    pub fn or(&self, weaker: &Settings) -> Settings {
        Settings {
            choice: self.choice.or(&weaker.choice),
            strict: self.strict.or(weaker.strict),
            target: self.target.or(weaker.target),
            // A compiler takes the first folder that has a header, but the last word on a macro.
            include_paths: [&self.include_paths[..], &weaker.include_paths].concat(),
            flags: [&weaker.flags[..], &self.flags].concat(),
            folder: self.folder.clone().or_else(|| weaker.folder.clone()),
            database: self.database.clone().or_else(|| weaker.database.clone()),
            contract_headers: [&weaker.contract_headers[..], &self.contract_headers].concat(),
        }
    }

    pub fn build_request(&self) -> BuildRequest {
        let mut flags = self.flags.clone();
        for folder in &self.include_paths {
            flags.extend(["-I".to_owned(), folder.to_string_lossy().into_owned()]);
        }
        BuildRequest {
            flags,
            folder: self.folder.clone(),
            database: self.database.clone(),
            target: self.target,
            contract_headers: self.contract_headers.clone(),
        }
    }
}

/// A setting that could not be understood.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mistake {
    /// Offsets into the text that holds the setting.
    pub range: Range<usize>,
    pub message: String,
}

#[cfg(test)]
mod tests;
