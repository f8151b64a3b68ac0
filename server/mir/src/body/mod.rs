//! A function as blocks of loads, stores and calls: C's meaning, before memory is modelled.
//!
//! Scalars whose address is never taken are *registers*, and already variables of the final graph.
//! A pointer register is two neighbouring variables: which object, and the offset in it.

mod concurrency;
mod contracts;
mod gaps;
mod hazards;
mod inline;
mod instruction;
mod liveness;
mod marks;
mod names;
mod slots;
mod visit;
mod volatility;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use loophead_c::{Name, Span, Type};
use loophead_contracts::stated::FunctionContract;
use loophead_ir::{Expr, Graph, Node, Range, Site, Sort, Var, Variables, Wto};
use smallvec::SmallVec;

pub use contracts::{Boundary, Crossing, Doubt, Duty, KnownContract, Loan, Purpose, Touch};
pub use gaps::Gaps;
pub use instruction::*;
pub use liveness::Liveness;
pub(crate) use marks::{Extent, Usage, depends_on_content};
pub use marks::{Inferred, Mark};
pub(crate) use names::LocalName;
pub use names::Selection;
pub use slots::Cursors;
pub use volatility::{Channel, Channels, VolatilePointers};

use crate::{Beliefs, Constants, Holder, Location, Scalar, Shared, Symbol, Uses};

/// Wide enough for any sum of scaled 64-bit indices.
pub const OFFSETS: Range = Range::signed(96);
pub const SELECTORS: Range = Range::unsigned(32);

