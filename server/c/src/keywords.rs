//! The words that the parser knows, in all their spellings.

use crate::FloatKind;
use loophead_preprocess::Symbol;
use std::sync::LazyLock;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Keyword {
    Storage(Storage),
    ThreadLocal,
    Inline,
    Noreturn,
    Const,
    Volatile,
    Restrict,
    Atomic,
    Alignas,
    Attribute,
    Declspec,
    /// A calling convention or annotation that changes no value.
    Ignored,
    Extension,
    Basic(Basic),
    Struct,
    Union,
    Enum,
    Typeof,
    TypeofUnqualified,
    AutoType,
    BitInt,
    If,
    Else,
    Switch,
    Case,
    Default,
    While,
    Do,
    For,
    Goto,
    Break,
    Continue,
    Return,
    Asm,
    LocalLabel,
    StaticAssert,
    Sizeof,
    Alignof,
    GnuAlignof,
    Generic,
    ComplexPart,
    True,
    False,
    Nullptr,
    FunctionName,
    Offsetof,
    VaArg,
    ChooseExpr,
    TypesCompatible,
    IsConstant,
    ConvertVector,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Storage {
    Typedef,
    Extern,
    Static,
    Automatic,
}

/// A word that names a basic type, or a part of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Basic {
    Void,
    Bool,
    Char,
    Short,
    Int,
    Long,
    Int64,
    Int128,
    UnsignedInt128,
    Signed,
    Unsigned,
    Float(FloatKind),
    Complex,
    VaList,
    Decimal,
}

#[derive(Clone, Copy)]
pub(crate) struct KeywordSpelling {
    pub keyword: Keyword,
    /// A program may declare this spelling as a name, as in `typedef int bool;`, and then it is not
    /// a keyword.
    pub yields: bool,
}

/// A `?` marks a spelling that a program may declare as a name of its own.
const SPELLINGS: &[(Keyword, &str)] = &[
    (Keyword::Storage(Storage::Typedef), "typedef"),
    (Keyword::Storage(Storage::Extern), "extern"),
    (Keyword::Storage(Storage::Static), "static"),
    (Keyword::Storage(Storage::Automatic), "auto register"),
    (Keyword::ThreadLocal, "_Thread_local __thread ?thread_local"),
    (Keyword::Inline, "inline __inline __inline__ __forceinline"),
    (Keyword::Noreturn, "_Noreturn"),
    (Keyword::Const, "const __const __const__ ?constexpr"),
    (Keyword::Volatile, "volatile __volatile __volatile__"),
    (Keyword::Restrict, "?restrict __restrict __restrict__"),
    (Keyword::Atomic, "_Atomic"),
    (Keyword::Alignas, "_Alignas ?alignas"),
    (Keyword::Attribute, "__attribute__ __attribute"),
    (Keyword::Declspec, "__declspec"),
    (
        Keyword::Ignored,
        "_Nullable _Nonnull _Null_unspecified __cdecl __stdcall __fastcall",
    ),
    (Keyword::Extension, "__extension__"),
    (Keyword::Basic(Basic::Void), "void"),
    (Keyword::Basic(Basic::Bool), "_Bool ?bool"),
    (Keyword::Basic(Basic::Char), "char ?__int8"),
    (Keyword::Basic(Basic::Short), "short ?__int16"),
    (Keyword::Basic(Basic::Int), "int ?__int32"),
    (Keyword::Basic(Basic::Long), "long"),
    (Keyword::Basic(Basic::Int64), "__int64"),
    (
        Keyword::Basic(Basic::Int128),
        "__int128 __int128__ ?__int128_t",
    ),
    (Keyword::Basic(Basic::UnsignedInt128), "?__uint128_t"),
    (Keyword::Basic(Basic::Signed), "signed __signed __signed__"),
    (Keyword::Basic(Basic::Unsigned), "unsigned"),
    (
        Keyword::Basic(Basic::Float(FloatKind::Half)),
        "?_Float16 ?__fp16 ?__bf16",
    ),
    (
        Keyword::Basic(Basic::Float(FloatKind::Float)),
        "float ?_Float32",
    ),
    (
        Keyword::Basic(Basic::Float(FloatKind::Double)),
        "double ?_Float64 ?_Float32x",
    ),
    (
        Keyword::Basic(Basic::Float(FloatKind::LongDouble)),
        "?_Float64x ?__float80",
    ),
    (
        Keyword::Basic(Basic::Float(FloatKind::Quad)),
        "?_Float128 ?__float128",
    ),
    (
        Keyword::Basic(Basic::Complex),
        "_Complex __complex__ __complex",
    ),
    (
        Keyword::Basic(Basic::VaList),
        "__builtin_va_list __builtin_ms_va_list __builtin_sysv_va_list",
    ),
    (
        Keyword::Basic(Basic::Decimal),
        "_Decimal32 _Decimal64 _Decimal128",
    ),
    (Keyword::Struct, "struct"),
    (Keyword::Union, "union"),
    (Keyword::Enum, "enum"),
    (Keyword::Typeof, "?typeof __typeof __typeof__"),
    (
        Keyword::TypeofUnqualified,
        "?typeof_unqual __typeof_unqual__",
    ),
    (Keyword::AutoType, "__auto_type"),
    (Keyword::BitInt, "_BitInt"),
    (Keyword::If, "if"),
    (Keyword::Else, "else"),
    (Keyword::Switch, "switch"),
    (Keyword::Case, "case"),
    (Keyword::Default, "default"),
    (Keyword::While, "while"),
    (Keyword::Do, "do"),
    (Keyword::For, "for"),
    (Keyword::Goto, "goto"),
    (Keyword::Break, "break"),
    (Keyword::Continue, "continue"),
    (Keyword::Return, "return"),
    (Keyword::Asm, "?asm __asm __asm__"),
    (Keyword::LocalLabel, "__label__"),
    (Keyword::StaticAssert, "_Static_assert ?static_assert"),
    (Keyword::Sizeof, "sizeof"),
    (Keyword::Alignof, "_Alignof ?alignof"),
    (Keyword::GnuAlignof, "__alignof __alignof__"),
    (Keyword::Generic, "_Generic"),
    (Keyword::ComplexPart, "__real__ __imag__ __real __imag"),
    (Keyword::True, "?true"),
    (Keyword::False, "?false"),
    (Keyword::Nullptr, "?nullptr"),
    (
        Keyword::FunctionName,
        "__func__ __FUNCTION__ __PRETTY_FUNCTION__",
    ),
    (Keyword::Offsetof, "__builtin_offsetof"),
    (Keyword::VaArg, "__builtin_va_arg"),
    (Keyword::ChooseExpr, "__builtin_choose_expr"),
    (Keyword::TypesCompatible, "__builtin_types_compatible_p"),
    (Keyword::IsConstant, "__builtin_constant_p"),
    (Keyword::ConvertVector, "__builtin_convertvector"),
];

