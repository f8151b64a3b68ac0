//! Directives other than conditionals and includes.

use std::sync::Arc;

use super::Engine;
use super::special::unquoted;
use crate::built_in::{INCLUDE_MACROS, features};
use crate::macros::{Macro, closing_parenthesis};
use crate::token::spell;
use crate::{FileId, Flags, NoteKind, Span, Symbol, Token, TokenKind, known};

pub(super) struct Directive {
    pub name: &'static str,
    pub operands: Vec<Token>,
    /// It runs from the `#` to the last token.
    pub span: Span,
}

impl Engine<'_> {
    pub(super) fn read_directive(&mut self, hash: Token) -> Directive {
        let reader = &mut self.frame.reader;
        // `# 12 "file"` is how compilers write `#line`.
        let is_marker = reader
            .peek()
            .is_some_and(|next| next.kind == TokenKind::Number && !next.has(Flags::LINE_START));
        let name = if is_marker {
            None
        } else {
            reader.next_on_line()
        };
        let operands = reader.rest_of_line();
        self.state.work += operands.len();
        let last = operands.last().or(name.as_ref()).unwrap_or(&hash);
        Directive {
            span: hash.span.cover(last.span),
            name: name.map_or(if is_marker { "line" } else { "" }, |name| {
                name.text.as_str()
            }),
            operands,
        }
    }

    pub(super) fn directive(&mut self, hash: Token) {
        let directive = self.read_directive(hash);
        let Directive {
            name,
            ref operands,
            span,
        } = directive;
        self.renew_deadline();
        let sightings = self.state.macros.sightings.len();
        match name {
            "define" | "undef" => self.define_or_undefine(&directive),
            "if" | "ifdef" | "ifndef" => self.open_conditional(&directive),
            "elif" | "elifdef" | "elifndef" | "else" | "endif" => self.end_taken_group(&directive),
            "include" | "include_next" | "import" => self.include(&directive),
            INCLUDE_MACROS => self.include_macros(&directive),
            "pragma" => {
                // An edit that only indents the directive is not followed by reading it again.
                let flags = hash.flags | Flags::LAYOUT;
                let whole = Token {
                    span,
                    flags,
                    ..hash
                };
                self.noting_doubts(hash, |this| this.pragma(whole, operands));
            }
            "line" => self.line(&directive),
            "error" => self.note(
                NoteKind::ErrorDirective,
                span,
                format!("#error {}", spell(operands)),
            ),
            "warning" => self.note(
                NoteKind::WarningDirective,
                span,
                format!("#warning {}", spell(operands)),
            ),
            "" | "ident" | "sccs" | "assert" | "unassert" => {}
            "embed" => {
                self.note(NoteKind::Unsupported, span, "`#embed` is not supported");
                self.emit(
                    Token { span, ..hash }.respelled(TokenKind::Invalid, Symbol::new("#embed")),
                );
            }
            _ => self.note(
                NoteKind::Malformed,
                span,
                format!("`#{name}` is not a directive"),
            ),
        }
        // Those that are left belong to no text, as in `#line`.
        self.state.macros.sightings.truncate(sightings);
    }

    /// Expands the macros in a directive's operands. If that passes a limit, it adds a note and
    /// returns no tokens.
    pub(super) fn expand_operands(&mut self, operands: &[Token], span: Span) -> Vec<Token> {
        self.expand_isolated(operands).unwrap_or_else(|limit| {
            self.note(
                NoteKind::Limit,
                span,
                format!("this directive passes the limit of {}", limit.describe()),
            );
            Vec::new()
        })
    }

    /// The name that a directive such as `#ifdef` is about.
    pub(super) fn macro_name(&mut self, directive: &Directive) -> Option<Symbol> {
        let name = directive
            .operands
            .first()
            .filter(|name| name.kind == TokenKind::Identifier);
        if name.is_none() {
            self.note(
                NoteKind::Malformed,
                directive.span,
                format!("`#{}` needs a macro's name", directive.name),
            );
        }
        Some(name?.text)
    }

    fn define_or_undefine(&mut self, directive: &Directive) {
        let Some(name) = self.macro_name(directive) else {
            return;
        };
        let definition =
            match (directive.name == "define").then(|| Macro::parse(&directive.operands[1..])) {
                None => None,
                Some(Ok(Macro::Function(..))) if self.stays_a_call(name) => Some(Macro::PlainCall),
                Some(Ok(definition)) => Some(definition),
                Some(Err(problem)) => {
                    return self.note(
                        NoteKind::Malformed,
                        directive.span,
                        format!("`{name}` is not defined: {problem}"),
                    );
                }
            };
        if self.begin_definition() {
            self.note_definition(name, definition.is_some());
            self.state.macros.set(name, definition.map(Arc::new));
        }
    }

    /// Whether a system header's macro is left unexpanded. The analysis has a model of
    /// `isdigit(c)`, but not of the table lookup to which it would expand.
    fn stays_a_call(&mut self, name: Symbol) -> bool {
        let file = self.state.unit.file(self.frame.file);
        file.is_system
            && match name.as_str() {
                "assert" => {
                    (file.path.ends_with("assert.h") || file.path.ends_with("_assert.h"))
                        && self.state.macros.get(known::NDEBUG).is_none()
                }
                name => features::is_modelled_function(name),
            }
    }

    fn line(&mut self, directive: &Directive) {
        let operands = self.expand_operands(&directive.operands, directive.span);
        let Some(number) = operands
            .first()
            .and_then(|number| number.text.as_str().parse().ok())
        else {
            return self.note(
                NoteKind::Malformed,
                directive.span,
                "`#line` needs a line number",
            );
        };
        if !self.begin_lasting_change() {
            return;
        }
        self.state.unit.history.has_line_directives |= self.frame.file == FileId::MAIN;
        let text = self.state.unit.file(self.frame.file).source.text();
        self.frame.lines.renumber(text, directive.span.end, number);
        if let Some(name) = operands
            .get(1)
            .filter(|name| name.kind == TokenKind::String)
        {
            self.frame.lines.presumed_name = Some(name.text);
        }
    }

    /// Obeys a pragma. The token `whole` has the span of the directive or of the `_Pragma`
    /// operator.
    pub(super) fn pragma(&mut self, whole: Token, tokens: &[Token]) {
        let Some((name, operands)) = tokens.split_first() else {
            return;
        };
        match (name.text.as_str(), operands) {
            ("once", _) => self.include_only_once(),
            ("pack", _) => self.pass_on_pack(whole, operands),
            ("weak", [_] | [_, _, _]) => {
                let names = operands
                    .iter()
                    .filter(|it| it.kind == TokenKind::Identifier);
                self.pass_on(whole, known::PRAGMA_WEAK, names.copied());
            }
            ("omp", _) if self.obeys_openmp() => self.pass_on_openmp(whole, operands),
            (action @ ("push_macro" | "pop_macro"), [_, literal, _])
                if literal.kind == TokenKind::String =>
            {
                self.push_or_pop_macro(Symbol::new(unquoted(literal)), action == "push_macro");
            }
            _ if changes_meaning(&spell(tokens))
                && !self.state.unit.file(self.frame.file).is_system =>
            {
                let message = format!(
                    "results do not take `#pragma {}` into account",
                    spell(tokens)
                );
                self.note(NoteKind::Unsupported, whole.span, message);
            }
            _ => {}
        }
    }

    fn pass_on_pack(&mut self, whole: Token, operands: &[Token]) {
        let operands = self.expand_operands(operands, whole.span);
        let Some(close) = closing_parenthesis(&operands) else {
            return self.note(
                NoteKind::Malformed,
                whole.span,
                "`#pragma pack` needs parentheses",
            );
        };
        let statement_may_start = self.state.statement_may_start;
        self.emit(whole.respelled(TokenKind::Identifier, known::PRAGMA_PACK));
        self.state.output.extend_from_slice(&operands[..=close]);
        self.state.statement_may_start = statement_may_start;
    }

    /// Operands whose parentheses do not pair up are dropped, and the parser refuses what is left.
    fn pass_on_openmp(&mut self, whole: Token, operands: &[Token]) {
        let mut operands = self.expand_operands(operands, whole.span);
        let depth = operands
            .iter()
            .try_fold(0_usize, |depth, it| match it.text {
                known::OPEN_PAREN => Some(depth + 1),
                known::CLOSE_PAREN => depth.checked_sub(1),
                known::OPEN_BRACE | known::CLOSE_BRACE | known::SEMICOLON => None,
                _ => Some(depth),
            });
        if depth != Some(0) {
            operands.clear();
        }
        self.abandon_recording();
        self.state.unit.has_openmp = true;
        self.pass_on(whole, known::PRAGMA_OPENMP, operands);
    }

    fn obeys_openmp(&mut self) -> bool {
        self.state.unit.options.dialect.openmp
            || self.state.macros.get(Symbol::new("_OPENMP")).is_some()
    }

    /// Passes a pragma on to the parser, as the tokens `marker ( operands )`.
    fn pass_on(&mut self, whole: Token, marker: Symbol, operands: impl IntoIterator<Item = Token>) {
        let statement_may_start = self.state.statement_may_start;
        self.emit(whole.respelled(TokenKind::Identifier, marker));
        let parenthesis = |text| whole.respelled(TokenKind::Punctuator, text);
        self.state.output.push(parenthesis(known::OPEN_PAREN));
        self.state.output.extend(operands);
        self.state.output.push(parenthesis(known::CLOSE_PAREN));
        self.state.statement_may_start = statement_may_start;
    }

    fn push_or_pop_macro(&mut self, name: Symbol, is_push: bool) {
        if !self.begin_lasting_change() {
            return;
        }
        let stack = self.state.pushed_macros.entry(name).or_default();
        if is_push {
            stack.push(self.state.macros.get(name).cloned());
        } else if let Some(definition) = stack.pop() {
            self.doubt_restored(name);
            self.state.macros.set(name, definition);
        }
    }
}

/// Whether a pragma changes layout, arithmetic or linkage.
fn changes_meaning(pragma: &str) -> bool {
    const NAMES: [&str; 5] = [
        "scalar_storage_order",
        "ms_struct",
        "options align",
        "weak",
        "redefine_extname",
    ];
    const OPTIMIZATIONS: [&str; 4] = ["wrapv", "no-strict-", "fast", "pack-struct"];
    NAMES.iter().any(|name| pragma.starts_with(name))
        || (pragma.starts_with("GCC optimize")
            && OPTIMIZATIONS.iter().any(|word| pragma.contains(word)))
}
