//! Obligations, and what their messages need.

use loophead_ir::{CheckRole, Cond, Expr, Site, Unknown};
use loophead_mir::{
    Base, CheckKind, Declared, FieldArray, IndexCheck, Operation, Pointer, PointerCheck, Symbol,
};

use super::{Resolved, Transfer};
use crate::model::cells::canonical;
use crate::model::regions::{Kind, Region, RegionId};
use crate::model::validity::Attempt;
use crate::{AccessInfo, CheckKey, Inline, Listing, ObjectInfo, Obligation, Subject};

/// The number of the check of a cast, among those of the access that makes it.
const CAST: u32 = 1 << 14;

/// An access through a pointer.
pub(super) struct Access<'a> {
    pub pointer: &'a Resolved,
    pub bytes: Expr,
    pub operation: Operation,
    /// The size of the elements that the source speaks of.
    pub element_size: Option<i128>,
    /// Every execution makes the whole access, so the code after it may assume that the check held.
    pub is_exact: bool,
    /// Tells apart the checks of one call.
    pub part: u32,
}

impl Transfer<'_, '_> {
    /// The obligation of this instruction. `part` tells apart those of one call, and `called` is
    /// the function whose precondition it is.
    pub(super) fn obligation(
        &self,
        part: u32,
        kind: CheckKind,
        subject: Subject,
        called: Option<&Symbol>,
    ) -> Obligation {
        let site = self.site_info();
        let key = CheckKey(site.path.iter().copied().chain([part]).collect());
        let callee = site.callee.as_ref().or(called);
        let mut obligation = Obligation {
            on_behalf_of: callee.map(|callee| (callee.clone(), CheckKey(key.0[1..].into()))),
            key,
            kind,
            site: self.site,
            subject,
            assumes: Default::default(),
            listing: Listing::Always,
            takes_for_granted: false,
            repeats: None,
        };
        // In its own text the callee may have had another check here, or none.
        if site.callee.is_some() {
            self.list_only_if_unproved(&mut obligation);
        }
        obligation
    }

    /// The function that this instruction is inlined from.
    fn inlined_from(&self) -> Option<&Inline> {
        let callee = self.site_info().callee.as_ref()?;
        self.function.inlined.get(callee)?.inline.as_ref()
    }

    /// Whether this instruction is inlined from a function that has discharged that obligation for
    /// any caller.
    pub(super) fn is_discharged(&self, part: u32) -> bool {
        self.inlined_from().is_some_and(|inline| {
            let path = self.site_info().path[1..].iter().copied();
            inline
                .discharged
                .contains(&CheckKey(path.chain([part]).collect()))
        })
    }

    /// Has the obligation listed here if it is not proved, unless the function that it is inlined
    /// from lists it.
    pub(super) fn list_only_if_unproved(&self, obligation: &mut Obligation) {
        let callees = self.inlined_from().zip(obligation.on_behalf_of.as_ref());
        if !callees.is_some_and(|(inline, own)| inline.listed.contains(&own.1)) {
            obligation.listing = Listing::IfUnproved;
        }
    }

    /// A check that nearly all code passes, and so is listed only where it is not proved.
    pub(super) fn require_unlisted(&mut self, part: u32, subject: Subject, holds: Cond) {
        let mut obligation = self.obligation(part, CheckKind::Bounds, subject, None);
        self.list_only_if_unproved(&mut obligation);
        self.out.obligation(obligation, holds, false);
    }

    /// Checks that a pointer leads to the kind of memory that `operation` needs, whatever its room.
    pub(super) fn require_kind(&mut self, part: u32, operation: Operation, holds: Cond) {
        let info = AccessInfo {
            object: Some(ObjectInfo::new(None, None)),
            ..self.unknown_access(operation)
        };
        self.require_unlisted(part, Subject::Access(info), holds);
    }

    /// An access of unknown size to an unknown object.
    pub(super) fn unknown_access(&mut self, operation: Operation) -> AccessInfo {
        AccessInfo {
            operation,
            start: Expr::ZERO,
            count: self.any_size(Unknown::Opaque),
            length: self.any_size(Unknown::Opaque),
            scale: 1,
            counts_bytes: true,
            may_be_end: false,
            object: None,
            origin: None,
            cast_at: None,
        }
    }

    /// A check of an access that the code after it does not assume.
    pub(super) fn require_room(&mut self, part: u32, info: AccessInfo, holds: Cond) {
        let obligation = self.obligation(part, CheckKind::Bounds, Subject::Access(info), None);
        self.out.obligation(obligation, holds, false);
    }

