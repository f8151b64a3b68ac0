//! The function's entry and its returns, in terms that its callers share.

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_contracts::{AccessPath, Assumption, Measure, Root, Term};
use loophead_ir::{Reason, Site, Var};
use loophead_mir::{Parameter, Selection, Value};

use super::{Held, Resolved, Transfer};
use crate::Input;
use crate::model::cells::{CellId, Content};
use crate::model::regions::{Kind, RegionId};
use crate::model::state::State;

/// How many pointers deep, and how many cells in all, a function's inputs reach.
const DEEPEST_INPUT: usize = 3;
const MOST_INPUT_CELLS: usize = 96;

fn depth(root: &Root) -> usize {
    match root {
        Root::Pointee(path) => match &**path {
            AccessPath::Memory { root, .. } => depth(root) + 1,
            _ => 1,
        },
        Root::Global(_) | Root::Object => 0,
    }
}

fn input(measure: Measure, path: AccessPath, var: Var, name: Arc<str>) -> Input {
    Input {
        term: Term::on_entry(measure, path),
        var,
        name,
        element_size: 1,
        pointee: None,
    }
}

impl Transfer<'_, '_> {
    /// How a caller names a cell.
    pub(super) fn path(&self, cell: CellId) -> Option<AccessPath> {
        let (region, offset, scalar) = self.cells[cell].fixed_scalar()?;
        let root = self.regions[region].interface.clone()?;
        Some(AccessPath::Memory {
            root,
            offset,
            scalar,
            class: self.cells[cell].footprint.class,
        })
    }

    /// Names the cell by the text of an access, such as `@->len`, if that text leads to the cell
    /// from the origin of its region. It does not once the pointer has been moved or cast.
    pub(super) fn name_cell(&mut self, id: CellId, selection: Option<&Arc<Selection>>) {
        let cell = &self.cells[id];
        let selection = selection.filter(|_| cell.selection.is_none());
        let Some((selection, (region, offset, _))) = selection.zip(cell.fixed_scalar()) else {
            return;
        };
        let region = &self.regions[region];
        let starts_there = match (&region.kind, &region.declared_type) {
            (_, Some(pointee)) => selection.fits(pointee),
            (Kind::Global(symbol), _) if selection.within.is_none() => {
                self.mir.is_unambiguous(&selection.text, Some(symbol))
            }
            _ => false,
        };
        if starts_there && offset == selection.offset {
            self.cells[id].selection = Some(selection.clone());
        }
    }

    /// The cell's name in terms of the parameters' values on entry, which is how callers read it.
    fn input_name(&self, cell: CellId, inputs: &[Input]) -> Option<Arc<str>> {
        let selection = self.cells[cell].selection.as_ref()?;
        let (region, ..) = self.cells[cell].fixed_scalar()?;
        let Root::Pointee(pointer) = self.regions[region].interface.as_ref()? else {
            return Some(selection.text.as_ref().into());
        };
        let pointer = inputs.iter().find(|it| it.term.path == **pointer)?;
        (!pointer.name.is_empty()).then(|| selection.after(&pointer.name))
    }

    /// What the pointer in a cell led to on entry.
    pub(super) fn cell_entry_region(&mut self, cell: CellId) -> Option<RegionId> {
        let path = self.path(cell).filter(
            |path| matches!(path, AccessPath::Memory { root, .. } if depth(root) < DEEPEST_INPUT),
        )?;
        let (var, element_size) = (self.cells[cell].var, self.cells[cell].element_size);
        let selection = self.cells[cell].selection.as_ref();
        let pointee = selection.and_then(|it| it.pointee.clone());
        Some(self.entry_region(var, path, element_size, pointee, None))
    }

    fn entry_region(
        &mut self,
        pointer: Var,
        path: AccessPath,
        element_size: i128,
        pointee: Option<loophead_c::Type>,
        start_name: Option<Arc<str>>,
    ) -> RegionId {
        self.regions
            .outside(Kind::Entry(pointer), self.variables, |region| {
                region.element_size = element_size;
                region.start_name = start_name;
                region.declared_type = pointee;
                region.interface = Some(Root::Pointee(Arc::new(path)));
            })
    }

