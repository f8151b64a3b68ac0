//! A function with its small callees inlined, and what its syntax alone says of it.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use loophead_contracts::Promise;
use loophead_ir::Wto;
use loophead_mir::{
    Cursors, Hazards, Instruction, KnownContract, Liveness, Mir, Symbol, VolatilePointers,
};

use super::library;
use super::promises::own_promise;
use super::results::ResultRegions;
use crate::{Environment, Summary};

pub struct Prepared<'a> {
    pub mir: Cow<'a, Mir>,
    pub environment: &'a dyn Environment,
    /// Of the blocks.
    pub order: Wto,
    pub(super) liveness: Liveness,
    /// The summaries of the functions that were offered for inlining.
    pub(super) inlined: BTreeMap<Symbol, Arc<Summary>>,
    pub(super) cursors: Cursors,
    pub(super) results: ResultRegions,
    pub promise: Option<Arc<Promise>>,
    pub(super) has_threads: bool,
    /// It uses an object that has an invariant.
    pub(super) has_invariants: bool,
    /// Those of all the functions in sight.
    pub(super) hazards: Hazards,
    pub(super) volatile: VolatilePointers,
    /// The program's own functions that have a library function's name.
    pub(super) namesakes: BTreeSet<Arc<str>>,
}

impl<'a> Prepared<'a> {
    pub fn new(mir: &'a Mir, environment: &'a dyn Environment) -> Prepared<'a> {
        let mut inlined = BTreeMap::new();
        let mir = mir.with_boundaries(|callee| {
            let known = environment.summary(callee).map(|it| KnownContract {
                stated: it.contract.stated.clone(),
                is_analysed: !it.contract.effects.pointers.are_unknown,
            });
            known.unwrap_or_default()
        });
        let mut mir = Mir::with_invariants(mir, |it| environment.inferred(it));
        Mir::inline_calls(&mut mir, |callee, call| {
            let summary = environment.summary(callee)?;
            let (body, contract) = (summary.inline.as_ref()?.body.clone(), &summary.contract);
            // Inlining would fix an order of evaluation that C leaves open.
            let has_effects = contract.effects.anything || !contract.effects.writes.is_empty();
            let needs_order =
                (call.is_unordered && has_effects) || (call.is_overtaken && contract.may_stop);
            // The body would not give what is only promised of the result.
            let is_believed = contract.promise.as_ref().is_some_and(|it| !it.1.is_empty());
            inlined.insert(callee.clone(), summary);
            (!needs_order && !is_believed).then_some(body)
        });
        let order = mir.order();
        let library_use = environment.library_use();
        let hazards = library_use.hazards.or(mir.uses.hazards);
        let mut volatile = VolatilePointers::default();
        if hazards.volatile_pointers {
            volatile = mir.volatile_pointers(&mut library_use.channels.clone());
            mir.to_mut().make_volatile(&volatile);
        }
        let has_invariants = mir
            .instructions()
            .any(|it| matches!(it, Instruction::Touch(_)));
        Prepared {
            has_invariants,
            hazards,
            volatile,
            liveness: Liveness::of(&mir, &order),
            cursors: mir.cursors(&order, &|pointer| environment.is_moved(pointer)),
            results: ResultRegions::of(&mir, environment),
            promise: own_promise(&mir, environment),
            has_threads: environment.has_threads(),
            namesakes: library::namesakes(&mir),
            mir,
            environment,
            order,
            inlined,
        }
    }
}
