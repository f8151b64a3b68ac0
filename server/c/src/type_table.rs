//! The target's basic types, and the types derived from them.

use crate::{ArrayLength, FloatKind, IntegerType, Rank, Type, TypeKind};
use loophead_preprocess::{DataModel, IntegerRank, Scalar, Target};

const RANKS: [Rank; 8] = [
    Rank::Bool,
    Rank::PlainChar,
    Rank::Char,
    Rank::Short,
    Rank::Int,
    Rank::Long,
    Rank::LongLong,
    Rank::Int128,
];
const FLOAT_KINDS: [FloatKind; 5] = [
    FloatKind::Half,
    FloatKind::Float,
    FloatKind::Double,
    FloatKind::LongDouble,
    FloatKind::Quad,
];

pub(crate) struct TypeTable {
    pub target: Target,
    integers: [[Type; 2]; RANKS.len()],
    floats: [Type; FLOAT_KINDS.len()],
    pub void: Type,
    pub unknown: Type,
}

impl TypeTable {
    pub fn new(target: Target) -> Self {
        Self {
            target,
            integers: RANKS
                .map(|rank| [false, true].map(|signed| new_integer(&target, rank, signed))),
            floats: FLOAT_KINDS.map(|kind| new_float(&target, kind)),
            void: Type::new(TypeKind::Void, None, 1),
            unknown: Type::new(TypeKind::Unknown, None, 1),
        }
    }

    pub fn integer(&self, rank: Rank, signed: bool) -> &Type {
        &self.integers[rank as usize][usize::from(signed)]
    }

    /// The standard integer types from `char` up.
    pub fn integers(&self, signed: bool) -> impl Iterator<Item = (&Type, IntegerType)> {
        let types = self.integers[Rank::Char as usize..]
            .iter()
            .map(move |pair| &pair[usize::from(signed)]);
        types.filter_map(|ty| Some((ty, ty.as_integer()?)))
    }

    pub fn integer_of_size(&self, bytes: u64, signed: bool) -> Option<&Type> {
        let int = self.integer(Rank::Int, signed);
        let others = self.integers(signed).map(|(ty, _)| ty);
        std::iter::once(int)
            .chain(others)
            .find(|ty| ty.size() == Some(bytes))
    }

    pub fn float(&self, kind: FloatKind) -> &Type {
        &self.floats[kind as usize]
    }

    pub fn int(&self) -> &Type {
        self.integer(Rank::Int, true)
    }

    pub fn int_bits(&self) -> u32 {
        u32::from(self.target.int.size) * 8
    }

    pub fn char(&self) -> &Type {
        self.integer(Rank::PlainChar, self.target.char_is_signed)
    }

    pub fn wchar(&self) -> &Type {
        self.integer(rank_of(self.target.wchar_rank), self.target.wchar_is_signed)
    }

    pub fn size(&self) -> &Type {
        self.integer(rank_of(self.target.size_rank), false)
    }

    pub fn ptrdiff(&self) -> &Type {
        self.integer(rank_of(self.target.size_rank), true)
    }

    pub fn pointer(&self, pointee: Type) -> Type {
        scalar(TypeKind::Pointer(pointee), self.target.pointer)
    }

    pub fn va_list(&self) -> Type {
        if self.target.model == DataModel::Lp64 {
            Type::array(
                Type::new(TypeKind::VaList, Some(24), 8),
                ArrayLength::Fixed(1),
            )
        } else {
            scalar(TypeKind::VaList, self.target.pointer)
        }
    }
}

fn rank_of(rank: IntegerRank) -> Rank {
    match rank {
        IntegerRank::Short => Rank::Short,
        IntegerRank::Int => Rank::Int,
        IntegerRank::Long => Rank::Long,
        IntegerRank::LongLong => Rank::LongLong,
    }
}

fn scalar(kind: TypeKind, layout: Scalar) -> Type {
    Type::new(kind, Some(layout.size.into()), layout.align.into())
}

fn new_integer(target: &Target, rank: Rank, signed: bool) -> Type {
    let layout = match rank {
        Rank::Bool | Rank::PlainChar | Rank::Char => Scalar { size: 1, align: 1 },
        Rank::Short => target.short,
        Rank::Int => target.int,
        Rank::Long => target.long,
        Rank::LongLong => target.long_long,
        Rank::Int128 => Scalar {
            size: 16,
            align: 16,
        },
    };
    let bits = if rank == Rank::Bool {
        1
    } else {
        u32::from(layout.size) * 8
    };
    scalar(
        TypeKind::Integer(IntegerType { rank, signed, bits }),
        layout,
    )
}

fn new_float(target: &Target, kind: FloatKind) -> Type {
    let layout = match kind {
        FloatKind::Half => Scalar { size: 2, align: 2 },
        FloatKind::Float => target.float,
        FloatKind::Double => target.double,
        FloatKind::LongDouble => target.long_double,
        FloatKind::Quad => Scalar {
            size: 16,
            align: 16,
        },
    };
    // On small targets such as AVR, `double` has the format of `float`.
    let kind = if layout.size == 4 {
        FloatKind::Float
    } else {
        kind
    };
    scalar(TypeKind::Float(kind), layout)
}
