//! The points at which the analysis will want the state, and the names of what it finds there.

use std::sync::Arc;

use loophead_ir::{Cond, Expr, Var};
use loophead_mir::{AliasClass, Base, LoopPoint, Path, Pointer, offset_var};

use super::aliasing::Located;
use super::{Held, Resolved, Transfer};
use crate::Meaning;
use crate::emitter::{Probe, Referent};
use crate::model::cells::{Anchor, CellId, Content};
use crate::model::regions::{Kind, RegionId};

impl Transfer<'_, '_> {
    pub(super) fn show(&mut self, value: Held, is_float: bool, element_size: i128) {
        let (value, meaning) = match value {
            Held::Number(number) => (
                number,
                if is_float {
                    Meaning::Float
                } else {
                    Meaning::Integer
                },
            ),
            Held::Pointer(pointer) => match self.pointer_meaning(&pointer, element_size) {
                Some(meaning @ Meaning::Pointer { start: Some(_), .. })
                    if pointer.offset != Expr::ZERO =>
                {
                    (pointer.offset, meaning)
                }
                _ => return,
            },
        };
        let span = self.mir.sites[self.site.0 as usize].location.span;
        self.out
            .probe(Probe::Reading(span, value.clone(), meaning), vec![value]);
    }

    fn pointer_meaning(&self, pointer: &Resolved, element_size: i128) -> Option<Meaning> {
        let [object] = pointer.points_to.targets[..] else {
            return None;
        };
        let region = &self.regions[object];
        let counts_elements = pointer.offsets().is_aligned_with(0, element_size);
        let global = match &self.regions[region.root].kind {
            Kind::Global(symbol) => Some(symbol),
            _ => None,
        };
        let start = region.start_name.clone().filter(|name| {
            region.element_size == element_size && self.mir.is_unambiguous(name, global)
        });
        (region.is_single() && counts_elements).then_some(Meaning::Pointer {
            object: object.0,
            start,
            element_size,
        })
    }

    pub(super) fn loop_point(&mut self, index: usize, point: LoopPoint) {
        let mentions = &self.mir.loops[index].mentions;
        let mut found: Vec<Option<Referent>> = mentions
            .iter()
            .map(|mention| self.follow(&mention.path))
            .collect();
        // A block from the heap has no name but that of a pointer to its start.
        let starts: Vec<(u32, i128, Arc<str>)> = mentions
            .iter()
            .zip(&found)
            .filter_map(|(mention, found)| {
                let Referent { var, meaning, .. } = found.as_ref()?;
                let Meaning::Pointer {
                    object,
                    start: None,
                    element_size,
                } = meaning
                else {
                    return None;
                };
                let is_at_start =
                    self.state.pointers.get(&Var(var.0 - 1))?.offsets.constant() == Some(0);
                is_at_start.then(|| (*object, *element_size, mention.path.name.clone()))
            })
            .collect();
        for Referent { meaning, .. } in found.iter_mut().flatten() {
            if let Meaning::Pointer {
                object,
                start: start @ None,
                element_size,
            } = meaning
            {
                *start = starts
                    .iter()
                    .find(|it| (it.0, it.1) == (*object, *element_size))
                    .map(|it| it.2.clone());
            }
        }
        let values = found
            .iter()
            .flatten()
            .map(|referent| Expr::Var(referent.var))
            .collect();
        self.out.probe(Probe::Loop(index, point, found), values);
    }

    /// The variable that a name stands for here, if one holds its value.
    fn follow(&mut self, path: &Path) -> Option<Referent> {
        let mut exists = Cond::TRUE;
        let mut holder = match path.start {
            Base::Register(register) if self.state.unset.contains(&register) => return None,
            Base::Register(register) => Some(register),
            _ => None,
        };
        for (offset, scalar) in &path.loads {
            let pointer = match holder {
                Some(holder) => self.pointer_in(holder),
                None => self.resolve(&Pointer::to(path.start.clone())),
            };
            if pointer.may_be_null() {
                return None;
            }
            let at = self.locate(
                pointer.plus((*offset).into()),
                scalar.bytes().into(),
                AliasClass::ANY,
                None,
            );
            let is_constant = matches!(at.anchor, Some(Anchor::Region(root)) if self.regions[root].constant.is_some());
            let cell = self
                .available(at.anchor?, &at.offset, Content::Value(*scalar))
                .filter(|_| !is_constant)?;
            holder = Some(self.cells[cell].var);
            exists = Cond::all([exists, self.lies_in_its_object(&at, cell)]);
        }
        let holder = holder?;
        let (var, meaning) = match self.variables.sort(holder) {
            loophead_ir::Sort::Integer => (holder, Meaning::Integer),
            loophead_ir::Sort::Float => (holder, Meaning::Float),
            loophead_ir::Sort::Tag => {
                let pointer = self.pointer_in(holder);
                let is_data =
                    |object: RegionId| !matches!(self.regions[object].kind, Kind::Function(_));
                pointer.only_object().filter(|object| is_data(*object))?;
                (
                    offset_var(holder),
                    self.pointer_meaning(&pointer, path.element_size)?,
                )
            }
        };
        Some(Referent {
            var,
            meaning,
            exists,
        })
    }

    /// Where the size varies, only a prefilled cell needs a proof. Any other starts with an
    /// arbitrary value, so its facts claim nothing until an access has shown that it is there.
    fn lies_in_its_object(&self, at: &Located, cell: CellId) -> Cond {
        let Some(target) = at.pointer.only_object() else {
            return Cond::TRUE;
        };
        let lies_in = |id: RegionId, offset: &Expr| {
            let region = &self.regions[id];
            let needs_proof = region.size.as_const().is_some() || self.cells[cell].is_prefilled;
            if !needs_proof || region.may_be_larger || !region.is_single() {
                return Cond::TRUE;
            }
            let last = region.size.clone() - at.bytes.clone();
            Cond::between(-region.room_before.clone(), offset.clone(), last)
        };
        let in_target = lies_in(target, &at.pointer.offset);
        match self.regions[target].root {
            root if root == target => in_target,
            root => Cond::all([in_target, lies_in(root, &at.offset)]),
        }
    }
}
