//! The analysis of one function for any caller, and the summary that comes of it.

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_ir::{CheckId, Cond, Var};
use loophead_lower::{CheckKey, Inline, Lowered, Quantity, Subject, Symbol, World, lower};

use super::alarms::Suspect;
use super::cache::{Key, digest};
use super::entry::Entry;
use super::guarded;
use super::index::Id;
use super::run::{Analysed, Run};
use super::summary::{self, Dependence, Draft, Goals};
use super::world::Published;
use crate::function::{Blame, Decided, Findings, Job, breaches, decide, own_checks, report};
use crate::states::States;
use crate::{Cancelled, Status, Verdict};

pub(super) struct Alone {
    pub is_finished: bool,
    pub findings: Arc<Findings>,
    /// The checks of `findings`, in their order.
    pub own_checks: Vec<CheckId>,
    pub published: Published,
    /// By input of the summary: its variable in the graph, if it has one.
    pub inputs: Vec<Option<Var>>,
    /// The checks that are not proved, in order.
    pub open: Vec<OpenCheck>,
    pub calls: Vec<Call>,
    pub outcome: Arc<Outcome>,
    pub suspects: Vec<Suspect>,
    pub statements: usize,
}

pub(super) struct OpenCheck {
    pub id: CheckId,
    pub key: CheckKey,
    /// The summary's requirement that is enough for it.
    pub requirement: Option<CheckKey>,
    pub depends_on_inputs: bool,
}

#[derive(Hash)]
pub(super) struct Call {
    pub callee: Symbol,
    /// The checks that it makes on behalf of the callee, with their keys there. Sorted.
    pub obligations: Vec<(CheckKey, CheckId)>,
}

/// What one analysis of a function means for its callees.
#[derive(Default)]
pub(super) struct Outcome {
    pub open: BTreeSet<CheckId>,
    /// By call. `None` if it is never made.
    pub entries: Vec<Option<Entry>>,
    pub digest: Key,
}

/// What others will want of a function, which says how much to work out.
#[derive(Clone, Copy, Hash)]
struct Role {
    is_called: bool,
    has_known_callers: bool,
    is_start: bool,
    may_be_copied: bool,
    /// The summary is settled already.
    is_recursive: bool,
}

impl Outcome {
    pub fn of(lowered: &Lowered, decided: &Decided, world: &dyn World) -> Outcome {
        let entries = lowered.calls.iter().map(|call| {
            let state = decided.solution.probe(call.probe)?;
            let summary = world.summary(&call.callee);
            Some(summary.map_or_else(Entry::default, |summary| {
                Entry::at_call(state, &summary.inputs, &call.inputs)
            }))
        });
        let (open, entries) = (
            decided.checks(|verdict| !verdict.is_safe()).collect(),
            entries.collect(),
        );
        Outcome {
            digest: digest(&(&open, &entries)),
            open,
            entries,
        }
    }
}

impl Alone {
    fn unfinished(findings: Findings) -> Alone {
        Alone {
            is_finished: false,
            findings: Arc::new(findings),
            own_checks: Vec::new(),
            published: Published::opaque().clone(),
            inputs: Vec::new(),
            open: Vec::new(),
            calls: Vec::new(),
            outcome: Arc::default(),
            suspects: Vec::new(),
            statements: 0,
        }
    }

    /// `entry` in the function's own variables.
    pub fn condition(&self, entry: &Entry) -> Cond {
        entry.condition(&self.inputs)
    }
}

