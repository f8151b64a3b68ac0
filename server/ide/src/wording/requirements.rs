//! Preconditions in the source's terms: "`v` holds at least `n` elements", "`0 ≤ k < 8`".

use std::sync::Arc;

use loophead_contracts::{Measure, Term};
use loophead_function::facts::Sum;
use loophead_ir::{Constraint, Linear, Relation, Var};
use loophead_memory::Input;
use loophead_program::Requirements;

use super::notation::Notation;

const MOST_SHOWN: usize = 6;
/// A bound this large is a counter's whole range times an element's size.
const BEYOND_ANY_SIZE: u128 = 1 << 32;

/// One inequality that callers must keep, where the guard holds.
struct Demand {
    /// The inequality is `form <= 0`.
    form: Linear,
    guard: String,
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
    let (mut demands, mut others) = (Vec::new(), Vec::new());
    for case in requirements.preconditions.iter().flat_map(|it| &it.cases) {
        let causes = case.cause.constraints(&terms);
        let guard = words.guard(&case.guard.constraints(&terms), &causes);
        match &causes[..] {
            [cause] if cause.relation == Relation::Zero => {
                others.extend(
                    words
                        .comparison(cause)
                        .map(|text| format!("`{}`{guard}", text.replace(" = ", " ≠ "))),
                );
            }
            causes => {
                // Avoiding one cause is enough. A size is what a reader expects to hear of.
                let cause = causes
                    .iter()
                    .filter(|it| it.relation != Relation::Zero)
                    .filter(|it| it.form.constant.unsigned_abs() < BEYOND_ANY_SIZE)
                    .max_by_key(|it| (words.extent_in(&it.form).is_some(), it.form.terms().len()));
                let form = cause.and_then(|cause| Linear::constant(1).minus(&cause.form));
                demands.extend(form.map(|form| Demand { form, guard }));
            }
        }
    }
    let demands = strongest(demands);
    let mut texts: Vec<String> = Vec::new();
    let demanded = demands.iter().filter_map(|it| words.demand(it, &demands));
    for text in demanded.chain(others) {
        if !texts.contains(&text) && texts.len() < MOST_SHOWN {
            texts.push(text);
        }
    }
    texts
}

fn strongest(demands: Vec<Demand>) -> Vec<Demand> {
    let covers = |one: &Demand, other: &Demand| {
        one.form.terms() == other.form.terms()
            && one.form.constant >= other.form.constant
            && (one.guard.is_empty() || one.guard == other.guard)
    };
    let mut kept: Vec<Demand> = Vec::new();
    for demand in demands {
        if !kept.iter().any(|other| covers(other, &demand)) {
            kept.retain(|other| !covers(&demand, other));
            kept.push(demand);
        }
    }
    kept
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

    /// The words " if `guard`", for a single guard on other variables than the causes'. Leaving a
    /// guard out is safe, since it only makes the shown requirement stronger.
    fn guard(&self, guards: &[Constraint], causes: &[Constraint]) -> String {
        let is_apart = |guard: &&Constraint| {
            let is_cause = |var| causes.iter().any(|it| it.form.coefficient(var) != 0);
            !guard.form.vars().any(is_cause)
        };
        let apart = guards.iter().filter(is_apart);
        let guards: Vec<String> = apart.filter_map(|it| self.comparison(it)).collect();
        match &guards[..] {
            [guard] => format!(" if `{guard}`"),
            _ => String::new(),
        }
    }

    fn demand(&self, demand: &Demand, all: &[Demand]) -> Option<String> {
        let text = match self.extent_in(&demand.form) {
            Some(extent) => self.extent(extent, &demand.form)?,
            None => format!(
                "`{}`",
                self.range(demand, all)
                    .or_else(|| self.comparison(&Constraint::at_most_zero(demand.form.clone())))?
            ),
        };
        Some(text + &demand.guard)
    }

    /// Both bounds of a variable, if `demand` is one of them and `all` has the other.
    fn range(&self, demand: &Demand, all: &[Demand]) -> Option<String> {
        let [(var, _)] = *demand.form.terms() else {
            return None;
        };
        let bound = |sign| {
            all.iter()
                .find(|other| other.form.terms() == [(var, sign)] && other.guard == demand.guard)
        };
        let (min, end) = (bound(-1)?.form.constant, 1 - bound(1)?.form.constant);
        Some(match end - min {
            1 => format!("{} = {min}", self.name(var)?),
            _ => format!("{min} ≤ {} < {end}", self.name(var)?),
        })
    }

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
        let (size, unit) = match *element_size.max(&1) {
            size if bytes.terms().iter().all(|term| term.1 % size == 0) => (size, "element"),
            _ => (1, "byte"),
        };
        let terms = bytes.terms().iter().map(|it| (it.0, it.1 / size));
        let count = Linear::from_terms(terms, (bytes.constant + size - 1).div_euclid(size))?;
        let amount = match count.as_constant() {
            Some(1) => format!("1 {unit}"),
            Some(count) => format!("{count} {unit}s"),
            None => format!("`{}` {unit}s", Notation::Reader.write(&self.sum(&count)?)),
        };
        Some(match term.measure {
            Measure::Bytes => format!("`{name}` holds at least {amount}"),
            _ => format!("`{name}` has at least {amount} before it"),
        })
    }
}
