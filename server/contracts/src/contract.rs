//! All that a caller may rely on of a function, and all that it owes it.

use std::sync::Arc;

use crate::stated::FunctionContract;
use loophead_c::Name;
use loophead_ir::{Constraint, Relation};
use serde::{Deserialize, Serialize};

use crate::{Assumptions, Condition, Effects, Guarantee, Measure, Promise, Term};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Contract {
    /// What its own declarations state. The rest is inferred.
    pub stated: Option<Arc<FunctionContract>>,
    /// The terms that each call evaluates on entry. They include those of the conditions below.
    pub inputs: Vec<Term>,
    /// Each becomes an obligation of the caller.
    pub requires: Vec<Precondition>,
    /// Holds on return. False if the function never returns.
    pub ensures: Guarantee,
    /// What the code believes of its result, and what that takes for granted.
    pub promise: Option<(Arc<Promise>, Assumptions)>,
    /// Its own code may end the program, in more cases than `ensures` rules out.
    pub may_stop: bool,
    pub effects: Effects,
}

/// A condition on entry that is enough for some of a function's checks. It may be more than they need.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Precondition {
    pub kind: CheckKind,
    /// The precondition itself: the negation of all the `cases`.
    pub holds: Condition,
    pub cases: Vec<FailureCase>,
    /// It is enough only under these.
    pub assumes: Assumptions,
    /// The function's checks are conditional on it, so a call that is not shown to keep it is listed.
    pub is_relied_on: bool,
}

/// Inputs that may break a check: those that satisfy both conditions.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct FailureCase {
    /// What the inputs satisfy whenever the check is reached.
    pub guard: Condition,
    /// What they satisfy besides when it fails.
    pub cause: Condition,
    /// The requirement that rules it out, in the language of contracts. Only a precondition that asks
    /// for no more than the function needs has any.
    pub text: Option<Name>,
}

impl Precondition {
    /// The extent and the number, if it fails only where that extent is less than a number of bytes.
    pub fn fixed_size(&self) -> Option<(&Term, i128)> {
        let [FailureCase { cause, .. }] = &self.cases[..] else {
            return None;
        };
        let [extent] = cause.terms() else {
            return None;
        };
        let constraints = cause.constraints(cause.terms());
        let [
            Constraint {
                form,
                relation: Relation::AtMostZero,
            },
        ] = &constraints[..]
        else {
            return None;
        };
        let is_size = extent.measure == Measure::Bytes && matches!(form.terms(), [(_, 1)]);
        is_size.then(|| (extent, 1 - form.constant))
    }

    pub fn texts(&self) -> Vec<Name> {
        self.cases.iter().filter_map(|it| it.text.clone()).collect()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum CheckKind {
    Bounds,
    Assert,
    Division,
}

impl CheckKind {
    pub fn name(self) -> &'static str {
        match self {
            CheckKind::Bounds => "bounds",
            CheckKind::Assert => "assert",
            CheckKind::Division => "division",
        }
    }
}
