//! One strategy's iterates as SVG. All strategies share the scales, so their charts compare.

use super::axis::Axis;
use super::canvas::{Iterate, Plane};
use crate::text::html;

const WIDTH: f64 = 300.0;
const LEFT: f64 = 44.0;
const RIGHT: f64 = WIDTH - 12.0;
const BOUNDS_HEIGHT: f64 = 118.0;
const PLANE_HEIGHT: f64 = 170.0;
const TOP: f64 = 10.0;
/// The room below a chart, for its ticks.
const FOOT: f64 = 20.0;
/// How far beyond the scale a missing bound is drawn.
const INFINITY_GAP: f64 = 14.0;

/// The kinds of step in the legend. Each is also a class in the style sheet.
pub(super) const STEPS: [&str; 5] = ["join", "widening", "narrowing", "rollback", "restart"];

/// Shapes as well as colours tell the steps apart.
pub(super) fn marker(step: &str, x: f64, y: f64) -> String {
    let shape = match step {
        "widening" => "m0-4.5l4.2 7.5h-8.4z",
        "narrowing" => "m0 4.5l4.2-7.5h-8.4z",
        "rollback" => "m-3-3h6v6h-6z",
        "restart" => "m0-4.5l4.5 4.5l-4.5 4.5l-4.5-4.5z",
        _ => "m-2.7 0a2.7 2.7 0 1 0 5.4 0a2.7 2.7 0 1 0-5.4 0",
    };
    format!(
        r#"<path class="marker {}" d="M{x} {y}{shape}"/>"#,
        html(step)
    )
}

/// The least and greatest finite bounds of one variable, and which sides are ever missing.
pub(super) struct Extent {
    values: (f64, f64),
    open_below: bool,
    open_above: bool,
}

impl Extent {
    pub(super) fn of<'a>(iterates: impl Iterator<Item = &'a Iterate>, variable: usize) -> Extent {
        let bounds: Vec<_> = iterates.filter_map(|it| it.bounds.get(variable)).collect();
        let finite = || bounds.iter().flat_map(|(low, high)| low.iter().chain(high));
        let extreme = |pick| finite().copied().reduce(pick).unwrap_or(0.0);
        Extent {
            values: (extreme(f64::min as fn(f64, f64) -> f64), extreme(f64::max)),
            open_below: bounds.iter().any(|(low, _)| low.is_none()),
            open_above: bounds.iter().any(|(_, high)| high.is_none()),
        }
    }
}

/// A band between the variable's bounds, step by step.
pub(super) fn bounds_chart(
    trace: &[Iterate],
    variable: usize,
    name: &str,
    extent: &Extent,
) -> String {
    let bottom = BOUNDS_HEIGHT - FOOT;
    let gap = |is_open| if is_open { INFINITY_GAP } else { 0.0 };
    let scale = (
        bottom - gap(extent.open_below),
        TOP + gap(extent.open_above),
    );
    let values = Axis::new(extent.values, scale);
    let steps = Axis::new((1.0, trace.len().max(2) as f64), (LEFT + 8.0, RIGHT));
    let mut levels = values.ticks();
    levels.extend(extent.open_above.then(|| (TOP, "+∞".to_owned())));
    levels.extend(extent.open_below.then(|| (bottom, "−∞".to_owned())));

    let (mut upper, mut lower, mut columns) = (Vec::new(), Vec::new(), String::new());
    for (index, iterate) in trace.iter().enumerate() {
        let Some(&(low, high)) = iterate.bounds.get(variable) else {
            continue;
        };
        let x = steps.pixel(index as f64 + 1.0);
        let high = high.map_or(TOP, |high| values.pixel(high));
        let low = low.map_or(bottom, |low| values.pixel(low));
        upper.push((x, high));
        lower.push((x, low));
        let line = format!(r#"<path class="range" d="M{x} {high}V{low}"/>"#);
        let ends = marker(iterate.step, x, high) + &marker(iterate.step, x, low);
        columns += &with_tooltip(index, iterate, &(line + &ends));
    }
    upper.extend(lower.into_iter().rev());
    let band = format!(r#"<polygon class="band" points="{}"/>"#, points(upper));
    let drawing = grid(&steps.ticks(), &levels, bottom) + &band + &columns;
    figure(
        &format!("<code>{}</code> by step", html(name)),
        BOUNDS_HEIGHT,
        &drawing,
    )
}

/// The outline of each iterate, with the last one filled.
pub(super) fn plane_chart(trace: &[Iterate], plane: &Plane, names: &[String]) -> String {
    let bottom = PLANE_HEIGHT - FOOT;
    let across = Axis::new(plane.x_range, (LEFT, RIGHT));
    let up = Axis::new(plane.y_range, (bottom, TOP));
    let mut drawing = grid(&across.ticks(), &up.ticks(), bottom);
    for (index, iterate) in trace.iter().enumerate() {
        let corners = iterate.polygon.iter();
        let corners: Vec<_> = corners
            .map(|&(x, y)| (across.pixel(x), up.pixel(y)))
            .collect();
        let step = html(iterate.step);
        let last = if index + 1 == trace.len() {
            " last"
        } else {
            ""
        };
        let shape = match corners[..] {
            [(x, y)] => marker(iterate.step, x, y),
            _ => format!(
                r#"<polygon class="shape {step}{last}" points="{}"/>"#,
                points(corners)
            ),
        };
        drawing += &with_tooltip(index, iterate, &shape);
    }
    let name = |index: usize| names.get(index).map(|it| html(it)).unwrap_or_default();
    let (x, y) = (name(plane.x), name(plane.y));
    figure(
        &format!("<code>{y}</code> against <code>{x}</code>"),
        PLANE_HEIGHT,
        &drawing,
    )
}

fn with_tooltip(index: usize, iterate: &Iterate, drawing: &str) -> String {
    let title = format!("Step {}, {}: {}", index + 1, iterate.step, iterate.text);
    format!("<g><title>{}</title>{drawing}</g>", html(&title))
}

fn points(corners: Vec<(f64, f64)>) -> String {
    let corners = corners.into_iter().map(|(x, y)| format!("{x},{y}"));
    corners.collect::<Vec<_>>().join(" ")
}

fn grid(columns: &[(f64, String)], levels: &[(f64, String)], bottom: f64) -> String {
    let (label_x, label_y) = (LEFT - 6.0, bottom + FOOT - 3.0);
    let level = |(y, label): &(f64, String)| {
        let line = format!(r#"<path class="grid" d="M{LEFT} {y}H{RIGHT}"/>"#);
        format!(r#"{line}<text class="level" x="{label_x}" y="{y}">{label}</text>"#)
    };
    let column = |(x, label): &(f64, String)| {
        format!(r#"<text class="column" x="{x}" y="{label_y}">{label}</text>"#)
    };
    levels
        .iter()
        .map(level)
        .chain(columns.iter().map(column))
        .collect()
}

fn figure(caption: &str, height: f64, drawing: &str) -> String {
    let svg = format!(r#"<svg viewBox="0 0 {WIDTH} {height}" role="img">{drawing}</svg>"#);
    format!("<figure><figcaption>{caption}</figcaption>{svg}</figure>\n")
}
