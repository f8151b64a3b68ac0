//! How the backward walk gets past a loop's head.
//!
//! A path goes round a loop at most once: a bound that needs more rounds is the widening's.

use loophead_ir::{Linear, Node};

use super::path::{Goal, Limit, Path};
use super::{Evidence, Search, limits};

impl Search<'_> {
    pub(super) fn leave_head(&mut self, head: Node, mut path: Path) -> Option<Evidence> {
        let states = self.states;
        let changes = |var| states.loop_writes(head, var);
        let inside = |node| states.wto.loop_contains(head, node);
        let outside = |node| !inside(node);
        let describe = || limits::of_invariant(states.solution.state(head), &changes).into();
        let invariant = self.invariants.entry(head).or_insert_with(describe).clone();
        if !self.settle(&mut path, &invariant) {
            return None;
        }
        let mut skipping = path.clone();
        skipping.forget(&changes, &self.atoms);
        let goal_changes = self.atoms.reads(&path.goal.form, &changes);
        if path.found.is_some() && goal_changes {
            skipping.goal.form = Linear::default();
        }
        if path.found.is_some() || !goal_changes {
            return self.follow_edges(head, &skipping, &outside);
        }

        let mut stated = path.stated_limits();
        stated.extend(&*invariant);
        for goal in self.settled_before(head, &path.goal, &stated) {
            if let Some(evidence) = self.follow_edges(head, &skipping.with_goal(goal), &outside) {
                return Some(evidence);
            }
        }
        if path.circled.contains(&head) {
            return None;
        }
        // That a loop before the check might not run at all is up to whoever sets its limit.
        let in_first_round = inside(self.start).then(|| self.follow_edges(head, &path, &outside));
        in_first_round.flatten().or_else(|| {
            path.circled.push(head);
            self.follow_edges(head, &path, &inside)
        })
    }

    /// The forms of `goal` that depend only on values from before the loop: each variable that the
    /// loop changes runs up to a limit, or is left alone round after round.
    fn settled_before(&self, head: Node, goal: &Goal, limits: &[&Limit]) -> Vec<Goal> {
        let changes = |var| self.states.loop_writes(head, var);
        let mut goals = self.rid_of(goal, &changes, limits);
        // An assertion after a search says that it has succeeded.
        if !self.of_assertion {
            let moving = goal
                .form
                .vars()
                .filter(|var| self.atoms.get(*var).is_none() && changes(*var));
            let partly = moving.flat_map(|moving| self.rid_of(goal, &|var| var == moving, limits));
            goals.extend([goal.clone()].into_iter().chain(partly).filter(|goal| {
                let reads = |var| self.atoms.reads(&goal.form, &|other| other == var);
                self.atoms.reads(&goal.form, &changes) && self.states.may_leave_alone(head, &reads)
            }));
        }
        goals
    }
}
