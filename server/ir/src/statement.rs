//! What an edge does.

use std::sync::Arc;

use crate::{Cond, Expr, Var};

/// A place in the source. Only the maker of the graph knows which.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Site(pub u32);

/// Names a check. It may occur on several edges, and is proved if it holds on all of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CheckId(pub u32);

/// Names a point whose state is wanted. It may occur on several edges, whose states then join.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ProbeId(pub u32);

/// Why a value is not known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unknown {
    /// Outside input: each value that the [`Reason::Promise`] after it allows can really arrive.
    Input,
    /// The result of a function that is not seen, or is known only by its summary.
    Call,
    /// Memory whose content is not tracked.
    Memory,
    Uninitialised,
    /// Something that is not understood or not modelled.
    Opaque,
}

/// Why a condition is assumed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reason {
    /// A test in the code. The sibling edges cover the other outcomes.
    Test(Site),
    /// What a library function promises of outside input.
    Promise(Site),
    /// What a callee ensures, or the invariant of a variable or a field.
    Guarantee,
    /// The same, where it holds only under assumptions. The maker of the graph numbers those.
    Given(u32),
    /// The invariant of what is read at a computed place. It holds if the checks before it do.
    Element,
    /// The code says so, as with `__builtin_assume`.
    Stated,
    /// A function's stated contract says so.
    Contract,
    /// A stated invariant says so. That takes each [`CheckRole::Interim`] before it to hold.
    Invariant {
        /// It is about the values on entry, and not those that some call has left.
        is_on_entry: bool,
    },
    /// A truth about the memory model's own variables, or a library function's result.
    Model,
    /// The code that follows is not modelled exactly, or may not be reached. The condition is
    /// true, but no execution through here is a counterexample.
    Inexact,
}

/// What a check stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CheckRole {
    /// An operation that needs its condition to hold.
    Operation,
    /// `assert(x)` is a test of `x`, with a true check on one branch and a false one on the other.
    Assertion,
    /// `assert(0)` or `reach_error()`: a false check, at a place that should not be reached.
    Impossible,
    /// A stated contract. What follows one may lean on it, since proofs take those to be kept.
    Contract,
    /// A stated invariant, checked where its object is lost track of. A run that fails it may still
    /// mend the object in time, so what follows leans on it as on an operation.
    Interim,
}

impl CheckRole {
    /// Whether the executions that fail such a check count for what follows it.
    pub fn is_passable(self) -> bool {
        matches!(self, CheckRole::Operation | CheckRole::Interim)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Stmt {
    /// Executions in which the value is outside the variable's range may be ignored.
    Assign(Var, Expr, Site),
    /// The variable takes any value in its range.
    Forget(Var, Unknown, Site),
    Assume(Cond, Reason),
    /// An obligation: the condition should hold here. If it `halts`, only executions in which it does go on.
    Check {
        id: CheckId,
        holds: Cond,
        halts: bool,
        role: CheckRole,
    },
    /// Does nothing. The expressions are what will be asked of the state here.
    Observe(ProbeId, Arc<[Expr]>),
    /// These variables are dead: nothing reads them before they are written again.
    Drop(Arc<[Var]>),
}

impl Stmt {
    pub fn written(&self) -> Option<Var> {
        match self {
            Stmt::Assign(var, ..) | Stmt::Forget(var, ..) => Some(*var),
            _ => None,
        }
    }

    /// The check that every execution breaks here, as on the failing branch of an assertion.
    pub fn broken_check(&self) -> Option<(CheckId, CheckRole)> {
        match self {
            Stmt::Check {
                id,
                holds: Cond::Bool(false),
                role,
                ..
            } => Some((*id, *role)),
            _ => None,
        }
    }

    /// Visits every expression inside this statement.
    pub fn walk(&self, visit: &mut dyn FnMut(&Expr)) {
        match self {
            Stmt::Assign(_, value, _) => value.walk(visit),
            Stmt::Assume(holds, _) | Stmt::Check { holds, .. } => holds.walk(visit),
            Stmt::Observe(_, values) => values.iter().for_each(|value| value.walk(visit)),
            Stmt::Forget(..) | Stmt::Drop(_) => {}
        }
    }

    /// Applies [`Expr::rewrite`] to every expression in this statement.
    pub fn rewrite(&mut self, change: &mut dyn FnMut(Expr) -> Expr) {
        match self {
            Stmt::Assign(_, value, _) => *value = value.rewrite(change),
            Stmt::Assume(holds, _) | Stmt::Check { holds, .. } => *holds = holds.rewrite(change),
            Stmt::Observe(_, values) => {
                *values = values.iter().map(|it| it.rewrite(change)).collect()
            }
            Stmt::Forget(..) | Stmt::Drop(_) => {}
        }
    }

    pub fn for_each_read(&self, visit: &mut impl FnMut(Var)) {
        match self {
            Stmt::Assign(_, value, _) => value.for_each_var(visit),
            Stmt::Assume(holds, _) | Stmt::Check { holds, .. } => holds.for_each_var(visit),
            Stmt::Observe(_, values) => values.iter().for_each(|value| value.for_each_var(visit)),
            Stmt::Forget(..) | Stmt::Drop(_) => {}
        }
    }
}
