//! Restates tests in terms of the function's inputs, where their operands are computed from those alone.

use std::collections::BTreeMap;

use loophead_ir::{Cond, Expr, IndexedGraph, Node, Point, Reason, Stmt, Var, Vars};
use rustc_hash::FxHashMap;

/// Each substitution may double a formula's size.
const LARGEST_VALUE: usize = 16;

/// The variables that equal an expression over the inputs.
#[derive(Clone, Default)]
pub(super) struct Values(BTreeMap<Var, Expr>);

/// The values of the variables of each test and check.
pub(super) struct InputValues<'a> {
    inputs: &'a Vars,
    known: FxHashMap<Point, Values>,
}

impl<'a> InputValues<'a> {
    /// One pass is enough, since what a loop writes has no value at its head.
    pub fn of(graph: &IndexedGraph, inputs: &'a Vars) -> InputValues<'a> {
        let mut found = InputValues {
            inputs,
            known: FxHashMap::default(),
        };
        let mut arriving = FxHashMap::<Node, Values>::default();
        for &node in graph.wto.order() {
            let mut start = arriving.remove(&node).unwrap_or_default();
            if graph.wto.is_head(node) {
                let is_regular = graph.has_single_entry(node);
                (start.0).retain(|var, _| is_regular && !graph.loop_writes(node, *var));
            }
            for (edge, target) in graph.outgoing(node) {
                let mut values = start.clone();
                for (index, statement) in graph.statements(edge).iter().enumerate() {
                    found.pass(Point { edge, index }, statement, &mut values);
                }
                let keep_common = |known: &mut Values| {
                    known.0.retain(|var, it| values.0.get(var) == Some(it));
                };
                if arriving.get_mut(&target).map(keep_common).is_none() {
                    arriving.insert(target, values);
                }
            }
        }
        found
    }

    fn pass(&mut self, point: Point, statement: &Stmt, values: &mut Values) {
        match statement {
            Stmt::Assign(var, value, _) => {
                let (mut size, is_known) = (0, !value.any_var(|it| !self.has(values, it)));
                let value = is_known.then(|| value.substitute(&mut |it| values.of(it)));
                value.iter().for_each(|it| it.walk(&mut |_| size += 1));
                match value.filter(|_| size <= LARGEST_VALUE) {
                    Some(value) => values.0.insert(*var, value),
                    None => values.0.remove(var),
                };
            }
            Stmt::Forget(var, ..) => _ = values.0.remove(var),
            Stmt::Drop(dead) => dead.iter().for_each(|it| _ = values.0.remove(it)),
            Stmt::Assume(holds, Reason::Test(_)) | Stmt::Check { holds, .. } => {
                let mut own = Values::default();
                holds.for_each_var(&mut |var| {
                    own.0.extend(values.0.get(&var).map(|it| (var, it.clone())))
                });
                self.known
                    .extend((!own.0.is_empty()).then_some((point, own)));
            }
            _ => {}
        }
    }

    fn has(&self, values: &Values, var: Var) -> bool {
        self.inputs.contains(&var) || values.0.contains_key(&var)
    }

    /// `part`, which is a part of the test or check at `point`, with each variable replaced that has a value.
    pub fn restate(&self, point: Point, part: &Cond) -> Cond {
        match self.known.get(&point) {
            Some(values) => part.substitute(&mut |it| values.of(it)),
            None => part.clone(),
        }
    }

    pub fn are_inputs(&self, formula: &Cond) -> bool {
        formula.all_vars(|it| self.inputs.contains(&it))
    }
}

impl Values {
    fn of(&self, var: Var) -> Expr {
        self.0.get(&var).cloned().unwrap_or(var.into())
    }
}
