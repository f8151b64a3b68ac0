//! What has gone wrong so far in a run that goes on.

use std::fmt;
use std::ops::{BitOr, BitOrAssign};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Events(u8);

impl Events {
    pub const NONE: Events = Events(0);
    pub const OVERFLOW: Events = Events(1);
    /// The overflow was in adding or subtracting a small constant.
    pub const COUNTER_WRAP: Events = Events(2);
    pub const FAILED_ACCESS: Events = Events(4);
    pub const FAILED_DIVISION: Events = Events(8);
    pub const FAILED_ASSERTION: Events = Events(16);
    /// A pointer to no whole, live object was passed, stored or returned.
    pub const BAD_POINTER: Events = Events(32);
    /// The run passed an unproved check that the oracle cannot watch, which may have failed.
    pub const DOUBT: Events = Events(64);
    /// An access whose check is elsewhere met no live object, so what it read is no object's value.
    pub const BAD_OBJECT: Events = Events(128);

    /// Those that a report names. The others are noticed only on lines with an unproved check.
    pub(crate) fn shown(self) -> Events {
        self.without(Events::DOUBT | Events::BAD_POINTER | Events::BAD_OBJECT)
    }

    pub(crate) fn without(self, other: Events) -> Events {
        Events(self.0 & !other.0)
    }

    pub(crate) fn meets(self, other: Events) -> bool {
        self.0 & other.0 != 0
    }

    pub(crate) fn is_within(self, other: Events) -> bool {
        self | other == other
    }
}

impl BitOr for Events {
    type Output = Events;

    fn bitor(self, other: Events) -> Events {
        Events(self.0 | other.0)
    }
}

impl BitOrAssign for Events {
    fn bitor_assign(&mut self, other: Events) {
        *self = *self | other;
    }
}

/// Words to follow a statement, or nothing.
impl fmt::Display for Events {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let names = [
            (Events::OVERFLOW, "an overflow"),
            (Events::COUNTER_WRAP, "a counter's wrap"),
            (Events::FAILED_ACCESS, "a failed access"),
            (Events::FAILED_DIVISION, "a division by zero"),
        ];
        let mut joint = " after";
        for (_, name) in names.iter().filter(|it| self.meets(it.0)) {
            write!(out, "{} {name}", std::mem::replace(&mut joint, " and"))?;
        }
        Ok(())
    }
}
