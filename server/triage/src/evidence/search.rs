//! The backward walk.

use std::rc::Rc;

use loophead_domains::State;
use loophead_function::{FunctionAnalysis, States};
use loophead_ir::{Comparison, Cond, Expr, Linear, Node, Point, Reason, Site, Stmt, Var};
use rustc_hash::FxHashMap;

use super::atoms::Atoms;
use super::path::{FailureGoal, Limit, Path, is_small, replacing};
use super::source::Source;
use super::{Clue, Evidence, limits};

/// The budget of one walk. A step is one statement passed.
const STEPS: u32 = 3_000;
/// The rough walks in one function share `ROUGH_STEPS`. Each may take a quarter of what is left,
/// and at least `FEWEST_STEPS`.
const ROUGH_STEPS: u32 = 30_000;
const FEWEST_STEPS: u32 = 250;
/// What it costs to test a path against a state.
const STEPS_PER_TEST: u32 = 10;
/// How far past the evidence a path must stay possible.
const CONFIRMING_EDGES: u32 = 16;
/// How often one goal may visit a node. The first visit may fail only because of the path that led there.
const VISITS: u8 = 2;

pub struct EvidenceSearch<'a> {
    pub(super) states: &'a States,
    pub(super) source: Source<'a>,
    pub(super) atoms: Atoms,
    /// Whether the function must cope with all that a stated invariant allows. One that has callers
    /// may leave that to them, as a `push` leaves the test `used < cap`.
    answers_for_invariants: bool,
    /// Whether the question is about an assertion.
    pub(super) of_assertion: bool,
    /// Set for a question about a precondition: the extents that are clamped to 0 for a pointer
    /// outside its object.
    pub(super) of_precondition: Option<&'a [Expr]>,
    /// The greatest excess that counts as a near miss.
    pub(super) near_miss: i128,
    /// The node at which the walk began.
    pub(super) start: Node,
    visits: FxHashMap<(Node, Linear, usize), u8>,
    /// Caches of the limits that each condition, and each loop head's invariant, sets.
    conditions: FxHashMap<Point, Rc<TestLimits>>,
    pub(super) invariants: FxHashMap<Node, Rc<[Limit]>>,
    steps_left: u32,
    rough_steps_left: u32,
}

struct TestLimits {
    clue: Option<Clue>,
    limits: Vec<Limit>,
}

/// What stepping back over a statement does to a path.
pub(super) enum Step {
    Continue,
    /// The walk goes on along each of these paths in turn. There may be none.
    Split(Vec<Path>),
    Done(Option<Evidence>),
}

