//! OpenMP's constructs, reduced to what decides the values that code can see.

use crate::{Expr, ItemId, Name, Statement, Unit};
use loophead_preprocess::known::PRAGMA_OPENMP;

/// A directive, with the statement that it governs.
#[derive(Debug)]
pub struct Construct {
    pub directive: Directive,
    /// The expressions in its clauses, such as that of `num_threads`.
    pub values: Vec<Expr>,
    /// The variables in its clauses. Each is an `ExprKind::Local` or an `ExprKind::Global`.
    pub variables: Vec<(Expr, Sharing)>,
    /// This is empty for a directive that stands alone, such as `barrier`.
    pub body: Statement,
}

/// A combined directive, such as `parallel for simd`, has the traits of all its parts.
#[derive(Clone, Copy, Debug, Default)]
pub struct Directive {
    /// Several threads run the body, as for `parallel`.
    pub starts_team: bool,
    /// The body may run later, and on another thread.
    pub is_task: bool,
    /// A thread may pass the body by, as for `single`.
    pub is_optional: bool,
    /// A thread runs any of the iterations or sections, in any order.
    pub divides_work: bool,
    /// `simd`.
    pub has_lanes: bool,
    /// How many nested loops it governs.
    pub loops: usize,
    /// `default(shared)`.
    pub shares_by_default: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sharing {
    Shared,
    Private,
    FirstPrivate,
    LastPrivate,
    /// `reduction` and `linear`: the construct chooses the copies' values, and the final one.
    Computed,
    CopyPrivate,
}

impl Sharing {
    /// Whether the construct itself stores to the original variable.
    pub fn changes_original(self) -> bool {
        matches!(self, Self::LastPrivate | Self::Computed | Self::CopyPrivate)
    }
}

impl Unit {
    pub fn has_openmp(&self, item: ItemId) -> bool {
        let mut tokens = self.item(item).tokens().iter();
        tokens.any(|it| it.text == PRAGMA_OPENMP)
    }

    /// The names in the directives that start with `word`, such as `threadprivate`.
    pub fn openmp_names(&self, word: &str) -> Vec<Name> {
        let mut names = Vec::new();
        for item in self.items().filter(|_| self.sources.has_openmp) {
            let tokens = self.item(item).tokens();
            for (at, start) in tokens.windows(3).enumerate() {
                if start[0].text == PRAGMA_OPENMP && start[2].text.as_str() == word {
                    let operands = tokens.get(at + 3..crate::pragma::end(tokens, at));
                    let operands = operands.unwrap_or_default().iter();
                    names.extend(operands.map(|it| Name::from(it.text.as_str())));
                }
            }
        }
        names
    }
}
