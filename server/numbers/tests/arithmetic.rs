//! Exact numbers against `i128`, on both sides of the machine word's edge.

use loophead_numbers::{Int, Ratio};

fn samples() -> Vec<i128> {
    let magnitudes = [
        0,
        1,
        2,
        6,
        35,
        1 << 32,
        (1 << 63) - 1,
        1 << 63,
        (1 << 63) + 2,
    ];
    magnitudes
        .into_iter()
        .flat_map(|value: i128| [value, -value])
        .collect()
}

fn pairs() -> impl Iterator<Item = (i128, i128)> {
    samples()
        .into_iter()
        .flat_map(|a| samples().into_iter().map(move |b| (a, b)))
}

#[test]
fn integers_agree_with_machine_arithmetic() {
    for (a, b) in pairs() {
        let (x, y) = (Int::from(a), Int::from(b));
        assert_eq!(
            [&x + &y, &x - &y, &x * &y, -&x],
            [a + b, a - b, a * b, -a].map(Int::from)
        );
        assert_eq!((x.cmp(&y), x.to_i128()), (a.cmp(&b), Some(a)));
        assert_eq!(x.bits() as u32, 128 - a.abs().leading_zeros());
        if b != 0 {
            assert_eq!([&x / &y, &x % &y], [a / b, a % b].map(Int::from));
            let common = x.gcd(&y);
            assert!((&x % &common).is_zero() && (&y % &common).is_zero());
            assert_eq!((&x / &common).gcd(&(&y / &common)), Int::from(1_i128));
        }
        if b > 0 {
            let expected = [a.div_euclid(b), -(-a).div_euclid(b), a.rem_euclid(b)];
            assert_eq!(
                [x.div_floor(&y), x.div_ceil(&y), x.mod_floor(&y)],
                expected.map(Int::from)
            );
        }
    }
}

#[test]
fn fractions_are_exact_and_in_lowest_terms() {
    let third = Ratio::new(Int::from(-2), Int::from(-6));
    assert_eq!(third.to_string(), "1/3");
    for (a, b) in pairs().filter(|pair| pair.1 != 0) {
        let fraction = Ratio::new(a.into(), b.into());
        assert_eq!(&fraction * Ratio::from(b), Ratio::from(a));
        assert_eq!(
            (&fraction + &third) / &third - Ratio::ONE,
            &fraction * Ratio::from(3)
        );
        assert!(
            Ratio::from(fraction.floor()) <= fraction
                && fraction < Ratio::from(fraction.floor() + Int::ONE)
        );
        assert_eq!(fraction.ceil() == fraction.floor(), a % b == 0);
    }
}
