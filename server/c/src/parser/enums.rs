//! `enum` specifiers. An enumeration is its underlying integer type, chosen as GCC does.

use super::attributes::Decorations;
use super::{Parsed, Parser};
use crate::declarations::{Binding, Tag};
use crate::{Rank, Type};
use loophead_preprocess::{Symbol, known::*};

type Enumerator = (Symbol, Option<i128>);

impl Parser<'_> {
    pub(super) fn enum_specifier(&mut self) -> Parsed<Type> {
        let mut decorations = Decorations::default();
        self.attributes(&mut decorations)?;
        let tag = self.eat_name();
        let mut fixed = None;
        if self.peek() == COLON && self.starts_specifiers(self.at + 1) {
            self.at += 1;
            fixed = Some(
                self.nested(|parser| parser.specifiers(false))?
                    .ty
                    .unqualified(),
            );
        }
        let ty = if self.eat(OPEN_BRACE) {
            let enumerators = self.nested(|parser| parser.enumerators(fixed.as_ref()))?;
            self.attributes(&mut decorations)?;
            let ty = self.finish_enum(&enumerators, fixed, &decorations);
            match enumerators.first() {
                Some(&(first, _)) if ty.is_integer() => ty.enumerated(first),
                _ => ty,
            }
        } else {
            let tag = tag.ok_or_else(|| self.expected("a tag or `{`"))?;
            match (self.lookup_tag(tag), fixed) {
                (_, Some(fixed)) => fixed,
                (Some((Tag::Enum(ty), _)), _) => return Ok(ty.clone()),
                _ => return Ok(self.types.unknown.clone()),
            }
        };
        if let Some(tag) = tag {
            self.bind_tag(tag, Tag::Enum(ty.clone()));
        }
        Ok(ty)
    }

    fn enumerators(&mut self, fixed: Option<&Type>) -> Parsed<Vec<Enumerator>> {
        let mut enumerators = Vec::new();
        let (mut value, mut ty) = (Some(0), self.types.int().clone());
        while !self.eat(CLOSE_BRACE) {
            if self.eat(MISSING_HEADER) {
                value = None;
                enumerators.push((MISSING_HEADER, value));
                self.eat(COMMA);
                continue;
            }
            let name = self.expect_name()?;
            self.attributes(&mut Decorations::default())?;
            if self.eat(ASSIGN) {
                let written = self.folding(Self::conditional)?;
                (value, ty) = (written.as_integer(), written.ty);
            }
            let candidates = [
                fixed.unwrap_or(self.types.int()),
                &ty,
                self.types.integer(Rank::LongLong, true),
            ];
            let binding = self.enumerator(value, &candidates);
            self.bind(name, binding);
            enumerators.push((name, value));
            value = value.and_then(|value| value.checked_add(1));
            if !matches!(self.peek(), CLOSE_BRACE | MISSING_HEADER) {
                self.expect(COMMA)?;
            }
        }
        Ok(enumerators)
    }

    /// Gives the constant the first of the types that holds it.
    fn enumerator(&self, value: Option<i128>, candidates: &[&Type]) -> Binding {
        let holds = |ty: &&&Type| {
            ty.as_integer()
                .zip(value)
                .is_some_and(|(it, value)| it.contains(value))
        };
        match candidates.iter().find(holds) {
            Some(&ty) => Binding::Enumerator(value, ty.clone()),
            None => Binding::Enumerator(None, self.types.unknown.clone()),
        }
    }

    fn finish_enum(
        &mut self,
        enumerators: &[Enumerator],
        fixed: Option<Type>,
        decorations: &Decorations,
    ) -> Type {
        if let Some(fixed) = fixed {
            return fixed;
        }
        let short = decorations.packed || self.dialect().short_enums;
        let ty = self
            .underlying_type(enumerators, short)
            .unwrap_or(&self.types.unknown);
        let ty = self.decorated(ty, decorations);
        for &(name, value) in enumerators {
            if !value
                .zip(self.types.int().as_integer())
                .is_some_and(|(value, int)| int.contains(value))
            {
                let binding = self.enumerator(value, &[&ty]);
                self.bind(name, binding);
            }
        }
        ty
    }

    fn underlying_type(&self, enumerators: &[Enumerator], short: bool) -> Option<&Type> {
        if self.types.target.enums_are_int && !short {
            return Some(self.types.int());
        }
        let (mut least, mut greatest) = (0, 0);
        for &(_, value) in enumerators {
            (least, greatest) = (value?.min(least), value?.max(greatest));
        }
        let mut candidates = self.types.integers(least < 0);
        let found = candidates.find(|(_, it)| {
            (short || it.rank >= Rank::Int) && it.contains(least) && it.contains(greatest)
        });
        found.map(|(ty, _)| ty)
    }
}
