//! The summaries of a cycle: a fixpoint from "does nothing and never returns", with widening.

use std::collections::BTreeMap;
use std::sync::Arc;

use loophead_domains::{DomainKind, Space, State};
use loophead_ir::{Cond, Site, Var, Variables};
use loophead_lower::{
    Destination, Effects, GlobalFacts, Lowered, Quantity, Shared, Slot, Summary, Symbol, World,
    Write,
};

use crate::program::cache::digest;
use crate::program::guarded;
use crate::program::index::Id;
use crate::program::run::Run;
use crate::program::summary::{Return, infer_returns, numbered};
use crate::program::world::{Published, View, only_effects};
use crate::{Cancelled, Strategy};

const PLAIN_ROUNDS: usize = 2;
const ROUNDS_WITH_THRESHOLDS: usize = 6;
const MOST_ROUNDS: usize = 14;
const MOST_INPUTS: usize = 24;
/// The bytes of a write that may start before its pointer, and so leave the field that a caller passes.
const ALL_AROUND: (i128, i128) = (-(1 << 64), 1 << 64);

/// One function's summary so far.
struct Iterate {
    symbol: Symbol,
    summary: Arc<Summary>,
    /// Of the summary's inputs and outputs, which the first lowering settles.
    space: Option<Space>,
    returns: BTreeMap<Option<Site>, State>,
}

/// The world, in which the cycle's own functions have their summaries so far.
struct Inside<'a> {
    outside: &'a dyn World,
    iterates: &'a [Iterate],
}

impl World for Inside<'_> {
    fn summary(&self, function: &Symbol) -> Option<Arc<Summary>> {
        let own = self
            .iterates
            .iter()
            .find(|iterate| iterate.symbol == *function);
        own.map(|iterate| iterate.summary.clone())
            .or_else(|| self.outside.summary(function))
    }

    fn global(&self, variable: &Symbol) -> GlobalFacts {
        self.outside.global(variable)
    }

    fn is_moved(&self, pointer: &loophead_lower::StoredPointer) -> bool {
        self.outside.is_moved(pointer)
    }

    fn invariant(&self, state: &Shared) -> Option<loophead_ir::Range> {
        self.outside.invariant(state)
    }

    fn has_threads(&self) -> bool {
        self.outside.has_threads()
    }

    fn is_racy(&self, state: &Shared) -> bool {
        self.outside.is_racy(state)
    }

    fn is_watched(&self, state: &Shared) -> bool {
        self.outside.is_watched(state)
    }
}

impl Run<'_> {
    pub(in crate::program) fn summarise_cycle(
        &self,
        members: &[Id],
    ) -> Result<Arc<[Published]>, Cancelled> {
        let opaque = || {
            members
                .iter()
                .map(|_| Published::opaque().clone())
                .collect()
        };
        if members
            .iter()
            .any(|id| self.index.links.privacy.is_replaceable[*id])
        {
            return Ok(opaque());
        }
        let keys: Vec<_> = members
            .iter()
            .map(|id| (self.index.functions[*id].outline.key, self.settings(*id)))
            .collect();
        let view = View {
            knows_itself: false,
            ..self.view(members[0])
        };
        let found = view.remember(
            (self.cache, self.visit_to(members[0])),
            &self.cache.cycle_summaries,
            digest(&("cycle", keys)),
            |world| {
                Ok(guarded(|| self.iterate(members, world))
                    .unwrap_or(Ok(None))?
                    .unwrap_or_else(opaque))
            },
        );
        Ok(found?.1)
    }

    /// `None` if a function cannot be lowered, or the summaries do not settle.
    fn iterate(
        &self,
        members: &[Id],
        outside: &dyn World,
    ) -> Result<Option<Arc<[Published]>>, Cancelled> {
        let start = |id: &Id| {
            let outline = &self.index.functions[*id].outline;
            let parameters = outline
                .flow
                .as_ref()
                .map_or(0, |flow| flow.parameter_count());
            let effects = Effects {
                borrows: (0..parameters).collect(),
                ..Effects::default()
            };
            let summary = Arc::new(Summary {
                ensures: Cond::FALSE,
                // Nothing shows that the recursion ends.
                may_stop: true,
                ..only_effects(effects)
            });
            Iterate {
                symbol: outline.symbol.clone(),
                summary,
                space: None,
                returns: BTreeMap::new(),
            }
        };
        let mut iterates: Vec<Iterate> = members.iter().map(start).collect();
        for round in 0..MOST_ROUNDS {
            let mut is_stable = true;
            for (index, &id) in members.iter().enumerate() {
                let Ok(lowered) = self.lower_anew(
                    id,
                    &Inside {
                        outside,
                        iterates: &iterates,
                    },
                ) else {
                    return Ok(None);
                };
                let settings = self.settings(id);
                let mut thresholds = match round < ROUNDS_WITH_THRESHOLDS
                    && settings.strategy != Strategy::Standard
                {
                    true => settings
                        .thresholds
                        .clone()
                        .unwrap_or_else(|| constants(&lowered)),
                    false => Vec::new(),
                };
                thresholds.extend(thresholds.clone().iter().map(|constant| -constant));
                let returns = infer_returns(&lowered, self.request.cancel)?;
                is_stable &= !iterates[index].grow(
                    &lowered,
                    &returns,
                    (round >= PLAIN_ROUNDS).then_some(&thresholds),
                );
            }
            if is_stable {
                return Ok(Some(
                    iterates
                        .iter()
                        .map(|iterate| Published::new((*iterate.summary).clone()))
                        .collect(),
                ));
            }
        }
        Ok(None)
    }
}

