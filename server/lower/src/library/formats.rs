//! The `printf` and `scanf` families.

use loophead_ir::{Cond, Expr, Range, Unknown};

use super::Context;
use crate::Scalar;
use crate::memory::{Fill, Held};

/// A width or a precision.
#[derive(Clone, Copy, PartialEq)]
enum Count {
    Absent,
    Given(i128),
    /// `*`: an argument for `printf`, and no assignment for `scanf`.
    Star,
}

struct Conversion {
    flags: Vec<u8>,
    is_suppressed: bool,
    width: Count,
    precision: Count,
    modifier: Vec<u8>,
    letter: u8,
}

/// The conversions of a format, and how many other bytes it has. `None` if it is not understood.
fn parse(mut format: &[u8], is_scan: bool) -> Option<(Vec<Conversion>, i128)> {
    fn run<'a>(rest: &mut &'a [u8], set: &[u8]) -> &'a [u8] {
        let (taken, left) =
            rest.split_at(rest.iter().take_while(|byte| set.contains(byte)).count());
        *rest = left;
        taken
    }
    fn count(rest: &mut &[u8]) -> Option<Count> {
        if !run(rest, b"*").is_empty() {
            return Some(Count::Star);
        }
        match run(rest, b"0123456789") {
            [] => Some(Count::Absent),
            digits => Some(Count::Given(
                str::from_utf8(digits).ok()?.parse::<u32>().ok()?.into(),
            )),
        }
    }
    let (mut conversions, mut plain) = (Vec::new(), 0);
    while let Some(byte) = format.split_off_first() {
        if *byte != b'%' || format.first() == Some(&b'%') {
            format = &format[usize::from(*byte == b'%')..];
            plain += 1;
            continue;
        }
        let is_suppressed = is_scan && !run(&mut format, b"*").is_empty();
        let flags = run(&mut format, if is_scan { b"" } else { b"-+ #0" }).to_vec();
        let width = count(&mut format)?;
        let precision = match run(&mut format, b".") {
            [] => Count::Absent,
            _ => Some(count(&mut format)?).map(|it| {
                if it == Count::Absent {
                    Count::Given(0)
                } else {
                    it
                }
            })?,
        };
        let modifier = run(&mut format, b"hljztL").to_vec();
        let letter = *format
            .split_off_first()
            .filter(|letter| b"diouxXcspfFeEgGaAn[".contains(letter))?;
        if letter == b'[' {
            let first = usize::from(format.first() == Some(&b'^')) + 1;
            format =
                &format[first + format.get(first..)?.iter().position(|byte| *byte == b']')? + 1..];
        }
        conversions.push(Conversion {
            flags,
            is_suppressed,
            width,
            precision,
            modifier,
            letter,
        });
    }
    Some((conversions, plain))
}

/// How many digits a magnitude below `limit` has in `base`.
fn digits(magnitude: &Expr, limit: i128, base: i128) -> Expr {
    let powers = std::iter::successors(Some(base), |power| Some(power * base))
        .take_while(|power| *power <= limit);
    let powers: Vec<i128> = powers.collect();
    let most = Expr::Const(powers.len() as i128 + 1);
    powers
        .iter()
        .enumerate()
        .rev()
        .fold(most, |rest, (index, power)| {
            Expr::select(
                Cond::less(magnitude.clone(), *power),
                (index as i128 + 1).into(),
                rest,
            )
        })
}

impl Context<'_, '_> {
    fn format(&mut self, index: usize, is_scan: bool) -> Option<(Vec<Conversion>, i128)> {
        self.string(index);
        parse(&self.lowering.constant_text(&self.pointer(index))?, is_scan)
    }

    fn scalar(&self, index: usize) -> Option<Scalar> {
        Some(self.call.arguments.get(index)?.value.as_ref()?.1)
    }

    /// Checks the arguments of the format at `index`, and gives the length of the output.
    fn printed_length(&mut self, index: usize) -> Expr {
        let known = self.format(index, false).and_then(|(conversions, plain)| {
            let mut next = index + 1;
            conversions
                .iter()
                .try_fold(Expr::Const(plain), |sum, conversion| {
                    Some(sum + self.converted_length(conversion, &mut next)?)
                })
        });
        known.unwrap_or_else(|| {
            // It may have a `%n`.
            for index in index + 1..self.call.arguments.len() {
                if self.call.arguments[index]
                    .pointee
                    .is_some_and(|it| it.0.is_integer() && !it.0.is_byte())
                {
                    self.fills_object(index);
                }
            }
            self.any_size(Unknown::Call)
        })
    }

