//! The instructions of a block, and the exits that end it.

use std::sync::Arc;

use loophead_c::Field;
use loophead_contracts::stated::FunctionContract;
use loophead_ir::{CheckRole, Comparison, Cond, Expr, Site, Unknown, Var};
use smallvec::{SmallVec, smallvec};

use super::{Boundary, Doubt, Mark, ObjectId, Touch};
use crate::{AliasClass, Callee, Constants, Declared, Member, Operation, Scalar, Symbol};

pub type BlockId = usize;

/// An instruction and its place in the source. Only `Escape` and `LoopPoint` have none.
pub type Sited = (Instruction, Option<Site>);

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Block {
    pub instructions: Vec<Sited>,
    pub exit: Exit,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Base {
    Null,
    Register(Var),
    Object(ObjectId),
    Function(Symbol),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Pointer {
    pub base: Base,
    /// In bytes.
    pub offset: Expr,
}

impl Pointer {
    pub fn to(base: Base) -> Pointer {
        Pointer {
            base,
            offset: Expr::ZERO,
        }
    }

    pub fn as_function(&self) -> Option<&Symbol> {
        match &self.base {
            Base::Function(symbol) => Some(symbol),
            _ => None,
        }
    }

    pub(crate) fn plus(self, bytes: Expr) -> Pointer {
        Pointer {
            base: self.base,
            offset: self.offset + bytes,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Number(Expr),
    Pointer(Pointer),
}

/// Memory that is read or written.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub pointer: Pointer,
    pub class: AliasClass,
    /// If the offset varies, as in `s.name[i]`: the bytes, counted from the base, that it stays
    /// within.
    pub extent: Option<(i128, i128)>,
    /// `extent` is that of the field in `class`, as for `s.name[i]` but not for `all[i].name[0]`.
    pub is_extent_of_field: bool,
    pub is_volatile: bool,
    /// It is stated to be outside input.
    pub is_input: bool,
    /// An invariant states how much the pointer here points at, so C's custom says nothing of it.
    pub is_counted: bool,
    pub selection: Option<Arc<super::Selection>>,
    /// Where a pointer is stored: what it must point at.
    pub pointee: Option<Pointee>,
}

/// The object that a pointer's type calls for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Pointee {
    /// The least that it holds. That is `element_size`, but for a last field such as `name[1]`.
    pub bytes: i128,
    pub element_size: i128,
    pub is_scalar: bool,
}

impl Place {
    /// Memory at a constant offset, which the source does not name.
    pub(crate) fn unnamed(pointer: Pointer, class: AliasClass) -> Place {
        Place {
            pointer,
            class,
            extent: None,
            is_extent_of_field: false,
            is_volatile: false,
            is_input: false,
            is_counted: false,
            selection: None,
            pointee: None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Instruction {
    Assign(Var, Value),
    /// The register takes any value. A pointer register then points into an object from outside.
    Forget(Var, Unknown),
    Uninitialised(Var),
    /// Gives a pointer to an array that is a field, as `p = s->name` does. Accesses through it are
    /// checked against that array and not the whole structure.
    Confine(Var, Box<FieldArray>),
    /// Undoes `Confine`, as `container_of` does. With a member, it applies only to a pointer into
    /// that field.
    Release(Var, Pointer, Option<Member>),
    /// Converts a pointer to elements of this many bytes to one to a larger type.
    Cast(Var, Pointer, i128),
    /// The first pointer minus the second, in bytes.
    Difference(Var, Box<(Pointer, Pointer)>),
    /// The pointer is used in a way that is not tracked, as in `(long)p`, so its object escapes.
    Escape(Pointer),

    /// A local object begins its life, with this content or else uninitialised.
    Declare(ObjectId, Option<Arc<Constants>>),
    /// A new structure's pointer fields, at these offsets, are not set.
    Unset(Pointer, Box<[i128]>),
    /// The same for a `void *` that becomes a pointer to a structure of this many bytes, if it leads
    /// to a block for one such that nothing has written to.
    UnsetIfBlank(Pointer, Box<[i128]>, i128),
    /// A structure is passed or returned by value, so its pointer fields must be set.
    CheckSet(ObjectId),
    /// A function that returns a pointer is about to end without giving one.
    NoResult,
    /// A local object's scope is left.
    End(ObjectId),
    Load(Box<Load>),
    Store(Box<Place>, Value, Scalar),
    /// Writes this many bytes, if known: a copy of those at the pointer, or else anything.
    Overwrite(Box<Place>, Option<i128>, Option<Pointer>),

    CheckIndex(Box<IndexCheck>),
    CheckPointer(Box<PointerCheck>),
    CheckDivisor {
        divisor: Expr,
        is_float: bool,
    },
    /// One of the two outcomes of an assertion.
    Assert {
        holds: bool,
        role: CheckRole,
    },
    Assume(Cond),
    /// At least this many bytes follow the pointer.
    AssumeRoom(Pointer, Expr),
    Boundary(Box<Boundary>),
    Touch(Box<Touch>),
    /// It is replaced before the function is lowered.
    Mark(Box<Mark>),
    Doubt(Doubt),

    Call(Box<Call>),
    /// A call of the same expression may come before or after this point.
    MayRun(Box<UnorderedCall>),
    /// Code that is not understood runs.
    Opaque,
    /// `setjmp` returns again, after any of the function's code has run.
    Resume,

    /// Marks a value for hovers.
    Show {
        value: Value,
        is_float: bool,
        element_size: i128,
    },
    LoopPoint(usize, LoopPoint),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Load {
    pub register: Var,
    pub scalar: Scalar,
    /// For a pointer, the size of what it points to.
    pub element_size: i128,
    /// For a pointer, the field that it is read from.
    pub field: Option<Arc<Field>>,
    pub place: Place,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum LoopPoint {
    Head,
    Body,
    Exit,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FieldArray {
    pub start: Pointer,
    pub bytes: i128,
    pub element_size: i128,
    pub member: Option<Member>,
    pub name: Option<Arc<str>>,
    /// It is the last field of a structure reached through a pointer, so its allocation may make it
    /// longer than it is declared.
    pub is_trailing: bool,
    pub is_in_union: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct IndexCheck {
    pub index: Expr,
    pub length: Expr,
    pub name: Option<Arc<str>>,
    pub declared: Option<Declared>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PointerCheck {
    pub pointer: Pointer,
    pub bytes: Expr,
    pub operation: Operation,
    /// The size of the pointer's own element, or `None` where it is not a constant.
    pub element_size: Option<i128>,
    /// How far into that element the access starts, if that is constant.
    pub inside: Option<i128>,
    /// The access is to the element that the base points at, as in `*p`, `p->field` and `p[0]`.
    pub is_first_element: bool,
    /// Set if the access is to an array field whose declared length is no bound, such as a flexible
    /// array member.
    pub trailing: Option<FieldArray>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Call {
    pub callee: Pointer,
    /// For a call through a pointer: where that is read from.
    pub pointer: Option<Callee>,
    pub declarer: Declarer,
    pub arguments: Vec<Argument>,
    /// How many of them come before a `...`.
    pub named_arguments: usize,
    pub result: Option<(Var, Scalar)>,
    /// The structure that it returns, if `contract` speaks of that.
    pub record: Option<ObjectId>,
    /// What the declarations in sight state.
    pub contract: Option<Arc<FunctionContract>>,
    /// Its effects may come before or after those of another call, as in `f() + g()`.
    pub is_unordered: bool,
    /// An operand that follows it in the MIR may really run first, as `g(i)` may in `f(i) + g(i)`.
    /// That operand must not rely on this call having returned.
    pub is_overtaken: bool,
    /// It does not return, and is no `longjmp`.
    pub ends_program: bool,
    /// The callee's inlined body follows, and has the call's effects and result.
    pub is_inlined: bool,
}

/// Where the function that a call names is declared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Declarer {
    /// In a header of the C library.
    Library,
    /// In the program's text, or in another library's header.
    Program,
    /// The file defines it.
    Definition,
    /// It is built in, or declared implicitly or in a block, or the call names no function.
    Nobody,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Argument {
    /// `None` for what is not a scalar.
    pub value: Option<(Value, Scalar)>,
    /// What a pointer pointed to before it was converted, as to `void *`, if that is a scalar.
    pub pointee: Option<(Scalar, AliasClass)>,
    pub element_size: Option<i128>,
    /// The field whose address it is, as in `lock(&s->mutex)`.
    pub member: Option<Member>,
    /// How the source names that field.
    pub member_name: Option<Arc<str>>,
    /// The size of what a pointer points to once it is converted to its parameter's type.
    pub expected_size: Option<i128>,
    pub points_to_const: bool,
    /// It points to a `FILE`, or to a structure that the program cannot see into.
    pub is_handle: bool,
    /// It is written as `p` or `&p->field`, with no subscript and no arithmetic.
    pub is_first_element: bool,
    /// What an unseen function would take it to point at, by C's custom.
    pub expected: Option<Pointee>,
    /// For a structure, the copy that is passed.
    pub record: Option<ObjectId>,
    pub site: Site,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct UnorderedCall {
    /// `None` for a call through a pointer.
    pub callee: Option<Symbol>,
    pub takes_pointers: bool,
    /// The expression may hand out a pointer before the call runs, so that a local escapes.
    pub beside_pointers: bool,
    /// The rest of the expression writes memory, which the callee may read before or after.
    pub beside_writes: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Test {
    Numbers(Cond),
    Pointers(Comparison, Pointer, Pointer),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Exit {
    /// Execution ends here.
    #[default]
    Stop,
    Jump(BlockId),
    /// Goes to the first block if the test holds, and else to the second.
    Branch(Test, [BlockId; 2], Site),
    /// Each edge is taken where its condition holds, and together they cover all cases.
    Switch(Vec<(Cond, BlockId)>, Site),
    /// Goes to any of these blocks, as a computed `goto` does.
    Any(Vec<BlockId>),
    Return(Option<Value>, Site),
}

impl Instruction {
    /// A call that names its function.
    pub fn as_direct_call(&self) -> Option<(&Symbol, &Call)> {
        match self {
            Instruction::Call(call) => Some((call.callee.as_function()?, call)),
            _ => None,
        }
    }
}

impl Exit {
    pub(crate) fn successors(&self) -> SmallVec<[BlockId; 2]> {
        match self {
            Exit::Stop | Exit::Return(..) => SmallVec::new(),
            Exit::Jump(next) => smallvec![*next],
            Exit::Branch(_, targets, _) => (*targets).into(),
            Exit::Switch(cases, _) => cases.iter().map(|case| case.1).collect(),
            Exit::Any(targets) => targets[..].into(),
        }
    }
}
