//! Functions such as `xmalloc`, which return a new block and keep no pointer to it.

use std::sync::Arc;

use loophead_contracts::{AccessPath, Allocation, Measure, Term};
use loophead_ir::{BinaryOp, Expr, Unknown, Var};
use loophead_mir::{AliasClass, Instruction, Value};

use super::{Held, Invocation, Resolved, Transfer};
use crate::model::footprint::Footprint;
use crate::model::regions::{Kind, RegionId};

/// A size is followed back through this many assignments, as in `total = n * size`.
const DEEPEST_SIZE: usize = 4;

/// The block that every return which is not null gives, if they all give one.
pub fn common_allocation(returned: &[Option<Allocation>]) -> Option<Allocation> {
    let (first, others) = returned.split_first()?;
    others.iter().try_fold(first.clone()?, |all, one| {
        let one = one.as_ref()?;
        Some(Allocation {
            size: all.size.filter(|it| Some(it) == one.size.as_ref()),
            is_zeroed: all.is_zeroed && one.is_zeroed,
        })
    })
}

impl Transfer<'_, '_> {
    /// Notes whether the function returns a new block here.
    pub(super) fn note_allocation(&mut self, result: Option<&Resolved>) {
        let Some(result) = result else {
            return self
                .out
                .accesses()
                .into_iter()
                .for_each(|it| it.returned_blocks.push(None));
        };
        if result.is_null() {
            return;
        }
        let blocks = Vec::from_iter(
            result
                .objects()
                .iter()
                .map(|it| self.as_allocation(result, *it)),
        );
        if let Some(accesses) = self.out.accesses() {
            accesses.returned_blocks.extend(blocks);
        }
    }

    /// A constructor does not count: its callers take what it returns to be a valid object.
    fn as_allocation(&self, result: &Resolved, block: RegionId) -> Option<Allocation> {
        let Kind::Heap(_, size) = &self.regions[block].kind else {
            return None;
        };
        let mut arrays = self.state.elements.iter();
        let is_new = self.is_private(block)
            && result.offset == Expr::ZERO
            && result.points_to.validity.ending.is_none()
            && !arrays.any(|it| it.1.targets.contains(&block));
        let is_raw = self.mir.result_pointee.is_none_or(|it| it.is_scalar);
        let content = self.state.contents.get(&block);
        let types = self
            .mir
            .parameters
            .iter()
            .map(|it| Some(it.as_ref()?.scalar));
        (is_new && is_raw).then(|| Allocation {
            size: self
                .in_parameters(size, DEEPEST_SIZE)
                .map(|it| (it, types.collect())),
            is_zeroed: content.is_some_and(|it| it.zero_tail() == 0),
        })
    }

    /// The same number, where `Var(n)` is the value of the `n`th parameter on entry. Callers evaluate
    /// it even if the block is not made, so it must be defined for any values.
    fn in_parameters(&self, value: &Expr, depth: usize) -> Option<Expr> {
        let mut is_defined = depth > 0;
        value.walk(&mut |expr| {
            is_defined &= match expr {
                Expr::Binary(
                    BinaryOp::Div | BinaryOp::Rem | BinaryOp::Shl | BinaryOp::Shr,
                    sides,
                ) => sides.1.as_const().is_some_and(|it| (1..64).contains(&it)),
                Expr::Lookup(_) | Expr::Float(..) => false,
                _ => true,
            }
        });
        let replacement = |var: Var| {
            (is_defined && self.is_stable(var)).then_some(())?;
            let mut parameters = self.mir.parameters.iter();
            let place = parameters.position(|it| it.as_ref().is_some_and(|it| it.register == var));
            let assigned = || {
                self.mir.instructions().find_map(|it| match it {
                    Instruction::Assign(own, Value::Number(value)) if *own == var => Some(value),
                    _ => None,
                })
            };
            match place {
                Some(place) => Some(Var(place as u32).into()),
                None => self.in_parameters(assigned()?, depth - 1),
            }
        };
        let mut is_known = true;
        let replaced = value.substitute(&mut |var| {
            let found = replacement(var);
            is_known &= found.is_some();
            found.unwrap_or(Expr::ZERO)
        });
        (is_known && is_defined).then_some(replaced)
    }

    /// The size of the block that a call returns, in a form that the call's effects leave alone.
    pub(super) fn size_to_allocate(
        &mut self,
        allocation: &Allocation,
        call: &Invocation,
    ) -> Option<Expr> {
        let (size, types) = allocation.size.as_ref()?;
        let mut is_known = true;
        let size = size.substitute(&mut |var| {
            let path = types.get(var.index()).copied().flatten();
            let path = path.map(|it| AccessPath::Parameter(var.0, it));
            match path.and_then(|it| self.path_value(&it, &call.scope())) {
                Some(Held::Number(number)) => self.kept(number),
                _ => {
                    is_known = false;
                    Expr::ZERO
                }
            }
        });
        is_known.then_some(size)
    }

    /// Without a `size`, only the callee's postcondition tells it.
    pub(super) fn allocated(&mut self, allocation: &Allocation, size: Option<Expr>) -> Held {
        let size = size.unwrap_or_else(|| self.any_size(Unknown::Call));
        let block = self.allocate(&size, allocation.is_zeroed.then(Arc::default));
        if !allocation.is_zeroed {
            self.forget_memory(&Footprint::all_of(block.objects(), AliasClass::ANY));
        }
        Held::Pointer(block)
    }
}

/// Whether the postcondition must not speak of the term, since the block settles it. A callee gives
/// a null result all the room there is, which would contradict the block's.
pub(super) fn is_settled(term: &Term, has_size: bool) -> bool {
    term.is_result(Measure::BytesBefore) || (has_size && term.is_result(Measure::Bytes))
}
