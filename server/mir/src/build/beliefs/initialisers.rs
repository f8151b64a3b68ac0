//! The values that a static object's slots start with.

use std::collections::{BTreeMap, BTreeSet};

use loophead_c::{Expr, ExprKind, Global, Initializer, Type, Unit};

use super::super::initial_values::Folder;
use super::super::{scan, types};
use super::values::bare;
use crate::{Belief, Beliefs, Initial, Item, Shape, Slot, UnitId};

/// Those of the variable, and of the compound literals in its initialiser.
pub(in crate::build) fn of_variable(unit: &Unit, id: UnitId, global: &Global) -> Beliefs {
    let folder = Folder::new(unit, id);
    let own = Slot::of_variable(global, unit, id).filter(|_| unit.global(&global.name).is_some());
    let mut distinct = BTreeSet::new();
    if global.defined || global.initializer.is_some() {
        distinct.extend(of_object(
            (&folder, id),
            &global.ty,
            own,
            global.initializer.as_ref(),
        ));
    }
    if let Some(initializer) = &global.initializer {
        scan::initializer(initializer, &mut |it| {
            if let ExprKind::CompoundLiteral(_, content) = &it.kind {
                distinct.extend(of_object((&folder, id), &it.ty, None, Some(content)));
            }
        });
    }
    distinct.into_iter().map(|it| (it, 1)).collect()
}

/// `own` is the object's slot, if it is a variable that has one.
fn of_object(
    (folder, id): (&Folder, UnitId),
    ty: &Type,
    own: Option<Slot>,
    initializer: Option<&Initializer>,
) -> Vec<Belief> {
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
        (Some(Initializer::Value(value)), Some(own)) => {
            give(Some(0), own, initial(folder, value, ty))
        }
        (Some(Initializer::Unknown(_)), Some(own)) => give(Some(0), own, Initial::Unknown),
        (Some(Initializer::Parts(parts)), own) => {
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
                let value = match (initial(folder, &part.value, &part.ty), part.bit_field) {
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
    for (slot, room) in types::records_in(ty)
        .iter()
        .filter_map(|it| flexible_end(it, id))
    {
        if objects.keys().all(|it| it.1 != slot.holder) {
            objects.insert((None, slot.holder.clone()), BTreeMap::new());
        }
        for (_, object) in objects.iter_mut().filter(|it| it.0.1 == slot.holder) {
            object.entry(slot.clone()).or_insert(room);
        }
    }
    let starts = objects.into_values();
    Vec::from_iter(starts.map(|it| Belief::Starts(it.into_iter().collect())))
}

/// A structure's flexible last field, with the room that it has where no initialiser extends it.
fn flexible_end(ty: &Type, id: UnitId) -> Option<(Slot, Initial)> {
    let definition = ty.as_record()?.definition()?;
    let field = definition.fields.last()?;
    let slot = Slot::of_field(field, id)?;
    let room = Initial::Object {
        bytes: types::constant_size(ty)? - i128::from(field.offset?),
        is_string: false,
    };
    matches!(slot.shape, Shape::Array { length: None, .. }).then_some((slot, room))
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
