//! Top-level items: declarations, and the headers of function definitions.

use super::declarator::{Declarator, DeclaratorForm};
use super::specifiers::Specifiers;
use super::{Parsed, Parser};
use crate::annotation::merged;
use crate::declarations::{Binding, Declaration, ItemDeclarations};
use crate::keywords::{Keyword, Storage};
use crate::marks::Borrower;
use crate::{FunctionType, Initializer, Linkage, LocalId, Type, brackets};
use loophead_preprocess::{Symbol, known::*};

/// One top-level item, which C11 6.9 calls an external declaration.
pub(crate) struct ExternalDeclaration {
    /// How many tokens it has.
    pub length: usize,
    pub declarations: ItemDeclarations,
    /// Present if the item defines a function.
    pub definition: Option<DefinitionOffsets>,
}

/// Token indices within a function's definition.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct DefinitionOffsets {
    pub parameters_at: usize,
    /// The old-style declarations of the parameters run from here to the body.
    pub declarator_end: usize,
    pub body_at: usize,
}

impl Declaration {
    pub(super) fn new(name: Symbol, specifiers: &Specifiers, declarator: &Declarator) -> Self {
        let words = &specifiers.words;
        let is_function = declarator.ty.as_function().is_some();
        Self {
            name,
            span: declarator.span,
            ty: if is_function {
                declarator.ty.clone()
            } else {
                declarator.object_type()
            },
            linkage: if words.storage == Some(Storage::Static) {
                Linkage::Internal
            } else {
                Linkage::External
            },
            // The unknown word in `API int x;` might be a macro for `extern`.
            defines: !is_function
                && words.storage != Some(Storage::Extern)
                && !declarator.decorations.unknown_word,
            inline: words.inline,
            thread_local: words.thread_local,
            attributes: declarator.decorations.symbol.clone(),
            annotations: Default::default(),
            initializer: None,
        }
    }
}

