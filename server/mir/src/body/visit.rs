//! Visits the operands of instructions, to list or to renumber them.

use loophead_ir::{Cond, Expr, Site, Var};

use super::*;
use crate::Declared;

pub(super) trait Visitor {
    fn read(&mut self, register: &mut Var);
    /// Called after the instruction's reads.
    fn write(&mut self, register: &mut Var);
    fn number(&mut self, value: &mut Expr);
    fn condition(&mut self, condition: &mut Cond);
    fn object(&mut self, _object: &mut ObjectId) {}
    fn site(&mut self, _site: &mut Site) {}
    fn block(&mut self, _block: &mut BlockId) {}

    fn pointer(&mut self, pointer: &mut Pointer) {
        match &mut pointer.base {
            Base::Register(register) => self.read(register),
            Base::Object(object) => self.object(object),
            Base::Null | Base::Function(_) => {}
        }
        self.number(&mut pointer.offset);
    }

    fn value(&mut self, value: &mut Value) {
        match value {
            Value::Number(number) => self.number(number),
            Value::Pointer(pointer) => self.pointer(pointer),
        }
    }

    fn instruction(&mut self, instruction: &mut Instruction) {
        self.reads(instruction);
        if let Some(register) = instruction.written_mut() {
            self.write(register);
        }
        if let Some(site) = instruction.site_mut() {
            self.site(site);
        }
    }

    fn reads(&mut self, instruction: &mut Instruction) {
        use Instruction::*;
        match instruction {
            Assign(_, value, _) | Show { value, .. } => self.value(value),
            Confine(_, array, _) => self.pointer(&mut array.start),
            Release(_, pointer, ..) | Escape(pointer) => self.pointer(pointer),
            Difference(_, operands, _) => {
                self.pointer(&mut operands.0);
                self.pointer(&mut operands.1);
            }
            Declare(object, ..) => self.object(object),
            Load { place, .. } => self.pointer(&mut place.pointer),
            Store { value, place, .. } => {
                self.value(value);
                self.pointer(&mut place.pointer);
            }
            Overwrite { place, source, .. } => {
                self.pointer(&mut place.pointer);
                source.iter_mut().for_each(|source| self.pointer(source));
            }
            CheckIndex(check) => {
                self.number(&mut check.index);
                self.number(&mut check.length);
                if let Some(Declared::At(site)) = &mut check.declared {
                    self.site(site);
                }
            }
            CheckPointer(check) => {
                self.pointer(&mut check.pointer);
                self.number(&mut check.bytes);
                check
                    .trailing
                    .iter_mut()
                    .for_each(|array| self.pointer(&mut array.start));
            }
            CheckDivisor { divisor, .. } => self.number(divisor),
            Assume(holds, _) => self.condition(holds),
            AssumeRoom(pointer, bytes, _) => {
                self.pointer(pointer);
                self.number(bytes);
            }
            Call(call) => {
                self.pointer(&mut call.callee);
                for argument in &mut call.arguments {
                    argument
                        .value
                        .iter_mut()
                        .for_each(|(value, _)| self.value(value));
                    self.site(&mut argument.site);
                }
            }
            Forget(..)
            | Uninitialised(..)
            | Assert { .. }
            | MayRun(_)
            | Opaque(_)
            | Resume(_)
            | LoopPoint(..) => {}
        }
    }

    fn exit(&mut self, exit: &mut Exit) {
        match exit {
            Exit::Stop => {}
            Exit::Jump(next) => self.block(next),
            Exit::Any(ways) => ways.iter_mut().for_each(|way| self.block(way)),
            Exit::Branch {
                test,
                then,
                otherwise,
                site,
            } => {
                match test {
                    Test::Numbers(condition) => self.condition(condition),
                    Test::Pointers(_, left, right) => {
                        self.pointer(left);
                        self.pointer(right);
                    }
                }
                self.block(then);
                self.block(otherwise);
                self.site(site);
            }
            Exit::Switch(ways, site) => {
                for (condition, next) in ways {
                    self.condition(condition);
                    self.block(next);
                }
                self.site(site);
            }
            Exit::Return(value, site) => {
                value.iter_mut().for_each(|value| self.value(value));
                self.site(site);
            }
        }
    }
}

macro_rules! site_of {
    ($instruction:expr $(, $mutable:tt)?) => {{
        use Instruction::*;
        match $instruction {
            Assign(.., site)
            | Forget(.., site)
            | Uninitialised(_, site)
            | Confine(.., site)
            | Release(.., site)
            | Difference(.., site)
            | Declare(.., site)
            | Load { site, .. }
            | Store { site, .. }
            | Overwrite { site, .. }
            | CheckDivisor { site, .. }
            | Assert { site, .. }
            | Assume(_, site)
            | AssumeRoom(.., site)
            | Opaque(site)
            | Resume(site)
            | Show { site, .. } => Some(site),
            CheckIndex(check) => Some(&$($mutable)? check.site),
            CheckPointer(check) => Some(&$($mutable)? check.site),
            Call(call) => Some(&$($mutable)? call.site),
            MayRun(call) => Some(&$($mutable)? call.site),
            Escape(_) | LoopPoint(..) => None,
        }
    }};
}

impl Instruction {
    pub(super) fn written_mut(&mut self) -> Option<&mut Var> {
        use Instruction::*;
        match self {
            Assign(register, ..)
            | Forget(register, ..)
            | Uninitialised(register, _)
            | Confine(register, ..)
            | Release(register, ..)
            | Difference(register, ..)
            | Load { register, .. } => Some(register),
            Call(call) => call.result.as_mut().map(|result| &mut result.0),
            _ => None,
        }
    }

    pub fn site(&self) -> Option<Site> {
        site_of!(self).copied()
    }

    fn site_mut(&mut self) -> Option<&mut Site> {
        site_of!(self, mut)
    }
}
