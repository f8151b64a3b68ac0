//! The trusted core: checks that a certificate is inductive, and reads the results off it.
//!
//! It shares nothing with the engine, so a fault in a strategy costs precision and never truth.

use std::collections::BTreeMap;

use loophead_domains::State;
use loophead_ir::{CheckId, Cond, Edge, Node, ProbeId, Stmt};

use crate::budget::Stop;
use crate::invariants::Invariants;
use crate::problem::{Certificate, Problem};
use crate::{CheckResult, CheckStatus, Method, paths};

/// Every cycle passes a head, so one sweep from the heads' states covers every edge.
pub(crate) fn certify(
    problem: &Problem,
    certificate: &Certificate,
    method: Method,
) -> Result<Invariants, Stop> {
    let bottom = problem.bottom();
    let claim = |head| certificate.heads.get(&head).unwrap_or(&bottom);
    let mut found = Invariants::unreached(problem, method);
    for &node in problem.graph.wto.order() {
        problem.budget.poll()?;
        found.states[node.index()] = if node == problem.graph.entry {
            problem.entry.clone()
        } else if problem.graph.wto.is_head(node) {
            problem.with_known(node, claim(node).clone())
        } else {
            found.arriving(problem, node)
        };
    }
    for head in problem.graph.wto.heads() {
        let arriving = found.arriving(problem, head);
        if !certificate.by_paths && !arriving.is_included_in(claim(head)) {
            return Err(Stop::RecheckFailed);
        }
    }
    if certificate.by_paths && !paths::is_inductive(problem, &certificate.heads)? {
        return Err(Stop::RecheckFailed);
    }
    Ok(found)
}

impl Invariants {
    fn unreached(problem: &Problem, method: Method) -> Invariants {
        let unreached = CheckResult {
            status: CheckStatus::Unreachable,
            before: problem.bottom(),
            method,
        };
        let statements = problem.graph.all_statements();
        let checks = statements.filter_map(|statement| match statement {
            Stmt::Check { id, .. } => Some((*id, unreached.clone())),
            _ => None,
        });
        Invariants {
            states: vec![problem.bottom(); problem.graph.node_count()],
            passable: vec![false; problem.graph.flow.edge_count()],
            probes: BTreeMap::new(),
            checks: checks.collect(),
            method,
        }
    }

    fn arriving(&mut self, problem: &Problem, node: Node) -> State {
        let arrivals = problem.graph.incoming(node);
        let joined = arrivals
            .map(|(edge, source)| self.follow(problem, edge, source))
            .filter(|state| !state.is_bottom())
            .reduce(|joined, state| joined.join(&state));
        problem.with_known(node, joined.unwrap_or_else(|| problem.bottom()))
    }

    /// The state after `edge`. Notes the checks and probes on the way.
    fn follow(&mut self, problem: &Problem, edge: Edge, source: Node) -> State {
        let mut state = self.states[source.index()].clone();
        for statement in problem.graph.statements(edge) {
            if state.is_bottom() {
                break;
            }
            match statement {
                Stmt::Check { id, holds, .. } => self.note_check(*id, holds, &state),
                Stmt::Observe(id, _) => self.note_probe(*id, &state),
                _ => {}
            }
            state.apply(statement);
        }
        self.passable[edge.index()] = !state.is_bottom();
        state
    }

    fn note_check(&mut self, id: CheckId, holds: &Cond, state: &State) {
        let outcome = if state.entails(holds) {
            CheckStatus::Holds
        } else if state.entails(&!holds) {
            CheckStatus::Fails
        } else {
            CheckStatus::Unknown
        };
        self.checks.entry(id).and_modify(|check| {
            check.status = check.status.join(outcome);
            check.before = check.before.join(state);
        });
    }

    fn note_probe(&mut self, id: ProbeId, state: &State) {
        let seen = self.probes.entry(id);
        seen.and_modify(|(seen, _)| *seen = seen.join(state))
            .or_insert_with(|| (state.clone(), self.method));
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use loophead_domains::{DomainKind, Space};
    use loophead_ir::{Expr, Graph, Range, Reason, Site, Sort, Variables};

    use super::*;
    use crate::Strategy;
    use crate::budget::Budget;
    use crate::iterates::Log;
    use crate::problem::Facts;

    /// Re-checks the claim `min <= i <= max` at the head of `for (i = 0; i < 10; i++)`.
    fn recheck(claim: Option<(i128, i128)>, by_paths: bool) -> Result<(), Stop> {
        let mut variables = Variables::default();
        let i = variables.declare(Range::signed(32), Sort::Integer);
        let space = Space::new(&variables, DomainKind::Intervals);
        let mut graph = Graph::new(Arc::new(variables));
        let head = graph.add_node();
        graph.add_edge(
            graph.entry,
            head,
            vec![Stmt::Assign(i, Expr::ZERO, Site(0))],
        );
        let test = Stmt::Assume(Cond::less(i, 10), Reason::Model);
        graph.add_edge(
            head,
            head,
            vec![test, Stmt::Assign(i, Expr::Var(i) + 1, Site(0))],
        );
        let problem = Problem {
            graph: &graph.into(),
            entry: State::top(&space),
            known: &Facts::new(),
            thresholds: None,
            budget: Budget::unlimited(&space, None),
            log: &Log::default(),
        };
        let heads = claim.map(|(min, max)| {
            let mut state = State::top(&space);
            state.assume(&Cond::between(min, i, max));
            (head, state)
        });
        let method = Method::new(Strategy::Standard, DomainKind::Intervals);
        certify(
            &problem,
            &Certificate {
                heads: Facts::from_iter(heads),
                by_paths,
            },
            method,
        )
        .map(drop)
    }

    #[test]
    fn only_an_inductive_claim_passes() {
        for by_paths in [false, true] {
            assert_eq!(recheck(Some((0, 10)), by_paths), Ok(()));
            for wrong in [Some((0, 9)), Some((1, 10)), None] {
                assert_eq!(recheck(wrong, by_paths), Err(Stop::RecheckFailed));
            }
        }
    }
}
