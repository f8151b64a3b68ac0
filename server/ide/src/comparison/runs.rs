//! Runs every strategy on one function.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use loophead_c::Unit;
use loophead_function::facts::Observer;
use loophead_function::{FunctionAnalysis, FunctionSettings, Goal};
use loophead_memory::Listing;
use loophead_program::{Analyser, Detail, FunctionReport, Replay, Reported, Request, guarded};
use loophead_strategies::{self as strategies, Cancelled, DomainChoice, Strategy};
use loophead_triage::Triage;

use super::canvas::{Canvas, Iterate, Plot};
use crate::finished::Finished;
use crate::results::FunctionResults;

#[derive(Clone, Debug, PartialEq)]
pub struct Comparison {
    /// One for each strategy, in the order of `Strategy::all`. All have the same loops and checks.
    pub runs: Vec<Run>,
    /// For each loop, what the runs' traces plot.
    pub plots: Vec<Plot>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Run {
    /// Names the strategy and the domain.
    pub results: FunctionResults,
    pub time: Duration,
    /// For each loop, the iterates at its head.
    pub traces: Vec<Vec<Iterate>>,
}

/// Each run has the function's own domain, and starts from what its callers guarantee.
/// `None` if the file does not define the function, or it is not analysed.
pub fn compare(
    analyser: &Analyser,
    unit: &Unit,
    function: &str,
    request: &Request,
) -> Result<Option<Comparison>, Cancelled> {
    let reported = analyser.analyse_function(unit, function, request)?;
    let run = |it: &Reported| {
        guarded(|| Some(run_all(it, it.report.replay.as_ref()?, request.cancel))).ok()?
    };
    analyser.install(|| reported.as_ref().and_then(run).transpose())
}

fn run_all(
    reported: &Reported,
    replay: &Arc<Replay>,
    cancel: &AtomicBool,
) -> Result<Comparison, Cancelled> {
    let (code, lowered, own) = (
        reported.index.code(reported.function),
        replay.lowered(),
        &replay.goal,
    );
    let (mut runs, mut analyses, mut plots) = (Vec::new(), Vec::new(), Vec::new());
    for strategy in Strategy::all() {
        let domain = if strategy == Strategy::Policy {
            DomainChoice::INTERVALS
        } else {
            own.settings.domain
        };
        let goal = Goal {
            settings: FunctionSettings {
                strategy,
                domain,
                ..own.settings.clone()
            },
            context: own.context.clone(),
            is_called: own.is_called,
            shows_loops: true,
            records_iterates: true,
            ..Goal::default()
        };
        let start = Instant::now();
        let triage = Triage::of(
            FunctionAnalysis::new(lowered.clone(), goal, cancel)?,
            code,
            cancel,
        )?;
        let time = start.elapsed();
        let mut report = FunctionReport::of(&triage, code, Detail::Hints, replay, cancel)?;
        report
            .checks
            .retain(|it| it.finding.listing == Listing::Always);
        let results = Finished::from(Reported {
            report: Arc::new(report),
            ..reported.clone()
        })
        .to_results();
        runs.push(Run {
            results,
            time,
            traces: Vec::new(),
        });
        analyses.push(triage.analysis);
    }
    let analyses = analyses.iter().map(|it| it.for_facts(cancel));
    let analyses = analyses.collect::<Result<Vec<_>, _>>()?;
    for (index, info) in lowered.loops.iter().enumerate() {
        let invariants = runs.iter().map(|run| &run.results.loops[index].at_test);
        let mut canvas = Canvas::new(Observer::new(analyses[0]).named_in(info), invariants);
        let traces = analyses
            .iter()
            .map(|it| it.states.solution.iterates(info.head));
        canvas.choose_plane(&Vec::from_iter(
            traces.clone().flatten().map(|it| &it.state),
        ));
        let draw = |it: &strategies::Iterate| canvas.draw(it.step, &it.state);
        for (run, trace) in runs.iter_mut().zip(traces) {
            run.traces.push(trace.iter().map(draw).collect());
        }
        plots.push(canvas.into_plot(code.bytes(info.header)));
    }
    Ok(Comparison { runs, plots })
}
