//! One method from start to end: propose, re-check, and have the solver decide what is left.

use loophead_domains::DomainKind;
use loophead_ir::CheckId;

use crate::budget::Stop;
use crate::certify::{Invariants, certify};
use crate::problem::{Certificate, Problem};
use crate::{Method, Strategy};

/// All that a strategy has to provide.
pub(crate) type Propose = fn(&Problem) -> Result<Certificate, Stop>;

/// Decides checks from certified states, and returns those that it proves.
pub(crate) type Prove = fn(&Problem, &Invariants, &[CheckId]) -> Result<Vec<CheckId>, Stop>;

#[derive(Clone, Copy)]
pub(crate) struct Recipe {
    pub propose: Propose,
    /// With the words for [`Method::refinement`], if the strategy's name does not say it.
    pub prove: Option<(Prove, Option<&'static str>)>,
    pub method: Method,
}

impl Recipe {
    pub fn new(strategy: Strategy, propose: Propose, domain: DomainKind) -> Recipe {
        Recipe {
            propose,
            prove: None,
            method: Method::new(strategy, domain),
        }
    }

    /// The strategy as its paper has it. `None` for `auto`, or a domain that it cannot work in.
    pub fn named(strategy: Strategy, domain: DomainKind) -> Option<Recipe> {
        let mut recipe = Recipe::new(strategy, strategy.propose()?, domain);
        if strategy == Strategy::PathFocusing {
            recipe.prove = Some((crate::paths::prove_checks, None));
        }
        strategy.supports(domain).then_some(recipe)
    }

    /// The solver is asked only about the unproved checks that are `wanted`.
    pub fn run(
        &self,
        problem: &Problem,
        wanted: &dyn Fn(CheckId) -> bool,
    ) -> Result<Invariants, Stop> {
        let mut found = certify(problem, &(self.propose)(problem)?, self.method)?;
        if let Some((prove, words)) = self.prove {
            let open = found
                .checks
                .iter()
                .filter(|(id, check)| !check.outcome.is_safe() && wanted(**id));
            let open: Vec<CheckId> = open.map(|(id, _)| *id).collect();
            let refinement = self.method.refinement.or(words);
            for id in prove(problem, &found, &open)? {
                found.mark_proved(
                    id,
                    Method {
                        refinement,
                        ..self.method
                    },
                );
            }
        }
        Ok(found)
    }
}
