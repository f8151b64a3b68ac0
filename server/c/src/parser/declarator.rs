//! Declarators and type names.

use super::attributes::Decorations;
use super::parameters::ParameterList;
use super::specifiers::Specifiers;
use super::{Parsed, Parser};
use crate::keywords::{Keyword, Storage};
use crate::limits::Reason;
use crate::{ArrayLength, FunctionType, Qualifiers, Span, Type, limits};
use loophead_preprocess::{Symbol, TokenKind, known::*};
use smallvec::SmallVec;
use std::ops::Range;

/// Whether a declarator must have a name, may have one (in a parameter), or has none (in a type
/// name).
#[derive(Clone, Copy, PartialEq)]
pub(super) enum DeclaratorForm {
    Named,
    MaybeNamed,
    Abstract,
}

pub(super) struct Declarator {
    pub name: Option<Symbol>,
    pub span: Span,
    pub ty: Type,
    /// These include the decorations among the specifiers.
    pub decorations: Decorations,
    /// Where the parameter list opens, if the name is declared as a function.
    pub parameters_at: Option<usize>,
    /// Whether the brackets next to the name hold `static`, and their qualifiers, as in
    /// `int a[static const 4]`.
    pub brackets: (bool, Qualifiers),
    /// Where those brackets open.
    pub brackets_at: Option<usize>,
    /// The tokens after the first `*` up to the last. A mark among them describes a pointer that is
    /// only pointed to, as in `int *__counted_by(n) *p`.
    between_stars: Range<usize>,
    /// An `aligned` attribute stands inside the declarator, as in
    /// `int *__attribute__((aligned(8))) *p`. GCC applies it to the type built so far and Clang to
    /// the name, so the type is taken as unknown.
    aligned_inside: bool,
}

/// One `*`, `[...]` or `(...)` of a declarator.
enum Derivation {
    Pointer(Qualifiers),
    Array {
        length: ArrayLength,
        is_static: bool,
        qualifiers: Qualifiers,
        open: usize,
    },
    Function {
        list: ParameterList,
        open: usize,
    },
}

fn volatile_if(ty: Type, is_volatile: bool) -> Type {
    ty.qualified(Qualifiers {
        is_volatile,
        ..Qualifiers::default()
    })
}

impl Declarator {
    /// The type of a variable or member. An unknown word beside it might mean `volatile`.
    pub fn object_type(&self) -> Type {
        volatile_if(self.ty.clone(), self.decorations.unknown_word)
    }

    /// Returns the type of a local. One such as `register int r asm("eax")` is taken as volatile,
    /// because assembly can change it without naming it.
    pub fn automatic_type(&self) -> Type {
        volatile_if(
            self.object_type(),
            self.decorations.symbol.assembler_name.is_some(),
        )
    }

    pub fn typedef_type(&self) -> Type {
        let ty = if self.ty.as_function().is_some() {
            self.ty.clone()
        } else {
            self.object_type()
        };
        match self.decorations.aligned {
            0 => ty,
            alignment => ty.aligned(alignment),
        }
    }
}

