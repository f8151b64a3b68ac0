//! Macros that the preprocessor computes: `__LINE__`, `_Pragma`, `__has_include` and their kin.

use std::sync::Arc;

use super::Engine;
use super::arguments::CallOrToken;
use super::expand::ExpansionLimit;
use super::substitute::push_escaped;
use crate::built_in::features;
use crate::lexer::Lexer;
use crate::macros::{Macro, Signature, Special};
use crate::{FileId, Flags, NoteKind, Source, Symbol, Token, TokenKind};

const SPECIAL_MACROS: &[(&str, Special)] = &[
    ("__LINE__", Special::Line),
    ("__FILE__", Special::File),
    ("__FILE_NAME__", Special::FileName),
    ("__BASE_FILE__", Special::BaseFile),
    ("__COUNTER__", Special::Counter),
    ("__INCLUDE_LEVEL__", Special::IncludeLevel),
    ("_Pragma", Special::Pragma),
    ("__has_include", Special::HasInclude),
    ("__has_include_next", Special::HasIncludeNext),
    ("__has_attribute", Special::HasAttribute),
    ("__has_cpp_attribute", Special::HasAttribute),
    ("__has_c_attribute", Special::HasStandardAttribute),
    ("__has_builtin", Special::HasBuiltin),
];

/// Programs test `#ifdef __has_feature`, so these are defined only for Clang, and GCC from 14 on.
const FEATURE_MACROS: &[(&str, Special)] = &[
    ("__has_feature", Special::HasFeature),
    ("__has_extension", Special::HasFeature),
];

const CLANG_SPECIAL_MACROS: &[(&str, Special)] = &[
    ("__has_warning", Special::HasNothing),
    ("__has_declspec_attribute", Special::HasNothing),
    ("__building_module", Special::HasNothing),
    ("__is_target_arch", Special::HasNothing),
    ("__is_target_vendor", Special::HasNothing),
    ("__is_target_os", Special::HasNothing),
    ("__is_target_environment", Special::HasNothing),
    ("__is_identifier", Special::IsIdentifier),
];

/// Counts a file's lines on demand, starting from the last place asked about.
#[derive(Default)]
pub(super) struct LineCounter {
    offset: usize,
    breaks_before: i64,
    /// What `#line` adds to the true number.
    correction: i64,
    /// The string literal that `#line` gave.
    pub presumed_name: Option<Symbol>,
}

impl LineCounter {
    pub fn number_at(&mut self, text: &str, offset: u32) -> i64 {
        let offset = text.len().min(offset as usize);
        let between = &text.as_bytes()[self.offset.min(offset)..self.offset.max(offset)];
        let breaks = memchr::memchr_iter(b'\n', between).count() as i64;
        self.breaks_before += if offset < self.offset {
            -breaks
        } else {
            breaks
        };
        self.offset = offset;
        self.breaks_before + 1 + self.correction
    }

    pub fn is_renumbered(&self) -> bool {
        self.correction != 0 || self.presumed_name.is_some()
    }

    /// Gives `number` to the line after the one at `offset`.
    pub fn renumber(&mut self, text: &str, offset: u32, number: u32) {
        self.correction += i64::from(number) - self.number_at(text, offset) - 1;
    }
}

