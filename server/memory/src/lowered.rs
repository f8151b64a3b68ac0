//! A lowered function: its graph, and what the graph's checks, probes and variables stand for.
//!
//! Spans count tokens from the start of the function, as [`loophead_mir::Gaps`] folds them. So
//! nothing here changes when the function moves within its file.

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_c::{Field, Name, Span, Type};
use loophead_contracts::stated::{FunctionContract, Quote};
use loophead_contracts::{AccessPath, Allocation, Assumptions, Effects, Promise, Term};
use loophead_ir::{CheckId, CheckRole, Cond, Expr, IndexedGraph, ProbeId, Site, Var};
use loophead_mir::{
    CheckKind, Declared, Duty, Location, Mir, Operation, Shared, Symbol, TypeNames,
};

use crate::{CheckKey, Ending, Summary};

#[derive(Clone, Debug)]
pub struct Lowered {
    pub symbol: Symbol,
    pub stated: Option<Arc<FunctionContract>>,
    pub promise: Option<Arc<Promise>>,
    /// Dead variables are already dropped. Code that nothing leads to may have no path from the
    /// entry.
    pub graph: Arc<IndexedGraph>,
    /// Indexed by [`Site`].
    pub sites: Vec<Location>,
    /// Indexed by [`CheckId`].
    pub obligations: Vec<Obligation>,
    /// Indexed by the numbers in [`loophead_ir::Reason::Given`].
    pub given: Vec<Assumptions>,
    /// In the order of the source.
    pub loops: Vec<LoopInfo>,
    pub readings: Vec<Reading>,
    /// Where what a pointer led to on entry is cast to a larger type.
    pub casts: Vec<(Site, ProbeId)>,
    /// The callers' pointers whose objects the code scans for a NUL.
    pub scanned: Vec<AccessPath>,
    /// Its own and its callees'.
    pub cast_types: TypeNames,

    /// Variables that hold a value on entry, and are never written.
    pub inputs: Vec<Input>,
    /// Reached when the function returns. It observes `outputs`, in order.
    pub exit: ProbeId,
    pub outputs: Vec<(Term, Var)>,
    pub accesses: Accesses,
    /// The calls in this function's own text to functions that have a summary.
    pub calls: Vec<CallInfo>,
    /// The calls in inlined bodies, to functions that have preconditions.
    pub inlined_calls: Vec<CallInfo>,
    /// The values that other code may find in state with an invariant. Each probe observes one.
    pub stores: Vec<(Shared, ProbeId)>,
}

/// What a function does to state that others can see.
#[derive(Clone, Debug, Default)]
pub struct Accesses {
    pub effects: Effects,
    /// Unlike its effects, this also covers the paths that never return.
    pub runs_unseen_code: bool,
    /// The blocks that may run such code.
    pub(crate) unseen_blocks: BTreeSet<loophead_mir::BlockId>,
    /// Variables that are also written in ways that [`Lowered::stores`] does not list.
    pub overwritten: BTreeSet<Symbol>,
    /// Its accesses to shared state. Like `calls`, this is empty unless the program has threads.
    pub shared: BTreeSet<SharedAccess>,
    /// The calls in the function's own text to functions that have a summary, each with its
    /// lockset.
    pub calls: BTreeSet<(Symbol, Lockset)>,
    pub may_return: bool,
    /// For each object that it may return a pointer to: whether that is a new block.
    pub(crate) returned_blocks: Vec<Option<Allocation>>,
    /// For each pointer that it may return: the parameter whose object that lies in.
    pub(crate) result_holders: BTreeSet<Option<u32>>,
    /// The body with its own callees inlined, if it is small enough to inline in turn.
    pub inlinable: Option<Arc<Mir>>,
}

impl Lowered {
    pub fn location(&self, site: Site) -> &Location {
        &self.sites[site.0 as usize]
    }

    pub fn span(&self, site: Site) -> Span {
        self.location(site).span
    }

    pub fn obligation(&self, id: CheckId) -> &Obligation {
        &self.obligations[id.0 as usize]
    }

    /// The checks that no callee lists, in the order of the text.
    pub fn own_checks(&self) -> Vec<CheckId> {
        let all = (0..).map(CheckId).zip(&self.obligations);
        let own = all.filter(|(_, it)| it.on_behalf_of.is_none() || it.listing != Listing::Always);
        let mut own = Vec::from_iter(own.map(|it| it.0));
        own.sort_by_key(|id| self.span(self.obligation(*id).site));
        own
    }

    /// The innermost loop that holds `span`.
    pub fn loop_around(&self, span: Span) -> Option<&LoopInfo> {
        self.loops
            .iter()
            .rfind(|it| loophead_mir::contains(it.whole, span))
    }

    /// The variable that holds `term` on entry.
    pub fn input(&self, term: &Term) -> Option<Var> {
        Some(self.inputs.iter().find(|it| it.term == *term)?.var)
    }
}

