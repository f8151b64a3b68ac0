//! Widening with thresholds, by linear search: equation 6 of Kim, Heo, Oh and Yi,
//! "Widening with Thresholds via Binary Search".

use loophead_domains::{DomainKind, State};
use loophead_ir::{Expr, Linear, Node, Sort, Stmt, Variables, float};

use crate::budget::Stop;
use crate::engine::{Engine, Widening};
use crate::problem::{Certificate, Problem};
use crate::{Step, forms, standard};

pub(crate) fn propose(problem: &Problem) -> Result<Certificate, Stop> {
    standard::widen_then_narrow(problem, &mut Thresholds::of(problem))
}

/// Candidate bounds in increasing order, for each kind of form.
#[derive(Default)]
pub(crate) struct Thresholds {
    integers: Ladders,
    floats: Ladders,
}

#[derive(Default)]
struct Ladders {
    /// For `x`.
    upper: Vec<i128>,
    /// For `-x`.
    lower: Vec<i128>,
    /// For a relation.
    both: Vec<i128>,
}

impl Ladders {
    fn new(mut upper: Vec<i128>) -> Ladders {
        upper.sort_unstable();
        upper.dedup();
        let negated = upper.iter().rev().map(|value| value.saturating_neg());
        let lower: Vec<i128> = negated.collect();
        let mut both = [upper.as_slice(), lower.as_slice()].concat();
        both.sort_unstable();
        both.dedup();
        Ladders { upper, lower, both }
    }
}

impl Thresholds {
    /// Exactly the user's list, or else the function's constants and array lengths.
    pub fn of(problem: &Problem) -> Thresholds {
        let graph = problem.graph;
        let Some(given) = problem.thresholds else {
            return Thresholds::gather(graph.all_statements(), &graph.constants, &graph.variables);
        };
        let ordinals = given.iter().map(|value| float::ordinal(*value as f64));
        Thresholds {
            integers: Ladders::new(given.to_vec()),
            floats: Ladders::new(ordinals.collect()),
        }
    }

    /// The constants of `statements`. An integer's neighbours count too: `i < 10` bounds `i` by 9.
    pub fn gather<'a>(
        statements: impl Iterator<Item = &'a Stmt>,
        lengths: &[i128],
        variables: &Variables,
    ) -> Thresholds {
        let (mut integers, mut floats) = ([lengths, &[0]].concat(), vec![0]);
        for statement in statements {
            let is_float = |var| variables.sort(var) == Sort::Float;
            let mut on_floats = statement.written().is_some_and(is_float);
            statement.for_each_read(&mut |var| on_floats |= is_float(var));
            statement.walk(&mut |expr| match expr {
                Expr::Const(value) if on_floats => floats.extend([*value, value.saturating_neg()]),
                Expr::Const(value) => integers.push(*value),
                _ => {}
            });
        }
        let neighbours = |value: &i128| [value.saturating_sub(1), *value, value.saturating_add(1)];
        Thresholds {
            integers: Ladders::new(integers.iter().flat_map(neighbours).collect()),
            floats: Ladders::new(floats),
        }
    }

    /// The thresholds for an upper bound of `form`, below the one that the types give.
    pub fn ladder(&self, form: &Linear, variables: &Variables) -> &[i128] {
        let on_floats = form.vars().any(|var| variables.sort(var) == Sort::Float);
        let ladders = if on_floats {
            &self.floats
        } else {
            &self.integers
        };
        let ladder = match form.terms() {
            [(_, factor)] if *factor > 0 => &ladders.upper,
            [_] => &ladders.lower,
            _ => &ladders.both,
        };
        let top = forms::declared_maximum(form, variables);
        &ladder[..ladder.partition_point(|threshold| *threshold < top)]
    }

    /// Equation 6: moves each unstable bound to the least threshold that covers it.
    pub fn widen_to_nearest(&self, current: &State, arriving: &State) -> State {
        let variables = current.space().variables();
        current.widen_with(arriving, &mut |bound| {
            let ladder = self.ladder(&bound.form, variables);
            ladder.get(least_covering(ladder, bound.new)).copied()
        })
    }

    pub fn count(&self) -> usize {
        self.integers.both.len() + self.floats.upper.len()
    }
}

/// The paper's `lub`: the index of the least threshold that is at least `value`.
/// The index past the last one stands for no bound.
pub(crate) fn least_covering(ladder: &[i128], value: i128) -> usize {
    ladder.partition_point(|threshold| *threshold < value)
}

/// The paper widens at once. A relational domain first needs a join, to have relations to bound.
pub(crate) fn delay_for_relations(
    engine: &Engine,
    head: Node,
    arriving: &State,
) -> Option<(Step, State)> {
    let relational = arriving.space().kind() != DomainKind::Intervals;
    relational.then(|| standard::delay(engine, head, arriving))?
}

impl Widening for Thresholds {
    fn widen(&mut self, engine: &Engine, head: Node, arriving: &State) -> (Step, State) {
        delay_for_relations(engine, head, arriving).unwrap_or_else(|| {
            let widened = self.widen_to_nearest(engine.iterate(head), arriving);
            (Step::Widening, widened)
        })
    }

    /// Enough for two bounds to climb the whole ladder in turn.
    fn patience(&self) -> u32 {
        48 + self.count().min(1000) as u32
    }
}
