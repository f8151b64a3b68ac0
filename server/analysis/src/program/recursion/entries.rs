//! What holds on entry to the functions of a cycle.
//!
//! Their graphs are put side by side, and each call among them gets an edge to its callee's entry.
//! The recursion is then a loop, which the function's own strategy solves like any other.

use std::sync::Arc;

use loophead_ir::{
    Assumption, CheckId, Cond, Expr, Graph, Node, ProbeId, Site, Stmt, Var, Variables,
};
use loophead_lower::{CallInfo, Lowered};

use crate::Cancelled;
use crate::program::alone::Alone;
use crate::program::cache::digest;
use crate::program::contexts::Arrival;
use crate::program::entry::{Entry, is_room};
use crate::program::guarded;
use crate::program::index::Id;
use crate::program::run::Run;

/// One function, as a part of the joint graph.
struct Part<'a> {
    alone: &'a Alone,
    lowered: Arc<Lowered>,
    /// What the numbers of its variables and checks are shifted by.
    first_var: u32,
    first_check: u32,
    /// Where calls arrive, and the variables that carry the inputs there.
    head: Node,
    arguments: Vec<Option<Var>>,
}

impl Run<'_> {
    /// By member: all its calls as one, given those from `outside`. `None` if it gets none.
    pub(in crate::program) fn enter_cycle(
        &self,
        members: &[Id],
        outside: &[Option<Arrival>],
    ) -> Result<Arc<[Option<Arrival>]>, Cancelled> {
        let from_anywhere = || {
            members
                .iter()
                .map(|id| Some(Arrival::from_anywhere(&self.analysed(*id).alone)))
                .collect()
        };
        if outside.iter().all(Option::is_none) {
            return Ok(outside.into());
        }
        if !members.iter().any(|id| self.has_known_callers(*id)) {
            return Ok(from_anywhere());
        }
        let keys: Vec<_> = members.iter().map(|id| self.analysed(*id).key).collect();
        self.cache
            .cycle_entries
            .get_or(digest(&(keys, outside)), self.visit_to(members[0]), || {
                Ok(guarded(|| self.solve_cycle(members, outside))
                    .unwrap_or(Ok(None))?
                    .unwrap_or_else(from_anywhere))
            })
    }

    fn solve_cycle(
        &self,
        members: &[Id],
        outside: &[Option<Arrival>],
    ) -> Result<Option<Arc<[Option<Arrival>]>>, Cancelled> {
        let functions = members
            .iter()
            .map(|id| Some((&*self.analysed(*id).alone, self.lowered(*id)?)));
        let Some(functions) = functions.collect::<Option<Vec<_>>>() else {
            return Ok(None);
        };
        let (mut graph, parts) = lay_out(functions);
        for (index, (part, arrival)) in parts.iter().zip(outside).enumerate() {
            part.copy_into(&mut graph, ProbeId(index as u32), &parts);
            if let Some(arrival) = arrival {
                let given =
                    Stmt::Assume(arrival.entry.condition(&part.arguments), Assumption::Model);
                graph.add_edge(graph.entry, part.head, vec![given]);
            }
        }
        graph.drop_dead_variables();
        let heads: Vec<ProbeId> = (0..members.len() as u32).map(ProbeId).collect();
        let solution = self
            .job(members[0], &parts[0].lowered, &Cond::TRUE)
            .solve(&graph, &heads)?;
        let arrivals = parts.iter().zip(heads).map(|(part, head)| {
            let is_open = |id: &CheckId| {
                solution
                    .check(CheckId(id.0 + part.first_check))
                    .is_none_or(|it| !it.outcome.is_safe())
            };
            Some(Arrival {
                entry: Entry::of_state(
                    solution.probe(head)?,
                    &part.alone.published.summary.inputs,
                    &part.arguments,
                ),
                open: part
                    .alone
                    .outcome
                    .open
                    .iter()
                    .copied()
                    .filter(is_open)
                    .collect(),
            })
        });
        Ok(Some(arrivals.collect()))
    }
}

