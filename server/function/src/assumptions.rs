//! Which facts and proofs lean on an unproved check, or on the absence of an overflow.
//!
//! The function is not solved again. The assumption is removed, and the certified states are weakened
//! from there on until they are inductive again. This may report a dependence that is not real.

use std::collections::{BTreeMap, BTreeSet};

use loophead_domains::State;
use loophead_ir::{Assumptions, CheckId, Cond, Edge, Expr, Node, Point, ProbeId, Reason, Stmt};

use crate::States;

/// The assumptions that no obligation states, since only the solution tells where they matter.
pub(crate) const ON_DEMAND: [Assumptions; 2] =
    [Assumptions::EARLIER_CHECK, Assumptions::NO_OVERFLOW];

/// What is left of a solution without one assumption.
#[derive(Default)]
pub(crate) struct Relaxed {
    /// The probes at which less is known.
    pub probes: BTreeMap<ProbeId, State>,
    /// The checks that are no longer safe.
    pub lost: BTreeSet<CheckId>,
}

impl Relaxed {
    pub fn of(states: &States, assumption: Assumptions) -> Relaxed {
        let mut repair = Repair {
            states,
            assumption,
            weakened: BTreeMap::new(),
            relaxed: Relaxed::default(),
        };
        let wto = &states.graph.wto;
        let mut pending: BTreeSet<usize> = (0..wto.order().len()).collect();
        while let Some(position) = pending.pop_first() {
            for (edge, target) in states.graph.outgoing(wto.order()[position]) {
                if let Some(state) = repair.follow(edge)
                    && repair.weaken(target, &state)
                {
                    pending.extend(wto.position(target));
                }
            }
        }
        repair.relaxed
    }
}

struct Repair<'a> {
    states: &'a States,
    assumption: Assumptions,
    weakened: BTreeMap<Node, State>,
    relaxed: Relaxed,
}

impl Repair<'_> {
    /// The state after `edge`, if it is weaker than before.
    fn follow(&mut self, edge: Edge) -> Option<State> {
        let states = self.states;
        let mut weaker = self.weakened.get(&states.graph.source(edge)).cloned();
        for (index, statement) in states.graph.statements(edge).iter().enumerate() {
            let certified = || states.at(Point { edge, index });
            if let Some(state) = &weaker {
                self.note(statement, state, &certified);
            }
            let relaxed = self.relax(statement, &|| {
                weaker.as_ref().unwrap_or_else(|| certified())
            });
            if relaxed.is_some() || weaker.is_some() {
                let state = weaker.get_or_insert_with(|| certified().clone());
                state.apply(relaxed.as_ref().unwrap_or(statement));
            }
        }
        weaker.filter(|state| !state.is_included_in(states.at(states.graph.end_of(edge))))
    }

    /// What the statement becomes without the assumption, where that differs.
    fn relax<'s>(&self, statement: &Stmt, before: &dyn Fn() -> &'s State) -> Option<Stmt> {
        let nothing = || Some(Stmt::Assume(Cond::TRUE, Reason::Model));
        match statement {
            Stmt::Assume(_, Reason::Postcondition(assumes))
                if assumes.contains(self.assumption) =>
            {
                nothing()
            }
            Stmt::Check {
                id, halts: true, ..
            } if self.assumption == Assumptions::EARLIER_CHECK && self.states.is_open(*id) => {
                nothing()
            }
            _ if self.assumption != Assumptions::NO_OVERFLOW
                || !may_overflow(statement, before) =>
            {
                None
            }
            Stmt::Assign(var, value, site) => Some(Stmt::Assign(*var, wrapping(value), *site)),
            Stmt::Assume(holds, why) => Some(Stmt::Assume(wrapping_condition(holds), *why)),
            _ => None,
        }
    }

    fn note<'s>(&mut self, statement: &Stmt, state: &State, certified: &dyn Fn() -> &'s State) {
        match statement {
            _ if state.is_bottom() => {}
            Stmt::Observe(id, _) => {
                let seen = self.relaxed.probes.entry(*id);
                seen.and_modify(|seen| *seen = seen.join(state))
                    .or_insert_with(|| state.clone());
            }
            Stmt::Check { id, holds, .. } if !state.entails(holds) => {
                // The solver may have proved a check that the certified state does not entail. That
                // proof counts as lost only if the bounds of one of the check's variables changed.
                let mut is_changed = certified().entails(holds);
                holds.for_each_var(&mut |var| {
                    is_changed |= state.interval(&var.into()) != certified().interval(&var.into());
                });
                if is_changed {
                    self.relaxed.lost.insert(*id);
                }
            }
            _ => {}
        }
    }

    fn weaken(&mut self, node: Node, arriving: &State) -> bool {
        let certified = self.states.solution.state(node);
        let known = self.weakened.get(&node).unwrap_or(certified);
        if arriving.is_included_in(known) {
            return false;
        }
        let weaker = match self.states.graph.wto.is_head(node) {
            true => known.widen(arriving),
            false => known.join(arriving),
        };
        self.weakened.insert(node, weaker);
        true
    }
}

pub(crate) fn may_overflow<'s>(statement: &Stmt, before: &dyn Fn() -> &'s State) -> bool {
    let mut may_overflow = false;
    statement.walk(&mut |expr| {
        if let Expr::Fits(inner) = expr {
            let values = before().interval(&inner.1);
            may_overflow |= values.is_some_and(|it| it.min < inner.0.min || it.max > inner.0.max);
        }
    });
    may_overflow
}

fn wrapping(expr: &Expr) -> Expr {
    match expr {
        Expr::Fits(inner) | Expr::Wrap(inner) => Expr::wrap(inner.0, wrapping(&inner.1)),
        Expr::Binary(op, operands) => {
            Expr::binary(*op, wrapping(&operands.0), wrapping(&operands.1))
        }
        Expr::Select(parts) => Expr::select(
            wrapping_condition(&parts.0),
            wrapping(&parts.1),
            wrapping(&parts.2),
        ),
        _ => expr.clone(),
    }
}

fn wrapping_condition(condition: &Cond) -> Cond {
    match condition {
        Cond::Bool(_) => condition.clone(),
        Cond::Compare(comparison, operands) => {
            Cond::compare(*comparison, wrapping(&operands.0), wrapping(&operands.1))
        }
        Cond::And(parts) => Cond::all(parts.iter().map(wrapping_condition)),
        Cond::Or(parts) => Cond::any(parts.iter().map(wrapping_condition)),
    }
}
