//! What a block does.

use std::sync::Arc;

use loophead_ir::{CheckRole, Comparison, Cond, Expr, Site, Unknown, Var};

use super::ObjectId;
use crate::{AliasClass, Constants, Declared, Member, Operation, Scalar, Symbol};

pub type BlockId = usize;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Block {
    pub instructions: Vec<Instruction>,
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

    pub fn plus(self, bytes: Expr) -> Pointer {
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
    /// Where the offset varies: the bytes, counted from the base, that it stays within.
    pub extent: Option<(i128, i128)>,
    /// `extent` is that of the field in `class`, and not of an array of structures around it.
    pub is_extent_of_field: bool,
    pub is_volatile: bool,
    pub selection: Option<Arc<super::Selection>>,
}

impl Place {
    /// Memory at a constant offset, which the source does not name.
    pub fn unnamed(pointer: Pointer, class: AliasClass) -> Place {
        Place {
            pointer,
            class,
            extent: None,
            is_extent_of_field: false,
            is_volatile: false,
            selection: None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Instruction {
    Assign(Var, Value, Site),
    /// A pointer register then points into an object from outside.
    Forget(Var, Unknown, Site),
    Uninitialised(Var, Site),
    /// A pointer that may only move within an array that is a field.
    Confine(Var, Box<FieldArray>, Site),
    /// Undoes `Confine`, as `container_of` does; with a member, only for that field.
    Release(Var, Pointer, Option<Member>, Site),
    /// In bytes.
    Difference(Var, Box<(Pointer, Pointer)>, Site),
    /// The pointer goes where it is not followed.
    Escape(Pointer),

    /// A local object begins its life.
    Declare(ObjectId, Option<Arc<Constants>>, Site),
    Load {
        register: Var,
        scalar: Scalar,
        element_size: i128,
        place: Box<Place>,
        site: Site,
    },
    Store {
        value: Value,
        scalar: Scalar,
        place: Box<Place>,
        site: Site,
    },
    /// Writes this many bytes, if known: a copy of the source, or else anything.
    Overwrite {
        place: Box<Place>,
        bytes: Option<i128>,
        source: Option<Pointer>,
        site: Site,
    },

    CheckIndex(Box<IndexCheck>),
    CheckPointer(Box<PointerCheck>),
    CheckDivisor {
        divisor: Expr,
        is_float: bool,
        site: Site,
    },
    /// One of the outcomes of an assertion.
    Assert {
        holds: bool,
        role: CheckRole,
        site: Site,
    },
    Assume(Cond, Site),
    /// At least this many bytes follow the pointer.
    AssumeRoom(Pointer, Expr, Site),

    Call(Box<Call>),
    /// A call of the same expression may come before or after this point.
    MayRun(Box<UnorderedCall>),
    /// Code that is not understood runs.
    Opaque(Site),
    /// `setjmp` returns again, after any of the function's code has run.
    Resume(Site),

    /// Marks a value for hovers.
    Show {
        value: Value,
        is_float: bool,
        element_size: i128,
        site: Site,
    },
    LoopPoint(usize, LoopPoint),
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
    /// It ends a structure reached through a pointer, so more room may follow it.
    pub is_trailing: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct IndexCheck {
    pub index: Expr,
    pub length: Expr,
    pub name: Option<Arc<str>>,
    pub declared: Option<Declared>,
    pub site: Site,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PointerCheck {
    pub pointer: Pointer,
    pub bytes: Expr,
    pub operation: Operation,
    /// The size of the pointer's own element, or `None` where it is not a constant.
    pub element_size: Option<i128>,
    /// The access is to the element that the base points at.
    pub is_first_element: bool,
    /// The access is to this array.
    pub trailing: Option<FieldArray>,
    pub site: Site,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Call {
    pub callee: Pointer,
    pub arguments: Vec<Argument>,
    pub result: Option<(Var, Scalar)>,
    /// Its effects may come before or after those of another call in the same expression.
    pub is_unordered: bool,
    /// An operand that is built after it may have run before it, and so even if it does not return.
    pub is_overtaken: bool,
    /// The callee's body follows, and does the work.
    pub is_inlined: bool,
    pub site: Site,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Argument {
    /// `None` for what is not a scalar.
    pub value: Option<(Value, Scalar)>,
    /// The type that a pointer pointed to before it was converted.
    pub pointee: Option<(Scalar, AliasClass)>,
    pub element_size: Option<i128>,
    /// The field whose address it is.
    pub member: Option<Member>,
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
    pub site: Site,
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
    Branch {
        test: Test,
        then: BlockId,
        otherwise: BlockId,
        site: Site,
    },
    /// Each way is taken where its condition holds, and together they cover all cases.
    Switch(Vec<(Cond, BlockId)>, Site),
    /// Any of these, for reasons that are not modelled.
    Any(Vec<BlockId>),
    Return(Option<Value>, Site),
}

impl Instruction {
    /// A call that names its function.
    pub fn as_direct_call(&self) -> Option<(&Symbol, &Call)> {
        let Instruction::Call(call) = self else {
            return None;
        };
        match &call.callee.base {
            Base::Function(callee) => Some((callee, call)),
            _ => None,
        }
    }
}

impl Exit {
    pub fn successors(&self) -> Vec<BlockId> {
        match self {
            Exit::Stop | Exit::Return(..) => Vec::new(),
            Exit::Jump(next) => vec![*next],
            Exit::Branch {
                then, otherwise, ..
            } => vec![*then, *otherwise],
            Exit::Switch(ways, _) => ways.iter().map(|way| way.1).collect(),
            Exit::Any(ways) => ways.clone(),
        }
    }
}
