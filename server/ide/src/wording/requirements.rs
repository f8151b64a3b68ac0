//! Preconditions in the source's terms: "`v` holds at least `n` elements", "`0 ≤ k < 8`".

use std::sync::Arc;

use loophead_contracts::{Condition, FailureCase, Measure, Term};
use loophead_function::facts::Sum;
use loophead_ir::{Constraint, Linear, Relation, Var};
use loophead_memory::Input;
use loophead_program::Requirements;

use super::notation::Notation;

const MOST_SHOWN: usize = 6;

/// A requirement whose conditions are linear.
struct Demand {
    /// It is broken where all these hold.
    causes: Vec<Constraint>,
    /// " if `n ≥ 1`", or nothing.
    guard: String,
}

/// The form that is at most zero just where the inequality does not hold.
fn opposite(inequality: &Constraint) -> Option<Linear> {
    Linear::constant(1).minus(&inequality.form)
}

struct Words<'a> {
    /// In a form, `Var(n)` stands for `inputs[n]`.
    inputs: Vec<&'a Input>,
}

pub(crate) fn describe(requirements: &Requirements) -> Vec<String> {
    let mut words = Words {
        inputs: requirements.inputs.iter().collect(),
    };
    words.inputs.sort_by_key(|it| it.var);
    let terms: Vec<Term> = words.inputs.iter().map(|it| it.term.clone()).collect();
    let cases = requirements.preconditions.iter().flat_map(|it| &it.cases);
    let cases = Vec::from_iter(
        cases.filter_map(|it| Some((it, it.text.as_ref()?, words.linear(it, &terms)))),
    );
    let demands = Vec::from_iter(cases.iter().filter_map(|it| it.2.as_ref()));
    let mut texts: Vec<String> = Vec::new();
    for (case, text, demand) in &cases {
        let is_of_pointer = case
            .cause
            .terms()
            .iter()
            .any(|it| it.measure != Measure::Value);
        let text = match demand {
            Some(demand) if words.is_one_element(demand) => continue,
            Some(demand) if let Some(text) = words.demand(demand, &demands) => text + &demand.guard,
            // `size % 16 == 0` is plain to see in the code.
            None if !is_of_pointer && case.guard.is_true() => continue,
            _ => format!("`{text}`"),
        };
        if !texts.contains(&text) && texts.len() < MOST_SHOWN {
            texts.push(text);
        }
    }
    texts
}

