//! What a body shows of the threads that run it.

use super::{Exit, Mir, SiteInfo};
use crate::Symbol;

impl Mir {
    /// Whether the site is in a region that a team runs, or in a call that was inlined there.
    pub fn is_in_team(&self, site: &SiteInfo) -> bool {
        let own = site.path.first();
        own.is_some_and(|own| self.team_sites.iter().any(|it| it.contains(own)))
    }

    /// Whether it has a loop, and no way to return.
    pub fn is_endless(&self) -> bool {
        !self.loops.is_empty() && !self.reaches_return(|_| false)
    }

    /// Whether some path leads to a `return`, past no call of a function that `stops`.
    pub fn reaches_return(&self, stops: impl Fn(&Symbol) -> bool) -> bool {
        let (mut seen, mut waiting) = (vec![false; self.blocks.len()], vec![0]);
        while let Some(id) = waiting.pop() {
            let block = &self.blocks[id];
            let mut calls = block
                .instructions
                .iter()
                .filter_map(|it| it.0.as_direct_call());
            match &block.exit {
                _ if std::mem::replace(&mut seen[id], true) || calls.any(|it| stops(it.0)) => {}
                Exit::Return(..) => return true,
                exit => waiting.extend(exit.successors()),
            }
        }
        false
    }
}
