//! Contracts as people write them: `requires count(v) >= n && string(name)`.
//!
//! [`parse`] gives their syntax, and `Display` prints it back. What `n` is depends on the
//! declaration that the contract stands above, so `mir` resolves the names, into [`Conjunct`]s.

mod clauses;
mod error;
mod expressions;
mod printer;
mod resolved;
mod syntax;
mod tokens;

pub use clauses::{parse, parse_with};
pub use error::{Mistake, SyntaxError};
pub use resolved::{Basis, Conjunct, FunctionContract, Invariant, Quote, StatedSize};
pub use syntax::*;
