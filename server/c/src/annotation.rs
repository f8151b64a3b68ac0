//! Stated contracts, as text that is attached to what it describes.

use crate::{Name, Type};
use std::sync::Arc;

/// A hash of an annotation's owner and text. It does not depend on any position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AnnotationId(pub u64);

/// One `// loophead:` contract comment, or one annotation that says the same.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Annotation {
    pub id: AnnotationId,
    /// `clear`, `struct list`, or the name of a variable, a typedef or a field.
    pub owner: Name,
    /// Clauses in the contract language, with macros expanded: `invariant count(mem) >= cap`.
    pub text: Arc<str>,
    /// As the user wrote it, on one line: `counted_by(cap)`.
    pub quote: Arc<str>,
    /// For a function, the names that `text` uses for its parameters, by position.
    pub parameters: Arc<[Option<Name>]>,
    /// The field that it stands on.
    pub field: Option<Name>,
    /// It comes from a plain `a[n]` or `a[8]` parameter, which C does not enforce.
    pub is_customary: bool,
}

pub type Annotations = Arc<[Arc<Annotation>]>;

/// What an annotation describes.
#[derive(Clone, Debug)]
pub enum Annotated {
    /// A function of this type, or what a pointer to one leads to.
    Function(Type),
    Record(Type),
    Variable(Name),
}
