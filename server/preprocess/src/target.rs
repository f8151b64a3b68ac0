//! The machine that the code is compiled for.

use std::fmt;
use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DataModel {
    /// 64-bit Linux and macOS.
    Lp64,
    /// 32-bit `int`, `long` and pointers. The defaults are those of `gcc -m32`.
    Ilp32,
    /// 64-bit Windows.
    Llp64,
    /// 16-bit `int` and pointers. The defaults are those of the MSP430.
    Ip16,
}

impl DataModel {
    pub const ALL: [DataModel; 4] = [Self::Lp64, Self::Ilp32, Self::Llp64, Self::Ip16];

    pub fn name(self) -> &'static str {
        match self {
            Self::Lp64 => "lp64",
            Self::Ilp32 => "ilp32",
            Self::Llp64 => "llp64",
            Self::Ip16 => "ip16",
        }
    }
}

impl fmt::Display for DataModel {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

impl FromStr for DataModel {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let found = Self::ALL.into_iter().find(|model| model.name() == name);
        found.ok_or_else(|| {
            let names = Self::ALL.map(Self::name).join(", ");
            format!("unknown target `{name}`; the targets are {names}")
        })
    }
}

/// A scalar type's size, and its alignment inside a struct, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Scalar {
    pub size: u8,
    pub align: u8,
}

/// Which standard integer type a typedef such as `size_t` stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IntegerRank {
    Short,
    Int,
    Long,
    LongLong,
}

/// `FLT_EVAL_METHOD`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatEvaluation {
    /// Each operation rounds to its own type.
    Exact,
    /// Intermediate results may keep more precision, as on the x87.
    Extended,
}

/// Flags such as `-funsigned-char` and `-fshort-wchar` are already applied to these fields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Target {
    pub model: DataModel,
    pub short: Scalar,
    pub int: Scalar,
    pub long: Scalar,
    pub long_long: Scalar,
    pub pointer: Scalar,
    pub float: Scalar,
    pub double: Scalar,
    pub long_double: Scalar,
    /// What a bare `__attribute__((aligned))` asks for.
    pub biggest_alignment: u8,
    /// The rank of `size_t`, `ptrdiff_t` and `intptr_t`.
    pub size_rank: IntegerRank,
    pub wchar_rank: IntegerRank,
    pub wchar_is_signed: bool,
    pub char_is_signed: bool,
    pub big_endian: bool,
    /// Bit-fields are laid out by Microsoft's rules.
    pub microsoft_bit_fields: bool,
    /// A bit-field may cross the boundary of its type, as for avr-gcc.
    pub dense_bit_fields: bool,
    /// A bit-field with no name aligns its structure too, as on Arm.
    pub unnamed_bit_fields_align: bool,
    /// An enumeration is an `int` whatever its values, as for Microsoft's compiler.
    pub enums_are_int: bool,
    /// The sizes of `int_fast8_t`, `int_fast16_t` and `int_fast32_t`.
    pub fast_sizes: [u8; 3],
    pub float_evaluation: FloatEvaluation,
}

const fn scalar(size: u8, align: u8) -> Scalar {
    Scalar { size, align }
}

impl Target {
    pub const LP64: Target = Target {
        model: DataModel::Lp64,
        short: scalar(2, 2),
        int: scalar(4, 4),
        long: scalar(8, 8),
        long_long: scalar(8, 8),
        pointer: scalar(8, 8),
        float: scalar(4, 4),
        double: scalar(8, 8),
        long_double: scalar(16, 16),
        biggest_alignment: 16,
        size_rank: IntegerRank::Long,
        wchar_rank: IntegerRank::Int,
        wchar_is_signed: true,
        char_is_signed: true,
        big_endian: false,
        microsoft_bit_fields: false,
        dense_bit_fields: false,
        unnamed_bit_fields_align: false,
        enums_are_int: false,
        fast_sizes: [1, 8, 8],
        float_evaluation: FloatEvaluation::Exact,
    };

    pub const ILP32: Target = Target {
        model: DataModel::Ilp32,
        long: scalar(4, 4),
        long_long: scalar(8, 4),
        pointer: scalar(4, 4),
        double: scalar(8, 4),
        long_double: scalar(12, 4),
        size_rank: IntegerRank::Int,
        wchar_rank: IntegerRank::Long,
        fast_sizes: [1, 4, 4],
        float_evaluation: FloatEvaluation::Extended,
        ..Self::LP64
    };

    pub const LLP64: Target = Target {
        model: DataModel::Llp64,
        long: scalar(4, 4),
        long_double: scalar(8, 8),
        size_rank: IntegerRank::LongLong,
        wchar_rank: IntegerRank::Short,
        wchar_is_signed: false,
        microsoft_bit_fields: true,
        fast_sizes: [1, 2, 4],
        ..Self::LP64
    };

    pub const IP16: Target = Target {
        model: DataModel::Ip16,
        int: scalar(2, 2),
        long: scalar(4, 2),
        long_long: scalar(8, 2),
        pointer: scalar(2, 2),
        float: scalar(4, 2),
        double: scalar(8, 2),
        long_double: scalar(8, 2),
        biggest_alignment: 2,
        size_rank: IntegerRank::Int,
        fast_sizes: [1, 2, 4],
        ..Self::LP64
    };

    pub fn new(model: DataModel) -> Target {
        match model {
            DataModel::Lp64 => Self::LP64,
            DataModel::Ilp32 => Self::ILP32,
            DataModel::Llp64 => Self::LLP64,
            DataModel::Ip16 => Self::IP16,
        }
    }

    pub fn integer(&self, rank: IntegerRank) -> Scalar {
        match rank {
            IntegerRank::Short => self.short,
            IntegerRank::Int => self.int,
            IntegerRank::Long => self.long,
            IntegerRank::LongLong => self.long_long,
        }
    }
}

impl Default for Target {
    fn default() -> Target {
        Target::LP64
    }
}
