//! The annotations of functions, and of pointers to them.

use super::Parser;
use super::declarator::Declarator;
use crate::declarations::Binding;
use crate::marks::Mark;
use crate::translate::attributes::{self, ResultAttributes};
use crate::translate::{Role, Subject, acsl, sal, text};
use crate::{Annotation, FunctionType, Name, Parameter, Type, keywords};
use loophead_preprocess::{AsideKind, Symbol, Token, TokenKind, known::*};
use std::sync::Arc;

/// What a parameter called `result` is called in a contract.
const RENAMED_RESULT: &str = "result_";

/// A mark, with the position of the parameter that it stands on.
pub(super) type FunctionMark = (Option<usize>, Mark);

struct Signature<'a> {
    owner: Name,
    function: &'a FunctionType,
    /// What the text calls each parameter.
    names: Vec<Name>,
    result: ResultAttributes,
    /// SAL's `_Success_`.
    success: Option<String>,
}

impl Signature<'_> {
    fn subject(&self, parameter: Option<usize>) -> Subject<'_> {
        match parameter {
            Some(index) => Subject {
                name: &self.names[index],
                ty: &self.function.parameters[index].ty,
                role: Role::Parameter,
            },
            None => Subject {
                name: "result",
                ty: &self.function.result,
                role: Role::Result,
            },
        }
    }

    fn declared_names(&self) -> Vec<&str> {
        let parameters = self.function.parameters.iter();
        parameters.filter_map(|it| it.name.as_deref()).collect()
    }
}

impl Parameter {
    /// What a contract calls the parameter at this position.
    pub fn name_in_contracts(&self, index: usize) -> Name {
        Parameter::contract_name(self.name.as_ref(), index)
    }

    /// The same, for one that is `declared` with this name or with none.
    pub fn contract_name(declared: Option<&Name>, index: usize) -> Name {
        match declared {
            Some(name) if &**name == "result" => RENAMED_RESULT.into(),
            Some(name) => name.clone(),
            None => format!("arg{}", index + 1).into(),
        }
    }
}

fn parameter_names(function: &FunctionType) -> Vec<Name> {
    let parameters = function.parameters.iter().enumerate();
    parameters
        .map(|(index, it)| it.name_in_contracts(index))
        .collect()
}

