//! The program's functions and variables, and what its syntax alone says of them.

mod calls;
mod cursors;
mod doubts;
mod outline;
mod privacy;

use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use loophead_c::{Function, FunctionId, Linkage, Unit};
use loophead_lower::{Symbol, Uses};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

pub(super) use calls::{CallGraph, closure};
pub(super) use outline::{Outline, Variable};
pub(super) use privacy::Privacy;

use self::cursors::Cursors;
use self::doubts::Doubts;
use super::cache::{Cache, Key, Visit, digest};
use crate::Cancelled;
use crate::resolve::Texts;

/// A place in [`Index::functions`].
pub(super) type Id = usize;

pub(super) struct Defined<'a> {
    pub unit: usize,
    pub function: &'a Function,
    pub outline: Arc<Outline>,
}

impl Defined<'_> {
    pub fn place(&self) -> (usize, FunctionId) {
        (self.unit, self.function.id)
    }

    /// `visit`, for work that is about this function.
    pub fn within(&self, visit: Visit) -> Visit {
        visit.about(self.unit, self.function.item)
    }
}

pub(super) struct Index<'a> {
    pub units: &'a [Unit],
    /// Those that may run or are reported: all but the headers' unused ones.
    pub functions: Vec<Defined<'a>>,
    /// Those with static storage that the program defines.
    pub variables: Vec<Arc<Variable>>,
    pub links: Arc<Links>,
    /// Also covers which of the declared functions are a library's.
    pub links_key: Key,
}

/// What follows from the names that each function uses. Most edits leave it as it is.
pub(super) struct Links {
    pub by_symbol: FxHashMap<Symbol, Id>,
    pub privacy: Privacy,
    pub cursors: Cursors,
    pub graph: CallGraph,
}

/// What [`Links`] are made from.
struct Parts<'a> {
    functions: &'a [Defined<'a>],
    variables: &'a [Arc<Variable>],
    by_symbol: &'a FxHashMap<Symbol, Id>,
}

impl<'a> Index<'a> {
    pub fn new(
        units: &'a [Unit],
        is_whole: bool,
        cache: &Cache,
        visit: Visit,
        cancel: &AtomicBool,
    ) -> Result<Index<'a>, Cancelled> {
        let _phase = tracing::trace_span!("index").entered();
        let mut index = (Vec::new(), Vec::new());
        for (number, unit) in units.iter().enumerate() {
            let defined = unit
                .globals()
                .iter()
                .filter(|global| global.defined || global.attributes.alias.is_some());
            let variables = defined.map(|global| {
                let key = digest(&(unit.global_fingerprint(global), number));
                cache
                    .variables
                    .get_or(key, visit.about(number, global.item), || {
                        Ok(Arc::new(Variable::new(unit, number, global, &[], key)))
                    })
            });
            let mut variables = variables.collect::<Result<Vec<_>, Cancelled>>()?;
            let outline = |function: &'a Function| {
                let key = digest(&(unit.fingerprint(function.id), number));
                let outline = cache.outlines.get_or(
                    key,
                    visit.about(number, function.item),
                    || match cancel.load(Ordering::Relaxed) {
                        true => Err(Cancelled),
                        false => Ok(Arc::new(Outline::new(unit, number, function, key))),
                    },
                )?;
                Ok(Defined {
                    unit: number,
                    function,
                    outline,
                })
            };
            let functions = gather(unit, &variables, &outline)?;
            variables.extend(
                functions
                    .iter()
                    .flat_map(|defined| defined.outline.statics.iter().cloned()),
            );
            index.0.extend(functions);
            index.1.extend(variables);
        }
        let (functions, variables) = index;
        let doubts = Doubts::of(units, &functions, &variables, is_whole);
        let shapes: Vec<Key> = functions
            .iter()
            .map(|defined| defined.outline.shape)
            .chain(variables.iter().map(|it| it.key))
            .collect();
        let from_libraries = units.iter().map(|unit| {
            let declared = unit.functions().iter().filter(|it| !it.defined);
            Vec::from_iter(declared.map(|it| (&it.name, unit.in_system_header(it.item))))
        });
        let links_key = digest(&(shapes, &doubts, Vec::from_iter(from_libraries)));
        let links = cache.links.get_or(links_key, visit, || {
            Ok(Arc::new(Links::new(&functions, &variables, &doubts)))
        })?;
        Ok(Index {
            units,
            functions,
            variables,
            links,
            links_key,
        })
    }

    /// Covers all that the program's findings depend on, but the request.
    pub fn digest(&self) -> Key {
        let keys = self.functions.iter().map(|defined| defined.outline.key);
        digest(&(self.links_key, Vec::from_iter(keys)))
    }

    pub fn texts(&self) -> Texts {
        let functions = self.functions.iter();
        let broken = functions.filter(|it| !it.outline.gaps.reasons.is_empty());
        Texts {
            units: self.units.to_vec(),
            gaps: broken
                .map(|it| (it.place(), it.outline.gaps.clone()))
                .collect(),
        }
    }

    pub fn own_functions(&self) -> impl Iterator<Item = Id> {
        (0..self.functions.len()).filter(|id| self.functions[*id].outline.is_own)
    }
}

