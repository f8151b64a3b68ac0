//! Which functions the code takes to be allocators, or to return strings.
//!
//! This only proposes. Each return of such a function is checked, and what leans on one that is not
//! proved is conditional.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use loophead_contracts::{Claim, Product, Promise};
use loophead_mir::{Buffer, Callee, Flows, Returns, Signature, Source, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use super::targets::Targets;

pub(crate) type Promises = BTreeMap<Callee, Arc<Promise>>;

/// The library's allocators, with the parameters that multiply to a block's size.
const LIBRARY: [(&str, &[u32]); 7] = [
    ("malloc", &[0]),
    ("calloc", &[0, 1]),
    ("realloc", &[1]),
    ("reallocarray", &[1, 2]),
    ("aligned_alloc", &[1]),
    ("memalign", &[1]),
    ("valloc", &[0]),
];

/// A pointer that is called for a `void *`.
struct Hook<'a> {
    signature: &'a Signature,
    targets: BTreeSet<&'a Symbol>,
}

struct Beliefs<'a> {
    functions: BTreeMap<Callee, &'a Returns>,
    hooks: BTreeMap<&'a Callee, Hook<'a>>,
    sizes: FxHashMap<Callee, Product>,
    /// The parameters that some call gives the size of the type that it wants.
    used_as_sizes: FxHashMap<&'a Callee, u32>,
    /// The allocators that return only the library's blocks, and so need no promise.
    exact: FxHashSet<Callee>,
}

pub(crate) fn promises<'a>(all: &[&'a Flows], targets: &Targets<'a>) -> Promises {
    let mut beliefs = Beliefs::new(all, targets);
    // Names and uses count only where a function's own code gives no evidence.
    for trusts_names in [false, true] {
        while beliefs.grow(trusts_names) {}
    }
    let mut promises = Promises::new();
    for (callee, returns) in &beliefs.functions {
        let size = beliefs.sizes.get(callee);
        if let Some(size) = size.filter(|_| beliefs.needs_promise(callee, returns)) {
            promises.extend(promise(
                callee,
                Claim::Bytes(size.clone()),
                &returns.signature,
            ));
        }
    }
    for callee in beliefs.strings(all) {
        let signature = &beliefs.functions[&callee].signature;
        promises.extend(promise(&callee, Claim::String, signature));
    }
    for (pointer, hook) in &beliefs.hooks {
        let of_hook = beliefs.promises_of_hook(pointer, hook, &promises);
        promises.extend(of_hook.into_iter().flatten());
    }
    promises
}

fn promise(callee: &Callee, claim: Claim, it: &Signature) -> Option<(Callee, Arc<Promise>)> {
    let promise = Promise::new(claim, it.name.clone(), &it.parameters)?;
    Some((callee.clone(), Arc::new(promise)))
}

fn function(symbol: &Symbol) -> Callee {
    Callee::Function(symbol.clone())
}

/// The one size that they all give, if that depends on a parameter.
fn agreed(mut sizes: impl Iterator<Item = Product>) -> Option<Product> {
    let first = sizes.next().filter(|it| !it.parameters.is_empty())?;
    sizes.all(|it| it == first).then_some(first)
}

impl<'a> Beliefs<'a> {
    fn new(all: &[&'a Flows], targets: &Targets<'a>) -> Beliefs<'a> {
        let (mut functions, mut repeated) = (BTreeMap::new(), Vec::new());
        for returns in all.iter().filter_map(|it| it.returns.as_deref()) {
            let callee = function(&returns.signature.name);
            let other = functions.insert(callee.clone(), returns);
            repeated.extend(other.filter(|it| *it != returns).map(|_| callee));
        }
        functions.retain(|callee, _| !repeated.contains(callee));
        let mut hooks = BTreeMap::new();
        for call in all.iter().flat_map(|it| &it.calls) {
            if let Some(signature) = call
                .hook
                .as_ref()
                .filter(|_| call.pointer != Callee::Memory)
            {
                hooks.entry(&call.pointer).or_insert_with(|| Hook {
                    signature,
                    targets: targets.of(call),
                });
            }
        }
        let library = LIBRARY.map(|(name, parameters)| {
            let symbol = Symbol::external(&name.into());
            (Callee::Function(symbol), Product::of(parameters))
        });
        Beliefs {
            functions,
            hooks,
            used_as_sizes: all
                .iter()
                .flat_map(|it| &it.sized)
                .map(|it| (&it.0, it.1))
                .collect(),
            exact: library.iter().map(|it| it.0.clone()).collect(),
            sizes: library.into_iter().collect(),
        }
    }

