//! The ranges of private variables and fields, which hold whatever is called in whatever order.
//!
//! A set of ranges is accepted once it is inductive: it has the initial values, and every function
//! that writes the state, given that it reads values in the ranges, stores only values in them. The
//! ranges are found as if nothing overflowed. An end that a wrapped value may pass is then
//! guaranteed only on that condition, as `count >= 0` is after `count++`.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use loophead_contracts::{Assumptions, Condition, Guarantee};
use loophead_function::magnitude::{is_wide_type_limit, resembles_type_limit};
use loophead_function::{Store, stored_values};
use loophead_ir::Range;
use loophead_memory::lower;
use loophead_mir::{Shared, Symbol};
use loophead_strategies::Cancelled;
use rayon::prelude::*;

use super::effects::ProgramEffects;
use crate::database::Database;
use crate::environment::{SharedState, View};
use crate::guard::guarded;
use crate::index::Id;
use crate::questions::Answers;

/// Wider than any type. An end of it stands for no bound.
const ANY_VALUE: Range = Range::signed(96);
/// In this many rounds a growing bound stops at the next constant that its writers test.
const ROUNDS_WITH_THRESHOLDS: usize = 5;
/// After this many, whatever still grows has no invariant.
const ROUNDS_WITH_WIDENING: usize = 9;

/// What one function stores.
struct Stores {
    values: Vec<Store>,
    /// The variables that it also writes in other ways, as `memset` does.
    overwritten: BTreeSet<Symbol>,
}

/// The stores of some functions. An entry is `None` if its function could not be analysed.
type AllStores = Vec<Arc<Option<Stores>>>;

#[derive(Default)]
struct Candidate {
    writers: BTreeSet<Id>,
    thresholds: BTreeSet<i128>,
    /// Values that some store is likely to reach, whatever the state holds.
    reached: Vec<i128>,
}

/// Fills in `shared.invariants`.
pub(super) fn find(db: &Database, shared: &mut SharedState) -> Result<(), Cancelled> {
    let (graph, visibility) = (&db.links.graph, &db.links.visibility);
    let writes_private_state = |id: &Id| {
        let uses = db.index.functions[*id].uses();
        let (mut variables, mut records) = (uses.written.iter(), uses.private_records.iter());
        variables.any(|it| visibility.hidden(it).is_some())
            || records.any(|it| visibility.private_records.contains(it))
    };
    let writers: Vec<Id> = db.index.ids().filter(writes_private_state).collect();
    let below = writers.iter().flat_map(|id| &graph.component(*id).below);
    let effects = ProgramEffects::of(db, below.copied(), shared)?;
    shared.lists_all_stores = true;
    let unconditional = stores(db, &effects, shared, &writers, false)?;
    shared.lists_all_stores = false;
    let candidates = candidates(&writers, &unconditional);
    let guesses = candidates
        .iter()
        .filter_map(|(state, it)| Some((*state, first_guess(db, state, it)?)));
    let mut ranges: BTreeMap<&Shared, Range> = guesses.collect();
    ranges.retain(|state, _| stores_are_listed(state, &unconditional));
    let search = Search {
        db,
        effects: &effects,
        candidates: &candidates,
    };
    let found = search.settle(&mut ranges, shared, false)?;
    let leaning = || {
        found
            .iter()
            .flat_map(values)
            .filter(|it| !it.assumes.is_empty())
    };
    if leaning().next().is_none() {
        return Ok(());
    }
    let mut sure = ranges.clone();
    search.settle(&mut sure, shared, true)?;
    for (state, range) in ranges
        .into_iter()
        .filter(|it| sure.get(it.0) != Some(&it.1))
    {
        // A state whose own stores assume nothing may be copied from one whose stores do.
        let has_own = leaning().any(|it| it.state == *state);
        let stores = leaning().filter(|it| it.state == *state || !has_own);
        let assumes = || Assumptions::from_iter(stores.flat_map(|it| it.assumes.iter()));
        let sure = sure.get(state).map(|it| Condition::subject_within(*it));
        let guarantee = Guarantee::new(
            sure.unwrap_or_default(),
            Condition::subject_within(range),
            assumes,
        );
        shared.invariants.insert(state.clone(), Arc::new(guarantee));
    }
    Ok(())
}

struct Search<'a> {
    db: &'a Database<'a>,
    effects: &'a ProgramEffects,
    candidates: &'a BTreeMap<&'a Shared, Candidate>,
}

impl Search<'_> {
    /// Widens `ranges` until they are inductive, leaves them in `shared`, and gives the stores that keep
    /// them. If they must be `sure`, signed arithmetic wraps, and an end that is passed is dropped.
    fn settle(
        &self,
        ranges: &mut BTreeMap<&Shared, Range>,
        shared: &mut SharedState,
        is_sure: bool,
    ) -> Result<AllStores, Cancelled> {
        let Search {
            db,
            effects,
            candidates,
        } = *self;
        let mut round = if is_sure { ROUNDS_WITH_THRESHOLDS } else { 0 };
        loop {
            let invariant = |(state, range): (&&Shared, &Range)| {
                (
                    (*state).clone(),
                    Arc::new(Condition::subject_within(*range).into()),
                )
            };
            shared.invariants = ranges.iter().map(invariant).collect();
            let involved = ranges.keys().flat_map(|state| &candidates[state].writers);
            let involved: BTreeSet<Id> = involved.copied().collect();
            let found = stores(db, effects, shared, &Vec::from_iter(involved), is_sure)?;
            let before = ranges.clone();
            for store in found.iter().flat_map(values) {
                if let Some((range, values)) = ranges.get_mut(&store.state).zip(store.values) {
                    let thresholds = candidates[&store.state].thresholds.iter().copied();
                    widen(
                        range,
                        values,
                        thresholds.filter(|_| round < ROUNDS_WITH_THRESHOLDS),
                    );
                }
            }
            ranges.retain(|state, range| {
                // A field that is only ever zeroed gets its values elsewhere, or in code yet to be written.
                let is_unused = matches!(state, Shared::Member(_))
                    && range.size() == 1
                    && !db.links.visibility.is_closed;
                let may_settle = round < ROUNDS_WITH_WIDENING || before[state] == *range;
                *range != ANY_VALUE && !is_unused && may_settle && stores_are_listed(state, &found)
            });
            if *ranges == before {
                return Ok(found);
            }
            round += 1;
        }
    }
}