impl Engine<'_> {
    pub(super) fn define_special_macros(&mut self) {
        let compiler = self.state.unit.options.compiler.as_ref();
        let is_clang = compiler.is_some_and(|compiler| compiler.is_clang());
        let has_features = is_clang || compiler.and_then(|it| it.number("__GNUC__")) >= Some(14);
        let features = if has_features { FEATURE_MACROS } else { &[] };
        let extra = if is_clang { CLANG_SPECIAL_MACROS } else { &[] };
        for &(name, special) in SPECIAL_MACROS.iter().chain(features).chain(extra) {
            self.state
                .macros
                .set(Symbol::new(name), Some(Arc::new(Macro::Special(special))));
        }
    }

    pub(super) fn expand_special(
        &mut self,
        mut name: Token,
        special: Special,
    ) -> Result<Option<Token>, ExpansionLimit> {
        if matches!(special, Special::Line | Special::File | Special::FileName) {
            // Checkpoints do not record what `#line` said.
            self.state.needs_full_runs |=
                self.is_replay && self.state.unit.history.has_line_directives;
        }
        if matches!(special, Special::BaseFile | Special::IncludeLevel) {
            self.abandon_recording();
        }
        let number = match special {
            Special::File | Special::FileName | Special::BaseFile => {
                name.flags = name.flags | Flags::MACRO_BODY;
                return Ok(Some(
                    name.respelled(TokenKind::String, self.file_literal(special)),
                ));
            }
            Special::Line => {
                name.flags = name.flags | Flags::FROM_LINE;
                self.state.used_line |= self.frame.file == FileId::MAIN;
                let text = self.state.unit.file(self.frame.file).source.text();
                self.frame.lines.number_at(text, name.span.start).max(0)
            }
            Special::Counter => {
                self.state.counter += u32::from(self.begin_lasting_change());
                (i64::from(self.state.counter) - 1).max(0)
            }
            Special::IncludeLevel => self.includers.len() as i64,
            // In a macro's argument, `_Pragma` is left alone. It is obeyed when the macro's
            // replacement is rescanned.
            Special::Pragma if self.expansion.is_isolated() => return Ok(Some(name)),
            _ => return self.expand_operator(name, special),
        };
        Ok(Some(number_token(name, number)))
    }

    fn file_literal(&self, special: Special) -> Symbol {
        let path = match (special, self.frame.lines.presumed_name) {
            (Special::File, Some(literal)) => return literal,
            (Special::BaseFile, _) => self.state.unit.file(FileId::MAIN).path.as_os_str(),
            (Special::FileName, _) => self.current_path().file_name().unwrap_or_default(),
            _ => self.current_path().as_os_str(),
        };
        let mut literal = String::from('"');
        push_escaped(&mut literal, &path.to_string_lossy());
        Symbol::new(&(literal + "\""))
    }

    /// Expands a special macro that takes an operand.
    fn expand_operator(
        &mut self,
        mut name: Token,
        special: Special,
    ) -> Result<Option<Token>, ExpansionLimit> {
        let call = match self.collect_call(
            name,
            Signature {
                parameters: 1,
                is_variadic: true,
            },
        )? {
            CallOrToken::Call(call) => call,
            CallOrToken::Token(token) => return Ok(Some(token)),
        };
        name.span = call.span;
        let operand = call.written(0);
        let word = operand.last().map_or("", |token| token.text.as_str());
        let answer = match special {
            Special::Pragma => {
                let operand = self.expand_isolated(operand)?;
                self.pragma_operator(name, &operand);
                return Ok(None);
            }
            Special::HasInclude => self.has_include(operand, name.span, false)?.into(),
            Special::HasIncludeNext => self.has_include(operand, name.span, true)?.into(),
            Special::HasAttribute => features::has_attribute(word).into(),
            Special::HasStandardAttribute if operand.len() > 1 => {
                features::has_attribute(word).into()
            }
            Special::HasStandardAttribute => features::standard_attribute_version(word),
            Special::HasBuiltin => features::has_builtin(word).into(),
            Special::HasFeature => {
                features::has_feature(word, self.state.unit.options.dialect.sanitizers).into()
            }
            Special::IsIdentifier => (!word.starts_with('_')).into(),
            _ => 0,
        };
        Ok(Some(number_token(name, answer)))
    }

    fn pragma_operator(&mut self, name: Token, operand: &[Token]) {
        let [
            literal @ Token {
                kind: TokenKind::String,
                ..
            },
        ] = operand
        else {
            return self.note(
                NoteKind::Malformed,
                name.span,
                "`_Pragma` needs one string literal",
            );
        };
        let text = unquoted(literal)
            .replace("\\\"", "\"")
            .replace("\\\\", "\\");
        let place = |token: Token| Token {
            flags: token.flags.without(Flags::LINE_START | Flags::COLUMN_ZERO) | Flags::MACRO_BODY,
            span: name.span,
            ..token
        };
        let tokens: Vec<Token> = Lexer::whole(Source::new(text)).map(place).collect();
        self.pragma(name, &tokens);
    }
}

fn number_token(mut name: Token, number: i64) -> Token {
    name.flags = name.flags | Flags::MACRO_BODY;
    name.respelled(TokenKind::Number, Symbol::new(&number.to_string()))
}

/// What stands between a string or character literal's quotes.
pub(super) fn unquoted(literal: &Token) -> &'static str {
    let text = literal.text.as_str();
    let start = text.find(['"', '\'']).map_or(0, |quote| quote + 1);
    text.get(start..text.len().saturating_sub(1))
        .unwrap_or_default()
}
