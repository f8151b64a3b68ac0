//! Internal: typed syntax of C.

mod record;
mod symbols;
mod tree;
mod types;
mod unit;

pub use record::*;
pub use symbols::*;
pub use tree::*;
pub use types::*;
pub use unit::*;

/// An identifier. Equal by content, so it means the same across units and edits.
pub type Name = std::sync::Arc<str>;
