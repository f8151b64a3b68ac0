//! A [`Flow`] to a numeric graph: the memory model.
//!
//! A forward analysis follows which *regions* each pointer may lead to, and which *cells* of memory
//! have a variable that holds their present content. Translating a block is that analysis's
//! transfer function, so the last translation of each block is the result.

mod aliasing;
mod assemble;
mod blocks;
mod calls;
mod cells;
mod characters;
mod checks;
mod comparisons;
mod contents;
mod entry;
mod fixpoint;
mod links;
mod loads;
mod pointers;
mod probes;
mod recency;
mod regions;
mod sharing;
mod sorted_map;
mod state;
mod stores;
mod strings;
mod summaries;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use loophead_ir::{Assumption, Cond, Expr, Range, Site, Sort, Stmt, Unknown, Var, Variables, Wto};
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use calls::Invocation;
pub(crate) use checks::Access;
pub(crate) use pointers::{Held, Resolved};
pub(crate) use stores::Fill;

use crate::flow::{Flow, Liveness, Machine};
use crate::*;
use state::State;

/// A temporary's uses are replaced by its value only if that is no larger than this.
const LARGEST_ALIAS: usize = 12;

pub fn lower(flow: &Flow, world: &dyn World) -> Lowered {
    let _phase = tracing::trace_span!("memory").entered();
    let mut flow = flow.clone();
    let inlined = flow.inline_calls(world);
    let order = Wto::new(&flow.skeleton());
    let liveness = Liveness::of(&mut flow, &order);
    let mut lowering = Lowering {
        flow: &flow,
        world,
        inlined: &inlined,
        liveness: &liveness,
        cursors: flow.cursors(&order, world),
        machine: flow.machine,
        has_threads: world.has_threads(),
        opens_memory_stream: flow
            .uses
            .called
            .iter()
            .any(|it| library::opens_memory_stream(&it.name)),
        namesakes: library::namesakes(&flow),
        variables: flow.variables.clone(),
        regions: regions::Regions::default(),
        cells: cells::Cells::default(),
        tables: contents::Tables::default(),
        result: None,
        scratch: FxHashMap::default(),
        scratch_used: 0,
        is_discovering: true,
        changing_sizes: FxHashSet::default(),
        state: State::default(),
        site: Site(0),
        out: Output::default(),
    };
    lowering.add_fixed_regions();
    let translation = lowering.translate_all(&order);
    let mut lowered = lowering.assemble(translation);
    lowered.inlinable = flow.is_inlinable(&order).then(|| Arc::new(flow));
    lowered
}

pub(crate) struct Lowering<'a> {
    flow: &'a Flow,
    world: &'a dyn World,
    /// The summaries of the functions that were copied in.
    inlined: &'a BTreeMap<Symbol, Arc<Summary>>,
    liveness: &'a Liveness,
    /// The registers that take a pointer from memory that some function moves.
    cursors: FxHashSet<Var>,
    pub machine: Machine,
    has_threads: bool,
    /// The function makes a `FILE` that writes to the program's memory or runs its code.
    opens_memory_stream: bool,
    /// The program's own functions that have a library function's name.
    namesakes: BTreeSet<Arc<str>>,
    variables: Variables,
    regions: regions::Regions,
    cells: cells::Cells,
    tables: contents::Tables,
    /// The variables that describe the result.
    result: Option<Vec<(Quantity, Var)>>,
    /// Helper variables, by instruction, so that each translation of it uses the same ones.
    scratch: FxHashMap<(Site, u32, Range), Var>,
    scratch_used: u32,
    /// The first sweep only finds out which cells are worth having from the start.
    is_discovering: bool,
    /// Variables that were seen to change after they gave a block its size. Each one that is found
    /// outdates all earlier translations.
    changing_sizes: FxHashSet<Var>,

    state: State,
    /// Of the instruction being translated.
    pub site: Site,
    out: Output,
}

/// What one block translates to. Checks and probes are numbered within the block.
#[derive(Default)]
struct Output {
    statements: Vec<Stmt>,
    checks: Vec<CheckInfo>,
    probes: Vec<probes::Probe>,
    effects: Effects,
    overwritten: BTreeSet<Symbol>,
    shared_accesses: BTreeSet<SharedAccess>,
    constants: Vec<i128>,
}