impl Parser<'_> {
    /// Moves the declarator's marks that describe a function into its type. `on_parameters` are those
    /// of that function's parameters.
    pub(super) fn annotate_declared_function(
        &mut self,
        declarator: &mut Declarator,
        on_parameters: Vec<FunctionMark>,
    ) {
        let ty = declarator.ty.clone();
        let is_function = ty.as_function().is_some();
        let is_callable = is_function || ty.pointee().and_then(Type::as_function).is_some();
        let describes_function = |mark: &mut Mark| match self.clause_word(*mark) {
            Some(word) => is_function || !matches!(word, "invariant" | "stable"),
            None => is_callable,
        };
        if ty.function_within().is_some() {
            let own = declarator
                .decorations
                .marks
                .extract_if(.., describes_function);
            let marks = own.map(|it| (None, it)).chain(on_parameters).collect();
            declarator.ty = self.annotate_function(ty, declarator, marks);
        }
    }

    /// Adds what the marks state to the function within `ty`.
    pub(super) fn annotate_function(
        &mut self,
        ty: Type,
        declarator: &Declarator,
        marks: Vec<FunctionMark>,
    ) -> Type {
        let Some(function) = ty.function_within().filter(|_| !marks.is_empty()) else {
            return ty;
        };
        let mut signature = Signature {
            owner: declarator.name.map_or("callback", Symbol::as_str).into(),
            function,
            names: parameter_names(function),
            result: declarator.decorations.result,
            success: None,
        };
        signature.success = marks.iter().find_map(|&(_, mark)| {
            sal::success(self.tokens_of(mark))?;
            sal::success(&self.in_signature(mark, &signature)).map(text::spell)
        });
        let stated = marks
            .into_iter()
            .filter_map(|it| self.function_annotation(it, &signature));
        ty.with_annotations(&Vec::from_iter(stated))
    }

    fn function_annotation(
        &mut self,
        (parameter, mark): FunctionMark,
        signature: &Signature,
    ) -> Option<Arc<Annotation>> {
        let (subject, owner) = (signature.subject(parameter), &signature.owner);
        let tokens = self.in_signature(mark, signature);
        let (mut quote, mut is_customary) = (self.quote(mark), false);
        let word = tokens.first()?.text.as_str();
        let text = match self.aside(mark).map(|it| it.kind) {
            Some(AsideKind::Comment)
                if parameter.is_some() && word == "input" && tokens.len() == 1 =>
            {
                Ok(format!("input {}", subject.name))
            }
            Some(AsideKind::Comment) => Ok(text::spell(&tokens)),
            Some(AsideKind::Acsl) => acsl::translate(&tokens).map_err(Some),
            None if matches!(mark, Mark::Brackets(..)) => {
                is_customary = !tokens.iter().any(|it| it.text.as_str() == "static");
                let text = self.array_parameter(&tokens, subject, signature, is_customary)?;
                quote = format!("{}{}", subject.name, text::spell(&tokens));
                Ok(text)
            }
            None if attributes::numbers_parameters(word.trim_matches('_')) => {
                let all = (0..signature.names.len()).map(|it| signature.subject(Some(it)));
                let result = (&signature.function.result, signature.result);
                attributes::of_function(&tokens, &Vec::from_iter(all), result).ok_or(None)
            }
            _ => self.of_subject(&tokens, subject).ok_or(None).map(|text| {
                match (text.strip_prefix("ensures "), &signature.success) {
                    (Some(promise), Some(success)) => format!("ensures !({success}) || {promise}"),
                    _ => text,
                }
            }),
        };
        let text = text
            .map_err(|word| self.refuse_mark(mark, word, owner))
            .ok()?;
        let annotation = Annotation {
            parameters: signature.names.iter().cloned().map(Some).collect(),
            is_customary,
            ..Annotation::new(owner, text, &quote)
        };
        Some(self.state(mark, annotation))
    }

    /// The mark's tokens, with the contract language's words for the result and the parameters.
    fn in_signature(&mut self, mark: Mark, signature: &Signature) -> Vec<Token> {
        let names = signature.declared_names();
        let mut tokens = self.folded(mark, &names);
        let has_result = self.clause_word(mark).is_some() && !signature.function.result.is_void();
        let (mut previous, mut is_on_return) = (SEMICOLON, false);
        for token in &mut tokens {
            let is_member = matches!(std::mem::replace(&mut previous, token.text), DOT | ARROW);
            match token.text.as_str() {
                "ensures" | "allocates" => is_on_return = true,
                "requires" | "writes" | "reads" | "frees" => is_on_return = false,
                "return" => token.text = Symbol::new("result"),
                "result"
                    if names.contains(&"result") && !is_member && !(has_result && is_on_return) =>
                {
                    token.text = Symbol::new(RENAMED_RESULT);
                }
                _ => {}
            }
        }
        tokens
    }

    /// Translates `[h][w]`. Brackets without `static` count only if they hold plain arithmetic.
    fn array_parameter(
        &self,
        tokens: &[Token],
        subject: Subject,
        signature: &Signature,
        is_customary: bool,
    ) -> Option<String> {
        let opens = Vec::from_iter(text::outermost(tokens).map(|it| it.0).chain([tokens.len()]));
        let lengths = Vec::from_iter(opens.windows(2).map(|ends| {
            let inside = &tokens[ends[0] + 1..ends[1] - 1];
            let is_modifier =
                |it: &&Token| keywords::word(it.text).is_some_and(|it| it.keyword.is_modifier());
            &inside[inside.iter().take_while(is_modifier).count()..]
        }));
        let is_plain = |token: &Token| match token.kind {
            TokenKind::Identifier => {
                signature
                    .names
                    .iter()
                    .any(|it| **it == *token.text.as_str())
                    || matches!(self.lookup(token.text), Some(Binding::Global(..)))
            }
            kind => {
                kind == TokenKind::Number
                    || "+ - * / << >> ( )"
                        .split(' ')
                        .any(|it| it == token.text.as_str())
            }
        };
        let is_blank = |it: &&[Token]| {
            matches!(
                it,
                [] | [Token {
                    text: STAR | ZERO,
                    ..
                }]
            )
        };
        let is_meant = !is_customary
            || (subject.name != "argv" && lengths.iter().copied().flatten().all(is_plain));
        (is_meant && !lengths.iter().any(is_blank))
            .then(|| attributes::array_parameter(&lengths, subject))?
    }

    /// Translates an attribute or a macro that describes one pointer or number.
    pub(super) fn of_subject(&self, tokens: &[Token], subject: Subject) -> Option<String> {
        attributes::extent(tokens, subject, self.types.target.big_endian)
            .or_else(|| sal::translate(tokens, subject))
    }
}
