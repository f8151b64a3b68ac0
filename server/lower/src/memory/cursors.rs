//! Pointers in memory that a function moves, as in `*s->next++`.
//!
//! An earlier call may have moved one to its object's end, so it is not trusted to point at an element.

use loophead_ir::{Expr, Var, Wto};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Member;
use crate::flow::{Base, Flow, Instruction, Place, Pointer, Value};

/// Where a pointer is kept, by the syntax alone.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Home<'a> {
    Field(Member),
    Named(Option<&'a str>),
}

impl Home<'_> {
    fn of(place: &Place) -> Home<'_> {
        let named = Home::Named(place.name.as_deref());
        place.class.member.map_or(named, Home::Field)
    }
}

/// For each register that holds a pointer from memory: its home, and whether it has moved since.
#[derive(Default)]
struct Origins<'a>(FxHashMap<Var, (Home<'a>, bool)>);

impl<'a> Origins<'a> {
    fn of(&self, pointer: &Pointer) -> Option<(Home<'a>, bool)> {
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
    let mut cursors = FxHashSet::default();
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
            _ => {}
        }
    }
    let loads = loads.into_iter().filter(|load| cursors.contains(&load.1));
    loads.map(|load| load.0).collect()
}
