//! What each loop does to its variables, read off its statements.

use std::collections::{BTreeMap, BTreeSet};

use loophead_domains::State;
use loophead_ir::{Cond, Expr, Graph, Node, Sort, Stmt, Var, Wto};

use crate::forms;
use crate::invariants::Invariants;

/// One loop, its inner loops included.
pub(super) struct Loop<'a> {
    pub head: Node,
    /// The values assigned to each variable. `None` is an unknown one.
    pub writes: BTreeMap<Var, Vec<Option<&'a Expr>>>,
    /// The tests on edges that leave the loop.
    pub exit_tests: Vec<&'a Cond>,
    /// The tests that choose between two ways through the loop.
    pub inner_tests: Vec<&'a Cond>,
    /// The edges into the head from outside.
    entries: Vec<loophead_ir::Edge>,
}

impl<'a> Loop<'a> {
    pub fn all(graph: &'a Graph, wto: &Wto) -> Vec<Loop<'a>> {
        wto.heads().map(|head| Loop::at(graph, wto, head)).collect()
    }

    fn at(graph: &'a Graph, wto: &Wto, head: Node) -> Loop<'a> {
        let inside = |node| wto.loop_contains(head, node);
        let entries = graph.incoming(head).filter(|(_, source)| !inside(*source));
        let mut found = Loop {
            head,
            writes: BTreeMap::new(),
            exit_tests: Vec::new(),
            inner_tests: Vec::new(),
            entries: entries.map(|(edge, _)| edge).collect(),
        };
        for &node in wto.loop_nodes(head) {
            let may_leave = graph.outgoing(node).any(|(_, target)| !inside(target));
            for (edge, target) in graph.outgoing(node) {
                let test = forms::first_test(graph.statements(edge));
                if !inside(target) {
                    found.exit_tests.extend(test);
                    continue;
                }
                found.inner_tests.extend(test.filter(|_| !may_leave));
                graph
                    .statements(edge)
                    .iter()
                    .for_each(|statement| found.note(statement));
            }
        }
        found
    }

    fn note(&mut self, statement: &'a Stmt) {
        match statement {
            Stmt::Assign(var, value, _) => self.writes.entry(*var).or_default().push(Some(value)),
            Stmt::Forget(var, ..) => self.writes.entry(*var).or_default().push(None),
            _ => {}
        }
    }

    pub fn tests(&self) -> impl Iterator<Item = &'a Cond> + '_ {
        self.exit_tests.iter().chain(&self.inner_tests).copied()
    }

    /// The variables that decide when the loop ends.
    pub fn deciding_vars(&self) -> BTreeSet<Var> {
        self.exit_tests
            .iter()
            .copied()
            .flat_map(Cond::vars)
            .collect()
    }

    pub fn changes(&self, var: Var) -> bool {
        self.writes.contains_key(&var)
    }

    /// Whether the loop gives `var` only values that are linear in other variables.
    pub fn changes_linearly(&self, var: Var, graph: &Graph) -> bool {
        let is_linear =
            |value: &Option<&Expr>| value.and_then(forms::linear_unless_wrapping).is_some();
        let writes = self.writes.get(&var);
        graph.variables.sort(var) == Sort::Integer
            && writes.is_some_and(|values| values.iter().all(is_linear))
    }

    /// The state in which the loop starts.
    pub fn entering(&self, graph: &Graph, found: &Invariants) -> State {
        let mut entering = State::bottom(found.states[self.head.index()].space());
        for &edge in &self.entries {
            let mut state = found.states[graph.source(edge).index()].clone();
            graph
                .statements(edge)
                .iter()
                .for_each(|statement| state.apply(statement));
            entering = entering.join(&state);
        }
        entering
    }
}
