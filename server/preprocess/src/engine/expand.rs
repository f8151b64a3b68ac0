//! Macro expansion with rescanning (C11 6.10.3.4), on a stack of replacement lists.

use rustc_hash::FxHashSet;

use super::Engine;
use super::arguments::{Call, CallOrToken};
use crate::macros::{Macro, ReplacementPart};
use crate::{Flags, NoteKind, Symbol, Token, TokenKind, limits};

/// The limit that an expansion passed.
#[derive(Clone, Copy)]
pub(super) enum ExpansionLimit {
    Tokens,
    Depth,
    Nesting,
    TokenLength,
}

impl ExpansionLimit {
    pub fn describe(self) -> String {
        match self {
            Self::Tokens => format!("{} tokens in one expansion", limits::EXPANSION_TOKENS),
            Self::Depth => format!("{} macros inside one another", limits::MACRO_DEPTH),
            Self::Nesting => format!("{} macro calls inside arguments", limits::NESTING),
            Self::TokenLength => format!("{} bytes in one token", limits::MADE_TOKEN_BYTES),
        }
    }
}

/// Tokens waiting to be scanned.
struct ExpansionContext {
    tokens: Vec<Token>,
    position: usize,
    /// The macro whose replacement these tokens are. It is `None` for an argument or a directive's
    /// operands, which are expanded in isolation, so that scanning stops at their end.
    name: Option<Symbol>,
}

#[derive(Default)]
pub(super) struct Expansion {
    contexts: Vec<ExpansionContext>,
    /// The names in `contexts`. These macros are not expanded again (C11 6.10.3.4p2).
    active: FxHashSet<Symbol>,
    /// How many of `contexts` have no name.
    isolated: usize,
    /// The layout flags of the latest macro use. The next token that comes out inherits them.
    pub layout: Flags,
    /// The value of `State::work` beyond which the current macro use is refused.
    deadline: usize,
    /// Empty buffers, kept to avoid allocations.
    spare: Vec<Vec<Token>>,
}

impl Expansion {
    /// Gives the token the layout of the macro use that came just before it.
    #[inline]
    pub fn lay_out(&mut self, mut token: Token) -> Token {
        let layout = std::mem::take(&mut self.layout);
        if !token.has(Flags::LINE_START) {
            token.flags = token.flags | layout;
        }
        token
    }

    pub fn forget_layout(&mut self) {
        self.layout = Flags::NONE;
    }

    pub fn is_isolated(&self) -> bool {
        self.isolated > 0
    }

    /// Whether the replacement of a macro with such a name is being scanned.
    pub fn is_inside(&self, is_sought: fn(&str) -> bool) -> bool {
        self.active.iter().any(|it| is_sought(it.as_str()))
    }

    pub fn buffer(&mut self) -> Vec<Token> {
        self.spare.pop().unwrap_or_default()
    }

    pub fn recycle(&mut self, mut buffer: Vec<Token>) {
        buffer.clear();
        self.spare.push(buffer);
    }

    fn push(&mut self, name: Option<Symbol>, tokens: Vec<Token>) {
        match name {
            Some(name) => drop(self.active.insert(name)),
            None => self.isolated += 1,
        }
        self.contexts.push(ExpansionContext {
            tokens,
            position: 0,
            name,
        });
    }

    fn truncate(&mut self, length: usize) {
        while self.contexts.len() > length
            && let Some(context) = self.contexts.pop()
        {
            match context.name {
                Some(name) => drop(self.active.remove(&name)),
                None => self.isolated -= 1,
            }
            self.recycle(context.tokens);
        }
    }

    #[inline]
    pub fn peek(&mut self) -> Option<Token> {
        loop {
            let context = self.contexts.last()?;
            if let Some(&token) = context.tokens.get(context.position) {
                return Some(token);
            }
            context.name?;
            self.truncate(self.contexts.len() - 1);
        }
    }

    /// The next waiting token, unexpanded.
    #[inline]
    pub fn next(&mut self) -> Option<Token> {
        let mut token = self.peek()?;
        self.contexts.last_mut()?.position += 1;
        if token.kind == TokenKind::Identifier && self.active.contains(&token.text) {
            token.flags = token.flags | Flags::NEVER_EXPAND;
        }
        Some(token)
    }

    /// Puts tokens back in front of those that wait in the innermost context.
    pub fn unread(&mut self, tokens: Vec<Token>) {
        if let Some(context) = self.contexts.last_mut() {
            context.tokens.splice(..context.position, tokens);
            context.position = 0;
        }
    }
}

