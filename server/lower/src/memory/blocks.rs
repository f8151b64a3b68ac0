//! Translates one block, from the state at its start.

use std::rc::Rc;

use loophead_ir::{Assumption, Comparison, Cond, Expr, Linear, Site, Unknown, Var};

use super::state::{PointsTo, State};
use super::{Held, Lowering, Output};
use crate::flow::{Base, BlockId, Exit, Instruction, Pointer, Test, Value, offset_var};

pub(super) struct Translated {
    pub start: Rc<State>,
    pub body: Output,
    pub ways: Vec<Way>,
    /// The places in `ways`, sorted by target. Empty where they are few.
    by_target: Vec<usize>,
}

/// Up to this many ways are searched one by one.
const FEW_WAYS: usize = 16;

impl Translated {
    pub fn ways_to(&self, block: BlockId) -> impl Iterator<Item = &Way> {
        let to = Some(block);
        let unsorted = if self.by_target.is_empty() {
            &self.ways[..]
        } else {
            &[]
        };
        let first = self.by_target.partition_point(|it| self.ways[*it].to < to);
        let sorted = self.by_target[first..].iter().map(|it| &self.ways[*it]);
        let sorted = sorted.take_while(move |way| way.to == to);
        unsorted
            .iter()
            .filter(move |way| way.to == to)
            .chain(sorted)
    }
}

/// One way out of a block.
pub(super) struct Way {
    /// `None` for a return.
    pub to: Option<BlockId>,
    pub output: Output,
    pub state: Rc<State>,
}

