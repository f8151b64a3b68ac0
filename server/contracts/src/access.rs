//! What is read or written, and which accesses C lets overlap.

use loophead_c::RecordKey;
use loophead_ir::float::{self, Format};
use loophead_ir::{Range, Sort};
use serde::{Deserialize, Serialize};

/// The type of a value that the analysis tracks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Scalar {
    /// `bits` bits, starting `shift` bits into its first byte.
    Integer {
        signed: bool,
        bits: u8,
        shift: u8,
    },
    Float(Format),
    Pointer {
        bytes: u8,
    },
}

impl Scalar {
    pub const BYTE: Scalar = Scalar::integer(false, 8);

    pub const fn integer(signed: bool, bits: u8) -> Scalar {
        Scalar::Integer {
            signed,
            bits,
            shift: 0,
        }
    }

    pub fn range(self) -> Range {
        match self {
            Scalar::Integer { signed, bits, .. } if signed => Range::signed(bits.into()),
            Scalar::Integer { bits, .. } => Range::unsigned(bits.into()),
            Scalar::Float(_) => float::ORDINALS,
            Scalar::Pointer { bytes } => Range::unsigned(u32::from(bytes) * 8),
        }
    }

    pub fn sort(self) -> Sort {
        match self {
            Scalar::Float(_) => Sort::Float,
            _ => Sort::Integer,
        }
    }

    pub fn bytes(self) -> i128 {
        match self {
            Scalar::Integer { bits, shift, .. } => (i128::from(bits) + i128::from(shift) + 7) / 8,
            Scalar::Float(Format::Single) => 4,
            Scalar::Float(Format::Double) => 8,
            Scalar::Pointer { bytes } => bytes.into(),
        }
    }

    pub fn is_pointer(self) -> bool {
        matches!(self, Scalar::Pointer { .. })
    }

    pub fn is_integer(self) -> bool {
        matches!(self, Scalar::Integer { .. })
    }

    /// For an integer, the bits that it takes: from the first to before the second.
    pub fn bits(self) -> Option<(i128, i128)> {
        let Scalar::Integer { bits, shift, .. } = self else {
            return None;
        };
        Some((shift.into(), i128::from(shift) + i128::from(bits)))
    }

    pub fn is_byte(self) -> bool {
        self.bits() == Some((0, 8))
    }
}

/// The least range that holds both. `None` stands for no bounds.
pub fn hull(first: Option<(i128, i128)>, second: Option<(i128, i128)>) -> Option<(i128, i128)> {
    let (first, second) = first.zip(second)?;
    Some((first.0.min(second.0), first.1.max(second.1)))
}

/// A field of a structure type, in whatever object.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Member {
    pub record: RecordKey,
    /// Its offset in bits, so that two bit-fields in one byte are different members.
    pub position: u64,
    pub is_array: bool,
}

/// The types through which the strict aliasing rule lets one object be accessed (C11 6.5p7).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Family {
    /// Whole structures, members of unions, and types that are not understood.
    Any,
    Character,
    Integer(u8),
    Float(u8),
    Pointer,
}

/// What the syntax of an access says about the memory that it can touch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct AliasClass {
    pub family: Family,
    /// The innermost field that holds what is accessed.
    pub member: Option<Member>,
}

impl AliasClass {
    pub const ANY: AliasClass = AliasClass {
        family: Family::Any,
        member: None,
    };

    /// A class that aliases whatever either does.
    pub fn generalised(self, other: AliasClass) -> AliasClass {
        match self.family == other.family {
            true => AliasClass {
                member: self.member.filter(|_| self == other),
                ..self
            },
            false => AliasClass::ANY,
        }
    }

    /// Whether the two are different fields of one structure type.
    pub fn is_sibling_of(self, other: AliasClass) -> bool {
        matches!((self.member, other.member), (Some(a), Some(b)) if a.record == b.record && a != b)
    }

    /// Whether the accesses may overlap under the strict aliasing rule.
    pub fn may_alias(self, other: AliasClass) -> bool {
        if self.is_sibling_of(other) {
            return false;
        }
        if self.is_raw_storage() || other.is_raw_storage() {
            return true;
        }
        // Real code reads one structure through another that starts with the same fields.
        let comparable = match (self.member, other.member) {
            (Some(a), Some(b)) => a.position == b.position || a.is_array || b.is_array,
            _ => true,
        };
        comparable && self.family == other.family
    }

    fn is_raw_storage(self) -> bool {
        let is_single_field = self.member.is_some_and(|member| !member.is_array);
        self.family == Family::Any || (self.family == Family::Character && !is_single_field)
    }
}
