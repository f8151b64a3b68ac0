//! The words for a `bounds` check.

use loophead_domains::State;
use loophead_ir::{Cond, Expr};
use loophead_lower::{AccessInfo, Operation};

use super::judge::{Failure, Side};
use super::names::Names;
use super::stated::Stated;
use crate::magnitude::LARGE;

pub(super) struct Access<'a, 'job> {
    pub info: &'a AccessInfo,
    /// Just before the check.
    pub state: &'a State,
    pub names: &'a Names<'job>,
    pub stated: &'a Stated<'job>,
}

/// `3`, `0..9`, `≥ 0` or `≤ 9`, leaving out the ends that only a type sets.
pub(super) fn range_text(ends: [Option<String>; 2]) -> Option<String> {
    match ends {
        [Some(min), Some(max)] if min == max => Some(min),
        [Some(min), Some(max)] => Some(format!("{min}..{max}")),
        [Some(min), None] => Some(format!("≥ {min}")),
        [None, Some(max)] => Some(format!("≤ {max}")),
        [None, None] => None,
    }
}

/// The bounds of `expr / scale`. Those of narrow types are worth knowing here.
pub(super) fn ends(
    expr: &Expr,
    scale: i128,
    state: &State,
    stated: &Stated,
) -> [Option<String>; 2] {
    let Some(values) = state.interval(expr) else {
        return [None, None];
    };
    [values.min, values.max].map(|end| {
        let end = end.div_euclid(scale);
        let is_worth =
            values.min == values.max || end.unsigned_abs() <= 1 << 16 || stated.is_plain(end);
        is_worth.then(|| end.to_string())
    })
}

impl Access<'_, '_> {
    /// "index 0..9, length 10".
    pub fn summary(&self, is_proved: bool) -> String {
        let length = match self.length(0) {
            Some(length) => format!("length {length}"),
            None if self.info.object.is_some() => "variable length".to_owned(),
            None if is_proved => "within the object".to_owned(),
            None => "length unknown".to_owned(),
        };
        // The solver may have proved more than the state says.
        let mut state = self.state.clone();
        if is_proved
            && matches!(
                self.info.operation,
                Operation::Subscript | Operation::Dereference
            )
            && self.info.object.is_some()
        {
            state.assume(&Cond::all(
                [Side::Start, Side::End].map(|side| Cond::at_most(side.excess(self.info), 0)),
            ));
        }
        let [min, max] = ends(&self.info.start, self.info.scale, &state, self.stated);
        let max = max.or_else(|| self.length(-1).filter(|_| is_proved));
        let start = range_text([min, max]).unwrap_or_else(|| "unknown".to_owned());
        let verb = match &self.info.operation {
            Operation::Subscript | Operation::Dereference => {
                return format!("{} {start}, {length}", self.position());
            }
            Operation::Call { writes: true, .. } => "writes",
            Operation::Call { .. } | Operation::Scan { .. } => "reads",
        };
        let count = match self.ends(&self.info.count.clone().max(0)) {
            [Some(least), None] => Some(format!("{least} or more")),
            ends => range_text(ends),
        };
        let count = count.map_or_else(
            || "a variable amount".to_owned(),
            |count| self.amount(&count),
        );
        format!("{verb} {count} from {} {start}, {length}", self.position())
    }

    /// What could not be shown.
    pub fn missing(&self) -> String {
        let object = self.object();
        if self.info.object.is_none() {
            return "that the memory behind the pointer is large enough".to_owned();
        }
        if let Operation::Scan { .. } = self.info.operation {
            return format!("that {object} holds a terminating NUL");
        }
        let position = self.position();
        let end = match (&self.info.operation, self.length(0)) {
            (Operation::Subscript | Operation::Dereference, Some(length)) => {
                format!("that the {position} is below {length}")
            }
            _ => format!("that it ends within {object}"),
        };
        match [Side::Start, Side::End].map(|side| self.may_pass(side)) {
            [true, false] => format!("that the {position} is not negative"),
            [true, true] => format!("{end}, and that the {position} is not negative"),
            _ => end,
        }
    }

    /// "index reaches 16, but `buf` has 16 elements".
    fn as_witnessed(&self, failure: &Failure) -> State {
        let mut state = self.state.clone();
        for (var, value) in failure.witness.iter().flat_map(|witness| &witness.values) {
            state.assume(&Cond::equal(*var, *value));
        }
        state
    }

    /// Whether the witness passes the other end of the object than the one that the alarm speaks of.
    pub fn witness_differs(&self, failure: &Failure) -> bool {
        let passes = |side| self.may_pass_in(side, &self.as_witnessed(failure));
        match failure.side {
            Some(Side::End) => passes(Side::Start) && !passes(Side::End),
            Some(Side::Start) => passes(Side::End) && !passes(Side::Start),
            None => false,
        }
    }

