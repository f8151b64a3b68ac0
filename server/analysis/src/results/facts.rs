//! What holds at one point, in the source's own names.

use std::fmt;

/// The default is a point that no execution reaches.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Facts {
    pub reachable: bool,
    /// For people: the most useful first, and none that follows from the others.
    pub facts: Vec<Fact>,
    /// For programs: each number that has a bound beyond its type's, in the order of `facts`.
    pub bounds: Vec<Bounds>,
    /// For programs: single comparisons between several variables, as in `i + 2*j == 20`.
    pub relations: Vec<String>,
}

impl Facts {
    /// `0 ≤ i ≤ 10, i + 2j = 20`. Empty if nothing is known.
    pub fn text(&self) -> String {
        if !self.reachable {
            return "unreachable".to_owned();
        }
        let texts: Vec<&str> = self.facts.iter().map(|fact| fact.text.as_str()).collect();
        texts.join(", ")
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fact {
    /// `0 ≤ j ≤ i ≤ 10`.
    pub text: String,
    /// The same for C and ACSL, over mathematical integers: `0 <= j && j <= i && i <= 10`.
    /// `None` where they cannot say it.
    pub code: Option<String>,
    pub kind: FactKind,
    pub relevance: Relevance,
    /// It holds only if an earlier check does, which is not proved.
    pub rests_on_check: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum FactKind {
    Bounds,
    Relation,
    Congruence,
}

/// What a fact's variables have to do with the loop, from the most to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Relevance {
    /// The loop changes one, and tests it or indexes with it.
    Index,
    Changed,
    /// The loop changes none of them.
    Context,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Bounds {
    pub name: String,
    /// `None` where only the type bounds the variable, except that an unsigned one with an upper
    /// bound starts at 0.
    pub min: Option<Number>,
    pub max: Option<Number>,
}

/// Prints as JSON and C would write it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Integer(i128),
    /// Finite.
    Float(f64),
}

impl fmt::Display for Number {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Number::Integer(value) => write!(out, "{value}"),
            Number::Float(value) if value == 0.0 || (1e-5..1e15).contains(&value.abs()) => {
                write!(out, "{value}")
            }
            Number::Float(value) => write!(out, "{value:e}"),
        }
    }
}
