//! Kim, Heo, Oh and Yi, "Widening with Thresholds via Binary Search": equation 8, with one search
//! for each bound at each loop head.

use std::collections::BTreeMap;

use loophead_domains::{State, UnstableBound};
use loophead_ir::{Linear, Node};

use crate::budget::Stop;
use crate::engine::{Engine, Widening};
use crate::problem::{Certificate, Facts, Problem};
use crate::thresholds::{Thresholds, delay_for_relations, least_covering};
use crate::{Step, forms, standard};

/// A head that has changed this often keeps its next stable state. Each rollback repeats the
/// searches of the inner loops, which would be exponential in the depth of a nest.
const LAST_ROLLBACK: u32 = 64;

pub(crate) fn propose(problem: &Problem) -> Result<Certificate, Stop> {
    let mut widening = BinarySearch {
        thresholds: Thresholds::of(problem),
        heads: BTreeMap::new(),
    };
    standard::widen_then_narrow(problem, &mut widening)
}

struct BinarySearch {
    thresholds: Thresholds,
    heads: BTreeMap<Node, HeadSearches>,
}

struct HeadSearches {
    bounds: BTreeMap<Linear, Bisection>,
    /// The loop's heads before the first guess. Inner loops go back there on a rollback.
    before_guessing: Facts,
}

/// The paper's `(l, r)`, as indices into the ladder of one form.
struct Bisection {
    /// `l + 1`: the thresholds before this one are unstable.
    first_untried: usize,
    /// `r`: the least threshold known to be stable.
    stable: usize,
    /// The last unstable bound. It stands for `t_l`, which may lie below the loop's entry.
    unstable_bound: i128,
}

impl Bisection {
    /// Cases 1 and 2: the index of the next threshold for a bound that is not stable.
    fn raise(&mut self, ladder: &[i128], bound: &UnstableBound) -> usize {
        let needed = least_covering(ladder, bound.new);
        if needed > self.stable {
            // Another bound has grown since, and `r` is stable no longer.
            self.stable = ladder.len();
        }
        self.unstable_bound = bound.old;
        if needed == self.stable {
            self.first_untried = self.stable;
            return self.stable;
        }
        self.first_untried = ladder.partition_point(|threshold| *threshold <= bound.old);
        needed.midpoint(self.stable)
    }

    /// Cases 3 and 4: the bound to go back to from the stable `current`, unless the search is over.
    fn lower(&mut self, ladder: &[i128], current: i128) -> Option<i128> {
        let reached = least_covering(ladder, current);
        let open = self.first_untried < self.stable && reached < self.stable;
        self.stable = self.stable.min(reached);
        (open && self.unstable_bound < current).then_some(self.unstable_bound)
    }
}

impl Widening for BinarySearch {
    fn widen(&mut self, engine: &Engine, head: Node, arriving: &State) -> (Step, State) {
        if let Some(joined) = delay_for_relations(engine, head, arriving) {
            return joined;
        }
        let searches = self.heads.entry(head).or_insert_with(|| HeadSearches {
            bounds: BTreeMap::new(),
            before_guessing: engine.snapshot(head),
        });
        let widened = engine.iterate(head).widen_with(arriving, &mut |bound| {
            let ladder = self
                .thresholds
                .ladder(&bound.form, arriving.space().variables());
            let search = searches
                .bounds
                .entry(bound.form.clone())
                .or_insert(Bisection {
                    first_untried: 0,
                    stable: ladder.len(),
                    unstable_bound: bound.old,
                });
            ladder.get(search.raise(ladder, bound)).copied()
        });
        (Step::Widening, widened)
    }

    /// What enters from outside must be covered whatever the loop does: there is nothing to search.
    fn reenter(&mut self, engine: &Engine, head: Node, arriving: &State) -> (Step, State) {
        self.thresholds.widen(engine, head, arriving)
    }

    fn roll_back(&mut self, engine: &mut Engine, head: Node) -> Option<State> {
        let mut searches = self.heads.remove(&head)?;
        if engine.changes(head) >= LAST_ROLLBACK {
            return None;
        }
        let stable = engine.iterate(head).clone();
        let mut smaller = stable.clone();
        for (form, search) in &mut searches.bounds {
            let ladder = self.thresholds.ladder(form, stable.space().variables());
            let bound = search.lower(ladder, stable.interval_of_linear(form)?.max);
            if let Some(limit) = bound.and_then(|bound| forms::at_most(form, bound)) {
                smaller.assume_constraint(&limit);
            }
        }
        if stable.is_included_in(&smaller) {
            return None;
        }
        engine.rewind(head, &searches.before_guessing);
        self.heads.insert(head, searches);
        Some(smaller)
    }

    fn patience(&self) -> u32 {
        LAST_ROLLBACK + self.thresholds.patience()
    }
}
