//! Which of a solution's proofs hold in every execution, and which only under assumptions.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;

use loophead_contracts::{AssumptionKind, Assumptions, Guarantee};
use loophead_ir::{CheckId, Cond, Expr, Link, Point, Vars};
use loophead_memory::CallInfo;
use loophead_strategies::{Cancelled, CheckResult};

use crate::assumptions::Lean;
use crate::paths::seeds;
use crate::premises::{Premise, Premises, assumptions, repeated_checks};
use crate::relaxation::Kept;
use crate::{FunctionAnalysis, Goal, Proof, contexts};

/// What becomes of an analysis when it assumes nothing unproved.
#[derive(Default)]
pub struct Conditions {
    /// By check: what its proof takes for granted. The proofs that are absent take nothing.
    pub given: BTreeMap<CheckId, Assumptions>,
    /// The checks that were found unreachable, and are only proved without assumptions.
    pub reached: BTreeSet<CheckId>,
    /// The analysis in which signed arithmetic wraps and checks are still assumed. It wants the checks
    /// that lean on no overflow.
    pub wrapping: Option<FunctionAnalysis>,
    /// The open checks, and those that the analysis goes on past.
    leaning: Vec<(Point, Lean)>,
    /// By check: what it would not be proved without.
    needs: BTreeMap<CheckId, Need>,
    /// The open checks that hold under these conditions, which what leans on them inherits.
    settled: BTreeMap<CheckId, Assumptions>,
    /// The checks that are worth proving again.
    doubtful: BTreeSet<CheckId>,
    /// Holds `None` if the analysis assumes nothing.
    sure: OnceLock<Option<FunctionAnalysis>>,
}

enum Need {
    /// These earlier checks, which demand just the same.
    Firsts(Vec<Point>),
    Checks,
    NoOverflow,
}

impl FunctionAnalysis {
    /// `safe` are the checks that it proves, or that an analysis which assumes more checks did.
    pub fn conditions(
        &self,
        safe: &BTreeSet<CheckId>,
        cancel: &AtomicBool,
    ) -> Result<Conditions, Cancelled> {
        let _phase = tracing::trace_span!("conditions").entered();
        let graph = &self.states.graph;
        let mut conditions = Conditions {
            leaning: self.leaning().to_vec(),
            ..Conditions::default()
        };
        let passed = self.goal.passed.iter().filter(|id| !safe.contains(id));
        let passed = passed.flat_map(|id| graph.occurrences(*id));
        conditions
            .leaning
            .extend(passed.map(|it| (it.0, Lean::Check)));
        let premises = self.premises(&conditions.leaning);
        for &id in safe {
            let points = Vec::from_iter(graph.occurrences(id).map(|it| it.0));
            if !self.proof(id).is_safe() || !premises.before(&points).is_empty() {
                match repeated_checks(graph, id, &|it| !safe.contains(&it)) {
                    Some(firsts) => _ = conditions.needs.insert(id, Need::Firsts(firsts)),
                    None => _ = conditions.doubtful.insert(id),
                }
            }
        }
        let mut lost = BTreeSet::new();
        if !conditions.doubtful.is_empty() {
            let sure = conditions.sure(self, cancel)?;
            let proofs =
                Vec::from_iter(conditions.doubtful.iter().map(|id| (*id, sure.proof(*id))));
            lost.extend(proofs.iter().filter(|it| !it.1.is_safe()).map(|it| it.0));
            let reached = proofs.iter().filter(|it| it.1 != Proof::Unreachable);
            conditions.reached.extend(reached.map(|it| it.0));
        }
        if !lost.is_empty() && premises.all.iter().any(|it| !it.is_check) {
            conditions.wrapping = self.relaxed(Aim::Wrapping, lost.clone(), cancel)?;
        }
        for id in lost {
            let needs_no_overflow = conditions
                .wrapping
                .as_ref()
                .is_none_or(|it| it.proof(id).is_safe());
            let need = if needs_no_overflow {
                Need::Checks
            } else {
                Need::NoOverflow
            };
            conditions.needs.insert(id, need);
        }
        conditions.name(self);
        for &id in safe {
            let inherited = &self.lowered.obligation(id).assumes;
            if !inherited.is_empty()
                && (self.proof(id) != Proof::Unreachable || conditions.reached.contains(&id))
            {
                conditions.given.entry(id).or_default().unite(inherited);
            }
        }
        Ok(conditions)
    }

