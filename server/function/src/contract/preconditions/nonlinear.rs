//! Tests that linear constraints cannot describe, such as `size % 16 == 0`.

use std::collections::{BTreeMap, BTreeSet};

use loophead_ir::{BinaryOp, Cond, Expr, Graph, Point, Stmt, Var, Vars};

use crate::States;

/// Each substitution may double a formula's size.
const MOST_SUBSTITUTIONS: usize = 8;
const MOST_EDGES: usize = 32;

/// The variables that reach a test through an operation that keeps no linear relation.
pub(super) struct Scrambled {
    pub vars: Vars,
    /// Those that reach it as the `n` of `k % n`.
    pub moduli: Vars,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Use {
    Linear,
    Modulus,
    Scrambled,
}

impl Scrambled {
    pub fn in_test(test: &Cond, graph: &Graph) -> Scrambled {
        let mut pending = Vec::new();
        uses_in_test(test, Use::Linear, &mut pending);
        let mut seen = BTreeSet::new();
        while let Some((var, how)) = pending.pop() {
            if seen.insert((var, how)) {
                for statement in graph.all_statements() {
                    match statement {
                        Stmt::Assign(it, value, _) if *it == var => uses(value, how, &mut pending),
                        _ => {}
                    }
                }
            }
        }
        let used = |how| {
            seen.iter()
                .filter(|it| it.1 == how)
                .map(|it| it.0)
                .collect()
        };
        Scrambled {
            vars: used(Use::Scrambled),
            moduli: used(Use::Modulus),
        }
    }
}

fn uses_in_test(test: &Cond, how: Use, found: &mut Vec<(Var, Use)>) {
    match test {
        Cond::Bool(_) => {}
        Cond::Compare(_, operands) => {
            uses(&operands.0, how, found);
            uses(&operands.1, how, found);
        }
        Cond::And(parts) | Cond::Or(parts) => {
            parts.iter().for_each(|it| uses_in_test(it, how, found))
        }
    }
}

fn uses(value: &Expr, how: Use, found: &mut Vec<(Var, Use)>) {
    match value {
        Expr::Const(_) => {}
        Expr::Var(var) => found.push((*var, how)),
        Expr::Binary(op, operands) => {
            let (left, right) = &**operands;
            let is_scaling =
                right.as_const().is_some() || (*op == BinaryOp::Mul && left.as_const().is_some());
            let (of_left, of_right) = match op {
                BinaryOp::Add | BinaryOp::Sub | BinaryOp::Min | BinaryOp::Max => (how, how),
                BinaryOp::Mul | BinaryOp::Div | BinaryOp::Shl | BinaryOp::Shr if is_scaling => {
                    (how, how)
                }
                BinaryOp::Rem => (Use::Scrambled, how.max(Use::Modulus)),
                _ => (Use::Scrambled, Use::Scrambled),
            };
            uses(left, of_left, found);
            uses(right, of_right, found);
        }
        Expr::Wrap(inner) | Expr::Fits(inner) => uses(&inner.1, how, found),
        Expr::Select(parts) => {
            uses_in_test(&parts.0, how, found);
            uses(&parts.1, how, found);
            uses(&parts.2, how, found);
        }
        Expr::Lookup(lookup) => uses(&lookup.1, Use::Scrambled, found),
        Expr::Float(.., operands) => {
            uses(&operands.0, Use::Scrambled, found);
            uses(&operands.1, Use::Scrambled, found);
        }
    }
}

/// A formula over the inputs alone that equals `test` wherever `statement` is about to run.
pub(super) fn over_inputs(
    test: &Cond,
    statement: &Stmt,
    states: &States,
    inputs: &Vars,
) -> Option<Cond> {
    let graph = &states.graph;
    let points = graph.flow.edge_indices().flat_map(|edge| {
        let statements = graph.statements(edge).iter().enumerate();
        let same = statements.filter(|it| it.1 == statement);
        same.map(move |(index, _)| Point { edge, index })
    });
    let mut formulas = points.map(|point| traced_back(test, point, states, inputs));
    let first = formulas.next()??;
    formulas
        .all(|it| it.as_ref() == Some(&first))
        .then_some(first)
}

/// Undoes the assignments before `point`, as far back as only one path leads there.
fn traced_back(test: &Cond, point: Point, states: &States, inputs: &Vars) -> Option<Cond> {
    let graph = &states.graph;
    let (mut test, mut substitutions) = (test.clone(), 0);
    let (mut edge, mut end) = (point.edge, point.index);
    for _ in 0..MOST_EDGES {
        for statement in graph.statements(edge)[..end].iter().rev() {
            let is_used = |var: &Var| !inputs.contains(var) && test.any_var(|it| it == *var);
            let Some(var) = statement.written().filter(is_used) else {
                continue;
            };
            let Stmt::Assign(_, value, _) = statement else {
                return None;
            };
            substitutions += 1;
            (substitutions <= MOST_SUBSTITUTIONS).then_some(())?;
            test = test.substitute(&mut |it| if it == var { value.clone() } else { it.into() });
        }
        // At a join, a variable may still be known to be a constant or a copy of an input.
        let start = graph.source(edge);
        let state = states.solution.state(start);
        let values = test.vars().into_iter().map(|var| {
            let is_copied = |it: &&Var| state.entails(&Cond::equal(var, **it));
            let value = match inputs.contains(&var) {
                true => Some(var.into()),
                false => (state.bounds_of(var).as_constant().map(Expr::Const))
                    .or_else(|| inputs.iter().find(is_copied).map(|it| (*it).into())),
            };
            Some((var, value?))
        });
        if let Some(values) = values.collect::<Option<BTreeMap<Var, Expr>>>() {
            let mut value_of = |var| values.get(&var).cloned().unwrap_or(var.into());
            return Some(test.substitute(&mut value_of));
        }
        let incoming = Vec::from_iter(graph.incoming(start).map(|it| it.0));
        let ([only], false) = (&incoming[..], start == graph.entry) else {
            return None;
        };
        (edge, end) = (*only, graph.statements(*only).len());
    }
    None
}
