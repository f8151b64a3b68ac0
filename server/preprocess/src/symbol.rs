//! Interned spellings, shared by the whole process so that lexed headers can be too.

use std::cell::RefCell;
use std::fmt;
use std::sync::{LazyLock, Mutex, OnceLock};

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_64;

use crate::sync::lock;

/// An interned spelling. Its number depends on the order in which threads first met it. So it does
/// not implement `Ord`, and output must never follow the iteration order of a map keyed by it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Symbol(u32);

#[derive(Clone, Copy)]
struct Entry {
    text: &'static str,
    hash: u64,
}

const CHUNK_LENGTH: usize = 1 << 12;
const CHUNK_COUNT: usize = 1 << 16;
const RECENT_LENGTH: usize = 1 << 13;

/// This is only ever appended to, so reading a spelling takes no lock.
static ENTRIES: [OnceLock<Box<[OnceLock<Entry>]>>; CHUNK_COUNT] =
    [const { OnceLock::new() }; CHUNK_COUNT];

type Table = FxHashMap<&'static str, Symbol>;

static TABLE: LazyLock<Mutex<Table>> = LazyLock::new(|| {
    let mut table = Table::default();
    for text in KNOWN {
        insert(&mut table, text);
    }
    Mutex::new(table)
});

thread_local! {
    /// A direct-mapped cache, which lets most lookups avoid the lock on `TABLE`.
    static RECENT: RefCell<Vec<(&'static str, Symbol)>> =
        RefCell::new(vec![("", known::EMPTY); RECENT_LENGTH]);
}

fn insert(table: &mut Table, text: &'static str) -> Symbol {
    let index = table.len();
    let chunk = ENTRIES[index / CHUNK_LENGTH]
        .get_or_init(|| (0..CHUNK_LENGTH).map(|_| OnceLock::new()).collect());
    let hash = xxh3_64(text.as_bytes());
    chunk[index % CHUNK_LENGTH].get_or_init(|| Entry { text, hash });
    let symbol = Symbol(index as u32);
    table.insert(text, symbol);
    symbol
}

impl Symbol {
    pub fn new(text: &str) -> Symbol {
        let slot = xxh3_64(text.as_bytes()) as usize % RECENT_LENGTH;
        RECENT.with_borrow_mut(|recent| {
            if recent[slot].0 != text {
                let mut table = lock(&TABLE);
                let symbol = match table.get(text) {
                    Some(&symbol) => symbol,
                    None => insert(&mut table, Box::leak(text.into())),
                };
                recent[slot] = (symbol.as_str(), symbol);
            }
            recent[slot].1
        })
    }

    #[inline]
    pub fn as_str(self) -> &'static str {
        match KNOWN.get(self.index()) {
            Some(text) => text,
            None => self.entry().text,
        }
    }

    /// A hash of the spelling that is the same in every run.
    #[inline]
    pub fn stable_hash(self) -> u64 {
        LazyLock::force(&TABLE);
        self.entry().hash
    }

    /// A small number for indexing side tables. It differs from run to run.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    #[inline]
    fn entry(self) -> Entry {
        let chunk = ENTRIES[self.index() / CHUNK_LENGTH].get();
        *chunk
            .and_then(|chunk| chunk[self.index() % CHUNK_LENGTH].get())
            .expect("a symbol is stored before it is handed out")
    }
}

impl fmt::Display for Symbol {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.as_str())
    }
}

impl fmt::Debug for Symbol {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        self.as_str().fmt(formatter)
    }
}

macro_rules! known_symbols {
    ($($name:ident $text:literal)*) => {
        const KNOWN: &[&str] = &[$($text),*];

        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum KnownIndex { $($name),* }

        /// Spellings that can be used as patterns.
        pub mod known {
            use super::{KnownIndex, Symbol};
            $(pub const $name: Symbol = Symbol(KnownIndex::$name as u32);)*
        }
    };
}

known_symbols! {
    EMPTY "" OPEN_PAREN "(" CLOSE_PAREN ")" OPEN_BRACKET "[" CLOSE_BRACKET "]" OPEN_BRACE "{"
    CLOSE_BRACE "}" COMMA "," SEMICOLON ";" COLON ":" QUESTION "?" DOT "." ELLIPSIS "..." ARROW "->"
    PLUS "+" MINUS "-" STAR "*" SLASH "/" PERCENT "%" AMPERSAND "&" PIPE "|" CARET "^" TILDE "~"
    BANG "!" LESS "<" GREATER ">" LESS_EQUAL "<=" GREATER_EQUAL ">=" EQUAL "==" NOT_EQUAL "!="
    AND "&&" OR "||" SHIFT_LEFT "<<" SHIFT_RIGHT ">>" INCREMENT "++" DECREMENT "--" ASSIGN "="
    PLUS_ASSIGN "+=" MINUS_ASSIGN "-=" STAR_ASSIGN "*=" SLASH_ASSIGN "/=" PERCENT_ASSIGN "%="
    AMPERSAND_ASSIGN "&=" PIPE_ASSIGN "|=" CARET_ASSIGN "^=" SHIFT_LEFT_ASSIGN "<<="
    SHIFT_RIGHT_ASSIGN ">>=" HASH "#" HASH_HASH "##"
    ZERO "0" ONE "1" DEFINED "defined" VA_ARGS "__VA_ARGS__" VA_OPT "__VA_OPT__" NDEBUG "NDEBUG"
    ELSE "else" DO "do" COMMENT_ASSERT "__loophead_assert" PRAGMA_PACK "__loophead_pack"
    PRAGMA_WEAK "__loophead_weak" PRAGMA_OPENMP "__loophead_openmp" MISSING_HEADER "#include"
    NO_INLINE "__NO_INLINE__"
}
