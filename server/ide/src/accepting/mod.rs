//! Writes an inferred contract into the source, which makes it a stated one.

mod actions;
mod attributes;
mod conditions;
mod declarations;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use loophead_c::Unit;
use loophead_contracts::stated::Binary;
use loophead_preprocess::{self as preprocess, FileId, Source, Standard};
use loophead_program::InferredInvariant;

pub(crate) use self::actions::offers;
pub use self::actions::{Acceptance, contract_actions};
use self::conditions::Condition;
pub use self::declarations::Owners;
use self::declarations::{Declaration, Owner};
use crate::results::{Check, FileResults, GivenKind};
use crate::text::{comment_above, end_of_code_line, line_break};

/// A contract that a proof leans on, and that nobody has written.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Inferred {
    pub owner: String,
    pub kind: GivenKind,
    pub condition: String,
}

impl Inferred {
    /// Those of a check whose owners its file can name.
    fn of(check: &Check) -> impl Iterator<Item = Inferred> {
        let nameable = check.given.iter().filter(|it| !it.is_out_of_scope);
        nameable.filter_map(|given| {
            let (owner, condition) = given.contract.clone()?;
            Some(Inferred {
                owner,
                kind: given.kind,
                condition,
            })
        })
    }

    /// Those that a file's checks lean on. An owner's invariants keep one another, so they come together.
    pub fn of_file(results: &FileResults) -> BTreeSet<Inferred> {
        let mut all = BTreeSet::from_iter(results.checks().flat_map(Inferred::of));
        let is_invariant = |it: &&Inferred| it.kind == GivenKind::Invariant;
        let owners =
            BTreeSet::from_iter(all.iter().filter(is_invariant).map(|it| it.owner.clone()));
        let others = results
            .invariants
            .iter()
            .filter(|it| owners.contains(&*it.owner));
        all.extend(others.map(Inferred::from));
        all
    }

    /// Whether it says what `other` does, and more, as `string(s)` does beside `s == 0 || string(s)`.
    pub fn is_stronger_than(&self, other: &Inferred) -> bool {
        let cases = |it: &Inferred| {
            let condition = Condition::parse(it, &[])?.expression;
            Some(BTreeSet::from_iter(
                condition.parts(Binary::Or).iter().map(ToString::to_string),
            ))
        };
        (&self.owner, self.kind) == (&other.owner, other.kind)
            && cases(self)
                .zip(cases(other))
                .is_some_and(|(own, more)| own.len() < more.len() && own.is_subset(&more))
    }

    /// `requires count(v) >= n`.
    pub fn clause(&self) -> String {
        format!("{} {}", self.kind.name(), self.condition)
    }
}

impl From<&InferredInvariant> for Inferred {
    fn from(invariant: &InferredInvariant) -> Inferred {
        Inferred {
            owner: invariant.owner.to_string(),
            kind: GivenKind::Invariant,
            condition: invariant.text.to_string(),
        }
    }
}

pub struct Style<'a> {
    /// Write `counted_by` though the project has none yet.
    pub prefers_attributes: bool,
    /// Whether a file that is no system header may be changed.
    pub may_edit: &'a dyn Fn(&Path) -> bool,
}

