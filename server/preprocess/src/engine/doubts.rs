//! Follows each test of a macro that a missing header could define, to the tokens and the macros
//! that depend on it.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Engine;
use super::expression::evaluate;
use crate::doubt::may_come_from_header;
use crate::lexer::Lexer;
use crate::reader::Reader;
use crate::{Doubt, Doubted, Flags, Options, Symbol, Token, TokenKind, known, limits};

#[derive(Clone, Default)]
pub(super) struct Doubts {
    /// The headers that are missing so far.
    headers: BTreeSet<&'static str>,
    /// The names that an `#undef` has settled since the last of them.
    undefined: FxHashSet<Symbol>,
    /// The names that could have another definition now, or none.
    macros: FxHashMap<Symbol, Doubt>,
    /// The doubts that a certain definition has ended.
    replaced: FxHashMap<Symbol, Doubt>,
    open: Vec<Choice>,
}

/// An open conditional that could have taken another group, or an open header that could have been
/// another one.
#[derive(Clone)]
struct Choice {
    /// How many headers and conditionals are open. The second is `None` for a header.
    depth: (usize, Option<usize>),
    doubt: Doubt,
    /// The index of the first token of the group that is being read.
    taken_from: Option<usize>,
    /// The groups that are skipped next could have been taken.
    skips_by_chance: bool,
    is_standard: bool,
}

