//! The facts at the points of a solved function.

use std::cell::OnceCell;

use loophead_domains::State;
use loophead_ir::{Cond, Expr, Linear, Point, ProbeId, Reason, Stmt, Var};
use loophead_memory::{LoopInfo, Shown};

use super::{Facts, Named, Relevance, Scene, Sum, describe, iterations};
use crate::FunctionAnalysis;
use crate::magnitude::{NEARBY, is_wide_type_limit, resembles_type_limit};

/// How far a large bound may lie from one of the code's constants and still count as derived from
/// it, as after `i += 64`.
const NEARBY_IF_LARGE: u128 = 64;

/// The least and the greatest value. An end is `None` if only a type's range sets it.
pub type Ends = [Option<i128>; 2];

/// Whether the code's own constants and tests bring a form up to zero at a point.
pub type StatedInCode<'a> = &'a mut dyn FnMut(Point, &Linear) -> bool;

#[derive(Clone, Copy)]
pub enum LoopPlace {
    Test,
    Body,
    Exit,
}

/// Reads facts off an analysis, and leaves out the bounds that only a type leads to.
pub struct Observer<'a> {
    pub analysis: &'a FunctionAnalysis,
    /// The absolute values of the function's own constants.
    constants: OnceCell<Vec<u128>>,
    /// Each variable that a test reads, paired with the test's first token. Sorted by token.
    tested: OnceCell<Vec<(u32, Var)>>,
}

impl<'a> Observer<'a> {
    pub fn new(analysis: &'a FunctionAnalysis) -> Observer<'a> {
        Observer {
            analysis,
            constants: OnceCell::new(),
            tested: OnceCell::new(),
        }
    }

    /// Whether `value` is worth showing: it looks like no type's limit, or is near one of the
    /// function's constants.
    pub fn is_plain(&self, value: i128) -> bool {
        let size = value.unsigned_abs();
        let reach = if size > u128::from(u32::MAX >> 8) {
            NEARBY_IF_LARGE
        } else {
            NEARBY
        };
        let is_near = |constant: &u128| constant.abs_diff(size) <= reach;
        !resembles_type_limit(value)
            || (!is_wide_type_limit(value) && self.constants().iter().any(is_near))
    }

    fn constants(&self) -> &[u128] {
        self.constants.get_or_init(|| {
            let graph = &self.analysis.states.graph;
            let mut constants = graph.constants.clone();
            for statement in graph.all_statements() {
                if let Stmt::Assign(..) | Stmt::Assume(_, Reason::Test(_)) = statement {
                    statement.walk(&mut |expr| constants.extend(expr.as_const()));
                }
            }
            constants.sort_unstable();
            constants.dedup();
            constants.into_iter().map(i128::unsigned_abs).collect()
        })
    }

    /// The bounds of `expr / scale`. A narrow type's limit is kept: 255 says something about an index.
    pub fn ends(&self, expr: &Expr, scale: i128, state: &State) -> Ends {
        let Some(values) = state.interval(expr) else {
            return [None, None];
        };
        let is_worth = |end: &i128| {
            values.min == values.max || end.unsigned_abs() <= 1 << 16 || self.is_plain(*end)
        };
        [values.min, values.max].map(|end| Some(end.div_euclid(scale)).filter(is_worth))
    }

    pub fn facts_at(&self, probe: ProbeId, named: &[Named], is_stated: StatedInCode) -> Facts {
        let states = &self.analysis.states;
        let Some(state) = states.solution.probe(probe) else {
            return Facts::default();
        };
        let scene = Scene { state, named };
        describe(&scene, &mut |form| {
            let mut points = states.graph.points_of_probe(probe).iter();
            form.terms().iter().all(|term| self.is_plain(term.1))
                && !is_wide_type_limit(form.constant)
                && (self.is_plain(form.constant) || points.any(|point| is_stated(*point, form)))
        })
    }

    pub fn loop_facts(&self, info: &LoopInfo, place: LoopPlace, is_stated: StatedInCode) -> Facts {
        let (probe, is_valid): (_, fn(&Shown) -> bool) = match (place, info.exit) {
            (LoopPlace::Test, _) => (info.head, |_| true),
            (LoopPlace::Body, _) => (info.body, |shown| shown.valid_in_body),
            (LoopPlace::Exit, Some(exit)) => (exit, |shown| shown.valid_at_exit),
            // A loop made of `goto` has no one place after it.
            (LoopPlace::Exit, None) => (info.head, |_| false),
        };
        let Some(state) = self.analysis.states.solution.probe(probe) else {
            return Facts::default();
        };
        let named = self.ranked(info, |shown| {
            is_valid(shown) && state.entails(&shown.exists)
        });
        self.facts_at(probe, &named, is_stated)
    }

    /// How often the body can run each time the loop is entered.
    pub fn most_iterations(&self, info: &LoopInfo) -> Option<Sum> {
        iterations::most(info, &self.analysis.states, self)
    }

    /// The variables of a loop's head, the most useful first.
    pub fn named_in(&self, info: &LoopInfo) -> Vec<Named> {
        self.ranked(info, |shown| shown.exists == Cond::TRUE)
    }

    fn tested(&self) -> &[(u32, Var)] {
        self.tested.get_or_init(|| {
            let (lowered, mut tested) = (&self.analysis.lowered, Vec::new());
            for statement in lowered.graph.all_statements() {
                if let Stmt::Assume(holds, Reason::Test(site)) = statement {
                    holds.for_each_var(&mut |var| tested.push((lowered.span(*site).start, var)));
                }
            }
            tested.sort_unstable();
            tested
        })
    }

    fn ranked(&self, info: &LoopInfo, is_valid: impl Fn(&Shown) -> bool) -> Vec<Named> {
        let tested = self.tested();
        let [first, end] = [info.header.start, info.header.end]
            .map(|token| tested.partition_point(|test| test.0 < token));
        let is_tested = |shown: &Shown| tested[first..end].iter().any(|test| test.1 == shown.var);
        let mut shown: Vec<&Shown> = info.shown.iter().filter(|shown| is_valid(shown)).collect();
        shown.sort_by_key(|shown| (!shown.changes, !is_tested(shown), !shown.indexes));
        let relevance = |shown: &Shown| match shown.changes {
            true if shown.indexes || is_tested(shown) => Relevance::Index,
            true => Relevance::Changed,
            false => Relevance::Context,
        };
        let named = shown.into_iter().map(|it| Named::of(it, relevance(it)));
        named.collect()
    }
}

impl Named {
    pub fn of(shown: &Shown, relevance: Relevance) -> Named {
        Named {
            var: shown.var,
            name: shown.name.clone(),
            meaning: shown.meaning.clone(),
            relevance,
        }
    }
}
