//! Visits the operands of instructions, to list or to renumber them.

use loophead_ir::{Cond, Expr, Site, Var};

use super::*;
use crate::Declared;

macro_rules! visitor { ($name:ident, $iter:ident $(, $mutable:tt)?) => {
pub(super) trait $name {
    fn read(&mut self, register: &$($mutable)? Var);
    /// Called after the instruction's reads.
    fn write(&mut self, register: &$($mutable)? Var);
    fn number(&mut self, value: &$($mutable)? Expr);
    fn condition(&mut self, condition: &$($mutable)? Cond);
    fn object(&mut self, _object: &$($mutable)? ObjectId) {}
    fn declared(&mut self, object: &$($mutable)? ObjectId) {
        self.object(object)
    }
    fn site(&mut self, _site: &$($mutable)? Site) {}
    fn block(&mut self, _block: &$($mutable)? BlockId) {}

    fn pointer(&mut self, pointer: &$($mutable)? Pointer) {
        match &$($mutable)? pointer.base {
            Base::Register(register) => self.read(register),
            Base::Object(object) => self.object(object),
            Base::Null | Base::Function(_) => {}
        }
        self.number(&$($mutable)? pointer.offset);
    }

    fn value(&mut self, value: &$($mutable)? Value) {
        match value {
            Value::Number(number) => self.number(number),
            Value::Pointer(pointer) => self.pointer(pointer),
        }
    }

    fn instruction(&mut self, instruction: &$($mutable)? Instruction) {
        use Instruction::*;
        self.operands(instruction);
        match instruction {
            Assign(register, _)
            | Forget(register, _)
            | Uninitialised(register)
            | Confine(register, _)
            | Release(register, ..)
            | Cast(register, ..)
            | Difference(register, _) => self.write(register),
            Load(load) => self.write(&$($mutable)? load.register),
            Call(call) => call.result.$iter().for_each(|(register, _)| self.write(register)),
            _ => {}
        }
    }

    fn operands(&mut self, instruction: &$($mutable)? Instruction) {
        use Instruction::*;
        match instruction {
            Assign(_, value) | Show { value, .. } => self.value(value),
            Confine(_, array) => self.pointer(&$($mutable)? array.start),
            Release(_, pointer, _) | Cast(_, pointer, _) | Escape(pointer) | Unset(pointer, _) | UnsetIfBlank(pointer, ..) => self.pointer(pointer),
            Difference(_, operands) => {
                self.pointer(&$($mutable)? operands.0);
                self.pointer(&$($mutable)? operands.1);
            }
            Declare(object, _) => self.declared(object),
            End(object) | CheckSet(object) => self.object(object),
            Load(load) => self.pointer(&$($mutable)? load.place.pointer),
            Store(place, value, _) => {
                self.value(value);
                self.pointer(&$($mutable)? place.pointer);
            }
            Overwrite(place, _, source) => {
                self.pointer(&$($mutable)? place.pointer);
                source.$iter().for_each(|source| self.pointer(source));
            }
            CheckIndex(check) => {
                self.number(&$($mutable)? check.index);
                self.number(&$($mutable)? check.length);
                if let Some(Declared::At(site)) = &$($mutable)? check.declared {
                    self.site(site);
                }
            }
            CheckPointer(check) => {
                self.pointer(&$($mutable)? check.pointer);
                self.number(&$($mutable)? check.bytes);
                if let Some(array) = &$($mutable)? check.trailing {
                    self.pointer(&$($mutable)? array.start);
                }
            }
            CheckDivisor { divisor, .. } => self.number(divisor),
            Assume(holds) => self.condition(holds),
            AssumeRoom(pointer, bytes) => {
                self.pointer(pointer);
                self.number(bytes);
            }
            Call(call) => {
                self.pointer(&$($mutable)? call.callee);
                for argument in &$($mutable)? call.arguments {
                    argument.value.$iter().for_each(|(value, _)| self.value(value));
                    self.site(&$($mutable)? argument.site);
                    argument.record.$iter().for_each(|object| self.object(object));
                }
                call.record.$iter().for_each(|object| self.object(object));
            }
            Boundary(boundary) => {
                boundary.parameters.$iter().flatten().for_each(|value| self.value(value));
                boundary.result.$iter().for_each(|value| self.value(value));
                self.site(&$($mutable)? boundary.start);
            }
            Touch(touch) => self.pointer(&$($mutable)? touch.object),
            Mark(mark) => self.pointer(&$($mutable)? mark.object),
            Doubt(_) | Forget(..) | Uninitialised(_) | Assert { .. } => {}
            MayRun(_) | NoResult | Opaque | Resume | LoopPoint(..) => {}
        }
    }

    fn exit(&mut self, exit: &$($mutable)? Exit) {
        match exit {
            Exit::Stop => {}
            Exit::Jump(next) => self.block(next),
            Exit::Any(targets) => targets.$iter().for_each(|target| self.block(target)),
            Exit::Branch(test, targets, site) => {
                match test {
                    Test::Numbers(condition) => self.condition(condition),
                    Test::Pointers(_, left, right) => {
                        self.pointer(left);
                        self.pointer(right);
                    }
                }
                targets.$iter().for_each(|target| self.block(target));
                self.site(site);
            }
            Exit::Switch(cases, site) => {
                for (condition, next) in cases {
                    self.condition(condition);
                    self.block(next);
                }
                self.site(site);
            }
            Exit::Return(value, site) => {
                value.$iter().for_each(|value| self.value(value));
                self.site(site);
            }
        }
    }
}
}}

visitor!(Visitor, iter);
visitor!(VisitorMut, iter_mut, mut);
