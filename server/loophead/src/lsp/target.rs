//! The argument of every command: what it applies to, and what to switch to.

use std::sync::Arc;

use loophead_ide::Document;
use loophead_project::settings::{Choice, parse_domain, parse_strategy};
use serde::{Deserialize, Serialize};
use serde_json::json;
use tower_lsp::jsonrpc::{Error, ErrorCode, Result};
use tower_lsp::lsp_types::{Command, Position, Url};

use super::document::{OpenDocument, State, Unanswered};
use super::snapshot::Heading;
use super::workspace::Workspace;

/// The protocol's `RequestFailed`: the request was well formed, but cannot be met.
const REQUEST_FAILED: i64 = -32803;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Target {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub uri: Option<Url>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub position: Option<Position>,
    /// Wins over `position` in naming the function.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub function: Option<String>,
    #[serde(default, skip_serializing)]
    pub scope: Scope,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub strategy: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub domain: Option<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Scope {
    #[default]
    Function,
    File,
    Workspace,
}

/// A function in the present text of an open document.
pub struct Place {
    pub open: Arc<OpenDocument>,
    pub document: Arc<Document>,
    pub heading: Heading,
    pub cursor: Option<usize>,
}

impl Target {
    pub fn function(open: &OpenDocument, name: &str) -> Target {
        Target {
            uri: Some(open.uri.clone()),
            function: Some(name.to_owned()),
            ..Target::default()
        }
    }

    pub fn with(self, choice: &Choice) -> Target {
        Target {
            strategy: choice.strategy.map(|it| it.name().to_owned()),
            domain: choice.domain.map(|it| it.name().to_owned()),
            ..self
        }
    }

    pub fn command(&self, title: String, name: &str) -> Command {
        Command::new(title, name.to_owned(), Some(vec![json!(self)]))
    }

    pub fn choice(&self) -> Result<Choice> {
        let strategy = self.strategy.as_deref().map(parse_strategy).transpose();
        let domain = self.domain.as_deref().map(parse_domain).transpose();
        match (
            strategy.map_err(Error::invalid_params)?,
            domain.map_err(Error::invalid_params)?,
        ) {
            (None, None) => Err(Error::invalid_params(
                "name a `strategy` or a `domain` to switch to",
            )),
            (strategy, domain) => Ok(Choice {
                strategy,
                domain,
                thresholds: None,
            }),
        }
    }

    pub fn document(&self, workspace: &Workspace) -> Result<Arc<OpenDocument>> {
        let uri = self
            .uri
            .as_ref()
            .ok_or_else(|| Error::invalid_params("the command needs a `uri`"))?;
        workspace
            .document(uri)
            .ok_or_else(|| failure(format!("{uri} is not open")))
    }

    /// Waits until the present text is parsed, however often it changes first.
    pub async fn place(&self, workspace: &Workspace) -> Result<Place> {
        let open = self.document(workspace)?;
        let find = |state: &mut State| {
            let Some(snapshot) = state.current() else {
                let is_hopeless = state.is_settled || state.is_closed;
                return is_hopeless.then(|| Err(Unanswered::NoResults.into()));
            };
            let cursor = self.position.map(|position| state.text.offset(position));
            let heading = match (&self.function, cursor) {
                (Some(name), _) => {
                    let found = snapshot
                        .outline
                        .iter()
                        .find(|heading| heading.name == *name);
                    found.ok_or_else(|| failure(format!("the file defines no function `{name}`")))
                }
                (None, Some(cursor)) => snapshot
                    .heading_at(cursor)
                    .ok_or_else(|| failure("put the cursor in a function first")),
                (None, None) => Err(Error::invalid_params(
                    "the command needs a `position` or a `function`",
                )),
            };
            let (open, document) = (open.clone(), snapshot.document.clone());
            Some(heading.map(|heading| Place {
                open,
                document,
                heading: heading.clone(),
                cursor,
            }))
        };
        open.wait(find).await
    }
}

pub fn failure(message: impl Into<String>) -> Error {
    Error {
        code: ErrorCode::ServerError(REQUEST_FAILED),
        message: message.into().into(),
        data: None,
    }
}

impl From<Unanswered> for Error {
    fn from(reason: Unanswered) -> Error {
        match reason {
            Unanswered::TextChanged => Error::content_modified(),
            Unanswered::NoResults => failure("this file is not analysed"),
        }
    }
}