    /// Gives the state on entry. The inputs' variables may still be ones that the function writes.
    pub fn enter_function(&mut self) -> (Vec<Input>, State) {
        self.state = State::default();
        self.begin(Site(0));
        self.clear_death_flags(|_| true);
        for (variable, has_size) in self.regions.sizes_if_linked() {
            let is_linked = Assumption::is_linked(variable.clone());
            self.out.given(has_size, [&is_linked].into_iter().collect());
        }
        let mut inputs = Vec::new();
        for (index, parameter) in (0..).zip(&self.mir.parameters) {
            let Some(parameter) = parameter else { continue };
            let path = AccessPath::Parameter(index, parameter.scalar);
            let (var, name) = (parameter.register, parameter.name.clone());
            if parameter.scalar.is_pointer() {
                let stays = self.function.liveness.writes(var) == 1
                    && !self.mir.registers[var.index()].is_temporary;
                let start_name = stays.then(|| name.clone());
                let (size, pointee) = (parameter.element_size, parameter.pointee.clone());
                let region = self.entry_region(var, path, size, pointee, start_name);
                self.hold(var, Held::Pointer(Resolved::start_of(region)));
                self.describe_pointer(region, name, &mut inputs);
                if parameter.pointee.as_ref().is_some_and(|it| it.is_pointer()) {
                    self.add_unset(region, 0, self.site);
                }
            } else {
                inputs.push(input(Measure::Value, path, var, name));
            }
        }
        self.keep_promised_sizes();
        // A region's number is greater than that of the region that points to it, so `p->next` is
        // entered before `p->next->len`.
        for root in self.cells.wanted_roots() {
            let is_reached = match self.regions[root].kind {
                Kind::Global(_) => self.regions[root].constant.is_none(),
                Kind::Entry(holder) => self.state.pointers.contains(&holder),
                _ => false,
            };
            for cell in self.cells.wanted(root).into_iter().filter(|_| is_reached) {
                if self.state.cells.len() < MOST_INPUT_CELLS
                    && !self.is_racy(&self.cells[cell].footprint)
                {
                    self.enter_cell(cell, &mut inputs);
                }
            }
        }
        inputs.extend(self.separation_inputs());
        (inputs, std::mem::take(&mut self.state))
    }

    fn describe_pointer(&self, region: RegionId, name: Arc<str>, inputs: &mut Vec<Input>) {
        let region = &self.regions[region];

        let measures = [
            (Measure::Address, &region.address),
            (Measure::BytesBefore, &region.room_before),
            (Measure::Bytes, &region.size),
        ];
        inputs.extend(measures.into_iter().filter_map(|(measure, value)| {
            Some(Input {
                term: Term::on_entry(measure, region.entry_path()?.clone()),
                var: value.as_var()?,
                name: name.clone(),
                element_size: region.element_size,
                pointee: region.declared_type.clone(),
            })
        }));
    }

    fn enter_cell(&mut self, id: CellId, inputs: &mut Vec<Input>) {
        let cell = &self.cells[id];
        let (var, name) = (cell.var, self.input_name(id, inputs).unwrap_or_default());
        match cell.content {
            Content::Value(scalar) if scalar.is_pointer() => {
                let Some(region) = self.cell_entry_region(id) else {
                    return;
                };
                self.describe_pointer(region, name, inputs);
                self.set_cell(id, Held::Pointer(Resolved::start_of(region)));
            }
            Content::Value(scalar) => {
                let Some(path) = self.path(id) else { return };
                inputs.push(input(Measure::Value, path, var, name));
                self.assume_invariants(
                    &cell.footprint.clone(),
                    scalar,
                    &Held::Number(var.into()),
                    Reason::Guarantee,
                );
            }
            Content::FirstNul => {
                if let Some(path) = self.string_path(id) {
                    let pointer = inputs.iter().find(|input| input.term.path == path);
                    let name = pointer.map_or(name, |input| input.name.clone());
                    inputs.push(input(Measure::Strlen, path, var, name));
                }
            }
            _ => return,
        }
        self.make_available(id);
    }

    /// For a cell that holds a first NUL, how a caller names the pointer to that string.
    pub(super) fn string_path(&self, cell: CellId) -> Option<AccessPath> {
        let cell = Some(&self.cells[cell]).filter(|it| it.content == Content::FirstNul)?;
        self.regions[cell.region()?].entry_path().cloned()
    }

    pub(super) fn return_from_function(&mut self, value: Option<&Value>) {
        if let Some((Value::Pointer(result), pointee)) = value.zip(self.mir.result_pointee) {
            self.for_obligations(|this| this.hand_over_result(result, pointee));
        }
        let written = value;
        let value = value.map(|value| self.held(value));
        self.note_left_unset(written.zip(value.as_ref()));
        let pointer = value.as_ref().and_then(Held::as_pointer);
        self.end_call(pointer);
        self.note_allocation(pointer);
        pointer.into_iter().for_each(|pointer| self.escape(pointer));
        self.for_obligations(|this| this.check_fields_are_set(&[], false));
        self.publish_all(&[]);
        self.publish_on_return();
        pointer.inspect(|it| self.check_promise(it));
        self.set_outputs(value);
    }

    /// The pointer parameters that have not escaped on any return. Paths that end in `longjmp` need
    /// not count, since the function that called `setjmp` takes all its objects to have escaped.
    pub fn borrowed_parameters(&self, at_returns: &[&State]) -> BTreeSet<u32> {
        let borrowed = |(index, parameter): (u32, &Option<Parameter>)| {
            let region = self.regions.of_parameter(parameter.as_ref()?)?;
            let has_escaped = at_returns.iter().any(|it| it.escaped.contains(&region));
            (!has_escaped).then_some(index)
        };
        BTreeSet::from_iter((0..).zip(&self.mir.parameters).filter_map(borrowed))
    }
}
