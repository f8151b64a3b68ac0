//! Where the transfer function sends its output. Each pass has an emitter that keeps what it needs.
//!
//! An emitter cannot change the state, so all passes see the same one.

use loophead_c::Span;
use loophead_contracts::Assumptions;
use loophead_ir::{Cond, Expr, Site, Stmt, Var};
use loophead_mir::{BlockId, LoopPoint, Shared};

use crate::{Accesses, CallInfo, Meaning, Obligation};

pub trait Emitter {
    /// Whether it takes obligations and probes. If not, they need not be worked out.
    fn wants_graph(&self) -> bool {
        false
    }

    /// What follows belongs to the body of `block`, or to the edge with this number out of it.
    fn move_to(&mut self, _block: BlockId, _edge: Option<usize>) {}

    fn statement(&mut self, _statement: Stmt) {}

    /// Assumes what another function guarantees only under `assumes`.
    fn given(&mut self, _holds: Cond, _assumes: Assumptions) {}

    /// If it `halts`, only executions in which it holds go on.
    fn obligation(&mut self, _obligation: Obligation, _holds: Cond, _halts: bool) {}

    fn probe(&mut self, _probe: Probe, _values: Vec<Expr>) {}

    /// A length that the source states, which may make a good threshold.
    fn constant(&mut self, _length: i128) {}

    /// Where effects and accesses to shared state are gathered, if they are.
    fn accesses(&mut self) -> Option<&mut Accesses> {
        None
    }
}

/// For the passes that want only the states.
pub struct Silent;

impl Emitter for Silent {}

impl Emitter for Accesses {
    fn accesses(&mut self) -> Option<&mut Accesses> {
        Some(self)
    }
}

/// The variable that holds the value of a name, such as `p->len`, at one point.
#[derive(Clone, PartialEq)]
pub struct Referent {
    pub var: Var,
    pub meaning: Meaning,
    pub exists: Cond,
}

pub enum Probe {
    /// What each of the loop's mentions stands for here.
    Loop(usize, LoopPoint, Vec<Option<Referent>>),
    Reading(Span, Expr, Meaning),
    Call(Box<CallInfo>),
    Store(Shared),
    Cast(Site),
}
