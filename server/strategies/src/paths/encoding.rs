//! The formula of a region's loop-free paths (Monniaux and Gonnord, section 3.2).
//!
//! Assignments are substituted, so only joins make new variables. Each join chooses the edge that it
//! came by, so a model is one path, read backward.

use loophead_domains::State;
use loophead_ir::{Comparison, Cond, Edge, Expr, Graph, Linear, Node, Reason, Stmt, Unknown, Var};
use loophead_smt::{Formula, Model, Term};
use rustc_hash::{FxHashMap, FxHashSet};

use super::terms::{Frame, Terms};
use loophead_ir::Point;

/// How far into a branch its test is looked for.
const LEADING_FACTS: usize = 4;

/// One convex outcome of a disjunction in a statement.
struct Case {
    statement: usize,
    condition: Cond,
    holds: Formula,
}

/// What an [`Encoding`] should keep beside the paths themselves.
pub(super) enum Purpose<'a> {
    /// Enough to read a path off a model.
    Paths,
    /// The formulas under which these occurrences of checks fail.
    Checks(&'a [Point]),
}

pub(super) struct Encoding<'a> {
    graph: &'a Graph,
    purpose: Purpose<'a>,
    pub terms: Terms,
    pub frames: FxHashMap<Node, Frame>,
    /// For each check that is reached, the facts that together say that it fails.
    pub failures: FxHashMap<Point, Vec<Formula>>,
    pub inputs: Vec<(Point, Term)>,
    /// The heads passed, each with the frame that enters it and a fact that stands for passing it.
    pub loops: Vec<(Node, Frame, Formula)>,
    /// For each variable that such a loop writes: its value on entry, and in any iteration.
    pub carried: Vec<(Term, Term)>,
    /// The edges into a node. The last whose formula holds is the one taken.
    arrivals: FxHashMap<Node, Vec<(Formula, Edge)>>,
    cases: FxHashMap<Edge, Vec<Case>>,
    /// How many statements were translated.
    pub size: u64,
}

