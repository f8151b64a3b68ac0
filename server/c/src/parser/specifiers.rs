//! The words before a declarator: storage class, qualifiers and the base type.

use super::attributes::Decorations;
use super::expression::comma;
use super::guesses::IdentifierRole;
use super::{Parsed, Parser};
use crate::declarations::Binding;
use crate::keywords::{self, Basic, Keyword, Storage};
use crate::{Expr, FloatKind, Qualifiers, Rank, Type};
use loophead_preprocess::{Standard, known::*};

pub(super) struct Specifiers {
    pub ty: Type,
    pub words: SpecifierWords,
}

#[derive(Default)]
pub(super) struct SpecifierWords {
    /// The index of the first of them.
    start: usize,
    pub storage: Option<Storage>,
    pub thread_local: bool,
    pub inline: bool,
    /// The type is inferred from the initialiser, as with `__auto_type`.
    pub inferred: bool,
    pub decorations: Decorations,
    qualifiers: Qualifiers,
    /// A typedef name, structure, enumeration or `typeof`.
    named: Option<Type>,
    base: Option<Basic>,
    signed: Option<bool>,
    short: bool,
    longs: usize,
    complex: bool,
}

impl SpecifierWords {
    pub fn has_type(&self) -> bool {
        self.has_basic_type() || self.named.is_some()
    }

    fn has_basic_type(&self) -> bool {
        self.base.is_some() || self.signed.is_some() || self.short || self.longs > 0 || self.complex
    }
}

