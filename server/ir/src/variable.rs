//! Variables and the ranges that their types give them.

use serde::{Deserialize, Serialize};

/// An index into a graph's [`Variables`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Var(pub u32);

impl Var {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The integers from `min` to `max`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Range {
    pub min: i128,
    pub max: i128,
}

impl Range {
    pub const BOOLEAN: Range = Range::new(0, 1);

    pub const fn new(min: i128, max: i128) -> Range {
        Range { min, max }
    }

    /// The two's complement integers of 1 to 126 bits.
    pub const fn signed(bits: u32) -> Range {
        Range::new(-(1 << (bits - 1)), (1 << (bits - 1)) - 1)
    }

    /// The unsigned integers of up to 126 bits.
    pub const fn unsigned(bits: u32) -> Range {
        Range::new(0, (1 << bits) - 1)
    }

    pub fn contains(self, value: i128) -> bool {
        self.min <= value && value <= self.max
    }

    pub fn includes(self, other: Range) -> bool {
        self.min <= other.min && other.max <= self.max
    }

    pub fn hull(self, other: Range) -> Range {
        Range::new(self.min.min(other.min), self.max.max(other.max))
    }

    /// How many values there are: the modulus of wrap-around.
    pub fn size(self) -> i128 {
        self.max - self.min + 1
    }

    /// The value in this range that is congruent to `value`.
    pub fn wrap(self, value: i128) -> i128 {
        if (self.min..=self.max).contains(&value) {
            return value;
        }
        let size = self.size();
        (value.rem_euclid(size) - self.min).rem_euclid(size) + self.min
    }
}

/// What a variable's integer stands for. Only heuristics and presentation may depend on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sort {
    Integer,
    /// The ordinal of a floating-point number: see [`crate::float`].
    Float,
    /// One of a few arbitrary codes, which no arithmetic relates to anything.
    Tag,
}

/// The variables of one graph. Each always holds a value in its declared range.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Variables {
    ranges: Vec<Range>,
    sorts: Vec<Sort>,
}

impl Variables {
    pub fn declare(&mut self, range: Range, sort: Sort) -> Var {
        self.ranges.push(range);
        self.sorts.push(sort);
        Var(self.ranges.len() as u32 - 1)
    }

    pub fn range(&self, var: Var) -> Range {
        self.ranges[var.index()]
    }

    pub fn sort(&self, var: Var) -> Sort {
        self.sorts[var.index()]
    }

    pub fn len(&self) -> usize {
        self.ranges.len()
    }

    pub fn is_empty(&self) -> bool {
        self.ranges.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = Var> + use<> {
        (0..self.ranges.len() as u32).map(Var)
    }
}
