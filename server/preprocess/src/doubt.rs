//! What would be different if a missing header defined a macro that a conditional tested.

use std::collections::BTreeSet;
use std::ops::Range;

use crate::Symbol;

/// The condition that none of these missing headers defines any of these macros. An empty one
/// always holds.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Doubt {
    /// As the `#include` spells them, without quotes or angle brackets.
    pub headers: BTreeSet<&'static str>,
    pub macros: BTreeSet<&'static str>,
}

impl Doubt {
    pub fn is_empty(&self) -> bool {
        self.macros.is_empty()
    }

    /// Adds the other condition, and returns whether that changed this one.
    pub fn add(&mut self, other: &Doubt) -> bool {
        let before = self.headers.len() + self.macros.len();
        self.headers.extend(&other.headers);
        self.macros.extend(&other.macros);
        self.headers.len() + self.macros.len() > before
    }
}

/// A part of the output that is right only under a condition.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Doubted {
    /// Indices into the unit's tokens. It is empty where there might have been tokens.
    pub tokens: Range<usize>,
    pub doubt: Doubt,
    /// What might have stood here could be the start of the declaration that follows.
    pub joins_next: bool,
    /// The names and punctuators of skipped text or of a macro's arguments, and of the macros that
    /// they use or define.
    pub unseen: Vec<Symbol>,
    /// The doubt arose in one of the compiler's standard folders. One that arose elsewhere does not
    /// apply to the headers there: they mean the same wherever they are included.
    pub is_standard: bool,
}

/// The names that only a compiler defines, by how they start.
const COMPILERS_PREFIXES: &str = "__cplusplus __has_ __is_ __STDC __GNU __clang __VERSION __INTEL_ \
    __x86_64 __amd64 __i386 __i686 __ia64 __ARM_ __arm __riscv __mips __ppc __powerpc __sparc __alpha \
    __hppa __linux __unix __sun __hpux __sgi __CC_ARM __ARMCC_ __IAR_ __TI_ __SUNPRO_ __SDCC __wasm \
    _WIN32 _WIN64 _MSC_ _MSVC_ _M_ _AIX _ARCH_ _LP64 _ILP32 _OPENMP _OPENACC _Pragma";

/// Whether a missing header may be what defines the macro. Projects do define reserved names, such
/// as `_DEBUG`, but those that a system header tests are its own business.
pub(crate) fn may_come_from_header(name: &str, in_system_header: bool) -> bool {
    let Some(rest) = name.strip_prefix('_') else {
        return !matches!(name, "true" | "false");
    };
    let is_reserved = rest.starts_with(|it: char| it == '_' || it.is_ascii_uppercase());
    let is_compilers = (name.starts_with("__") && name.ends_with("__"))
        || COMPILERS_PREFIXES.split(' ').any(|it| name.starts_with(it));
    !(is_compilers || (is_reserved && in_system_header))
}