impl<'a> EvidenceSearch<'a> {
    pub fn new(analysis: &'a FunctionAnalysis) -> EvidenceSearch<'a> {
        let states = &analysis.states;
        EvidenceSearch {
            states,
            source: Source::of(&analysis.lowered),
            atoms: Atoms::new(states.graph.variables.len()),
            answers_for_invariants: !analysis.goal.is_called,
            of_assertion: false,
            of_precondition: None,
            near_miss: 0,
            start: states.graph.entry,
            visits: FxHashMap::default(),
            conditions: FxHashMap::default(),
            invariants: FxHashMap::default(),
            steps_left: 0,
            rough_steps_left: ROUGH_STEPS,
        }
    }

    /// Whether the code's own constants and tests bring `form` up to zero at `point`.
    pub fn is_stated(&mut self, point: Point, form: &Linear) -> bool {
        self.reaches_zero(point, &form.to_expr(), &Cond::TRUE)
            .is_some()
    }

    /// Evidence that `amount` reaches 0 or more at `point`, in an execution where `failure` holds.
    pub(crate) fn reaches_zero(
        &mut self,
        point: Point,
        amount: &Expr,
        failure: &Cond,
    ) -> Option<Evidence> {
        // Most checks have no evidence even on infeasible paths, and a cheap rough walk shows that.
        let allowed = (self.rough_steps_left / 4).clamp(FEWEST_STEPS, STEPS);
        self.steps_left = allowed;
        let rough = self.walk(point, amount, None);
        self.rough_steps_left = self
            .rough_steps_left
            .saturating_sub(allowed - self.steps_left);
        rough?;
        self.steps_left = STEPS;
        let failure = Cond::all([failure.clone(), Cond::at_most(0, amount.clone())]);
        self.walk(point, amount, Some(&failure))
    }

    fn walk(&mut self, point: Point, amount: &Expr, failure: Option<&Cond>) -> Option<Evidence> {
        self.visits.clear();
        self.start = match self.ends_loop_at_top(point.edge) {
            true => self.states.graph.target(point.edge),
            false => self.states.graph.source(point.edge),
        };
        let start = Path::new(FailureGoal::new(Linear::default()), failure);
        let state = self.states.at(point);
        let paths = self.aim(&start, amount, None, state);
        self.follow_any(point, paths)
    }

    pub(super) fn spend(&mut self, steps: u32) -> bool {
        self.steps_left = self.steps_left.saturating_sub(steps);
        self.steps_left > 0
    }

    pub(super) fn is_possible(&mut self, path: &Path, state: &State) -> bool {
        let steps = if path.is_rough { 1 } else { STEPS_PER_TEST };
        self.spend(steps) && path.is_possible_in(state, &self.atoms)
    }

    fn follow_any(&mut self, point: Point, paths: Vec<Path>) -> Option<Evidence> {
        paths.into_iter().find_map(|mut path| {
            let is_open =
                self.settle(&mut path, &[]) && self.is_possible(&path, self.states.at(point));
            is_open.then(|| self.follow(point, path)).flatten()
        })
    }

    /// Notes the evidence if the limits now bound the goal. False if they rule the path out.
    pub(super) fn settle(&self, path: &mut Path, also: &[Limit]) -> bool {
        let is_limited = |&(term, factor): &(Var, i128)| {
            let mut all = path.limits.iter().chain(also);
            all.any(|limit| limit.form.coefficient(term).signum() == factor.signum())
        };
        if !path.goal.form.terms().iter().all(is_limited) {
            return true;
        }
        let all: Vec<&Limit> = path.limits.iter().chain(also).collect();
        let Some(least) = path.goal.bounded_by(&all) else {
            return true;
        };
        if least.excess() <= 0 {
            return false;
        }
        let mut stated = path.stated_limits();
        stated.extend(also);
        if path.found.is_none()
            && let Some(bound) = path.goal.bounded_by(&stated)
            && !bound.rests_on_invariant()
            && (bound.excess() <= self.near_miss || !bound.clues.contains(&Clue::Type))
        {
            path.found = Some(Evidence {
                excess: least.excess(),
                clues: bound.clues,
            });
        }
        true
    }

    fn follow(&mut self, mut point: Point, mut path: Path) -> Option<Evidence> {
        while point.index > 0 {
            if path.is_rough && path.found.is_some() {
                return path.found;
            }
            if !self.spend(1) {
                return None;
            }
            point.index -= 1;
            match self.step_back(point, &mut path) {
                Step::Continue => {}
                Step::Split(paths) => return self.follow_any(point, paths),
                Step::Done(evidence) => return evidence,
            }
        }
        self.leave_node(self.states.graph.source(point.edge), path)
    }

    fn step_back(&mut self, point: Point, path: &mut Path) -> Step {
        match self.states.graph.statement(point) {
            Stmt::Assign(var, value, site) => self.over_assignment(point, path, *var, value, *site),
            Stmt::Forget(var, why, site) => self.over_forgetting(point, path, *var, *why, *site),
            Stmt::Assume(holds, why) => self.over_condition(point, path, holds, *why),
            Stmt::Check { holds, halts, .. } if *halts => {
                self.over_condition(point, path, holds, Reason::Model)
            }
            _ => Step::Continue,
        }
    }

    fn condition_at(&mut self, point: Point, holds: &Cond, why: Reason) -> Rc<TestLimits> {
        if let Some(known) = self.conditions.get(&point) {
            return known.clone();
        }
        let clue = match why {
            Reason::Test(site) if self.states_a_bound(point, holds, site) => Some(Clue::Test(site)),
            Reason::Promise(site) if !self.source.is_in_assertion(site) => {
                Some(Clue::Promise(site))
            }
            Reason::Contract => Some(Clue::Contract),
            Reason::Invariant { is_on_entry: true } if self.answers_for_invariants => {
                Some(Clue::Contract)
            }
            _ => None,
        };
        let around = [self.states.at(point), self.after(point)];
        let limits = limits::of_condition(holds, clue, around, &mut self.atoms);
        let condition = Rc::new(TestLimits { clue, limits });
        self.conditions.insert(point, condition.clone());
        condition
    }

    /// Whether a test counts as evidence of a bound. `i != 10` does only for a loop's counter:
    /// elsewhere it merely trims a bound that has some other origin.
    fn states_a_bound(&self, point: Point, holds: &Cond, site: Site) -> bool {
        let mut is_bound = !matches!(holds, Cond::Compare(Comparison::NotEqual, _));
        if let Some(head) = self.states.graph.innermost_head(point.edge) {
            let (graph, wto) = (&self.states.graph, &self.states.graph.wto);
            let mut siblings = graph.outgoing(graph.source(point.edge));
            let ends_loop = siblings.any(|(_, target)| !wto.loop_contains(head, target));
            holds.for_each_var(&mut |var| {
                is_bound = is_bound
                    || (self.states.graph.loop_writes(head, var)
                        && (ends_loop || self.loop_steps(head, var)));
            });
        }
        is_bound && !self.source.is_in_assertion(site)
    }

    fn over_assignment(
        &mut self,
        point: Point,
        path: &mut Path,
        var: Var,
        value: &Expr,
        site: Site,
    ) -> Step {
        if !path.substitute(var, value, &mut self.atoms) {
            return Step::Done(None);
        }
        if !self.atoms.reads(&path.goal.form, &|other| other == var) {
            return Step::Continue;
        }
        let amount = self.atoms.expr(&path.goal.form);
        let amount = amount.substitute(&mut replacing(var, value));
        if path.found.is_some() {
            let form = is_small(&amount).then(|| self.atoms.linear(&amount));
            let wrapped = path.found.as_ref().is_some_and(Evidence::wraps);
            path.goal.form = form.flatten().filter(|_| !wrapped).unwrap_or_default();
            return Step::Continue;
        }
        Step::Split(self.aim(path, &amount, Some(site), self.states.at(point)))
    }

    pub(super) fn rid_of(
        &self,
        goal: &FailureGoal,
        chosen: &dyn Fn(Var) -> bool,
        limits: &[&Limit],
    ) -> Vec<FailureGoal> {
        goal.without(&|term| self.atoms.term_reads(term, chosen), limits)
    }

    pub(super) fn after(&self, point: Point) -> &'a State {
        self.states.at(point.next())
    }