/// Something that must be proved. Its condition stands in the graph.
#[derive(Clone, Debug)]
pub struct Obligation {
    pub key: CheckKey,
    pub kind: CheckKind,
    /// The whole access, assertion, division or call.
    pub site: Site,
    pub subject: Subject,
    /// For a callee's precondition: the assumptions under which it is enough.
    pub assumes: Assumptions,
    pub listing: Listing,
    /// Its condition is enough only because a pointer from outside points at a whole object.
    pub takes_for_granted: bool,
    /// An earlier check on every path asks for the same bytes. `Site(0)` stands for one of several.
    pub repeats: Option<Site>,
    /// For a check made at a call: the callee, and which of its checks this stands for.
    pub on_behalf_of: Option<(Symbol, CheckKey)>,
}

/// Where users are told of an obligation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    /// In the function that holds its code.
    Always,
    /// It keeps a contract that other proofs assume. It is listed where it is made, and only if it is
    /// not proved.
    IfUnproved,
}

#[derive(Clone, Debug)]
pub enum Subject {
    Access(AccessInfo),
    /// A pointer is used after its object's life may have ended.
    Lifetime(Ending),
    Assertion(CheckRole),
    Division {
        divisor: Expr,
        is_float: bool,
    },
    /// A stated contract must be kept.
    Contract {
        duty: Duty,
        quote: Arc<Quote>,
        occasion: Occasion,
        /// The check's condition, if each object had just the size that is stated of it.
        as_stated: Option<Cond>,
    },
    /// A call through a pointer must keep the requirements of targets whose contracts it does not have.
    UncheckedCall,
    /// A return must keep the function's promise.
    Promise(Arc<Promise>),
    /// A callee's inferred precondition. It is enough for the callee's check, but may be more than that
    /// needs.
    Precondition {
        /// For each way to break it: the condition under which the check fails, without the path
        /// condition that leads to the check.
        causes: Vec<Cond>,
        /// The extents in `causes` that count as 0 where their pointer lies outside its object.
        clamped_extents: Vec<Expr>,
        /// The call goes through a pointer that may lead elsewhere. A failure is then no alarm, and
        /// nothing is asked of the callers.
        is_guessed: bool,
        /// Those of the precondition.
        texts: Vec<Name>,
        /// Where the pointer that it measures comes from, if its size is not known.
        origin: Option<Origin>,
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
    /// It may well be harmless for the pointer to be at its object's end.
    pub may_be_end: bool,
    /// `None` when the size is not known: the object comes from outside, and may also extend before
    /// 0.
    pub object: Option<ObjectInfo>,
    pub origin: Option<Origin>,
    /// Where the pointer was cast to the type that the access needs.
    pub cast_at: Option<Site>,
}

/// Where a pointer of unknown size comes from.
#[derive(Clone, Debug, PartialEq)]
pub struct Origin {
    pub source: Source,
    pub site: Site,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Source {
    Parameter(Arc<str>),
    Field(Arc<Field>),
    Variable(Symbol),
    /// Memory that has no name, such as `argv[i]`.
    Element,
    /// A call of this function, or through a pointer.
    Result(Option<Symbol>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ObjectInfo {
    /// As the source would name it: `buf`, `s->name`, `m[i]`. `None` for a block from the heap,
    /// or one of several objects.
    pub name: Option<Arc<str>>,
    pub declared: Option<Declared>,
}

impl ObjectInfo {
    pub(crate) fn new(name: Option<Arc<str>>, declared: impl Into<Option<Declared>>) -> ObjectInfo {
        let declared = declared.into();
        ObjectInfo { name, declared }
    }
}

/// A loop of the source. Each of its probes observes the variables of `shown`.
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
    /// The variable is the float's ordinal: its rank among all doubles.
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
    pub term: Term,
    pub var: Var,
    /// How the source names the scalar: `n`, `s->buf`.
    pub name: Arc<str>,
    /// For a pointer, the size of what it points to, or 1.
    pub element_size: i128,
    /// For a pointer, the type that it is declared to point to.
    pub pointee: Option<Type>,
}

#[derive(Clone, Debug)]
pub struct CallInfo {
    pub callee: Symbol,
    pub summary: Arc<Summary>,
    pub site: Site,
    /// Just before the call. It observes `inputs`.
    pub probe: ProbeId,
    /// The values of the inputs of the callee's contract, in order.
    pub inputs: Vec<Expr>,
    /// For each input that is a pointer's extent: its object, if the size is known.
    pub objects: Vec<Option<ObjectInfo>>,
    /// The callee's inlined body follows, with each obligation that it has not discharged.
    pub inlined: bool,
}

/// The lockset at one point, counting only what the function itself has done since its entry.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lockset {
    /// The mutexes that it has certainly locked: variables, or fields of some object.
    pub locks: BTreeSet<Shared>,
    /// It may have started a thread by now.
    pub may_have_spawned: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SharedAccess {
    pub state: Shared,
    pub writes: bool,
    /// It is made in a region that a team of OpenMP's threads runs.
    pub in_team: bool,
    pub lockset: Lockset,
}

/// Why a stated contract is checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occasion {
    /// Other code gets to see the values.
    Leaving,
    /// The function is about to take an invariant to hold again, of the object or of a copy.
    Interim,
    /// The same, but the code may well be about to set the object up, so a failure is no alarm.
    Unfinished,
    /// An inferred relation that no callee is known to rely on yet. The code may store a number before
    /// it rejects it, so a failure is no alarm.
    Unvalidated,
}
