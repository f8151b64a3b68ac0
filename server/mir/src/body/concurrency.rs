//! What a body shows of the threads that run it.

use super::{Exit, Mir, SiteInfo};

impl Mir {
    /// Whether the site is in a region that a team runs, or in a call that was inlined there.
    pub fn is_in_team(&self, site: &SiteInfo) -> bool {
        let own = site.path.first();
        own.is_some_and(|own| self.team_sites.iter().any(|it| it.contains(own)))
    }

    /// Whether it has a loop, and no way to return.
    pub fn is_endless(&self) -> bool {
        let (mut seen, mut waiting) = (vec![false; self.blocks.len()], vec![0]);
        while let Some(block) = waiting.pop() {
            match &self.blocks[block].exit {
                Exit::Return(..) => return false,
                _ if std::mem::replace(&mut seen[block], true) => {}
                exit => waiting.extend(exit.successors()),
            }
        }
        !self.loops.is_empty()
    }
}
