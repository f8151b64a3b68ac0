//! Preconditions in the source's terms: "`v` holds at least `n` elements", "`0 ≤ k < 8`".

use std::sync::Arc;

use loophead_contracts::{FailureCase, Measure, Term};
use loophead_domains::{DomainKind, Space, State};
use loophead_function::facts::Sum;
use loophead_ir::{Constraint, Expr, Linear, Range, Relation, Sort, Var, Variables};
use loophead_memory::Input;
use loophead_program::Requirements;

use super::notation::Notation;

const MOST_SHOWN: usize = 6;
const MOST_ALTERNATIVES: usize = 2;
/// A bound this large is a counter's whole range times an element's size.
const BEYOND_ANY_SIZE: u128 = 1 << 32;

/// One inequality that callers must keep, where the guard holds.
struct Demand {
    /// The inequality is `form <= 0`.
    form: Linear,
    guard: String,
    /// The constraints that `guard` words.
    conditions: Vec<Constraint>,
}

/// The inputs that break a check, as linear constraints.
struct Case {
    guards: Vec<Constraint>,
    causes: Vec<Constraint>,
}

impl Case {
    /// `None` if a cause is not linear, since the others would then misstate it.
    fn of(case: &FailureCase, terms: &[Term]) -> Option<Case> {
        let mut causes = case.cause.constraints(terms);
        let whole = case.cause.instantiate({
            let mut numbers = 0..;
            move |_| numbers.next().map_or(Expr::ZERO, |it| Var(it).into())
        });
        (causes.len() == whole.conjuncts().len()).then_some(())?;
        causes.retain(|it| {
            it.relation == Relation::Zero || it.form.constant.unsigned_abs() < BEYOND_ANY_SIZE
        });
        Some(Case {
            guards: case.guard.constraints(terms),
            causes,
        })
    }

    /// Whether avoiding this case means keeping `guard`, as after `assert(n > 0)`.
    fn demands(&self, guard: &Constraint) -> bool {
        let [cause] = &self.causes[..] else {
            return false;
        };
        let Some(broken) = opposite(guard).filter(|_| guard.relation != Relation::Zero) else {
            return false;
        };
        match cause.relation {
            // For an unsigned `n`, the guard `n ≥ 1` is the demand `n ≠ 0`.
            Relation::Zero => cause.form == broken || cause.form.times(-1) == Some(broken),
            _ => cause.form.terms() == broken.terms() && cause.form.constant <= broken.constant,
        }
    }

    /// Its causes that a caller may avoid. The second half of `assert(a > 0 && b > 0)` fails only if
    /// `a > 0`, but `a ≤ 0` is no way out.
    fn avoidable_causes(&self, all: &[Case]) -> Vec<Constraint> {
        let mut causes = self.causes.clone();
        if causes.len() > 1 {
            causes.retain(|cause| !all.iter().any(|it| it.demands(cause)));
        }
        causes
    }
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
    let (mut demands, mut others) = (Vec::new(), Vec::new());
    let cases = requirements.preconditions.iter().flat_map(|it| &it.cases);
    let cases = Vec::from_iter(cases.filter_map(|it| Case::of(it, &terms)));
    for case in &cases {
        let (guard, conditions) = words.guard(case, &cases);
        // Avoiding one cause is enough. A size is what a reader expects to hear of.
        let causes = case.avoidable_causes(&cases);
        let bounds = causes.iter().filter(|it| it.relation != Relation::Zero);
        let size = (bounds.clone())
            .filter(|it| words.extent_in(&it.form).is_some())
            .max_by_key(|it| it.form.terms().len());
        let only = bounds.take(1).find(|_| causes.len() == 1);
        match size.or(only) {
            Some(cause) => demands.extend(opposite(cause).map(|form| Demand {
                form,
                guard,
                conditions,
            })),
            None => others.extend(words.alternatives(&causes).map(|it| it + &guard)),
        }
    }
    let demands = strongest(consistent(demands, terms.len()));
    let mut texts: Vec<String> = Vec::new();
    let demanded = demands.iter().filter_map(|it| words.demand(it, &demands));
    for text in demanded.chain(others) {
        if !texts.contains(&text) && texts.len() < MOST_SHOWN {
            texts.push(text);
        }
    }
    texts
}

/// Leaves out the demands that contradict each other. Two branches may ask for opposite things, under
/// guards that cannot be shown.
fn consistent(mut demands: Vec<Demand>, input_count: usize) -> Vec<Demand> {
    if demands.len() < 2 {
        return demands;
    }
    let (mut variables, max) = (Variables::default(), i128::from(u64::MAX));
    for _ in 0..input_count {
        variables.declare(Range { min: -max, max }, Sort::Integer);
    }
    let top = State::top(&Space::new(&variables, DomainKind::Polyhedra));
    // A set of demands is impossible if no call that meets their guards can keep them.
    let is_impossible = |together: &[&Demand]| {
        let mut state = top.clone();
        for condition in together.iter().flat_map(|it| &it.conditions) {
            state.assume_constraint(condition);
        }
        let apply_together = !state.is_bottom();
        for demand in together {
            state.assume_constraint(&Constraint::at_most_zero(demand.form.clone()));
        }
        apply_together && state.is_bottom()
    };
    let clashes = |one: &Demand| {
        let opposes = |other: &&Demand| {
            let mut terms = one.form.terms().iter();
            terms.any(|it| other.form.coefficient(it.0).signum() == -it.1.signum())
        };
        let mut others = demands.iter().filter(opposes);
        others.any(|other| is_impossible(&[one, other]))
    };
    let mut clashing = Vec::from_iter(demands.iter().map(clashes)).into_iter();
    demands.retain(|_| clashing.next() == Some(false));
    // Three or more may contradict each other where no two do. None of them is then more to blame.
    let always = Vec::from_iter(demands.iter().filter(|it| it.conditions.is_empty()));
    if is_impossible(&always) {
        demands.clear();
    }
    demands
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

    /// The ways to avoid a case with these causes: "`a ≥ 1` or `b ≠ 0`".
    fn alternatives(&self, causes: &[Constraint]) -> Option<String> {
        (1..=MOST_ALTERNATIVES)
            .contains(&causes.len())
            .then_some(())?;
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

    /// The words " if `guard`" and their constraints, for one guard or one range on other variables than
    /// the causes'. Leaving a guard out is safe, since it only makes the shown requirement stronger.
    fn guard(&self, case: &Case, all: &[Case]) -> (String, Vec<Constraint>) {
        let is_cause = |var| case.causes.iter().any(|it| it.form.coefficient(var) != 0);
        let is_telling = |guard: &&Constraint| {
            !guard.form.vars().any(is_cause) && !all.iter().any(|it| it.demands(guard))
        };
        let worded = |it: &Constraint| Some((format!("`{}`", self.comparison(it)?), it.clone()));
        let telling = case.guards.iter().filter(is_telling);
        let (texts, guards): (Vec<_>, Vec<_>) = telling.filter_map(worded).unzip();
        let is_short = match &guards[..] {
            [low, high] => low.form.vars().eq(high.form.vars()),
            guards => guards.len() == 1,
        };
        match is_short {
            true => (format!(" if {}", texts.join(" and ")), guards),
            false => Default::default(),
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
