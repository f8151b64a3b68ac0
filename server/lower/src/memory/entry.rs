//! The function's entry and its returns, in terms that its callers share.

use std::sync::Arc;

use loophead_ir::{Expr, Site, Sort, Var};

use super::cells::{Anchor, CellId, Content};
use super::regions::{Kind, RegionId};
use super::state::State;
use super::{Held, Lowering, Resolved};
use crate::flow::{OFFSETS, Selection, Value};
use crate::{Input, Quantity, Root, Slot};

/// How many pointers deep, and how many cells in all, a function's inputs reach.
const DEEPEST_INPUT: usize = 3;
const MOST_INPUT_CELLS: usize = 96;

fn depth(root: &Root) -> usize {
    match root {
        Root::Pointee(slot) => match &**slot {
            Slot::Memory { root, .. } => depth(root) + 1,
            _ => 1,
        },
        Root::Global(_) => 0,
    }
}

impl Lowering<'_> {
    /// How a caller names a cell.
    pub(super) fn slot(&self, cell: CellId) -> Option<Slot> {
        let (region, offset, scalar) = self.cells[cell].fixed_scalar()?;
        let root = self.regions[region].interface.clone()?;
        Some(Slot::Memory {
            root,
            offset,
            scalar,
            class: self.cells[cell].footprint.class,
        })
    }

    /// Takes the words of an access if they lead to the cell from the start of its region too.
    /// They do not after the pointer has moved, or been cast.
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
                self.flow.is_unambiguous(&selection.text, Some(symbol))
            }
            _ => false,
        };
        if starts_there && offset == selection.offset {
            self.cells[id].selection = Some(selection.clone());
        }
    }

    /// In terms of the parameters' values on entry, which is how callers read it.
    fn input_name(&self, cell: CellId, inputs: &[Input]) -> Option<Arc<str>> {
        let selection = self.cells[cell].selection.as_ref()?;
        let Slot::Memory {
            root: Root::Pointee(pointer),
            ..
        } = self.slot(cell)?
        else {
            return Some(selection.text.as_ref().into());
        };
        let pointer = inputs.iter().find(|it| *it.quantity.slot() == *pointer)?;
        (!pointer.name.is_empty()).then(|| selection.after(&pointer.name))
    }

    /// The pointer that a cell held on entry.
    pub(super) fn entry_pointer(&mut self, cell: CellId) -> Option<Resolved> {
        let slot = self.slot(cell).filter(
            |slot| matches!(slot, Slot::Memory { root, .. } if depth(root) < DEEPEST_INPUT),
        )?;
        let (var, element_size) = (self.cells[cell].var, self.cells[cell].element_size);
        let selection = self.cells[cell].selection.as_ref();
        let pointee = selection.and_then(|it| it.pointee.clone());
        let region = self.entry_region(var, slot, element_size, pointee, None);
        Some(Resolved::start_of(region))
    }

    /// Sets up the state on entry. The inputs' variables may still be ones that the function writes.
    pub(super) fn enter_function(&mut self) -> Vec<Input> {
        self.state = State::default();
        self.begin(Site(0));
        let mut inputs = Vec::new();
        for (index, parameter) in (0..).zip(&self.flow.parameters) {
            let Some(parameter) = parameter else { continue };
            let (slot, var, name) = (
                Slot::Parameter(index, parameter.scalar),
                parameter.register,
                parameter.name.clone(),
            );
            if parameter.scalar.is_pointer() {
                let stays = self.liveness.writes(var) == 1
                    && !self.flow.registers[var.index()].is_temporary;
                let start_name = stays.then(|| name.clone());
                let (size, pointee) = (parameter.element_size, parameter.pointee.clone());
                let region = self.entry_region(var, slot, size, pointee, start_name);
                self.hold(var, Held::Pointer(Resolved::start_of(region)));
                self.describe_pointer(region, name, &mut inputs);
            } else {
                inputs.push(Input {
                    quantity: Quantity::Value(slot),
                    var,
                    name,
                    element_size: 1,
                });
            }
        }
        // A region is numbered after the one that holds the pointer to it.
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
        inputs
    }

    fn describe_pointer(&self, region: RegionId, name: Arc<str>, inputs: &mut Vec<Input>) {
        let region = &self.regions[region];
        let Some(Root::Pointee(slot)) = &region.interface else {
            return;
        };
        let slot = || (**slot).clone();
        let quantities = [
            (Quantity::Address(slot()), &region.address),
            (Quantity::RoomBefore(slot()), &region.room_before),
            (Quantity::RoomAfter(slot()), &region.size),
        ];
        inputs.extend(quantities.into_iter().filter_map(|(quantity, value)| {
            Some(Input {
                quantity,
                var: value.as_var()?,
                name: name.clone(),
                element_size: region.element_size,
            })
        }));
    }

    fn enter_cell(&mut self, id: CellId, inputs: &mut Vec<Input>) {
        let cell = &self.cells[id];
        let (var, name) = (cell.var, self.input_name(id, inputs).unwrap_or_default());
        match cell.content {
            Content::Value(scalar) if scalar.is_pointer() => {
                let Some(pointer) = self.entry_pointer(id) else {
                    return;
                };
                pointer
                    .only_object()
                    .into_iter()
                    .for_each(|region| self.describe_pointer(region, name.clone(), inputs));
                self.fill_cell(id, Held::Pointer(pointer), Vec::new());
            }
            Content::Value(scalar) => {
                let Some(slot) = self.slot(id) else { return };
                inputs.push(Input {
                    quantity: Quantity::Value(slot),
                    var,
                    name,
                    element_size: 1,
                });
                self.assume_invariants(&cell.footprint.clone(), scalar, &Held::Number(var.into()));
            }
            Content::FirstNul => {
                if let Some(slot) = self.string_slot(id) {
                    let pointer = inputs.iter().find(|input| *input.quantity.slot() == slot);
                    let name = pointer.map_or(name, |input| input.name.clone());
                    inputs.push(Input {
                        quantity: Quantity::StringLength(slot),
                        var,
                        name,
                        element_size: 1,
                    });
                }
            }
            _ => return,
        }
        self.make_available(id, false);
    }

    /// The pointer to the string whose end a cell holds.
    fn string_slot(&self, cell: CellId) -> Option<Slot> {
        let (Anchor::Region(region), Content::FirstNul) =
            (self.cells[cell].anchor, self.cells[cell].content)
        else {
            return None;
        };
        let Root::Pointee(slot) = self.regions[region].interface.as_ref()? else {
            return None;
        };
        Some((**slot).clone())
    }

    /// The variables that describe the result.
    pub(super) fn result_variables(&mut self) -> Vec<(Quantity, Var)> {
        if self.result.is_none() {
            let described =
                self.flow
                    .result
                    .map_or(Vec::new(), |scalar| match scalar.is_pointer() {
                        true => [Quantity::Address, Quantity::RoomAfter, Quantity::RoomBefore]
                            .map(|quantity| {
                                (
                                    quantity(Slot::Result(scalar)),
                                    self.variables.declare(OFFSETS, Sort::Integer),
                                )
                            })
                            .to_vec(),
                        false => vec![(
                            Quantity::Value(Slot::Result(scalar)),
                            self.variables.declare(scalar.range(), scalar.sort()),
                        )],
                    });
            self.result = Some(described);
        }
        self.result.clone().unwrap_or_default()
    }

    pub(super) fn return_from_function(&mut self, value: Option<&Value>) {
        let value = value.map(|value| self.held(value));
        let pointer = value.as_ref().and_then(Held::as_pointer);
        pointer.into_iter().for_each(|pointer| self.escape(pointer));
        self.publish_all(&[]);
        for (quantity, var) in self.result_variables() {
            let number = match (&quantity, pointer) {
                // Nothing is accessed through a null pointer, so it has as much room as any other.
                (Quantity::RoomAfter(_) | Quantity::RoomBefore(_), Some(pointer))
                    if pointer.is_null() =>
                {
                    self.machine.sizes().max.into()
                }
                // The caller's pointer is at its region's origin, with no negative room around it.
                (Quantity::RoomAfter(_) | Quantity::RoomBefore(_), _) => {
                    let room = self.quantity(&quantity, value.clone());
                    let at_least_none = Expr::max(room, Expr::ZERO);
                    Expr::min(at_least_none, self.machine.sizes().max)
                }
                _ if value.is_none() => self.arbitrary(
                    self.variables.range(var),
                    loophead_ir::Unknown::Uninitialised,
                ),
                _ => self.quantity(&quantity, value.clone()),
            };
            self.assign(var, number);
        }
    }

    /// The result, and what the function has written that its callers can name.
    pub(super) fn outputs(&mut self, at_returns: &[&State]) -> Vec<(Quantity, Expr)> {
        let mut outputs: Vec<(Quantity, Expr)> = self
            .result_variables()
            .into_iter()
            .map(|(quantity, var)| (quantity, var.into()))
            .collect();
        let always_available = at_returns
            .iter()
            .take(1)
            .flat_map(|state| state.cells.keys());
        for cell in always_available
            .filter(|cell| at_returns.iter().all(|state| state.cells.contains(cell)))
        {
            let quantity = match self.cells[cell].content {
                _ if !self.cells[cell].is_written => None,
                Content::Value(scalar) if scalar.is_integer() => {
                    self.slot(cell).map(Quantity::Value)
                }
                _ => self.string_slot(cell).map(Quantity::StringLength),
            };
            outputs.extend(quantity.map(|quantity| (quantity, self.cells[cell].var.into())));
        }
        outputs
    }
}
