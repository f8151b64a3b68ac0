//! The call graph, as strongly connected components in an order that has callees first.

use loophead_ir::reachable;
use loophead_mir::{Symbol, Uses};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::DfsPostOrder;
use rustc_hash::FxHashSet;

use super::visibility::Visibility;
use crate::index::{Id, Index};

/// A larger cycle is cut open: the calls that close it know nothing of their callees.
const LARGEST_CYCLE: usize = 6;

pub(crate) struct CallGraph {
    pub components: Vec<Component>,
    /// By function, like the lists that follow.
    pub component_of: Vec<usize>,
    /// The functions that it calls, or may call through a pointer that it makes or looks up.
    pub callees: Vec<Vec<Id>>,
    /// The functions that call it by name.
    pub callers: Vec<Vec<Id>>,
}

#[derive(Default)]
pub(crate) struct Component {
    pub members: Vec<Id>,
    pub is_recursive: bool,
    /// The earlier components that it uses, in order, and the later ones that use it.
    pub below: Vec<usize>,
    pub above: Vec<usize>,
}

impl CallGraph {
    /// `stored` gives the functions that a function may call through pointers which others have set.
    pub fn new<'a>(
        index: &'a Index,
        visibility: &Visibility,
        stored: impl Fn(&'a Uses) -> Vec<&'a Symbol>,
    ) -> CallGraph {
        let (uses, by_symbol) = (|| index.uses(), &visibility.by_symbol);
        let mut callees: Vec<Vec<Id>> = uses().map(|it| possible_callees(it, visibility)).collect();
        let ids = |it| {
            Vec::from_iter(
                stored(it)
                    .iter()
                    .filter_map(|it| by_symbol.get(it).copied()),
            )
        };
        add_unless_cyclic(&mut callees, &Vec::from_iter(uses().map(ids)));
        let mut callers = vec![Vec::new(); callees.len()];
        for (caller, uses) in uses().enumerate() {
            let called = uses.called.iter().filter_map(|it| by_symbol.get(it));
            called.for_each(|callee| callers[*callee].push(caller));
        }
        let (groups, mut component_of) = (groups(&callees), vec![0; callees.len()]);
        for (number, members) in groups.iter().enumerate() {
            members.iter().for_each(|id| component_of[*id] = number);
        }
        let mut components: Vec<Component> = Vec::new();
        for (number, members) in groups.into_iter().enumerate() {
            let used = members.iter().flat_map(|id| &callees[*id]);
            let mut below: Vec<usize> = used.map(|id| component_of[*id]).collect();
            let is_recursive = below.contains(&number);
            below.retain(|other| *other < number);
            below.sort_unstable();
            below.dedup();
            below
                .iter()
                .for_each(|other| components[*other].above.push(number));
            components.push(Component {
                members,
                is_recursive,
                below,
                above: Vec::new(),
            });
        }
        CallGraph {
            components,
            component_of,
            callees,
            callers,
        }
    }

    pub fn component(&self, id: Id) -> &Component {
        &self.components[self.component_of[id]]
    }

    /// By component: `roots`, and all that they use.
    pub fn with_all_below(&self, roots: impl IntoIterator<Item = usize>) -> Vec<bool> {
        reachable(self.components.len(), roots, |it| {
            &self.components[it].below
        })
    }
}

/// The names that a function may call, directly or through a pointer that it makes or looks up.
pub(crate) fn possibly_called<'a>(uses: &'a Uses, visibility: &'a Visibility) -> Vec<&'a Symbol> {
    let mut named: Vec<&Symbol> = uses.called.iter().chain(&uses.addressed).collect();
    named.extend(uses.read.iter().filter(|_| uses.calls_through_pointer));
    let (mut seen, mut found) = (FxHashSet::default(), Vec::new());
    while let Some(symbol) = named.pop() {
        found.push(symbol);
        // `handlers[k]()` may call each function that the constant table lists.
        let known = visibility.globals.get(symbol);
        let table = known.filter(|it| it.1.value.constant.is_some() && seen.insert(symbol));
        named.extend(table.iter().flat_map(|it| &it.0.initial.uses.addressed));
    }
    found
}

fn possible_callees(uses: &Uses, visibility: &Visibility) -> Vec<Id> {
    let named = possibly_called(uses, visibility).into_iter();
    let mut callees = Vec::from_iter(named.filter_map(|it| visibility.by_symbol.get(it).copied()));
    callees.sort_unstable();
    callees.dedup();
    callees
}

fn graph_of(callees: &[Vec<Id>]) -> DiGraph<(), ()> {
    let mut graph = DiGraph::new();
    let nodes: Vec<NodeIndex> = callees.iter().map(|_| graph.add_node(())).collect();
    for (caller, callees) in nodes.iter().zip(callees) {
        graph.extend_with_edges(callees.iter().map(|callee| (*caller, nodes[*callee])));
    }
    graph
}

/// Adds the calls that close no cycle. Callbacks would otherwise tie most of a program into one.
fn add_unless_cyclic(callees: &mut [Vec<Id>], more: &[Vec<Id>]) {
    let all = Vec::from_iter(
        callees
            .iter()
            .zip(more)
            .map(|it| [&it.0[..], it.1].concat()),
    );
    let mut cycle_of = vec![0; all.len()];
    for (number, cycle) in kosaraju_scc(&graph_of(&all)).iter().enumerate() {
        cycle.iter().for_each(|it| cycle_of[it.index()] = number);
    }
    for (caller, (callees, more)) in callees.iter_mut().zip(more).enumerate() {
        callees.extend(more.iter().filter(|it| cycle_of[**it] != cycle_of[caller]));
        callees.sort_unstable();
        callees.dedup();
    }
}

fn groups(callees: &[Vec<Id>]) -> Vec<Vec<Id>> {
    let graph = graph_of(callees);
    let nodes = Vec::from_iter(graph.node_indices());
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
