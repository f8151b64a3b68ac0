//! The call graph, as components in an order that has callees first.

use loophead_lower::{Symbol, Uses};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::DfsPostOrder;
use rustc_hash::FxHashSet;

use super::{Id, Parts, Privacy};

/// A larger cycle is cut open: the calls that close it know nothing of their callees.
const LARGEST_CYCLE: usize = 6;

pub(in crate::program) struct CallGraph {
    pub components: Vec<Component>,
    /// By function, like the lists that follow.
    pub component_of: Vec<usize>,
    /// The functions that it calls, or may call through a pointer that it makes or looks up.
    pub callees: Vec<Vec<Id>>,
    /// The functions that call it by name.
    pub callers: Vec<Vec<Id>>,
}

#[derive(Default)]
pub(in crate::program) struct Component {
    pub members: Vec<Id>,
    pub is_recursive: bool,
    /// The earlier components that it uses, in order, and the later ones that use it.
    pub below: Vec<usize>,
    pub above: Vec<usize>,
}

impl CallGraph {
    pub(super) fn new(parts: &Parts, privacy: &Privacy) -> CallGraph {
        let all_uses = || parts.functions.iter().map(|defined| defined.outline.uses());
        let callees: Vec<Vec<Id>> = all_uses()
            .map(|uses| possible_callees(uses, parts, privacy))
            .collect();
        let mut callers = vec![Vec::new(); callees.len()];
        for (caller, uses) in all_uses().enumerate() {
            for callee in uses
                .called
                .iter()
                .filter_map(|symbol| parts.by_symbol.get(symbol))
            {
                callers[*callee].push(caller);
            }
        }
        let mut components: Vec<Component> = groups(&callees)
            .into_iter()
            .map(|members| Component {
                members,
                ..Component::default()
            })
            .collect();
        let mut component_of = vec![0; callees.len()];
        for (index, component) in components.iter().enumerate() {
            component
                .members
                .iter()
                .for_each(|id| component_of[*id] = index);
        }
        for index in 0..components.len() {
            let used = components[index]
                .members
                .iter()
                .flat_map(|id| &callees[*id]);
            let mut below: Vec<usize> = used.map(|id| component_of[*id]).collect();
            components[index].is_recursive = below.contains(&index);
            below.retain(|other| *other < index);
            below.sort_unstable();
            below.dedup();
            below
                .iter()
                .for_each(|other| components[*other].above.push(index));
            components[index].below = below;
        }
        CallGraph {
            components,
            component_of,
            callees,
            callers,
        }
    }

    /// By function: whether one of `roots` may lead to it.
    pub fn reached_from(&self, roots: impl IntoIterator<Item = Id>) -> Vec<bool> {
        closure(self.callees.len(), roots, |id| &self.callees[id])
    }

    /// By component: `roots`, and all that they use.
    pub fn with_all_below(&self, roots: impl IntoIterator<Item = usize>) -> Vec<bool> {
        closure(self.components.len(), roots, |index| {
            &self.components[index].below
        })
    }
}

pub(in crate::program) fn closure<'a>(
    count: usize,
    roots: impl IntoIterator<Item = usize>,
    next: impl Fn(usize) -> &'a [usize],
) -> Vec<bool> {
    let mut is_reached = vec![false; count];
    let mut waiting: Vec<usize> = roots.into_iter().collect();
    while let Some(index) = waiting.pop() {
        if !std::mem::replace(&mut is_reached[index], true) {
            waiting.extend(next(index));
        }
    }
    is_reached
}

fn possible_callees(uses: &Uses, parts: &Parts, privacy: &Privacy) -> Vec<Id> {
    let mut named: Vec<&Symbol> = uses.called.iter().chain(&uses.addressed).collect();
    named.extend(uses.read.iter().filter(|_| uses.calls_through_pointer));
    let mut seen = FxHashSet::default();
    let mut callees = Vec::new();
    while let Some(symbol) = named.pop() {
        callees.extend(parts.by_symbol.get(symbol));
        let table = privacy
            .globals
            .get(symbol)
            .filter(|known| known.facts.constant.is_some() && seen.insert(symbol));
        named.extend(
            table
                .iter()
                .flat_map(|known| &known.variable.initial.uses.addressed),
        );
    }
    callees.sort_unstable();
    callees.dedup();
    callees
}

fn groups(callees: &[Vec<Id>]) -> Vec<Vec<Id>> {
    let mut graph: DiGraph<(), ()> = DiGraph::new();
    let nodes: Vec<NodeIndex> = callees.iter().map(|_| graph.add_node(())).collect();
    for (caller, callees) in nodes.iter().zip(callees) {
        graph.extend_with_edges(callees.iter().map(|callee| (*caller, nodes[*callee])));
    }
    let mut finish = vec![0; nodes.len()];
    let (mut search, mut time) = (DfsPostOrder::empty(&graph), 0);
    for root in nodes.iter().rev() {
        search.move_to(*root);
        while let Some(node) = search.next(&graph) {
            (finish[node.index()], time) = (time, time + 1);
        }
    }
    let mut groups = Vec::new();
    for cycle in kosaraju_scc(&graph) {
        let mut members: Vec<Id> = cycle.iter().map(|node| node.index()).collect();
        if members.len() <= LARGEST_CYCLE {
            members.sort_unstable();
            groups.push(members);
        } else {
            members.sort_by_key(|id| finish[*id]);
            groups.extend(members.into_iter().map(|id| vec![id]));
        }
    }
    groups
}