impl Words<'_> {
    fn input(&self, var: Var) -> Option<&Input> {
        Some(self.inputs[var.index()]).filter(|input| !input.name.is_empty())
    }

    fn name(&self, var: Var) -> Option<Arc<str>> {
        let input = self.input(var)?;
        match input.term.measure {
            Measure::Value => Some(input.name.clone()),
            Measure::Strlen => Some(format!("strlen({})", input.name).into()),
            _ => None,
        }
    }

    fn extent_in(&self, form: &Linear) -> Option<Var> {
        form.vars()
            .find(|var| self.input(*var).is_some_and(|it| it.term.is_extent()))
    }

    fn sum(&self, form: &Linear) -> Option<Sum> {
        Sum::of_value(form, &|var| self.name(var))
    }

    fn comparison(&self, constraint: &Constraint) -> Option<String> {
        Some(Notation::Reader.comparison(&self.sum(&constraint.form)?, constraint.relation))
    }

    /// The ways to avoid a case with these causes: "`a ≥ 1` or `b ≠ 0`".
    fn alternatives(&self, causes: &[Constraint]) -> Option<String> {
        (!causes.is_empty()).then_some(())?;
        let avoiding = |cause: &Constraint| {
            let text = match cause.relation {
                Relation::Zero => self.comparison(cause)?.replace(" = ", " ≠ "),
                _ => self.comparison(&Constraint::at_most_zero(opposite(cause)?))?,
            };
            Some(format!("`{text}`"))
        };
        let texts: Vec<String> = causes.iter().map(avoiding).collect::<Option<_>>()?;
        Some(texts.join(" or "))
    }

    /// `None` if a condition is not linear. That a pointer may be null is left unsaid.
    fn linear(&self, case: &FailureCase, terms: &[Term]) -> Option<Demand> {
        let constraints = |condition: &Condition| {
            let is_said = |var: Var| condition.terms()[var.index()].measure != Measure::Address;
            let parts = condition.formula().conjuncts().iter();
            let found = condition.constraints(terms);
            (found.len() >= parts.filter(|it| it.any_var(is_said)).count()).then_some(found)
        };
        let worded = |it: &Constraint| Some(format!("`{}`", self.comparison(it)?));
        let guards: Vec<String> = constraints(&case.guard)?
            .iter()
            .map(worded)
            .collect::<Option<_>>()?;
        Some(Demand {
            causes: constraints(&case.cause)?,
            guard: match guards.is_empty() {
                true => String::new(),
                false => format!(" if {}", guards.join(" and ")),
            },
        })
    }

    /// C's custom says as much of any pointer.
    fn is_one_element(&self, demand: &Demand) -> bool {
        demand.causes.iter().any(|cause| match *cause.form.terms() {
            [(var, 1)] => self.input(var).is_some_and(|it| {
                it.term.measure == Measure::Bytes && -cause.form.constant < it.element_size
            }),
            _ => false,
        })
    }

    fn demand(&self, demand: &Demand, all: &[&Demand]) -> Option<String> {
        let size =
            |cause: &Constraint| self.extent(self.extent_in(&cause.form)?, &opposite(cause)?);
        let sizes: Option<Vec<String>> = demand.causes.iter().map(size).collect();
        let range = || Some(format!("`{}`", self.range(demand, all)?));
        let sizes = sizes.filter(|it| !it.is_empty()).map(|it| it.join(", or "));
        sizes
            .or_else(range)
            .or_else(|| self.alternatives(&demand.causes))
    }

    /// Both bounds of a variable, if `demand` is one of them and `all` has the other.
    fn range(&self, demand: &Demand, all: &[&Demand]) -> Option<String> {
        let only = |it: &Demand| match &it.causes[..] {
            [cause] if cause.relation != Relation::Zero && it.guard == demand.guard => {
                opposite(cause)
            }
            _ => None,
        };
        let [(var, _)] = *only(demand)?.terms() else {
            return None;
        };
        let bound = |sign| {
            all.iter()
                .filter_map(|it| only(it))
                .find(|it| it.terms() == [(var, sign)])
        };
        let (min, end) = (bound(-1)?.constant, 1 - bound(1)?.constant);
        Some(match end - min {
            1 => format!("{} = {min}", self.name(var)?),
            _ => format!("{min} ≤ {} < {end}", self.name(var)?),
        })
    }

    /// `form <= 0`, where that puts a lower bound on `extent`.
    fn extent(&self, extent: Var, form: &Linear) -> Option<String> {
        let Input {
            name,
            term,
            element_size,
            ..
        } = self.input(extent)?;
        let bytes = form
            .plus(&Linear::var(extent))
            .filter(|rest| rest.coefficient(extent) == 0)?;
        let is_own_length = |var| {
            self.input(var)
                .is_some_and(|it| it.term.measure == Measure::Strlen && it.term.path == term.path)
        };
        if matches!(*bytes.terms(), [(var, 1)] if is_own_length(var)) && bytes.constant == 1 {
            return Some(format!("`{name}` is a string"));
        }
        // A structure that is cast to a larger one is no array.
        let is_record = self
            .input(extent)?
            .pointee
            .as_ref()
            .is_some_and(|it| it.as_record().is_some());
        let numbers = bytes
            .terms()
            .iter()
            .map(|it| it.1)
            .chain(is_record.then_some(bytes.constant));
        let is_void = self
            .input(extent)?
            .pointee
            .as_ref()
            .is_some_and(|it| it.is_void());
        let (size, unit) = match *element_size.max(&1) {
            size if !is_void && numbers.clone().all(|it| it % size == 0) => (size, "element"),
            _ => (1, "byte"),
        };
        let terms = bytes.terms().iter().map(|it| (it.0, it.1 / size));
        let count = Linear::from_terms(terms, (bytes.constant + size - 1).div_euclid(size))?;
        let amount = match count.as_constant() {
            Some(count) => format!("{count} {unit}s"),
            None => format!("`{}` {unit}s", Notation::Reader.write(&self.sum(&count)?)),
        };
        Some(format!("`{name}` holds at least {amount}"))
    }
}