    fn converted_length(&mut self, conversion: &Conversion, next: &mut usize) -> Option<Expr> {
        let mut take = || std::mem::replace(next, *next + 1);
        let mut count = |this: &Self, count| match count {
            Count::Absent => Some(None),
            Count::Given(count) => Some(Some(Expr::Const(count))),
            Count::Star => Some(take())
                .filter(|index| this.scalar(*index).is_some_and(Scalar::is_integer))
                .map(|index| Some(this.number(index))),
        };
        let (width, precision) = (
            count(self, conversion.width)?,
            count(self, conversion.precision)?,
        );
        let index = take();
        self.call.arguments.get(index)?;
        let length = match (conversion.letter, self.scalar(index)) {
            (b'c', _) if conversion.modifier.is_empty() => Expr::ONE,
            (b's', Some(Scalar::Pointer { .. }))
                if conversion.modifier.is_empty() && !self.pointer(index).is_null() =>
            {
                let unlimited = Expr::Const(self.lowering.machine.sizes().max);
                let limit = precision
                    .map(|limit| Expr::select(Cond::less(limit.clone(), 0), unlimited, limit));
                self.string_up_to(index, limit)
            }
            (b'd' | b'i' | b'u' | b'o' | b'x' | b'X', Some(scalar @ Scalar::Integer { .. }))
                if !conversion.flags.contains(&b'#') =>
            {
                self.integer_length(conversion, index, scalar, precision)
            }
            (b'n', _) => return None,
            _ => self.any_size(Unknown::Call),
        };
        let magnitude = |width: Expr| Expr::max(width.clone(), -width);
        Some(width.map_or(length.clone(), |width| Expr::max(length, magnitude(width))))
    }

    fn integer_length(
        &mut self,
        conversion: &Conversion,
        index: usize,
        scalar: Scalar,
        precision: Option<Expr>,
    ) -> Expr {
        let is_signed = matches!(conversion.letter, b'd' | b'i');
        let bits = match &conversion.modifier[..] {
            b"hh" => 8,
            b"h" => 16,
            b"" => self.lowering.machine.int_bits,
            _ => scalar.bytes() as u32 * 8,
        };
        let range = if is_signed {
            Range::signed(bits)
        } else {
            Range::unsigned(bits)
        };
        let value = self
            .lowering
            .named(Expr::wrap(range, self.number(index)), range);
        let base = match conversion.letter {
            b'o' => 8,
            b'x' | b'X' => 16,
            _ => 10,
        };
        let padded = |magnitude: Expr| {
            let digits = digits(&magnitude, range.max + 1, base);
            let Some(precision) = precision.clone() else {
                return digits;
            };
            let is_blank =
                Cond::all([Cond::equal(precision.clone(), 0), Cond::equal(magnitude, 0)]);
            Expr::select(is_blank, Expr::ZERO, Expr::max(digits, precision))
        };
        let has_sign = is_signed
            && conversion
                .flags
                .iter()
                .any(|flag| matches!(flag, b'+' | b' '));
        let length = match is_signed {
            true => Expr::select(
                Cond::less(value.clone(), 0),
                padded(-value.clone()) + 1,
                padded(value) + i128::from(has_sign),
            ),
            false => padded(value),
        };
        self.lowering.named(length, self.lowering.machine.sizes())
    }

    /// The count of characters, which is an `int`.
    fn printed(&mut self, length: Expr) -> Option<Held> {
        let range = self.result_range()?;
        Some(Held::Number(Expr::select(
            Cond::at_most(length.clone(), range.max),
            length,
            (-1).into(),
        )))
    }

    /// Stores what the format at `index` reads. No string is longer than `longest`.
    fn scan(&mut self, index: usize, longest: Option<Expr>) -> Option<Held> {
        let is_plain = |conversion: &Conversion| {
            conversion.width != Count::Star && conversion.precision == Count::Absent
        };
        let conversions = self
            .format(index, true)
            .map(|format| format.0)
            .filter(|conversions| conversions.iter().all(is_plain));
        let stored: Option<Vec<_>> = conversions.map(|conversions| {
            conversions
                .into_iter()
                .filter(|it| !it.is_suppressed)
                .collect()
        });
        let has_pointers = |stored: &Vec<Conversion>| {
            (1..=stored.len())
                .all(|offset| self.scalar(index + offset).is_some_and(Scalar::is_pointer))
        };
        let Some(stored) = stored.filter(has_pointers) else {
            return self.runs_unseen_code();
        };
        let assigned = stored
            .iter()
            .filter(|conversion| conversion.letter != b'n')
            .count() as i128;
        let result = self.result_between((-1).into(), assigned.into(), Unknown::Input);
        let mut position = 0;
        for (conversion, index) in stored.iter().zip(index + 1..) {
            position += i128::from(conversion.letter != b'n');
            let is_stored = match result.clone().and_then(Held::into_number) {
                Some(count) => Cond::at_most(position, count),
                None => self.lowering.either_way(),
            };
            self.store_scanned(conversion, index, is_stored, longest.clone());
        }
        result
    }

