//! A lowered function: its graph, and what the graph's checks, probes and variables stand for.
//!
//! Spans count tokens from the start of the function, as [`crate::Gaps`] folds them. Nothing here
//! depends on where it stands.

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_c::Span;
use loophead_ir::{CheckId, Cond, Expr, Graph, ProbeId, Site, Var};
use smallvec::SmallVec;

use crate::{Effects, Flow, Quantity, Shared, Symbol};

#[derive(Clone, Debug)]
pub struct Lowered {
    pub symbol: Symbol,
    /// Dead variables are already dropped. Code that nothing leads to may have no path from the entry.
    pub graph: Graph,
    /// Indexed by [`Site`].
    pub sites: Vec<Location>,
    /// Indexed by [`CheckId`].
    pub checks: Vec<CheckInfo>,
    /// In the order of the source.
    pub loops: Vec<LoopInfo>,
    pub readings: Vec<Reading>,

    /// Variables that hold a value on entry, and are never written.
    pub inputs: Vec<Input>,
    /// Reached when the function returns. It observes `outputs`, in order.
    pub exit: ProbeId,
    pub outputs: Vec<(Quantity, Expr)>,
    pub effects: Effects,
    /// The calls in this function's own text to functions that have a summary.
    pub calls: Vec<CallInfo>,
    /// Those in copied bodies, to functions that require something.
    pub copied_calls: Vec<CallInfo>,
    /// The values that other code may find in state with an invariant. Each probe observes one.
    pub stores: Vec<(Shared, ProbeId)>,
    /// Variables that are also written in ways that `stores` does not list.
    pub overwritten: BTreeSet<Symbol>,
    pub shared_accesses: BTreeSet<SharedAccess>,
    /// The body, if it is small enough to copy into callers.
    pub inlinable: Option<Arc<Flow>>,
}

impl Lowered {
    pub fn location(&self, site: Site) -> &Location {
        &self.sites[site.0 as usize]
    }

    pub fn check(&self, id: CheckId) -> &CheckInfo {
        &self.checks[id.0 as usize]
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    /// In this function. For code copied from a callee, the call.
    pub span: Span,
    /// For copied code, the function that holds it and its span there.
    pub copied_from: Option<(Symbol, Span)>,
}

/// Names a check of a function in a way that its callers can repeat: the calls that lead to it,
/// then the check itself.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CheckKey(pub(crate) SmallVec<[u32; 4]>);

impl CheckKey {
    /// Names a requirement by its place in a summary. No check has such a key.
    pub fn of_requirement(number: usize) -> CheckKey {
        CheckKey(smallvec::smallvec![number as u32])
    }

    /// Of a requirement that is checked at a call, however deep in copied bodies: its own key.
    pub fn innermost(&self) -> CheckKey {
        CheckKey(self.0.last().copied().into_iter().collect())
    }

    /// The key that the copy of this check has at one of a caller's own calls.
    pub fn copied_at(&self, call: Site) -> CheckKey {
        CheckKey([call.0].into_iter().chain(self.0.iter().copied()).collect())
    }

