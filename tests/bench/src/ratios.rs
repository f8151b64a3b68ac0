//! Measurements as ratios, each with its target.

use std::fmt::Write;

pub struct Ratio {
    pub work: String,
    pub ours: f64,
    pub other: f64,
    pub unit: &'static str,
    /// The most that `ours / other` should be.
    pub target: f64,
    pub note: String,
}

impl Ratio {
    pub fn new(
        work: impl Into<String>,
        (ours, other): (f64, f64),
        unit: &'static str,
        target: f64,
    ) -> Ratio {
        Ratio {
            work: work.into(),
            ours,
            other,
            unit,
            target,
            note: String::new(),
        }
    }

    pub fn noting(self, note: String) -> Ratio {
        Ratio { note, ..self }
    }

    fn value(&self) -> f64 {
        self.ours / self.other
    }
}

/// Three significant digits.
pub fn rounded(value: f64) -> String {
    let decimals = if value > 0.0 {
        (2.0 - value.log10().floor()).clamp(0.0, 6.0)
    } else {
        0.0
    };
    format!("{value:.*}", decimals as usize)
}

pub fn print(ratios: &[Ratio]) {
    println!(
        "| work | Loophead | against | ratio | target | verdicts |\n|---|---|---|---|---|---|"
    );
    for ratio in ratios {
        let Ratio {
            work, unit, note, ..
        } = ratio;
        let [ours, other, value, target] =
            [ratio.ours, ratio.other, ratio.value(), ratio.target].map(rounded);
        let outcome = if ratio.value() <= ratio.target {
            "met"
        } else {
            "**missed**"
        };
        println!(
            "| {work} | {ours} {unit} | {other} {unit} | {value} | ≤ {target}, {outcome} | {note} |"
        );
    }
}

/// A dot for each ratio and a bar for its target, on a logarithmic axis.
pub fn plot(ratios: &[Ratio]) -> String {
    const ROW: usize = 22;
    let x = |value: f64| 470.0 + (value.clamp(1e-3, 100.0).log10() + 3.0) * 80.0;
    let height = (ratios.len() + 3) * ROW;
    let mut svg = format!(
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="900" height="{height}" font-family="sans-serif" font-size="12"><rect width="100%" height="100%" fill="white"/>"#
    );
    let mut add = |element: String| writeln!(svg, "{element}").unwrap_or_default();
    for tick in [0.001, 0.01, 0.1, 1.0, 10.0, 100.0] {
        let (x, bottom) = (x(tick), height - 2 * ROW);
        add(format!(
            r##"<path d="M{x} 8V{bottom}" stroke="#ddd"/><text x="{x}" y="{}" text-anchor="middle">{tick}</text>"##,
            bottom + 14
        ));
    }
    add(format!(
        r#"<text x="670" y="{}" text-anchor="middle">Ratio (dot) and target (bar). Lower is better.</text>"#,
        height - 8
    ));
    for (row, ratio) in ratios.iter().enumerate() {
        let y = (row + 1) * ROW;
        let label = ratio
            .work
            .replace('`', "")
            .replace('&', "&amp;")
            .replace('<', "&lt;");
        let colour = if ratio.value() <= ratio.target {
            "#1a7f37"
        } else {
            "#cf222e"
        };
        add(format!(
            r#"<text x="455" y="{}" text-anchor="end">{label}</text>"#,
            y + 4
        ));
        add(format!(
            r##"<path d="M{:.0} {}v14" stroke="#555" stroke-width="2"/>"##,
            x(ratio.target),
            y - 7
        ));
        add(format!(
            r#"<circle cx="{:.0}" cy="{y}" r="5" fill="{colour}"/>"#,
            x(ratio.value())
        ));
    }
    svg + "</svg>\n"
}
