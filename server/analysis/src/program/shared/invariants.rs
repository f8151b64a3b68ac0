//! Ranges that private variables and fields stay in, whatever is called in whatever order.
//!
//! A set of ranges is accepted once it is inductive: it has the initial values, and every function
//! that writes the state, given that it reads values in the ranges, stores only values in them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use loophead_domains::DomainKind;
use loophead_ir::{Assumption, Expr, Graph, Linear, ProbeId, Range, Stmt, Var};
use loophead_lower::{Lowered, Shared, Symbol, World, lower};
use loophead_strategies::Solution;
use rayon::prelude::*;

use super::sketch::Sketches;
use super::{ANY_VALUE, SharedState};
use crate::Cancelled;
use crate::magnitude::{is_wide_type_limit, resembles_type_limit};
use crate::program::cache::{Cache, Visit, digest};
use crate::program::guarded;
use crate::program::index::{Id, Index, Privacy};
use crate::program::summary::{Dependence, Vars, slice, solve_cheaply, without_assumed_accesses};

/// In this many rounds a growing bound stops at the next constant that its writers test.
const ROUNDS_WITH_THRESHOLDS: usize = 5;
/// After this many, whatever still grows has no invariant.
const ROUNDS_WITH_WIDENING: usize = 9;
/// State that more functions than this write is not worth the search.
const MOST_WRITERS: usize = 16;
/// How many variables may bear on one stored value, and on all, for relations to be tried.
const NEAREST: usize = 8;
const MOST_RELATED: usize = 24;

/// What one function stores.
#[derive(Default)]
pub(in crate::program) struct Stores {
    values: Vec<Store>,
    overwritten: BTreeSet<Symbol>,
    has_failed: bool,
}

struct Store {
    state: Shared,
    /// `None` if the store is not reached.
    values: Option<Range>,
    /// The constants that the value, or what it is made from, is compared with.
    limits: Vec<i128>,
}

pub(super) struct Search<'a> {
    pub index: &'a Index<'a>,
    pub sketches: &'a Sketches,
    pub cache: (&'a Cache, Visit),
    pub cancel: &'a AtomicBool,
}

#[derive(Default)]
struct Candidate {
    writers: BTreeSet<Id>,
    thresholds: BTreeSet<i128>,
    /// The bounds of the stores that have some whatever the state holds.
    sure_bounds: Vec<i128>,
}

pub(super) fn is_private(state: &Shared, privacy: &Privacy) -> bool {
    match state {
        Shared::Global(symbol, _) => privacy
            .hidden(symbol)
            .is_some_and(|variable| variable.initial.content.is_some()),
        Shared::Member(member) => privacy.is_private_member(member),
        Shared::Memory => false,
    }
}

pub(super) fn writers(index: &Index) -> Vec<Id> {
    let privacy = &index.links.privacy;
    let writes = |id: &Id| {
        let uses = index.functions[*id].outline.uses();
        uses.written
            .iter()
            .any(|symbol| privacy.hidden(symbol).is_some())
            || uses
                .private_records
                .iter()
                .any(|record| privacy.is_private_record(record))
    };
    (0..index.functions.len()).filter(writes).collect()
}