fn constants(lowered: &Lowered) -> Vec<i128> {
    let mut constants = vec![0];
    for statement in lowered.graph.all_statements() {
        if let loophead_ir::Stmt::Assume(holds, loophead_ir::Assumption::Test(_)) = statement {
            holds.walk(&mut |expr| {
                constants.extend(
                    expr.as_const()
                        .into_iter()
                        .flat_map(|it| [it - 1, it, it + 1]),
                )
            });
        }
    }
    constants
}

impl Iterate {
    /// Takes in one more lowering, and says whether the summary has changed. Widens if given thresholds.
    fn grow(
        &mut self,
        lowered: &Lowered,
        returns: &[Return],
        thresholds: Option<&Vec<i128>>,
    ) -> bool {
        let mut summary = (*self.summary).clone();
        let space = self
            .space
            .get_or_insert_with(|| choose_interface(&mut summary, lowered))
            .clone();
        add_effects(&mut summary.effects, &lowered.effects);
        let input = |quantity: &Quantity| {
            lowered
                .inputs
                .iter()
                .find(|it| it.quantity == *quantity)
                .map(|it| it.var)
        };
        let output = |quantity: &Quantity| {
            lowered
                .outputs
                .iter()
                .find(|it| it.0 == *quantity)
                .and_then(|it| it.1.as_var())
        };
        let order = summary
            .inputs
            .iter()
            .map(input)
            .chain(summary.outputs.iter().map(output));
        let order: Vec<Var> = order.map(|var| var.unwrap_or(Var(u32::MAX))).collect();
        for found in returns {
            let mut state = State::top(&space);
            let known = Return {
                site: found.site,
                state: found.state.project(&|var| order.contains(&var)),
            }
            .condition();
            state.assume(&numbered(&known, &order));
            let old = self
                .returns
                .entry(found.site)
                .or_insert_with(|| State::bottom(&space));
            *old = match thresholds {
                _ if state.is_included_in(old) => continue,
                None => old.join(&state),
                Some(thresholds) => old.widen_with(&state, &mut |bound| {
                    thresholds
                        .iter()
                        .copied()
                        .filter(|it| *it >= bound.new && bound.form.terms().len() == 1)
                        .min()
                }),
            };
        }
        let case = |(site, state): (&Option<Site>, &State)| {
            Return {
                site: *site,
                state: state.clone(),
            }
            .condition()
        };
        summary.ensures = Cond::any(self.returns.iter().map(case));
        let has_changed = summary != *self.summary;
        self.summary = Arc::new(summary);
        has_changed
    }
}

fn choose_interface(summary: &mut Summary, lowered: &Lowered) -> Space {
    let inputs = lowered
        .inputs
        .iter()
        .filter(|input| !matches!(input.quantity, Quantity::Address(_)))
        .take(MOST_INPUTS);
    let results = lowered
        .outputs
        .iter()
        .filter(|output| matches!(output.0, Quantity::Value(Slot::Result(_))));
    let mut variables = Variables::default();
    let mut declare = |var: Var| {
        variables.declare(
            lowered.graph.variables.range(var),
            lowered.graph.variables.sort(var),
        )
    };
    for input in inputs {
        summary.inputs.push(input.quantity.clone());
        declare(input.var);
    }
    for (quantity, var) in results.filter_map(|output| Some((&output.0, output.1.as_var()?))) {
        summary.outputs.push(quantity.clone());
        declare(var);
    }
    Space::new(&variables, DomainKind::Polyhedra)
}

/// Writes through a parameter lose their offsets, which may grow with each level.
fn add_effects(effects: &mut Effects, more: &Effects) {
    effects.anything |= more.anything;
    effects.reads_memory |= more.reads_memory;
    effects.unlocks |= more.unlocks;
    effects
        .borrows
        .retain(|parameter| more.borrows.contains(parameter));
    effects.writes.extend(more.writes.iter().map(|write| {
        match write.to {
            Destination::Parameter(_) => Write {
                bytes: write
                    .bytes
                    .filter(|bytes| bytes.0 < 0)
                    .and(Some(ALL_AROUND)),
                ..write.clone()
            },
            _ => write.clone(),
        }
    }));
}
