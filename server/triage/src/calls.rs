//! Alarms at calls: a check that a function makes on behalf of a callee fails.
//!
//! A precondition may ask for more than the callee needs. So a call that breaks one is only a
//! candidate, until the callee, analysed for that call's values, has the alarm too.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use loophead_contracts::{Condition, Conjunction, Contract, Measure, Term};
use loophead_domains::State;
use loophead_function::facts::{Names, Observer};
use loophead_function::{FunctionAnalysis, FunctionSettings, Goal, Proof, States, contexts};
use loophead_ir::{CheckId, Cond, Edge, Expr, Graph, Point, Reason, Site, Stmt, Unknown, Var};
use loophead_memory::{Lowered, ObjectInfo, Subject};
use loophead_mir::{Code, Operation, Symbol};
use loophead_strategies::{Cancelled, CounterexampleKind};

use crate::alarms::Alarm;
use crate::findings::size_link;
use crate::{Anchor, Certainty, Finding, Link, Triage, Verdict};

pub struct CandidateAlarm {
    /// The finding at the call. For a violation, only its certainty and links are final: the rest
    /// will come from the callee's finding.
    pub finding: Finding,
    pub culprit: Culprit,
}

pub enum Culprit {
    /// An inlined check, with the function and the place where it is written.
    Check(Symbol, loophead_c::Span),
    Violation(Violation),
}

/// A call that breaks a precondition.
#[derive(Hash)]
pub struct Violation {
    pub callee: Symbol,
    /// The index of the broken precondition in the callee's contract.
    pub precondition: usize,
    /// The calling context of the executions that break it.
    context: Condition,
    /// Whether the context fixes each value that the precondition mentions. If not, the callee may
    /// fail only for a value that the caller never passes, so the alarm is at most a warning.
    is_exact: bool,
    /// Every execution of the call breaks it.
    is_certain: bool,
    /// By input: the object whose size it gives, if that is known.
    objects: Vec<Option<ObjectInfo>>,
}

impl CandidateAlarm {
    /// The alarm to report at this call. A violation needs `inner`, the alarm that it causes in the callee.
    pub fn confirmed_by(&self, inner: Option<Finding>) -> Option<Finding> {
        let mut finding = self.finding.clone();
        let own = finding.alarm.take()?;
        let (place, mut alarm) = match &self.culprit {
            Culprit::Check(function, span) => {
                let inside = Some(function.clone());
                (
                    Anchor::InFunction(function.clone(), *span),
                    Box::new(crate::AlarmFinding { inside, ..*own }),
                )
            }
            Culprit::Violation(violation) => {
                let inner = inner?;
                let mut alarm = inner.alarm?;
                let most = if violation.is_exact {
                    own.certainty
                } else {
                    Certainty::Possible
                };
                alarm.overflows.unite(&own.overflows);
                (alarm.certainty, finding.values) = (alarm.certainty.min(most), inner.values);
                (inner.links.into_iter().next()?.0, alarm)
            }
        };
        alarm.tests.clear();
        finding.alarm = Some(alarm);
        finding.links.insert(0, (place, Link::BrokenCheck));
        Some(finding)
    }
}

/// For each call, the worst of the alarms that `confirm` makes of its candidates.
pub fn alarms_at_calls<'a>(
    candidates: impl Iterator<Item = &'a CandidateAlarm>,
    confirm: impl Fn(&CandidateAlarm) -> Result<Option<Finding>, Cancelled>,
) -> Result<Vec<Finding>, Cancelled> {
    let mut alarms = Vec::<Finding>::new();
    for candidate in candidates {
        let is_worse = |new: &Finding| {
            let mut here = alarms.iter().filter(|it| it.span == new.span);
            here.all(|it| it.verdict() < new.verdict())
        };
        if is_worse(&candidate.finding)
            && let Some(alarm) = confirm(candidate)?.filter(is_worse)
        {
            alarms.retain(|it| it.span != alarm.span);
            alarms.push(alarm);
        }
    }
    Ok(alarms)
}

impl Triage {
    /// A candidate for each check with an alarm that the function makes on behalf of a callee.
    pub fn candidate_alarms(
        &self,
        code: Code,
        cancel: &AtomicBool,
    ) -> Result<Vec<CandidateAlarm>, Cancelled> {
        let (lowered, mut failing) = (&self.analysis.lowered, self.checks(Verdict::is_alarm));
        failing.retain(|id| lowered.obligation(*id).on_behalf_of.is_some());
        let may_be_skipped = |id: CheckId| {
            let obligation = lowered.obligation(id);
            let call = obligation.key.call();
            let calls = lowered.calls.iter().filter(|it| it.site == call);
            let starts = calls.flat_map(|call| lowered.graph.points_of_probe(call.probe));
            lowered.location(obligation.site).inlined_from.is_some()
                && may_go_round(
                    &self.analysis.states,
                    &Vec::from_iter(starts.map(|it| it.edge)),
                    id,
                )
        };
        self.candidates(&failing, &may_be_skipped, code, cancel)
    }