impl Search<'_> {
    pub fn find(&self, writers: &[Id], shared: &mut SharedState) -> Result<(), Cancelled> {
        shared.lists_all_stores = true;
        let all = self.stores(writers, shared)?;
        shared.lists_all_stores = false;
        if all.iter().any(|stores| stores.has_failed) {
            return Ok(());
        }
        let candidates = candidates(writers, &all);
        shared.invariants = candidates
            .iter()
            .filter_map(|(state, candidate)| {
                Some(((*state).clone(), self.first_guess(state, candidate)?))
            })
            .collect();
        for round in 0.. {
            let involved: BTreeSet<Id> = shared
                .invariants
                .keys()
                .flat_map(|state| &candidates[state].writers)
                .copied()
                .collect();
            let found = self.stores(&Vec::from_iter(involved), shared)?;
            if found.iter().any(|stores| stores.has_failed) {
                shared.invariants.clear();
            }
            if !self.widen(&mut shared.invariants, &found, &candidates, round) {
                break;
            }
        }
        Ok(())
    }

    /// Says whether anything has changed.
    fn widen(
        &self,
        invariants: &mut BTreeMap<Shared, Range>,
        found: &[Arc<Stores>],
        candidates: &BTreeMap<&Shared, Candidate>,
        round: usize,
    ) -> bool {
        let before = invariants.clone();
        for store in found.iter().flat_map(|stores| &stores.values) {
            let Some((range, values)) = invariants.get_mut(&store.state).zip(store.values) else {
                continue;
            };
            let thresholds = || {
                candidates[&store.state]
                    .thresholds
                    .iter()
                    .copied()
                    .filter(|_| round < ROUNDS_WITH_THRESHOLDS)
            };
            if values.max > range.max {
                range.max = thresholds()
                    .find(|limit| *limit >= values.max)
                    .unwrap_or(ANY_VALUE.max);
            }
            if values.min < range.min {
                range.min = thresholds()
                    .chain([0])
                    .filter(|limit| *limit <= values.min)
                    .max()
                    .unwrap_or(ANY_VALUE.min);
            }
        }
        // A field that is only ever zeroed gets its values elsewhere, or in code yet to be written.
        let is_unused = |state: &Shared, range: &Range| {
            matches!(state, Shared::Member(_))
                && range.size() == 1
                && !self.index.links.privacy.is_closed
        };
        let overwritten: BTreeSet<&Symbol> = found
            .iter()
            .flat_map(|stores| &stores.overwritten)
            .collect();
        invariants.retain(|state, range| {
            let is_overwritten =
                matches!(state, Shared::Global(symbol, _) if overwritten.contains(symbol));
            *range != ANY_VALUE
                && !is_overwritten
                && !is_unused(state, range)
                && (round < ROUNDS_WITH_WIDENING || before[state] == *range)
        });
        *invariants != before
    }

    fn first_guess(&self, state: &Shared, candidate: &Candidate) -> Option<Range> {
        let point = |value: i128| Range::new(value, value);
        let initial = match state {
            Shared::Global(symbol, member) => {
                let variable = self.index.links.privacy.hidden(symbol)?;
                let integers = &variable.initial.integers;
                let given = integers.get(member).map_or(Some(point(0)), |given| {
                    given.map(|(min, max)| Range::new(min, max))
                })?;
                (integers.get(&None) != Some(&None)).then_some(if variable.is_scalar {
                    given
                } else {
                    given.hull(point(0))
                })?
            }
            Shared::Member(member) => {
                let mut given = self
                    .index
                    .variables
                    .iter()
                    .filter_map(|variable| variable.initial.integers.get(&Some(*member)));
                given.try_fold(point(0), |range, given| {
                    given.map(|(min, max)| range.hull(Range::new(min, max)))
                })?
            }
            Shared::Memory => return None,
        };
        Some(
            candidate
                .sure_bounds
                .iter()
                .fold(initial, |range, bound| range.hull(point(*bound))),
        )
    }

    fn stores(
        &self,
        functions: &[Id],
        shared: &SharedState,
    ) -> Result<Vec<Arc<Stores>>, Cancelled> {
        let of_function = |&id: &Id| {
            let outline = &self.index.functions[id].outline;
            let base = digest(&("stores", outline.key));
            let found = self.sketches.view(self.index, id, shared).remember(
                (self.cache.0, self.index.functions[id].within(self.cache.1)),
                &self.cache.0.stores,
                base,
                |world| {
                    let found = outline.flow.as_ref().ok().and_then(|flow| {
                        guarded(|| Stores::of(&lower(flow, world), world, self.cancel)).ok()
                    });
                    Ok(Arc::new(found.unwrap_or(Ok(Stores {
                        has_failed: true,
                        ..Stores::default()
                    }))?))
                },
            );
            Ok(found?.1)
        };
        functions.par_iter().map(of_function).collect()
    }
}

/// From the stores that are made when nothing is known of any state.
fn candidates<'a>(writers: &[Id], all: &'a [Arc<Stores>]) -> BTreeMap<&'a Shared, Candidate> {
    let mut candidates: BTreeMap<&Shared, Candidate> = BTreeMap::new();
    for (id, store) in writers
        .iter()
        .zip(all)
        .flat_map(|(id, stores)| stores.values.iter().map(move |store| (id, store)))
    {
        let candidate = candidates.entry(&store.state).or_default();
        candidate.writers.insert(*id);
        candidate.thresholds.extend(
            store
                .limits
                .iter()
                .flat_map(|limit| [limit - 1, *limit, limit + 1]),
        );
        let bounds = store
            .values
            .iter()
            .flat_map(|values| [values.min, values.max]);
        let is_constant = store.values.is_some_and(|it| it.size() == 1);
        let bounds = bounds.filter(|bound| is_constant || !is_wide_type_limit(*bound));
        candidate.sure_bounds.extend(
            bounds
                .clone()
                .filter(|bound| is_constant || store.is_likely_to_reach(*bound)),
        );
        candidate.thresholds.extend(bounds);
    }
    let overwritten: BTreeSet<&Symbol> =
        all.iter().flat_map(|stores| &stores.overwritten).collect();
    let is_overwritten =
        |state: &Shared| matches!(state, Shared::Global(symbol, _) if overwritten.contains(symbol));
    candidates.retain(|state, candidate| {
        candidate.writers.len() <= MOST_WRITERS && !is_overwritten(state)
    });
    candidates
}

