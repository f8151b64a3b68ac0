//! The results of a project's files, and the views of it that open documents are analysed in.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};

use loophead_c::Name;
use loophead_program::{Binding, Key, digest, locked};
use loophead_strategies::Cancelled;
use loophead_triage::Violation;

use super::schedule::{Schedule, Visit};
use super::sessions::Phase;
use super::{Project, Stage, Watch};
use crate::document::Input;
use crate::finished::of_file;
use crate::host::contained;
use crate::results::FileResults;
use crate::view::{Others, View};

/// Gets a file's number, and its results or why it has none.
pub(super) type Listener<'a> = &'a (dyn Fn(usize, Result<(&Input, FileResults), String>) + Sync);

/// The functions of other files that calls were followed into, each with its `depth_key`.
type Followed = BTreeMap<Name, Option<Key>>;

impl Project {
    /// Tells `listener` of each of the files, in no fixed order.
    pub fn check(
        &self,
        files: &[usize],
        watch: &Watch,
        listener: Listener,
    ) -> Result<(), Cancelled> {
        for &file in files {
            self.failure(file)
                .inspect(|why| listener(file, Err((*why).to_owned())));
        }
        let files = Vec::from_iter(files.iter().copied().filter(|it| self.files[*it].is_ok()));
        let outcome = match self.context.is_whole_program {
            true => self.check_whole(&files, watch, listener),
            false => self.run(&files, watch, Some(listener)),
        };
        self.context.store.make_room();
        outcome
    }

    /// For each of the files, its view, or `None` if it cannot be analysed.
    pub fn views(
        self: &Arc<Self>,
        files: &[usize],
        watch: &Watch,
    ) -> Result<Vec<Option<View>>, Cancelled> {
        if self.context.is_whole_program {
            return self.views_of_whole(files, watch);
        }
        let outcome = self.run(files, watch, None);
        self.context.store.make_room();
        outcome?;
        let view = |&file: &usize| {
            let (own, project) = (self.files[file].as_ref().ok()?, self.clone());
            let bindings = &self.links.files[file].imports;
            let follow = move |violation: &Violation,
                               allowance: (usize, &mut usize),
                               cancel: &AtomicBool| {
                let bindings = &project.links.files[file].imports;
                project.follow(bindings, violation, allowance, &|_| {}, cancel)
            };
            let key = self.deep_key_of(file, bindings);
            Some(View {
                key,
                version: digest(&(key, own.key, own.input.reporting_key())),
                invariants: self.invariants().clone(),
                others: Others::Project(Arc::new(self.imports(file, bindings)), Arc::new(follow)),
            })
        };
        Ok(files.iter().map(view).collect())
    }

    /// Summarises all that the files import. With a listener, it also reports on them.
    fn run(
        &self,
        files: &[usize],
        watch: &Watch,
        listener: Option<Listener>,
    ) -> Result<(), Cancelled> {
        let is_summarised = |export: usize| self.summaries[export].get().is_some();
        let size = |file: usize| {
            self.files[file]
                .as_ref()
                .map_or(0, |it| it.input.text().len())
        };
        let schedule = Schedule::new(
            &self.links,
            (files, listener.is_some()),
            is_summarised,
            size,
        );
        self.context.host.analyser.side_by_side(|| {
            // If a listener panics, no thread may be left waiting for its visit.
            let _guard = Stop(&schedule);
            while let Some(visit) = schedule.next() {
                if watch
                    .poll()
                    .and_then(|()| self.visit(&visit, watch.cancel, listener))
                    .is_err()
                {
                    return;
                }
                let done = schedule.complete(&visit);
                if visit.is_last {
                    watch.step(Stage::Analysing, done, schedule.total);
                }
            }
        });
        (0..self.files.len()).for_each(|file| self.save(file));
        watch.poll()
    }

    fn visit(
        &self,
        visit: &Visit,
        cancel: &AtomicBool,
        listener: Option<Listener>,
    ) -> Result<(), Cancelled> {
        let (file, sessions) = (visit.file, &self.context.sessions);
        self.summarise(file, &visit.exports, cancel)?;
        if let Some(listener) = listener.filter(|_| visit.exports.is_empty()) {
            let input = &self.file(file).input;
            match contained(&input.path, || self.results(file, cancel)) {
                Ok(results) => listener(file, Ok((input, results?))),
                Err(why) => listener(file, Err(why)),
            }
        }
        if visit.is_last {
            self.save(file);
            // After `views`, the same file is likely to be checked.
            let phase = match listener {
                Some(_) => self.may_be_followed_into(file).then_some(Phase::Finished),
                None => Some(Phase::Parsed),
            };
            if let Some((session, phase)) = sessions.remove(file).zip(phase) {
                sessions.put(file, session, phase);
            }
        }
        Ok(())
    }

    fn results(&self, file: usize, cancel: &AtomicBool) -> Result<FileResults, Cancelled> {
        let (own, links, context) = (self.file(file), &self.links.files[file], &self.context);
        let inputs = (
            "results",
            own.key,
            links.key(),
            self.key_of(&links.imports),
            context.wording,
        );
        let is_current = |(name, key): (&Name, &Option<Key>)| {
            let binding = links.imports.iter().find(|it| self.name(it) == name);
            binding.is_some_and(|it| self.depth_key(it) == *key)
        };
        let contracts = |results: &FileResults| {
            let mut related = results.checks().flat_map(|it| &it.related);
            let leads_away =
                !links.contracts.is_empty() && related.any(|it| !it.location.in_main_file);
            leads_away.then(|| digest(&links.contracts))
        };
        if let Some((followed, linked, results)) =
            context.store.get::<(Followed, Option<Key>, _)>(&inputs)
            && followed.iter().all(is_current)
            && linked == contracts(&results)
        {
            return Ok(results);
        }
        let followed = Mutex::new(Followed::new());
        let on_follow =
            |it: &Binding| _ = locked(&followed).insert(self.name(it).clone(), self.depth_key(it));
        let results = context.host.install(|| {
            let session = self.session(file, cancel)?;
            self.with_imports((file, &links.imports), &on_follow, cancel, |request| {
                let (unit, reported) = (&session.file.unit, session.analyse(request)?);
                let results = of_file(unit, own.notes.clone(), reported, &[], request);
                context.wording.apply(results, cancel)
            })
        })?;
        context.store.put(
            &inputs,
            &(&*locked(&followed), contracts(&results), &results),
        );
        Ok(results)
    }
}

struct Stop<'a>(&'a Schedule);

impl Drop for Stop<'_> {
    fn drop(&mut self) {
        self.0.stop();
    }
}
