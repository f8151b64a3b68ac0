//! Copies small functions into their callers.

use std::collections::BTreeMap;
use std::sync::Arc;

use loophead_ir::{Cond, Expr, Site, Unknown, Var, Wto};

use super::visit::Visitor;
use super::*;
use crate::{Inline, Summary, World};

/// The most instructions and blocks that a copied body may have, hover marks aside.
const SMALL: usize = 48;
/// How much one caller may grow.
const GROWTH: usize = 1500;

impl Flow {
    fn size(&self) -> usize {
        let instructions = self.blocks.iter().flat_map(|block| &block.instructions);
        self.blocks.len() + instructions.filter(|it| !is_presentation(it)).count()
    }

    pub(crate) fn is_inlinable(&self, order: &Wto) -> bool {
        let mut instructions = self.blocks.iter().flat_map(|block| &block.instructions);
        !self.uses.has_gaps
            && self.size() <= SMALL
            && order.heads().next().is_none()
            && self.parameters.iter().all(Option::is_some)
            && !instructions.any(|it| matches!(it, Instruction::Resume(_)))
    }

    /// Replaces calls by the bodies that `world` offers. Gives the summaries of those callees.
    pub(crate) fn inline_calls(&mut self, world: &dyn World) -> BTreeMap<Symbol, Arc<Summary>> {
        let mut inlined = BTreeMap::new();
        let mut growth = 0;
        let mut unseen: Vec<BlockId> = (0..self.blocks.len()).rev().collect();
        while let Some(block) = unseen.pop() {
            let mut instructions = self.blocks[block].instructions.iter().enumerate();
            let Some((index, summary)) =
                instructions.find_map(|(index, it)| Some((index, offer(it, world)?)))
            else {
                continue;
            };
            let Some(Inline { body, .. }) = &summary.inline else {
                continue;
            };
            growth += body.size();
            if growth > GROWTH {
                break;
            }
            unseen.push(self.splice(block, index, body));
            inlined.insert(body.symbol.clone(), summary);
        }
        inlined
    }

    /// Puts `callee` after the call at `index`, and gives the block in which the caller goes on.
    fn splice(&mut self, block: BlockId, index: usize, callee: &Flow) -> BlockId {
        let instructions = self.blocks[block].instructions.split_off(index + 1);
        let exit = std::mem::take(&mut self.blocks[block].exit);
        let after = self.add_block();
        self.blocks[after] = Block { instructions, exit };
        let Some(Instruction::Call(call)) = self.blocks[block].instructions.last_mut() else {
            return after;
        };
        call.is_inlined = true;
        let (result, arguments, site) = (call.result.take(), call.arguments.clone(), call.site);

        let mut renumbering = self.adopt(callee, site);
        for (parameter, argument) in callee.parameters.iter().flatten().zip(arguments) {
            let register = renumbering.var(parameter.register);
            let passing = argument
                .value
                .map(|(value, _)| Instruction::Assign(register, value, argument.site));
            self.blocks[block].instructions.extend(passing);
        }
        self.blocks[block].exit = Exit::Jump(renumbering.blocks);
        for mut copy in callee.blocks.iter().cloned() {
            copy.instructions.retain(|it| !is_presentation(it));
            copy.instructions
                .iter_mut()
                .for_each(|it| renumbering.instruction(it));
            renumbering.exit(&mut copy.exit);
            if let Exit::Return(value, site) = copy.exit {
                copy.instructions
                    .extend(result.map(|(register, _)| match value {
                        Some(value) => Instruction::Assign(register, value, site),
                        None => Instruction::Forget(register, Unknown::Uninitialised, site),
                    }));
                copy.exit = Exit::Jump(after);
            }
            self.blocks.push(copy);
        }
        after
    }

    /// Makes room for the callee's registers, sites and objects.
    fn adopt(&mut self, callee: &Flow, call: Site) -> Renumbering {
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
        let call = self.sites[call.0 as usize].clone();
        self.sites.extend(callee.sites.iter().map(|inner| {
            let own = || (callee.symbol.clone(), inner.location.span);
            let copied_from = Some(inner.location.copied_from.clone().unwrap_or_else(own));
            SiteInfo {
                location: Location {
                    span: call.location.span,
                    copied_from,
                },
                path: call.path.iter().chain(&inner.path).copied().collect(),
                callee: Some(callee.symbol.clone()),
            }
        }));
        for mut object in callee.objects.iter().cloned() {
            object
                .size
                .iter_mut()
                .for_each(|size| renumbering.number(size));
            let known = match &mut object.storage {
                Storage::Local(site) | Storage::Literal(_, site) => {
                    renumbering.site(site);
                    None
                }
                Storage::Global(_) => self
                    .objects
                    .iter()
                    .position(|it| it.storage == object.storage),
            };
            let id = known.map_or_else(|| self.add_object(object), |index| ObjectId(index as u32));
            renumbering.objects.push(id);
        }
        renumbering
    }
}

fn is_presentation(instruction: &Instruction) -> bool {
    matches!(
        instruction,
        Instruction::Show { .. } | Instruction::LoopPoint(..)
    )
}

/// The callee's summary, if this is a call whose body can be copied.
fn offer(instruction: &Instruction, world: &dyn World) -> Option<Arc<Summary>> {
    let Instruction::Call(call) = instruction else {
        return None;
    };
    let Base::Function(callee) = &call.callee.base else {
        return None;
    };
    let summary = world.summary(callee)?;
    let body = &summary.inline.as_ref()?.body;
    let passed = call
        .arguments
        .iter()
        .map(|argument| argument.value.as_ref().map(|value| value.1));
    let expected = body
        .parameters
        .iter()
        .map(|parameter| parameter.as_ref().map(|it| it.scalar));
    let types_agree = passed.eq(expected) && call.result.map(|result| result.1) == body.result;
    let has_effects = summary.effects.anything || !summary.effects.writes.is_empty();
    let must_keep_order =
        (call.is_unordered && has_effects) || (call.is_overtaken && summary.may_stop);
    (types_agree && !must_keep_order).then_some(summary)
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

impl Visitor for Renumbering {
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
