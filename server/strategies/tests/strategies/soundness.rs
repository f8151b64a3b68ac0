//! Every strategy in every domain, against executions of random graphs.

use std::collections::BTreeSet;
use std::ops::Range;

use loophead_ir::{CheckId, ProbeId};
use loophead_strategies::{CheckStatus, Options, Solution};

use crate::build::{every_method, solved};
use crate::execute::{Seen, execute};
use crate::random::random_graph;

/// `LOOPHEAD_GRAPH_SEEDS=100..5000` asks for a longer run.
fn seeds() -> Range<u64> {
    let given = std::env::var("LOOPHEAD_GRAPH_SEEDS").unwrap_or("0..60".into());
    let (first, end) = given.split_once("..").unwrap();
    first.parse().unwrap()..end.parse().unwrap()
}

/// The first thing seen that the solution rules out.
fn contradiction(solution: &Solution, seen: &Seen) -> Option<String> {
    for &(id, held) in &seen.checks {
        let outcome = solution.check(id).unwrap().status;
        if ![
            CheckStatus::Unknown,
            if held {
                CheckStatus::Holds
            } else {
                CheckStatus::Fails
            },
        ]
        .contains(&outcome)
        {
            return Some(format!("{id:?} is {outcome:?}"));
        }
    }
    let probes: BTreeSet<ProbeId> = seen.probes.iter().map(|(id, _)| *id).collect();
    probes.into_iter().find_map(|id| {
        let facts = solution
            .probe(id)
            .map_or(loophead_ir::Cond::FALSE, |state| state.to_cond());
        let mut visits = seen.probes.iter().filter(|(probe, _)| *probe == id);
        let (_, values) = visits
            .find(|(_, values)| facts.evaluate(&|var| Some(values[var.index()])) != Some(true))?;
        Some(format!("{values:?} breaks {facts} at {id:?}"))
    })
}

fn proved(solution: &Solution) -> BTreeSet<CheckId> {
    let safe = solution
        .checks()
        .filter(|(_, check)| check.status.is_safe());
    safe.map(|(id, _)| id).collect()
}

#[test]
fn no_execution_contradicts_any_method_and_auto_proves_the_most() {
    let shown: Vec<ProbeId> = (0..40).map(ProbeId).collect();
    let mut observations = 0;
    for seed in seeds() {
        let graph = random_graph(seed);
        let seen = execute(&graph, 30, 300);
        observations += seen.probes.len();
        let by_auto = proved(&solved(&graph, &Options::default()));
        for options in every_method() {
            let solution = solved(
                &graph,
                &Options {
                    shown: &shown,
                    ..options
                },
            );
            let method = (options.strategy, options.domain);
            assert_eq!(
                contradiction(&solution, &seen),
                None,
                "seed {seed}, {method:?}\n{graph}"
            );
            if options.strategy != loophead_strategies::Strategy::Auto && options.domain.is_some() {
                assert!(
                    proved(&solution).is_subset(&by_auto),
                    "seed {seed}, {method:?}\n{graph}"
                );
            }
        }
    }
    assert!(observations > 10 * seeds().count());
}
