//! Sets aside the comments and macros that state contracts, and reads the contract headers.

use std::sync::Arc;

use super::Engine;
use super::arguments::{Call, CallOrToken};
use super::expand::ExpansionLimit;
use crate::aside::is_annotation_macro;
use crate::comment::{self, CLAUSE_WORDS, CommentKind};
use crate::lexer::Lexer;
use crate::macros::{Macro, Signature};
use crate::token::spell;
use crate::{
    Aside, AsideKind, ContractHeaders, Flags, Note, NoteKind, Source, Span, Symbol, Token,
    TokenKind, known,
};

/// A macro of one of these names does not replace the contract's own function.
const FUNCTIONS: &str = "count bytes string strlen separate old min max all valid_string \
    valid_read_string valid_read_nstring";

impl Engine<'_> {
    /// Handles a comment that the lexer has kept.
    pub(super) fn comment(&mut self, comment: Token) {
        let source = self.state.unit.file(comment.span.file).source.clone();
        let written = &source.text()[comment.span.range()];
        match comment::kind_of(written) {
            Some(CommentKind::Contract) => {
                let text = comment::contract_text(written);
                self.set_comment_aside(comment, AsideKind::Comment, vec![(comment.span, text)]);
            }
            Some(CommentKind::Acsl) => {
                let clauses = comment::acsl_clauses(written).into_iter();
                let clauses = clauses.map(|(bytes, text)| {
                    let [start, end] = [bytes.start, bytes.end].map(|it| it as u32);
                    let (start, end) = (comment.span.start + start, comment.span.start + end);
                    let file = comment.span.file;
                    (Span { file, start, end }, text)
                });
                self.set_comment_aside(comment, AsideKind::Acsl, clauses.collect());
            }
            _ => self.annotation(comment),
        }
    }

    fn set_comment_aside(&mut self, comment: Token, kind: AsideKind, parts: Vec<(Span, String)>) {
        let comment = self.expansion.lay_out(comment);
        let position = self.state.output.len();
        let is_trailing = !comment.has(Flags::LINE_START)
            && self
                .peek_in_file()
                .is_none_or(|it| it.has(Flags::LINE_START))
            && self
                .state
                .asides
                .last()
                .is_none_or(|it| it.position < position);
        for (span, quote) in parts {
            let mut tokens = contract_tokens(&quote, span);
            protect_own_words(&mut tokens);
            self.renew_deadline();
            match self.expand_isolated(&tokens) {
                Ok(tokens) => self.state.asides.push(Aside {
                    kind,
                    position,
                    is_trailing,
                    span,
                    quote: quote.into(),
                    tokens: without_spans(tokens),
                }),
                Err(limit) => {
                    let limit = limit.describe();
                    let message =
                        format!("this contract is not used: it passes the limit of {limit}");
                    self.note(NoteKind::Contract, span, message);
                }
            }
        }
        self.expansion.layout = comment
            .flags
            .only(Flags::LAYOUT)
            .without(Flags::COLUMN_ZERO);
    }

    /// Handles a name such as `_In_reads_`. It expands as the build defines it, or else to nothing.
    pub(super) fn annotation_macro(
        &mut self,
        name: Token,
    ) -> Result<Option<Token>, ExpansionLimit> {
        let definition = self.state.macros.get(name.text).cloned();
        // What an annotation expands to says nothing new.
        let is_inner = self.expansion.is_inside(is_annotation_macro);
        // In a macro's argument it is left alone, until the macro's replacement is rescanned.
        if self.expansion.is_isolated() {
            return Ok(Some(name));
        }
        let (signature, body) = match definition.as_deref() {
            Some(Macro::Function(signature, body)) => (Some(*signature), &body[..]),
            Some(Macro::Object(body)) => (None, &body[..]),
            Some(Macro::Special(_) | Macro::PlainCall) => return Ok(Some(name)),
            None => {
                let any = Signature {
                    parameters: 1,
                    is_variadic: true,
                };
                (self.is_before_parenthesis().then_some(any), &[][..])
            }
        };
        let call = match signature
            .map(|it| self.collect_call(name, it))
            .transpose()?
        {
            Some(CallOrToken::Call(call)) => call,
            Some(CallOrToken::Token(token)) => return Ok(Some(token)),
            None => Call::without_arguments(name.span),
        };
        if !is_inner {
            let operands = self.expand_isolated(call.parenthesized())?;
            self.state.asides.push(Aside {
                kind: AsideKind::Macro,
                position: self.state.output.len(),
                is_trailing: false,
                span: call.span,
                quote: spell(&[&[name], call.parenthesized()].concat()).into(),
                tokens: without_spans([vec![name], operands].concat()),
            });
        }
        self.replace(name, body, call).map(|()| None)
    }

    /// Reads the contract headers. The unit learns which files that took, and nothing else of it
    /// changes. The main file's tokens and asides must have been taken out.
    pub(super) fn read_contract_headers(&mut self) {
        let options = self.state.unit.options.clone();
        if options.contract_headers.is_empty() {
            return;
        }
        let mut unit = self.state.unit.clone();
        self.is_finished = false;
        for path in &options.contract_headers {
            if let Err(problem) = self.enter_path(path) {
                unit.notes.push(Note {
                    kind: NoteKind::Contract,
                    span: Span::default(),
                    message: format!("the contract header `{}` {problem}", path.display()),
                });
            }
            self.leave_includes();
        }
        unit.files = std::mem::take(&mut self.state.unit.files);
        unit.absent = self.state.unit.absent.clone();
        unit.contract_headers = Arc::new(ContractHeaders {
            tokens: std::mem::take(&mut self.state.output),
            asides: std::mem::take(&mut self.state.asides),
        });
        self.state.unit = unit;
    }
}

