//! The functions that each pointer may lead to, by where they are stored.

use std::collections::BTreeSet;

use loophead_mir::{Callee, Flows, PointerCall, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Default)]
pub(crate) struct Targets<'a> {
    /// By place: what is stored in it.
    sources: FxHashMap<&'a Callee, Vec<&'a Callee>>,
    arities: FxHashMap<&'a Symbol, Option<usize>>,
    demanding: FxHashSet<&'a Symbol>,
    /// By pointer: how many functions call it.
    callers: FxHashMap<&'a Callee, usize>,
}

impl<'a> Targets<'a> {
    pub fn new(all: &[&'a Flows]) -> Targets<'a> {
        let mut targets = Targets::default();
        for flows in all {
            for (to, from) in &flows.copies {
                targets.sources.entry(to).or_default().push(from);
            }
            targets.demanding.extend(&flows.demanding);
            for call in &flows.calls {
                *targets.callers.entry(&call.pointer).or_default() += 1;
            }
            for (function, arity) in &flows.arities {
                let known = targets.arities.entry(function).or_insert(*arity);
                *known = known.filter(|it| Some(*it) == *arity);
            }
        }
        targets
    }

    /// The pointers, and all the places and functions that they may be copies of.
    pub fn origins(&self, pointers: impl IntoIterator<Item = &'a Callee>) -> FxHashSet<&'a Callee> {
        let (mut seen, mut waiting) = (FxHashSet::default(), Vec::from_iter(pointers));
        while let Some(place) = waiting.pop() {
            if seen.insert(place) {
                waiting.extend(self.sources.get(place).into_iter().flatten());
                // A call through a pointer passes its arguments by way of memory.
                if matches!(place, Callee::Parameter(it, _) if self.arities.contains_key(it)) {
                    waiting.push(&Callee::Memory);
                }
            }
        }
        seen
    }

    /// Whether to list a call that is not checked against these targets. Otherwise each of them that leans
    /// on a requirement is listed, which for most pointers makes fewer checks.
    pub fn lists_call(&self, call: &PointerCall, unchecked: &[&Symbol]) -> bool {
        let demanding = unchecked.iter().filter(|it| self.demanding.contains(**it));
        Some(&demanding.count()) > self.callers.get(&call.pointer)
    }

    /// The functions that the code in sight may store in any of the pointers.
    pub fn functions_in(
        &self,
        pointers: impl IntoIterator<Item = &'a Callee>,
    ) -> BTreeSet<&'a Symbol> {
        let origins = self.origins(pointers).into_iter();
        let functions = origins.filter_map(|it| match it {
            Callee::Function(function) => Some(function),
            _ => None,
        });
        functions.collect()
    }

    /// The functions that the code in sight may make the call run.
    pub fn of(&self, call: &'a PointerCall) -> BTreeSet<&'a Symbol> {
        let arity = |function: &Symbol| self.arities.get(function).copied().flatten();
        let mut functions = self.functions_in([&call.pointer]);
        functions.retain(|it| arity(it).is_none_or(|it| it <= call.arity));
        functions
    }
}
