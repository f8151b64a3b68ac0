//! A contract as C that logs whether it holds, and goes on.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use loophead_contracts::stated::{self, ClauseKind, Expression, ExpressionKind, Function, Unary};
use loophead_oracle::{Evaluation, tested_for_zero};

use super::Contract;

pub(super) struct Assertion {
    pub contract: Contract,
    pub function: String,
}

#[derive(Default)]
pub(super) struct Assertions {
    pub list: Vec<Assertion>,
    /// By file: offsets, and the text to add there.
    pub additions: BTreeMap<Arc<Path>, Vec<(usize, String)>>,
    /// The functions that have their assertions: a header's are met in many files.
    pub done: BTreeSet<(Arc<Path>, usize)>,
}

impl Contract {
    pub(super) fn condition(&self) -> Option<Expression> {
        match stated::parse(&format!("{} {}", self.kind, self.text))
            .ok()?
            .pop()?
            .kind
        {
            ClauseKind::Requires(it) | ClauseKind::Ensures(it) | ClauseKind::Invariant(it) => {
                Some(it)
            }
            _ => None,
        }
    }
}

/// The parts of a condition whose values explain a failure.
fn measures(condition: &Expression) -> Vec<&Expression> {
    use ExpressionKind::*;
    match &condition.kind {
        _ if tested_for_zero(condition).is_some() => Vec::new(),
        Number(_) | SizeOfType(_) | All(..) | Call(Function::Old, _) => Vec::new(),
        Name(_)
        | Result
        | Field(..)
        | Index(_)
        | Unary(self::Unary::Dereference | self::Unary::SizeOf, _)
        | Call(..) => {
            vec![condition]
        }
        _ => condition.operands().iter().flat_map(measures).collect(),
    }
}

impl Assertions {
    /// A block that tests `contract`. `names` gives the C for those that are not C's own here.
    pub fn statement(
        &mut self,
        contract: &Contract,
        function: &str,
        names: Vec<(String, String)>,
    ) -> Option<String> {
        let (condition, mut on_entry) = (contract.condition()?, Vec::new());
        let mut evaluation = Evaluation {
            names,
            on_entry: &mut on_entry,
        };
        let test = evaluation.number(&condition)?;
        let measures = measures(&condition).into_iter();
        let measures = measures.filter_map(|it| Some((it.to_string(), evaluation.number(it)?)));
        let measures = BTreeMap::from_iter(measures);
        // No place here has both the entry and the return in view.
        on_entry.is_empty().then_some(())?;
        let labels = measures
            .keys()
            .map(|it| format!("{} = %.0Lf", it.replace('%', "%%")));
        let labels = Vec::from_iter(labels).join(", ");
        let values: String = measures
            .values()
            .map(|it| format!(", (long double){it}"))
            .collect();
        let number = self.list.len();
        self.list.push(Assertion {
            contract: contract.clone(),
            function: function.to_owned(),
        });
        Some(format!(
            "{{ int lh_holds = (lh_is_moot = 0, !!{test}); if (lh_is_news({number}, lh_holds)) \
             lh_holds ? lh_tell(\"{number}\\n\") : lh_tell(\"{number} broken {labels}\\n\"{values}); }} "
        ))
    }
}
