//! Follows the threads and handlers that one file starts into the other files.
//!
//! Here a call counts for each definition that it may reach, since more threads only prove less.

use loophead_c::Name;
use loophead_ir::reachable;
use rustc_hash::FxHashMap;

use super::outline::{Node, Outline, Target};
use super::resolution::{OutlinedFile, Resolver};
use crate::imports::Rivals;

/// The call graph of the whole project.
struct Graph<'a> {
    files: &'a [OutlinedFile<'a>],
    resolver: &'a Resolver<'a>,
    /// By file: the number of its first function.
    firsts: Vec<usize>,
    /// By number: the function, and its file.
    nodes: Vec<(usize, &'a Node)>,
    callees: Vec<Vec<usize>>,
}

/// A function, and a file that starts it or calls it.
type Entry = (usize, usize);

/// What threads run, or what handlers run.
struct Activity {
    is_handler: bool,
    starts: Vec<Entry>,
    /// The functions that a call through a pointer may lead to.
    pointed_at: Vec<usize>,
    is_reached: Vec<bool>,
}

/// By file.
pub(super) fn find<'a>(files: &'a [OutlinedFile<'a>], resolver: &'a Resolver<'a>) -> Vec<Rivals> {
    let mut all = Vec::from_iter(files.iter().map(|_| Rivals::default()));
    let starts_any = |it: &Outline| {
        let mut functions = it.functions.iter();
        !(it.threads.is_empty() && it.handlers.is_empty())
            || functions.any(|it| it.starts_thread || it.installs_handler)
    };
    if files.iter().any(|it| starts_any(it.outline)) {
        let graph = Graph::new(files, resolver);
        for activity in [graph.threads(), graph.handlers()] {
            graph.note_entries(&activity, &mut all);
            graph.note_writes(&activity, &mut all);
        }
    }
    all
}

