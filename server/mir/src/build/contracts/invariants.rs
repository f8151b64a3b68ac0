//! Marks each use of an object that has a stated invariant, or is stated to be outside input.

use std::sync::Arc;

use loophead_c::{self as c, ArrayLength, ExprKind, RecordKey, Span, Type};
use loophead_contracts::stated::{Conjunct, Invariant};
use loophead_contracts::{AccessPath, Measure, Root};
use loophead_ir::Expr;
use rustc_hash::FxHashMap;

use super::super::address::Address;
use super::super::{Builder, scan, types};
use super::resolve::Stated;
use crate::body::*;
use crate::{Member, Shared};

/// An array's elements past this many are not marked one by one.
const MOST_ELEMENTS: u64 = 16;
/// Nesting can multiply the objects inside one at each level.
const MOST_OBJECTS: usize = 64;

/// What is stated of a structure type or a variable.
pub(super) struct Description {
    invariant: Option<Arc<Invariant>>,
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
    /// False for most units, which then cost nothing.
    are_stated: bool,
    records: FxHashMap<(RecordKey, usize), Arc<Description>>,
    variables: Vec<(c::Name, Arc<Description>)>,
    /// The lvalue whose address the call being built is given, and the objects that it lies in.
    pub(super) lent: (Option<Span>, Vec<Guard>),
}

/// An object around an lvalue, of which something is stated.
#[derive(Clone)]
pub(in crate::build) struct Guard {
    pub(super) object: Pointer,
    pub(super) description: Arc<Description>,
    /// How the description names the object that the lvalue lies in, and where that starts.
    root: (Root, Expr),
}

impl Guard {
    /// The bytes of the root that an lvalue of this type may cover.
    fn extent(&self, address: &Address, ty: &Type) -> (i128, i128) {
        let offset = address.pointer.offset.clone() - self.root.1.clone();
        let form = loophead_ir::Linear::from_expr(&offset);
        let size = types::constant_size(ty).filter(|it| *it > 0);
        match (
            form.as_ref().and_then(|it| it.as_constant()),
            address.member,
        ) {
            (Some(start), _) => (start, size.map_or(i128::MAX, |it| start + it)),
            // `s->name[i]` lies in the field of that name.
            (None, Some(member)) if member.is_array && address.is_extent_of_field => {
                let shift = self.root.1.as_const().zip(address.extent);
                shift.map_or((0, i128::MAX), |(by, it)| (it.0 - by, it.1 - by))
            }
            _ => (0, i128::MAX),
        }
    }

    fn conjuncts_on(&self, extent: (i128, i128)) -> impl Iterator<Item = &Arc<Conjunct>> {
        let all = self.description.conjuncts();
        all.filter(move |it| it.bears_on(&self.root.0, extent))
    }
}

