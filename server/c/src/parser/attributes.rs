//! `__attribute__((...))`, `[[...]]`, `__declspec(...)` and `_Alignas(...)`.

use super::guesses::looks_reserved;
use super::{Parsed, Parser};
use crate::keywords::Keyword;
use crate::marks::Mark;
use crate::translate::attributes::{ResultAttributes, numbers_parameters, states_extent};
use crate::{Attributes, FloatKind, Name, Qualifiers, Type, TypeKind, literal};
use loophead_preprocess::{Symbol, TokenKind, known::*};

#[derive(Clone, Default)]
pub(super) struct Decorations {
    pub symbol: Attributes,
    pub marks: Vec<Mark>,
    pub result: ResultAttributes,
    pub packed: bool,
    /// The alignment that is asked for, or zero if none is.
    pub aligned: u32,
    pub may_alias: bool,
    pub cleanup: Option<Name>,
    pub mode: Option<Symbol>,
    /// The size of a GNU vector. It is `Some(None)` if the attribute is there but its value is not
    /// known.
    pub vector_size: Option<Option<u64>>,
    /// This is true for `ms_struct` and false for `gcc_struct`.
    pub microsoft_layout: Option<bool>,
    /// An unknown word stands here. It could be a macro for `volatile` or for a packing attribute.
    pub unknown_word: bool,
    /// The layout depends on something that is not known, such as an alignment that could not be
    /// evaluated.
    pub unknown_layout: bool,
}

impl Decorations {
    pub fn layout_is_uncertain(&self) -> bool {
        self.unknown_word || self.unknown_layout
    }
}

fn plain(name: Symbol) -> &'static str {
    name.as_str().trim_matches('_')
}

