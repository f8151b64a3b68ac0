//! Lakhdar-Chaouch, Jeannet and Girault, "Widening with Thresholds for Programs with Complex
//! Control Graphs": constraints are propagated one by one through the graph, and those that reach
//! a loop head limit its widening.

use std::collections::BTreeMap;

use loophead_domains::State;
use loophead_ir::{Comparison, Cond, Constraint, Edge, Node, Stmt, Var};

use crate::budget::Stop;
use crate::engine::{Engine, Widening};
use crate::problem::{Certificate, Problem};
use crate::{Step, forms, standard};

/// Section 3: the first round reaches a loop's body, the second the heads of outer loops.
const ROUNDS: usize = 2;
/// The most constraints kept at a node: the nearest tests' come first.
const MOST_PER_NODE: usize = 40;
/// The most disjuncts into which one edge is split.
const MOST_CASES: usize = 4;

pub(crate) fn propose(problem: &Problem) -> Result<Certificate, Stop> {
    standard::widen_then_narrow(problem, &mut InferredThresholds::infer(problem)?)
}

pub(crate) struct InferredThresholds {
    by_head: BTreeMap<Node, Vec<Constraint>>,
}

impl InferredThresholds {
    /// Equation 8.
    pub fn infer(problem: &Problem) -> Result<InferredThresholds, Stop> {
        let (graph, wto) = (problem.graph, &problem.graph.wto);
        let mut inference = Inference {
            problem,
            at_nodes: vec![Vec::new(); graph.node_count()],
            of_edges: vec![None; graph.flow.edge_count()],
        };
        inference.at_nodes[graph.entry.index()] = extract(&problem.entry);
        let last_head = wto
            .heads()
            .filter(|head| wto.enclosing(*head).is_none())
            .last();
        let last_node = last_head.and_then(|head| wto.position(*wto.loop_nodes(head).last()?));
        for _ in 0..ROUNDS {
            for &node in &wto.order()[1..=last_node.unwrap_or(0)] {
                problem.budget.charge(1)?;
                inference.update(node);
            }
        }
        let limits = |head: Node| (head, as_limits(&inference.at_nodes[head.index()]));
        Ok(InferredThresholds {
            by_head: wto.heads().map(limits).collect(),
        })
    }

    pub fn at(&self, head: Node) -> &[Constraint] {
        &self.by_head[&head]
    }
}

impl Widening for InferredThresholds {
    fn widen(&mut self, engine: &Engine, head: Node, arriving: &State) -> (Step, State) {
        standard::delay(engine, head, arriving).unwrap_or_else(|| {
            let widened = engine.iterate(head).widen_up_to(arriving, self.at(head));
            (Step::Widening, widened)
        })
    }
}

struct Inference<'a> {
    problem: &'a Problem<'a>,
    at_nodes: Vec<Vec<Constraint>>,
    /// By edge, once computed: the constraints that it yields from top.
    of_edges: Vec<Option<Vec<Constraint>>>,
}

impl Inference<'_> {
    /// Takes from the incoming edges in turn, so that none crowds out the others.
    fn update(&mut self, node: Node) {
        let incoming = self.problem.graph.incoming(node);
        let arrivals: Vec<_> = incoming
            .map(|(edge, source)| self.through(edge, source))
            .collect();
        let longest = arrivals.iter().map(Vec::len).max().unwrap_or(0);
        let in_turn =
            (0..longest).flat_map(|rank| arrivals.iter().filter_map(move |list| list.get(rank)));
        let mut kept = Vec::new();
        for constraint in in_turn {
            if kept.len() < MOST_PER_NODE && !kept.contains(constraint) {
                kept.push(constraint.clone());
            }
        }
        self.at_nodes[node.index()] = kept;
    }

    /// The constraints after `edge`, from each of those before it alone.
    fn through(&mut self, edge: Edge, source: Node) -> Vec<Constraint> {
        let statements = self.problem.graph.statements(edge);
        let top = State::top(self.problem.space());
        let own =
            self.of_edges[edge.index()].get_or_insert_with(|| propagate(top.clone(), statements));
        let mut after = own.clone();
        let effects = EdgeVars::of(statements);
        for constraint in &self.at_nodes[source.index()] {
            let mentions = |vars: &[Var]| constraint.form.vars().any(|var| vars.contains(&var));
            if mentions(&effects.assigned) {
                let mut state = top.clone();
                state.assume_constraint(constraint);
                after.extend(propagate(state, statements));
            } else if !mentions(&effects.lost) {
                after.push(constraint.clone());
            }
        }
        after
    }
}

/// The variables whose constraints an edge may change. The others pass without any domain's work.
#[derive(Default)]
struct EdgeVars {
    /// The variables that an assignment reads. `lost` has those that are written or dropped.
    assigned: Vec<Var>,
    lost: Vec<Var>,
}

impl EdgeVars {
    fn of(statements: &[Stmt]) -> EdgeVars {
        let mut effects = EdgeVars::default();
        for statement in statements {
            effects.lost.extend(statement.written());
            match statement {
                Stmt::Assign(_, value, _) => {
                    value.for_each_var(&mut |var| effects.assigned.push(var))
                }
                Stmt::Drop(vars) => effects.lost.extend(vars.iter()),
                _ => {}
            }
        }
        effects
    }
}

/// The paper's `π ∘ G_d`: the statements' effect with no joins, then the constraints of each case.
fn propagate(start: State, statements: &[Stmt]) -> Vec<Constraint> {
    let mut cases = vec![start];
    for statement in statements {
        match statement {
            // An assumed check is what is to be proved, not a test of the program.
            Stmt::Check { .. } => {}
            Stmt::Assume(condition, _) => cases = split(cases, condition),
            _ => cases.iter_mut().for_each(|case| case.apply(statement)),
        }
    }
    cases.iter().flat_map(extract).collect()
}

fn split(cases: Vec<State>, condition: &Cond) -> Vec<State> {
    let mut disjuncts = match condition {
        Cond::Or(parts) => parts.to_vec(),
        Cond::Compare(Comparison::NotEqual, operands) => {
            let (left, right) = &**operands;
            vec![
                Cond::less(left.clone(), right.clone()),
                Cond::less(right.clone(), left.clone()),
            ]
        }
        _ => vec![condition.clone()],
    };
    if cases.len() * disjuncts.len() > MOST_CASES {
        disjuncts = vec![condition.clone()];
    }
    let pairs = cases
        .iter()
        .flat_map(|case| disjuncts.iter().map(move |disjunct| (case, disjunct)));
    let assumed = pairs.map(|(case, disjunct)| {
        let mut case = case.clone();
        case.assume(disjunct);
        case
    });
    assumed.filter(|case| !case.is_bottom()).collect()
}

/// The paper's `π`. Equalities stay whole.
fn extract(state: &State) -> Vec<Constraint> {
    let variables = state.space().variables();
    let mut constraints = state.constraints();
    constraints.retain(|constraint| {
        let mut halves = forms::halves(constraint).into_iter();
        constraint.form.as_constant().is_none()
            && !halves.all(|half| forms::restates_types(&half, variables))
    });
    constraints
}

/// Splits equalities into inequalities, and with `x <= 0` tries `x >= 0` too (section 4).
fn as_limits(inferred: &[Constraint]) -> Vec<Constraint> {
    let sides = inferred
        .iter()
        .flat_map(|constraint| forms::inequalities(Comparison::Equal, &constraint.form));
    let mut limits: Vec<_> = sides.map(Constraint::at_most_zero).collect();
    limits.sort();
    limits.dedup();
    limits
}