/// Text to add to one of a unit's files.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Insertion {
    pub path: Arc<Path>,
    pub source: Source,
    pub at: usize,
    pub text: String,
    /// It is a field's count, of which there can be only one.
    pub is_attribute: bool,
    /// If the owner is not the project's own: lines for a contract header, which is a better place.
    pub for_contract_header: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refusal {
    AlreadyStated,
    /// Only the file that defines the function knows its parameters' names.
    DefinedElsewhere,
    /// Why there is no place for it.
    NoPlace(&'static str),
}

/// What states `contract`, where the most files will see it.
pub fn accept(owners: &Owners, contract: &Inferred, style: &Style) -> Result<Insertion, Refusal> {
    let (unit, owner) = (owners.unit, owners.named(&contract.owner));
    let owner = owner.ok_or(Refusal::NoPlace("its owner is not declared in this file"))?;
    if contract.kind == GivenKind::Requires && owner.is_undefined_function {
        return Err(Refusal::DefinedElsewhere);
    }
    let condition = Condition::parse(contract, &owner.parameters);
    let condition = condition.ok_or(Refusal::NoPlace("the contract language cannot say it"))?;
    // Such a name is the definition's for a parameter.
    let is_unknown = |name: &&str| unit.declarations_of(name).next().is_none();
    if owner.is_undefined_function && condition.free_names().iter().any(is_unknown) {
        return Err(Refusal::DefinedElsewhere);
    }
    if condition.is_stated(&owner.annotations) {
        return Err(Refusal::AlreadyStated);
    }
    let writer = Writer { unit, style };
    let is_open = |it: &&Declaration| writer.owns(it.span(unit).file) && it.takes_comment(unit);
    let worded = |it| Some((it, condition.worded_for(it)?));
    let open = Vec::from_iter(owner.declarations.iter().filter(is_open).filter_map(worded));
    let is_shared = |it: &Declaration| {
        owner.is_external
            && !unit.in_main_file(it.item)
            && condition.is_understood_at(owners, it.item)
    };
    let shared = open.iter().find(|it| is_shared(it.0));
    let Some((declaration, clause)) = shared.or(open.iter().find(|it| it.0.is_main)) else {
        return writer.repeat(&owner, &condition);
    };
    let attribute = attributes::counted_by(unit, declaration, &condition, style.prefers_attributes);
    Ok(match attribute {
        Some((span, text)) => Insertion {
            is_attribute: true,
            ..writer.insertion(span.file, span.end as usize, text)
        },
        None => writer.above(declaration.span(unit), clause),
    })
}

struct Writer<'a> {
    unit: &'a Unit,
    style: &'a Style<'a>,
}

impl Writer<'_> {
    fn file(&self, file: FileId) -> &preprocess::SourceFile {
        self.unit.preprocessed().file(file)
    }

    fn owns(&self, file: FileId) -> bool {
        let file = self.file(file);
        !file.is_system && !file.is_built_in && (self.style.may_edit)(&file.path)
    }

    fn insertion(&self, file: FileId, at: usize, text: String) -> Insertion {
        Insertion {
            path: self.file(file).path.clone(),
            source: self.file(file).source.clone(),
            at,
            text,
            is_attribute: false,
            for_contract_header: None,
        }
    }

    /// A file that prefers block comments may be built as C89 elsewhere, whatever this build says.
    fn takes_line_comments(&self, text: &str) -> bool {
        let line_comments = text.lines().filter(|it| it.trim_start().starts_with("//"));
        self.unit.options().dialect.standard != Standard::C89
            && line_comments.count() >= text.matches("/*").count()
    }

    fn above(&self, span: preprocess::Span, clause: &str) -> Insertion {
        let text = self.file(span.file).source.text();
        let edit = comment_above(
            text,
            span.start as usize,
            clause,
            self.takes_line_comments(text),
        );
        self.insertion(span.file, edit.range.start, edit.replacement)
    }

    /// Declares the owner again, below the use of the macro that made it or the `#include` that
    /// brought it.
    fn repeat(&self, owner: &Owner, condition: &Condition) -> Result<Insertion, Refusal> {
        let refusal = || Refusal::NoPlace("its declaration can be neither edited nor repeated");
        let main = owner.declarations.iter().find(|it| it.is_main);
        let main = main.ok_or_else(refusal)?;
        let clause = condition.worded_for(main).ok_or_else(refusal)?;
        let repeated = main.repeated(self.unit).ok_or_else(refusal)?;
        let mut span = main.last_on_its_line(self.unit);
        let is_foreign = !self.owns(span.file);
        while !self.owns(span.file) {
            span = self.file(span.file).included_at.ok_or_else(refusal)?;
        }
        let text = self.file(span.file).source.text();
        let comment = match self.takes_line_comments(text) {
            true => format!("// loophead: {clause}"),
            false => format!("/* loophead: {clause} */"),
        };
        let added = ["", &comment, &repeated].join(line_break(text));
        let at = end_of_code_line(text, span.end as usize);
        Ok(Insertion {
            for_contract_header: is_foreign.then(|| format!("{comment}\n{repeated}\n")),
            ..self.insertion(span.file, at, added)
        })
    }
}