    /// A check that does not halt may be against a trailing array that its object is taken to have.
    fn require_bounds(&mut self, part: u32, info: AccessInfo, holds: Cond, halts: bool) {
        let mut obligation = self.obligation(part, CheckKind::Bounds, Subject::Access(info), None);
        obligation.takes_for_granted = !halts;
        self.out.obligation(obligation, holds, halts);
    }

    pub(super) fn check_assertion(&mut self, holds: bool, role: CheckRole) {
        if self.is_discharged(0) {
            return self.know(Cond::Bool(holds));
        }
        let obligation = self.obligation(0, CheckKind::Assert, Subject::Assertion(role), None);
        self.out.obligation(obligation, Cond::Bool(holds), true);
    }

    pub(super) fn check_divisor(&mut self, divisor: Expr, is_float: bool) {
        if !self.is_discharged(0) {
            let holds = Cond::unequal(divisor.clone(), 0);
            let subject = Subject::Division { divisor, is_float };
            let obligation = self.obligation(0, CheckKind::Division, subject, None);
            self.out.obligation(obligation, holds, !is_float);
        }
    }

    pub(super) fn check_index(&mut self, check: &IndexCheck) {
        let object = ObjectInfo::new(check.name.clone(), check.declared.clone());
        let (index, length) = (self.number(&check.index), self.number(&check.length));
        let overstated = match &check.declared {
            Some(Declared::Global(symbol)) => {
                let region = self.regions.find(&Kind::Global(symbol.clone()));
                let sizes = region.and_then(|it| self.regions[it].overstated);
                sizes.map(|it| (it, check.name.as_ref() == Some(&symbol.name)))
            }
            _ => None,
        };
        match (overstated, length.as_const()) {
            (None, _) => self.check_element(index, length, object, true),
            // It is the variable itself that is indexed, and not an array inside it.
            (Some(((declared, defined), true)), Some(length)) => {
                let length = defined / (declared / length.max(1)).max(1);
                self.check_element(index, length.into(), object, true)
            }
            _ => {
                let any = self.any_size(Unknown::Opaque);
                self.check_element(index, length.min(any), object, false)
            }
        }
    }

    fn check_element(&mut self, index: Expr, length: Expr, object: ObjectInfo, halts: bool) {
        if self.is_discharged(0) {
            return;
        }
        length.as_const().inspect(|it| self.out.constant(*it));
        let holds = Cond::all([
            Cond::at_most(0, index.clone()),
            Cond::less(index.clone(), length.clone()),
        ]);
        let access = AccessInfo {
            operation: Operation::Subscript,
            start: index,
            count: Expr::ONE,
            length,
            scale: 1,
            counts_bytes: false,
            may_be_end: false,
            object: Some(object),
            origin: None,
            cast_at: None,
        };
        self.require_bounds(0, access, holds, halts);
    }

