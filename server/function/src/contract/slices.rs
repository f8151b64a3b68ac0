//! Chooses the variables that bear on one check, for a relational solution.

use loophead_ir::{Cond, IndexedGraph, Link, Node, Point, Reason, Stmt, Vars};

use super::guards::{Guard, Test};

/// The most variables that one check or output may bring along.
pub(super) const MOST_FOR_ONE: usize = 20;

/// `seeds` with what they are computed from, and as much as fits of what they are tested against.
pub(super) fn bearing_on_check(
    graph: &IndexedGraph,
    (point, seeds): (Point, Vars),
    guards: &[Guard],
) -> Option<Vars> {
    let closure = |seeds: Vars, links| graph.dependence().closure(seeds, links, MOST_FOR_ONE);
    let mut vars = closure(seeds, Link::ASSIGNMENTS)?;
    let add = |vars: &mut Vars, more: &Vars| {
        let wider = (!more.is_subset(vars)).then(|| closure(&*vars | more, Link::ASSIGNMENTS));
        wider.flatten().map(|it| *vars = it).is_some()
    };
    // The `a > 0` of `assert(a > 0 || b > 0)` is as much a cause as the last test is.
    if graph.statement(point).broken_check().is_some() {
        guards
            .iter()
            .take(2)
            .for_each(|it| _ = add(&mut vars, &it.vars));
    }
    // In `for (i = 0; i < n; i++) *p++ = 0`, only the loop ties `p` to `n`.
    let mut heads = Vec::from_iter(graph.wto.heads());
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        let is_moving = |head: &mut Node| {
            graph.wto.loop_contains(*head, graph.source(point.edge))
                || vars.iter().any(|it| graph.loop_writes(*head, *it))
        };
        for head in Vec::from_iter(heads.extract_if(.., is_moving)) {
            has_grown |=
                exit_tests(graph, head).fold(false, |any, it| add(&mut vars, &it.vars()) | any);
        }
        for guard in guards {
            if matches!(guard.test, Test::OfInputs(_)) || !guard.vars.is_disjoint(&vars) {
                has_grown |= add(&mut vars, &guard.vars);
            }
        }
    }
    Some(closure(vars.clone(), Link::DIRECT).unwrap_or(vars))
}

/// The conditions under which the loop is left.
pub(super) fn exit_tests(graph: &IndexedGraph, head: Node) -> impl Iterator<Item = &Cond> {
    let edges = graph
        .wto
        .loop_nodes(head)
        .iter()
        .flat_map(|it| graph.outgoing(*it));
    let exits = edges.filter(move |it| !graph.wto.loop_contains(head, it.1));
    exits.filter_map(|(edge, _)| {
        graph.statements(edge).iter().find_map(|it| match it {
            Stmt::Assume(holds, Reason::Test(_)) => Some(holds),
            _ => None,
        })
    })
}
