//! The slice that further methods work on, and the variables that they should relate.

use std::collections::BTreeSet;

use loophead_ir::{CheckId, Cond, Criterion, IndexedGraph, Reason, Sort, Stmt, Var, Vars};

use crate::invariants::Invariants;

/// How many statements away from a seed a variable may still be related to others.
const RELATED_DISTANCE: u32 = 3;
/// Relating more than the nearest of those costs much, and finds nothing.
const MOST_RELATED: usize = 20;

pub(super) struct Slice {
    pub graph: IndexedGraph,
    /// The variables that a relational domain should relate.
    pub related: Vec<Var>,
    /// By variable: how far it is from a seed, if the slice has it.
    distances: Vec<Option<u32>>,
}

impl Slice {
    /// Keeps `checks`, and all that `seeds` depend on. The seeds must include the checks' variables.
    pub fn new(
        graph: &IndexedGraph,
        found: &Invariants,
        seeds: &Vars,
        checks: &BTreeSet<CheckId>,
    ) -> Slice {
        let distances = graph.dependence().distances(seeds, RELATED_DISTANCE + 1);
        let is_related = |var: &Var| {
            distances[var.index()].is_some_and(|distance| distance <= RELATED_DISTANCE)
                && graph.variables.sort(*var) == Sort::Integer
        };
        let mut related: Vec<Var> = graph.variables.iter().filter(is_related).collect();
        related.sort_by_key(|var| distances[var.index()]);
        related.truncate(MOST_RELATED);
        let mut sliced = graph.slice(&Criterion {
            tracks: &|var| distances[var.index()].is_some(),
            outlasts: &|_| false,
            wants: &|it| !matches!(it, Stmt::Check { id, .. } if !checks.contains(id)),
            assumes: &|_| true,
        });
        // An edge that the whole graph's solution found impassable stays so, though the slice may
        // lack the reason.
        sliced.flow = sliced.flow.filter_map_owned(
            |_, ()| Some(()),
            |edge, mut statements| {
                let blocked = Stmt::Assume(Cond::FALSE, Reason::Model);
                statements.extend((!found.passable[edge.index()]).then_some(blocked));
                (!found.states[graph.source(edge).index()].is_bottom()).then_some(statements)
            },
        );
        Slice {
            graph: sliced.into(),
            related,
            distances,
        }
    }

    pub fn tracks(&self, var: Var) -> bool {
        self.distances[var.index()].is_some()
    }
}
