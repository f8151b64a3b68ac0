//! Requirements that no projection finds. A guess is kept if the solver proves the check from it.
//!
//! `m[y * w + x]` with `x < w` and `y < h` needs `count(m) >= w * h`: each counter in the index is
//! replaced by its loop's limit. The `h[i]` of `strstr` needs the `string(h)` that `*h` does.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use loophead_contracts::{Assumptions, Measure};
use loophead_ir::{
    BinaryOp, CheckId, Comparison, Cond, Criterion, Expr, Point, Reason, Stmt, Var, Vars,
};
use loophead_strategies::{Cancelled, Options};

use super::preconditions::Case;
use super::requirements::Beliefs;
use super::slices::exit_tests;
use crate::States;
use crate::premises::{Premises, assumptions};

const MOST_SUMMANDS: usize = 4;
const DEEPEST_DEFINITION: u32 = 8;

/// By sorted product of variables: its coefficient, which is not 0.
#[derive(Clone, Default, PartialEq)]
struct Polynomial(BTreeMap<Vec<Var>, i128>);

impl Polynomial {
    fn of(product: Vec<Var>, coefficient: i128) -> Polynomial {
        Polynomial(
            (coefficient != 0)
                .then_some((product, coefficient))
                .into_iter()
                .collect(),
        )
    }

    fn plus_times(mut self, factor: i128, other: &Polynomial) -> Option<Polynomial> {
        for (product, coefficient) in &other.0 {
            let sum = self.0.entry(product.clone()).or_default();
            *sum = sum.checked_add(coefficient.checked_mul(factor)?)?;
        }
        self.0.retain(|_, it| *it != 0);
        Some(self)
    }

    fn times(&self, other: &Polynomial) -> Option<Polynomial> {
        let mut pairs = self
            .0
            .iter()
            .flat_map(|one| other.0.iter().map(move |it| (one, it)));
        pairs.try_fold(Polynomial::default(), |sum, (one, other)| {
            let mut product = [&one.0[..], other.0].concat();
            product.sort_unstable();
            let sum = sum.plus_times(*one.1, &Polynomial::of(product, *other.1))?;
            (sum.0.len() <= MOST_SUMMANDS * 4).then_some(sum)
        })
    }

    /// As a multiple of `unit`, if it is one.
    fn to_expr(&self, unit: i128) -> Expr {
        let unit = if self.0.values().all(|it| it % unit == 0) {
            unit
        } else {
            1
        };
        let mut summands = Vec::from_iter(&self.0);
        summands.sort_by_key(|it| (*it.1 < 0, std::cmp::Reverse(it.0.len())));
        let sum = summands
            .into_iter()
            .fold(Expr::ZERO, |sum, (product, coefficient)| {
                let size = Expr::Const(coefficient.abs() / unit);
                let size = product.iter().fold(size, |all, it| all * Expr::Var(*it));
                if *coefficient < 0 {
                    sum - size
                } else {
                    sum + size
                }
            });
        sum * unit
    }
}

