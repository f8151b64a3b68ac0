//! OpenMP's constructs, as one thread of the team sees them.
//!
//! The body is built once, in line. Whatever other threads can change is put in memory that has
//! escaped, and the body's sites are marked, so that the program's race analysis covers it.

use std::collections::BTreeMap;

use loophead_c::{self as c, ExprKind, LocalId, Sharing, Span, StatementKind};
use loophead_ir::{Expr, Unknown};

use super::local_uses::{LocalUse, LocalUses};
use super::{Builder, Home, scan};
use crate::body::*;

#[derive(Default)]
pub(super) struct Teams {
    /// How many constructs around the present code start a team.
    depth: usize,
    /// The loops that the constructs around it govern, by the start of their headers.
    loops: BTreeMap<u32, Iteration>,
}

struct Iteration {
    /// The registers that may hold what any other iteration left there.
    unknown: Vec<LocalId>,
    /// Another thread may run it instead.
    is_optional: bool,
}

impl Builder<'_> {
    pub(super) fn construct(&mut self, construct: &c::Construct, span: Span) {
        let (directive, body) = (construct.directive, &construct.body);
        construct.values.iter().for_each(|it| self.full_effects(it));
        let first_site = self.mir.sites.len() as u32;
        let uses = LocalUses::of(self.body, body);
        let loops = governed_loops(body, directive.loops);
        let steps = loops.iter().filter_map(|it| it.step.as_ref());
        let counters = Vec::from_iter(steps.flat_map(scan::assigned).filter_map(scan::local_of));

        let outer_homes = self.homes.clone();
        let copied = self.make_copies(construct, &counters, &uses, span);
        let is_concurrent = directive.starts_team || directive.is_task || directive.divides_work;
        if is_concurrent {
            self.share_memory(construct, &uses, &copied);
        }
        if directive.starts_team {
            let changed = uses.changed().filter(|it| !copied.contains(it));
            changed.for_each(|local| self.move_to_memory(local, span));
        }
        for repeat in &loops {
            self.govern(repeat, construct, &counters, &copied);
        }
        self.teams.depth += usize::from(directive.starts_team);
        self.construct_body(construct, &uses);
        self.teams.depth -= usize::from(directive.starts_team);

        let inner_homes = std::mem::replace(&mut self.homes, outer_homes);
        for local in uses.changed() {
            // A task works on copies of the registers that it does not share.
            let is_tasks = directive.is_task && matches!(self.home(local), Home::Register(..));
            if is_tasks || inner_homes[local.0 as usize] != self.home(local) {
                self.lose_local(local, span);
            }
        }
        for (variable, sharing) in &construct.variables {
            match variable.kind {
                ExprKind::Local(local) if sharing.changes_original() => {
                    self.lose_local(local, span)
                }
                ExprKind::Global(_)
                    if *sharing != Sharing::Shared && *sharing != Sharing::FirstPrivate =>
                {
                    self.lose_global(variable)
                }
                _ => {}
            }
        }
        // A global has no copy here, so only a race can stand for the copies' values.
        let is_global = |it: &(c::Expr, _)| matches!(it.0.kind, ExprKind::Global(_));
        if is_concurrent || construct.variables.iter().any(is_global) {
            let sites = first_site..self.mir.sites.len() as u32;
            self.mir.team_sites.push(sites);
            self.note_team_calls(body);
        }
        let needs_team = !directive.starts_team && (is_concurrent || !directive.has_lanes);
        self.mir.uses.team.is_orphaned |= needs_team && self.teams.depth == 0;
    }

    fn construct_body(&mut self, construct: &c::Construct, uses: &LocalUses) {
        let (directive, body) = (construct.directive, &construct.body);
        if directive.divides_work && directive.loops == 0 {
            for section in sections(body) {
                uses.changed()
                    .for_each(|it| self.lose_register(it, section.span));
                self.optionally(section);
            }
            uses.changed()
                .for_each(|it| self.lose_register(it, body.span));
        } else if directive.is_optional {
            self.optionally(body);
        } else {
            self.statement(body);
        }
    }

    fn optionally(&mut self, statement: &c::Statement) {
        let after = self.mir.add_block();
        self.may_jump_to(vec![after]);
        self.statement(statement);
        self.fall_into(after);
    }

    /// Gives each private variable a new home, and returns those variables.
    fn make_copies(
        &mut self,
        construct: &c::Construct,
        counters: &[LocalId],
        uses: &LocalUses,
        span: Span,
    ) -> Vec<LocalId> {
        let outer_counters = counters.iter().filter(|it| uses.get(**it).is_some());
        let mut copies = BTreeMap::from_iter(outer_counters.map(|it| (*it, Sharing::Private)));
        for (variable, sharing) in &construct.variables {
            match (&variable.kind, *sharing) {
                (_, Sharing::Shared | Sharing::CopyPrivate) => {}
                (ExprKind::Local(local), Sharing::Private | Sharing::LastPrivate) => {
                    copies.entry(*local).or_insert(Sharing::Private);
                }
                (ExprKind::Local(local), sharing) => _ = copies.insert(*local, sharing),
                (_, Sharing::FirstPrivate) => {}
                _ => self.lose_global(variable),
            }
        }
        for (&local, &sharing) in &copies {
            let is_addressed = uses.get(local).is_some_and(|it| it.is_addressed);
            self.make_copy(local, sharing == Sharing::FirstPrivate, is_addressed, span);
            if sharing == Sharing::Computed {
                self.lose_local(local, span);
            }
        }
        copies.into_keys().collect()
    }

    fn make_copy(&mut self, id: LocalId, keeps_value: bool, in_memory: bool, span: Span) {
        let local = self.local(id);
        let in_memory = in_memory || super::types::is_volatile(&local.ty);
        let original = variable(id, local, span);
        let value = self.types.scalar(&local.ty).filter(|_| keeps_value);
        let value = value.map(|_| self.full_value(&loaded(variable(id, local, span))));
        let home = match (self.types.scalar(&local.ty), self.home(id)) {
            (Some(scalar), _) if !in_memory => {
                let register = self.mir.add_register(scalar, false);
                self.emit(Instruction::Uninitialised(register), span);
                Home::Register(register, scalar)
            }
            (_, old) => {
                let object = self.local_object(local.name.clone(), &local.ty, local.span);
                self.mir.objects[object.0 as usize].size = self.size_of(&local.ty);
                match old {
                    Home::Object(old) if keeps_value && value.is_none() => {
                        let source = Pointer::to(Base::Object(old));
                        self.declare_filled(object, &local.ty, Some(source), span);
                    }
                    _ => self.emit(Instruction::Declare(object, None), span),
                }
                Home::Object(object)
            }
        };
        self.homes[id.0 as usize] = home;
        if let Some(value) = value {
            let target = self.lvalue(&original);
            self.store(target, &original, value, span);
        }
    }

    /// Lets other threads see a variable that was in a register.
    fn move_to_memory(&mut self, local: LocalId, span: Span) {
        if let Home::Register(..) = self.home(local) {
            self.make_copy(local, true, true, span);
            self.hand_over_local(local, span);
        }
    }

    /// Lets all memory escape that the body could change, as a compiler does when it moves the
    /// body to a function of its own.
    fn share_memory(&mut self, construct: &c::Construct, uses: &LocalUses, copied: &[LocalId]) {
        let directive = construct.directive;
        // The code that follows a task may change what the task only reads.
        let beside_task = LocalUses::shared_with_task(self.body, construct);
        for (
            local,
            LocalUse {
                is_changed,
                is_copied,
                pointers,
                ..
            },
        ) in uses.iter()
        {
            // A thread's own array of numbers leads to nothing that others see.
            let element = super::types::innermost_element(&self.local(local).ty);
            let is_own = copied.contains(&local)
                && !directive.divides_work
                && (element.is_integer() || element.is_float());
            let may_change = (*is_changed && !is_own) || beside_task.contains(&local);
            match self.home(local) {
                Home::Register(register, _) => self.escape(self.operand_in(register)),
                Home::Object(object) if may_change || *is_copied => self.escape_object(object),
                Home::Object(_) => {
                    for pointer in pointers {
                        let value = self.full_value(pointer);
                        self.escape(value);
                    }
                }
            }
        }
    }

    fn govern(
        &mut self,
        repeat: &c::Loop,
        construct: &c::Construct,
        counters: &[LocalId],
        copied: &[LocalId],
    ) {
        let is_optional = construct.directive.divides_work;
        let mut unknown = Vec::from_iter(LocalUses::of(self.body, &repeat.body).changed());
        unknown.retain(|it| is_optional || copied.contains(it));
        let computed = construct
            .variables
            .iter()
            .filter(|it| it.1 == Sharing::Computed);
        unknown.extend(computed.filter_map(|it| scan::local_of(&it.0)));
        unknown.retain(|it| !counters.contains(it));
        unknown.sort_unstable();
        unknown.dedup();
        let iteration = Iteration {
            unknown,
            is_optional,
        };
        self.teams.loops.insert(repeat.header.start, iteration);
    }

    /// Starts an iteration of any loop. `next` is where `continue` leads.
    pub(super) fn begin_iteration(&mut self, repeat: &c::Loop, next: BlockId) {
        let Some(iteration) = self.teams.loops.remove(&repeat.header.start) else {
            return;
        };
        for local in iteration.unknown {
            match iteration.is_optional {
                true => self.lose_register(local, repeat.header),
                false => self.lose_local(local, repeat.header),
            }
        }
        if iteration.is_optional {
            self.may_jump_to(vec![next]);
        }
    }

    /// Forgets a local, unless it is in memory, where the race analysis answers for it.
    fn lose_register(&mut self, local: LocalId, span: Span) {
        if let Home::Register(..) = self.home(local) {
            self.lose_local(local, span);
        }
    }

    fn lose_local(&mut self, id: LocalId, span: Span) {
        let local = self.local(id);
        match self.home(id) {
            Home::Register(register, scalar) => {
                self.escape(self.operand_in(register));
                self.emit(Instruction::Forget(register, Unknown::Opaque), span);
                // A pointer that is merely unknown would be trusted to point at an element.
                if scalar.is_pointer() {
                    let offset = Expr::from(self.opaque(self.types.difference(), span));
                    let moved = Pointer::to(Base::Register(register)).plus(offset);
                    self.emit(Instruction::Assign(register, Value::Pointer(moved)), span);
                }
            }
            Home::Object(object) => {
                self.spoil(&local.ty);
                let site = self.site(span);
                self.overwrite(object, &local.ty, None, site);
            }
        }
    }

    fn lose_global(&mut self, variable: &c::Expr) {
        self.spoil(&variable.ty);
        self.full_expression(variable, |this| this.clobber(variable));
    }

    fn note_team_calls(&mut self, body: &c::Statement) {
        self.mir.uses.team.has_region = true;
        scan::statement(body, &mut |expr| match &expr.kind {
            ExprKind::Function(name) => {
                let symbol = self.function_symbol(name);
                self.mir.uses.team.functions.insert(symbol);
            }
            ExprKind::Call(call) if call.function().is_none() => {
                self.mir.uses.team.calls_through_pointer = true;
            }
            _ => {}
        });
    }
}

