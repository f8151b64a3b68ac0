//! How the backward walk gets past a value that the function does not compute.

use loophead_ir::{Linear, Point, Range, Site, Unknown, Var};

use super::path::{FailureGoal, Limit, Path};
use super::search::Step;
use super::{Clue, Evidence, EvidenceSearch};

impl EvidenceSearch<'_> {
    pub(super) fn over_forgetting(
        &mut self,
        point: Point,
        path: &mut Path,
        var: Var,
        why: Unknown,
        site: Site,
    ) -> Step {
        // `assert(s->len < 8)` states an invariant of memory that the code does not show, so a load is no evidence against it.
        let is_doubtful = self.of_assertion && why == Unknown::Memory && path.found.is_none();
        if is_doubtful
            && path.depends_on(var)
            && !self.atoms.reads(&path.goal.form, &|it| it == var)
        {
            return Step::Done(None);
        }
        // `if (is_valid(i))` is there to keep out the values that would fail.
        let in_goal = |var| self.atoms.reads(&path.goal.form, &|it| it == var);
        if why == Unknown::Call
            && path.found.is_none()
            && path.depends_on(var)
            && !in_goal(var)
            && self.source.is_passed(site, &in_goal)
        {
            return Step::Done(None);
        }
        let input = (why == Unknown::Input).then_some(Clue::Input(site));
        self.over_unknown(point, path, var, input)
    }

    fn over_unknown(
        &mut self,
        point: Point,
        path: &mut Path,
        var: Var,
        input: Option<Clue>,
    ) -> Step {
        let is_var = |other| other == var;
        let in_goal = self.atoms.reads(&path.goal.form, &is_var);
        if path.found.is_some() {
            if (in_goal || path.depends_on(var)) && !self.is_possible(path, self.after(point)) {
                return Step::Done(None);
            }
            if in_goal {
                path.goal.form = Linear::default();
            }
        } else if in_goal {
            return self.without_unknown(point, path, var, input);
        }
        path.forget(&is_var, &self.atoms);
        Step::Continue
    }

    fn without_unknown(
        &mut self,
        point: Point,
        path: &Path,
        var: Var,
        input: Option<Clue>,
    ) -> Step {
        if !self.is_possible(path, self.after(point)) {
            return Step::Done(None);
        }
        Step::Split(self.at_extremes(path, var, input))
    }

    /// The paths on which the unknown value `var` is as extreme as the tests on the path allow.
    fn at_extremes(&self, path: &Path, var: Var, input: Option<Clue>) -> Vec<Path> {
        let mut limits: Vec<Limit> = path.limits.clone();
        let range = self.states.graph.variables.range(var);
        if input.is_some() {
            // Outside input can take every value that the tests on the path let through.
            let ends = [(1, -range.max), (-1, range.min)].into_iter();
            let forms = ends.filter_map(|(sign, end)| Linear::from_terms([(var, sign)], end));
            limits.extend(forms.map(|form| Limit { form, clue: input }));
            let own = limits
                .iter_mut()
                .filter(|limit| limit.form.vars().eq([var]));
            own.for_each(|limit| limit.clue = limit.clue.or(input));
        }
        if input.is_none() && self.may_nearly_miss(range) {
            let form = Linear::from_terms([(var, 1)], -range.max);
            limits.extend(form.map(|form| Limit {
                form,
                clue: Some(Clue::Type),
            }));
        }
        let stated: Vec<&Limit> = limits.iter().filter(|limit| limit.clue.is_some()).collect();
        let goals = self.rid_of(&path.goal, &|other| other == var, &stated);
        let mut rest = path.clone();
        rest.forget(&|other| other == var, &self.atoms);
        let goals = goals
            .into_iter()
            .map(|goal| input.into_iter().fold(goal, FailureGoal::with_clue));
        goals.map(|goal| rest.with_goal(goal)).collect()
    }

    /// At the entry, the only evidence left is a narrow value in memory that just misses, as `t[*text]` does with 255 elements.
    pub(super) fn near_miss_on_entry(&self, path: &Path) -> Option<Evidence> {
        let mut vars = path.goal.form.vars();
        let var = vars.find(|var| self.source.is_content(*var))?;
        let paths = self.at_extremes(path, var, None).into_iter();
        paths
            .filter(|path| path.goal.clues.contains(&Clue::Type))
            .find_map(|mut path| self.settle(&mut path, &[]).then_some(path.found)?)
    }

    pub(super) fn may_nearly_miss(&self, range: Range) -> bool {
        self.near_miss > 0 && Range::unsigned(16).includes(range)
    }
}
