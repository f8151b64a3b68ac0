//! A hash of what a function means, computed without parsing its body.

use crate::parser::{Binding, Tag};
use crate::{FunctionId, Global, ItemId, Record, Type, TypeKind, Unit};
use loophead_preprocess::{Flags, Symbol, TokenKind, known::SEMICOLON};
use rustc_hash::{FxHashMap, FxHashSet};
use std::hash::Hash;
use std::sync::{Arc, Mutex, PoisonError};
use xxhash_rust::xxh3::Xxh3Default;

/// Library functions whose arguments only make the message of a failed assertion.
const ASSERTION_REPORTERS: [&str; 5] = [
    "__assert_fail",
    "__assert_rtn",
    "__assert_func",
    "__assert",
    "_assert",
];

/// Hashes of file-scope declarations, which stay valid through edits inside functions.
#[derive(Default)]
pub(crate) struct Digests {
    /// By the record's address: its own definition.
    records: Memo<usize>,
    /// By the record's address: its definition and those of all records that it leads to.
    closures: Memo<usize>,
    /// An item with an initialiser: its tokens and the declarations that they name.
    initializers: Memo<ItemId>,
}

struct Memo<K>(Mutex<FxHashMap<K, u128>>);

impl<K> Default for Memo<K> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Hash + Eq> Memo<K> {
    fn get(&self, key: K, compute: impl FnOnce() -> u128) -> u128 {
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = lock().get(&key).copied();
        known.unwrap_or_else(|| {
            let digest = compute();
            *lock().entry(key).or_insert(digest)
        })
    }
}

fn digest(feed: impl FnOnce(&mut Xxh3Default)) -> u128 {
    let mut hasher = Xxh3Default::new();
    feed(&mut hasher);
    hasher.digest128()
}

fn records_in(ty: &Type, found: &mut Vec<Arc<Record>>) {
    match ty.kind() {
        TypeKind::Record(record) => found.push(record.clone()),
        TypeKind::Pointer(inner) | TypeKind::Array(inner, _) => records_in(inner, found),
        TypeKind::Function(function) => {
            records_in(&function.result, found);
            function
                .parameters
                .iter()
                .for_each(|parameter| records_in(&parameter.ty, found));
        }
        _ => {}
    }
}

fn address(record: &Arc<Record>) -> usize {
    Arc::as_ptr(record).addr()
}

impl Digests {
    fn hash_type(&self, ty: &Type, hasher: &mut Xxh3Default) {
        ty.hash(hasher);
        let mut records = Vec::new();
        records_in(ty, &mut records);
        for record in records {
            self.closures
                .get(address(&record), || self.closure(record))
                .hash(hasher);
        }
    }

    fn closure(&self, record: Arc<Record>) -> u128 {
        let (mut pending, mut seen) = (vec![record], FxHashSet::default());
        digest(|hasher| {
            while let Some(record) = pending.pop() {
                let Some(definition) = seen
                    .insert(address(&record))
                    .then(|| record.definition())
                    .flatten()
                else {
                    continue;
                };
                let own = || {
                    digest(|it| {
                        (
                            record.size(),
                            record.alignment(),
                            definition.in_main_file,
                            &definition.fields,
                        )
                            .hash(it)
                    })
                };
                self.records.get(address(&record), own).hash(hasher);
                definition
                    .fields
                    .iter()
                    .for_each(|field| records_in(&field.ty, &mut pending));
            }
        })
    }
}

impl Unit {
    /// Changes with the function's tokens and the declarations they use, not with its position.
    /// The bodies of the functions that it calls are not covered.
    pub fn fingerprint(&self, function: FunctionId) -> u128 {
        let function = &self.functions()[function.0 as usize];
        let compute = || {
            digest(|hasher| {
                let options = self.options();
                (
                    &function.name,
                    options.target,
                    options.dialect,
                    self.has_missing_header(),
                )
                    .hash(hasher);
                self.hash_item(function.item, hasher);
                self.hash_initializers(function.item, hasher);
            })
        };
        // A declaration may share its item with others.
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

    /// Changes with the variable's type, attributes and initialiser.
    pub fn global_fingerprint(&self, global: &Global) -> u128 {
        let own = || digest(|hasher| self.hash_item(global.item, hasher));
        let item = self.digests.initializers.get(global.item, own);
        let options = self.options();
        digest(|hasher| (&global.name, item, options.target, options.dialect).hash(hasher))
    }

    fn hash_item(&self, id: ItemId, hasher: &mut Xxh3Default) {
        self.hash_tokens(id, hasher);
        (self.item(id).pack.current, self.in_main_file(id)).hash(hasher);
        for name in self.item(id).identifiers() {
            self.hash_declaration(name, id, hasher);
        }
    }

    fn hash_tokens(&self, id: ItemId, hasher: &mut Xxh3Default) {
        let tokens = self.item(id).tokens();
        let reporters = ASSERTION_REPORTERS.map(Symbol::new);
        let mut in_report = false;
        let mut bytes = Vec::with_capacity(tokens.len() * 9);
        for token in tokens {
            in_report = (in_report || reporters.contains(&token.text)) && token.text != SEMICOLON;
            // The line number in an assertion's message moves with every edit above it.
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
            // Line breaks guide the recovery from errors.
            bytes.push(
                u8::from(token.has(Flags::LINE_START))
                    | u8::from(token.has(Flags::MACRO_BODY)) << 1,
            );
        }
        bytes.hash(hasher);
        if self.unbalanced.contains(&id) {
            (0..tokens.len()).for_each(|token| self.indentation(id, token).hash(hasher));
        }
    }

    fn hash_declaration(&self, name: Symbol, from: ItemId, hasher: &mut Xxh3Default) {
        let (binding, tag) = (self.file.name(name, from), self.file.tag(name, from));
        (binding.map(std::mem::discriminant), tag.is_some()).hash(hasher);
        match binding {
            Some(Binding::Enumerator(value, ty)) => (value, ty).hash(hasher),
            Some(Binding::Typedef(ty)) => self.digests.hash_type(ty, hasher),
            _ => {}
        }
        if let Some(Tag::Record(ty) | Tag::Enum(ty)) = tag {
            self.digests.hash_type(ty, hasher);
        }
        // These count even when declared later, since a name reaches them at link time.
        if let Some(function) = self.function(name.as_str()) {
            (
                function.linkage,
                function.defined,
                function.inline,
                &function.attributes,
            )
                .hash(hasher);
            self.digests.hash_type(&function.ty, hasher);
        }
        if let Some(global) = self.global(name.as_str()) {
            (
                global.linkage,
                global.defined,
                global.thread_local,
                &global.attributes,
            )
                .hash(hasher);
            self.digests.hash_type(&global.ty, hasher);
        }
    }

    /// Covers the initialisers of the variables that the item names, and of those that they name.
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
