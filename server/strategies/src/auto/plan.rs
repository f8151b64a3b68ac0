//! The methods that `auto` tries, in order. Each runs only while its aim is unmet.

use loophead_domains::DomainKind::{self, Intervals, Octagons, Polyhedra};

use super::escalation::Recipe;
use super::partition::Partition;
use super::slice::Slice;
use super::{cases, widening};
use crate::certify::Invariants;
use crate::strategy::Propose;
use crate::{Method, Options, Strategy};

/// What makes a stage worth running. Each aim includes those after it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Aim {
    /// A shown loop has variables that may be related.
    Relations,
    /// A shown loop lacks a bound.
    Bounds,
    Checks,
}

pub(super) enum Stage {
    OnSlice(Recipe),
    /// On each of some partitions of the slice.
    Partitioned(Recipe, fn(&Slice, &Invariants) -> Vec<Partition>),
    /// Exactly as if the user had named the method. Widening is not monotone, so a method may
    /// succeed alone where it failed with help.
    Alone(Recipe),
}

pub(super) struct Plan {
    pub first: Recipe,
    pub stages: Vec<(Aim, Stage)>,
}

fn recipe(strategy: Strategy, propose: Propose, domain: DomainKind) -> Recipe {
    Recipe {
        propose,
        prove: None,
        method: Method::new(strategy, domain),
    }
}

fn named(strategy: Strategy, domain: DomainKind) -> Option<Recipe> {
    let recipe = recipe(strategy, strategy.propose()?, domain);
    strategy.supports(domain).then_some(recipe)
}

impl Plan {
    pub fn new(options: &Options, has_loops: bool) -> Plan {
        let cheap = options.domain.unwrap_or(Intervals);
        match named(options.strategy, cheap) {
            Some(first) => Plan::for_one_strategy(first),
            None if has_loops => Plan::for_loops(cheap, options.domain),
            None => Plan::without_loops(cheap, options.domain.unwrap_or(Polyhedra)),
        }
    }

    fn for_one_strategy(first: Recipe) -> Plan {
        let domains = [(Aim::Relations, Polyhedra), (Aim::Checks, Octagons)].into_iter();
        let stage =
            |(aim, domain)| Some((aim, Stage::OnSlice(named(first.method.strategy, domain)?)));
        Plan {
            first,
            stages: domains.filter_map(stage).collect(),
        }
    }

    fn without_loops(cheap: DomainKind, strong: DomainKind) -> Plan {
        let standard = |domain| recipe(Strategy::Standard, crate::standard::propose, domain);
        Plan {
            first: standard(cheap),
            stages: vec![(Aim::Checks, Stage::OnSlice(standard(strong)))],
        }
    }

    fn for_loops(cheap: DomainKind, only: Option<DomainKind>) -> Plan {
        let strong = only.unwrap_or(Polyhedra);
        let up_to_tests = |domain| recipe(Strategy::Thresholds, widening::up_to_tests, domain);
        let inferred = recipe(
            Strategy::InferredThresholds,
            widening::up_to_inferred,
            strong,
        );
        let phased = recipe(Strategy::Guided, widening::in_phases, strong);
        let mut stages = vec![
            (Aim::Relations, Stage::OnSlice(up_to_tests(strong))),
            (Aim::Bounds, Stage::OnSlice(inferred)),
            (
                Aim::Checks,
                Stage::Partitioned(inferred, |slice, _| {
                    Vec::from_iter(cases::peeling(slice, 1))
                }),
            ),
            (
                Aim::Bounds,
                Stage::Partitioned(up_to_tests(cheap), |slice, found| {
                    Vec::from_iter(cases::unrolling(slice, found))
                }),
            ),
            (Aim::Bounds, Stage::OnSlice(phased)),
        ];
        stages.extend(
            named(Strategy::Landmarks, strong).map(|recipe| (Aim::Bounds, Stage::OnSlice(recipe))),
        );
        stages.push((Aim::Checks, Stage::Partitioned(inferred, cases::splits)));
        let domains = DomainKind::ALL
            .into_iter()
            .filter(|domain| only.is_none_or(|only| only == *domain));
        let singles = domains
            .flat_map(|domain| Strategy::all().filter_map(move |strategy| named(strategy, domain)));
        stages.extend(singles.map(|recipe| (Aim::Checks, Stage::Alone(recipe))));
        Plan {
            first: up_to_tests(cheap),
            stages,
        }
    }
}
