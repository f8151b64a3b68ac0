//! The summaries of the functions that other files use, and the alarms that calls cause in them.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;
use std::sync::{Mutex, MutexGuard};

use loophead_c::Name;
use loophead_program::{
    Binding, Exported, Import, Imports, Key, Request, Sight, digest, guarded, locked,
};
use loophead_strategies::Cancelled;
use loophead_triage::{Finding, Violation};

use super::Project;

pub(super) struct Summarised {
    /// `None` if the function could not be analysed.
    exported: Option<Exported>,
    /// A digest of all that following a call into it may read, in its own file and in others.
    depth_key: Key,
}

/// By function: a digest of the summaries that its own was made from, and its own.
type Summaries = BTreeMap<Name, (Key, Option<Exported>)>;

/// One file's entry in the store, once it is loaded, and whether it has changed since.
pub(super) type Record = Mutex<Option<(Summaries, bool)>>;

impl Project {
    fn summarised(&self, binding: &Binding) -> &Summarised {
        let found = self.summaries[binding.export].get();
        found.expect("the schedule puts a summary before its users")
    }

    pub(super) fn name(&self, binding: &Binding) -> &Name {
        &self.links.exports[binding.export].name
    }

    /// A digest of the summaries.
    pub(super) fn key_of(&self, bindings: &[Binding]) -> Key {
        digest(&Vec::from_iter(bindings.iter().map(|it| {
            let exported = self.summarised(it).exported.as_ref();
            (self.name(it), it.is_sure, exported.map(|it| it.digest))
        })))
    }

    /// `None` if no call can break a precondition of the function, and so none is followed.
    pub(super) fn depth_key(&self, binding: &Binding) -> Option<Key> {
        let Summarised {
            exported,
            depth_key,
        } = self.summarised(binding);
        exported.as_ref()?.has_preconditions.then_some(*depth_key)
    }

    pub(super) fn may_be_followed_into(&self, file: usize) -> bool {
        let exports = self.links.files[file].exports.iter();
        let mut exported = exports.filter_map(|it| self.summaries[*it].get()?.exported.as_ref());
        exported.any(|it| it.has_preconditions)
    }

    /// A digest of the summaries, and of all that following calls into them may read.
    pub(super) fn deep_key_of(&self, file: usize, bindings: &[Binding]) -> Key {
        let below = Vec::from_iter(bindings.iter().map(|it| self.depth_key(it)));
        let links = &self.links.files[file];
        digest(&(links.key(), &links.contracts, self.key_of(bindings), below))
    }

    pub(super) fn imports(&self, file: usize, bindings: &[Binding]) -> Imports {
        let functions = bindings.iter().filter_map(|it| {
            Some(Import {
                name: self.name(it),
                exported: self.summarised(it).exported.as_ref()?,
                is_sure: it.is_sure,
            })
        });
        self.links.files[file].with(functions, self.deep_key_of(file, bindings))
    }

    /// Gives `work` a request for one file, which sees the `bindings`. `on_follow` is told of each
    /// one that a call is followed into.
    pub(super) fn with_imports<T>(
        &self,
        (file, bindings): (usize, &[Binding]),
        on_follow: &(dyn Fn(&Binding) + Sync),
        cancel: &AtomicBool,
        work: impl FnOnce(&Request) -> T,
    ) -> T {
        let imports = self.imports(file, bindings);
        let follow = |violation: &Violation, allowance: (usize, &mut usize)| {
            self.follow(bindings, violation, allowance, on_follow, cancel)
        };
        let sight = Sight::Project(&imports, &follow);
        let work = |request: Request| work(&Request { sight, ..request });
        self.context
            .with_request(&[&self.file(file).input], cancel, work)
    }

    pub(super) fn follow(
        &self,
        bindings: &[Binding],
        violation: &Violation,
        allowance: (usize, &mut usize),
        on_follow: &dyn Fn(&Binding),
        cancel: &AtomicBool,
    ) -> Result<Option<Finding>, Cancelled> {
        let Some(binding) = bindings
            .iter()
            .find(|it| *self.name(it) == violation.callee.name)
        else {
            return Ok(None);
        };
        on_follow(binding);
        let (depth, calls_left) = allowance;
        let key = digest(&(binding.export, violation, depth));
        let known = locked(&self.followed).get(&key).cloned();
        if let Some((finding, calls)) = known.filter(|it| it.1 < *calls_left) {
            *calls_left -= calls;
            return Ok(finding);
        }
        let (callee, before) = (&self.links.exports[binding.export], *calls_left);
        let session = self.session(callee.file, cancel)?;
        let follow = |request: &Request| session.follow(violation, (depth, calls_left), request);
        let finding = self.with_imports((callee.file, &callee.needs), &|_| {}, cancel, follow)?;
        // A search that ran out of calls might have found more for another caller.
        if *calls_left > 0 {
            locked(&self.followed).insert(key, (finding.clone(), before - *calls_left));
        }
        Ok(finding)
    }

    fn record_inputs(&self, file: usize) -> (&str, Key, Key) {
        (
            "summaries",
            self.file(file).key,
            self.links.files[file].key(),
        )
    }

    fn record(&self, file: usize) -> MutexGuard<'_, Option<(Summaries, bool)>> {
        let mut record = locked(&self.file(file).record);
        let load = || self.context.store.get(&self.record_inputs(file));
        record.get_or_insert_with(|| (load().unwrap_or_default(), false));
        record
    }

    /// Stores the file's new summaries.
    pub(super) fn save(&self, file: usize) {
        let record = self.files[file]
            .iter()
            .find_map(|it| locked(&it.record).take());
        if let Some((summaries, true)) = record {
            self.context
                .store
                .put(&self.record_inputs(file), &summaries);
        }
    }

    /// Summarises some exports of one file, whose needs are summarised.
    pub(super) fn summarise(
        &self,
        file: usize,
        exports: &[usize],
        cancel: &AtomicBool,
    ) -> Result<(), Cancelled> {
        let all = &self.links.exports;
        let publish = |export: usize, exported| {
            let depth_key = digest(&(
                self.file(file).key,
                self.deep_key_of(file, &all[export].needs),
            ));
            self.summaries[export].get_or_init(|| Summarised {
                exported,
                depth_key,
            });
        };
        let mut missing = Vec::new();
        for &export in exports {
            let (key, record) = (self.key_of(&all[export].needs), self.record(file));
            let known = record.iter().find_map(|it| it.0.get(&all[export].name));
            match known.filter(|it| it.0 == key) {
                Some(known) => publish(export, known.1.clone()),
                None => missing.push((export, key)),
            }
        }
        if missing.is_empty() {
            return Ok(());
        }
        let names = Vec::from_iter(missing.iter().map(|it| &all[it.0].name));
        let mut needs = Vec::from_iter(missing.iter().flat_map(|it| &all[it.0].needs).copied());
        needs.sort_by_key(|it| it.export);
        needs.dedup_by_key(|it| it.export);
        let analyse = || {
            let session = self.session(file, cancel)?;
            self.with_imports((file, &needs), &|_| {}, cancel, |it| {
                session.summarise(&names, it)
            })
        };
        let Ok(found) = guarded(|| self.context.host.install(analyse)) else {
            missing.into_iter().for_each(|it| publish(it.0, None));
            return Ok(());
        };
        let (found, mut record) = (found?, self.record(file));
        for ((export, key), exported) in missing.into_iter().zip(found) {
            if let Some((summaries, has_changed)) = &mut *record {
                summaries.insert(all[export].name.clone(), (key, exported.clone()));
                *has_changed = true;
            }
            publish(export, exported);
        }
        Ok(())
    }
}