/// Whether a write to `extent` can break the conjunct. One to a counted array's elements cannot.
pub(super) fn depends_on_content(conjunct: &Conjunct, root: &Root, extent: (i128, i128)) -> bool {
    conjunct.holds.terms().iter().any(|term| {
        let mut found = false;
        term.path.walk(&mut |path| {
            let is_size =
                matches!(term.path, AccessPath::Address { .. }) && term.measure != Measure::Strlen;
            let own = path.extent().filter(|it| it.0 == root && !is_size);
            found |= own.is_some_and(|(_, own)| own.0 < extent.1 && extent.0 < own.1);
        });
        found
    })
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
                let description = self.describe(stated, None);
                self.invariants
                    .variables
                    .push((global.name.clone(), description));
            }
        }
    }

    fn description(&mut self, ty: &Type) -> Option<Arc<Description>> {
        let record = ty.as_record().filter(|_| self.invariants.are_stated)?;
        let definition = record
            .definition()
            .filter(|it| !it.annotations.is_empty())?;
        let key = (record.key, Arc::as_ptr(&definition).addr());
        if !self.invariants.records.contains_key(&key) {
            let stated = Stated::of(
                (self.unit, self.unit_id),
                Some(ty),
                &*definition.annotations,
            );
            let description = self.describe(stated, Some(ty));
            self.invariants.records.insert(key, description);
        }
        self.invariants.records.get(&key).cloned()
    }

    /// `record` is `None` for a variable.
    fn describe(&mut self, stated: Stated, record: Option<&Type>) -> Arc<Description> {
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
        Arc::new(Description {
            invariant: (!invariant.conjuncts.is_empty()).then(|| Arc::new(invariant)),
            inputs: stated.inputs,
        })
    }

    /// Notes that `address`, which is that of a `ty`, is about to move to one of its fields.
    pub(in crate::build) fn guard_field(&mut self, address: &mut Address, ty: &Type) {
        let guard = self.description(ty).map(|description| Guard {
            object: address.pointer.clone(),
            description,
            root: (Root::Object, address.pointer.offset.clone()),
        });
        address.guards.extend(guard);
    }

    /// Notes the descriptions that speak of the variable at `address`.
    pub(in crate::build) fn guard_variable(&mut self, address: &mut Address) {
        let Some(symbol) = self.mir.global_at(&address.pointer.base) else {
            return;
        };
        let root = Root::Global(symbol.clone());
        for (name, description) in self.invariants.variables.clone() {
            let mut guard = Guard {
                object: address.pointer.clone(),
                description,
                root: (root.clone(), Expr::ZERO),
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

    pub(super) fn touch(
        &mut self,
        object: &Pointer,
        of: &Description,
        purpose: Purpose,
        span: Span,
    ) {
        if let Some(invariant) = of.invariant.clone() {
            let touch = Touch {
                object: object.clone(),
                invariant,
                purpose,
            };
            self.emit(Instruction::Touch(Box::new(touch)), span);
        }
    }

    /// Marks an access to the lvalue, before it is made.
    pub(in crate::build) fn touch_around(
        &mut self,
        address: &Address,
        lvalue: &c::Expr,
        writes: bool,
    ) {
        let is_element = address
            .member
            .map_or(!address.index_checks.is_empty(), |it| it.is_array);
        for guard in &address.guards {
            let extent = guard.extent(address, &lvalue.ty);
            let conjuncts = guard.description.conjuncts();
            let changed = conjuncts
                .enumerate()
                .filter(|it| depends_on_content(it.1, &guard.root.0, extent));
            let changed = changed.fold(0, |all, it| all | 1 << it.0.min(63));
            let purpose = match writes && changed != 0 {
                true => Purpose::Write(changed),
                false if guard.conjuncts_on(extent).next().is_none() => continue,
                false if is_element => Purpose::ReadArray,
                false => Purpose::Read,
            };
            self.touch(&guard.object, &guard.description, purpose, lvalue.span);
        }
    }

    /// Marks the conjuncts that a store has changed, unless it went to just one of their fields: it
    /// assigned a structure, a union's member, or an element of an array whose elements they name.
    pub(in crate::build) fn touch_after_store(&mut self, address: &Address, lvalue: &c::Expr) {
        let is_whole = lvalue.ty.as_record().is_some();
        for guard in &address.guards {
            let extent = guard.extent(address, &lvalue.ty);
            let is_overlaid = |path: &AccessPath| {
                let own = path.extent().filter(|it| *it.0 == guard.root.0);
                matches!(path, AccessPath::Memory { .. })
                    && own.is_some_and(|(_, own)| {
                        own.0 < extent.1 && extent.0 < own.1 && (address.is_punned || own != extent)
                    })
                    && address.bit_field.is_none_or(|_| address.is_punned)
            };
            let changed = guard
                .conjuncts_on(extent)
                .filter(|it| is_whole || it.mentions(is_overlaid));
            self.touch_written(&guard.object, &guard.description, changed, lvalue.span);
        }
    }

    /// Marks what a new copy of a `ty` does not inherit from the original.
    pub(in crate::build) fn touch_copy(&mut self, object: &Pointer, ty: &Type, span: Span) {
        for (offset, description) in self.described_parts(ty) {
            let conjuncts = description.conjuncts().filter(|it| it.depends_on_place());
            self.touch_written(
                &object.clone().plus(offset.into()),
                &description,
                conjuncts,
                span,
            );
        }
    }

    fn touch_written<'c>(
        &mut self,
        object: &Pointer,
        of: &Description,
        conjuncts: impl Iterator<Item = &'c Arc<Conjunct>>,
        span: Span,
    ) {
        let conjuncts = Vec::from_iter(conjuncts.cloned());
        let whole = of.invariant.as_ref().filter(|_| !conjuncts.is_empty());
        let part = Description {
            invariant: whole.map(|it| {
                Arc::new(Invariant {
                    bytes: it.bytes,
                    conjuncts,
                })
            }),
            inputs: Vec::new(),
        };
        self.touch(object, &part, Purpose::Written, span);
    }

    /// Marks a new block or a buffer of numbers that is cast to a structure. `container_of` only finds one again.
    pub(in crate::build) fn touch_cast(
        &mut self,
        object: &Pointer,
        operand: &c::Expr,
        whole: &c::Expr,
    ) {
        let source = scan::without_conversions(operand);
        let moves_back = matches!(source.kind, ExprKind::PointerOffset { subtract: true, .. });
        let Some((from, to)) = source.ty.pointee().zip(whole.ty.pointee()) else {
            return;
        };
        if from.is_void() && matches!(source.kind, ExprKind::Call(_)) {
            self.touch_whole(object, to, Purpose::Adopt, whole.span);
        } else if types::innermost_element(from).is_integer()
            && !(moves_back || self.has_moved_back)
        {
            self.touch_whole(object, to, Purpose::Reinterpret, whole.span);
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

    /// Marks the invariants that speak of an lvalue whose address is taken.
    pub(in crate::build) fn touch_addressed(&mut self, address: &Address, lvalue: &c::Expr) {
        let lent = self.invariants.lent.1.len();
        for guard in &address.guards {
            let extent = guard.extent(address, &lvalue.ty);
            let changes = |it: &&Arc<Conjunct>| depends_on_content(it, &guard.root.0, extent);
            let Some(conjunct) = guard.conjuncts_on(extent).find(changes) else {
                continue;
            };
            if self.invariants.lent.0 == Some(lvalue.span) {
                self.invariants.lent.1.push(guard.clone());
            } else if lvalue.ty.as_array().is_none() {
                let doubt = (Duty::Address, conjunct.quote.clone());
                self.emit(Instruction::Doubt(doubt), lvalue.span);
            }
        }
        if self.invariants.lent.1.len() == lent {
            self.touch_around(address, lvalue, false);
        }
    }

    /// The objects with an invariant that make up a `ty`, each with its offset.
    pub(super) fn described_parts(&mut self, ty: &Type) -> Vec<(i128, Arc<Description>)> {
        let (mut found, mut parts) = (Vec::new(), vec![(ty.clone(), 0)]);
        let mut visits = 0..if self.invariants.are_stated {
            MOST_OBJECTS * 16
        } else {
            0
        };
        while let Some(((ty, start), _)) = parts.pop().zip(visits.next()) {
            found.extend(self.description(&ty).map(|it| (start, it)));
            let has_records = |it: &Type| types::innermost_element(it).as_record().is_some();
            if let Some((element, ArrayLength::Fixed(length))) = ty.as_array() {
                let size = types::constant_size(element).unwrap_or(0);
                let starts = (0..length.min(MOST_ELEMENTS)).map(|it| start + i128::from(it) * size);
                parts.extend(
                    starts
                        .filter(|_| has_records(element))
                        .map(|it| (element.clone(), it)),
                );
            }
            let record = ty.as_record().filter(|it| !it.is_union);
            let definition = record.and_then(|it| it.definition());
            let fields = definition.iter().flat_map(|it| &it.fields);
            let fields = fields.filter(|it| has_records(&it.ty));
            parts.extend(
                fields.filter_map(|it| Some((it.ty.clone(), start + i128::from(it.offset?)))),
            );
        }
        found.truncate(MOST_OBJECTS);
        found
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

    /// Marks a use of all of a `ty`.
    pub(in crate::build) fn touch_whole(
        &mut self,
        object: &Pointer,
        ty: &Type,
        purpose: Purpose,
        span: Span,
    ) {
        for (offset, description) in self.described_parts(ty) {
            let part = object.clone().plus(offset.into());
            self.touch(&part, &description, purpose.clone(), span);
        }
    }
}