impl Lowering<'_> {
    fn begin(&mut self, site: Site) {
        self.site = site;
        self.scratch_used = 0;
    }

    fn scratch(&mut self, range: Range) -> Var {
        self.scratch_used += 1;
        let sort = if range == loophead_ir::float::ORDINALS {
            Sort::Float
        } else {
            Sort::Integer
        };
        *self
            .scratch
            .entry((self.site, self.scratch_used, range))
            .or_insert_with(|| self.variables.declare(range, sort))
    }

    /// Any value in the range.
    pub(crate) fn arbitrary(&mut self, range: Range, why: Unknown) -> Expr {
        let var = self.scratch(range);
        self.forget(var, why);
        var.into()
    }

    /// Keeps the present value of `value`.
    fn pinned(&mut self, value: Expr, range: Range) -> Expr {
        if !value.any_var(|var| !self.is_stable(var)) {
            return value;
        }
        self.copied(value, range)
    }

    /// `value` as a variable, so that using it several times is cheap.
    pub(crate) fn named(&mut self, value: Expr, range: Range) -> Expr {
        if matches!(value, Expr::Const(_) | Expr::Var(_)) {
            return value;
        }
        self.copied(value, range)
    }

    fn copied(&mut self, value: Expr, range: Range) -> Expr {
        let var = self.scratch(range);
        self.assign(var, value);
        var.into()
    }

    /// A size that outside input decides, as far as `value` leaves it open.
    pub(crate) fn taken_as_input(&mut self, value: Expr) -> Expr {
        if value.as_const().is_some() {
            return value;
        }
        let input = self.arbitrary(crate::flow::OFFSETS, Unknown::Input);
        self.promise(Cond::equal(input.clone(), value));
        input
    }

    /// Keeps the present value of a size or an offset across writes to memory.
    pub(crate) fn kept(&mut self, value: Expr) -> Expr {
        if self.reads_memory(&value) {
            self.pinned(value, crate::flow::OFFSETS)
        } else {
            value
        }
    }

    /// Whether `value` mentions other variables than registers.
    fn reads_memory(&self, value: &Expr) -> bool {
        value.any_var(|var| var.index() >= self.flow.registers.len())
    }

    /// Whether a variable keeps its value for the rest of the call, once it has one.
    fn is_stable(&self, var: Var) -> bool {
        let register = self.flow.registers.get(var.index());
        register.is_some_and(|register| !register.is_pointer && self.liveness.writes(var) == 1)
    }

    fn assign(&mut self, var: Var, value: Expr) {
        self.before_writing(var);
        self.out
            .statements
            .push(Stmt::Assign(var, value, self.site));
    }

    /// Assigns to all the variables at once.
    fn assign_all(&mut self, mut assignments: Vec<(Var, Expr)>) {
        for index in 1..assignments.len() {
            let (earlier, [(var, value), ..]) = assignments.split_at_mut(index) else {
                continue;
            };
            if earlier
                .iter()
                .any(|(assigned, _)| value.mentions(*assigned))
            {
                *value = self.pinned(value.clone(), self.variables.range(*var));
            }
        }
        assignments
            .into_iter()
            .for_each(|(var, value)| self.assign(var, value));
    }

    fn forget(&mut self, var: Var, why: Unknown) {
        self.before_writing(var);
        self.out.statements.push(Stmt::Forget(var, why, self.site));
    }

    /// Whatever the state says in terms of `var` stops being true.
    fn before_writing(&mut self, var: Var) {
        if self.state.sizes.contains(&var) {
            self.changing_sizes.insert(var);
        }
        self.state
            .aliases
            .retain(|temporary, value| *temporary != var && !value.mentions(var));
        self.state
            .characters
            .retain(|register, character| *register != var && !character.mentions(var));
        if self.cells.has_dependents(var) {
            self.drop_cells(|this, cell| this.cells[cell].depends_on(var));
        }
    }

    fn assume(&mut self, holds: Cond, why: Assumption) {
        if holds != Cond::TRUE {
            self.out.statements.push(Stmt::Assume(holds, why));
        }
    }

    /// Assumes what the function being called promises.
    pub(crate) fn promise(&mut self, holds: Cond) {
        self.assume(holds, Assumption::Contract(self.site));
    }

    /// Assumes something that is true, but no evidence for an alarm.
    pub(crate) fn know(&mut self, holds: Cond) {
        self.assume(holds, Assumption::Model);
    }

    /// Assigns to a register. A temporary's uses then read the value itself, so that a test of a
    /// loaded value is a test of the cell.
    fn set_register(&mut self, register: Var, value: Expr) {
        let mut size = 0;
        value.walk(&mut |_| size += 1);
        let is_alias = self.flow.registers[register.index()].is_temporary
            && size <= LARGEST_ALIAS
            && !value.mentions(register);
        self.assign(register, value.clone());
        if is_alias {
            self.state.aliases.insert(register, value);
        }
    }

    fn read(&self, var: Var) -> Expr {
        self.state
            .aliases
            .get(&var)
            .cloned()
            .unwrap_or(Expr::Var(var))
    }

    fn number(&self, value: &Expr) -> Expr {
        if value.any_var(|var| self.state.aliases.get(&var).is_some()) {
            value.substitute(&mut |var| self.read(var))
        } else {
            value.clone()
        }
    }

    fn condition(&self, condition: &Cond) -> Cond {
        condition.substitute(&mut |var| self.read(var))
    }
}
