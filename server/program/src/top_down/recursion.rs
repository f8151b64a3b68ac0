//! What holds on entry to the functions of a cycle.
//!
//! Their graphs are put side by side, and each call among them gets an edge to its callee's entry.
//! The recursion is then a loop, which the function's own strategy solves like any other.

use std::sync::Arc;

use loophead_contracts::{Assumptions, Condition, Guarantee, Term};
use loophead_function::{Goal, States, contexts};
use loophead_ir::{
    CheckId, Cond, Expr, Graph, Node, ProbeId, Reason, Site, Stmt, Unknown, Var, Variables,
};
use loophead_memory::{CallInfo, Lowered};
use loophead_strategies::Cancelled;

use super::contexts::CallingContext;
use crate::bottom_up::BottomUp;
use crate::guard::or_default;
use crate::index::Id;

/// By member: the join of its calling contexts, or `None` if it is never called.
type Contexts = Vec<Option<CallingContext>>;

/// One function, as a part of the joint graph.
struct Part<'a> {
    lowered: Arc<Lowered>,
    /// The inputs of its contract.
    inputs: &'a [Term],
    /// What the numbers of its variables and checks are shifted by.
    first_var: u32,
    first_check: u32,
    /// The node that calls lead to. `arguments` has, for each input, the variable that passes its value.
    head: Node,
    arguments: Vec<Option<Var>>,
}

/// Adds the cycle's own calls to those from `outside`.
pub(super) fn enter(
    bottom_up: &BottomUp,
    members: &[Id],
    outside: Contexts,
) -> Result<Arc<Contexts>, Cancelled> {
    let any_caller = || {
        let results = members.iter().map(|id| bottom_up.result(*id));
        results.map(CallingContext::any_caller).map(Some).collect()
    };
    if outside.iter().all(Option::is_none) {
        return Ok(Arc::new(outside));
    }
    if !members.iter().any(|id| bottom_up.db.has_known_callers(*id)) {
        return Ok(Arc::new(any_caller()));
    }
    let keys = Vec::from_iter(members.iter().map(|id| bottom_up.result(*id).key));
    let solve =
        || Ok(or_default(|| solve_both(bottom_up, members, &outside))?.unwrap_or_else(any_caller));
    let cache = bottom_up.db.cache(members[0]);
    cache.get_or(&(keys, &outside), solve)
}

/// What the calls from outside guarantee only under assumptions holds so inside the cycle too.
fn solve_both(
    bottom_up: &BottomUp,
    members: &[Id],
    outside: &Contexts,
) -> Result<Option<Contexts>, Cancelled> {
    let mut sure = solve(bottom_up, members, outside, |it| &it.sure)?;
    let assumes = Assumptions::from_iter(
        outside
            .iter()
            .flatten()
            .flat_map(|it| it.condition.assumes()),
    );
    if !assumes.is_empty() {
        let strongest = solve(bottom_up, members, outside, Guarantee::strongest)?;
        for (sure, strongest) in sure
            .iter_mut()
            .flatten()
            .zip(strongest.into_iter().flatten())
        {
            if let Some((own, other)) = sure.as_mut().zip(strongest) {
                own.condition =
                    Guarantee::new(own.condition.sure.clone(), other.condition.sure, || {
                        assumes.clone()
                    });
            }
        }
    }
    Ok(sure)
}

fn solve(
    bottom_up: &BottomUp,
    members: &[Id],
    outside: &Contexts,
    part_of: fn(&Guarantee) -> &Condition,
) -> Result<Option<Contexts>, Cancelled> {
    let Some((mut graph, parts)) = lay_out(bottom_up, members) else {
        return Ok(None);
    };
    let heads: Vec<ProbeId> = (0..members.len() as u32).map(ProbeId).collect();
    for ((part, context), head) in parts.iter().zip(outside).zip(&heads) {
        part.copy_into(&mut graph, *head, &parts);
        if let Some(context) = context {
            let given = part_of(&context.condition).consequence(|term| part.argument(term));
            graph.add_edge(
                graph.entry,
                part.head,
                vec![Stmt::Assume(given, Reason::Model)],
            );
        }
    }
    graph.drop_dead_variables();
    let goal = Goal {
        settings: bottom_up.db.settings[members[0]].clone(),
        ..Goal::default()
    };
    let options = goal.options(&heads, bottom_up.db.request.cancel);
    let solution = States::solve_surely(graph, &options)?.solution;
    let found = parts
        .iter()
        .zip(members)
        .zip(heads)
        .map(|((part, id), head)| {
            let open = bottom_up.result(*id).solved.open.filtered(|id| {
                let check = solution.check(CheckId(id.0 + part.first_check));
                let assumes = &part.lowered.obligation(id).assumes;
                check.is_none_or(|it| !it.status.is_safe()) || !assumes.is_empty()
            });
            let condition =
                contexts::of_state(solution.probe(head)?, part.inputs, &part.arguments).into();
            Some(CallingContext {
                unproved_calls: Default::default(),
                condition,
                open,
            })
        });
    Ok(Some(found.collect()))
}

