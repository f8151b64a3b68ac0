//! What a call guarantees of its callee's inputs.

use loophead_domains::{Congruence, Interval, State};
use loophead_ir::{BinaryOp, Cond, Expr, Linear, Relation, Var};
use loophead_lower::{Quantity, Scalar, Slot};

use crate::magnitude::is_wide_type_limit;

/// Among how many inputs that vary relations are looked for.
const MOST_RELATED: usize = 10;
const ELEMENT_SIZES: [i128; 4] = [1, 2, 4, 8];

/// Facts in which `Var(n)` is the callee's `n`th input. The default says nothing.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Entry {
    /// In the order of the inputs.
    values: Vec<Value>,
    /// Each is at most zero.
    relations: Vec<Linear>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Value {
    input: Var,
    min: Option<i128>,
    max: Option<i128>,
    congruence: Congruence,
}

pub(super) fn is_room(quantity: &Quantity) -> bool {
    matches!(quantity, Quantity::RoomAfter(_) | Quantity::RoomBefore(_))
}

/// Whether sums with other inputs mean something.
pub(super) fn is_number(quantity: &Quantity) -> bool {
    match quantity {
        Quantity::Value(
            Slot::Parameter(_, scalar) | Slot::Result(scalar) | Slot::Memory { scalar, .. },
        ) => matches!(scalar, Scalar::Integer { .. }),
        Quantity::Address(_) => false,
        _ => true,
    }
}

impl Value {
    /// Without the bounds that only repeat a type, which would tell calls apart for nothing.
    fn new(input: usize, quantity: &Quantity, interval: Interval, congruence: Congruence) -> Value {
        let Interval { mut min, mut max } = interval;
        let declared = match quantity {
            Quantity::Value(
                Slot::Parameter(_, scalar) | Slot::Result(scalar) | Slot::Memory { scalar, .. },
            ) => Some(scalar.range()),
            _ => None,
        };
        if is_room(quantity) {
            (min, max) = (min.max(0), max.max(0));
        }
        let (lowest, highest) = declared.map_or((0, i128::MAX), |range| (range.min, range.max));
        let is_float = declared.is_some() && !is_number(quantity);
        let is_telling = |bound: &i128| min == max || is_float || !is_wide_type_limit(*bound);
        let is_exact = declared.is_some() && min != max && !is_float;
        Value {
            input: Var(input as u32),
            min: Some(min).filter(|bound| is_telling(bound) && (*bound > lowest || min == max)),
            max: Some(max).filter(|bound| is_telling(bound) && (*bound < highest || min == max)),
            congruence: if is_exact {
                congruence
            } else {
                Congruence::ANY
            },
        }
    }

    fn as_constant(&self) -> Option<i128> {
        self.min.filter(|_| self.min == self.max)
    }

    fn says_something(&self) -> bool {
        self.min.is_some() || self.max.is_some() || self.congruence.modulus > 1
    }

    fn join(&self, other: &Value) -> Value {
        let pattern = |value: &Value| {
            value
                .as_constant()
                .map_or(value.congruence, |residue| Congruence {
                    modulus: 0,
                    residue,
                })
        };
        let (min, max) = (
            self.min.zip(other.min).map(|(a, b)| a.min(b)),
            self.max.zip(other.max).map(|(a, b)| a.max(b)),
        );
        // Only alignment is kept: any two constants share some congruence, by chance.
        let zeros = [self, other]
            .map(pattern)
            .map(|it| (it.modulus | it.residue).trailing_zeros());
        let congruence = match zeros[0].min(zeros[1]).min(6) {
            _ if self.congruence == other.congruence && self.congruence.modulus > 1 => {
                self.congruence
            }
            _ if min.is_some() && min == max => Congruence::ANY,
            zeros => Congruence {
                modulus: 1 << zeros,
                residue: 0,
            },
        };
        Value {
            input: self.input,
            min,
            max,
            congruence,
        }
    }
}

