//! Cuts a graph down to the variables that matter.
//!
//! The slice has the same nodes and allows every execution of the original, so what holds of its
//! variables holds in the original too.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use loophead_ir::{Assumption, CheckId, Cond, Expr, Graph, Sort, Stmt, Var, Wto};

use crate::certify::Invariants;
use crate::forms;

/// How many statements away from a seed a variable may still be related to others.
const RELATED_DISTANCE: u32 = 3;
/// Relating more than the nearest of those costs much, and finds nothing.
const MOST_RELATED: usize = 20;

pub(super) struct Slice {
    pub graph: Graph,
    pub wto: Wto,
    /// The variables that a relational domain should relate.
    pub related: Vec<Var>,
    tracked: Vec<bool>,
}

impl Slice {
    /// Keeps `checks`, and all that `seeds` depend on. The seeds must include the checks' variables.
    pub fn new(
        graph: &Graph,
        found: &Invariants,
        seeds: &BTreeSet<Var>,
        checks: &BTreeSet<CheckId>,
    ) -> Slice {
        let distances = Links::of(graph).distances_from(seeds);
        let tracked: Vec<bool> = distances.iter().map(Option::is_some).collect();
        let is_near =
            |var: &Var| distances[var.index()].is_some_and(|distance| distance <= RELATED_DISTANCE);
        let is_number = |var: &Var| graph.variables.sort(*var) == Sort::Integer;
        let mut related: Vec<Var> = graph
            .variables
            .iter()
            .filter(is_near)
            .filter(is_number)
            .collect();
        related.sort_by_key(|var| distances[var.index()]);
        related.truncate(MOST_RELATED);
        let mut sliced = Graph::new(graph.variables.clone());
        sliced.entry = graph.entry;
        sliced.constants.clone_from(&graph.constants);
        while sliced.node_count() < graph.node_count() {
            sliced.add_node();
        }
        let cutter = Cutter {
            tracked: &tracked,
            checks,
        };
        for edge in graph.flow.edge_indices() {
            let source = graph.source(edge);
            if found.states[source.index()].is_bottom() {
                continue;
            }
            let statements = graph.statements(edge).iter();
            let mut kept: Vec<Stmt> = statements
                .filter_map(|statement| cutter.cut(statement))
                .collect();
            if !found.passable[edge.index()] {
                kept.push(Stmt::Assume(Cond::FALSE, Assumption::Model));
            }
            sliced.add_edge(source, graph.target(edge), kept);
        }
        Slice {
            wto: Wto::new(&sliced),
            graph: sliced,
            related,
            tracked,
        }
    }

    pub fn tracks(&self, var: Var) -> bool {
        self.tracked[var.index()]
    }
}

struct Cutter<'a> {
    tracked: &'a [bool],
    checks: &'a BTreeSet<CheckId>,
}

impl Cutter<'_> {
    fn cut(&self, statement: &Stmt) -> Option<Stmt> {
        let tracks = |var: &Var| self.tracked[var.index()];
        match statement {
            Stmt::Assign(var, ..) | Stmt::Forget(var, ..) => tracks(var).then(|| statement.clone()),
            Stmt::Assume(condition, why) => Some(Stmt::Assume(self.weaken(condition)?, *why)),
            Stmt::Check { id, .. } if self.checks.contains(id) => Some(statement.clone()),
            Stmt::Check { assumed: false, .. } => None,
            Stmt::Check { id, holds, assumed } => Some(Stmt::Check {
                id: *id,
                holds: self.weaken(holds)?,
                assumed: *assumed,
            }),
            Stmt::Observe(..) => Some(statement.clone()),
            Stmt::Drop(vars) => {
                let vars: Arc<[Var]> = vars.iter().copied().filter(tracks).collect();
                (!vars.is_empty()).then_some(Stmt::Drop(vars))
            }
        }
    }

    /// The conjuncts that speak of tracked variables alone, if there are any.
    fn weaken(&self, condition: &Cond) -> Option<Cond> {
        let is_tracked = |conjunct: &&Cond| conjunct.all_vars(|var| self.tracked[var.index()]);
        let kept = Cond::all(condition.conjuncts().iter().filter(is_tracked).cloned());
        (kept != Cond::TRUE).then_some(kept)
    }
}

/// For each variable, those that knowing it needs, and whether a linear statement links the two.
struct Links(Vec<Vec<(Var, bool)>>);

impl Links {
    fn of(graph: &Graph) -> Links {
        let mut links = Links(vec![Vec::new(); graph.variables.len()]);
        for statement in graph.all_statements() {
            match statement {
                Stmt::Assign(var, value, _) => {
                    let linear = is_nearly_linear(value);
                    value.for_each_var(&mut |read| links.0[var.index()].push((read, linear)));
                }
                Stmt::Assume(condition, _) => {
                    condition
                        .conjuncts()
                        .iter()
                        .for_each(|conjunct| links.tie(conjunct));
                }
                _ => {}
            }
        }
        links
    }

    fn tie(&mut self, condition: &Cond) {
        let mut previous = None;
        condition.for_each_var(&mut |var| {
            if let Some(other) = previous.replace(var) {
                self.0[var.index()].push((other, true));
                self.0[other.index()].push((var, true));
            }
        });
    }

    /// By variable: how far it is from a seed, if they depend on it. Past a link that is not
    /// linear, relations are of no use, so that counts as far.
    fn distances_from(&self, seeds: &BTreeSet<Var>) -> Vec<Option<u32>> {
        let mut distances = vec![None; self.0.len()];
        let mut waiting: VecDeque<(Var, u32)> = seeds.iter().map(|var| (*var, 0)).collect();
        let mut far = Vec::new();
        while let Some((var, distance)) = waiting.pop_front().or_else(|| far.pop()) {
            if distances[var.index()].is_some() {
                continue;
            }
            distances[var.index()] = Some(distance);
            for &(next, linear) in &self.0[var.index()] {
                if linear {
                    waiting.push_back((next, distance + 1));
                } else {
                    far.push((next, RELATED_DISTANCE + 1));
                }
            }
        }
        distances
    }
}

/// Whether a relational domain can say something of the value and its operands.
fn is_nearly_linear(value: &Expr) -> bool {
    use loophead_ir::BinaryOp::{And, Or, Xor};
    forms::linear_unless_wrapping(value).is_some()
        || !matches!(
            value,
            Expr::Lookup(_) | Expr::Float(..) | Expr::Binary(And | Or | Xor, _)
        )
}
