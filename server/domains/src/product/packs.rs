//! Merging, cutting and reducing packs.

use std::sync::Arc;

use loophead_ir::{Sort, Var};

use super::Facts;
use super::local::Operation;
use crate::domain::{Domain, Pack, Packs};
use crate::form::{Band, SIGNS, Vars, add_vars};
use crate::intervals::Bounds;
use crate::values::Interval;

/// A relation among more variables than this is rarely of use, and would fill much of a pack.
const MOST_TERMS: usize = 7;

pub fn bands_of<'a>(packs: impl IntoIterator<Item = &'a Pack>) -> Vec<Band> {
    let mut bands = Vec::new();
    packs
        .into_iter()
        .for_each(|pack| pack.list_bands(&mut bands));
    bands
}

/// Adds to `chosen` the variables that bands relate to it, simplest band first, until it has
/// `limit` variables.
pub fn closest(mut bands: Vec<Band>, mut chosen: Vars, limit: usize) -> Vars {
    bands.sort_by_key(Band::complexity);
    loop {
        let extends = |band: &&Band| {
            let new = band.form.vars().filter(|var| !chosen.contains(var)).count();
            new > 0 && new < band.form.len() && chosen.len() + new <= limit
        };
        match bands.iter().find(extends) {
            Some(band) => add_vars(&mut chosen, band.form.vars()),
            None => return chosen,
        }
    }
}

impl Facts {
    /// The distinct packs of these variables.
    pub(super) fn packs_of(&self, vars: impl IntoIterator<Item = Var>) -> Packs {
        let mut packs = Packs::new();
        for pack in vars.into_iter().filter_map(|var| self.packs.get(var)) {
            if !packs.iter().any(|known| Arc::ptr_eq(known, pack)) {
                packs.push(pack.clone());
            }
        }
        packs
    }

    /// The packs that `other` does not have.
    pub(super) fn packs_not_in(&self, other: &Facts) -> Vec<Pack> {
        let mut packs = Vec::new();
        self.packs
            .for_each_unshared(&other.packs, |var, own, others| {
                if let Some(pack) = own.filter(|pack| pack.vars()[0] == var)
                    && !others
                        .is_some_and(|other| Arc::ptr_eq(pack, other) || pack.equals(&**other))
                {
                    packs.push(pack.clone());
                }
            });
        packs
    }

    /// Merges packs into one. If there are none, returns an empty pack in the domain of `member`.
    pub(super) fn merged(&self, packs: &[Pack], member: Var) -> Option<Box<dyn Domain>> {
        let Some((first, others)) = packs.split_first() else {
            return self.domain_of(member).map(|domain| (domain.empty)());
        };
        let mut merged = first.copy();
        others.iter().for_each(|pack| merged.absorb(&**pack));
        Some(merged)
    }

    pub(super) fn replace(&mut self, old: &[Pack], new: &[Pack]) {
        for pack in new {
            pack.vars()
                .iter()
                .for_each(|var| self.packs.insert(*var, pack.clone()));
        }
        for var in old.iter().flat_map(|pack| pack.vars()) {
            if !new.iter().any(|pack| pack.vars().contains(var)) {
                self.packs.remove(*var);
            }
        }
    }

    /// Replaces the `old` packs by `new`, split into independent packs.
    pub(super) fn install(&mut self, old: &[Pack], new: Box<dyn Domain>) {
        self.replace(old, &new.split(&self.bounds, &|_| true));
    }

    /// Drops the relations between `inside` and the other variables.
    pub(super) fn cut_around(&mut self, inside: &[Var]) {
        for pack in self.packs_of(inside.iter().copied()) {
            if pack.vars().iter().any(|var| !inside.contains(var)) {
                let parts = pack
                    .copy()
                    .split(&self.bounds, &|var| inside.contains(&var));
                self.replace(&[pack], &parts);
            }
        }
    }

    /// Returns the packs of `vars`. If merging them would exceed the size of a pack, the variables
    /// least related to `vars` are split off first.
    fn gather(&mut self, vars: &Vars) -> Packs {
        let packs = self.packs_of(vars.iter().copied());
        let limit = self
            .domain_of(vars[0])
            .map_or(0, |domain| domain.largest_pack);
        let loose = vars
            .iter()
            .filter(|var| self.packs.get(**var).is_none())
            .count();
        if loose + packs.iter().map(|pack| pack.vars().len()).sum::<usize>() <= limit {
            return packs;
        }
        let bands = bands_of(&packs);
        self.space().count_steps(bands.len());
        self.cut_around(&closest(bands, vars.clone(), limit));
        self.packs_of(vars.iter().copied())
    }