    /// The assumptions of a proof that does not hold without them.
    fn name(&self, id: CheckId, premises: &Premises, needs_only_checks: bool) -> Assumptions {
        let points = Vec::from_iter(self.states.graph.occurrences(id).map(|it| it.0));
        let (seeds, before) = (seeds(id, &self.states), premises.before(&points));
        let (mut checks, others): (Vec<_>, Vec<_>) = before.into_iter().partition(|it| it.is_check);
        let mut named = match (needs_only_checks && !checks.is_empty()) || others.is_empty() {
            true => return non_empty(premises.bearing_on(&checks, &seeds), premises, &seeds),
            false => premises.bearing_on(&others, &seeds),
        };
        checks.retain(|it| !it.vars.is_disjoint(&seeds));
        named.unite(&assumptions(&checks));
        named
    }

    /// The overflows that the code is bound to make, and that the check's own values are computed from.
    pub fn driven_overflows(&self, id: CheckId) -> Assumptions {
        let (premises, seeds) = (self.premises(self.leaning()), seeds(id, &self.states));
        let is_driven =
            |it: &&Premise| it.assumes.has(AssumptionKind::DrivenOverflow) && it.point.is_some();
        let driven = Vec::from_iter(premises.all.iter().filter(is_driven));
        let linked = assumptions(&premises.linked(&driven, &seeds, Link::ASSIGNMENTS));
        linked
            .iter()
            .filter(|it| it.kind == AssumptionKind::DrivenOverflow)
            .collect()
    }

    /// Whether some signed operation may overflow, here or in what other functions guarantee.
    pub fn may_overflow(&self) -> bool {
        let is_overflow =
            |it: &(Point, Lean)| !matches!(it.1, Lean::Check | Lean::AnyValue | Lean::Step);
        self.leaning().iter().any(is_overflow)
    }

    pub(crate) fn premises(&self, leaning: &[(Point, Lean)]) -> Premises<'_> {
        let mut premises = Premises::of(&self.lowered, &self.states.graph, leaning);
        if let Some((_, assumes)) = &self.goal.context.provided {
            let [sure, all] = [&self.goal.context.sure, self.goal.context.strongest()]
                .map(|it| self.on_entry(it));
            let further = all
                .conjuncts()
                .iter()
                .filter(|it| !sure.conjuncts().contains(it));
            premises.all.push(Premise {
                point: None,
                is_check: false,
                is_placed: true,
                vars: further.flat_map(Cond::vars).collect(),
                assumes: assumes.clone(),
            });
        }
        premises
    }

    /// The analysis for another aim, or `None` if this one assumes no more than that allows.
    fn relaxed(
        &self,
        aim: Aim,
        wanted: BTreeSet<CheckId>,
        cancel: &AtomicBool,
    ) -> Result<Option<FunctionAnalysis>, Cancelled> {
        let is_kept =
            |assumes: &Assumptions| aim == Aim::Hints && assumes.are_all(AssumptionKind::Step);
        let kept = Kept {
            checks: aim == Aim::Wrapping,
            steps: aim == Aim::Hints,
            given: &|number| is_kept(&self.lowered.given[number as usize]),
        };
        let mut goal = Goal {
            wanted: Some(wanted),
            shows_loops: self.goal.shows_loops && aim == Aim::Hints,
            ..self.goal.clone()
        };
        let entry_differs = goal
            .context
            .provided
            .take_if(|it| !is_kept(&it.1))
            .is_some();
        let (entry, shown) = (
            self.on_entry(goal.context.strongest()),
            goal.shown(&self.lowered),
        );
        let options = goal.options(&shown, cancel);
        let states =
            self.states
                .relaxed((self.leaning(), kept), (&entry, entry_differs), &options)?;
        Ok(states.map(|states| FunctionAnalysis::of(self.lowered.clone(), goal, states)))
    }

    /// The analysis that hints and hovers read. It assumes only that counters do not wrap.
    pub fn for_facts(&self, cancel: &AtomicBool) -> Result<&FunctionAnalysis, Cancelled> {
        if self.for_facts.get().is_none() {
            let _phase = tracing::trace_span!("hints").entered();
            let checks = self.states.solution.checks();
            let safe = checks.filter(|it| it.1.status.is_safe() && self.goal.wants(it.0));
            let relaxed = self.relaxed(Aim::Hints, safe.map(|it| it.0).collect(), cancel)?;
            self.for_facts.get_or_init(|| relaxed.map(Box::new));
        }
        Ok(self
            .for_facts
            .get()
            .and_then(Option::as_deref)
            .unwrap_or(self))
    }

    /// Whether what is known of `vars` may take it that a counter does not wrap.
    pub fn leans_on_steps(&self, vars: &Vars) -> bool {
        let premises = self.premises(self.leaning());
        let all = Vec::from_iter(&premises.all);
        !premises.linked(&all, vars, Link::DIRECT).is_empty()
    }
}

