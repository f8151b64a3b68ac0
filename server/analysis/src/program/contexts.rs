//! The analysis of a private function for the calls that it really gets.
//!
//! A call settles one of its callee's checks if the caller proved the check made on its behalf, or
//! if the callee proves it from that call's entry facts. A check is proved once every call does.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use loophead_ir::CheckId;
use loophead_lower::{CheckKey, Quantity, Root, Slot};

use super::alone::{Alone, Call, Outcome};
use super::cache::{Key, digest};
use super::entry::Entry;
use super::guarded;
use super::index::Id;
use super::run::Run;
use crate::Cancelled;
use crate::function::{Findings, Job, prove, report};

/// How many times a function may be analysed for separate calls, and how many statements that may
/// add up to: in a file, and in a whole program.
const IN_FILE: (usize, usize) = (6, 1_500);
const IN_PROGRAM: (usize, usize) = (48, 30_000);

/// One analysis from entry facts.
pub(super) struct InContext {
    outcome: Arc<Outcome>,
    /// With no alarms. Only the analysis for all calls together has them.
    pub findings: Option<Findings>,
}

/// What holds of a function in all its real calls.
pub(super) struct Settled {
    /// The checks that some call may break.
    pub open: BTreeSet<CheckId>,
    /// Each real call is covered by one of them. None if the function never runs.
    outcomes: Vec<Arc<Outcome>>,
    /// What all calls guarantee, and the analysis from there if that is anything.
    pub entry: Entry,
    pub merged: Option<Arc<InContext>>,
    /// The findings for any caller, sharpened by all this.
    pub findings: OnceLock<Arc<Findings>>,
    /// Covers all that its callees depend on.
    digest: Key,
}

/// The calls that have the same entry facts.
#[derive(Clone, Hash)]
pub(super) struct Arrival {
    pub entry: Entry,
    /// The callee's checks that these calls have not settled by themselves.
    pub open: BTreeSet<CheckId>,
}

impl Settled {
    pub fn never_runs(&self) -> bool {
        self.outcomes.is_empty()
    }
}

impl Arrival {
    pub fn from_anywhere(alone: &Alone) -> Arrival {
        Arrival {
            entry: Entry::default(),
            open: alone.outcome.open.clone(),
        }
    }

    pub fn merge(arrivals: &[Arrival]) -> Option<Arrival> {
        let join = |one: Arrival, other: &Arrival| Arrival {
            entry: one.entry.join(&other.entry),
            open: &one.open | &other.open,
        };
        Some(
            arrivals
                .get(1..)?
                .iter()
                .fold(arrivals.first()?.clone(), join),
        )
    }
}

impl Call {
    fn settles(&self, key: &CheckKey, is_open: &dyn Fn(CheckId) -> bool) -> bool {
        let first = self.obligations.partition_point(|it| it.0 < *key);
        let mut made = self.obligations[first..]
            .iter()
            .take_while(|it| it.0 == *key)
            .peekable();
        made.peek().is_some() && made.all(|it| !is_open(it.1))
    }
}

