//! The transfer of one block, from the state at its start to those on the edges out of it.

use std::rc::Rc;

use loophead_ir::{Comparison, Cond, Expr, Reason, Site, Unknown, Var};
use loophead_mir::{Base, BlockId, Exit, Instruction, Pointer, Test, Value, offset_var};
use smallvec::{SmallVec, smallvec};

use super::{Held, Transfer};
use crate::emitter::Probe;
use crate::model::regions::Region;
use crate::model::state::{PointsTo, State};

pub type Successors = SmallVec<[Successor; 2]>;

/// One edge out of a block.
pub struct Successor {
    /// `None` for a return.
    pub to: Option<BlockId>,
    pub state: Rc<State>,
}

impl Transfer<'_, '_> {
    pub fn block(&mut self, id: BlockId, start: Rc<State>) -> Successors {
        let block = &self.mir.blocks[id];
        self.out.move_to(id, None);
        self.block = id;
        self.cases = None;
        self.state = Rc::unwrap_or_clone(start);
        let mut deaths = self.function.liveness.deaths[id].iter().peekable();
        let mut goes_on = true;
        for (index, (instruction, site)) in block.instructions.iter().enumerate() {
            if let Some(site) = site {
                self.begin(*site);
            }
            if !self.instruction(instruction) {
                // The rest of the block is still emitted, so that its checks are reported as
                // unreachable.
                self.know(Cond::FALSE);
                goes_on = false;
            }
            while let Some((_, register)) = deaths.next_if(|death| death.0 == index) {
                self.state.pointers.remove(register);
                self.state.characters.remove(register);
                self.state.aliases.remove(register);
                if self.mir.registers[register.index()].is_pointer {
                    self.state.aliases.remove(&offset_var(*register));
                }
            }
            self.drop_excess_cells();
        }
        match goes_on {
            true => self.exit(id, &block.exit),
            false => Successors::new(),
        }
    }

    /// Publishes, on one edge out of `block`, the stores whose cells are dropped by the join at its
    /// end.
    pub fn publish_lost_cells(
        &mut self,
        (block, edge): (BlockId, usize),
        leaving: &State,
        arriving: &State,
    ) {
        for (cell, is_unpublished) in leaving.cells.iter() {
            if *is_unpublished && !arriving.cells.contains(&cell) {
                self.out.move_to(block, Some(edge));
                self.observe_store(cell);
            }
        }
    }

