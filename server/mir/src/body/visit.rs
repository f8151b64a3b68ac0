//! Visits the operands of instructions, to list or to renumber them.

use loophead_ir::{Cond, Expr, Site, Var};

use super::*;
use crate::Declared;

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

macro_rules! written_by {
    ($instruction:expr $(, $mutable:tt)?) => {{
        use Instruction::*;
        match $instruction {
            Assign(register, ..)
            | Forget(register, ..)
            | Uninitialised(register, _)
            | Confine(register, ..)
            | Release(register, ..)
            | Difference(register, ..)
            | Load { register, .. } => Some(register),
            Call(call) => (&$($mutable)? call.result).into_iter().next().map(|it| &$($mutable)? it.0),
            _ => None,
        }
    }};
}

macro_rules! visitor { ($name:ident, $iter:ident $(, $mutable:tt)?) => {
pub(super) trait $name {
    fn read(&mut self, register: &$($mutable)? Var);
    /// Called after the instruction's reads.
    fn write(&mut self, register: &$($mutable)? Var);
    fn number(&mut self, value: &$($mutable)? Expr);
    fn condition(&mut self, condition: &$($mutable)? Cond);
    fn object(&mut self, _object: &$($mutable)? ObjectId) {}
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
        self.reads(instruction);
        if let Some(register) = written_by!(instruction $(, $mutable)?) {
            self.write(register);
        }
        if let Some(site) = site_of!(instruction $(, $mutable)?) {
            self.site(site);
        }
    }

    fn reads(&mut self, instruction: &$($mutable)? Instruction) {
        use Instruction::*;
        match instruction {
            Assign(_, value, _) | Show { value, .. } => self.value(value),
            Confine(_, array, _) => self.pointer(&$($mutable)? array.start),
            Release(_, pointer, ..) | Escape(pointer) => self.pointer(pointer),
            Difference(_, operands, _) => {
                self.pointer(&$($mutable)? operands.0);
                self.pointer(&$($mutable)? operands.1);
            }
            Declare(object, ..) => self.object(object),
            Load { place, .. } => self.pointer(&$($mutable)? place.pointer),
            Store { value, place, .. } => {
                self.value(value);
                self.pointer(&$($mutable)? place.pointer);
            }
            Overwrite { place, source, .. } => {
                self.pointer(&$($mutable)? place.pointer);
                if let Some(source) = source {
                    self.pointer(source);
                }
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
            Assume(holds, _) => self.condition(holds),
            AssumeRoom(pointer, bytes, _) => {
                self.pointer(pointer);
                self.number(bytes);
            }
            Call(call) => {
                self.pointer(&$($mutable)? call.callee);
                for argument in &$($mutable)? call.arguments {
                    if let Some((value, _)) = &$($mutable)? argument.value {
                        self.value(value);
                    }
                    self.site(&$($mutable)? argument.site);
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

    fn exit(&mut self, exit: &$($mutable)? Exit) {
        match exit {
            Exit::Stop => {}
            Exit::Jump(next) => self.block(next),
            Exit::Any(ways) => ways.$iter().for_each(|way| self.block(way)),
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
                value.$iter().for_each(|value| self.value(value));
                self.site(site);
            }
        }
    }
}
}}

visitor!(Visitor, iter);
visitor!(VisitorMut, iter_mut, mut);

impl Instruction {
    pub fn site(&self) -> Option<Site> {
        site_of!(self).copied()
    }
}
