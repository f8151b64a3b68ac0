//! Linear forms in the source's names and units.

use std::sync::Arc;

use loophead_ir::{Constraint, Linear, Var};
use loophead_memory::Meaning;

use super::Named;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Summand {
    pub name: Arc<str>,
    pub coefficient: i128,
    /// The variable's place among the named ones. The start of an object has none.
    pub rank: Option<usize>,
    pub is_pointer: bool,
}

/// Pointers come first, then the most useful variables.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sum {
    pub terms: Vec<Summand>,
    pub constant: i128,
}

impl Sum {
    /// Restates `form <= 0` or `form == 0` in the source's names, with pointers counted in
    /// elements. `None` if a variable has no name.
    pub fn of(form: &Linear, named: &[Named]) -> Option<Sum> {
        let mut in_elements = Linear::constant(form.constant);
        for &(var, coefficient) in form.terms() {
            let rank = named.iter().position(|named| named.var == var)?;
            let unit = match named[rank].meaning {
                Meaning::Pointer { element_size, .. } => element_size,
                _ => 1,
            };
            in_elements.add_term(Var(rank as u32), coefficient.checked_mul(unit)?)?;
        }
        // An equality that holds has a constant which divides exactly, so this serves for both kinds.
        let reduced = Constraint::at_most_zero(in_elements).tightened().form;
        let terms = reduced.terms().iter().map(|&(rank, coefficient)| Summand {
            name: named[rank.index()].name.clone(),
            coefficient,
            rank: Some(rank.index()),
            is_pointer: matches!(named[rank.index()].meaning, Meaning::Pointer { .. }),
        });
        let (pointers, numbers): (Vec<Summand>, Vec<Summand>) =
            terms.partition(|term| term.is_pointer);
        let mut terms = anchored(pointers, named)?;
        terms.extend(numbers);
        Some(Sum {
            terms,
            constant: reduced.constant,
        })
    }

    /// The value of `form`, whose variables are all integers.
    pub fn of_value(form: &Linear, name_of: &dyn Fn(Var) -> Option<Arc<str>>) -> Option<Sum> {
        let terms = form.terms().iter().map(|&(var, coefficient)| {
            Some(Summand {
                name: name_of(var)?,
                coefficient,
                rank: None,
                is_pointer: false,
            })
        });
        Some(Sum {
            terms: terms.collect::<Option<_>>()?,
            constant: form.constant,
        })
    }

    /// The terms of one sign, made positive, with no constant.
    pub fn side(&self, sign: i128) -> Sum {
        let terms = self.terms.iter();
        let own = terms.filter(|term| term.coefficient.signum() == sign);
        let positive = own.map(|term| Summand {
            coefficient: term.coefficient.abs(),
            ..term.clone()
        });
        Sum {
            terms: positive.collect(),
            constant: 0,
        }
    }

    pub fn plus(mut self, constant: i128) -> Sum {
        self.constant += constant;
        self
    }

    /// The rank of the variable that this sum is, if it is just one.
    pub fn as_variable(&self) -> Option<usize> {
        match &self.terms[..] {
            [term] if term.coefficient == 1 && self.constant == 0 => term.rank,
            _ => None,
        }
    }

    pub fn best_rank(&self) -> usize {
        let ranks = self.terms.iter().filter_map(|term| term.rank);
        ranks.min().unwrap_or(usize::MAX)
    }

    /// Whether `self <= 0` reads best with `<`, as `i - n + 1 <= 0` does.
    pub fn is_strict(&self) -> bool {
        let has = |sign: i128| {
            self.terms
                .iter()
                .any(|term| term.coefficient.signum() == sign)
        };
        self.constant == 1 && has(1) && has(-1)
    }
}

/// Turns pointers' offsets into terms that C can write. Two pointers into one object can stay as
/// `p - q`. Any other is measured from the start of its object, as `p - buf`.
fn anchored(pointers: Vec<Summand>, named: &[Named]) -> Option<Vec<Summand>> {
    let place = |term: &Summand| match &named[term.rank?].meaning {
        Meaning::Pointer {
            object,
            start,
            element_size,
        } => Some(((*object, *element_size), start.clone())),
        _ => None,
    };
    let start_of = |term: &Summand| place(term)?.1.filter(|start| *start != term.name);
    match &pointers[..] {
        [] => Some(pointers),
        [one] if one.coefficient.abs() == 1 => {
            let start = Summand {
                name: start_of(one)?,
                coefficient: -one.coefficient,
                rank: None,
                is_pointer: true,
            };
            Some(vec![one.clone(), start])
        }
        [one, other]
            if place(one)?.0 == place(other)?.0
                && one.coefficient.abs() == 1
                && one.coefficient == -other.coefficient =>
        {
            Some(pointers)
        }
        _ => {
            let distance = |term: &Summand| {
                Some(Summand {
                    name: format!("({} - {})", term.name, start_of(term)?).into(),
                    ..term.clone()
                })
            };
            pointers.iter().map(distance).collect()
        }
    }
}
