//! Expressions in terms of fields and variables. A local that is set once stands for its value.

use std::hash::{BuildHasher, Hash};

use loophead_c::{
    BinaryOp, Body, Expr, ExprKind, Initializer, LocalId, StatementKind, UnaryOp, Unit,
};
use rustc_hash::FxBuildHasher;

use super::super::{scan, types};
use crate::{Polynomial, Slot, UnitId};

/// Expressions that are written alike have the same one.
pub(super) type Identity = u64;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Atom {
    /// With the object that it lies in.
    Slot(Identity, Slot),
    Other(Identity),
}

pub(super) type Sum = Polynomial<Atom>;

/// A pointer that comes from a slot.
#[derive(Clone)]
pub(super) struct Derived {
    pub object: Identity,
    pub slot: Slot,
    /// In elements. `None` if it is not known.
    pub offset: Option<Sum>,
}

#[derive(Clone)]
struct Known {
    identity: Identity,
    number: Sum,
    pointer: Option<Derived>,
}

#[derive(Clone, Default)]
pub(super) struct Local<'a> {
    pub values: Vec<&'a Expr>,
    pub is_parameter: bool,
    /// It is updated, as by `p++`, or its address is taken.
    pub is_changed: bool,
    known: Option<Known>,
}

pub(super) struct Values<'a> {
    pub unit: &'a Unit,
    pub id: UnitId,
    pub body: &'a Body,
    pub locals: Vec<Local<'a>>,
}

pub(super) fn identify(parts: impl Hash) -> Identity {
    FxBuildHasher.hash_one(parts)
}

/// Without conversions, and without the assignments that only pass a value on.
pub(super) fn bare(expr: &Expr) -> &Expr {
    match &expr.kind {
        ExprKind::Convert { operand: inner, .. }
        | ExprKind::Assign { value: inner, .. }
        | ExprKind::Comma(_, inner) => bare(inner),
        _ => expr,
    }
}

/// The local whose value this is, before or after an update.
pub(super) fn local_in(expr: &Expr) -> Option<LocalId> {
    scan::local_of(read_by(expr)?)
}

/// The lvalue that is read, or stands for its first element.
fn read_by(expr: &Expr) -> Option<&Expr> {
    match &bare(expr).kind {
        ExprKind::Load(lvalue) | ExprKind::Decay(lvalue) => Some(lvalue),
        ExprKind::Update(update) => Some(&update.target),
        _ => None,
    }
}

/// The sum over slots, if they all lie in one object, and that object.
pub(super) fn in_one_object(sum: &Sum) -> Option<(Identity, Polynomial<Slot>)> {
    let Atom::Slot(object, first) = sum.atoms().next()? else {
        return None;
    };
    let over_slots = sum.substitute(|atom| match atom {
        Atom::Slot(own, slot) if own == object && are_siblings(first, slot) => {
            Some(Polynomial::atom(slot.clone()))
        }
        _ => None,
    });
    Some((*object, over_slots?))
}

/// Whether one invariant can name both.
pub(super) fn are_siblings(first: &Slot, second: &Slot) -> bool {
    first.holder.as_record() == second.holder.as_record()
}

impl Derived {
    /// The sum over the slots beside this one.
    pub fn beside(&self, sum: &Sum) -> Option<Polynomial<Slot>> {
        let (object, sum) = in_one_object(sum)?;
        let is_beside = sum.atoms().all(|it| are_siblings(it, &self.slot));
        (object == self.object && is_beside).then_some(sum)
    }
}

impl<'a> Values<'a> {
    pub fn new(unit: &'a Unit, id: UnitId, body: &'a Body) -> Self {
        let mut locals = vec![Local::default(); body.locals.len()];
        for parameter in &body.parameters {
            locals[parameter.0 as usize].is_parameter = true;
        }
        scan::statements(&body.root, &mut |it| {
            if let StatementKind::Declare(local, Some(Initializer::Value(value))) = &it.kind {
                locals[local.0 as usize].values.push(value);
            }
        });
        scan::statement(&body.root, &mut |expr| {
            let (target, value) = match &expr.kind {
                ExprKind::Assign { target, value } => (&**target, Some(&**value)),
                ExprKind::Update(update) => (&update.target, None),
                ExprKind::AddressOf(target) => (&**target, None),
                _ => return,
            };
            if let Some(local) = scan::local_of(target).map(|it| &mut locals[it.0 as usize]) {
                local.values.extend(value);
                local.is_changed |= value.is_none();
            }
        });
        let mut values = Values {
            unit,
            id,
            body,
            locals,
        };
        values.substitute_locals();
        values
    }

    fn substitute_locals(&mut self) {
        let only_value = |(index, local): (usize, &Local<'a>)| {
            let is_set = |it: &&&Expr| bare(it).as_integer() != Some(0);
            let mut values = local.values.iter().filter(is_set);
            let value = values.next().filter(|_| values.next().is_none())?;
            let is_simple = value.ty.is_pointer() || local.values.len() == 1;
            (is_simple && !local.is_parameter).then_some((index, *value))
        };
        let mut set_once = Vec::from_iter(self.locals.iter().enumerate().filter_map(only_value));
        set_once.sort_by_key(|it| it.1.span.end);
        for (index, value) in set_once {
            let (own, mut pointer) = (identify(index), self.pointer(value));
            self.locals[index].known = Some(match self.locals[index].is_changed {
                true => {
                    pointer.iter_mut().for_each(|it| it.offset = None);
                    Known {
                        identity: own,
                        number: Sum::atom(Atom::Other(own)),
                        pointer,
                    }
                }
                false => Known {
                    identity: self.identity(value),
                    number: self.number(value),
                    pointer,
                },
            });
        }
    }

