//! What a pointer can lead to.

use std::ops::Index;
use std::sync::Arc;

use loophead_c::Type;
use loophead_ir::{Expr, Range, Site, Sort, Var};
use rustc_hash::FxHashMap;

use super::Lowering;
use super::cells::CellId;
use super::sorted_map::SortedMap;
use crate::flow::{FieldArray, ObjectId, Storage};
use crate::{Constants, Declared, Member, ObjectInfo, Root, Slot, Symbol};

/// Also the value of a pointer's first variable when it leads to the region.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct RegionId(pub u32);

impl RegionId {
    pub const NULL: RegionId = RegionId(0);
    /// Any object that has escaped. A pointer's first variable is then arbitrary.
    pub const UNKNOWN: RegionId = RegionId(1);

    pub fn selector(self) -> Expr {
        Expr::Const(self.0.into())
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Null,
    Unknown,
    Function(Symbol),
    Local(ObjectId),
    Global(Symbol),
    /// A string literal.
    Text(Arc<Constants>, i128),
    /// The latest block from this call, with this size.
    Heap(Site, Expr),
    /// All the earlier blocks of a region whose size never changes.
    EarlierHeap(RegionId),
    /// What this parameter or cell pointed into on entry.
    Entry(Var),
    /// What this register or cell pointed into when it was last filled from outside.
    Outside(Var),
    /// An array that is a field, at a constant offset in its root.
    Field {
        root: RegionId,
        start: i128,
        bytes: i128,
        is_trailing: bool,
    },
    /// An array that is a field, at the offset that this cell holds.
    MovingField {
        root: RegionId,
        start: CellId,
        bytes: i128,
    },
}

/// The accesses that need no proof, at the start of an object from outside.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Trust {
    Nothing,
    /// `*p` and `p->field`.
    Dereferences,
    /// Also `p[0]`.
    #[default]
    Full,
}

#[derive(Clone)]
pub(super) struct Region {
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
    /// How the source names its first element's address anywhere in the function.
    pub start_name: Option<Arc<str>>,
    pub constant: Option<Arc<Constants>>,
    /// No pointer from outside leads to it.
    pub is_hidden: bool,
    /// Its size is only the least that it may have.
    pub may_be_larger: bool,
    /// A pointer to it is taken back to what encloses it, as by `container_of`.
    pub is_left: bool,
    /// The size of the type that it is first seen as. An object from outside has one at least.
    pub element_size: i128,
    /// For what a pointer pointed into on entry, the type that it was declared to point to.
    pub declared_type: Option<Type>,
    pub trust: Trust,
    pub member: Option<Member>,
    /// How a caller names it.
    pub interface: Option<Root>,
}

impl Region {
    pub fn is_entry(&self) -> bool {
        matches!(self.kind, Kind::Entry(_))
    }

    /// The parameter that pointed into it on entry.
    pub fn parameter(&self) -> Option<u32> {
        match self.interface.as_ref()? {
            Root::Pointee(slot) => match **slot {
                Slot::Parameter(index, _) => Some(index),
                _ => None,
            },
            Root::Global(_) => None,
        }
    }

    pub fn is_outside(&self) -> bool {
        matches!(self.kind, Kind::Unknown | Kind::Entry(_) | Kind::Outside(_))
    }

    /// Made by this call of the function.
    pub fn is_own(&self) -> bool {
        matches!(
            self.kind,
            Kind::Local(_) | Kind::Heap(..) | Kind::EarlierHeap(_)
        )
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
            } => Some((start, crate::flow::OFFSETS.max)),
            Kind::Field { start, bytes, .. } => Some((start, start + bytes)),
            _ => None,
        }
    }
}

#[derive(Default)]
pub(super) struct Regions {
    all: Vec<Region>,
    ids: FxHashMap<Kind, RegionId>,
    fields: FxHashMap<(RegionId, i128), RegionId>,
    of_objects: Vec<Option<RegionId>>,
}

impl Index<RegionId> for Regions {
    type Output = Region;

    fn index(&self, id: RegionId) -> &Region {
        &self.all[id.0 as usize]
    }
}

