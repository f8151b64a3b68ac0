//! Finds each file's settings and outline, and links the outlines.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use loophead_preprocess::Files;
use loophead_program::{
    FunctionPlace, Key, Outline, OutlinedFile, ProjectInvariants, ProjectLinks, Request, Session,
    digest, locked,
};
use loophead_project::Member;
use loophead_project::settings::{Choice, Settings};
use loophead_strategies::Cancelled;
use serde::{Deserialize, Serialize};

use super::sessions::{Phase, Sessions};
use super::texts::{Lookups, Texts, looked_up};
use super::{Context, File, Project, ProjectRequest, Stage, Watch};
use crate::document::Input;
use crate::host::contained;
use crate::results::Note;
use crate::wording::notes;

/// What parsing a file finds.
#[derive(Serialize, Deserialize)]
struct Reading {
    lookups: Lookups,
    /// A digest of what was at those paths. The rest holds while that is still so.
    headers: Key,
    rivals_matter: bool,
    notes: Vec<Note>,
    outline: Outline,
}

impl Project {
    pub fn index(request: ProjectRequest, watch: &Watch) -> Result<Arc<Project>, Cancelled> {
        let (members, settings) = (request.members, &request.settings);
        let mut context = Context {
            host: request.host,
            store: request.store,
            texts: Texts::new(request.files),
            is_whole_program: false,
            wording: request.wording,
            sessions: Sessions::new(true),
        };
        let inputs = context.each(members.iter().collect(), watch, |it| {
            Ok(context.input(it, settings))
        })?;
        if request.is_whole_program && inputs.iter().all(Result::is_ok) {
            (context.is_whole_program, context.sessions) = (true, Sessions::new(false));
        }
        // The largest first, so that no core is left alone with one at the end.
        let mut inputs = Vec::from_iter(inputs.into_iter().enumerate());
        inputs.sort_by_key(|it| Reverse(it.1.as_ref().map_or(0, |it| it.text().len())));
        let done = AtomicUsize::new(0);
        let mut read = context.each(inputs, watch, |(number, input)| {
            let read = input.and_then(|input| {
                let path = input.path.clone();
                contained(&path, || {
                    context.read(number, input, members.len(), watch.cancel)
                })
            });
            watch.step(
                Stage::Reading,
                done.fetch_add(1, Relaxed) + 1,
                members.len(),
            );
            Ok((
                number,
                read.map_or_else(|why| Ok(Err(why)), |it| it.map(Ok))?,
            ))
        });
        context.store.make_room();
        read.iter_mut().for_each(|it| it.sort_by_key(|it| it.0));
        let split = read?.into_iter().map(|(_, read)| match read {
            Ok((file, outline)) => (Ok(file), outline),
            Err(why) => (Err(why), Outline::default()),
        });
        let (files, outlines): (Vec<_>, Vec<_>) = split.unzip();
        let outlined = outlined(members, &outlines, context.is_whole_program);
        let links = ProjectLinks::new(&outlined);
        let mut project = Project {
            summaries: links.exports.iter().map(|_| OnceLock::new()).collect(),
            followed: Mutex::default(),
            context,
            files,
            links,
        };
        let invariants = ProjectInvariants::infer(&outlined, |it| project.attempts(it, watch))?;
        project.links.adopt(invariants);
        Ok(Arc::new(project))
    }
}

/// The files of a whole program share one analysis, and import nothing.
fn outlined<'a>(
    members: &'a [Member],
    outlines: &'a [Outline],
    is_whole_program: bool,
) -> Vec<OutlinedFile<'a>> {
    let files = members.iter().zip(outlines);
    Vec::from_iter(files.map(|(member, outline)| OutlinedFile {
        path: &member.path,
        outline,
        is_linked: member.is_linked,
        is_guest: member.is_guest || is_whole_program,
        targets: &member.targets,
    }))
}

