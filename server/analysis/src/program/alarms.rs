//! Alarms on calls that break what their callee needs.
//!
//! A requirement may ask for more than the callee needs. So a call that breaks one is only a
//! suspect, until the callee, analysed for that call's values, has the alarm too.

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_ir::{Assumption, CheckId, Cond, Expr, Site, Stmt, Unknown};
use loophead_lower::{CheckKey, Declared, Lowered, ObjectInfo, Quantity, Subject, Symbol, World};

use super::alone::Alone;
use super::cache::digest;
use super::entry::Entry;
use super::guarded;
use super::index::Id;
use super::run::Run;
use crate::function::{Anchor, Blame, Breach, Finding, Job, breaches, decide};
use crate::{Cancelled, Related, Verdict};

/// How many calls deep a broken requirement is followed.
const DEEPEST: usize = 8;
/// How many calls are looked into for one suspect. The paths through them may be exponentially many.
const MOST_CALLS: usize = 256;

/// A failing check that a function makes on behalf of a callee.
pub(super) struct Suspect {
    pub id: CheckId,
    /// At the call.
    finding: Finding,
    cause: Cause,
}

enum Cause {
    /// The check itself, in this function and at this place.
    Copied(Symbol, Anchor),
    Requirement(BadCall),
}

#[derive(Hash)]
struct BadCall {
    callee: Symbol,
    requirement: CheckKey,
    /// Of the executions that break the requirement.
    entry: Entry,
    /// Those executions agree on each number that the requirement speaks of. Otherwise the callee's
    /// failure may need a value that the caller skips.
    is_exact: bool,
    /// By input: the object whose size it gives, if that is known.
    objects: Vec<Option<ObjectInfo>>,
}

/// The failures of a callee, analysed for a bad call.
pub(super) struct Confirmed(Vec<Suspect>);

/// Where a failure ends up.
struct Fault {
    verdict: Verdict,
    message: String,
    function: Symbol,
    place: Anchor,
}

impl Suspect {
    pub fn of(breach: Breach, lowered: &Lowered, world: &dyn World) -> Option<Suspect> {
        let Breach {
            id,
            mut finding,
            state,
        } = breach;
        let info = lowered.check(id);
        let location = lowered.location(info.site);
        let cause =
            match (&info.subject, &location.copied_from, &info.on_behalf_of) {
                (Subject::Requirement { .. }, _, Some((callee, requirement))) => {
                    let mut calls = lowered.calls.iter().chain(&lowered.copied_calls);
                    let call = calls.find(|call| {
                        call.site == info.site
                            && (call.callee == *callee || location.copied_from.is_some())
                    })?;
                    let summary = world.summary(&call.callee)?;
                    let entry = Entry::at_call(&state, &summary.inputs, &call.inputs)
                        .with_distances(&state, &summary.inputs, &call.inputs);
                    let requirement = requirement.innermost();
                    let holds = &summary
                        .requires
                        .iter()
                        .find(|it| it.check == requirement)?
                        .holds;
                    let sized = holds
                        .vars()
                        .into_iter()
                        .filter_map(|input| call.objects[input.index()].as_ref());
                    let sizes = sized.filter_map(|object| size_link(object, lowered));
                    finding
                        .related
                        .splice(..0, sizes.take(1).collect::<Vec<_>>());
                    let objects = (0..call.objects.len()).map(|input| {
                        passed_object(
                            input,
                            call.objects[input].as_ref()?,
                            &summary.inputs,
                            &entry,
                        )
                    });
                    let is_exact = holds.vars().iter().all(|input| {
                        !matches!(summary.inputs[input.index()], Quantity::Value(_))
                            || entry.constant(input.index()).is_some()
                    });
                    Cause::Requirement(BadCall {
                        is_exact,
                        callee: call.callee.clone(),
                        requirement,
                        objects: objects.collect(),
                        entry,
                    })
                }
                (_, Some((function, span)), _) => Cause::Copied(
                    function.clone(),
                    Anchor::InFunction(function.clone(), *span),
                ),
                _ => Cause::Copied(
                    lowered.symbol.clone(),
                    Anchor::InFunction(lowered.symbol.clone(), location.span),
                ),
            };
        Some(Suspect { id, finding, cause })
    }
}

fn size_link(object: &ObjectInfo, lowered: &Lowered) -> Option<Related<Anchor>> {
    let location = match object.declared.as_ref()? {
        Declared::At(site) => Anchor::at(lowered.location(*site)),
        Declared::Global(symbol) => Anchor::Global(symbol.clone()),
    };
    let name = object
        .name
        .as_ref()
        .map_or("the block".to_owned(), |name| format!("`{name}`"));
    Some(Related {
        location,
        message: format!("{name} gets its size here"),
    })
}

/// The callee counts from where the pointer points, so only one to the start keeps its object's name.
fn passed_object(
    input: usize,
    object: &ObjectInfo,
    quantities: &[Quantity],
    entry: &Entry,
) -> Option<ObjectInfo> {
    let before = Quantity::RoomBefore(quantities[input].slot().clone());
    let is_at_start = quantities
        .iter()
        .position(|it| *it == before)
        .and_then(|input| entry.constant(input))
        == Some(0);
    Some(ObjectInfo {
        name: object.name.clone().filter(|_| is_at_start),
        declared: None,
    })
}

