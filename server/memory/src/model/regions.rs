//! Regions: the objects, and the array fields in them, that a pointer can lead to. A pointer's
//! offset counts from its region's *origin*. That is the region's start, or for an object *from
//! outside*, whose start is not known, where the pointer pointed when it arrived.

use std::ops::Index;
use std::sync::Arc;

use loophead_c::Type;
use loophead_contracts::{AccessPath, Root};
use loophead_ir::{Cond, Expr, Range, Site, Sort, Var, Variables};
use loophead_mir::{
    Constants, Declared, FieldArray, Member, Mir, Object, ObjectId, Parameter, Storage, Symbol,
};
use rustc_hash::FxHashMap;

use super::cells::CellId;
use super::sorted_map::SortedMap;
use crate::{Environment, ObjectInfo};

/// Its number is also the value of a pointer's *selector*, the first of its two variables, when the
/// pointer leads to the region.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RegionId(pub u32);

pub type Targets = smallvec::SmallVec<[RegionId; 4]>;

impl RegionId {
    pub const NULL: RegionId = RegionId(0);
    /// Any object that has escaped. A pointer's selector is then arbitrary.
    pub const UNKNOWN: RegionId = RegionId(1);

    pub fn selector(self) -> Expr {
        Expr::Const(self.0.into())
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Null,
    Unknown,
    Function(Symbol),
    Local(ObjectId),
    Global(Symbol),
    /// A string literal.
    Text(Arc<Constants>, i128),
    /// The latest block from this call, with this size.
    Heap(Site, Expr),
    /// All the earlier blocks from the call that makes this `Heap` region, if they have one size.
    EarlierHeap(RegionId),
    /// What this parameter or cell pointed into on entry.
    Entry(Var),
    /// What this register or cell points into since it last got a pointer of unknown origin, as
    /// from a call or from memory that is not tracked.
    Outside(Var),
    /// An array that is a field, at a constant offset in its root.
    Field {
        root: RegionId,
        start: i128,
        bytes: i128,
        is_trailing: bool,
    },
    /// An array of this many bytes that is a field of the root, at the offset that the cell holds.
    MovingField(RegionId, CellId, i128),
}

pub struct Region {
    pub kind: Kind,
    /// The whole object: the region itself, unless it is a field.
    pub root: RegionId,
    /// Where it starts in its root.
    pub start: Expr,
    /// The bytes from its origin to its end, and those before its origin.
    pub size: Expr,
    pub room_before: Expr,
    pub address: Expr,
    /// `None` if the size is not known.
    pub object: Option<ObjectInfo>,
    /// A name for the address of its first element that is valid throughout the function, such as
    /// `buf`.
    pub start_name: Option<Arc<str>>,
    pub constant: Option<Arc<Constants>>,
    /// No pointer from outside leads to it.
    pub is_hidden: bool,
    /// This file declares it with the first size, and another defines it with the smaller second.
    pub overstated: Option<(i128, i128)>,
    /// Its size, which only a file that may not be linked gives.
    pub size_if_linked: Option<u64>,
    /// Its size is only the least that it may have.
    pub may_be_larger: bool,
    /// It is the result of a function that is promised to be an allocator.
    pub is_block: bool,
    /// A pointer to it is converted to one to the structure around it, as by `container_of`.
    pub reaches_container: bool,
    /// The size of the type that it is first seen as. An object from outside is assumed to hold at
    /// least one such element.
    pub element_size: i128,
    /// For what a pointer pointed into on entry, the type that it was declared to point to.
    pub declared_type: Option<Type>,
    /// The field that it is, if it is one.
    pub member: Option<Member>,
    /// It is a field that the other members of a union overlap.
    pub is_in_union: bool,
    /// How a caller names it.
    pub interface: Option<Root>,
}

impl Region {
    pub fn is_entry(&self) -> bool {
        matches!(self.kind, Kind::Entry(_))
    }

