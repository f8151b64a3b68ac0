//! An lvalue in memory, as it is built up step by step.

use std::sync::Arc;

use loophead_c::{BitField, Type};
use loophead_ir::Expr;

use super::types;

use crate::body::*;
use crate::{AliasClass, Declared, Member};

pub(super) struct Address {
    pub pointer: Pointer,
    pub member: Option<Member>,
    pub bit_field: Option<BitField>,
    /// Reached through a union or something not understood, so its type says nothing of aliasing.
    pub is_punned: bool,
    pub is_volatile: bool,
    pub extent: Option<(i128, i128)>,
    pub is_extent_of_field: bool,
    pub declared: Option<Declared>,
    /// The dimensions passed on the way. Only an access checks them: `&a[N]` is none.
    pub index_checks: Vec<IndexCheck>,
    pub pointer_check: Option<PendingCheck>,
    /// Every step since the pointer led to a last field, so this may run on past its type's end.
    pub is_tail: bool,
    pub field_array: Option<EnclosingArray>,
}

pub(super) struct PendingCheck {
    pub check: PointerCheck,
    /// The bytes are fixed as those of an array with a check of its own.
    pub is_fixed: bool,
}

/// The innermost array on the way that is a field.
pub(super) struct EnclosingArray {
    pub array: FieldArray,
    pub offset_within: Expr,
    pub checks_before: usize,
}

impl Address {
    pub fn at(pointer: Pointer, declared: Option<Declared>) -> Address {
        Address {
            pointer,
            member: None,
            bit_field: None,
            is_punned: false,
            is_volatile: false,
            extent: None,
            is_extent_of_field: false,
            declared,
            index_checks: Vec::new(),
            pointer_check: None,
            is_tail: false,
            field_array: None,
        }
    }

    pub fn advance(&mut self, bytes: Expr) {
        if let Some(enclosing) = &mut self.field_array {
            enclosing.offset_within = enclosing.offset_within.clone() + bytes.clone();
        }
        self.pointer = self.pointer.clone().plus(bytes);
    }

    pub fn check_as_pointer(&mut self, check: PointerCheck) {
        self.pointer_check = Some(PendingCheck {
            check,
            is_fixed: false,
        });
    }

    pub fn fix_pointer_check(&mut self, bytes: Expr) {
        if let Some(pending) = self
            .pointer_check
            .as_mut()
            .filter(|pending| !pending.is_fixed)
        {
            pending.check.pointer = self.pointer.clone();
            pending.check.bytes = bytes;
            pending.is_fixed = true;
        }
    }

    pub fn place(&self, ty: &Type, selection: Option<Arc<Selection>>) -> Box<Place> {
        let class = match self.is_punned {
            true => AliasClass::ANY,
            false => types::class(ty, self.member),
        };
        let is_volatile = self.is_volatile || types::is_volatile(ty);
        Box::new(Place {
            pointer: self.pointer.clone(),
            class,
            extent: self.extent,
            is_extent_of_field: self.is_extent_of_field,
            is_volatile,
            selection,
        })
    }
}
