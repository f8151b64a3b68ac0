//! Hashes of types and initialisers, which many fingerprints share.

use crate::{ItemId, Record, Type, TypeKind};
use rustc_hash::{FxHashMap, FxHashSet};
use std::hash::Hash;
use std::sync::{Arc, Mutex, PoisonError};
use xxhash_rust::xxh3::Xxh3Default;

/// Hashes of file-scope declarations, which stay valid through edits inside functions.
#[derive(Default)]
pub(crate) struct Digests {
    /// The hash of each record's own definition, by the record's address.
    records: Memo<usize>,
    /// The hash of each record together with all records that its members lead to, by the record's
    /// address.
    closures: Memo<usize>,
    /// The hash of each variable's item, which covers its tokens and the declarations that they
    /// name.
    pub initializers: Memo<ItemId>,
}

pub(crate) struct Memo<K>(Mutex<FxHashMap<K, u128>>);

impl<K> Default for Memo<K> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Hash + Eq> Memo<K> {
    pub fn get(&self, key: K, compute: impl FnOnce() -> u128) -> u128 {
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = lock().get(&key).copied();
        known.unwrap_or_else(|| {
            let digest = compute();
            *lock().entry(key).or_insert(digest)
        })
    }
}

pub(crate) fn digest(feed: impl FnOnce(&mut Xxh3Default)) -> u128 {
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
    pub fn hash_type(&self, ty: &Type, hasher: &mut Xxh3Default) {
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
