//! Builds the graph from the statements of each block and edge, with few nodes.

use loophead_ir::{Graph, Stmt, Variables};

/// An edge between numbered nodes. A block's start has the block's number.
pub(super) struct Link {
    pub from: usize,
    pub to: usize,
    pub statements: Vec<Stmt>,
}

/// Each straight run of links becomes one edge.
pub(super) fn build_graph(
    mut links: Vec<Link>,
    node_count: usize,
    entry: usize,
    variables: Variables,
) -> Graph {
    let mut in_degree = vec![0_u32; node_count];
    links.iter().for_each(|link| in_degree[link.to] += 1);
    // A node whose only incoming link has no statements is merged with that link's source.
    let mut same: Vec<usize> = (0..node_count).collect();
    let find = |same: &[usize], mut node: usize| {
        while same[node] != node {
            node = same[node];
        }
        node
    };
    links.retain(|link| {
        let from = find(&same, link.from);
        let is_idle = link.statements.is_empty() && in_degree[link.to] == 1 && from != link.to;
        if is_idle {
            same[link.to] = from;
        }
        !is_idle
    });
    let mut outgoing = vec![Vec::new(); node_count];
    for (index, link) in links.iter().enumerate() {
        outgoing[find(&same, link.from)].push(index);
    }
    let passes_on = |node: usize| in_degree[node] == 1 && outgoing[node].len() == 1;

    let mut graph = Graph::new(variables.into());
    let mut nodes = vec![None; node_count];
    nodes[entry] = Some(graph.entry);
    for start in (0..node_count).filter(|node| !passes_on(*node)) {
        for &first in &outgoing[start] {
            let mut statements = std::mem::take(&mut links[first].statements);
            let mut end = links[first].to;
            while passes_on(end) {
                let next = &mut links[outgoing[end][0]];
                statements.append(&mut next.statements);
                end = next.to;
            }
            if !statements.is_empty() || !outgoing[end].is_empty() || in_degree[start] > 0 {
                let [from, to] =
                    [start, end].map(|node| *nodes[node].get_or_insert_with(|| graph.add_node()));
                graph.add_edge(from, to, statements);
            }
        }
    }
    graph
}
