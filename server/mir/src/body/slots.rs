//! What a function does with the pointers that it loads from memory and stores there.
//!
//! A pointer in memory points at a whole object, which is checked where it is stored. But a *cursor*
//! (`*s->next++`) or an end pointer (`p < s->end`) may be at its object's end. Any pointer may be
//! stored in those, and each access through them is checked.

use std::collections::BTreeMap;

use loophead_ir::{Expr, Site, Var, Wto};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Base, Exit, Instruction, Load, Mir, ObjectId, Place, Pointer, Test, Value};
use crate::{Member, PointerUses, Shared, StoredPointer, Symbol};

/// Where a pointer is kept, by the syntax alone.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Home {
    Field(Member),
    Object(ObjectId),
    /// Behind some pointer, as `*s` is. That may be any of the others.
    Indirect,
}

impl Home {
    fn of(place: &Place) -> Home {
        match (place.class.member, &place.pointer.base) {
            (Some(member), _) => Home::Field(member),
            (None, Base::Object(object)) => Home::Object(*object),
            _ => Home::Indirect,
        }
    }
}

/// A home, and the size of what the pointer in it points at.
type Slot = (Home, i128);

fn slot_of(load: &Load) -> Slot {
    (Home::of(&load.place), load.element_size)
}

/// For each register that holds a pointer from memory: its slots, and whether it has moved since.
#[derive(Default)]
struct Origins(FxHashMap<Var, SmallVec<[(Slot, bool); 1]>>);

impl Origins {
    fn of(&self, pointer: &Pointer) -> SmallVec<[(Slot, bool); 1]> {
        let Base::Register(register) = pointer.base else {
            return SmallVec::new();
        };
        let known = self.0.get(&register).into_iter().flatten();
        let has_moved = pointer.offset != Expr::ZERO;
        known.map(|it| (it.0, it.1 || has_moved)).collect()
    }

    /// Notes `register = pointer`. One branch's assignment does not undo another's.
    fn copy(&mut self, register: Var, pointer: &Pointer) {
        for origin in self.of(pointer) {
            let known = self.0.entry(register).or_default();
            known.extend((!known.contains(&origin)).then_some(origin));
        }
    }
}

#[derive(Default)]
struct Slots<'a> {
    loads: Vec<&'a Load>,
    stores: Vec<(Slot, Site)>,
    origins: Origins,
    uses: FxHashMap<Slot, PointerUses>,
    /// The homes whose address is an argument of a call, with the function if the call names it.
    passed: Vec<(Home, Option<&'a Symbol>)>,
}

impl<'a> Slots<'a> {
    /// `is_in_sight` says whether a function that is called may be one of the program's own.
    fn of(mir: &'a Mir, order: &Wto, is_in_sight: &dyn Fn(&Symbol) -> bool) -> Slots<'a> {
        let mut slots = Slots::default();
        let blocks = || order.order().iter().map(|node| &mir.blocks[node.index()]);
        // In `for (; n; n = n->next) n->count++`, the use comes before the load.
        for (instruction, _) in blocks().flat_map(|block| &block.instructions) {
            match instruction {
                Instruction::Load(load) if load.scalar.is_pointer() => {
                    let origin = smallvec::smallvec![(slot_of(load), false)];
                    slots.origins.0.insert(load.register, origin);
                    slots.loads.push(load);
                }
                Instruction::Assign(register, Value::Pointer(pointer))
                | Instruction::Cast(register, pointer, _)
                | Instruction::Release(register, pointer, _) => {
                    slots.origins.copy(*register, pointer)
                }
                _ => {}
            }
        }
        for block in blocks() {
            for (instruction, site) in &block.instructions {
                slots.instruction(instruction, *site, is_in_sight);
            }
            match &block.exit {
                Exit::Branch(Test::Pointers(_, left, right), ..) => slots.compare(left, right),
                Exit::Return(Some(Value::Pointer(result)), _) => slots.pass_on(result),
                _ => {}
            }
        }
        slots
    }

    fn instruction(
        &mut self,
        instruction: &'a Instruction,
        site: Option<Site>,
        is_in_sight: &dyn Fn(&Symbol) -> bool,
    ) {
        match instruction {
            Instruction::Store(place, Value::Pointer(pointer), _) => {
                let pointee = place.pointee;
                let slot = (Home::of(place), pointee.map_or(1, |it| it.element_size));
                let mut origins = self.origins.of(pointer).into_iter();
                let mut uses = PointerUses::empty();
                uses.set(
                    PointerUses::MOVED,
                    origins.any(|it| it.0.0 == slot.0 && it.1),
                );
                uses.set(PointerUses::COMPUTED, pointer.offset != Expr::ZERO);
                uses.set(
                    PointerUses::TO_RECORD,
                    pointee.is_some_and(|it| !it.is_scalar),
                );
                *self.uses.entry(slot).or_default() |= uses;
                self.stores.extend(site.map(|site| (slot, site)));
                self.pass_on(pointer);
            }
            Instruction::CheckPointer(check) => {
                let start = Pointer::to(check.pointer.base.clone());
                self.note(&start, |has_moved| {
                    match check.is_first_element && !has_moved {
                        true => PointerUses::DEREFERENCED,
                        false => PointerUses::INDEXED,
                    }
                })
            }
            Instruction::Difference(_, operands) => self.compare(&operands.0, &operands.1),
            Instruction::Call(call) => {
                let callee = call.callee.as_function();
                for argument in &call.arguments {
                    let Some((Value::Pointer(pointer), _)) = &argument.value else {
                        continue;
                    };
                    if callee.is_none_or(is_in_sight) {
                        self.pass_on(pointer);
                    }
                    match (argument.member, &pointer.base) {
                        (Some(member), _) => self.passed.push((Home::Field(member), callee)),
                        (None, Base::Object(it)) => self.passed.push((Home::Object(*it), callee)),
                        _ => {}
                    }
                }
            }
            _ => {}
        }
    }

    fn note(&mut self, pointer: &Pointer, uses: impl Fn(bool) -> PointerUses) {
        for (slot, has_moved) in self.origins.of(pointer) {
            *self.uses.entry(slot).or_default() |= uses(has_moved);
        }
    }

    fn pass_on(&mut self, pointer: &Pointer) {
        self.note(pointer, |has_moved| match has_moved {
            true => PointerUses::INDEXED,
            false => PointerUses::PASSED_ON,
        });
    }

    fn compare(&mut self, left: &Pointer, right: &Pointer) {
        if left.base != Base::Null && right.base != Base::Null {
            self.note(left, |_| PointerUses::COMPARED);
            self.note(right, |_| PointerUses::COMPARED);
        }
    }

    fn moved(&self) -> FxHashSet<Home> {
        let moved = self
            .uses
            .iter()
            .filter(|it| it.1.contains(PointerUses::MOVED));
        moved.map(|it| it.0.0).collect()
    }
}

/// A function's loads and stores of the pointers that may be at their object's end.
pub struct Cursors {
    loaded: FxHashSet<Var>,
    stored: FxHashSet<Site>,
}

impl Cursors {
    /// Whether one is loaded into this register.
    pub fn contains(&self, register: &Var) -> bool {
        self.loaded.contains(register)
    }

