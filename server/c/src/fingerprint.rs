//! A hash of what a function means, computed without parsing its body.

use crate::declarations::{Binding, Tag};
use crate::digests::{add_names, digest};
use crate::{FunctionId, Global, ItemId, Unit};
use loophead_preprocess::{Flags, Symbol, TokenKind, known::SEMICOLON};
use rustc_hash::FxHashSet;
use std::hash::Hash;
use xxhash_rust::xxh3::Xxh3Default;

/// Library functions whose arguments only make the message of a failed assertion.
const ASSERTION_REPORTERS: [&str; 5] = [
    "__assert_fail",
    "__assert_rtn",
    "__assert_func",
    "__assert",
    "_assert",
];

impl Unit {
    /// Returns a hash of the function's tokens and of the declarations that they use. It depends
    /// neither on the function's position nor on the bodies of its callees.
    pub fn fingerprint(&self, function: FunctionId) -> u128 {
        let function = &self.functions()[function.0 as usize];
        let compute = || {
            digest(|hasher| {
                let options = self.options();
                (
                    &function.name,
                    &function.annotations,
                    options.target,
                    options.dialect,
                    self.has_missing_header(),
                    self.invariants_digest(),
                )
                    .hash(hasher);
                self.hash_item(function.item, hasher);
                self.hash_initializers(function.item, hasher);
            })
        };
        // Only a definition's hash is cached in the item, since `int f(void), g(void);` declares
        // two functions in one.
        if function.defined {
            *self
                .item(function.item)
                .caches
                .fingerprint
                .get_or_init(compute)
        } else {
            compute()
        }
    }

    /// Returns a hash of the variable's type, attributes and initialiser.
    pub fn global_fingerprint(&self, global: &Global) -> u128 {
        let own = || digest(|hasher| self.hash_item(global.item, hasher));
        let item = self.digests.initializers.get(global.item, own);
        let options = self.options();
        digest(|hasher| (&global.name, item, options.target, options.dialect).hash(hasher))
    }

    /// An invariant of one variable can bind another, so every function depends on all of them.
    fn invariants_digest(&self) -> u128 {
        let globals = self.globals().iter();
        let annotated = globals.filter(|it| !it.annotations.is_empty());
        let names = annotated.map(|it| Symbol::new(&it.name));
        let compute = || digest(|hasher| self.hash_named(names.collect(), hasher));
        *self.digests.invariants.get_or_init(compute)
    }

    fn hash_item(&self, id: ItemId, hasher: &mut Xxh3Default) {
        self.hash_tokens(id, hasher);
        (self.item(id).pack.current, self.in_main_file(id)).hash(hasher);
        let mut named = Vec::new();
        for name in self.item(id).identifiers() {
            self.hash_declaration(name, id, hasher, &mut named);
        }
        for aside in self.asides_of(id) {
            let position = aside.position - self.placed(id).first_token;
            (aside.kind, position, aside.is_trailing, &aside.quote).hash(hasher);
            for token in aside.tokens.iter() {
                (token.text.stable_hash(), token.flags).hash(hasher);
                named.push(token.text);
            }
        }
        self.hash_named(named, hasher);
    }

    /// Hashes the declarations that annotations name, with their initialisers, and those that these
    /// name in turn.
    fn hash_named(&self, mut named: Vec<Symbol>, hasher: &mut Xxh3Default) {
        let mut seen = FxHashSet::default();
        while let Some(name) = named.pop() {
            if !seen.insert(name) {
                continue;
            }
            self.hash_declaration(name, ItemId::END, hasher, &mut named);
            let global = self.global(name.as_str());
            if let Some(constant) =
                global.filter(|it| it.initializer.is_some() && it.ty.qualifiers.is_const)
            {
                self.hash_tokens(constant.item, hasher);
                named.extend(self.item(constant.item).identifiers());
            }
        }
    }

    fn hash_tokens(&self, id: ItemId, hasher: &mut Xxh3Default) {
        let tokens = self.item(id).tokens();
        let reporters = ASSERTION_REPORTERS.map(Symbol::new);
        let mut in_report = false;
        let mut bytes = Vec::with_capacity(tokens.len() * 9);
        for token in tokens {
            in_report = (in_report || reporters.contains(&token.text)) && token.text != SEMICOLON;
            // The line number in an assertion's message is left out, or every edit above it would
            // change the hash.
            let is_position =
                in_report && token.has(Flags::FROM_LINE) && token.kind == TokenKind::Number;
            bytes.extend(
                if is_position {
                    0
                } else {
                    token.text.stable_hash()
                }
                .to_le_bytes(),
            );
            // Line breaks are hashed because the recovery from syntax errors depends on them.
            bytes.push(
                u8::from(token.has(Flags::LINE_START))
                    | u8::from(token.has(Flags::MACRO_BODY)) << 1,
            );
        }
        bytes.hash(hasher);
        if self.unbalanced.contains(&id) {
            (0..tokens.len()).for_each(|token| {
                self.placed(id)
                    .indentation(token, &self.sources)
                    .hash(hasher)
            });
        }
    }

    fn hash_declaration(
        &self,
        name: Symbol,
        from: ItemId,
        hasher: &mut Xxh3Default,
        named: &mut Vec<Symbol>,
    ) {
        let (binding, tag) = (self.file.name(name, from), self.file.tag(name, from));
        (binding.map(std::mem::discriminant), tag.is_some()).hash(hasher);
        match binding {
            Some(Binding::Enumerator(value, ty)) => (value, ty).hash(hasher),
            Some(Binding::Typedef(ty)) => self.digests.hash_type(ty, hasher, named),
            _ => {}
        }
        if let Some(Tag::Record(ty) | Tag::Enum(ty)) = tag {
            self.digests.hash_type(ty, hasher, named);
        }
        // A function or variable counts even if it is declared further down, since the linker
        // connects the name to it.
        if let Some(function) = self.function(name.as_str()) {
            (
                function.linkage,
                function.defined,
                function.inline,
                &function.attributes,
                self.in_system_header(function.item),
            )
                .hash(hasher);
            self.digests.hash_type(&function.ty, hasher, named);
        }
        if let Some(global) = self.global(name.as_str()) {
            (
                global.linkage,
                global.defined,
                global.thread_local,
                &global.attributes,
                &global.annotations,
            )
                .hash(hasher);
            global
                .annotations
                .iter()
                .for_each(|it| add_names(it, named));
            self.digests.hash_type(&global.ty, hasher, named);
        }
    }

    /// Hashes the initialisers of the variables that the item names, and of those that these name
    /// in turn.
    fn hash_initializers(&self, item: ItemId, hasher: &mut Xxh3Default) {
        let (mut pending, mut seen) = (vec![item], FxHashSet::default());
        while let Some(item) = pending.pop() {
            let globals = self
                .mentions(item)
                .iter()
                .filter_map(|name| self.global(name));
            for global in globals.filter(|it| it.initializer.is_some() && seen.insert(it.item)) {
                let own = || digest(|hasher| self.hash_item(global.item, hasher));
                self.digests.initializers.get(global.item, own).hash(hasher);
                pending.push(global.item);
            }
        }
    }
}