    /// Gives the first of `checks` an alarm if the function returns only by failing one of them, as a
    /// loop that copies a string to its NUL does where the copy is too small.
    fn blame_dead_end(
        &mut self,
        checks: &BTreeSet<CheckId>,
        cancel: &AtomicBool,
    ) -> Result<(), Cancelled> {
        let open = &self.checks(|it| it == Verdict::Assumed) & checks;
        if let Some(first) = open.first()
            && self.checks(Verdict::is_alarm).is_disjoint(checks)
            && !self.analysis.may_return(&BTreeSet::new(), cancel)?
            && self.analysis.may_return(&open, cancel)?
        {
            self.judgements[first.0 as usize].alarm = Some(Alarm::default());
        }
        Ok(())
    }

    fn candidates(
        &self,
        failing: &BTreeSet<CheckId>,
        may_be_skipped: &dyn Fn(CheckId) -> bool,
        code: Code,
        cancel: &AtomicBool,
    ) -> Result<Vec<CandidateAlarm>, Cancelled> {
        // A check that fails whenever it is reached makes the call an error only if the call reaches it.
        let is_unsure = |id: &CheckId| {
            let alarm = self.judgements[id.0 as usize].alarm.as_ref();
            alarm.is_some_and(|it| it.always && !it.has_certain_counterexample())
                && may_be_skipped(*id)
        };
        let mut unsure: Vec<CheckId> = failing.iter().copied().filter(is_unsure).collect();
        for found in self.analysis.counterexamples(&unsure, cancel)? {
            unsure.retain(|id| *id != found.check || found.kind != CounterexampleKind::Certain);
        }
        let lowered = &*self.analysis.lowered;
        let readers = (&Observer::new(&self.analysis), &Names::new(lowered, code));
        let candidate = |id: &CheckId| {
            let mut finding = self.finding(*id, readers);
            if unsure.contains(id) {
                finding.alarm.as_mut()?.certainty = Certainty::Possible;
            }
            let obligation = lowered.obligation(*id);
            // Code that casts a `void *` on some paths only has its own way to tell what it points at.
            if matches!(&obligation.subject, Subject::Access(it) if it.operation == Operation::Cast)
                && may_be_skipped(*id)
            {
                return None;
            }
            let (function, span) = lowered.location(obligation.site).written_at();
            let culprit = match obligation.subject {
                Subject::Precondition { .. } => {
                    let states = &self.source_of(*id).analysis.states;
                    let mut failing = states.solution.check(*id)?.before.clone();
                    failing.assume(&!states.graph.occurrences(*id).next()?.1);
                    Culprit::Violation(Violation::of(lowered, &failing, &mut finding)?)
                }
                _ => Culprit::Check(function.unwrap_or(&lowered.symbol).clone(), span),
            };
            Some(CandidateAlarm { finding, culprit })
        };
        Ok(failing.iter().filter_map(candidate).collect())
    }
}

impl Violation {
    /// The violation behind `finding`, given the state in which the precondition fails. Also links
    /// `finding` to where the object that is too small gets its size.
    fn of(lowered: &Lowered, failing: &State, finding: &mut Finding) -> Option<Violation> {
        let obligation = lowered.obligation(finding.id);
        let (callee, key) = obligation.on_behalf_of.as_ref()?;
        let is_inlined = lowered.location(obligation.site).inlined_from.is_some();
        let mut calls = lowered.calls.iter().chain(&lowered.inlined_calls);
        let call =
            calls.find(|it| it.site == obligation.site && (it.callee == *callee || is_inlined))?;
        let (
            Contract {
                inputs, requires, ..
            },
            precondition,
        ) = (&call.summary.contract, key.precondition()?);
        let context = contexts::with_distances(failing, call);
        let facts = Conjunction::of(&context, inputs);
        let constant =
            |term: &Term| facts.constant(Var(inputs.iter().position(|it| it == term)? as u32));

        let mentioned = requires.get(precondition)?.holds.terms();
        let passed = || inputs.iter().zip(&call.objects);
        let mut sized = passed()
            .filter(|it| mentioned.contains(it.0))
            .filter_map(|it| it.1.as_ref());
        finding
            .links
            .splice(..0, sized.find_map(|object| size_link(object, lowered)));
        // The callee's indices count from the pointer, so the object is named only if that points at its start.
        let objects = passed().map(|(term, object)| {
            let before = Term::on_entry(Measure::BytesBefore, term.path.clone());
            let is_at_start = constant(&before) == Some(0);
            let name = object.as_ref()?.name.clone().filter(|_| is_at_start);
            Some(ObjectInfo {
                name,
                declared: None,
            })
        });
        Some(Violation {
            callee: call.callee.clone(),
            precondition,
            is_exact: mentioned
                .iter()
                .all(|it| it.measure != Measure::Value || constant(it).is_some()),
            is_certain: finding.proof == Proof::Refuted,
            objects: objects.collect(),
            context,
        })
    }