impl Entry {
    /// The facts of a call in `state`, where the inputs have `values`.
    pub fn at_call(state: &State, quantities: &[Quantity], values: &[Expr]) -> Entry {
        let mut entry = Entry::of_values(state, quantities, values);
        let varies =
            |index: &usize| is_number(&quantities[*index]) && entry.constant(*index).is_none();
        let varying: Vec<usize> = (0..values.len())
            .filter(varies)
            .take(MOST_RELATED)
            .collect();
        let has_relations = state.space().kind() != loophead_domains::DomainKind::Intervals;
        for &small in varying
            .iter()
            .filter(|index| !is_room(&quantities[**index]))
        {
            for &large in varying.iter().filter(|index| **index != small) {
                let mut shares_variable = false;
                values[small]
                    .for_each_var(&mut |var| shares_variable |= values[large].mentions(var));
                let factors = if is_room(&quantities[large]) {
                    &ELEMENT_SIZES[..]
                } else {
                    &[1]
                };
                let relation = factors
                    .iter()
                    .rev()
                    .filter(|_| has_relations || shares_variable)
                    .find_map(|&factor| {
                        let excess = state
                            .interval(&(values[small].clone() * factor - values[large].clone()))?
                            .max;
                        let terms = [(Var(small as u32), factor), (Var(large as u32), -1)];
                        let form = Linear::from_terms(
                            terms,
                            excess.checked_neg().filter(|it| it.abs() < 1 << 16)?,
                        )?;
                        entry
                            .maximum(&form)
                            .is_none_or(|maximum| maximum > 0)
                            .then_some(form)
                    });
                entry.relations.extend(relation);
            }
        }
        entry
    }

    /// Adds how far apart the pointers are that lead into one object, as `p` and `end` do.
    pub fn with_distances(
        mut self,
        state: &State,
        quantities: &[Quantity],
        values: &[Expr],
    ) -> Entry {
        let is_address = |index: &usize| matches!(quantities[*index], Quantity::Address(_));
        let addresses = || (0..values.len()).filter(is_address).take(MOST_RELATED);
        for first in addresses() {
            let distance = |second: usize| {
                let most = state
                    .interval(&(values[first].clone() - values[second].clone()))?
                    .max;
                let terms = [(Var(first as u32), 1), (Var(second as u32), -1)];
                Linear::from_terms(terms, most.checked_neg().filter(|it| it.abs() < 1 << 30)?)
            };
            let others = addresses().filter(|second| *second != first);
            self.relations.extend(others.filter_map(distance));
        }
        self
    }

    /// All that `state` says of the inputs, which are its variables `vars`.
    pub fn of_state(state: &State, quantities: &[Quantity], vars: &[Option<Var>]) -> Entry {
        let values: Vec<Expr> = vars
            .iter()
            .map(|var| var.map_or(Expr::ZERO, Expr::Var))
            .collect();
        let mut entry = Entry::of_values(state, quantities, &values);
        entry
            .values
            .retain(|value| vars[value.input.index()].is_some());
        let number = |var: Var| {
            Some(Var(
                vars.iter().position(|other| *other == Some(var))? as u32
            ))
        };
        for constraint in state
            .project(&|var| vars.contains(&Some(var)))
            .constraints()
        {
            let terms: Option<Vec<_>> = constraint
                .form
                .terms()
                .iter()
                .map(|term| Some((number(term.0)?, term.1)))
                .collect();
            let form = terms
                .filter(|terms| terms.len() > 1)
                .and_then(|terms| Linear::from_terms(terms, constraint.form.constant));
            if let Some(form) = form.filter(|form| !is_wide_type_limit(form.constant)) {
                entry.relations.extend(
                    form.times(-1)
                        .filter(|_| constraint.relation == Relation::Zero),
                );
                entry.relations.push(form);
            }
        }
        entry
    }

