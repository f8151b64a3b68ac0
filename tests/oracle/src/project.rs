//! Analyses a program's files as one project, which is how `check` does by default.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use loophead_c::{Files, Source, Unit};
use loophead_ide::{
    Cancelled, Detail, FileResults, Finished, Host, Progress, Project, ProjectRequest, Watch,
    Wording,
};
use loophead_project::Member;
use loophead_project::settings::{Choice, Settings};

use crate::Method;

/// All that some units have read.
struct Read(HashMap<PathBuf, Source>);

impl Files for Read {
    fn read(&self, path: &Path) -> io::Result<Source> {
        Ok(self.0.get(path).ok_or(io::ErrorKind::NotFound)?.clone())
    }
}

pub(crate) fn analyse_project(
    host: &Arc<Host>,
    units: &[Unit],
    method: Method,
    flags: &[String],
) -> Result<Vec<FileResults<Finished>>, String> {
    let read = units.iter().flat_map(|it| &it.preprocessed().files);
    let files = Arc::new(Read(
        read.map(|it| (it.path.to_path_buf(), it.source.clone()))
            .collect(),
    ));
    let own = Vec::from_iter(units.iter().map(|it| &it.preprocessed().files[0]));
    let members = own.iter().map(|it| Member {
        path: it.path.to_path_buf(),
        real: it.path.to_path_buf(),
        is_linked: true,
        is_guest: false,
        targets: Vec::new(),
    });
    let settings = Settings {
        choice: Choice::of(method.strategy, method.domain),
        flags: flags.to_vec(),
        ..Settings::default()
    };
    let request = ProjectRequest {
        host: host.clone(),
        store: Arc::default(),
        members: &Vec::from_iter(members),
        settings: settings.clone(),
        files: files.clone(),
        is_whole_program: false,
        wording: Wording {
            detail: Detail::Checks,
            has_fixes: false,
        },
    };
    let (watch, all) = (Watch::default(), Vec::from_iter(0..units.len()));
    let cancelled = |Cancelled| "the analysis was cancelled".to_owned();
    let views = Project::index(request, &watch).and_then(|it| it.views(&all, &watch));
    let mut results = Vec::new();
    for (file, view) in own.into_iter().zip(views.map_err(cancelled)?) {
        let document = host.open(&file.path, file.source.clone(), &settings, &*files, None)?;
        let progress = Progress {
            view: Some(view.as_ref().ok_or("a file could not be indexed")?),
            ..Progress::default()
        };
        results.push(host.analyse(&document, &progress).map_err(cancelled)?);
    }
    Ok(results)
}