impl Run<'_> {
    pub(super) fn analyse_component(&self, index: usize) -> Result<(), Cancelled> {
        let _phase = tracing::trace_span!("bottom-up").entered();
        let component = &self.index.links.graph.components[index];
        if component.is_recursive {
            for (id, published) in component
                .members
                .iter()
                .zip(self.summarise_cycle(&component.members)?.iter())
            {
                self.summaries[*id].get_or_init(|| published.clone());
            }
        }
        for &id in &component.members {
            let (key, alone) = self.analyse_alone(id, component.is_recursive)?;
            self.summaries[id].get_or_init(|| alone.published.clone());
            let callees = self.index.links.graph.callees[id]
                .iter()
                .filter(|callee| self.index.links.privacy.is_private[**callee]);
            let is_below = |callee: &&Id| self.index.links.graph.component_of[**callee] < index;
            let needs_context = !alone.open.is_empty()
                || callees
                    .filter(is_below)
                    .any(|callee| self.analysed(*callee).needs_context);
            self.alone[id].get_or_init(|| Analysed {
                key,
                alone,
                needs_context,
            });
        }
        Ok(())
    }

    fn analyse_alone(&self, id: Id, is_recursive: bool) -> Result<(Key, Arc<Alone>), Cancelled> {
        let (links, outline) = (&self.index.links, &self.index.functions[id].outline);
        let view = self.view(id);
        let role = Role {
            is_called: !links.graph.callers[id].is_empty()
                || links.privacy.addressed.contains(&outline.symbol),
            has_known_callers: self.has_known_callers(id),
            is_start: links.privacy.start == Some(id),
            may_be_copied: !self.shared.has_races(view.component),
            is_recursive,
        };
        let fixed = self.summaries[id].get().filter(|_| is_recursive);
        let base = digest(&(
            "alone",
            outline.key,
            self.settings(id),
            self.request.variable_ranges,
            role,
            fixed.map(|it| it.digest),
        ));
        let mut graph = None;
        let (key, alone) = view.remember(
            (self.cache, self.visit_to(id)),
            &self.cache.alone,
            base,
            |world| {
                self.poll()?;
                let alone = match self.lower_anew(id, world) {
                    Ok(lowered) => {
                        let job = self.job(id, graph.insert(Arc::new(lowered)), &Cond::TRUE);
                        let analysed = guarded(|| {
                            self.note_work(id);
                            analyse(&job, outline.is_own, role, fixed, world)
                        });
                        analysed.unwrap_or_else(|reason| {
                            Ok(Alone::unfinished(Findings::unfinished(&job, reason)))
                        })?
                    }
                    Err(reason) => Alone::unfinished(Findings::new(
                        self.resolver(id).code,
                        self.settings(id),
                        Status::Skipped(reason),
                    )),
                };
                Ok(Arc::new(alone))
            },
        )?;
        graph
            .into_iter()
            .for_each(|lowered| self.cache.keep_graph(key, self.visit_to(id), lowered));
        Ok((key, alone))
    }

    /// Or else why the function is skipped.
    pub(super) fn lower_anew(&self, id: Id, world: &dyn World) -> Result<Lowered, String> {
        if self.settings(id).off {
            return Err("turned off by `// loophead: off`".to_owned());
        }
        let flow = self.index.functions[id]
            .outline
            .flow
            .as_ref()
            .map_err(String::clone)?;
        guarded(|| lower(flow, world))
    }

    pub(super) fn note_work(&self, id: Id) {
        self.request
            .on_work
            .inspect(|listener| listener(&self.index.functions[id].function.name));
    }
}

