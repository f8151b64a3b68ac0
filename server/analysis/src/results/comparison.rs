//! Every strategy's results on one function, with the steps that led to them.

use std::time::Duration;

use super::{Bytes, FunctionResults};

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
    /// For each of [`Plot::variables`], its least and greatest value; `None` is no bound.
    /// Empty where the iterate is.
    pub bounds: Vec<(Option<f64>, Option<f64>)>,
    /// The corners in [`Plot::plane`], in order. A point has one and a segment two.
    pub polygon: Vec<(f64, f64)>,
}
