//! A chart's linear scale, with round numbers for its ticks.

pub(super) struct Axis {
    values: (f64, f64),
    pixels: (f64, f64),
}

impl Axis {
    pub(super) fn new((low, high): (f64, f64), pixels: (f64, f64)) -> Axis {
        let room = if low < high { 0.0 } else { low.abs().max(1.0) };
        let values = (low - room, high + room);
        Axis { values, pixels }
    }

    /// A value beyond the axis is put at its end.
    pub(super) fn pixel(&self, value: f64) -> f64 {
        let (low, high) = self.values;
        let share = ((value / 2.0 - low / 2.0) / (high / 2.0 - low / 2.0)).clamp(0.0, 1.0);
        let pixel = self.pixels.0 + share * (self.pixels.1 - self.pixels.0);
        (pixel * 10.0).round() / 10.0
    }

    /// At most five whole numbers, each with its place and its label.
    pub(super) fn ticks(&self) -> Vec<(f64, String)> {
        let (low, high) = self.values;
        let least_step = (high / 4.5 - low / 4.5).max(1.0);
        let magnitude = 10f64.powf(least_step.log10().floor());
        let mut steps = [1.0, 2.0, 5.0].map(|factor| factor * magnitude).into_iter();
        let step = steps
            .find(|&it| it >= least_step)
            .unwrap_or(magnitude * 10.0);
        let first = (low / step).ceil();
        let values = (0..5).map(|index| (first + f64::from(index)) * step);
        let values = values.filter(|&value| value <= high);
        values.map(|it| (self.pixel(it), label(it))).collect()
    }
}

fn label(value: f64) -> String {
    let text = match value.abs() < 1e5 {
        true => format!("{}", value + 0.0),
        false => format!("{value:.1e}").replace(".0e", "e"),
    };
    text.replace('-', "−")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(values: (f64, f64)) -> Vec<String> {
        let ticks = Axis::new(values, (0.0, 100.0)).ticks();
        ticks.into_iter().map(|(_, label)| label).collect()
    }

    #[test]
    fn ticks_are_round_at_any_scale() {
        assert_eq!(labels((0.0, 10.0)), ["0", "5", "10"]);
        assert_eq!(labels((0.0, 0.0)), ["−1", "0", "1"]);
        assert_eq!(
            labels((-0.5, 2147483647.0)),
            ["0", "5e8", "1e9", "1.5e9", "2e9"]
        );
        assert_eq!(Axis::new((f64::MIN, f64::MAX), (0.0, 8.0)).pixel(0.0), 4.0);
    }
}