static BY_SYMBOL: LazyLock<Vec<Option<KeywordSpelling>>> = LazyLock::new(|| {
    let mut table = Vec::new();
    for &(keyword, spellings) in SPELLINGS {
        for spelling in spellings.split(' ') {
            let index = Symbol::new(spelling.trim_start_matches('?')).index();
            table.resize(table.len().max(index + 1), None);
            table[index] = Some(KeywordSpelling {
                keyword,
                yields: spelling.starts_with('?'),
            });
        }
    }
    table
});

#[inline]
pub(crate) fn word(symbol: Symbol) -> Option<KeywordSpelling> {
    BY_SYMBOL.get(symbol.index()).copied().flatten()
}

/// The keyword, if no program can use the spelling as a name.
#[inline]
pub(crate) fn reserved(symbol: Symbol) -> Option<Keyword> {
    word(symbol)
        .filter(|word| !word.yields)
        .map(|word| word.keyword)
}

impl Keyword {
    pub fn names_type(self) -> bool {
        use Keyword::*;
        matches!(
            self,
            Basic(_) | Struct | Union | Enum | Typeof | TypeofUnqualified | AutoType | BitInt
        )
    }

    /// Whether this is a specifier that does not name a type, such as `static` or `const`.
    pub fn is_modifier(self) -> bool {
        use Keyword::*;
        matches!(
            self,
            Storage(_)
                | ThreadLocal
                | Inline
                | Noreturn
                | Const
                | Volatile
                | Restrict
                | Atomic
                | Alignas
                | Attribute
                | Declspec
                | Ignored
        )
    }

    /// `default` is left out, because `_Generic` uses it too.
    pub fn starts_statement(self) -> bool {
        use Keyword::*;
        matches!(
            self,
            If | Else | Switch | Case | While | Do | For | Goto | Break | Continue | Return
        )
    }
}

pub(crate) fn starts_statement(symbol: Symbol) -> bool {
    reserved(symbol).is_some_and(Keyword::starts_statement)
}
