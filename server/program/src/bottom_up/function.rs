//! Analyses one function for any caller, and makes its summary.

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_contracts::Contract;
use loophead_function::contract::{Demand, Needs};
use loophead_function::{FunctionAnalysis, Goal};
use loophead_ir::CheckId;
use loophead_memory::{Inline, Lowered, Summary, lower};
use loophead_mir::Mir;
use loophead_strategies::Cancelled;
use loophead_triage::Triage;

use super::result::{BottomUpResult, Call, OpenCheck, Solved};
use crate::cache::{Key, digest};
use crate::database::Database;
use crate::environment::View;
use crate::guard::{guarded, poll};
use crate::index::Id;
use crate::questions::{Answers, Digested};
use crate::replay::{Lowering, Replay};
use crate::report::{Detail, FunctionReport, Requirements, Status};

/// What others will want of a function, which says how much to work out.
#[derive(Hash)]
struct Role<'a> {
    is_called: bool,
    /// Some file wants its summary, if only one that is no part of the project.
    is_exported: bool,
    /// About how many functions call it, if their calls are checked against what it requires.
    callers: Option<usize>,
    wants_contexts: bool,
    may_be_inlined: bool,
    /// For a recursive function, its summary from the fixpoint over its cycle.
    summary: Option<&'a Digested<Summary>>,
    /// That has no requirements yet, and they are what is wanted.
    is_draft: bool,
}

/// A draft is of a recursive function, and adds its requirements to the summary that `view` has of it.
pub(super) fn analyse(
    db: &Database,
    id: Id,
    view: View,
    is_draft: bool,
) -> Result<Arc<BottomUpResult>, Cancelled> {
    let (visibility, settings) = (&db.links.visibility, &db.settings[id]);
    let symbol = &db.index.functions[id].symbol;
    let exported = db.surroundings().exported.get(&symbol.name);
    let exported = exported.filter(|_| symbol.unit.is_none());
    let role = Role {
        is_called: !db.links.graph.callers[id].is_empty()
            || visibility.functions[id].is_addressed
            || exported == Some(&true),
        is_exported: exported.is_some(),
        callers: (&*symbol.name != "main").then(|| match db.has_known_callers(id) {
            // The top-down phase counts the calls that are left open.
            true => 0,
            false => db.links.graph.callers[id].len().next_power_of_two() - 1,
        }),
        wants_contexts: db.has_known_callers(id) || visibility.start == Some(id),
        may_be_inlined: !view.has_races(),
        summary: view.of_cycle(id),
        is_draft,
    };
    let (function, detail) = (db.index.functions[id].key, db.request.detail);
    let inputs = digest(&(function, settings, detail, &role));
    let answers = Answers(&|it| view.answer(it));
    answers.remember(db.cache(id), &inputs, || {
        poll(db.request.cancel)?;
        let (transcript, lowered) = answers.record(|answers| {
            let mir = db.mir(id)?;
            Ok((mir, Arc::new(guarded(|| lower(mir, &answers))?)))
        });
        let key = digest(&(inputs, &transcript));
        let unfinished = |status, lowered| {
            BottomUpResult::unfinished(key, FunctionReport::unfinished(status, settings, lowered))
        };
        let result = match &lowered {
            Err(reason) => unfinished(Status::Skipped(String::clone(reason)), None),
            Ok((mir, lowered)) => {
                let lowering = Arc::new(Lowering::new(mir, &transcript, lowered, db.recent));
                let solved = guarded(|| solve(db, (id, key), (lowered, lowering), &role));
                solved.unwrap_or_else(|reason| {
                    Ok(unfinished(Status::Partial(reason), Some(lowered)))
                })?
            }
        };
        Ok((transcript, result))
    })
}

