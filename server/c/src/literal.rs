//! The values and types of numbers, characters and strings.

use crate::type_table::TypeTable;
use crate::{ExprKind, FloatKind, Rank, Type};
use loophead_preprocess::Standard;

pub(crate) fn number(
    text: &str,
    types: &TypeTable,
    standard: Standard,
) -> Option<(ExprKind, Type)> {
    if let Ok(value @ 1..=32767) = text.parse::<i16>()
        && !text.starts_with('0')
    {
        return Some((ExprKind::Integer(value.into()), types.int().clone()));
    }
    let text = text.replace('\'', "").to_ascii_lowercase();
    let (radix, digits) = match text.as_bytes() {
        [b'0', b'x', ..] => (16, &text[2..]),
        [b'0', b'b', ..] => (2, &text[2..]),
        _ => (10, &text[..]),
    };
    let (whole, suffix) = split_digits(digits, radix);
    if suffix.starts_with(['.', 'e', 'p']) {
        return float(digits, radix, types);
    }
    let radix = if radix == 10 && whole.starts_with('0') {
        8
    } else {
        radix
    };
    // In C89, a decimal constant that is too large for `long` is an `unsigned long`.
    let may_be_unsigned = |rank| radix != 10 || (standard == Standard::C89 && rank >= Rank::Long);
    integer(
        u64::from_str_radix(whole, radix).ok()?.into(),
        may_be_unsigned,
        suffix,
        types,
    )
}

fn split_digits(text: &str, radix: u32) -> (&str, &str) {
    text.split_at(
        text.find(|it: char| !it.is_digit(radix))
            .unwrap_or(text.len()),
    )
}

fn integer(
    value: i128,
    may_be_unsigned: impl Fn(Rank) -> bool,
    suffix: &str,
    types: &TypeTable,
) -> Option<(ExprKind, Type)> {
    let (least, unsigned) = match suffix {
        "" => (Rank::Int, false),
        "u" => (Rank::Int, true),
        "l" => (Rank::Long, false),
        "ul" | "lu" => (Rank::Long, true),
        "ll" | "i64" => (Rank::LongLong, false),
        "ull" | "llu" | "ui64" => (Rank::LongLong, true),
        "i" | "j" => return Some((ExprKind::Opaque, Type::complex(types.int().clone()))),
        _ => return None,
    };
    let fits = |ty: &&Type| {
        ty.as_integer()
            .is_some_and(|it| it.rank >= least && it.contains(value))
    };
    let found = [Rank::Int, Rank::Long, Rank::LongLong]
        .into_iter()
        .flat_map(|rank| {
            let as_signed = (!unsigned).then(|| types.integer(rank, true));
            let as_unsigned =
                (unsigned || may_be_unsigned(rank)).then(|| types.integer(rank, false));
            as_signed.into_iter().chain(as_unsigned)
        })
        .find(fits);
    // Compilers disagree on the type of a decimal constant that is too large for `long long`.
    Some(match found {
        Some(ty) => (ExprKind::Integer(value), ty.clone()),
        None => (ExprKind::Opaque, types.unknown.clone()),
    })
}

fn float(text: &str, radix: u32, types: &TypeTable) -> Option<(ExprKind, Type)> {
    let (whole, rest) = split_digits(text, radix);
    let (fraction, rest) = rest
        .strip_prefix('.')
        .map_or(("", rest), |it| split_digits(it, radix));
    let (exponent, suffix) = match rest.strip_prefix(if radix == 16 { 'p' } else { 'e' }) {
        Some(rest) => {
            let (_, suffix) = split_digits(rest.strip_prefix(['+', '-']).unwrap_or(rest), 10);
            (
                rest[..rest.len() - suffix.len()].parse::<i32>().ok()?,
                suffix,
            )
        }
        None if radix == 10 => (0, rest),
        None => return None,
    };
    let real_suffix = suffix.trim_matches(['i', 'j']);
    let ty = types.float(match real_suffix {
        "f16" | "bf16" => FloatKind::Half,
        "f" | "f32" => FloatKind::Float,
        "" | "d" | "f64" | "f32x" => FloatKind::Double,
        "l" | "w" | "f64x" => FloatKind::LongDouble,
        "q" | "f128" => FloatKind::Quad,
        _ => return None,
    });
    let ty = &ty.spelled(real_suffix);
    if real_suffix != suffix {
        return Some((ExprKind::Opaque, Type::complex(ty.clone())));
    }
    let decimal = &text[..text.len() - suffix.len()];
    let value = match (radix, ty.size()) {
        (_, Some(2)) => return Some((ExprKind::Opaque, ty.clone())),
        (10, Some(4)) => decimal.parse::<f32>().ok()?.into(),
        (10, _) => decimal.parse().ok()?,
        (_, size) => hexadecimal_float(whole, fraction, exponent, size == Some(4)),
    };
    // A constant such as `1e-400L` rounds to zero as an `f64`, but may not be zero in its own type.
    let underflows = value == 0.0
        && whole
            .chars()
            .chain(fraction.chars())
            .any(|digit| digit != '0');
    let kind = if underflows {
        ExprKind::Opaque
    } else {
        ExprKind::Float(value)
    };
    Some((kind, ty.clone()))
}