impl Context {
    /// Works on the items in their order, on every core.
    pub(super) fn each<T: Send, R: Send>(
        &self,
        items: Vec<T>,
        watch: &Watch,
        work: impl Fn(T) -> Result<R, Cancelled> + Sync,
    ) -> Result<Vec<R>, Cancelled> {
        let results = Mutex::new(Vec::from_iter(items.iter().map(|_| Err(Cancelled))));
        let queue = Mutex::new(items.into_iter().enumerate());
        let next = || watch.poll().ok().and_then(|()| locked(&queue).next());
        self.host.analyser.side_by_side(|| {
            while let Some((place, item)) = next() {
                let result = work(item);
                locked(&results)[place] = result;
            }
        });
        std::mem::take(&mut *locked(&results)).into_iter().collect()
    }

    fn input(&self, member: &Member, settings: &Settings) -> Result<Input, String> {
        let path = loophead_preprocess::normalize_path(&member.path);
        let source = self.texts.read(&path);
        let source = source.map_err(|error| format!("cannot read {}: {error}", path.display()))?;
        contained(&path, || {
            self.host
                .input(&member.path, source, settings, &self.texts, None)
        })?
    }

    fn read(
        &self,
        number: usize,
        mut input: Input,
        files: usize,
        cancel: &AtomicBool,
    ) -> Result<(File, Outline), Cancelled> {
        let is_joined = self.is_whole_program && files > 1;
        let inputs = ("outline", input.key(), is_joined);
        let known = self.store.get::<Reading>(&inputs);
        let reading = match known.filter(|it| self.texts.digest(&it.lookups) == it.headers) {
            Some(reading) => reading,
            None => {
                let parse = || self.parse_first(&mut input, is_joined, cancel);
                let (reading, session) = self.host.install(parse)?;
                self.store.put(&inputs, &reading);
                self.sessions.put(number, Arc::new(session), Phase::Parsed);
                reading
            }
        };
        input.build.set_rivals_matter(reading.rivals_matter);
        let file = File {
            input,
            key: digest(&(inputs, reading.headers)),
            notes: reading.notes,
            has_main: reading.outline.has_main(),
            record: Default::default(),
        };
        Ok((file, reading.outline))
    }

    fn parse_first(
        &self,
        input: &mut Input,
        is_joined: bool,
        cancel: &AtomicBool,
    ) -> Result<(Reading, Session), Cancelled> {
        let paths = Mutex::new(Vec::new());
        let on_read = |unit: &_| locked(&paths).extend(looked_up(unit));
        self.host.weigh_rivals(input, None, &self.texts, on_read);
        let unit = self.host.parse(input, &self.texts);
        on_read(unit.preprocessed());
        let lookups = Lookups::new(&locked(&paths));
        let notes = notes::of_file(&unit);
        let session = Session::new(&self.host.analyser, unit, is_joined, cancel)?;
        let reading = Reading {
            headers: self.texts.digest(&lookups),
            lookups,
            rivals_matter: input.build.rivals_matter(),
            notes,
            outline: self.with_request(&[input], cancel, |it| session.outline(&it))?,
        };
        Ok((reading, session))
    }

    /// Gives `work` a request for the units that were parsed from `inputs`.
    pub(super) fn with_request<T>(
        &self,
        inputs: &[&Input],
        cancel: &AtomicBool,
        work: impl FnOnce(Request) -> T,
    ) -> T {
        let settings = |place: &FunctionPlace| {
            inputs[place.unit].function_settings(place.range.as_ref(), &Choice::default())
        };
        work(Request {
            cancel,
            detail: self.wording.detail,
            ..Request::new(&settings)
        })
    }
}

impl Project {
    /// The file in memory, which is parsed again if need be.
    pub(super) fn session(
        &self,
        file: usize,
        cancel: &AtomicBool,
    ) -> Result<Arc<Session>, Cancelled> {
        let context = &self.context;
        let session = match context.sessions.get(file) {
            Some(kept) => kept,
            None => {
                let is_joined = context.is_whole_program && self.files.len() > 1;
                let unit = context.host.parse(&self.file(file).input, &context.texts);
                let session = Session::new(&context.host.analyser, unit, is_joined, cancel)?;
                Arc::new(session)
            }
        };
        context.sessions.put(file, session.clone(), Phase::Active);
        Ok(session)
    }
}
