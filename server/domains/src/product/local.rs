//! Memoisation of the transfer functions.
//!
//! A statement reads and writes only its own variables and those that share a pack with them. So
//! its effect on that part of one state can be replayed on any state that has the same part.

use std::hash::Hash;
use std::sync::Arc;

use loophead_ir::{Comparison, Expr, Var};
use smallvec::SmallVec;

use super::Facts;
use crate::domain::Packs;
use crate::form::{Vars, add_vars};
use crate::memo::{Bytes, memo, memoise};
use crate::values::Value;

#[derive(Hash)]
pub enum Operation<'a> {
    Assume(Comparison, &'a Expr, &'a Expr),
    Assign(Var, &'a Expr),
    Forget(&'a [Var]),
}

impl Operation<'_> {
    /// The variables that it names, or `None` if it reads a table, which may be too long to hash.
    fn vars(&self) -> Option<Vars> {
        let (written, exprs): (&[Var], &[&Expr]) = match self {
            Operation::Assume(_, left, right) => (&[], &[left, right]),
            Operation::Assign(var, expr) => (std::slice::from_ref(var), &[expr]),
            Operation::Forget(vars) => (vars, &[]),
        };
        let mut vars = Vars::new();
        add_vars(&mut vars, written.iter().copied());
        let mut reads_table = false;
        for expr in exprs {
            expr.walk(&mut |part| match part {
                Expr::Var(var) => add_vars(&mut vars, [*var]),
                Expr::Lookup(_) => reads_table = true,
                _ => {}
            });
        }
        (!reads_table).then_some(vars)
    }
}

/// What an operation does to the variables that it names and to their packs.
#[derive(Clone)]
struct Effect {
    /// The new values of the variables that change.
    values: SmallVec<[(Var, Value); 1]>,
    /// The new packs of those variables, or `None` if the packs do not change.
    packs: Option<Packs>,
}

impl Facts {
    /// Runs `change`, or replays its cached effect. `change` must depend on nothing but `operation`.
    pub(super) fn change_memoised(
        &mut self,
        operation: Operation,
        change: impl FnOnce(&mut Facts) -> Option<()>,
    ) -> Option<()> {
        let Some(mut vars) = operation.vars() else {
            return change(self);
        };
        let old = self.packs_of(vars.iter().copied());
        let mut in_packs = 0;
        for pack in &old {
            add_vars(&mut vars, pack.vars().iter().copied());
            in_packs += pack.vars().len();
        }
        let inputs = |bytes: &mut Bytes| {
            // The operations take short cuts in a state that has no pack at all.
            let has_other_packs = self.packs.len() > in_packs;
            (&operation, self.space().kind(), has_other_packs, old.len()).hash(bytes);
            old.iter().for_each(|pack| pack.hash_into(bytes));
            self.bounds.hash_vars(&vars, bytes);
        };
        memo!(EFFECTS: Option<Effect>);
        let mut computed = None;
        let effect = memoise(&EFFECTS, self.space(), inputs, || {
            let after = computed.insert(self.clone());
            change(after)?;
            let values = vars.iter().map(|var| (*var, after.bounds.value(*var)));
            let packs = after.packs_of(vars.iter().copied());
            let is_kept = packs.len() == old.len()
                && packs
                    .iter()
                    .all(|new| old.iter().any(|old| Arc::ptr_eq(old, new)));
            Some(Effect {
                values: values
                    .filter(|(var, value)| *value != self.bounds.value(*var))
                    .collect(),
                packs: (!is_kept).then_some(packs),
            })
        })?;
        if let Some(after) = computed {
            *self = after;
            return Some(());
        }
        for (var, value) in effect.values {
            self.bounds.set(var, value);
        }
        if let Some(new) = effect.packs {
            self.replace(&old, &new);
        }
        Some(())
    }
}
