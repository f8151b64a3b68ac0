//! Pointers that are passed, stored or returned, to be used as one whole object.
//!
//! Whoever receives such a pointer accesses its object with no check (`model::validity`). So the
//! object is checked here instead, as for `reset(&players[i])` or `node->next = malloc(8)`.

use loophead_contracts::{ObjectUse, PointerEffects, Precondition};
use loophead_ir::{Cond, Expr};
use loophead_mir::{Argument, Base, Call, CheckKind, Operation, Pointee, Pointer, Value};

use super::{Access, Held, Invocation, Resolved, Transfer, library};
use crate::model::regions::{Kind, Region, RegionId, Targets};
use crate::model::validity::Attempt;
use crate::{Subject, Summary};

/// What a callee does with an argument.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Receiver {
    /// It accesses the object.
    User,
    /// It does not, but may keep the pointer.
    Keeper,
    Unseen,
}

impl Transfer<'_, '_> {
    /// Checks the pointers that a call passes. A library function's model checks its own, and an
    /// inlined body checks each access.
    pub(super) fn hand_over_arguments(&mut self, call: &Call) {
        let values = call.arguments.iter().filter_map(|it| it.value.as_ref());
        values.for_each(|it| self.check_deallocator(&it.0));
        let callee = self.resolve(&call.callee);
        let function = |it: &RegionId| match &self.regions[*it].kind {
            Kind::Function(symbol) => Some(symbol),
            _ => None,
        };
        let functions: Option<Vec<_>> = callee.objects().iter().map(function).collect();
        let environment = self.function.environment;
        let summaries: Option<Vec<_>> = (functions.as_ref())
            .and_then(|it| it.iter().map(|it| environment.summary(it)).collect());
        let is_modelled = matches!(functions.as_deref(), Some([only])
            if summaries.is_none() && library::is_modelled(&only.name, call));
        let is_unseen = summaries.is_none() && functions.is_some();
        if is_unseen {
            let arguments = self.invocation(call).values;
            self.check_callbacks_among(&arguments);
        }
        if call.is_inlined || is_modelled {
            return;
        }
        let effects = summaries.iter().flatten().map(|it| pointer_effects(it));
        let effects = Vec::from_iter(effects);
        let are_known = summaries.is_some() && effects.iter().all(|it| !it.are_unknown);
        let (site, scratch_used) = (self.site, self.scratch_used);
        for (index, argument) in (0..).zip(&call.arguments) {
            let uses = effects.iter().map(|it| it.uses.get(&index).copied());
            let needed = match are_known {
                true => uses.flatten().reduce(ObjectUse::join),
                false => argument
                    .expected
                    .map(|it| expected_use(it, !self.ends_range(call, index))),
            };
            let is_accessed =
                |it: &&PointerEffects| it.accesses.contains(&index) || index >= it.parameters;
            let receiver = match are_known {
                false if is_unseen => Receiver::Unseen,
                true if !effects.iter().any(is_accessed) => Receiver::Keeper,
                _ => Receiver::User,
            };
            // Only obligations are numbered at the argument's site, so no number is used twice.
            (self.site, self.scratch_used[0]) = (argument.site, scratch_used[0]);
            self.hand_over_argument(argument, needed, receiver);
        }
        (self.site, self.scratch_used) = (site, scratch_used);
        match are_known {
            true => {
                let arguments = self.invocation(call).values;
                for &(size, field) in effects.iter().flat_map(|it| &it.follows) {
                    match field {
                        Some(field) => self.check_followed_field(size, field, &arguments),
                        None => self.check_followed([size]),
                    }
                }
            }
            false if is_unseen => {}
            false => self.check_followed([0]),
        }
    }

    /// Whether all that a callee requires is the one object that C's custom gives an argument. So it
    /// is where `image` is passed as a `void *`, and cast back.
    pub(super) fn asks_for_whole_object(
        &mut self,
        precondition: &Precondition,
        invocation: &Invocation,
    ) -> bool {
        let Some((term, bytes)) = precondition.fixed_size() else {
            return false;
        };
        let Some(Held::Pointer(pointer)) = self.path_value(&term.path, &invocation.scope()) else {
            return false;
        };
        let attempt = Attempt {
            operation: &Operation::Dereference,
            is_unmoved: false,
            span: pointer.offsets().constant().map(|it| (it, bytes)),
            element_size: 0,
        };
        let is_covered = |it: &Region| pointer.points_to.validity.covers(&attempt, it);
        let is_whole = !pointer.objects().is_empty() && self.regions_of(&pointer).all(is_covered);
        if is_whole {
            self.take_for_granted(&pointer, &attempt, false);
        }
        is_whole
    }

