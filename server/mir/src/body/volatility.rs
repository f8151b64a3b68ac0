//! Pointers to memory that changes of itself: a shared mapping, or `errno`.
//!
//! They are followed by the syntax alone, with no regard to order, and each access through one is
//! made volatile.

use std::collections::BTreeSet;

use loophead_ir::Var;
use rustc_hash::FxHashSet;

use super::hazards::maps_shared_memory;
use super::{Base, Call, Declarer, Exit, Instruction, Mir, ObjectId, Place, Pointer, Value};
use crate::{Scalar, Shared, Symbol};

/// What `errno` expands to calls one of these.
const ERRNO_FUNCTIONS: [&str; 4] = ["__errno_location", "__error", "__errno", "_errno"];

/// Where a pointer passes from one function to another.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Channel {
    Parameter(Symbol, usize),
    Result(Symbol),
    /// The same, for a call through a pointer.
    IndirectParameter(usize),
    IndirectResult,
    Stored(Shared),
    /// It is converted to an integer, or passed to where `va_arg` reads it.
    Untracked,
}

pub type Channels = BTreeSet<Channel>;

/// The registers of one function that may hold such a pointer.
#[derive(Default)]
pub struct VolatilePointers {
    registers: FxHashSet<Var>,
    /// The local objects that may hold one.
    objects: FxHashSet<ObjectId>,
}

impl VolatilePointers {
    pub fn contains(&self, mir: &Mir, pointer: &Pointer) -> bool {
        match &pointer.base {
            Base::Register(register) => self.registers.contains(register),
            base => mir.global_at(base).is_some_and(|it| &*it.name == "errno"),
        }
    }
}

struct Flow<'a> {
    mir: &'a Mir,
    found: VolatilePointers,
    channels: &'a mut Channels,
}

const MEMORY: Channel = Channel::Stored(Shared::Memory);

impl Flow<'_> {
    fn size(&self) -> usize {
        self.found.registers.len() + self.found.objects.len() + self.channels.len()
    }

    fn is_volatile(&self, value: &Value) -> bool {
        matches!(value, Value::Pointer(pointer) if self.found.contains(self.mir, pointer))
    }

    fn mark(&mut self, register: Var, is_volatile: bool) {
        if is_volatile && self.mir.registers[register.index()].is_pointer {
            self.found.registers.insert(register);
        }
    }

    /// The channel that a place is, or else the local object that no pointer leads to.
    fn home(&self, place: &Place) -> Result<Channel, ObjectId> {
        let base = &place.pointer.base;
        match (place.class.member, self.mir.global_at(base), base) {
            (Some(member), ..) => Ok(Channel::Stored(Shared::Member(member))),
            (_, Some(symbol), _) => Ok(Channel::Stored(Shared::Global(symbol.clone(), None))),
            (.., Base::Object(id)) if !self.mir.object(*id).is_addressed => Err(*id),
            _ => Ok(MEMORY),
        }
    }

    fn pass(&mut self) {
        let (mir, symbol) = (self.mir, &self.mir.symbol);
        for (index, parameter) in mir.parameters.iter().enumerate() {
            let is_passed = self
                .channels
                .contains(&Channel::Parameter(symbol.clone(), index));
            parameter
                .iter()
                .for_each(|it| self.mark(it.register, is_passed));
        }
        // A variable or a field whose address is taken may also be reached as `*p`.
        let globals = mir
            .uses
            .addressed
            .iter()
            .map(|it| Shared::Global(it.clone(), None));
        let members = mir
            .uses
            .addressed_members
            .iter()
            .map(|it| Shared::Member(*it));
        for named in globals.chain(members).map(Channel::Stored) {
            if self.channels.contains(&named) || self.channels.contains(&MEMORY) {
                self.channels.extend([named, MEMORY]);
            }
        }
        mir.instructions().for_each(|it| self.instruction(it));
        for block in &mir.blocks {
            if matches!(&block.exit, Exit::Return(Some(value), _) if self.is_volatile(value)) {
                self.channels.insert(Channel::Result(symbol.clone()));
            }
        }
    }

    fn instruction(&mut self, instruction: &Instruction) {
        match instruction {
            Instruction::Assign(register, Value::Pointer(pointer))
            | Instruction::Cast(register, pointer, _)
            | Instruction::Release(register, pointer, _) => {
                self.mark(*register, self.found.contains(self.mir, pointer))
            }
            Instruction::Confine(register, array) => {
                self.mark(*register, self.found.contains(self.mir, &array.start))
            }
            Instruction::Escape(pointer) if self.found.contains(self.mir, pointer) => {
                self.channels.insert(Channel::Untracked);
            }
            Instruction::Forget(register, _) => {
                self.mark(*register, self.channels.contains(&Channel::Untracked))
            }
            Instruction::Load(load) if load.scalar.is_pointer() => {
                let is_stored = match self.home(&load.place) {
                    Ok(channel) => self.channels.contains(&channel),
                    Err(object) => self.found.objects.contains(&object),
                };
                self.mark(load.register, is_stored);
            }
            Instruction::Store(place, value, _) if self.is_volatile(value) => {
                match self.home(place) {
                    Ok(channel) => self.channels.insert(channel),
                    Err(object) => self.found.objects.insert(object),
                };
            }
            Instruction::Call(call) => self.call(call),
            _ => {}
        }
    }

    fn call(&mut self, call: &Call) {
        let callee = call.callee.as_function();
        let values = || {
            call.arguments
                .iter()
                .map(|it| it.value.as_ref().map(|it| &it.0))
        };
        let passed = (0..)
            .zip(values())
            .filter(|it| it.1.is_some_and(|it| self.is_volatile(it)));
        let passed = Vec::from_iter(passed.map(|it| it.0));
        for &index in &passed {
            self.channels.insert(match callee {
                _ if index >= call.named_arguments && call.declarer != Declarer::Library => {
                    Channel::Untracked
                }
                Some(callee) => Channel::Parameter(callee.clone(), index),
                None => Channel::IndirectParameter(index),
            });
        }
        // `pthread_create(&t, 0, work, p)` and `qsort(p, n, size, compare)` pass the pointer on.
        let pointers = || {
            values().filter_map(|it| match it? {
                Value::Pointer(pointer) => Some(pointer),
                Value::Number(_) => None,
            })
        };
        for callback in pointers()
            .filter_map(Pointer::as_function)
            .filter(|_| !passed.is_empty())
        {
            let parameters = (0..3).map(|index| Channel::Parameter(callback.clone(), index));
            self.channels.extend(parameters);
        }
        let is_mapping = callee.is_some_and(|it| maps_shared_memory(&it.name, call));
        // With `MAP_FIXED`, the mapping replaces what its first argument pointed at.
        if let Some(Base::Register(address)) = pointers().next().map(|it| &it.base) {
            self.mark(*address, is_mapping);
        }
        let is_given = match callee {
            Some(callee) => {
                ERRNO_FUNCTIONS.contains(&&*callee.name)
                    || self.channels.contains(&Channel::Result(callee.clone()))
            }
            None => self.channels.contains(&Channel::IndirectResult),
        };
        // A function that is not seen may return its argument, as `strchr` does.
        let may_be_argument = !passed.is_empty() && call.declarer != Declarer::Definition;
        if let Some((register, Scalar::Pointer { .. })) = call.result {
            self.mark(register, is_mapping || is_given || may_be_argument);
        }
    }
}