/// The structures that pointers are cast to, by their sizes.
pub type TypeNames = BTreeMap<i128, Name>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Mir {
    pub uses: Uses,
    pub symbol: Symbol,
    pub contract: Option<Arc<FunctionContract>>,
    /// The state that it uses and that is stated to have no races.
    pub stable: BTreeSet<Shared>,
    /// The structures and variables that it uses, each with whether it may change them.
    pub holders: Arc<[(Holder, bool)]>,
    pub beliefs: Beliefs,
    pub machine: Machine,
    pub variables: Variables,
    /// Indexed by variable.
    pub registers: Vec<Register>,
    pub objects: Vec<Object>,
    /// The first is the entry, which nothing jumps to. They are shared, so that inlining need not
    /// clone the blocks that it leaves alone.
    pub blocks: Vec<Arc<Block>>,
    pub sites: Vec<SiteInfo>,
    /// The numbers of the sites that a team of OpenMP's threads runs.
    pub team_sites: Vec<std::ops::Range<u32>>,
    /// `None` for a parameter that is not a scalar.
    pub parameters: Vec<Option<Parameter>>,
    pub result: Option<Scalar>,
    /// What the result points at, if it is a pointer.
    pub result_pointee: Option<Pointee>,
    pub returns_record: bool,
    /// A branch compares a parameter with other than null, so that a use of a pointer parameter may
    /// be guarded by a count or an end.
    pub tests_its_parameters: bool,
    pub loops: Vec<Loop>,
    pub cast_types: TypeNames,
    /// Sorted by name.
    pub(crate) local_names: Vec<LocalName>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Machine {
    pub pointer_bytes: u8,
    pub int_bits: u32,
    pub long_bits: u32,
    pub double_bits: u32,
    pub long_double_bytes: u8,
    pub wchar: Scalar,
    /// The C library is that of macOS or a BSD, some of whose constants differ from Linux's.
    pub is_bsd: bool,
    pub strict_aliasing: bool,
    pub signed_overflow_wraps: bool,
}

impl Machine {
    /// No object is larger than the greatest difference of pointers, except on the smallest
    /// machines.
    pub fn sizes(self) -> Range {
        if self.pointer_bytes == 2 {
            return Range::unsigned(16);
        }
        Range::new(0, Range::signed(u32::from(self.pointer_bytes) * 8).max)
    }

    pub fn pointer(self) -> Scalar {
        Scalar::Pointer {
            bytes: self.pointer_bytes,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Register {
    pub is_pointer: bool,
    /// The source has no name for it, so its uses may be replaced by its value.
    pub is_temporary: bool,
    /// For a pointer, the size of the type that it points at. 0 where there is none.
    pub element_size: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Parameter {
    pub register: Var,
    pub scalar: Scalar,
    pub name: Arc<str>,
    pub element_size: i128,
    pub pointee: Option<Type>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ObjectId(pub u32);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Object {
    pub storage: Storage,
    pub name: Option<Arc<str>>,
    /// In bytes.
    pub size: Option<Expr>,
    /// For an array, the size of its elements.
    pub element_size: Option<i128>,
    /// The function takes its address.
    pub is_addressed: bool,
}

impl Object {
    /// `None` unless it is a local.
    pub fn declaration(&self) -> Option<Site> {
        match self.storage {
            Storage::Local(site) => Some(site),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Storage {
    Local(Site),
    Global(Symbol),
    Literal(Arc<Constants>, Site),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct SiteInfo {
    pub location: Location,
    /// The numbers of the sites of the inlined calls that lead here, outermost first, and then this
    /// site's number in the function that it was written in.
    pub path: SmallVec<[u32; 4]>,
    /// For inlined code, the outermost function that was inlined to get there.
    pub callee: Option<Symbol>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Loop {
    pub keyword: Span,
    pub header: Span,
    pub whole: Span,
    /// `None` for a loop made with `goto`.
    pub body: Option<Span>,
    pub has_access: bool,
    /// It holds a label, or a `case` of a `switch` around it.
    pub may_be_jumped_into: bool,
    pub mentions: Vec<Mention>,
}

/// A scalar that a loop uses, named in a way that means something at the loop's head.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Mention {
    pub path: Arc<Path>,
    pub changes: bool,
    pub indexes: bool,
}

/// `i`, `s.len`, `p->next->len`: a start, then loads at constant offsets.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Path {
    pub name: Arc<str>,
    pub start: Base,
    pub loads: Vec<(i128, Scalar)>,
    /// For a pointer, the size of what it points to.
    pub element_size: i128,
}

pub fn offset_var(pointer: Var) -> Var {
    Var(pointer.0 + 1)
}

/// Declares the variable, or for a pointer the two, that hold a scalar.
pub fn declare_scalar(variables: &mut Variables, scalar: Scalar) -> Var {
    if !scalar.is_pointer() {
        return variables.declare(scalar.range(), scalar.sort());
    }
    let selector = variables.declare(SELECTORS, Sort::Tag);
    variables.declare(OFFSETS, Sort::Integer);
    selector
}

/// The function that a new thread runs, if this is a call of one of `receivers`, such as
/// `pthread_create(&t, 0, routine, argument)`.
fn start_routine<'a>(call: &'a Call, receivers: &[&str]) -> Option<&'a Symbol> {
    let callee = call.callee.as_function();
    callee.filter(|it| receivers.contains(&&*it.name))?;
    // The routine's own argument comes last.
    match &call.arguments.iter().nth_back(1)?.value {
        Some((Value::Pointer(routine), _)) => routine.as_function(),
        _ => None,
    }
}

fn is_in_loop(order: &Wto, block: BlockId) -> bool {
    order.heads_around(Node::new(block)).next().is_some()
}

impl Mir {
    /// The start routines that are passed to one of `receivers` by a call that is in no loop.
    pub fn passed_once_to(&self, receivers: &[&str]) -> Vec<Symbol> {
        let order = self.order();
        let once = (0..self.blocks.len()).filter(|id| !is_in_loop(&order, *id));
        let mut passed = Vec::new();
        for (instruction, _) in once.flat_map(|id| &self.blocks[id].instructions) {
            match instruction {
                Instruction::Resume => return Vec::new(),
                Instruction::Call(call) => passed.extend(start_routine(call, receivers).cloned()),
                _ => {}
            }
        }
        passed
    }

    pub(crate) fn note_tests_of_parameters(&mut self) {
        let parameters = Vec::from_iter(self.parameters.iter().flatten().map(|it| it.register));
        self.tests_its_parameters = self.blocks.iter().any(|block| match &block.exit {
            Exit::Branch(Test::Numbers(holds), ..) => holds.any_var(|it| parameters.contains(&it)),
            Exit::Branch(Test::Pointers(_, left, right), ..) => {
                left.base != Base::Null && right.base != Base::Null
            }
            _ => false,
        });
    }

    pub fn parameter_count(&self) -> u32 {
        self.parameters.len() as u32
    }

    /// Saves memory, since the MIR is kept for as long as its file is open.
    pub(crate) fn shrink_to_fit(&mut self) {
        let blocks = self.blocks.iter_mut();
        blocks.for_each(|block| Arc::make_mut(block).instructions.shrink_to_fit());
        self.blocks.shrink_to_fit();
        self.sites.shrink_to_fit();
        self.objects.shrink_to_fit();
    }

    pub fn instructions(&self) -> impl Iterator<Item = &Instruction> {
        let all = self.blocks.iter().flat_map(|block| &block.instructions);
        all.map(|(instruction, _)| instruction)
    }

    pub(crate) fn add_register(&mut self, scalar: Scalar, is_temporary: bool) -> Var {
        let var = declare_scalar(&mut self.variables, scalar);
        let added = self.registers.len()..self.variables.len();
        self.registers.extend(added.map(|index| Register {
            is_pointer: scalar.is_pointer() && index == var.index(),
            is_temporary,
            element_size: 0,
        }));
        var
    }

    pub(crate) fn add_site(&mut self, span: Span) -> Site {
        let number = self.sites.len() as u32;
        let location = Location {
            span,
            inlined_from: None,
        };
        self.sites.push(SiteInfo {
            location,
            path: smallvec::smallvec![number],
            callee: None,
        });
        Site(number)
    }

    pub(crate) fn value_in(&self, register: Var) -> Value {
        if self.registers[register.index()].is_pointer {
            Value::Pointer(Pointer::to(Base::Register(register)))
        } else {
            Value::Number(register.into())
        }
    }

    pub(crate) fn add_block(&mut self) -> BlockId {
        self.push_block(Block::default())
    }

    pub(crate) fn push_block(&mut self, block: Block) -> BlockId {
        self.blocks.push(Arc::new(block));
        self.blocks.len() - 1
    }

    pub(crate) fn block_mut(&mut self, id: BlockId) -> &mut Block {
        Arc::make_mut(&mut self.blocks[id])
    }

    pub(crate) fn add_object(&mut self, object: Object) -> ObjectId {
        self.objects.push(object);
        ObjectId(self.objects.len() as u32 - 1)
    }

    pub fn object(&self, id: ObjectId) -> &Object {
        &self.objects[id.0 as usize]
    }

    /// The variable with static storage that `base` names, if it names one.
    pub fn global_at(&self, base: &Base) -> Option<&Symbol> {
        match base {
            Base::Object(id) if let Storage::Global(symbol) = &self.object(*id).storage => {
                Some(symbol)
            }
            _ => None,
        }
    }

    /// The blocks in weak topological order. A node's number is its block's.
    pub fn order(&self) -> Wto {
        let mut graph = Graph::new(Arc::default());
        for _ in 1..self.blocks.len() {
            graph.add_node();
        }
        for (id, block) in self.blocks.iter().enumerate() {
            for next in block.exit.successors() {
                graph.add_edge(Node::new(id), Node::new(next), Vec::new());
            }
        }
        Wto::new(&graph)
    }
}
