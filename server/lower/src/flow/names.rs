//! What the source's names mean away from the place where they were written.

use std::sync::Arc;

use super::Flow;
use crate::Symbol;

/// How an lvalue goes on from the last pointer that it follows, or from a global if it follows none.
/// Whatever that pointer is called elsewhere, this names the same scalar there.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Selection {
    /// Such as `@->len` or `limits.most`.
    pub text: Box<str>,
    pub offset: i128,
    /// The size of what the pointer points to.
    pub element_size: Option<i128>,
}

impl Selection {
    /// Stands for the pointer in `text`.
    pub const POINTER: &str = "@";

    pub fn after(&self, pointer: &str) -> Arc<str> {
        let pointer = match pointer.starts_with('*') && !self.text.ends_with(Selection::POINTER) {
            true => &format!("({pointer})"),
            false => pointer,
        };
        self.text.replace(Selection::POINTER, pointer).into()
    }
}

/// The name of some of a function's own variables.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct LocalName {
    pub name: Arc<str>,
    /// One of them hides another.
    pub is_nested: bool,
}

impl Flow {
    /// Whether no declaration in the function hides the variable that `text` starts with.
    /// That variable is `global`, or else a parameter or an automatic one.
    pub(crate) fn is_unambiguous(&self, text: &str, global: Option<&Symbol>) -> bool {
        let mut words = text.split(['*', '(', ')', '.', '[', '-']);
        let variable = words.find(|word| !word.is_empty()).unwrap_or(text);
        let found = self
            .local_names
            .binary_search_by(|it| (*it.name).cmp(variable));
        match global.map(|symbol| symbol.name.split_once("::")) {
            Some(None) => found.is_err(),
            Some(Some((function, _))) if *function != *self.symbol.name => false,
            _ => found.is_ok_and(|index| !self.local_names[index].is_nested),
        }
    }
}
