//! Typed syntax to a [`Mir`].

mod accesses;
mod address;
mod arithmetic;
mod beliefs;
mod calls;
mod conditions;
mod contracts;
mod declarations;
mod declarers;
mod expressions;
mod flows;
mod initial_values;
mod local_uses;
mod loops;
mod names;
mod openmp;
mod order;
mod places;
mod pointees;
mod records;
mod scan;
mod statements;
mod types;
mod unknown_code;

use std::sync::Arc;

use loophead_c::{self as c, Linkage, Name, Span, Type, Unit};
use loophead_ir::{Cond, Expr, Site, Unknown, Var, Variables};
use rustc_hash::FxHashMap;

pub use contracts::{ClaimResolver, Mistake, contract_mistakes, doubts_in_initialisers};
pub use declarers::{declarer, is_handle};
pub use initial_values::InitialValue;
use types::Types;

use crate::body::*;
use crate::{Scalar, Symbol, UnitId, Uses};

/// What an expression evaluates to.
#[derive(Clone)]
enum Operand {
    Number(Expr),
    Pointer(Pointer),
    /// A structure, held in a temporary object.
    Aggregate(ObjectId),
    /// Nothing, or a value of a type that is not tracked.
    Opaque,
}

impl From<Value> for Operand {
    fn from(value: Value) -> Operand {
        match value {
            Value::Number(number) => Operand::Number(number),
            Value::Pointer(pointer) => Operand::Pointer(pointer),
        }
    }
}

/// Where a local variable lives.
#[derive(Clone, Copy, PartialEq)]
enum Home {
    Register(Var, Scalar),
    Object(ObjectId),
}

struct Builder<'a> {
    unit: &'a Unit,
    unit_id: UnitId,
    body: &'a c::Body,
    types: Types,
    mir: Mir,
    gaps: Vec<(Span, loophead_c::limits::Reason)>,
    current: BlockId,
    homes: Vec<Home>,
    globals: FxHashMap<Name, ObjectId>,
    jumps: statements::Jumps,
    hidden_jumps: Vec<unknown_code::HiddenJump>,
    loops: loops::Loops,
    teams: openmp::Teams,
    /// Postfix updates of registers. They wait for the next sequence point, so that the check of
    /// `a[i++]` is still in terms of `i`.
    deferred: Vec<Sited>,
    /// How many expressions around this one hold calls whose order is not specified.
    unordered_depth: u32,
    /// Some operand around this one is followed by another that a compiler may evaluate first.
    is_overtaken: bool,
    /// Whether the full expression being built has a call or a jump, if it has been scanned.
    has_calls: bool,
    /// Some pointer has been moved backward, perhaps from a field to its structure.
    has_moved_back: bool,
    /// The locals so far whose end matters: their address is taken, or they have an invariant.
    ending_locals: Vec<c::LocalId>,
    /// The first token of the innermost loop's body.
    loop_body: u32,
    result: &'a Type,
    own_contract: Option<contracts::OwnContract>,
    invariants: contracts::Invariants,
}

impl Mir {
    /// `None` if its type is not a function's. `unit_id` tells apart the `static` names of units.
    pub fn of(
        unit: &Unit,
        unit_id: UnitId,
        function: &c::Function,
        body: &c::Body,
    ) -> Option<(Mir, Gaps)> {
        let (types, result) = (Types::of(unit), &function.ty.as_function()?.result);
        let mir = Mir {
            uses: Uses::default(),
            symbol: Symbol::new(&function.name, function.linkage, unit_id),
            contract: None,
            stable: Default::default(),
            holders: Default::default(),
            beliefs: beliefs::of_function(unit, unit_id, body),
            machine: types.machine,
            variables: Variables::default(),
            registers: Vec::new(),
            objects: Vec::new(),
            blocks: vec![Default::default()],
            sites: Vec::new(),
            team_sites: Vec::new(),
            parameters: Vec::new(),
            result: types.scalar(result),
            result_pointee: pointees::pointee(result),
            returns_record: result.as_record().is_some(),
            tests_its_parameters: false,
            loops: Vec::new(),
            cast_types: TypeNames::new(),
            local_names: names::of_locals(unit, body),
        };
        let builder = Builder {
            unit,
            unit_id,
            body,
            types,
            mir,
            gaps: Vec::new(),
            current: 0,
            homes: Vec::new(),
            globals: FxHashMap::default(),
            jumps: statements::Jumps::default(),
            hidden_jumps: Vec::new(),
            loops: loops::Loops::default(),
            teams: openmp::Teams::default(),
            deferred: Vec::new(),
            unordered_depth: 0,
            is_overtaken: false,
            has_calls: false,
            has_moved_back: false,
            ending_locals: Vec::new(),
            loop_body: u32::MAX,
            result,
            own_contract: None,
            invariants: contracts::Invariants::default(),
        };
        Some(builder.function(function))
    }
}

