//! The instructions that assume and check stated contracts.

use std::borrow::Cow;
use std::sync::Arc;

use loophead_contracts::AccessPath;
use loophead_contracts::stated::{Basis, FunctionContract, Invariant, Quote};
use loophead_ir::{Node, Site, Var};

use super::visit::Visitor;
use super::*;

/// A place where a function's contract applies.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Boundary {
    pub contract: Arc<FunctionContract>,
    pub crossing: Crossing,
    /// The contract is that of the function that holds it, and not that of a callee.
    pub is_own: bool,
    /// As they were passed. A structure is given by a pointer to its copy.
    pub parameters: Vec<Option<Value>>,
    pub result: Option<Value>,
    /// The boundary at which the call began, where the values of `old` are taken.
    pub start: Site,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Crossing {
    /// `requires` is assumed.
    Entry,
    /// `ensures` is checked: at a return, or after a call whose callee does not know the contract.
    Return,
    /// `requires` is checked.
    Call,
    /// `ensures` is assumed. It says whether the callee's body is in sight.
    AfterCall { is_seen: bool },
}

/// An object that has a stated invariant is about to be used, or has just been.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Touch {
    /// The structure, or the variable that the invariant stands above.
    pub object: Pointer,
    pub invariant: Arc<Invariant>,
    pub purpose: Purpose,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Purpose {
    Read,
    /// An array in it is read, or its address is taken.
    ReadArray,
    /// With one bit for each conjunct that the write bears on.
    Write(u64),
    /// All of it has just been given a content, as by an initialiser.
    Written,
    /// Other code gets it, or a copy of it.
    Leave,
    /// It is about to become a copy of an object that keeps the invariant.
    Replace,
    /// It is the `void *` that a call has just returned.
    Adopt,
    /// It is made by a cast of a buffer, as in `(struct header *)bytes`.
    Reinterpret,
    /// A call gets it as another type, and so may write it without knowing of the invariant.
    Lend(Loan),
    /// That call has returned.
    TakeBack(Loan),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Loan {
    pub callee: Option<Symbol>,
    pub argument: u32,
    /// It is lent as `&list->cap`, and not as a `void *` to the whole.
    pub is_field: bool,
    /// The size of the whole that the argument points at. `None` for a field.
    pub bytes: Option<i128>,
}

/// What a stated contract asks of a piece of code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Duty {
    Requires,
    Ensures,
    Invariant,
    /// It writes only what its `writes` clauses list.
    Writes,
    /// Nothing writes through the address of a field that an invariant speaks of.
    Address,
    /// A function and the pointer that it is assigned to agree on the contract.
    Pointer,
}

/// A duty that nothing can be shown to keep.
pub type Doubt = (Duty, Arc<Quote>);

/// The contract that a callee's definition has.
#[derive(Default)]
pub struct KnownContract {
    pub stated: Option<Arc<FunctionContract>>,
    /// Its body has been checked against that.
    pub is_analysed: bool,
}

