//! The transfer function: what each instruction does to the state, and what it emits.
//!
//! The state says which *regions* each pointer may lead to, and which *cells* of memory have a
//! variable that holds their present content.

mod aliasing;
mod allocators;
mod available;
mod blocks;
mod calls;
mod characters;
mod checks;
mod comparisons;
mod contents;
mod contracts;
mod copies;
mod effects;
mod entry;
mod handovers;
mod indirect;
mod library;
mod lifetimes;
mod literals;
mod loads;
mod origins;
mod outputs;
mod pointers;
mod prepared;
mod probes;
mod promises;
mod recency;
mod replacements;
mod results;
mod returned;
mod separation;
mod sharing;
mod stated;
mod stores;
mod strings;
mod terms;
mod unset;
mod uses;
mod whole_objects;

use loophead_ir::{Cond, Expr, Range, Reason, Site, Sort, Stmt, Unknown, Var, Variables};
use loophead_mir::{BlockId, Machine, Mir, OFFSETS, SiteInfo};

use crate::emitter::Emitter;
use crate::model::cells::{Anchor, Cells};
use crate::model::regions::Regions;
use crate::model::state::State;
use crate::model::{Helpers, Layout};
use calls::Invocation;
use checks::Access;
use pointers::{Held, Resolved};
use stores::Fill;

pub use allocators::common_allocation;
pub use blocks::Successors;
pub use library::{check_library_models, has_library_model};
pub use prepared::Prepared;

/// A temporary's uses are replaced by its value only if that is no larger than this.
const LARGEST_ALIAS: usize = 12;
/// The scratch variables of obligations are numbered from here. Passes that skip obligations then
/// give the other scratch variables the same numbers.
const FIRST_SCRATCH_OF_OBLIGATIONS: u32 = 1 << 31;
const SCRATCH_OF_STEP: u32 = 1 << 10;

pub struct Transfer<'a, 'mir> {
    function: &'a Prepared<'mir>,
    mir: &'a Mir,
    machine: Machine,
    variables: &'a mut Variables,
    regions: &'a mut Regions<'mir>,
    cells: &'a mut Cells,
    helpers: &'a mut Helpers,
    /// This is the pass that finds out which cells are worth having from the start.
    pub is_choosing_cells: bool,
    out: &'a mut dyn Emitter,

    state: State,
    /// The site of the present instruction.
    site: Site,
    block: BlockId,
    /// The cases of the last call in this block, while they still hold.
    cases: Option<returned::Cases>,
    /// How many scratch variables it has used: for the state, and for its obligations.
    scratch_used: [u32; 2],
}

impl<'a, 'mir> Transfer<'a, 'mir> {
    pub fn new(
        function: &'a Prepared<'mir>,
        layout: &'a mut Layout<'mir>,
        out: &'a mut dyn Emitter,
    ) -> Self {
        Transfer {
            function,
            mir: &function.mir,
            machine: function.mir.machine,
            variables: &mut layout.variables,
            regions: &mut layout.regions,
            cells: &mut layout.cells,
            helpers: &mut layout.helpers,
            is_choosing_cells: false,
            out,
            state: State::default(),
            site: Site(0),
            block: 0,
            cases: None,
            scratch_used: [0; 2],
        }
    }

