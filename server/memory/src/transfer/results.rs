//! The regions of the pointers that calls return.

use loophead_ir::{Expr, Sort, Unknown, Var};
use loophead_mir::{Base, Instruction, Mir, Pointer, Value};
use rustc_hash::{FxHashMap, FxHashSet};

use super::promises::{BLOCK_SIZES, has_promised_size};
use super::{Resolved, Transfer};
use crate::Environment;
use crate::model::regions::Kind;

/// After `if (c) p = f(); else p = g();`, the two results share one region, so that what is known of
/// both sizes outlasts the join.
#[derive(Default)]
pub(super) struct ResultRegions {
    /// By the register that takes a result: the one that names its region, if that is another.
    holders: FxHashMap<Var, Var>,
    /// The holders of results with a promised size.
    blocks: FxHashSet<Var>,
}

impl ResultRegions {
    pub fn of(mir: &Mir, environment: &dyn Environment) -> ResultRegions {
        let mut results = Vec::new();
        for block in &mir.blocks {
            for (index, (instruction, _)) in block.instructions.iter().enumerate() {
                if let Instruction::Call(call) = instruction
                    && let Some((register, _)) = call.result.filter(|it| it.1.is_pointer())
                {
                    let later = block.instructions[index + 1..].iter().map(|it| &it.0);
                    results.push((call, register, destination(mir, register, later)));
                }
            }
        }
        let mut counts: FxHashMap<Var, usize> = FxHashMap::default();
        results
            .iter()
            .for_each(|it| *counts.entry(it.2).or_default() += 1);
        let mut regions = ResultRegions::default();
        for (call, register, destination) in results {
            if counts[&destination] > 1 {
                regions.holders.insert(register, destination);
            }
            if has_promised_size(call, environment) {
                regions.blocks.insert(regions.holder(register));
            }
        }
        regions
    }

    pub fn holder(&self, register: Var) -> Var {
        *self.holders.get(&register).unwrap_or(&register)
    }
}

/// The register that a temporary is copied to before the next call.
fn destination<'a>(mir: &Mir, mut held: Var, later: impl Iterator<Item = &'a Instruction>) -> Var {
    for instruction in later.take_while(|it| !matches!(it, Instruction::Call(_))) {
        if let Instruction::Assign(to, Value::Pointer(from)) | Instruction::Cast(to, from, _) =
            instruction
            && *from == Pointer::to(Base::Register(held))
            && mir.registers[held.index()].is_temporary
        {
            held = *to;
        }
    }
    held
}

impl Transfer<'_, '_> {
    /// A pointer of which nothing is known yet, for the register that takes a call's result.
    pub(super) fn unknown_result(&mut self, register: Var) -> Resolved {
        let holder = self.function.results.holder(register);
        let element_size = self.mir.registers[register.index()].element_size.into();
        self.outside_pointer(holder, element_size, Unknown::Call)
    }

    /// The size of a new region of this kind, if it is to stand for promised blocks.
    pub(super) fn size_of_block(&mut self, kind: &Kind) -> Option<Expr> {
        let is_block =
            matches!(kind, Kind::Outside(it) if self.function.results.blocks.contains(it));
        let is_new = is_block && self.regions.find(kind).is_none();
        is_new.then(|| self.variables.declare(BLOCK_SIZES, Sort::Integer).into())
    }
}