    fn of_values(state: &State, quantities: &[Quantity], values: &[Expr]) -> Entry {
        let values =
            quantities
                .iter()
                .zip(values)
                .enumerate()
                .filter_map(|(input, (quantity, value))| {
                    Some(Value::new(
                        input,
                        quantity,
                        state.interval(value)?,
                        state.congruence(value)?,
                    ))
                });
        Entry {
            values: values.filter(Value::says_something).collect(),
            relations: Vec::new(),
        }
    }

    pub fn of_constants(constants: impl Iterator<Item = Option<i128>>) -> Entry {
        let values = (0..).zip(constants).map(|(input, it)| Value {
            input: Var(input),
            min: it,
            max: it,
            congruence: Congruence::ANY,
        });
        Entry {
            values: values.filter(Value::says_something).collect(),
            relations: Vec::new(),
        }
    }

    pub fn says_nothing(&self) -> bool {
        self.values.is_empty() && self.relations.is_empty()
    }

    /// How many facts there are.
    pub fn strength(&self) -> usize {
        let bounds = self
            .values
            .iter()
            .flat_map(|value| [value.min, value.max])
            .flatten();
        bounds.count() + self.relations.len()
    }

    fn value(&self, input: Var) -> Option<&Value> {
        let found = self
            .values
            .binary_search_by_key(&input, |value| value.input);
        found.ok().map(|index| &self.values[index])
    }

    pub fn constant(&self, input: usize) -> Option<i128> {
        self.value(Var(input as u32))?.as_constant()
    }

    /// A bound on `form`, by the ranges or by a relation with the same terms.
    fn maximum(&self, form: &Linear) -> Option<i128> {
        let by_ranges = form
            .terms()
            .iter()
            .try_fold(form.constant, |sum, &(input, factor)| {
                let value = self.value(input)?;
                sum.checked_add(
                    if factor > 0 { value.max? } else { value.min? }.checked_mul(factor)?,
                )
            });
        let alike = self
            .relations
            .iter()
            .filter(|other| other.terms() == form.terms());
        alike
            .map(|other| form.constant - other.constant)
            .chain(by_ranges)
            .min()
    }

    /// What holds at both calls.
    pub fn join(&self, other: &Entry) -> Entry {
        let values = self
            .values
            .iter()
            .filter_map(|value| Some(value.join(other.value(value.input)?)));
        let mut joined = Entry {
            values: values.filter(Value::says_something).collect(),
            relations: Vec::new(),
        };
        for form in self.relations.iter().chain(&other.relations) {
            let excess = self
                .maximum(form)
                .zip(other.maximum(form))
                .map(|(one, other)| one.max(other));
            let relaxed = excess.and_then(|excess| form.minus(&Linear::constant(excess)));
            joined.relations.extend(
                relaxed.filter(|form| joined.maximum(form).is_none_or(|maximum| maximum > 0)),
            );
        }
        joined
    }

    /// In the callee's graph, where the inputs are `vars`.
    pub fn condition(&self, vars: &[Option<Var>]) -> Cond {
        let values = self.values.iter().flat_map(|value| {
            let Congruence { modulus, residue } = value.congruence;
            let remainder = || {
                Expr::binary(
                    BinaryOp::Rem,
                    Expr::Var(value.input) - residue,
                    modulus.into(),
                )
            };
            [
                value.min.map(|min| Cond::at_most(min, value.input)),
                value.max.map(|max| Cond::at_most(value.input, max)),
                (modulus > 1).then(|| Cond::equal(remainder(), 0)),
            ]
        });
        let relations = self
            .relations
            .iter()
            .map(|form| Cond::at_most(form.to_expr(), 0));
        let facts = values.flatten().chain(relations).filter_map(|fact| {
            let mut is_known = true;
            let fact = fact.substitute(&mut |input| {
                is_known &= vars[input.index()].is_some();
                vars[input.index()].unwrap_or(input).into()
            });
            is_known.then_some(fact)
        });
        Cond::all(facts)
    }
}
