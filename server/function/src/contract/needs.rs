//! What a function needs of its callers, and which of its checks that settles.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::AtomicBool;

use loophead_contracts::{Assumption, AssumptionKind, Assumptions, Condition, Precondition};
use loophead_domains::{DomainKind, State};
use loophead_ir::{CheckId, Cond, Vars};
use loophead_memory::Lowered;
use loophead_strategies::Cancelled;

use super::guards::Guards;
use super::inputs::Constrained;
use super::preconditions::Case;
use super::relations::{Relations, Wanted};
use super::requirements::Beliefs;
use super::{merging, slices};
use crate::paths::seeds;
use crate::{Conditions, FunctionAnalysis};

const MOST_PRECONDITIONS: usize = 48;
const MOST_SLICES: usize = 8;
const MOST_GUESSES: usize = 4;
/// A function with no more callers than this always leaves its requirements to them.
const FEW_CALLERS: usize = 3;

pub struct Needs {
    /// One for each check that has a precondition, even past `MOST_PRECONDITIONS`.
    pub preconditions: Vec<Precondition>,
    /// By check: the place in the contract of the precondition that is enough for it.
    pub covered: BTreeMap<CheckId, usize>,
    /// The open checks that are conditional on requirements, each with its conditions.
    pub settled: BTreeMap<CheckId, Assumptions>,
    pub(super) requires: Vec<Precondition>,
    pub(super) constrained: Constrained,
}

impl FunctionAnalysis {
    /// `checks` are the unproved ones that may get a precondition. `callers` says about how many
    /// functions call this one, and is `None` if their calls cannot be checked. A recursive function
    /// has `published` its requirements already, and can need no more than those.
    pub fn infer_needs(
        &self,
        (checks, conditions): (&BTreeSet<CheckId>, &Conditions),
        callers: Option<usize>,
        published: Option<&[Precondition]>,
        cancel: &AtomicBool,
    ) -> Result<Needs, Cancelled> {
        let _phase = tracing::trace_span!("contract").entered();
        let (lowered, constrained) = (&*self.lowered, Constrained::of(&self.lowered.graph));
        let (open, conditional): (BTreeSet<_>, BTreeSet<_>) = checks
            .iter()
            .partition(|id| conditions.given.get(id).is_none_or(Assumptions::is_empty));
        let inputs = Vars::from_iter(lowered.inputs.iter().map(|it| it.var));
        let top = State::top(
            &self
                .states
                .at_entry()
                .space()
                .with_kind(DomainKind::Polyhedra),
        );
        // The conditional checks come last, since most repeat an open one.
        let hopeful = open.iter().chain(&conditional).filter_map(|id| {
            let seeds = seeds(*id, &self.states);
            let is_known = |var: &_| inputs.contains(var) || constrained.contains(*var);
            seeds.iter().all(is_known).then_some((*id, seeds))
        });
        let hopeful = Vec::from_iter(hopeful);
        let guards =
            (!hopeful.is_empty()).then(|| Guards::of(&lowered.graph, &inputs, top.clone()));
        let wanted = |(id, seeds): (CheckId, Vars)| {
            let (point, _) = lowered
                .graph
                .occurrences(id)
                .min_by_key(|it| *it.1 != Cond::FALSE)?;
            let before = guards.as_ref()?.before(point);
            let vars = slices::bearing_on_check(&lowered.graph, (point, seeds), &before)?;
            (!vars.is_disjoint(&inputs)).then_some((id, vars))
        };
        let mut waiting: Vec<Wanted> = hopeful.into_iter().filter_map(wanted).collect();
        let (all_wanted, mut slices) = (waiting.clone(), Vec::new());
        while slices.len() < MOST_SLICES && !waiting.is_empty() {
            slices.push(Relations::of(
                lowered,
                &self.states,
                (&mut waiting, false),
                cancel,
            )?);
        }
        let mut found = Vec::new();
        if let Some(guards) = &guards {
            let beliefs = Beliefs {
                lowered,
                own: &self.states,
                guards,
                constrained: &constrained,
                top,
            };
            let mut cases = BTreeMap::from_iter(slices.iter().flat_map(|it| it.cases(lowered)));
            let mut verified = try_guesses(&beliefs, (&all_wanted, &open), &mut cases, cancel)?;
            let cases = Vec::from_iter(cases);
            let made = merging::preconditions(&beliefs, &cases, &open);
            found.extend(cases.iter().zip(made).filter_map(|((id, _), made)| {
                let mut made = made?;
                let kept = made.holds.consequence(|term| lowered.input(term));
                let of_slice = || slices.iter().find_map(|it| it.assumes(lowered, *id, &kept));
                made.assumes.unite(&verified.remove(id).or_else(of_slice)?);
                (made.assumes.is_empty() || !made.cases.is_empty()).then_some((*id, made))
            }));
        }
        let mut needs = Needs {
            preconditions: Vec::new(),
            covered: BTreeMap::new(),
            settled: BTreeMap::new(),
            requires: Vec::new(),
            constrained,
        };
        found.sort_by_key(|it| (!open.contains(&it.0), it.1.texts().is_empty()));
        match published {
            Some(published) => needs.keep_to(published, found, lowered, &open),
            None => {
                found.into_iter().for_each(|it| needs.add(it));
                needs.settle(lowered, &open, callers);
            }
        }
        Ok(needs)
    }
}