impl Beliefs<'_> {
    /// A guess at the ways in which the check fails, where the projection has `found` these for each check.
    pub fn guess(
        &self,
        check: CheckId,
        vars: &Vars,
        found: &BTreeMap<CheckId, Vec<Case>>,
    ) -> Option<Vec<Case>> {
        self.guess_product(check, vars).or_else(|| {
            let guess = self.guess_string(check)?;
            let made = |id: &CheckId| {
                let (id, cases) = (*id, found.get(id).into_iter().flatten());
                cases.map(move |it| self.weigh(id, it).1)
            };
            let is_unsettled = !found.contains_key(&check) || made(&check).any(|it| it.is_none());
            // A decoder that is given its input's end also stops at a NUL, and yet needs no string.
            let mut others = found.keys().flat_map(made).flatten();
            (is_unsettled && others.any(|it| it.causes == [guess.cause.clone()]))
                .then(|| vec![guess])
        })
    }

    /// That the parameter which the check reads, and the function scans for a NUL, is no string.
    fn guess_string(&self, check: CheckId) -> Option<Case> {
        let (point, holds) = self.lowered.graph.occurrences(check).next()?;
        let terms = self.terms();
        let mut inputs = holds.vars().into_iter().filter_map(|it| terms.of(it));
        let extent =
            inputs.find(|it| it.term.is_parameter(Measure::Bytes) && terms.is_only_scanned(it))?;
        let length = terms.measuring(Measure::Strlen, &extent.term.path)?;
        Some(Case::whenever(Cond::at_most(extent.var, length), point))
    }

    fn guess_product(&self, check: CheckId, vars: &Vars) -> Option<Vec<Case>> {
        let (graph, terms) = (&self.lowered.graph, self.terms());
        let (point, holds) = graph.occurrences(check).next()?;
        let mut causes = Vec::new();
        holds.for_each_comparison(&mut |_, left, right| {
            causes.extend((|| {
                let extent = terms
                    .of(right.as_var()?)
                    .filter(|it| it.term.measure == Measure::Bytes)?;
                Some((extent, self.greatest(left, point, DEEPEST_DEFINITION)?))
            })());
        });
        let [(extent, least)] = &causes[..] else {
            return None;
        };
        let has_product = least.0.keys().any(|it| it.len() > 1);
        (has_product && least.0.len() <= MOST_SUMMANDS).then_some(())?;
        let is_small = Cond::less(extent.var, least.to_expr(extent.element_size.max(1)));
        // A loop's test keeps its limit positive, but nothing keeps a stride so.
        let factors = Vars::from_iter(least.0.keys().flatten().copied());
        let may_be_negative = |var: &&Var| {
            vars.contains(var)
                && !self.is_limit(**var, point)
                && !self.top.entails(&Cond::at_most(0, **var))
        };
        let signs = factors
            .iter()
            .filter(may_be_negative)
            .map(|it| Cond::less(*it, 0));
        let causes = [is_small].into_iter().chain(signs);
        Some(causes.map(|it| Case::whenever(it, point)).collect())
    }

    fn is_limit(&self, input: Var, point: Point) -> bool {
        let graph = &self.lowered.graph;
        let mut tests = graph
            .wto
            .heads_around(graph.source(point.edge))
            .flat_map(|it| exit_tests(graph, it));
        tests.any(|it| self.sources(it.vars()).contains(&input))
    }

    /// A polynomial in the inputs that `value` seems not to exceed at `point`.
    fn greatest(&self, value: &Expr, point: Point, depth: u32) -> Option<Polynomial> {
        let inner = |value| self.greatest(value, point, depth);
        match value {
            Expr::Const(value) => Some(Polynomial::of(Vec::new(), *value)),
            Expr::Var(var) => self.greatest_of(*var, point, depth.checked_sub(1)?),
            Expr::Wrap(it) | Expr::Fits(it) => inner(&it.1),
            Expr::Binary(BinaryOp::Add, sides) => inner(&sides.0)?.plus_times(1, &inner(&sides.1)?),
            Expr::Binary(BinaryOp::Sub, sides) => {
                inner(&sides.0)?.plus_times(-1, &inner(&sides.1)?)
            }
            Expr::Binary(BinaryOp::Mul, sides) => inner(&sides.0)?.times(&inner(&sides.1)?),
            _ => None,
        }
    }

    fn greatest_of(&self, var: Var, point: Point, depth: u32) -> Option<Polynomial> {
        let graph = &self.lowered.graph;
        if let Some(input) = self.terms().of(var) {
            return (input.term.measure == Measure::Value).then(|| Polynomial::of(vec![var], 1));
        }
        let heads = graph.wto.heads_around(graph.source(point.edge));
        let tests = heads
            .filter(|it| graph.loop_writes(*it, var))
            .flat_map(|it| exit_tests(graph, it));
        let limit = tests.map(|it| !it).find_map(|test| match test {
            Cond::Compare(comparison, sides) if sides.0 == var.into() => {
                let slack = i128::from(comparison != Comparison::LessOrEqual);
                Some(sides.1.clone() - slack)
            }
            _ => None,
        });
        self.greatest(
            limit.as_ref().or(self.constrained.only_value(var))?,
            point,
            depth,
        )
    }

    /// What the proofs of `checks` take for granted where none of `causes` holds, for those that are proved.
    pub fn verify(
        &self,
        checks: &[(CheckId, &Vars)],
        causes: &[Cond],
        cancel: &AtomicBool,
    ) -> Result<BTreeMap<CheckId, Assumptions>, Cancelled> {
        let mut vars = Vars::from_iter(checks.iter().flat_map(|it| it.1).copied());
        vars.extend(causes.iter().flat_map(Cond::vars));
        let mut slice = self.lowered.graph.slice(&Criterion {
            tracks: &|var| vars.contains(&var),
            outlasts: &|var| self.terms().of(var).is_some(),
            wants: &|it| matches!(it, Stmt::Check { id, .. } if checks.iter().any(|it| it.0 == *id)),
            assumes: &|_| false,
        });
        let kept = Cond::all(causes.iter().map(|it| !it));
        let start = slice.add_node();
        slice.add_edge(
            start,
            slice.entry,
            vec![Stmt::Assume(kept, Reason::Contract)],
        );
        slice.entry = start;
        let options = Options {
            cancelled: Some(cancel),
            ..Options::default()
        };
        let states = States::solve(Arc::new(slice.into()), &Cond::TRUE, &options)?;
        let premises = Premises::of(self.lowered, &states.graph, &states.leaning(&Cond::TRUE));
        let proved = checks
            .iter()
            .filter(|it| !states.is_open(it.0))
            .map(|(id, _)| {
                let points = Vec::from_iter(states.graph.occurrences(*id).map(|it| it.0));
                (*id, assumptions(&premises.before(&points)))
            });
        Ok(proved.collect())
    }
}