    /// Says whether execution may go on.
    fn instruction(&mut self, instruction: &Instruction) -> bool {
        use Instruction::*;
        match instruction {
            Assign(register, value) => self.assign_register(*register, value),
            Forget(register, why) => self.forget_register(*register, *why),
            Uninitialised(register) => self.leave_uninitialised(*register),
            Confine(register, array) => {
                let pointer = self.confine(array);
                self.hold(*register, Held::Pointer(pointer));
            }
            Release(register, pointer, only) => {
                let pointer = self.resolve(pointer);
                let released = self.enclosing_structure(pointer, *only, *register);
                self.hold(*register, Held::Pointer(released));
            }
            Cast(register, pointer, bytes) => {
                let mut pointer = self.resolve(pointer);
                pointer.points_to.validity.cast_from(*bytes, self.site);
                if self.regions_of(&pointer).any(Region::is_entry) {
                    self.out.probe(Probe::Cast(self.site), Vec::new());
                }
                self.hold(*register, Held::Pointer(pointer));
            }
            Difference(register, operands) => {
                let (left, right) = (self.resolve(&operands.0), self.resolve(&operands.1));
                let bytes = self.difference(&left, &right);
                self.set_register(*register, bytes);
            }
            Escape(pointer) => {
                let pointer = self.resolve(pointer);
                self.escape(&pointer);
            }
            Declare(object, content) => {
                let region = self.regions.object(*object, self.variables);
                self.begin_life(region, content.clone());
            }
            End(object) => self.end_local(*object),
            Unset(object, fields) => self.leave_unset(object, fields),
            UnsetIfBlank(block, fields, bytes) => self.leave_blank_unset(block, fields, *bytes),
            CheckSet(object) => self.for_obligations(|this| this.check_record_is_set(*object)),
            NoResult => self.for_obligations(|this| this.doubt_unset(this.site)),
            Load(load) => {
                self.load(load);
                self.note_unset_load(load);
                self.note_loaded(load);
            }
            Store(place, value, scalar) => self.store_place(place, value, *scalar),
            Overwrite(place, bytes, source) => self.overwrite(place, *bytes, source.as_ref()),
            CheckIndex(check) => self.for_obligations(|this| this.check_index(check)),
            CheckPointer(check) => {
                self.for_obligations(|this| this.check_pointer(check));
                self.note_checked_element(check);
            }
            CheckDivisor { divisor, is_float } => {
                self.for_obligations(|this| this.check_divisor(this.number(divisor), *is_float))
            }
            Assert { holds, role } => self.for_obligations(|it| it.check_assertion(*holds, *role)),
            Assume(holds) => self.assume(self.condition(holds), Reason::Stated),
            Boundary(boundary) => self.cross(boundary),
            Touch(touch) => self.touch(touch),
            Mark(_) => unreachable!("`Prepared::new` replaces each mark"),
            Doubt((duty, quote)) => self.doubt_contract(*duty, quote),
            AssumeRoom(pointer, bytes) => {
                let pointer = self.resolve(pointer);
                let room = self.room_after(&pointer);
                self.assume(Cond::at_most(self.number(bytes), room), Reason::Stated);
            }
            Call(call) => {
                self.for_obligations(|this| this.check_callee_is_set(call));
                self.for_obligations(|this| this.hand_over_arguments(call));
                let returns = self.call(call);
                self.note_returned(call);
                return returns;
            }
            MayRun(call) => self.may_run(call),
            Opaque => {
                self.assume_inexact();
                self.run_unseen_code(&[]);
            }
            Resume => {
                self.resume();
                self.resume_lifetimes();
            }
            Show { .. } | LoopPoint(..) if !self.out.wants_graph() => {}
            Show {
                value,
                is_float,
                element_size,
            } => self.show(value, *is_float, *element_size),
            LoopPoint(index, point) => self.loop_point(*index, *point),
        }
        true
    }

    fn assign_register(&mut self, register: Var, value: &Value) {
        let mut held = self.held(value);
        if let (Value::Pointer(written), Held::Pointer(moved)) = (value, &mut held)
            && written.offset.as_const().is_some_and(|it| it > 0)
        {
            moved
                .points_to
                .validity
                .move_from(self.element_at(&written.base));
        }
        let mut characters = self.characters_after_step(register, &held);
        if let Value::Number(number) = value {
            let copied = self.character_under(number);
            let lasting = copied.filter(|it| !it.mentions(register));
            characters.extend(lasting.map(|it| (register, it)));
        }
        let guards = self.guards_of(value, &held);
        self.hold(register, held);
        for (root, values) in guards {
            self.state
                .lifetimes
                .unset_only_if
                .insert((root, register), values);
        }
        for (holder, character) in characters {
            self.state.characters.insert(holder, character);
        }
    }

    fn leave_uninitialised(&mut self, register: Var) {
        self.forget(register, Unknown::Uninitialised);
        if self.mir.registers[register.index()].is_pointer {
            self.assign(offset_var(register), Expr::ZERO);
            self.state.pointers.insert(register, PointsTo::default());
            self.state.unset.insert(register, self.site);
        }
    }

