//! Reads declarations and expressions from tokens, resolving names and types as it goes.

mod asm;
mod attributes;
mod body;
mod broken;
mod builtins;
mod calls;
mod control;
mod conversions;
mod data_contracts;
mod declaration;
mod declarator;
mod enums;
mod expression;
mod external;
mod fold;
mod function_contracts;
mod guesses;
mod initializer;
mod initializer_parts;
mod marks;
mod openmp;
mod operators;
mod parameters;
mod postfix;
mod primary;
mod prototypes;
mod records;
mod scope;
mod specifiers;
mod statement;

pub(crate) use external::DefinitionOffsets;
pub(crate) use marks::{misplaced_note, unplaced_note};
pub(crate) use scope::Scopes;

use crate::file_scope::FileScope;
use crate::keywords::{self, Keyword};
use crate::limits::Reason;
use crate::marks::{Findings, Loans};
use crate::pack::PackState;
use crate::type_table::TypeTable;
use crate::{Expr, ItemId, LocalId, RecordDefinition, Span, limits};
use loophead_preprocess::{self as preprocess, Aside, Flags, Symbol, Token, TokenKind, known::*};
use std::sync::Arc;

/// Why some tokens were not understood, and where that became clear.
#[derive(Debug)]
pub(crate) struct SyntaxError {
    pub at: usize,
    pub reason: Reason,
    /// The limit on nesting was reached. Trying to recover at this depth would only reach it again.
    pub is_too_deep: bool,
}

type Parsed<T> = Result<T, Box<SyntaxError>>;

/// What surrounds the item being read.
#[derive(Clone, Copy)]
pub(crate) struct ItemContext<'a> {
    pub file: &'a FileScope,
    pub sources: &'a preprocess::Unit,
    pub item: ItemId,
    /// The state of `#pragma pack` at the item's start.
    pub pack: &'a PackState,
    pub indentation: &'a dyn Fn(usize) -> Option<usize>,
    /// The asides of all the items, and the index of this one's first token among theirs.
    pub asides: &'a [Aside],
    pub first_token: usize,
    pub loans: &'a Loans,
}

pub(crate) struct Parser<'a> {
    context: ItemContext<'a>,
    types: &'a TypeTable,
    /// The tokens from the item's first one on, so that an index is also a position in a `Span`.
    all_tokens: &'a [Token],
    /// The prefix of `all_tokens` that ends with the piece being read.
    tokens: &'a [Token],
    at: usize,
    scopes: &'a mut Scopes,
    records: Vec<Arc<RecordDefinition>>,
    /// How many records' definitions are open.
    record_depth: usize,
    field_marks: Vec<data_contracts::FieldMark>,
    findings: Findings,
    /// The lengths of variable-length arrays that have been parsed but not yet put in the tree,
    /// each with the hidden local that will hold it.
    pending_lengths: Vec<(LocalId, Expr)>,
    /// This is `Some` inside a function's definition.
    function: Option<body::FunctionState>,
    in_prototype: bool,
    /// C demands a constant here. So folding wraps on signed overflow and ignores unevaluated
    /// operands, as in `1 || x`, just as a compiler does.
    needs_constant: bool,
    nesting: usize,
    /// An upper bound on the height that chains such as `a + b + c` add to the current expression's
    /// tree.
    chain_height: usize,
}

impl<'a> Parser<'a> {
    /// `scopes` must be empty. The items of a file share one, to spare allocations.
    pub fn new(context: ItemContext<'a>, tokens: &'a [Token], scopes: &'a mut Scopes) -> Self {
        Self {
            context,
            types: &context.file.types,
            all_tokens: tokens,
            tokens,
            at: 0,
            scopes,
            records: Vec::new(),
            record_depth: 0,
            field_marks: Vec::new(),
            findings: Findings::default(),
            pending_lengths: Vec::new(),
            function: None,
            in_prototype: false,
            needs_constant: false,
            nesting: 0,
            chain_height: 0,
        }
    }

    fn dialect(&self) -> &preprocess::Dialect {
        &self.context.sources.options.dialect
    }

    fn header_is_missing(&self) -> bool {
        self.context.sources.has_missing_header
    }

    #[inline]
    fn text_at(&self, at: usize) -> Symbol {
        self.tokens.get(at).map_or(EMPTY, |token| token.text)
    }