fn analyse(
    job: &Job,
    is_own: bool,
    role: Role,
    fixed: Option<&Published>,
    world: &dyn World,
) -> Result<Alone, Cancelled> {
    let lowered = job.lowered;
    let decided = decide(job)?;
    let mut findings = match is_own {
        true => report(job, &decided)?,
        false => Findings::new(job.code, job.settings, Status::Analysed),
    };
    let outcome = Outcome::of(lowered, &decided, world);
    let alarms: BTreeSet<CheckId> = decided.checks(Verdict::is_alarm).collect();
    let is_impossible = |id: &CheckId| {
        matches!(
            lowered.check(*id).subject,
            Subject::Assertion {
                marks_impossible: true
            }
        )
    };
    let left_to_callers = outcome
        .open
        .difference(&alarms)
        .copied()
        .filter(|id| !is_impossible(id) || role.is_called)
        .collect();
    let dependence = Dependence::of(&lowered.graph);
    let goals = Goals {
        checks: &left_to_callers,
        outputs: role.is_called && fixed.is_none(),
    };
    let states = States::new(&decided.graph, &decided.wto, &decided.solution);
    let inferred = summary::infer(lowered, &states, &dependence, &goals, job.cancel)?;
    findings.results.requirements = summary::describe(&inferred.needs, &lowered.inputs);

    let mut draft = Draft::new(lowered, &dependence);
    let open = draft.open_checks(
        &outcome.open,
        if fixed.is_some() {
            &[]
        } else {
            &inferred.needs
        },
    );
    let published = fixed.cloned().unwrap_or_else(|| {
        let ensures = if role.is_called {
            summary::grouped(lowered, inferred.returns)
        } else {
            Cond::TRUE
        };
        let mut summary = draft.summary(
            &ensures,
            role.has_known_callers || role.is_start,
            &outcome.open,
        );
        summary.may_stop = summary::may_stop(&states)
            || lowered
                .calls
                .iter()
                .any(|call| world.summary(&call.callee).is_some_and(|it| it.may_stop));
        summary.inline = lowered
            .inlinable
            .clone()
            .filter(|_| role.may_be_copied && role.is_called)
            .map(|body| Inline {
                body,
                settled: settled_keys(lowered, &left_to_callers, world),
            });
        Published::new(summary)
    });
    let variable = |quantity: &Quantity| {
        lowered
            .inputs
            .iter()
            .find(|input| input.quantity == *quantity)
            .map(|input| input.var)
    };
    let failing = breaches(job, &decided, Blame::OwnCall, &|id| {
        lowered.check(id).on_behalf_of.is_some()
    })?;
    Ok(Alone {
        is_finished: true,
        findings: Arc::new(findings),
        own_checks: own_checks(job),
        inputs: published.summary.inputs.iter().map(variable).collect(),
        published,
        open,
        calls: calls(lowered),
        outcome: Arc::new(outcome),
        suspects: failing
            .into_iter()
            .filter_map(|breach| Suspect::of(breach, lowered, world))
            .collect(),
        statements: lowered.graph.all_statements().count(),
    })
}

fn calls(lowered: &Lowered) -> Vec<Call> {
    let checks = (0..).map(CheckId).zip(&lowered.checks);
    let mut made: Vec<_> = checks
        .filter_map(|(id, info)| Some((info.key.call(), info.on_behalf_of.as_ref()?, id)))
        .collect();
    made.sort();
    let calls = lowered.calls.iter().map(|call| {
        let here = made[made.partition_point(|it| it.0 < call.site)..]
            .iter()
            .take_while(|it| it.0 == call.site);
        let obligations = here
            .filter(|it| it.1.0 == call.callee)
            .map(|it| (it.1.1.clone(), it.2));
        Call {
            callee: call.callee.clone(),
            obligations: obligations.collect(),
        }
    });
    calls.collect()
}

/// The checks that callers need not repeat: they are proved, or have their alarm here or further in.
fn settled_keys(
    lowered: &Lowered,
    left_to_callers: &BTreeSet<CheckId>,
    world: &dyn World,
) -> BTreeSet<CheckKey> {
    let mut settled: BTreeSet<CheckKey> =
        lowered.checks.iter().map(|info| info.key.clone()).collect();
    left_to_callers
        .iter()
        .for_each(|id| _ = settled.remove(&lowered.check(*id).key));
    for call in lowered.calls.iter().filter(|call| call.inlined) {
        let summary = world.summary(&call.callee);
        let further_in = summary
            .iter()
            .flat_map(|summary| &summary.inline)
            .flat_map(|inline| &inline.settled);
        settled.extend(further_in.map(|key| key.copied_at(call.site)));
    }
    settled
}