impl<'a> Encoding<'a> {
    pub fn new(graph: &'a Graph, tracked: FxHashSet<Var>, purpose: Purpose<'a>) -> Encoding<'a> {
        Encoding {
            graph,
            purpose,
            terms: Terms::new(graph.variables.clone(), tracked),
            frames: FxHashMap::default(),
            failures: FxHashMap::default(),
            inputs: Vec::new(),
            loops: Vec::new(),
            carried: Vec::new(),
            arrivals: FxHashMap::default(),
            cases: FxHashMap::default(),
            size: 0,
        }
    }

    pub fn assume_state(&mut self, frame: &mut Frame, state: &State) {
        let relevant = state
            .project(&|var| self.terms.tracked.contains(&var))
            .to_cond();
        self.size += relevant.conjuncts().len() as u64;
        self.terms.at(frame, None).assume(&relevant);
    }

    /// The frame after any of `edges`, if one can be taken. `state` gives what holds at their sources.
    pub fn arrive<'s>(
        &mut self,
        node: Node,
        edges: impl Iterator<Item = Edge>,
        state: impl Fn(Node) -> &'s State,
    ) -> Option<Frame> {
        let mut joined: Option<Frame> = None;
        let mut arrivals = Vec::new();
        for edge in edges {
            let Some(frame) = self.follow(edge, state(self.graph.source(edge))) else {
                continue;
            };
            let (taken, both) = match joined {
                None => (Formula::TRUE, frame),
                Some(others) => self.join(frame, others),
            };
            arrivals.push((taken, edge));
            joined = Some(both);
        }
        self.arrivals.insert(node, arrivals);
        joined
    }

    /// The frame of both, and the formula that tells the first from the second.
    fn join(&mut self, mut first: Frame, second: Frame) -> (Formula, Frame) {
        let shared = first
            .facts
            .iter()
            .zip(&second.facts)
            .take_while(|(a, b)| a == b)
            .count();
        let (own, other) = (first.facts.split_off(shared), &second.facts[shared..]);
        let formulas = &mut self.terms.formulas;
        let test = own
            .iter()
            .take(LEADING_FACTS)
            .find(|fact| other.contains(&!**fact));
        let taken = test.copied().unwrap_or_else(|| formulas.choice());
        let (own, other) = (formulas.all(own), formulas.all(other.iter().copied()));
        first.require(formulas.branch(taken, own, other));
        for var in second.values.keys() {
            if !first.values.contains_key(var) {
                first
                    .values
                    .insert(*var, Some(self.terms.initial_value(*var)));
            }
        }
        for (var, value) in &mut first.values {
            let Some(own) = value else { continue };
            let other = match second.values.get(var) {
                Some(other) if other.as_ref() == Some(own) => continue,
                Some(other) => other.clone(),
                None => Some(self.terms.initial_value(*var)),
            };
            *value = other.map(|other| self.terms.formulas.select(taken, own, &other));
            self.size += 1;
        }
        (taken, first)
    }

    /// The frame after the edge, unless the edge cannot be taken.
    pub fn follow(&mut self, edge: Edge, start: &State) -> Option<Frame> {
        let mut frame = self.frames.get(&self.graph.source(edge))?.clone();
        let statements = self.graph.statements(edge);
        // The state is brought forward only as far as a statement that needs it.
        let (mut state, mut applied) = (start.clone(), 0);
        for (index, statement) in statements.iter().enumerate() {
            let occurrence = Point { edge, index };
            let asked =
                matches!(self.purpose, Purpose::Checks(wanted) if wanted.contains(&occurrence));
            if !asked && !self.matters(statement) {
                continue;
            }
            if needs_bounds(statement) {
                statements[applied..index]
                    .iter()
                    .for_each(|earlier| state.apply(earlier));
                applied = index;
            }
            let state = (applied == index).then_some(&state);
            if asked && let Stmt::Check { holds, .. } = statement {
                let fails = self.terms.at(&mut frame, state).holds(&!holds);
                self.failures
                    .insert(occurrence, [&frame.facts[..], &[fails]].concat());
            }
            if matches!(self.purpose, Purpose::Paths) {
                self.note_cases(occurrence, &mut frame, state);
            }
            self.translate(occurrence, &mut frame, state);
        }
        (!frame.facts.contains(&Formula::FALSE)).then_some(frame)
    }

    fn matters(&self, statement: &Stmt) -> bool {
        let tracked = |var| self.terms.tracked.contains(&var);
        match statement {
            Stmt::Assign(var, ..) | Stmt::Forget(var, ..) => tracked(*var),
            Stmt::Assume(..) | Stmt::Check { halts: true, .. } => {
                let mut known = true;
                statement.for_each_read(&mut |var| known &= tracked(var));
                known
            }
            Stmt::Drop(_) => true,
            Stmt::Check { .. } | Stmt::Observe(..) => false,
        }
    }

    fn translate(&mut self, at: Point, frame: &mut Frame, state: Option<&State>) {
        match &self.graph.statements(at.edge)[at.index] {
            Stmt::Assign(var, value, _) => {
                let range = self.graph.variables.range(*var);
                let term = self.terms.at(frame, state).within(range, value);
                frame.values.insert(*var, Some(term));
            }
            Stmt::Forget(var, why, _) => {
                let term = self.terms.any_value(*var);
                if *why == Unknown::Input {
                    self.inputs.push((at, term.clone()));
                }
                frame.values.insert(*var, Some(term));
            }
            Stmt::Assume(holds, _)
            | Stmt::Check {
                holds, halts: true, ..
            } => {
                self.terms.at(frame, state).assume(holds);
            }
            Stmt::Drop(vars) => {
                let tracked = vars.iter().filter(|var| self.terms.tracked.contains(var));
                frame.values.extend(tracked.map(|var| (*var, None)));
                return;
            }
            Stmt::Check { .. } | Stmt::Observe(..) => {}
        }
        self.size += 1;
    }

    fn note_cases(&mut self, at: Point, frame: &mut Frame, state: Option<&State>) {
        for condition in cases(&self.graph.statements(at.edge)[at.index]) {
            let holds = self.terms.at(frame, state).holds(&condition);
            self.cases.entry(at.edge).or_default().push(Case {
                statement: at.index,
                condition,
                holds,
            });
        }
    }

    /// The statements of the model's path from `source` to `target`, and the formulas that pick it.
    pub fn path(&self, model: &Model, source: Node, target: Node) -> (Vec<Stmt>, Vec<Formula>) {
        let (mut reversed, mut picks) = (Vec::new(), Vec::new());
        let mut node = Some(target);
        while let Some(arrivals) = node.take().and_then(|node| self.arrivals.get(&node)) {
            for &(taken, edge) in arrivals.iter().rev() {
                if model.holds(taken) {
                    picks.push(taken);
                    self.retrace(edge, model, &mut reversed, &mut picks);
                    node = Some(self.graph.source(edge)).filter(|node| *node != source);
                    break;
                }
                picks.push(!taken);
            }
        }
        reversed.reverse();
        (reversed, picks)
    }

    fn retrace(
        &self,
        edge: Edge,
        model: &Model,
        reversed: &mut Vec<Stmt>,
        picks: &mut Vec<Formula>,
    ) {
        let cases = self.cases.get(&edge).map_or(&[][..], Vec::as_slice);
        for (index, statement) in self.graph.statements(edge).iter().enumerate().rev() {
            reversed.push(statement.clone());
            for case in cases
                .iter()
                .filter(|case| case.statement == index && model.holds(case.holds))
            {
                reversed.push(Stmt::Assume(case.condition.clone(), Reason::Model));
                picks.push(case.holds);
            }
        }
    }
}

fn needs_bounds(statement: &Stmt) -> bool {
    let mut needed = false;
    statement.walk(&mut |expr| {
        needed |= match expr {
            Expr::Binary(..) => Linear::from_expr(expr).is_none(),
            Expr::Wrap(_) | Expr::Lookup(_) | Expr::Float(..) => true,
            Expr::Const(_) | Expr::Var(_) | Expr::Fits(_) | Expr::Select(_) => false,
        }
    });
    needed
}

/// The outcomes of the linear comparisons in a statement's disjunctions, of which `!=` is one.
fn cases(statement: &Stmt) -> Vec<Cond> {
    let mut found = Vec::new();
    let mut split = |comparison: Comparison, left: &Expr, right: &Expr| {
        if Linear::from_expr(left).is_some() && Linear::from_expr(right).is_some() {
            let whole = Cond::compare(comparison, left.clone(), right.clone());
            found.extend(match comparison {
                Comparison::Less | Comparison::LessOrEqual => vec![!&whole, whole],
                Comparison::Equal | Comparison::NotEqual => vec![
                    Cond::less(left.clone(), right.clone()),
                    Cond::equal(left.clone(), right.clone()),
                    Cond::less(right.clone(), left.clone()),
                ],
            });
        }
    };
    if let Stmt::Assume(holds, _) = statement {
        for conjunct in holds.conjuncts() {
            if matches!(
                conjunct,
                Cond::Or(_) | Cond::Compare(Comparison::NotEqual, _)
            ) {
                conjunct.for_each_comparison(&mut split);
            }
        }
    }
    statement.walk(&mut |expr| {
        if let Expr::Select(parts) = expr {
            parts.0.for_each_comparison(&mut split);
        }
    });
    found
}