impl<'a> Builder<'a> {
    fn function(mut self, function: &c::Function) -> (Mir, Gaps) {
        let body = self.body;
        self.find_invariants();
        self.place_locals();
        self.jumps.labels = body.labels.iter().map(|_| self.mir.add_block()).collect();
        for parameter in &body.parameters {
            self.receive(*parameter);
        }
        self.enter_contract(function);
        self.trust_command_line();
        for global in &body.globals {
            if let Some(initializer) = &global.initializer {
                self.check_function_pointers(initializer, &global.ty);
            }
        }
        match &body.root.kind {
            c::StatementKind::Block(statements) => self.block(statements),
            _ => self.block(std::slice::from_ref(&body.root)),
        }
        let end = body.root.span.end;
        let start = end.saturating_sub(1);
        let site = self.site(Span { start, end });
        self.note_missing_result(Span { start, end });
        self.leave_contract(None, Span { start, end });
        self.finish(Exit::Return(None, site));
        self.place_hidden_jumps();
        self.describe_loops();
        self.mir.note_holders();
        self.drop_untested_float_divisions();
        let is_defined = |it: &Symbol| self.unit.function(&it.name).is_some_and(|it| it.defined);
        self.mir.note_pointer_uses(&is_defined);
        self.mir.note_tests_of_parameters();
        self.mir.note_hazards();
        let is_stated = self
            .mir
            .contract
            .as_ref()
            .is_some_and(|it| it.speaks_of_result());
        self.mir.uses.flows = self.flow_scope().flows_of_function(function, is_stated);
        self.mir.shrink_to_fit();
        let gaps = Gaps::fold_in(&mut self.mir, self.gaps);
        (self.mir, gaps)
    }

