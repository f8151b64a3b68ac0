//! The copies of function pointers, and the calls through them.

use loophead_c::{self as c, ExprKind, Initializer, LocalId, Name, Type};

use super::super::types;
use super::results::{loaded_local, signature};
use super::{Scope, alternatives};
use crate::{Callee, Flows, PointerCall, Symbol};

fn points_to_function(ty: &Type) -> bool {
    ty.pointee().is_some_and(|it| it.as_function().is_some())
}

/// The pointer in `p(x)` and in `(*p)(x)`.
fn called_pointer(callee: &c::Expr) -> &c::Expr {
    match &callee.kind {
        ExprKind::AddressOf(inner) | ExprKind::Decay(inner)
            if let ExprKind::Deref(pointer) = &inner.kind =>
        {
            called_pointer(pointer)
        }
        _ => callee,
    }
}

/// The fields that hold function pointers in an object at `start`, each with its offset.
fn pointer_fields(ty: &Type, start: u64) -> Vec<(u64, Callee)> {
    let mut found = Vec::new();
    let record = ty.as_record().and_then(|it| it.definition());
    for field in record.iter().flat_map(|it| &it.fields) {
        let Some(offset) = field.offset.and_then(|it| it.checked_add(start)) else {
            break;
        };
        match types::innermost_element(&field.ty) {
            element if points_to_function(element) => {
                let place = types::member(field).map_or(Callee::Memory, Callee::Field);
                found.push((offset, place))
            }
            element => found.extend(pointer_fields(element, offset)),
        }
    }
    found
}

/// After `(struct b *)&a`, the fields that lie at one offset hold the same functions.
fn overlay(to: &Type, from: &Type, flows: &mut Flows) -> Option<()> {
    let (to, from) = (to.pointee()?, from.pointee()?);
    (to.as_record()?.key != from.as_record()?.key).then_some(())?;
    let others = pointer_fields(from, 0);
    for (offset, one) in pointer_fields(to, 0) {
        for (_, other) in others.iter().filter(|it| it.0 == offset && it.1 != one) {
            flows.copies.insert((one.clone(), other.clone()));
            flows.copies.insert((other.clone(), one.clone()));
        }
    }
    Some(())
}

