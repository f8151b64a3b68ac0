//! Converts a state to another space, or to a short list of constraints.

use std::hash::Hash;

use loophead_ir::{Sort, Var};

use super::Facts;
use super::packs::bands_of;
use crate::Space;
use crate::arithmetic::UNBOUNDED;
use crate::domain::Pack;
use crate::form::{Band, SIGNS};
use crate::intervals::Bounds;
use crate::memo::{memo, memoise};
use crate::polyhedron::{Points, Program, remove_redundant, simplify_by_equalities};
use crate::values::Interval;

impl Facts {
    pub fn constrained_vars(&self) -> Vec<Var> {
        let mut vars = Vec::new();
        self.bounds.for_each(|var, _| vars.push(var));
        self.packs.for_each(|var, _| vars.push(var));
        vars.sort();
        vars.dedup();
        vars
    }

    fn all_packs(&self) -> Vec<Pack> {
        self.packs_not_in(&Facts::top(self.space()))
    }

    /// `space` must have every variable that this state constrains.
    pub fn convert(&self, space: &Space) -> Option<Facts> {
        let mut result = Facts::top(space);
        if space.has_variables_of(self.space()) {
            result.bounds = self.bounds.moved_to(space);
            if space.relates_all_of(self.space()) {
                result.packs = self.packs.clone();
                return Some(result);
            }
        } else {
            self.bounds
                .for_each(|var, value| result.bounds.set(var, value));
        }
        if space.is_relational() && !self.packs.is_empty() {
            result.add_bands(bands_of(&self.all_packs()), &result.bounds.clone())?;
        }
        Some(result)
    }

    /// The bounds and relations, without those that the others or the declared ranges imply.
    pub fn minimal_bands(&self) -> Vec<Band> {
        let mut facts = self.clone();
        for pack in self.all_packs() {
            facts.install(std::slice::from_ref(&pack), pack.copy());
        }
        let mut bands = Vec::new();
        facts.bounds.for_each(|var, _| {
            if facts.packs.get(var).is_none() {
                bands.extend(facts.own_bounds(var));
            }
        });
        for pack in facts.all_packs() {
            bands.extend(facts.minimal_bands_of(&pack));
        }
        bands.sort_by(|a, b| (a.form.len(), &a.form).cmp(&(b.form.len(), &b.form)));
        bands
    }

    /// Returns those of the variable's bounds that are tighter than its type's.
    fn own_bounds(&self, var: Var) -> Option<Band> {
        let (interval, declared) = (self.bounds.interval(var), self.bounds.declared_members(var));
        let [below, above] = SIGNS.map(|sign| match interval.upper(sign) {
            bound if bound == declared.upper(sign) && interval.as_constant().is_none() => UNBOUNDED,
            bound => bound,
        });
        let range = Interval::from_uppers(below, above);
        (range != Interval::ALL).then(|| Band::of_var(var, range))
    }

    fn minimal_bands_of(&self, pack: &Pack) -> Vec<Band> {
        let vars = pack.vars();
        let mut relations = bands_of([pack]);
        if self.space().sort(vars[0]) == Sort::Float {
            relations = relations
                .into_iter()
                .filter_map(|band| self.order_of_floats(band))
                .collect();
        }
        memo!(MINIMAL: Vec<Band>);
        let inputs = |bytes: &mut _| {
            relations.hash(bytes);
            self.bounds.hash_vars(vars, bytes);
        };
        memoise(&MINIMAL, self.space(), inputs, || {
            self.minimise(&relations, vars)
        })
    }

    /// The relations and the bounds of `vars`, without those that the others imply.
    fn minimise(&self, relations: &[Band], vars: &[Var]) -> Vec<Band> {
        // Several inequalities together may imply an equality, which is then stated as one.
        let mut program = Program::new(vars, relations, &self.bounds);
        let mut bands: Vec<Band> = relations
            .iter()
            .map(|band| {
                let pinned = program
                    .range(&band.form, &self.bounds)
                    .filter(|range| range.as_constant().is_some());
                Band {
                    form: band.form.clone(),
                    range: pinned.unwrap_or(band.range),
                }
            })
            .collect();
        simplify_by_equalities(&mut bands);
        bands.retain(|band| band.range != Interval::ALL);
        bands.extend(vars.iter().filter_map(|var| self.own_bounds(*var)));
        bands.sort_by(|a, b| {
            (!a.is_equality(), a.form.weight(), &a.form).cmp(&(
                !b.is_equality(),
                b.form.weight(),
                &b.form,
            ))
        });
        remove_redundant(
            &mut bands,
            0,
            vars,
            &Bounds::top(self.space()),
            Points::Integer,
        );
        bands
    }
}
