//! Resolves annotations into the contract of a function, or into an invariant.

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_c::{Annotation, Type, Unit};
use loophead_contracts::stated::{
    self, Basis, Binary, Clause, ClauseKind, Conjunct, Expression, ExpressionKind,
    FunctionContract, Quote,
};
use loophead_contracts::{AccessPath, Condition, Destination, Measure, Moment, Root, Write};
use loophead_ir::{Cond, Expr};

use super::super::InitialValue;
use super::super::types::{self, Types};
use super::formulas::{Scope, Translator};
use super::mistakes::{Mistake, Resolved};
use super::operands::{Place, Within};
use crate::{AliasClass, Item, UnitId};

/// What the annotations of one function, structure or variable say. One with a mistake adds nothing.
#[derive(Clone, Default)]
pub(super) struct Stated {
    pub contract: FunctionContract,
    pub invariant: Vec<Arc<Conjunct>>,
    /// The bytes of the structure or variable that are outside input.
    pub inputs: Vec<(Root, (i128, i128))>,
    /// Those that no thread changes while another uses them.
    pub stable: Vec<(Root, (i128, i128))>,
    pub mistakes: Vec<(Arc<Annotation>, Mistake)>,
}

impl Stated {
    /// `subject` is the function's type or the structure's, and `None` for a variable.
    pub fn of<'a>(
        (unit, unit_id): (&Unit, UnitId),
        subject: Option<&Type>,
        annotations: impl IntoIterator<Item = &'a Arc<Annotation>>,
    ) -> Stated {
        let mut stated = Stated::default();
        for annotation in annotations {
            let scope = Scope {
                unit,
                unit_id,
                types: Types::of(unit),
                annotation,
                subject,
                bindings: &[],
            };
            let mut extended = stated.clone();
            match extended.add(scope) {
                Ok(()) => stated = extended,
                Err(mistake) => stated.mistakes.push((annotation.clone(), mistake)),
            }
        }
        stated
    }

    fn add(&mut self, scope: Scope) -> Resolved<()> {
        let clauses = stated::parse(&scope.annotation.text).map_err(Mistake::Syntax)?;
        // The same clauses with their macros' names, if the annotation is written in this language.
        let written = stated::parse(&scope.annotation.quote).unwrap_or_default();
        let mut bindings = Vec::new();
        for (index, clause) in clauses.iter().enumerate() {
            if let ClauseKind::Let(name, value) = &clause.kind {
                bindings.push((name.as_str(), value));
                continue;
            }
            let scope = Scope {
                bindings: &bindings,
                ..scope
            };
            let written = written
                .get(index)
                .filter(|_| written.len() == clauses.len());
            let resolver = Resolver {
                scope,
                clause,
                written,
            };
            match scope.subject.and_then(Type::as_function) {
                Some(_) => resolver.add_to_function(&mut self.contract)?,
                None => resolver.add_to_data(self)?,
            }
        }
        let FunctionContract {
            requires, ensures, ..
        } = &self.contract;
        let all = requires.iter().chain(ensures).chain(&self.invariant);
        Condition::may_all_hold(all.map(|it| &it.holds))
            .then_some(())
            .ok_or(Mistake::CannotHold)
    }
}

/// Resolves one clause.
struct Resolver<'a> {
    scope: Scope<'a>,
    clause: &'a Clause,
    written: Option<&'a Clause>,
}

fn condition_of(clause: &Clause) -> Option<&Expression> {
    use ClauseKind::{Ensures, Invariant, Requires};
    match &clause.kind {
        Requires(it) | Ensures(it) | Invariant(it) => Some(it),
        _ => None,
    }
}

impl<'a> Resolver<'a> {
    fn quote(&self, text: Option<String>) -> Arc<Quote> {
        let annotation = self.scope.annotation;
        let whole = self.written.map(Clause::to_string);
        Arc::new(Quote {
            annotation: annotation.id,
            owner: annotation.owner.clone(),
            condition: condition_of(self.clause)
                .map_or(self.clause.to_string(), Expression::to_string)
                .into(),
            text: text.or(whole).map_or(annotation.quote.clone(), Arc::from),
        })
    }

