//! Recursion that passes through several files. The call that closes such a cycle knows nothing of
//! its callee, so that each summary is made once.

use std::cmp::Reverse;

use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::DfsPostOrder;

use super::export::Export;

/// Removes the needs that close a cycle, and gives each after the export that had it. `users` counts
/// the files that use each export. It also sets the heights.
pub(super) fn cut(exports: &mut [Export], users: &[usize]) -> Vec<(usize, usize)> {
    let mut graph: DiGraph<(), ()> = DiGraph::new();
    let nodes: Vec<NodeIndex> = exports.iter().map(|_| graph.add_node(())).collect();
    for (node, export) in nodes.iter().zip(&*exports) {
        graph.extend_with_edges(export.needs.iter().map(|it| (*node, nodes[it.export])));
    }
    // Where a search starts, no call is cut. So `xmalloc` knows that `die` never returns, though
    // `die` may allocate.
    let mut roots = Vec::from_iter(0..exports.len());
    roots.sort_by_key(|it| (Reverse(users[*it]), &exports[*it].name, exports[*it].file));
    let (mut finish, mut order) = (vec![0; nodes.len()], Vec::new());
    let mut search = DfsPostOrder::empty(&graph);
    for root in roots {
        search.move_to(nodes[root]);
        while let Some(node) = search.next(&graph) {
            finish[node.index()] = order.len();
            order.push(node.index());
        }
    }
    let mut cuts = Vec::new();
    for (number, export) in exports.iter_mut().enumerate() {
        let closing = export
            .needs
            .extract_if(.., |it| finish[it.export] >= finish[number]);
        cuts.extend(closing.map(|it| (number, it.export)));
    }
    for user in order.into_iter().rev() {
        for place in 0..exports[user].needs.len() {
            let need = exports[user].needs[place].export;
            exports[need].height = exports[need].height.max(exports[user].height + 1);
        }
    }
    cuts
}