impl Regions {
    pub fn find(&self, kind: &Kind) -> Option<RegionId> {
        self.ids.get(kind).copied()
    }

    pub fn limit_trust(&mut self, id: RegionId, most: Trust) {
        let trust = &mut self.all[id.0 as usize].trust;
        *trust = most.min(*trust);
    }

    pub fn mark_as_left(&mut self, targets: &[RegionId]) {
        for target in targets {
            self.all[target.0 as usize].is_left = true;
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
}

impl Lowering<'_> {
    pub(super) fn region(
        &mut self,
        kind: Kind,
        describe: impl FnOnce(&mut Self, &mut Region),
    ) -> RegionId {
        if let Some(id) = self.regions.find(&kind) {
            return id;
        }
        let id = RegionId(self.regions.all.len() as u32);
        let mut region = Region {
            kind: kind.clone(),
            root: id,
            start: Expr::ZERO,
            size: Expr::ZERO,
            room_before: Expr::ZERO,
            address: Expr::ZERO,
            object: None,
            start_name: None,
            constant: None,
            is_hidden: false,
            may_be_larger: false,
            is_left: false,
            element_size: 1,
            declared_type: None,
            trust: Trust::Full,
            member: None,
            interface: None,
        };
        describe(self, &mut region);
        self.regions.all.push(region);
        self.regions.ids.insert(kind, id);
        id
    }

    pub(super) fn add_fixed_regions(&mut self) {
        self.region(Kind::Null, |_, _| {});
        self.region(Kind::Unknown, |_, _| {});
        self.regions.of_objects = vec![None; self.flow.objects.len()];
        // A callee's effects name globals, so these have their regions from the start.
        for (id, object) in (0..).zip(&self.flow.objects) {
            if matches!(object.storage, Storage::Global(_)) {
                self.object_region(ObjectId(id));
            }
        }
    }

    pub(super) fn address_variable(&mut self, may_be_null: bool) -> Expr {
        let range = Range::new((!may_be_null).into(), self.machine.pointer().range().max);
        self.variables.declare(range, Sort::Integer).into()
    }

    fn size_variable(&mut self) -> Expr {
        self.variables
            .declare(self.machine.sizes(), Sort::Integer)
            .into()
    }

    pub(super) fn function_region(&mut self, function: &Symbol) -> RegionId {
        self.region(Kind::Function(function.clone()), |this, region| {
            region.address = this.address_variable(false);
            region.size = this.size_variable();
        })
    }

    pub(super) fn object_region(&mut self, id: ObjectId) -> RegionId {
        if let Some(region) = self.regions.of_objects[id.0 as usize] {
            return region;
        }
        let object = self.flow.object(id);
        let start_name = object
            .name
            .clone()
            .filter(|_| object.element_size.is_some());
        let region = match &object.storage {
            Storage::Global(symbol) => {
                self.global_region(symbol, object.size.clone(), object.name.clone(), start_name)
            }
            Storage::Literal(text, site) => {
                let bytes = object.size.as_ref().and_then(Expr::as_const).unwrap_or(0);
                self.text_region(text, bytes, Some(Declared::At(*site)))
            }
            Storage::Local(site) => self.region(Kind::Local(id), |this, region| {
                let info = ObjectInfo {
                    name: object.name.clone(),
                    declared: Some(Declared::At(*site)),
                };
                this.describe_object(region, object.size.clone(), info);
                region.start_name = start_name;
            }),
        };
        self.regions.all[region.0 as usize].element_size = object.element_size.unwrap_or(1);
        self.regions.of_objects[id.0 as usize] = Some(region);
        region
    }

    fn describe_object(&mut self, region: &mut Region, size: Option<Expr>, info: ObjectInfo) {
        region.address = self.address_variable(false);
        region.object = size.is_some().then_some(info);
        region.size = size.unwrap_or_else(|| self.size_variable());
    }

    pub(super) fn global_region(
        &mut self,
        symbol: &Symbol,
        size: Option<Expr>,
        name: Option<Arc<str>>,
        start_name: Option<Arc<str>>,
    ) -> RegionId {
        self.region(Kind::Global(symbol.clone()), |this, region| {
            let facts = this.world.global(symbol);
            let size = size.or(facts.size.map(|size| Expr::Const(size.into())));
            this.describe_object(
                region,
                size,
                ObjectInfo {
                    name,
                    declared: Some(Declared::Global(symbol.clone())),
                },
            );
            region.start_name = start_name;
            region.constant = facts.constant;
            region.is_hidden = facts.hidden;
            region.interface = Some(Root::Global(symbol.clone()));
        })
    }

    pub(super) fn text_region(
        &mut self,
        text: &Arc<Constants>,
        bytes: i128,
        declared: Option<Declared>,
    ) -> RegionId {
        self.region(Kind::Text(text.clone(), bytes), |this, region| {
            this.describe_object(
                region,
                Some(bytes.into()),
                ObjectInfo {
                    name: None,
                    declared,
                },
            );
            region.constant = Some(text.clone());
        })
    }

    pub(super) fn describe_outside(&mut self, region: &mut Region, element_size: i128) {
        region.address = self.address_variable(true);
        region.size = self.size_variable();
        region.room_before = self.size_variable();
        region.element_size = element_size;
    }

    pub(super) fn entry_region(
        &mut self,
        pointer: Var,
        slot: Slot,
        element_size: i128,
        pointee: Option<Type>,
        start_name: Option<Arc<str>>,
    ) -> RegionId {
        self.region(Kind::Entry(pointer), |this, region| {
            this.describe_outside(region, element_size);
            region.start_name = start_name;
            region.declared_type = pointee;
            region.interface = Some(Root::Pointee(Arc::new(slot)));
        })
    }

    pub(super) fn fixed_field(
        &mut self,
        root: RegionId,
        start: i128,
        array: &FieldArray,
    ) -> RegionId {
        let kind = Kind::Field {
            root,
            start,
            bytes: array.bytes,
            is_trailing: array.is_trailing,
        };
        let field = self.region(kind, |this, region| {
            this.describe_field(region, root, start.into(), array)
        });
        self.regions.fields.insert((root, start), field);
        let name = self.lasting_name(array);
        let object = self.regions.all[field.0 as usize].object.as_mut();
        if let Some(object) = object.filter(|object| object.name.is_none()) {
            object.name = name;
        }
        field
    }

    pub(super) fn moving_field(
        &mut self,
        root: RegionId,
        start: CellId,
        array: &FieldArray,
    ) -> RegionId {
        let kind = Kind::MovingField {
            root,
            start,
            bytes: array.bytes,
        };
        self.region(kind, |this, region| {
            this.describe_field(region, root, this.cells[start].var.into(), array)
        })
    }

    /// Outside a copied callee its parameters' names mean nothing, so only the fields' are kept.
    fn lasting_name(&self, array: &FieldArray) -> Option<Arc<str>> {
        let name = array.name.as_ref()?;
        let location = &self.flow.sites[self.site.0 as usize].location;
        match location
            .copied_from
            .as_ref()
            .and_then(|_| name.rsplit_once("->"))
        {
            Some((_, fields)) => Some(fields.into()),
            None => Some(name.clone()),
        }
    }

    fn describe_field(&self, region: &mut Region, root: RegionId, start: Expr, array: &FieldArray) {
        let declared = self.regions[root]
            .object
            .as_ref()
            .and_then(|object| object.declared.clone());
        region.root = root;
        region.start = start;
        region.size = array.bytes.into();
        region.object = Some(ObjectInfo {
            name: self.lasting_name(array),
            declared,
        });
        region.may_be_larger = array.is_trailing;
        region.member = array.member;
        region.element_size = array.element_size;
        let is_declared = matches!(self.regions[root].kind, Kind::Local(_) | Kind::Global(_));
        let is_fixed = is_declared && region.start.as_const().is_some();
        region.start_name = array
            .name
            .clone()
            .filter(|name| is_fixed && !name.contains(['*', '>', '[']));
    }
}
