//! A call through a pointer keeps the pointer's contract, and the function that runs keeps its own.
//! So the two must agree wherever a function becomes a pointer, or one pointer another.

use std::sync::Arc;

use loophead_c::{self as c, ExprKind, Initializer, Span, Type, Unit};
use loophead_contracts::Condition;
use loophead_contracts::stated::{Conjunct, FunctionContract, Quote};

use super::super::{Builder, scan};
use super::functions::contract_of;
use crate::UnitId;
use crate::body::*;

/// The conditions that no longer have anyone to keep them once `value` is held as a `to`.
fn mismatches(unit: (&Unit, UnitId), value: &c::Expr, to: &Type) -> Vec<(Span, Arc<Quote>)> {
    let written = scan::without_conversions(value);
    let name = match &written.kind {
        ExprKind::Conditional {
            then, otherwise, ..
        } => return [mismatches(unit, then, to), mismatches(unit, otherwise, to)].concat(),
        ExprKind::Integer(_) => return Vec::new(),
        ExprKind::Decay(inner) | ExprKind::AddressOf(inner) => match &inner.kind {
            ExprKind::Function(name) => Some(&**name),
            _ => None,
        },
        _ => None,
    };
    let contract = |name, ty: &Type| contract_of(unit, name, ty.pointee()?);
    let mut quotes = unkept(contract(name, &written.ty), contract(None, to));
    // Through a pointer to a pointer, functions go both ways.
    if let Some((own, wanted)) = written.ty.pointee().zip(to.pointee()) {
        let (own, wanted) = (contract(None, own), contract(None, wanted));
        quotes.extend(unkept(own.clone(), wanted.clone()));
        quotes.extend(unkept(wanted, own));
    }
    Vec::from_iter(quotes.into_iter().map(|it| (value.span, it)))
}

fn unkept(
    own: Option<Arc<FunctionContract>>,
    wanted: Option<Arc<FunctionContract>>,
) -> Vec<Arc<Quote>> {
    if own == wanted {
        return Vec::new();
    }
    let [own, wanted]: [Arc<FunctionContract>; 2] = [own, wanted].map(Option::unwrap_or_default);
    let promised = Vec::from_iter(wanted.requires.iter().filter(|it| !it.is_customary));
    let unpromised = own
        .requires
        .iter()
        .filter(|it| !it.is_customary && !follows(it, &promised));
    let kept = Vec::from_iter(promised.iter().copied().chain(&own.ensures));
    let unkept = wanted.ensures.iter().filter(|it| !follows(it, &kept));
    let mut quotes = Vec::from_iter(unpromised.chain(unkept).map(|it| it.quote.clone()));
    if let Some((allowed, quote)) = &wanted.writes
        && !own
            .writes
            .as_ref()
            .is_some_and(|it| it.0.is_subset(allowed))
    {
        quotes.push(quote.clone());
    }
    quotes
}

fn follows(conclusion: &Conjunct, premises: &[&Arc<Conjunct>]) -> bool {
    let fails = Condition::over(&!conclusion.holds.formula(), conclusion.holds.terms());
    !Condition::may_all_hold(premises.iter().map(|it| &it.holds).chain([&fails]))
}

pub(super) fn in_initializer(
    unit: (&Unit, UnitId),
    initializer: &Initializer,
    ty: &Type,
) -> Vec<(Span, Arc<Quote>)> {
    match initializer {
        Initializer::Value(value) => mismatches(unit, value, ty),
        Initializer::Parts(parts) => {
            let pointers = parts.iter().filter(|it| it.ty.is_pointer());
            Vec::from_iter(pointers.flat_map(|it| mismatches(unit, &it.value, &it.ty)))
        }
        Initializer::Unknown(_) => Vec::new(),
    }
}

impl Builder<'_> {
    pub(in crate::build) fn check_function_pointer(&mut self, value: &c::Expr, to: &Type) {
        if to.is_pointer() {
            self.doubt_mismatches(mismatches((self.unit, self.unit_id), value, to));
        }
    }

    pub(in crate::build) fn check_function_pointers(&mut self, content: &Initializer, ty: &Type) {
        self.doubt_mismatches(in_initializer((self.unit, self.unit_id), content, ty));
    }

    /// A `cleanup` function runs at each exit of its block, where nothing checks what it requires.
    pub(in crate::build) fn doubt_cleanup(&mut self, name: &str, span: Span) {
        let function = self.unit.function(name);
        let contract =
            function.and_then(|it| contract_of((self.unit, self.unit_id), Some(name), &it.ty));
        let required = contract.iter().flat_map(|it| &it.requires);
        for conjunct in required.filter(|it| !it.is_customary) {
            self.emit(
                Instruction::Doubt((Duty::Requires, conjunct.quote.clone())),
                span,
            );
        }
    }

    fn doubt_mismatches(&mut self, found: Vec<(Span, Arc<Quote>)>) {
        for (span, quote) in found {
            self.emit(Instruction::Doubt((Duty::Pointer, quote)), span);
        }
    }
}
