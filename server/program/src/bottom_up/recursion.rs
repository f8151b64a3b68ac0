//! The summaries of a cycle: a fixpoint from "does nothing and never returns", with widening.

use std::collections::BTreeMap;
use std::sync::Arc;

use loophead_contracts::{
    Assumptions, Condition, Contract, Destination, Effects, Guarantee, Measure, Term, Write,
};
use loophead_domains::{DomainKind, Space, State};
use loophead_function::FunctionSettings;
use loophead_function::contract::{Return, infer_returns};
use loophead_ir::{Cond, Reason, Site, Stmt, Var, Variables};
use loophead_memory::{Input, Lowered, Summary, lower};
use loophead_strategies::{Cancelled, Strategy};

use crate::database::Database;
use crate::environment::{View, opaque_summary};
use crate::guard::or_default;
use crate::index::Id;
use crate::questions::{Answer, Answers, Digested, Question, Transcript};

const PLAIN_ROUNDS: usize = 2;
const ROUNDS_WITH_THRESHOLDS: usize = 6;
const MOST_ROUNDS: usize = 14;
const MOST_INPUTS: usize = 24;
/// Stands for any offset, negative ones too: such a write may leave the field that a caller points to.
const ALL_AROUND: (i128, i128) = (-(1 << 64), 1 << 64);

/// By member.
type CycleSummaries = Vec<Digested<Summary>>;

/// One function's summary so far.
struct Iterate {
    summary: Digested<Summary>,
    /// The questions that its last lowering asked. It is lowered again only if an answer changes.
    transcript: Option<Transcript>,
    /// The terms of its postcondition, fixed by the first lowering, and a space with a variable for each.
    interface: Option<(Vec<Term>, Space)>,
    returns: BTreeMap<Option<Site>, State>,
}

pub(super) fn summarise(
    db: &Database,
    members: &[Id],
    view: View,
) -> Result<Arc<CycleSummaries>, Cancelled> {
    let opaque = || members.iter().map(|_| opaque_summary()).collect();
    if members
        .iter()
        .any(|id| db.links.visibility.functions[*id].is_replaceable)
    {
        return Ok(Arc::new(opaque()));
    }
    let inputs = members.iter().map(|id| {
        (
            db.index.functions[*id].key,
            &db.settings[*id],
            db.has_known_callers(*id),
        )
    });
    let outside = Answers(&|it| view.answer(it));
    outside.remember(db.cache(members[0]), &Vec::from_iter(inputs), || {
        let (transcript, found) =
            outside.record(|outside| or_default(|| guarantees(db, members, outside)));
        Ok((transcript, found?.unwrap_or_else(opaque)))
    })
}

/// Where the first fixpoint takes something for granted, a second one finds what is sure.
fn guarantees(
    db: &Database,
    members: &[Id],
    outside: Answers,
) -> Result<Option<CycleSummaries>, Cancelled> {
    let Some((strongest, assumes)) = iterate(db, members, outside, false)? else {
        return Ok(None);
    };
    if assumes.is_empty() {
        return Ok(Some(strongest));
    }
    let both = |(sure, strongest): (Digested<Summary>, Digested<Summary>)| {
        let (mut summary, other) = (Summary::clone(&sure.value), &strongest.value.contract);
        let own = &mut summary.contract;
        if own.inputs == other.inputs {
            own.ensures =
                Guarantee::new(own.ensures.sure.clone(), other.ensures.sure.clone(), || {
                    assumes.clone()
                });
        }
        summary.into()
    };
    let sure = iterate(db, members, outside, true)?;
    Ok(sure.map(|it| it.0.into_iter().zip(strongest).map(both).collect()))
}

/// The summaries, and what they take for granted. `None` if a function is skipped, or they do not settle.
fn iterate(
    db: &Database,
    members: &[Id],
    outside: Answers,
    is_sure: bool,
) -> Result<Option<(CycleSummaries, Assumptions)>, Cancelled> {
    let Ok(bodies): Result<Vec<_>, _> = members.iter().map(|id| db.mir(*id)).collect() else {
        return Ok(None);
    };
    let start = members.iter().zip(&bodies).map(|(id, mir)| {
        let mut effects = Effects {
            borrows: (0..mir.parameter_count()).collect(),
            ..Effects::default()
        };
        effects.pointers.parameters = mir.parameter_count();
        // The recursion may never end, so a call may not return.
        let (ensures, may_stop) = (Condition::constant(false).into(), true);
        let contract = Contract {
            stated: mir.contract.clone(),
            ensures,
            may_stop,
            effects,
            ..Contract::default()
        };
        let summary = Summary {
            wants_contexts: db.has_known_callers(*id),
            ..contract.into()
        };
        Iterate {
            summary: summary.into(),
            transcript: None,
            interface: None,
            returns: BTreeMap::new(),
        }
    });
    let mut iterates: Vec<Iterate> = start.collect();
    // Each member's results may lean on any other's, so they all get the same assumptions.
    let mut assumes = Assumptions::default();
    for round in 0..MOST_ROUNDS {
        let mut is_stable = true;
        for (place, (&id, mir)) in members.iter().zip(&bodies).enumerate() {
            let inside = |question: &Question| {
                let is_asked = |id: &Id| matches!(question, Question::Summary(it) if *it == db.index.functions[*id].symbol);
                let member = members.iter().position(is_asked);
                member.map_or_else(
                    || outside.0(question),
                    |it| Answer::Summary(iterates[it].summary.clone()),
                )
            };
            let last = iterates[place].transcript.as_ref();
            if last.is_some_and(|it| Answers(&inside).agree_with(it)) {
                continue;
            }
            let (transcript, lowered) = Answers(&inside).record(|answers| lower(mir, &answers));
            iterates[place].transcript = Some(transcript);
            let (returns, own) = infer_returns(&lowered, is_sure, db.request.cancel)?;
            assumes.unite(&own);
            let thresholds =
                (round >= PLAIN_ROUNDS).then(|| thresholds(&lowered, &db.settings[id], round));
            is_stable &= !iterates[place].grow(&lowered, &returns, thresholds.as_deref());
        }
        if is_stable {
            return Ok(Some((
                iterates.into_iter().map(|it| it.summary).collect(),
                assumes,
            )));
        }
    }
    Ok(None)
}

