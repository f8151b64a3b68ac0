//! Finds the [`Hazards`] among a function's calls.

use loophead_ir::Expr;

use super::{Argument, Base, Call, Instruction, Mir, Value};
use crate::Hazards;

impl Hazards {
    /// Of a use of this function. There is no `call` where only its address is taken.
    fn of(name: &str, call: Option<&Call>) -> Hazards {
        let is_passed = |index: usize| {
            !call
                .and_then(|it| it.arguments.get(index))
                .is_some_and(Argument::is_null)
        };
        Hazards {
            stream_buffers: match name {
                "setvbuf" | "setbuf" | "setbuffer" => is_passed(1),
                "fmemopen" => is_passed(0),
                "open_memstream" | "open_wmemstream" => true,
                _ => false,
            },
            stream_callbacks: matches!(name, "fopencookie" | "funopen" | "fropen" | "fwopen"),
            volatile_pointers: call.is_some_and(|it| maps_shared_memory(name, it)),
        }
    }
}

impl Argument {
    /// With no prototype, a null pointer may be passed as a plain 0.
    pub fn is_null(&self) -> bool {
        match &self.value {
            Some((Value::Pointer(pointer), _)) => pointer.base == Base::Null,
            Some((Value::Number(number), _)) => *number == Expr::ZERO,
            None => false,
        }
    }
}

pub(super) fn maps_shared_memory(name: &str, call: &Call) -> bool {
    const MAP_SHARED: i128 = 1;
    match (name, call.arguments.get(3).and_then(|it| it.value.as_ref())) {
        ("mmap" | "mmap64", Some((Value::Number(Expr::Const(flags)), _))) => {
            flags & MAP_SHARED != 0
        }
        ("mmap" | "mmap64" | "shmat" | "MapViewOfFile" | "MapViewOfFileEx", _) => true,
        _ => false,
    }
}

impl Mir {
    pub(crate) fn note_hazards(&mut self) {
        let calls = self.instructions().filter_map(Instruction::as_direct_call);
        let calls = calls.map(|(callee, call)| Hazards::of(&callee.name, Some(call)));
        let addressed = self
            .uses
            .addressed
            .iter()
            .map(|it| Hazards::of(&it.name, None));
        let mut hazards = calls.chain(addressed).fold(Hazards::default(), Hazards::or);
        hazards.volatile_pointers |= self.takes_address_of_errno();
        self.uses.hazards = hazards;
    }
}
