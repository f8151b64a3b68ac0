//! Which facts and proofs lean on an unproved check, or on the absence of an overflow.
//!
//! The certified states are repaired rather than found again: the assumption is taken out, and
//! whatever that breaks is given up, as far as the damage spreads. In doubt, a fact leans.

use std::collections::{BTreeMap, BTreeSet};

use loophead_domains::State;
use loophead_ir::{CheckId, Cond, Edge, Expr, Node, ProbeId, Stmt};

use crate::states::{Point, States};

#[derive(Default)]
pub(super) struct Reliance {
    /// If executions go on past checks that fail.
    pub unchecked: Damage,
    /// If signed arithmetic wraps.
    pub wrapping: Damage,
}

#[derive(Default)]
pub(super) struct Damage {
    /// The probes at which less is known.
    pub probes: BTreeMap<ProbeId, State>,
    /// The checks that are no longer safe.
    pub lost: BTreeSet<CheckId>,
}

/// What a statement becomes without the assumption, where that makes a difference in the state.
type Relax<'a> = &'a dyn Fn(&Stmt, &State) -> Option<Stmt>;

impl Reliance {
    pub fn of(states: &States) -> Reliance {
        let is_safe = |id| {
            states
                .solution
                .check(id)
                .is_some_and(|check| check.outcome.is_safe())
        };
        let without_check = |statement: &Stmt, _: &State| match statement {
            Stmt::Check {
                id, assumed: true, ..
            } if !is_safe(*id) => Some(Stmt::Drop([].into())),
            _ => None,
        };
        Reliance {
            unchecked: Repair::run(states, &without_check),
            wrapping: Repair::run(states, &with_wrapping),
        }
    }
}

struct Repair<'a> {
    states: &'a States<'a>,
    relax: Relax<'a>,
    weakened: BTreeMap<Node, State>,
    damage: Damage,
}

impl Repair<'_> {
    fn run<'a>(states: &'a States<'a>, relax: Relax<'a>) -> Damage {
        let mut repair = Repair {
            states,
            relax,
            weakened: BTreeMap::new(),
            damage: Damage::default(),
        };
        let order = states.wto.order();
        let mut pending: BTreeSet<usize> = (0..order.len()).collect();
        while let Some(position) = pending.pop_first() {
            for (edge, target) in states.graph.outgoing(order[position]) {
                if let Some(state) = repair.follow(edge)
                    && repair.weaken(target, &state)
                {
                    pending.extend(states.wto.position(target));
                }
            }
        }
        repair.damage
    }

    /// The state after `edge`, if it is weaker than before.
    fn follow(&mut self, edge: Edge) -> Option<State> {
        let states = self.states;
        let mut weaker = self.weakened.get(&states.graph.source(edge)).cloned();
        for (index, statement) in states.graph.statements(edge).iter().enumerate() {
            let certified = states.at(Point { edge, index });
            if let Some(state) = &weaker {
                self.note(statement, state, certified);
            }
            let relaxed = (self.relax)(statement, weaker.as_ref().unwrap_or(certified));
            if relaxed.is_some() || weaker.is_some() {
                let state = weaker.get_or_insert_with(|| certified.clone());
                state.apply(relaxed.as_ref().unwrap_or(statement));
            }
        }
        weaker.filter(|state| !state.is_included_in(states.at(states.end_of(edge))))
    }

    fn note(&mut self, statement: &Stmt, state: &State, certified: &State) {
        match statement {
            _ if state.is_bottom() => {}
            Stmt::Observe(id, _) => {
                let seen = self.damage.probes.entry(*id);
                seen.and_modify(|seen| *seen = seen.join(state))
                    .or_insert_with(|| state.clone());
            }
            Stmt::Check { id, holds, .. } if !state.entails(holds) => {
                // A proof by the solver leans on whatever the states said of its variables.
                let mut is_changed = certified.entails(holds);
                holds.for_each_var(&mut |var| {
                    is_changed |= state.interval(&var.into()) != certified.interval(&var.into());
                });
                if is_changed {
                    self.damage.lost.insert(*id);
                }
            }
            _ => {}
        }
    }

    fn weaken(&mut self, node: Node, arriving: &State) -> bool {
        let known = self
            .weakened
            .get(&node)
            .unwrap_or(self.states.solution.state(node));
        if arriving.is_included_in(known) {
            return false;
        }
        let weaker = match self.states.wto.is_head(node) {
            true => known.widen(arriving),
            false => known.join(arriving),
        };
        self.weakened.insert(node, weaker);
        true
    }
}

fn with_wrapping(statement: &Stmt, state: &State) -> Option<Stmt> {
    let mut may_overflow = false;
    statement.walk(&mut |expr| {
        if let Expr::Fits(inner) = expr {
            let values = state.interval(&inner.1);
            may_overflow |= values.is_some_and(|it| it.min < inner.0.min || it.max > inner.0.max);
        }
    });
    match statement {
        _ if !may_overflow => None,
        Stmt::Assign(var, value, site) => Some(Stmt::Assign(*var, wrapping(value), *site)),
        Stmt::Assume(holds, why) => Some(Stmt::Assume(wrapping_condition(holds), *why)),
        _ => None,
    }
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