    /// How a caller names the pointer that led to it on entry.
    pub fn entry_path(&self) -> Option<&AccessPath> {
        match self.interface.as_ref()? {
            Root::Pointee(path) => Some(path),
            Root::Global(_) | Root::Object => None,
        }
    }

    /// The parameter that pointed into it on entry.
    pub fn parameter(&self) -> Option<u32> {
        match self.entry_path()? {
            AccessPath::Parameter(index, _) => Some(*index),
            _ => None,
        }
    }

    pub fn is_variable(&self) -> bool {
        matches!(self.kind, Kind::Local(_) | Kind::Global(_))
    }

    pub fn is_outside(&self) -> bool {
        matches!(self.kind, Kind::Unknown | Kind::Entry(_) | Kind::Outside(_))
    }

    /// Made by this call of the function.
    pub fn is_own(&self) -> bool {
        use Kind::{EarlierHeap, Heap, Local};
        matches!(self.kind, Local(_) | Heap(..) | EarlierHeap(_))
    }

    pub fn is_heap(&self) -> bool {
        matches!(self.kind, Kind::Heap(..) | Kind::EarlierHeap(_))
    }

    /// It stands for one object, not for several.
    pub fn is_single(&self) -> bool {
        !matches!(self.kind, Kind::Null | Kind::Unknown | Kind::EarlierHeap(_))
    }

    /// The bytes of its root that it covers, if it is a field at a constant offset.
    pub fn extent(&self) -> Option<(i128, i128)> {
        match self.kind {
            Kind::Field {
                start,
                is_trailing: true,
                ..
            } => Some((start, loophead_mir::OFFSETS.max)),
            Kind::Field { start, bytes, .. } => Some((start, start + bytes)),
            _ => None,
        }
    }
}

pub struct Regions<'a> {
    mir: &'a Mir,
    environment: &'a dyn Environment,
    all: Vec<Region>,
    ids: FxHashMap<Kind, RegionId>,
    fields: FxHashMap<(RegionId, i128), RegionId>,
    of_objects: Vec<Option<RegionId>>,
}

impl Index<RegionId> for Regions<'_> {
    type Output = Region;

    fn index(&self, id: RegionId) -> &Region {
        &self.all[id.0 as usize]
    }
}

impl<'a> Regions<'a> {
    pub fn find(&self, kind: &Kind) -> Option<RegionId> {
        self.ids.get(kind).copied()
    }

    /// What a pointer parameter led to on entry.
    pub fn of_parameter(&self, parameter: &Parameter) -> Option<RegionId> {
        self.find(&Kind::Entry(parameter.register))
    }

    /// The whole object that a region is, or is a field of.
    pub fn root_of(&self, id: RegionId) -> &Region {
        &self[self[id].root]
    }

    /// Whether `inner` is `outer` or one of its fields.
    pub fn is_within(&self, inner: RegionId, outer: RegionId) -> bool {
        inner == outer || self[inner].root == outer
    }

    pub fn mark_reaching_container(&mut self, targets: &[RegionId]) {
        for target in targets {
            self.all[target.0 as usize].reaches_container = true;
        }
    }

    /// A field that is known to start at this offset.
    pub fn field_at(&self, root: RegionId, start: i128) -> Option<RegionId> {
        self.fields.get(&(root, start)).copied()
    }

    pub fn escape(&self, targets: &[RegionId], escaped: &mut SortedMap<RegionId, ()>) {
        for root in targets.iter().map(|target| self[*target].root) {
            if self[root].is_own() || self[root].is_entry() {
                escaped.insert(root, ());
            }
        }
    }

    /// The region of this kind. `describe` fills it in if it is new.
    pub fn intern(&mut self, kind: Kind, describe: impl FnOnce(&Self, &mut Region)) -> RegionId {
        if let Some(id) = self.find(&kind) {
            return id;
        }
        let id = RegionId(self.all.len() as u32);
        let mut region = Region {
            kind: kind.clone(),
            root: id,
            start: Expr::ZERO,
            size: Expr::ZERO,
            room_before: Expr::ZERO,
            address: Expr::ZERO,
            object: None,
            start_name: None,
            is_in_union: false,
            constant: None,
            is_hidden: false,
            overstated: None,
            size_if_linked: None,
            may_be_larger: false,
            is_block: false,
            reaches_container: false,
            element_size: 1,
            declared_type: None,
            member: None,
            interface: None,
        };
        describe(self, &mut region);
        self.all.push(region);
        self.ids.insert(kind, id);
        id
    }