fn hexadecimal_float(whole: &str, fraction: &str, exponent: i32, single: bool) -> f64 {
    let mut mantissa = 0u128;
    let mut exponent = i64::from(exponent) - 4 * fraction.len() as i64;
    for digit in whole
        .chars()
        .chain(fraction.chars())
        .filter_map(|it| it.to_digit(16))
    {
        if mantissa >> 120 == 0 {
            mantissa = mantissa << 4 | u128::from(digit);
        } else {
            // Digits this far down only break ties in rounding.
            mantissa |= u128::from(digit != 0);
            exponent += 4;
        }
    }
    let exponent = exponent.clamp(-2000, 2000) as i32;
    let rounded = if single {
        f64::from(mantissa as f32)
    } else {
        mantissa as f64
    };
    let value = rounded * 2f64.powi(exponent / 2) * 2f64.powi(exponent - exponent / 2);
    if single {
        f64::from(value as f32)
    } else {
        value
    }
}

/// Splits a character or string literal into its prefix and what stands between the quotes.
pub(crate) fn unquote(text: &str) -> (&str, &str) {
    let quote = text.find(['"', '\'']).unwrap_or(0);
    (
        &text[..quote],
        text.get(quote + 1..text.len().saturating_sub(1))
            .unwrap_or(""),
    )
}

pub(crate) fn element_type<'a>(prefix: &str, types: &'a TypeTable) -> Option<&'a Type> {
    match prefix {
        "" | "u8" => Some(types.char()),
        "L" => Some(types.wchar()),
        "u" => types.integer_of_size(2, false),
        "U" => types.integer_of_size(4, false),
        _ => None,
    }
}

pub(crate) fn character(text: &str, types: &TypeTable) -> Option<(ExprKind, Type)> {
    let (prefix, content) = unquote(text);
    let element = match prefix {
        "u8" => types.integer(Rank::Char, false),
        _ => element_type(prefix, types)?,
    };
    let mut units = Vec::new();
    decode(content, element.size()?, &mut units)?;
    let last = element.as_integer()?.convert((*units.last()?).into())?;
    if !prefix.is_empty() {
        return Some((ExprKind::Integer(last), element.clone()));
    }
    let packed = units.iter().fold(0u32, |packed, unit| packed << 8 | unit);
    let value = if units.len() == 1 {
        last
    } else {
        types.int().as_integer()?.convert(packed.into())?
    };
    Some((ExprKind::Integer(value), types.int().clone()))
}

/// Appends the code units, each of `unit_size` bytes, that the literal's content stands for.
pub(crate) fn decode(mut content: &str, unit_size: u64, units: &mut Vec<u32>) -> Option<()> {
    let mask = u32::MAX >> (32 - 8 * unit_size.min(4));
    while let Some((plain, escape)) = content.split_once('\\') {
        encode(plain, unit_size, units);
        let letter = escape.chars().next()?;
        let (radix, most, digits) = match letter {
            '0'..='7' => (8, 3, escape),
            'x' => (16, usize::MAX, &escape[1..]),
            'u' => (16, 4, &escape[1..]),
            'U' => (16, 8, &escape[1..]),
            _ => {
                encode(
                    simple_escape(letter).encode_utf8(&mut [0; 4]),
                    unit_size,
                    units,
                );
                content = &escape[letter.len_utf8()..];
                continue;
            }
        };
        let count = digits
            .chars()
            .take(most)
            .take_while(|it| it.is_digit(radix))
            .count();
        let value = u32::from_str_radix(&digits[..count], radix).ok()?;
        if matches!(letter, 'u' | 'U') {
            encode(
                char::from_u32(value)?.encode_utf8(&mut [0; 4]),
                unit_size,
                units,
            );
        } else {
            units.push(value & mask);
        }
        content = &digits[count..];
    }
    encode(content, unit_size, units);
    Some(())
}

fn simple_escape(letter: char) -> char {
    match letter {
        'a' => '\x07',
        'b' => '\x08',
        'e' | 'E' => '\x1b',
        'f' => '\x0c',
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        'v' => '\x0b',
        other => other,
    }
}

fn encode(text: &str, unit_size: u64, units: &mut Vec<u32>) {
    match unit_size {
        1 => units.extend(text.bytes().map(u32::from)),
        2 => units.extend(text.encode_utf16().map(u32::from)),
        _ => units.extend(text.chars().map(u32::from)),
    }
}