impl Parser<'_> {
    pub(super) fn starts_attribute(&self, at: usize) -> bool {
        match self.text_at(at) {
            OPEN_BRACKET => self.text_at(at + 1) == OPEN_BRACKET,
            _ => matches!(
                self.keyword_at(at),
                Some(Keyword::Attribute | Keyword::Declspec | Keyword::Alignas)
            ),
        }
    }

    pub(super) fn attributes(&mut self, into: &mut Decorations) -> Parsed<()> {
        while self.starts_attribute(self.at) {
            let keyword = self.keyword();
            self.at += usize::from(keyword.is_some());
            match keyword {
                Some(Keyword::Alignas) => self.alignment(into)?,
                Some(Keyword::Declspec) => self.attribute_list(&[OPEN_PAREN], CLOSE_PAREN, into)?,
                Some(_) => self.attribute_list(&[OPEN_PAREN; 2], CLOSE_PAREN, into)?,
                None => self.attribute_list(&[OPEN_BRACKET; 2], CLOSE_BRACKET, into)?,
            }
        }
        Ok(())
    }

    /// Reads what may follow a declarator: attributes, an assembler name, and vendors' additions
    /// such as `@ 0x100` or `interrupt 1`.
    pub(super) fn declarator_tail(&mut self, decorations: &mut Decorations) -> Parsed<()> {
        loop {
            self.attributes(decorations)?;
            let next = self.at + 1;
            if self.keyword() == Some(Keyword::Asm) {
                self.at = next;
                decorations.symbol.assembler_name = Some(self.quoted_name()?);
            } else if self.kind_at(self.at) == Some(TokenKind::Invalid)
                && self.peek().as_str() == "@"
            {
                self.unknown_word(next, decorations);
                self.constant()?;
            } else if self.is_trailing_word() {
                self.unknown_word(
                    next + usize::from(self.kind_at(next) == Some(TokenKind::Number)),
                    decorations,
                );
                if self.peek() == OPEN_PAREN {
                    self.skip_group()?;
                }
            } else {
                return Ok(());
            }
        }
    }

    fn is_trailing_word(&self) -> bool {
        let takes_number = self.kind_at(self.at + 1) == Some(TokenKind::Number);
        self.is_undeclared(self.at)
            && (looks_reserved(self.peek()) || takes_number)
            && (!self.starts_line(self.at) || self.peek().as_str().starts_with("__"))
    }

    fn attribute_list(
        &mut self,
        openers: &[Symbol],
        closer: Symbol,
        into: &mut Decorations,
    ) -> Parsed<()> {
        openers.iter().try_for_each(|&opener| self.expect(opener))?;
        while self.peek() != closer {
            if self.eat(COMMA) || self.eat(COLON) {
                continue;
            }
            if self.kind_at(self.at) != Some(TokenKind::Identifier) && self.peek().as_str() != "::"
            {
                return Err(self.expected("an attribute"));
            }
            self.at += 1;
            self.attribute(plain(self.text_at(self.at - 1)), into)?;
        }
        openers.iter().try_for_each(|_| self.expect(closer))
    }

    fn attribute(&mut self, name: &str, into: &mut Decorations) -> Parsed<()> {
        let argument = (self.peek() == OPEN_PAREN).then(|| self.text_at(self.at + 1));
        match name {
            "aligned" | "align" if argument.is_some() => return self.alignment(into),
            "aligned" => {
                into.aligned = into.aligned.max(self.types.target.biggest_alignment.into())
            }
            "vector_size" => {
                let size = self.parenthesized(Self::constant)?;
                into.vector_size = Some(size.and_then(|size| u64::try_from(size).ok()));
                return Ok(());
            }
            "ext_vector_type" | "neon_vector_type" => into.vector_size = Some(None),
            "packed" => into.packed = true,
            "may_alias" => into.may_alias = true,
            "mode" => into.mode = argument,
            "ms_struct" | "gcc_struct" => into.microsoft_layout = Some(name == "ms_struct"),
            "scalar_storage_order" | "randomize_layout" => into.unknown_layout = true,
            "cleanup" => into.cleanup = argument.map(|name| name.as_str().into()),
            "noreturn" | "Noreturn" => into.symbol.noreturn = true,
            "returns_twice" => into.symbol.returns_twice = true,
            "pure" => into.symbol.pure = true,
            "const" => into.symbol.constant = true,
            "used" | "retain" | "externally_visible" => into.symbol.used = true,
            "section" | "noinit" | "persistent" => into.symbol.section = true,
            "constructor" | "destructor" => into.symbol.constructor = true,
            "interrupt" | "interrupt_handler" | "signal" | "isr" => into.symbol.interrupt = true,
            "alias" | "weakref" | "ifunc" if argument.is_some() => {
                into.symbol.weak |= name == "weakref";
                into.symbol.alias = Some(self.quoted_name()?);
                return Ok(());
            }
            // With arguments it only names the function that frees the result.
            "malloc" => into.result.is_fresh |= argument.is_none(),
            "returns_nonnull" => into.result.is_never_null = true,
            _ if argument.is_some() && (states_extent(name) || numbers_parameters(name)) => {
                return self.contract_attribute(name, into);
            }
            "weak" | "weakref" | "weak_import" | "selectany" => into.symbol.weak = true,
            _ => {}
        }
        if argument.is_some() {
            self.skip_group()
        } else {
            Ok(())
        }
    }

    /// Reads the arguments of an attribute that states a contract.
    fn contract_attribute(&mut self, name: &str, into: &mut Decorations) -> Parsed<()> {
        let start = self.at - 1;
        self.skip_group()?;
        let tokens = &self.tokens[start..self.at];
        let lacks_size =
            name == "access" && tokens.iter().filter(|it| it.text == COMMA).count() == 1;
        // The C library's functions have models.
        if !lacks_size && !self.context.sources.is_library(tokens[0].span.file) {
            let mark = Mark::Attribute(self.context.item, self.span_from(start));
            into.marks.push(mark);
            self.findings.attributes.push(mark);
        }
        Ok(())
    }

    /// Reads `("name")`, where the name may be several strings.
    pub(super) fn quoted_name(&mut self) -> Parsed<Name> {
        let open = self.at;
        self.skip_group()?;
        let strings = self.tokens[open..self.at]
            .iter()
            .filter(|it| it.kind == TokenKind::String);
        let name: String = strings
            .map(|it| literal::unquote(it.text.as_str()).1)
            .collect();
        Ok(name.into())
    }

    fn alignment(&mut self, into: &mut Decorations) -> Parsed<()> {
        let alignment = self.parenthesized(|parser| {
            if parser.starts_type_name(parser.at) {
                let ty = parser.type_name()?;
                Ok(ty.size().map(|_| ty.alignment().into()))
            } else {
                parser.constant()
            }
        })?;
        match alignment.and_then(|it| u32::try_from(it).ok()) {
            Some(alignment) => into.aligned = into.aligned.max(alignment),
            None => into.unknown_layout = true,
        }
        Ok(())
    }

    pub(super) fn parenthesized<T>(
        &mut self,
        read: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        self.expect(OPEN_PAREN)?;
        let result = self.nested(read)?;
        self.expect(CLOSE_PAREN)?;
        Ok(result)
    }

    /// Applies the attributes that change the type from which a declarator starts.
    pub(super) fn decorated(&self, base: &Type, decorations: &Decorations) -> Type {
        let mut ty = match decorations.mode {
            Some(mode) => self
                .in_mode(base, plain(mode))
                .unwrap_or(&self.types.unknown)
                .clone(),
            None => base.clone(),
        };
        if let Some(size) = decorations.vector_size {
            ty = match size
                .and_then(|size| u32::try_from(size).ok())
                .filter(|it| it.is_power_of_two())
            {
                Some(size) if ty.is_integer() || ty.is_float() => {
                    Type::new(TypeKind::Vector(ty.unqualified()), Some(size.into()), size)
                }
                _ => self.types.unknown.clone(),
            };
        }
        ty.qualified(Qualifiers {
            may_alias: decorations.may_alias || base.qualifiers.may_alias,
            ..base.qualifiers
        })
    }

    fn in_mode(&self, base: &Type, mode: &str) -> Option<&Type> {
        let bytes = match mode {
            "QI" | "byte" => 1,
            "HI" => 2,
            "SI" => 4,
            "DI" => 8,
            "TI" => 16,
            "word" | "pointer" | "unwind_word" => self.types.target.pointer.size.into(),
            "SF" => return Some(self.types.float(FloatKind::Float)),
            "DF" => return Some(self.types.float(FloatKind::Double)),
            _ => return None,
        };
        self.types.integer_of_size(bytes, base.as_integer()?.signed)
    }
}
