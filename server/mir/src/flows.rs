//! Where function pointers go, and where returned pointers come from, by the syntax alone.

use std::collections::BTreeSet;

use loophead_c::Name;
use loophead_contracts::Product;
use serde::{Deserialize, Serialize};

use crate::{Member, Symbol};

/// A function, or a place that holds a pointer to one. An array's elements are one place.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Callee {
    Function(Symbol),
    Variable(Symbol),
    /// In every object of its structure type.
    Field(Member),
    Parameter(Symbol, u32),
    Local(Symbol, u32),
    Result(Symbol),
    /// Any other place.
    Memory,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Flows {
    /// The second is stored in the first.
    pub copies: BTreeSet<(Callee, Callee)>,
    /// The functions whose address is taken, each with how many parameters it has, if that is fixed.
    pub arities: BTreeSet<(Symbol, Option<usize>)>,
    pub calls: BTreeSet<PointerCall>,
    /// The `cleanup` functions of its variables, whose calls the compiler writes.
    pub cleanups: BTreeSet<Symbol>,
    /// The function itself, if it casts or indexes a pointer parameter, and so may well require something of it.
    pub demanding: Option<Symbol>,
    /// The functions whose results are read as strings.
    pub strings: BTreeSet<Symbol>,
    /// What is called as in `struct node *n = take(sizeof *n)`, each with the place of that argument.
    pub sized: BTreeSet<(Callee, u32)>,
    /// In a function that returns a buffer: the functions whose results it fills.
    pub buffers: BTreeSet<Symbol>,
    /// For a function that returns a buffer.
    pub returns: Option<Box<Returns>>,
}

/// A call through a pointer.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct PointerCall {
    pub pointer: Callee,
    pub arity: usize,
    /// For a call that gives a `void *`: the pointer, described as a function.
    pub hook: Option<Signature>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Signature {
    pub name: Symbol,
    pub parameters: Vec<Name>,
    /// The size that its names suggest, as those of `void *pool_alloc(size_t size)` do.
    pub named_size: Option<Product>,
}

/// The sources of the pointers that a function returns.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Returns {
    pub signature: Signature,
    pub buffer: Buffer,
    /// Its declarations state something of the result.
    pub is_stated: bool,
    /// Calls, each with what its arguments are at least.
    pub calls: Vec<(Callee, Vec<Option<Product>>)>,
    pub others: BTreeSet<Source>,
}

/// What a result points at.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Buffer {
    Void,
    Characters,
    Scalars,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Source {
    Parameter,
    /// An array, a literal, or the address of something.
    Object,
    /// Another source, moved by a constant, as past a header.
    Step,
    /// Another source, moved by any amount.
    Offset,
    /// A pointer in memory, or anything else.
    Unknown,
}