impl Engine<'_> {
    /// Expands a macro that is used in the file's text, into the output.
    pub(super) fn expand_use(&mut self, name: Token) {
        let (start, asides) = (self.state.output.len(), self.state.asides.len());
        self.renew_deadline();
        if let Err(limit) = self.emit_expansion(name) {
            self.expansion.truncate(0);
            self.expansion.forget_layout();
            self.state.output.truncate(start);
            self.state.asides.truncate(asides);
            self.emit(name.respelled(TokenKind::Invalid, name.text));
            let message = format!(
                "`{}` is not expanded: it passes the limit of {}",
                name.text,
                limit.describe()
            );
            self.note(NoteKind::Limit, name.span, message);
        }
    }

    fn emit_expansion(&mut self, name: Token) -> Result<(), ExpansionLimit> {
        if let Some(token) = self.try_expand(name)? {
            self.emit(token);
        }
        while let Some(token) = self.next_expanded()? {
            self.emit(token);
        }
        Ok(())
    }

    pub(super) fn renew_deadline(&mut self) {
        let deadline = self.state.work + limits::EXPANSION_TOKENS;
        self.expansion.deadline = deadline.min(limits::UNIT_TOKENS);
    }

    #[inline]
    pub(super) fn charge(&mut self, tokens: usize) -> Result<(), ExpansionLimit> {
        self.state.work += tokens;
        if self.state.work > self.expansion.deadline {
            Err(ExpansionLimit::Tokens)
        } else {
            Ok(())
        }
    }

    /// Returns the next waiting token that is not a macro use, and expands the uses before it.
    #[inline]
    pub(super) fn next_expanded(&mut self) -> Result<Option<Token>, ExpansionLimit> {
        while let Some(token) = self.expansion.next() {
            if let Some(token) = self.try_expand(token)? {
                return Ok(Some(token));
            }
        }
        Ok(None)
    }

    /// Runs `scan` with only `tokens` to read.
    pub(super) fn isolated<T>(
        &mut self,
        tokens: &[Token],
        scan: impl FnOnce(&mut Self) -> Result<T, ExpansionLimit>,
    ) -> Result<T, ExpansionLimit> {
        if self.expansion.isolated >= limits::NESTING {
            return Err(ExpansionLimit::Nesting);
        }
        self.charge(tokens.len())?;
        let depth = self.expansion.contexts.len();
        let layout = std::mem::take(&mut self.expansion.layout);
        let mut buffer = self.expansion.buffer();
        buffer.extend_from_slice(tokens);
        self.expansion.push(None, buffer);
        let result = scan(self);
        self.expansion.truncate(depth);
        self.expansion.layout = layout;
        result
    }

    pub(super) fn expand_isolated(
        &mut self,
        tokens: &[Token],
    ) -> Result<Vec<Token>, ExpansionLimit> {
        self.isolated(tokens, |engine| {
            let mut expanded = engine.expansion.buffer();
            while let Some(token) = engine.next_expanded()? {
                expanded.push(token);
            }
            Ok(expanded)
        })
    }

    /// Returns the token if it is not a macro use. Otherwise it pushes the macro's replacement, to
    /// be rescanned.
    #[inline]
    fn try_expand(&mut self, token: Token) -> Result<Option<Token>, ExpansionLimit> {
        let token = self.expansion.lay_out(token);
        if token.kind != TokenKind::Identifier || token.has(Flags::NEVER_EXPAND) {
            return Ok(Some(token));
        }
        if token.has(Flags::ANNOTATION_MACRO) {
            return self.annotation_macro(token);
        }
        match self.state.macros.get(token.text).cloned() {
            Some(definition) => self.expand(token, &definition),
            None => Ok(Some(token)),
        }
    }

    fn expand(&mut self, name: Token, definition: &Macro) -> Result<Option<Token>, ExpansionLimit> {
        let (call, body) = match definition {
            Macro::PlainCall => return Ok(Some(name)),
            Macro::Special(special) => return self.expand_special(name, *special),
            Macro::Object(body) => (Call::without_arguments(name.span), body),
            Macro::Function(signature, body) => match self.collect_call(name, *signature)? {
                CallOrToken::Call(call) => (call, body),
                CallOrToken::Token(token) => return Ok(Some(token)),
            },
        };
        self.replace(name, body, call).map(|()| None)
    }

    /// Pushes the replacement of a macro use.
    pub(super) fn replace(
        &mut self,
        name: Token,
        body: &[ReplacementPart],
        mut call: Call,
    ) -> Result<(), ExpansionLimit> {
        if self.expansion.contexts.len() >= limits::MACRO_DEPTH {
            return Err(ExpansionLimit::Depth);
        }
        let mut replacement = self.expansion.buffer();
        self.substitute(body, &mut call, &mut replacement)?;
        call.recycle(&mut self.expansion);
        self.expansion.push(Some(name.text), replacement);
        self.expansion.layout = name.flags.only(Flags::LAYOUT);
        Ok(())
    }
}
