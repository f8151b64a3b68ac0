//! What holds on return from the usual calls: those with positive sizes, and with indexes inside their strings.
//!
//! A convex domain cannot say `strlen(name) <= max(0, size - 1)`, nor `i != strlen(s)`. Among those
//! calls alone, both are linear.

use std::sync::atomic::AtomicBool;

use loophead_contracts::Measure;
use loophead_domains::DomainKind;
use loophead_ir::{Comparison, Cond, Reason, Stmt, Vars};
use loophead_memory::{Input, Lowered};
use loophead_strategies::Cancelled;

use super::bearing_on;
use super::postconditions::{Return, grouped, returns};
use crate::States;
use crate::relaxation::Kept;
use crate::states::cheap_options;

/// For each character at a place that the inputs give, and that is found to be no NUL: that the place
/// is not past the string's end.
pub(super) fn places_in_strings(lowered: &Lowered) -> Vec<Cond> {
    let inputs = Vars::from_iter(lowered.inputs.iter().map(|it| it.var));
    let mut places = Vec::new();
    for statement in lowered.graph.all_statements() {
        if let Stmt::Assume(holds @ Cond::Compare(Comparison::NotEqual, sides), Reason::Model) =
            statement
            && holds.vars().is_subset(&inputs)
        {
            let place = Cond::at_most(sides.0.clone(), sides.1.clone());
            places.extend((!places.contains(&place)).then_some(place));
        }
    }
    places
}

/// What the usual calls have in common, as far as the outputs depend on it.
fn is_usual(lowered: &Lowered, related: &States) -> Cond {
    let has_loop = !lowered.loops.is_empty();
    let outputs = lowered
        .outputs
        .iter()
        .filter(|(term, _)| match term.measure {
            Measure::Value => has_loop && term.is_result(Measure::Value),
            Measure::Bytes => !term.is_result(Measure::Bytes),
            Measure::Offset | Measure::Strlen => true,
            _ => false,
        });
    // A cursor moves in step with a count, as in `while (n--) *p++ = 0`.
    let is_counted = has_loop && outputs.clone().any(|it| it.0.measure == Measure::Offset);
    let sources = bearing_on(&related.graph, outputs.map(|it| it.1));
    let is_size = |it: &&Input| {
        it.term.is_parameter(Measure::Value)
            && it.term.is_integer()
            && (is_counted || sources.contains(&it.var))
    };
    let sizes = lowered.inputs.iter().filter(is_size);
    let are_positive = Cond::all(sizes.map(|it| Cond::at_most(1, it.var)));
    match places_in_strings(lowered) {
        places if has_loop && are_positive != Cond::TRUE || places.is_empty() => are_positive,
        places => Cond::all(places),
    }
}

/// A condition that surely holds on return. `related` is the relational solution for any call, and
/// `sure` gives the function's own, assuming nothing.
pub(super) fn ensured<'a>(
    lowered: &Lowered,
    related: &States,
    sure: impl FnOnce() -> Result<&'a States, Cancelled>,
    cancel: &AtomicBool,
) -> Result<Cond, Cancelled> {
    let is_usual = is_usual(lowered, related);
    if is_usual == Cond::TRUE {
        return Ok(Cond::TRUE);
    }
    let options = cheap_options(DomainKind::Polyhedra, cancel);
    let states = States::solve(related.graph.clone(), &is_usual, &options)?;
    let leaning = (&states.leaning(&is_usual)[..], Kept::NOTHING);
    let relaxed = states.relaxed(leaning, (&is_usual, false), &options)?;
    let own = sure()?;
    let usual = returns(lowered, own, Some(relaxed.as_ref().unwrap_or(&states)));
    let is_known = |mut general: Return| {
        general.state.assume(&is_usual);
        let says_as_much = |it: &Return| general.state.entails(&Return::condition(&it.state));
        general.state.is_bottom() || usual.iter().any(says_as_much)
    };
    match returns(lowered, own, Some(related))
        .into_iter()
        .all(is_known)
    {
        true => Ok(Cond::TRUE),
        false => Ok(Cond::any([!is_usual, grouped(lowered, usual)])),
    }
}