fn lay_out<'a>(functions: Vec<(&'a Alone, Arc<Lowered>)>) -> (Graph, Vec<Part<'a>>) {
    let mut graph = Graph::new(Arc::default());
    let (mut variables, mut checks) = (Variables::default(), 0);
    let mut parts = Vec::new();
    for (alone, lowered) in functions {
        let (own, first_var) = (&lowered.graph.variables, variables.len() as u32);
        let mut declare = |var: Var| variables.declare(own.range(var), own.sort(var));
        own.iter().for_each(|var| _ = declare(var));
        let arguments = alone
            .inputs
            .iter()
            .map(|var| var.map(&mut declare))
            .collect();
        graph.constants.extend(&lowered.graph.constants);
        let first_check = checks;
        checks += lowered.checks.len() as u32;
        parts.push(Part {
            alone,
            lowered,
            first_var,
            first_check,
            head: graph.add_node(),
            arguments,
        });
    }
    graph.variables = Arc::new(variables);
    (graph, parts)
}

impl Part<'_> {
    fn var(&self, var: Var) -> Var {
        Var(var.0 + self.first_var)
    }

    fn expr(&self, expr: &Expr) -> Expr {
        expr.substitute(&mut |var| self.var(var).into())
    }

    fn statement(&self, statement: &Stmt) -> Option<Stmt> {
        let cond = |holds: &Cond| holds.substitute(&mut |var| self.var(var).into());
        Some(match statement {
            Stmt::Assign(var, value, site) => Stmt::Assign(self.var(*var), self.expr(value), *site),
            Stmt::Forget(var, why, site) => Stmt::Forget(self.var(*var), *why, *site),
            Stmt::Assume(holds, why) => Stmt::Assume(cond(holds), *why),
            // A failing access must not be what stops the recursion.
            Stmt::Check { id, holds, .. } => Stmt::Check {
                id: CheckId(id.0 + self.first_check),
                holds: cond(holds),
                assumed: false,
            },
            Stmt::Observe(..) | Stmt::Drop(_) => return None,
        })
    }

    fn copy_into(&self, graph: &mut Graph, probe: ProbeId, parts: &[Part]) {
        let own = &self.lowered.graph;
        let nodes: Vec<Node> = (0..own.node_count()).map(|_| graph.add_node()).collect();
        graph.add_edge(self.head, nodes[own.entry.index()], self.prologue(probe));
        for edge in own.flow.edge_indices() {
            let mut from = nodes[own.source(edge).index()];
            let mut statements = Vec::new();
            for statement in own.statements(edge) {
                statements.extend(self.statement(statement));
                let Stmt::Observe(observed, _) = statement else {
                    continue;
                };
                let call = self
                    .lowered
                    .calls
                    .iter()
                    .find(|call| call.probe == *observed);
                if let Some((call, callee)) = call.and_then(|call| {
                    Some((
                        call,
                        parts.iter().find(|it| it.lowered.symbol == call.callee)?,
                    ))
                }) {
                    let fork = graph.add_node();
                    graph.add_edge(
                        std::mem::replace(&mut from, fork),
                        fork,
                        std::mem::take(&mut statements),
                    );
                    graph.add_edge(fork, callee.head, self.pass(call, callee));
                }
            }
            graph.add_edge(from, nodes[own.target(edge).index()], statements);
        }
    }

    /// Each call starts with variables of its own: the inputs, and any values for the rest.
    fn prologue(&self, probe: ProbeId) -> Vec<Stmt> {
        let own = &self.lowered.graph;
        let observed = self.arguments.iter().flatten().map(|var| Expr::Var(*var));
        let mut statements = vec![Stmt::Observe(probe, observed.collect())];
        for &var in own.live_variables()[own.entry.index()].iter() {
            let input = self
                .alone
                .inputs
                .iter()
                .position(|input| *input == Some(var));
            statements.push(match input.and_then(|input| self.arguments[input]) {
                Some(argument) => Stmt::Assign(self.var(var), argument.into(), Site(0)),
                None => Stmt::Forget(self.var(var), loophead_ir::Unknown::Opaque, Site(0)),
            });
        }
        statements
    }

    fn pass(&self, call: &CallInfo, callee: &Part) -> Vec<Stmt> {
        let quantities = &callee.alone.published.summary.inputs;
        let passed = callee
            .arguments
            .iter()
            .zip(quantities)
            .zip(&call.inputs)
            .filter_map(|((argument, quantity), value)| {
                let value = if is_room(quantity) {
                    self.expr(value).max(0)
                } else {
                    self.expr(value)
                };
                Some(Stmt::Assign((*argument)?, value, call.site))
            });
        passed.collect()
    }
}
