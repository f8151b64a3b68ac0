//! Removes writes that nothing reads, and marks where variables die, so that states stay small.

use petgraph::visit::DfsPostOrder;

use crate::{Graph, Node, Stmt, Var};

/// A set of variables with constant-time updates, whose cost to reset follows its size.
struct LiveSet {
    present: Vec<bool>,
    /// Every variable that is present, and perhaps some that no longer are.
    touched: Vec<Var>,
}

impl LiveSet {
    fn insert(&mut self, var: Var) -> bool {
        let fresh = !std::mem::replace(&mut self.present[var.index()], true);
        if fresh {
            self.touched.push(var);
        }
        fresh
    }

    fn extend(&mut self, vars: &[Var]) {
        for &var in vars {
            self.insert(var);
        }
    }

    fn remove(&mut self, var: Var) -> bool {
        std::mem::replace(&mut self.present[var.index()], false)
    }

    /// Empties the set into `out`.
    fn drain_into(&mut self, out: &mut Vec<Var>) {
        for var in self.touched.drain(..) {
            if std::mem::replace(&mut self.present[var.index()], false) {
                out.push(var);
            }
        }
    }

    /// Steps backward over `statement`, unless it writes a dead variable.
    fn step_back(&mut self, statement: &Stmt, on_last_read: &mut dyn FnMut(Var)) -> bool {
        let written = statement.written();
        if matches!(statement, Stmt::Drop(_)) || written.is_some_and(|var| !self.remove(var)) {
            return false;
        }
        statement.for_each_read(&mut |var| {
            if self.insert(var) && written != Some(var) {
                on_last_read(var);
            }
        });
        true
    }
}

impl Graph {
    fn empty_live_set(&self) -> LiveSet {
        LiveSet {
            present: vec![false; self.variables.len()],
            touched: Vec::new(),
        }
    }

    /// For each node, the variables on which a later test, check or probe may depend, sorted.
    pub fn live_variables(&self) -> Vec<Vec<Var>> {
        let mut order: Vec<Node> = Vec::with_capacity(self.node_count());
        let mut search = DfsPostOrder::new(&self.flow, self.entry);
        while let Some(node) = search.next(&self.flow) {
            order.push(node);
        }
        let mut live = vec![Vec::new(); self.node_count()];
        let mut stale = vec![true; self.node_count()];
        let mut set = self.empty_live_set();
        let mut found = Vec::new();
        while order.iter().any(|node| stale[node.index()]) {
            for &node in &order {
                if !std::mem::take(&mut stale[node.index()]) {
                    continue;
                }
                found.clear();
                for (edge, target) in self.outgoing(node) {
                    set.extend(&live[target.index()]);
                    for statement in self.statements(edge).iter().rev() {
                        set.step_back(statement, &mut |_| {});
                    }
                    set.drain_into(&mut found);
                }
                found.sort();
                found.dedup();
                if found.len() != live[node.index()].len() {
                    live[node.index()].clone_from(&found);
                    self.incoming(node)
                        .for_each(|(_, source)| stale[source.index()] = true);
                }
            }
        }
        live
    }

    /// Removes writes to dead variables, and puts a [`Stmt::Drop`] wherever a variable dies.
    pub fn drop_dead_variables(&mut self) {
        let live = self.live_variables();
        let mut set = self.empty_live_set();
        let mut dying = Vec::new();
        for edge in self.flow.edge_indices() {
            set.extend(&live[self.target(edge).index()]);
            let mut reversed = Vec::with_capacity(self.flow[edge].len());
            for statement in std::mem::take(&mut self.flow[edge]).into_iter().rev() {
                if set.step_back(&statement, &mut |var| dying.push(var)) {
                    push_drop(&mut reversed, &mut dying);
                    reversed.push(statement);
                }
            }
            let at_source = live[self.source(edge).index()].iter();
            dying.extend(at_source.filter(|var| !set.present[var.index()]));
            push_drop(&mut reversed, &mut dying);
            set.drain_into(&mut dying);
            dying.clear();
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