    fn over_condition(&mut self, point: Point, path: &mut Path, holds: &Cond, why: Reason) -> Step {
        let condition = self.condition_at(point, holds, why);
        let mut limits = condition.limits.iter();
        if !path.require(holds)
            || !limits.all(|limit| path.add_limit(limit.clone()))
            || !self.settle(path, &[])
        {
            return Step::Done(None);
        }
        if path.found.is_none()
            && let Some(clue @ Clue::Test(_)) = condition.clue
            && self.is_about_goal(holds, path)
            // `assert(i < n)` after a search claims that the loop did not end by its test.
            && !(self.of_assertion && self.leaves_loop(point.edge))
        {
            let fails = Cond::at_most(0, self.atoms.expr(&path.goal.form));
            if self.after(point).entails(&fails) && !self.states.at(point).entails(&fails) {
                let clues = path.goal.clone().with_clue(clue).clues;
                path.found = Some(Evidence { excess: 1, clues });
            }
        }
        Step::Continue
    }

    /// Whether the test compares just what the goal does, as `i >= 10` does for `a[i]`.
    fn is_about_goal(&self, holds: &Cond, path: &Path) -> bool {
        holds.all_vars(|var| path.goal.form.coefficient(var) != 0)
    }

    fn leave_node(&mut self, node: Node, mut path: Path) -> Option<Evidence> {
        let (graph, wto) = (&self.states.graph, &self.states.graph.wto);
        let state = self.states.solution.state(node);
        if !self.is_possible(&path, state) {
            return None;
        }
        if path.found.is_some() {
            path.edges_since_found += 1;
            if path.is_rough || node == graph.entry || path.edges_since_found > CONFIRMING_EDGES {
                return path.found;
            }
        } else if node == graph.entry {
            return self.near_miss_on_entry(&path);
        } else {
            let key = (node, path.goal.form.clone(), path.circled.len());
            let visits = self.visits.entry(key).or_default();
            if *visits == if path.is_rough { 1 } else { VISITS } {
                return None;
            }
            *visits += 1;
        }
        if wto.is_head(node) {
            return self.leave_head(node, path);
        }
        self.follow_edges(node, &path, &|_| true)
    }

    pub(super) fn follow_edges(
        &mut self,
        node: Node,
        path: &Path,
        from: &dyn Fn(Node) -> bool,
    ) -> Option<Evidence> {
        let states = self.states;
        let mut edges = states.graph.incoming(node).filter(|(edge, source)| {
            from(*source) && !states.at(states.graph.end_of(*edge)).is_bottom()
        });
        edges.find_map(|(edge, _)| self.follow(states.graph.end_of(edge), path.clone()))
    }
}
