//! The compiler options that affect preprocessing, parsing or the analysis.

use std::path::PathBuf;
use std::sync::Arc;

use crate::Target;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Standard {
    C89,
    C99,
    C11,
    #[default]
    C17,
    C23,
}

/// Flags that change a program's meaning. `-funsigned-char` and `-fshort-wchar` change the
/// [`Target`] instead.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Dialect {
    pub standard: Standard,
    /// `-std=c11` rather than `-std=gnu11`.
    pub strict_iso: bool,
    /// `-fwrapv` or `-fno-strict-overflow`.
    pub signed_overflow_wraps: bool,
    pub short_enums: bool,
    pub no_strict_aliasing: bool,
    /// `-fpack-struct[=N]`: the greatest alignment of a field.
    pub pack_struct: Option<u8>,
    /// `-ffast-math`, or one of its parts that change results.
    pub fast_math: bool,
    /// `-pthread` or `-fopenmp`.
    pub threads: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum MacroFlag {
    /// What follows `-D`: `NAME`, `NAME=VALUE` or `NAME(x)=VALUE`.
    Define(String),
    Undefine(String),
}

/// What an installed compiler says about itself.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Compiler {
    pub include_paths: Vec<PathBuf>,
    /// `#define` lines.
    pub predefined: String,
}

/// The default is a 64-bit target with the built-in headers.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Options {
    pub target: Target,
    pub dialect: Dialect,
    /// `-iquote`.
    pub quote_paths: Vec<PathBuf>,
    /// `-I`.
    pub include_paths: Vec<PathBuf>,
    /// `-isystem`.
    pub system_paths: Vec<PathBuf>,
    /// `-idirafter`.
    pub after_paths: Vec<PathBuf>,
    /// `-D` and `-U`, in order.
    pub macros: Vec<MacroFlag>,
    /// `-include`.
    pub forced_includes: Vec<PathBuf>,
    /// If there is no compiler, the built-in headers and predefined macros are used.
    pub compiler: Option<Arc<Compiler>>,
}
