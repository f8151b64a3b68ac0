//! Writes sums and comparisons, for people and for programs.

use loophead_function::facts::{Sum, Summand};
use loophead_ir::Relation;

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
    fn at_most(self, strictly: bool) -> &'static str {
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

    pub fn equals(self) -> &'static str {
        match self {
            Notation::Reader => "=",
            _ => "==",
        }
    }

    pub fn write(self, sum: &Sum) -> String {
        let (added, subtracted) = (sum.side(1), sum.side(-1));
        let product = |term: &Summand| match (term.coefficient, self) {
            (1, _) => term.name.to_string(),
            (factor, Notation::Reader) if reads_as_product(&term.name) => {
                format!("{factor}{}", term.name)
            }
            (factor, _) => format!("{factor}*{}", term.name),
        };
        let mut parts: Vec<String> = added.terms.iter().map(product).collect();
        let leads = parts.is_empty() && (sum.constant != 0 || subtracted.terms.is_empty());
        parts.extend(leads.then(|| sum.constant.to_string()));
        let mut text = parts.join(" + ");
        for term in &subtracted.terms {
            text += if text.is_empty() { "-" } else { " - " };
            text += &product(term);
        }
        let is_bare_start =
            matches!(&sum.terms[..], [term] if term.is_pointer && term.rank.is_none());
        match sum.constant {
            _ if leads => text,
            0 if is_bare_start && self == Notation::Annotation => format!("{text} + 0"),
            0 => text,
            ..0 => format!("{text} - {}", sum.constant.unsigned_abs()),
            _ => format!("{text} + {}", sum.constant),
        }
    }

    /// `a ≤ b < c`, or in code `a <= b && b < c`. Each link says whether its side is strictly greater.
    pub fn chain(self, first: String, links: impl Iterator<Item = (bool, String)>) -> String {
        let (mut text, mut last) = (first, None);
        for (strictly, side) in links {
            text.extend(
                last.filter(|_| self != Notation::Reader)
                    .map(|it| format!(" && {it}")),
            );
            text += &format!(" {} {side}", self.at_most(strictly));
            last = Some(side);
        }
        text
    }

    /// `sum <= 0` or `sum == 0`, with each term on the side where it is positive.
    pub fn comparison(self, sum: &Sum, relation: Relation) -> String {
        let (small, large) = (sum.side(1), sum.side(-1));
        let is_equality = relation == Relation::Zero;
        let strictly = !is_equality && sum.is_strict();
        let constant = sum.constant - i128::from(strictly);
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
            _ if is_equality => self.equals(),
            true => self.at_least(strictly),
            false => self.at_most(strictly),
        };
        format!("{} {sign} {}", self.write(&left), self.write(&right))
    }
}

/// `2i` is clear. `2len`, `2l` and `2p->n` are not.
fn reads_as_product(name: &str) -> bool {
    matches!(name.as_bytes(), [letter] if letter.is_ascii_lowercase() && !b"eflu".contains(letter))
}
