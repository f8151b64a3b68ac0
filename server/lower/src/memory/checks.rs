//! Checks, and what their messages need.

use loophead_ir::{CheckId, Cond, Expr, Linear, Site, Stmt, Unknown};

use super::regions::{RegionId, Trust};
use super::{Lowering, Resolved};
use crate::flow::{FieldArray, IndexCheck, PointerCheck};
use crate::{AccessInfo, CheckInfo, CheckKey, CheckKind, ObjectInfo, Operation, Subject, Symbol};

/// An access through a pointer.
pub(crate) struct Access<'a> {
    pub pointer: &'a Resolved,
    pub bytes: Expr,
    pub operation: Operation,
    /// The size of the elements that the source speaks of.
    pub element_size: Option<i128>,
    /// Every execution really makes the whole access, so one that fails does not go on.
    pub is_exact: bool,
    /// Tells apart the checks of one call.
    pub part: u32,
}

/// Whose check this is.
pub(super) struct Identity {
    key: CheckKey,
    on_behalf_of: Option<(Symbol, CheckKey)>,
}

impl Lowering<'_> {
    /// `None` for a copy of a check that its own function has settled.
    pub(super) fn identity(
        &self,
        site: Site,
        rest: &[u32],
        called: Option<&Symbol>,
    ) -> Option<Identity> {
        let identity = self.identity_even_if_settled(site, rest, called);
        let copied_from = self.flow.sites[site.0 as usize].callee.as_ref();
        let inline = copied_from.and_then(|callee| self.inlined.get(callee)?.inline.as_ref());
        let is_settled = inline
            .zip(identity.on_behalf_of.as_ref())
            .is_some_and(|(inline, (_, key))| inline.settled.contains(key));
        (!is_settled).then_some(identity)
    }

    fn identity_even_if_settled(
        &self,
        site: Site,
        rest: &[u32],
        called: Option<&Symbol>,
    ) -> Identity {
        let site = &self.flow.sites[site.0 as usize];
        let key = CheckKey(site.path.iter().chain(rest).copied().collect());
        let callee = site.callee.as_ref().or(called);
        let on_behalf_of = callee.map(|callee| (callee.clone(), CheckKey(key.0[1..].into())));
        Identity { key, on_behalf_of }
    }

    pub(super) fn add_check(
        &mut self,
        identity: Identity,
        kind: CheckKind,
        subject: Subject,
        holds: Cond,
        assumed: bool,
    ) {
        let id = CheckId(self.out.checks.len() as u32);
        let Identity { key, on_behalf_of } = identity;
        self.out.checks.push(CheckInfo {
            key,
            kind,
            site: self.site,
            subject,
            on_behalf_of,
        });
        self.out.statements.push(Stmt::Check { id, holds, assumed });
    }

    pub(super) fn check_assertion(&mut self, holds: bool, marks_impossible: bool) {
        match self.identity(self.site, &[0], None) {
            Some(identity) => {
                self.add_check(
                    identity,
                    CheckKind::Assert,
                    Subject::Assertion { marks_impossible },
                    Cond::Bool(holds),
                    true,
                );
            }
            None => self.know(Cond::Bool(holds)),
        }
    }

    pub(super) fn check_divisor(&mut self, divisor: Expr, is_float: bool) {
        if let Some(identity) = self.identity(self.site, &[0], None) {
            let holds = Cond::unequal(divisor.clone(), 0);
            self.add_check(
                identity,
                CheckKind::Division,
                Subject::Division { divisor, is_float },
                holds,
                !is_float,
            );
        }
    }

    pub(super) fn check_index(&mut self, check: &IndexCheck) {
        let object = ObjectInfo {
            name: check.name.clone(),
            declared: check.declared.clone(),
        };
        self.check_element(
            self.number(&check.index),
            self.number(&check.length),
            object,
            true,
        );
    }

    fn check_element(&mut self, index: Expr, length: Expr, object: ObjectInfo, assumed: bool) {
        let Some(identity) = self.identity(self.site, &[0], None) else {
            return;
        };
        self.out.constants.extend(length.as_const());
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
            object: Some(object),
        };
        self.add_check(
            identity,
            CheckKind::Bounds,
            Subject::Access(access),
            holds,
            assumed,
        );
    }

    pub(super) fn check_pointer(&mut self, check: &PointerCheck) {
        let pointer = self.resolve(&check.pointer);
        let mut access = Access {
            pointer: &pointer,
            bytes: self.number(&check.bytes),
            operation: check.operation.clone(),
            element_size: check.element_size,
            is_exact: true,
            part: 0,
        };
        if let Some(array) = &check.trailing {
            return self.check_trailing(access, array);
        }
        let is_unmoved =
            check.is_first_element && self.base_offsets(&check.pointer.base).constant() == Some(0);
        let needed = match check.operation {
            Operation::Subscript => Trust::Full,
            _ => Trust::Dereferences,
        };
        let span = pointer.offsets().constant().zip(access.bytes.as_const());
        let is_within =
            |size: i128| span.is_some_and(|(start, bytes)| start >= 0 && start + bytes <= size);
        let is_trusted = |object: &RegionId| {
            let region = &self.regions[*object];
            // A cast promises nothing: `((int *)bytes)[0]` is not proved by the type of `bytes`.
            let is_widened = check.operation == Operation::Subscript
                && region.parameter().is_some()
                && span.is_some_and(|(_, bytes)| bytes > region.element_size);
            region.is_outside()
                && region.trust.min(pointer.points_to.trust) >= needed
                && ((is_unmoved && !is_widened) || is_within(region.element_size))
                && pointer.points_to.least_size.is_none_or(is_within)
        };
        let objects = pointer.objects();
        let untrusted: Vec<RegionId> = objects
            .iter()
            .copied()
            .filter(|object| !is_trusted(object))
            .collect();
        if untrusted.is_empty() && check.operation == Operation::Dereference {
            return;
        }
        // A callee takes its `p[0]` on trust, which its copy need not.
        let identity = match check.is_first_element && !untrusted.is_empty() {
            true => Some(self.identity_even_if_settled(self.site, &[0], None)),
            false => self.identity(self.site, &[0], None),
        };
        let Some(identity) = identity else {
            return;
        };
        if is_unmoved || (untrusted.iter()).any(|it| is_within(self.regions[*it].element_size)) {
            access.bytes = access.bytes - self.leeway(&pointer);
        }
        let (mut info, mut holds) = self.bounds(&access);
        if untrusted.is_empty() {
            info.length = info.start.clone() + info.count.clone();
            holds = Cond::TRUE;
        } else if untrusted.len() < objects.len() {
            let trusted = objects.iter().filter(|object| !untrusted.contains(object));
            holds = Cond::any(
                trusted
                    .map(|object| pointer.leads_to(*object))
                    .chain([holds]),
            );
        }
        let assumed = self.is_bounded_exactly(&pointer);
        self.add_check(
            identity,
            CheckKind::Bounds,
            Subject::Access(info),
            holds,
            assumed,
        );
    }

    /// An array that ends a structure has whatever room its object leaves it. Where that is not known,
    /// a declared length of two or more is taken at its word, but not assumed.
    fn check_trailing(&mut self, access: Access, array: &FieldArray) {
        let start = self.resolve(&array.start);
        let element_size = access.element_size.unwrap_or(1).max(1);
        let within = access.pointer.offset.clone() - start.offset.clone();
        let within = Linear::from_expr(&within).map_or(within, |form| form.to_expr());
        let is_from_outside = start
            .objects()
            .iter()
            .all(|object| self.regions[*object].is_outside());
        if is_from_outside && array.is_trailing && array.bytes > element_size {
            self.check_way_to(array, &start);
            let index = super::contents::element_index(&within, (0, element_size, 0));
            let object = ObjectInfo {
                name: array.name.clone(),
                declared: None,
            };
            return self.check_element(index, (array.bytes / element_size).into(), object, false);
        }
        let Some(identity) = self.identity(self.site, &[0], None) else {
            return;
        };
        let (mut info, _) = self.bounds(&access);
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
            Cond::at_most(info.start.clone() + info.count.clone(), info.length.clone()),
            is_in_object,
        ]);
        self.add_check(
            identity,
            CheckKind::Bounds,
            Subject::Access(info),
            holds,
            false,
        );
    }

    /// Only the structure that a pointer from outside points at is trusted to have its trailing array.
    pub(super) fn check_way_to(&mut self, array: &FieldArray, start: &Resolved) {
        let is_unmoved = self.base_offsets(&array.start.base).constant() == Some(0);
        let end = start
            .offsets()
            .constant()
            .map(|offset| offset + array.bytes);
        let may_be_smaller = |size: i128| end.is_none_or(|end| size < end);
        let is_doubted = start.points_to.least_size.is_some_and(may_be_smaller)
            || start.points_to.trust == Trust::Nothing
            || (start.objects().iter()).any(|it| self.regions[*it].trust == Trust::Nothing);
        if !array.is_trailing || (is_unmoved && !is_doubted) {
            return;
        }
        let leeway = match is_unmoved {
            true => self.leeway(start),
            false => Expr::ZERO,
        };
        self.check_access(Access {
            pointer: start,
            bytes: Expr::Const(array.bytes) - leeway,
            operation: Operation::Dereference,
            element_size: None,
            is_exact: false,
            part: 1,
        });
    }

    /// A caller may well pass a cursor that is at its end, for the callee to find that out by a test.
    /// So its first element's check gets an unknown leeway, which no proof can use and no
    /// requirement can state.
    fn leeway(&mut self, pointer: &Resolved) -> Expr {
        let is_callers = |object: &RegionId| self.regions[*object].is_entry();
        match pointer.points_to.least_size == Some(0) && pointer.objects().iter().any(is_callers) {
            true => self.arbitrary(self.machine.sizes(), Unknown::Opaque),
            false => Expr::ZERO,
        }
    }

    pub(crate) fn check_access(&mut self, access: Access) {
        if let Some(identity) = self.identity(self.site, &[access.part], None) {
            let (info, holds) = self.bounds(&access);
            let assumed = access.is_exact && self.is_bounded_exactly(access.pointer);
            self.add_check(
                identity,
                CheckKind::Bounds,
                Subject::Access(info),
                holds,
                assumed,
            );
        }
    }

    fn is_bounded_exactly(&self, pointer: &Resolved) -> bool {
        pointer
            .objects()
            .iter()
            .all(|object| *object != RegionId::UNKNOWN && !self.regions[*object].may_be_larger)
    }

    fn bounds(&mut self, access: &Access) -> (AccessInfo, Cond) {
        let pointer = access.pointer;
        let (start, length) = (pointer.offset.clone(), self.object_size(pointer));
        let scale = access.element_size.unwrap_or(1).max(1);
        self.out.constants.extend(
            length
                .as_const()
                .into_iter()
                .flat_map(|bytes| [bytes, bytes / scale]),
        );
        let holds = Cond::all([
            Cond::at_most(-self.room_before_origin(pointer), start.clone()),
            Cond::at_most(start.clone() + access.bytes.clone(), length.clone()),
        ]);
        let info = AccessInfo {
            operation: access.operation.clone(),
            start,
            count: access.bytes.clone(),
            length,
            scale,
            counts_bytes: access.element_size.is_none(),
            object: self.object_info(pointer),
        };
        (info, holds)
    }

    pub(super) fn object_info(&self, pointer: &Resolved) -> Option<ObjectInfo> {
        let objects = pointer.objects();
        let infos: Option<Vec<&ObjectInfo>> = objects
            .iter()
            .map(|object| self.regions[*object].object.as_ref())
            .collect();
        let infos = infos?;
        let is_one = infos.iter().all(|info| *info == infos[0]);
        Some(if is_one {
            infos[0].clone()
        } else {
            ObjectInfo {
                name: None,
                declared: None,
            }
        })
    }
}