impl Parser<'_> {
    /// Reads the item that starts the tokens, which run on to the end of the file.
    /// It leaves the scopes empty.
    pub fn external(mut self) -> ExternalDeclaration {
        let mut declared = Vec::new();
        let (definition, error) = match self.external_declaration(&mut declared) {
            Ok(definition) => (definition, None),
            Err(error) => (None, Some(error)),
        };
        let length = match (&definition, &error) {
            (Some(definition), _) => brackets::function_end(self.tokens, definition.body_at),
            (_, Some(error)) => brackets::broken_item_end(self.tokens, error.at),
            _ => self.at,
        };
        let is_kept = |(_, binding): &(Symbol, Binding)| {
            matches!(binding, Binding::Typedef(_) | Binding::Enumerator(..))
        };
        self.scopes.locals.clear();
        let declarations = ItemDeclarations {
            names: self.scopes.names.drain().filter(is_kept).collect(),
            tags: self.scopes.tags.drain().collect(),
            records: self.records,
            declared,
            findings: self.findings,
            error: error.map(|it| it.reason),
        };
        ExternalDeclaration {
            length,
            declarations,
            definition,
        }
    }

    fn external_declaration(
        &mut self,
        declared: &mut Vec<Declaration>,
    ) -> Parsed<Option<DefinitionOffsets>> {
        while self.keyword() == Some(Keyword::Extension) {
            self.at += 1;
        }
        match (self.peek(), self.keyword()) {
            (SEMICOLON | MISSING_HEADER, _) => self.at += 1,
            (text, _) if crate::pragma::is_marker(text) => self.skip_pragmas(),
            (_, Some(Keyword::StaticAssert | Keyword::Asm)) | (COMMENT_ASSERT, _) => {
                self.static_assertion()?
            }
            _ => return self.external_declarators(declared),
        }
        Ok(None)
    }

    fn external_declarators(
        &mut self,
        declared: &mut Vec<Declaration>,
    ) -> Parsed<Option<DefinitionOffsets>> {
        let specifiers = self.specifiers(true)?;
        let has_specifiers = self.at > 0;
        if self.peek() == SEMICOLON {
            let marks = self.asides_of_declarator(0);
            self.annotate_declared_record(&specifiers.ty, self.name_at(0), &marks);
        }
        while !self.eat(SEMICOLON) {
            let mut declarator = self.declarator(&specifiers, DeclaratorForm::Named)?;
            let Some(name) = declarator.name else {
                return Err(self.expected("a name"));
            };
            self.borrow_into(&mut declarator.ty, Borrower::Name(name));
            if let Some(parameters_at) = declarator.parameters_at
                && (self.peek() == OPEN_BRACE || self.is_old_style_definition(parameters_at))
            {
                let mut function = Declaration::new(name, &specifiers, &declarator);
                let definition = self.definition_header(&mut function, parameters_at)?;
                declared.push(function);
                return Ok(Some(definition));
            }
            let takes_arguments = declarator
                .ty
                .as_function()
                .is_some_and(|it| !it.parameters.is_empty());
            if !has_specifiers
                && (takes_arguments || !matches!(self.peek(), SEMICOLON | COMMA | ASSIGN))
            {
                return Err(self.error(format!("`{name}` is neither a type nor a known macro")));
            }
            if specifiers.words.storage == Some(Storage::Typedef) {
                self.annotate_declared_record(
                    &declarator.ty,
                    Some(name),
                    &declarator.decorations.marks,
                );
                self.bind(name, Binding::Typedef(declarator.typedef_type()));
            } else {
                let mut variable = Declaration::new(name, &specifiers, &declarator);
                let lent = self.lent_annotations(Borrower::Name(name));
                variable.annotations = merged(&lent, &self.variable_annotations(&declarator));
                let result = self.external_initializer(&mut variable, specifiers.words.inferred);
                declared.push(variable);
                result?;
            }
            if self.peek() != SEMICOLON && !self.eat(COMMA) {
                return Err(self.expected("`;`"));
            }
        }
        Ok(None)
    }

    fn external_initializer(&mut self, variable: &mut Declaration, inferred: bool) -> Parsed<()> {
        if let Some(Binding::Global(_, earlier)) = self.lookup(variable.name) {
            variable.ty = crate::types::more_complete(earlier, &variable.ty).clone();
        }
        // Only the rest of this item looks for the name here. Later items find it in the file's scope.
        if self.peek() == SEMICOLON {
            return Ok(());
        }
        self.bind_declared(variable);
        if !self.eat(ASSIGN) {
            return Ok(());
        }
        variable.defines = true;
        let result = self.folding(|parser| parser.initializer(&mut variable.ty, inferred));
        variable.initializer = Some(Initializer::Unknown(Vec::new()));
        if result.is_err() {
            variable.ty = variable.ty.with_unspecified_length_unknown();
        }
        variable.initializer = Some(result?);
        self.bind_declared(variable);
        Ok(())
    }

    pub(super) fn bind_declared(&mut self, declared: &Declaration) {
        let (name, ty) = (declared.name.as_str().into(), declared.ty.clone());
        let binding = if ty.as_function().is_some() {
            Binding::Function(name, ty)
        } else {
            Binding::Global(name, ty)
        };
        self.bind(declared.name, binding);
    }

    fn definition_header(
        &mut self,
        function: &mut Declaration,
        parameters_at: usize,
    ) -> Parsed<DefinitionOffsets> {
        let declarator_end = self.at;
        function.defines = true;
        if self.peek() != OPEN_BRACE
            && let Some(signature) = function.ty.as_function()
        {
            let locals =
                self.scoped(|parser| parser.definition_parameters(parameters_at, declarator_end))?;
            let parameters = locals
                .iter()
                .map(|&local| self.parameter_of(local))
                .collect();
            function.ty = Type::function(FunctionType {
                parameters,
                ..signature.clone()
            });
        }
        Ok(DefinitionOffsets {
            parameters_at,
            declarator_end,
            body_at: self.at,
        })
    }

    /// Declares a definition's parameters, and stops at its body.
    pub(super) fn definition_parameters(
        &mut self,
        parameters_at: usize,
        declarator_end: usize,
    ) -> Parsed<Vec<LocalId>> {
        self.at = parameters_at;
        let list = self.parenthesized(Self::parameters)?;
        self.at = declarator_end;
        while self.peek() != OPEN_BRACE {
            let specifiers = self.specifiers(true)?;
            loop {
                let declarator = self.declarator(&specifiers, DeclaratorForm::Named)?;
                match declarator.name.and_then(|name| self.lookup(name)) {
                    Some(&Binding::Local(local)) => self.type_parameter(local, *declarator),
                    _ => return Err(self.expected("the declaration of a parameter")),
                }
                if !self.eat(COMMA) {
                    break;
                }
            }
            self.expect(SEMICOLON)?;
        }
        Ok(list.locals)
    }

    /// Skips `_Static_assert(...);`. It also serves for other items of the form `word(...);` that
    /// the analysis ignores.
    pub(super) fn static_assertion(&mut self) -> Parsed<()> {
        self.at += 1;
        self.skip_group()?;
        self.expect(SEMICOLON)
    }
}
