//! Pointer values.

use loophead_ir::{Cond, Expr, Unknown, Var};
use loophead_mir::{AliasClass, Base, FieldArray, Member, OFFSETS, Pointer, Value, offset_var};

use super::Transfer;
use crate::model::cells::Content;
use crate::model::regions::{Kind, Region, RegionId};
use crate::model::state::PointsTo;
use crate::model::stride::Stride;

/// A pointer's value, in terms of variables as they are now.
#[derive(Clone, Debug)]
pub(super) struct Resolved {
    pub points_to: PointsTo,
    /// The number of the target.
    pub selector: Expr,
    /// In bytes, from the origin of the target.
    pub offset: Expr,
    /// The size of the type that it is written to point at, or 0.
    pub element_size: i128,
}

/// The value of a scalar.
#[derive(Clone, Debug)]
pub(super) enum Held {
    Number(Expr),
    Pointer(Resolved),
}

impl Held {
    pub(super) fn into_number(self) -> Option<Expr> {
        match self {
            Held::Number(number) => Some(number),
            Held::Pointer(_) => None,
        }
    }

    pub(super) fn as_pointer(&self) -> Option<&Resolved> {
        match self {
            Held::Pointer(pointer) => Some(pointer),
            Held::Number(_) => None,
        }
    }
}

pub(super) fn pointers_among(arguments: &[Option<Held>]) -> impl Iterator<Item = &Resolved> {
    arguments.iter().flatten().filter_map(Held::as_pointer)
}

/// The argument with this index, if it is a pointer.
pub(super) fn pointer_at(arguments: &[Option<Held>], index: u32) -> Option<&Resolved> {
    arguments.get(index as usize)?.as_ref()?.as_pointer()
}

impl Resolved {
    pub(super) fn start_of(region: RegionId) -> Resolved {
        Resolved {
            points_to: PointsTo::start_of(region),
            selector: region.selector(),
            offset: Expr::ZERO,
            element_size: 0,
        }
    }

    /// A pointer with the same assumptions, at the start of `region`: a field of its object, or the
    /// object around its field.
    fn moved_to(&self, region: RegionId) -> Resolved {
        let mut start = Resolved::start_of(region);
        start.points_to.validity = self.points_to.validity.of_other_part();
        start
    }

    pub(super) fn null() -> Resolved {
        Resolved::start_of(RegionId::NULL)
    }

    pub(super) fn is_null(&self) -> bool {
        self.points_to.targets[..] == [RegionId::NULL]
    }

    /// Whether it is known to be null on some path. A pointer from outside does not count, though
    /// it may be null too.
    pub(super) fn may_be_null(&self) -> bool {
        self.points_to.targets.contains(&RegionId::NULL)
    }

    pub(super) fn offsets(&self) -> Stride {
        self.points_to.offsets
    }

    /// The regions that an access through it may reach. Null is left out, since null dereferences
    /// are not checked.
    pub(super) fn objects(&self) -> &[RegionId] {
        match &self.points_to.targets[..] {
            [] | [RegionId::NULL] => &[RegionId::UNKNOWN],
            [RegionId::NULL, objects @ ..] | objects => objects,
        }
    }

    pub(super) fn only_object(&self) -> Option<RegionId> {
        self.objects().as_array().map(|[object]| *object)
    }

    pub(super) fn plus(mut self, bytes: Expr) -> Resolved {
        if bytes == Expr::ZERO {
            return self;
        }
        if self.is_null() {
            // `(char *)0 + n` is an integer cast to a pointer.
            return Resolved::start_of(RegionId::UNKNOWN);
        }
        let checked = &mut self.points_to.validity.checked;
        *checked = checked.and_then(|it| it.moved(bytes.as_const()?));
        self.points_to.offsets = self.offsets().plus(Stride::of(&bytes));
        let constant = self.offsets().constant();
        self.offset = constant.map_or_else(|| self.offset + bytes, Expr::Const);
        self
    }

    /// Forgets the offset, to ask what an access anywhere in its object may touch.
    pub(super) fn at_any_offset(mut self) -> Resolved {
        self.points_to.offsets = Stride::ANY;
        self
    }

    /// This pointer where `condition` holds, and else a null one.
    pub(super) fn or_null(mut self, condition: Cond) -> Resolved {
        let targets = &mut self.points_to.targets;
        if !targets.contains(&RegionId::NULL) && !targets.contains(&RegionId::UNKNOWN) {
            targets.insert(0, RegionId::NULL);
        }
        self.selector = Expr::select(condition, self.selector, RegionId::NULL.selector());
        self
    }

    /// The same pointer, given that it leads to `target`.
    pub(super) fn narrowed(&self, target: RegionId) -> Resolved {
        let mut narrowed = self.clone();
        narrowed.points_to.targets = smallvec::smallvec![target];
        narrowed
    }

