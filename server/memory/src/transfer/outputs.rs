//! What a function leaves to its callers: its result, and what it has put in their memory.

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_contracts::{AccessPath, Measure, Root, Term};
use loophead_ir::{Cond, Expr, Sort, Unknown, Var};
use loophead_mir::{OFFSETS, Scalar};

use super::terms::Scope;
use super::{Held, Resolved, Transfer};
use crate::model::cells::{CellId, Content};
use crate::model::regions::{Region, RegionId};
use crate::model::state::State;

/// The most outputs that each return evaluates.
const MOST_EVALUATED: usize = 16;

impl Transfer<'_, '_> {
    /// Gives each output that needs a variable of its own its value at this return.
    pub(super) fn set_outputs(&mut self, result: Option<Held>) {
        let pointer = result.as_ref().and_then(Held::as_pointer);
        self.choose_result_outputs();
        if self.is_choosing_cells {
            self.choose_memory_outputs(pointer);
        }
        if let Some(pointer) = pointer.filter(|it| !it.is_null()) {
            let holder = self.parameter_around(pointer);
            if let Some(accesses) = self.out.accesses() {
                accesses.result_holders.insert(holder);
            }
        }
        for (term, var) in self.helpers.outputs.clone() {
            let value = self.value_on_return(&term.path, result.as_ref());
            let number = match value {
                Some(Held::Pointer(pointer)) => self.measure_on_return(term.measure, &pointer),
                Some(Held::Number(number)) if term.measure == Measure::Value => number,
                None if matches!(term.path, AccessPath::Result(_)) => {
                    self.arbitrary(self.variables.range(var), Unknown::Uninitialised)
                }
                _ => self.arbitrary(self.variables.range(var), Unknown::Memory),
            };
            self.assign(var, number);
        }
    }

    fn add_output(&mut self, measure: Measure, path: AccessPath) {
        let (term, outputs) = (Term::on_return(measure, path), &mut self.helpers.outputs);
        if outputs.len() < MOST_EVALUATED && outputs.iter().all(|it| it.0 != term) {
            let range = term.declared_range().unwrap_or(OFFSETS);
            let is_float = measure == Measure::Value && !term.is_integer();
            let sort = if is_float { Sort::Float } else { Sort::Integer };
            outputs.push((term, self.variables.declare(range, sort)));
        }
    }

    fn has_stated_place(&self) -> bool {
        let stated = self.mir.contract.as_ref();
        stated.is_some_and(|it| it.result_lies_with().is_some())
    }

    fn choose_result_outputs(&mut self) {
        use Measure::{Address, Bytes, BytesBefore, Value};
        let Some(scalar) = self.mir.result else {
            return;
        };
        let measures: &[Measure] = match scalar.is_pointer() {
            // Its extents follow from those of an argument.
            true if self.has_stated_place() => &[Address],
            true => &[Address, Bytes, BytesBefore],
            false => &[Value],
        };
        for measure in measures {
            self.add_output(*measure, AccessPath::Result(scalar));
        }
    }

    /// The parameter whose object holds a returned pointer that may be anywhere in it.
    fn parameter_around(&self, result: &Resolved) -> Option<u32> {
        let is_buffer = self.mir.result_pointee.is_none_or(|it| it.is_scalar);
        let region = &self.regions[result.only_object()?];
        let is_plain = is_buffer && !region.reaches_container && !self.has_stated_place();
        region.parameter().filter(|_| is_plain)
    }

    /// Chooses the buffers and strings that this return leaves, and the numbers that lie beside them.
    fn choose_memory_outputs(&mut self, result: Option<&Resolved>) {
        let mut made = None;
        if let Some((result, scalar)) = result.filter(|it| !it.is_null()).zip(self.mir.result) {
            let path = AccessPath::Result(scalar);
            if self.parameter_around(result).is_some() {
                self.add_output(Measure::Offset, path);
            } else if self
                .mir
                .result_pointee
                .is_some_and(|it| it.element_size == 1)
            {
                self.choose_string(result, path);
            } else if result.offset == Expr::ZERO {
                let block = result
                    .only_object()
                    .filter(|it| !self.regions[*it].is_entry());
                made = block.map(|it| (it, Root::Pointee(Arc::new(path))));
            }
        }
        // This pass does not have the cells from the entry yet, so it loses those that only some paths write.
        let roots = self.cells.wanted_roots().into_iter();
        let callers = roots.filter(|it| self.regions[*it].interface.is_some());
        let mut written = BTreeSet::from_iter(callers.flat_map(|it| self.cells.wanted(it)));
        written.extend(self.state.cells.keys());
        written.retain(|it| self.cells[*it].is_written);
        let named = written
            .iter()
            .filter_map(|it| self.near_path(*it, made.as_ref()));
        let (named, mut owners) = (Vec::from_iter(named), Vec::from_iter(made.map(|it| it.0)));
        for (cell, region, path, _) in named.iter().filter(|it| it.3.is_pointer()) {
            let pointer = self.pointer_in(self.cells[*cell].var);
            if self.has_known_room(&pointer) || self.helpers.buffers.contains(cell) {
                self.add_output(Measure::Bytes, path.clone());
                self.choose_string(&pointer, path.clone());
                owners.push(*region);
            }
        }
        for (_, region, path, _) in named.into_iter().filter(|it| it.3.is_integer()) {
            let pointee = self.regions[region].declared_type.as_ref();
            if owners.contains(&region) || pointee.is_some_and(|it| it.is_integer()) {
                self.add_output(Measure::Value, path);
            }
        }
        for cell in written {
            let holder = self.string_path(cell);
            if let Some(holder @ AccessPath::Parameter(..)) = holder {
                self.add_output(Measure::Strlen, holder);
            }
        }
    }