    fn store_scanned(
        &mut self,
        conversion: &Conversion,
        index: usize,
        is_stored: Cond,
        longest: Option<Expr>,
    ) {
        let width = match conversion.width {
            Count::Given(width) => Some(Expr::Const(width)),
            _ => None,
        };
        match (conversion.letter, self.call.arguments[index].pointee) {
            (b's' | b'[', _) if conversion.modifier.is_empty() => {
                let length = self.any_size(Unknown::Input);
                let limit = width.into_iter().chain(longest).reduce(Expr::min);
                self.lowering.promise(Cond::all(
                    limit.map(|limit| Cond::at_most(length.clone(), limit)),
                ));
                let pointer = self.pointer(index);
                self.check(
                    index,
                    &pointer,
                    length.clone() + 1,
                    self.transfer(index, true),
                    false,
                );
                // The input may hold a NUL of its own.
                let first_nul = Expr::min(self.any_size(Unknown::Input), length.clone());
                self.lowering.fill(
                    &pointer,
                    Expr::select(is_stored, length + 1, Expr::ZERO),
                    Fill::FirstNul(first_nul),
                );
            }
            (b'c', _) if conversion.modifier.is_empty() && width.is_some() => {
                self.has_room(index, width.clone().unwrap_or(Expr::ONE));
                self.lowering.fill(
                    &self.pointer(index),
                    width.unwrap_or(Expr::ONE),
                    Fill::Unknown,
                );
            }
            (
                b'c' | b'd' | b'i' | b'u' | b'o' | b'x' | b'X' | b'n',
                Some((scalar @ Scalar::Integer { .. }, class)),
            ) => {
                let why = if conversion.letter == b'n' {
                    Unknown::Call
                } else {
                    Unknown::Input
                };
                let value = self.lowering.arbitrary(scalar.range(), why);
                if self.lowering.is_of_known_size(&self.pointer(index)) {
                    self.has_room(index, scalar.bytes().into());
                }
                self.lowering.store_through(
                    &self.pointer(index),
                    Held::Number(value),
                    scalar,
                    class,
                );
            }
            (b's' | b'[' | b'c', _) => {
                let bytes = self.any_size(Unknown::Opaque);
                self.has_room(index, bytes.clone());
                self.lowering
                    .fill(&self.pointer(index), bytes, Fill::Unknown);
            }
            _ => self.fills_object(index),
        }
    }
}

pub(super) fn printf(call: &mut Context) -> Option<Held> {
    call.printed_length(0);
    None
}

pub(super) fn fprintf(call: &mut Context) -> Option<Held> {
    call.printed_length(1);
    None
}

/// `%c` may print a NUL, so the string is only known to be no longer than the output.
fn printed_string(call: &mut Context, format: usize, length: &Expr) -> Fill {
    let text = call.lowering.constant_text(&call.pointer(format));
    let conversions = text.and_then(|text| parse(&text, false));
    if conversions.is_some_and(|(conversions, _)| {
        conversions
            .iter()
            .all(|conversion| conversion.letter != b'c')
    }) {
        return Fill::String;
    }
    Fill::FirstNul(Expr::min(call.any_size(Unknown::Call), length.clone()))
}

pub(super) fn sprintf(call: &mut Context) -> Option<Held> {
    let length = call.printed_length(1);
    let (result, fill) = (call.kept(length.clone()), printed_string(call, 1, &length));
    call.writes(0, length + 1, fill);
    call.printed(result)
}

/// It gives the length that the whole output would have had. Where that is not known, it counts as input.
pub(super) fn snprintf(call: &mut Context) -> Option<Held> {
    let length = call.printed_length(2);
    let length = call.lowering.taken_as_input(length);
    truncated_output(call, length)
}

pub(super) fn vsnprintf(call: &mut Context) -> Option<Held> {
    let length = call.any_size(Unknown::Input);
    truncated_output(call, length)
}

fn truncated_output(call: &mut Context, length: Expr) -> Option<Held> {
    let room = call.number(1);
    let stored = Expr::min(length.clone(), room.clone() - 1);
    let fill = printed_string(call, 2, &stored);
    call.writes_truncated(0, length.clone(), room, fill);
    call.printed(length)
}

pub(super) fn scanf(call: &mut Context) -> Option<Held> {
    call.scan(0, None)
}

pub(super) fn fscanf(call: &mut Context) -> Option<Held> {
    call.scan(1, None)
}

pub(super) fn sscanf(call: &mut Context) -> Option<Held> {
    let length = call.string(0);
    let length = call.kept(length);
    call.scan(1, Some(length))
}