impl Mir {
    /// The function with a boundary before and after each call that has a contract, on the
    /// declaration in sight or on the definition.
    pub fn with_boundaries(&self, known: impl Fn(&Symbol) -> KnownContract) -> Cow<'_, Mir> {
        let mut mir = Cow::Borrowed(self);
        for (id, block) in self.blocks.iter().enumerate() {
            for (index, (instruction, site)) in block.instructions.iter().enumerate().rev() {
                let (Instruction::Call(call), Some(site)) = (instruction, site) else {
                    continue;
                };
                let known = call.callee.as_function().map(&known).unwrap_or_default();
                if call.contract.is_some() || known.stated.is_some() {
                    let (before, after) = mir.to_mut().boundaries_of(call, *site, known);
                    let instructions = &mut mir.to_mut().block_mut(id).instructions;
                    instructions.splice(index + 1..index + 1, after);
                    instructions.splice(index..index, before);
                }
            }
        }
        mir
    }

    fn boundaries_of(
        &mut self,
        call: &Call,
        site: Site,
        known: KnownContract,
    ) -> (Vec<Sited>, Vec<Sited>) {
        let own = known.stated.unwrap_or_default();
        let mut whole = FunctionContract::clone(call.contract.as_ref().unwrap_or(&own));
        whole.absorb(&own);
        let (mut assumed, mut checked) = (whole.clone(), FunctionContract::default());
        if known.is_analysed && call.declarer != Declarer::Definition {
            let is_checked_there = |it: &Arc<_>| own.ensures.iter().any(|own| own.implies(it));
            (assumed.ensures, checked.ensures) =
                whole.ensures.iter().cloned().partition(is_checked_there);
        }
        let whole_copy = |object| Value::Pointer(Pointer::to(Base::Object(object)));
        let passed = call.arguments.iter().map(|it| {
            let scalar = it.value.as_ref().map(|it| it.0.clone());
            scalar.or(it.record.map(whole_copy))
        });
        let (parameters, start) = (Vec::from_iter(passed), self.site_like(site));
        let scalars = call.arguments.iter().map(|it| Some(it.value.as_ref()?.1));
        let (kept, mut before) = self.keep_for_return(&whole, &parameters, scalars, site);
        let result = call.result.map(|it| self.value_in(it.0));
        let result = result.or(call.record.map(whole_copy));
        let boundary = |contract, crossing, parameters: &[_]| {
            Instruction::Boundary(Box::new(Boundary {
                contract: Arc::new(contract),
                crossing,
                is_own: false,
                parameters: parameters.to_vec(),
                result: result.clone().filter(|_| crossing != Crossing::Call),
                start,
            }))
        };
        before.push((boundary(whole, Crossing::Call, &parameters), Some(start)));
        let is_seen = known.is_analysed;
        let mut after = vec![boundary(assumed, Crossing::AfterCall { is_seen }, &kept)];
        after.extend(
            (!checked.ensures.is_empty()).then(|| boundary(checked, Crossing::Return, &kept)),
        );
        let after = after.into_iter().map(|it| (it, Some(self.site_like(site))));
        (before, after.collect())
    }

    /// Copies of the parameters that the contract speaks of on return, and what makes those copies.
    pub(crate) fn keep_for_return(
        &mut self,
        contract: &FunctionContract,
        parameters: &[Option<Value>],
        scalars: impl Iterator<Item = Option<Scalar>>,
        site: Site,
    ) -> (Vec<Option<Value>>, Vec<Sited>) {
        let mut copying = Vec::new();
        let keep = |(index, (value, scalar)): (u32, (&Option<Value>, Option<Scalar>))| {
            let is_it =
                |it: &AccessPath| matches!(it, AccessPath::Parameter(own, _) if *own == index);
            let is_wanted = contract.inputs.contains(&Some(index))
                || contract.ensures.iter().any(|it| it.mentions(is_it));
            let value = value.clone().filter(|_| is_wanted)?;
            let Some(scalar) = scalar else {
                return Some(value);
            };
            let copy = self.add_register(scalar, true);
            copying.push((Instruction::Assign(copy, value), Some(self.site_like(site))));
            Some(self.value_in(copy))
        };
        let kept = (0..).zip(parameters.iter().zip(scalars)).map(keep);
        (kept.collect(), copying)
    }

    /// A new site at the same place.
    pub(super) fn site_like(&mut self, site: Site) -> Site {
        self.add_site(self.sites[site.0 as usize].location.span)
    }

    /// Has each object that a loop writes be tracked from before the loop. Its invariant need then
    /// not hold between the rounds of `while (list->cap < n) list->cap *= 2;`.
    pub(super) fn touch_before_loops(&mut self) {
        let order = self.order();
        for head in Vec::from_iter(order.heads()).into_iter().rev() {
            let blocks = order
                .loop_nodes(head)
                .iter()
                .map(|it| &self.blocks[it.index()]);
            let inside = Vec::from_iter(blocks.flat_map(|it| &it.instructions));
            let mut changed = Changed::default();
            inside.iter().for_each(|it| changed.instruction(&it.0));
            let mut touches: Vec<(Instruction, Site)> = Vec::new();
            for (instruction, site) in inside {
                if let (Instruction::Touch(touch), Some(site)) = (instruction, site)
                    && matches!(touch.purpose, Purpose::Write(_))
                    && changed.leaves_alone(&touch.object)
                {
                    let purpose = Purpose::Read;
                    let read = Instruction::Touch(Box::new(Touch {
                        purpose,
                        ..*touch.clone()
                    }));
                    if touches.iter().all(|it| it.0 != read) {
                        touches.push((read, *site));
                    }
                }
            }
            let enters = |id: &BlockId| {
                !order.loop_contains(head, Node::new(*id))
                    && self.blocks[*id].exit.successors().contains(&head.index())
            };
            for block in Vec::from_iter((0..self.blocks.len()).filter(enters)) {
                for (touch, site) in touches.clone() {
                    let site = Some(self.site_like(site));
                    self.block_mut(block).instructions.push((touch, site));
                }
            }
        }
    }

    /// Whether it writes an object that has an invariant with a chosen basis.
    pub(super) fn writes_invariants(&self, is_chosen: impl Fn(Basis) -> bool) -> bool {
        let writes = |it: &Touch| {
            !matches!(
                it.purpose,
                Purpose::Read | Purpose::ReadArray | Purpose::Leave | Purpose::Adopt
            ) && it.invariant.conjuncts.iter().any(|it| is_chosen(it.basis))
        };
        self.instructions()
            .any(|it| matches!(it, Instruction::Touch(touch) if writes(touch)))
    }
}

/// The registers that some code writes, and the objects that it creates.
#[derive(Default)]
struct Changed {
    registers: Vec<Var>,
    objects: Vec<ObjectId>,
}

impl Changed {
    fn leaves_alone(&self, pointer: &Pointer) -> bool {
        let stays = match &pointer.base {
            Base::Register(register) => !self.registers.contains(register),
            Base::Object(object) => !self.objects.contains(object),
            Base::Null | Base::Function(_) => false,
        };
        stays && !pointer.offset.any_var(|it| self.registers.contains(&it))
    }
}

impl Visitor for Changed {
    fn read(&mut self, _: &Var) {}

    fn write(&mut self, register: &Var) {
        self.registers.push(*register);
    }

    fn number(&mut self, _: &Expr) {}

    fn condition(&mut self, _: &loophead_ir::Cond) {}

    fn declared(&mut self, object: &ObjectId) {
        self.objects.push(*object);
    }
}