    fn has_known_room(&self, pointer: &Resolved) -> bool {
        let has_size = |id: &RegionId| {
            let region = &self.regions[*id];
            region.object.is_some() || region.is_block || self.helpers.measured.contains(id)
        };
        pointer.objects().iter().any(has_size) || self.is_string(pointer)
    }

    /// Notes a store that may leave the callers a buffer.
    pub(super) fn note_buffer(&mut self, cell: CellId, value: &Held) {
        if self.is_choosing_cells && value.as_pointer().is_some_and(|it| self.has_known_room(it)) {
            self.helpers.buffers.insert(cell);
        }
    }

    fn choose_string(&mut self, pointer: &Resolved, path: AccessPath) {
        let is_text = |it: &Region| it.element_size == 1 || !it.is_variable();
        if self.is_string(pointer) && self.regions_of(pointer).all(is_text) {
            self.add_output(Measure::Strlen, path);
        }
    }

    /// How a caller names a cell that it reaches through one pointer at most. `made` is the object
    /// that the result points at.
    fn near_path(
        &self,
        cell: CellId,
        made: Option<&(RegionId, Root)>,
    ) -> Option<(CellId, RegionId, AccessPath, Scalar)> {
        let (region, offset, scalar) = self.cells[cell].fixed_scalar()?;
        let root = match (made, &self.regions[region]) {
            (Some((block, root)), _) if *block == region => root,
            (_, it) if it.is_entry() && it.parameter().is_none() => return None,
            (_, it) => it.interface.as_ref()?,
        };
        let path = AccessPath::Memory {
            root: root.clone(),
            offset,
            scalar,
            class: self.cells[cell].footprint.class,
        };
        Some((cell, region, path, scalar))
    }

    /// Memory counts only where a cell has it already.
    fn value_on_return(&mut self, path: &AccessPath, result: Option<&Held>) -> Option<Held> {
        match path {
            AccessPath::Result(_) => result.cloned(),
            AccessPath::Parameter(index, _) => {
                let parameter = self.mir.parameters.get(*index as usize)?.as_ref()?;
                let region = self.regions.of_parameter(parameter)?;
                Some(Held::Pointer(Resolved::start_of(region)))
            }
            AccessPath::Memory { root, .. } => {
                let scope = Scope {
                    is_passive: true,
                    ..Scope::default()
                };
                let object = match root {
                    Root::Pointee(holder) => {
                        self.value_on_return(holder, result)?.as_pointer()?.clone()
                    }
                    _ => self.root_pointer(root, &scope)?,
                };
                (!object.is_null()).then(|| self.read_path(path, object, &scope))?
            }
            _ => None,
        }
    }

    fn measure_on_return(&mut self, measure: Measure, pointer: &Resolved) -> Expr {
        let largest = self.machine.sizes().max;
        let value = Some(Held::Pointer(pointer.clone()));
        match measure {
            Measure::Offset => pointer.offset.clone(),
            // Nothing is accessed through a null pointer, so it may as well be a string.
            Measure::Strlen if pointer.is_null() => self.any_size(Unknown::Opaque).min(largest - 1),
            Measure::Strlen if !self.is_string(pointer) => self.any_size(Unknown::Memory),
            Measure::Bytes | Measure::BytesBefore => {
                // For the same reason, it has as much room as any other.
                if pointer.is_null() {
                    return largest.into();
                }
                let room = self
                    .room_for_callee(pointer, measure, &mut Vec::new())
                    .max(0);
                // A block is no larger than any object can be, since `malloc(n)` would have failed.
                if self
                    .regions_of(pointer)
                    .all(|it| it.is_heap() || it.is_block)
                {
                    let is_null = Cond::equal(self.address(pointer), 0);
                    return Expr::select(is_null, largest.into(), room);
                }
                // The caller puts the pointer at the origin of a new region, whose extents cannot be
                // negative.
                room.min(largest)
            }
            _ => self.measured(measure, value),
        }
    }

    /// All the outputs. A number that every return has in a cell needs no variable but the cell's.
    pub fn outputs(&mut self, at_returns: &[&State], is_placed: bool) -> Vec<(Term, Var)> {
        self.choose_result_outputs();
        let mut outputs = self.helpers.outputs.clone();
        outputs.retain(|(term, _)| match term.measure {
            _ if !matches!(term.path, AccessPath::Result(_)) => true,
            Measure::Offset => is_placed,
            Measure::Bytes | Measure::BytesBefore | Measure::Strlen => !is_placed,
            _ => true,
        });
        let available = at_returns.iter().take(1).flat_map(|it| it.cells.keys());
        for id in available.filter(|cell| at_returns.iter().all(|it| it.cells.contains(cell))) {
            let cell = &self.cells[id];
            let is_number = matches!(cell.content, Content::Value(it) if it.is_integer());
            let path = self.path(id).filter(|_| cell.is_written && is_number);
            let term = path.map(|path| Term::on_return(Measure::Value, path));
            let new = term.filter(|term| outputs.iter().all(|it| it.0 != *term));
            outputs.extend(new.map(|term| (term, cell.var)));
        }
        outputs
    }
}
