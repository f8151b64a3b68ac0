//! Entailment of conditions. A proof is split into cases where a join would lose it.

use loophead_ir::{BinaryOp, Comparison, Cond, Expr};

use super::Facts;
use crate::values::Value;

/// How many cases one question may be split into.
const MOST_CASES: usize = 24;

/// An expression that is `then` where the condition holds, and `otherwise` elsewhere.
pub struct Choice {
    pub condition: Cond,
    pub then: Expr,
    pub otherwise: Expr,
}

impl Choice {
    /// Lifts the first `Select`, `Min` or `Max` out of the arithmetic around it, so that
    /// `1 + (c ? a : b)` becomes `c ? 1 + a : 1 + b`.
    pub fn find(expr: &Expr) -> Option<Choice> {
        let choice = |condition: Cond, then: &Expr, otherwise: &Expr| {
            Some(Choice {
                condition,
                then: then.clone(),
                otherwise: otherwise.clone(),
            })
        };
        match expr {
            Expr::Select(parts) => choice(parts.0.clone(), &parts.1, &parts.2),
            Expr::Binary(op, operands) => {
                let (left, right) = &**operands;
                match op {
                    BinaryOp::Min => {
                        choice(Cond::at_most(left.clone(), right.clone()), left, right)
                    }
                    BinaryOp::Max => {
                        choice(Cond::at_most(left.clone(), right.clone()), right, left)
                    }
                    _ => Choice::find(left)
                        .map(|found| found.map(|left| Expr::binary(*op, left, right.clone())))
                        .or_else(|| {
                            Some(
                                Choice::find(right)?
                                    .map(|right| Expr::binary(*op, left.clone(), right)),
                            )
                        }),
                }
            }
            Expr::Wrap(inner) => {
                Some(Choice::find(&inner.1)?.map(|operand| Expr::wrap(inner.0, operand)))
            }
            Expr::Fits(inner) => {
                Some(Choice::find(&inner.1)?.map(|operand| Expr::fits(inner.0, operand)))
            }
            _ => None,
        }
    }

    fn map(self, around: impl Fn(Expr) -> Expr) -> Choice {
        Choice {
            condition: self.condition,
            then: around(self.then),
            otherwise: around(self.otherwise),
        }
    }
}

/// Splits a disjunction, or a comparison that contains a [`Choice`], into cases that together are
/// equivalent to it.
fn cases(condition: &Cond) -> Option<Vec<Cond>> {
    let (comparison, (left, right)) = match condition {
        Cond::Or(parts) => return Some(parts.to_vec()),
        Cond::Compare(comparison, operands) => (*comparison, &**operands),
        _ => return None,
    };
    let choice = Choice::find(&(left.clone() - right.clone()))?;
    let case = |guard: Cond, difference: Expr| {
        Cond::all([guard, Cond::compare(comparison, difference, 0)])
    };
    Some(vec![
        case(!&choice.condition, choice.otherwise),
        case(choice.condition, choice.then),
    ])
}

impl Facts {
    /// The condition's outcome, if evaluating its operands shows it.
    pub(super) fn decide(&self, condition: &Cond) -> Option<bool> {
        self.bounds.decide(condition).or_else(|| match condition {
            Cond::Compare(comparison, operands) => {
                self.decide_by_forms(*comparison, &operands.0, &operands.1)
            }
            _ => None,
        })
    }

    fn decide_by_forms(&self, comparison: Comparison, left: &Expr, right: &Expr) -> Option<bool> {
        if !self.gains_by_forms(&[left, right], !self.packs.is_empty()) {
            return None;
        }
        let mut difference = self.difference(&self.linearise(left)?, &self.linearise(right)?)?;
        self.sharpen(&mut difference)?;
        difference.value.compare(comparison, Value::constant(0))
    }

    pub fn entails(&self, condition: &Cond) -> bool {
        condition.conjuncts().iter().all(|part| {
            self.space().count_steps(1);
            self.decide(part) == Some(true) || self.refutes(&!part, &mut { MOST_CASES })
        })
    }

    fn refutes(&self, condition: &Cond, cases_left: &mut usize) -> bool {
        let parts = condition.conjuncts();
        let plain = parts.iter().filter(|part| !matches!(part, Cond::Or(_)));
        let Some(mut facts) = self.assuming(&Cond::all(plain.cloned()), true) else {
            return true;
        };
        let Some((index, cases)) = parts
            .iter()
            .enumerate()
            .find_map(|(index, part)| Some((index, cases(part)?)))
        else {
            return false;
        };
        if cases.len() > *cases_left {
            return facts.assume(condition, true).is_none();
        }
        *cases_left -= cases.len();
        cases.into_iter().all(|case| {
            let others = parts[..index].iter().chain(&parts[index + 1..]).cloned();
            facts.refutes(&Cond::all(std::iter::once(case).chain(others)), cases_left)
        })
    }
}
