//! Finds the marks that stand on a declaration, and reads their tokens.

use super::{Parser, Scopes};
use crate::keywords::Keyword;
use crate::marks::Mark;
use crate::translate::{acsl, sal, text};
use crate::{Annotation, ExprKind, Name};
use loophead_preprocess::{Aside, AsideKind, Flags, Symbol, Token, TokenKind, known::*};
use std::ops::Range;
use std::sync::Arc;

/// Folding tries each of a contract's tokens, so a longer one is left as it is.
const MOST_FOLDED_TOKENS: usize = 1024;

/// Whether the user should hear of it if the aside gives no annotation.
fn deserves_note(aside: &Aside) -> bool {
    match aside.kind {
        AsideKind::Comment => true,
        AsideKind::Acsl => acsl::bears_on_bounds(&aside.tokens),
        AsideKind::Macro => sal::bears_on_bounds(&aside.tokens),
    }
}

/// The note for an aside that no declaration has taken.
pub(crate) fn unplaced_note(aside: &Aside) -> Option<String> {
    deserves_note(aside).then(|| match aside.kind {
        AsideKind::Comment => "this contract is not used: it must stand above a function, a structure, a field, or a variable that is global or `static`".to_owned(),
        AsideKind::Acsl => "this ACSL clause is not used: only a function's `requires` and `ensures` are understood".to_owned(),
        AsideKind::Macro => misplaced_note(&aside.quote),
    })
}

pub(crate) fn misplaced_note(quote: &str) -> String {
    format!("`{quote}` is not understood in this place, and is not used")
}

