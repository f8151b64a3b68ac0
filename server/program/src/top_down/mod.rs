//! Analyses each private function for the calls that it really gets, callers first.

mod contexts;
mod recursion;

use std::sync::Arc;

use loophead_contracts::{AccessPath, Condition, Measure, Root, Term};
use loophead_ir::{CheckId, Cond, Var};
use loophead_strategies::Cancelled;
use rustc_hash::FxHashMap;

use self::contexts::{Callee, CallingContext, TopDownResult};
use crate::bottom_up::{BottomUp, Call};
use crate::index::Id;
use crate::link::{Order, Slots};

pub(crate) struct TopDown<'a> {
    bottom_up: &'a BottomUp<'a>,
    results: Slots<Arc<TopDownResult>>,
}

type Listener<'a> = &'a (dyn Fn(Id, &TopDownResult) -> Result<(), Cancelled> + Sync);

impl<'a> TopDown<'a> {
    pub fn new(bottom_up: &'a BottomUp) -> TopDown<'a> {
        TopDown {
            bottom_up,
            results: bottom_up.db.links.graph.slots(),
        }
    }

    /// Analyses the chosen components, as far as that is not yet done. They include their known callers.
    pub fn run(&self, is_chosen: Vec<bool>, on_result: Listener) -> Result<(), Cancelled> {
        let (bottom_up, db) = (self.bottom_up, self.bottom_up.db);
        db.links.graph.for_each_component(
            Order::CallersFirst,
            is_chosen,
            &self.results,
            &|component| {
                let _phase = tracing::trace_span!("top-down").entered();
                let members = &component.members;
                let from_outside = |id: &Id| {
                    CallingContext::join(
                        &self.contexts(*id),
                        &bottom_up.result(*id).summary.value.contract.inputs,
                    )
                };
                let in_cycle = component.is_recursive.then(|| {
                    recursion::enter(
                        bottom_up,
                        members,
                        members.iter().map(from_outside).collect(),
                    )
                });
                let in_cycle = in_cycle.transpose()?;
                for (place, &id) in members.iter().enumerate() {
                    let (callee, cache) = (Callee { bottom_up, id }, db.cache(id));
                    let result = match in_cycle.as_ref().map(|it| &it[place]) {
                        Some(context) => cache.get_or(&("in cycle", callee.key(), context), || {
                            callee.analyse(Vec::from_iter(context.clone()))
                        }),
                        None => {
                            let callers = Vec::from_iter(
                                self.outside_callers(id)
                                    .map(|it| Some(self.results[it].get()?.digest)),
                            );
                            let inputs = (
                                callee.key(),
                                db.has_known_callers(id),
                                callers,
                                self.initial_state(id),
                            );
                            cache.get_or(&inputs, || callee.analyse(self.contexts(id)))
                        }
                    }?;
                    on_result(id, self.results[id].get_or_init(|| result))?;
                }
                Ok(())
            },
        )
    }

    fn outside_callers(&self, id: Id) -> impl Iterator<Item = Id> {
        let (graph, is_known) = (
            &self.bottom_up.db.links.graph,
            self.bottom_up.db.has_known_callers(id),
        );
        let callers = graph.callers[id].iter().copied();
        callers.filter(move |it| is_known && graph.component_of[*it] != graph.component_of[id])
    }

    /// For a closed program's `main`: the initial values of the variables that it reads.
    fn initial_state(&self, id: Id) -> Condition {
        let visibility = &self.bottom_up.db.links.visibility;
        let initial = |(var, term): (Var, &Term)| match (term.measure, &term.path) {
            (
                Measure::Value,
                AccessPath::Memory {
                    root: Root::Global(symbol),
                    offset,
                    scalar,
                    ..
                },
            ) => {
                let content = visibility
                    .variable(symbol)
                    .filter(|it| !it.is_exposed)?
                    .initial
                    .content
                    .as_ref()?;
                content
                    .number(*offset, *scalar)
                    .map(|value| Cond::between(value, var, value))
            }
            _ => None,
        };
        let inputs = &self.bottom_up.result(id).summary.value.contract.inputs;
        let known = (0..)
            .map(Var)
            .zip(inputs)
            .filter(|_| visibility.start == Some(id));
        Condition::over(&Cond::all(known.filter_map(initial)), inputs)
    }

    /// The calls from outside the function's own component, grouped by their conditions.
    fn contexts(&self, id: Id) -> Vec<CallingContext> {
        if !self.bottom_up.db.has_known_callers(id) {
            return vec![CallingContext {
                condition: self.initial_state(id),
                ..CallingContext::any_caller(self.bottom_up.result(id))
            }];
        }
        let (mut contexts, mut places) = (Vec::<CallingContext>::new(), FxHashMap::default());
        for context in self
            .outside_callers(id)
            .flat_map(|caller| self.contexts_from(caller, id))
        {
            let place = *places
                .entry(context.condition.clone())
                .or_insert(contexts.len());
            match contexts.get_mut(place) {
                Some(known) => {
                    known.open.extend(context.open);
                    known.assumes |= context.assumes;
                }
                None => contexts.push(context),
            }
        }
        contexts
    }

    fn contexts_from(&self, caller: Id, callee: Id) -> Vec<CallingContext> {
        let (general, symbol) = (
            self.bottom_up.result(callee),
            &self.bottom_up.db.index.functions[callee].symbol,
        );
        let calls = self.bottom_up.result(caller).calls.iter().enumerate();
        let calls: Vec<(usize, &Call)> = calls.filter(|it| it.1.callee == *symbol).collect();
        // A caller that runs, but lists no such call, was not analysed there.
        let Some(result) = self.results[caller]
            .get()
            .filter(|it| !calls.is_empty() || it.outcomes.is_empty())
        else {
            return vec![CallingContext::any_caller(general)];
        };
        let made = result
            .outcomes
            .iter()
            .flat_map(|outcome| calls.iter().map(move |call| (outcome, call)));
        let contexts = made.filter_map(|(outcome, (place, call))| {
            let is_open = |id: CheckId| outcome.open.contains(&id) && result.open.contains(&id);
            Some(CallingContext {
                condition: outcome.contexts[*place].clone()?,
                open: general
                    .open
                    .iter()
                    .filter(|it| !call.discharges(it, is_open))
                    .map(|it| it.id)
                    .collect(),
                assumes: call.assumes | result.assumes,
            })
        });
        contexts.collect()
    }
}
