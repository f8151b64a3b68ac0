//! Guesses at a loop's invariant: every clause of one or two comparisons that no state has broken.

use loophead_ir::{Cond, Expr, Graph, Reason, Stmt, Var};

/// With their negations they must fit the bits of a [`Mask`].
const MOST_ATOMS: usize = 48;

/// So many of the variables that a loop changes are also compared with each other.
const MOST_PAIRED: usize = 4;

/// A set of literals, or of samples.
type Mask = u128;

/// The comparisons worth trying at a loop head, those of `goals` first.
pub(super) fn atoms(
    graph: &Graph,
    goals: &[&Stmt],
    live: &[Var],
    changes: impl Fn(Var) -> bool,
) -> Vec<Cond> {
    let mut pairs: Vec<(Expr, Expr)> = Vec::new();
    for statement in goals.iter().copied().chain(graph.all_statements()) {
        let mut note = |_, left: &Expr, right: &Expr| pairs.push((left.clone(), right.clone()));
        match statement {
            Stmt::Check { holds, .. } if goals.contains(&statement) => {
                holds.for_each_comparison(&mut note)
            }
            Stmt::Assume(holds, Reason::Test(_)) => holds.for_each_comparison(&mut note),
            Stmt::Assign(var, value, _) if changes(*var) && !value.mentions(*var) => {
                pairs.push(((*var).into(), value.clone()));
            }
            _ => {}
        }
    }
    let changing: Vec<Var> = live
        .iter()
        .copied()
        .filter(|var| changes(*var))
        .take(MOST_PAIRED)
        .collect();
    for (index, var) in changing.iter().enumerate() {
        pairs.extend(
            changing[..index]
                .iter()
                .map(|other| ((*var).into(), (*other).into())),
        );
    }
    let mut atoms: Vec<Cond> = Vec::new();
    for (left, right) in pairs {
        let (below, above) = (
            Cond::less(left.clone(), right.clone()),
            Cond::less(right.clone(), left.clone()),
        );
        let readable = below.all_vars(|var| live.binary_search(&var).is_ok());
        if readable && !atoms.contains(&below) && atoms.len() < MOST_ATOMS {
            atoms.extend([below, above, Cond::equal(left, right)]);
        }
    }
    atoms
}

/// The truth values of the atoms in some states. Literal `2n` is atom `n`, and `2n + 1` its negation.
pub(super) struct Samples {
    /// By literal: the samples in which it is true.
    true_in: Vec<Mask>,
    count: u32,
}

impl Samples {
    pub fn new(atoms: usize) -> Samples {
        Samples {
            true_in: vec![0; 2 * atoms],
            count: 0,
        }
    }

    pub fn add(&mut self, truths: impl Iterator<Item = bool>) {
        if self.count == Mask::BITS {
            return self.give_up();
        }
        for (atom, truth) in truths.enumerate() {
            self.true_in[2 * atom + usize::from(!truth)] |= 1 << self.count;
        }
        self.count += 1;
    }

    /// Leaves no clause.
    pub fn give_up(&mut self) {
        self.true_in.clear();
    }

    /// The clauses of two literals that hold in every sample, without those that follow from the others.
    pub fn clauses(&self) -> Vec<[usize; 2]> {
        let mut clauses = Vec::new();
        // Literals that are true in the same samples are equivalent, so one stands for them all.
        let mut distinct: Vec<usize> = Vec::new();
        for (literal, &samples) in self.true_in.iter().enumerate() {
            if samples == 0 {
                clauses.push([literal ^ 1; 2]);
            } else if let Some(&same) = distinct
                .iter()
                .find(|other| self.true_in[**other] == samples)
            {
                clauses.push([literal ^ 1, same]);
            } else if self.true_in[literal ^ 1] != 0 {
                distinct.push(literal);
            }
        }
        let mut weaker: Vec<Mask> = vec![0; self.true_in.len()];
        for &literal in &distinct {
            let implied = distinct.iter().filter(|other| {
                **other != literal && self.true_in[literal] & !self.true_in[**other] == 0
            });
            weaker[literal] = implied.fold(0, |set, other| set | 1 << other);
        }
        let members = |set: Mask| {
            distinct
                .iter()
                .copied()
                .filter(move |literal| set >> literal & 1 == 1)
        };
        for &literal in &distinct {
            let indirect = members(weaker[literal]).fold(0, |set, other| set | weaker[other]);
            clauses.extend(members(weaker[literal] & !indirect).map(|other| [literal ^ 1, other]));
        }
        clauses
    }
}
