//! Acceleration: skips the iterations of a loop that only add constants to its variables.
//!
//! The last iterations suggest the strides. One symbolic iteration then proves them by induction,
//! and its guards tell for how long. An inner loop is skipped over in the same way inside that one.

use std::collections::{BTreeMap, VecDeque};

use loophead_ir::{Linear, Node, Var};

use super::affine::{Guard, Values};
use super::partial_run::PartialRun;

/// A pattern may take this many iterations to repeat.
const LONGEST_PERIOD: usize = 16;
/// After this many iterations in a row, an acceleration may forget variables that only tests depend on.
const PATIENCE: usize = 64;
/// If a pinning guard ends an acceleration after fewer periods than this, a longer period is tried.
const SHORTEST_PINNED_JUMP: i128 = 32;

/// An attempt to accelerate.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    /// The symbolic count of the periods skipped. The counters of the loops around it have lower numbers.
    counter: Var,
    pub lossy: bool,
}

/// What one period adds to each variable that stays known.
type Strides = BTreeMap<Var, i128>;

impl PartialRun<'_> {
    /// Runs a loop to the first node outside it.
    pub fn run_loop(&mut self, head: Node) -> Option<Node> {
        let mut history = VecDeque::new();
        let mut in_a_row: usize = 0;
        loop {
            // Trials come at powers of two, so those that fail cost little.
            let until_trial = in_a_row.max(2).next_power_of_two() - in_a_row;
            if self.may_accelerate && until_trial <= 2 * LONGEST_PERIOD {
                self.spend(self.values.len() / 4)?;
                history.truncate(2 * LONGEST_PERIOD);
                history.push_front(self.values.clone());
                if until_trial == 0 && self.accelerate(head, &history, in_a_row)? {
                    history.clear();
                    in_a_row = 0;
                    continue;
                }
            }
            let next = self.iterate(head)?;
            if next != head {
                return Some(next);
            }
            self.count(head, 1);
            in_a_row += 1;
        }
    }

    fn count(&mut self, head: Node, iterations: u128) {
        if let (Some(count), None) = (self.iterations.get_mut(&head), self.trial) {
            *count += iterations;
        }
    }

    /// Whether the present trial would fail by losing this variable.
    pub fn must_keep(&self, var: Var) -> bool {
        match self.trial {
            Some(Trial { lossy: true, .. }) => self.facts.checked.contains(&var),
            _ => self.facts.tested.contains(&var),
        }
    }

    /// Tries to skip iterations, and says whether it did. `history` has the values at the head, latest first.
    fn accelerate(
        &mut self,
        head: Node,
        history: &VecDeque<Values>,
        in_a_row: usize,
    ) -> Option<bool> {
        let outer = self.trial;
        let counter = Var(outer.map_or(0, |outer| outer.counter.0 + 1));
        let periods = (1..=history.len() / 2).map(|period| (period, false));
        for (period, lossy) in periods.chain((in_a_row >= PATIENCE).then_some((1, true))) {
            let outer_guards = std::mem::take(&mut self.guards);
            self.trial = Some(Trial { counter, lossy });
            let strides = self.strides([0, period, 2 * period].map(|age| &history[age]));
            let proved =
                strides.and_then(|strides| self.prove(head, period, counter, &history[0], strides));
            self.trial = outer;
            let guards = std::mem::replace(&mut self.guards, outer_guards);
            self.spend(1 + history[0].len() / 4)?;
            if let Some(strides) = proved {
                // With no guard to end it, the loop never ends.
                let (last, pinned) = last_period(&guards, counter)?;
                if last.constant >= if pinned { SHORTEST_PINNED_JUMP } else { 1 } {
                    self.pass_on(guards, counter, &last)?;
                    return self
                        .land(head, period, &history[0], &strides, &last)
                        .map(|()| true);
                }
            }
        }
        self.values.clone_from(&history[0]);
        Some(false)
    }

    /// The strides that two periods agree on, if no variable that matters lacks one.
    fn strides(&self, [now, before, earlier]: [&Values; 3]) -> Option<Strides> {
        let mut strides = Strides::new();
        for (var, value) in now {
            let change = |old: &Values| value.minus(old.get(var)?)?.as_constant();
            match change(before).filter(|stride| stride.checked_mul(2) == change(earlier)) {
                Some(stride) => drop(strides.insert(*var, stride)),
                None if self.must_keep(*var) => return None,
                None => {}
            }
        }
        Some(strides)
    }

    /// The strides that one symbolic period confirms. Its guards are left in `self.guards`.
    fn prove(
        &mut self,
        head: Node,
        period: usize,
        counter: Var,
        now: &Values,
        mut strides: Strides,
    ) -> Option<Strides> {
        loop {
            self.guards.clear();
            let broken = self.run_period(head, period, now, &strides, &Linear::var(counter))?;
            if broken.is_empty() {
                return Some(strides);
            }
            (!broken.iter().any(|var| self.must_keep(*var))).then_some(())?;
            strides.retain(|var, _| !broken.contains(var));
        }
    }

    /// Runs the period with this number. Returns the variables that did not move by their stride.
    fn run_period(
        &mut self,
        head: Node,
        period: usize,
        now: &Values,
        strides: &Strides,
        number: &Linear,
    ) -> Option<Vec<Var>> {
        self.values = advanced(now, strides, number)?;
        for _ in 0..period {
            (self.iterate(head)? == head).then_some(())?;
            self.count(head, 1);
        }
        let expected = advanced(now, strides, &number.plus(&Linear::constant(1))?)?;
        let vars = strides.keys().copied();
        Some(
            vars.filter(|var| self.values.get(var) != expected.get(var))
                .collect(),
        )
    }

    /// Hands to the trials around this one what must hold for the guards to last through `last`.
    fn pass_on(&mut self, guards: Vec<Guard>, counter: Var, last: &Linear) -> Option<()> {
        let nonempty = Guard {
            form: last.times(-1)?,
            pins: false,
        };
        for Guard { form, pins } in guards.into_iter().chain([nonempty]) {
            let slope = form.coefficient(counter);
            let form = form
                .plus_times(-slope, &Linear::var(counter))?
                .plus_times(slope.max(0), last)?;
            self.guards
                .extend(form.as_constant().is_none().then_some(Guard { form, pins }));
        }
        Some(())
    }

    /// Jumps to the end of the last period. Outside a trial, that period is really run, to check
    /// the acceleration.
    fn land(
        &mut self,
        head: Node,
        period: usize,
        now: &Values,
        strides: &Strides,
        last: &Linear,
    ) -> Option<()> {
        if self.trial.is_some() {
            self.values = advanced(now, strides, &last.plus(&Linear::constant(1))?)?;
            return Some(());
        }
        let skipped = last.constant.unsigned_abs().checked_mul(period as u128)?;
        self.count(head, skipped);
        self.skipped = self.skipped.checked_add(skipped)?;
        let broken = self.run_period(head, period, now, strides, last)?;
        broken.is_empty().then_some(())
    }
}

fn advanced(now: &Values, strides: &Strides, periods: &Linear) -> Option<Values> {
    let moved =
        |(var, stride): (&Var, &i128)| Some((*var, now.get(var)?.plus_times(*stride, periods)?));
    strides.iter().map(moved).collect()
}

/// The last value of the counter that keeps every guard, and whether the first guard to fail is a pinning one.
///
/// It may depend on the outer counters, as in `for (j = 0; j < i; j++)` inside a loop over `i`.
fn last_period(guards: &[Guard], counter: Var) -> Option<(Linear, bool)> {
    let rising = guards
        .iter()
        .filter(|guard| guard.form.coefficient(counter) > 0);
    let ends = rising.map(|guard| {
        (
            -(guard.form.constant / guard.form.coefficient(counter)),
            guard,
        )
    });
    let (last, guard) = ends.min_by_key(|(last, guard)| (*last, guard.pins))?;
    let slope = guard.form.coefficient(counter);
    let outer = guard
        .form
        .terms()
        .iter()
        .filter(|(var, factor)| *var != counter && factor % slope == 0);
    let last = Linear::from_terms(outer.map(|(var, factor)| (*var, -factor / slope)), last)?;
    Some((last, guard.pins))
}
