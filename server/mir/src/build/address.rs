//! An lvalue in memory, as it is built up step by step.

use std::sync::Arc;

use loophead_c::{BitField, Type};
use loophead_ir::{Expr, Site};

use super::contracts::Guard;
use super::types;
use crate::body::*;
use crate::{AliasClass, Declared, Member};

pub(super) struct Address {
    pub pointer: Pointer,
    pub member: Option<Member>,
    pub bit_field: Option<BitField>,
    /// Reached through a union or something not understood, so its type says nothing of aliasing.
    pub is_punned: bool,
    pub is_in_union: bool,
    pub is_volatile: bool,
    pub extent: Option<(i128, i128)>,
    pub is_extent_of_field: bool,
    pub declared: Option<Declared>,
    /// One check for each subscript so far. Only an access emits them, since `&a[N]` is allowed.
    pub index_checks: Vec<(IndexCheck, Site)>,
    pub pointer_check: Option<(PointerCheck, Site)>,
    /// Later steps leave `pointer_check` alone, as it covers a whole array that has an index check.
    pub is_check_fixed: bool,
    /// Each field selected since the last pointer is the last of its structure, so the lvalue may
    /// extend past the end of its type, as `p->items[i]` may.
    pub is_tail: bool,
    pub field_array: Option<EnclosingArray>,
    pub guards: Vec<Guard>,
}

/// The innermost array field that the lvalue lies in: `name` in `s->name[i]`.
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
            is_in_union: false,
            is_volatile: false,
            extent: None,
            is_extent_of_field: false,
            declared,
            index_checks: Vec::new(),
            pointer_check: None,
            is_check_fixed: false,
            is_tail: false,
            field_array: None,
            guards: Vec::new(),
        }
    }

    pub fn advance(&mut self, bytes: Expr) {
        if let (Some((check, _)), false) = (&mut self.pointer_check, self.is_check_fixed) {
            check.inside = check.inside.zip(bytes.as_const()).map(|it| it.0 + it.1);
        }
        if let Some(enclosing) = &mut self.field_array {
            enclosing.offset_within = enclosing.offset_within.clone() + bytes.clone();
        }
        self.pointer = self.pointer.clone().plus(bytes);
    }

    /// The pending check of a pointer is for the element that starts here.
    pub fn begin_element(&mut self) {
        if let (Some((check, _)), false) = (&mut self.pointer_check, self.is_check_fixed) {
            check.inside = Some(0);
        }
    }

    pub fn check_as_pointer(&mut self, check: PointerCheck, site: Site) {
        (self.pointer_check, self.is_check_fixed) = (Some((check, site)), false);
    }

    pub fn fix_pointer_check(&mut self, bytes: Expr) {
        if let (Some((check, _)), false) = (&mut self.pointer_check, self.is_check_fixed) {
            (check.pointer, check.bytes) = (self.pointer.clone(), bytes);
            self.is_check_fixed = true;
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
            is_input: false,
            is_counted: false,
            selection,
            pointee: None,
        })
    }
}
