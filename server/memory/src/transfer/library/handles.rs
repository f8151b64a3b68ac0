//! The lives of streams, open folders, locales and converters.
//!
//! They are the library's own objects, so closing one puts none of the program's data in doubt.
//! The pointers that are known to lead to it are marked. If it was also kept in memory, the other
//! handles in memory are in doubt.

use loophead_contracts::Freed;
use loophead_ir::Expr;

use super::context::Context;
use super::loans::hidden_type;
use crate::model::cells::CellId;
use crate::model::regions::{Kind, RegionId};
use crate::transfer::{Resolved, Transfer};

const HANDLE: i128 = hidden_type(1);
const STANDARD_STREAMS: [&str; 6] = [
    "stdin",
    "stdout",
    "stderr",
    "__stdinp",
    "__stdoutp",
    "__stderrp",
];

impl Context<'_, '_, '_> {
    /// Checks that no handle that is passed has been closed.
    pub fn check_handles(&mut self) {
        for (index, parameter) in self.model.prototype.parameters.iter().enumerate() {
            if parameter.ty.can_be_closed()
                && let Some(handle) = self.buffer(index, parameter.ty)
            {
                let part = self.next_part(index);
                self.transfer
                    .for_obligations(|it| it.check_tracked(&handle.at, part));
                if self.transfer.may_have_other_holders(&handle.at) {
                    self.transfer.check_hidden(HANDLE);
                }
            }
        }
    }

    /// Any use of a stream from `open_memstream` may move its text to another block. The pointer to
    /// that is in memory, so the copies that were read from there are in doubt.
    pub fn move_stream_text(&mut self) {
        let parameters = self.model.prototype.parameters.iter().enumerate();
        let mut streams = parameters.filter(|it| it.1.ty.is_pointer_to("FILE"));
        let stream = streams.find_map(|it| self.buffer(it.0, it.1.ty));
        let transfer = &mut *self.transfer;
        if !transfer.function.hazards.stream_buffers
            || stream.is_none_or(|it| transfer.is_standard_stream(&it.at))
        {
            return;
        }
        let sizes = [1, transfer.machine.wchar.bytes()];
        let is_text = |root: &RegionId| {
            let region = &transfer.regions[*root];
            let is_loaded = matches!(region.kind, Kind::Outside(it) | Kind::Entry(it)
                if it.index() >= transfer.mir.registers.len());
            is_loaded && sizes.contains(&region.element_size)
        };
        let targets = transfer.state.pointers.iter().flat_map(|it| &it.1.targets);
        let mut texts = Vec::from_iter(targets.copied().filter(is_text));
        texts.sort_unstable();
        texts.dedup();
        for text in texts {
            transfer.take_back(text, false);
        }
        transfer.note_pointers(|it| it.frees.extend(sizes.map(Freed::Elsewhere)));
    }

    pub fn close(&mut self, handle: &Resolved) {
        let transfer = &mut *self.transfer;
        if transfer.may_have_other_holders(handle) {
            transfer.put_in_doubt([HANDLE], true);
        }
        let is_sure = handle.only_object().is_some();
        for &object in handle.objects() {
            let root = transfer.regions[object].root;
            if transfer.regions[root].is_single() {
                let is_closed = transfer.death_flag(root);
                let flag = Expr::select(handle.leads_to(object), Expr::ONE, is_closed.into());
                transfer.assign(is_closed, flag);
                transfer.mark_pointers_to(root, transfer.freed_here(is_sure));
            }
            if let Some(index) = transfer.regions[root].parameter() {
                transfer.note_pointers(|it| _ = it.frees.insert(Freed::Parameter(index)));
                if is_sure {
                    transfer.state.lifetimes.freed.insert(root, ());
                }
            }
        }
    }
}

impl Transfer<'_, '_> {
    fn cells_leading_to(&self, object: RegionId) -> Vec<CellId> {
        self.available_cells(|this, cell| {
            let pointer = this.state.pointers.get(&this.cells[cell].var);
            let is_real = !this.cells[cell].footprint.roots.is_empty();
            is_real && pointer.is_some_and(|it| it.targets.contains(&object))
        })
    }

    fn is_standard_stream(&self, handle: &Resolved) -> bool {
        let is_standard = |cell: &CellId| {
            let variable = self.cells[*cell].region().map(|it| &self.regions[it].kind);
            matches!(variable, Some(Kind::Global(it)) if STANDARD_STREAMS.contains(&&*it.name))
        };
        let mut objects = handle.objects().iter();
        objects.all(|it| self.cells_leading_to(*it).iter().any(is_standard))
    }

    /// Whether another function may find the handle in memory. A parameter's is the caller's
    /// business.
    fn may_have_other_holders(&self, handle: &Resolved) -> bool {
        let is_shared = |&object: &RegionId| {
            let is_direct =
                self.regions[object].parameter().is_some() || self.is_opened_here(object);
            let cells = self.cells_leading_to(object);
            let is_standard = self.is_standard_stream(&handle.narrowed(object));
            !is_standard && (!is_direct || !cells.is_empty())
        };
        !handle.is_null() && handle.objects().iter().any(is_shared)
    }
}
