//! Inlay hints.

use loophead_function::facts::Relevance;

use crate::Document;
use crate::loops::written_loops;
use crate::results::{Facts, FunctionResults, Loop};
use crate::text::{line_at, markdown, markdown_code};

/// VS Code cuts a line's hints at 43 characters.
const EDITOR_WIDTH: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HintSettings {
    pub loop_heads: bool,
    pub loop_exits: bool,
    pub requirements: bool,
    pub invariants: bool,
    /// Leave out the loops that index no array.
    pub only_indexing: bool,
    /// The most characters in a label.
    pub width: usize,
}

impl Default for HintSettings {
    fn default() -> HintSettings {
        HintSettings {
            loop_heads: true,
            loop_exits: false,
            requirements: true,
            invariants: true,
            only_indexing: false,
            width: EDITOR_WIDTH,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HintKind {
    LoopHead,
    LoopExit,
    Requirement,
    /// That of a field or a variable.
    Invariant,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hint {
    pub offset: usize,
    pub kind: HintKind,
    pub label: String,
    /// Markdown with everything, if the label leaves something out.
    pub tooltip: Option<String>,
}

/// In the order of the text.
pub fn hints(
    document: &Document,
    function: &FunctionResults,
    settings: &HintSettings,
) -> Vec<Hint> {
    let line_end = |offset| line_at(document.text(), offset).end;
    let mut hints = Vec::new();
    if settings.requirements {
        let offset = line_end(function.name_range.end);
        hints.extend(requirement_hint(function, offset, settings.width));
    }
    let is_shown = |it: &&Loop| it.indexes || !settings.only_indexing;
    let mut loops = written_loops(function).filter(is_shown).peekable();
    while let Some(current) = loops.next() {
        let mut offset = line_end(current.header.end);
        if loops.peek().is_some_and(|next| next.header.start < offset) {
            offset = current.header.end;
        }
        if settings.loop_heads {
            let kind = HintKind::LoopHead;
            hints.extend(facts_hint(&current.at_test, kind, offset, settings.width));
        }
        if settings.loop_exits && current.at_exit.reachable {
            let (kind, offset) = (HintKind::LoopExit, line_end(current.range.end));
            hints.extend(facts_hint(&current.at_exit, kind, offset, settings.width));
        }
    }
    hints.sort_by_key(|hint| hint.offset);
    hints
}

fn requirement_hint(function: &FunctionResults, offset: usize, width: usize) -> Option<Hint> {
    let requirements = function.requirements.iter();
    let plain: Vec<String> = requirements.map(|it| it.replace('`', "")).collect();
    let (label, is_whole) = fit("needs: ", &plain, width)?;
    let list = function.requirements.iter();
    let list: Vec<String> = list.map(|it| format!("- {}", markdown(it))).collect();
    Some(Hint {
        offset,
        kind: HintKind::Requirement,
        label,
        tooltip: (!is_whole).then(|| list.join("\n")),
    })
}

fn facts_hint(facts: &Facts, kind: HintKind, offset: usize, width: usize) -> Option<Hint> {
    let prefix = match kind {
        HintKind::LoopExit => "exit: ",
        _ => "",
    };
    let shown = headline(facts);
    let (label, is_whole) = fit(prefix, &shown, width)?;
    let is_whole = is_whole && shown.len() >= facts.facts.len();
    Some(Hint {
        offset,
        kind,
        label,
        tooltip: (!is_whole).then(|| markdown_code(&facts.text())),
    })
}

/// The facts for a hint's label: those about variables that the loop changes, or all if there are none.
fn headline(facts: &Facts) -> Vec<String> {
    if !facts.reachable {
        return vec![facts.text()];
    }
    let is_about_loop = |relevance| relevance != Relevance::Context;
    let has_better = facts.facts.iter().any(|fact| is_about_loop(fact.relevance));
    let shown = facts.facts.iter();
    let shown = shown.filter(|fact| is_about_loop(fact.relevance) || !has_better);
    shown.map(|fact| fact.text.clone()).collect()
}

/// As many of the parts as fit in `width` characters, and whether that is all of them.
pub(crate) fn fit(prefix: &str, parts: &[String], width: usize) -> Option<(String, bool)> {
    let fits = |label: &String| label.chars().count() <= width;
    let joined = |count: usize| format!("{prefix}{}", parts[..count].join(", "));
    let first = format!("{prefix}{}", parts.first()?);
    let whole = joined(parts.len());
    if fits(&whole) {
        return Some((whole, true));
    }
    let label = match (1..parts.len()).map(joined).take_while(fits).last() {
        Some(label) => label + ", …",
        None => cut_at_word(&first, width) + " …",
    };
    Some((label, false))
}

/// Cutting inside a number would show a bound that is false.
fn cut_at_word(text: &str, width: usize) -> String {
    let kept: String = text.chars().take(width + 1).collect();
    let words = kept.rsplit_once(' ').map_or("", |(words, _)| words);
    words.to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_is_cut_between_facts_and_never_inside_a_number() {
        let parts = ["0 ≤ i ≤ 10", "i + 2j = 20", "k ≤ 123456"].map(String::from);
        let label = |width| fit("", &parts, width).unwrap();
        assert_eq!(label(35), (parts.join(", "), true));
        assert_eq!(label(34), ("0 ≤ i ≤ 10, i + 2j = 20, …".into(), false));
        assert_eq!(label(9), ("0 ≤ i ≤ …".into(), false));
        assert_eq!(fit("exit: ", &[], 40), None);
    }
}
