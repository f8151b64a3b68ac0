//! One method from start to end: propose, re-check, and have the solver decide what is left.

use loophead_domains::DomainKind;
use loophead_ir::CheckId;

use crate::budget::Stop;
use crate::certify::certify;
use crate::invariants::Invariants;
use crate::problem::{Certificate, Problem};
use crate::{
    Method, Strategy, binary_search, guided, inferred_thresholds, landmarks, path_focusing, policy,
    restart, standard, thresholds,
};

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
        let propose = match strategy {
            Strategy::Standard => standard::propose,
            Strategy::Thresholds => thresholds::propose,
            Strategy::BinarySearch => binary_search::propose,
            Strategy::InferredThresholds => inferred_thresholds::propose,
            Strategy::Landmarks => landmarks::propose,
            Strategy::Guided => guided::propose,
            Strategy::Restart => restart::propose,
            Strategy::PathFocusing => path_focusing::propose,
            Strategy::Policy => policy::propose,
            Strategy::Auto => return None,
        };
        let mut recipe = Recipe::new(strategy, propose, domain);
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
                .filter(|(id, check)| !check.status.is_safe() && wanted(**id));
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
