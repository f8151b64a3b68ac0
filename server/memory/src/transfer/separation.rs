//! Keeps a caller's string across a write that may alias it, on a condition that the callers can keep.
//!
//! In `while ((*to++ = *from++))`, each store may overwrite the NUL of `from`. So that NUL stays
//! where it is only if the input `separate(to, from)` is 1. A store to a wider number or a pointer needs
//! less: that the string is *text*, which no such scalar overlaps. `string(from)` includes that.

use std::sync::Arc;

use loophead_contracts::{AccessPath, Measure, Term};
use loophead_ir::{Cond, Expr, Range, Sort, Unknown, Var};
use loophead_mir::Family;

use super::{Resolved, Transfer};
use crate::Input;
use crate::model::cells::{CellId, Content};
use crate::model::footprint::Footprint;
use crate::model::regions::{Kind, RegionId};
use crate::model::state::Character;

impl Transfer<'_, '_> {
    /// Adds the new values of the callers' strings that `written` may overlap. Gives the characters
    /// that have been read from them, for [`Self::restore_characters`] once the updates are made.
    pub(super) fn spare_strings(
        &mut self,
        written: &Footprint,
        updates: &mut Vec<(Var, Expr)>,
    ) -> Vec<(Var, Character)> {
        let is_scalar = !matches!(written.class.family, Family::Any | Family::Character);
        let writer = match written.roots[..] {
            _ if is_scalar => None,
            [only] if self.regions[only].is_entry() => Some(only),
            _ => return Vec::new(),
        };
        let strings = self.available_cells(|this, id| {
            let cell = &this.cells[id];
            let is_other = |it| this.regions[it].is_entry() && !written.roots.contains(&it);
            cell.content == Content::FirstNul
                && cell.is_wanted
                && cell.region().is_some_and(is_other)
                && this.may_overlap(written, &cell.footprint)
                && !this.is_part_of_invariant(id)
        });
        let mut characters = Vec::new();
        for cell in strings {
            let (Some(string), nul) = (self.cells[cell].region(), self.cells[cell].var) else {
                continue;
            };
            let is_apart = Cond::equal(self.separation(string, writer), 1);
            let anywhere = self.any_size(Unknown::Memory);
            updates.push((nul, Expr::select(is_apart.clone(), nul.into(), anywhere)));
            for (register, old) in self.state.characters.iter() {
                if old.nul_var == nul && !self.reads_memory(&old.offset) {
                    let others = old
                        .provided
                        .conjuncts()
                        .iter()
                        .filter(|it| **it != is_apart);
                    let provided = Cond::all(others.chain([&is_apart]).cloned());
                    characters.push((
                        register,
                        Character {
                            provided,
                            ..old.clone()
                        },
                    ));
                }
            }
        }
        characters
    }

    pub(super) fn restore_characters(&mut self, characters: Vec<(Var, Character)>) {
        for (register, character) in characters {
            self.state.characters.insert(register, character);
        }
    }

    fn is_part_of_invariant(&self, cell: CellId) -> bool {
        let mut tracked = self.state.stated.invariants.keys();
        tracked.any(|it| self.helpers.stated.parts[&it].contains(&cell))
    }

    /// The input that is 1 if the two objects differ. With no `other`, it is 1 if `string` is text.
    pub(super) fn separation(&mut self, string: RegionId, other: Option<RegionId>) -> Var {
        let key = match other {
            Some(other) => (string.min(other), Some(string.max(other))),
            None => (string, None),
        };
        let known = self.helpers.separations.entry(key);
        *known.or_insert_with(|| self.variables.declare(Range::BOOLEAN, Sort::Tag))
    }

    pub(super) fn separation_inputs(&self) -> impl Iterator<Item = Input> {
        self.helpers
            .separations
            .iter()
            .filter_map(|((first, second), var)| {
                let path = |region: RegionId| self.regions[region].entry_path().cloned();
                let term = match second {
                    Some(second) => {
                        let pair = AccessPath::Pair(Arc::new([path(*first)?, path(*second)?]));
                        Term::on_entry(Measure::AreSeparate, pair)
                    }
                    None => Term::on_entry(Measure::IsText, path(*first)?),
                };
                Some(Input {
                    term,
                    var: *var,
                    name: Arc::default(),
                    element_size: 1,
                    pointee: None,
                })
            })
    }

    pub(super) fn is_text(&mut self, pointer: &Resolved) -> Cond {
        if pointer.is_null() {
            return Cond::TRUE;
        }
        let cases = pointer.objects().iter().map(|&object| {
            let region = &self.regions[object];
            let has_scalars = || {
                let mut cells = self
                    .cells
                    .wanted(object)
                    .into_iter()
                    .map(|it| &self.cells[it]);
                cells.any(|it| matches!(it.content, Content::Value(scalar) if !scalar.is_byte()))
            };
            let is_known = match region.kind {
                _ if region.element_size > 1 || region.is_in_union => false,
                Kind::Entry(_) => return Cond::equal(self.separation(object, None), 1),
                _ if region.member.is_some() || region.constant.is_some() => true,
                _ if region.is_variable() => region.start_name.is_some(),
                _ => self.available(object, Content::FirstNul).is_some() && !has_scalars(),
            };
            match is_known {
                true => Cond::TRUE,
                false => self.either_way(),
            }
        });
        Cond::all(Vec::from_iter(cases))
    }

    /// Whether the pointers lead to different objects.
    pub(super) fn are_separate(&mut self, first: &Resolved, second: &Resolved) -> Cond {
        if first.is_null() || second.is_null() {
            return Cond::TRUE;
        }
        let only = |it: &Resolved| it.only_object().filter(|it| self.regions[*it].is_single());
        let both = only(first).zip(only(second));
        if both.is_some_and(|it| it.0 == it.1) {
            return Cond::FALSE;
        }
        let differ = |a: &RegionId, b: &RegionId| {
            let (a, b) = (self.regions[*a].root, self.regions[*b].root);
            a != b && !self.may_coincide(a, b)
        };
        let mut firsts = first.objects().iter();
        if firsts.all(|a| second.objects().iter().all(|b| differ(a, b))) {
            return Cond::TRUE;
        }
        match both.filter(|it| self.regions[it.0].is_entry() && self.regions[it.1].is_entry()) {
            Some((first, second)) => Cond::equal(self.separation(first, Some(second)), 1),
            None => self.either_way(),
        }
    }
}
