//! What the source's names mean away from the place where they were written.

use std::sync::Arc;

use loophead_c::Type;

use super::Mir;
use crate::Symbol;

/// The part of an lvalue after the last pointer that it follows: `@->len` for `a->b->len`. If it
/// follows none, it starts at a global. It names the same scalar after any name for that pointer.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Selection {
    /// Such as `@->len` or `limits.most`.
    pub text: Box<str>,
    pub offset: i128,
    /// What the pointer points to.
    pub within: Option<Type>,
    /// What the scalar points to, if it is a pointer too.
    pub pointee: Option<Type>,
}

impl Selection {
    /// Stands for the pointer in `text`.
    pub(crate) const POINTER: &str = "@";

    /// Whether it means the same after a pointer to `pointee`. After a `void *`, only a field does,
    /// since the field's name implies the cast.
    pub fn fits(&self, pointee: &Type) -> bool {
        let is_field = self.text.contains("->");
        let is_fitting = |it: &Type| it.kind() == pointee.kind() || (pointee.is_void() && is_field);
        self.within.as_ref().is_some_and(is_fitting)
    }

    pub fn after(&self, pointer: &str) -> Arc<str> {
        let pointer = match pointer.starts_with('*') && !self.text.ends_with(Selection::POINTER) {
            true => &format!("({pointer})"),
            false => pointer,
        };
        self.text.replace(Selection::POINTER, pointer).into()
    }
}

/// A name that a function declares, perhaps several times.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct LocalName {
    pub name: Arc<str>,
    /// One declaration may hide another, or be taken for a global.
    pub is_ambiguous: bool,
}

impl Mir {
    /// Whether no declaration in the function hides the variable that `text` starts with.
    /// That variable is `global`, or else a parameter or an automatic one.
    pub fn is_unambiguous(&self, text: &str, global: Option<&Symbol>) -> bool {
        let mut words = text.split(['*', '(', ')', '.', '[', '-']);
        let variable = words.find(|word| !word.is_empty()).unwrap_or(text);
        let found = self
            .local_names
            .binary_search_by(|it| (*it.name).cmp(variable));
        match global.map(|symbol| symbol.name.split_once("::")) {
            Some(None) => found.is_err(),
            Some(Some((function, _))) if *function != *self.symbol.name => false,
            _ => found.is_ok_and(|index| !self.local_names[index].is_ambiguous),
        }
    }
}
