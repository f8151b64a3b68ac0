//! Cells: variables that stand for pieces of memory.
//!
//! A cell is *available* where its variable is known to hold the memory's content. A write that may
//! change the memory only makes it unavailable, and the next read gives the variable a new value.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use loophead_ir::{Expr, Linear, Range, Sort, Var, Variables};
use loophead_mir::{OFFSETS, SELECTORS, Scalar, Selection, Shared, declare_scalar};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::footprint::Footprint;
use super::regions::{Kind, RegionId, Regions};

/// How many cells of one object are given their values when it is created.
const MOST_WANTED: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CellId(u32);

/// Which object a cell is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Anchor {
    Region(RegionId),
    /// Whichever one this pointer leads to.
    Pointer(Var),
}

impl Anchor {
    pub fn region(self) -> Option<RegionId> {
        match self {
            Anchor::Region(region) => Some(region),
            Anchor::Pointer(_) => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Content {
    Value(Scalar),
    /// The offset of the region's first NUL: at least its size if there is none.
    FirstNul,
    /// An offset from which all of the region's bytes are zero.
    ZeroTail,
    /// Bounds on all the elements of an array.
    Least(Scalar),
    Greatest(Scalar),
    /// Not memory's content, but the offset at which a [`Kind::MovingField`] starts, as for
    /// `all[i].name`. No write changes it.
    FieldStart {
        bytes: i128,
    },
    /// A value that a volatile field has had, for the invariant that speaks of it.
    Shadow(Scalar),
    /// Stands for the stated invariant with this number, of the object here. Its variable holds the
    /// site of the last store that bears on it.
    Invariant(u32),
    /// 1 if the `all` with this number still holds of the array here.
    Elements(u32),
}

pub struct Cell {
    pub anchor: Anchor,
    pub offset: Expr,
    pub content: Content,
    pub var: Var,
    /// Covers every access that has used the cell.
    pub footprint: Footprint,
    /// The shared state that it is part of, whose invariants its values must keep.
    pub shared: SmallVec<[Shared; 1]>,
    /// How the source reaches it from the start of its region.
    pub selection: Option<Arc<Selection>>,
    pub element_size: i128,
    pub is_written: bool,
    /// It takes a value from its object's first content, before any access.
    pub is_prefilled: bool,
    /// It is among those that [`Cells::wanted`] lists.
    pub is_wanted: bool,
}

impl Cell {
    pub fn region(&self) -> Option<RegionId> {
        self.anchor.region()
    }

    /// Whether it stands for no memory, so that no write touches it.
    pub fn is_ghost(&self) -> bool {
        matches!(
            self.content,
            Content::FieldStart { .. } | Content::Invariant(_)
        )
    }

    pub fn depends_on(&self, var: Var) -> bool {
        self.anchor == Anchor::Pointer(var) || self.offset.mentions(var)
    }

    pub fn lies_in(&self, region: RegionId, regions: &Regions) -> bool {
        self.region()
            .is_some_and(|it| regions.is_within(it, region))
            || self.footprint.roots.contains(&region)
    }

    pub fn lies_in_what_it_holds(&self, regions: &Regions) -> bool {
        let held = regions.find(&Kind::Outside(self.var));
        held.is_some_and(|region| self.lies_in(region, regions))
    }

    /// The region, offset and type of a scalar at a constant offset.
    pub fn fixed_scalar(&self) -> Option<(RegionId, i128, Scalar)> {
        let Content::Value(scalar) = self.content else {
            return None;
        };
        Some((self.region()?, self.offset.as_const()?, scalar))
    }
}

#[derive(Default)]
pub struct Cells {
    all: Vec<Cell>,
    ids: FxHashMap<(Anchor, Expr, Content), CellId>,
    dependencies: FxHashSet<Var>,
    /// By root, the cells that are read or written somewhere. They get a value when their object is
    /// created, or on entry.
    wanted: FxHashMap<RegionId, Vec<CellId>>,
    /// Arrays of pointers that are read at a varying index.
    pub pointer_arrays: FxHashSet<RegionId>,
    /// Counts the times that a cell's footprint grew, which outdates the states found so far.
    pub growth: u32,
}

impl Index<CellId> for Cells {
    type Output = Cell;

    fn index(&self, id: CellId) -> &Cell {
        &self.all[id.0 as usize]
    }
}

impl IndexMut<CellId> for Cells {
    fn index_mut(&mut self, id: CellId) -> &mut Cell {
        &mut self.all[id.0 as usize]
    }
}

/// `i + 1 - 1` and `i` are the same offset.
pub fn canonical(offset: &Expr) -> Expr {
    match offset {
        Expr::Const(_) | Expr::Var(_) => offset.clone(),
        _ => Linear::from_expr(offset).map_or_else(|| offset.clone(), |form| form.to_expr()),
    }
}

impl Cells {
    pub fn has_dependents(&self, var: Var) -> bool {
        self.dependencies.contains(&var)
    }

    pub fn find(&self, anchor: Anchor, offset: &Expr, content: Content) -> Option<CellId> {
        self.ids.get(&(anchor, canonical(offset), content)).copied()
    }

    /// The cell whose variable this is. Cells are numbered in the order of their variables.
    pub fn holding(&self, var: Var) -> Option<CellId> {
        let place = self.all.binary_search_by_key(&var, |it| it.var).ok()?;
        Some(CellId(place as u32))
    }

    pub fn wanted(&self, root: RegionId) -> Vec<CellId> {
        self.wanted.get(&root).cloned().unwrap_or_default()
    }

    pub fn wanted_roots(&self) -> Vec<RegionId> {
        let mut roots: Vec<RegionId> = self.wanted.keys().copied().collect();
        roots.sort_unstable();
        roots
    }

    pub fn intern(
        &mut self,
        (anchor, offset, content): (Anchor, &Expr, Content),
        footprint: &Footprint,
        variables: &mut Variables,
    ) -> CellId {
        let key = (anchor, canonical(offset), content);
        if let Some(&id) = self.ids.get(&key) {
            self.growth += u32::from(self[id].footprint.cover(footprint));
            return id;
        }
        let var = match content {
            Content::Value(scalar)
            | Content::Least(scalar)
            | Content::Greatest(scalar)
            | Content::Shadow(scalar) => declare_scalar(variables, scalar),
            Content::FirstNul | Content::ZeroTail => {
                variables.declare(Range::new(0, OFFSETS.max), Sort::Integer)
            }
            Content::Invariant(_) => variables.declare(SELECTORS, Sort::Tag),
            Content::Elements(_) => variables.declare(Range::BOOLEAN, Sort::Tag),
            Content::FieldStart { .. } => variables.declare(OFFSETS, Sort::Integer),
        };
        let offset = key.1.clone();
        offset.for_each_var(&mut |var| self.dependencies.extend([var]));
        if let Anchor::Pointer(pointer) = anchor {
            self.dependencies.insert(pointer);
        }
        let id = CellId(self.all.len() as u32);
        self.all.push(Cell {
            anchor,
            offset,
            content,
            var,
            footprint: footprint.clone(),
            shared: SmallVec::new(),
            selection: None,
            element_size: 1,
            is_written: false,
            is_prefilled: false,
            is_wanted: false,
        });
        self.ids.insert(key, id);
        id
    }

    /// Asks that the cell get a first value. It must be at a constant offset, in an object that
    /// this function creates or that its callers can name.
    pub fn want(&mut self, id: CellId, regions: &Regions) {
        let cell = &self[id];
        let Anchor::Region(region) = cell.anchor else {
            return;
        };
        let root = regions[region].root;
        let is_fixed =
            cell.offset.as_const().is_some() && regions[region].start.as_const().is_some();
        let has_start = regions[root].is_own() || regions[root].interface.is_some();
        if !cell.is_wanted && is_fixed && has_start {
            let wanted = self.wanted.entry(root).or_default();
            if wanted.len() < MOST_WANTED {
                wanted.push(id);
                self[id].is_wanted = true;
            }
        }
    }
}
