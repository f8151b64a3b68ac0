//! Inclusion, join, meet and narrowing. Each works only on what differs between its operands.

use std::sync::Arc;

use loophead_ir::{Sort, Var};
use rustc_hash::FxHashSet;

use super::Facts;
use super::packs::{bands_of, closest};
use crate::arithmetic::UNBOUNDED;
use crate::domain::{JoinBounds, Pack};
use crate::form::{SIGNS, Vars, add_vars};

/// Variables that must be joined together: no pack in either operand relates one of them to a
/// variable outside.
struct Cluster {
    vars: Vars,
    /// Whether an operand relates these variables, or both make them constant. The join is then
    /// most likely to find a relation.
    is_promising: bool,
}

impl Facts {
    pub fn is_included_in(&self, other: &Facts) -> bool {
        self.bounds.is_included_in(&other.bounds)
            && other.packs_not_in(self).iter().all(|pack| {
                bands_of([pack])
                    .iter()
                    .all(|band| self.entails_band_thoroughly(band))
            })
    }

    pub fn meet(&self, other: &Facts) -> Option<Facts> {
        let mut result = Facts {
            bounds: self.bounds.meet(&other.bounds)?,
            packs: self.packs.clone(),
        };
        if self.packs.is_empty() {
            result.packs = other.packs.clone();
            result.reduce(&other.bounds, Vec::new())?;
        } else {
            result.add_bands(bands_of(&other.packs_not_in(self)), &self.bounds)?;
        }
        Some(result)
    }

    /// The standard narrowing: takes from `next` only the bounds and relations in directions that
    /// `self` leaves unbounded. A relation that `self` has only through its bounds counts as
    /// missing.
    pub fn narrow(&self, next: &Facts) -> Option<Facts> {
        let mut result = Facts {
            bounds: self.bounds.narrow(&next.bounds)?,
            packs: self.packs.clone(),
        };
        let mut bands = bands_of(&next.packs_not_in(self));
        for band in &mut bands {
            let (known, by_bounds) = (self.range(&band.form)?, self.bounds.range(&band.form));
            for sign in SIGNS
                .into_iter()
                .filter(|sign| known.modest().upper(*sign) < by_bounds.upper(*sign))
            {
                band.range = band.range.with_upper(sign, UNBOUNDED);
            }
        }
        result.add_bands(bands, &self.bounds)?;
        Some(result)
    }

    pub fn join(&self, other: &Facts) -> Facts {
        let bounds = self.bounds.join(&other.bounds);
        if !self.space().is_relational() {
            return Facts {
                bounds,
                packs: self.packs.clone(),
            };
        }
        let mut sides = [self.clone(), other.clone()];
        let clusters = clusters(&mut sides);
        let mut result = Facts {
            bounds,
            packs: sides[0].packs.clone(),
        };
        for vars in self.groups(clusters) {
            let [left, right] = sides
                .each_ref()
                .map(|side| side.packs_of(vars.iter().copied()));
            if let (Some(own), Some(others)) =
                (self.merged(&left, vars[0]), self.merged(&right, vars[0]))
            {
                let bounds = JoinBounds {
                    left: &self.bounds,
                    right: &other.bounds,
                    joined: &result.bounds,
                };
                let joined = own.join(&*others, &vars, bounds);
                result.install(&left, joined);
            }
        }
        result
    }

    /// Merges clusters into groups as large as a pack may be, the promising ones first. The join
    /// can find relations only within a group.
    fn groups(&self, mut clusters: Vec<Cluster>) -> Vec<Vars> {
        let sort = |vars: &Vars| self.space().sort(vars[0]);
        clusters.sort_by_key(|cluster| {
            (
                sort(&cluster.vars) == Sort::Float,
                !cluster.is_promising,
                cluster.vars[0],
            )
        });
        let mut groups: Vec<Vars> = Vec::new();
        for Cluster { vars, .. } in clusters {
            let limit = self
                .domain_of(vars[0])
                .map_or(0, |domain| domain.largest_pack);
            match groups.last_mut() {
                Some(group) if sort(group) == sort(&vars) && group.len() + vars.len() <= limit => {
                    add_vars(group, vars)
                }
                _ => groups.push(vars),
            }
        }
        groups.retain(|group| group.len() > 1);
        groups
    }

    /// Returns the variables whose packs differ, or whose bounds differ so that the join may relate
    /// them. Joining `i = j = 0` with `i = j = 1` gives `i = j`.
    fn differing_vars(&self, other: &Facts) -> Vec<Var> {
        let mut vars = Vec::new();
        self.bounds
            .for_each_difference(&other.bounds, |var, own, others| {
                let moves = |sign: i64| {
                    let [from, to] = [self, other].map(|side| side.bounds.modest(var).upper(sign));
                    from != to && from.max(to) != UNBOUNDED
                };
                let has_pack = || self.packs.get(var).is_some();
                if own.interval != others.interval
                    && self.is_relatable(var)
                    && (has_pack() || SIGNS.into_iter().any(moves))
                {
                    vars.push(var);
                }
            });
        self.packs
            .for_each_unshared(&other.packs, |var, own, others| match (own, others) {
                (Some(own), Some(others)) if Arc::ptr_eq(own, others) => {}
                (Some(own), Some(others)) if own.vars()[0] != var || own.equals(&**others) => {}
                _ => vars.push(var),
            });
        vars
    }
}

/// Returns the variables that the packs of either operand connect to `start`. The search stops once
/// it has more than `limit`.
fn connected(sides: &[Facts; 2], start: Var, limit: usize) -> Vars {
    let mut vars = Vars::from_slice(&[start]);
    loop {
        let count = vars.len();
        for side in sides {
            for pack in side.packs_of(vars.clone()) {
                add_vars(&mut vars, pack.vars().iter().copied());
            }
        }
        if vars.len() == count || vars.len() > limit {
            return vars;
        }
    }
}

/// Partitions the variables that differ into clusters. Where overlapping packs of the two operands
/// connect more variables than a pack may hold, this drops relations to separate them.
fn clusters(sides: &mut [Facts; 2]) -> Vec<Cluster> {
    let mut pending = sides[0].differing_vars(&sides[1]);
    pending.reverse();
    let mut placed = FxHashSet::default();
    let mut clusters = Vec::new();
    while let Some(start) = pending.pop() {
        let Some(domain) = sides[0]
            .domain_of(start)
            .filter(|_| !placed.contains(&start))
        else {
            continue;
        };
        let mut vars = connected(sides, start, domain.largest_pack);
        if vars.len() > domain.largest_pack {
            let packs: Vec<Pack> = sides
                .iter()
                .flat_map(|side| side.packs_of(vars.clone()))
                .collect();
            // The variables that are cut off from these packs still need a cluster of their own.
            pending.extend(packs.iter().flat_map(|pack| pack.vars()));
            let bands = bands_of(&packs);
            sides[0].space().count_steps(bands.len());
            vars = closest(bands, Vars::from_slice(&[start]), domain.largest_pack);
            sides.iter_mut().for_each(|side| side.cut_around(&vars));
        }
        placed.extend(vars.iter().copied());
        let is_constant = |side: &Facts| side.bounds.interval(start).as_constant().is_some();
        clusters.push(Cluster {
            is_promising: vars.len() > 1 || sides.iter().all(is_constant),
            vars,
        });
    }
    clusters
}
