//! A whole program. Its functions are analysed for their callers in any file, so all files share one
//! analysis, and each result depends on all of them.

use std::path::Path;
use std::sync::Arc;

use loophead_program::{FileIndex, Key, Request, digest};
use loophead_strategies::Cancelled;

use super::checking::Listener;
use super::{Project, Stage, Watch};
use crate::finished::of_file;
use crate::host::contained;
use crate::results::FileResults;
use crate::view::{Others, View};

impl Project {
    fn keys(&self) -> Vec<Option<Key>> {
        Vec::from_iter(self.files.iter().map(|it| Some(it.as_ref().ok()?.key)))
    }

    /// `Err` inside says why the program is not whole after all.
    fn indexes(&self, watch: &Watch) -> Result<Result<Vec<Arc<FileIndex>>, String>, Cancelled> {
        let index = |file: usize| match self.failure(file) {
            Some(why) => Ok(Err(why.to_owned())),
            None => {
                let session = || self.session(file, watch.cancel);
                Ok(Ok(self.context.host.install(session)?.file.clone()))
            }
        };
        let indexes = self
            .context
            .each((0..self.files.len()).collect(), watch, index)?;
        Ok(indexes.into_iter().collect())
    }

    pub(super) fn check_whole(
        &self,
        files: &[usize],
        watch: &Watch,
        listener: Listener,
    ) -> Result<(), Cancelled> {
        let (context, key) = (&self.context, digest(&self.keys()));
        let inputs = |file: usize| ("results in a program", key, file, context.wording);
        let mut missing = Vec::new();
        for &file in files {
            match context.store.get(&inputs(file)) {
                Some(results) => listener(file, Ok((&self.file(file).input, results))),
                None => missing.push(file),
            }
        }
        if missing.is_empty() {
            return Ok(());
        }
        watch.step(Stage::Analysing, 0, missing.len());
        let tell = |file: usize, results: FileResults| {
            context.store.put(&inputs(file), &results);
            listener(file, Ok((&self.file(file).input, results)));
        };
        let analyse = |indexes: Vec<_>| {
            contained(Path::new("the program"), || {
                self.analyse_whole(&indexes, &missing, watch, &tell)
            })
        };
        self.indexes(watch)?
            .and_then(analyse)
            .unwrap_or_else(|why| {
                missing
                    .iter()
                    .for_each(|file| listener(*file, Err(why.clone())));
                Ok(())
            })
    }

    fn analyse_whole(
        &self,
        indexes: &[Arc<FileIndex>],
        wanted: &[usize],
        watch: &Watch,
        tell: &dyn Fn(usize, FileResults),
    ) -> Result<(), Cancelled> {
        let (context, cancel) = (&self.context, watch.cancel);
        let inputs = Vec::from_iter(self.files.iter().flatten().map(|it| &it.input));
        let units = Vec::from_iter(indexes.iter().map(|it| &it.unit));
        context.with_request(&inputs, cancel, |request| {
            let request = Request {
                is_whole_program: true,
                ..request
            };
            let mut by_file = vec![Vec::new(); units.len()];
            for reported in context
                .host
                .analyser
                .analyse_program(indexes, wanted, &request)?
            {
                by_file[reported.index.unit_of(reported.function)].push(reported);
            }
            for (done, &file) in (1..).zip(wanted) {
                let (notes, reported) = (
                    self.file(file).notes.clone(),
                    std::mem::take(&mut by_file[file]),
                );
                let results = of_file(units[file], notes, reported, &units, &request);
                tell(
                    file,
                    context
                        .host
                        .install(|| context.wording.apply(results, cancel))?,
                );
                watch.step(Stage::Analysing, done, wanted.len());
            }
            Ok(())
        })
    }

    pub(super) fn views_of_whole(
        &self,
        files: &[usize],
        watch: &Watch,
    ) -> Result<Vec<Option<View>>, Cancelled> {
        let indexes: Option<Arc<[_]>> = self.indexes(watch)?.ok().map(Arc::from);
        let inputs: Arc<[_]> = self
            .files
            .iter()
            .flatten()
            .map(|it| it.input.clone())
            .collect();
        let keys = self.keys();
        let view = |&place: &usize| {
            Some(View {
                key: digest(&(&keys[..place], &keys[place + 1..])),
                version: digest(&(&keys, inputs.get(place)?.reporting_key())),
                invariants: self.invariants().clone(),
                others: Others::Program {
                    files: indexes.clone()?,
                    inputs: inputs.clone(),
                    place,
                },
            })
        };
        Ok(files.iter().map(view).collect())
    }
}
