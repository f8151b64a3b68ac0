//! Analyses each private function for the calls that it really gets, callers first.

mod contexts;
mod recursion;

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_contracts::{AccessPath, Condition, Measure, Root, Term};
use loophead_ir::{CheckId, Cond, Var};
use loophead_strategies::Cancelled;
use rustc_hash::FxHashMap;

use self::contexts::{Callee, CallingContext};
pub(crate) use self::contexts::{TopDownResult, is_alarm_left};
use crate::bottom_up::{BottomUp, Call, OpenCheck};
use crate::index::Id;
use crate::link::{Component, Order, Slots};
use crate::unproved::{Unproved, better};

pub(crate) struct TopDown<'a> {
    bottom_up: &'a BottomUp<'a>,
    disproved: Disproved<'a>,
    results: Slots<Arc<TopDownResult>>,
}

/// Gives the preconditions of a function that some call breaks and yet is not seen to fail.
type Disproved<'a> = &'a (dyn Fn(Id) -> Result<BTreeSet<usize>, Cancelled> + Sync);
type Listener<'a> = &'a (dyn Fn(Id, &TopDownResult) -> Result<(), Cancelled> + Sync);

impl<'a> TopDown<'a> {
    pub fn new(bottom_up: &'a BottomUp, disproved: Disproved<'a>) -> TopDown<'a> {
        TopDown {
            disproved,
            bottom_up,
            results: bottom_up.db.links.graph.slots(),
        }
    }

    /// Analyses the chosen components, as far as that is not yet done. They include their known callers.
    pub fn run(&self, is_chosen: Vec<bool>, on_result: Listener) -> Result<(), Cancelled> {
        let analyse = |component: &Component| {
            let _phase = tracing::trace_span!("top-down").entered();
            let results = match component.is_recursive {
                true => self.analyse_cycle(&component.members)?,
                false => vec![self.analyse(component.members[0])?],
            };
            let mut results = component.members.iter().zip(results);
            results.try_for_each(|(id, it)| on_result(*id, self.results[*id].get_or_init(|| it)))
        };
        let graph = &self.bottom_up.db.links.graph;
        graph.for_each_component(Order::CallersFirst, is_chosen, &self.results, &analyse)
    }

    pub fn result(&self, id: Id) -> Option<&TopDownResult> {
        self.results[id].get().map(|it| &**it)
    }

    /// The unproved checks that a function lists for the requirements of its file's functions. Each comes with
    /// its callee, and with the callee's checks that it stands for.
    pub fn owed(&self, id: Id, result: &TopDownResult) -> Vec<(CheckId, Id, Vec<CheckId>)> {
        let (bottom_up, db) = (self.bottom_up, self.bottom_up.db);
        let findings = result.report.checks.iter().map(|it| &it.finding);
        let listed = findings.filter(|it| it.is_on_behalf && !it.verdict().is_safe());
        let owed = listed.filter_map(|finding| {
            let mut calls = bottom_up.result(id).calls.iter();
            let (call, key) = calls.find_map(|it| Some((it, it.key_of(finding.id)?)))?;
            let callee = *db.links.visibility.by_symbol.get(&call.callee)?;
            let general = bottom_up.result(callee);
            let checks = general
                .open
                .iter()
                .filter(|it| it.is_checked_by(key))
                .map(|it| it.id);
            let checks = Vec::from_iter(checks.filter(|it| general.settled.contains_key(it)));
            (!checks.is_empty()).then_some((finding.id, callee, checks))
        });
        owed.collect()
    }

    fn analyse(&self, id: Id) -> Result<Arc<TopDownResult>, Cancelled> {
        let (bottom_up, db) = (self.bottom_up, self.bottom_up.db);
        let callers = db.known_callers(id).iter();
        let callers = Vec::from_iter(callers.map(|it| Some(self.results[*it].get()?.digest)));
        let (callee, is_known) = (Callee { bottom_up, id }, db.has_known_callers(id));
        let disproved = (self.disproved)(id)?;
        let inputs = (
            callee.key(),
            is_known,
            callers,
            self.initial_state(id),
            &disproved,
        );
        db.cache(id)
            .get_or(&inputs, || callee.analyse(self.contexts(id), &disproved))
    }

    fn analyse_cycle(&self, members: &[Id]) -> Result<Vec<Arc<TopDownResult>>, Cancelled> {
        let (bottom_up, db) = (self.bottom_up, self.bottom_up.db);
        let join =
            |id: &Id| CallingContext::join(&self.contexts(*id), bottom_up.result(*id).inputs());
        let contexts = recursion::enter(bottom_up, members, members.iter().map(join).collect())?;
        let analyse = |(&id, context): (&Id, &Option<CallingContext>)| {
            let callee = Callee { bottom_up, id };
            let analyse = || callee.analyse(Vec::from_iter(context.clone()), &BTreeSet::new());
            db.cache(id)
                .get_or(&("in cycle", callee.key(), context), analyse)
        };
        members.iter().zip(&*contexts).map(analyse).collect()
    }

    /// For a closed program's `main`: the initial values of the variables that it reads.
    fn initial_state(&self, id: Id) -> Condition {
        let visibility = &self.bottom_up.db.links.visibility;
        let initial = |(var, term): (Var, &Term)| {
            let AccessPath::Memory {
                root: Root::Global(symbol),
                offset,
                scalar,
                ..
            } = &term.path
            else {
                return None;
            };
            let variable = visibility.variable(symbol).filter(|it| !it.is_exposed)?;
            let value = variable
                .initial
                .content
                .as_ref()?
                .number(*offset, *scalar)?;
            (term.measure == Measure::Value).then(|| Cond::between(value, var, value))
        };
        let inputs = self.bottom_up.result(id).inputs();
        let is_start = visibility.start == Some(id);
        let known = (0..).map(Var).zip(inputs).filter(|_| is_start);
        Condition::over(&Cond::all(known.filter_map(initial)), inputs)
    }

    /// The calls from outside the function's own component, grouped by their conditions.
    fn contexts(&self, id: Id) -> Vec<CallingContext> {
        if !self.bottom_up.db.has_known_callers(id) {
            return vec![CallingContext {
                condition: self.initial_state(id).into(),
                ..CallingContext::any_caller(self.bottom_up.result(id))
            }];
        }
        let (mut contexts, mut places) = (Vec::<CallingContext>::new(), FxHashMap::default());
        let (db, components) = (
            self.bottom_up.db,
            &self.bottom_up.db.links.graph.component_of,
        );
        let callers = db.known_callers(id).iter();
        let outside = callers.filter(|caller| components[**caller] != components[id]);
        for context in outside.flat_map(|caller| self.contexts_from(*caller, id)) {
            let place = places.entry(context.condition.clone());
            let place = *place.or_insert(contexts.len());
            match contexts.get_mut(place) {
                Some(known) => {
                    known.open = &known.open | &context.open;
                    known.unproved_calls.extend(context.unproved_calls);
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
        let result = self.results[caller].get();
        let Some(result) = result.filter(|it| !calls.is_empty() || it.analyses.is_empty()) else {
            return vec![CallingContext::any_caller(general)];
        };
        let analyses = result.analyses.iter();
        let made = analyses.flat_map(|solved| calls.iter().map(move |call| (solved, call)));
        let contexts = made.filter_map(|(solved, (place, call))| {
            let result_of = |id: CheckId| better(solved.open.get(id), result.open.get(id));
            let left = |it: &OpenCheck| Some((it.id, call.leaves(it, result_of)?));
            let left = Unproved::from_iter(general.open.iter().filter_map(left));
            let is_unproved = general.settled.keys().any(|id| left.is_open(*id));
            let caller = &self.bottom_up.db.index.functions[caller].symbol;
            Some(CallingContext {
                condition: solved.contexts[*place].clone()?,
                open: &left & &general.solved.open,
                unproved_calls: is_unproved
                    .then(|| (caller.clone(), *place))
                    .into_iter()
                    .collect(),
            })
        });
        contexts.collect()
    }
}