    pub fn order(&self) -> &'a loophead_ir::Wto {
        &self.function.order
    }

    pub fn join(&self, state: &mut State, other: &State) {
        state.join(other, self.regions, self.cells);
    }

    /// Runs `work`, which emits obligations, if the emitter takes those. It changes the state only to
    /// note what has been checked, which no other pass needs to know.
    fn for_obligations(&mut self, work: impl FnOnce(&mut Self)) {
        if self.out.wants_graph() {
            self.scratch_used.swap(0, 1);
            work(self);
            self.scratch_used.swap(0, 1);
        }
    }

    fn begin(&mut self, site: Site) {
        self.site = site;
        self.scratch_used = [0, FIRST_SCRATCH_OF_OBLIGATIONS];
    }

    /// Makes the scratch variables of one step of an instruction independent of how many the steps
    /// before it have used. A block that it sizes is then one region in every round of a loop.
    fn begin_step(&mut self, step: u32) {
        self.scratch_used[0] = self.scratch_used[0].max(step * SCRATCH_OF_STEP);
    }

    fn site_info(&self) -> &'a SiteInfo {
        &self.mir.sites[self.site.0 as usize]
    }

    fn scratch(&mut self, range: Range) -> Var {
        self.scratch_used[0] += 1;
        let is_float = range == loophead_ir::float::ORDINALS;
        let sort = if is_float { Sort::Float } else { Sort::Integer };
        let key = (self.site, self.scratch_used[0], range);
        let known = self.helpers.scratch.entry(key);
        *known.or_insert_with(|| self.variables.declare(range, sort))
    }

    /// Any value in the range.
    fn arbitrary(&mut self, range: Range, why: Unknown) -> Expr {
        let var = self.scratch(range);
        self.forget(var, why);
        var.into()
    }

    fn any_size(&mut self, why: Unknown) -> Expr {
        self.arbitrary(self.machine.sizes(), why)
    }

    /// An expression that keeps the present value of `value`, whatever is assigned later.
    fn pinned(&mut self, value: Expr, range: Range) -> Expr {
        if !value.any_var(|var| !self.is_stable(var)) {
            return value;
        }
        self.copied(value, range)
    }

    /// `value` as a variable, so that using it several times is cheap.
    fn named(&mut self, value: Expr, range: Range) -> Expr {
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

    /// `value`, marked as depending on outside input, so that a counterexample may choose its
    /// unknown parts.
    fn taken_as_input(&mut self, value: Expr) -> Expr {
        if value.as_const().is_some() {
            return value;
        }
        let input = self.arbitrary(OFFSETS, Unknown::Input);
        self.promise(Cond::equal(input.clone(), value));
        input
    }

    /// Keeps the present value of a size or an offset across writes to memory.
    fn kept(&mut self, value: Expr) -> Expr {
        match self.reads_memory(&value) {
            true => self.copied(value, OFFSETS),
            false => value,
        }
    }

    /// Whether `value` mentions other variables than registers.
    fn reads_memory(&self, value: &Expr) -> bool {
        value.any_var(|var| var.index() >= self.mir.registers.len())
    }

    /// Whether a variable keeps its value for the rest of the call, once it has one.
    fn is_stable(&self, var: Var) -> bool {
        let register = self.mir.registers.get(var.index());
        register
            .is_some_and(|register| !register.is_pointer && self.function.liveness.writes(var) == 1)
    }

    fn assign(&mut self, var: Var, value: Expr) {
        self.before_writing(var);
        self.cases
            .iter_mut()
            .for_each(|it| it.note_copy(var, &value));
        self.out.statement(Stmt::Assign(var, value, self.site));
    }

    /// Assigns to all the variables at once.
    fn assign_all(&mut self, mut assignments: Vec<(Var, Expr)>) {
        self.note_writes_of_parts(&assignments);
        for index in 1..assignments.len() {
            let (earlier, [(var, value), ..]) = assignments.split_at_mut(index) else {
                continue;
            };
            if earlier.iter().any(|it| value.mentions(it.0)) {
                *value = self.pinned(value.clone(), self.variables.range(*var));
            }
        }
        for (var, value) in assignments {
            self.assign(var, value);
        }
    }

    fn forget(&mut self, var: Var, why: Unknown) {
        self.before_writing(var);
        self.out.statement(Stmt::Forget(var, why, self.site));
    }

    /// Drops whatever the state says in terms of `var`, which is about to change.
    fn before_writing(&mut self, var: Var) {
        self.cases.take_if(|it| it.mention(var));
        if self.state.sizes.contains(&var) {
            self.helpers.changing_sizes.insert(var);
        }
        let (aliases, characters) = (&mut self.state.aliases, &mut self.state.characters);
        aliases.retain(|temporary, value| *temporary != var && !value.mentions(var));
        characters.retain(|register, character| *register != var && !character.mentions(var));
        let guards = &mut self.state.lifetimes.unset_only_if;
        guards.retain(|guard, _| guard.1 != var);
        self.state
            .stated
            .sizes
            .retain(|_, it| !it.bytes.mentions(var));
        let whole = &mut self.state.whole;
        whole.retain(|key, known| key.0 != Anchor::Pointer(var) && !known.0.mentions(var));
        if self.cells.has_dependents(var) {
            self.drop_cells(|this, cell| this.cells[cell].depends_on(var));
        }
    }

    fn assume(&mut self, holds: Cond, why: Reason) {
        if holds != Cond::TRUE {
            self.out.statement(Stmt::Assume(holds, why));
        }
    }

    /// Assumes what the function being called promises.
    fn promise(&mut self, holds: Cond) {
        self.assume(holds, Reason::Promise(self.site));
    }

    /// Assumes a fact of the memory model, which is true but is no evidence for an alarm.
    fn know(&mut self, holds: Cond) {
        self.assume(holds, Reason::Model);
    }

    /// Assigns to a register. A temporary's uses then read the value itself, so that a test of a
    /// loaded value is a test of the cell.
    fn set_register(&mut self, register: Var, value: Expr) {
        let mut size = 0;
        value.walk(&mut |_| size += 1);
        let is_alias = self.mir.registers[register.index()].is_temporary
            && size <= LARGEST_ALIAS
            && !value.mentions(register);
        self.assign(register, value.clone());
        if is_alias {
            self.state.aliases.insert(register, value);
        }
    }

    fn read(&self, var: Var) -> Expr {
        let alias = self.state.aliases.get(&var);
        alias.cloned().unwrap_or(Expr::Var(var))
    }

    fn number(&self, value: &Expr) -> Expr {
        match value {
            Expr::Const(_) => value.clone(),
            Expr::Var(var) => self.read(*var),
            _ if !value.any_var(|var| self.state.aliases.contains(&var)) => value.clone(),
            _ => value.substitute(&mut |var| self.read(var)),
        }
    }

    fn condition(&self, condition: &Cond) -> Cond {
        match condition.any_var(|var| self.state.aliases.contains(&var)) {
            true => condition.substitute(&mut |var| self.read(var)),
            false => condition.clone(),
        }
    }
}
