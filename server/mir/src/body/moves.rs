//! Cursors: pointers in memory that code moves, as in `*s->next++`.
//!
//! An earlier call may have moved one to its object's end, so it is not assumed to point at an
//! element, as other pointers from outside are.

use loophead_ir::{Expr, Var, Wto};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Base, Instruction, Load, Mir, ObjectId, Place, Pointer, Value};
use crate::{Member, Shared, StoredPointer};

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

/// For each register that holds a pointer from memory: its home, and whether it has moved since.
#[derive(Default)]
struct Origins(FxHashMap<Var, (Home, bool)>);

impl Origins {
    fn of(&self, pointer: &Pointer) -> Option<(Home, bool)> {
        let Base::Register(register) = pointer.base else {
            return None;
        };
        let &(home, has_moved) = self.0.get(&register)?;
        Some((home, has_moved || pointer.offset != Expr::ZERO))
    }

    /// Notes `register = pointer`. A plain copy on one branch does not undo a move on another.
    fn copy(&mut self, register: Var, pointer: &Pointer) {
        if let Some((home, has_moved)) = self.of(pointer)
            && self.0.get(&register) != Some(&(home, true))
        {
            self.0.insert(register, (home, has_moved));
        }
    }
}

#[derive(Default)]
struct Moves<'a> {
    /// The loads of pointers.
    loads: Vec<&'a Load>,
    /// The homes whose pointer the function loads, moves and stores back.
    moved: FxHashSet<Home>,
    /// The fields whose address is an argument of a call.
    passed: Vec<Member>,
}

impl<'a> Moves<'a> {
    fn of(mir: &'a Mir, order: &Wto) -> Moves<'a> {
        let (mut moves, mut origins) = (Moves::default(), Origins::default());
        let blocks = order.order().iter().map(|node| &mir.blocks[node.index()]);
        for (instruction, _) in blocks.flat_map(|block| &block.instructions) {
            match instruction {
                Instruction::Load(load) if load.scalar.is_pointer() => {
                    let origin = (Home::of(&load.place), false);
                    origins.0.insert(load.register, origin);
                    moves.loads.push(load);
                }
                Instruction::Assign(register, Value::Pointer(pointer))
                | Instruction::Release(register, pointer, _) => origins.copy(*register, pointer),
                Instruction::Store(place, Value::Pointer(pointer), _)
                    if origins.of(pointer) == Some((Home::of(place), true)) =>
                {
                    moves.moved.insert(Home::of(place));
                }
                Instruction::Call(call) => {
                    let members = call.arguments.iter().filter_map(|it| it.member);
                    moves.passed.extend(members);
                }
                _ => {}
            }
        }
        moves
    }

    fn is_moved(&self, load: &Load) -> bool {
        self.moved.contains(&Home::of(&load.place))
    }
}

impl Mir {
    /// How other functions know what a load reads. `None` for a local variable.
    fn stored_pointer(&self, load: &Load) -> Option<StoredPointer> {
        let state = match Home::of(&load.place) {
            Home::Field(member) => Shared::Member(member),
            Home::Object(object) => {
                Shared::Global(self.global_at(&Base::Object(object))?.clone(), None)
            }
            Home::Indirect => Shared::Memory,
        };
        Some(StoredPointer {
            state,
            element_size: load.element_size,
        })
    }

    pub(crate) fn note_moved_pointers(&mut self) {
        let stores_pointer = |it: &_| matches!(it, Instruction::Store(_, Value::Pointer(_), _));
        if self.instructions().any(stores_pointer) {
            let moves = Moves::of(self, &self.order());
            let loads = moves.loads.iter().filter(|load| moves.is_moved(load));
            self.uses.moved = loads.filter_map(|it| self.stored_pointer(it)).collect();
        }
    }

    /// The registers that are loaded with a pointer that this function or another moves.
    pub fn cursors(
        &self,
        order: &Wto,
        is_moved: &dyn Fn(&StoredPointer) -> bool,
    ) -> FxHashSet<Var> {
        let mut moves = Moves::of(self, order);
        if moves.moved.contains(&Home::Indirect) {
            let objects = (0..).map(ObjectId).zip(&self.objects);
            let addressed = objects.filter(|it| it.1.is_addressed);
            moves.moved.extend(addressed.map(|it| Home::Object(it.0)));
            moves.moved.extend(moves.passed.drain(..).map(Home::Field));
        }
        let cursors = moves.loads.iter().filter(|load| {
            moves.is_moved(load) || self.stored_pointer(load).is_some_and(|it| is_moved(&it))
        });
        cursors.map(|load| load.register).collect()
    }
}
