//! Which loops have a bound or a relation that is worth looking for, though no check needs it.

use std::collections::{BTreeMap, BTreeSet};

use loophead_domains::State;
use loophead_ir::{Cond, Expr, Graph, IndexedGraph, Node, Point, ProbeId, Sort, Stmt, Var, Wto};

use super::loops::Loop;
use crate::forms;
use crate::invariants::Invariants;

/// A hint has room for few variables, and relating many is costly.
const MOST_COUNTERS: usize = 8;

/// A loop whose facts are shown.
pub(super) struct ShownLoop {
    probe: ProbeId,
    /// The variables between which a relation may hold.
    pub relatable: BTreeSet<Var>,
    /// The variables that decide when the loop ends.
    pub deciding: BTreeSet<Var>,
    /// Changing variables that start bounded, in a loop whose tests might keep them so.
    boundable: BTreeSet<Var>,
    /// The limits that the loop's checks set. A bound there only repeats what was assumed.
    checked_limits: BTreeSet<(Var, i128)>,
}

impl ShownLoop {
    pub fn all(graph: &IndexedGraph, shown: &[ProbeId], found: &Invariants) -> Vec<ShownLoop> {
        let wto = &graph.wto;
        if shown.is_empty() {
            return Vec::new();
        }
        let loops = Loop::all(graph, wto).into_iter();
        let loops: BTreeMap<Node, Loop> = loops.map(|each| (each.head, each)).collect();
        let reached =
            loop_probes(graph, shown).filter(|(probe, ..)| found.probes.contains_key(probe));
        let describe = |(probe, head, values): (ProbeId, Node, &[Expr])| {
            let observed = values.iter().filter_map(Expr::as_var).collect();
            let boundable = boundable(&loops[&head], &observed, graph, found);
            ShownLoop {
                probe,
                relatable: relatable(&loops[&head], &observed, graph),
                checked_limits: checked_limits(graph, wto, head, &boundable, found),
                deciding: loops[&head].deciding_vars(),
                boundable,
            }
        };
        reached.map(describe).collect()
    }

    /// The variables that lack a bound which some method might find.
    pub fn missing_bounds<'a>(&'a self, found: &'a Invariants) -> impl Iterator<Item = Var> + 'a {
        let state = found.probes.get(&self.probe).map(|(state, _)| state);
        self.boundable.iter().copied().filter(move |var| {
            let values = state.and_then(|state| state.interval(&Expr::Var(*var)));
            let repeats_check = |bound| self.checked_limits.contains(&(*var, bound));
            state.is_some_and(|state| !is_bounded(state, *var))
                || values
                    .is_some_and(|values| repeats_check(values.min) || repeats_check(values.max))
        })
    }
}

/// The probes of `shown` that lie in a loop, each with that loop's head and what it observes.
pub(crate) fn loop_probes<'a>(
    graph: &'a IndexedGraph,
    shown: &'a [ProbeId],
) -> impl Iterator<Item = (ProbeId, Node, &'a [Expr])> {
    let in_loop = |point: &Point| {
        let Stmt::Observe(probe, values) = graph.statement(*point) else {
            return None;
        };
        let mut around = graph.wto.heads_around(graph.source(point.edge));
        let head = around.find(|head| graph.wto.loop_contains(*head, graph.target(point.edge)))?;
        Some((*probe, head, &values[..]))
    };
    shown
        .iter()
        .filter_map(move |probe| graph.points_of_probe(*probe).iter().find_map(in_loop))
}

/// The loop's counters, and the variables that they are compared with or computed from. Empty if
/// that is fewer than two.
fn relatable(each: &Loop, observed: &BTreeSet<Var>, graph: &Graph) -> BTreeSet<Var> {
    let counters = observed
        .iter()
        .filter(|var| each.changes_linearly(**var, graph));
    let counters = deciding_first(each, counters.copied());
    let mut vars = counters.clone();
    let is_counter = |var| counters.contains(&var);
    for test in each.tests().filter(|test| test.any_var(is_counter)) {
        forms::for_each_inequality(test, &mut |form| {
            if form.vars().any(is_counter) {
                vars.extend(form.vars().filter(|var| observed.contains(var)));
            }
        });
    }
    let sources = counters.iter().flat_map(|var| &each.writes[var]).flatten();
    for value in sources {
        value.for_each_var(&mut |var| vars.extend(observed.get(&var)));
    }
    if vars.len() < 2 {
        vars.clear();
    }
    vars
}

fn boundable(
    each: &Loop,
    observed: &BTreeSet<Var>,
    graph: &Graph,
    found: &Invariants,
) -> BTreeSet<Var> {
    let entering = each.entering(graph, found);
    let starts_bounded = |var: &Var| is_bounded(&entering, *var);
    let never_unknown = |var: &Var| {
        each.writes
            .get(var)
            .is_some_and(|values| values.iter().all(Option::is_some))
    };
    let is_number = |var: &Var| graph.variables.sort(*var) != Sort::Tag;
    let carried = each
        .writes
        .keys()
        .copied()
        .filter(|var| starts_bounded(var) && never_unknown(var) && is_number(var));
    let carried: BTreeSet<Var> = carried.collect();
    let may_limit = |test: &Cond| {
        test.any_var(|var| carried.contains(&var))
            && test.all_vars(|var| each.changes(var) || starts_bounded(&var))
    };
    if !each.tests().any(may_limit) {
        return BTreeSet::new();
    }
    deciding_first(each, carried.intersection(observed).copied())
}

/// The first few of `vars`, starting with those that decide when the loop ends.
fn deciding_first(each: &Loop, vars: impl Iterator<Item = Var>) -> BTreeSet<Var> {
    let deciding = each.deciding_vars();
    let mut vars: Vec<Var> = vars.collect();
    vars.sort_by_key(|var| !deciding.contains(var));
    vars.into_iter().take(MOST_COUNTERS).collect()
}

fn checked_limits(
    graph: &Graph,
    wto: &Wto,
    head: Node,
    vars: &BTreeSet<Var>,
    found: &Invariants,
) -> BTreeSet<(Var, i128)> {
    let mut limits = BTreeSet::new();
    let nodes = wto.loop_nodes(head).iter().filter(|_| !vars.is_empty());
    let edges = nodes.flat_map(|node| graph.outgoing(*node));
    for statement in edges.flat_map(|(edge, _)| graph.statements(edge)) {
        if let Stmt::Check { id, holds, .. } = statement
            && !found.checks[id].status.is_safe()
        {
            forms::for_each_inequality(holds, &mut |form| {
                if let [(var, sign)] = *form.terms() {
                    let limit = -sign * form.constant;
                    limits.extend([(var, limit), (var, limit + sign)]);
                }
            });
        }
    }
    limits
}

/// Whether both of the variable's bounds come from somewhere else than its type.
pub(super) fn is_bounded(state: &State, var: Var) -> bool {
    let range = state.space().variables().range(var);
    let open = |bound| forms::echoes_a_type(bound, range);
    let values = state.interval(&Expr::Var(var));
    values.is_none_or(|values| !open(values.min) && !open(values.max))
}