impl Links {
    fn new(functions: &[Defined], variables: &[Arc<Variable>], doubts: &Doubts) -> Links {
        let mut by_symbol = FxHashMap::default();
        let mut defined_twice = FxHashSet::default();
        for (id, defined) in functions.iter().enumerate() {
            match by_symbol.entry(defined.outline.symbol.clone()) {
                Entry::Vacant(free) => drop(free.insert(id)),
                Entry::Occupied(taken) => drop(defined_twice.insert(taken.key().clone())),
            }
            if let Some((name, _)) = defined.function.name.split_once('#') {
                defined_twice.insert(Symbol {
                    name: name.into(),
                    ..defined.outline.symbol.clone()
                });
            }
        }
        let parts = Parts {
            functions,
            variables,
            by_symbol: &by_symbol,
        };
        let privacy = Privacy::new(&parts, doubts, &defined_twice);
        let graph = CallGraph::new(&parts, &privacy);
        Links {
            cursors: Cursors::new(&parts, &privacy),
            by_symbol,
            privacy,
            graph,
        }
    }
}

/// The unit's own functions, those of its headers that others could call, and all that these use.
fn gather<'a>(
    unit: &'a Unit,
    variables: &[Arc<Variable>],
    outline: &(dyn Fn(&'a Function) -> Result<Defined<'a>, Cancelled> + Sync),
) -> Result<Vec<Defined<'a>>, Cancelled> {
    let defined = unit.functions().iter().filter(|function| function.defined);
    let (mut wanted, unused): (Vec<_>, Vec<_>) = defined.partition(|function| {
        let is_exported = function.linkage == Linkage::External
            && !(function.inline && unit.in_system_header(function.item));
        unit.in_main_file(function.item) || is_exported || outline::is_exposed(&function.attributes)
    });
    let mut unused: FxHashMap<&str, &Function> = unused
        .into_iter()
        .map(|function| (&*function.name, function))
        .collect();
    let in_broken_code = unit
        .broken_items()
        .iter()
        .flat_map(|broken| unit.mentions(broken.item));
    let aliased = unit
        .functions()
        .iter()
        .filter_map(|function| function.attributes.alias.as_ref());
    wanted.extend(
        in_broken_code
            .chain(aliased)
            .filter_map(|name| unused.remove(&**name)),
    );
    let mut take_used = |uses: &Uses, wanted: &mut Vec<&'a Function>| {
        if !unused.is_empty() {
            let named = uses.called.iter().chain(&uses.addressed);
            wanted.extend(named.filter_map(|symbol| unused.remove(&*symbol.name)));
        }
    };
    variables
        .iter()
        .for_each(|variable| take_used(&variable.initial.uses, &mut wanted));
    let mut found: Vec<Defined> = Vec::new();
    while !wanted.is_empty() {
        let fresh: Vec<Defined> = std::mem::take(&mut wanted)
            .into_par_iter()
            .map(outline)
            .collect::<Result<_, _>>()?;
        fresh
            .iter()
            .flat_map(|defined| defined.outline.all_uses())
            .for_each(|uses| take_used(uses, &mut wanted));
        found.extend(fresh);
    }
    found.sort_by_key(|defined| defined.function.item);
    Ok(found)
}
