//! The values that a static object's slots start with.

use std::collections::{BTreeMap, BTreeSet};

use loophead_c::{Expr, ExprKind, Global, Initializer, Type, Unit};

use super::super::initial_values::Folder;
use super::super::types;
use super::values::bare;
use crate::{Belief, Beliefs, Initial, Item, Shape, Slot, UnitId};

pub(in crate::build) fn of_variable(
    unit: &Unit,
    id: UnitId,
    global: &Global,
    initializer: &Initializer,
) -> Beliefs {
    let folder = Folder::new(unit, id);
    let own = Slot::of_variable(global, unit, id).filter(|_| unit.global(&global.name).is_some());
    // By where each object starts.
    let mut objects: BTreeMap<_, BTreeMap<Slot, Initial>> = BTreeMap::new();
    let mut give = |start: Option<u64>, slot: Slot, value: Initial| {
        let object = objects.entry((start, slot.holder.clone())).or_default();
        let value = match (object.get(&slot), value) {
            _ if !matches!(slot.shape, Shape::Array { .. }) => value,
            (None, Initial::Numbers(it, _)) => Initial::Numbers(it.min(0), it.max(0)),
            (Some(Initial::Numbers(least, greatest)), Initial::Numbers(it, _)) => {
                Initial::Numbers(it.min(*least), it.max(*greatest))
            }
            (None, _) if start.is_some() => value,
            _ => Initial::Unknown,
        };
        object.insert(slot, value);
    };
    match (initializer, own) {
        (Initializer::Value(value), Some(own)) => {
            give(Some(0), own, initial(&folder, value, &global.ty))
        }
        (Initializer::Unknown(_), Some(own)) => give(Some(0), own, Initial::Unknown),
        (Initializer::Parts(parts), own) => {
            for part in parts {
                let field = part.field.as_deref();
                let slot = own.clone().or_else(|| Slot::of_field(field?, id));
                // The elements of an array field are taken together, in whatever object.
                let is_element = field.is_some_and(|it| it.ty.size() != part.ty.size());
                let start = part
                    .offset
                    .checked_sub(field.and_then(|it| it.offset).unwrap_or(part.offset));
                let start = if own.is_some() {
                    Some(0)
                } else {
                    start.filter(|_| !is_element)
                };
                let value = match (initial(&folder, &part.value, &part.ty), part.bit_field) {
                    (Initial::Numbers(it, _), Some(bits))
                        if it >> bits.width.saturating_sub(1).min(64) != 0 =>
                    {
                        Initial::Unknown
                    }
                    (value, _) => value,
                };
                slot.into_iter().for_each(|it| give(start, it, value));
            }
        }
        _ => {}
    }
    let beliefs = objects
        .into_values()
        .map(|it| Belief::Starts(it.into_iter().collect()));
    let distinct = BTreeSet::from_iter(beliefs);
    distinct.into_iter().map(|it| (it, 1)).collect()
}

fn initial(folder: &Folder, value: &Expr, ty: &Type) -> Initial {
    let object = |bytes: Option<i128>, is_string| match bytes {
        Some(bytes) => Initial::Object { bytes, is_string },
        None => Initial::Unknown,
    };
    match (&bare(value).kind, folder.item(value)) {
        (_, Some(Item::Number(number))) => Initial::Numbers(number, number),
        (_, Some(Item::Text(_, bytes))) => object(Some(bytes), true),
        (ExprKind::Decay(whole) | ExprKind::AddressOf(whole), Some(Item::Address)) => {
            object(types::constant_size(&whole.ty), false)
        }
        (ExprKind::String(units), _) => {
            let bytes = types::constant_size(ty);
            object(bytes, bytes > Some(units.len() as i128))
        }
        _ => Initial::Unknown,
    }
}
