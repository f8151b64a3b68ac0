//! Pointers in memory that a function moves, as in `*s->next++`.
//!
//! An earlier call may have moved one to its object's end, so it is not trusted to point at an element.

use loophead_ir::{Expr, Var, Wto};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Member;
use crate::flow::{Base, Flow, Instruction, ObjectId, Place, Pointer, Value};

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

/// The registers that are loaded from a home to which the function stores its own pointer, moved.
pub(super) fn find(flow: &Flow, order: &Wto) -> FxHashSet<Var> {
    let (mut origins, mut loads) = (Origins::default(), Vec::new());
    let (mut cursors, mut passed) = (FxHashSet::default(), Vec::new());
    let blocks = order.order().iter().map(|node| &flow.blocks[node.index()]);
    for instruction in blocks.flat_map(|block| &block.instructions) {
        match instruction {
            Instruction::Load {
                register,
                scalar,
                place,
                ..
            } if scalar.is_pointer() => {
                origins.0.insert(*register, (Home::of(place), false));
                loads.push((*register, Home::of(place)));
            }
            Instruction::Assign(register, Value::Pointer(pointer), _)
            | Instruction::Release(register, pointer, ..) => origins.copy(*register, pointer),
            Instruction::Store {
                value: Value::Pointer(pointer),
                place,
                ..
            } if origins.of(pointer) == Some((Home::of(place), true)) => {
                cursors.insert(Home::of(place));
            }
            Instruction::Call(call) => {
                passed.extend(call.arguments.iter().filter_map(|it| it.member))
            }
            _ => {}
        }
    }
    if cursors.contains(&Home::Indirect) {
        let objects = (0..).map(ObjectId).zip(&flow.objects);
        cursors.extend(
            objects
                .filter(|it| it.1.is_addressed)
                .map(|it| Home::Object(it.0)),
        );
        cursors.extend(passed.into_iter().map(Home::Field));
    }
    let loads = loads.into_iter().filter(|load| cursors.contains(&load.1));
    loads.map(|load| load.0).collect()
}