impl Engine<'_> {
    pub(super) fn doubt_header(&mut self, name: &str) {
        self.state.doubts.headers.insert(Symbol::new(name).as_str());
        self.state.doubts.undefined.clear();
    }

    /// Whether a missing header could have defined the name.
    pub(super) fn may_be_defined(&mut self, name: Symbol) -> bool {
        let is_system = self.state.unit.file(self.frame.file).is_system;
        !self.state.doubts.headers.is_empty()
            && !self.state.doubts.undefined.contains(&name)
            && !self.is_defined(name)
            && may_come_from_header(name.as_str(), is_system)
    }

    /// The doubt of an expanded condition, in which each name that is left counts as 0.
    pub(super) fn doubt_of_condition(&mut self, tokens: &[Token]) -> Doubt {
        let names = tokens.iter().filter(|it| it.kind == TokenKind::Identifier);
        let names = Vec::from_iter(
            names
                .map(|it| it.text)
                .filter(|it| self.may_be_defined(*it)),
        );
        match names.is_empty() || certain(tokens, &names, &self.state.unit.options, 0).is_some() {
            true => Doubt::default(),
            false => Doubt {
                headers: self.state.doubts.headers.clone(),
                macros: names.iter().map(|it| it.as_str()).collect(),
            },
        }
    }

    /// The doubt of the macros that were looked up since the table had `mark` sightings.
    pub(super) fn doubt_of_lookups(&mut self, mark: usize) -> Doubt {
        let mut doubt = Doubt::default();
        for name in self.state.macros.sightings.split_off(mark) {
            // A replay does not know which doubts held at its place.
            self.state.needs_full_runs |= self.is_replay;
            if let Some(found) = self.state.doubts.macros.get(&name) {
                doubt.add(found);
            }
        }
        doubt
    }

    /// Runs `read` on the text that starts with `first`, and notes that its output depends on the
    /// macros that it looked up.
    #[inline]
    pub(super) fn noting_doubts(&mut self, first: Token, read: impl FnOnce(&mut Self)) {
        let (start, mark) = (self.state.output.len(), self.state.macros.sightings.len());
        let known = self.state.unit.doubted.len();
        read(self);
        if self.state.macros.sightings.len() > mark || self.state.unit.doubted.len() > known {
            self.note_doubts(first, start, mark, known);
        }
    }

    #[cold]
    fn note_doubts(&mut self, first: Token, start: usize, mark: usize, known: usize) {
        let tokens = start..self.state.output.len();
        // A conditional among a macro's arguments ends before the macro gives any token.
        for inner in &mut Arc::make_mut(&mut self.state.unit.doubted)[known..] {
            inner.tokens.end = tokens.end;
        }
        let doubt = self.doubt_of_lookups(mark);
        // Another definition may do something with the arguments that this one drops.
        let source = self.state.unit.file(first.span.file).source.clone();
        let end = self
            .peek_in_file()
            .map_or(source.text().len(), |it| it.span.start as usize);
        let written = (first.span.end as usize).min(end)..end;
        let arguments = Lexer::new(source, first.span.file, written, false).map(|it| it.text);
        let unseen = self.with_macro_bodies(arguments.collect());
        self.push_doubted(Doubted {
            tokens,
            doubt,
            joins_next: true,
            unseen,
            is_standard: self.is_in_standard_header(),
        });
    }

    fn push_doubted(&mut self, doubted: Doubted) {
        if !doubted.doubt.is_empty() {
            Arc::make_mut(&mut self.state.unit.doubted).push(doubted);
        }
    }

    fn is_in_standard_header(&self) -> bool {
        self.state.unit.is_standard(self.frame.file)
    }

    fn conditional_depth(&self) -> (usize, Option<usize>) {
        (self.includers.len(), Some(self.state.conditionals.len()))
    }

    fn innermost_choice(&mut self) -> Option<&mut Choice> {
        let depth = self.conditional_depth();
        let last = self.state.doubts.open.last_mut();
        last.filter(|it| it.depth == depth)
    }

    fn open_choice(&mut self, depth: (usize, Option<usize>), doubt: Doubt) {
        let choice = Choice {
            depth,
            doubt,
            taken_from: Some(self.state.output.len()),
            skips_by_chance: false,
            is_standard: self.is_in_standard_header(),
        };
        self.state.doubts.open.push(choice);
    }

    /// Notes the outcome of a test of the innermost conditional.
    pub(super) fn note_test(&mut self, holds: bool, doubt: &Doubt) {
        if !doubt.is_empty() && self.innermost_choice().is_none() {
            self.open_choice(self.conditional_depth(), Doubt::default());
        }
        let position = self.state.output.len();
        if let Some(choice) = self.innermost_choice() {
            choice.doubt.add(doubt);
            choice.taken_from = holds.then_some(position);
            choice.skips_by_chance = !doubt.is_empty();
        }
    }

    /// Notes that the header which has just been entered was named by a macro that is in doubt.
    pub(super) fn doubt_entered_header(&mut self, doubt: Doubt) {
        if !doubt.is_empty() {
            self.open_choice((self.includers.len(), None), doubt);
        }
    }

    /// Must be called at the end of each group, while its conditional is still open.
    pub(super) fn end_group(&mut self, is_last: bool) {
        let Some(choice) = self.innermost_choice() else {
            return;
        };
        let ended = choice.clone();
        choice.taken_from = None;
        if is_last {
            self.state.doubts.open.pop();
        }
        self.note_taken(ended);
    }

    /// Ends the choices that were made while at least `depth` headers were open.
    pub(super) fn end_choices(&mut self, depth: usize) {
        while let Some(choice) = self.state.doubts.open.pop_if(|it| it.depth.0 >= depth) {
            self.note_taken(choice);
        }
    }

    fn note_taken(&mut self, choice: Choice) {
        if let Some(start) = choice.taken_from {
            self.push_doubted(Doubted {
                tokens: start..self.state.output.len(),
                doubt: choice.doubt,
                joins_next: false,
                unseen: Vec::new(),
                is_standard: choice.is_standard,
            });
        }
    }

    /// Notes a `#define` or an `#undef` that is obeyed.
    pub(super) fn note_definition(&mut self, name: Symbol, is_defined: bool) {
        if self.state.doubts.headers.is_empty() {
            return;
        }
        let is_standard = self.is_in_standard_header();
        let (doubts, mut doubt) = (&mut self.state.doubts, Doubt::default());
        for choice in doubts
            .open
            .iter()
            .filter(|it| it.is_standard || !is_standard)
        {
            doubt.add(&choice.doubt);
        }
        if !doubt.is_empty() {
            return self.doubt_macro(name, &doubt);
        }
        if let Some(old) = doubts.macros.remove(&name) {
            doubts.replaced.entry(name).or_default().add(&old);
        }
        doubts.undefined.extend((!is_defined).then_some(name));
    }

    /// Notes that `#pragma pop_macro` brings back a definition, which may have been in doubt.
    pub(super) fn doubt_restored(&mut self, name: Symbol) {
        self.state.doubts.undefined.remove(&name);
        if let Some(doubt) = self.state.doubts.replaced.get(&name).cloned() {
            self.doubt_macro(name, &doubt);
        }
    }

    fn doubt_macro(&mut self, name: Symbol, doubt: &Doubt) {
        self.state.doubts.macros.entry(name).or_default().add(doubt);
        self.state.macros.watch(name);
    }

    /// Notes what a skipped group would have done, if it could have been taken. `reader` stands at
    /// its start, and it ends at the offset `end`.
    pub(super) fn note_skipped(&mut self, reader: Reader, end: u32) {
        let Some(choice) = self.innermost_choice().filter(|it| it.skips_by_chance) else {
            return;
        };
        let (doubt, is_standard) = (choice.doubt.clone(), choice.is_standard);
        let tokens = Vec::from_iter(reader.take_while(|it| it.span.start < end));
        let (mut unseen, mut joins_next) = (Vec::new(), false);
        for line in tokens.chunk_by(|_, next| !next.has(Flags::LINE_START)) {
            let words = Vec::from_iter(line.iter().map(|it| it.text));
            match (
                line[0].starts_directive(),
                words.get(1).map(|it| it.as_str()),
            ) {
                (false, _) => {
                    joins_next = !matches!(words[..], [.., known::SEMICOLON | known::CLOSE_BRACE]);
                    unseen.extend(words);
                }
                (true, Some("define" | "undef")) if words.len() > 2 => {
                    self.doubt_macro(words[2], &doubt);
                    unseen.extend(&words[3..]);
                }
                (true, Some("include" | "include_next" | "import")) => {
                    self.state.doubts.undefined.clear();
                    unseen.push(known::MISSING_HEADER);
                }
                (true, Some("pragma")) => unseen.extend(&words[2..]),
                _ => {}
            }
        }
        let position = self.state.output.len();
        let unseen = self.with_macro_bodies(unseen);
        self.push_doubted(Doubted {
            tokens: position..position,
            doubt,
            joins_next,
            unseen,
            is_standard,
        });
    }

    /// Returns the distinct words, and those of the macros that they lead to.
    fn with_macro_bodies(&mut self, mut waiting: Vec<Symbol>) -> Vec<Symbol> {
        let mark = self.state.macros.sightings.len();
        let (mut seen, mut words) = (FxHashSet::default(), Vec::new());
        while let Some(word) = waiting.pop() {
            if seen.insert(word) {
                words.push(word);
                if let Some(definition) = self.state.macros.get(word) {
                    definition.add_words(&mut waiting);
                }
            }
        }
        self.state.macros.sightings.truncate(mark);
        words
    }

    /// Whether the test of `name` that has just been read is the header's include guard. If a
    /// missing header defines that, it has included the same text.
    pub(super) fn is_include_guard(&self, name: Symbol) -> bool {
        let Some((header, position)) = self.frame.reader.place_in_header() else {
            return false;
        };
        let mut lines = header.tokens[position..].chunk_by(|_, next| !next.has(Flags::LINE_START));
        let line = Vec::from_iter(
            lines
                .next()
                .into_iter()
                .flatten()
                .map(|it| it.text.as_str()),
        );
        let text = name.as_str();
        let stem = text.trim_end_matches('_');
        let has_usual_name =
            (stem.ends_with("_H") || stem.contains("INCLUDED")) && !text.contains("HAVE_");
        match line[..] {
            ["#", "define", defined] if defined == text => {
                has_usual_name || header.guard == Some(name)
            }
            ["#", "define", defined, "1"] => defined == text && has_usual_name,
            _ => false,
        }
    }
}