impl Store {
    /// Of a bound that was found with nothing known of the state. The others must prove themselves.
    fn is_likely_to_reach(&self, bound: i128) -> bool {
        // `(head + 1) % 16` is negative only if `head` is.
        let is_remainder = bound < 0 && self.values.is_some_and(|it| it.max == -bound);
        // `used + n` is at most what they are tested against, not the sum of their own bounds.
        let passes_tests = self.limits.iter().max().is_some_and(|it| bound > it + 1);
        !(resembles_type_limit(bound) || is_remainder || passes_tests)
    }
}

impl Stores {
    fn of(lowered: &Lowered, world: &dyn World, cancel: &AtomicBool) -> Result<Stores, Cancelled> {
        let mut stores = Stores {
            overwritten: lowered.overwritten.clone(),
            ..Stores::default()
        };
        if lowered.stores.is_empty() {
            return Ok(stores);
        }
        let graph = without_assumed_accesses(lowered);
        let solution = solve_cheaply(&graph, DomainKind::Intervals, cancel)?;
        let dependence = Dependence::of(&graph);
        let states: BTreeMap<_, _> = lowered
            .stores
            .iter()
            .map(|(state, probe)| (*probe, state))
            .collect();
        let tested_copies = tested_copies(&graph);
        let mut escaping = BTreeMap::new();
        let mut related = Vars::new();
        for statement in graph.all_statements() {
            let Stmt::Observe(probe, observed) = statement else {
                continue;
            };
            let Some((&state, value)) = states.get(probe).zip(observed.first()) else {
                continue;
            };
            let values = stored(&solution, *probe, value);
            let near = dependence.closure(value.vars(), NEAREST).map(|near| {
                let copies = tested_copies.iter().filter(|it| near.contains(&it.1));
                let seeds = near.iter().copied().chain(copies.map(|it| it.0));
                dependence.closure(seeds, NEAREST).unwrap_or(near)
            });
            if let (Some(near), Some(values), Some(range)) = (&near, values, world.invariant(state))
                && !range.includes(values)
                && related.len() < MOST_RELATED
            {
                related.extend(near);
                escaping.insert(*probe, (stores.values.len(), value));
            }
            let limits = limits(&near.unwrap_or_else(|| value.vars()), &graph);
            stores.values.push(Store {
                state: state.clone(),
                values,
                limits,
            });
        }
        // The test that keeps a value in range may be of a copy, as in `if (++head == 64)`.
        if !escaping.is_empty() {
            let is_wanted = |statement: &Stmt| matches!(statement, Stmt::Observe(probe, _) if escaping.contains_key(probe));
            let solution = solve_cheaply(
                &slice(&graph, &related, &Vars::new(), &is_wanted),
                DomainKind::Polyhedra,
                cancel,
            )?;
            for (probe, (index, value)) in &escaping {
                let both = stores.values[*index]
                    .values
                    .zip(stored(&solution, *probe, value));
                stores.values[*index].values = both
                    .map(|(one, other)| Range::new(one.min.max(other.min), one.max.min(other.max)))
                    .filter(|it| it.min <= it.max);
            }
        }
        Ok(stores)
    }
}

fn stored(solution: &Solution, probe: ProbeId, value: &Expr) -> Option<Range> {
    let values = solution.probe(probe)?.interval(value)?;
    Some(Range::new(
        values.min.max(ANY_VALUE.min),
        values.max.min(ANY_VALUE.max),
    ))
}

/// The variables that are tested in place of another, each with the one that it was copied from.
fn tested_copies(graph: &Graph) -> Vec<(Var, Var)> {
    let (mut tested, mut copies) = (Vars::new(), Vec::new());
    for statement in graph.all_statements() {
        match statement {
            Stmt::Assume(holds, Assumption::Test(_)) => {
                holds.for_each_var(&mut |var| _ = tested.insert(var));
            }
            Stmt::Assign(copy, Expr::Var(source), _) => copies.push((*copy, *source)),
            _ => {}
        }
    }
    copies.retain(|it| tested.contains(&it.0));
    copies
}

fn limits(near: &Vars, graph: &Graph) -> Vec<i128> {
    let mut limits = Vec::new();
    let mut add = |_, left: &Expr, right: &Expr| {
        for (limit, other) in [(left, right), (right, left)] {
            // The limit of `n > 16 - used` is inside an operand.
            let inside = || Some(Linear::from_expr(limit)?.constant).filter(|it| *it > 1);
            if near.iter().any(|var| other.mentions(*var)) {
                limits.extend(limit.as_const().or_else(inside));
            }
        }
    };
    for statement in graph.all_statements() {
        let Stmt::Assume(holds, Assumption::Test(_)) = statement else {
            continue;
        };
        holds.for_each_comparison(&mut add);
        // A test may be of another test's outcome, as that of `is_full()` is.
        holds.walk(&mut |expr| {
            if let Expr::Select(parts) = expr {
                parts.0.for_each_comparison(&mut add);
            }
        });
    }
    limits
}