impl<'a> Graph<'a> {
    fn new(files: &'a [OutlinedFile<'a>], resolver: &'a Resolver<'a>) -> Graph<'a> {
        let (mut firsts, mut nodes) = (Vec::new(), Vec::new());
        for (number, file) in files.iter().enumerate() {
            firsts.push(nodes.len());
            nodes.extend(file.outline.functions.iter().map(|it| (number, it)));
        }
        let mut graph = Graph {
            files,
            resolver,
            firsts,
            nodes,
            callees: Vec::new(),
        };
        let callees = graph.nodes.iter().map(|(file, node)| {
            let callees = node.callees.iter().flat_map(|it| graph.numbers(*file, *it));
            let is_kept = |it: &usize| !files[*file].is_guest || graph.file_of(*it) == *file;
            callees.filter(is_kept).collect()
        });
        graph.callees = callees.collect();
        graph
    }

    fn file_of(&self, function: usize) -> usize {
        self.nodes[function].0
    }

    fn numbers(&self, file: usize, target: Target) -> Vec<usize> {
        match target {
            Target::Own(node) => vec![self.firsts[file] + node as usize],
            Target::Import(import) => {
                let name = &self.files[file].outline.imports[import as usize].name;
                let candidates = self.resolver.candidates(file, name);
                let numbers =
                    candidates.filter_map(|it| Some(self.firsts[it.0] + it.1.node? as usize));
                numbers.collect()
            }
        }
    }

    /// The functions in one list of each outline, each with that outline's file.
    fn listed(&self, list: impl Fn(&Outline) -> &[Target]) -> Vec<Entry> {
        let mut entries = Vec::new();
        for (number, file) in self.files.iter().enumerate().filter(|it| !it.1.is_guest) {
            let functions = list(file.outline)
                .iter()
                .flat_map(|it| self.numbers(number, *it));
            entries.extend(functions.map(|it| (it, number)));
        }
        entries
    }

    /// The callbacks that are handed to a function which `starts` them, each with that one's file.
    fn handed_over(&self, starts: impl Fn(usize) -> bool) -> Vec<Entry> {
        let mut entries = Vec::new();
        for (number, file) in self.files.iter().enumerate() {
            for (receiver, callback) in &file.outline.callbacks {
                let mut callbacks = self.numbers(number, *callback);
                callbacks.retain(|it| !file.is_guest || self.file_of(*it) == number);
                for receiver in self
                    .numbers(number, *receiver)
                    .into_iter()
                    .filter(|it| starts(*it))
                {
                    entries.extend(callbacks.iter().map(|it| (*it, self.file_of(receiver))));
                }
            }
        }
        entries
    }

    fn reached_from(&self, roots: impl Iterator<Item = usize>) -> Vec<bool> {
        reachable(self.nodes.len(), roots, |it| &self.callees[it])
    }

    fn threads(&self) -> Activity {
        let mut starts = self.listed(|it| &it.threads);
        let is_reached = self.reached_from(starts.iter().map(|it| it.0));
        let mut reached = self.nodes.iter().zip(is_reached).filter(|it| it.1);
        let mut members = self.files.iter().filter(|it| !it.is_guest);
        let mut pointed_at = Vec::new();
        if reached.any(|it| it.0.1.calls_through_pointer)
            || members.any(|it| it.outline.starts_unnamed)
        {
            // `pool_submit(pool, job)` starts no thread, but another function of its file does.
            let starting = self.nodes.iter().filter(|it| it.1.starts_thread);
            let mut has_start = vec![false; self.files.len()];
            starting.for_each(|it| has_start[it.0] = true);
            let mut callers = vec![Vec::new(); self.nodes.len()];
            for (caller, callees) in self.callees.iter().enumerate() {
                callees.iter().for_each(|it| callers[*it].push(caller));
            }
            let beside = (0..self.nodes.len()).filter(|it| has_start[self.file_of(*it)]);
            let beside = Vec::from_iter(beside);
            let starting = beside
                .iter()
                .copied()
                .filter(|it| self.nodes[*it].1.starts_thread);
            let mut may_start = reachable(callers.len(), starting, |it| &callers[it]);
            beside.into_iter().for_each(|it| may_start[it] = true);
            starts.extend(self.handed_over(|it| may_start[it]));
            pointed_at.extend(self.listed(|it| &it.addressed).into_iter().map(|it| it.0));
        }
        let roots = starts
            .iter()
            .map(|it| it.0)
            .chain(pointed_at.iter().copied());
        Activity {
            is_handler: false,
            is_reached: self.reached_from(roots),
            starts,
            pointed_at,
        }
    }

    fn handlers(&self) -> Activity {
        let mut starts = self.listed(|it| &it.handlers);
        starts.extend(self.handed_over(|it| self.nodes[it].1.installs_handler));
        Activity {
            is_handler: true,
            is_reached: self.reached_from(starts.iter().map(|it| it.0)),
            starts,
            pointed_at: Vec::new(),
        }
    }

    /// Tells each file where the activity comes in from another.
    fn note_entries(&self, activity: &Activity, all: &mut [Rivals]) {
        let mut enter = |function: usize, is_start: bool| {
            let (file, node) = self.nodes[function];
            all[file].starts_here |= is_start;
            match activity.is_handler {
                true => _ = all[file].handlers.insert(node.name.clone()),
                false => all[file].has_threads = true,
            }
        };
        let is_foreign = |it: &Entry| self.file_of(it.0) != it.1;
        let starts = activity.starts.iter().copied().filter(is_foreign);
        starts.for_each(|it| enter(it.0, true));
        activity.pointed_at.iter().for_each(|it| enter(*it, false));
        let callers = (0..self.nodes.len()).filter(|it| activity.is_reached[*it]);
        let calls = callers.flat_map(|caller| {
            let file = self.file_of(caller);
            self.callees[caller].iter().map(move |it| (*it, file))
        });
        calls.filter(is_foreign).for_each(|it| enter(it.0, false));
    }

    /// A variable is disturbed if the activity writes it in another file, or if it runs in this file
    /// while another one writes it. No code but a handler interrupts a handler.
    fn note_writes(&self, activity: &Activity, all: &mut [Rivals]) {
        let mut writers: FxHashMap<&Name, Vec<(usize, bool)>> = FxHashMap::default();
        let mut is_entered = vec![false; self.files.len()];
        for (&(file, node), &is_reached) in self.nodes.iter().zip(&activity.is_reached) {
            is_entered[file] |= is_reached && !activity.is_handler;
            let OutlinedFile {
                outline, is_guest, ..
            } = self.files[file];
            // A thread may be given the pointer, as by `pthread_create(&t, 0, work, &slot)`.
            let has_threads = !activity.is_handler && !activity.starts.is_empty();
            let written = node.writes.iter().map(|it| (it, is_reached));
            let pointed_at = node
                .points_at
                .iter()
                .map(|it| (it, is_reached || has_threads));
            for (variable, is_reached) in written.chain(pointed_at).filter(|_| !is_guest) {
                let name = &outline.variables[*variable as usize].name;
                writers.entry(name).or_default().push((file, is_reached));
            }
        }
        for (number, (file, rivals)) in self.files.iter().zip(all).enumerate() {
            let disturbs = |it: &(usize, bool)| it.0 != number && (it.1 || is_entered[number]);
            for variable in file.outline.variables.iter().filter(|it| it.is_used) {
                if writers
                    .get(&variable.name)
                    .is_some_and(|it| it.iter().any(disturbs))
                {
                    *rivals.written.entry(variable.name.clone()).or_default() |=
                        activity.is_handler;
                }
            }
        }
    }
}
