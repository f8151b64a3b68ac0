//! Macro definitions.

use rustc_hash::FxHashMap;

use crate::{Flags, Span, Symbol, Token, TokenKind, known};

#[derive(PartialEq, Eq)]
pub(crate) enum Macro {
    Object(Vec<ReplacementPart>),
    Function(Signature, Vec<ReplacementPart>),
    Special(Special),
    /// The name counts as defined, but its uses are not expanded. The analysis then sees a call
    /// such as `assert(x)`.
    PlainCall,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Signature {
    /// The count includes the `...`.
    pub parameters: usize,
    pub is_variadic: bool,
}

/// Macros whose value the preprocessor computes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Special {
    Line,
    File,
    FileName,
    BaseFile,
    Counter,
    IncludeLevel,
    Pragma,
    HasInclude,
    HasIncludeNext,
    HasAttribute,
    HasStandardAttribute,
    HasBuiltin,
    HasFeature,
    /// A query that always gives 0, such as `__has_warning`.
    HasNothing,
    IsIdentifier,
}

/// One element of a replacement list.
#[derive(PartialEq, Eq)]
pub(crate) struct ReplacementPart {
    pub kind: PartKind,
    /// This is `SPACE_BEFORE` if white space precedes the part, and otherwise empty.
    pub space: Flags,
    /// The `##` operator follows this part.
    pub pastes_next: bool,
}

#[derive(PartialEq, Eq)]
pub(crate) enum PartKind {
    /// Its span is empty, so that equal definitions compare equal wherever they stand.
    Token(Token),
    Parameter(usize),
    /// `#` and its operand.
    Stringized(Box<PartKind>),
    /// `__VA_OPT__`.
    Optional(Vec<ReplacementPart>),
}

impl PartKind {
    fn add_words(&self, words: &mut Vec<Symbol>) {
        match self {
            PartKind::Token(token) => words.push(token.text),
            PartKind::Optional(parts) => parts.iter().for_each(|it| it.kind.add_words(words)),
            PartKind::Parameter(_) | PartKind::Stringized(_) => {}
        }
    }
}

impl Macro {
    /// Adds the spellings of the tokens in its body.
    pub fn add_words(&self, words: &mut Vec<Symbol>) {
        if let Macro::Object(parts) | Macro::Function(_, parts) = self {
            parts.iter().for_each(|it| it.kind.add_words(words));
        }
    }

    /// Reads what follows the name in a `#define`.
    pub fn parse(tokens: &[Token]) -> Result<Macro, &'static str> {
        let has_parameters = tokens.first().is_some_and(|first| {
            first.text == known::OPEN_PAREN && !first.has(Flags::SPACE_BEFORE)
        });
        if !has_parameters {
            return Ok(Macro::Object(ParameterScope::default().parts(tokens)?));
        }
        let close = closing_parenthesis(tokens).ok_or("its parameter list is not closed")?;
        let (parameters, is_variadic) = parse_parameters(&tokens[1..close])?;
        let scope = ParameterScope {
            parameters: Some(&parameters),
            allows_optional: is_variadic,
        };
        let signature = Signature {
            parameters: parameters.len(),
            is_variadic,
        };
        Ok(Macro::Function(
            signature,
            scope.parts(&tokens[close + 1..])?,
        ))
    }

    /// Roughly how much memory the definition takes.
    pub fn bytes(&self) -> usize {
        size_of::<Macro>()
            + match self {
                Macro::Object(parts) | Macro::Function(_, parts) => {
                    parts.capacity() * size_of::<ReplacementPart>()
                }
                Macro::Special(_) | Macro::PlainCall => 0,
            }
    }
}

/// The index of the `)` that matches the `(` with which `tokens` start.
pub(crate) fn closing_parenthesis(tokens: &[Token]) -> Option<usize> {
    if tokens.first()?.text != known::OPEN_PAREN {
        return None;
    }
    let mut depth = 0;
    tokens.iter().position(|token| {
        depth += parenthesis_step(token);
        depth == 0
    })
}

pub(crate) fn parenthesis_step(token: &Token) -> isize {
    isize::from(token.text == known::OPEN_PAREN) - isize::from(token.text == known::CLOSE_PAREN)
}

type Parameters = FxHashMap<Symbol, usize>;

fn parse_parameters(tokens: &[Token]) -> Result<(Parameters, bool), &'static str> {
    let mut parameters = Parameters::default();
    let mut is_variadic = false;
    if tokens.is_empty() {
        return Ok((parameters, is_variadic));
    }
    for parameter in tokens.split(|token| token.text == known::COMMA) {
        let name = match parameter {
            _ if is_variadic => return Err("a parameter follows `...`"),
            [
                Token {
                    text: known::ELLIPSIS,
                    ..
                },
            ] => known::VA_ARGS,
            [name]
            | [
                name,
                Token {
                    text: known::ELLIPSIS,
                    ..
                },
            ] if name.kind == TokenKind::Identifier => name.text,
            _ => return Err("its parameters are not a list of names"),
        };
        is_variadic = parameter
            .last()
            .is_some_and(|last| last.text == known::ELLIPSIS);
        if parameters.insert(name, parameters.len()).is_some() {
            return Err("two of its parameters have the same name");
        }
    }
    Ok((parameters, is_variadic))
}

/// The parameters that a replacement list may use, and whether it may use `__VA_OPT__`.
#[derive(Clone, Copy, Default)]
struct ParameterScope<'a> {
    parameters: Option<&'a Parameters>,
    allows_optional: bool,
}

impl ParameterScope<'_> {
    fn parts(self, mut tokens: &[Token]) -> Result<Vec<ReplacementPart>, &'static str> {
        let mut parts: Vec<ReplacementPart> = Vec::with_capacity(tokens.len());
        while let [first, rest @ ..] = tokens {
            if first.text == known::HASH_HASH {
                let left = parts.last_mut().filter(|_| !rest.is_empty());
                left.ok_or("`##` needs an operand on each side")?
                    .pastes_next = true;
                tokens = rest;
                continue;
            }
            let kind = if first.text == known::HASH && self.parameters.is_some() {
                tokens = rest;
                match self.operand(&mut tokens)? {
                    PartKind::Token(_) => return Err(STRAY_HASH),
                    operand => PartKind::Stringized(Box::new(operand)),
                }
            } else {
                self.operand(&mut tokens)?
            };
            let space = if parts.is_empty() {
                Flags::NONE
            } else {
                first.flags.only(Flags::SPACE_BEFORE)
            };
            parts.push(ReplacementPart {
                kind,
                space,
                pastes_next: false,
            });
        }
        Ok(parts)
    }

    fn operand(self, tokens: &mut &[Token]) -> Result<PartKind, &'static str> {
        let first = *tokens.split_off_first().ok_or(STRAY_HASH)?;
        if first.text == known::VA_OPT && self.allows_optional {
            let close = closing_parenthesis(tokens).ok_or("`__VA_OPT__` needs parentheses")?;
            let inner = ParameterScope {
                allows_optional: false,
                ..self
            }
            .parts(&tokens[1..close])?;
            *tokens = &tokens[close + 1..];
            return Ok(PartKind::Optional(inner));
        }
        let index = self
            .parameters
            .and_then(|parameters| parameters.get(&first.text));
        let token = Token {
            span: Span::default(),
            ..first
        };
        Ok(index.map_or(PartKind::Token(token), |&index| PartKind::Parameter(index)))
    }
}

const STRAY_HASH: &str = "`#` must be followed by a parameter";