    fn exit(&mut self, id: BlockId, exit: &Exit) -> Successors {
        match exit {
            Exit::Stop => Successors::new(),
            Exit::Jump(next) => self.fan_out(id, [(Cond::TRUE, *next)], |_, _, _| {}),
            Exit::Any(targets) => {
                let edges = targets.iter().map(|target| (Cond::TRUE, *target));
                self.fan_out(id, edges, |this, _, _| this.assume_inexact())
            }
            Exit::Return(value, site) => {
                self.begin(*site);
                self.return_from_function(value.as_ref());
                smallvec![self.leave_for(None)]
            }
            Exit::Switch(cases, site) => self.branch(id, cases, *site),
            Exit::Branch(Test::Numbers(holds), [then, otherwise], site) => {
                self.branch(id, &[(holds.clone(), *then), (!holds, *otherwise)], *site)
            }
            Exit::Branch(Test::Pointers(comparison, left, right), targets, site) => {
                self.begin(*site);
                let operands = (self.resolve(left), self.resolve(right));
                let outcomes = self.compare_pointers(*comparison, &operands.0, &operands.1);
                let unequal = match comparison {
                    Comparison::Equal => Some(1),
                    Comparison::NotEqual => Some(0),
                    _ => None,
                };
                let edges = outcomes.into_iter().zip(*targets);
                self.fan_out(id, edges, |this, index, holds| {
                    this.assume(holds, Reason::Test(*site));
                    if unequal == Some(index) && [left, right].contains(&&Pointer::to(Base::Null)) {
                        this.set_unless_null([left, right]);
                        this.rule_out_null(left);
                        this.rule_out_null(right);
                    } else if unequal.is_some() && [left, right].contains(&&Pointer::to(Base::Null))
                    {
                        this.note_failed_move([&operands.0, &operands.1]);
                    }
                })
            }
        }
    }

    fn branch(&mut self, id: BlockId, cases: &[(Cond, BlockId)], site: Site) -> Successors {
        let edges = cases.iter().map(|case| (self.condition(&case.0), case.1));
        let edges = SmallVec::<[_; 2]>::from_iter(edges);
        self.fan_out(id, edges, |this, index, holds| {
            this.set_where([&holds, &cases[index].0]);
            this.assume(holds, Reason::Test(site));
            this.learn_from_test(&cases[index].0);
        })
    }

    /// Gives the state on each edge, after `take` has applied the edge's condition. An edge whose
    /// condition is constantly false is left out, so that its state weakens no join.
    fn fan_out(
        &mut self,
        id: BlockId,
        edges: impl IntoIterator<Item = (Cond, BlockId)>,
        mut take: impl FnMut(&mut Self, usize, Cond),
    ) -> Successors {
        let mut successors = Successors::new();
        let mut at_end = std::mem::take(&mut self.state);
        let edges = edges.into_iter().enumerate();
        let mut edges = edges.filter(|(_, edge)| edge.0 != Cond::FALSE).peekable();
        while let Some((index, (holds, target))) = edges.next() {
            self.state = match edges.peek() {
                Some(_) => at_end.clone(),
                None => std::mem::take(&mut at_end),
            };
            self.out.move_to(id, Some(successors.len()));
            let cases = self.cases.clone().filter(|it| it.are_told_apart_by(&holds));
            take(self, index, holds);
            if let Some(cases) = cases.filter(|_| self.cases.is_some()) {
                self.assume_cases(&cases);
            }
            self.keep_live_registers(target);
            successors.push(self.leave_for(Some(target)));
        }
        successors
    }

    fn leave_for(&mut self, to: Option<BlockId>) -> Successor {
        let state = Rc::new(std::mem::take(&mut self.state));
        Successor { to, state }
    }

    fn keep_live_registers(&mut self, block: BlockId) {
        let is_live = |var: &Var| self.function.liveness.may_be_live_in(self.mir, block, *var);
        self.state.pointers.retain(|var, _| is_live(var));
        self.state.unset.retain(|var, _| is_live(var));
        let guards = &mut self.state.lifetimes.unset_only_if;
        guards.retain(|guard, _| is_live(&guard.1));
        self.state.aliases.retain(|var, _| is_live(var));
        self.state.characters.retain(|var, _| is_live(var));
    }
}