    /// Whether an earlier argument leads to the same object, as in `fill(v, v + n)`.
    fn ends_range(&mut self, call: &Call, index: u32) -> bool {
        let pointers = call.arguments[..=index as usize]
            .iter()
            .map(|it| match &it.value {
                Some((Value::Pointer(pointer), _)) => self.resolve(pointer).only_object(),
                _ => None,
            });
        let objects = Vec::from_iter(pointers);
        matches!(objects.split_last(), Some((last @ Some(_), earlier)) if earlier.contains(last))
    }

    fn hand_over_argument(
        &mut self,
        argument: &Argument,
        needed: Option<ObjectUse>,
        receiver: Receiver,
    ) {
        let Some((Value::Pointer(written), _)) = &argument.value else {
            return;
        };
        let pointer = self.resolve(written);
        match receiver {
            Receiver::User => self.check_alive(&pointer, 0),
            Receiver::Unseen if needed.is_some() => self.check_tracked(&pointer, 0),
            Receiver::Unseen | Receiver::Keeper => self.doubt_kept(&pointer),
        }
        // A cursor such as `s->next` is no pointer that this code makes.
        let is_cursor = pointer.points_to.validity.is_cursor && pointer.offset == Expr::ZERO;
        // Nor is a handle, whose type this file cannot see into, if it comes from outside.
        let is_passed_on = argument.is_handle
            && pointer.offset == Expr::ZERO
            && self.regions_of(&pointer).all(Region::is_outside);
        let is_foreign = is_passed_on || (receiver == Receiver::Unseen && is_cursor);
        if let Some(needed) = needed.filter(|_| !is_foreign) {
            self.hand_over(&pointer, &written.base, needed);
        }
    }

    pub(super) fn hand_over_stored(&mut self, written: &Pointer, pointee: Pointee) {
        let pointer = self.resolve(written);
        // What is stored may be a limit, as in `range->end = v + n`.
        self.hand_over(&pointer, &written.base, expected_use(pointee, false));
    }

    /// A pointer to a number that the function makes may be a cursor, as the result of `skip_spaces`
    /// is. Neither that nor an array's end is checked: the callers check their accesses instead.
    pub(super) fn hand_over_result(&mut self, written: &Pointer, pointee: Pointee) {
        let pointer = self.resolve(written);
        let attempt = self.whole_object(&pointer, &written.base, pointee.bytes);
        let is_whole = self.regions_of(&pointer).all(|it| {
            let is_covered = pointer.points_to.validity.covers(&attempt, it) && !it.is_entry();
            is_covered
                || it
                    .size
                    .as_const()
                    .is_some_and(|size| attempt.lies_within(size))
        });
        let is_end = self
            .regions_of(&pointer)
            .any(|it| it.kind != Kind::Unknown && it.size == pointer.offset);
        let is_new_block = pointer.offset == Expr::ZERO
            && self
                .regions_of(&pointer)
                .all(|it| it.is_heap() && it.size.as_const().is_some());
        if !pointer.is_null() && !is_whole && ((pointee.is_scalar && !is_new_block) || is_end) {
            return self.note_pointers(|it| it.may_return_the_end = true);
        }
        self.hand_over_stored(written, pointee);
    }