fn stores(
    db: &Database,
    effects: &ProgramEffects,
    shared: &SharedState,
    functions: &[Id],
    is_sure: bool,
) -> Result<AllStores, Cancelled> {
    let of_function = |&id: &Id| {
        let (function, view) = (
            &db.index.functions[id],
            View::of(id, db, shared, &effects.summaries),
        );
        let answers = Answers(&|it| view.answer(it));
        answers.remember(db.cache(id), &(function.key, is_sure), || {
            let (transcript, found) = answers.record(|answers| {
                let lowered =
                    guarded(|| Some(lower(function.mir.as_ref().ok()?, &answers))).ok()??;
                let values =
                    guarded(|| stored_values(&lowered, &answers, is_sure, db.request.cancel))
                        .ok()?;
                Some(values.map(|values| Stores {
                    values,
                    overwritten: lowered.accesses.overwritten,
                }))
            });
            Ok((transcript, found.transpose()?))
        })
    };
    functions.par_iter().map(of_function).collect()
}

fn values(stores: &Arc<Option<Stores>>) -> impl Iterator<Item = &Store> {
    stores.iter().flat_map(|it| &it.values)
}

/// Whether the functions change the state only by the stores that they list.
fn stores_are_listed(state: &Shared, all: &AllStores) -> bool {
    all.iter().all(|stores| match (&**stores, state) {
        (Some(stores), Shared::Global(symbol, _)) => !stores.overwritten.contains(symbol),
        (stores, _) => stores.is_some(),
    })
}

/// Makes `range` take in `values`, and grow no further than the next threshold.
fn widen(range: &mut Range, values: Range, thresholds: impl Iterator<Item = i128> + Clone) {
    if values.max > range.max {
        let next = thresholds.clone().find(|it| *it >= values.max);
        range.max = next.unwrap_or(ANY_VALUE.max);
    }
    if values.min < range.min {
        let below = thresholds.chain([0]).filter(|it| *it <= values.min);
        range.min = below.max().unwrap_or(ANY_VALUE.min);
    }
}

/// The writers and thresholds of each piece of state, from the stores found with no invariant assumed.
fn candidates<'a>(writers: &[Id], all: &'a AllStores) -> BTreeMap<&'a Shared, Candidate> {
    let mut candidates: BTreeMap<&Shared, Candidate> = BTreeMap::new();
    for (id, stores) in writers.iter().zip(all) {
        for store in values(stores) {
            let candidate = candidates.entry(&store.state).or_default();
            candidate.writers.insert(*id);
            candidate
                .thresholds
                .extend(store.limits.iter().flat_map(|it| [it - 1, *it, it + 1]));
            let is_constant = store.values.is_some_and(|it| it.size() == 1);
            let ends = store.values.iter().flat_map(|it| [it.min, it.max]);
            for end in ends.filter(|it| {
                is_constant || (!is_wide_type_limit(*it) && it.unsigned_abs() < 1 << 95)
            }) {
                candidate.thresholds.insert(end);
                candidate
                    .reached
                    .extend((is_constant || is_likely_to_reach(store, end)).then_some(end));
            }
        }
    }
    candidates
}

/// Whether a bound that was found with no invariant assumed belongs in the first guess. Ranges only
/// grow, so a bound that is too wide would stay.
fn is_likely_to_reach(store: &Store, bound: i128) -> bool {
    // `(head + 1) % 16` is negative only if `head` is.
    let is_remainder = bound < 0 && store.values.is_some_and(|it| it.max == -bound);
    // `used + n` is at most what they are tested against, not the sum of their own bounds.
    let passes_tests = store.limits.iter().max().is_some_and(|it| bound > it + 1);
    !(resembles_type_limit(bound) || is_remainder || passes_tests)
}

/// The initial values, and those that are likely to be stored. `None` if an initial value is not known.
fn first_guess(db: &Database, state: &Shared, candidate: &Candidate) -> Option<Range> {
    let (given, has_zeros) = match state {
        Shared::Global(symbol, member) => {
            let variable = db.links.visibility.hidden(symbol)?;
            let integers = &variable.initial.integers;
            (integers.get(&None) != Some(&None)).then_some(())?;
            (
                Vec::from_iter(integers.get(member)),
                !variable.is_scalar || !integers.contains_key(member),
            )
        }
        Shared::Member(member) => {
            let variables = db.index.variables.iter();
            (
                variables
                    .filter_map(|it| it.initial.integers.get(&Some(*member)))
                    .collect(),
                true,
            )
        }
        Shared::Memory => return None,
    };
    let mut values = candidate.reached.clone();
    values.extend(has_zeros.then_some(0));
    for ends in given {
        values.extend(<[i128; 2]>::from((*ends)?));
    }
    Some(Range::new(*values.iter().min()?, *values.iter().max()?))
}
