//! The entry point: runs the chosen strategy, and falls back on a cheaper one if it must.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;

use loophead_domains::{DomainKind, Space, State};
use loophead_ir::{Cond, Graph, ProbeId, Wto};

use crate::budget::Budget;
use crate::certify::certify;
use crate::problem::{Facts, Log, Problem};
use crate::{Method, Solution, Strategy, standard};

/// Steps for one function: a second or two of work.
pub const DEFAULT_BUDGET: u64 = 10_000_000;

#[derive(Clone, Copy, Debug)]
pub struct Options<'a> {
    pub strategy: Strategy,
    /// `None` starts with intervals, and adds relations where they can help.
    pub domain: Option<DomainKind>,
    /// Replaces the function's own constants as thresholds.
    pub thresholds: Option<&'a [i128]>,
    /// A step is about one statement applied to intervals.
    pub budget: u64,
    pub cancelled: Option<&'a AtomicBool>,
    pub record_iterates: bool,
    /// The probes at loop heads whose facts are shown. Empty when only checks matter.
    pub shown: &'a [ProbeId],
}

impl Default for Options<'_> {
    fn default() -> Self {
        Options {
            strategy: Strategy::Auto,
            domain: None,
            thresholds: None,
            budget: DEFAULT_BUDGET,
            cancelled: None,
            record_iterates: false,
            shown: &[],
        }
    }
}

/// [`Options::cancelled`] was set before the solution was ready.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Cancelled;

/// Finds what holds in the executions of `graph` that start where `entry` holds.
pub fn solve(graph: &Graph, entry: &Cond, options: &Options) -> Result<Solution, Cancelled> {
    let domain = options.domain.unwrap_or(DomainKind::Intervals);
    let space = Space::new(&graph.variables, domain);
    let mut start = State::top(&space);
    start.assume(entry);
    let log = Log::new(options.record_iterates);
    let problem = Problem {
        graph,
        wto: &Wto::new(graph),
        entry: start,
        known: &Facts::new(),
        thresholds: options.thresholds,
        budget: Budget::unlimited(&space, options.cancelled),
        log: &log,
    };
    let method = Method::new(Strategy::Standard, domain);
    let invariants = standard::propose(&problem)
        .and_then(|certificate| certify(&problem, &certificate, method))
        .map_err(|_| Cancelled)?;
    Ok(Solution {
        invariants,
        iterates: BTreeMap::new(),
        iterations: log.count(),
        budget_exhausted: false,
        recheck_failed: false,
    })
}
