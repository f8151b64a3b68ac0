//! The lives of streams and open folders.
//!
//! They are the library's own objects, so closing one puts none of the program's pointers in doubt.
//! Only the pointers that are known to lead to it are marked.

use loophead_ir::Expr;

use super::context::Context;
use crate::transfer::Resolved;
use crate::{End, Ending};

impl Context<'_, '_, '_> {
    /// Checks that no stream or folder that is passed has been closed.
    pub fn check_handles(&mut self) {
        for (index, parameter) in self.model.prototype.parameters.iter().enumerate() {
            if parameter.ty.is_handle()
                && parameter.ty.stars > 0
                && let Some(handle) = self.buffer(index, parameter.ty)
            {
                let part = self.next_part(index);
                self.transfer
                    .for_obligations(|it| it.check_tracked(&handle.at, part));
            }
        }
    }

    pub fn close(&mut self, handle: &Resolved) {
        let transfer = &mut *self.transfer;
        for &object in handle.objects() {
            let root = transfer.regions[object].root;
            if transfer.regions[root].is_single() {
                let is_closed = transfer.death_flag(root);
                let flag = Expr::select(handle.leads_to(object), Expr::ONE, is_closed.into());
                transfer.assign(is_closed, flag);
                let ending = Ending {
                    how: End::Freed,
                    site: transfer.site,
                    is_sure: handle.only_object().is_some(),
                };
                transfer.mark_pointers_to(root, ending);
            }
        }
    }
}