    fn known(&self, expr: &Expr) -> Option<&Known> {
        self.locals[local_in(expr)?.0 as usize].known.as_ref()
    }

    pub fn identity_of_local(&self, local: LocalId) -> Identity {
        let known = self.locals[local.0 as usize].known.as_ref();
        known.map_or(identify(local.0 as usize), |it| it.identity)
    }

    /// An lvalue has that of its value.
    pub fn identity(&self, expr: &Expr) -> Identity {
        let expr = bare(expr);
        match &expr.kind {
            ExprKind::Local(local) => self.identity_of_local(*local),
            ExprKind::Global(name) => identify(name),
            ExprKind::Integer(value) => identify(("number", value)),
            ExprKind::Load(inner) | ExprKind::Decay(inner) => self.identity(inner),
            ExprKind::Update(update) => self.identity(&update.target),
            // `p = &s` makes `p->f` the same as `s.f`.
            ExprKind::Deref(inner) | ExprKind::AddressOf(inner) => self.identity(inner),
            ExprKind::Member { base, field } => identify((self.identity(base), field.index)),
            ExprKind::Index { base, index }
            | ExprKind::PointerOffset {
                pointer: base,
                offset: index,
                ..
            } => identify(("[]", self.identity(base), self.identity(index))),
            ExprKind::Binary(operator, left, right) => {
                identify((operator, self.identity(left), self.identity(right)))
            }
            ExprKind::Call(call) if call.function().is_some_and(|it| &**it == "strlen") => {
                identify(("strlen", call.arguments.first().map(|it| self.identity(it))))
            }
            _ => identify(expr.span),
        }
    }

    /// The field or variable that an lvalue names, and the object that it lies in. All the
    /// variables with one linkage count as one object.
    pub fn slot(&self, lvalue: &Expr) -> Option<(Identity, Slot)> {
        match &lvalue.kind {
            ExprKind::Member { base, field } => {
                let slot = Slot::of_field(field, self.id)?;
                Some((self.identity(base), slot))
            }
            ExprKind::Global(name) => {
                let slot = Slot::of_variable(self.unit.global(name)?, self.unit, self.id)?;
                Some((identify(("variables", slot.holder.unit())), slot))
            }
            _ => None,
        }
    }

    pub fn number(&self, expr: &Expr) -> Sum {
        let other = || Sum::atom(Atom::Other(self.identity(expr)));
        self.sum(expr).filter(Sum::is_small).unwrap_or_else(other)
    }

    fn sum(&self, expr: &Expr) -> Option<Sum> {
        let expr = Some(bare(expr)).filter(|it| it.ty.is_integer())?;
        let read = |lvalue: &Expr| {
            let slot = self
                .slot(lvalue)
                .map(|it| Sum::atom(Atom::Slot(it.0, it.1)));
            slot.or_else(|| Some(self.known(expr)?.number.clone()))
        };
        match &expr.kind {
            ExprKind::Integer(value) => Some(Sum::constant(*value)),
            ExprKind::Load(lvalue) => read(lvalue),
            ExprKind::Update(update) if update.yields_old => read(&update.target),
            ExprKind::Update(update) => {
                self.combined(update.operator, &update.target, &update.value)
            }
            ExprKind::Unary(UnaryOp::Negate, operand) => Some(self.number(operand).scaled(-1)),
            ExprKind::Binary(operator, left, right) => self.combined(*operator, left, right),
            _ => None,
        }
    }

    /// `left` may be an lvalue.
    pub fn combined(&self, operator: BinaryOp, left: &Expr, right: &Expr) -> Option<Sum> {
        let left = || match self.slot(left) {
            Some((object, slot)) => Sum::atom(Atom::Slot(object, slot)),
            None => self.number(left),
        };
        match operator {
            BinaryOp::Add => Some(left().plus(&self.number(right))),
            BinaryOp::Subtract => Some(left().minus(&self.number(right))),
            BinaryOp::Multiply => left().times(&self.number(right)),
            BinaryOp::ShiftLeft => {
                let bits = bare(right).as_integer().filter(|it| (0..32).contains(it))?;
                Some(left().scaled(1 << bits))
            }
            _ => None,
        }
    }

    pub fn pointer(&self, expr: &Expr) -> Option<Derived> {
        let moved = |pointer: &Expr, by: &Expr, sign: i128| {
            let mut derived = self.pointer(pointer)?;
            let is_same_size =
                derived.slot.shape.element()?.max(1) == types::pointee_size(&pointer.ty);
            let offset = derived.offset.take().filter(|_| is_same_size);
            derived.offset = offset.map(|it| it.plus(&self.number(by).scaled(sign)));
            Some(derived)
        };
        let whole = |lvalue: &Expr| {
            let (object, slot) = self.slot(lvalue)?;
            slot.shape.element()?;
            Some(Derived {
                object,
                slot,
                offset: Some(Sum::constant(0)),
            })
        };
        match &scan::without_conversions(expr).kind {
            // `p = s->items = malloc(n)`.
            ExprKind::Assign { target, value } => whole(target).or_else(|| self.pointer(value)),
            ExprKind::PointerOffset {
                pointer,
                offset,
                subtract,
            } => moved(pointer, offset, if *subtract { -1 } else { 1 }),
            ExprKind::AddressOf(lvalue) => match &lvalue.kind {
                ExprKind::Index { base, index } => moved(base, index, 1),
                _ => None,
            },
            _ => whole(read_by(expr)?).or_else(|| self.known(expr)?.pointer.clone()),
        }
    }
}
