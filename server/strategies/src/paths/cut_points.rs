//! The reduced multigraph (section 3.1): cut points, and the bundles of paths between them.

use std::collections::BinaryHeap;

use loophead_ir::{Graph, Wto};
use smallvec::SmallVec;

use super::Bundle;

/// A join that more than this many cut points lead to becomes a cut point itself. Otherwise
/// optional loops in a row would cost the square of their number.
const MOST_SOURCES: usize = 4;
/// A join more than this many statements after a cut point becomes one too, which bounds each formula.
const LONGEST_STRETCH: usize = 1000;

/// Every bundle, by target and then by source in the weak topological order.
///
/// The entry and the loop heads are cut points, so each cycle has one. Which other nodes are is a
/// matter of cost alone.
pub(crate) fn bundles(graph: &Graph, wto: &Wto) -> Vec<Bundle> {
    let order = wto.order();
    let end = wto
        .heads()
        .map(|head| wto.position(head).unwrap_or(0) + wto.loop_nodes(head).len())
        .max();
    let order = &order[..end.unwrap_or(0)];
    let predecessors = |node| {
        graph
            .incoming(node)
            .filter_map(|(_, source)| wto.position(source))
    };
    // By position: the cut points whose paths pass the node, and the statements up to it.
    let mut sources: Vec<SmallVec<[usize; MOST_SOURCES]>> = Vec::with_capacity(order.len());
    let mut statements = Vec::with_capacity(order.len());
    let sources_of = |node, sources: &[SmallVec<[usize; MOST_SOURCES]>]| {
        let known = predecessors(node).filter_map(|position| sources.get(position));
        let mut all: SmallVec<[usize; MOST_SOURCES]> = known.flatten().copied().collect();
        all.sort_unstable();
        all.dedup();
        all
    };
    let mut total = 0;
    for (position, &node) in order.iter().enumerate() {
        total += graph
            .incoming(node)
            .map(|(edge, _)| graph.statements(edge).len())
            .sum::<usize>();
        statements.push(total);
        let reaching = sources_of(node, &sources);
        let is_far = reaching
            .last()
            .is_some_and(|latest| total - statements[*latest] > LONGEST_STRETCH);
        let is_costly = reaching.len() > MOST_SOURCES || is_far && predecessors(node).count() > 1;
        let is_cut = node == graph.entry || wto.is_head(node) || is_costly;
        sources.push(if is_cut {
            smallvec::smallvec![position]
        } else {
            reaching
        });
    }
    let mut bundles = Vec::new();
    for target in (0..order.len()).filter(|position| sources[*position][..] == [*position]) {
        for source in sources_of(order[target], &sources) {
            let mut frontier: BinaryHeap<usize> = predecessors(order[target]).collect();
            let mut between = Vec::new();
            while let Some(position) = frontier.pop() {
                let node = order[position];
                if position != source
                    && sources[position].contains(&source)
                    && between.last() != Some(&node)
                {
                    between.push(node);
                    frontier.extend(predecessors(node));
                }
            }
            between.reverse();
            bundles.push(Bundle {
                source: order[source],
                target: order[target],
                between,
            });
        }
    }
    bundles
}
