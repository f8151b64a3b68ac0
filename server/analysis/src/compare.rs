//! Runs every strategy on one function.

use std::time::Instant;

use loophead_strategies::Solution;

use crate::function::{Job, decide, named_in, report};
use crate::plot::Canvas;
use crate::resolve::Resolver;
use crate::{Cancelled, Comparison, Domain, FunctionSettings, Run, Strategy};

pub(crate) fn compare(job: &Job, resolver: &Resolver) -> Result<Comparison, Cancelled> {
    let mut runs = Vec::new();
    let mut solutions = Vec::new();
    for strategy in Strategy::all() {
        let settings = FunctionSettings {
            strategy,
            domain: if strategy == Strategy::Policy {
                Domain::Intervals
            } else {
                job.settings.domain
            },
            ..job.settings.clone()
        };
        let job = Job {
            settings: &settings,
            record_iterates: true,
            ..*job
        };
        let start = Instant::now();
        let decided = decide(&job)?;
        let time = start.elapsed();
        runs.push(Run {
            results: resolver.results(&report(&job, &decided)?),
            time,
            traces: Vec::new(),
        });
        solutions.push(decided.solution);
    }
    let mut plots = Vec::new();
    for (index, info) in job.lowered.loops.iter().enumerate() {
        let invariants = runs.iter().map(|run| &run.results.loops[index].at_test);
        let mut canvas = Canvas::new(named_in(job, info), invariants);
        let iterates = |solution| Solution::iterates(solution, info.head);
        let states = solutions.iter().flat_map(iterates).map(|it| &it.state);
        canvas.choose_plane(&states.collect::<Vec<_>>());
        for (run, solution) in runs.iter_mut().zip(&solutions) {
            run.traces.push(
                iterates(solution)
                    .iter()
                    .map(|it| canvas.draw(it.step, &it.state))
                    .collect(),
            );
        }
        plots.push(canvas.into_plot(resolver.bytes(info.header)));
    }
    Ok(Comparison { runs, plots })
}