    /// Of a check made on behalf of a callee: the site of the call.
    pub fn call(&self) -> Site {
        Site(self.0[0])
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CheckKind {
    Bounds,
    Assert,
    Division,
}

#[derive(Clone, Debug)]
pub struct CheckInfo {
    pub key: CheckKey,
    pub kind: CheckKind,
    /// The whole access, assertion, division or call.
    pub site: Site,
    pub subject: Subject,
    /// For a check made at a call: the callee, and which of its checks this stands for.
    pub on_behalf_of: Option<(Symbol, CheckKey)>,
}

#[derive(Clone, Debug)]
pub enum Subject {
    Access(AccessInfo),
    /// `marks_impossible`: `assert(0)` or `reach_error()`.
    Assertion {
        marks_impossible: bool,
    },
    Division {
        divisor: Expr,
        is_float: bool,
    },
    /// A [`crate::Requirement`]. It is enough for the callee's check, but may be more than it needs.
    Requirement {
        causes: Vec<Cond>,
    },
}

/// An access to `start .. start + count`, which must lie within `0 .. length`.
///
/// The expressions can be evaluated in the state just before the check.
#[derive(Clone, Debug)]
pub struct AccessInfo {
    pub operation: Operation,
    pub start: Expr,
    pub count: Expr,
    pub length: Expr,
    /// Dividing the three by this gives elements. It is 1 where they count elements already.
    pub scale: i128,
    /// The elements are bytes only because nothing says what else they are.
    pub counts_bytes: bool,
    /// `None` when the size is not known: the object comes from outside, and may also extend before 0.
    pub object: Option<ObjectInfo>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Subscript,
    Dereference,
    /// A library function reads or writes the memory behind the argument at this site.
    Call {
        function: Arc<str>,
        argument: Site,
        writes: bool,
    },
    /// A library function looks for the end of a string. `count` includes the NUL.
    Scan {
        function: Arc<str>,
        argument: Site,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ObjectInfo {
    /// As the source would name it: `buf`, `s->name`, `m[i]`. `None` for a block from the heap,
    /// or one of several objects.
    pub name: Option<Arc<str>>,
    pub declared: Option<Declared>,
}

/// Where an object gets its size.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Declared {
    /// A local declaration, an allocation or a literal.
    At(Site),
    Global(Symbol),
}

/// Each probe observes the variables of `shown`.
#[derive(Clone, Debug)]
pub struct LoopInfo {
    /// `for`, `while`, `do`, or the label of a loop made with `goto`.
    pub keyword: Span,
    /// Where the hint belongs. For `do`, the keyword.
    pub header: Span,
    pub whole: Span,
    /// The repeated statement. `None` for a loop made with `goto`.
    pub body_span: Option<Span>,
    /// Before the test, or at the top of the body where there is no test or it comes last.
    pub head: ProbeId,
    pub body: ProbeId,
    /// Just after the loop; a loop made with `goto` has no such place. Of `shown`, only those with
    /// `valid_at_exit` mean anything there.
    pub exit: Option<ProbeId>,
    /// What the loop uses that is in scope at its head.
    pub shown: Vec<Shown>,
    pub has_access: bool,
    pub may_be_jumped_into: bool,
}

/// A variable that the source has a name for.
#[derive(Clone, Debug)]
pub struct Shown {
    pub var: Var,
    /// `i`, `p->len`, `strlen(s)`.
    pub name: Arc<str>,
    pub meaning: Meaning,
    /// Where this fails, the name lies outside its object, as `a[5]` does in a block of three.
    pub exists: Cond,
    pub changes: bool,
    /// It takes part in a subscript or a dereference.
    pub indexes: bool,
    /// Inside the loop, the name may mean another variable.
    pub may_be_hidden: bool,
    pub valid_in_body: bool,
    pub valid_at_exit: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Meaning {
    Integer,
    /// The variable is an ordinal.
    Float,
    /// The variable is the pointer's distance in bytes from the start of its one possible object.
    Pointer {
        /// Pointers with the same number may be compared.
        object: u32,
        /// How the source names the start of the object, if it can.
        start: Option<Arc<str>>,
        element_size: i128,
    },
}

/// A place where the source reads or writes a scalar, for hovers. The probe observes `value`.
#[derive(Clone, Debug)]
pub struct Reading {
    pub span: Span,
    pub probe: ProbeId,
    pub value: Expr,
    pub meaning: Meaning,
}

#[derive(Clone, Debug)]
pub struct Input {
    pub quantity: Quantity,
    pub var: Var,
    /// How the source names the slot: `n`, `s->buf`.
    pub name: Arc<str>,
    /// For a pointer, the size of what it points to, or 1.
    pub element_size: i128,
}

#[derive(Clone, Debug)]
pub struct CallInfo {
    pub callee: Symbol,
    pub site: Site,
    /// Just before the call. It observes `inputs`.
    pub probe: ProbeId,
    /// The values of the callee's [`crate::Summary::inputs`], in order.
    pub inputs: Vec<Expr>,
    /// For each input that is the room around a pointer: its object, if the size is known.
    pub objects: Vec<Option<ObjectInfo>>,
    /// The callee's body follows, with a copy of each check that is not settled.
    pub inlined: bool,
    pub locks: BTreeSet<Shared>,
    /// This function may have started a thread by now.
    pub may_have_spawned: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SharedAccess {
    pub state: Shared,
    pub writes: bool,
    /// The mutexes that this function has certainly locked: variables, or fields of some object.
    pub locks: BTreeSet<Shared>,
    /// This function may have started a thread by now.
    pub may_have_spawned: bool,
}
