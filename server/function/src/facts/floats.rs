//! The bounds of floating-point variables, as short decimal numbers.

use loophead_ir::float;

use super::{Bounds, Claim, Fact, FactKind, FloatBound, Named, Number, Scene};

const MOST_DIGITS: i32 = 7;

pub(super) fn describe(scene: &Scene, named: &Named) -> Option<(Fact, Bounds)> {
    let ordinals = scene.state.interval(&named.var.into())?;
    // No comparison holds of a NaN.
    if ordinals.max > float::INFINITY {
        return None;
    }
    let (min, max) = (end(ordinals.min, -1), end(ordinals.max, 1));
    let name = &named.name;
    let number = |end: FloatBound| Number::Float(end.value);
    min.or(max)?;
    let fact = Fact {
        claim: Claim::FloatRange {
            name: name.clone(),
            min,
            max,
        },
        kind: FactKind::Bounds,
        relevance: named.relevance,
    };
    let bounds = Bounds {
        name: name.to_string(),
        min: min.map(number),
        max: max.map(number),
    };
    Some((fact, bounds))
}

/// A short number at or beyond `ordinal`, in the direction of `sign`.
fn end(ordinal: i128, sign: i128) -> Option<FloatBound> {
    let exact = float::value(ordinal);
    if exact.abs() >= f64::from(f32::MAX) {
        return None;
    }
    let rounded = |value: f64| {
        format!("{value:.*e}", MOST_DIGITS as usize - 1)
            .parse::<f64>()
            .ok()
    };
    let is_zero_beyond = ordinal == -sign;
    let mut value = if is_zero_beyond { 0.0 } else { rounded(exact)? };
    if (float::ordinal(value) - ordinal).signum() == -sign {
        let last_digit = 10f64.powi(exact.abs().log10().floor() as i32 + 1 - MOST_DIGITS);
        value = rounded(value + last_digit * sign as f64)?;
    }
    let distance = (float::ordinal(value) - ordinal) * sign;
    (distance >= 0).then_some(FloatBound {
        value,
        strict: distance == 1,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn upper(value: f64) -> Option<(f64, bool)> {
        end(float::ordinal(value), 1).map(|end| (end.value, end.strict))
    }

    #[test]
    fn bounds_are_rounded_outward_to_short_numbers() {
        assert_eq!(upper(1000.0), Some((1000.0, false)));
        assert_eq!(upper(10f64.next_down()), Some((10.0, true)));
        assert_eq!(upper(0f64.next_down()), Some((0.0, true)));
        assert_eq!(upper(f64::from(0.1f32)), Some((0.1000001, false)));
        assert_eq!(upper(-1.0 / 3.0), Some((-0.3333333, false)));
        assert_eq!(upper(f64::INFINITY), None);
    }
}
