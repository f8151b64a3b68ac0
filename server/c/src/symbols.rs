//! What a file declares outside its functions' bodies.

use crate::limits::Reason;
use crate::{Annotations, FunctionId, Initializer, ItemId, Name, Span, Type};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Linkage {
    External,
    /// `static`, at file scope or in a function.
    Internal,
}

/// The attributes of all of a name's declarations together.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Attributes {
    pub noreturn: bool,
    pub returns_twice: bool,
    pub pure: bool,
    /// `__attribute__((const))`.
    pub constant: bool,
    pub weak: bool,
    pub used: bool,
    pub section: bool,
    /// `constructor` or `destructor`.
    pub constructor: bool,
    /// The function is an interrupt handler, or has an unknown keyword such as `__irq` that
    /// suggests so.
    pub interrupt: bool,
    /// The symbol for which this one is an alias.
    pub alias: Option<Name>,
    /// `__asm__("name")` after the declarator.
    pub assembler_name: Option<Name>,
}

/// A variable with static or thread storage.
#[derive(Debug)]
pub struct Global {
    pub name: Name,
    /// The most complete type among its declarations.
    pub ty: Type,
    pub linkage: Linkage,
    /// This unit defines it, perhaps tentatively (C11 6.9.2). If it then has no initialiser, it
    /// starts as zero.
    pub defined: bool,
    pub thread_local: bool,
    /// Its spans are relative to `item`.
    pub initializer: Option<Initializer>,
    pub attributes: Attributes,
    /// Those of all its declarations in the unit, without repeats.
    pub annotations: Annotations,
    /// The definition, or else the first declaration.
    pub item: ItemId,
    /// The name within `item`.
    pub span: Span,
}

impl Global {
    /// The name as written: `count` for the static local `f::count`.
    pub fn source_name(&self) -> &str {
        let name = self.name.rsplit("::").next().unwrap_or(&self.name);
        name.split('#').next().unwrap_or(name)
    }
}

#[derive(Debug)]
pub struct Function {
    pub id: FunctionId,
    pub name: Name,
    /// A function type.
    pub ty: Type,
    pub linkage: Linkage,
    pub inline: bool,
    /// The function has a body in this unit.
    pub defined: bool,
    pub attributes: Attributes,
    /// Those of all its declarations in the unit, without repeats.
    pub annotations: Annotations,
    /// The definition, or else the first declaration.
    pub item: ItemId,
    /// The name within `item`.
    pub span: Span,
}

/// A top-level item that was not understood. It may do anything with the names that
/// `Unit::mentions` gives for it.
#[derive(Debug)]
pub struct BrokenItem {
    pub item: ItemId,
    pub reason: Reason,
}
