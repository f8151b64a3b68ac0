//! Contracts as people write them: `requires count(v) >= n && string(name)`.
//!
//! [`parse`] gives their syntax, and `Display` prints it back. Names stay unresolved: what `n` is
//! depends on the declaration that the contract stands above.

mod clauses;
mod error;
mod expressions;
mod printer;
mod syntax;
mod tokens;

pub use clauses::{parse, parse_with};
pub use error::{Mistake, SyntaxError};
pub use syntax::*;