/// Replaces the cases of the open checks that a guess settles. Gives what their proofs take for granted.
fn try_guesses(
    beliefs: &Beliefs,
    (wanted, open): (&[Wanted], &BTreeSet<CheckId>),
    cases: &mut BTreeMap<CheckId, Vec<Case>>,
    cancel: &AtomicBool,
) -> Result<BTreeMap<CheckId, Assumptions>, Cancelled> {
    let wanted = wanted.iter().filter(|it| open.contains(&it.0));
    let guesses =
        wanted.filter_map(|(id, vars)| Some((*id, vars, beliefs.guess(*id, vars, cases)?)));
    let (mut guesses, mut verified) = (Vec::from_iter(guesses), BTreeMap::new());
    let causes = |cases: &[Case]| Vec::from_iter(cases.iter().map(|it| it.cause.clone()));
    for _ in 0..MOST_GUESSES {
        let Some(first) = guesses.first().map(|it| causes(&it.2)) else {
            break;
        };
        let alike = Vec::from_iter(guesses.extract_if(.., |it| causes(&it.2) == first));
        let checks = Vec::from_iter(alike.iter().map(|it| (it.0, it.1)));
        verified.append(&mut beliefs.verify(&checks, &first, cancel)?);
        cases.extend(
            alike
                .into_iter()
                .filter(|it| verified.contains_key(&it.0))
                .map(|it| (it.0, it.2)),
        );
    }
    Ok(verified)
}

impl Needs {
    fn add(&mut self, (check, new): (CheckId, Precondition)) {
        let is_same = |it: &Precondition| {
            (&it.holds, &it.assumes, it.kind) == (&new.holds, &new.assumes, new.kind)
        };
        let place = self
            .requires
            .iter()
            .position(is_same)
            .unwrap_or(self.requires.len());
        if place < MOST_PRECONDITIONS {
            self.requires
                .extend((place == self.requires.len()).then(|| new.clone()));
            self.covered.insert(check, place);
        }
        self.preconditions.push(new);
    }

    /// Each call that is not shown to keep a requirement becomes an open check. So where a few lines
    /// have many callers, it is those lines that stay open.
    fn settle(&mut self, lowered: &Lowered, open: &BTreeSet<CheckId>, callers: Option<usize>) {
        let covered = self.covered.iter().map(|it| (*it.0, *it.1));
        let covered =
            covered.filter(|it| open.contains(&it.0) && !self.requires[it.1].texts().is_empty());
        let covered = Vec::from_iter(covered);
        let places = covered
            .iter()
            .map(|it| lowered.span(lowered.obligation(it.0).site));
        let places = BTreeSet::from_iter(places).len();
        if callers.is_none_or(|it| it > FEW_CALLERS.max(places)) {
            return;
        }
        for (check, place) in covered {
            self.requires[place].is_relied_on = true;
            self.settled
                .insert(check, conditions(lowered, &self.requires[place]));
        }
    }

    /// Covers the checks whose preconditions follow from the published ones.
    fn keep_to(
        &mut self,
        published: &[Precondition],
        found: Vec<(CheckId, Precondition)>,
        lowered: &Lowered,
        open: &BTreeSet<CheckId>,
    ) {
        (self.requires, self.preconditions) = (published.to_vec(), published.to_vec());
        let relied_on = Vec::from_iter(published.iter().filter(|it| it.is_relied_on));
        for (check, needed) in found {
            let fails = Condition::over(&!needed.holds.formula(), needed.holds.terms());
            let follows = |from: &[&Precondition]| {
                from.iter().any(|it| it.holds == needed.holds)
                    || !Condition::may_all_hold(from.iter().map(|it| &it.holds).chain([&fails]))
            };
            let enough = published.iter().position(|it| follows(&[it]));
            let one = enough.filter(|it| published[*it].assumes == needed.assumes);
            self.covered.extend(one.map(|place| (check, place)));
            let premises = match enough.map(|it| &published[it]) {
                Some(one) if one.is_relied_on => vec![one],
                _ if !relied_on.is_empty() && follows(&relied_on) => relied_on.clone(),
                _ => continue,
            };
            if open.contains(&check) {
                let mut given = needed.assumes;
                premises
                    .iter()
                    .for_each(|it| given.unite(&conditions(lowered, it)));
                self.settled.insert(check, given);
            }
        }
    }
}

/// What a check that leans on a precondition takes for granted.
fn conditions(lowered: &Lowered, precondition: &Precondition) -> Assumptions {
    let mut given = precondition.assumes.clone();
    for text in precondition.texts() {
        given.add(&Assumption {
            function: lowered.symbol.clone(),
            kind: AssumptionKind::Requires(text),
            span: None,
        });
    }
    given
}
