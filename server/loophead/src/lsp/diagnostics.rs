//! What is published when an analysis is finished.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use loophead_ide::{self as ide, Document, Severity};
use loophead_ide::{FileResults, Finished, Related};
use serde::{Deserialize, Serialize};
use tower_lsp::lsp_types::notification::{Notification, PublishDiagnostics};
use tower_lsp::lsp_types::*;

use super::dependencies::Dependencies;
use super::peer::Peer;
use super::text::Text;

#[derive(Default)]
pub struct Report {
    diagnostics: Vec<ide::Diagnostic>,
    /// The other files that the diagnostics link to.
    linked: HashMap<Arc<Path>, Text>,
    proved: usize,
    checks: usize,
    alarms: usize,
}

#[derive(Serialize, Deserialize)]
struct Status {
    uri: Url,
    version: i32,
    proved: usize,
    checks: usize,
    alarms: usize,
}

impl Notification for Status {
    type Params = Status;
    const METHOD: &'static str = "loophead/status";
}

impl Report {
    pub fn new(
        document: &Document,
        results: &FileResults<Finished>,
        files: &Dependencies,
    ) -> Report {
        let may_alarm = |verdict| document.with_strictness(verdict).is_alarm();
        let functions = results.functions.iter();
        let alarming = functions.filter(|it| it.verdicts().any(may_alarm));
        let alarms = alarming.flat_map(|it| ide::diagnostics(document, &it.only_checks()));
        let mut diagnostics: Vec<_> = alarms.collect();
        let alarms = diagnostics.len();
        diagnostics.extend(ide::file_diagnostics(document, results));
        let mut linked = HashMap::new();
        for Related { location, .. } in diagnostics.iter().flat_map(|it| &it.related) {
            if !location.in_main_file
                && !linked.contains_key(&location.path)
                && let Some(source) = files.source(&location.path)
            {
                linked.insert(location.path.clone(), Text::new(source.text().to_owned()));
            }
        }
        let verdicts = || results.functions.iter().flat_map(Finished::verdicts);
        Report {
            diagnostics,
            linked,
            proved: verdicts().filter(|verdict| verdict.is_safe()).count(),
            checks: verdicts().count(),
            alarms,
        }
    }

    /// Says that the file has no results, lest the silence be taken for a clean bill.
    pub fn failure(cause: &str) -> Report {
        let diagnostic = ide::Diagnostic {
            range: 0..0,
            severity: Severity::Note,
            code: "failure",
            message: format!("Loophead could not analyse this file: {cause}"),
            related: Vec::new(),
        };
        Report {
            diagnostics: vec![diagnostic],
            ..Report::default()
        }
    }

    pub fn publish(&self, peer: &Peer, document: VersionedTextDocumentIdentifier, text: &Text) {
        let VersionedTextDocumentIdentifier { uri, version } = document;
        let diagnostics = self
            .diagnostics
            .iter()
            .map(|it| self.convert(it, &uri, text))
            .collect();
        peer.notify::<PublishDiagnostics>(PublishDiagnosticsParams::new(
            uri.clone(),
            diagnostics,
            Some(version),
        ));
        if peer.can().status_notifications {
            let Report {
                proved,
                checks,
                alarms,
                ..
            } = *self;
            peer.notify::<Status>(Status {
                uri,
                version,
                proved,
                checks,
                alarms,
            });
        }
    }

    fn convert(&self, diagnostic: &ide::Diagnostic, uri: &Url, text: &Text) -> Diagnostic {
        let link = |Related { location, message }: &Related| {
            let (uri, text) = match location.in_main_file {
                true => (uri.clone(), text),
                false => (
                    Url::from_file_path(&location.path).ok()?,
                    self.linked.get(&location.path)?,
                ),
            };
            let location = Location::new(uri, text.range(&location.bytes));
            Some(DiagnosticRelatedInformation {
                location,
                message: message.clone(),
            })
        };
        let links: Vec<_> = diagnostic.related.iter().filter_map(link).collect();
        Diagnostic {
            range: text.range(&diagnostic.range),
            severity: Some(match diagnostic.severity {
                Severity::Error => DiagnosticSeverity::ERROR,
                Severity::Warning => DiagnosticSeverity::WARNING,
                Severity::Note => DiagnosticSeverity::INFORMATION,
            }),
            code: Some(NumberOrString::String(diagnostic.code.to_owned())),
            source: Some("loophead".to_owned()),
            message: diagnostic.message.clone(),
            related_information: (!links.is_empty()).then_some(links),
            ..Diagnostic::default()
        }
    }
}