    pub fn new(
        mir: &'a Mir,
        environment: &'a dyn Environment,
        variables: &mut Variables,
    ) -> Regions<'a> {
        let mut regions = Regions {
            mir,
            environment,
            all: Vec::new(),
            ids: FxHashMap::default(),
            fields: FxHashMap::default(),
            of_objects: vec![None; mir.objects.len()],
        };
        regions.intern(Kind::Null, |_, _| {});
        regions.intern(Kind::Unknown, |_, _| {});
        // A callee's effects name globals, so these have their regions from the start.
        for (id, object) in (0..).zip(&mir.objects) {
            if matches!(object.storage, Storage::Global(_)) {
                regions.object(ObjectId(id), variables);
            }
        }
        regions
    }

    pub fn address_variable(&self, may_be_null: bool, variables: &mut Variables) -> Expr {
        let greatest = self.mir.machine.pointer().range().max;
        let range = Range::new((!may_be_null).into(), greatest);
        variables.declare(range, Sort::Integer).into()
    }

    fn size_variable(&self, variables: &mut Variables) -> Expr {
        Expr::Var(variables.declare(self.mir.machine.sizes(), Sort::Integer))
    }

    pub fn function(&mut self, function: &Symbol, variables: &mut Variables) -> RegionId {
        self.intern(Kind::Function(function.clone()), |this, region| {
            region.address = this.address_variable(false, variables);
            region.size = this.size_variable(variables);
        })
    }

    pub fn object(&mut self, id: ObjectId, variables: &mut Variables) -> RegionId {
        if let Some(region) = self.of_objects[id.0 as usize] {
            return region;
        }
        let object = self.mir.object(id);
        let region = match &object.storage {
            Storage::Global(symbol) => self.global(symbol, Some(object), variables),
            Storage::Literal(text, site) => {
                let bytes = object.size.as_ref().and_then(Expr::as_const).unwrap_or(0);
                self.text((text, bytes), Some(Declared::At(*site)), variables)
            }
            Storage::Local(site) => self.intern(Kind::Local(id), |this, region| {
                let info = ObjectInfo::new(object.name.clone(), Declared::At(*site));
                this.describe_object(region, (object.size.clone(), info), variables);
                region.start_name = start_name(object);
            }),
        };
        self.all[region.0 as usize].element_size = object.element_size.unwrap_or(1);
        self.of_objects[id.0 as usize] = Some(region);
        region
    }

    fn describe_object(
        &self,
        region: &mut Region,
        (size, info): (Option<Expr>, ObjectInfo),
        variables: &mut Variables,
    ) {
        region.address = self.address_variable(false, variables);
        region.object = size.is_some().then_some(info);
        region.size = size.unwrap_or_else(|| self.size_variable(variables));
    }

    /// There is no `object` for a variable that only a callee names.
    pub fn global(
        &mut self,
        symbol: &Symbol,
        object: Option<&Object>,
        variables: &mut Variables,
    ) -> RegionId {
        self.intern(Kind::Global(symbol.clone()), |this, region| {
            let facts = this.environment.global(symbol);
            let size = object.and_then(|it| it.size.clone());
            let defined = facts.size.map(|size| Expr::Const(size.into()));
            let declared = size.as_ref().and_then(Expr::as_const);
            let sizes = declared.zip(facts.size.map(i128::from));
            region.overstated = sizes.filter(|it| it.0 > it.1);
            let is_unsure = facts.may_be_unlinked && size.is_none();
            region.size_if_linked = facts.size.filter(|_| is_unsure);
            let size = size.into_iter().chain(defined).reduce(Expr::min);
            let name = object.and_then(|it| it.name.clone());
            let info = ObjectInfo::new(name, Declared::Global(symbol.clone()));
            this.describe_object(region, (size, info), variables);
            if is_unsure {
                region.size = this.size_variable(variables);
            }
            region.start_name = object.and_then(start_name);
            region.constant = facts.constant;
            region.is_hidden = facts.hidden;
            region.interface = Some(Root::Global(symbol.clone()));
        })
    }

    /// The variables with a `size_if_linked`, each with the condition that it has that size.
    pub fn sizes_if_linked(&self) -> impl Iterator<Item = (&Symbol, Cond)> {
        self.all
            .iter()
            .filter_map(|it| match (&it.kind, it.size_if_linked) {
                (Kind::Global(symbol), Some(size)) => {
                    Some((symbol, Cond::equal(it.size.clone(), i128::from(size))))
                }
                _ => None,
            })
    }

    pub fn text(
        &mut self,
        (text, bytes): (&Arc<Constants>, i128),
        declared: Option<Declared>,
        variables: &mut Variables,
    ) -> RegionId {
        self.intern(Kind::Text(text.clone(), bytes), |this, region| {
            let info = ObjectInfo::new(None, declared);
            this.describe_object(region, (Some(bytes.into()), info), variables);
            region.constant = Some(text.clone());
        })
    }

    /// An object of which nothing is known, but for what `describe` adds.
    pub fn outside(
        &mut self,
        kind: Kind,
        variables: &mut Variables,
        describe: impl FnOnce(&mut Region),
    ) -> RegionId {
        self.intern(kind, |this, region| {
            region.address = this.address_variable(true, variables);
            region.size = this.size_variable(variables);
            region.room_before = this.size_variable(variables);
            describe(region);
        })
    }

    pub fn fixed_field(
        &mut self,
        root: RegionId,
        start: i128,
        array: &FieldArray,
        site: Site,
    ) -> RegionId {
        let kind = Kind::Field {
            root,
            start,
            bytes: array.bytes,
            is_trailing: array.is_trailing,
        };
        let field = self.field(kind, (root, start.into()), array, site);
        self.fields.insert((root, start), field);
        let name = self.lasting_name(array, site);
        let object = self.all[field.0 as usize].object.as_mut();
        if let Some(object) = object.filter(|object| object.name.is_none()) {
            object.name = name;
        }
        field
    }

    /// The array's name for messages. An inlined callee's parameters mean nothing in the caller, so
    /// its `s->name` becomes `name`.
    fn lasting_name(&self, array: &FieldArray, site: Site) -> Option<Arc<str>> {
        let name = array.name.as_ref()?;
        let location = &self.mir.sites[site.0 as usize].location;
        match name.rsplit_once("->") {
            Some((_, fields)) if location.inlined_from.is_some() => Some(fields.into()),
            _ => Some(name.clone()),
        }
    }

    pub fn field(
        &mut self,
        kind: Kind,
        (root, start): (RegionId, Expr),
        array: &FieldArray,
        site: Site,
    ) -> RegionId {
        self.intern(kind, |this, region| {
            let whole = this[root].object.as_ref();
            let declared = whole.and_then(|it| it.declared.clone());
            region.root = root;
            region.start = start;
            region.size = array.bytes.into();
            region.object = Some(ObjectInfo::new(this.lasting_name(array, site), declared));
            region.may_be_larger = array.is_trailing;
            region.member = array.member;
            region.is_in_union = array.is_in_union;
            region.element_size = array.element_size;
            let is_fixed = this[root].is_variable() && region.start.as_const().is_some();
            let is_lasting = |name: &Arc<str>| is_fixed && !name.contains(['*', '>', '[']);
            region.start_name = array.name.clone().filter(is_lasting);
        })
    }
}

/// Only an array's name is also the address of its first element.
fn start_name(object: &Object) -> Option<Arc<str>> {
    object.element_size.and(object.name.clone())
}
