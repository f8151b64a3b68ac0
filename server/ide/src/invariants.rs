//! Inferred invariants, shown at the fields and variables that they are about.

use std::collections::{BTreeMap, BTreeSet};

use loophead_c::{Name, Span};
use loophead_preprocess::FileId;
use loophead_program::InferredInvariant;

use crate::accepting::{Acceptance, Inferred, Owners, Style, offers};
use crate::hints::{Hint, HintKind, HintSettings, fit};
use crate::results::Bytes;
use crate::text::{line_at, markdown_code, touches};
use crate::wording::invariants::phrase;
use crate::{Document, Hover, View};

/// A hover names no more functions in one list.
const MOST_NAMED: usize = 8;

/// A field or a variable that the document declares, with the invariants that name it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Described {
    /// Its name.
    pub range: Bytes,
    name: Name,
    invariants: Vec<InferredInvariant>,
}

/// In the order of the text. `in_force` are those of the document's results.
pub fn described(
    document: &Document,
    in_force: &[InferredInvariant],
    view: Option<&View>,
) -> Vec<Described> {
    // The project's come last, since they know the functions of all files.
    let all = in_force
        .iter()
        .chain(view.into_iter().flat_map(|it| it.invariants().iter()));
    let all = BTreeMap::from_iter(all.map(|it| ((&it.owner, &it.text), it)));
    if all.is_empty() {
        return Vec::new();
    }
    let (unit, mut found) = (&document.unit, BTreeMap::new());
    let owners = Owners::of(unit);
    for invariant in all.into_values() {
        for name in &invariant.names {
            let place = match invariant.record {
                Some(_) => owners.field(&invariant.owner, name),
                None => owners.variable(name),
            };
            let place = place.map(|(item, span): (_, Span)| unit.source_span(item, span));
            // A name that a macro's body declares has no place of its own.
            let is_written = |it: &Bytes| name.ends_with(&document.text()[it.clone()]);
            let range = place
                .filter(|it| it.file == FileId::MAIN)
                .map(|it| it.range());
            if let Some(range) = range.filter(is_written) {
                let entry = found.entry(range.start).or_insert_with(|| Described {
                    range,
                    name: name.clone(),
                    invariants: Vec::new(),
                });
                entry.invariants.push(invariant.clone());
            }
        }
    }
    found.into_values().collect()
}

impl Described {
    /// The words for the invariants that are mainly about it.
    fn phrases(&self, has_subject: bool) -> impl Iterator<Item = String> {
        let own = self
            .invariants
            .iter()
            .filter(|it| it.names.first() == Some(&self.name));
        own.map(move |it| phrase(&it.text, has_subject))
    }
}

/// One at the end of each line. Where a line declares several things, it says which is meant.
pub fn invariant_hints(
    document: &Document,
    described: &[Described],
    settings: &HintSettings,
) -> Vec<Hint> {
    let text = document.text();
    let line = |it: &Described| line_at(text, it.range.start);
    let hint = |on_one_line: &[Described]| {
        let line = line(on_one_line.first()?);
        let code = text[line.clone()].split('/').next()?;
        let has_subject = code.matches([';', ',', '{']).count() > 1;
        let phrases = Vec::from_iter(on_one_line.iter().flat_map(|it| it.phrases(has_subject)));
        let (label, is_whole) = fit("", &phrases, settings.width)?;
        Some(Hint {
            offset: line.end,
            kind: HintKind::Invariant,
            label,
            tooltip: (!is_whole).then(|| markdown_code(&phrases.join(", "))),
        })
    };
    let lines = described.chunk_by(|first, second| line(first) == line(second));
    lines
        .filter(|_| settings.invariants)
        .filter_map(hint)
        .collect()
}

pub fn invariant_hover(described: &[Described], offset: usize) -> Option<Hover> {
    let found = described.iter().find(|it| it.range.contains(&offset))?;
    let sections = Vec::from_iter(found.invariants.iter().map(describe));
    Some(Hover {
        range: found.range.clone(),
        markdown: sections.join("\n\n---\n\n"),
    })
}

fn describe(invariant: &InferredInvariant) -> String {
    let list = |(title, functions): (&str, &Vec<Name>)| {
        let named = Vec::from_iter(
            functions
                .iter()
                .take(MOST_NAMED)
                .map(|it| markdown_code(it)),
        );
        let more = match functions.len() - named.len() {
            0 => String::new(),
            count => format!(" and {count} more"),
        };
        (!named.is_empty()).then(|| format!("\n- {title} {}{more}", named.join(", ")))
    };
    let lists = [
        ("Set up by", &invariant.established_by),
        ("Relied on by", &invariant.relied_on_by),
        ("May be broken by", &invariant.may_be_broken_by),
    ];
    let standing = match invariant.is_proved {
        true => "Every writer keeps it, and no other code can break it.",
        false => "Proofs that rely on it are conditional until it is stated.",
    };
    format!(
        "**Inferred invariant** of {}: {}\n{}\n\n{standing}",
        markdown_code(&invariant.owner),
        markdown_code(&invariant.text),
        String::from_iter(lists.into_iter().filter_map(list)),
    )
}

/// Each invariant of the selected field or variable, and then all those of its owner.
pub fn invariant_actions(
    document: &Document,
    described: &[Described],
    selection: &Bytes,
    style: &Style,
) -> Vec<Acceptance> {
    let Some(selected) = described.iter().find(|it| touches(&it.range, selection)) else {
        return Vec::new();
    };
    let own = BTreeSet::from_iter(selected.invariants.iter().map(Inferred::from));
    let Some(owner) = own.first().map(|it| it.owner.clone()) else {
        return Vec::new();
    };
    let all = described.iter().flat_map(|it| &it.invariants);
    let all = all
        .filter(|it| *it.owner == owner)
        .map(Inferred::from)
        .collect();
    offers(
        document,
        (own, all),
        |count| format!("Accept the {count} of `{owner}`"),
        style,
    )
}
