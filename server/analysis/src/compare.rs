//! Runs every strategy on one function, and turns their iterates into what a plot needs.

use std::time::Instant;

use loophead_domains::State;
use loophead_ir::{Relation, Var, float};
use loophead_lower::Meaning;
use loophead_strategies::{Solution, Step};

use crate::facts::{self, Named, Scene};
use crate::function::{Job, decide, named_in, report};
use crate::magnitude::is_wide_type_limit;
use crate::resolve::Resolver;
use crate::{Cancelled, Comparison, Domain, FunctionSettings, Iterate, Plane, Plot, Run, Strategy};

const MOST_PLOTTED: usize = 4;

type Corner = (f64, f64);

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
    for info in &job.lowered.loops {
        let named = named_in(job, info);
        let plotted = &named[..named.len().min(MOST_PLOTTED)];
        let iterates = |solution| Solution::iterates(solution, info.head);
        let states: Vec<&State> = solutions
            .iter()
            .flat_map(iterates)
            .map(|it| &it.state)
            .collect();
        let plane = choose_plane(plotted, &states);
        for (run, solution) in runs.iter_mut().zip(&solutions) {
            let steps = iterates(solution).iter();
            let steps = steps.map(|it| draw(it.step, &it.state, &named, plotted, plane.as_ref()));
            run.traces.push(steps.collect());
        }
        plots.push(Plot {
            header: resolver.bytes(info.header),
            variables: plotted.iter().map(label).collect(),
            plane,
        });
    }
    Ok(Comparison { runs, plots })
}

fn label(named: &Named) -> String {
    match &named.meaning {
        Meaning::Pointer {
            start: Some(start), ..
        } => format!("{} - {start}", named.name),
        Meaning::Pointer { .. } => format!("offset of {}", named.name),
        _ => named.name.to_string(),
    }
}

fn draw(
    step: Step,
    state: &State,
    named: &[Named],
    plotted: &[Named],
    plane: Option<&Plane>,
) -> Iterate {
    let scene = Scene {
        state,
        named,
        unchecked: None,
    };
    let facts = facts::describe(&scene, &mut |form| !is_wide_type_limit(form.constant));
    let polygon = plane
        .filter(|_| facts.reachable)
        .map(|plane| polygon(state, plotted, plane));
    Iterate {
        step: match step {
            Step::Join => "join",
            Step::Widening => "widening",
            Step::Narrowing => "narrowing",
            Step::Rollback => "rollback",
            Step::Restart => "restart",
        },
        text: facts.text(),
        bounds: plotted
            .iter()
            .filter_map(|named| bounds(state, named))
            .collect(),
        polygon: polygon.unwrap_or_default(),
    }
}

fn bounds(state: &State, named: &Named) -> Option<(Option<f64>, Option<f64>)> {
    let values = state.interval(&named.var.into())?;
    let number = |end: i128| match named.meaning {
        Meaning::Float => Some(float::value(end)).filter(|value| value.abs() < f64::from(f32::MAX)),
        _ => (!is_wide_type_limit(end)).then(|| end as f64 / unit(named)),
    };
    Some((number(values.min), number(values.max)))
}

fn unit(named: &Named) -> f64 {
    match named.meaning {
        Meaning::Pointer { element_size, .. } => element_size.max(1) as f64,
        _ => 1.0,
    }
}

/// The two most useful variables, in a window a little larger than all their bounds.
fn choose_plane(plotted: &[Named], states: &[&State]) -> Option<Plane> {
    let mut axes = (0..plotted.len()).filter(|index| plotted[*index].meaning != Meaning::Float);
    let (x, y) = (axes.next()?, axes.next()?);
    let window = |named: &Named| {
        let ends = states.iter().filter_map(|state| bounds(state, named));
        let ends = ends.flat_map(|(min, max)| [min, max]).flatten();
        let min = ends.clone().reduce(f64::min).unwrap_or_default();
        let max = ends.reduce(f64::max).unwrap_or_default();
        let margin = ((max - min) / 8.0).ceil().max(1.0);
        (min - margin, max + margin)
    };
    Some(Plane {
        x,
        y,
        x_range: window(&plotted[x]),
        y_range: window(&plotted[y]),
    })
}

fn polygon(state: &State, plotted: &[Named], plane: &Plane) -> Vec<Corner> {
    let (x, y) = (&plotted[plane.x], &plotted[plane.y]);
    let span = |named: &Named, window: (f64, f64)| {
        let (min, max) = bounds(state, named).unwrap_or_default();
        (min.unwrap_or(window.0), max.unwrap_or(window.1))
    };
    let ((left, right), (bottom, top)) = (span(x, plane.x_range), span(y, plane.y_range));
    let mut corners = vec![(left, bottom), (right, bottom), (right, top), (left, top)];
    for constraint in state
        .project(&|var: Var| var == x.var || var == y.var)
        .constraints()
    {
        let form = &constraint.form;
        let factor = |named: &Named| form.coefficient(named.var) as f64 * unit(named);
        let height =
            |corner: Corner| factor(x) * corner.0 + factor(y) * corner.1 + form.constant as f64;
        corners = clipped(&corners, &height);
        if constraint.relation == Relation::Zero {
            corners = clipped(&corners, &|corner| -height(corner));
        }
    }
    let mut distinct: Vec<Corner> = Vec::new();
    for corner in corners {
        if distinct
            .iter()
            .all(|other| (other.0 - corner.0).hypot(other.1 - corner.1) > TOLERANCE)
        {
            distinct.push(corner);
        }
    }
    distinct
}

const TOLERANCE: f64 = 1e-6;

/// The part of a convex polygon where `height` is not positive (Sutherland and Hodgman).
fn clipped(corners: &[Corner], height: &dyn Fn(Corner) -> f64) -> Vec<Corner> {
    let mut kept = Vec::new();
    for (index, &from) in corners.iter().enumerate() {
        let to = corners[(index + 1) % corners.len()];
        let (start, end) = (height(from), height(to));
        if start <= TOLERANCE {
            kept.push(from);
        }
        if start.min(end) < -TOLERANCE && start.max(end) > TOLERANCE {
            let share = start / (start - end);
            kept.push((
                from.0 + share * (to.0 - from.0),
                from.1 + share * (to.1 - from.1),
            ));
        }
    }
    kept
}