    fn whole_object(&self, pointer: &Resolved, base: &Base, bytes: i128) -> Attempt<'static> {
        Attempt {
            operation: &Operation::Dereference,
            is_unmoved: false,
            span: pointer.offsets().constant().map(|it| (it, bytes)),
            element_size: self.element_at(base),
        }
    }

    fn hand_over(&mut self, pointer: &Resolved, base: &Base, needed: ObjectUse) {
        let attempt = self.whole_object(pointer, base, needed.bytes);
        let is_function = |it: &RegionId| matches!(self.regions[*it].kind, Kind::Function(_));
        if pointer.is_null() || pointer.objects().iter().all(is_function) {
            return;
        }
        let (covered, rest) = self.take_for_granted(pointer, &attempt, needed.is_sure);
        if rest.is_empty()
            || self.earlier_check(pointer, needed.bytes).is_some()
            || self.is_discharged(0)
        {
            return;
        }
        let counts_elements = self
            .regions_of(pointer)
            .all(|it| it.element_size == needed.element_size)
            && pointer.offsets().is_aligned_with(0, needed.element_size);
        let (mut info, fits) = self.bounds(&Access {
            pointer,
            bytes: needed.bytes.into(),
            operation: Operation::Handover,
            element_size: counts_elements.then_some(needed.element_size),
            is_exact: false,
            part: 0,
        });
        // An allocation that has failed, and a pointer that is null, hand over no object.
        let is_null = match self.roots_of(pointer).all(|it| it.is_own()) && !pointer.may_be_null() {
            true => Cond::FALSE,
            false => Cond::equal(self.address(pointer), 0),
        };
        let is_covered = covered.iter().map(|it| pointer.leads_to(*it));
        let mut cases = Vec::from_iter(is_covered.chain([fits]));
        if cases.contains(&Cond::TRUE) {
            return;
        }
        cases.extend((pointer.offset == Expr::ZERO || pointer.may_be_null()).then_some(is_null));
        // The receiver may test for the end, as `if (n > 0) v[0] = 0` does. So the end is no fault.
        info.may_be_end = !needed.is_sure;
        self.note_whole(pointer, needed.bytes);
        if info.may_be_end {
            let is_at_end = Cond::equal(info.start.clone(), info.length.clone());
            cases.push(Cond::all([is_at_end, self.unprovable()]));
        }
        let mut obligation = self.obligation(0, CheckKind::Bounds, Subject::Access(info), None);
        obligation.takes_for_granted = !covered.is_empty() || !self.is_bounded_exactly(pointer);
        self.list_only_if_unproved(&mut obligation);
        self.out.obligation(obligation, Cond::any(cases), false);
    }

    /// The size of the type that `base` points at, if it has not moved since it arrived.
    pub(super) fn element_at(&self, base: &Base) -> i128 {
        match base {
            Base::Register(register) if self.base_offsets(base).constant() == Some(0) => {
                self.mir.registers[register.index()].element_size.into()
            }
            _ => 0,
        }
    }

    /// The objects of `pointer` in which `attempt` needs no proof, and the others. The callers must
    /// then provide the objects that their arguments lead to.
    pub(super) fn take_for_granted(
        &mut self,
        pointer: &Resolved,
        attempt: &Attempt,
        is_sure: bool,
    ) -> (Targets, Targets) {
        let (validity, objects) = (pointer.points_to.validity, pointer.objects().iter());
        let is_covered = |object: &RegionId| validity.covers(attempt, &self.regions[*object]);
        let (covered, rest): (Targets, Targets) = objects.copied().partition(is_covered);
        if let Some((start, bytes)) = attempt.span {
            self.require_of_callers(pointer, &covered, start + bytes, is_sure);
        }
        (covered, rest)
    }

    /// Notes that the first `bytes` bytes of these objects of `pointer` are taken to exist.
    pub(super) fn require_of_callers(
        &mut self,
        pointer: &Resolved,
        objects: &[RegionId],
        bytes: i128,
        is_sure: bool,
    ) {
        let is_sure = is_sure && (self.block == 0 || !self.mir.tests_its_parameters);
        for index in Vec::from_iter(self.parameters_among(pointer, objects)) {
            let parameter = self.mir.parameters[index as usize].as_ref();
            let element_size = parameter.map_or(1, |it| it.element_size);
            let new = ObjectUse {
                bytes: bytes.min(element_size),
                element_size,
                is_sure,
            };
            self.note_pointers(|it| it.add_use(index, new));
        }
    }

    /// The parameters whose objects may be among these objects of `pointer`.
    pub(super) fn parameters_among(
        &self,
        pointer: &Resolved,
        objects: &[RegionId],
    ) -> impl Iterator<Item = u32> {
        let is_among = move |index: &u32| {
            objects
                .iter()
                .any(|object| match self.regions[*object].root {
                    RegionId::UNKNOWN => pointer.points_to.validity.may_be_parameter(*index),
                    root => self.regions[root].parameter() == Some(*index),
                })
        };
        (0..self.mir.parameter_count()).filter(is_among)
    }
}

fn pointer_effects(summary: &Summary) -> &PointerEffects {
    &summary.contract.effects.pointers
}

/// A pointer to a number is often one into an array, or to its end.
fn expected_use(pointee: Pointee, is_used: bool) -> ObjectUse {
    ObjectUse {
        bytes: pointee.bytes,
        element_size: pointee.bytes,
        is_sure: is_used && !pointee.is_scalar,
    }
}
