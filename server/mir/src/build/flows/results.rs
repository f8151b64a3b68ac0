//! Where a function's results come from, and what it takes those of its calls to be.

use std::collections::BTreeSet;

use loophead_c::{self as c, BinaryOp, ExprKind, LocalId, Name, Rank, Type};
use loophead_contracts::Product;

use super::super::scan::without_conversions;
use super::{Scope, Values, alternatives};
use crate::{Buffer, Callee, Returns, Signature, Source, Symbol};

/// A size is followed back through this many operations and assignments.
const DEEPEST_SIZE: usize = 10;
/// A constant up to this stands in for a size that is too small, as in `n ? n : 1`.
const LEAST_BLOCK: i128 = 64;

fn is_character(ty: &Type) -> bool {
    let rank = ty.as_integer().map(|it| it.rank);
    matches!(rank, Some(Rank::PlainChar | Rank::Char))
}

fn is_named_as_size(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    name == "n"
        || ["size", "sz", "len", "byte"]
            .iter()
            .any(|it| name.contains(it))
}

/// Describes a function that returns a buffer.
pub(super) fn signature<'a>(
    name: Symbol,
    parameters: impl Iterator<Item = (Option<&'a Name>, &'a Type)>,
) -> Signature {
    let parameters = Vec::from_iter((0..).zip(parameters));
    let integers = Vec::from_iter(parameters.iter().filter(|it| it.1.1.is_integer()));
    let is_size = |(own, ty): (Option<&Name>, &Type)| match own {
        Some(own) => is_named_as_size(own),
        None => ty.as_integer().is_some_and(|it| it.rank >= Rank::Long),
    };
    let lower = name.name.rsplit('.').next().unwrap_or_default();
    let lower = lower.to_ascii_lowercase();
    let named_size = match integers[..] {
        [only] if lower.contains("alloc") && is_size(only.1) => Some(Product::of(&[only.0])),
        [count, size] if lower.contains("calloc") => Some(Product::of(&[count.0, size.0])),
        _ => None,
    };
    let names = parameters.iter();
    let names = names.map(|(index, (own, _))| c::Parameter::contract_name(*own, *index as usize));
    Signature {
        name,
        parameters: names.collect(),
        named_size,
    }
}

pub(super) fn loaded_local(expr: &c::Expr) -> Option<LocalId> {
    match &without_conversions(expr).kind {
        ExprKind::Load(lvalue) if let ExprKind::Local(local) = lvalue.kind => Some(local),
        _ => None,
    }
}

