//! The words for what holds at a point.

use loophead_function::facts::{self, Claim, Ends, FloatBound, Number};

use super::notation::Notation;
use crate::results::{Fact, Facts};

pub(crate) fn facts(found: &facts::Facts) -> Facts {
    let fact = |fact: &facts::Fact| Fact {
        text: claim(&fact.claim, Notation::Reader),
        code: is_exact_as_code(&fact.claim).then(|| claim(&fact.claim, Notation::Annotation)),
        relevance: fact.relevance,
    };
    let relation = |(sum, relation): &(_, _)| Notation::Code.comparison(sum, *relation);
    Facts {
        reachable: found.reachable,
        facts: found.facts.iter().map(fact).collect(),
        bounds: found.bounds.clone(),
        relations: found.relations.iter().map(relation).collect(),
    }
}

/// `3`, `0..9`, `≥ 0` or `≤ 9`.
pub(super) fn range<T: std::fmt::Display + PartialEq>(ends: [Option<T>; 2]) -> Option<String> {
    match ends {
        [Some(min), Some(max)] if min == max => Some(min.to_string()),
        [Some(min), Some(max)] => Some(format!("{min}..{max}")),
        [Some(min), None] => Some(format!("≥ {min}")),
        [None, Some(max)] => Some(format!("≤ {max}")),
        [None, None] => None,
    }
}

pub(crate) fn value(ends: Ends) -> Option<String> {
    Some(format!("value {}", range(ends)?))
}

fn claim(claim: &Claim, notation: Notation) -> String {
    match claim {
        Claim::Comparison(sum, relation) => notation.comparison(sum, *relation),
        Claim::Chain(first, links) => notation.chain(
            notation.write(first),
            links.iter().map(|it| (it.0, notation.write(&it.1))),
        ),
        // C's remainder is negative for negative numbers.
        Claim::Congruence {
            name,
            modulus,
            residue: residue @ 1..,
            may_be_negative: true,
        } => {
            format!("({name} - {residue}) % {modulus} {} 0", notation.equals())
        }
        Claim::Congruence {
            name,
            modulus,
            residue,
            ..
        } => format!("{name} % {modulus} {} {residue}", notation.equals()),
        Claim::FloatRange { name, min, max } => {
            let number = |end: &FloatBound| Number::Float(end.value).to_string();
            let above = max.iter().map(|end| (end.strict, number(end)));
            match min {
                Some(min) if max.is_some_and(|max| max.value == min.value) => {
                    format!("{name} {} {}", notation.equals(), number(min))
                }
                Some(min) => notation.chain(
                    number(min),
                    [(min.strict, name.to_string())].into_iter().chain(above),
                ),
                None => notation.chain(name.to_string(), above),
            }
        }
    }
}

/// ACSL reads a literal as a real number, which most decimal fractions are not exactly.
fn is_exact_as_code(claim: &Claim) -> bool {
    let Claim::FloatRange { min, max, .. } = claim else {
        return true;
    };
    min.iter()
        .chain(max)
        .all(|end| (end.value * 1024.0).fract() == 0.0 && end.value.abs() < 1e15)
}
