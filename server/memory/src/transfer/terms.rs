//! The values of the terms that conditions speak of.

use loophead_contracts::{AccessPath, ArrayField, Measure, Root};
use loophead_ir::{Comparison, Cond, Expr, Unknown};
use loophead_mir::{Argument, Base, FieldArray, OFFSETS, Pointer, Scalar};

use super::aliasing::Located;
use super::loads::Read;
use super::{Held, Invocation, Resolved, Transfer};
use crate::model::cells::{CellId, Content};

/// What the roots of access paths stand for.
#[derive(Clone, Default)]
pub(super) struct Scope<'a> {
    pub parameters: &'a [Option<Held>],
    /// How the parameters were passed. Where this is empty, each has its declared type.
    pub arguments: &'a [Argument],
    pub result: Option<Held>,
    /// What an invariant is about.
    pub object: Option<Resolved>,
    /// The `k` of `all(k, …)`.
    pub index: Option<Expr>,
    /// The paths whose memory may change between two reads.
    pub volatile: &'a [AccessPath],
    /// Memory is read only where a cell has it already, so that the state stays as it is.
    pub is_passive: bool,
    /// A volatile value that has just been read, with its shadow. The other shadows are then stale.
    pub just_read: Option<(CellId, Expr)>,
}

impl<'a> Invocation<'a> {
    /// Before the call, when there is no result.
    pub fn scope(&self) -> Scope<'_> {
        Scope {
            parameters: &self.values,
            arguments: self.arguments,
            ..Scope::default()
        }
    }
}

/// 1 where the condition holds, and else 0.
fn indicator(holds: Cond) -> Expr {
    Expr::select(holds, Expr::ONE, Expr::ZERO)
}

impl Transfer<'_, '_> {
    pub(super) fn path_value(&mut self, path: &AccessPath, scope: &Scope) -> Option<Held> {
        match path {
            AccessPath::Parameter(index, scalar) => {
                let value = scope.parameters.get(*index as usize)?.clone()?;
                let Some(argument) = scope.arguments.get(*index as usize) else {
                    return Some(value);
                };
                match (value, argument.value.as_ref()?.1, *scalar) {
                    (value, passed, expected) if passed == expected => Some(value),
                    // With no prototype, an argument is only promoted.
                    (
                        Held::Number(number),
                        passed @ Scalar::Integer { .. },
                        Scalar::Integer { .. },
                    ) if passed.bytes() >= scalar.bytes() => {
                        Some(Held::Number(Expr::wrap(scalar.range(), number)))
                    }
                    _ => None,
                }
            }
            AccessPath::Result(_) => scope.result.clone(),
            AccessPath::Memory { root, .. } => {
                let object = self.root_pointer(root, scope)?;
                self.read_path(path, object, scope)
            }
            AccessPath::Address {
                root,
                offset,
                array,
            } => {
                let start = self.root_pointer(root, scope)?.plus((*offset).into());
                Some(Held::Pointer(match array {
                    Some(array) => self.array_field(&start, *array)?,
                    None => start,
                }))
            }
            AccessPath::Index => scope.index.clone().map(Held::Number),
            AccessPath::Element { scalar, .. } => {
                let at = self.locate_element(path, scope)?;
                self.any_element(&at, *scalar).map(Held::Number)
            }
            AccessPath::Subject | AccessPath::Pair(_) => None,
        }
    }

    /// A pointer to the array field at `start`, if that has a fixed place in its object.
    fn array_field(&mut self, start: &Resolved, field: ArrayField) -> Option<Resolved> {
        let ArrayField {
            member,
            bytes,
            is_last,
        } = field;
        let (root, offset, _) = self.locate_bytes(start, bytes.into()).fixed_bytes()?;
        // As in `confine`, a block's last array has whatever room the block leaves it.
        if is_last && self.regions[root].is_heap() {
            return Some(start.clone());
        }
        let array = FieldArray {
            start: Pointer::to(Base::Null),
            bytes,
            element_size: 1,
            member: Some(member),
            name: None,
            is_trailing: is_last && self.regions[root].is_outside(),
            is_in_union: false,
        };
        let known = self.regions.field_at(root, offset);
        let known = known.filter(|it| self.regions[*it].member == Some(member));
        let field =
            known.unwrap_or_else(|| self.regions.fixed_field(root, offset, &array, self.site));
        Some(Resolved::start_of(field))
    }

    pub(super) fn root_pointer(&mut self, root: &Root, scope: &Scope) -> Option<Resolved> {
        match root {
            Root::Global(symbol) => {
                let region = self.regions.global(symbol, None, self.variables);
                Some(Resolved::start_of(region))
            }
            Root::Pointee(holder) => self.path_value(holder, scope)?.as_pointer().cloned(),
            Root::Object => scope.object.clone(),
        }
    }

