//! Probes for hovers and loop hints: which variables to observe, and what the source calls them.

use std::sync::Arc;

use loophead_ir::{Cond, Expr, Sort, Var};
use loophead_mir::{Base, LoopPoint, Path, Pointer, Value, offset_var};

use super::aliasing::Located;
use super::{Held, Resolved, Transfer};
use crate::Meaning;
use crate::emitter::{Probe, Referent};
use crate::model::cells::{CellId, Content};
use crate::model::regions::{Kind, RegionId};

impl Transfer<'_, '_> {
    pub(super) fn show(&mut self, value: &Value, is_float: bool, element_size: i128) {
        let (value, meaning) = match self.held(value) {
            Held::Number(number) if is_float => (number, Meaning::Float),
            Held::Number(number) => (number, Meaning::Integer),
            Held::Pointer(pointer) => match self.pointer_meaning(&pointer, element_size) {
                Some(meaning @ Meaning::Pointer { start: Some(_), .. })
                    if pointer.offset != Expr::ZERO =>
                {
                    (pointer.offset, meaning)
                }
                _ => return,
            },
        };
        let span = self.site_info().location.span;
        self.out
            .probe(Probe::Reading(span, value.clone(), meaning), vec![value]);
    }

    fn pointer_meaning(&self, pointer: &Resolved, element_size: i128) -> Option<Meaning> {
        let [object] = pointer.points_to.targets[..] else {
            return None;
        };
        let region = &self.regions[object];
        let counts_elements = pointer.offsets().is_aligned_with(0, element_size);
        let global = match &self.regions.root_of(object).kind {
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
        let mut found = Vec::from_iter(mentions.iter().map(|it| self.follow(&it.path)));
        // A block from the heap has no name but that of a pointer to its start.
        let starts = mentions.iter().zip(&found).filter_map(|(mention, found)| {
            let Referent { var, meaning, .. } = found.as_ref()?;
            let Meaning::Pointer { start: None, .. } = meaning else {
                return None;
            };
            let offset = self.state.pointers.get(&Var(var.0 - 1))?.offsets.constant();
            (offset == Some(0)).then(|| (meaning.clone(), &mention.path.name))
        });
        let starts = Vec::from_iter(starts);
        for Referent { meaning, .. } in found.iter_mut().flatten() {
            let named = starts.iter().find(|it| it.0 == *meaning);
            if let (Some((_, name)), Meaning::Pointer { start, .. }) = (named, meaning) {
                *start = Some(Arc::clone(name));
            }
        }
        let values = found.iter().flatten().map(|it| it.var.into()).collect();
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
            let at = self.locate_bytes(&pointer.plus((*offset).into()), scalar.bytes().into());
            let cell = self
                .cells
                .find(at.anchor?, &at.offset, Content::Value(*scalar));
            let cell = cell.filter(|cell| self.is_available(*cell) && !self.is_constant(&at))?;
            holder = Some(self.cells[cell].var);
            exists = Cond::all([exists, self.lies_in_its_object(&at, cell)]);
        }
        let holder = holder?;
        let (var, meaning) = match self.variables.sort(holder) {
            Sort::Integer => (holder, Meaning::Integer),
            Sort::Float => (holder, Meaning::Float),
            Sort::Tag => {
                let pointer = self.pointer_in(holder);
                let is_data =
                    |object: RegionId| !matches!(self.regions[object].kind, Kind::Function(_));
                pointer.only_object().filter(|object| is_data(*object))?;
                let meaning = self.pointer_meaning(&pointer, path.element_size)?;
                (offset_var(holder), meaning)
            }
        };
        Some(Referent {
            var,
            meaning,
            exists,
        })
    }

    /// The condition that the cell lies inside its object, without which a hint must not show it.
    /// Where the size varies, only a prefilled cell needs one. Any other starts with an arbitrary
    /// value, so nothing is known of it until an access has shown that it is there.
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
