//! The names declared inside the item being read, which hide those of the file's scope.

use super::Parser;
use crate::declarations::{Binding, Tag};
use crate::name_space::NameSpace;
use crate::{Local, LocalId, Span, Type};
use loophead_preprocess::Symbol;

#[derive(Default)]
pub(crate) struct Scopes {
    /// How many scopes are open. It is zero at file scope.
    pub depth: usize,
    pub names: NameSpace<Binding, usize>,
    pub tags: NameSpace<Tag, usize>,
    /// The labels that GNU C's `__label__` declares.
    pub labels: NameSpace<crate::LabelId, usize>,
    /// Every local so far, also those whose scope has ended. A `LocalId` is an index into it.
    pub locals: Vec<Local>,
}

impl Parser<'_> {
    pub(super) fn lookup(&self, name: Symbol) -> Option<&Binding> {
        match self.scopes.names.get(name) {
            Some((binding, _)) => Some(binding),
            None => self.context.file.name(name, self.context.item),
        }
    }

    /// Returns the tag, and the depth of the scope that declares it.
    pub(super) fn lookup_tag(&self, name: Symbol) -> Option<(&Tag, usize)> {
        self.scopes
            .tags
            .get(name)
            .or_else(|| Some((self.context.file.tag(name, self.context.item)?, 0)))
    }

    pub(super) fn bind(&mut self, name: Symbol, binding: Binding) {
        let is_own_variable = match &binding {
            Binding::Local(_) => true,
            Binding::Global(symbol, _) => **symbol != *name.as_str(),
            Binding::Typedef(_) | Binding::Enumerator(..) | Binding::Function(..) => false,
        };
        if let Some(function) = &mut self.function
            && !is_own_variable
        {
            function.other_names.push(name.as_str().into());
        }
        self.scopes.names.insert(name, binding, self.scopes.depth);
    }

    pub(super) fn bind_tag(&mut self, name: Symbol, tag: Tag) {
        self.scopes.tags.insert(name, tag, self.scopes.depth);
    }

    pub(super) fn scoped<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        self.scopes.depth += 1;
        let result = read(self);
        let depth = self.scopes.depth;
        self.scopes.names.leave(depth, |binding| {
            if let Binding::Local(local) = binding {
                self.scopes.locals[local.0 as usize].scope.end = self.at as u32;
            }
        });
        self.scopes.tags.leave(depth, drop);
        self.scopes.labels.leave(depth, drop);
        self.scopes.depth -= 1;
        result
    }

    pub(super) fn add_local(&mut self, name: Option<Symbol>, ty: Type, span: Span) -> LocalId {
        let local = LocalId(self.scopes.locals.len() as u32);
        self.scopes.locals.push(Local {
            name: name.map(|name| name.as_str().into()),
            ty,
            span,
            scope: span,
            cleanup: None,
            addressed_by_broken_code: false,
        });
        if let Some(name) = name {
            self.bind(name, Binding::Local(local));
        }
        local
    }

    pub(super) fn local_mut(&mut self, local: LocalId) -> &mut Local {
        &mut self.scopes.locals[local.0 as usize]
    }
}