impl Mir {
    /// The pointers that may be volatile, given the `channels` that carry one. It adds those that
    /// this function sends one into.
    pub fn volatile_pointers(&self, channels: &mut Channels) -> VolatilePointers {
        let mut flow = Flow {
            mir: self,
            found: VolatilePointers::default(),
            channels,
        };
        loop {
            let before = flow.size();
            flow.pass();
            if flow.size() == before {
                return flow.found;
            }
        }
    }

    /// For a function that calls through pointers may reach.
    pub fn join_indirect_channels(&self, channels: &mut Channels) {
        for index in 0..self.parameters.len() {
            if channels.contains(&Channel::IndirectParameter(index)) {
                channels.insert(Channel::Parameter(self.symbol.clone(), index));
            }
        }
        if channels.contains(&Channel::Result(self.symbol.clone())) {
            channels.insert(Channel::IndirectResult);
        }
    }

    /// Whether `errno` is used other than by its name, where each use makes a call of its own.
    pub(super) fn takes_address_of_errno(&self) -> bool {
        let calls = self.instructions().filter_map(Instruction::as_direct_call);
        let calls = calls
            .filter(|it| ERRNO_FUNCTIONS.contains(&&*it.0.name))
            .count();
        let is_copied = || {
            let mut channels = Channels::new();
            self.volatile_pointers(&mut channels).registers.len() > calls || !channels.is_empty()
        };
        self.uses.addressed.iter().any(|it| &*it.name == "errno") || (calls > 0 && is_copied())
    }

    pub fn make_volatile(&mut self, pointers: &VolatilePointers) {
        for block in 0..self.blocks.len() {
            let mut instructions = std::mem::take(&mut self.block_mut(block).instructions);
            for (instruction, _) in &mut instructions {
                let place = match instruction {
                    Instruction::Load(load) => &mut load.place,
                    Instruction::Store(place, ..) => place,
                    Instruction::Overwrite(place, _, source) => {
                        source.take_if(|it| pointers.contains(self, it));
                        place
                    }
                    _ => continue,
                };
                place.is_volatile |= pointers.contains(self, &place.pointer);
            }
            self.block_mut(block).instructions = instructions;
        }
    }
}