    #[inline]
    fn peek(&self) -> Symbol {
        self.text_at(self.at)
    }

    fn at_end(&self) -> bool {
        self.at >= self.tokens.len()
    }

    fn kind_at(&self, at: usize) -> Option<TokenKind> {
        self.tokens.get(at).map(|token| token.kind)
    }

    fn starts_line(&self, at: usize) -> bool {
        self.tokens
            .get(at)
            .is_some_and(|token| token.has(Flags::LINE_START))
    }

    #[inline]
    fn keyword_at(&self, at: usize) -> Option<Keyword> {
        let text = self.text_at(at);
        let word = keywords::word(text)?;
        (!word.yields || self.lookup(text).is_none()).then_some(word.keyword)
    }

    fn keyword(&self) -> Option<Keyword> {
        self.keyword_at(self.at)
    }

    /// Returns the identifier at `at`, unless it is a reserved keyword.
    fn name_at(&self, at: usize) -> Option<Symbol> {
        let token = self.tokens.get(at)?;
        (token.kind == TokenKind::Identifier && keywords::reserved(token.text).is_none())
            .then_some(token.text)
    }

    #[inline]
    fn eat(&mut self, text: Symbol) -> bool {
        let found = self.peek() == text;
        self.at += usize::from(found);
        found
    }

    fn eat_name(&mut self) -> Option<Symbol> {
        let name = self.name_at(self.at)?;
        self.at += 1;
        Some(name)
    }

    fn expect(&mut self, text: Symbol) -> Parsed<()> {
        if self.eat(text) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{text}`")))
        }
    }

    fn expect_name(&mut self) -> Parsed<Symbol> {
        self.eat_name().ok_or_else(|| self.expected("a name"))
    }

    fn expect_end(&self) -> Parsed<()> {
        if self.at_end() {
            Ok(())
        } else {
            Err(self.expected("the end of the statement"))
        }
    }

    /// Steps over a bracketed group without reading it.
    fn skip_group(&mut self) -> Parsed<()> {
        let end =
            crate::brackets::after_group(self.tokens, self.at, 0).filter(|&end| end > self.at + 1);
        self.at = end.ok_or_else(|| self.expected("matching brackets"))?;
        Ok(())
    }

    fn skip_pragmas(&mut self) {
        while crate::pragma::is_marker(self.peek()) {
            self.at = crate::pragma::end(self.tokens, self.at);
        }
    }

    #[cold]
    fn error(&self, reason: impl Into<Reason>) -> Box<SyntaxError> {
        Box::new(SyntaxError {
            at: self.at,
            reason: reason.into(),
            is_too_deep: self.nesting >= limits::NESTING,
        })
    }

    #[cold]
    fn expected(&self, what: &str) -> Box<SyntaxError> {
        match self.all_tokens.get(self.at) {
            Some(token) if token.text == MISSING_HEADER => {
                self.error("a missing header stands here")
            }
            Some(token) => {
                let shown: String = token.text.as_str().chars().take(40).collect();
                self.error(format!("expected {what} before `{shown}`"))
            }
            None => self.error(format!("expected {what}")),
        }
    }

    fn span_from(&self, start: usize) -> Span {
        Span::of(start..self.at)
    }

    /// Runs `read` one level deeper, within the limit on nesting.
    #[inline]
    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.nesting >= limits::NESTING {
            return Err(self.too_deep());
        }
        self.nesting += 1;
        let result = read(self);
        self.nesting -= 1;
        result
    }

    #[cold]
    fn too_deep(&self) -> Box<SyntaxError> {
        self.error(Reason::limit("the code nests deeper", limits::NESTING))
    }

    /// Runs `read` on the tokens in `range` alone.
    fn within<T>(&mut self, range: std::ops::Range<usize>, read: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.tokens, &self.all_tokens[..range.end]);
        self.at = range.start;
        let result = read(self);
        self.tokens = outer;
        self.at = range.end;
        result
    }

    /// Runs `read` where C demands a constant.
    fn folding<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.needs_constant, true);
        let result = read(self);
        self.needs_constant = outer;
        result
    }

    /// Reads a constant expression, and returns its value if that is known.
    fn constant(&mut self) -> Parsed<Option<i128>> {
        Ok(self.folding(Self::conditional)?.as_integer())
    }
}
