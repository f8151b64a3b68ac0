//! Puts annotations into the contract language. docs/annotations.md has the table.

pub(crate) mod acsl;
pub(crate) mod attributes;
pub(crate) mod sal;
pub(crate) mod text;

use crate::Type;
use loophead_preprocess::Token;

/// The parameter, result, field or variable on which an annotation stands.
#[derive(Clone, Copy)]
pub(crate) struct Subject<'a> {
    pub name: &'a str,
    pub ty: &'a Type,
    pub role: Role,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Parameter,
    Result,
    /// A field or a variable.
    Data,
}

impl Subject<'_> {
    fn is_buffer(&self) -> bool {
        self.ty.is_pointer() || self.ty.as_array().is_some() || self.ty.is_unknown()
    }

    /// The condition that it holds `size` elements or bytes. What `void *` leads to is bytes.
    fn holds(&self, size: &[Token], in_bytes: bool) -> Option<String> {
        let in_bytes = in_bytes || self.ty.pointee().is_some_and(Type::is_void);
        let measure = if in_bytes { "bytes" } else { "count" };
        let (name, size) = (self.name, text::compared(size));
        self.is_buffer()
            .then(|| format!("{measure}({name}) >= {size}"))
    }

    fn is_string(&self) -> Option<String> {
        let element = self.ty.pointee().or(self.ty.as_array().map(|it| it.0))?;
        (element.is_integer() || element.is_unknown()).then(|| format!("string({})", self.name))
    }

    fn ends_at(&self, end: &[Token]) -> Option<String> {
        self.is_buffer()
            .then(|| format!("{} <= {}", self.name, text::compared(end)))
    }

    /// The clause that states the condition wherever the subject's role demands it.
    fn clause(&self, condition: &str, may_be_null: bool) -> String {
        let keyword = match self.role {
            Role::Parameter => "requires",
            Role::Result => "ensures",
            Role::Data => "invariant",
        };
        match may_be_null && self.ty.as_array().is_none() {
            true if condition.contains("&&") => {
                format!("{keyword} {} == 0 || ({condition})", self.name)
            }
            true => format!("{keyword} {} == 0 || {condition}", self.name),
            false => format!("{keyword} {condition}"),
        }
    }
}
