//! Hashes of types and initialisers, which many fingerprints share.

use crate::translate::text;
use crate::{Annotation, ItemId, Record, Type};
use loophead_preprocess::Symbol;
use rustc_hash::{FxHashMap, FxHashSet};
use std::hash::Hash;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use xxhash_rust::xxh3::Xxh3Default;

/// Hashes of file-scope declarations, which stay valid through edits inside functions.
#[derive(Default)]
pub(crate) struct Digests {
    /// The hash of each record's own definition, by the record's address.
    records: Memo<usize>,
    /// The hash of each record together with all records that its members lead to, by the record's
    /// address. With it come the names in their annotations.
    closures: Memo<usize, (u128, Arc<[Symbol]>)>,
    /// The hash of each variable's item, which covers its tokens and the declarations that they
    /// name.
    pub initializers: Memo<ItemId>,
    /// The hash of all variables that have annotations.
    pub invariants: OnceLock<u128>,
}

pub(crate) struct Memo<K, V = u128>(Mutex<FxHashMap<K, V>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Hash + Eq, V: Clone> Memo<K, V> {
    pub fn get(&self, key: K, compute: impl FnOnce() -> V) -> V {
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = lock().get(&key).cloned();
        known.unwrap_or_else(|| {
            let digest = compute();
            lock().entry(key).or_insert(digest).clone()
        })
    }
}

pub(crate) fn digest(feed: impl FnOnce(&mut Xxh3Default)) -> u128 {
    let mut hasher = Xxh3Default::new();
    feed(&mut hasher);
    hasher.digest128()
}

fn address(record: &Arc<Record>) -> usize {
    Arc::as_ptr(record).addr()
}

/// Adds the words of an annotation that may name something at file scope.
pub(crate) fn add_names(annotation: &Annotation, named: &mut Vec<Symbol>) {
    let is_parameter = |word: &str| {
        annotation
            .parameters
            .iter()
            .any(|it| it.as_deref() == Some(word))
    };
    let words = text::words(&annotation.text).filter(|it| !is_parameter(it));
    named.extend(words.map(Symbol::new));
}

impl Digests {
    /// Hashes the type, and adds the names in its annotations to `named`.
    pub fn hash_type(&self, ty: &Type, hasher: &mut Xxh3Default, named: &mut Vec<Symbol>) {
        ty.hash(hasher);
        ty.visit_annotations(&mut |it, _| add_names(it, named));
        let mut records = Vec::new();
        ty.add_records(&mut records);
        for record in records {
            let (digest, names) = self.closures.get(address(&record), || self.closure(record));
            digest.hash(hasher);
            named.extend(names.iter());
        }
    }

    fn closure(&self, record: Arc<Record>) -> (u128, Arc<[Symbol]>) {
        let (mut pending, mut seen) = (vec![record], FxHashSet::default());
        let mut named = Vec::new();
        let hash = digest(|hasher| {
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
                            (&definition.name, definition.in_system_header),
                            &definition.fields,
                            &definition.annotations,
                        )
                            .hash(it)
                    })
                };
                self.records.get(address(&record), own).hash(hasher);
                definition
                    .annotations
                    .iter()
                    .for_each(|it| add_names(it, &mut named));
                for field in &definition.fields {
                    field.ty.add_records(&mut pending);
                    field
                        .ty
                        .visit_annotations(&mut |it, _| add_names(it, &mut named));
                }
            }
        });
        let mut seen = FxHashSet::default();
        named.retain(|it| seen.insert(*it));
        (hash, named.into())
    }
}
