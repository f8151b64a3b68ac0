//! Writes one nest as equations on the bounds of its variables.
//!
//! What is not linear becomes a constant, taken from the engine's current states, which are sound.

use std::collections::BTreeMap;

use loophead_domains::State;
use loophead_ir::{Comparison, Cond, Edge, Expr, Linear, Live, Node, Stmt, Var};

use super::equations::{Equations, INFINITY, Term, TermId};
use crate::budget::Stop;
use crate::engine::{Engine, Nest};
use crate::forms;

/// `(x, 1)` is the upper bound of `x`, and `(x, -1)` that of `-x`.
pub(super) type Side = (Var, i128);

/// The bounds at one point. A side that is missing has only its declared range.
pub(super) type Bounds = BTreeMap<Side, TermId>;

pub(super) struct System {
    pub equations: Equations,
    pub unknowns: BTreeMap<Node, Bounds>,
}

impl System {
    /// `live` gives the variables that matter at each node.
    pub fn of(
        engine: &mut Engine,
        nest: Nest,
        used: &[Var],
        live: &[Live],
    ) -> Result<System, Stop> {
        let (graph, wto) = (engine.problem.graph, &engine.problem.graph.wto);
        let mut system = System {
            equations: Equations::default(),
            unknowns: BTreeMap::new(),
        };
        let mut arrivals: BTreeMap<Node, Vec<Bounds>> = BTreeMap::new();
        for &node in engine.loop_nodes(nest.head) {
            engine.problem.budget.poll()?;
            let vars = live[node.index()]
                .iter()
                .filter(|var| used.binary_search(var).is_ok());
            let sides: Vec<Side> = vars.flat_map(|var| [(*var, 1), (*var, -1)]).collect();
            for (edge, source) in graph.incoming(node) {
                if !wto.loop_contains(nest.head, source) && !engine.after(edge).is_bottom() {
                    let entering = system.constants(&sides, engine.after(edge));
                    arrivals.entry(node).or_default().push(entering);
                }
            }
            let bounds = if wto.is_head(node) {
                system.declare_unknowns(node, &sides)
            } else if let Some(arrived) = arrivals.remove(&node) {
                system.join(&sides, &arrived)
            } else {
                continue;
            };
            for (edge, target) in graph.outgoing(node) {
                if wto.loop_contains(nest.head, target) && !engine.after(edge).is_bottom() {
                    let after = system.follow(engine, edge, bounds.clone());
                    arrivals.entry(target).or_default().push(after);
                }
            }
        }
        system.close(&arrivals);
        Ok(system)
    }

    fn declare_unknowns(&mut self, head: Node, sides: &[Side]) -> Bounds {
        let unknown = |side: &Side| (*side, self.equations.add(Term::Unknown(Vec::new())));
        let bounds: Bounds = sides.iter().map(unknown).collect();
        self.unknowns.insert(head, bounds.clone());
        bounds
    }

    /// Ties each head's unknowns to what arrives there.
    fn close(&mut self, arrivals: &BTreeMap<Node, Vec<Bounds>>) {
        let unbounded = self.equations.add(Term::Constant(INFINITY));
        for (head, arrived) in arrivals {
            for (side, unknown) in &self.unknowns[head] {
                for bounds in arrived {
                    let arrival = bounds.get(side).copied().unwrap_or(unbounded);
                    self.equations.add_arrival(*unknown, arrival);
                }
            }
        }
    }

    fn constants(&mut self, sides: &[Side], state: &State) -> Bounds {
        let constant = |side: &Side| Some((*side, self.constant(*side, state)?));
        sides.iter().filter_map(constant).collect()
    }

    fn constant(&mut self, (var, sign): Side, state: &State) -> Option<TermId> {
        let values = state.interval(&Expr::Var(var))?;
        let bound = if sign > 0 { values.max } else { -values.min };
        Some(self.equations.add(Term::Constant(bound)))
    }

