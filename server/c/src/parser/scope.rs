//! Names declared inside the item being read, in front of those of the file.

use super::Parser;
use crate::declarations::{Binding, Tag};
use crate::{Local, LocalId, Span, Type};
use loophead_preprocess::Symbol;
use rustc_hash::FxHashMap;

/// One name space. Each entry has the depth of its scope and the index of the entry it hides.
pub(super) struct Table<T> {
    innermost: FxHashMap<Symbol, usize>,
    entries: Vec<(Symbol, T, usize, Option<usize>)>,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self {
            innermost: FxHashMap::default(),
            entries: Vec::new(),
        }
    }
}

impl<T> Table<T> {
    pub fn get(&self, name: Symbol) -> Option<(&T, usize)> {
        let (_, value, depth, _) = &self.entries[*self.innermost.get(&name)?];
        Some((value, *depth))
    }

    pub fn insert(&mut self, name: Symbol, value: T, depth: usize) {
        let hidden = self.innermost.insert(name, self.entries.len());
        self.entries.push((name, value, depth, hidden));
    }

    fn leave(&mut self, depth: usize, mut on_exit: impl FnMut(T)) {
        while let Some((name, value, _, hidden)) = self.entries.pop_if(|entry| entry.2 >= depth) {
            match hidden {
                Some(index) => self.innermost.insert(name, index),
                None => self.innermost.remove(&name),
            };
            on_exit(value);
        }
    }

    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.entries.iter().map(|(_, value, ..)| value)
    }

    pub fn into_entries(self) -> impl Iterator<Item = (Symbol, T)> {
        self.entries
            .into_iter()
            .map(|(name, value, ..)| (name, value))
    }
}

#[derive(Default)]
pub(super) struct Scopes {
    /// Zero at file scope.
    pub depth: usize,
    pub names: Table<Binding>,
    pub tags: Table<Tag>,
    /// Those declared by `__label__`.
    pub labels: Table<crate::LabelId>,
}

impl Parser<'_> {
    pub(super) fn lookup(&self, name: Symbol) -> Option<&Binding> {
        match self.scopes.names.get(name) {
            Some((binding, _)) => Some(binding),
            None => self.context.file.name(name, self.context.item),
        }
    }

    /// With the depth of the scope that declares it.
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
                self.locals[local.0 as usize].scope.end = self.at as u32;
            }
        });
        self.scopes.tags.leave(depth, drop);
        self.scopes.labels.leave(depth, drop);
        self.scopes.depth -= 1;
        result
    }

    pub(super) fn add_local(&mut self, name: Option<Symbol>, ty: Type, span: Span) -> LocalId {
        let local = LocalId(self.locals.len() as u32);
        self.locals.push(Local {
            name: name.map(|name| name.as_str().into()),
            ty,
            span,
            scope: span,
            array_parameter: None,
            cleanup: None,
            addressed_by_broken_code: false,
        });
        if let Some(name) = name {
            self.bind(name, Binding::Local(local));
        }
        local
    }

    pub(super) fn local_mut(&mut self, local: LocalId) -> &mut Local {
        &mut self.locals[local.0 as usize]
    }
}
