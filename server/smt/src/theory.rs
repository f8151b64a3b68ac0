//! Connects the simplex to `batsat`'s search.

use batsat::{Lit, TheoryArg};
use loophead_numbers::Int;

use crate::simplex::{Bound, ColumnId, NoSolution, Side, Simplex};

/// Why the search should end early.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Halt {
    /// The assertions contradict each other, whatever is assumed.
    Refuted,
    GaveUp,
}

#[derive(Default)]
pub(crate) struct Arithmetic {
    pub simplex: Simplex,
    /// For each Boolean variable, the bound that it asserts when true. When false it asserts
    /// nothing.
    atoms: Vec<Option<(ColumnId, Side, Int)>>,
    /// How many literals of the SAT solver's trail have been passed to the simplex.
    seen: usize,
    /// For each decision level, the values of `seen` and of the simplex's mark when it began.
    levels: Vec<(usize, usize)>,
    pub halt: Option<Halt>,
}

impl Arithmetic {
    pub fn watch(&mut self, literal: Lit, column: ColumnId, side: Side, bound: Int) {
        let index = literal.var().idx() as usize;
        self.atoms.resize(self.atoms.len().max(index + 1), None);
        self.atoms[index] = Some((column, side, bound));
    }

    fn assert_trail(&mut self, trail: &[Lit]) -> Result<(), NoSolution> {
        while let Some(literal) = trail.get(self.seen) {
            if literal.sign()
                && let Some(Some((column, side, bound))) =
                    self.atoms.get(literal.var().idx() as usize)
            {
                self.simplex
                    .restrict(*column, *side, Bound::new(bound.clone(), *literal))?;
                self.simplex.spend(1)?;
            }
            self.seen += 1;
        }
        self.simplex.check()
    }

    fn report(&mut self, outcome: Result<(), NoSolution>, search: &mut TheoryArg) {
        match outcome {
            Ok(()) => {}
            Err(NoSolution::GaveUp) => self.halt = Some(Halt::GaveUp),
            Err(NoSolution::Conflict(reasons)) => {
                // `batsat` mishandles a theory conflict at decision level 0. Such a conflict
                // refutes the clauses outright, so the search is halted instead.
                let undecided = self
                    .levels
                    .first()
                    .map_or(search.model().len(), |level| level.0);
                let facts = &search.model()[..undecided];
                if reasons.iter().all(|reason| facts.contains(reason)) {
                    self.halt = Some(Halt::Refuted);
                } else {
                    let clause: Vec<Lit> = reasons.iter().map(|reason| !*reason).collect();
                    search.raise_conflict(&clause, false);
                }
            }
        }
    }
}

/// The theory while one question is being answered.
pub(crate) struct Running<'a> {
    pub arithmetic: &'a mut Arithmetic,
    pub meter: &'a Meter,
}

/// State that `batsat`'s callbacks share with the theory: whether to stop, and how many conflicts
/// have not yet been counted as steps.
#[derive(Default)]
pub(crate) struct Meter {
    pub stopped: std::cell::Cell<bool>,
    pub conflicts: std::cell::Cell<usize>,
}

/// What analysing one conflict costs, in steps.
const CONFLICT_STEPS: usize = 4;

impl Running<'_> {
    fn check(&mut self, search: &mut TheoryArg, complete: bool) {
        let theory = &mut *self.arithmetic;
        if theory.halt.is_none() {
            let paid = theory
                .simplex
                .spend(self.meter.conflicts.take() * CONFLICT_STEPS);
            let mut outcome = paid.and_then(|()| theory.assert_trail(search.model()));
            if complete && outcome.is_ok() {
                outcome = theory.simplex.check_integers();
            }
            theory.report(outcome, search);
        }
        self.meter.stopped.set(theory.halt.is_some());
    }
}

impl batsat::Theory for Running<'_> {
    fn partial_check(&mut self, search: &mut TheoryArg) {
        self.check(search, false);
    }

    fn final_check(&mut self, search: &mut TheoryArg) {
        self.check(search, true);
    }

    fn create_level(&mut self) {
        let theory = &mut *self.arithmetic;
        theory.levels.push((theory.seen, theory.simplex.mark()));
    }

    fn pop_levels(&mut self, count: usize) {
        let theory = &mut *self.arithmetic;
        let remaining = theory.levels.len() - count;
        if let Some((seen, mark)) = theory.levels.drain(remaining..).next() {
            theory.seen = seen;
            theory.simplex.restore(mark);
        }
    }

    fn n_levels(&self) -> usize {
        self.arithmetic.levels.len()
    }

    fn explain_propagation(&mut self, _: Lit) -> &[Lit] {
        unreachable!("the theory propagates nothing")
    }
}

pub(crate) struct Metered(pub std::rc::Rc<Meter>);

impl batsat::Callbacks for Metered {
    fn on_new_clause(&mut self, _: &[Lit], _: batsat::ClauseKind) {
        self.0.conflicts.set(self.0.conflicts.get() + 1);
    }

    fn stop(&self) -> bool {
        self.0.stopped.get()
    }
}