    pub fn is_stored_at(&self, site: Site) -> bool {
        self.stored.contains(&site)
    }
}

impl Mir {
    /// How other functions know a slot. `None` for a local variable.
    fn stored_pointer(&self, (home, element_size): Slot) -> Option<StoredPointer> {
        let state = match home {
            Home::Field(member) => Shared::Member(member),
            Home::Object(object) => {
                Shared::Global(self.global_at(&Base::Object(object))?.clone(), None)
            }
            Home::Indirect => Shared::Memory,
        };
        Some(StoredPointer {
            state,
            element_size,
        })
    }

    pub(crate) fn note_pointer_uses(&mut self, is_in_sight: &dyn Fn(&Symbol) -> bool) {
        let keeps_pointer = |it: &Instruction| match it {
            Instruction::Load(load) => load.scalar.is_pointer(),
            _ => matches!(it, Instruction::Store(_, Value::Pointer(_), _)),
        };
        if !self.instructions().any(keeps_pointer) {
            return;
        }
        let (slots, mut found) = (Slots::of(self, &self.order(), is_in_sight), BTreeMap::new());
        for (&slot, &uses) in &slots.uses {
            let (pointer, mut uses) = (self.stored_pointer(slot), uses);
            // After `p++; next_token(&p)`, the callee finds a cursor behind its parameter.
            let is_lent =
                |it: &(Home, Option<&Symbol>)| it.0 == slot.0 && it.1.is_none_or(is_in_sight);
            if pointer.is_none() && !slots.passed.iter().any(is_lent) {
                uses.remove(PointerUses::MOVED);
            }
            let pointer = pointer.or_else(|| self.stored_pointer((Home::Indirect, slot.1)));
            if let Some(pointer) = pointer {
                *found.entry(pointer).or_default() |= uses;
            }
        }
        self.uses.pointers = found;
    }

    /// `may_be_at_end` tells of the slots that other functions know too.
    pub fn cursors(&self, order: &Wto, may_be_at_end: &dyn Fn(&StoredPointer) -> bool) -> Cursors {
        let slots = Slots::of(self, order, &|_| true);
        let mut moved = slots.moved();
        if moved.contains(&Home::Indirect) {
            let objects = (0..).map(ObjectId).zip(&self.objects);
            let addressed = objects.filter(|it| it.1.is_addressed);
            moved.extend(addressed.map(|it| Home::Object(it.0)));
            moved.extend(slots.passed.iter().map(|it| it.0));
        }
        let is_cursor = |slot: Slot| {
            moved.contains(&slot.0)
                || self
                    .stored_pointer(slot)
                    .is_some_and(|it| may_be_at_end(&it))
        };
        let loads = slots.loads.iter().filter(|it| is_cursor(slot_of(it)));
        let stores = slots.stores.iter().filter(|it| is_cursor(it.0));
        Cursors {
            loaded: loads.map(|it| it.register).collect(),
            stored: stores.map(|it| it.1).collect(),
        }
    }
}
