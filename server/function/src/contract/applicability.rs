//! Chooses the tests under which a requirement is said to apply.

use loophead_contracts::{AccessPath, Measure, Root};
use loophead_ir::{Comparison, Cond};
use loophead_memory::Input;

use super::guards::{Guard, Test};
use super::preconditions::Case;
use super::requirements::{Beliefs, Requirement, Shape};
use super::spelling::Speller;
use super::terms::at_most_zero;

/// Not counting the tests for null of the pointers that it speaks of.
const MOST_GUARDS: usize = 3;

impl Beliefs<'_> {
    /// Adds the guards that a reader needs. `None` if one that matters cannot be put into words.
    pub fn add_guards(
        &self,
        made: &mut Requirement,
        (case, guards): (&Case, &[Guard]),
        shape: Shape,
    ) -> Option<()> {
        let (terms, speller, sources) = (
            self.terms(),
            Speller(self.lowered),
            self.sources(case.test.vars()),
        );
        let spoken = Vec::from_iter(
            made.causes
                .iter()
                .flat_map(Cond::vars)
                .filter_map(|it| terms.of(it)),
        );
        let is_spoken_of = |pointer: &Input| {
            let mut found = false;
            for it in &spoken {
                it.term
                    .path
                    .walk(&mut |path| found |= *path == pointer.term.path);
            }
            found
        };
        let (mut pointers, mut exits, mut has_left_out) = (Vec::new(), Vec::new(), false);
        for guard in guards.iter().rev() {
            let holds = match &guard.test {
                Test::Exact(holds) if speller.can_spell(holds) => holds,
                other => {
                    let is_harmless = match other {
                        Test::OfInputs(vars)
                            if made.guards.iter().any(|it| !it.vars().is_disjoint(vars)) =>
                        {
                            true
                        }
                        Test::Status if guard.is_early_exit => true,
                        // The projection has seen a test of the index, but not if that is against data.
                        _ if !guard.vars.is_disjoint(&sources) && shape < Shape::String => {
                            !self.is_data(&guard.vars - &sources)
                                && (shape > Shape::Constant || !self.is_data(guard.vars.clone()))
                        }
                        _ => {
                            shape >= Shape::Count
                                || (shape == Shape::Symbolic && guard.head.is_some())
                        }
                    };
                    has_left_out = true;
                    is_harmless.then_some(())?;
                    continue;
                }
            };
            // The last `else if (depth == 16)` of a function selects, as an order does.
            let only_validates =
                guard.is_early_exit && matches!(holds, Cond::Compare(Comparison::NotEqual, _));
            match terms.null_test(holds) {
                Some(pointer) if is_spoken_of(pointer) => pointers.push(pointer),
                Some(_) if guard.is_early_exit => {}
                _ if !self.bears_on(holds, (made, shape), guard.is_early_exit) => {
                    has_left_out = true
                }
                _ if only_validates => exits.push(holds.clone()),
                _ => made.guards.push(holds.clone()),
            }
        }
        self.drop_redundant(made);
        (made.guards.len() <= MOST_GUARDS).then_some(())?;
        if made.guards.len() + exits.len() <= MOST_GUARDS {
            made.guards.extend(exits);
            self.drop_redundant(made);
        }
        let may_be_null =
            |it: &&&Input| it.term.is_extent() && (has_left_out || self.is_tested(it));
        pointers.extend(spoken.iter().filter(may_be_null));
        let mut pointers = Vec::from_iter(pointers.into_iter().filter_map(|it| self.is_set(it)));
        pointers.sort_by_key(Cond::vars);
        pointers.dedup();
        made.guards.splice(..0, pointers);
        Some(())
    }

    /// Whether a requirement of this shape is said to apply only where `guard` holds.
    fn bears_on(
        &self,
        guard: &Cond,
        (made, shape): (&Requirement, Shape),
        is_early_exit: bool,
    ) -> bool {
        let terms = self.terms();
        let sized = made
            .causes
            .iter()
            .filter_map(|it| Some(&terms.least_size(it)?.0.term.path));
        let sized = Vec::from_iter(sized);
        let is_content = |var| {
            let path = terms.of(var).map(|it| &it.term.path);
            matches!(path, Some(AccessPath::Memory { root: Root::Pointee(it), .. }) if sized.contains(&&**it))
        };
        let is_parameter = |var| {
            terms
                .of(var)
                .is_some_and(|it| it.term.is_parameter(Measure::Value))
        };
        let is_of_cause = |var| made.causes.iter().any(|it| it.any_var(|own| own == var));
        let is_sign = at_most_zero(guard)
            .is_some_and(|it| matches!(*it.terms(), [(_, 1)]) && it.constant >= 0);
        match shape {
            // `if (n < 0) n = strlen(s);`
            Shape::String => is_sign && guard.all_vars(is_parameter),
            Shape::Count if guard.any_var(is_content) => false,
            // `if (n > 16) return;` protects a buffer of 16.
            Shape::Count if guard.all_vars(is_of_cause) => {
                at_most_zero(guard).is_some_and(|it| matches!(*it.terms(), [(_, 1)]))
            }
            Shape::Count => {
                !is_early_exit && at_most_zero(guard).is_none_or(|it| it.terms().len() == 1)
            }
            _ => true,
        }
    }

    fn drop_redundant(&self, made: &mut Requirement) {
        for index in (0..made.guards.len()).rev() {
            let guard = made.guards.remove(index);
            if !made.atoms().any(|it| *it == guard) && !self.state_of(made.atoms()).entails(&guard)
            {
                made.guards.insert(index, guard);
            }
        }
    }
}
