//! The code actions that accept contracts.

use std::collections::BTreeSet;

use super::{Inferred, Insertion, Owners, Style, accept};
use crate::Document;
use crate::results::{Bytes, Check, FunctionResults};
use crate::text::{counted, touches};

/// Edits to the document and to its headers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Acceptance {
    pub title: String,
    pub insertions: Vec<Insertion>,
}

/// One for each of `contracts`, with a last one that `title` names for all of `more`, if that adds to them.
pub(crate) fn offers(
    document: &Document,
    (contracts, more): (BTreeSet<Inferred>, BTreeSet<Inferred>),
    title: impl Fn(String) -> String,
    style: &Style,
) -> Vec<Acceptance> {
    let owners = Owners::of(&document.unit);
    // `annotate` also makes the contract header that a library's contracts go to.
    let insertion = |contract: &Inferred| {
        let insertion = accept(&owners, contract, style).ok();
        insertion.filter(|it| it.for_contract_header.is_none())
    };
    let single = |contract: &Inferred| {
        Some(Acceptance {
            title: format!("Accept `{}` for `{}`", contract.clause(), contract.owner),
            insertions: vec![insertion(contract)?],
        })
    };
    let mut offers = Vec::from_iter(contracts.iter().filter_map(single));
    let mut insertions = Vec::from_iter(more.iter().filter_map(insertion));
    let mut counted_fields = BTreeSet::new();
    insertions.retain(|it| !it.is_attribute || counted_fields.insert((it.path.clone(), it.at)));
    if insertions.len() > offers.len().min(1) {
        let title = title(counted(insertions.len(), "contract"));
        offers.push(Acceptance { title, insertions });
    }
    offers
}

/// Each contract that a selected check leans on. There and on the function's name, also all that
/// the function leans on.
pub fn contract_actions(
    document: &Document,
    function: &FunctionResults,
    selection: &Bytes,
    style: &Style,
) -> Vec<Acceptance> {
    let is_selected = |it: &&Check| touches(&it.range, selection);
    let selected = function.checks.iter().filter(is_selected);
    let selected = BTreeSet::from_iter(selected.flat_map(Inferred::of));
    if selected.is_empty() && !touches(&function.name_range, selection) {
        return Vec::new();
    }
    let all = BTreeSet::from_iter(function.checks.iter().flat_map(Inferred::of));
    let title = |count| format!("Accept the {count} that `{}` leans on", function.name);
    offers(document, (selected, all), title, style)
}
