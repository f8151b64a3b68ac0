//! Liveness of registers, so that the memory model can drop what it knows of dead ones.

use loophead_ir::{Cond, Expr, Var, Wto};

use super::visit::Visitor;
use super::{Base, Instruction, Mir, Register, is_in_loop};

pub struct Liveness {
    /// For each block, the pointers and temporaries that are live at its start, sorted.
    live_in: Vec<Vec<Var>>,
    /// For each block, the registers that die in it, in order, each with the index of its last
    /// reader.
    pub deaths: Vec<Vec<(usize, Var)>>,
    /// For each register, how often it may be written. Passing a parameter is a write, and one in a
    /// loop counts twice. A pointer's writes count for its first variable alone.
    writes: Vec<u8>,
}

/// One instruction's reads of tracked registers, and its write.
#[derive(Default)]
struct Step {
    reads: smallvec::SmallVec<[Var; 4]>,
    written: Option<Var>,
}

struct StepFinder<'a> {
    registers: &'a [Register],
    step: Step,
}

fn is_tracked(register: Register) -> bool {
    register.is_pointer || register.is_temporary
}

impl Visitor for StepFinder<'_> {
    fn read(&mut self, register: &Var) {
        if is_tracked(self.registers[register.index()]) {
            self.step.reads.push(*register);
        }
    }

    fn write(&mut self, register: &Var) {
        self.step.written = Some(*register);
    }

    fn number(&mut self, value: &Expr) {
        value.for_each_var(&mut |var| self.read(&var));
    }

    fn condition(&mut self, condition: &Cond) {
        condition.for_each_var(&mut |var| self.read(&var));
    }
}

impl Liveness {
    pub fn of(mir: &Mir, order: &Wto) -> Liveness {
        let steps = steps(mir);
        let successors = Vec::from_iter(mir.blocks.iter().map(|it| it.exit.successors()));
        let mut liveness = Liveness {
            live_in: vec![Vec::new(); steps.len()],
            deaths: vec![Vec::new(); steps.len()],
            writes: vec![0; mir.registers.len()],
        };
        for parameter in mir.parameters.iter().flatten() {
            liveness.writes[parameter.register.index()] = 1;
        }
        for (block, steps) in steps.iter().enumerate() {
            let times = if is_in_loop(order, block) { 2 } else { 1 };
            for register in steps.iter().filter_map(|step| step.written) {
                let writes = &mut liveness.writes[register.index()];
                *writes = writes.saturating_add(times);
            }
        }
        // A block is updated again only if a successor has changed since.
        let mut changed_at = vec![0; steps.len()];
        let (mut updated_at, mut time, mut is_stable) = (changed_at.clone(), 0, false);
        while !std::mem::replace(&mut is_stable, true) {
            for block in order.order().iter().rev().map(|node| node.index()) {
                let has_changed = |next: &usize| changed_at[*next] >= updated_at[block];
                if updated_at[block] == 0 || successors[block].iter().any(has_changed) {
                    (time, updated_at[block]) = (time + 1, time + 1);
                    if liveness.update(block, &steps[block], &successors[block]) {
                        (changed_at[block], is_stable) = (time, false);
                    }
                }
            }
        }
        liveness
    }

    fn update(&mut self, block: usize, steps: &[Step], successors: &[usize]) -> bool {
        let live_out = successors.iter().flat_map(|next| &self.live_in[*next]);
        let mut live = Vec::from_iter(live_out.copied());
        live.sort();
        live.dedup();
        let deaths = &mut self.deaths[block];
        deaths.clear();
        for (index, step) in steps.iter().enumerate().rev() {
            if let Some(Ok(place)) = step.written.map(|it| live.binary_search(&it)) {
                live.remove(place);
            }
            for &register in &step.reads {
                if let Err(place) = live.binary_search(&register) {
                    live.insert(place, register);
                    deaths.extend((step.written != Some(register)).then_some((index, register)));
                }
            }
        }
        deaths.reverse();
        let changed = live.len() != self.live_in[block].len();
        self.live_in[block] = live;
        changed
    }

    /// Only pointers and temporaries are tracked. Any other variable counts as live.
    pub fn may_be_live_in(&self, mir: &Mir, block: usize, var: Var) -> bool {
        let Some(register) = mir.registers.get(var.index()) else {
            return true;
        };
        if var.0 > 0 && mir.registers[var.index() - 1].is_pointer {
            // An offset lives as long as its pointer.
            return self.may_be_live_in(mir, block, Var(var.0 - 1));
        }
        !is_tracked(*register) || self.live_in[block].binary_search(&var).is_ok()
    }

    pub fn writes(&self, register: Var) -> u8 {
        self.writes[register.index()]
    }
}

/// For each block, a step for each instruction and one for the exit.
fn steps(mir: &Mir) -> Vec<Vec<Step>> {
    let mut finder = StepFinder {
        registers: &mir.registers,
        step: Step::default(),
    };
    let mut all = Vec::with_capacity(mir.blocks.len());
    for block in &mir.blocks {
        let mut steps = Vec::with_capacity(block.instructions.len() + 1);
        for (instruction, _) in &block.instructions {
            finder.instruction(instruction);
            if let Instruction::LoopPoint(index, _) = instruction {
                for mention in &mir.loops[*index].mentions {
                    if let Base::Register(register) = mention.path.start {
                        finder.read(&register);
                    }
                }
            }
            steps.push(std::mem::take(&mut finder.step));
        }
        finder.exit(&block.exit);
        steps.push(std::mem::take(&mut finder.step));
        all.push(steps);
    }
    all
}
