//! The values that a function stores in state that has an invariant.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;

use loophead_contracts::Assumptions;
use loophead_domains::{DomainKind, Interval};
use loophead_ir::{
    Cond, Criterion, Expr, Graph, Linear, Link, ProbeId, Range, Reason, Stmt, Var, Vars,
};
use loophead_memory::{Environment, Lowered};
use loophead_mir::{CheckKind, Shared};
use loophead_strategies::Cancelled;

use crate::States;
use crate::assumptions::guards_of_reads;
use crate::contract::bearing_on;
use crate::premises::Premises;
use crate::states::cheap_options;

/// A stored value is solved on polyhedra only if it depends on at most `NEAREST` variables, and
/// until `MOST_RELATED` variables have been gathered for the function.
const NEAREST: usize = 8;
const MOST_RELATED: usize = 24;

/// A graph of up to this many statements keeps all its variables, since any may show that a store
/// is unreachable.
const SMALL_GRAPH: usize = 400;

pub struct Store {
    pub state: Shared,
    /// `None` if the store is not reached.
    pub values: Option<Range>,
    /// The constants that the value, or what it is made from, is compared with.
    pub limits: Vec<i128>,
    /// What `values` may take for granted.
    pub assumes: Assumptions,
}

/// If they must be `sure`, the values take nothing for granted.
pub fn stored_values(
    lowered: &Lowered,
    environment: &dyn Environment,
    is_sure: bool,
    cancel: &AtomicBool,
) -> Result<Vec<Store>, Cancelled> {
    if lowered.stores.is_empty() {
        return Ok(Vec::new());
    }
    let (graph, tested_copies) = (&lowered.graph, tested_copies(&lowered.graph));
    let probes = lowered.stores.iter().map(|it| it.1);
    let observed = probes.flat_map(|probe| graph.points_of_probe(probe));
    let mut seeds = Vec::new();
    observed.for_each(|it| {
        graph
            .statement(*it)
            .for_each_read(&mut |var| seeds.push(var))
    });
    let bearing = bearing_on(graph, seeds);
    let is_small = graph.all_statements().nth(SMALL_GRAPH).is_none();
    let guards = guards_of_reads(graph, &|var| bearing.contains(&var));
    let is_guard = |it: &Stmt| matches!(it, Stmt::Check { id, .. } if guards.contains(id));
    let is_store = |it: &Stmt| matches!(it, Stmt::Observe(probe, _) if lowered.stores.iter().any(|it| it.1 == *probe));
    let slice = graph.slice(&Criterion {
        tracks: &|var| is_small || bearing.contains(&var),
        outlasts: &|_| false,
        wants: &|it| is_guard(it) || is_store(it),
        assumes: &|id| lowered.obligation(id).kind == CheckKind::Assert,
    });
    let solve = |slice: Graph, domain| match is_sure {
        true => States::solve_surely(slice, &cheap_options(domain, cancel)),
        false => States::solve_cheaply(slice.into(), domain, cancel),
    };
    let own = solve(slice, DomainKind::Intervals)?;
    // A sure solution has already been searched, and leans on nothing.
    let leaning = match is_sure {
        true => Vec::new(),
        false => own.leaning(&Cond::TRUE),
    };
    let premises = Premises::of(lowered, &own.graph, &leaning);
    let closure = |seeds: Vars| graph.dependence().closure(seeds, Link::DIRECT, NEAREST);
    let states = BTreeMap::from_iter(lowered.stores.iter().map(|it| (it.1, &it.0)));
    let (mut stores, mut escaping, mut related) = (Vec::new(), BTreeMap::new(), Vars::new());
    for statement in graph.all_statements() {
        let Stmt::Observe(probe, observed) = statement else {
            continue;
        };
        let Some((&state, value)) = states.get(probe).zip(observed.first()) else {
            continue;
        };
        let values = stored(&own, *probe);
        let near = closure(value.vars()).map(|near| {
            let copies = tested_copies.iter().filter(|it| near.contains(&it.1));
            closure(near.iter().copied().chain(copies.map(|it| it.0)).collect()).unwrap_or(near)
        });
        if let (Some(near), Some(before), Some(invariant)) = (
            &near,
            own.solution.probe(*probe),
            environment.invariant(state),
        ) && related.len() < MOST_RELATED
            && own
                .observed(*probe)
                .iter()
                .any(|it| !before.entails(&invariant.sure.instantiate(|_| it.clone())))
        {
            related.extend(near);
            escaping.insert(*probe, stores.len());
        }
        let limits = limits(&near.unwrap_or_else(|| value.vars()), graph);
        stores.push(Store {
            state: state.clone(),
            values,
            limits,
            assumes: premises.bearing_on(
                &premises.before(own.graph.points_of_probe(*probe)),
                &value.vars(),
            ),
        });
    }
    // The test that keeps a value in range may be of a copy, as in `if (++head == 64)`.
    if !escaping.is_empty() {
        let slice = graph.slice(&Criterion {
            tracks: &|var| related.contains(&var),
            outlasts: &|_| false,
            wants: &|it| {
                is_guard(it)
                    || matches!(it, Stmt::Observe(probe, _) if escaping.contains_key(probe))
            },
            assumes: &|_| false,
        });
        let related = solve(slice, DomainKind::Polyhedra)?;
        for (probe, index) in escaping {
            let both = stores[index].values.zip(stored(&related, probe));
            let both =
                both.map(|(one, other)| Range::new(one.min.max(other.min), one.max.min(other.max)));
            stores[index].values = both.filter(|it| it.min <= it.max);
        }
    }
    Ok(stores)
}

fn stored(states: &States, probe: ProbeId) -> Option<Range> {
    let state = states.solution.probe(probe)?;
    let Some(value) = states.observed(probe).first() else {
        return Some(loophead_mir::OFFSETS);
    };
    let Interval { min, max } = state.interval(value)?;
    Some(Range::new(min, max))
}

/// The variables that are tested in place of another, each with the one that it was copied from.
fn tested_copies(graph: &Graph) -> Vec<(Var, Var)> {
    let (mut tested, mut copies) = (Vars::new(), Vec::new());
    for statement in graph.all_statements() {
        match statement {
            Stmt::Assume(holds, Reason::Test(_)) => {
                holds.for_each_var(&mut |var| _ = tested.insert(var));
            }
            Stmt::Assign(copy, Expr::Var(source), _) => copies.push((*copy, *source)),
            _ => {}
        }
    }
    copies.retain(|it| tested.contains(&it.0));
    copies
}

fn limits(near: &Vars, graph: &Graph) -> Vec<i128> {
    let mut limits = Vec::new();
    let mut add = |_, left: &Expr, right: &Expr| {
        for (limit, other) in [(left, right), (right, left)] {
            // The limit of `n > 16 - used` is inside an operand.
            let inside = || Some(Linear::from_expr(limit)?.constant).filter(|it| *it > 1);
            if near.iter().any(|var| other.mentions(*var)) {
                limits.extend(limit.as_const().or_else(inside));
            }
        }
    };
    for statement in graph.all_statements() {
        let Stmt::Assume(holds, Reason::Test(_)) = statement else {
            continue;
        };
        holds.for_each_comparison(&mut add);
        // A test may be of another test's outcome, as that of `is_full()` is.
        holds.walk(&mut |expr| {
            if let Expr::Select(parts) = expr {
                parts.0.for_each_comparison(&mut add);
            }
        });
    }
    limits
}
