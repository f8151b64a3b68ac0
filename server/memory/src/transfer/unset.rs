//! Pointer fields that have not been set, as `n->next` has not after `n = malloc(sizeof *n)`.
//!
//! Other code takes a pointer in memory to point at an object. So such a field must be set before
//! that code can see it.

use std::collections::BTreeSet;

use loophead_ir::{Cond, Expr, Site, Var};
use loophead_mir::{AliasClass, Base, Call, Load, ObjectId, Pointer, Value};

use super::aliasing::Located;
use super::calls::Candidate;
use super::pointers::pointers_among;
use super::{Held, Invocation, Resolved, Transfer};
use crate::model::footprint::Footprint;
use crate::model::regions::{Kind, RegionId};
use crate::{End, Ending};

/// The number of the check of the pointer that a call goes through.
const CALLED_POINTER: u32 = 1 << 12;

/// An object, the offset of a pointer in it, and where it was made.
type Field = (RegionId, i128, Site);
/// The values that a register may have where an object is not set.
type Values = BTreeSet<i128>;

impl Transfer<'_, '_> {
    pub(super) fn leave_unset(&mut self, object: &Pointer, fields: &[i128]) {
        let object = self.resolve(object);
        if let Some(root) = object.only_object().filter(|it| self.regions[*it].is_own()) {
            self.state.lifetimes.blank.remove(&root);
            for offset in fields {
                self.add_unset(root, *offset, self.site);
            }
        }
    }

    pub(super) fn add_unset(&mut self, root: RegionId, offset: i128, site: Site) {
        let lifetimes = &mut self.state.lifetimes;
        lifetimes.unset.insert((root, offset, site), ());
        lifetimes.unset_only_if.retain(|guard, _| guard.0 != root);
    }

    /// Only a block of a constant size can be told from an array, whose elements are not followed.
    pub(super) fn leave_blank(&mut self, block: RegionId) {
        if self.regions[block].size.as_const().is_some() {
            self.state.lifetimes.blank.insert(block, self.site);
        }
    }

    pub(super) fn leave_blank_unset(&mut self, block: &Pointer, fields: &[i128], bytes: i128) {
        let block = self.resolve(block);
        let holds_one = |it: &RegionId| {
            let size = self.regions[*it].size.as_const();
            block.offset == Expr::ZERO && size.is_some_and(|it| (bytes..2 * bytes).contains(&it))
        };
        if let Some(root) = block.only_object().filter(holds_one)
            && let Some(site) = self.state.lifetimes.blank.remove(&root)
        {
            for offset in fields {
                self.add_unset(root, *offset, site);
            }
        }
    }

    /// A write sets the fields that it covers. Unseen code is taken to set all that it can reach.
    pub(super) fn set_fields(&mut self, written: &Footprint) {
        for root in Vec::from_iter(self.state.lifetimes.blank.keys()) {
            if self.may_overlap(written, &Footprint::all_of(&[root], AliasClass::ANY)) {
                self.state.lifetimes.blank.remove(&root);
            }
        }
        let is_by_unseen_code = *written == Footprint::anywhere(AliasClass::ANY);
        let is_untracked = written.roots.contains(&RegionId::UNKNOWN);
        let lone = Vec::from_iter(self.lone_pointers().filter(|_| is_untracked));
        let escaped = &self.state.escaped;
        self.state.lifetimes.set(|root, offset| {
            let is_covered = written
                .extent
                .is_none_or(|it| it.0 <= offset && offset < it.1);
            // `tail = &head` is lost track of in the loop that builds a list through `*tail`.
            let is_reached = is_by_unseen_code || lone.contains(&root);
            (written.roots.contains(&root) && is_covered) || (is_reached && escaped.contains(&root))
        });
    }

    /// The unset fields that a copy from `source` to `at` makes. Where those cannot be followed,
    /// the copy has a check instead.
    pub(super) fn unset_to_copy(&mut self, source: &Resolved, at: &Located) -> Vec<Field> {
        if self.state.lifetimes.unset.len() == 0 {
            return Vec::new();
        }
        let from = self.locate_bytes(source, at.bytes.clone());
        let Some((source, start, end)) = from.fixed_bytes() else {
            return Vec::new();
        };
        let is_copied = |it: &Field| it.0 == source && (start..end).contains(&it.1);
        let copied = Vec::from_iter(self.own_unset().filter(is_copied));
        if let Some((root, to, _)) = at.fixed_bytes().filter(|it| self.regions[it.0].is_own()) {
            return Vec::from_iter(copied.iter().map(|it| (root, it.1 - start + to, it.2)));
        }
        if let Some(&(.., site)) = copied.first() {
            self.for_obligations(|this| this.doubt_unset(site));
        }
        Vec::new()
    }