    fn sizes_of(&self, hook: &Hook) -> impl Iterator<Item = &Product> {
        let known = hook.targets.iter().map(|it| self.sizes.get(&function(it)));
        Vec::from_iter(known.flatten()).into_iter()
    }

    /// The promise of a hook, and the same one for each function in it but the library's allocators.
    /// `None` if one of them cannot be checked against it, or has `made` one of another size.
    fn promises_of_hook(&self, pointer: &Callee, hook: &Hook, made: &Promises) -> Option<Promises> {
        let size = self.sizes.get(pointer)?;
        self.sizes_of(hook).all(|it| it == size).then_some(())?;
        let claim = Claim::Bytes(size.clone());
        let mut found = Promises::from([promise(pointer, claim.clone(), hook.signature)?]);
        for target in hook.targets.iter().map(|it| function(it)) {
            let Some(returns) = self.functions.get(&target) else {
                self.exact.contains(&target).then_some(())?;
                continue;
            };
            let earlier = made.get(&target).map(|it| &it.claim);
            if matches!(earlier, Some(Claim::Bytes(other)) if other != size) {
                return None;
            }
            found.extend([promise(&target, claim.clone(), &returns.signature)?]);
        }
        Some(found)
    }

    /// The size of the blocks that a function gets from allocators and returns.
    fn size_passed_on(&self, returns: &Returns) -> Option<Product> {
        let spoils = |source: &Source| match source {
            Source::Offset => true,
            Source::Step | Source::Object => returns.buffer != Buffer::Void,
            Source::Parameter | Source::Unknown => false,
        };
        (!returns.others.iter().any(spoils)).then_some(())?;
        agreed(returns.calls.iter().filter_map(|(callee, arguments)| {
            let size = self.sizes.get(callee)?;
            let mut factors = size.parameters.iter().map(|it| arguments.get(*it as usize));
            factors.try_fold(Product::constant(size.factor), |all, one| {
                all.times(one?.as_ref()?)
            })
        }))
    }

    /// Takes in one more level of wrappers, and says whether there was any.
    fn grow(&mut self, trusts_names: bool) -> bool {
        let named = |callee: &Callee, it: &Signature| {
            let used = self.used_as_sizes.get(callee).map(|it| Product::of(&[*it]));
            used.or_else(|| it.named_size.clone())
                .filter(|_| trusts_names)
        };
        let count = self.sizes.len() + self.exact.len();
        for (callee, returns) in &self.functions {
            if !self.sizes.contains_key(callee) {
                let named =
                    named(callee, &returns.signature).filter(|_| returns.buffer == Buffer::Void);
                let size = self.size_passed_on(returns).or(named);
                self.sizes.extend(size.map(|it| (callee.clone(), it)));
            }
            let mut callees = returns.calls.iter().map(|it| &it.0);
            if returns.others.is_empty() && callees.all(|it| self.exact.contains(it)) {
                self.exact.insert(callee.clone());
            }
        }
        for (pointer, hook) in &self.hooks {
            if !self.sizes.contains_key(*pointer) {
                let size = agreed(self.sizes_of(hook).cloned()).or(named(pointer, hook.signature));
                self.sizes.extend(size.map(|it| ((*pointer).clone(), it)));
            }
        }
        count != self.sizes.len() + self.exact.len()
    }

    /// A typed buffer that comes from allocators alone has its size from the function's postcondition.
    fn needs_promise(&self, callee: &Callee, returns: &Returns) -> bool {
        !returns.is_stated
            && !self.exact.contains(callee)
            && (returns.buffer == Buffer::Void || !returns.others.is_empty())
    }

    /// The functions whose results are read as strings, at once or after they are returned again.
    fn strings(&self, all: &[&Flows]) -> BTreeSet<Callee> {
        let mut waiting = Vec::from_iter(all.iter().flat_map(|it| &it.strings).map(function));
        let mut found = BTreeSet::new();
        let filled = all.iter().flat_map(|it| &it.buffers);
        let filled = FxHashSet::from_iter(filled.map(function));
        while let Some(callee) = waiting.pop() {
            // A result that lies in an argument is a string if that is one.
            let returns = self.functions.get(&callee).filter(|it| {
                it.buffer == Buffer::Characters
                    && !it.is_stated
                    && !it.others.contains(&Source::Parameter)
                    && !self.sizes.contains_key(&callee)
            });
            if let Some(returns) = returns.filter(|_| found.insert(callee.clone())) {
                let sources = returns.calls.iter().map(|it| &it.0);
                waiting.extend(sources.filter(|it| !filled.contains(it)).cloned());
            }
        }
        found
    }
}