impl Run<'_> {
    pub(super) fn settle_component(&self, index: usize) -> Result<(), Cancelled> {
        let _phase = tracing::trace_span!("top-down").entered();
        let component = &self.index.links.graph.components[index];
        if component.is_recursive {
            let outside: Vec<_> = component
                .members
                .iter()
                .map(|id| Arrival::merge(&self.arrivals(*id)))
                .collect();
            for (&id, arrival) in component
                .members
                .iter()
                .zip(self.enter_cycle(&component.members, &outside)?.iter())
            {
                let key = digest(&("in cycle", self.context_key(id), arrival));
                self.keep_settled(id, key, || Vec::from_iter(arrival.clone()))?;
            }
            return Ok(());
        }
        let id = component.members[0];
        let callers = self
            .outside_callers(id)
            .map(|caller| self.settled[caller].get().map(|it| it.digest));
        let start = self.starting_entry(id);
        let key = digest(&(
            self.context_key(id),
            self.has_known_callers(id),
            callers.collect::<Vec<_>>(),
            start,
        ));
        self.keep_settled(id, key, || self.arrivals(id))
    }

    fn context_key(&self, id: Id) -> (Key, bool, bool) {
        (
            self.analysed(id).key,
            self.index.links.privacy.is_closed,
            self.callees_need_context(id),
        )
    }

    fn keep_settled(
        &self,
        id: Id,
        key: Key,
        arrivals: impl FnOnce() -> Vec<Arrival>,
    ) -> Result<(), Cancelled> {
        let settled = self.cache.settled.get_or(key, self.visit_to(id), || {
            self.settle_for(id, arrivals()).map(Arc::new)
        })?;
        self.settled[id].get_or_init(|| settled);
        Ok(())
    }

    fn callees_need_context(&self, id: Id) -> bool {
        let links = &self.index.links;
        let is_below = |callee: Id| links.graph.component_of[callee] < links.graph.component_of[id];
        let is_needy = |callee: &Id| {
            links.privacy.is_private[*callee]
                && is_below(*callee)
                && self.analysed(*callee).needs_context
        };
        links.privacy.is_closed && links.graph.callees[id].iter().any(is_needy)
    }

    fn outside_callers(&self, id: Id) -> impl Iterator<Item = Id> {
        let graph = &self.index.links.graph;
        let callers = if self.has_known_callers(id) {
            &graph.callers[id][..]
        } else {
            &[]
        };
        callers
            .iter()
            .copied()
            .filter(move |caller| graph.component_of[*caller] != graph.component_of[id])
    }

    /// The initial values of the variables that a closed program's `main` reads.
    fn starting_entry(&self, id: Id) -> Option<Entry> {
        let privacy = &self.index.links.privacy;
        (privacy.start == Some(id)).then_some(())?;
        let values = self
            .analysed(id)
            .alone
            .published
            .summary
            .inputs
            .iter()
            .map(|quantity| {
                let Quantity::Value(Slot::Memory {
                    root: Root::Global(symbol),
                    offset,
                    scalar,
                    ..
                }) = quantity
                else {
                    return None;
                };
                let variable = &privacy
                    .globals
                    .get(symbol)
                    .filter(|known| !known.variable.is_exposed)?
                    .variable;
                variable.initial.content.as_ref()?.number(*offset, *scalar)
            });
        Some(Entry::of_constants(values))
    }

    /// The calls from outside the function's own component.
    fn arrivals(&self, id: Id) -> Vec<Arrival> {
        let alone = &self.analysed(id).alone;
        if !self.has_known_callers(id) {
            return vec![Arrival {
                entry: self.starting_entry(id).unwrap_or_default(),
                ..Arrival::from_anywhere(alone)
            }];
        }
        let mut arrivals: Vec<Arrival> = Vec::new();
        let mut places = rustc_hash::FxHashMap::default();
        for arrival in self
            .outside_callers(id)
            .flat_map(|caller| self.arrivals_from(caller, id))
        {
            let place = *places
                .entry(arrival.entry.clone())
                .or_insert(arrivals.len());
            match arrivals.get_mut(place) {
                Some(known) => known.open.extend(arrival.open),
                None => arrivals.push(arrival),
            }
        }
        arrivals
    }

    fn arrivals_from(&self, caller: Id, callee: Id) -> Vec<Arrival> {
        let (alone, symbol) = (
            &self.analysed(callee).alone,
            &self.index.functions[callee].outline.symbol,
        );
        let calls = self.analysed(caller).alone.calls.iter().enumerate();
        let calls: Vec<(usize, &Call)> = calls.filter(|(_, call)| call.callee == *symbol).collect();
        let settled = self.settled[caller].get();
        let Some(settled) = settled.filter(|settled| !calls.is_empty() || settled.never_runs())
        else {
            return vec![Arrival::from_anywhere(alone)];
        };
        let made = settled
            .outcomes
            .iter()
            .flat_map(|outcome| calls.iter().map(move |call| (outcome, call)));
        let arrivals = made.filter_map(|(outcome, (index, call))| {
            let entry = outcome.entries[*index].clone()?;
            let is_open = |id: CheckId| outcome.open.contains(&id) && settled.open.contains(&id);
            let open = alone.open.iter().filter(|check| {
                let mut keys = [&check.key].into_iter().chain(&check.requirement);
                !keys.any(|key| call.settles(key, &is_open))
            });
            Some(Arrival {
                entry,
                open: open.map(|check| check.id).collect(),
            })
        });
        arrivals.collect()
    }

    fn settle_for(&self, id: Id, mut arrivals: Vec<Arrival>) -> Result<Settled, Cancelled> {
        let alone = &self.analysed(id).alone;
        // In a file, a function that nothing calls is waiting for its callers to be written.
        if arrivals.is_empty() && !self.index.links.privacy.is_closed {
            arrivals.push(Arrival::from_anywhere(alone));
        }
        let mut settled = Settled {
            open: BTreeSet::new(),
            outcomes: Vec::new(),
            entry: Entry::default(),
            merged: None,
            findings: OnceLock::new(),
            digest: 0,
        };
        if let Some(all) = Arrival::merge(&arrivals) {
            let is_shown = self.index.functions[id].outline.is_own;
            settled.merged = self.in_context(id, &all.entry, &all.open, is_shown)?;
            let merged = settled
                .merged
                .as_ref()
                .map_or(&alone.outcome, |merged| &merged.outcome);
            (settled.open, settled.outcomes) =
                self.separately(id, &arrivals, &(&all.open & &merged.open), merged)?;
            settled.entry = all.entry;
        }
        let outcomes: Vec<Key> = settled
            .outcomes
            .iter()
            .map(|outcome| outcome.digest)
            .collect();
        settled.digest = digest(&(outcomes, &settled.open, &alone.calls));
        Ok(settled)
    }

    /// Analyses calls apart where merging them may have lost a proof. Gives what is left of `open`.
    fn separately(
        &self,
        id: Id,
        arrivals: &[Arrival],
        open: &BTreeSet<CheckId>,
        merged: &Arc<Outcome>,
    ) -> Result<(BTreeSet<CheckId>, Vec<Arc<Outcome>>), Cancelled> {
        let alone = &self.analysed(id).alone;
        let (most, statements) = if self.index.links.privacy.is_closed {
            IN_PROGRAM
        } else {
            IN_FILE
        };
        let groups = (statements / alone.statements.max(1))
            .min(most)
            .min(arrivals.len());
        if groups < 2 {
            return Ok((open.clone(), vec![merged.clone()]));
        }
        let is_for_callees = self.callees_need_context(id);
        let hopeless = alone
            .open
            .iter()
            .filter(|check| !check.depends_on_inputs)
            .map(|check| check.id);
        let mut lost: BTreeSet<CheckId> = hopeless.filter(|id| open.contains(id)).collect();
        let mut outcomes: Vec<Arc<Outcome>> = Vec::new();
        let mut groups: Vec<Arrival> = arrivals
            .chunks(arrivals.len().div_ceil(groups))
            .filter_map(Arrival::merge)
            .collect();
        // The call that says the least is the likeliest to show that the rest are not worth trying.
        groups.sort_by_key(|group| group.entry.strength());
        for group in groups {
            let at_stake: BTreeSet<CheckId> = group
                .open
                .intersection(open)
                .copied()
                .filter(|id| !lost.contains(id))
                .collect();
            let own = match is_for_callees || !at_stake.is_empty() {
                true => self.in_context(id, &group.entry, &at_stake, false)?,
                false => None,
            };
            let outcome = own.as_ref().map_or(merged, |own| &own.outcome);
            lost.extend(at_stake.into_iter().filter(|id| outcome.open.contains(id)));
            if outcomes.iter().all(|other| other.digest != outcome.digest) {
                outcomes.push(outcome.clone());
            }
        }
        Ok((lost, outcomes))
    }

    /// `None` where that would add nothing to the analysis for any caller, or does not finish.
    fn in_context(
        &self,
        id: Id,
        entry: &Entry,
        wanted: &BTreeSet<CheckId>,
        is_shown: bool,
    ) -> Result<Option<Arc<InContext>>, Cancelled> {
        if entry.says_nothing() {
            return Ok(None);
        }
        let analysed = self.analysed(id);
        self.cache.contexts.get_or(
            digest(&(analysed.key, entry, wanted, is_shown)),
            self.visit_to(id),
            || {
                self.poll()?;
                self.note_work(id);
                let Some(lowered) = self.lowered(id) else {
                    return Ok(None);
                };
                let condition = analysed.alone.condition(entry);
                let job = Job {
                    wanted: Some(wanted),
                    ..self.job(id, &lowered, &condition)
                };
                let shown: Vec<_> = lowered
                    .loops
                    .iter()
                    .filter(|_| is_shown)
                    .map(|info| info.head)
                    .collect();
                let finished = guarded(|| {
                    let decided = prove(&job, &shown)?;
                    let findings = is_shown.then(|| report(&job, &decided)).transpose()?;
                    let outcome = Arc::new(Outcome::of(&lowered, &decided, &self.view(id)));
                    // A call cannot be outside the ranges of its callee's inputs. If it seems so, it proves nothing.
                    let is_possible = !decided.solution.state(decided.graph.entry).is_bottom();
                    Ok(is_possible.then(|| Arc::new(InContext { outcome, findings })))
                });
                finished.unwrap_or(Ok(None))
            },
        )
    }
}