impl Run<'_> {
    /// At most one for each call, among the checks that are still `is_open`.
    pub(super) fn call_alarms(
        &self,
        id: Id,
        is_open: &dyn Fn(CheckId) -> bool,
    ) -> Result<Vec<Finding>, Cancelled> {
        let _phase = tracing::trace_span!("violations").entered();
        let mut alarms: Vec<Finding> = Vec::new();
        for suspect in self
            .analysed(id)
            .alone
            .suspects
            .iter()
            .filter(|suspect| is_open(suspect.id))
        {
            let known = alarms
                .iter()
                .position(|other| other.range == suspect.finding.range);
            if known.is_some_and(|known| alarms[known].verdict >= suspect.finding.verdict) {
                continue;
            }
            let mut calls_left = MOST_CALLS;
            let Some(fault) = self.follow(suspect, DEEPEST, &mut calls_left)? else {
                continue;
            };
            let mut alarm = Finding {
                verdict: fault.verdict,
                message: format!("in `{}`, {}", fault.function.name, fault.message),
                ..suspect.finding.clone()
            };
            let what = match alarm.kind {
                crate::CheckKind::Bounds => "access",
                crate::CheckKind::Assert => "assertion",
                crate::CheckKind::Division => "division",
            };
            alarm.related.insert(
                0,
                Related {
                    location: fault.place,
                    message: format!("the {what} is here"),
                },
            );
            match known {
                Some(known) if alarms[known].verdict < alarm.verdict => alarms[known] = alarm,
                Some(_) => {}
                None => alarms.push(alarm),
            }
        }
        Ok(alarms)
    }

    fn follow(
        &self,
        suspect: &Suspect,
        depth: usize,
        calls_left: &mut usize,
    ) -> Result<Option<Fault>, Cancelled> {
        let Finding {
            verdict, message, ..
        } = &suspect.finding;
        let call = match &suspect.cause {
            Cause::Copied(function, place) => {
                return Ok(Some(Fault {
                    verdict: *verdict,
                    message: message.clone(),
                    function: function.clone(),
                    place: place.clone(),
                }));
            }
            Cause::Requirement(call) => call,
        };
        let Some(&callee) = self
            .index
            .links
            .by_symbol
            .get(&call.callee)
            .filter(|_| depth > 0 && *calls_left > 0)
        else {
            return Ok(None);
        };
        *calls_left -= 1;
        let key = digest(&(self.analysed(callee).key, call));
        let confirmed = self
            .cache
            .confirmed
            .get_or(key, self.visit_to(callee), || {
                guarded(|| self.confirm(callee, call)).unwrap_or(Ok(None))
            })?;
        for inner in confirmed.iter().flat_map(|confirmed| &confirmed.0) {
            if let Some(fault) = self.follow(inner, depth - 1, calls_left)? {
                let worst = if call.is_exact {
                    *verdict
                } else {
                    Verdict::Warning
                };
                return Ok(Some(Fault {
                    verdict: fault.verdict.min(worst),
                    ..fault
                }));
            }
        }
        Ok(None)
    }

    fn confirm(&self, callee: Id, call: &BadCall) -> Result<Option<Arc<Confirmed>>, Cancelled> {
        self.note_work(callee);
        let alone = &self.analysed(callee).alone;
        let Some(lowered) = self
            .lowered(callee)
            .and_then(|lowered| as_called(&lowered, alone, call))
        else {
            return Ok(None);
        };
        let open = alone.open.iter();
        let required = open.filter(|check| check.requirement.as_ref() == Some(&call.requirement));
        let required: BTreeSet<CheckId> = required.map(|check| check.id).collect();
        let job = Job {
            wanted: Some(&required),
            ..self.job(callee, &lowered, &Cond::TRUE)
        };
        let failing = breaches(&job, &decide(&job)?, Blame::Caller, &|id| {
            required.contains(&id)
        })?;
        let view = self.view(callee);
        let suspects = failing
            .into_iter()
            .filter_map(|breach| Suspect::of(breach, &lowered, &view));
        Ok(Some(Arc::new(Confirmed(suspects.collect()))))
    }
}

/// The callee as if it set its inputs itself, so that they count as evidence, and knew its objects.
/// `None` if the requirement is about an object of unknown size.
fn as_called(lowered: &Lowered, alone: &Alone, call: &BadCall) -> Option<Lowered> {
    let summary = &alone.published.summary;
    let holds = &summary
        .requires
        .iter()
        .find(|it| it.check == call.requirement)?
        .holds;
    let mut prologue = Vec::new();
    let required = holds.vars();
    for (input, var) in alone
        .inputs
        .iter()
        .enumerate()
        .filter_map(|(input, var)| Some((input, (*var)?)))
    {
        match call.entry.constant(input) {
            Some(value) => prologue.push(Stmt::Assign(var, value.into(), Site(0))),
            None if required.iter().any(|it| it.index() == input) => {
                prologue.push(Stmt::Forget(var, Unknown::Input, Site(0)))
            }
            None => {}
        }
    }
    let broken =
        (!holds).substitute(&mut |input| alone.inputs[input.index()].unwrap_or(input).into());
    prologue.push(Stmt::Assume(
        Cond::all([alone.condition(&call.entry), broken]),
        Assumption::Contract(Site(0)),
    ));

    let mut lowered = lowered.clone();
    let start = lowered.graph.add_node();
    lowered.graph.add_edge(start, lowered.graph.entry, prologue);
    lowered.graph.entry = start;
    let object_of = |size: &Expr| {
        let mut inputs = alone.inputs.iter().zip(&call.objects);
        inputs.find_map(|(var, object)| {
            object
                .clone()
                .filter(|_| var.is_some_and(|var| size.mentions(var)))
        })
    };
    for info in &mut lowered.checks {
        if let Subject::Access(access) = &mut info.subject {
            access.object = access.object.take().or_else(|| object_of(&access.length));
        }
    }
    for inner in lowered.calls.iter_mut().chain(&mut lowered.copied_calls) {
        for (object, value) in inner.objects.iter_mut().zip(&inner.inputs) {
            *object = object.take().or_else(|| object_of(value));
        }
    }
    Some(lowered)
}
