//! Requirements in the source's terms: "`v` holds at least `n` elements", "`0 ≤ k < 8`".

use std::sync::Arc;

use loophead_ir::{Constraint, Linear, Relation, Var};
use loophead_lower::{Input, Quantity};

use super::requires::{Fault, Need};
use crate::facts::{Notation, Sum};
use crate::program::entry::is_room;

const MOST_SHOWN: usize = 6;
/// A bound this large is a counter's whole range times an element's size.
const BEYOND_ANY_SIZE: u128 = 1 << 32;

/// One inequality that callers must keep, where the guard holds.
struct Demand {
    /// At most zero.
    form: Linear,
    guard: String,
}

struct Words<'a> {
    inputs: &'a [Input],
}

pub(in crate::program) fn describe(needs: &[Need], inputs: &[Input]) -> Vec<String> {
    let words = Words { inputs };
    let mut demands: Vec<Demand> = Vec::new();
    let mut others = Vec::new();
    for fault in needs.iter().flat_map(|need| &need.faults) {
        let guard = words.guard(fault);
        match &fault.causes[..] {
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
                    .max_by_key(|it| (words.room_in(&it.form).is_some(), it.form.terms().len()));
                let form = cause.and_then(|cause| Linear::constant(1).minus(&cause.form));
                demands.extend(form.map(|form| Demand { form, guard }));
            }
        }
    }
    let demands = strongest(demands);
    let mut texts: Vec<String> = Vec::new();
    for text in demands
        .iter()
        .filter_map(|demand| words.demand(demand, &demands))
        .chain(others)
    {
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
        self.inputs
            .iter()
            .find(|input| input.var == var && !input.name.is_empty())
    }

    fn name(&self, var: Var) -> Option<Arc<str>> {
        let input = self.input(var)?;
        match input.quantity {
            Quantity::Value(_) => Some(input.name.clone()),
            Quantity::StringLength(_) => Some(format!("strlen({})", input.name).into()),
            _ => None,
        }
    }

    fn room_in(&self, form: &Linear) -> Option<&Input> {
        form.vars()
            .filter_map(|var| self.input(var))
            .find(|input| is_room(&input.quantity))
    }

    fn sum(&self, form: &Linear) -> Option<Sum> {
        Sum::of_value(form, &|var| self.name(var))
    }

    fn comparison(&self, constraint: &Constraint) -> Option<String> {
        Some(
            self.sum(&constraint.form)?
                .comparison(constraint.relation, Notation::Reader),
        )
    }

    /// Leaving a guard out only asks for more, so those that add little are not shown.
    fn guard(&self, fault: &Fault) -> String {
        let is_apart = |guard: &&Constraint| {
            guard.form.vars().all(|var| {
                fault
                    .causes
                    .iter()
                    .all(|cause| cause.form.coefficient(var) == 0)
            })
        };
        let guards: Vec<String> = fault
            .guards
            .iter()
            .filter(is_apart)
            .filter_map(|guard| self.comparison(guard))
            .collect();
        match &guards[..] {
            [guard] => format!(" if `{guard}`"),
            _ => String::new(),
        }
    }

    fn demand(&self, demand: &Demand, all: &[Demand]) -> Option<String> {
        let text = match self.room_in(&demand.form) {
            Some(room) => self.room(room, &demand.form)?,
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

    fn room(&self, room: &Input, form: &Linear) -> Option<String> {
        let bytes = form
            .plus(&Linear::var(room.var))
            .filter(|rest| rest.coefficient(room.var) == 0)?;
        let is_whole = bytes
            .terms()
            .iter()
            .all(|term| term.1 % room.element_size.max(1) == 0);
        let (size, unit) = if is_whole {
            (room.element_size.max(1), "element")
        } else {
            (1, "byte")
        };
        let terms = bytes
            .terms()
            .iter()
            .map(|&(var, factor)| (var, factor / size));
        let count = Linear::from_terms(terms, (bytes.constant + size - 1).div_euclid(size))?;
        let amount = match count.as_constant() {
            Some(1) => format!("1 {unit}"),
            Some(count) => format!("{count} {unit}s"),
            None => format!("`{}` {unit}s", self.sum(&count)?.write(Notation::Reader)),
        };
        Some(match room.quantity {
            Quantity::RoomAfter(_) => format!("`{}` holds at least {amount}", room.name),
            _ => format!("`{}` has at least {amount} before it", room.name),
        })
    }
}