    fn flow_scope(&self) -> flows::Scope<'_> {
        flows::Scope {
            unit: self.unit,
            unit_id: self.unit_id,
            statics: &self.body.globals,
            function: Some((&self.mir.symbol, self.body)),
        }
    }

    fn local(&self, id: c::LocalId) -> &'a c::Local {
        &self.body.locals[id.0 as usize]
    }

    fn home(&self, id: c::LocalId) -> Home {
        self.homes[id.0 as usize]
    }

    fn place_locals(&mut self) {
        let body = self.body;
        let mut addressed = scan::addressed_locals(body);
        openmp::mark_shared_with_tasks(body, &mut addressed);
        for (local, is_addressed) in body.locals.iter().zip(addressed) {
            let in_memory =
                is_addressed || types::is_volatile(&local.ty) || local.cleanup.is_some();
            let home = match self.types.scalar(&local.ty) {
                Some(scalar) if !in_memory => {
                    let register = self.mir.add_register(scalar, local.name.is_none());
                    self.set_element_size(register, &local.ty);
                    Home::Register(register, scalar)
                }
                _ => Home::Object(self.local_object(local.name.clone(), &local.ty, local.span)),
            };
            self.homes.push(home);
        }
    }

    fn local_object(&mut self, name: Option<Name>, ty: &Type, span: Span) -> ObjectId {
        let storage = Storage::Local(self.site(span));
        let size = ty.size().map(|size| Expr::Const(size.into()));
        self.mir.add_object(Object {
            storage,
            name,
            size,
            element_size: types::element_size(ty),
            is_addressed: false,
        })
    }

    fn receive(&mut self, id: c::LocalId) {
        let local = self.local(id);
        let scalar = self.types.scalar(&local.ty);
        let register = match (self.home(id), scalar) {
            (Home::Register(register, _), _) => Some(register),
            (Home::Object(object), Some(scalar)) => {
                // A parameter whose address is taken arrives in a temporary, and is stored in its
                // object.
                let (register, site) = (self.mir.add_register(scalar, true), self.site(local.span));
                self.emit_at(Instruction::Declare(object, None), site);
                self.set_element_size(register, &local.ty);
                let (place, value) = (
                    self.whole_object(object, &local.ty),
                    self.operand_in(register),
                );
                self.store_at(place, Some(scalar), &local.ty, value, local.span);
                Some(register)
            }
            (Home::Object(object), None) => {
                self.declare_filled(object, &local.ty, None, local.span);
                None
            }
        };
        let parameter = register.zip(scalar).map(|(register, scalar)| Parameter {
            register,
            scalar,
            name: local.name.clone().unwrap_or_else(|| Arc::from("_")),
            element_size: types::pointee_size(&local.ty),
            pointee: local.ty.pointee().cloned(),
        });
        self.mir.parameters.push(parameter);
    }

    /// `argv` has `argc` pointers, and a null one (C11 5.1.2.2.1).
    fn trust_command_line(&mut self) {
        if let ("main", [Some(count), Some(vector), ..]) =
            (&*self.mir.symbol.name, &self.mir.parameters[..])
            && count.scalar.is_integer()
            && vector.scalar.is_pointer()
        {
            let bytes = (Expr::Var(count.register) + 1) * vector.element_size;
            let (count, vector) = (count.register, Pointer::to(Base::Register(vector.register)));
            let site = self.site(self.local(self.body.parameters[0]).span);
            self.emit_at(Instruction::Assume(Cond::at_most(0, count)), site);
            self.emit_at(Instruction::AssumeRoom(vector, bytes), site);
        }
    }

    fn site(&mut self, span: Span) -> Site {
        self.mir.add_site(span)
    }

    /// Adds an instruction, with a new site for it.
    fn emit(&mut self, instruction: Instruction, span: Span) {
        let site = self.site(span);
        self.emit_at(instruction, site);
    }

    fn emit_at(&mut self, instruction: Instruction, site: impl Into<Option<Site>>) {
        let block = self.mir.block_mut(self.current);
        block.instructions.push((instruction, site.into()));
    }

    fn finish(&mut self, exit: Exit) {
        self.mir.block_mut(self.current).exit = exit;
    }

    /// Ends the current block. What follows is reached only through a label.
    fn leave(&mut self, exit: Exit) {
        self.finish(exit);
        self.current = self.mir.add_block();
        self.jumps.unreached = Some(self.current);
    }

    fn fall_into(&mut self, block: BlockId) {
        self.finish(Exit::Jump(block));
        self.current = block;
    }

    fn operand_in(&self, register: Var) -> Operand {
        self.mir.value_in(register).into()
    }

    /// A new temporary, which the instruction from `write` gives its value.
    fn temporary(
        &mut self,
        scalar: Scalar,
        span: Span,
        write: impl FnOnce(Var) -> Instruction,
    ) -> Var {
        let register = self.mir.add_register(scalar, true);
        self.emit(write(register), span);
        register
    }

    /// A temporary that holds a value which is not modelled.
    fn opaque(&mut self, scalar: Scalar, span: Span) -> Var {
        self.temporary(scalar, span, |it| Instruction::Forget(it, Unknown::Opaque))
    }

    fn function_symbol(&self, name: &Name) -> Symbol {
        function_symbol(self.unit, self.unit_id, name)
    }
}

/// Whether `designator` names a weak symbol, whose address may be null, or another name for a
/// function.
fn has_unknown_address(unit: &Unit, designator: &c::Expr) -> bool {
    match &designator.kind {
        c::ExprKind::Function(name) => unit
            .function(name)
            .is_some_and(|it| it.attributes.weak || it.attributes.is_renamed()),
        c::ExprKind::Global(name) => unit.global(name).is_some_and(|it| it.attributes.weak),
        _ => false,
    }
}

fn function_symbol(unit: &Unit, unit_id: UnitId, name: &Name) -> Symbol {
    let linkage = unit.function(name).map(|function| function.linkage);
    Symbol::new(name, linkage.unwrap_or(Linkage::External), unit_id)
}
