//! The methods that `auto` tries, in order. Each runs only while its aim is unmet.

use loophead_domains::DomainKind::{self, Intervals, Octagons, Polyhedra};

use super::partition::Partition;
use super::slice::Slice;
use super::{cases, widening};
use crate::invariants::Invariants;
use crate::recipe::Recipe;
use crate::{Options, Strategy, landmarks, path_focusing, paths, standard};
use Stage::{OnSlice, OnWhole, Partitioned, Screen};

pub(super) const FOLLOWING_PATHS: &str = "following each path";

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
    OnWhole(Recipe),
    /// On each of some partitions of the slice.
    Partitioned(Recipe, fn(&Slice, &Invariants) -> Vec<Partition>),
    /// Proves nothing, but gives up the checks that it cannot prove even with no loop repeating.
    Screen(Recipe),
}

pub(super) struct Plan {
    pub first: Recipe,
    /// Whether the solver tries the open checks straight after the first pass.
    pub asks_solver: bool,
    /// Tried on every function that has an aim.
    pub quick: Vec<(Aim, Stage)>,
    /// Tried only where the quick stages were cheap.
    pub thorough: Vec<(Aim, Stage)>,
}

/// `recipe`, and then the solver on each path to the checks that it leaves.
fn with_paths(recipe: Recipe) -> Recipe {
    Recipe {
        prove: Some((paths::prove_checks, Some(FOLLOWING_PATHS))),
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
        let [cheap, strong] = [Intervals, Polyhedra].map(|it| options.domain.unwrap_or(it));
        match Recipe::named(options.strategy, cheap) {
            Some(first) => Plan::for_one_strategy(first),
            None if has_loops => Plan::for_loops(cheap, strong),
            None => Plan::without_loops(cheap, strong),
        }
    }

    /// Contracts are often disjunctions, such as `result == 0 || result <= end`, which only a method
    /// that follows paths carries round a loop.
    pub fn favour_paths(&mut self, strong: DomainKind) {
        if !self.thorough.is_empty() {
            self.thorough
                .insert(1, (Aim::Checks, OnSlice(focusing(strong))));
        }
    }

    fn for_one_strategy(first: Recipe) -> Plan {
        let domains = [(Aim::Relations, Polyhedra), (Aim::Checks, Octagons)].into_iter();
        let stage =
            |(aim, domain)| Some((aim, OnSlice(Recipe::named(first.method.strategy, domain)?)));
        Plan {
            first,
            asks_solver: false,
            quick: domains.filter_map(stage).collect(),
            thorough: Vec::new(),
        }
    }

    fn without_loops(cheap: DomainKind, strong: DomainKind) -> Plan {
        let standard = |domain| Recipe::new(Strategy::Standard, standard::propose, domain);
        Plan {
            first: standard(cheap),
            asks_solver: true,
            quick: vec![(Aim::Checks, OnSlice(with_paths(standard(strong))))],
            thorough: Vec::new(),
        }
    }

    fn for_loops(cheap: DomainKind, strong: DomainKind) -> Plan {
        Plan {
            first: up_to_tests(cheap),
            asks_solver: true,
            quick: vec![
                (Aim::Checks, OnSlice(inferred(cheap))),
                (Aim::Relations, OnSlice(with_paths(up_to_tests(strong)))),
            ],
            thorough: thorough(cheap, strong),
        }
    }
}

fn up_to_tests(domain: DomainKind) -> Recipe {
    Recipe::new(Strategy::Thresholds, widening::up_to_tests, domain)
}

fn inferred(domain: DomainKind) -> Recipe {
    Recipe::new(
        Strategy::InferredThresholds,
        widening::up_to_inferred,
        domain,
    )
}

fn focusing(domain: DomainKind) -> Recipe {
    with_paths(Recipe::new(
        Strategy::PathFocusing,
        path_focusing::propose,
        domain,
    ))
}

fn thorough(cheap: DomainKind, strong: DomainKind) -> Vec<(Aim, Stage)> {
    use Aim::{Bounds, Checks};
    let landmarks = Recipe::new(Strategy::Landmarks, landmarks::propose, strong);
    let phased = Recipe::new(Strategy::Guided, widening::in_phases, strong);
    vec![
        (Checks, Screen(with_paths(up_to_tests(strong)))),
        (Bounds, OnSlice(inferred(strong))),
        (Bounds, Partitioned(up_to_tests(cheap), cases::unrolling)),
        (
            Checks,
            Partitioned(with_paths(inferred(strong)), cases::peeling),
        ),
        (Bounds, OnSlice(focusing(cheap))),
        (Bounds, OnSlice(landmarks)),
        (Bounds, OnSlice(phased)),
        (Checks, OnSlice(with_induction(up_to_tests(strong)))),
        // A join at the end of the body would blur the cases before the head tells them apart.
        (Checks, Partitioned(focusing(strong), cases::single_splits)),
        // A slice leaves out earlier checks, and one of those may be what bounds the loop.
        (Checks, OnWhole(up_to_tests(strong))),
        (Checks, Partitioned(focusing(strong), cases::joint_splits)),
    ]
}