    pub(super) fn attempt<'c>(&self, check: &'c PointerCheck, pointer: &Resolved) -> Attempt<'c> {
        Attempt {
            operation: &check.operation,
            is_unmoved: check.is_first_element
                && self.base_offsets(&check.pointer.base).constant() == Some(0),
            span: (pointer.offsets().constant()).zip(self.number(&check.bytes).as_const()),
            element_size: self.element_at(&check.pointer.base),
        }
    }

    pub(super) fn check_pointer(&mut self, check: &PointerCheck) {
        let pointer = self.resolve(&check.pointer);
        self.check_alive(&pointer, 0);
        let (attempt, mut bytes) = (self.attempt(check, &pointer), self.number(&check.bytes));
        let (mut start, mut repeats) = (pointer.clone(), None);
        let element = self.whole_element(check, &pointer, &attempt);
        if let Some((inside, size)) = element {
            repeats = self.earlier_check(&pointer, bytes.as_const().unwrap_or(size));
            start = self.resolve(&check.pointer).plus((-inside).into());
            bytes = size.into();
        }
        let mut access = Access {
            pointer: &start,
            bytes,
            operation: check.operation.clone(),
            element_size: check.element_size,
            is_exact: true,
            part: 0,
        };
        if let Some(array) = &check.trailing {
            return self.check_trailing(access, array, repeats);
        }
        let (covered, rest) = self.take_for_granted(&pointer, &attempt, true);
        if (rest.is_empty() && check.operation != Operation::Subscript) || self.is_discharged(0) {
            return;
        }
        if self.stands_for_cast(&pointer, &attempt) {
            return self.check_cast(&check.pointer.base, attempt.element_size);
        }
        if let (Some((_, size)), None) = (element, repeats) {
            self.note_whole(&start, size);
        }
        let is_at_first = |it: &RegionId| attempt.lies_within(self.regions[*it].element_size);
        if attempt.is_unmoved || rest.iter().any(is_at_first) {
            access.bytes = access.bytes - self.slack_of_cursor(&pointer);
        }
        let (mut info, in_bounds) = self.bounds(&access);
        let holds = if rest.is_empty() {
            info.length = info.start.clone() + info.count.clone();
            Cond::TRUE
        } else {
            let is_covered = covered.iter().map(|it| pointer.leads_to(*it));
            Cond::any(is_covered.chain([in_bounds]))
        };
        let mut obligation = self.obligation(0, CheckKind::Bounds, Subject::Access(info), None);
        obligation.takes_for_granted = !covered.is_empty() || !self.is_bounded_exactly(&pointer);
        obligation.repeats = repeats;
        let halts = repeats.is_none() && self.is_bounded_exactly(&pointer);
        self.out.obligation(obligation, holds, halts);
    }

    /// Whether the access is like `((struct job *)argument)->id`, in an object from outside.
    fn stands_for_cast(&self, pointer: &Resolved, attempt: &Attempt) -> bool {
        pointer.points_to.validity.is_cast()
            && *attempt.operation == Operation::Dereference
            && attempt.lies_within(attempt.element_size)
            && self.regions_of(pointer).all(Region::is_outside)
    }

    /// The first such access checks the whole structure, for all the others.
    fn check_cast(&mut self, base: &Base, bytes: i128) {
        let pointer = self.resolve(&Pointer::to(base.clone()));
        if self.earlier_check(&pointer, bytes).is_some() || self.is_discharged(CAST) {
            return;
        }
        self.note_whole(&pointer, bytes);
        let (info, holds) = self.bounds(&Access {
            pointer: &pointer,
            bytes: bytes.into(),
            operation: Operation::Cast,
            element_size: None,
            is_exact: false,
            part: 0,
        });
        let mut obligation = self.obligation(CAST, CheckKind::Bounds, Subject::Access(info), None);
        obligation.takes_for_granted = true;
        self.list_only_if_unproved(&mut obligation);
        self.out.obligation(obligation, holds, false);
    }

    /// Checks `p->items[i]`, where the array ends its structure and so has whatever room the object
    /// leaves it. If the object is from outside, the index is checked against a declared length of
    /// two or more. The code after that does not assume the check, since the array may be longer.
    fn check_trailing(&mut self, access: Access, array: &FieldArray, repeats: Option<Site>) {
        let start = self.resolve(&array.start);
        let element_size = access.element_size.unwrap_or(1).max(1);
        let within = canonical(&(access.pointer.offset.clone() - start.offset.clone()));
        let is_from_outside = self.regions_of(&start).all(Region::is_outside);
        if is_from_outside
            && self.least_size(&start).is_none()
            && array.is_trailing
            && array.bytes > element_size
        {
            self.check_trailing_array_exists(array, &start);
            let index = super::contents::element_index(&within, (0, element_size, 0));
            let object = ObjectInfo::new(array.name.clone(), None);
            return self.check_element(index, (array.bytes / element_size).into(), object, false);
        }
        if self.is_discharged(0) {
            return;
        }
        let (mut info, _) = self.bounds(&access);
        let length = self.object_size(access.pointer) - start.offset.clone();
        info.start = within;
        info.length = info.length - start.offset.clone();
        if let Some(object) = &mut info.object {
            object.name = array.name.clone();
        }
        let is_in_object = match start.offset.as_const() {
            Some(0..) => Cond::TRUE,
            _ => Cond::at_most(-self.room_before_origin(&start), start.offset),
        };
        let holds = Cond::all([
            Cond::at_most(0, info.start.clone()),
            Cond::at_most(info.start.clone() + info.count.clone(), length),
            is_in_object,
        ]);
        if let (Some(bytes), None) = (access.bytes.as_const(), repeats) {
            self.note_whole(access.pointer, bytes);
        }
        let mut obligation = self.obligation(0, CheckKind::Bounds, Subject::Access(info), None);
        (obligation.takes_for_granted, obligation.repeats) = (true, repeats);
        self.out.obligation(obligation, holds, false);
    }

    /// Checks that the structure at `start` has its trailing array, unless that is assumed of the
    /// pointer.
    pub(super) fn check_trailing_array_exists(&mut self, array: &FieldArray, start: &Resolved) {
        let is_unmoved = self.base_offsets(&array.start.base).constant() == Some(0);
        let end = start.offsets().constant().map(|it| it + array.bytes);
        if !array.is_trailing {
            return;
        }
        let validity = start.points_to.validity;
        let is_covered = self
            .regions_of(start)
            .all(|it| validity.covers_trailing_array(it, end));
        if let Some(end) = end.filter(|_| is_unmoved && is_covered) {
            return self.require_of_callers(start, start.objects(), end, true);
        }
        let whole = self.element_at(&array.start.base);
        if validity.is_cast()
            && end.is_some_and(|end| end <= whole)
            && self.regions_of(start).all(Region::is_outside)
        {
            return self.check_cast(&array.start.base, whole);
        }
        let slack = match is_unmoved {
            true => self.slack_of_cursor(start),
            false => Expr::ZERO,
        };
        if self.is_discharged(1) {
            return;
        }
        let (info, holds) = self.bounds(&Access {
            pointer: start,
            bytes: Expr::Const(array.bytes) - slack,
            operation: Operation::Dereference,
            element_size: None,
            is_exact: false,
            part: 1,
        });
        self.require_room(1, info, holds);
    }

    /// A caller may pass a cursor that is at its object's end, which the callee then tests for. So
    /// an access through it must not become a precondition. This gives an unknown amount to take
    /// off the access's size, which no proof can use and no precondition can state.
    fn slack_of_cursor(&mut self, pointer: &Resolved) -> Expr {
        let is_callers = self.regions_of(pointer).any(Region::is_entry);
        match is_callers && pointer.points_to.validity.is_cursor {
            true => self.any_size(Unknown::Opaque),
            false => Expr::ZERO,
        }
    }

    pub(super) fn check_access(&mut self, access: Access) {
        self.check_alive(access.pointer, access.part);
        if !self.is_discharged(access.part) {
            let (info, holds) = self.bounds(&access);
            let halts = access.is_exact && self.is_bounded_exactly(access.pointer);
            self.require_bounds(access.part, info, holds, halts);
        }
    }

    /// Checks an access that is safe if it takes no more than `granted`, which C's custom covers.
    pub(super) fn check_within_object(&mut self, access: Access, granted: &Attempt) {
        self.check_alive(access.pointer, access.part);
        let is_constant = access.bytes.as_const().is_some();
        self.take_for_granted(access.pointer, granted, is_constant);
        if self.is_discharged(access.part) {
            return;
        }
        let room = granted.span.map_or(0, |it| it.1);
        let (mut info, fits) = self.bounds(&access);
        if is_constant {
            info.length = info.start.clone() + info.count.clone();
        }
        let holds = Cond::any([Cond::at_most(access.bytes, room), fits]);
        let mut obligation =
            self.obligation(access.part, CheckKind::Bounds, Subject::Access(info), None);
        obligation.takes_for_granted = true;
        let halts = access.is_exact && self.is_bounded_exactly(access.pointer);
        self.out.obligation(obligation, holds, halts);
    }

    pub(super) fn is_bounded_exactly(&self, pointer: &Resolved) -> bool {
        self.regions_of(pointer)
            .all(|it| it.kind != Kind::Unknown && !it.may_be_larger)
    }

    pub(super) fn bounds(&mut self, access: &Access) -> (AccessInfo, Cond) {
        let pointer = access.pointer;
        let (start, length) = (pointer.offset.clone(), self.object_size(pointer));
        let scale = access.element_size.unwrap_or(1).max(1);
        if let Some(bytes) = length.as_const() {
            self.out.constant(bytes);
            self.out.constant(bytes / scale);
        }
        let mut holds = Cond::all([
            Cond::at_most(-self.room_before_origin(pointer), start.clone()),
            Cond::at_most(start.clone() + access.bytes.clone(), length.clone()),
        ]);
        let mut info = AccessInfo {
            operation: access.operation.clone(),
            start,
            count: access.bytes.clone(),
            length,
            scale,
            counts_bytes: access.element_size.is_none(),
            may_be_end: false,
            object: self.object_info(pointer),
            origin: self.origin_of(pointer),
            cast_at: pointer.points_to.validity.cast_at,
        };
        if let Some(stated) = self.least_size(pointer).cloned() {
            info.length = stated.bytes;
            info.object = Some(ObjectInfo::new(None, Declared::Stated(stated.quote)));
        }
        // An access through a null pointer is not checked.
        if pointer
            .objects()
            .iter()
            .any(|it| self.state.stated.nullable.contains(it))
        {
            holds = Cond::any([holds, self.is_null(pointer)]);
        }
        (info, holds)
    }

    pub(super) fn object_info(&self, pointer: &Resolved) -> Option<ObjectInfo> {
        let mut infos = self.regions_of(pointer).map(|it| it.object.as_ref());
        let first = infos.next()??.clone();
        infos.try_fold(first, |common, info| match common == *info? {
            true => Some(common),
            false => Some(ObjectInfo::new(None, None)),
        })
    }
}
