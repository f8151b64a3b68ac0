//! One pass over the projects: first what the open documents need, then the closed files' alarms.

use std::path::Path;
use std::sync::Arc;

use loophead_ide::{Cancelled, FileResults, Host, Input, Project, ProjectRequest};
use loophead_ide::{Detail, Stage, Step, Store, Watch, Wording};
use loophead_preprocess::Files;
use tower_lsp::lsp_types::{MessageType, Url};

use super::inbox::Ticket;
use super::plan::{Plan, Planned};
use super::progress::Activity;
use super::readings::Readings;
use crate::lsp::diagnostics::Report;
use crate::lsp::document::OpenDocument;
use crate::lsp::lock;
use crate::lsp::outlook::{Indexed, Outlook};
use crate::lsp::text::Text;
use crate::lsp::workspace::Workspace;

/// That of `loophead check`, so that each finds the other's results in the cache.
const WORDING: Wording = Wording {
    detail: Detail::Checks,
    has_fixes: true,
};

pub struct Pass<'a> {
    pub workspace: &'a Workspace,
    pub host: &'a Arc<Host>,
    pub store: &'a Arc<Store>,
    pub ticket: &'a Ticket,
    pub activity: Option<&'a Activity>,
    /// Each open document, as it was when the pass began.
    pub open: &'a [(Arc<OpenDocument>, Indexed)],
    pub files: &'a Arc<Readings>,
}

/// Frees the parsed files when the pass is over. The open documents' views keep the rest.
struct Released(Arc<Project>);

impl Drop for Released {
    fn drop(&mut self) {
        self.0.release();
    }
}

impl Pass<'_> {
    pub fn run(&self, plan: &Plan) -> Result<(), Cancelled> {
        let (closed, peer) = (&self.workspace.closed, &self.workspace.peer);
        let reported = plan.projects.iter();
        let reported = reported.flat_map(|it| it.reported.iter().map(|file| it.real(file.1)));
        lock(closed).want(peer, reported.map(Path::to_owned).collect());
        let mut indexed = Vec::new();
        for planned in &plan.projects {
            let project = planned
                .has_views()
                .then(|| self.index(planned))
                .transpose()?;
            self.give_views(planned, project.as_ref().map(|it| &it.0))?;
            indexed.push(project);
        }
        self.workspace.index.yield_from_now();
        for (number, (planned, project)) in plan.projects.iter().zip(indexed).enumerate() {
            self.report_closed(planned, project, (number, plan.projects.len()))?;
        }
        Ok(())
    }

    /// Gives `work` a watch whose steps fill the part of the progress bar from `start` to `end`.
    fn watched<T>(&self, (start, end): (usize, usize), work: impl FnOnce(&Watch) -> T) -> T {
        let on_step = |Step { stage, done, total }| {
            let verb = match stage {
                Stage::Reading => "reading",
                Stage::Analysing => "analysing",
            };
            let percentage = start + (end - start) * done / total.max(1);
            let message = format!("indexing: {verb} {done} of {total} files");
            self.activity
                .inspect(|it| it.show(message, percentage as u32));
        };
        work(&Watch {
            cancel: &self.ticket.cancel,
            on_step: &on_step,
        })
    }

    fn index(&self, planned: &Planned) -> Result<Released, Cancelled> {
        if let Some(problem) = planned.project.problems.first() {
            let message = format!("Loophead may not have found all the project's files: {problem}");
            self.workspace.peer.show_once(MessageType::WARNING, message);
        }
        let request = ProjectRequest {
            host: self.host.clone(),
            store: self.store.clone(),
            members: &planned.project.members,
            settings: planned.settings.analysis.clone(),
            files: self.files.clone(),
            is_whole_program: planned.settings.is_whole_program,
            wording: WORDING,
        };
        let project = self.watched((0, 20), |watch| Project::index(request, watch))?;
        let mut failures = (0..planned.project.members.len()).filter_map(|it| project.failure(it));
        if let Some(why) = failures
            .next()
            .filter(|_| planned.settings.is_whole_program)
        {
            let message =
                format!("Loophead: the program is not whole, so its names stay open: {why}");
            self.workspace.peer.show_once(MessageType::WARNING, message);
        }
        Ok(Released(project))
    }

    fn give_views(
        &self,
        planned: &Planned,
        project: Option<&Arc<Project>>,
    ) -> Result<(), Cancelled> {
        let files = Vec::from_iter(planned.open.iter().map(|it| it.1));
        let views = match project {
            Some(project) => self.watched((20, 40), |watch| project.views(&files, watch))?,
            None => vec![None; files.len()],
        };
        for ((path, member), view) in planned.open.iter().zip(views) {
            let view = view.filter(|_| planned.needs_view(*member));
            for (document, indexed) in self.open.iter().filter(|it| it.0.path == *path) {
                let outlook = view.clone().map(|it| Outlook::Ready(it, indexed.clone()));
                let mut state = document.state();
                // New settings cancel the pass before they reset the outlook.
                self.ticket.poll()?;
                if state.look_out(outlook.unwrap_or(Outlook::Alone)) {
                    drop(state);
                    self.workspace.scheduler.run_later(document);
                }
            }
        }
        Ok(())
    }

    fn report_closed(
        &self,
        planned: &Planned,
        project: Option<Released>,
        (number, count): (usize, usize),
    ) -> Result<(), Cancelled> {
        let (closed, peer) = (&self.workspace.closed, &self.workspace.peer);
        let files = planned.reported.iter().map(|it| it.1);
        let files = Vec::from_iter(files.filter(|it| lock(closed).is_due(planned.real(*it))));
        if files.is_empty() {
            return Ok(());
        }
        let project = project.map_or_else(|| self.index(planned), Ok)?;
        let publish = |file: usize, outcome: Result<(&Input, FileResults), String>| {
            let path = planned.reported.iter().find(|it| it.1 == file);
            let Some(uri) = path.and_then(|it| Url::from_file_path(&it.0).ok()) else {
                return;
            };
            let diagnostics = match outcome {
                Ok((input, results)) => {
                    let report = Report::of_closed(input, &results, &|it| self.files.read(it).ok());
                    report.converted(&uri, &Text::new(input.text().to_owned()))
                }
                Err(cause) => Report::failure(&cause).converted(&uri, &Text::new(String::new())),
            };
            lock(closed).publish(peer, planned.real(file), uri, diagnostics);
        };
        let part = (40 + 60 * number / count, 40 + 60 * (number + 1) / count);
        self.watched(part, |watch| project.0.check(&files, watch, &publish))
    }
}
