//! An inferred condition, in the names of one declaration or another.

use std::collections::BTreeSet;

use loophead_c::{Annotations, ItemId, Name, Type, Unit};
use loophead_contracts::stated::{self, Binary, ClauseKind, Expression, ExpressionKind, Unary};

use super::Inferred;
use super::declarations::{Declaration, Owners};

pub(super) struct Condition<'a> {
    /// With its keyword.
    text: String,
    pub expression: Expression,
    parameters: &'a [(Name, Type)],
}

fn keyword_and_condition(kind: &ClauseKind) -> Option<(&'static str, &Expression)> {
    match kind {
        ClauseKind::Requires(condition) => Some(("requires", condition)),
        ClauseKind::Ensures(condition) => Some(("ensures", condition)),
        ClauseKind::Invariant(condition) => Some(("invariant", condition)),
        _ => None,
    }
}

/// The clauses in `text`, with each name that `rename` knows replaced.
fn renamed(text: &str, rename: impl Fn(&str) -> Option<String>) -> Option<String> {
    let mut edits = Vec::new();
    for clause in stated::parse(text).ok()? {
        clause.walk(&mut |it| {
            if let Some((old, new)) = it.as_name().and_then(|old| Some((old, rename(old)?))) {
                edits.push(crate::TextEdit {
                    range: it.span.clone(),
                    replacement: text[it.span.clone()].replacen(old, &new, 1),
                });
            }
        });
    }
    Some(crate::text::apply(text, edits))
}

/// Each conjunct with its keyword. Parameters are numbered, since declarations name them differently.
fn conjuncts(text: &str, position: impl Fn(&str) -> Option<usize>) -> Vec<String> {
    let numbered = renamed(text, |name| Some(format!("parameter_{}", position(name)?)));
    let clauses = numbered.and_then(|it| stated::parse(&it).ok());
    let unguarded = clauses.iter().flatten().filter(|it| it.guard.is_none());
    let conditions = unguarded.filter_map(|it| keyword_and_condition(&it.kind));
    let parts = conditions.flat_map(|(keyword, condition)| {
        let parts = condition.parts(Binary::And).into_iter();
        parts.map(move |it| format!("{keyword} {it}"))
    });
    parts.collect()
}

impl<'a> Condition<'a> {
    pub fn parse(contract: &Inferred, parameters: &'a [(Name, Type)]) -> Option<Condition<'a>> {
        let text = contract.clause();
        let clauses = stated::parse(&text).ok()?;
        Some(Condition {
            expression: keyword_and_condition(&clauses.first()?.kind)?.1.clone(),
            text,
            parameters,
        })
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.parameters.iter().position(|it| *it.0 == *name)
    }

    /// A plain `a[n]` parameter does not count, since it leaves proofs conditional.
    pub fn is_stated(&self, annotations: &Annotations) -> bool {
        let stated = annotations
            .iter()
            .filter(|it| !it.is_customary)
            .flat_map(|it| {
                conjuncts(&it.text, |name| {
                    it.parameters
                        .iter()
                        .position(|it| it.as_deref() == Some(name))
                })
            });
        let stated = BTreeSet::from_iter(stated);
        let own = conjuncts(&self.text, |name| self.position(name));
        own.iter().all(|it| stated.contains(it))
    }

    /// Those that are no parameters.
    pub fn free_names(&self) -> Vec<&str> {
        let mut names = self.expression.free_names();
        names.retain(|it| self.position(it).is_none());
        names
    }

    /// The clause, unless the declaration lacks the parameters, or one of them hides a variable.
    pub fn worded_for(&self, declaration: &Declaration) -> Option<String> {
        let (theirs, free) = (&declaration.parameters, self.free_names());
        if theirs.len() != self.parameters.len() || theirs.iter().any(|it| free.contains(&&*it.0)) {
            return None;
        }
        renamed(&self.text, |it| {
            Some(theirs[self.position(it)?].0.to_string())
        })
    }

    /// Whether a file that has only the headers up to `item` knows each variable and field in it.
    pub fn is_understood_at(&self, owners: &Owners, item: ItemId) -> bool {
        let unit = owners.unit;
        let is_shared = |it: ItemId| it <= item && !unit.in_main_file(it);
        let is_declared = |name: &&str| unit.declarations_of(name).any(is_shared);
        let mut is_understood = self.free_names().iter().all(is_declared);
        self.expression.walk(&mut |it| {
            let ty = match &it.kind {
                ExpressionKind::Field(base, _) => self.type_of(unit, base),
                ExpressionKind::SizeOfType(name) => unit.type_named(name),
                _ => None,
            };
            // A structure with no tag is complete wherever it can be named.
            let tagged = ty
                .as_ref()
                .and_then(Type::as_record)
                .filter(|it| it.tag.is_some());
            let owner = tagged.and_then(|it| owners.named(&format!("{it:?}")));
            let mut definitions = owner.iter().flat_map(|it| &it.declarations);
            is_understood &= definitions.all(|it| is_shared(it.item));
        });
        is_understood
    }

    fn type_of(&self, unit: &Unit, expression: &Expression) -> Option<Type> {
        let element = |pointer| {
            let ty = self.type_of(unit, pointer)?;
            ty.pointee().or(ty.as_array().map(|it| it.0)).cloned()
        };
        match &expression.kind {
            ExpressionKind::Name(name) => match self.position(name) {
                Some(position) => Some(self.parameters[position].1.clone()),
                None => Some(unit.global(name)?.ty.clone()),
            },
            ExpressionKind::Unary(Unary::Dereference, pointer) => element(pointer),
            ExpressionKind::Index(operands) => element(&operands[0]),
            ExpressionKind::Field(base, name) => {
                let definition = self.type_of(unit, base)?.as_record()?.definition()?;
                let mut fields = definition.fields.iter();
                Some(
                    fields
                        .find(|it| it.name.as_deref() == Some(name))?
                        .ty
                        .clone(),
                )
            }
            _ => None,
        }
    }
}
