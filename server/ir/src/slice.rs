//! The slicer: cuts a graph down to the variables that matter.
//!
//! A slice has the same nodes and edges, and allows every execution of the original. So what holds
//! of its variables holds in the original too.

use std::sync::Arc;

use crate::{CheckId, Cond, Graph, Stmt, Var};

/// What a slice keeps.
pub struct Criterion<'a> {
    /// The variables to keep. They must include all that they are computed from.
    pub tracks: &'a dyn Fn(Var) -> bool,
    /// The tracked variables whose `Drop`s are removed, so that states describe them to the end.
    pub outlasts: &'a dyn Fn(Var) -> bool,
    /// The checks and probes to keep.
    pub wants: &'a dyn Fn(&Stmt) -> bool,
    /// The checks that still halt the executions that fail them.
    pub assumes: &'a dyn Fn(CheckId) -> bool,
}

impl Graph {
    pub fn slice(&self, criterion: &Criterion) -> Graph {
        let cut = |_, statements: &Vec<Stmt>| {
            statements
                .iter()
                .filter_map(|it| criterion.cut(it))
                .collect()
        };
        Graph {
            flow: self.flow.map(|_, _| (), cut),
            variables: self.variables.clone(),
            entry: self.entry,
            constants: self.constants.clone(),
        }
    }
}

impl Criterion<'_> {
    fn cut(&self, statement: &Stmt) -> Option<Stmt> {
        let weakened =
            |holds: &Cond| Some(holds.weakened(self.tracks)).filter(|it| *it != Cond::TRUE);
        match statement {
            Stmt::Assign(var, ..) | Stmt::Forget(var, ..) => {
                (self.tracks)(*var).then(|| statement.clone())
            }
            Stmt::Assume(holds, why) => Some(Stmt::Assume(weakened(holds)?, *why)),
            &Stmt::Check {
                id,
                ref holds,
                halts,
                role,
            } => {
                let halts = halts && (self.assumes)(id);
                let holds = match (self.wants)(statement) {
                    true => holds.clone(),
                    false => halts.then(|| weakened(holds))??,
                };
                Some(Stmt::Check {
                    id,
                    holds,
                    halts,
                    role,
                })
            }
            Stmt::Observe(..) => (self.wants)(statement).then(|| statement.clone()),
            Stmt::Drop(dead) => {
                let ends = |var: &Var| (self.tracks)(*var) && !(self.outlasts)(*var);
                let any = dead.iter().any(ends);
                any.then(|| Stmt::Drop(Arc::from_iter(dead.iter().copied().filter(ends))))
            }
        }
    }
}
