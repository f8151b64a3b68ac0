//! Limits, all far above what real code needs. docs/projects.md states them.

pub const FILE_BYTES: usize = 64 << 20;
pub const INCLUDE_DEPTH: usize = 200;
/// `#include` directives obeyed in one unit.
pub const INCLUDES: usize = 100_000;
pub const CONDITIONAL_DEPTH: usize = 1_000;
/// Macros being expanded inside one another.
pub const MACRO_DEPTH: usize = 1_000;
/// Macro calls inside arguments, and parentheses or operators in an `#if`.
pub const NESTING: usize = 200;
/// Tokens handled while expanding one use of a macro.
pub const EXPANSION_TOKENS: usize = 2_000_000;
/// The length of a token made by `#` or `##`.
pub const MADE_TOKEN_BYTES: usize = 1 << 20;
/// Tokens read or handled in one unit.
pub const UNIT_TOKENS: usize = 20_000_000;
/// Notes kept for one unit.
pub const NOTES: usize = 1_000;