    fn own_unset(&self) -> impl Iterator<Item = Field> {
        let unset = self.state.lifetimes.unset.keys();
        unset.filter(|it| self.regions[it.0].is_own())
    }

    fn unset_at(&self, at: &Located) -> Option<Field> {
        let (root, offset, _) = at.fixed_bytes()?;
        let mut unset = self.state.lifetimes.unset.keys();
        unset.find(|it| (it.0, it.1) == (root, offset))
    }

    /// Marks the pointer that has just been loaded, if its field may not be set. Whether a
    /// parameter's is, only the callers know.
    pub(super) fn note_unset_load(&mut self, load: &Load) {
        if !load.scalar.is_pointer() || self.state.lifetimes.unset.len() == 0 {
            return;
        }
        let at = self.locate_place(&load.place, load.scalar.bytes().into());
        let Some((root, _, site)) = self.unset_at(&at) else {
            return;
        };
        if let Some(index) = self.regions[root].parameter() {
            self.note_pointers(|it| _ = it.reads_first.insert(index));
        } else if let Some(pointer) = self.state.pointers.get_mut(&load.register) {
            pointer.validity.ending = Some(Ending::maybe(End::Unset, site));
        }
    }

    pub(super) fn doubt_unset(&mut self, site: Site) {
        self.check_once(Ending::maybe(End::Unset, site));
    }

    /// Checks that code which is given `arguments` can see no field that is not set.
    pub(super) fn check_fields_are_set(&mut self, arguments: &[Option<Held>], of_locals: bool) {
        let is_passed = |root| {
            pointers_among(arguments).any(|it| self.regions_of(it).any(|it| it.root == root))
        };
        let is_seen = |root: RegionId| {
            (of_locals || self.regions[root].is_heap())
                && (self.state.escaped.contains(&root) || is_passed(root))
        };
        let found = self.own_unset().find(|it| is_seen(it.0));
        if let Some((.., site)) = found {
            self.doubt_unset(site);
        }
    }

    pub(super) fn check_record_is_set(&mut self, object: ObjectId) {
        let root = self.regions.find(&Kind::Local(object));
        let found = self.own_unset().find(|it| Some(it.0) == root);
        if let Some((.., site)) = found {
            self.doubt_unset(site);
        }
    }

    pub(super) fn check_callee_is_set(&mut self, call: &Call) {
        let callee = self.resolve(&call.callee);
        let ending = callee.points_to.validity.ending;
        if ending.is_some_and(|it| it.how == End::Unset) {
            self.check_tracked(&callee, CALLED_POINTER);
        }
    }

    /// The unset pointer that an argument such as `&p` points at.
    fn unset_argument(&self, call: &Invocation, index: u32) -> Option<Field> {
        let bytes = self.machine.pointer().bytes().into();
        self.unset_at(&self.locate_bytes(call.pointer(index)?, bytes))
    }

    /// The pointers that a call may leave unset, each with the results that it then gives. It also
    /// checks those that the callee reads.
    pub(super) fn left_unset_by(
        &mut self,
        candidates: &[Candidate],
        call: &Invocation,
    ) -> Vec<(Field, Option<Values>)> {
        let mut left = Vec::new();
        for effects in candidates.iter().map(|it| &it.summary.contract.effects) {
            for index in &effects.pointers.reads_first {
                let Some((root, _, site)) = self.unset_argument(call, *index) else {
                    continue;
                };
                match self.regions[root].parameter() {
                    Some(own) => self.note_pointers(|it| _ = it.reads_first.insert(own)),
                    None => self.for_obligations(|this| this.doubt_unset(site)),
                }
            }
            for (index, results) in &effects.pointers.leaves_unset {
                let results = results.clone().filter(|_| candidates.len() == 1);
                left.extend(self.unset_argument(call, *index).map(|it| (it, results)));
            }
        }
        left
    }