impl Parser<'_> {
    /// `name_expected` is false where the declarator may be abstract.
    pub(super) fn specifiers(&mut self, name_expected: bool) -> Parsed<Box<Specifiers>> {
        let mut specifiers = Box::new(Specifiers {
            ty: self.types.int().clone(),
            words: SpecifierWords::default(),
        });
        let words = &mut specifiers.words;
        words.start = self.at;
        while self.specifier(words, name_expected)? {}
        words
            .decorations
            .marks
            .extend(self.asides_in(words.start..self.at));
        // Since C23, a declaration with no type infers it.
        words.inferred |= !words.has_type()
            && words.storage.is_some()
            && self.dialect().standard >= Standard::C23;
        specifiers.ty = self.base_type(words).qualified(words.qualifiers);
        Ok(specifiers)
    }

    /// Reads one qualifier, if there is one.
    pub(super) fn qualifier(&mut self, into: &mut Qualifiers) -> bool {
        match self.keyword() {
            Some(Keyword::Const) => into.is_const = true,
            Some(Keyword::Volatile) => into.is_volatile = true,
            Some(Keyword::Restrict) if !self.is_keyword_declared_here() => into.is_restrict = true,
            Some(Keyword::Atomic) => into.is_atomic = true,
            Some(Keyword::Ignored) => {}
            _ => return false,
        }
        self.at += 1;
        true
    }

    /// Whether a word such as `bool` or `restrict` is the declared name here, as in
    /// `int restrict = 0;`.
    fn is_keyword_declared_here(&self) -> bool {
        self.name_at(self.at).is_some() && matches!(self.text_at(self.at + 1), SEMICOLON | ASSIGN)
    }

    fn specifier(&mut self, words: &mut SpecifierWords, name_expected: bool) -> Parsed<bool> {
        if self.starts_attribute(self.at) {
            self.attributes(&mut words.decorations)?;
            return Ok(true);
        }
        match self.keyword() {
            None => return Ok(self.identifier_specifier(words, name_expected)),
            Some(_) if self.is_keyword_declared_here() => return Ok(false),
            Some(Keyword::Atomic) if self.text_at(self.at + 1) == OPEN_PAREN => {
                words.qualifiers.is_atomic = true;
                self.named_type(Keyword::Atomic, words)?;
                return Ok(true);
            }
            Some(Keyword::Basic(basic)) => return self.basic_word(basic, words),
            Some(keyword) if keyword.names_type() => {
                return self.named_type(keyword, words).map(|()| true);
            }
            Some(Keyword::Storage(storage)) => words.storage = Some(storage),
            Some(Keyword::ThreadLocal) => words.thread_local = true,
            Some(Keyword::Inline) => words.inline = true,
            Some(Keyword::Noreturn) => words.decorations.symbol.noreturn = true,
            Some(Keyword::Extension) => {}
            Some(_) => return Ok(self.qualifier(&mut words.qualifiers)),
        }
        self.at += 1;
        Ok(true)
    }

    fn identifier_specifier(&mut self, words: &mut SpecifierWords, name_expected: bool) -> bool {
        let Some(name) = self.name_at(self.at) else {
            return false;
        };
        if words.has_type() {
            return self.decoration_before_name(&mut words.decorations);
        }
        if let Some(Binding::Typedef(ty)) = self.lookup(name) {
            words.named = Some(ty.clone());
            self.at += 1;
            return true;
        }
        match self.role_before_type(name_expected) {
            IdentifierRole::Declarator => return false,
            IdentifierRole::Decoration(end) => self.unknown_word(end, &mut words.decorations),
            IdentifierRole::UnknownType => {
                words.named = Some(self.types.unknown.clone());
                self.at += 1;
            }
        }
        true
    }

    pub(super) fn decoration_before_name(&mut self, decorations: &mut Decorations) -> bool {
        let found = self.is_decoration_before_name();
        if found {
            self.unknown_word(self.at + 1, decorations);
        }
        found
    }

    pub(super) fn unknown_word(&mut self, end: usize, decorations: &mut Decorations) {
        let word = self.peek().as_str().to_ascii_lowercase();
        decorations.unknown_word = true;
        decorations.symbol.interrupt |= ["interrupt", "irq", "isr"]
            .iter()
            .any(|it| word.contains(it));
        self.at = end;
    }

    fn basic_word(&mut self, basic: Basic, words: &mut SpecifierWords) -> Parsed<bool> {
        let yields = keywords::reserved(self.peek()).is_none();
        match basic {
            _ if yields && (words.base.is_some() || words.named.is_some()) => return Ok(false),
            // `_Complex` may follow a named type, as in `_Float32 _Complex`.
            Basic::Complex => words.complex = true,
            _ if words.named.is_some() => return Err(self.expected("a name")),
            Basic::Signed | Basic::Unsigned => words.signed = Some(basic == Basic::Signed),
            Basic::Short => words.short = true,
            Basic::Long => words.longs += 1,
            _ if words.base.is_some() => return Err(self.expected("a name")),
            // A missing header may well define `bool` as `int`.
            Basic::Bool
                if yields
                    && self.header_is_missing()
                    && self.dialect().standard < Standard::C23 =>
            {
                words.named = Some(self.types.unknown.clone());
            }
            Basic::Float(kind) if self.peek().as_str().starts_with("_Float") => {
                words.named = Some(self.types.float(kind).spelled(self.peek().as_str()));
            }
            _ => words.base = Some(basic),
        }
        self.at += 1;
        Ok(true)
    }

    fn named_type(&mut self, keyword: Keyword, words: &mut SpecifierWords) -> Parsed<()> {
        if words.named.is_some() || (words.has_basic_type() && keyword != Keyword::BitInt) {
            return Err(self.expected("a name"));
        }
        self.at += 1;
        let uncertain = words.decorations.unknown_word;
        words.named = Some(match keyword {
            Keyword::Struct | Keyword::Union => {
                let is_typedef = words.storage == Some(Storage::Typedef);
                self.record_specifier(
                    keyword == Keyword::Union,
                    uncertain,
                    words.start,
                    is_typedef,
                )?
            }
            Keyword::Enum => self.enum_specifier()?,
            Keyword::Atomic => self.parenthesized(Self::type_name)?,
            Keyword::Typeof => self.parenthesized(Self::type_of)?,
            Keyword::TypeofUnqualified => self.parenthesized(Self::type_of)?.unqualified(),
            Keyword::BitInt => self.skip_group().map(|()| self.types.unknown.clone())?,
            _ => {
                words.inferred = true;
                self.types.unknown.clone()
            }
        });
        Ok(())
    }

    fn type_of(&mut self) -> Parsed<Type> {
        if self.starts_type_name(self.at) {
            return self.type_name();
        }
        let operand = self.expression()?;
        Ok(self.type_of_operand(operand))
    }

    #[inline(never)]
    fn type_of_operand(&mut self, operand: Expr) -> Type {
        // A compiler may attach `noreturn` to the declaration and not to the type, so
        // `typeof(exit)` need not have it.
        let (ty, span) = (operand.ty.without_noreturn(), operand.span);
        // Compilers disagree on whether `typeof(x + 0)` keeps an alignment that the typedef of `x`
        // imposes.
        let is_in_doubt = ty.has_forced_alignment() && !operand.is_lvalue();
        // An operand of variably modified type is evaluated (C23 6.7.3.6).
        if ty.is_variably_modified() {
            self.computed_with_type(comma(self.value(operand), self.int_constant(0, span), span));
        }
        if is_in_doubt {
            self.types.unknown.clone()
        } else {
            ty
        }
    }

    fn base_type(&self, words: &SpecifierWords) -> Type {
        let types = self.types;
        let signed = words.signed.unwrap_or(true);
        let real = match (&words.named, words.base) {
            (Some(named), _) => named,
            (_, Some(Basic::Void)) => &types.void,
            (_, Some(Basic::VaList)) => return types.va_list(),
            (_, Some(Basic::Decimal)) => &types.unknown,
            (_, Some(Basic::Bool)) => types.integer(Rank::Bool, false),
            (_, Some(Basic::Char)) if words.signed.is_none() => types.char(),
            (_, Some(Basic::Char)) => types.integer(Rank::Char, signed),
            (_, Some(Basic::Int64)) => types.integer(Rank::LongLong, signed),
            (_, Some(Basic::Int128)) => types.integer(Rank::Int128, signed),
            (_, Some(Basic::UnsignedInt128)) => types.integer(Rank::Int128, false),
            (_, Some(Basic::Float(_))) if words.longs > 0 => types.float(FloatKind::LongDouble),
            (_, Some(Basic::Float(kind))) => types.float(kind),
            _ if words.short => types.integer(Rank::Short, signed),
            _ if words.longs == 1 => types.integer(Rank::Long, signed),
            _ if words.longs > 1 => types.integer(Rank::LongLong, signed),
            (_, None) if words.complex && words.signed.is_none() => types.float(FloatKind::Double),
            // The unknown word may be the type's name, so the type does not default to `int`.
            (_, None) if words.decorations.unknown_word => &types.unknown,
            _ => types.integer(Rank::Int, signed),
        };
        match words.complex {
            false => real.clone(),
            true if real.is_integer() || real.is_float() => Type::complex(real.clone()),
            true => types.unknown.clone(),
        }
    }
}