impl Scope<'_> {
    /// `None` unless the function returns a pointer to scalars or to `void`.
    pub(super) fn returns(
        &self,
        function: &c::Function,
        is_stated: bool,
        values: &Values,
    ) -> Option<Returns> {
        let (symbol, body) = self.function?;
        let buffer = match function.ty.as_function()?.result.pointee()? {
            ty if ty.is_void() => Buffer::Void,
            ty if is_character(ty) => Buffer::Characters,
            ty if ty.is_arithmetic() || ty.is_pointer() => Buffer::Scalars,
            _ => return None,
        };
        let parameters = body.parameters.iter().map(|it| &body.locals[it.0 as usize]);
        let parameters = parameters.map(|it| (it.name.as_ref(), &it.ty));
        let mut returns = Returns {
            signature: signature(symbol.clone(), parameters),
            buffer,
            is_stated,
            calls: Vec::new(),
            others: BTreeSet::new(),
        };
        let (mut waiting, mut seen) = (values.returned.clone(), BTreeSet::new());
        while let Some(value) = waiting.pop() {
            alternatives(value, &mut |expr| {
                let moved = |by: &c::Expr| match without_conversions(by).as_integer() {
                    Some(_) => Source::Step,
                    None => Source::Offset,
                };
                let others = &mut returns.others;
                match &expr.kind {
                    ExprKind::Integer(0) => {}
                    ExprKind::Call(call) => {
                        let sizes = call.arguments.iter();
                        let sizes = sizes.map(|it| self.at_least(it, values, &mut Vec::new(), 0));
                        returns.calls.push((self.callee(call), sizes.collect()));
                    }
                    ExprKind::PointerOffset {
                        pointer, offset, ..
                    } => {
                        others.insert(moved(offset));
                        waiting.push(pointer);
                    }
                    ExprKind::Decay(_) | ExprKind::AddressOf(_) => {
                        others.insert(Source::Object);
                    }
                    _ => match loaded_local(expr) {
                        Some(local) if seen.insert(local.0) => {
                            others.extend(self.parameter(local).map(|_| Source::Parameter));
                            let updates = values.updates.get(&local).into_iter().flatten();
                            others.extend(updates.map(|it| moved(&it.value)));
                            waiting.extend(values.assigned.get(&local).into_iter().flatten());
                        }
                        Some(_) => {}
                        None => _ = others.insert(Source::Unknown),
                    },
                }
            });
        }
        Some(returns)
    }

    /// The product of parameters that `size` is, but for padding and rounding up. `through` are the
    /// locals that it is being found for.
    fn at_least(
        &self,
        size: &c::Expr,
        values: &Values,
        through: &mut Vec<LocalId>,
        depth: usize,
    ) -> Option<Product> {
        (size.ty.is_integer() && depth < DEEPEST_SIZE).then_some(())?;
        if let Some(local) = loaded_local(size) {
            return self.held_at_least(local, values, through, depth);
        }
        let mut of = |it: &c::Expr| self.at_least(it, values, through, depth + 1);
        let constant = |it: &c::Expr| without_conversions(it).as_integer();
        match &without_conversions(size).kind {
            ExprKind::Integer(value) => Some(Product::constant(*value)),
            ExprKind::Conditional {
                then, otherwise, ..
            } => common([of(then), of(otherwise)]),
            ExprKind::Binary(operator, left, right) => match (operator, constant(right)) {
                (BinaryOp::Multiply, _) => of(left)?.times(&of(right)?),
                (BinaryOp::ShiftLeft, Some(by @ 0..24)) => {
                    of(left)?.times(&Product::constant(1 << by))
                }
                (BinaryOp::Add, Some(0..)) => of(left),
                (BinaryOp::Add, None) if constant(left).is_some_and(|it| it >= 0) => of(right),
                // `(n + 8 - 1) & ~7`
                (BinaryOp::BitAnd | BinaryOp::Subtract, Some(_)) if is_padded(left) => of(left),
                _ => None,
            },
            _ => None,
        }
    }

    fn held_at_least(
        &self,
        local: LocalId,
        values: &Values,
        through: &mut Vec<LocalId>,
        depth: usize,
    ) -> Option<Product> {
        let passed = self.parameter(local).map(|it| Product::of(&[it]));
        if through.contains(&local) {
            return passed;
        }
        let mut updates = values.updates.get(&local).into_iter().flatten();
        updates
            .all(|it| it.operator == BinaryOp::Add)
            .then_some(())?;
        let assigned = values.assigned.get(&local).map_or(&[][..], Vec::as_slice);
        (assigned.len() <= 3).then_some(())?;
        through.push(local);
        let of = |it: &&c::Expr| self.at_least(it, values, through, depth + 1);
        let found = common(assigned.iter().map(of).chain(passed.map(Some)));
        through.pop();
        found
    }

    /// For `(T *)take(sizeof(T))`, where that is the only number passed: the callee, and the argument's place.
    pub(super) fn sized_call(&self, expr: &c::Expr) -> Option<(Callee, u32)> {
        let ExprKind::Convert { operand, .. } = &expr.kind else {
            return None;
        };
        let ExprKind::Call(call) = &operand.kind else {
            return None;
        };
        let record = expr.ty.pointee().filter(|it| it.as_record().is_some())?;
        operand.ty.pointee().filter(|it| it.is_void())?;
        let mut numbers = (0..).zip(&call.arguments).filter(|it| it.1.ty.is_integer());
        let (place, size) = numbers.next().filter(|_| numbers.next().is_none())?;
        // An index that happens to equal the size is a single token.
        let is_computed = size.span.end - size.span.start > 1;
        let is_its_size = without_conversions(size).as_integer()? == i128::from(record.size()?);
        (is_computed && is_its_size).then(|| (self.callee(call), place))
    }

    /// The functions whose results it passes on as strings, and those whose results it fills.
    pub(super) fn strings_and_buffers(&self, values: &Values) -> [BTreeSet<Symbol>; 2] {
        let (mut strings, mut buffers) = (BTreeSet::new(), BTreeSet::new());
        for pointer in &values.written_through {
            self.add_makers(pointer, values, &mut buffers);
        }
        for call in &values.calls {
            let ty = call.callee.ty.pointee().and_then(Type::as_function);
            let named = ty.map_or(0, |it| it.parameters.len());
            for (index, argument) in call.arguments.iter().enumerate() {
                let Some(pointee) = argument.ty.pointee() else {
                    continue;
                };
                let mut later = call.arguments.iter().take(named).skip(index + 1);
                let found = match later.any(|it| it.ty.is_integer() && it.as_integer().is_none()) {
                    // It may be counted, as in `memcpy(to, from, n)`.
                    true if pointee.qualifiers.is_const => continue,
                    true => &mut buffers,
                    false if !is_character(pointee) => continue,
                    false if pointee.qualifiers.is_const || index >= named => &mut strings,
                    false => &mut buffers,
                };
                self.add_makers(argument, values, found);
            }
        }
        [&strings - &buffers, buffers]
    }

    /// Adds the functions whose result the pointer may be.
    fn add_makers(&self, pointer: &c::Expr, values: &Values, found: &mut BTreeSet<Symbol>) {
        let held = loaded_local(pointer).and_then(|it| values.assigned.get(&it));
        for value in held.map_or(&[pointer][..], Vec::as_slice) {
            alternatives(value, &mut |expr| {
                if let ExprKind::Call(source) = &expr.kind {
                    found.extend(source.function().map(|it| self.function_named(it)));
                }
            });
        }
    }
}

fn is_padded(size: &c::Expr) -> bool {
    match &without_conversions(size).kind {
        ExprKind::Binary(BinaryOp::Subtract, left, _) => is_padded(left),
        kind => matches!(kind, ExprKind::Binary(BinaryOp::Add, ..)),
    }
}

/// The size that all of them are, but for small constants.
fn common(sizes: impl IntoIterator<Item = Option<Product>>) -> Option<Product> {
    let mut sizes = Vec::from_iter(sizes.into_iter().collect::<Option<BTreeSet<_>>>()?);
    if sizes.len() > 1 {
        sizes.retain(|it| !it.parameters.is_empty() || !(1..=LEAST_BLOCK).contains(&it.factor));
    }
    sizes.pop().filter(|_| sizes.is_empty())
}
