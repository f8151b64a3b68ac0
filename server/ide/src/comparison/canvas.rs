//! Turns a loop's iterates into what a plot needs.

use loophead_domains::State;
use loophead_function::facts::{Named, Number, Scene, describe};
use loophead_function::magnitude::LARGE;
use loophead_ir::{Relation, Var, float};
use loophead_memory::Meaning;
use loophead_strategies::Step;

use crate::results::{Bytes, Facts};
use crate::wording;

const MOST_PLOTTED: usize = 4;

type Corner = (f64, f64);

#[derive(Clone, Debug, PartialEq)]
pub struct Plot {
    pub header: Bytes,
    /// The most useful first.
    pub variables: Vec<String>,
    pub plane: Option<Plane>,
}

/// Two variables to draw against each other.
#[derive(Clone, Debug, PartialEq)]
pub struct Plane {
    /// Indices into [`Plot::variables`].
    pub x: usize,
    pub y: usize,
    /// The window that the polygons are cut to. Only an unbounded one touches its edge.
    pub x_range: (f64, f64),
    pub y_range: (f64, f64),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Iterate {
    /// What made it: "join", "widening", "narrowing", "restart"...
    pub step: &'static str,
    /// The facts, as a hint would show them.
    pub text: String,
    /// For each of [`Plot::variables`], its least and greatest value; `None` is no bound. Empty if
    /// the iterate is bottom.
    pub bounds: Vec<(Option<f64>, Option<f64>)>,
    /// The corners in [`Plot::plane`], in order. A point has one and a segment two.
    pub polygon: Vec<(f64, f64)>,
}

pub(super) struct Canvas {
    named: Vec<Named>,
    /// A bound beyond this is a type's, and would flatten the plot.
    horizon: u128,
    plane: Option<Plane>,
}

impl Canvas {
    /// `invariants` are what the strategies found in the end.
    pub fn new<'a>(named: Vec<Named>, invariants: impl Iterator<Item = &'a Facts>) -> Canvas {
        let bounds = invariants.flat_map(|facts| &facts.bounds);
        let sizes = bounds
            .flat_map(|bounds| [bounds.min, bounds.max])
            .map(|end| match end {
                Some(Number::Integer(end)) => end.unsigned_abs().saturating_mul(2),
                _ => 0,
            });
        Canvas {
            named,
            horizon: sizes.fold(LARGE, u128::max),
            plane: None,
        }
    }

    fn plotted(&self) -> &[Named] {
        &self.named[..self.named.len().min(MOST_PLOTTED)]
    }

    /// The two most useful variables, in a window a little larger than all their bounds.
    pub fn choose_plane(&mut self, states: &[&State]) {
        let plotted = self.plotted();
        let window = |named: &Named| {
            let ends = states.iter().filter_map(|state| self.bounds(state, named));
            let ends = ends.flat_map(|(min, max)| [min, max]).flatten();
            let min = ends.clone().reduce(f64::min).unwrap_or_default();
            let max = ends.reduce(f64::max).unwrap_or_default();
            let margin = ((max - min) / 8.0).ceil().max(1.0);
            (min - margin, max + margin)
        };
        let mut axes = (0..plotted.len()).filter(|index| plotted[*index].meaning != Meaning::Float);
        self.plane = axes.next().zip(axes.next()).map(|(x, y)| Plane {
            x,
            y,
            x_range: window(&plotted[x]),
            y_range: window(&plotted[y]),
        });
    }

    pub fn draw(&self, step: Step, state: &State) -> Iterate {
        let scene = Scene {
            state,
            named: &self.named,
        };
        let facts = describe(&scene, &mut |form| {
            form.constant.unsigned_abs() < self.horizon
        });
        let plane = self.plane.as_ref().filter(|_| facts.reachable);
        let bounds = self
            .plotted()
            .iter()
            .filter_map(|it| self.bounds(state, it));
        Iterate {
            step: match step {
                Step::Join => "join",
                Step::Widening => "widening",
                Step::Narrowing => "narrowing",
                Step::Rollback => "rollback",
                Step::Restart => "restart",
            },
            text: wording::facts::facts(&facts).text(),
            bounds: bounds.collect(),
            polygon: plane
                .map(|plane| self.polygon(state, plane))
                .unwrap_or_default(),
        }
    }

    pub fn into_plot(self, header: Bytes) -> Plot {
        Plot {
            header,
            variables: self.plotted().iter().map(label).collect(),
            plane: self.plane,
        }
    }

    fn bounds(&self, state: &State, named: &Named) -> Option<(Option<f64>, Option<f64>)> {
        let values = state.interval(&named.var.into())?;
        let number = |end: i128| match named.meaning {
            Meaning::Float => {
                Some(float::value(end)).filter(|value| value.abs() < f64::from(f32::MAX))
            }
            _ => (end.unsigned_abs() < self.horizon).then(|| end as f64 / unit(named)),
        };
        Some((number(values.min), number(values.max)))
    }

    fn polygon(&self, state: &State, plane: &Plane) -> Vec<Corner> {
        let (x, y) = (&self.named[plane.x], &self.named[plane.y]);
        let span = |named: &Named, window: (f64, f64)| {
            let (min, max) = self.bounds(state, named).unwrap_or_default();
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

fn unit(named: &Named) -> f64 {
    match named.meaning {
        Meaning::Pointer { element_size, .. } => element_size.max(1) as f64,
        _ => 1.0,
    }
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