/// A task may go on using the locals that it shares while the function changes them, so those live
/// in memory.
pub(super) fn mark_shared_with_tasks(body: &c::Body, addressed: &mut [bool]) {
    let mut waiting = vec![&body.root];
    scan::statement(&body.root, &mut |expr| {
        if let ExprKind::Statements(statements, _) = &expr.kind {
            waiting.extend(statements);
        }
    });
    while let Some(statement) = waiting.pop() {
        match &statement.kind {
            StatementKind::Block(statements) => waiting.extend(statements),
            StatementKind::If {
                branches,
                otherwise,
            } => {
                waiting.extend(branches.iter().map(|it| &it.1).chain(otherwise.as_deref()));
            }
            StatementKind::Loop(repeat) => waiting.push(&repeat.body),
            StatementKind::Switch { body, .. } => waiting.push(body),
            StatementKind::OpenMp(construct) => {
                for local in LocalUses::shared_with_task(body, construct) {
                    addressed[local.0 as usize] = true;
                }
                waiting.push(&construct.body);
            }
            _ => {}
        }
    }
}

fn variable(id: LocalId, local: &c::Local, span: Span) -> c::Expr {
    c::Expr {
        kind: ExprKind::Local(id),
        ty: local.ty.clone(),
        span: Span {
            end: span.start + 1,
            ..span
        },
    }
}

fn loaded(lvalue: c::Expr) -> c::Expr {
    c::Expr {
        ty: lvalue.ty.clone(),
        span: lvalue.span,
        kind: ExprKind::Load(Box::new(lvalue)),
    }
}

/// The first loop in `body`, the first in that one's body, and so on.
fn governed_loops(body: &c::Statement, count: usize) -> Vec<&c::Loop> {
    fn first_loop(statement: &c::Statement) -> Option<&c::Loop> {
        match &statement.kind {
            StatementKind::Loop(repeat) => Some(repeat),
            StatementKind::Block(statements) => statements.iter().find_map(first_loop),
            _ => None,
        }
    }
    let loops = std::iter::successors(first_loop(body), |it| first_loop(&it.body));
    loops.take(count).collect()
}

/// The statements between the braces of `sections`.
fn sections(body: &c::Statement) -> &[c::Statement] {
    match &body.kind {
        StatementKind::Block(outer) => match &outer[..] {
            [
                c::Statement {
                    kind: StatementKind::Block(inner),
                    ..
                },
            ] => inner,
            _ => outer,
        },
        _ => std::slice::from_ref(body),
    }
}
