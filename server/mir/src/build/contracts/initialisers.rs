//! The initialisers of file-scope variables, where no function could have a check.

use std::sync::Arc;

use loophead_c::{self as c, ExprKind, Initializer, ItemId, Span, Unit};
use loophead_contracts::Root;
use loophead_contracts::stated::Quote;

use super::super::{scan, types};
use super::function_pointers::in_initializer;
use super::resolve::Stated;
use crate::body::*;
use crate::{Symbol, UnitId};

const UNIT: UnitId = UnitId(0);

/// The duties that those initialisers cannot be shown to keep.
pub fn doubts_in_initialisers(unit: &Unit) -> Vec<(ItemId, Span, Doubt)> {
    let mut found = Vec::new();
    for global in unit.globals() {
        let Some(initializer) = &global.initializer else {
            continue;
        };
        let mismatches = in_initializer((unit, UNIT), initializer, &global.ty).into_iter();
        found.extend(mismatches.map(|(span, quote)| (global.item, span, (Duty::Pointer, quote))));
        let values = match initializer {
            _ if !unit.has_annotated_data() => Vec::new(),
            Initializer::Value(value) => vec![(value, &global.ty)],
            Initializer::Parts(parts) => {
                Vec::from_iter(parts.iter().map(|it| (&*it.value, &it.ty)))
            }
            Initializer::Unknown(_) => Vec::new(),
        };
        for (value, ty) in values {
            if let ExprKind::AddressOf(lvalue) = &scan::without_conversions(value).kind
                && ty.pointee().is_some_and(|it| !it.qualifiers.is_const)
                && let Some(quote) = invariant_on(unit, lvalue)
            {
                found.push((global.item, value.span, (Duty::Address, quote)));
            }
        }
    }
    found
}

/// An invariant that a store to this variable or field can break.
fn invariant_on(unit: &Unit, lvalue: &c::Expr) -> Option<Arc<Quote>> {
    let size = types::constant_size(&lvalue.ty)?;
    let (stated, root, start) = match &lvalue.kind {
        ExprKind::Global(name) => {
            let annotations = unit.globals().iter().flat_map(|it| &*it.annotations);
            let symbol = Symbol::new(name, unit.global(name)?.linkage, UNIT);
            (
                Stated::of((unit, UNIT), None, annotations),
                Root::Global(symbol),
                0,
            )
        }
        ExprKind::Member { base, field } => {
            let definition = base.ty.as_record()?.definition()?;
            let stated = Stated::of((unit, UNIT), Some(&base.ty), &*definition.annotations);
            (stated, Root::Object, field.offset?.into())
        }
        _ => return None,
    };
    let mut conjuncts = stated.invariant.iter();
    let broken = conjuncts.find(|it| depends_on_content(it, &root, (start, start + size)))?;
    Some(broken.quote.clone())
}
