//! What an open document knows of the rest of its project, and which results must wait for more.

use std::sync::Arc;

use loophead_ide::{Finished, OutsideNames, Provisional, View};
use loophead_preprocess::Source;
use loophead_project::{Root, is_source};

use super::document::OpenDocument;
use super::lock;
use super::workspace::Workspace;

#[derive(Clone, Default)]
pub enum Outlook {
    /// It is not known yet whether the project has other files.
    #[default]
    Unknown,
    Alone,
    Awaited,
    Ready(View, Indexed),
}

/// A document as it was indexed. Its view has nothing on the names that it has come to use since.
#[derive(Clone)]
pub struct Indexed {
    pub source: Source,
    names: Arc<OutsideNames>,
}

impl Indexed {
    pub fn of(document: &OpenDocument) -> Indexed {
        let source = document.source();
        let state = document.state();
        let function = state.settled.as_ref().and_then(|it| it.functions.first());
        let index = function.map(Finished::index);
        drop(state);
        let names = Arc::new(index.map(|it| it.outside_names()).unwrap_or_default());
        Indexed { source, names }
    }
}

impl Outlook {
    /// The outlook before the first index. It needs no more than a glance at the disk, so a file
    /// that is alone never waits.
    pub fn at_first(workspace: &Workspace, document: &OpenDocument) -> Outlook {
        let (builds, configuration) = (
            workspace.host.builds(),
            lock(&workspace.configuration).clone(),
        );
        let settings = &configuration.for_file(&document.path).project;
        let root_of = |it: &OpenDocument| {
            settings.root_of(builds, &it.path, configuration.folder_of(&it.path))
        };
        let has_company = || {
            root_of(document).is_some_and(|root| {
                let mut others = workspace.documents().into_iter().filter(|it| {
                    it.is_file
                        && it.path != document.path
                        && (root == Root::Named || is_source(&it.path))
                });
                builds.has_other_member(&root, &document.path)
                    || others.any(|it| root_of(&it).as_ref() == Some(&root))
            })
        };
        match document.is_file && (settings.is_whole_program || has_company()) {
            true => Outlook::Awaited,
            false => Outlook::Alone,
        }
    }

    pub fn view(&self) -> Option<&View> {
        match self {
            Outlook::Ready(view, _) => Some(view),
            _ => None,
        }
    }

    /// What the index has yet to take in, for an analysis of `source`.
    pub fn lag(&self, source: &Source, is_whole_program: bool) -> Lag {
        match self {
            Outlook::Unknown | Outlook::Awaited if is_whole_program => Lag::Program,
            Outlook::Unknown | Outlook::Awaited => Lag::Project,
            Outlook::Ready(_, indexed) if !is_whole_program && indexed.source != *source => {
                Lag::NamesBeyond(indexed.names.clone())
            }
            Outlook::Ready(..) | Outlook::Alone => Lag::Nothing,
        }
    }
}

#[derive(Clone)]
pub enum Lag {
    Nothing,
    NamesBeyond(Arc<OutsideNames>),
    Project,
    Program,
}

impl Lag {
    /// `function` is any of the file's.
    pub fn provisional(&self, function: &Finished) -> Provisional {
        match self {
            Lag::Nothing => Provisional::default(),
            Lag::NamesBeyond(known) => function.index().provisional(Some(known)),
            Lag::Project => function.index().provisional(None),
            Lag::Program => function.index().all_provisional(),
        }
    }
}