impl Scope<'_> {
    pub(super) fn local(&self, local: LocalId) -> Callee {
        match (self.function, self.parameter(local)) {
            (Some((own, _)), Some(index)) => Callee::Parameter(own.clone(), index),
            (Some((own, _)), None) => Callee::Local(own.clone(), local.0),
            (None, _) => Callee::Memory,
        }
    }

    fn variable(&self, name: &Name) -> Option<Symbol> {
        let own = self.statics.iter().find(|it| it.name == *name);
        let global = own.or(self.unit.global(name))?;
        Some(Symbol::new(name, global.linkage, self.unit_id))
    }

    fn place(&self, lvalue: &c::Expr) -> Callee {
        let found = match &lvalue.kind {
            ExprKind::Local(local) => Some(self.local(*local)),
            ExprKind::Global(name) => self.variable(name).map(Callee::Variable),
            ExprKind::Member { field, .. } => types::member(field).map(Callee::Field),
            ExprKind::Index { base, .. } => match &base.kind {
                ExprKind::Decay(array) => Some(self.place(array)),
                _ => base.ty.as_array().map(|_| self.place(base)),
            },
            _ => None,
        };
        found.unwrap_or(Callee::Memory)
    }

    /// Where a function pointer's value may come from. A null pointer comes from nowhere.
    fn sources(&self, value: &c::Expr) -> Vec<Callee> {
        let mut found = Vec::new();
        alternatives(called_pointer(value), &mut |expr| {
            found.extend(match &expr.kind {
                ExprKind::Integer(0) => None,
                _ if !points_to_function(&expr.ty) => Some(Callee::Memory),
                ExprKind::AddressOf(inner) | ExprKind::Decay(inner)
                    if let ExprKind::Function(name) = &inner.kind =>
                {
                    Some(Callee::Function(self.function_named(name)))
                }
                ExprKind::Load(lvalue) => Some(self.place(lvalue)),
                ExprKind::Call(call) if let Some(name) = call.function() => {
                    Some(Callee::Result(self.function_named(name)))
                }
                _ => Some(Callee::Memory),
            })
        });
        found
    }

    /// The function that a call names, or the one place that it reads its pointer from.
    pub(in crate::build) fn callee(&self, call: &c::Call) -> Callee {
        let only = <[Callee; 1]>::try_from(self.sources(&call.callee));
        only.map_or(Callee::Memory, |[it]| it)
    }

    pub(super) fn copy(&self, to: Callee, value: &c::Expr, flows: &mut Flows) {
        if points_to_function(&value.ty) {
            let sources = self.sources(value).into_iter();
            flows.copies.extend(sources.map(|it| (to.clone(), it)));
        }
    }

    pub(super) fn initialise(&self, whole: Callee, content: &Initializer, flows: &mut Flows) {
        match content {
            Initializer::Value(value) => self.copy(whole, value, flows),
            Initializer::Parts(parts) => {
                for part in parts.iter().filter(|it| points_to_function(&it.ty)) {
                    let field = part.field.as_deref().and_then(types::member);
                    self.copy(
                        field.map_or(whole.clone(), Callee::Field),
                        &part.value,
                        flows,
                    );
                }
            }
            Initializer::Unknown(values) => {
                flows.copies.insert((whole, Callee::Memory));
                for value in values {
                    self.copy(Callee::Memory, value, flows);
                }
            }
        }
    }

    /// The place may be read and written under other names.
    pub(super) fn lose_sight_of(&self, lvalue: &c::Expr, flows: &mut Flows) {
        if points_to_function(types::innermost_element(&lvalue.ty)) {
            let place = self.place(lvalue);
            flows.copies.insert((place.clone(), Callee::Memory));
            flows.copies.insert((Callee::Memory, place));
        }
    }

    /// Adds what one expression does. `harmless` is the operand that its parent only indexes or calls.
    pub(super) fn follow<'e>(
        &self,
        expr: &'e c::Expr,
        harmless: &mut Option<&'e c::Expr>,
        flows: &mut Flows,
    ) {
        match &expr.kind {
            _ if harmless.is_some_and(|it| std::ptr::eq(it, expr)) => {}
            ExprKind::Index { base, .. } if matches!(base.kind, ExprKind::Decay(_)) => {
                *harmless = Some(base)
            }
            ExprKind::AddressOf(inner) | ExprKind::Decay(inner) => match &inner.kind {
                ExprKind::Function(name) => {
                    let ty = inner.ty.as_function();
                    let fixed = ty.filter(|it| it.prototyped && !it.variadic);
                    let arity = fixed.map(|it| it.parameters.len());
                    flows.arities.insert((self.function_named(name), arity));
                }
                _ => self.lose_sight_of(inner, flows),
            },
            ExprKind::Assign { target, value } if points_to_function(&target.ty) => {
                match points_to_function(&value.ty) {
                    true => self.copy(self.place(target), value, flows),
                    false => self.lose_sight_of(target, flows),
                }
            }
            ExprKind::Update(update) => self.lose_sight_of(&update.target, flows),
            ExprKind::Convert { operand, .. }
                if expr.ty.is_pointer() && !points_to_function(&expr.ty) =>
            {
                self.copy(Callee::Memory, operand, flows);
                overlay(&expr.ty, &operand.ty, flows);
            }
            ExprKind::CompoundLiteral(_, content) => {
                self.initialise(Callee::Memory, content, flows)
            }
            ExprKind::Call(call) => {
                *harmless = call.function().map(|_| &call.callee);
                self.follow_call(call, flows)
            }
            _ => {}
        }
    }

    /// Whether `expr` is like `argv[1]` or `(struct job *)argument`, for a parameter.
    pub(super) fn trusts_parameter(&self, expr: &c::Expr) -> bool {
        let record = |it: &c::Expr| Some(it.ty.pointee()?.as_record()?.key);
        let pointer = match &expr.kind {
            ExprKind::Index { base, .. } => base,
            ExprKind::Convert { operand, .. }
                if record(expr).is_some_and(|it| Some(it) != record(operand)) =>
            {
                operand
            }
            _ => return false,
        };
        loaded_local(pointer).is_some_and(|it| self.parameter(it).is_some())
    }

    fn follow_call(&self, call: &c::Call, flows: &mut Flows) {
        let ty = call.callee.ty.pointee().and_then(Type::as_function);
        let named = call.function().map(|it| self.function_named(it));
        for (index, argument) in call.arguments.iter().enumerate() {
            if points_to_function(&argument.ty) {
                let is_received = ty.is_some_and(|it| !it.variadic || index < it.parameters.len());
                let receiver = named.clone().filter(|_| is_received);
                let to = receiver.map_or(Callee::Memory, |it| Callee::Parameter(it, index as u32));
                self.copy(to, argument, flows);
            }
        }
        if named.is_some() {
            return;
        }
        let pointer = self.callee(call);
        if pointer == Callee::Memory {
            self.copy(Callee::Memory, &call.callee, flows);
        }
        let gives_block = ty.filter(|it| it.result.pointee().is_some_and(Type::is_void));
        let hook = gives_block
            .zip(self.name_of_pointer(call))
            .map(|(ty, name)| {
                let parameters = ty.parameters.iter().map(|it| (it.name.as_ref(), &it.ty));
                signature(name, parameters)
            });
        flows.calls.insert(PointerCall {
            pointer,
            arity: call.arguments.len(),
            hook,
        });
    }

    fn name_of_pointer(&self, call: &c::Call) -> Option<Symbol> {
        let ExprKind::Load(lvalue) = &called_pointer(&call.callee).kind else {
            return None;
        };
        match &lvalue.kind {
            ExprKind::Global(name) => self.variable(name),
            ExprKind::Member { field, .. } => {
                let name = field.name.as_ref()?;
                let tag = field.owner.tag.as_ref();
                let full = tag.map(|tag| Name::from(format!("struct {tag}.{name}")));
                Some(Symbol::external(full.as_ref().unwrap_or(name)))
            }
            ExprKind::Local(local) => {
                let local = &self.function?.1.locals[local.0 as usize];
                local.name.as_ref().map(Symbol::external)
            }
            _ => None,
        }
    }
}
