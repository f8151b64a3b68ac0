//! The contracts of the function being built, and of those that it calls.

use std::sync::Arc;

use loophead_c::{self as c, Span, Type, Unit};
use loophead_contracts::stated::FunctionContract;
use loophead_ir::Site;

use super::super::{Builder, Home, Operand};
use super::resolve::Stated;
use crate::UnitId;
use crate::body::*;

/// What each return needs of the function's entry.
#[derive(Clone)]
pub(in crate::build) struct OwnContract {
    parameters: Vec<Option<Value>>,
    start: Site,
}

/// The contract of the function of this name, or else of any function of this type.
pub(super) fn contract_of(
    (unit, id): (&Unit, UnitId),
    name: Option<&str>,
    ty: &Type,
) -> Option<Arc<FunctionContract>> {
    let (ty, annotations) = match name.and_then(|it| unit.function(it)) {
        Some(function) => (&function.ty, &function.annotations),
        None => (ty, &ty.as_function()?.annotations),
    };
    let stated =
        (!annotations.is_empty()).then(|| Stated::of((unit, id), Some(ty), &**annotations))?;
    (stated.contract != FunctionContract::default()).then(|| Arc::new(stated.contract))
}

impl Builder<'_> {
    /// Assumes what the function requires.
    pub(in crate::build) fn enter_contract(&mut self, function: &c::Function) {
        let unit = (self.unit, self.unit_id);
        self.mir.contract = contract_of(unit, Some(&function.name), &function.ty);
        let Some(contract) = self.mir.contract.clone() else {
            return;
        };
        let received = self.body.parameters.iter().zip(&self.mir.parameters);
        let parameters = Vec::from_iter(received.map(|(id, it)| match (it, self.home(*id)) {
            (Some(parameter), _) => Some(self.mir.value_in(parameter.register)),
            (None, Home::Object(object)) => Some(Value::Pointer(Pointer::to(Base::Object(object)))),
            (None, Home::Register(..)) => None,
        }));
        let scalars = self
            .mir
            .parameters
            .iter()
            .map(|it| Some(it.as_ref()?.scalar));
        let (scalars, start) = (Vec::from_iter(scalars), self.site(function.span));
        self.touch_parameters(&parameters, function.span);
        let boundary = Boundary {
            contract: contract.clone(),
            crossing: Crossing::Entry,
            is_own: true,
            parameters: parameters.clone(),
            result: None,
            start,
        };
        self.emit_at(Instruction::Boundary(Box::new(boundary)), start);
        let (parameters, copying) =
            (self.mir).keep_for_return(&contract, &parameters, scalars.into_iter(), start);
        self.mir
            .block_mut(self.current)
            .instructions
            .extend(copying);
        self.own_contract = Some(OwnContract { parameters, start });
    }

    /// Checks what the function ensures.
    pub(in crate::build) fn leave_contract(&mut self, result: Option<Value>, span: Span) {
        let contract = self
            .mir
            .contract
            .clone()
            .filter(|it| !it.ensures.is_empty());
        let Some((contract, OwnContract { parameters, start })) =
            contract.zip(self.own_contract.clone())
        else {
            return;
        };
        self.touch_parameters(&parameters, span);
        let boundary = Boundary {
            contract,
            crossing: Crossing::Return,
            is_own: true,
            parameters,
            result,
            start,
        };
        self.emit(Instruction::Boundary(Box::new(boundary)), span);
    }

    /// A contract may need the invariants of the objects that it speaks of.
    fn touch_parameters(&mut self, parameters: &[Option<Value>], span: Span) {
        for (id, value) in self.body.parameters.iter().zip(parameters) {
            if let (Some(Value::Pointer(object)), Some(ty)) = (value, self.local(*id).ty.pointee())
            {
                self.touch_stated(object, ty, Purpose::Read, span);
            }
        }
    }

    pub(in crate::build) fn contract_of_callee(
        &self,
        call: &c::Call,
    ) -> Option<Arc<FunctionContract>> {
        contract_of(
            (self.unit, self.unit_id),
            call.function().map(|it| &**it),
            call.callee.ty.pointee()?,
        )
    }

    /// An object for the structure that a call returns, if the contract speaks of that.
    pub(in crate::build) fn returned_record(
        &mut self,
        contract: Option<&FunctionContract>,
        whole: &c::Expr,
    ) -> Option<ObjectId> {
        let is_wanted = contract?.speaks_of_result();
        (is_wanted && whole.ty.as_record().is_some()).then(|| self.temporary_object(whole, None))
    }
}

impl Operand {
    /// As a contract sees it.
    pub(in crate::build) fn as_passed(&self) -> Option<Value> {
        match self {
            Operand::Number(number) => Some(Value::Number(number.clone())),
            Operand::Pointer(pointer) => Some(Value::Pointer(pointer.clone())),
            Operand::Aggregate(object) => Some(Value::Pointer(Pointer::to(Base::Object(*object)))),
            Operand::Opaque => None,
        }
    }
}