/// `None` if some member's analysis did not finish.
fn lay_out<'a>(bottom_up: &'a BottomUp, members: &[Id]) -> Option<(Graph, Vec<Part<'a>>)> {
    let mut graph = Graph::new(Arc::default());
    let mut variables = Variables::default();
    let mut checks = 0;
    let mut parts = Vec::new();
    for general in members.iter().map(|id| bottom_up.result(*id)) {
        let lowered = general.lowering.as_ref()?.lowered();
        let inputs = general.inputs();
        let (own, first_var, first_check) =
            (&lowered.graph.variables, variables.len() as u32, checks);
        let mut declare = |var: Var| variables.declare(own.range(var), own.sort(var));
        own.iter().for_each(|var| _ = declare(var));
        let own_inputs = inputs.iter().map(|term| lowered.input(term));
        let arguments = own_inputs.map(|var| var.map(&mut declare)).collect();
        graph.constants.extend(&lowered.graph.constants);
        checks += lowered.obligations.len() as u32;
        parts.push(Part {
            lowered,
            inputs,
            first_var,
            first_check,
            head: graph.add_node(),
            arguments,
        });
    }
    graph.variables = Arc::new(variables);
    Some((graph, parts))
}

impl Part<'_> {
    fn var(&self, var: Var) -> Var {
        Var(var.0 + self.first_var)
    }

    fn expr(&self, expr: &Expr) -> Expr {
        expr.substitute(&mut |var| self.var(var).into())
    }

    fn argument(&self, term: &Term) -> Option<Var> {
        self.arguments[self.inputs.iter().position(|it| it == term)?]
    }

    fn statement(&self, statement: &Stmt) -> Option<Stmt> {
        let cond = |holds: &Cond| holds.substitute(&mut |var| self.var(var).into());
        Some(match statement {
            Stmt::Assign(var, value, site) => Stmt::Assign(self.var(*var), self.expr(value), *site),
            Stmt::Forget(var, why, site) => Stmt::Forget(self.var(*var), *why, *site),
            Stmt::Assume(_, Reason::Given(_)) => return None,
            Stmt::Assume(holds, why) => Stmt::Assume(cond(holds), *why),
            // A failing access must not be what stops the recursion.
            Stmt::Check {
                id, holds, role, ..
            } => Stmt::Check {
                id: CheckId(id.0 + self.first_check),
                holds: cond(holds),
                halts: false,
                role: *role,
            },
            Stmt::Observe(..) | Stmt::Drop(_) => return None,
        })
    }

    fn copy_into(&self, graph: &mut Graph, probe: ProbeId, parts: &[Part]) {
        let own = &self.lowered.graph;
        let nodes: Vec<Node> = (0..own.node_count()).map(|_| graph.add_node()).collect();
        graph.add_edge(self.head, nodes[own.entry.index()], self.prologue(probe));
        for edge in own.flow.edge_indices() {
            let (mut from, mut statements) = (nodes[own.source(edge).index()], Vec::new());
            for statement in own.statements(edge) {
                statements.extend(self.statement(statement));
                if let Stmt::Observe(observed, _) = statement
                    && let Some(call) = self.lowered.calls.iter().find(|it| it.probe == *observed)
                    && let Some(callee) = parts.iter().find(|it| it.lowered.symbol == call.callee)
                {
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
        let (own, observed) = (&self.lowered.graph, self.arguments.iter().flatten());
        let mut statements = vec![Stmt::Observe(
            probe,
            observed.map(|var| Expr::Var(*var)).collect(),
        )];
        for &var in own.live_variables()[own.entry.index()].iter() {
            let input = self.lowered.inputs.iter().find(|it| it.var == var);
            statements.push(match input.and_then(|it| self.argument(&it.term)) {
                Some(argument) => Stmt::Assign(self.var(var), argument.into(), Site(0)),
                None => Stmt::Forget(self.var(var), Unknown::Opaque, Site(0)),
            });
        }
        statements
    }

    fn pass(&self, call: &CallInfo, callee: &Part) -> Vec<Stmt> {
        let passed = callee.arguments.iter().zip(callee.inputs).zip(&call.inputs);
        let assignments = passed.filter_map(|((argument, term), value)| {
            let value = if term.is_extent() {
                self.expr(value).max(0)
            } else {
                self.expr(value)
            };
            Some(Stmt::Assign((*argument)?, value, call.site))
        });
        assignments.collect()
    }
}