    fn conjunct(
        &self,
        moment: Moment,
        quote: Arc<Quote>,
        translate: impl FnOnce(&mut Translator<'a>) -> Resolved<Cond>,
    ) -> Resolved<Arc<Conjunct>> {
        let mut translator = Translator::new(self.scope, Moment::Entry);
        let guard = match &self.clause.guard {
            Some(guard) => translator.negated(|it| it.truth(guard))?,
            None => Cond::TRUE,
        };
        translator.moment = moment;
        let holds = guard.implies(translate(&mut translator)?);
        let holds = translator.closed(holds);
        Ok(Arc::new(Conjunct {
            holds: Condition::over(&holds, &translator.terms),
            quote,
            is_customary: self.scope.annotation.is_customary,
            basis: Basis::Stated,
            volatile: translator.volatile,
        }))
    }

    fn conjuncts(&self, whole: &'a Expression, moment: Moment) -> Resolved<Vec<Arc<Conjunct>>> {
        let parts = whole.parts(Binary::And);
        let written = self.written.and_then(condition_of);
        let written = written.map(|it| it.parts(Binary::And));
        let written = written.filter(|it| it.len() == parts.len());
        let resolve = |(index, part): (usize, &&'a Expression)| {
            let quote = self.quote(written.as_ref().map(|it| it[index].to_string()));
            self.conjunct(moment, quote, |it| it.truth(part))
        };
        parts.iter().enumerate().map(resolve).collect()
    }

    fn add_to_function(&self, contract: &mut FunctionContract) -> Resolved<()> {
        let mut new = FunctionContract::default();
        match &self.clause.kind {
            ClauseKind::Requires(it) => new.requires = self.conjuncts(it, Moment::Entry)?,
            ClauseKind::Ensures(it) => new.ensures = self.conjuncts(it, Moment::Return)?,
            ClauseKind::Input(None) => _ = new.inputs.insert(None),
            ClauseKind::Input(Some(it)) if it.kind == ExpressionKind::Result => {
                new.inputs.insert(None);
            }
            ClauseKind::Input(Some(it)) => _ = new.inputs.insert(Some(self.parameter_in(it)?)),
            ClauseKind::Reads(place) => new.requires.extend(self.room_for(place)?),
            ClauseKind::Writes(place, _) => {
                new.requires.extend(self.room_for(place)?);
                let write = self.write_to(place)?;
                let frame = || (BTreeSet::new(), self.quote(None));
                contract.writes.get_or_insert_with(frame).0.extend(write);
            }
            ClauseKind::WritesAnything => contract.writes = None,
            ClauseKind::Frees(it) => {
                let parameter = self.parameter_in(it)?;
                contract
                    .frees
                    .insert((parameter, self.clause.guard.is_none()));
            }
            ClauseKind::Allocates(place, _) => {
                let size = self.allocated_size(place)?;
                contract.allocates = self.clause.guard.is_none().then(|| size.clone());
                new.ensures.push(size);
            }
            // Any function may keep its pointers, unless its body shows otherwise.
            ClauseKind::Keeps(it) => _ = self.parameter_in(it)?,
            ClauseKind::Invariant(_) => {
                return Err(Mistake::Misplaced(
                    "`invariant`",
                    "a structure or a variable",
                ));
            }
            ClauseKind::Stable(_) => {
                return Err(Mistake::Misplaced(
                    "`stable`",
                    "a structure, a field or a variable",
                ));
            }
            ClauseKind::Let(..) | ClauseKind::Does(_) => {
                return Err(Mistake::Misplaced(
                    "`does`",
                    "the C library's own functions",
                ));
            }
        }
        contract.absorb(&new);
        Ok(())
    }

    /// The parameter `p` of `p`, `*p` or `p[0 .. n]`.
    fn parameter_in(&self, expression: &'a Expression) -> Resolved<u32> {
        let name = match &expression.kind {
            ExpressionKind::Slice(_) | ExpressionKind::Unary(stated::Unary::Dereference, _) => {
                expression.operands()[0].as_name()
            }
            _ => expression.as_name(),
        };
        let translator = Translator::new(self.scope, Moment::Entry);
        let found = name.and_then(|it| translator.parameter(it));
        Ok(found
            .ok_or_else(|| Mistake::NotAParameter(expression.to_string()))?
            .0)
    }

    /// What a function needs that reads or writes `p[from .. to]`.
    fn room_for(&self, place: &'a Expression) -> Resolved<Option<Arc<Conjunct>>> {
        let ExpressionKind::Slice(parts) = &place.kind else {
            return Ok(None);
        };
        let room = self.conjunct(Moment::Entry, self.quote(None), |it| {
            let (pointer, end) = (it.pointer(&parts[0])?, it.number(&parts[2])?);
            it.number(&parts[1])?;
            Ok(it.has_room(&pointer, end, pointer.stride(&parts[0])?))
        });
        room.map(Some)
    }

    /// `None` for `writes nothing`.
    fn write_to(&self, place: &'a Expression) -> Resolved<Option<Write>> {
        let mut translator = Translator::new(self.scope, Moment::Entry);
        let (root, bytes, class) = match &place.kind {
            ExpressionKind::Name(name) if name == "nothing" => return Ok(None),
            ExpressionKind::Slice(parts) => match translator.pointer(&parts[0])?.path {
                AccessPath::Address { root, .. } => (root, None, AliasClass::ANY),
                pointer => (Root::Pointee(pointer.into()), None, AliasClass::ANY),
            },
            _ => {
                let place = translator.place(place)?;
                let (class, bytes) = (place.class(), extent(&place));
                match place.within {
                    Within::Object(root) => (root, Some(bytes), class),
                    Within::Element(array, _) => (Root::Pointee(array.into()), None, class),
                }
            }
        };
        let (to, bytes) = match root {
            Root::Global(symbol) => (Destination::Global(symbol), bytes),
            Root::Pointee(path) if let AccessPath::Parameter(index, _) = *path => {
                (Destination::Parameter(index), bytes)
            }
            _ => (Destination::Elsewhere, None),
        };
        Ok(Some(Write { to, bytes, class }))
    }

    /// `result == 0 || count(result) >= n`, for `allocates result[0 .. n]`.
    fn allocated_size(&self, place: &'a Expression) -> Resolved<Arc<Conjunct>> {
        let parts = match &place.kind {
            ExpressionKind::Slice(parts) if parts[0].kind == ExpressionKind::Result => parts,
            _ => return Err(Mistake::NotABlock),
        };
        self.conjunct(Moment::Return, self.quote(None), |it| {
            let (pointer, end) = (it.pointer(&parts[0])?, it.number(&parts[2])?);
            let is_null = !it.truth(&parts[0])?;
            let room = it.has_room(&pointer, end, pointer.stride(&parts[0])?);
            Ok(Cond::any([is_null, room]))
        })
    }

    fn add_to_data(&self, stated: &mut Stated) -> Resolved<()> {
        let (annotation, subject) = (self.scope.annotation, self.scope.subject);
        let whole = match &self.clause.kind {
            ClauseKind::Invariant(whole) => whole,
            ClauseKind::Input(place) | ClauseKind::Stable(place) => {
                let name = annotation.field.as_ref().unwrap_or(&annotation.owner);
                let own = Expression {
                    kind: ExpressionKind::Name(name.to_string()),
                    span: 0..0,
                };
                let extent = match (place, &annotation.field, subject) {
                    (None, None, Some(_)) => (Root::Object, (0, i128::MAX)),
                    _ => extent_in_data(self.scope, place.as_ref().unwrap_or(&own))?,
                };
                match self.clause.kind {
                    ClauseKind::Input(_) => stated.inputs.push(extent),
                    _ => stated.stable.push(extent),
                }
                return Ok(());
            }
            _ => return Err(Mistake::Misplaced("this clause", "a function")),
        };
        if subject
            .and_then(Type::as_record)
            .is_some_and(|it| it.is_union)
        {
            return Err(Mistake::OfUnion);
        }
        for conjunct in self.conjuncts(whole, Moment::Entry)? {
            let is_beyond = |path: &AccessPath| match path.extent() {
                Some((Root::Pointee(_), _)) => true,
                Some((Root::Global(_), _)) => subject.is_some(),
                _ => false,
            };
            if conjunct.mentions(is_beyond) {
                return Err(Mistake::BeyondItsObject);
            }
            if subject.is_none() && self.is_broken_at_start(&conjunct) {
                return Err(Mistake::BrokenAtStart);
            }
            stated.invariant.push(conjunct);
        }
        Ok(())
    }

    fn is_broken_at_start(&self, conjunct: &Conjunct) -> bool {
        let (unit, terms) = (self.scope.unit, conjunct.holds.terms());
        let initial = |term: &loophead_contracts::Term| {
            let (Root::Global(symbol), (offset, _)) = term.path.extent()? else {
                return None;
            };
            let global = unit.global(&symbol.name).filter(|it| it.defined)?;
            let initial = InitialValue::of(unit, self.scope.unit_id, global, &[]);
            let scalar = match term.path {
                AccessPath::Memory { scalar, .. } => scalar,
                AccessPath::Address { array: None, .. } if term.measure == Measure::Bytes => {
                    return Some(i128::from(initial.size?) - offset);
                }
                _ => return None,
            };
            match (term.measure, initial.content?.read(offset, scalar)?) {
                (Measure::Value, Item::Number(value)) => Some(value),
                (Measure::IsNull, item) => Some((item == Item::Number(0)).into()),
                (Measure::Bytes, Item::Number(0)) => Some(0),
                (Measure::Bytes, Item::Text(_, bytes)) => Some(bytes),
                _ => None,
            }
        };
        let mut value = |var: loophead_ir::Var| {
            initial(&terms[var.index()]).map_or(Expr::Var(var), Expr::Const)
        };
        let at_start = conjunct.holds.formula().substitute(&mut value);
        !Condition::may_all_hold([&Condition::over(&at_start, terms)])
    }
}

fn extent(place: &Place) -> (i128, i128) {
    let end = types::constant_size(&place.ty).map_or(i128::MAX, |it| place.offset + it);
    (place.offset, end)
}

fn extent_in_data(scope: Scope, text: &Expression) -> Resolved<(Root, (i128, i128))> {
    let place = Translator::new(scope, Moment::Entry).place(text)?;
    let bytes = extent(&place);
    match place.within {
        Within::Object(root @ (Root::Object | Root::Global(_))) => Ok((root, bytes)),
        _ => Err(Mistake::NotAPlace(text.to_string())),
    }
}