    pub(super) fn leads_to(&self, target: RegionId) -> Cond {
        match self.points_to.targets.len() {
            1 => Cond::TRUE,
            _ => Cond::equal(self.selector.clone(), target.selector()),
        }
    }

    /// Combines one value for each of `targets`.
    pub(super) fn choose(&self, targets: &[RegionId], values: Vec<Expr>) -> Expr {
        let mut choices = targets.iter().zip(values).rev();
        let last = choices.next().map_or(Expr::ZERO, |choice| choice.1);
        choices.fold(last, |rest, (target, value)| {
            Expr::select(self.leads_to(*target), value, rest)
        })
    }
}

impl Transfer<'_, '_> {
    pub(super) fn held(&mut self, value: &Value) -> Held {
        match value {
            Value::Number(number) => Held::Number(self.number(number)),
            Value::Pointer(pointer) => Held::Pointer(self.resolve(pointer)),
        }
    }

    pub(super) fn resolve(&mut self, pointer: &Pointer) -> Resolved {
        let base = match &pointer.base {
            Base::Null => Resolved::null(),
            Base::Register(register) => {
                let mut base = self.pointer_in(*register);
                base.element_size = self.mir.registers[register.index()].element_size.into();
                let ending = &mut base.points_to.validity.ending;
                *ending = self.unset_register(*register).or(*ending);
                base
            }
            Base::Object(object) => {
                Resolved::start_of(self.regions.object(*object, self.variables))
            }
            Base::Function(function) => {
                Resolved::start_of(self.regions.function(function, self.variables))
            }
        };
        base.plus(self.number(&pointer.offset))
    }

    pub(super) fn base_offsets(&self, base: &Base) -> Stride {
        let Base::Register(register) = base else {
            return Stride::default();
        };
        let pointer = self.state.pointers.get(register);
        pointer.map_or(Stride::ANY, |pointer| pointer.offsets)
    }

    /// The pointer in a register or an available cell.
    pub(super) fn pointer_in(&self, holder: Var) -> Resolved {
        let points_to = match self.state.pointers.get(&holder) {
            Some(known) if !known.targets.is_empty() => known.clone(),
            _ => PointsTo::start_of(RegionId::UNKNOWN),
        };
        let selector = match points_to.targets[..] {
            [RegionId::NULL] => RegionId::NULL.selector(),
            [only] if self.regions.root_of(only).is_single() => only.selector(),
            _ => self.read(holder),
        };
        let offset = points_to.offsets.constant();
        let offset = offset.map_or_else(|| self.read(offset_var(holder)), Expr::Const);
        Resolved {
            points_to,
            selector,
            offset,
            element_size: 0,
        }
    }

    pub(super) fn hold(&mut self, register: Var, value: Held) {
        match value {
            Held::Number(number) => self.set_register(register, number),
            Held::Pointer(mut pointer) => {
                // The offset is assigned first, since it may depend on the old selector.
                if pointer.selector.mentions(offset_var(register)) {
                    pointer.selector = self.pinned(pointer.selector, OFFSETS);
                }
                self.set_register(offset_var(register), pointer.offset);
                self.set_register(register, pointer.selector);
                self.state.pointers.insert(register, pointer.points_to);
                self.state.unset.remove(&register);
            }
        }
    }

    /// Keeps a pointer's present value across writes to memory.
    pub(super) fn kept_pointer(&mut self, pointer: Resolved) -> Resolved {
        Resolved {
            selector: self.kept(pointer.selector),
            offset: self.kept(pointer.offset),
            ..pointer
        }
    }

    /// The regions that an access through `pointer` may reach.
    pub(super) fn regions_of(&self, pointer: &Resolved) -> impl Iterator<Item = &Region> {
        pointer.objects().iter().map(|it| &self.regions[*it])
    }

    /// The whole objects that those regions are in.
    pub(super) fn roots_of(&self, pointer: &Resolved) -> impl Iterator<Item = &Region> {
        self.regions_of(pointer).map(|it| &self.regions[it.root])
    }

    /// The roots of the objects that the arguments may lead to.
    pub(super) fn passed_roots(
        &self,
        arguments: &[Option<Held>],
    ) -> impl Iterator<Item = RegionId> {
        let regions = pointers_among(arguments).flat_map(|it| self.regions_of(it));
        regions.map(|it| it.root)
    }

    pub(super) fn is_of_known_size(&self, pointer: &Resolved) -> bool {
        self.regions_of(pointer).all(|it| it.object.is_some())
    }

    pub(super) fn is_whole_object(&self, pointer: &Resolved, bytes: i128) -> bool {
        let has_that_size = |object| self.regions[object].size == Expr::Const(bytes);
        pointer.offset == Expr::ZERO && pointer.only_object().is_some_and(has_that_size)
    }

    pub(super) fn escape(&mut self, pointer: &Resolved) {
        self.regions
            .escape(&pointer.points_to.targets, &mut self.state.escaped);
    }

