//! Inlines small functions in their callers.

use std::borrow::Cow;
use std::sync::Arc;

use loophead_contracts::stated::Basis;
use loophead_ir::{Cond, Expr, Site, Unknown, Var, Wto};

use super::Instruction::{Cast, CheckSet, End, NoResult, Unset, UnsetIfBlank};
use super::visit::VisitorMut;
use super::*;

/// The most instructions and blocks that an inlined body may have, hover marks aside.
const SMALL: usize = 48;
/// The most instructions and blocks that inlining may add to one caller.
const GROWTH: usize = 1500;

impl Mir {
    fn size(&self) -> usize {
        self.blocks.len()
            + self
                .instructions()
                .filter(|it| {
                    !stays_behind(it) && !matches!(it, End(_) | Cast(..) | Instruction::Touch(_))
                })
                .filter(|it| !matches!(it, Unset(..) | UnsetIfBlank(..) | CheckSet(_) | NoResult))
                .count()
    }

    /// A function that writes an object with a stated invariant checks that itself.
    pub fn is_inlinable(&self, order: &Wto) -> bool {
        !self.uses.has_gaps
            && !self.writes_invariants(|it| it == Basis::Stated)
            && self.size() <= SMALL
            && order.heads().next().is_none()
            && self.parameters.iter().all(Option::is_some)
            && !self.instructions().any(|it| *it == Instruction::Resume)
    }

    /// Replaces calls by the bodies that `offer` gives for them, if their types agree.
    pub fn inline_calls(
        mir: &mut Cow<Mir>,
        mut offer: impl FnMut(&Symbol, &Call) -> Option<Arc<Mir>>,
    ) {
        let mut growth = 0;
        let mut unseen: Vec<BlockId> = (0..mir.blocks.len()).rev().collect();
        while let Some(block) = unseen.pop() {
            let mut instructions = mir.blocks[block].instructions.iter().enumerate();
            let offered = instructions.find_map(|(index, (instruction, _))| {
                let (callee, call) = instruction.as_direct_call()?;
                let body = offer(callee, call)?;
                body.accepts(call).then_some((index, body))
            });
            let Some((index, body)) = offered else {
                continue;
            };
            growth += body.size();
            if growth > GROWTH {
                break;
            }
            unseen.push(mir.to_mut().splice(block, index, &body));
        }
    }

    fn accepts(&self, call: &Call) -> bool {
        let passed = call.arguments.iter().map(|it| Some(it.value.as_ref()?.1));
        let expected = self.parameters.iter().map(|it| Some(it.as_ref()?.scalar));
        passed.eq(expected) && call.result.map(|result| result.1) == self.result
    }

    /// Puts `callee` after the call at `index`, and gives the block in which the caller goes on.
    fn splice(&mut self, block: BlockId, index: usize, callee: &Mir) -> BlockId {
        let instructions = self.block_mut(block).instructions.split_off(index + 1);
        let exit = std::mem::take(&mut self.block_mut(block).exit);
        let after = self.push_block(Block { instructions, exit });
        let last = self.block_mut(block).instructions.last_mut();
        let Some((Instruction::Call(call), Some(site))) = last else {
            return after;
        };
        call.is_inlined = true;
        let (result, arguments, site) = (call.result.take(), call.arguments.clone(), *site);

        let mut renumbering = self.adopt(callee, site);
        let locals = callee.objects.iter().zip(&renumbering.objects);
        let ended = locals.filter(|it| it.0.is_addressed && it.0.declaration().is_some());
        let ends = Vec::from_iter(ended.map(|it| (End(*it.1), Some(site))));
        self.block_mut(after).instructions.splice(..0, ends);
        let caller = self.block_mut(block);
        for (parameter, argument) in callee.parameters.iter().flatten().zip(arguments) {
            if let Some((value, _)) = argument.value {
                let passing = Instruction::Assign(renumbering.var(parameter.register), value);
                caller.instructions.push((passing, Some(argument.site)));
            }
        }
        caller.exit = Exit::Jump(renumbering.blocks);
        for original in &callee.blocks {
            let kept = original
                .instructions
                .iter()
                .filter(|it| !stays_behind(&it.0));
            let mut instructions = Vec::from_iter(kept.cloned());
            for (instruction, site) in &mut instructions {
                renumbering.instruction(instruction);
                site.iter_mut().for_each(|site| renumbering.site(site));
            }
            let mut exit = original.exit.clone();
            renumbering.exit(&mut exit);
            if let Exit::Return(value, site) = exit {
                let returning = result.map(|(register, _)| match value {
                    Some(value) => Instruction::Assign(register, value),
                    None => Instruction::Forget(register, Unknown::Uninitialised),
                });
                instructions.extend(returning.map(|it| (it, Some(site))));
                exit = Exit::Jump(after);
            }
            self.push_block(Block { instructions, exit });
        }
        after
    }