impl Lowering<'_> {
    pub(super) fn translate(&mut self, id: BlockId, start: Rc<State>) -> Translated {
        let block = &self.flow.blocks[id];
        self.state = (*start).clone();
        let mut deaths = self.liveness.deaths[id].iter().peekable();
        let mut goes_on = true;
        for (index, instruction) in block.instructions.iter().enumerate() {
            if !self.instruction(instruction) {
                // The rest is still translated, so that its checks are there to be found unreachable.
                self.know(Cond::FALSE);
                goes_on = false;
            }
            while let Some((_, register)) = deaths.next_if(|death| death.0 == index) {
                self.state.pointers.remove(register);
                self.state.characters.remove(register);
                self.state.aliases.remove(register);
                if self.flow.registers[register.index()].is_pointer {
                    self.state.aliases.remove(&offset_var(*register));
                }
            }
            self.drop_excess_cells();
        }
        let (body, ways) = match &block.exit {
            exit if goes_on => self.exit(exit),
            _ => (std::mem::take(&mut self.out), Vec::new()),
        };
        let mut by_target = Vec::new();
        if ways.len() > FEW_WAYS {
            by_target.extend(0..ways.len());
            by_target.sort_by_key(|it: &usize| ways[*it].to);
        }
        Translated {
            start,
            body,
            ways,
            by_target,
        }
    }

    /// Says whether execution may go on.
    fn instruction(&mut self, instruction: &Instruction) -> bool {
        instruction
            .site()
            .into_iter()
            .for_each(|site| self.begin(site));
        match instruction {
            Instruction::Assign(register, value, _) => self.assign_register(*register, value),
            Instruction::Forget(register, why, _) => self.forget_register(*register, *why),
            Instruction::Uninitialised(register, _) => self.leave_uninitialised(*register),
            Instruction::Confine(register, array, _) => {
                let pointer = self.confine(array);
                self.hold(*register, Held::Pointer(pointer));
            }
            Instruction::Release(register, pointer, only, _) => {
                let pointer = self.resolve(pointer);
                let released = self.enclosing_structure(pointer, *only, *register);
                self.hold(*register, Held::Pointer(released));
            }
            Instruction::Difference(register, operands, _) => {
                let (left, right) = (self.resolve(&operands.0), self.resolve(&operands.1));
                let bytes = self.difference(&left, &right);
                self.set_register(*register, bytes);
            }
            Instruction::Escape(pointer) => {
                let pointer = self.resolve(pointer);
                self.escape(&pointer);
            }
            Instruction::Declare(object, content, _) => {
                let region = self.object_region(*object);
                self.begin_life(region, content.clone());
            }
            Instruction::Load {
                register,
                scalar,
                element_size,
                place,
                ..
            } => self.load(*register, *scalar, *element_size, place),
            Instruction::Store {
                value,
                scalar,
                place,
                ..
            } => {
                let value = self.held(value);
                self.store_place(value, *scalar, place);
            }
            Instruction::Overwrite {
                place,
                bytes,
                source,
                ..
            } => {
                let source = source.as_ref().map(|source| self.resolve(source));
                self.overwrite(place, *bytes, source);
            }
            Instruction::CheckIndex(check) => self.check_index(check),
            Instruction::CheckPointer(check) => self.check_pointer(check),
            Instruction::CheckDivisor {
                divisor, is_float, ..
            } => self.check_divisor(self.number(divisor), *is_float),
            Instruction::Assert {
                holds,
                marks_impossible,
                ..
            } => self.check_assertion(*holds, *marks_impossible),
            Instruction::Assume(holds, _) => self.know(self.condition(holds)),
            Instruction::AssumeRoom(pointer, bytes, _) => {
                let pointer = self.resolve(pointer);
                let room = self.room_after(&pointer);
                self.know(Cond::at_most(self.number(bytes), room));
            }
            Instruction::Call(call) => return self.call(call),
            Instruction::MayRun(call) => self.may_run(call),
            Instruction::Opaque(_) => {
                self.assume_inexact();
                self.run_unseen_code(&[]);
            }
            Instruction::Resume(_) => self.resume(),
            Instruction::Show {
                value,
                is_float,
                element_size,
                ..
            } => {
                let value = self.held(value);
                self.show(value, *is_float, *element_size);
            }
            Instruction::LoopPoint(index, point) => self.loop_point(*index, *point),
        }
        true
    }

    fn assign_register(&mut self, register: Var, value: &Value) {
        let held = self.held(value);
        let (moved, new) = match &held {
            Held::Number(number) => (register, number),
            Held::Pointer(pointer) => (offset_var(register), &pointer.offset),
        };
        let step = || {
            Linear::from_expr(new)?
                .minus(&Linear::var(moved))?
                .as_constant()
        };
        let mut characters = Vec::new();
        if self.state.characters.len() > 0 {
            characters.extend(
                step()
                    .map(|step| self.characters_after_step(moved, step))
                    .unwrap_or_default(),
            );
            characters.retain(|(holder, _)| *holder != register);
            if let Value::Number(number) = value {
                characters.extend(
                    self.character_in(number)
                        .filter(|it| !it.mentions(register))
                        .map(|it| (register, it)),
                );
            }
        }
        self.hold(register, held);
        characters
            .into_iter()
            .for_each(|(holder, character)| self.state.characters.insert(holder, character));
    }

    fn leave_uninitialised(&mut self, register: Var) {
        self.forget(register, Unknown::Uninitialised);
        if self.flow.registers[register.index()].is_pointer {
            self.assign(offset_var(register), Expr::ZERO);
            self.state.pointers.insert(register, PointsTo::default());
            self.state.unset.insert(register, ());
        }
    }

    fn exit(&mut self, exit: &Exit) -> (Output, Vec<Way>) {
        let mut ways = Vec::new();
        let body = match exit {
            Exit::Stop => std::mem::take(&mut self.out),
            Exit::Jump(next) => self.fan_out(&[*next], &mut ways, |_, _| {}),
            Exit::Any(targets) => self.fan_out(targets, &mut ways, |this, _| this.assume_inexact()),
            Exit::Return(value, site) => {
                self.begin(*site);
                self.return_from_function(value.as_ref());
                ways.push(Way {
                    to: None,
                    output: Output::default(),
                    state: Rc::new(std::mem::take(&mut self.state)),
                });
                std::mem::take(&mut self.out)
            }
            Exit::Switch(cases, site) => {
                let targets: Vec<BlockId> = cases.iter().map(|case| case.1).collect();
                self.fan_out(&targets, &mut ways, |this, index| {
                    this.pass_test(&cases[index].0, *site)
                })
            }
            Exit::Branch {
                test: Test::Numbers(holds),
                then,
                otherwise,
                site,
            } => {
                let outcomes = [holds.clone(), !holds];
                self.fan_out(&[*then, *otherwise], &mut ways, |this, index| {
                    this.pass_test(&outcomes[index], *site)
                })
            }
            Exit::Branch {
                test: Test::Pointers(comparison, left, right),
                then,
                otherwise,
                site,
            } => {
                self.begin(*site);
                let operands = (self.resolve(left), self.resolve(right));
                let outcomes = self.compare_pointers(*comparison, &operands.0, &operands.1);
                let unequal = match comparison {
                    Comparison::Equal => Some(1),
                    Comparison::NotEqual => Some(0),
                    _ => None,
                };
                self.fan_out(&[*then, *otherwise], &mut ways, |this, index| {
                    this.assume(outcomes[index].clone(), Assumption::Test(*site));
                    if unequal == Some(index) && [left, right].contains(&&Pointer::to(Base::Null)) {
                        this.rule_out_null(left);
                        this.rule_out_null(right);
                    }
                })
            }
        };
        (body, ways)
    }

    fn pass_test(&mut self, holds: &Cond, site: Site) {
        self.assume(self.condition(holds), Assumption::Test(site));
        self.learn_from_test(holds);
    }

    /// Ends the body, which it gives, and adds a way to each target.
    fn fan_out(
        &mut self,
        targets: &[BlockId],
        ways: &mut Vec<Way>,
        mut take: impl FnMut(&mut Self, usize),
    ) -> Output {
        let body = std::mem::take(&mut self.out);
        let mut at_end = Some(std::mem::take(&mut self.state));
        for (index, &target) in targets.iter().enumerate() {
            let is_last = index + 1 == targets.len();
            self.state = if is_last {
                at_end.take()
            } else {
                at_end.clone()
            }
            .unwrap_or_default();
            take(self, index);
            self.keep_live_registers(target);
            let output = std::mem::take(&mut self.out);
            // A way that a constant rules out is left out, so that its state spoils no join.
            if !matches!(
                output.statements.first(),
                Some(loophead_ir::Stmt::Assume(Cond::Bool(false), _))
            ) {
                ways.push(Way {
                    to: Some(target),
                    output,
                    state: Rc::new(std::mem::take(&mut self.state)),
                });
            }
        }
        body
    }

    fn keep_live_registers(&mut self, block: BlockId) {
        let is_live = |var: &Var| self.liveness.may_be_live_in(self.flow, block, *var);
        self.state.pointers.retain(|var, _| is_live(var));
        self.state.unset.retain(|var, _| is_live(var));
        self.state.aliases.retain(|var, _| is_live(var));
        self.state.characters.retain(|var, _| is_live(var));
    }
}
