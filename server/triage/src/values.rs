//! The numbers that explain a check: its index, its object's length, and by how much it fails.

use std::sync::Arc;

use loophead_c::Name;
use loophead_contracts::Promise;
use loophead_contracts::stated::Quote;
use loophead_domains::State;
use loophead_function::facts::{Ends, Names, Observer, Sum};
use loophead_ir::{CheckRole, Cond};
use loophead_memory::{AccessInfo, End, ObjectInfo, Subject};
use loophead_mir::{Duty, Operation};

use crate::Verdict;
use crate::alarms::{Alarm, Judgement, Side};

#[derive(Clone, Debug, PartialEq)]
pub enum Values {
    Access(Box<AccessValues>),
    /// The bounds of the divisor, if it is an integer.
    Division(Ends),
    Assertion(CheckRole),
    Lifetime(End),
    Contract(Duty, Arc<Quote>),
    Promise(Arc<Promise>),
    /// A call must keep its callee's inferred precondition, which has these texts.
    Precondition(Vec<Name>),
    /// Some calls of the function are not checked against these requirements of its own. With none, it is
    /// one call through a pointer that is not checked.
    UncheckedCalls(Vec<loophead_c::Name>),
    /// The check is not reached, or was not analysed.
    Unknown,
}

/// The numbers of an access. Lengths, starts and counts are in elements.
#[derive(Clone, Debug, PartialEq)]
pub struct AccessValues {
    pub operation: Operation,
    /// Nothing says what the elements are, so they are bytes.
    pub counts_bytes: bool,
    pub element_size: i128,
    pub object: Option<ObjectInfo>,
    pub length: Option<Sum>,
    pub start: Ends,
    pub count: Ends,
    /// For an open check: whether it may pass the start of its object, and the end.
    pub may_pass: [bool; 2],
    pub overrun: Option<Overrun>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Overrun {
    pub side: Side,
    /// By how many elements the access passes that end: at least 1.
    pub excess: i128,
    /// The index that the access starts at after a wrap-around, if the evidence has one.
    pub wraps_to: Option<i128>,
    pub begins_at_zero: bool,
}

pub(crate) fn of(
    subject: &Subject,
    judgement: &Judgement,
    state: &State,
    (observer, names): (&Observer, &Names),
) -> Values {
    match subject {
        Subject::Access(info) => {
            Values::Access(Box::new(of_access(info, judgement, state, observer, names)))
        }
        Subject::Division { is_float: true, .. } => Values::Division([None, None]),
        Subject::Division { divisor, .. } => Values::Division(observer.ends(divisor, 1, state)),
        Subject::Assertion(role) => Values::Assertion(*role),
        Subject::Lifetime(ending) => Values::Lifetime(ending.how),
        Subject::Contract { duty, quote, .. } => Values::Contract(*duty, quote.clone()),
        Subject::UncheckedCall => Values::UncheckedCalls(Vec::new()),
        Subject::Promise(promise) => Values::Promise(promise.clone()),
        Subject::Precondition { texts, .. } => Values::Precondition(texts.clone()),
    }
}

fn of_access(
    info: &AccessInfo,
    judgement: &Judgement,
    state: &State,
    observer: &Observer,
    names: &Names,
) -> AccessValues {
    let (is_proved, is_sized) = (
        judgement.verdict() <= Verdict::Conditional,
        info.object.is_some(),
    );
    let is_call = info.operation.is_call();
    let sides = [Side::Start, Side::End];
    // The solver may have proved more than the state says.
    let mut narrowed = state.clone();
    if is_proved && is_sized && !is_call {
        narrowed.assume(&Cond::all(sides.map(|side| stays_within(side, info))));
    }
    let alarm = judgement.alarm.as_ref();
    AccessValues {
        operation: info.operation.clone(),
        counts_bytes: info.counts_bytes,
        element_size: info.scale,
        object: info.object.clone(),
        length: is_sized
            .then(|| names.value(&info.length, info.scale, state))
            .flatten(),
        start: observer.ends(&info.start, info.scale, &narrowed),
        count: observer.ends(&info.count.clone().max(0), info.scale, state),
        may_pass: sides.map(|side| !is_proved && is_sized && may_pass(side, info, state)),
        overrun: alarm.map(|alarm| overrun(info, alarm, state)),
    }
}

fn overrun(info: &AccessInfo, alarm: &Alarm, before: &State) -> Overrun {
    let state = &match alarm.evidence {
        Some(_) => before.clone(),
        None => in_counterexample(alarm, before),
    };
    let side = alarm
        .side
        .unwrap_or_else(|| only_side_passed(info, state).unwrap_or(Side::End));
    let stated = alarm.evidence.as_ref().map_or(1, |it| it.excess);
    let possible = state.interval(&side.excess(info));
    let excess = possible.map_or(stated, |it| stated.clamp(it.min, it.max));
    let wrapped = || {
        let end = state
            .interval(&info.start)
            .map(|it| if side == Side::End { it.max } else { it.min });
        end.unwrap_or_default().div_euclid(info.scale)
    };
    let wraps = alarm.evidence.as_ref().is_some_and(|it| it.wraps());
    Overrun {
        side,
        excess: (excess.max(1) - 1) / info.scale + 1,
        wraps_to: wraps.then(wrapped),
        begins_at_zero: before.entails(&Cond::equal(info.start.clone(), 0)),
    }
}

/// Whether the counterexample passes the other end of the object than the evidence does.
pub(crate) fn counterexample_differs(subject: &Subject, alarm: &Alarm, state: &State) -> bool {
    let (Subject::Access(info), Some(side)) = (subject, alarm.side) else {
        return false;
    };
    only_side_passed(info, &in_counterexample(alarm, state)).is_some_and(|it| it != side)
}

fn in_counterexample(alarm: &Alarm, state: &State) -> State {
    let mut state = state.clone();
    for (var, value) in alarm.counterexample.iter().flat_map(|it| &it.values) {
        state.assume(&Cond::equal(*var, *value));
    }
    state
}

fn only_side_passed(info: &AccessInfo, state: &State) -> Option<Side> {
    match [Side::Start, Side::End].map(|side| may_pass(side, info, state)) {
        [true, false] => Some(Side::Start),
        [false, true] => Some(Side::End),
        _ => None,
    }
}

fn stays_within(side: Side, info: &AccessInfo) -> Cond {
    Cond::at_most(side.excess(info), 0)
}

fn may_pass(side: Side, info: &AccessInfo, state: &State) -> bool {
    !state.entails(&stays_within(side, info))
}
