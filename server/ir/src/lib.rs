//! Internal: the numeric control-flow graph that every strategy works on.
//!
//! Edges assign, forget, assume or check, over mathematical integers. Nothing here knows C.

mod condition;
mod display;
mod evaluate;
mod expr;
pub mod float;
mod graph;
mod linear;
mod liveness;
mod statement;
mod variable;
mod wto;

pub use condition::{Comparison, Cond};
pub use expr::{BinaryOp, Expr, Table};
pub use graph::{Edge, Graph, Node};
pub use linear::{Constraint, Linear, Relation};
pub use liveness::Live;
pub use statement::{Assumption, CheckId, ProbeId, Site, Stmt, Unknown};
pub use variable::{Range, Sort, Var, Variables};
pub use wto::{Component, Wto};