fn solve(
    db: &Database,
    (id, key): (Id, Key),
    (lowered, lowering): (&Arc<Lowered>, Arc<Lowering>),
    role: &Role,
) -> Result<BottomUpResult, Cancelled> {
    db.note_work(id);
    let (code, cancel, detail) = (db.index.code(id), db.request.cancel, db.request.detail);
    let goal = Goal {
        settings: db.settings[id].clone(),
        is_called: role.is_called,
        shows_loops: true,
        ..Goal::default()
    };
    let analysis = FunctionAnalysis::new(lowered.clone(), goal, cancel)?;
    let mut triage = Triage::of(analysis, code, cancel)?;
    let calls = Call::all_in(lowered);
    let replay = Replay::new(&lowering, &triage.analysis.goal);
    let is_reported = db.index.functions[id].is_reported;
    let mut left_to_callers = triage.left_to_callers(role.is_called);
    let is_used = role.is_called || role.is_exported;
    if !(is_used || role.wants_contexts || is_reported) {
        left_to_callers.clear();
    }
    let checks = (&left_to_callers, &triage.conditions);
    let published = role.summary.filter(|_| !role.is_draft);
    let published = published.map(|it| &it.value.contract.requires[..]);
    let needs = triage
        .analysis
        .infer_needs(checks, role.callers, published, cancel)?;
    let may_be_withdrawn = needs
        .settled
        .keys()
        .filter(|_| role.is_called && is_reported);
    let unsettled = triage.findings_of(may_be_withdrawn.copied(), code);
    triage.settle(&needs.settled);
    let solved = Solved::of(&triage, cancel)?;
    let unproved = solved.open.ids();
    let demand = Demand {
        open: &unproved,
        conditions: &triage.conditions,
        wants_postcondition: is_used && role.summary.is_none(),
        wants_contexts: role.wants_contexts,
    };
    let contract = triage.analysis.infer_contract(&needs, &demand, cancel)?;
    let dependent = || triage.analysis.depending_on_inputs(&unproved);
    let dependent = role.wants_contexts.then(dependent).unwrap_or_default();
    let open = unproved.iter().map(|id| OpenCheck {
        id: *id,
        key: lowered.obligation(*id).key.clone(),
        precondition: needs.covered.get(id).copied(),
        depends_on_inputs: dependent.contains(id) || !solved.open.is_open(*id),
    });
    let open = open.collect();
    let is_final = !role.is_draft || contract.requires.is_empty();
    let summary = role
        .summary
        .filter(|_| is_final)
        .cloned()
        .unwrap_or_else(|| {
            let mut summary = Summary::from(match role.summary {
                Some(of_cycle) => with_requirements(&of_cycle.value.contract, contract),
                None => contract,
            });
            summary.cast_types.clone_from(&lowered.cast_types);
            summary.cast_types.retain(|_, name| {
                let mut texts = needs.preconditions.iter().flat_map(|it| it.texts());
                texts.any(|it| it.contains(&**name))
            });
            summary.wants_contexts = role.wants_contexts;
            if role.may_be_inlined
                && role.summary.is_none()
                && role.is_called
                && let Some(body) = lowered.accesses.inlinable.clone()
            {
                summary.inline = Some(inline(body, lowered, &left_to_callers, &needs));
            }
            summary.into()
        });
    let (mut report, mut candidate_alarms) = (FunctionReport::default(), Vec::new());
    if is_reported {
        report = FunctionReport::of(&triage, code, detail, &replay, cancel)?;
        let preconditions = needs.preconditions;
        if !preconditions.is_empty() {
            report.requirements = Arc::new(Requirements {
                preconditions,
                inputs: lowered.inputs.clone(),
            });
        }
        candidate_alarms = triage.candidate_alarms(code, cancel)?;
    }
    let may_be_violated = !summary.value.contract.requires.is_empty();
    if role.wants_contexts || may_be_violated || detail == Detail::Editor {
        lowering.keep(lowered);
    }
    if is_reported && detail == Detail::Editor {
        replay.keep(triage.analysis);
    }
    let (report, lowering) = (Arc::new(report), Some(lowering));
    Ok(BottomUpResult {
        key,
        report,
        summary,
        lowering,
        open,
        calls,
        solved,
        settled: needs.settled,
        unsettled,
        candidate_alarms,
    })
}

/// A recursive function's contract from the fixpoint over its cycle, with what its own analysis requires.
fn with_requirements(of_cycle: &Contract, own: Contract) -> Contract {
    let mut contract = of_cycle.clone();
    let further = own
        .inputs
        .into_iter()
        .filter(|it| !of_cycle.inputs.contains(it));
    contract.inputs.extend(further);
    contract.requires = own.requires;
    contract
}

/// A caller which inlines the function need not repeat the checks that are proved for any pointer,
/// or that already have an alarm here or in a callee.
fn inline(
    body: Arc<Mir>,
    lowered: &Lowered,
    left_to_callers: &BTreeSet<CheckId>,
    needs: &Needs,
) -> Inline {
    let (mut discharged, mut listed) = (BTreeSet::new(), BTreeSet::new());
    for (id, obligation) in (0..).map(CheckId).zip(&lowered.obligations) {
        let is_left = left_to_callers.contains(&id);
        // A check that is conditional on the callers is listed where one does not prove it.
        if needs.settled.contains_key(&id) {
            continue;
        }
        if is_left || !obligation.takes_for_granted {
            let keys = if is_left {
                &mut listed
            } else {
                &mut discharged
            };
            keys.insert(obligation.key.clone());
        }
    }
    for call in lowered.calls.iter().filter(|call| call.inlined) {
        let further_in = call.summary.inline.iter().flat_map(|it| &it.discharged);
        discharged.extend(further_in.map(|key| key.inlined_at(call.site)));
    }
    Inline {
        body,
        discharged,
        listed,
    }
}
