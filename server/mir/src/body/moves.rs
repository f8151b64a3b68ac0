//! Pointers in memory that code moves, as in `*s->next++`.
//!
//! An earlier call may have moved one to its object's end, so it is not trusted to point at an element.

use loophead_ir::{Expr, Var, Wto};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Base, Instruction, Mir, ObjectId, Place, Pointer, Value};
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

    /// A copy on one branch does not undo a move on another.
    fn copy(&mut self, register: Var, pointer: &Pointer) {
        if let Some((home, has_moved)) = self.of(pointer)
            && self.0.get(&register) != Some(&(home, true))
        {
            self.0.insert(register, (home, has_moved));
        }
    }
}

struct Load {
    register: Var,
    home: Home,
    element_size: i128,
}

#[derive(Default)]
struct Moves {
    /// Those of pointers.
    loads: Vec<Load>,
    /// The homes to which the function stores their own pointer, moved.
    moved: FxHashSet<Home>,
    /// The fields whose address is an argument of a call.
    passed: Vec<Member>,
}

impl Moves {
    fn of(mir: &Mir, order: &Wto) -> Moves {
        let (mut moves, mut origins) = (Moves::default(), Origins::default());
        let blocks = order.order().iter().map(|node| &mir.blocks[node.index()]);
        for instruction in blocks.flat_map(|block| &block.instructions) {
            match instruction {
                Instruction::Load {
                    register,
                    scalar,
                    element_size,
                    place,
                    ..
                } if scalar.is_pointer() => {
                    let home = Home::of(place);
                    origins.0.insert(*register, (home, false));
                    moves.loads.push(Load {
                        register: *register,
                        home,
                        element_size: *element_size,
                    });
                }
                Instruction::Assign(register, Value::Pointer(pointer), _)
                | Instruction::Release(register, pointer, ..) => origins.copy(*register, pointer),
                Instruction::Store {
                    value: Value::Pointer(pointer),
                    place,
                    ..
                } if origins.of(pointer) == Some((Home::of(place), true)) => {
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
}

impl Mir {
    /// How other functions know what a load reads. `None` for a local variable.
    fn stored_pointer(&self, load: &Load) -> Option<StoredPointer> {
        let state = match load.home {
            Home::Field(member) => Shared::Member(member),
            Home::Object(object) => {
                let symbol = self.objects[object.0 as usize].storage.as_global()?;
                Shared::Global(symbol.clone(), None)
            }
            Home::Indirect => Shared::Memory,
        };
        Some(StoredPointer {
            state,
            element_size: load.element_size,
        })
    }

    pub fn note_moved_pointers(&mut self) {
        let mut instructions = self.blocks.iter().flat_map(|block| &block.instructions);
        let stores_pointer = |it: &Instruction| {
            matches!(
                it,
                Instruction::Store {
                    value: Value::Pointer(_),
                    ..
                }
            )
        };
        if instructions.any(stores_pointer) {
            let Moves { loads, moved, .. } = Moves::of(self, &Wto::new(&self.skeleton()));
            let loads = loads.iter().filter(|load| moved.contains(&load.home));
            self.uses.moved = loads.filter_map(|it| self.stored_pointer(it)).collect();
        }
    }

    /// The registers that are loaded with a pointer that this function or another moves.
    pub fn cursors(
        &self,
        order: &Wto,
        is_moved: &dyn Fn(&StoredPointer) -> bool,
    ) -> FxHashSet<Var> {
        let Moves {
            loads,
            mut moved,
            passed,
        } = Moves::of(self, order);
        if moved.contains(&Home::Indirect) {
            let objects = (0..).map(ObjectId).zip(&self.objects);
            let addressed = objects.filter(|it| it.1.is_addressed);
            moved.extend(addressed.map(|it| Home::Object(it.0)));
            moved.extend(passed.into_iter().map(Home::Field));
        }
        let is_cursor = |load: &&Load| {
            moved.contains(&load.home)
                || (self.stored_pointer(load)).is_some_and(|it| is_moved(&it))
        };
        let cursors = loads.iter().filter(is_cursor);
        cursors.map(|load| load.register).collect()
    }
}
