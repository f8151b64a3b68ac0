//! The compiler options that affect preprocessing, parsing or the analysis.

use std::path::PathBuf;
use std::sync::Arc;

use crate::{Sanitizers, Target};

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
    /// `-fopenmp` in any spelling, or `-fopenmp-simd`.
    pub openmp: bool,
    pub sanitizers: Sanitizers,
    /// System headers find `__NO_INLINE__` defined, whatever the level of optimisation.
    pub no_library_inlining: bool,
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

impl Compiler {
    /// The value of a predefined macro that is an integer.
    pub fn number(&self, name: &str) -> Option<i64> {
        let start = format!("#define {name} ");
        let mut lines = self.predefined.lines();
        let value = lines.find_map(|line| line.strip_prefix(&start))?;
        value.trim().trim_end_matches('L').parse().ok()
    }

    pub fn is_clang(&self) -> bool {
        self.number("__clang__").is_some()
    }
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
    /// `-I-`: a quoted name is not looked for beside the file that includes it.
    pub skips_includers_folder: bool,
    /// `-nostdinc` or `-nostdlibinc`. The compiler's `include_paths` already reflect it.
    pub no_library_headers: bool,
    /// `-nostdinc` or `-nobuiltininc`. The compiler's `include_paths` already reflect it.
    pub no_compiler_headers: bool,
    /// `-D` and `-U`, in order.
    pub macros: Vec<MacroFlag>,
    /// `-imacros`.
    pub macro_includes: Vec<PathBuf>,
    /// `-include`.
    pub forced_includes: Vec<PathBuf>,
    /// Headers that repeat declarations with contracts. They are read after the main file.
    pub contract_headers: Vec<PathBuf>,
    /// If there is no compiler, the built-in headers and predefined macros are used.
    pub compiler: Option<Arc<Compiler>>,
}