    pub fn alarm(&self, failure: &Failure) -> String {
        let state = &match failure.evidence {
            Some(_) => self.state.clone(),
            None => self.as_witnessed(failure),
        };
        let passes_start =
            !self.may_pass_in(Side::End, state) && self.may_pass_in(Side::Start, state);
        let side = failure
            .side
            .unwrap_or(if passes_start { Side::Start } else { Side::End });
        let excess = self.excess(side, failure, state);
        let size = match self.length(0) {
            Some(length) => format!("{} has {}", self.object(), self.amount(&length)),
            None => format!("{} ends before it", self.object()),
        };
        let position = self.position();
        let wraps = failure.evidence.as_ref().is_some_and(|it| it.wraps());
        match (&self.info.operation, side) {
            (Operation::Call { .. }, Side::End) if wraps => {
                format!("the count wraps round, but {size}")
            }
            _ if wraps => format!(
                "{position} wraps round to {}, but {size}",
                self.wrapped(side, state)
            ),
            (_, Side::Start) if self.length(0).is_none() => {
                format!(
                    "{position} reaches -{excess}, before the start of {}",
                    self.object()
                )
            }
            (_, Side::Start) => {
                format!("{position} reaches -{excess}, but {size}, numbered from 0")
            }
            (Operation::Scan { .. }, _) => {
                let may = if failure.always { "has" } else { "may have" };
                let within = self
                    .length(0)
                    .map(|length| format!(" in its {}", self.amount(&length)));
                format!(
                    "{} {may} no terminating NUL{}",
                    self.object(),
                    within.unwrap_or_default()
                )
            }
            (Operation::Call { writes, .. }, _) => {
                self.overrun(*writes, excess, failure.always, &size)
            }
            _ => match self.length(excess - 1) {
                Some(index) => format!("{position} reaches {index}, but {size}"),
                None => format!(
                    "{position} reaches {excess} past the last element of {}",
                    self.object()
                ),
            },
        }
    }

    fn overrun(&self, writes: bool, excess: i128, always: bool, size: &str) -> String {
        let verb = if writes { "writes" } else { "reads" };
        let up_to = if always { "" } else { "up to " };
        let from_start = self.state.entails(&Cond::equal(self.info.start.clone(), 0));
        let beyond = self.amount(&excess.to_string());
        match self.length(excess) {
            _ if excess.unsigned_abs() >= LARGE && !always => {
                format!("{verb} without limit, but {size}")
            }
            Some(count) if from_start => {
                format!("{verb} {up_to}{}, but {size}", self.amount(&count))
            }
            Some(_) => format!("{verb} {up_to}{beyond} past the end: {size}"),
            None => format!("{verb} {up_to}{beyond} past the end of {}", self.object()),
        }
    }

    /// In elements.
    fn excess(&self, side: Side, failure: &Failure, state: &State) -> i128 {
        let stated = failure
            .evidence
            .as_ref()
            .map_or(1, |evidence| evidence.excess);
        let possible = state.interval(&side.excess(self.info));
        let excess = possible
            .map_or(stated, |it| stated.clamp(it.min, it.max))
            .max(1);
        (excess - 1) / self.info.scale + 1
    }

    fn wrapped(&self, side: Side, state: &State) -> i128 {
        let starts = state.interval(&self.info.start);
        let end = starts.map(|it| if side == Side::End { it.max } else { it.min });
        end.unwrap_or_default().div_euclid(self.info.scale)
    }

    fn may_pass(&self, side: Side) -> bool {
        self.may_pass_in(side, self.state)
    }

    fn may_pass_in(&self, side: Side, state: &State) -> bool {
        !state.entails(&Cond::at_most(side.excess(self.info), 0))
    }

    fn ends(&self, expr: &Expr) -> [Option<String>; 2] {
        ends(expr, self.info.scale, self.state, self.stated)
    }

    /// The object's length plus `offset`.
    fn length(&self, offset: i128) -> Option<String> {
        self.info.object.as_ref()?;
        self.names
            .value(&self.info.length, self.info.scale, offset, self.state)
    }

    fn position(&self) -> &'static str {
        match self.info.operation {
            Operation::Subscript | Operation::Dereference if !self.info.counts_bytes => "index",
            _ => "offset",
        }
    }

    fn amount(&self, count: &str) -> String {
        let is_call = !matches!(
            self.info.operation,
            Operation::Subscript | Operation::Dereference
        );
        let unit = if self.info.counts_bytes || (is_call && self.info.scale == 1) {
            "byte"
        } else {
            "element"
        };
        format!("{count} {unit}{}", if count == "1" { "" } else { "s" })
    }

    pub fn object(&self) -> String {
        let name = self
            .info
            .object
            .as_ref()
            .and_then(|object| object.name.as_ref());
        name.map_or_else(|| "the block".to_owned(), |name| format!("`{name}`"))
    }
}
