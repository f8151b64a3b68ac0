//! Each function's effects (mod/ref) and locksets, which need no solving.

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_contracts::{Condition, Contract};
use loophead_memory::{Accesses, Inline, Summary, accesses};
use loophead_strategies::Cancelled;

use crate::cache::{Key, digest};
use crate::database::Database;
use crate::environment::{SharedState, Summaries, View, opaque_summary};
use crate::guard::{guarded, poll};
use crate::index::Id;
use crate::link::{Component, Order, Slots};
use crate::questions::{Answers, Digested};

struct FunctionEffects {
    summary: Digested<Summary>,
    /// `None` if the function could not be read.
    accesses: Option<Accesses>,
    /// A digest of all that races depend on. Most edits leave it unchanged.
    race_key: Key,
}

/// By function.
pub(super) struct ProgramEffects {
    pub summaries: Summaries,
    found: Slots<Arc<FunctionEffects>>,
}

impl ProgramEffects {
    /// Finds the effects of the functions in `components`, and of all that they may call.
    pub fn of(
        db: &Database,
        components: impl IntoIterator<Item = usize>,
        shared: &SharedState,
    ) -> Result<ProgramEffects, Cancelled> {
        let graph = &db.links.graph;
        let all = ProgramEffects {
            summaries: graph.slots(),
            found: graph.slots(),
        };
        let analyse = |component: &Component| {
            for &id in &component.members {
                let view = View::of(id, db, shared, &all.summaries);
                let effects = of_function(db, id, view)?;
                all.summaries[id].get_or_init(|| effects.summary.clone());
                all.found[id].get_or_init(|| effects);
            }
            Ok(())
        };
        let is_chosen = graph.with_all_below(components);
        graph.for_each_component(Order::CalleesFirst, is_chosen, &all.found, &analyse)?;
        Ok(all)
    }

    pub fn race_key(&self) -> Key {
        let keys = self.found.iter().map(|found| Some(found.get()?.race_key));
        digest(&Vec::from_iter(keys))
    }

    pub fn accesses(&self, id: Id) -> Option<&Accesses> {
        self.found[id].get()?.accesses.as_ref()
    }
}

fn of_function(db: &Database, id: Id, view: View) -> Result<Arc<FunctionEffects>, Cancelled> {
    let (function, answers) = (&db.index.functions[id], Answers(&|it| view.answer(it)));
    let (is_recursive, has_races) = (db.links.graph.component(id).is_recursive, view.has_races());
    let inputs = (function.key, is_recursive, has_races);
    answers.remember(db.cache(id), &inputs, || {
        poll(db.request.cancel)?;
        let mir = function.mir.as_ref().ok();
        let (transcript, accesses) =
            answers.record(|it| guarded(|| Some(accesses(mir?, &it))).ok()?);
        // Inlining would hide whose accesses these are. A wrapper of `pthread_mutex_lock` has none,
        // and must be inlined for its callers to hold the mutex.
        let summary =
            |it: &Accesses| summary(it, !is_recursive && (!has_races || it.shared.is_empty()));
        let race_key = |it: &Accesses| {
            digest(&(
                &it.shared,
                &it.calls,
                it.effects.unlocks,
                it.runs_unseen_code,
            ))
        };
        let effects = FunctionEffects {
            summary: accesses.as_ref().map_or_else(opaque_summary, summary),
            race_key: accesses.as_ref().map_or(0, race_key),
            accesses,
        };
        Ok((transcript, effects))
    })
}

fn summary(found: &Accesses, may_be_inlined: bool) -> Digested<Summary> {
    let mut summary = Summary::from(Contract {
        ensures: Condition::constant(found.may_return).into(),
        effects: found.effects.clone(),
        ..Contract::default()
    });
    let body = found.inlinable.clone().filter(|_| may_be_inlined);
    summary.inline = body.map(|body| Inline {
        body,
        discharged: BTreeSet::new(),
        listed: BTreeSet::new(),
    });
    summary.into()
}
