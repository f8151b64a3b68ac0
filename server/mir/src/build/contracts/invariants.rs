//! Finds the objects around an lvalue that may have an invariant, or are stated to be outside input.

use std::sync::Arc;

use loophead_c::{self as c, ArrayLength, RecordKey, Span, Type};
use loophead_contracts::stated::{Conjunct, Invariant};
use loophead_contracts::{AccessPath, Root};
use loophead_ir::Expr;
use rustc_hash::{FxHashMap, FxHashSet};

use super::super::address::Address;
use super::super::{Builder, types};
use super::resolve::Stated;
use crate::body::*;
use crate::{Holder, Member, Shared, Slot};

/// An array's elements past this many are not marked one by one.
const MOST_ELEMENTS: u64 = 16;
/// Nesting can multiply the objects inside one at each level.
const MOST_OBJECTS: usize = 64;

/// What is stated of a structure type or a variable.
#[derive(Default)]
pub(super) struct Description {
    pub(super) invariant: Option<Arc<Invariant>>,
    /// Set if it may have inferred invariants.
    pub(super) holder: Option<Holder>,
    inputs: Vec<(Root, (i128, i128))>,
}

impl Description {
    pub(super) fn conjuncts(&self) -> impl Iterator<Item = &Arc<Conjunct>> {
        self.invariant.iter().flat_map(|it| &it.conjuncts)
    }
}

/// The unit's descriptions, as far as the function has needed them.
#[derive(Default)]
pub(in crate::build) struct Invariants {
    are_stated: bool,
    records: FxHashMap<(RecordKey, usize), Arc<Description>>,
    variables: Vec<(c::Name, Arc<Description>)>,
    /// The lvalue whose address the call being built is given, and the objects that it lies in.
    pub(super) lent: (Option<Span>, Lent),
}

/// The objects around an lvalue whose address a call is given, each with the lvalue's bytes in it.
pub(in crate::build) type Lent = Vec<(Guard, Extent)>;

/// The structures in an object, each with its offset.
type Parts = Vec<(i128, Arc<Description>)>;

/// An object around an lvalue, which may have an invariant.
#[derive(Clone)]
pub(in crate::build) struct Guard {
    pub(super) object: Pointer,
    pub(super) description: Arc<Description>,
    /// How the description names the object that the lvalue lies in, and where that starts.
    pub(super) root: (Root, Expr),
    /// The bytes of that which hold the lvalue, whatever its indices.
    pub(super) within: Extent,
}

impl Guard {
    /// The bytes of the root that an lvalue of this type may cover.
    pub(super) fn extent(&self, address: &Address, ty: &Type) -> Extent {
        let offset = address.pointer.offset.clone() - self.root.1.clone();
        let form = loophead_ir::Linear::from_expr(&offset);
        let size = types::constant_size(ty).filter(|it| *it > 0);
        match form.as_ref().and_then(|it| it.as_constant()) {
            Some(start) => (start, size.map_or(i128::MAX, |it| start + it)),
            // `s->inner.name[i]` lies in the array of that name.
            None => {
                let shift = self.root.1.as_const().zip(address.extent);
                shift.map_or(self.within, |(by, it)| (it.0 - by, it.1 - by))
            }
        }
    }

    fn conjuncts_on(&self, extent: (i128, i128)) -> impl Iterator<Item = &Arc<Conjunct>> {
        let all = self.description.conjuncts();
        all.filter(move |it| it.bears_on(&self.root.0, extent))
    }
}