    pub(super) fn keep_unset(&mut self, left: Vec<(Field, Option<Values>)>, call: &Invocation) {
        for ((root, offset, site), results) in left {
            let is_alone = !self.state.lifetimes.has_unset(root);
            self.add_unset(root, offset, site);
            if let (Some((register, _)), Some(results), true) = (call.result, results, is_alone) {
                let guards = &mut self.state.lifetimes.unset_only_if;
                guards.insert((root, register), results);
            }
        }
    }

    /// Tells the callers through which parameters nothing may have been stored at this return.
    pub(super) fn note_left_unset(&mut self, result: Option<(&Value, &Held)>) {
        let guards = result.map_or_else(Vec::new, |it| self.guards_of(it.0, it.1));
        for (root, ..) in Vec::from_iter(self.state.lifetimes.unset.keys()) {
            if let Some(index) = self.regions[root].parameter() {
                let results = guards.iter().find(|it| it.0 == root).map(|it| it.1.clone());
                self.note_pointers(|it| it.leave_unset(index, results));
            }
        }
    }

    /// The objects that are one pointer, which may not be set.
    fn lone_pointers(&self) -> impl Iterator<Item = RegionId> {
        let size = Expr::Const(self.machine.pointer().bytes());
        let roots = self.state.lifetimes.unset.keys().map(|it| it.0);
        roots.filter(move |root| {
            let region = &self.regions[*root];
            region.is_entry() || (!region.is_heap() && region.size == size)
        })
    }

    /// What `value` may be where each lone pointer is not set, if that is known. A status such as
    /// the result of `load(&p)` is followed in this way up to its test.
    pub(super) fn guards_of(&self, value: &Value, held: &Held) -> Vec<(RegionId, Values)> {
        let guards = &self.state.lifetimes.unset_only_if;
        let values = |root: RegionId| match (value, held) {
            (_, Held::Number(Expr::Const(number))) => Some(Values::from([*number])),
            (_, Held::Pointer(pointer)) if pointer.is_null() => Some(Values::from([0])),
            (Value::Pointer(Pointer { base, offset }), _) => match base {
                Base::Register(it) if *offset == Expr::ZERO => guards.get(&(root, *it)).cloned(),
                _ => None,
            },
            (Value::Number(number), _) => guards.iter().find_map(|((guarded, var), values)| {
                let at = |it: &i128| number.substitute(&mut replacing(var, *it)).as_const();
                let applies = guarded == root && number.mentions(var);
                applies.then(|| values.iter().map(at).collect())?
            }),
        };
        Vec::from_iter(
            self.lone_pointers()
                .filter_map(|it| Some((it, values(it)?))),
        )
    }

    /// Takes in that a test has held, which is given in several forms.
    pub(super) fn set_where(&mut self, forms: [&Cond; 2]) {
        self.set_by_guards(|var, value| {
            let fails = |it: &&Cond| it.substitute(&mut replacing(var, value)) == Cond::FALSE;
            forms.iter().any(fails)
        });
    }

    /// Takes in that a pointer differs from a null one.
    pub(super) fn set_unless_null(&mut self, operands: [&Pointer; 2]) {
        self.set_by_guards(|var, value| {
            value == 0 && operands.contains(&&Pointer::to(Base::Register(var)))
        });
    }

    fn set_by_guards(&mut self, is_ruled_out: impl Fn(Var, i128) -> bool) {
        let (lifetimes, mut set) = (&mut self.state.lifetimes, Vec::new());
        lifetimes.unset_only_if.retain_mut(|&(root, var), values| {
            values.retain(|it| !is_ruled_out(var, *it));
            set.extend(values.is_empty().then_some(root));
            true
        });
        if !set.is_empty() {
            lifetimes.set(|root, _| set.contains(&root));
        }
    }

    /// Why the pointer in `register` may lead nowhere, if it is not set on some path.
    pub(super) fn unset_register(&self, register: Var) -> Option<Ending> {
        let site = *self.state.unset.get(&register)?;
        let is_sure = self.state.pointers.get(&register)?.targets.is_empty();
        Some(Ending {
            is_sure,
            ..Ending::maybe(End::Unset, site)
        })
    }
}

fn replacing(var: Var, value: i128) -> impl FnMut(Var) -> Expr {
    move |it| if it == var { value.into() } else { it.into() }
}