fn thresholds(lowered: &Lowered, settings: &FunctionSettings, round: usize) -> Vec<i128> {
    if round >= ROUNDS_WITH_THRESHOLDS || settings.strategy == Strategy::Standard {
        return Vec::new();
    }
    let mut tested = vec![0];
    for statement in lowered.graph.all_statements() {
        if let Stmt::Assume(holds, Reason::Test(_)) = statement {
            holds.walk(&mut |expr| {
                tested.extend(
                    expr.as_const()
                        .into_iter()
                        .flat_map(|it| [it - 1, it, it + 1]),
                )
            });
        }
    }
    let constants = settings.thresholds.as_ref().unwrap_or(&tested);
    constants.iter().flat_map(|it| [*it, -it]).collect()
}

impl Iterate {
    /// Takes in one more lowering, and says whether the summary has changed. Widens if given thresholds.
    fn grow(&mut self, lowered: &Lowered, returns: &[Return], thresholds: Option<&[i128]>) -> bool {
        let mut summary = Summary::clone(&self.summary.value);
        let contract = &mut summary.contract;
        let (terms, space) = &*self
            .interface
            .get_or_insert_with(|| choose_interface(contract, lowered));
        add_effects(&mut contract.effects, &lowered.accesses.effects);
        let inputs = lowered.inputs.iter().map(|it| (&it.term, it.var));
        let own = inputs.chain(lowered.outputs.iter().map(|it| (&it.0, it.1)));
        let number = |term| Some(Var(terms.iter().position(|it| it == term)? as u32));
        let numbers = BTreeMap::from_iter(own.filter_map(|it| Some((it.1, number(it.0)?))));
        for found in returns {
            let mut state = State::top(space);
            let known = Return::condition(&found.state.project(&|var| numbers.contains_key(&var)));
            state.assume(&known.substitute(&mut |var| numbers[&var].into()));
            let bottom = || State::bottom(space);
            let old = self.returns.entry(found.site).or_insert_with(bottom);
            *old = match thresholds {
                _ if state.is_included_in(old) => continue,
                None => old.join(&state),
                Some(thresholds) => old.widen_with(&state, &mut |bound| {
                    let above = thresholds.iter().copied().filter(|it| *it >= bound.new);
                    above.min().filter(|_| bound.form.terms().len() == 1)
                }),
            };
        }
        contract.ensures = Condition::over(
            &Cond::any(self.returns.values().map(Return::condition)),
            terms,
        )
        .into();
        let summary = Digested::from(summary);
        std::mem::replace(&mut self.summary, summary) != self.summary
    }
}

fn choose_interface(contract: &mut Contract, lowered: &Lowered) -> (Vec<Term>, Space) {
    let is_number = |it: &&Input| it.term.measure != Measure::Address;
    let inputs = lowered.inputs.iter().filter(is_number);
    let inputs = inputs.take(MOST_INPUTS).map(|it| (it.term.clone(), it.var));
    contract.inputs = inputs.clone().map(|it| it.0).collect();
    let outputs = lowered.outputs.iter().cloned();
    let results = outputs.filter(|it| it.0.is_result(Measure::Value));
    let (own, mut variables) = (&lowered.graph.variables, Variables::default());
    let terms = inputs.chain(results).map(|(term, var)| {
        variables.declare(own.range(var), own.sort(var));
        term
    });
    (
        terms.collect(),
        Space::new(&variables, DomainKind::Polyhedra),
    )
}

/// Writes through a parameter lose their offsets, which may grow with each level, as in `fill(p + 1)`.
fn add_effects(effects: &mut Effects, more: &Effects) {
    effects.anything |= more.anything;
    effects.anything_before_stopping |= more.anything_before_stopping;
    effects.reads_memory |= more.reads_memory;
    effects.unlocks |= more.unlocks;
    effects.pointers.absorb(&more.pointers);
    effects.relies_on.extend(&more.relies_on);
    effects.borrows = &effects.borrows & &more.borrows;
    effects.writes.extend(more.writes.iter().map(|write| {
        match write.to {
            Destination::Parameter(_) => Write {
                bytes: write
                    .bytes
                    .filter(|bytes| bytes.0 < 0)
                    .and(Some(ALL_AROUND)),
                ..write.clone()
            },
            _ => write.clone(),
        }
    }));
}