    fn join(&mut self, sides: &[Side], arrived: &[Bounds]) -> Bounds {
        let joined = |side: &Side| {
            let terms = arrived.iter().map(|bounds| bounds.get(side).copied());
            let mut terms: Vec<TermId> = terms.collect::<Option<_>>()?;
            terms.dedup();
            let term = match terms[..] {
                [only] => only,
                _ => self.equations.add(Term::Max(terms)),
            };
            Some((*side, term))
        };
        sides.iter().filter_map(joined).collect()
    }

    fn follow(&mut self, engine: &Engine, edge: Edge, mut bounds: Bounds) -> Bounds {
        let graph = engine.problem.graph;
        let mut state = engine.state(graph.source(edge)).clone();
        for statement in graph.statements(edge) {
            let before = state.clone();
            state.apply(statement);
            match statement {
                Stmt::Assume(test, _)
                | Stmt::Check {
                    holds: test,
                    halts: true,
                    ..
                } => {
                    self.assume(&mut bounds, test, &before);
                }
                Stmt::Assign(var, value, _) => {
                    let form = forms::linearise(value, &before);
                    self.write(&mut bounds, *var, form, &state);
                }
                Stmt::Forget(var, ..) => self.write(&mut bounds, *var, None, &state),
                _ => {}
            }
        }
        bounds
    }

    fn write(&mut self, bounds: &mut Bounds, var: Var, form: Option<Linear>, after: &State) {
        let written = [1, -1].map(|sign| {
            let signed = form.as_ref().and_then(|form| form.times(sign));
            let linear = signed.and_then(|form| self.maximum(bounds, &form, 1));
            (
                (var, sign),
                linear.or_else(|| self.constant((var, sign), after)),
            )
        });
        for (side, term) in written {
            match term {
                Some(term) => bounds.insert(side, term),
                None => bounds.remove(&side),
            };
        }
    }

    /// An upper bound of `form / divisor`.
    fn maximum(&mut self, bounds: &Bounds, form: &Linear, divisor: i128) -> Option<TermId> {
        let terms = form.terms().iter().map(|&(var, factor)| {
            Some((factor.checked_abs()?, *bounds.get(&(var, factor.signum()))?))
        });
        let sum = Term::Sum {
            constant: form.constant,
            terms: terms.collect::<Option<_>>()?,
            divisor,
        };
        Some(self.equations.add(sum))
    }

    fn assume(&mut self, bounds: &mut Bounds, test: &Cond, before: &State) {
        for conjunct in test.conjuncts() {
            let Cond::Compare(comparison, operands) = conjunct else {
                continue;
            };
            let difference = forms::linearise(&(operands.0.clone() - operands.1.clone()), before);
            if let Some(difference) = difference.filter(|_| *comparison != Comparison::NotEqual) {
                for form in forms::inequalities(*comparison, &difference) {
                    self.intersect(bounds, &form, before);
                }
            }
        }
    }

    /// `a x + rest <= 0` limits `x` by `-rest / a`. The first policy takes each limit that is
    /// finite in the sound state, as Costan and others advise.
    fn intersect(&mut self, bounds: &mut Bounds, form: &Linear, before: &State) -> Option<()> {
        for &(var, factor) in form.terms() {
            let side = (var, factor.signum());
            let negated_rest = Linear::var(var).times(factor)?.minus(form)?;
            let Some(limit) = self.maximum(bounds, &negated_rest, factor.checked_abs()?) else {
                continue;
            };
            let finite = before.interval_of_linear(&negated_rest)?.max;
            let takes_limit = !forms::echoes_a_type(
                finite.saturating_mul(side.1),
                before.space().variables().range(var),
            );
            let term = match bounds.get(&side) {
                Some(&bound) => self.equations.add(Term::Min {
                    bound,
                    limit,
                    takes_limit,
                }),
                None => limit,
            };
            bounds.insert(side, term);
        }
        Some(())
    }
}
