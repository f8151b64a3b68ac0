//! The macros of a translation unit, with all their earlier definitions.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::Symbol;
use crate::macros::Macro;

/// A name and its definition, which is `None` if the name is not defined.
pub(crate) type MacroBinding = (Symbol, Option<Arc<Macro>>);

/// Cloning is cheap. Setting `version` back shows the table as it was at that version.
#[derive(Clone, Default)]
pub(crate) struct MacroTable {
    log: Arc<Log>,
    pub version: u32,
    trace: Option<Trace>,
    /// The names that have been in doubt at some point, since a header is missing.
    watched: Option<Arc<FxHashSet<Symbol>>>,
    /// The watched names that have been looked up, until the engine takes them.
    pub sightings: Vec<Symbol>,
}

/// Every `#define` and `#undef` so far.
#[derive(Clone, Default)]
struct Log {
    changes: Vec<LogEntry>,
    /// The index of each name's latest change.
    latest: FxHashMap<Symbol, u32>,
}

#[derive(Clone)]
struct LogEntry {
    binding: MacroBinding,
    /// The first version in which it holds.
    version: u32,
    /// The index of the change to the same name before this one.
    previous: Option<u32>,
}

#[derive(Clone)]
struct Trace {
    first_change: usize,
    reads: FxHashMap<Symbol, Option<Arc<Macro>>>,
}

/// How a stretch of text used the table.
pub(crate) struct MacroAccesses {
    /// The names that it looked up before changing them, with what it found.
    reads: Box<[MacroBinding]>,
    /// Its `#define` and `#undef` directives, in order.
    writes: Box<[MacroBinding]>,
}

impl Log {
    #[inline]
    fn change_in_force(&self, name: Symbol, version: u32) -> Option<usize> {
        let mut index = *self.latest.get(&name)? as usize;
        while self.changes[index].version > version {
            index = self.changes[index].previous? as usize;
        }
        Some(index)
    }

    fn push(&mut self, binding: MacroBinding, version: u32) {
        let previous = self.latest.insert(binding.0, self.changes.len() as u32);
        self.changes.push(LogEntry {
            binding,
            version,
            previous,
        });
    }
}

impl MacroTable {
    #[inline]
    pub fn get(&mut self, name: Symbol) -> Option<&Arc<Macro>> {
        let index = self.log.change_in_force(name, self.version);
        let definition = index.and_then(|index| self.log.changes[index].binding.1.as_ref());
        if let Some(trace) = &mut self.trace
            && index.is_none_or(|index| index < trace.first_change)
        {
            trace
                .reads
                .entry(name)
                .or_insert_with(|| definition.cloned());
        }
        if self.watched.as_ref().is_some_and(|it| it.contains(&name)) {
            self.sightings.push(name);
        }
        definition
    }

    pub fn watch(&mut self, name: Symbol) {
        Arc::make_mut(self.watched.get_or_insert_default()).insert(name);
    }

    pub fn set(&mut self, name: Symbol, definition: Option<Arc<Macro>>) {
        Arc::make_mut(&mut self.log).push((name, definition), self.version);
    }

    pub fn start_trace(&mut self) {
        self.trace = Some(Trace {
            first_change: self.log.changes.len(),
            reads: FxHashMap::default(),
        });
    }

    pub fn abandon_trace(&mut self) {
        self.trace = None;
    }

    /// Returns the accesses since `start_trace`, unless the trace was abandoned.
    pub fn finish_trace(&mut self) -> Option<MacroAccesses> {
        let trace = self.trace.take()?;
        let changes = &self.log.changes[trace.first_change..];
        Some(MacroAccesses {
            reads: trace.reads.into_iter().collect(),
            writes: changes.iter().map(|it| it.binding.clone()).collect(),
        })
    }

    /// Whether each of the reads would find the same definition now.
    pub fn agrees_with(&mut self, accesses: &MacroAccesses) -> bool {
        let mut reads = accesses.reads.iter();
        reads.all(|(name, definition)| self.get(*name) == definition.as_ref())
    }

    /// Repeats the writes, each as a new version.
    pub fn apply(&mut self, accesses: &MacroAccesses) {
        let log = Arc::make_mut(&mut self.log);
        for binding in &accesses.writes {
            self.version += 1;
            log.push(binding.clone(), self.version);
        }
    }
}

impl MacroAccesses {
    /// Roughly how much memory this keeps alive.
    pub fn bytes(&self) -> usize {
        let bytes = |(_, definition): &MacroBinding| {
            size_of::<MacroBinding>() + definition.as_deref().map_or(0, Macro::bytes)
        };
        self.reads.iter().chain(&self.writes).map(bytes).sum()
    }
}
