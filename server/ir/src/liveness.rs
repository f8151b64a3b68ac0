//! Removes writes that nothing reads, and marks where variables die, so that states stay small.

use std::rc::Rc;

use petgraph::visit::DfsPostOrder;
use rustc_hash::FxHashMap;

use crate::{Graph, Node, Stmt, Var};

/// Sorted. Nodes with the same variables mostly share one list, so that a function in which
/// thousands are live throughout costs no more for each node than any other.
pub type Live = Rc<[Var]>;

/// The live variables at an edge's end, and how they differ further up the edge.
#[derive(Default)]
struct LiveSet {
    at_end: Live,
    differences: FxHashMap<Var, bool>,
}

impl LiveSet {
    fn start_from(&mut self, at_end: &Live) {
        self.at_end = at_end.clone();
        self.differences.clear();
    }

    /// Marks `var` as live or dead, and says whether it was live before.
    fn set(&mut self, var: Var, is_live: bool) -> bool {
        let at_end = self.at_end.binary_search(&var).is_ok();
        let before = match is_live == at_end {
            true => self.differences.remove(&var),
            false => self.differences.insert(var, is_live),
        };
        before.unwrap_or(at_end)
    }

    fn to_list(&self) -> Live {
        if self.differences.is_empty() {
            return self.at_end.clone();
        }
        let mut vars = self.at_end.to_vec();
        if self.differences.values().any(|is_live| !is_live) {
            vars.retain(|var| !self.differences.contains_key(var));
        }
        vars.extend(self.differences.iter().filter(|it| *it.1).map(|it| *it.0));
        vars.sort();
        vars.into()
    }

    /// Steps backward over `statement`. False if it can be removed: a `Drop`, or a write to a dead variable.
    fn step_back(&mut self, statement: &Stmt, on_last_read: &mut dyn FnMut(Var)) -> bool {
        let written = statement.written();
        if matches!(statement, Stmt::Drop(_)) || written.is_some_and(|var| !self.set(var, false)) {
            return false;
        }
        statement.for_each_read(&mut |var| {
            if !self.set(var, true) && written != Some(var) {
                on_last_read(var);
            }
        });
        true
    }
}

/// Those of `all` that `some` lacks.
fn difference(all: &Live, some: &Live) -> Vec<Var> {
    if Rc::ptr_eq(all, some) || all == some {
        return Vec::new();
    }
    let mut others = some.iter().peekable();
    let is_lacking = |var: &&Var| {
        while others.next_if(|other| other < var).is_some() {}
        others.peek() != Some(var)
    };
    all.iter().filter(is_lacking).copied().collect()
}

fn union(one: Live, other: Live) -> Live {
    let mut vars = difference(&other, &one);
    if vars.is_empty() {
        return one;
    }
    if vars.len() + one.len() == other.len() {
        return other;
    }
    vars.extend(one.iter());
    vars.sort();
    vars.into()
}

impl Graph {
    /// For each node, the variables on which a later test, check or probe may depend.
    pub fn live_variables(&self) -> Vec<Live> {
        let mut order: Vec<Node> = Vec::with_capacity(self.node_count());
        let mut search = DfsPostOrder::new(&self.flow, self.entry);
        while let Some(node) = search.next(&self.flow) {
            order.push(node);
        }
        let mut live = vec![Live::default(); self.node_count()];
        let mut stale = vec![true; self.node_count()];
        let mut set = LiveSet::default();
        while order.iter().any(|node| stale[node.index()]) {
            for &node in &order {
                if !std::mem::take(&mut stale[node.index()]) {
                    continue;
                }
                let by_edge = self.outgoing(node).map(|(edge, target)| {
                    set.start_from(&live[target.index()]);
                    for statement in self.statements(edge).iter().rev() {
                        set.step_back(statement, &mut |_| {});
                    }
                    set.to_list()
                });
                let found = by_edge.reduce(union).unwrap_or_default();
                if found.len() != live[node.index()].len() {
                    self.incoming(node)
                        .for_each(|(_, source)| stale[source.index()] = true);
                }
                live[node.index()] = found;
            }
        }
        live
    }

    /// Removes writes to dead variables, and puts a [`Stmt::Drop`] wherever a variable dies.
    pub fn drop_dead_variables(&mut self) {
        let live = self.live_variables();
        let mut set = LiveSet::default();
        let mut dying = Vec::new();
        for edge in self.flow.edge_indices() {
            set.start_from(&live[self.target(edge).index()]);
            let mut reversed = Vec::with_capacity(self.flow[edge].len());
            for statement in std::mem::take(&mut self.flow[edge]).into_iter().rev() {
                if set.step_back(&statement, &mut |var| dying.push(var)) {
                    push_drop(&mut reversed, &mut dying);
                    reversed.push(statement);
                }
            }
            dying.extend(difference(&live[self.source(edge).index()], &set.to_list()));
            push_drop(&mut reversed, &mut dying);
            reversed.reverse();
            self.flow[edge] = reversed;
        }
    }
}

fn push_drop(statements: &mut Vec<Stmt>, dying: &mut Vec<Var>) {
    if !dying.is_empty() {
        statements.push(Stmt::Drop(dying.drain(..).collect()));
    }
}