/// A lost proof leans on something, even if nothing seems to come before it.
fn non_empty(named: Assumptions, premises: &Premises, seeds: &Vars) -> Assumptions {
    match named.is_empty() {
        true => premises.of_values(seeds),
        false => named,
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Aim {
    /// Assumes nothing.
    Proofs,
    /// Assumes the checks alone.
    Wrapping,
    /// Assumes only that counters do not wrap.
    Hints,
}

impl Conditions {
    /// Makes some open checks conditional. The proofs that lean on them inherit their conditions.
    pub fn settle(
        &mut self,
        analysis: &FunctionAnalysis,
        mut settled: BTreeMap<CheckId, Assumptions>,
    ) {
        self.given.extend(settled.clone());
        self.settled.append(&mut settled);
        self.name(analysis);
    }

    fn name(&mut self, analysis: &FunctionAnalysis) {
        let (lowered, premises) = (&analysis.lowered, self.premises(analysis));
        for (&id, need) in &self.needs {
            let mut named = match need {
                Need::Firsts(points) => {
                    let leaning = Vec::from_iter(points.iter().map(|it| (*it, Lean::Check)));
                    let firsts = Premises::of(lowered, &analysis.states.graph, &leaning);
                    assumptions(&Vec::from_iter(&firsts.inheriting(&self.settled).all))
                }
                _ => analysis.name(id, &premises, matches!(need, Need::Checks)),
            };
            named.unite(&lowered.obligation(id).assumes);
            self.given.insert(id, named);
        }
    }

    /// What is known at a check without assumptions, if it was proved again.
    pub fn sure_solution(&self, id: CheckId) -> Option<&CheckResult> {
        let sure = self.sure.get()?.as_ref()?;
        sure.states
            .solution
            .check(id)
            .filter(|_| self.doubtful.contains(&id))
    }

    /// `analysis`, solved so that it assumes nothing.
    pub(crate) fn sure<'a>(
        &'a self,
        analysis: &'a FunctionAnalysis,
        cancel: &AtomicBool,
    ) -> Result<&'a FunctionAnalysis, Cancelled> {
        if self.sure.get().is_none() {
            let relaxed = analysis.relaxed(Aim::Proofs, self.doubtful.clone(), cancel)?;
            self.sure.get_or_init(|| relaxed);
        }
        Ok(self.sure.get().and_then(Option::as_ref).unwrap_or(analysis))
    }

    /// The context in which `analysis` makes `call`. `None` if it never does.
    pub fn context(
        &self,
        analysis: &FunctionAnalysis,
        call: &CallInfo,
        cancel: &AtomicBool,
    ) -> Result<Option<Guarantee>, Cancelled> {
        let state = analysis.states.solution.probe(call.probe);
        let strongest = state.map(|it| contexts::at_call(it, call, &call.inputs));
        let (premises, points) = (
            self.premises(analysis),
            analysis.states.graph.points_of_probe(call.probe),
        );
        let before = premises.before(points);
        if before.is_empty() || strongest.as_ref().is_some_and(|it| it.is_true()) {
            return Ok(strongest.map(Guarantee::from));
        }
        let states = &self.sure(analysis, cancel)?.states;
        let Some(state) = states.solution.probe(call.probe) else {
            return Ok(None);
        };
        let sure = contexts::at_call(state, call, states.observed(call.probe));
        let seeds = call.inputs.iter().flat_map(Expr::vars).collect();
        let strongest = strongest.unwrap_or_default();
        Ok(Some(Guarantee::new(sure, strongest, || {
            premises.bearing_on(&before, &seeds)
        })))
    }

    pub(crate) fn premises<'a>(&self, analysis: &'a FunctionAnalysis) -> Premises<'a> {
        analysis.premises(&self.leaning).inheriting(&self.settled)
    }
}
