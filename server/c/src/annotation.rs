//! Stated contracts, as text that is attached to what it describes.

use crate::Name;
use rustc_hash::FxHashSet;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use xxhash_rust::xxh3::Xxh3Default;

/// A hash of an annotation's owner and text. It does not depend on any position.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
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

impl Annotation {
    /// An annotation that stands on no field and names no parameter.
    pub(crate) fn new(owner: &Name, text: String, quote: &str) -> Annotation {
        Annotation {
            id: AnnotationId(0),
            owner: owner.clone(),
            text: text.into(),
            quote: quote.into(),
            parameters: Arc::default(),
            field: None,
            is_customary: false,
        }
    }

    /// An invariant that nobody wrote. `quote` is its condition as it is shown.
    pub fn inferred(owner: &Name, condition: &str, quote: &str) -> Arc<Annotation> {
        let [text, quote] = [condition, quote].map(|it| format!("invariant {it}"));
        Annotation::new(owner, text, &quote).identified()
    }

    /// Computes the id. Parameters count by position, since declarations may name them differently.
    pub(crate) fn identified(mut self) -> Arc<Annotation> {
        let mut hasher = Xxh3Default::new();
        // Only `input` leaves its field unnamed.
        let field = self
            .field
            .as_ref()
            .filter(|_| self.text.contains("input") || self.text.contains("stable"));
        (&self.owner, field, self.is_customary).hash(&mut hasher);
        let (mut is_member, mut follows_minus) = (false, false);
        for piece in self
            .text
            .split_inclusive(|it: char| !it.is_alphanumeric() && it != '_')
        {
            let word = piece.trim_end_matches(|it: char| !it.is_alphanumeric() && it != '_');
            let mut parameters = self.parameters.iter();
            match parameters.position(|it| !is_member && it.as_deref() == Some(word)) {
                Some(position) => hasher.write(format!("#{position}").as_bytes()),
                None => hasher.write(word.as_bytes()),
            }
            hasher.write(piece[word.len()..].trim().as_bytes());
            is_member = piece.ends_with('.') || (piece == ">" && follows_minus);
            follows_minus = piece.ends_with('-');
        }
        self.id = AnnotationId(hasher.finish());
        Arc::new(self)
    }
}

/// Those of `first`, and then those of `second` that say something else.
pub(crate) fn merged(first: &Annotations, second: &[Arc<Annotation>]) -> Annotations {
    if second.is_empty() {
        return first.clone();
    }
    let mut seen = FxHashSet::default();
    let all = first.iter().chain(second);
    all.filter(|it| seen.insert(it.id)).cloned().collect()
}