    /// Analyses the callee for this call. Gives the alarms among `checks`, which the precondition stands for.
    pub fn confirm(
        &self,
        (callee, contract): (&Lowered, &Contract),
        checks: BTreeSet<CheckId>,
        (settings, code): (&FunctionSettings, Code),
        cancel: &AtomicBool,
    ) -> Result<Vec<CandidateAlarm>, Cancelled> {
        let Some(lowered) = self.as_called(callee, contract) else {
            return Ok(Vec::new());
        };
        let goal = Goal {
            settings: settings.clone(),
            wanted: Some(checks.clone()),
            shows_loops: true,
            ..Goal::default()
        };
        let mut triage = Triage::of_alarms(
            FunctionAnalysis::new(Arc::new(lowered), goal, cancel)?,
            code,
            cancel,
        )?;
        if self.is_certain {
            triage.blame_dead_end(&checks, cancel)?;
        }
        let may_be_skipped = |id| may_go_round(&triage.analysis.states, &[], id);
        triage.candidates(
            &(&triage.checks(Verdict::is_alarm) & &checks),
            &may_be_skipped,
            code,
            cancel,
        )
    }

    /// The callee's graph with a prologue that sets its inputs to the failing call's values, which makes
    /// them count as evidence. Its accesses also learn which of the caller's objects they refer to.
    fn as_called(&self, callee: &Lowered, contract: &Contract) -> Option<Lowered> {
        let holds = &contract.requires.get(self.precondition)?.holds;
        let facts = Conjunction::of(&self.context, &contract.inputs);
        let vars = Vec::from_iter(contract.inputs.iter().map(|term| callee.input(term)));
        let mut prologue = Vec::new();
        for ((index, term), var) in (0..).map(Var).zip(&contract.inputs).zip(&vars) {
            prologue.extend(var.and_then(|var| match facts.constant(index) {
                Some(value) => Some(Stmt::Assign(var, value.into(), Site(0))),
                None => holds.terms().contains(term).then_some(Stmt::Forget(
                    var,
                    Unknown::Input,
                    Site(0),
                )),
            }));
        }
        let [given, kept] =
            [&self.context, holds].map(|it| it.consequence(|term| callee.input(term)));
        prologue.push(Stmt::Assume(
            Cond::all([given, !kept]),
            Reason::Promise(Site(0)),
        ));
        let mut graph = Graph::clone(&callee.graph);
        let start = graph.add_node();
        graph.add_edge(start, graph.entry, prologue);
        graph.entry = start;
        let mut lowered = Lowered {
            graph: Arc::new(graph.into()),
            ..callee.clone()
        };

        let object_of = |size: &Expr| {
            let mut inputs = vars.iter().zip(&self.objects);
            inputs.find_map(|(var, object)| {
                object
                    .clone()
                    .filter(|_| var.is_some_and(|it| size.mentions(it)))
            })
        };
        for obligation in &mut lowered.obligations {
            if let Subject::Access(access) = &mut obligation.subject {
                access.object = access.object.take().or_else(|| object_of(&access.length));
            }
        }
        for inner in lowered.calls.iter_mut().chain(&mut lowered.inlined_calls) {
            for (object, value) in inner.objects.iter_mut().zip(&inner.inputs) {
                *object = object.take().or_else(|| object_of(value));
            }
        }
        Some(lowered)
    }
}

/// Whether some path from `starts`, or from the entry if there are none, goes round the check.
fn may_go_round(states: &States, starts: &[Edge], id: CheckId) -> bool {
    let (graph, wto) = (&states.graph, &states.graph.wto);
    let edges: Vec<Edge> = graph.occurrences(id).map(|it| it.0.edge).collect();
    // A path that takes the back edge of a loop around the check has avoided the check in that iteration.
    let repeats_around = |head, from| {
        let contains = |node| wto.is_head(head) && wto.loop_contains(head, node);
        contains(from) && edges.iter().any(|it| contains(graph.target(*it)))
    };
    let (mut waiting, mut leading) = (edges.clone(), BTreeSet::new());
    while let Some(edge) = waiting.pop() {
        if leading.insert(edge) && !starts.contains(&edge) {
            let node = graph.source(edge);
            let earlier = graph
                .incoming(node)
                .filter(|it| !repeats_around(node, it.1));
            waiting.extend(earlier.map(|it| it.0));
        }
    }
    let after_start = leading.iter().filter(|edge| !starts.contains(edge));
    let mut choices = after_start.flat_map(|edge| graph.outgoing(graph.source(*edge)));
    choices.any(|(edge, _)| !leading.contains(&edge) && may_be_taken(edge, states))
}

/// Whether some execution takes the edge. One that ends in a call such as `exit` need only reach that call.
fn may_be_taken(edge: Edge, states: &States) -> bool {
    let stops = |it: &&Stmt| matches!(it, Stmt::Assume(Cond::Bool(false), why) if !matches!(why, Reason::Test(_)));
    let statements = states.graph.statements(edge).iter();
    let index = statements.take_while(|it| !stops(it)).count();
    !states.at(Point { edge, index }).is_bottom()
}
