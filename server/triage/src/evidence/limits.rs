//! The limits that conditions and loop invariants put on a goal.

use loophead_domains::State;
use loophead_function::magnitude::resembles_type_limit;
use loophead_ir::{Comparison, Cond, Constraint, Expr, Linear, Relation, Var};

use super::Clue;
use super::atoms::Atoms;
use super::path::Limit;

/// An invariant with larger numbers is usually a by-product of a convex hull, and so is no evidence.
const LARGEST_OFFSET: i128 = 1;
const LARGEST_FACTOR: i128 = 8;

/// The limits that the conjuncts of `condition` set. `before` and `after` are the states around it. A limit
/// gets `clue` only if `before` lets a value reach it, since a test that cuts nothing off is no evidence.
pub(super) fn of_condition(
    condition: &Cond,
    clue: Option<Clue>,
    [before, after]: [&State; 2],
    atoms: &mut Atoms,
) -> Vec<Limit> {
    let mut limits = Vec::new();
    for part in condition.conjuncts() {
        let Cond::Compare(comparison, operands) = part else {
            continue;
        };
        let difference = operands.0.clone() - operands.1.clone();
        let sides = match comparison {
            Comparison::Less => vec![difference + 1],
            Comparison::LessOrEqual => vec![difference],
            Comparison::Equal => vec![-difference.clone(), difference],
            Comparison::NotEqual => {
                let sides = [-difference.clone() + 1, difference + 1].into_iter();
                let kept = sides.filter(|side| greatest(side, after).is_some_and(|most| most <= 0));
                kept.collect()
            }
        };
        for side in sides {
            let Some(form) = atoms.linear(&side) else {
                continue;
            };
            let form = Constraint::at_most_zero(form).tightened().form;
            let presses = || greatest(&side, before).is_some_and(|most| most >= 0);
            let clue = clue.filter(|clue| presses() && !restates_type(*clue, &form));
            limits.push(Limit { form, clue });
        }
    }
    limits
}

/// A postcondition such as `result <= 255` may only repeat the type `unsigned char`.
fn restates_type(clue: Clue, form: &Linear) -> bool {
    matches!(clue, Clue::Promise(_) | Clue::Contract) && resembles_type_limit(form.constant)
}

fn greatest(expr: &Expr, state: &State) -> Option<i128> {
    state.interval(expr).map(|values| values.max)
}

/// The limits in a loop's invariant, if they are simple enough to come from the code and not from a
/// convex hull.
pub(super) fn of_invariant(state: &State, changes: &dyn Fn(Var) -> bool) -> Vec<Limit> {
    let mut limits = Vec::new();
    for Constraint { form, relation } in state.constraints() {
        let is_equality = relation == Relation::Zero;
        let is_plain = form.constant.abs() <= LARGEST_OFFSET
            && form
                .terms()
                .iter()
                .all(|term| term.1.abs() <= LARGEST_FACTOR);
        let is_useful = match form.terms() {
            [(var, _)] => is_equality && changes(*var),
            _ => is_equality || is_plain,
        };
        if !is_useful {
            continue;
        }
        let opposite = form.times(-1).filter(|_| is_equality);
        let clue = Some(if is_equality {
            Clue::Derived
        } else {
            Clue::Invariant
        });
        limits.extend(
            opposite
                .into_iter()
                .chain([form])
                .map(|form| Limit { form, clue }),
        );
    }
    limits
}
