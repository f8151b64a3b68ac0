//! Declarations inside a function.

use super::declarator::{Declarator, DeclaratorForm};
use super::specifiers::Specifiers;
use super::{Parsed, Parser};
use crate::declarations::{Binding, Declaration};
use crate::keywords::Storage;
use crate::types::more_complete;
use crate::{
    ArrayLength, Attributes, Expr, ExprKind, Initializer, Linkage, LocalId, Name, Statement,
    StatementKind, Type,
};
use loophead_preprocess::{Symbol, known::*};

impl Parser<'_> {
    pub(super) fn declaration(&mut self, out: &mut Vec<Statement>) -> Parsed<()> {
        let mark = self.pending_lengths.len();
        let specifiers = self.specifiers(true)?;
        self.declare_lengths(mark, out);
        while !self.eat(SEMICOLON) {
            let declarator = self.declarator(&specifiers, DeclaratorForm::Named)?;
            self.declare_lengths(mark, out);
            let Some(name) = declarator.name else {
                return Err(self.expected("a name"));
            };
            match specifiers.words.storage {
                Some(Storage::Typedef) => {
                    self.bind(name, Binding::Typedef(declarator.typedef_type()))
                }
                _ if declarator.ty.as_function().is_some() => {
                    self.local_function(name, &specifiers, &declarator)
                }
                Some(Storage::Extern) => {
                    self.local_extern(Declaration::new(name, &specifiers, &declarator))
                }
                Some(Storage::Static) => {
                    let mut variable = Declaration::new(name, &specifiers, &declarator);
                    variable.annotations = self.variable_annotations(&declarator);
                    self.static_local(variable, out)
                }
                _ => out.push(self.automatic(name, &declarator, specifiers.words.inferred)),
            }
            if self.peek() != SEMICOLON && !self.eat(COMMA) {
                return Err(self.expected("`;`"));
            }
        }
        Ok(())
    }

    pub(super) fn array_length(&mut self) -> Parsed<ArrayLength> {
        let length = self.folding(Self::assignment_value)?;
        if let Some(value) = length.as_integer() {
            return Ok(u64::try_from(value).map_or(ArrayLength::Unknown, ArrayLength::Fixed));
        }
        let is_name = matches!(&length.kind, ExprKind::Load(name) if matches!(name.kind, ExprKind::Undeclared(_)));
        if is_name {
            return Ok(ArrayLength::Unknown);
        }
        // A length of unknown type is still evaluated, since it may access memory or have side
        // effects.
        let is_known = length.ty.is_integer();
        let local = self.computed_with_type(length).filter(|_| is_known);
        Ok(local.map_or(ArrayLength::Unknown, ArrayLength::Variable))
    }

    /// Arranges for `length` to be evaluated into a hidden local where the current type is
    /// declared. Returns `None` at file scope and in a prototype, where no code runs.
    pub(super) fn computed_with_type(&mut self, length: Expr) -> Option<LocalId> {
        if self.function.is_none() || self.in_prototype {
            return None;
        }
        let size_type = self.types.size();
        let local = self.add_local(None, size_type.clone(), length.span);
        let length = self.convert(length, size_type);
        self.pending_lengths.push((local, length));
        Some(local)
    }

    /// Adds statements that evaluate the array lengths in `pending_lengths` from `mark` on.
    pub(super) fn declare_lengths(&mut self, mark: usize, out: &mut Vec<Statement>) {
        out.extend(
            self.pending_lengths
                .drain(mark..)
                .map(|(local, length)| Statement {
                    span: length.span,
                    kind: StatementKind::Declare(local, Some(Initializer::Value(length))),
                }),
        );
    }

    fn local_function(&mut self, name: Symbol, specifiers: &Specifiers, declarator: &Declarator) {
        let mut function = Declaration::new(name, specifiers, declarator);
        if let Some(Binding::Function(_, earlier)) = self.lookup(name) {
            function.ty = crate::types::merged_signature(earlier, &function.ty);
        }
        let known = self.context.file.function(name.as_str());
        self.refuse_new_attributes(&function, known.map(|it| &it.attributes));
        self.bind_declared(&function);
    }

    /// Refuses the function if a declaration inside it adds an attribute that the file's scope
    /// lacks. The analysis reads these attributes only at file scope, and ignoring one would be
    /// unsound.
    fn refuse_new_attributes(&mut self, declared: &Declaration, known: Option<&Attributes>) {
        let (own, known) = (&declared.attributes, known.cloned().unwrap_or_default());
        let what = if own.weak && !known.weak {
            "`weak`"
        } else if own.returns_twice && !known.returns_twice {
            "`returns_twice`"
        } else if own.assembler_name.is_some() && own.assembler_name != known.assembler_name {
            "with an `asm` name"
        } else {
            return;
        };
        let name = declared.name;
        self.refuse_function(format!(
            "`{name}` is declared {what} only inside it; declare it so at file scope"
        ));
    }

    fn local_extern(&mut self, mut variable: Declaration) {
        let known = self.context.file.global(variable.name.as_str());
        if let Some(global) = known {
            variable.ty = more_complete(&global.ty, &variable.ty).clone();
        }
        self.refuse_new_attributes(&variable, known.map(|it| &it.attributes));
        self.bind_declared(&variable);
        if known.is_none() {
            self.add_global(variable.name.as_str().into(), variable);
        }
    }

    fn add_global(&mut self, name: Name, variable: Declaration) {
        let item = self.context.item;
        if let Some(function) = &mut self.function {
            function.globals.push(variable.into_global(name, item));
        }
    }

    fn static_local(&mut self, mut variable: Declaration, out: &mut Vec<Statement>) {
        let Some(function) = &mut self.function else {
            return;
        };
        let name = function.static_name(variable.name);
        self.bind(
            variable.name,
            Binding::Global(name.clone(), variable.ty.clone()),
        );
        if self.eat(ASSIGN) {
            let start = self.at;
            match self.folding(|parser| parser.initializer(&mut variable.ty, false)) {
                Ok(initializer) => variable.initializer = Some(initializer),
                Err(error) => {
                    variable.ty = variable.ty.with_unspecified_length_unknown();
                    variable.initializer = Some(Initializer::Unknown(Vec::new()));
                    self.skip_broken_operand(start, &error);
                    out.push(self.broken_statement(start..self.at, error.reason));
                }
            }
            self.bind(
                variable.name,
                Binding::Global(name.clone(), variable.ty.clone()),
            );
        }
        self.add_global(
            name,
            Declaration {
                linkage: Linkage::Internal,
                defines: true,
                ..variable
            },
        );
    }

    fn automatic(&mut self, name: Symbol, declarator: &Declarator, inferred: bool) -> Statement {
        let mut ty = declarator.automatic_type();
        // The scope of a name declared with `__auto_type` starts after its initialiser.
        let early = (!inferred).then(|| self.add_local(Some(name), ty.clone(), declarator.span));
        let initializer = self
            .eat(ASSIGN)
            .then(|| self.initializer_or_broken(&mut ty, inferred));
        let id = early.unwrap_or_else(|| self.add_local(Some(name), ty.clone(), declarator.span));
        let local = self.local_mut(id);
        local.ty = ty;
        local.cleanup = declarator.decorations.cleanup.clone();
        Statement {
            kind: StatementKind::Declare(id, initializer),
            span: self.span_from(declarator.span.start as usize),
        }
    }

    fn initializer_or_broken(&mut self, ty: &mut Type, inferred: bool) -> Initializer {
        let start = self.at;
        let checkpoint = self.checkpoint();
        self.initializer(ty, inferred).unwrap_or_else(|error| {
            self.roll_back(checkpoint);
            self.skip_broken_operand(start, &error);
            *ty = ty.with_unspecified_length_unknown();
            Initializer::Unknown(vec![self.broken_expression(start..self.at, error.reason)])
        })
    }
}