fn without_spans(tokens: Vec<Token>) -> Arc<[Token]> {
    let span = Span::default();
    tokens.into_iter().map(|it| Token { span, ..it }).collect()
}

/// Reads a contract's text as C's tokens, and joins those that are one token in a contract.
fn contract_tokens(text: &str, span: Span) -> Vec<Token> {
    let mut tokens: Vec<Token> = Vec::new();
    // C would read `0..n` as one number.
    for token in Lexer::whole(Source::new(text.replace("..", " .. "))) {
        let joined = tokens.last().filter(|_| !token.has(Flags::SPACE_BEFORE));
        let joined = joined.and_then(|last| match (last.text.as_str(), token.text.as_str()) {
            ("\\", _) if token.kind == TokenKind::Identifier => Some((*last, token.kind)),
            (".", ".") | ("==" | "<==", ">") | ("<=", "=") => Some((*last, TokenKind::Punctuator)),
            _ => None,
        });
        let token = joined.map_or(token, |(last, kind)| {
            tokens.pop();
            last.respelled(kind, Symbol::new(&format!("{}{}", last.text, token.text)))
        });
        let flags = token.flags.only(Flags::SPACE_BEFORE);
        tokens.push(Token {
            span,
            flags,
            ..token
        });
    }
    tokens
}

fn protect_own_words(tokens: &mut [Token]) {
    for at in 0..tokens.len() {
        let word = tokens[at].text.as_str();
        let is_called = tokens
            .get(at + 1)
            .is_some_and(|it| it.text == known::OPEN_PAREN);
        let may_start_clause = tokens[..at]
            .last()
            .is_none_or(|it| matches!(it.text, known::SEMICOLON | known::COLON));
        if word == "result"
            || (is_called && FUNCTIONS.split(' ').any(|it| it == word))
            || (may_start_clause && CLAUSE_WORDS.contains(&word))
        {
            tokens[at].flags = tokens[at].flags | Flags::NEVER_EXPAND;
        }
    }
}