impl<'a> Parser<'a> {
    pub(super) fn aside(&self, mark: Mark) -> Option<&'a Aside> {
        match mark {
            Mark::Aside(index) => self.context.asides.get(index),
            _ => None,
        }
    }

    /// The index of the token at which the mark stands.
    pub(super) fn anchor(&self, mark: Mark) -> usize {
        match mark {
            Mark::Aside(index) => self.context.asides[index].anchor() - self.context.first_token,
            Mark::Attribute(_, span) | Mark::Brackets(_, span) => span.start as usize,
        }
    }

    pub(super) fn tokens_of(&self, mark: Mark) -> &'a [Token] {
        match mark {
            Mark::Aside(index) => &self.context.asides[index].tokens,
            Mark::Attribute(_, span) | Mark::Brackets(_, span) => {
                &self.all_tokens[span.start as usize..span.end as usize]
            }
        }
    }

    /// The keyword with which a contract comment starts.
    pub(super) fn clause_word(&self, mark: Mark) -> Option<&'static str> {
        let comment = self
            .aside(mark)
            .filter(|it| it.kind == AsideKind::Comment)?;
        Some(comment.tokens.first()?.text.as_str())
    }

    pub(super) fn quote(&self, mark: Mark) -> String {
        match self.aside(mark) {
            Some(aside) => aside.quote.to_string(),
            None => text::spell(self.tokens_of(mark)),
        }
    }

    /// The asides among `tokens` that no inner declaration has taken.
    pub(super) fn asides_in(&self, tokens: Range<usize>) -> Vec<Mark> {
        let (asides, first) = (self.context.asides, self.context.first_token);
        let [from, to] = [tokens.start, tokens.end]
            .map(|at| asides.partition_point(|it| it.anchor() < first + at));
        let marks = (from..to).map(Mark::Aside);
        marks
            .filter(|it| !self.findings.handled.contains(it) && self.adjoins_code(*it))
            .collect()
    }

    /// The asides of the declarator that runs from `start` to the cursor, with those at the `;` or
    /// `,` that ends it.
    pub(super) fn asides_of_declarator(&self, start: usize) -> Vec<Mark> {
        if self.context.asides.is_empty() {
            return Vec::new();
        }
        let mut marks = self.asides_in(start..self.at + 1);
        // A comment after a parameter list describes the function, and not its last parameter.
        marks.retain(|&it| {
            let is_trailing = self.aside(it).is_some_and(|it| it.is_trailing);
            !(is_trailing && self.anchor(it) == self.at && self.peek() == CLOSE_PAREN)
        });
        if self.peek() == ASSIGN {
            let mut end = self.at;
            while !matches!(self.text_at(end), SEMICOLON | COMMA | EMPTY) {
                end = crate::brackets::after_match(self.tokens, end).unwrap_or(end + 1);
            }
            marks.extend(self.asides_in(end..end + 1));
        }
        marks
    }

    /// Whether the aside is meant for the next token, and not for a macro or for code that a
    /// conditional leaves out. The tokens of an edited body may have moved, and are not examined.
    fn adjoins_code(&self, mark: Mark) -> bool {
        let aside = self.aside(mark).filter(|it| it.kind != AsideKind::Macro);
        let Some(aside) = aside.filter(|it| !it.is_trailing && self.function.is_none()) else {
            return true;
        };
        let next = self.all_tokens.get(self.anchor(mark)).map(|it| it.span);
        let text = self.context.sources.file(aside.span.file).source.text();
        let between = next
            .filter(|it| it.file == aside.span.file)
            .and_then(|it| text.get(aside.span.end as usize..it.start as usize));
        let (mut is_in_group, mut has_declaration) = (false, false);
        between.is_some_and(|between| {
            between.lines().all(|line| {
                let directive = line.trim_start().strip_prefix('#');
                match directive.map(|it| text::words(it).next()) {
                    Some(Some("define" | "include")) => return false,
                    Some(Some("endif")) => return !has_declaration,
                    Some(_) => is_in_group = true,
                    None => has_declaration |= is_in_group && line.contains([';', '{']),
                }
                true
            })
        })
    }

    /// The mark's tokens with each constant as a number, so that it has the value that C gives it.
    /// `own_names` are those that the declaration gives a meaning.
    pub(super) fn folded(&mut self, mark: Mark, own_names: &[&str]) -> Vec<Token> {
        // What the user writes in a contract is over mathematical integers, and stays.
        let is_c = self
            .aside(mark)
            .is_none_or(|it| it.kind == AsideKind::Macro);
        let (tokens, mut at) = (self.tokens_of(mark), 0);
        let mut folded: Vec<Token> = Vec::new();
        while let Some(&token) = tokens.get(at) {
            let expects_operand = folded.last().is_none_or(|last| match last.kind {
                TokenKind::Punctuator => {
                    !matches!(last.text, CLOSE_PAREN | CLOSE_BRACKET | DOT | ARROW)
                }
                _ => {
                    precedes_operand(last.text.as_str()) && !own_names.contains(&last.text.as_str())
                }
            });
            let is_folded = expects_operand
                && tokens.len() <= MOST_FOLDED_TOKENS
                && (at > 0 || matches!(mark, Mark::Brackets(..)))
                && (is_c || token.has(Flags::MACRO_BODY) || is_literal_word(token.text.as_str()));
            let constant = is_folded.then(|| self.constant_at(&tokens[at..], own_names));
            let (token, length) = match constant.flatten() {
                Some((value, length)) => {
                    let text = match value {
                        0.. => Symbol::new(&value.to_string()),
                        _ => Symbol::new(&format!("({value})")),
                    };
                    let kind = TokenKind::Number;
                    (
                        Token {
                            kind,
                            text,
                            ..token
                        },
                        length,
                    )
                }
                None => (token, 1),
            };
            folded.push(token);
            at += length;
        }
        folded
    }

    /// The value and the length of the constant operand with which `tokens` start.
    fn constant_at(&mut self, tokens: &[Token], own_names: &[&str]) -> Option<(i128, usize)> {
        let word = tokens[0].text.as_str();
        if is_literal_word(word)
            && !own_names.contains(&word)
            && self.lookup(tokens[0].text).is_none()
        {
            return Some(((word == "true").into(), 1));
        }
        // A member that a contract defines would be taken for one of the declaration's own.
        if tokens.iter().any(|it| it.text == OPEN_BRACE) {
            return None;
        }
        let context = super::ItemContext {
            asides: &[],
            ..self.context
        };
        let scopes: &mut Scopes = self.scopes;
        let mut parser = Parser::new(context, tokens, scopes);
        let value = parser.scoped(|it| it.folding(Parser::unary)).ok()?;
        let length = parser.at;
        let is_null = matches!(&value.kind, ExprKind::Convert { operand, .. } if operand.as_integer() == Some(0));
        let value = value.as_integer().or(is_null.then_some(0))?;
        let is_own = |it: &Token| own_names.contains(&it.text.as_str());
        // The `x` of `offsetof(struct s, x)` is a member, whatever else has that name.
        let names_member = (0..length).any(|at| parser.keyword_at(at) == Some(Keyword::Offsetof));
        (names_member || !tokens[..length].iter().any(is_own)).then_some((value, length))
    }

    /// Records what a mark has become.
    pub(super) fn state(&mut self, mark: Mark, annotation: Annotation) -> Arc<Annotation> {
        let annotation = annotation.identified();
        self.findings.handled.insert(mark);
        self.findings.marks.push((annotation.id, mark));
        annotation
    }

    /// Records that a mark has found its declaration, and is not understood there.
    pub(super) fn refuse_mark(&mut self, mark: Mark, word: Option<&str>, owner: &Name) {
        self.findings.handled.insert(mark);
        if self.aside(mark).is_none_or(deserves_note) {
            let quote = self.quote(mark);
            let message = match word {
                Some(word) => format!(
                    "ACSL's `{word}` is not understood here, so this clause of `{owner}` is not used"
                ),
                None => format!(
                    "`{quote}` is not understood here, so `{owner}` has no contract from it"
                ),
            };
            self.findings.notes.push((mark, message));
        }
    }
}

/// The words that mean a number even if no header defines them.
fn is_literal_word(word: &str) -> bool {
    matches!(word, "NULL" | "nullptr" | "true" | "false")
}

fn precedes_operand(word: &str) -> bool {
    word == "static" || loophead_preprocess::starts_clause(word)
}
