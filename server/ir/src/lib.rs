//! Internal: the numeric control-flow graph that every strategy works on.
//!
//! Edges assign, forget, assume or check, over mathematical integers. Nothing here knows C.

mod dependence;
mod display;

mod expr;
pub mod float;
mod graph;
mod indexed;
mod linear;
mod liveness;
mod slice;
mod statement;
mod variable;
mod wto;

pub use dependence::{Dependence, Link, Vars, reachable};
pub use expr::{BinaryOp, Comparison, Cond, Expr, Table};
pub use graph::{Edge, Graph, Node, Point};
pub use indexed::IndexedGraph;
pub use linear::{Constraint, Linear, Relation};
pub use liveness::Live;
pub use slice::Criterion;
pub use statement::{CheckId, CheckRole, ProbeId, Reason, Site, Stmt, Unknown};
pub use variable::{Range, Sort, Var, Variables};
pub use wto::{Component, Wto};