/// The condition's value, if it is the same whatever the `unknown` names stand for, as that of
/// `0 && X` is.
fn certain(tokens: &[Token], unknown: &[Symbol], options: &Options, depth: usize) -> Option<bool> {
    if !tokens.iter().any(|it| unknown.contains(&it.text)) {
        return evaluate(tokens, options).ok();
    }
    let mut level = 0_usize;
    let outer = Vec::from_iter(tokens.iter().enumerate().filter(|(_, token)| {
        let is_outer = level == 0;
        level += usize::from(token.text == known::OPEN_PAREN);
        level = level.saturating_sub(usize::from(token.text == known::CLOSE_PAREN));
        is_outer
    }));
    let has = |text| outer.iter().any(|it| it.1.text == text);
    if depth > limits::NESTING || has(known::QUESTION) || has(known::COMMA) {
        return None;
    }
    let inner = |tokens| certain(tokens, unknown, options, depth + 1);
    for (operator, decisive) in [(known::OR, true), (known::AND, false)] {
        if has(operator) {
            let ends = outer
                .iter()
                .filter(|it| it.1.text == operator)
                .map(|it| it.0);
            let mut start = 0;
            let operands = Vec::from_iter(
                ends.chain([tokens.len()])
                    .map(|end| inner(&tokens[std::mem::replace(&mut start, end + 1)..end])),
            );
            return match operands.contains(&Some(decisive)) {
                true => Some(decisive),
                false => (!operands.contains(&None)).then_some(!decisive),
            };
        }
    }
    match Vec::from_iter(outer.iter().map(|it| it.1.text.as_str()))[..] {
        ["!", "("] => inner(&tokens[1..]).map(|it| !it),
        ["("] => inner(tokens.get(1..tokens.len() - 1)?),
        _ => None,
    }
}