    /// What `describe` says of whichever object the pointer leads to.
    pub(super) fn per_object(
        &mut self,
        pointer: &Resolved,
        mut describe: impl FnMut(&mut Self, RegionId) -> Expr,
    ) -> Expr {
        match pointer.objects() {
            [only] => describe(self, *only),
            all => pointer.choose(all, all.iter().map(|it| describe(self, *it)).collect()),
        }
    }

    fn measure(&mut self, pointer: &Resolved, field: fn(&Region) -> &Expr) -> Expr {
        self.per_object(pointer, |this, object| match object {
            RegionId::UNKNOWN => this.any_size(Unknown::Memory),
            _ => field(&this.regions[object]).clone(),
        })
    }

    /// The bytes from the origin of the pointer's object to its end.
    pub(super) fn object_size(&mut self, pointer: &Resolved) -> Expr {
        self.measure(pointer, |region| &region.size)
    }

    pub(super) fn room_before_origin(&mut self, pointer: &Resolved) -> Expr {
        self.measure(pointer, |region| &region.room_before)
    }

    pub(super) fn room_after(&mut self, pointer: &Resolved) -> Expr {
        self.object_size(pointer) - pointer.offset.clone()
    }

    /// A pointer that is checked against the array field at which it starts.
    pub(super) fn confine(&mut self, array: &FieldArray) -> Resolved {
        let start = self.resolve(&array.start);
        let at = self.locate(start, array.bytes.into(), AliasClass::ANY, None);
        let is_from_outside = self.roots_of(&at.pointer).all(Region::is_outside);
        if at.pointer.is_null()
            || (array.is_trailing && !is_from_outside && !self.fills_its_object(&at.pointer, array))
        {
            return at.pointer;
        }
        self.for_obligations(|this| this.check_trailing_array_exists(array, &at.pointer));
        let root = match at.footprint.roots[..] {
            // With several targets in one object, the offset does not count from that object's
            // start.
            [only] if at.root().is_some() || !self.regions[only].is_single() => only,
            _ => {
                self.escape(&at.pointer);
                RegionId::UNKNOWN
            }
        };
        if let (Some(root), Some(start)) = (at.root(), at.offset.as_const()) {
            let field = self.regions.fixed_field(root, start, array, self.site);
            return at.pointer.moved_to(field);
        }
        let Some(anchor) = at.anchor else {
            return at.pointer;
        };
        let content = Content::FieldStart { bytes: array.bytes };
        let start = self.cell(anchor, &at.offset, content, &at.footprint);
        let kind = Kind::MovingField(root, start, array.bytes);
        let position = (root, self.cells[start].var.into());
        let field = self.regions.field(kind, position, array, self.site);
        if !self.is_available(start) {
            self.renew(field, None);
            self.assign(self.cells[start].var, at.offset);
            self.make_available(start);
        }
        at.pointer.moved_to(field)
    }

    /// Whether no more than padding can follow a trailing array in its object.
    fn fills_its_object(&self, start: &Resolved, array: &FieldArray) -> bool {
        let end = start.offsets().constant().map(|start| start + array.bytes);
        let ends_there = |it: &Region| it.is_variable() && it.size.as_const() == end;
        end.is_some() && self.regions_of(start).all(ends_there)
    }

    /// A pointer that is cast back from a field (`only` that one, if given) to its structure.
    pub(super) fn enclosing_structure(
        &mut self,
        pointer: Resolved,
        only: Option<Member>,
        holder: Var,
    ) -> Resolved {
        self.regions.mark_reaching_container(pointer.objects());
        if only.is_some() && self.regions_of(&pointer).all(|it| it.member != only) {
            return pointer;
        }
        // A parameter such as `char *name` may point at an array field, and the caller's extents
        // then cover that array alone. So a structure that starts before it counts as another
        // object.
        let is_callers_numbers = |it: &Region| it.is_entry() && it.element_size <= 8;
        let is_before = matches!(pointer.offsets().constant(), Some(..0));
        if !is_before || !self.regions_of(&pointer).any(is_callers_numbers) {
            return self.release(pointer);
        }
        self.escape(&pointer);
        let mut structure = self.outside_pointer(holder, 1, Unknown::Memory);
        structure.points_to.validity.allow_the_end();
        structure
    }

    /// The same pointer, free to move in the whole object.
    pub(super) fn release(&mut self, pointer: Resolved) -> Resolved {
        let is_field = |target: &RegionId| self.regions[*target].root != *target;
        if !pointer.points_to.targets.iter().any(is_field) {
            return pointer;
        }
        if let [field] = pointer.points_to.targets[..]
            && let Region { root, start, .. } = &self.regions[field]
            && self.regions[*root].is_single()
        {
            return pointer.moved_to(*root).plus(start.clone() + pointer.offset);
        }
        self.escape(&pointer);

        let mut released = pointer.moved_to(RegionId::UNKNOWN);
        if self.roots_of(&pointer).any(|it| it.object.is_some()) {
            released.points_to.validity.allow_the_end();
        }
        released
    }
}
