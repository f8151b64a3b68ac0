//! The methods that `auto` tries, in order. Each runs only while its aim is unmet.

use loophead_domains::DomainKind::{self, Intervals, Octagons, Polyhedra};

use super::partition::Partition;
use super::slice::Slice;
use super::{cases, widening};
use crate::certify::Invariants;
use crate::recipe::Recipe;
use crate::{Options, Strategy, paths, standard};
use Stage::{Alone, OnSlice, Partitioned};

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

/// `recipe`, and then the solver on each path to the checks that it leaves.
fn with_paths(recipe: Recipe) -> Recipe {
    Recipe {
        prove: Some((paths::prove_checks, Some("following each path"))),
        ..recipe
    }
}

/// `recipe`, and then a search for an invariant with cases for the checks that it leaves.
fn with_induction(recipe: Recipe) -> Recipe {
    Recipe {
        prove: Some((paths::prove_by_induction, Some("by induction over cases"))),
        ..recipe
    }
}

impl Plan {
    pub fn new(options: &Options, has_loops: bool) -> Plan {
        let cheap = options.domain.unwrap_or(Intervals);
        match Recipe::named(options.strategy, cheap) {
            Some(first) => Plan::for_one_strategy(first),
            None if has_loops => Plan::for_loops(cheap, options.domain),
            None => Plan::without_loops(cheap, options.domain.unwrap_or(Polyhedra)),
        }
    }

    fn for_one_strategy(first: Recipe) -> Plan {
        let domains = [(Aim::Relations, Polyhedra), (Aim::Checks, Octagons)].into_iter();
        let stage =
            |(aim, domain)| Some((aim, OnSlice(Recipe::named(first.method.strategy, domain)?)));
        Plan {
            first,
            stages: domains.filter_map(stage).collect(),
        }
    }

    fn without_loops(cheap: DomainKind, strong: DomainKind) -> Plan {
        let standard = |domain| Recipe::new(Strategy::Standard, standard::propose, domain);
        Plan {
            first: standard(cheap),
            stages: vec![(Aim::Checks, OnSlice(with_paths(standard(strong))))],
        }
    }

    fn for_loops(cheap: DomainKind, only: Option<DomainKind>) -> Plan {
        let strong = only.unwrap_or(Polyhedra);
        let up_to_tests = |domain| Recipe::new(Strategy::Thresholds, widening::up_to_tests, domain);
        let inferred = Recipe::new(
            Strategy::InferredThresholds,
            widening::up_to_inferred,
            strong,
        );
        let phased = Recipe::new(Strategy::Guided, widening::in_phases, strong);
        let for_bounds =
            |(strategy, domain)| Some((Aim::Bounds, OnSlice(Recipe::named(strategy, domain)?)));
        let mut stages = vec![
            (Aim::Relations, OnSlice(with_paths(up_to_tests(strong)))),
            (Aim::Bounds, OnSlice(inferred)),
            (
                Aim::Checks,
                Partitioned(with_paths(inferred), cases::peeling),
            ),
            (
                Aim::Bounds,
                Partitioned(up_to_tests(cheap), cases::unrolling),
            ),
        ];
        stages.extend(
            [
                (Strategy::PathFocusing, cheap),
                (Strategy::Landmarks, strong),
            ]
            .into_iter()
            .filter_map(for_bounds),
        );
        stages.extend([
            (Aim::Bounds, OnSlice(phased)),
            (Aim::Checks, OnSlice(with_induction(up_to_tests(strong)))),
            (
                Aim::Checks,
                Partitioned(with_paths(inferred), cases::splits),
            ),
        ]);
        let domains = DomainKind::ALL
            .into_iter()
            .filter(|domain| only.is_none_or(|only| only == *domain));
        let singles = domains.flat_map(|domain| {
            Strategy::all().filter_map(move |strategy| Recipe::named(strategy, domain))
        });
        stages.extend(singles.map(|recipe| (Aim::Checks, Alone(recipe))));
        Plan {
            first: up_to_tests(cheap),
            stages,
        }
    }
}