    /// Where a path into memory leads, in `object`.
    pub(super) fn locate_path(
        &self,
        path: &AccessPath,
        object: Resolved,
    ) -> Option<(Located, Scalar)> {
        let AccessPath::Memory {
            offset,
            scalar,
            class,
            ..
        } = *path
        else {
            return None;
        };
        let pointer = object.plus(offset.into());
        Some((
            self.locate(pointer, scalar.bytes().into(), class, None),
            scalar,
        ))
    }

    pub(super) fn locate_element(&mut self, path: &AccessPath, scope: &Scope) -> Option<Located> {
        let AccessPath::Element {
            array,
            stride,
            offset,
            scalar,
            class,
        } = path
        else {
            return None;
        };
        let array = self.path_value(array, scope)?.as_pointer()?.clone();
        let element = array.plus(scope.index.clone()? * *stride + *offset);
        Some(self.locate(element, scalar.bytes().into(), *class, None))
    }

    pub(super) fn read_path(
        &mut self,
        path: &AccessPath,
        object: Resolved,
        scope: &Scope,
    ) -> Option<Held> {
        let (at, scalar) = self.locate_path(path, object)?;
        let is_stated = scope.is_passive || scope.object.is_some();
        if scope.volatile.contains(path) || (is_stated && self.is_racy(&at.footprint)) {
            let shadow = self.available_at(&at, Content::Shadow(scalar))?;
            return match &scope.just_read {
                Some((cell, value)) => (*cell == shadow).then(|| Held::Number(value.clone())),
                None => Some(Held::Number(self.cells[shadow].var.into())),
            };
        }
        if !scope.is_passive {
            return Some(self.fetch(&Read::unnamed(&at, scalar)));
        }
        let cell = self.available_at(&at, Content::Value(scalar))?;
        Some(self.value_in(self.cells[cell].var, scalar))
    }

    pub(super) fn available_at(&self, at: &Located, content: Content) -> Option<CellId> {
        let cell = self.cells.find(at.anchor?, &at.offset, content)?;
        self.is_available(cell).then_some(cell)
    }

    pub(super) fn measured(&mut self, measure: Measure, value: Option<Held>) -> Expr {
        match (measure, value) {
            (Measure::Value, Some(Held::Number(number))) => number,
            (Measure::Address, Some(Held::Pointer(pointer))) => self.address(&pointer),
            (Measure::IsNull, Some(Held::Pointer(pointer))) => indicator(self.is_null(&pointer)),
            (Measure::IsText, Some(Held::Pointer(pointer))) => indicator(self.is_text(&pointer)),
            (_, Some(Held::Pointer(pointer))) if pointer.is_null() => {
                self.any_size(Unknown::Opaque)
            }
            (Measure::Bytes, Some(Held::Pointer(pointer))) => self.whole_room(&pointer),
            (Measure::BytesBefore, Some(Held::Pointer(pointer))) => {
                self.room_before_origin(&pointer) + pointer.offset
            }
            (Measure::Strlen, Some(Held::Pointer(pointer))) => self.length_unless_null(&pointer),
            _ => self.arbitrary(OFFSETS, Unknown::Opaque),
        }
    }

    pub(super) fn is_null(&mut self, pointer: &Resolved) -> Cond {
        if !pointer.may_be_null()
            && self
                .roots_of(pointer)
                .all(|it| !it.is_outside() && !it.is_heap())
        {
            return Cond::FALSE;
        }
        let [is_null, _] = self.compare_pointers(Comparison::Equal, pointer, &Resolved::null());
        is_null
    }

    /// The value of a term of a stated contract.
    pub(super) fn stated_term(
        &mut self,
        measure: Measure,
        path: &AccessPath,
        scope: &Scope,
    ) -> Expr {
        if let AccessPath::Pair(pair) = path {
            let [first, second] = pair.each_ref().map(|it| self.path_value(it, scope));
            let pointers = first
                .as_ref()
                .and_then(Held::as_pointer)
                .zip(second.as_ref().and_then(Held::as_pointer));
            return indicator(match pointers {
                Some((first, second)) => self.are_separate(first, second),
                None => self.either_way(),
            });
        }
        let value = self.path_value(path, scope);
        match (measure, value.as_ref().and_then(Held::as_pointer)) {
            (Measure::Bytes | Measure::BytesBefore, Some(pointer)) if pointer.is_null() => {
                Expr::ZERO
            }
            (Measure::Strlen, Some(pointer)) if scope.is_passive && !self.is_string(pointer) => {
                self.any_size(Unknown::Memory)
            }
            (Measure::Strlen, Some(pointer)) if !pointer.is_null() => self.string_length(pointer),
            _ => self.measured(measure, value),
        }
    }
}
