//! The widenings of `auto`, which combine the papers' ideas.
//!
//! None widens what enters an inner loop from outside, so an inner loop never loses the bounds of
//! an outer one (Amato and Scozzari, "Localizing Widening and Narrowing").

use std::collections::{BTreeMap, BTreeSet};

use loophead_domains::{State, UnstableBound};
use loophead_ir::{Linear, Node, Var};

use crate::budget::Stop;
use crate::engine::{Engine, Widening};
use crate::inferred_thresholds::InferredThresholds;
use crate::problem::{Certificate, Problem};
use crate::{Step, forms, guided, standard};

/// How many changes of one head may stop at a test's limit.
const MOST_STOPS: u32 = 8;

/// Widens up to the limits that each loop's own tests set.
pub(super) fn up_to_tests(problem: &Problem) -> Result<Certificate, Stop> {
    standard::widen_then_narrow(problem, &mut UpToTests::default())
}

/// Widens up to inferred thresholds.
pub(super) fn up_to_inferred(problem: &Problem) -> Result<Certificate, Stop> {
    standard::widen_then_narrow(problem, &mut Local(InferredThresholds::infer(problem)?))
}

/// Solves each loop phase by phase, widening up to inferred thresholds.
pub(super) fn in_phases(problem: &Problem) -> Result<Certificate, Stop> {
    let mut widening = Local(InferredThresholds::infer(problem)?);
    Engine::run(problem, |engine, nest| {
        guided::solve_in_phases(engine, nest, &mut widening)
    })
}

struct Local<Inner>(Inner);

impl<Inner: Widening> Widening for Local<Inner> {
    fn widen(&mut self, engine: &Engine, head: Node, arriving: &State) -> (Step, State) {
        self.0.widen(engine, head, arriving)
    }

    fn reenter(&mut self, engine: &Engine, head: Node, arriving: &State) -> (Step, State) {
        standard::join(engine, head, arriving)
    }
}

#[derive(Default)]
struct UpToTests {
    by_head: BTreeMap<Node, LoopTests>,
}

struct LoopTests {
    /// The inequalities `form <= 0` of the loop's tests, its inner loops' included, by each of their terms.
    inequalities: BTreeMap<(Var, i128), BTreeSet<Linear>>,
    widenings: u32,
}

impl Widening for UpToTests {
    fn widen(&mut self, engine: &Engine, head: Node, arriving: &State) -> (Step, State) {
        if let Some(joined) = standard::delay(engine, head, arriving) {
            return joined;
        }
        let tests = self
            .by_head
            .entry(head)
            .or_insert_with(|| LoopTests::of(engine, head));
        tests.widenings += 1;
        let widened = engine.iterate(head).widen_with(arriving, &mut |bound| {
            tests
                .nearest_limit(bound, arriving)
                .filter(|_| tests.widenings <= MOST_STOPS)
        });
        (Step::Widening, widened)
    }

    fn reenter(&mut self, engine: &Engine, head: Node, arriving: &State) -> (Step, State) {
        standard::join(engine, head, arriving)
    }
}

impl LoopTests {
    fn of(engine: &Engine, head: Node) -> LoopTests {
        let graph = engine.problem.graph;
        let edges = engine
            .loop_nodes(head)
            .iter()
            .flat_map(|node| graph.outgoing(*node));
        let mut inequalities: BTreeMap<_, BTreeSet<Linear>> = BTreeMap::new();
        for (edge, _) in edges {
            if let Some(test) = forms::first_test(graph.statements(edge)) {
                forms::for_each_inequality(test, &mut |form| {
                    for term in form.terms() {
                        inequalities.entry(*term).or_default().insert(form.clone());
                    }
                });
            }
        }
        LoopTests {
            inequalities,
            widenings: 0,
        }
    }

    /// The least `t` or `t + 1` that covers the bound, where a test says `form <= t`.
    fn nearest_limit(&self, bound: &UnstableBound, arriving: &State) -> Option<i128> {
        let variables = arriving.space().variables();
        let tests = self.inequalities.get(bound.form.terms().first()?)?;
        let limits = tests.iter().filter_map(|test| {
            let mut terms = bound.form.terms().iter();
            if !terms.all(|&(var, factor)| test.coefficient(var) == factor) {
                return None;
            }
            let rest = arriving.interval_of_linear(&bound.form.minus(test)?)?;
            let limit = rest.max.checked_add(i128::from(rest.max < bound.new))?;
            let stated = forms::at_most(&bound.form, limit)?;
            (limit >= bound.new && !forms::restates_types(&stated.form, variables)).then_some(limit)
        });
        limits.min()
    }
}