    /// Adds the callee's registers, sites and objects to this function, and says how they are
    /// renumbered.
    fn adopt(&mut self, callee: &Mir, call: Site) -> Renumbering {
        let mut renumbering = Renumbering {
            vars: self.variables.len() as u32,
            sites: self.sites.len() as u32,
            blocks: self.blocks.len(),
            objects: Vec::new(),
        };
        for (var, register) in callee.variables.iter().zip(&callee.registers) {
            self.variables
                .declare(callee.variables.range(var), callee.variables.sort(var));
            self.registers.push(Register {
                is_temporary: true,
                ..*register
            });
        }
        self.stable.extend(callee.stable.iter().cloned());
        let call = self.sites[call.0 as usize].clone();
        self.sites.extend(callee.sites.iter().map(|inner| {
            let own = || (callee.symbol.clone(), inner.location.span);
            let inlined_from = Some(inner.location.inlined_from.clone().unwrap_or_else(own));
            SiteInfo {
                location: Location {
                    span: call.location.span,
                    inlined_from,
                },
                path: call.path.iter().chain(&inner.path).copied().collect(),
                callee: Some(callee.symbol.clone()),
            }
        }));
        for mut object in callee.objects.iter().cloned() {
            if let Some(size) = &mut object.size {
                renumbering.number(size);
            }
            let known = match &mut object.storage {
                Storage::Local(site) | Storage::Literal(_, site) => {
                    renumbering.site(site);
                    None
                }
                global => self.objects.iter().position(|it| it.storage == *global),
            };
            let id = known.map_or_else(|| self.add_object(object), |index| ObjectId(index as u32));
            renumbering.objects.push(id);
        }
        renumbering
    }
}

/// Whether it concerns the function only where that is analysed by itself. A call has boundaries of
/// its own.
fn stays_behind(instruction: &Instruction) -> bool {
    match instruction {
        Instruction::Boundary(it) => it.is_own,
        Instruction::Show { .. } | Instruction::LoopPoint(..) | Instruction::Doubt(_) => true,
        _ => false,
    }
}

struct Renumbering {
    vars: u32,
    sites: u32,
    blocks: BlockId,
    objects: Vec<ObjectId>,
}

impl Renumbering {
    fn var(&self, var: Var) -> Var {
        Var(var.0 + self.vars)
    }
}

impl VisitorMut for Renumbering {
    fn read(&mut self, register: &mut Var) {
        *register = self.var(*register);
    }

    fn write(&mut self, register: &mut Var) {
        self.read(register);
    }

    fn number(&mut self, value: &mut Expr) {
        *value = value.substitute(&mut |var| self.var(var).into());
    }

    fn condition(&mut self, condition: &mut Cond) {
        *condition = condition.substitute(&mut |var| self.var(var).into());
    }

    fn object(&mut self, object: &mut ObjectId) {
        *object = self.objects[object.0 as usize];
    }

    fn site(&mut self, site: &mut Site) {
        site.0 += self.sites;
    }

    fn block(&mut self, block: &mut BlockId) {
        *block += self.blocks;
    }
}
