//! How the backward walk gets past a loop's head.
//!
//! A path goes round each loop at most once. A bound that takes more rounds to reach is taken to
//! come from widening, and so is no evidence.

use loophead_ir::{Edge, Linear, Node, Stmt, Var};

use super::path::{FailureGoal, Limit, Path};
use super::{Evidence, EvidenceSearch, limits};

impl EvidenceSearch<'_> {
    pub(super) fn leave_head(&mut self, head: Node, mut path: Path) -> Option<Evidence> {
        let states = self.states;
        let changes = |var| states.graph.loop_writes(head, var);
        let inside = |node| states.graph.wto.loop_contains(head, node);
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
        // Skipping an earlier `for (i = 0; i < n; i++)` needs `n <= 0`, which is the caller's doing.
        let in_first_round = inside(self.start).then(|| self.follow_edges(head, &path, &outside));
        in_first_round.flatten().or_else(|| {
            path.circled.push(head);
            self.follow_edges(head, &path, &inside)
        })
    }

    /// The forms of `goal` that depend only on values from before the loop: each variable that the
    /// loop changes runs up to a limit, or is left alone round after round.
    fn settled_before(
        &self,
        head: Node,
        goal: &FailureGoal,
        limits: &[&Limit],
    ) -> Vec<FailureGoal> {
        let changes = |var| self.states.graph.loop_writes(head, var);
        let mut goals = self.rid_of(goal, &changes, limits);
        // `assert(found >= 0)` after a search claims that some round changed `found`, so no path leaves it alone.
        if !self.of_assertion {
            let is_moving = |var: &Var| self.atoms.get(*var).is_none() && changes(*var);
            let moving = goal.form.vars().filter(is_moving);
            let partly = moving.flat_map(|moving| self.rid_of(goal, &|var| var == moving, limits));
            goals.extend([goal.clone()].into_iter().chain(partly).filter(|goal| {
                let reads = |var| self.atoms.reads(&goal.form, &|other| other == var);
                self.atoms.reads(&goal.form, &changes) && self.may_leave_alone(head, &reads)
            }));
        }
        goals
    }

    pub(super) fn leaves_loop(&self, edge: Edge) -> bool {
        let graph = &self.states.graph;
        graph
            .innermost_head(edge)
            .is_some_and(|head| !graph.wto.loop_contains(head, graph.target(edge)))
    }

    /// Whether `edge` leaves a loop from the first branch after its head.
    pub(super) fn ends_loop_at_top(&self, edge: Edge) -> bool {
        let graph = &self.states.graph;
        let mut node = graph.source(edge);
        while !graph.wto.is_head(node) {
            let mut sources = graph.incoming(node).map(|(_, source)| source);
            match (sources.next(), sources.next()) {
                (Some(only), None) if graph.outgoing(only).count() == 1 => node = only,
                _ => return false,
            }
        }
        self.leaves_loop(edge)
    }

    /// Whether some round of the loop of `head` writes none of the chosen variables.
    fn may_leave_alone(&self, head: Node, chosen: &dyn Fn(Var) -> bool) -> bool {
        let graph = &self.states.graph;
        let is_open = |edge| {
            let statements = graph.statements(edge).iter();
            !statements.filter_map(Stmt::written).any(chosen)
        };
        let mut back_edges = graph
            .incoming(head)
            .filter(|it| graph.wto.loop_contains(head, it.1));
        back_edges.any(|(edge, source)| {
            is_open(edge) && graph.leads_within_loop(head, (head, source), &is_open)
        })
    }

    /// Whether the loop of `head` computes `var` from its own old value.
    pub(super) fn loop_steps(&self, head: Node, var: Var) -> bool {
        let steps = |it: &Stmt| matches!(it, Stmt::Assign(own, value, _) if *own == var && value.mentions(var));
        self.states.graph.loop_statements(head).any(steps)
    }
}