impl Parser<'_> {
    pub(super) fn type_name(&mut self) -> Parsed<Type> {
        let start = self.at;
        let specifiers = self.specifiers(false)?;
        if self.at == start {
            return Err(self.expected("a type"));
        }
        Ok(self
            .declarator(&specifiers, DeclaratorForm::Abstract)?
            .typedef_type())
    }

    /// Returns the type that all the tokens name, if it is a known one.
    pub fn whole_type_name(mut self) -> Option<Type> {
        let ty = self.type_name().ok()?;
        (self.at_end() && !ty.involves_unknown()).then_some(ty)
    }

    pub(super) fn declarator(
        &mut self,
        specifiers: &Specifiers,
        form: DeclaratorForm,
    ) -> Parsed<Box<Declarator>> {
        let mut declarator = Box::new(Declarator {
            name: None,
            span: self.span_from(self.at),
            ty: specifiers.ty.clone(),
            decorations: specifiers.words.decorations.clone(),
            parameters_at: None,
            brackets: Default::default(),
            brackets_at: None,
            between_stars: 0..0,
            aligned_inside: false,
        });
        let start = self.at;
        let mut derivations = Vec::new();
        self.derivations(&mut declarator, form, &mut derivations)?;
        match derivations.first() {
            Some(&Derivation::Function { open, .. }) => declarator.parameters_at = Some(open),
            Some(&Derivation::Array {
                is_static,
                qualifiers,
                open,
                ..
            }) => {
                (declarator.brackets, declarator.brackets_at) =
                    ((is_static, qualifiers), Some(open))
            }
            _ => {}
        }
        let precedes_parameters = declarator
            .parameters_at
            .is_some_and(|open| self.is_old_style_definition(open));
        if form != DeclaratorForm::Abstract && !precedes_parameters {
            self.declarator_tail(&mut declarator.decorations)?;
        }
        let is_pointed_to = derivations
            .iter()
            .any(|it| matches!(it, Derivation::Pointer(_)));
        let base = self.decorated(&specifiers.ty, &declarator.decorations);
        let mut ty = volatile_if(
            base,
            is_pointed_to && specifiers.words.decorations.unknown_word,
        );
        // `noreturn` belongs to the function type nearest the name.
        let nearest_function = derivations
            .iter()
            .position(|it| matches!(it, Derivation::Function { .. }));
        let noreturn = declarator.decorations.symbol.noreturn;
        let mut on_parameters = Vec::new();
        for (index, mut derivation) in derivations.into_iter().enumerate().rev() {
            if let Derivation::Function { list, .. } = &mut derivation {
                let further =
                    std::mem::replace(&mut on_parameters, std::mem::take(&mut list.marks));
                ty = self.annotate_function(ty, &declarator, further);
            }
            ty = self.derive(ty, derivation, noreturn && nearest_function == Some(index))?;
        }
        // GCC gives a `mode` to the pointer, not to what it points at.
        let has_pointer_mode = is_pointed_to && declarator.decorations.mode.is_some();
        let is_in_doubt =
            (declarator.aligned_inside || has_pointer_mode) && ty.as_function().is_none();
        declarator.ty = if is_in_doubt {
            self.types.unknown.clone()
        } else {
            ty
        };
        if form != DeclaratorForm::Abstract {
            let mut own = self.asides_of_declarator(start);
            own.retain(|it| on_parameters.iter().all(|other| other.1 != *it));
            let Declarator {
                decorations,
                between_stars,
                ..
            } = &mut *declarator;
            decorations.marks.extend(own);
            decorations
                .marks
                .retain(|it| !between_stars.contains(&self.anchor(*it)));
            self.annotate_declared_function(&mut declarator, on_parameters);
        }
        Ok(declarator)
    }

    /// Whether the parameter declarations of an old-style definition start at the cursor, as after
    /// `f(a, b)` in `int f(a, b) int a, b; {`. `open` is the index of the `(`.
    pub(super) fn is_old_style_definition(&self, open: usize) -> bool {
        self.kind_at(self.at) == Some(TokenKind::Identifier)
            && self.is_old_style_header(open, self.at)
    }

    /// Appends the derivations in order, from the name outwards.
    fn derivations(
        &mut self,
        declarator: &mut Declarator,
        form: DeclaratorForm,
        list: &mut Vec<Derivation>,
    ) -> Parsed<()> {
        let outer_alignment = std::mem::take(&mut declarator.decorations.aligned);
        let pointers = self.pointers(declarator)?;
        let is_aligned = declarator.decorations.aligned != 0;
        declarator.decorations.aligned = declarator.decorations.aligned.max(outer_alignment);
        if self.peek() == OPEN_PAREN && self.opens_nested_declarator(form) {
            self.parenthesized(|parser| parser.derivations(declarator, form, list))?;
        } else if form == DeclaratorForm::Named
            || (form == DeclaratorForm::MaybeNamed && self.name_at(self.at).is_some())
        {
            declarator.name = Some(self.expect_name()?);
            declarator.span = self.span_from(self.at - 1);
        }
        loop {
            let open = self.at;
            match self.peek() {
                OPEN_BRACKET if self.starts_attribute(open) => {
                    self.attributes(&mut declarator.decorations)?
                }
                OPEN_BRACKET => list.push(self.nested(Self::array_suffix)?),
                OPEN_PAREN => list.push(Derivation::Function {
                    list: self.prototype()?,
                    open,
                }),
                _ => break,
            }
        }
        declarator.aligned_inside |= is_aligned && !list.is_empty();
        list.extend(pointers.into_iter().rev().map(Derivation::Pointer));
        Ok(())
    }

    fn pointers(&mut self, declarator: &mut Declarator) -> Parsed<SmallVec<[Qualifiers; 3]>> {
        let decorations = &mut declarator.decorations;
        let noreturn = decorations.symbol.noreturn;
        let (mut pointers, mut first_star) = (SmallVec::new(), None);
        loop {
            self.attributes(decorations)?;
            if self.eat(STAR) {
                declarator.aligned_inside |= decorations.aligned != 0;
                // A `noreturn` before a `*` may describe a function that is pointed to, and not the
                // one that is being declared.
                decorations.symbol.noreturn = noreturn;
                let first = *first_star.get_or_insert(self.at);
                if first < self.at {
                    declarator.between_stars = first..self.at;
                }
                pointers.push(Qualifiers::default());
            } else if !self.qualifier(pointers.last_mut().unwrap_or(&mut Qualifiers::default()))
                && !self.decoration_before_name(decorations)
            {
                return Ok(pointers);
            }
        }
    }

    fn opens_nested_declarator(&self, form: DeclaratorForm) -> bool {
        let mut next = self.at + 1;
        while self.keyword_at(next) == Some(Keyword::Attribute) {
            next = crate::brackets::after_match(self.tokens, next + 1).unwrap_or(next + 1);
        }
        match self.text_at(next) {
            _ if form == DeclaratorForm::Named => true,
            STAR | OPEN_PAREN | OPEN_BRACKET => true,
            _ if self.keyword_at(next) == Some(Keyword::Ignored) => true,
            _ => {
                form == DeclaratorForm::MaybeNamed
                    && self.name_at(next).is_some()
                    && !self.starts_specifiers(next)
            }
        }
    }

    fn array_suffix(&mut self) -> Parsed<Derivation> {
        let open = self.at;
        self.expect(OPEN_BRACKET)?;
        let (mut is_static, mut qualifiers) = (false, Qualifiers::default());
        loop {
            if self.keyword() == Some(Keyword::Storage(Storage::Static)) {
                is_static = true;
                self.at += 1;
            } else if !self.qualifier(&mut qualifiers) {
                break;
            }
        }
        let length = if self.peek() == CLOSE_BRACKET {
            ArrayLength::Unspecified
        } else if self.text_at(self.at + 1) == CLOSE_BRACKET && self.eat(STAR) {
            ArrayLength::Unknown
        } else {
            self.array_length()?
        };
        self.expect(CLOSE_BRACKET)?;
        Ok(Derivation::Array {
            length,
            is_static,
            qualifiers,
            open,
        })
    }

    fn derive(&self, base: Type, derivation: Derivation, noreturn: bool) -> Parsed<Type> {
        let ty = match derivation {
            Derivation::Pointer(qualifiers) => self.types.pointer(base).qualified(qualifiers),
            Derivation::Array { length, .. } => Type::array(base, length),
            Derivation::Function { list, .. } => Type::function(FunctionType {
                result: base.unqualified(),
                parameters: list
                    .locals
                    .iter()
                    .map(|&local| self.parameter_of(local))
                    .collect(),
                variadic: list.variadic,
                prototyped: list.prototyped,
                noreturn,
                annotations: Default::default(),
            }),
        };
        self.within_type_limit(ty)
    }

    pub(super) fn within_type_limit(&self, ty: Type) -> Parsed<Type> {
        if ty.parts() > limits::TYPE_PARTS {
            return Err(self.error(Reason::limit("the type has more parts", limits::TYPE_PARTS)));
        }
        Ok(ty)
    }
}
