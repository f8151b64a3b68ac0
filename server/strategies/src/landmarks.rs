//! Simon and King, "Widening Polyhedra with Landmarks": the tests that no state satisfies yet tell
//! how many iterations to skip. There is no descending sequence.

use std::collections::BTreeMap;

use loophead_domains::State;
use loophead_ir::{Cond, Constraint, Linear, Node, Stmt};

use crate::budget::Stop;
use crate::engine::{Engine, Widening};
use crate::problem::{Certificate, Problem};
use crate::{Step, forms, standard};

/// Growth that is not linear may creep up on a landmark for ever.
const MOST_EXTRAPOLATIONS: u32 = 12;

pub(crate) fn propose(problem: &Problem) -> Result<Certificate, Stop> {
    let mut widening = Extrapolation::default();
    Engine::run(problem, |engine, nest| engine.ascend(nest, &mut widening))
}

#[derive(Default)]
pub(crate) struct Extrapolation {
    by_head: BTreeMap<Node, Landmarks>,
}

/// The landmarks of one loop, by the left side of their inequality.
#[derive(Default)]
struct Landmarks {
    distances: BTreeMap<Linear, Distances>,
    extrapolations: u32,
}

struct Distances {
    current: i128,
    previous: Option<i128>,
}

impl Widening for Extrapolation {
    /// Figure 3.
    fn widen(&mut self, engine: &Engine, head: Node, arriving: &State) -> (Step, State) {
        let landmarks = self.by_head.entry(head).or_default();
        if landmarks.extrapolations < MOST_EXTRAPOLATIONS {
            landmarks.gather(engine, head);
        }
        let steps = landmarks.steps_to_nearest();
        if steps == Some(0) || engine.changes(head) < 2 {
            landmarks.advance();
            return standard::join(engine, head, arriving);
        }
        landmarks.distances.clear();
        landmarks.extrapolations += 1;
        (
            Step::Widening,
            extrapolate(engine.iterate(head), arriving, steps),
        )
    }

    /// An inner loop is solved anew for each state that enters it (section 5).
    fn reenter(&mut self, engine: &Engine, head: Node, arriving: &State) -> (Step, State) {
        self.by_head.remove(&head);
        standard::join(engine, head, arriving)
    }

    fn patience(&self) -> u32 {
        96
    }
}

/// Listing 4. Its line 9 needs the maximum, though it prints `min`.
fn extrapolate(current: &State, arriving: &State, steps: Option<i128>) -> State {
    current.widen_with(arriving, &mut |bound| {
        let growth = bound.new.checked_sub(bound.old)?;
        bound.old.checked_add(growth.checked_mul(steps?)?)
    })
}

impl Landmarks {
    /// Measures the tests of this loop, its exits included and its inner loops left out.
    fn gather(&mut self, engine: &Engine, head: Node) {
        let (graph, wto) = (engine.problem.graph, &engine.problem.graph.wto);
        let is_own = |node: &&Node| {
            **node == head || (!wto.is_head(**node) && wto.enclosing(**node) == Some(head))
        };
        for &node in engine.loop_nodes(head).iter().filter(is_own) {
            for (edge, target) in graph.outgoing(node) {
                let statements = graph.statements(edge);
                let mut tests = statements
                    .iter()
                    .map(|statement| matches!(statement, Stmt::Assume(..)));
                // Past the test that leaves the loop, an edge is no part of the cycle.
                let stays = wto.loop_contains(head, target);
                let last = if stays {
                    tests.rposition(|test| test)
                } else {
                    tests.position(|test| test)
                };
                if let Some(last) = last {
                    self.follow(engine.state(node).clone(), &statements[..=last]);
                }
            }
        }
    }

    fn follow(&mut self, mut state: State, statements: &[Stmt]) {
        for statement in statements {
            if state.is_bottom() {
                return;
            }
            if let Stmt::Assume(condition, _) = statement {
                self.measure(&state, condition);
            }
            state.apply(statement);
        }
    }

    fn measure(&mut self, state: &State, condition: &Cond) {
        condition.for_each_comparison(&mut |comparison, left, right| {
            let Some(difference) = forms::linearise(&(left.clone() - right.clone()), state) else {
                return;
            };
            for inequality in forms::inequalities(comparison, &difference) {
                self.update(state, Constraint::at_most_zero(inequality).tightened().form);
            }
        });
    }

    /// Listing 1, for the inequality `form <= 0`.
    fn update(&mut self, state: &State, form: Linear) {
        let distance = state
            .interval_of_linear(&form)
            .map_or(0, |values| values.min);
        if distance > 0 {
            let landmark = self.distances.entry(forms::without_constant(&form));
            let distances = landmark.or_insert(Distances {
                current: distance,
                previous: None,
            });
            distances.current = distances.current.min(distance);
        }
    }

    /// Listing 2.
    fn advance(&mut self) {
        for distances in self.distances.values_mut() {
            distances.previous = Some(distances.current);
        }
    }

    /// Listing 3: 0 while a landmark lacks its second measurement, and `None` for infinity.
    fn steps_to_nearest(&self) -> Option<i128> {
        let steps = self.distances.values().filter_map(|distances| {
            let Some(previous) = distances.previous else {
                return Some(0);
            };
            let speed = previous - distances.current;
            (speed > 0).then(|| (distances.current - 1) / speed + 1)
        });
        steps.min()
    }
}
