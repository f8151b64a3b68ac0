//! The words for a `bounds` check.

use loophead_function::magnitude::LARGE;
use loophead_mir::{Declared, Gap, Operation};
use loophead_triage::{AccessValues, Overrun, Side};

use super::contracts;
use super::facts::range;
use super::notation::Notation;

pub(super) struct Access<'a>(pub &'a AccessValues);

pub(super) fn object_name(name: Option<&str>) -> String {
    name.map_or_else(|| "the block".to_owned(), |name| format!("`{name}`"))
}

impl Access<'_> {
    /// "index 0..9, length 10".
    pub fn summary(&self, is_proved: bool) -> String {
        if let Operation::Unmodelled { function, gap, .. } = &self.0.operation {
            return match gap {
                Gap::NoModel => format!("`{function}` has no model"),
                Gap::Format => "the format is not known".to_owned(),
                Gap::Conversion => {
                    "the format wants a pointer that the call does not show".to_owned()
                }
                Gap::Indirect => format!("the memory that `{function}` uses is not known"),
                Gap::Literal => format!("`{function}` writes through the pointer"),
                Gap::NoBlock => format!("`{function}` may free the pointer"),
            };
        }
        let length = match self.length(0) {
            Some(length) => format!("length {length}"),
            None if self.0.object.is_some() => "variable length".to_owned(),
            None if is_proved => "within the object".to_owned(),
            None => "length unknown".to_owned(),
        };
        let [min, max] = self.0.start.map(|end| Some(end?.to_string()));
        // A call that touches nothing may start at the end.
        let is_empty = self.is_call()
            && self.0.count[0]
                .as_ref()
                .is_none_or(|it| it.to_string() == "0");
        let max = max.or_else(|| {
            self.length(if is_empty { 0 } else { -1 })
                .filter(|_| is_proved)
        });
        let start = format!(
            "{} {}",
            self.position(),
            range([min, max]).as_deref().unwrap_or("unknown")
        );
        if !self.is_call() {
            return format!("{start}, {length}");
        }
        let count = match self.0.count {
            [Some(least), None] => Some(format!("{least} or more")),
            ends => range(ends),
        };
        let count = count.map_or_else(
            || "a variable amount".to_owned(),
            |count| self.amount(&count),
        );
        format!("{} {count} from {start}, {length}", self.verb())
    }

    /// What could not be shown.
    pub fn missing(&self) -> String {
        let (object, position) = (self.object(), self.position());
        let end = match self.length(0).filter(|_| !self.is_call()) {
            Some(length) => format!("that the {position} is below {length}"),
            None => format!("that it ends within {object}"),
        };
        match self.0.may_pass {
            _ if self.gap() == Some(Gap::Literal) => {
                "that it leads to no string literal".to_owned()
            }
            _ if self.gap() == Some(Gap::NoBlock) => {
                "that it is the start of an allocated block".to_owned()
            }
            _ if matches!(self.0.operation, Operation::Unmodelled { .. }) => {
                "that the call stays within its buffers".to_owned()
            }
            _ if self.0.operation == Operation::Handover && self.0.object.is_none() => {
                "that the pointer points at a whole object".to_owned()
            }
            _ if self.0.operation == Operation::Cast && self.0.object.is_none() => {
                "that the object is as large as the type that it is cast to".to_owned()
            }
            _ if self.0.object.is_none() => {
                "that the memory behind the pointer is large enough".to_owned()
            }
            _ if self.is_scan() => format!("that {object} holds a terminating NUL"),
            [true, false] => format!("that the {position} is not negative"),
            [true, true] => format!("{end}, and that the {position} is not negative"),
            _ => end,
        }
    }

    /// "index reaches 16, but `buf` has 16 elements".
    pub fn alarm(&self, overrun: &Overrun, always: bool) -> String {
        let (object, position, excess) = (self.object(), self.position(), overrun.excess);
        let length = self.length(0).map(|it| self.amount(&it));
        let size = match (self.contract(), &length) {
            (Some(contract), Some(length)) => format!("{contract} gives only {length}"),
            (Some(contract), None) => format!("{contract} does not reach that far"),
            (None, Some(length)) => format!("{object} has {length}"),
            (None, None) => format!("{object} ends before it"),
        };
        let is = if always { "is" } else { "may be" };
        match (overrun.side, overrun.wraps_to) {
            _ if self.gap() == Some(Gap::Literal) => {
                format!("what {is} written to is a string literal")
            }
            _ if self.gap() == Some(Gap::NoBlock) => {
                format!("what {is} freed is not the start of an allocated block")
            }
            (Side::End, Some(_)) if self.is_call() && !self.is_scan() => {
                format!("the count wraps round, but {size}")
            }
            (_, Some(start)) => format!("{position} wraps round to {start}, but {size}"),
            (Side::Start, _) if length.is_none() => {
                format!("{position} reaches -{excess}, before the start of {object}")
            }
            (Side::Start, _) => {
                format!("{position} reaches -{excess}, but {size}, numbered from 0")
            }
            _ if self.is_scan() => {
                let has = if always { "has" } else { "may have" };
                let within = length.map(|it| format!(" in its {it}"));
                format!(
                    "{object} {has} no terminating NUL{}",
                    within.unwrap_or_default()
                )
            }
            _ if self.is_call() => self.overrun_by_call(overrun, always, &size),
            _ => match self.length(excess - 1) {
                Some(index) => format!("{position} reaches {index}, but {size}"),
                None => format!("{position} reaches {excess} past the last element of {object}"),
            },
        }
    }

    fn overrun_by_call(&self, overrun: &Overrun, always: bool, size: &str) -> String {
        let (verb, up_to) = (self.verb(), if always { "" } else { "up to " });
        let beyond = self.amount(&overrun.excess.to_string());
        match self.length(overrun.excess) {
            _ if overrun.excess.unsigned_abs() >= LARGE && !always => {
                format!("{verb} without limit, but {size}")
            }
            Some(count) if overrun.begins_at_zero => {
                format!("{verb} {up_to}{}, but {size}", self.amount(&count))
            }
            Some(_) => format!("{verb} {up_to}{beyond} past the end: {size}"),
            None => format!("{verb} {up_to}{beyond} past the end of {}", self.object()),
        }
    }

    /// The object's length plus `offset`.
    fn length(&self, offset: i128) -> Option<String> {
        Some(Notation::Reader.write(&self.0.length.clone()?.plus(offset)))
    }

    /// Whether it is told as an amount, and not by an index.
    fn is_call(&self) -> bool {
        let is_whole = matches!(self.0.operation, Operation::Handover if self.0.counts_bytes);
        self.0.operation.is_call() || is_whole || self.0.operation == Operation::Cast
    }

    fn gap(&self) -> Option<Gap> {
        match self.0.operation {
            Operation::Unmodelled { gap, .. } => Some(gap),
            _ => None,
        }
    }

    fn is_scan(&self) -> bool {
        matches!(self.0.operation, Operation::Scan { .. })
    }

    fn verb(&self) -> &'static str {
        match self.0.operation {
            Operation::Call { writes: true, .. } => "writes",
            Operation::Handover | Operation::Cast => "needs",
            _ => "reads",
        }
    }

    fn position(&self) -> &'static str {
        if self.is_call() || self.0.counts_bytes {
            "offset"
        } else {
            "index"
        }
    }

    fn amount(&self, count: &str) -> String {
        let is_bytes = self.0.counts_bytes || (self.is_call() && self.0.element_size == 1);
        format!(
            "{count} {}{}",
            if is_bytes { "byte" } else { "element" },
            if count == "1" { "" } else { "s" }
        )
    }

    /// The contract that states the object's size, if nothing else gives it.
    fn contract(&self) -> Option<String> {
        match &self.0.object.as_ref()?.declared {
            Some(Declared::Stated(quote)) => Some(contracts::quoted(quote)),
            _ => None,
        }
    }

    fn object(&self) -> String {
        match self.contract() {
            Some(contract) => format!("the memory that {contract} states"),
            None => object_name(self.0.object.as_ref().and_then(|it| it.name.as_deref())),
        }
    }
}
