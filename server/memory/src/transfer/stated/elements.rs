//! What `all(k, 0, n, p[k] < 16)` says of each element that is read.
//!
//! A cell stands for the condition on the array. It is 1 for as long as every store has kept the
//! condition, and is dropped like any other when a write cannot be followed.

use std::sync::Arc;

use loophead_contracts::AccessPath;
use loophead_contracts::stated::Conjunct;
use loophead_ir::{Cond, Expr, Reason, Sort, Var};
use loophead_mir::{OFFSETS, Scalar};

use super::super::aliasing::Located;
use super::super::contents::element_index;
use super::super::loads::Read;
use super::super::terms::Scope;
use super::super::{Held, Transfer};
use super::{Instance, instantiated};
use crate::model::cells::{Anchor, CellId, Content};

/// The element that a conjunct speaks of, unless it relates several.
fn element_in(conjunct: &Conjunct) -> Option<&AccessPath> {
    let paths = conjunct.holds.terms().iter().map(|it| &it.path);
    let mut elements = paths.filter(|it| matches!(it, AccessPath::Element { .. }));
    elements.next().filter(|_| elements.next().is_none())
}

impl Transfer<'_, '_> {
    /// The cell for the conjunct's array. It lies where the element with the index 0 does.
    fn locate_elements(&mut self, conjunct: &Arc<Conjunct>, scope: &Scope) -> Option<CellId> {
        let scope = Scope {
            index: Some(Expr::ZERO),
            ..scope.clone()
        };
        let first = self.locate_element(element_in(conjunct)?, &scope)?;
        let anchor = Anchor::Region(first.root().filter(|_| !self.is_racy(&first.footprint))?);
        let content = Content::Elements(self.helpers.stated.number(conjunct));
        let field = first
            .pointer
            .only_object()
            .and_then(|it| self.regions[it].extent());
        let mut whole = first.footprint.at_any_offset();
        whole.extent = field;
        Some(self.cell(anchor, &first.offset.as_const()?.into(), content, &whole))
    }

    /// The cell that a store to the array changes. It says nothing unless the conjunct was assumed.
    pub(super) fn elements_cell(
        &mut self,
        conjunct: &Arc<Conjunct>,
        scope: &Scope,
    ) -> Option<CellId> {
        let cell = self.locate_elements(conjunct, scope)?;
        if !self.is_available(cell) {
            self.assign(self.cells[cell].var, Expr::ZERO);
            self.make_available(cell);
        }
        Some(cell)
    }

    pub(super) fn assume_of_elements(&mut self, instance: &Instance, scope: &Scope) {
        let located = self.locate_elements(instance.conjunct, scope);
        let Some(cell) = located.filter(|_| instance.conjunct.volatile.is_empty()) else {
            return;
        };
        let values = instance.values.clone();
        let declare = || {
            Vec::from_iter(
                values
                    .iter()
                    .map(|_| self.variables.declare(OFFSETS, Sort::Integer)),
            )
        };
        let operands = self
            .helpers
            .stated
            .operands
            .entry(cell)
            .or_insert_with(declare)
            .clone();
        for (var, value) in operands.into_iter().zip(values) {
            self.assign(var, value);
        }
        self.assign(self.cells[cell].var, Expr::ONE);
        self.make_available(cell);
    }

    /// For each condition on the array that is accessed: its cell, and what it says if the element
    /// there has this value.
    fn conditions_on(&self, at: &Located, scalar: Scalar, value: &Expr) -> Vec<(CellId, Cond)> {
        let of_cell = |id: CellId| {
            let cell = Some(&self.cells[id]).filter(|it| Some(it.anchor) == at.anchor)?;
            let conjunct = self
                .conjunct_of(id)
                .filter(|_| matches!(cell.content, Content::Elements(_)))?;
            let AccessPath::Element {
                stride,
                scalar: own,
                ..
            } = *element_in(&conjunct)?
            else {
                return None;
            };
            let start = cell.offset.as_const()?;
            (own == scalar && at.offsets.is_aligned_with(start, stride)).then_some(())?;
            let Some(others) = self.helpers.stated.operands.get(&id) else {
                return Some((id, Cond::TRUE));
            };
            let index = element_index(&at.offset, (start, stride, 0));
            let values = conjunct
                .holds
                .terms()
                .iter()
                .zip(others)
                .map(|(term, var)| match term.path {
                    AccessPath::Index => index.clone(),
                    AccessPath::Element { .. } => value.clone(),
                    _ => (*var).into(),
                });
            let holds = instantiated(conjunct.holds.formula(), &Vec::from_iter(values));
            Some((id, holds))
        };
        let has_any = !self.helpers.stated.conjuncts.is_empty();
        Vec::from_iter(
            self.state
                .cells
                .keys()
                .take_while(|_| has_any)
                .filter_map(of_cell),
        )
    }

    pub(in crate::transfer) fn assume_of_element(
        &mut self,
        at: &Located,
        scalar: Scalar,
        value: &Expr,
    ) {
        for (cell, holds) in self.conditions_on(at, scalar, value) {
            let holds = Cond::any([Cond::equal(self.cells[cell].var, 0), holds]);
            if let Some(conjunct) = self.conjunct_of(cell) {
                self.assume_conjunct(&conjunct, holds, Reason::Invariant { is_on_entry: false });
            }
        }
    }

    /// Adds the new value of each condition on the array that `value` is stored in.
    pub(in crate::transfer) fn update_conditions(
        &self,
        at: &Located,
        (scalar, value): (Scalar, &Expr),
        updates: &mut Vec<(Var, Expr)>,
    ) {
        for (cell, holds) in self.conditions_on(at, scalar, value) {
            let var = self.cells[cell].var;
            updates.push((var, Expr::select(holds, var.into(), Expr::ZERO)));
        }
    }

    /// All that is known of an element at an index that may be any, with no change to the state.
    pub(in crate::transfer) fn any_element(
        &mut self,
        at: &Located,
        scalar: Scalar,
    ) -> Option<Expr> {
        (scalar.is_integer() && !self.is_racy(&at.footprint)).then_some(())?;
        self.want_elements(&Read::unnamed(at, scalar));
        let holder = self.scratch(scalar.range());
        let mut value = match self
            .known_value(at, scalar, holder)
            .and_then(Held::into_number)
        {
            Some(known) => known,
            None => self.bounded_element(at, scalar),
        };
        self.assume_of_element(at, scalar, &value);
        for cell in self.state.cells.keys().map(|it| &self.cells[it]) {
            if Some(cell.anchor) == at.anchor && cell.content == Content::Value(scalar) {
                value = Expr::select(
                    Cond::equal(at.offset.clone(), cell.offset.clone()),
                    cell.var.into(),
                    value,
                );
            }
        }
        Some(value)
    }
}
