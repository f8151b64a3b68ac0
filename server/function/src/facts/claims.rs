//! What holds at one point, in the source's names but not yet in words.

use std::sync::Arc;

use loophead_ir::Relation;
use serde::{Deserialize, Serialize};

use super::Sum;

/// The default is a point that no execution reaches.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Facts {
    pub reachable: bool,
    /// For people: the most useful first, and none that follows from the others.
    pub facts: Vec<Fact>,
    /// For programs: each number that has a bound beyond its type's.
    pub bounds: Vec<Bounds>,
    /// For programs: each relation between several variables, as `sum <= 0` or `sum == 0`.
    pub relations: Vec<(Sum, Relation)>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Fact {
    pub claim: Claim,
    pub kind: FactKind,
    pub relevance: Relevance,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Claim {
    /// `sum <= 0` or `sum == 0`.
    Comparison(Sum, Relation),
    /// `0 ≤ j ≤ i < n`: the first side, and each further one with whether it is strictly greater.
    Chain(Sum, Vec<(bool, Sum)>),
    Congruence {
        name: Arc<str>,
        modulus: i128,
        residue: i128,
        may_be_negative: bool,
    },
    FloatRange {
        name: Arc<str>,
        min: Option<FloatBound>,
        max: Option<FloatBound>,
    },
}

/// A number that the variable does not pass, and perhaps does not reach.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FloatBound {
    pub value: f64,
    pub strict: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum FactKind {
    Bounds,
    Relation,
    Congruence,
}

/// What a fact's variables have to do with the loop, from the most to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Relevance {
    /// The loop changes one, and tests it or indexes with it.
    Index,
    Changed,
    /// The loop changes none of them.
    Context,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bounds {
    pub name: String,
    /// `None` where only the type bounds the variable, except that an unsigned one with an upper
    /// bound starts at 0.
    pub min: Option<Number>,
    pub max: Option<Number>,
}

/// Prints as JSON and C would write it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Number {
    Integer(i128),
    /// Finite.
    Float(f64),
}

impl std::fmt::Display for Number {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match *self {
            Number::Integer(value) => write!(out, "{value}"),
            Number::Float(value) if value == 0.0 || (1e-5..1e15).contains(&value.abs()) => {
                write!(out, "{value}")
            }
            Number::Float(value) => write!(out, "{value:e}"),
        }
    }
}
