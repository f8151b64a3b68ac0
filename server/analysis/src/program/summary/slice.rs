//! A second, small solution of a function, which relates a few variables to the inputs.
//!
//! The function's own solution forgets an input once it is dead, and assumes its checks. This one
//! keeps the inputs to the end and assumes no check, so what it finds is about the inputs alone.

use std::collections::BTreeSet;
use std::sync::atomic::AtomicBool;

use loophead_domains::DomainKind;
use loophead_ir::{Cond, Expr, Graph, Sort, Stmt, Unknown, Var};
use loophead_strategies::{Options, Solution, Strategy, solve};

use crate::Cancelled;

/// Beyond this many steps, intervals will do.
const BUDGET: u64 = 60_000;

pub(in crate::program) type Vars = BTreeSet<Var>;

/// How the variables of a graph bear on each other.
pub(in crate::program) struct Dependence {
    /// By variable: those that its values are computed from.
    sources: Vec<Vec<Var>>,
    /// By variable: those that it is compared with.
    compared: Vec<Vec<Var>>,
    /// By variable: whether it is assigned, tested or promised something.
    is_constrained: Vec<bool>,
}

impl Dependence {
    pub fn of(graph: &Graph) -> Dependence {
        let count = graph.variables.len();
        let mut found = Dependence {
            sources: vec![Vec::new(); count],
            compared: vec![Vec::new(); count],
            is_constrained: vec![false; count],
        };
        for statement in graph.all_statements() {
            match statement {
                Stmt::Assign(var, value, _) => {
                    found.is_constrained[var.index()] = true;
                    value.for_each_var(&mut |source| found.sources[var.index()].push(source));
                }
                Stmt::Forget(var, Unknown::Memory | Unknown::Call, _) => {
                    found.is_constrained[var.index()] |=
                        graph.variables.range(*var).size() <= 1 << 16;
                }
                Stmt::Assume(holds, _) => {
                    holds.for_each_comparison(&mut |_, left, right| found.compare(left, right))
                }
                _ => {}
            }
        }
        for list in found.sources.iter_mut().chain(&mut found.compared) {
            list.sort_unstable();
            list.dedup();
        }
        found
    }

    fn compare(&mut self, left: &Expr, right: &Expr) {
        let mut vars = Vec::new();
        [left, right]
            .iter()
            .for_each(|side| side.for_each_var(&mut |var| vars.push(var)));
        for var in &vars {
            self.is_constrained[var.index()] = true;
            self.compared[var.index()].extend(vars.iter().filter(|other| *other != var));
        }
    }

    pub fn is_constrained(&self, var: Var) -> bool {
        self.is_constrained[var.index()]
    }

    /// By variable: whether one of `origins` bears on it.
    pub fn influenced_by(&self, origins: impl IntoIterator<Item = Var>) -> Vec<bool> {
        let mut users = vec![Vec::new(); self.sources.len()];
        for (user, (sources, compared)) in self.sources.iter().zip(&self.compared).enumerate() {
            sources
                .iter()
                .chain(compared)
                .for_each(|var| users[var.index()].push(user));
        }
        crate::program::index::closure(users.len(), origins.into_iter().map(Var::index), |var| {
            &users[var]
        })
    }

    /// `seeds` and what bears on them, or `None` if those are more than `limit`.
    pub fn closure(&self, seeds: impl IntoIterator<Item = Var>, limit: usize) -> Option<Vars> {
        let mut found = Vars::new();
        let mut waiting: Vec<Var> = seeds.into_iter().collect();
        while let Some(var) = waiting.pop() {
            if found.insert(var) {
                waiting.extend(
                    self.sources[var.index()]
                        .iter()
                        .chain(&self.compared[var.index()]),
                );
            }
            if found.len() > limit {
                return None;
            }
        }
        Some(found)
    }
}

/// The statements of `graph` that concern `vars` alone, which are closed under [`Dependence`], and
/// the checks and probes that are wanted.
pub(in crate::program) fn slice(
    graph: &Graph,
    vars: &Vars,
    kept_alive: &Vars,
    is_wanted: &dyn Fn(&Stmt) -> bool,
) -> Graph {
    let is_inside = |holds: &&Cond| {
        let mut is_inside = true;
        holds.for_each_var(&mut |var| {
            is_inside &= vars.contains(&var) && graph.variables.sort(var) != Sort::Float
        });
        is_inside
    };
    let cut = |statement: &Stmt| match statement {
        Stmt::Assign(var, ..) | Stmt::Forget(var, ..) => {
            vars.contains(var).then(|| statement.clone())
        }
        Stmt::Observe(..) => is_wanted(statement).then(|| statement.clone()),
        Stmt::Assume(holds, why) => {
            let holds = restricted(holds, &is_inside);
            (holds != Cond::TRUE).then_some(Stmt::Assume(holds, *why))
        }
        Stmt::Check { id, holds, .. } => is_wanted(statement).then(|| Stmt::Check {
            id: *id,
            holds: holds.clone(),
            assumed: false,
        }),
        Stmt::Drop(dead) => {
            let dead: Vec<Var> = dead
                .iter()
                .copied()
                .filter(|var| vars.contains(var) && !kept_alive.contains(var))
                .collect();
            (!dead.is_empty()).then(|| Stmt::Drop(dead.into()))
        }
    };
    Graph {
        flow: graph.flow.map(
            |_, _| (),
            |_, statements| statements.iter().filter_map(cut).collect(),
        ),
        variables: graph.variables.clone(),
        entry: graph.entry,
        constants: graph.constants.clone(),
    }
}

/// A consequence of `holds` that has only the chosen comparisons.
fn restricted(holds: &Cond, is_chosen: &dyn Fn(&&Cond) -> bool) -> Cond {
    match holds {
        Cond::And(parts) => Cond::all(parts.iter().map(|part| restricted(part, is_chosen))),
        Cond::Or(parts) => Cond::any(parts.iter().map(|part| restricted(part, is_chosen))),
        _ if is_chosen(&holds) => holds.clone(),
        _ => Cond::TRUE,
    }
}

pub(in crate::program) fn solve_cheaply(
    graph: &Graph,
    domain: DomainKind,
    cancel: &AtomicBool,
) -> Result<Solution, Cancelled> {
    let mut options = Options {
        strategy: Strategy::Thresholds,
        domain: Some(domain),
        cancelled: Some(cancel),
        ..Options::default()
    };
    if domain != DomainKind::Intervals {
        (options.strategy, options.budget) = (Strategy::Standard, BUDGET);
    }
    solve(graph, &Cond::TRUE, &options)
}