    /// Returns the part of a band that a pack can hold. Constants, and variables that may not be
    /// related, are replaced by their bounds.
    pub(super) fn relational_part(&self, band: &Band) -> Option<Band> {
        let is_left_out =
            |var: Var| !self.is_relatable(var) || self.bounds.interval(var).as_constant().is_some();
        let mut form = band.form.clone();
        let rest = self.bounds.fold_out(&mut form, is_left_out);
        if !(2..=MOST_TERMS).contains(&form.len()) {
            return None;
        }
        let mut part = Band::new(form, band.range - rest)?;
        if rest.as_constant().is_none() {
            part.range = part.range.modest();
        }
        if part
            .form
            .vars()
            .any(|var| self.space().sort(var) == Sort::Float)
        {
            part = self.order_of_floats(part)?;
        }
        (part.range != Interval::ALL).then_some(part)
    }

    /// Weakens a band to `x < y` or `x <= y` between two floats, since a difference of their
    /// ordinals means nothing else.
    pub(super) fn order_of_floats(&self, mut band: Band) -> Option<Band> {
        let is_float = |var: Var| self.space().sort(var) == Sort::Float;
        if !matches!(band.form[..], [(first, 1), (second, -1)] if is_float(first) && is_float(second))
        {
            return None;
        }
        for sign in SIGNS {
            let bound = band.range.upper(sign);
            band.range = band
                .range
                .with_upper(sign, if bound > 0 { i128::MAX } else { bound.max(-1) });
        }
        Some(band)
    }

    /// Adds a result of [`Facts::relational_part`] to the packs. Returns the packs that were
    /// replaced.
    pub(super) fn constrain(&mut self, part: &Band) -> Option<Packs> {
        let vars: Vars = part.form.vars().collect();
        let old = self.gather(&vars);
        let mut pack = self.merged(&old, vars[0])?;
        pack.constrain(part, &mut self.bounds)?;
        self.install(&old, pack);
        Some(old)
    }

    /// Adds a band, and appends to `touched` the variables whose packs now need reducing.
    pub(super) fn add_band(&mut self, band: &Band, touched: &mut Vec<Var>) -> Option<()> {
        self.bounds.assume_band(band)?;
        if let Some(part) = self.relational_part(band) {
            let old = self.constrain(&part)?;
            touched.extend(part.form.vars());
            touched.extend(old.iter().flat_map(|pack| pack.vars()));
        }
        Some(())
    }

    /// Reduces the packs of the `touched` variables, and of those whose bounds differ from `before`.
    pub(super) fn reduce(&mut self, before: &Bounds, mut touched: Vec<Var>) -> Option<()> {
        if self.packs.is_empty() {
            return Some(());
        }
        self.bounds
            .for_each_difference(before, |var, now, earlier| {
                if now.interval != earlier.interval && self.packs.get(var).is_some() {
                    touched.push(var);
                }
            });
        touched
            .iter_mut()
            .for_each(|var| *var = self.packs.get(*var).map_or(*var, |pack| pack.vars()[0]));
        touched.sort_unstable();
        touched.dedup();
        for var in touched {
            let Some(pack) = self.packs.get(var).cloned() else {
                continue;
            };
            pack.reduce(&mut self.bounds)?;
            if pack
                .vars()
                .iter()
                .any(|var| self.bounds.interval(*var).as_constant().is_some())
            {
                self.install(std::slice::from_ref(&pack), pack.copy());
            }
        }
        Some(())
    }

    /// Adds bands, simplest first, and reduces whatever has changed since the bounds were `before`.
    pub(super) fn add_bands(&mut self, mut bands: Vec<Band>, before: &Bounds) -> Option<()> {
        bands.sort_by_key(Band::complexity);
        let mut touched = Vec::new();
        for band in &bands {
            if !self.entails_band(band) {
                self.add_band(band, &mut touched)?;
            }
        }
        self.reduce(before, touched)
    }

    pub fn forget(&mut self, vars: &[Var]) {
        for var in vars {
            let Some(old) = self.packs.get(*var).cloned() else {
                continue;
            };
            let leaving: Vars = old
                .vars()
                .iter()
                .copied()
                .filter(|var| vars.contains(var))
                .collect();
            if leaving.len() + 1 >= old.vars().len() {
                self.replace(&[old], &[]);
                continue;
            }
            self.change_memoised(Operation::Forget(&leaving), |facts| {
                let mut pack = old.copy();
                leaving
                    .iter()
                    .for_each(|var| pack.forget(*var, &facts.bounds));
                facts.install(&[old], pack);
                Some(())
            });
        }
        vars.iter().for_each(|var| self.bounds.forget(*var));
    }
}
