//! Seeded random problems.

use fastrand::Rng;
use loophead_smt::{Formula, Formulas, Term};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    Small,
    WideConstants,
    Modulo,
    Paths,
}

/// Several questions about the same formulas, as an analysis asks them.
pub struct Problem {
    pub formulas: Formulas,
    pub questions: Vec<Vec<Formula>>,
}

struct Generator {
    rng: Rng,
    family: Family,
    formulas: Formulas,
    values: Vec<Term>,
}

pub fn problem(family: Family, seed: u64) -> Problem {
    let mut rng = Rng::with_seed(seed);
    let mut formulas = Formulas::default();
    let limit: i128 = 1
        << if family == Family::WideConstants {
            64
        } else {
            31
        };
    let count = rng.usize(2..7);
    let values = (0..count)
        .map(|_| formulas.integer(-limit, limit - 1))
        .collect();
    let mut generator = Generator {
        rng,
        family,
        formulas,
        values,
    };
    let mut shared = match family {
        Family::Paths => generator.loop_body(),
        _ => Vec::new(),
    };
    shared.extend((0..generator.rng.usize(1..5)).map(|_| generator.formula(2)));
    let questions = (0..5).map(|_| {
        let own = [
            generator.formula(1),
            generator.formula(0),
            generator.formula(0),
        ];
        [&shared[..], &own].concat()
    });
    Problem {
        questions: questions.collect(),
        formulas: generator.formulas,
    }
}

impl Generator {
    fn constant(&mut self) -> i128 {
        let near = self.rng.i128(-20..=20);
        match self.family {
            Family::WideConstants => near + (self.rng.i128(-1..=1) << self.rng.u32(30..=64)),
            _ => near,
        }
    }

    fn term(&mut self) -> Term {
        let largest = if self.family == Family::Paths { 1 } else { 7 };
        let mut sum = Term::constant(self.constant());
        for _ in 0..self.rng.usize(1..3) {
            let value = &self.values[self.rng.usize(..self.values.len())];
            sum = &sum + &value.times(self.rng.i128(-largest..=largest));
        }
        match (self.family, self.rng.u32(..6)) {
            (Family::Modulo, 0..3) => self.formulas.modulo(&sum, self.rng.i128(2..17)),
            (Family::Modulo, 3) => self.formulas.quotient(&sum, self.rng.i128(2..17)),
            (Family::WideConstants, 0) => self.formulas.modulo(&sum, 1_i128 << 32),
            _ => sum,
        }
    }

    fn formula(&mut self, depth: u32) -> Formula {
        if depth > 0 {
            let parts = [self.formula(depth - 1), !self.formula(depth - 1)];
            return match self.rng.u32(..3) {
                0 => self.formulas.all(parts),
                _ => self.formulas.any(parts),
            };
        }
        let (left, right) = (self.term(), self.term());
        match self.rng.u32(..3) {
            0 => self.formulas.equal(&left, &right),
            _ => self.formulas.at_most(&left, &right),
        }
    }

    /// Bounds on entry, then a run of conditional assignments.
    fn loop_body(&mut self) -> Vec<Formula> {
        let bound = |value| self.formulas.between(0, value, self.rng.i128(0..100));
        let entry = self.values.iter().map(bound).collect();
        for _ in 0..self.rng.usize(5..25) {
            let condition = match self.rng.bool() {
                true => self.formulas.choice(),
                false => self.formula(0),
            };
            let target = self.rng.usize(..self.values.len());
            let value = match self.rng.bool() {
                true => self.values[target].plus(self.rng.i128(-3..=3)),
                false => self.term(),
            };
            self.values[target] = self
                .formulas
                .select(condition, &value, &self.values[target]);
        }
        entry
    }
}
