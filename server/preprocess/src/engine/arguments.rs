//! Collecting a macro call's arguments, and giving up early on a call that is still being typed.

use std::ops::Range;

use smallvec::SmallVec;

use super::Engine;
use super::expand::{Expansion, ExpansionLimit};
use crate::macros::{Signature, parenthesis_step};
use crate::{Flags, NoteKind, Span, Token, TokenKind, known};

pub(super) struct Argument {
    written: Range<usize>,
    pub expanded: Option<Vec<Token>>,
}

pub(super) struct Call {
    /// It covers the macro's name and its arguments.
    pub span: Span,
    /// The tokens from the opening parenthesis to the closing one.
    tokens: Vec<Token>,
    pub arguments: SmallVec<[Argument; 4]>,
    pub is_variadic: bool,
    /// No argument was given for `...`. For `#define F(a, ...)`, this holds in `F(1)` but not in
    /// `F(1,)`.
    pub omits_variadic: bool,
}

impl Call {
    pub fn without_arguments(span: Span) -> Call {
        Call {
            span,
            tokens: Vec::new(),
            arguments: SmallVec::new(),
            is_variadic: false,
            omits_variadic: false,
        }
    }

    pub fn written(&self, index: usize) -> &[Token] {
        &self.tokens[self.arguments[index].written.clone()]
    }

    /// The arguments as they are written, with their parentheses.
    pub fn parenthesized(&self) -> &[Token] {
        &self.tokens
    }

    pub fn recycle(self, expansion: &mut Expansion) {
        let expanded = self
            .arguments
            .into_iter()
            .filter_map(|argument| argument.expanded);
        for buffer in expanded
            .chain([self.tokens])
            .filter(|buffer| buffer.capacity() > 0)
        {
            expansion.recycle(buffer);
        }
    }

    fn end_argument(&mut self, end: usize) {
        let start = self.arguments.last().map_or(1, |last| last.written.end + 1);
        self.arguments.push(Argument {
            written: start.min(end)..end,
            expanded: None,
        });
    }

    /// Returns whether the arguments suit the signature.
    fn fit(&mut self, signature: Signature, strict_iso: bool) -> bool {
        let is_empty = self.tokens.len() == 2;
        if is_empty && signature.parameters == 0 {
            self.arguments.clear();
        } else if signature.is_variadic && self.arguments.len() + 1 == signature.parameters {
            self.end_argument(self.tokens.len() - 1);
            self.omits_variadic = true;
        } else {
            self.omits_variadic = is_empty && !strict_iso;
        }
        self.arguments.len() == signature.parameters
    }
}

pub(super) enum CallOrToken {
    Call(Call),
    /// There is no call to expand, and this token is output in the place of the macro's name.
    Token(Token),
}

/// How many brackets are open in the arguments read so far.
#[derive(Default)]
struct ArgumentNesting {
    parentheses: isize,
    braces: isize,
    is_known_to_close: bool,
}

impl Engine<'_> {
    pub(super) fn is_before_parenthesis(&mut self) -> bool {
        let upcoming = match self.expansion.peek() {
            None if !self.expansion.is_isolated() => self.peek_in_file().copied(),
            waiting => waiting,
        };
        upcoming.is_some_and(|token| token.text == known::OPEN_PAREN)
    }

    pub(super) fn collect_call(
        &mut self,
        name: Token,
        signature: Signature,
    ) -> Result<CallOrToken, ExpansionLimit> {
        if !self.is_before_parenthesis() {
            return Ok(CallOrToken::Token(name));
        }
        let mut call = Call::without_arguments(name.span);
        call.tokens = self.expansion.buffer();
        call.is_variadic = signature.is_variadic;
        let problem = if !self.read_arguments(&mut call, signature)? {
            self.unread_call(call.tokens);
            "is not closed".to_owned()
        } else if !call.fit(signature, self.state.unit.options.dialect.strict_iso) {
            let (given, wanted) = (call.arguments.len(), signature.parameters);
            format!("has the wrong number of arguments: {given} instead of {wanted}")
        } else {
            return Ok(CallOrToken::Call(call));
        };
        self.note(
            NoteKind::Malformed,
            name.span,
            format!("this call of `{}` {problem}", name.text),
        );
        Ok(CallOrToken::Token(
            name.respelled(TokenKind::Invalid, name.text),
        ))
    }

    /// Returns whether the call is closed.
    fn read_arguments(
        &mut self,
        call: &mut Call,
        signature: Signature,
    ) -> Result<bool, ExpansionLimit> {
        let mut progress = ArgumentNesting::default();
        loop {
            let (token, is_from_file) = match self.expansion.next() {
                Some(token) => (token, false),
                None if self.expansion.is_isolated() => return Ok(false),
                None => match self.next_argument_token_in_file(&mut progress) {
                    Some(token) => (token, true),
                    None => return Ok(false),
                },
            };
            self.charge(1)?;
            call.tokens.push(token);
            progress.parentheses += parenthesis_step(&token);
            let takes_rest =
                signature.is_variadic && call.arguments.len() + 1 >= signature.parameters;
            match token.text {
                known::COMMA if progress.parentheses == 1 && !takes_rest => {
                    call.end_argument(call.tokens.len() - 1);
                }
                known::CLOSE_PAREN if progress.parentheses == 0 => {
                    call.end_argument(call.tokens.len() - 1);
                    call.span = call.span.cover(token.span);
                    return Ok(true);
                }
                known::OPEN_BRACE => progress.braces += 1,
                known::CLOSE_BRACE if progress.braces > 0 => progress.braces -= 1,
                known::CLOSE_BRACE if is_from_file && self.ends_enclosing_block() => {
                    return Ok(false);
                }
                _ => {}
            }
        }
    }

    /// Whether the unmatched `}` just read belongs to the code around the call.
    fn ends_enclosing_block(&self) -> bool {
        self.peek_in_file().is_none_or(|next| {
            next.has(Flags::LINE_START) && !matches!(next.text, known::CLOSE_PAREN | known::COMMA)
        })
    }

    fn next_argument_token_in_file(&mut self, progress: &mut ArgumentNesting) -> Option<Token> {
        loop {
            if self.peek_in_file()?.starts_directive() && !self.may_obey_directive(progress) {
                return None;
            }
            let token = self.next_from_file()?;
            if token.starts_directive() {
                self.directive(token);
            } else if token.has(Flags::ANNOTATION) {
                self.refuse_annotation(token.span, "it is inside a macro's arguments");
            } else {
                return Some(token);
            }
        }
    }

    /// Whether to obey the directive that comes next among a call's arguments. Conditionals always
    /// are. Others are obeyed only if the call is closed later, because the text of an unclosed
    /// call is read again, and a `#define` would then affect the text above it.
    fn may_obey_directive(&mut self, progress: &mut ArgumentNesting) -> bool {
        let mut ahead = self.frame.reader.clone();
        let name = ahead.nth(1).map_or("", |name| name.text.as_str());
        if progress.is_known_to_close
            || name.starts_with("if")
            || name.starts_with("el")
            || name == "endif"
        {
            return true;
        }
        let mut depth = progress.parentheses;
        progress.is_known_to_close = ahead.any(|token| {
            self.state.work += 1;
            depth += parenthesis_step(&token);
            depth == 0
        });
        // An edit far below could change this answer, and checkpoints would not notice.
        self.require_full_runs();
        progress.is_known_to_close
    }

    fn unread_call(&mut self, tokens: Vec<Token>) {
        if self.expansion.is_isolated() {
            return self.expansion.unread(tokens);
        }
        self.unread.extend(tokens.into_iter().rev());
    }
}
