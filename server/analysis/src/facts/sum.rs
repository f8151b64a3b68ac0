//! Linear forms in the source's names and units, and how to write them.

use std::sync::Arc;

use loophead_ir::{Constraint, Linear, Relation, Var};
use loophead_lower::Meaning;

use super::Named;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Notation {
    /// `i + 2j ≤ 20`.
    Reader,
    /// `i + 2*j <= 20`.
    Code,
    /// As `Code`, but an array never stands alone: ACSL does not take `buf` for a pointer.
    Annotation,
}

impl Notation {
    pub(super) fn at_most(self, strictly: bool) -> &'static str {
        match self {
            _ if strictly => "<",
            Notation::Reader => "≤",
            _ => "<=",
        }
    }

    fn at_least(self, strictly: bool) -> &'static str {
        match self {
            _ if strictly => ">",
            Notation::Reader => "≥",
            _ => ">=",
        }
    }

    fn equals(self) -> &'static str {
        match self {
            Notation::Reader => "=",
            _ => "==",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Term {
    pub name: Arc<str>,
    pub coefficient: i128,
    /// The variable's place among the named ones. The start of an object has none.
    pub rank: Option<usize>,
    is_pointer: bool,
}

/// Pointers come first, then the most useful variables.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Sum {
    pub terms: Vec<Term>,
    pub constant: i128,
}

impl Sum {
    /// A sum that compares with zero as `form` does. `None` if the source has no words for it.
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
        let terms = reduced.terms().iter().map(|&(rank, coefficient)| Term {
            name: named[rank.index()].name.clone(),
            coefficient,
            rank: Some(rank.index()),
            is_pointer: matches!(named[rank.index()].meaning, Meaning::Pointer { .. }),
        });
        let (pointers, numbers): (Vec<Term>, Vec<Term>) = terms.partition(|term| term.is_pointer);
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
            Some(Term {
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
    pub(super) fn side(&self, sign: i128) -> Sum {
        let own = self
            .terms
            .iter()
            .filter(|term| term.coefficient.signum() == sign);
        let positive = own.map(|term| Term {
            coefficient: term.coefficient.abs(),
            ..term.clone()
        });
        Sum {
            terms: positive.collect(),
            constant: 0,
        }
    }

    pub(super) fn plus(mut self, constant: i128) -> Sum {
        self.constant += constant;
        self
    }

    /// The rank of the variable that this sum is, if it is just one.
    pub(super) fn as_variable(&self) -> Option<usize> {
        match &self.terms[..] {
            [term] if term.coefficient == 1 && self.constant == 0 => term.rank,
            _ => None,
        }
    }

    pub(super) fn best_rank(&self) -> usize {
        let ranks = self.terms.iter().filter_map(|term| term.rank);
        ranks.min().unwrap_or(usize::MAX)
    }

    pub fn write(&self, notation: Notation) -> String {
        let (added, subtracted) = (self.side(1), self.side(-1));
        let product = |term: &Term| match (term.coefficient, notation) {
            (1, _) => term.name.to_string(),
            (factor, Notation::Reader) if reads_as_product(&term.name) => {
                format!("{factor}{}", term.name)
            }
            (factor, _) => format!("{factor}*{}", term.name),
        };
        let mut parts: Vec<String> = added.terms.iter().map(product).collect();
        let leads = parts.is_empty() && (self.constant != 0 || subtracted.terms.is_empty());
        parts.extend(leads.then(|| self.constant.to_string()));
        let mut text = parts.join(" + ");
        for term in &subtracted.terms {
            text += if text.is_empty() { "-" } else { " - " };
            text += &product(term);
        }
        let is_bare_start =
            matches!(&self.terms[..], [term] if term.is_pointer && term.rank.is_none());
        match self.constant {
            _ if leads => text,
            0 if is_bare_start && notation == Notation::Annotation => format!("{text} + 0"),
            0 => text,
            ..0 => format!("{text} - {}", self.constant.unsigned_abs()),
            _ => format!("{text} + {}", self.constant),
        }
    }

    /// `self <= 0` or `self == 0`, with each term on the side where it is positive.
    pub fn comparison(&self, relation: Relation, notation: Notation) -> String {
        let (small, large) = (self.side(1), self.side(-1));
        let is_equality = relation == Relation::Zero;
        let strictly = !is_equality && self.is_strict();
        let constant = self.constant - i128::from(strictly);
        let large_first = match (small.as_variable(), large.as_variable()) {
            _ if small.terms.is_empty() || large.terms.is_empty() => small.terms.is_empty(),
            _ if !is_equality => small.best_rank() == usize::MAX,
            (Some(small), Some(large)) => constant > 0 || (constant == 0 && large < small),
            (small, large) => small.is_none() && large.is_some(),
        };
        let (left, right) = match large_first {
            true => (large, small.plus(constant)),
            false => (small, large.plus(-constant)),
        };
        let sign = match large_first {
            _ if is_equality => notation.equals(),
            true => notation.at_least(strictly),
            false => notation.at_most(strictly),
        };
        format!("{} {sign} {}", left.write(notation), right.write(notation))
    }

    /// Whether `self <= 0` reads best with `<`, as `i - n + 1 <= 0` does.
    pub(super) fn is_strict(&self) -> bool {
        let has = |sign: i128| {
            self.terms
                .iter()
                .any(|term| term.coefficient.signum() == sign)
        };
        self.constant == 1 && has(1) && has(-1)
    }
}

/// `2i` is clear. `2len`, `2l` and `2p->n` are not.
fn reads_as_product(name: &str) -> bool {
    matches!(name.as_bytes(), [letter] if letter.is_ascii_lowercase() && !b"eflu".contains(letter))
}

/// A pointer's variable is an offset. Two pointers into one object compare as they are; any other
/// needs the start of its object beside it.
fn anchored(pointers: Vec<Term>, named: &[Named]) -> Option<Vec<Term>> {
    let place = |term: &Term| match &named[term.rank?].meaning {
        Meaning::Pointer {
            object,
            start,
            element_size,
        } => Some(((*object, *element_size), start.clone())),
        _ => None,
    };
    let start_of = |term: &Term| place(term)?.1.filter(|start| *start != term.name);
    match &pointers[..] {
        [] => Some(pointers),
        [one] if one.coefficient.abs() == 1 => {
            let start = Term {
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
            let distance = |term: &Term| {
                Some(Term {
                    name: format!("({} - {})", term.name, start_of(term)?).into(),
                    ..term.clone()
                })
            };
            pointers.iter().map(distance).collect()
        }
    }
}
