//! Concrete execution of a graph.
//!
//! The executor runs statements on a [`Machine`], which says what a value is. `sampling` draws each
//! unknown value at random, to find checks that no method could prove. `partial_run` leaves it
//! unknown, so what fails there fails in the program too: those are the `counterexamples`.

mod acceleration;
mod affine;
mod counterexamples;
mod graph_facts;
mod inputs;
mod partial_run;
mod relevance;
pub(crate) mod sampling;

use loophead_ir::{CheckId, Cond, Edge, Expr, Graph, Point, Reason, Site, Stmt, Var};

pub use counterexamples::{Counterexample, CounterexampleKind, find_counterexamples};

/// The values of one execution. `None` from any step says that it cannot go on.
trait Machine {
    fn assign(&mut self, var: Var, value: &Expr) -> Option<()>;
    fn forget(&mut self, var: Var, at: Point, site: Site);
    fn assume(&mut self, holds: &Cond, why: Reason) -> Option<()>;
    fn check(&mut self, id: CheckId, holds: &Cond, halts: bool, edge: Edge) -> Option<()>;
    /// Passes a statement that changes no value, after which these variables are dead.
    fn pass(&mut self, dead: &[Var]);
}

/// Runs the statements of `edge`, but for the first `decided` tests, which chose the edge.
fn execute(
    machine: &mut impl Machine,
    graph: &Graph,
    edge: Edge,
    mut decided: usize,
) -> Option<()> {
    for (index, statement) in graph.statements(edge).iter().enumerate() {
        match statement {
            Stmt::Assume(_, Reason::Test(_)) if decided > 0 => decided -= 1,
            Stmt::Assign(var, value, _) => machine.assign(*var, value)?,
            Stmt::Forget(var, _, site) => machine.forget(*var, Point { edge, index }, *site),
            Stmt::Assume(holds, why) => machine.assume(holds, *why)?,
            Stmt::Check {
                id, holds, halts, ..
            } => machine.check(*id, holds, *halts, edge)?,
            Stmt::Drop(dead) => machine.pass(dead),
            Stmt::Observe(..) => machine.pass(&[]),
        }
    }
    Some(())
}
