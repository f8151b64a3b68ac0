//! Each function's effects (mod/ref) and locksets, which need no solving.

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_contracts::{Condition, Contract};
use loophead_memory::{Accesses, Inline, Summary, accesses};
use loophead_strategies::Cancelled;

use crate::cache::{Key, digest};
use crate::database::Database;
use crate::environment::{SharedState, View, opaque_summary};
use crate::guard::guarded;
use crate::index::Id;
use crate::link::{Order, Slots};
use crate::questions::{Answers, Digested};

struct FunctionEffects {
    summary: Digested<Summary>,
    /// `None` if the function could not be read.
    accesses: Option<Accesses>,
    /// Covers all that races depend on. Most edits leave it as it is.
    race_key: Key,
}

/// By function.
pub(super) struct ProgramEffects {
    summaries: Slots<Digested<Summary>>,
    found: Slots<Arc<FunctionEffects>>,
}

impl ProgramEffects {
    /// Of the functions in `components`, and of all that they may call.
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
        graph.for_each_component(
            Order::CalleesFirst,
            graph.with_all_below(components),
            &all.found,
            &|component| {
                for &id in &component.members {
                    let (function, view) = (&db.index.functions[id], all.view(db, id, shared));
                    let (answers, role) = (
                        Answers(&|it| view.answer(it)),
                        (component.is_recursive, view.has_races()),
                    );
                    let effects = answers.remember(db.cache(id), &(function.key, role), || {
                        db.poll()?;
                        Ok(answers.record(|answers| {
                            let found = function
                                .mir
                                .as_ref()
                                .ok()
                                .and_then(|mir| guarded(|| accesses(mir, &answers)).ok());
                            FunctionEffects::new(found, role)
                        }))
                    })?;
                    all.summaries[id].get_or_init(|| effects.summary.clone());
                    all.found[id].get_or_init(|| effects);
                }
                Ok(())
            },
        )?;
        Ok(all)
    }

    pub fn race_key(&self) -> Key {
        digest(&Vec::from_iter(
            self.found.iter().map(|found| Some(found.get()?.race_key)),
        ))
    }

    pub fn accesses(&self, id: Id) -> Option<&Accesses> {
        self.found[id].get()?.accesses.as_ref()
    }

    /// The program as `id` sees it, where each callee is known by its effects.
    pub fn view<'a>(&'a self, db: &'a Database, id: Id, shared: &'a SharedState) -> View<'a> {
        let component = db.links.graph.component_of[id];
        View {
            links: &db.links,
            shared,
            summaries: &self.summaries,
            component,
            knows_itself: false,
        }
    }
}

impl FunctionEffects {
    fn new(accesses: Option<Accesses>, (is_recursive, has_races): (bool, bool)) -> FunctionEffects {
        let Some(found) = &accesses else {
            return FunctionEffects {
                summary: opaque_summary(),
                accesses,
                race_key: 0,
            };
        };
        // Inlining would hide whose accesses these are. A wrapper of `pthread_mutex_lock` has none,
        // and must be inlined for its callers to hold the mutex.
        let may_be_inlined = !is_recursive && (!has_races || found.shared.is_empty());
        let body = found.inlinable.clone().filter(|_| may_be_inlined);
        let contract = Contract {
            ensures: Condition::constant(found.may_return),
            effects: found.effects.clone(),
            ..Contract::default()
        };
        let inline = body.map(|body| Inline {
            body,
            discharged: BTreeSet::new(),
        });
        FunctionEffects {
            summary: Summary {
                inline,
                ..contract.into()
            }
            .into(),
            race_key: digest(&(
                &found.shared,
                &found.calls,
                found.effects.unlocks,
                found.effects.anything,
            )),
            accesses,
        }
    }
}
