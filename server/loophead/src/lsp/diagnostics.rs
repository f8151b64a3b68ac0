//! What is published when an analysis is finished.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use loophead_ide::{self as ide, Input, Severity};
use loophead_ide::{FileResults, Finished, Related};
use loophead_preprocess::Source;
use serde::{Deserialize, Serialize};
use tower_lsp::lsp_types::notification::{Notification, PublishDiagnostics};
use tower_lsp::lsp_types::*;

use super::peer::Peer;
use super::snapshot::Snapshot;
use super::text::Text;

#[derive(Default)]
pub struct Report {
    diagnostics: Vec<ide::Diagnostic>,
    /// The other files that the diagnostics link to.
    linked: HashMap<Arc<Path>, Text>,
    proved: usize,
    checks: usize,
    alarms: usize,
    is_indexing: bool,
}

#[derive(Serialize, Deserialize)]
struct Status {
    uri: Url,
    version: i32,
    proved: usize,
    checks: usize,
    alarms: usize,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    indexing: bool,
}

impl Notification for Status {
    type Params = Status;
    const METHOD: &'static str = "loophead/status";
}

/// Gives the text of a file that a diagnostic links to.
type Sources<'a> = &'a dyn Fn(&Path) -> Option<Source>;

impl Report {
    /// Leaves out the proofs and warnings that the project's index may yet withdraw.
    pub fn new(snapshot: &Snapshot, results: &FileResults<Finished>, sources: Sources) -> Report {
        let (document, functions) = (&snapshot.document, || results.functions.iter());
        let may_alarm = |verdict| document.with_strictness(verdict).is_alarm();
        let alarms = |function: &Finished| {
            let is_held = snapshot
                .provisional()
                .is_some_and(|it| it.warnings.contains(function.name()));
            let alarms = ide::diagnostics(document, &function.only_checks()).into_iter();
            alarms.filter(move |it| !is_held || it.severity == Severity::Error)
        };
        let alarming = functions().filter(|it| it.verdicts().any(may_alarm));
        let mut diagnostics = Vec::from_iter(alarming.flat_map(alarms));
        let alarms = diagnostics.len();
        diagnostics.extend(ide::file_diagnostics(document, results));
        let certain = functions().filter(|it| !snapshot.awaits_index(it));
        Report {
            proved: certain
                .flat_map(Finished::verdicts)
                .filter(|it| it.is_safe())
                .count(),
            checks: functions().flat_map(Finished::verdicts).count(),
            alarms,
            is_indexing: functions().any(|it| snapshot.awaits_index(it)),
            ..Report::of(diagnostics, sources)
        }
    }

    /// The alarms alone. Notes, such as on a missing header, would come once for each file.
    pub fn of_closed(input: &Input, results: &FileResults, sources: Sources) -> Report {
        let alarms = results
            .functions
            .iter()
            .flat_map(|it| ide::diagnostics(input, it));
        Report::of(alarms.collect(), sources)
    }

    fn of(diagnostics: Vec<ide::Diagnostic>, sources: Sources) -> Report {
        let mut linked = HashMap::new();
        for Related { location, .. } in diagnostics.iter().flat_map(|it| &it.related) {
            if !location.in_main_file
                && !linked.contains_key(&location.path)
                && let Some(source) = sources(&location.path)
            {
                linked.insert(location.path.clone(), Text::new(source.text().to_owned()));
            }
        }
        Report {
            diagnostics,
            linked,
            ..Report::default()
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
        let diagnostics = self.converted(&uri, text);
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
                indexing: self.is_indexing,
            });
        }
    }

    pub fn converted(&self, uri: &Url, text: &Text) -> Vec<Diagnostic> {
        self.diagnostics
            .iter()
            .map(|it| self.convert(it, uri, text))
            .collect()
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
