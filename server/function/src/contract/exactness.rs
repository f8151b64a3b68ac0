//! Whether a projection has kept enough for some intended run to need all that it asks for.
//!
//! Where a bound is lost, what is left of it is a type's range: `p[len]` with an `unsigned char len`
//! that is read from data needs no 256 elements.

use loophead_contracts::{AccessPath, Measure};
use loophead_ir::{Cond, Linear, Link, Stmt, Var, Vars};
use loophead_memory::Subject;

use super::preconditions::Case;
use super::requirements::{Beliefs, Requirement, Shape};
use super::slices::exit_tests;
use super::terms::at_most_zero;
use crate::magnitude::LARGE;

impl Beliefs<'_> {
    /// The variables that these are computed from.
    pub fn sources(&self, seeds: Vars) -> Vars {
        let dependence = self.lowered.graph.dependence();
        dependence
            .closure(seeds, Link::ASSIGNMENTS, usize::MAX)
            .unwrap_or_default()
    }

    /// Whether it is an input such as `s[0]`.
    fn is_character(&self, var: Var) -> bool {
        let path = self.terms().of(var).map(|it| &it.term.path);
        matches!(path, Some(AccessPath::Memory { scalar, class, .. }) if scalar.is_byte() && class.member.is_none())
    }

    /// Whether a value is computed from one that no contract should speak of.
    pub fn is_data(&self, vars: Vars) -> bool {
        let is_data = |var: &Var| self.constrained.is_data(*var) || self.is_character(*var);
        self.sources(vars).iter().any(is_data)
    }

    pub fn is_exact(
        &self,
        subject: &Subject,
        case: &Case,
        made: &Requirement,
        shape: Shape,
    ) -> bool {
        let is_huge =
            |it: &Cond| at_most_zero(it).is_some_and(|it| it.constant.unsigned_abs() >= LARGE);
        if made
            .causes
            .iter()
            .any(|it| is_huge(it) || it.any_var(|var| self.is_character(var)))
        {
            return false;
        }
        let state = self.own.at(case.point);
        let is_varying = |var: &Var| {
            self.terms().of(*var).is_none() && state.bounds_of(*var).as_constant().is_none()
        };
        let mut varying = case.test.vars();
        varying.retain(is_varying);
        let sources = self.sources(varying.clone());
        if is_product(&case.test) || sources.iter().any(|it| self.constrained.is_product(*it)) {
            return false;
        }
        if varying.is_empty() {
            return !self.overlooks_nul(case, made);
        }
        let has_choice = case
            .vars
            .iter()
            .any(|it| self.constrained.is_choice(*it) && is_varying(it));
        let is_limited_by_data = self.is_limited_by_data(case, &sources, shape);
        !is_limited_by_data
            && !(shape < Shape::Count && (has_choice || self.takes_data(&varying, made, shape)))
            && !self.oversteps(subject, case, made)
            && !(shape == Shape::Symbolic && self.is_unrolled(case, &sources))
            && !self.overlooks_nul(case, made)
    }

    /// `p[n + len]` with a `len` from data asks for `n + 256`. A length of `strlen` is no such data.
    fn takes_data(&self, varying: &Vars, made: &Requirement, shape: Shape) -> bool {
        let has_length = made
            .causes
            .iter()
            .any(|it| self.terms().mentions(it, Measure::Strlen));
        let is_far = |it: &Cond| at_most_zero(it).is_none_or(|it| it.constant.abs() >= 127);
        self.is_data(varying.clone())
            && (shape == Shape::Constant || !has_length || made.causes.iter().any(is_far))
    }

    /// Whether a loop around the check also ends at a count that is read from data.
    fn is_limited_by_data(&self, case: &Case, sources: &Vars, shape: Shape) -> bool {
        let graph = &self.lowered.graph;
        let heads = graph.wto.heads_around(graph.source(case.point.edge));
        let mut tests = heads.flat_map(|head| exit_tests(graph, head).map(move |it| (head, it)));
        tests.any(|(head, test)| {
            let (data, others): (Vars, Vars) = test
                .vars()
                .into_iter()
                .partition(|it| self.is_data(Vars::from([*it])));
            let counts = |var: &Var| sources.contains(var) || graph.loop_writes(head, *var);
            let is_character = |var: &Var| graph.variables.range(*var).size() == 256;
            others.iter().any(counts) && !data.is_empty()
                || (shape == Shape::Constant
                    && !data.iter().all(is_character)
                    && at_most_zero(test).is_some())
        })
    }

    /// `for (i = 0; i < n; i += 2) p[i + 1]` is meant for an even `n`, and not for `n + 1` elements.
    fn oversteps(&self, subject: &Subject, case: &Case, made: &Requirement) -> bool {
        let Subject::Access(access) = subject else {
            return false;
        };
        let step = self.own.at(case.point).congruence(&access.start);
        let sizes = made
            .causes
            .iter()
            .filter_map(|it| self.terms().least_size(it));
        sizes.filter_map(|it| Linear::from_expr(&it.1)).any(|least| {
            matches!((least.terms(), step), (&[(_, factor)], Some(step)) if step.modulus > factor && least.constant > 0)
        })
    }

    /// Whether the loop steps its index several times between two tests of it, as in
    /// `while (*++p && *++p && p < end)`. The code then counts on an `end` that the steps meet exactly.
    fn is_unrolled(&self, case: &Case, sources: &Vars) -> bool {
        let graph = &self.lowered.graph;
        graph.innermost_head(case.point.edge).is_some_and(|head| {
            let edges = graph
                .wto
                .loop_nodes(head)
                .iter()
                .flat_map(|it| graph.outgoing(*it));
            let inside = edges.filter(|it| graph.wto.loop_contains(head, it.1));
            let statements = Vec::from_iter(inside.flat_map(|it| graph.statements(it.0)));
            let steps = |var: Var| {
                let is_step = |it: &&&Stmt| matches!(it, Stmt::Assign(to, ..) if *to == var);
                statements.iter().filter(is_step).count()
            };
            let mut limits = exit_tests(graph, head).filter(|it| at_most_zero(it).is_some());
            limits.any(|it| it.any_var(|var| sources.contains(&var) && steps(var) > 1))
        })
    }

    /// What a loop reads of a string, it needs only up to the NUL.
    fn overlooks_nul(&self, case: &Case, made: &Requirement) -> bool {
        let terms = self.terms();
        let sizes = Vec::from_iter(made.causes.iter().filter_map(|it| terms.least_size(it)));
        let is_string = |it: &(&_, _)| {
            Linear::from_expr(&it.1).is_some_and(|least| terms.is_own_string(it.0, &least))
        };
        self.lowered.graph.innermost_head(case.point.edge).is_some()
            && sizes.iter().any(|it| terms.is_only_scanned(it.0))
            && !sizes.iter().any(is_string)
    }
}

/// Whether it multiplies two values that vary.
fn is_product(formula: &Cond) -> bool {
    let mut found = false;
    formula.walk(&mut |it| found |= super::inputs::is_product(it));
    found
}