impl Builder<'_> {
    pub(in crate::build) fn find_invariants(&mut self) {
        let unit = self.unit;
        self.invariants.are_stated = unit.has_annotated_data()
            || self
                .body
                .records
                .iter()
                .any(|it| !it.annotations.is_empty());
        for global in unit.globals() {
            if self.invariants.are_stated && !global.annotations.is_empty() {
                let stated = Stated::of((unit, self.unit_id), None, &*global.annotations);
                let description = Arc::new(self.describe(stated, None));
                self.invariants
                    .variables
                    .push((global.name.clone(), description));
            }
        }
    }

    fn description(&mut self, ty: &Type) -> Option<Arc<Description>> {
        let record = ty.as_record()?;
        let definition = record.definition()?;
        let key = (record.key, Arc::as_ptr(&definition).addr());
        if !self.invariants.records.contains_key(&key) {
            let stated = Stated::of(
                (self.unit, self.unit_id),
                Some(ty),
                &*definition.annotations,
            );
            let description = Description {
                holder: Holder::of_record(record, self.unit_id),
                ..self.describe(stated, Some(ty))
            };
            self.invariants.records.insert(key, Arc::new(description));
        }
        self.invariants.records.get(&key).cloned()
    }

    /// `record` is `None` for a variable.
    fn describe(&mut self, stated: Stated, record: Option<&Type>) -> Description {
        let definition = record.and_then(|it| it.as_record()?.definition());
        let members = definition
            .iter()
            .flat_map(|it| &it.fields)
            .filter_map(|it| types::member(it));
        for (root, (start, end)) in &stated.stable {
            let is_inside = |it: &Member| (*start..*end).contains(&i128::from(it.position / 8));
            match root {
                Root::Global(symbol) => {
                    _ = self.mir.stable.insert(Shared::Global(symbol.clone(), None))
                }
                _ => self
                    .mir
                    .stable
                    .extend(members.clone().filter(is_inside).map(Shared::Member)),
            }
        }
        let invariant = Invariant {
            bytes: record.and_then(types::constant_size),
            conjuncts: stated.invariant,
        };
        Description {
            invariant: (!invariant.conjuncts.is_empty()).then(|| Arc::new(invariant)),
            holder: None,
            inputs: stated.inputs,
        }
    }

    /// Notes that `address`, which is that of a `ty`, is about to move to one of its fields.
    pub(in crate::build) fn guard_field(
        &mut self,
        address: &mut Address,
        ty: &Type,
        to: &c::Field,
    ) {
        let size = types::constant_size(&to.ty).filter(|it| *it > 0 && !to.is_last);
        let start = to.offset.map(i128::from);
        let end = start.zip(size).map_or(i128::MAX, |it| it.0 + it.1);
        let guard = self.description(ty).map(|description| Guard {
            object: address.pointer.clone(),
            description,
            root: (Root::Object, address.pointer.offset.clone()),
            within: (start.unwrap_or(0), end),
        });
        address.guards.extend(guard);
    }

    /// Notes the descriptions that speak of the variable at `address`.
    pub(in crate::build) fn guard_variable(&mut self, address: &mut Address) {
        let Some(symbol) = self.mir.global_at(&address.pointer.base) else {
            return;
        };
        let root = Root::Global(symbol.clone());
        let global = self.unit.global(&symbol.name);
        if let Some(slot) = global.and_then(|it| Slot::of_variable(it, self.unit, self.unit_id)) {
            address.guards.push(Guard {
                object: address.pointer.clone(),
                description: Arc::new(Description {
                    holder: Some(slot.holder),
                    ..Description::default()
                }),
                root: (root.clone(), Expr::ZERO),
                within: (0, i128::MAX),
            });
        }
        for (name, description) in self.invariants.variables.clone() {
            let mut guard = Guard {
                object: address.pointer.clone(),
                description,
                root: (root.clone(), Expr::ZERO),
                within: (0, i128::MAX),
            };
            let is_input = guard.description.inputs.iter().any(|it| it.0 == root);
            if (is_input || guard.conjuncts_on((0, i128::MAX)).next().is_some())
                && let Some(object) = self.global_object(&name)
            {
                guard.object = Pointer::to(Base::Object(object));
                address.guards.push(guard);
            }
        }
    }

    /// Says of a place what its guards state.
    pub(in crate::build) fn describe_place(address: &Address, ty: &Type, place: &mut Place) {
        for guard in &address.guards {
            let (extent, root) = (guard.extent(address, ty), &guard.root.0);
            let mut inputs = guard.description.inputs.iter().filter(|it| it.0 == *root);
            place.is_input |= inputs.any(|(_, it)| it.0 <= extent.0 && extent.1 <= it.1);
            let is_here = |it: &AccessPath| it.extent() == Some((root, extent));
            place.is_counted |= guard.conjuncts_on(extent).any(|it| it.bounds(is_here));
        }
    }

    /// The objects with a stated invariant that make up a `ty`, each with its offset.
    pub(super) fn described_parts(&mut self, ty: &Type) -> Parts {
        match self.invariants.are_stated {
            true => self.parts(ty, |it| it.invariant.is_some()).0,
            false => Vec::new(),
        }
    }

    /// The chosen structures that make up a `ty`, each with its offset. Then come those of which not
    /// every object is listed.
    pub(super) fn parts(
        &mut self,
        ty: &Type,
        is_chosen: impl Fn(&Description) -> bool,
    ) -> (Parts, Vec<Arc<Description>>) {
        let (mut found, mut unlisted) = (Vec::new(), Vec::<Arc<Description>>::new());
        let (mut parts, mut seen) = (vec![(ty.clone(), Some(0))], FxHashSet::default());
        let mut visits = 0..MOST_OBJECTS * 16;
        while let Some((ty, start)) = parts.pop() {
            let start = start.filter(|_| found.len() < MOST_OBJECTS && visits.next().is_some());
            if start.is_none() && !seen.insert(ty.clone()) {
                continue;
            }
            match (self.description(&ty).filter(|it| is_chosen(it)), start) {
                (Some(description), Some(start)) => found.push((start, description)),
                (description, _) => unlisted.extend(description),
            }
            let has_records = |it: &Type| types::innermost_element(it).as_record().is_some();
            if let Some((element, length)) = ty.as_array().filter(|it| has_records(it.0)) {
                let size = types::constant_size(element).unwrap_or(0);
                let listed = match length {
                    ArrayLength::Fixed(length) => length.min(MOST_ELEMENTS),
                    _ => 0,
                };
                if length != ArrayLength::Fixed(listed) {
                    parts.push((element.clone(), None));
                }
                let starts = (0..listed).map(|it| Some(start? + i128::from(it) * size));
                parts.extend(starts.map(|it| (element.clone(), it)));
            }
            let record = ty.as_record().filter(|it| !it.is_union);
            let definition = record.and_then(|it| it.definition());
            let fields = definition.iter().flat_map(|it| &it.fields);
            parts.extend(fields.filter(|it| has_records(&it.ty)).map(|it| {
                let offset = start.zip(it.offset).map(|it| it.0 + i128::from(it.1));
                (it.ty.clone(), offset)
            }));
        }
        (found, unlisted)
    }

    pub(in crate::build) fn has_invariants(&mut self, ty: &Type) -> bool {
        !self.described_parts(ty).is_empty()
    }

    pub(in crate::build) fn has_counted_pointer_at(&mut self, ty: &Type, offset: i128) -> bool {
        self.described_parts(ty).iter().any(|(start, description)| {
            let is_there =
                |it: &AccessPath| it.extent().is_some_and(|(_, own)| start + own.0 == offset);
            description.conjuncts().any(|it| it.bounds(is_there))
        })
    }
}
