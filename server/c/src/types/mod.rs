//! C's types. A type knows its own size, so using one needs no target and no unit.

mod annotated;
mod record;

pub use annotated::Annotated;
pub use record::*;

use crate::{Annotations, LocalId, Name};
use loophead_preprocess::Symbol;
use std::sync::Arc;

const INTERCHANGE_FLOAT: u32 = 1;
const EXTENDED_FLOAT: u32 = 2;

/// A qualified type. Cloning is cheap. Typedef names and enumerations are resolved away.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Type {
    shape: Arc<Shape>,
    /// An array's qualifiers are those of its elements.
    pub qualifiers: Qualifiers,
    /// The alignment that an attribute on a typedef imposes, or zero.
    forced_alignment: u32,
    /// Tells apart types that hold the same values but are not compatible, such as two
    /// enumerations, or `float` and `_Float32`. It is zero for the standard types.
    variant: u32,
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Shape {
    kind: TypeKind,
    size: Option<u64>,
    alignment: u32,
    /// The number of types that this one is built from.
    parts: u32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Qualifiers {
    pub is_const: bool,
    pub is_volatile: bool,
    pub is_restrict: bool,
    pub is_atomic: bool,
    /// The `may_alias` attribute.
    pub may_alias: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum TypeKind {
    Void,
    /// Includes `_Bool`, the character types and enumerations.
    Integer(IntegerType),
    Float(FloatKind),
    Pointer(Type),
    Array(Type, ArrayLength),
    Record(Arc<Record>),
    Function(FunctionType),
    Complex(Type),
    /// A GNU vector of this element type.
    Vector(Type),
    /// An element of `__builtin_va_list`, or the whole of it where that is not an array.
    VaList,
    /// The type of an undeclared name, or a type name that was never declared. It has no size.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct IntegerType {
    pub rank: Rank,
    pub signed: bool,
    /// The value bits, sign included: 1 for `_Bool`.
    pub bits: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Rank {
    Bool,
    /// `char`, which is a type distinct from both `signed char` and `unsigned char`.
    PlainChar,
    Char,
    Short,
    Int,
    Long,
    LongLong,
    Int128,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum FloatKind {
    Half,
    Float,
    Double,
    LongDouble,
    Quad,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ArrayLength {
    Fixed(u64),
    /// The length is the value of this hidden local, which is set where the type is declared.
    Variable(LocalId),
    /// `[]`: incomplete, or a flexible member.
    Unspecified,
    /// A length was written, but it could not be understood.
    Unknown,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FunctionType {
    pub result: Type,
    /// A parameter that was declared as an array or a function has a pointer type here (C11
    /// 6.7.6.3).
    pub parameters: Vec<Parameter>,
    pub variadic: bool,
    /// This is false for `f()` and for old-style definitions, whose arguments are promoted but not
    /// converted.
    pub prototyped: bool,
    pub noreturn: bool,
    /// The contract of what a pointer to this type leads to. Compatibility ignores it.
    pub annotations: Annotations,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Parameter {
    pub name: Option<Name>,
    pub ty: Type,
}

impl IntegerType {
    pub fn min(self) -> i128 {
        if self.signed {
            -1 << (self.bits - 1)
        } else {
            0
        }
    }

    /// For `unsigned __int128` this is `i128::MAX`, since larger constants are not folded.
    pub fn max(self) -> i128 {
        let magnitude_bits = self.bits - u32::from(self.signed);
        if magnitude_bits >= 127 {
            i128::MAX
        } else {
            (1 << magnitude_bits) - 1
        }
    }

    pub fn contains(self, value: i128) -> bool {
        (self.min()..=self.max()).contains(&value)
    }

    /// The result of converting `value` to this type, if an `i128` can hold it.
    pub fn convert(self, value: i128) -> Option<i128> {
        if self.rank == Rank::Bool {
            return Some(i128::from(value != 0));
        }
        let shift = 128 - self.bits;
        if self.signed {
            Some((value << shift) >> shift)
        } else {
            i128::try_from((value.cast_unsigned() << shift) >> shift).ok()
        }
    }
}

impl Qualifiers {
    pub(crate) fn union(self, other: Self) -> Self {
        Self {
            is_const: self.is_const || other.is_const,
            is_volatile: self.is_volatile || other.is_volatile,
            is_restrict: self.is_restrict || other.is_restrict,
            is_atomic: self.is_atomic || other.is_atomic,
            may_alias: self.may_alias || other.may_alias,
        }
    }
}

impl Type {
    pub(crate) fn new(kind: TypeKind, size: Option<u64>, alignment: u32) -> Self {
        let parts = match &kind {
            TypeKind::Pointer(inner) | TypeKind::Array(inner, _) => inner.parts(),
            TypeKind::Function(function) => {
                let parameters = function.parameters.iter().map(|it| it.ty.parts());
                parameters.fold(function.result.parts(), u32::saturating_add)
            }
            _ => 0,
        }
        .saturating_add(1);
        Self {
            shape: Arc::new(Shape {
                kind,
                size,
                alignment,
                parts,
            }),
            qualifiers: Qualifiers::default(),
            forced_alignment: 0,
            variant: 0,
        }
    }

    pub(crate) fn array(element: Type, length: ArrayLength) -> Type {
        let size = match (element.size(), length) {
            (Some(size), ArrayLength::Fixed(count)) => size.checked_mul(count),
            _ => None,
        };
        let (alignment, qualifiers) = (element.alignment(), element.qualifiers);
        let mut array = Type::new(TypeKind::Array(element, length), size, alignment);
        array.qualifiers = qualifiers;
        array
    }

    pub(crate) fn function(function: FunctionType) -> Type {
        Type::new(TypeKind::Function(function), None, 1)
    }

    pub(crate) fn complex(part: Type) -> Type {
        let (size, alignment) = (part.size().map(|size| size * 2), part.alignment());
        Type::new(TypeKind::Complex(part), size, alignment)
    }

    pub fn kind(&self) -> &TypeKind {
        &self.shape.kind
    }

    /// Returns the size in bytes. Void, functions, and incomplete, variable-length or unknown types
    /// have none.
    pub fn size(&self) -> Option<u64> {
        match self.kind() {
            TypeKind::Record(record) => record.size(),
            _ => self.shape.size,
        }
    }

    /// Returns the alignment in bytes that the type has as a member of a structure.
    pub fn alignment(&self) -> u32 {
        match self.kind() {
            _ if self.forced_alignment != 0 => self.forced_alignment,
            TypeKind::Record(record) => record.alignment(),
            _ => self.shape.alignment,
        }
    }

    pub fn as_integer(&self) -> Option<IntegerType> {
        match self.kind() {
            TypeKind::Integer(integer) => Some(*integer),
            _ => None,
        }
    }

    pub fn pointee(&self) -> Option<&Type> {
        match self.kind() {
            TypeKind::Pointer(pointee) => Some(pointee),
            _ => None,
        }
    }

    pub fn as_array(&self) -> Option<(&Type, ArrayLength)> {
        match self.kind() {
            TypeKind::Array(element, length) => Some((element, *length)),
            _ => None,
        }
    }

    pub fn as_record(&self) -> Option<&Arc<Record>> {
        match self.kind() {
            TypeKind::Record(record) => Some(record),
            _ => None,
        }
    }

    pub fn as_function(&self) -> Option<&FunctionType> {
        match self.kind() {
            TypeKind::Function(function) => Some(function),
            _ => None,
        }
    }

    pub fn is_void(&self) -> bool {
        matches!(self.kind(), TypeKind::Void)
    }

    pub fn is_integer(&self) -> bool {
        matches!(self.kind(), TypeKind::Integer(_))
    }

    pub fn is_enumeration(&self) -> bool {
        self.is_integer() && self.variant != 0
    }

    pub fn is_float(&self) -> bool {
        matches!(self.kind(), TypeKind::Float(_))
    }

    pub fn is_pointer(&self) -> bool {
        matches!(self.kind(), TypeKind::Pointer(_))
    }

    pub fn is_unknown(&self) -> bool {
        matches!(self.kind(), TypeKind::Unknown)
    }

    pub(crate) fn parts(&self) -> u32 {
        self.shape.parts
    }

    pub fn is_arithmetic(&self) -> bool {
        matches!(
            self.kind(),
            TypeKind::Integer(_) | TypeKind::Float(_) | TypeKind::Complex(_)
        )
    }

    pub(crate) fn is_vector(&self) -> bool {
        matches!(self.kind(), TypeKind::Vector(_))
    }

    pub(crate) fn is_variably_modified(&self) -> bool {
        match self.kind() {
            TypeKind::Array(_, ArrayLength::Variable(_)) => true,
            TypeKind::Pointer(inner) | TypeKind::Array(inner, _) => inner.is_variably_modified(),
            _ => false,
        }
    }

    /// Marks this integer type as the enumeration that has `first` as its first constant.
    pub(crate) fn enumerated(self, first: Symbol) -> Type {
        Type {
            variant: first.stable_hash() as u32 | 1,
            ..self
        }
    }

    /// Returns this floating type as the keyword or suffix `word` names it. `_Float32` and `f64x`,
    /// for example, name types that are distinct from the standard ones.
    pub(crate) fn spelled(&self, word: &str) -> Type {
        let variant = match word.strip_prefix("_Float").or(word.strip_prefix('f')) {
            Some("32" | "64") => INTERCHANGE_FLOAT,
            Some("32x" | "64x") => EXTENDED_FLOAT,
            _ => 0,
        };
        Type {
            variant,
            ..self.clone()
        }
    }

    /// Ranks floating types that hold the same values. The usual arithmetic conversions choose the
    /// higher one (C23 H.4.3).
    pub(crate) fn float_preference(&self) -> i8 {
        i8::from(self.variant == INTERCHANGE_FLOAT) - i8::from(self.variant == EXTENDED_FLOAT)
    }

    pub(crate) fn unqualified(&self) -> Type {
        Type {
            qualifiers: Qualifiers::default(),
            ..self.clone()
        }
    }

    #[inline]
    pub(crate) fn qualified(self, added: Qualifiers) -> Type {
        match added == Qualifiers::default() {
            true => self,
            false => self.with_more_qualifiers(added),
        }
    }

    fn with_more_qualifiers(self, added: Qualifiers) -> Type {
        let qualifiers = self.qualifiers.union(added);
        if qualifiers == self.qualifiers {
            return self;
        }
        if let Some((element, length)) = self.as_array() {
            return Type::array(element.clone().qualified(added), length)
                .aligned(self.forced_alignment);
        }
        let forced_alignment = match self.size() {
            Some(size @ (2 | 4 | 8 | 16)) if added.is_atomic => self.alignment().max(size as u32),
            _ => self.forced_alignment,
        };
        Type {
            qualifiers,
            forced_alignment,
            ..self
        }
    }

    pub(crate) fn aligned(self, forced_alignment: u32) -> Type {
        Type {
            forced_alignment,
            ..self
        }
    }

    /// Returns this type without `noreturn` on any function that it is, points to or holds.
    pub(crate) fn without_noreturn(&self) -> Type {
        self.with_function(|function| FunctionType {
            result: function.result.without_noreturn(),
            noreturn: false,
            ..function.clone()
        })
    }

    /// Adds the records that this type names. It does not look into them.
    pub(crate) fn add_records(&self, found: &mut Vec<Arc<Record>>) {
        match self.kind() {
            TypeKind::Record(record) => found.push(record.clone()),
            TypeKind::Pointer(inner) | TypeKind::Array(inner, _) => inner.add_records(found),
            TypeKind::Function(function) => {
                function.result.add_records(found);
                for parameter in &function.parameters {
                    parameter.ty.add_records(found);
                }
            }
            _ => {}
        }
    }

    pub(crate) fn with_unspecified_length_unknown(&self) -> Type {
        self.with_unspecified_length(None)
    }

    pub(crate) fn with_unspecified_length(&self, length: Option<u64>) -> Type {
        match self.as_array() {
            Some((element, ArrayLength::Unspecified)) => Type::array(
                element.clone(),
                length.map_or(ArrayLength::Unknown, ArrayLength::Fixed),
            ),
            _ => self.clone(),
        }
    }

    pub(crate) fn has_forced_alignment(&self) -> bool {
        self.forced_alignment != 0
    }

    /// Whether the types are compatible (C11 6.2.7), ignoring their outermost qualifiers.
    pub(crate) fn is_compatible(&self, other: &Type) -> bool {
        match (self.kind(), other.kind()) {
            (TypeKind::Pointer(left), TypeKind::Pointer(right)) => {
                let standard = |ty: &Type| Qualifiers {
                    may_alias: false,
                    ..ty.qualifiers
                };
                standard(left) == standard(right) && left.is_compatible(right)
            }
            (TypeKind::Array(left, left_length), TypeKind::Array(right, right_length)) => {
                let differ = matches!((left_length, right_length),
                    (ArrayLength::Fixed(left), ArrayLength::Fixed(right)) if left != right);
                !differ && left.is_compatible(right)
            }
            (TypeKind::Function(left), TypeKind::Function(right)) => left.is_compatible(right),
            (TypeKind::Record(left), TypeKind::Record(right)) => Arc::ptr_eq(left, right),
            (TypeKind::Float(left), TypeKind::Float(right)) => {
                left == right && self.variant == other.variant
            }
            (TypeKind::Complex(left), TypeKind::Complex(right)) => left.is_compatible(right),
            (TypeKind::Integer(_), TypeKind::Integer(_))
                if self.variant != 0 && other.variant != 0 =>
            {
                self.variant == other.variant
            }
            (left, right) => left == right && self.size() == other.size(),
        }
    }

    /// Whether an unknown type or length occurs in it, so that it cannot be compared.
    pub(crate) fn involves_unknown(&self) -> bool {
        match self.kind() {
            TypeKind::Unknown | TypeKind::Array(_, ArrayLength::Unknown) => true,
            TypeKind::Pointer(inner) | TypeKind::Array(inner, _) => inner.involves_unknown(),
            TypeKind::Function(function) => {
                function.result.involves_unknown()
                    || function
                        .parameters
                        .iter()
                        .any(|it| it.ty.involves_unknown())
            }
            _ => false,
        }
    }
}

impl FunctionType {
    fn is_compatible(&self, other: &FunctionType) -> bool {
        let mut pairs = self.parameters.iter().zip(&other.parameters);
        let same_parameters = self.variadic == other.variadic
            && self.parameters.len() == other.parameters.len()
            && pairs.all(|(left, right)| left.ty.is_compatible(&right.ty));
        let parameters_agree = match (self.prototyped, other.prototyped) {
            (true, true) => same_parameters,
            (true, false) => self.takes_promoted_arguments(),
            (false, true) => other.takes_promoted_arguments(),
            (false, false) => true,
        };
        parameters_agree && self.result.is_compatible(&other.result)
    }

    /// Whether a call without this prototype would pass the same types (C11 6.7.6.3).
    fn takes_promoted_arguments(&self) -> bool {
        let is_promoted = |parameter: &Parameter| match parameter.ty.kind() {
            TypeKind::Integer(integer) => integer.rank >= Rank::Int,
            TypeKind::Float(kind) => *kind != FloatKind::Float || parameter.ty.variant != 0,
            _ => true,
        };
        !self.variadic && self.parameters.iter().all(is_promoted)
    }
}

/// Returns the later of two declarations' types, unless it lacks an array's length, as in
/// `int a[4]; extern int a[];`.
pub(crate) fn more_complete<'a>(earlier: &'a Type, later: &'a Type) -> &'a Type {
    match (earlier.as_array(), later.as_array()) {
        (Some(_), Some((_, ArrayLength::Unspecified))) => earlier,
        _ => later,
    }
}

/// Returns the composite type of two declarations of one function (C11 6.2.7).
pub(crate) fn merged_signature(earlier: &Type, later: &Type) -> Type {
    let (Some(first), Some(second)) = (earlier.as_function(), later.as_function()) else {
        return later.clone();
    };
    let says_more = first.prototyped || second.parameters.is_empty();
    let (ty, kept) = if says_more && !second.prototyped {
        (earlier, first)
    } else {
        (later, second)
    };
    let noreturn = first.noreturn || second.noreturn;
    let ty = if kept.noreturn == noreturn {
        ty.clone()
    } else {
        Type::function(FunctionType {
            noreturn,
            ..kept.clone()
        })
    };
    ty.with_annotations_of(later).with_annotations_of(earlier)
}
