//! The `printf` family.

use loophead_ir::{Cond, Expr, Range, Unknown};
use loophead_mir::Scalar;

use super::Context;
use super::formats::{Conversion, Count, LARGEST_STORED, parse};
use crate::transfer::{Fill, Held};

/// A sign, a first digit, a decimal point of up to four bytes, and `e+4932`.
const AROUND_FLOAT_DIGITS: i128 = 12;

/// How many digits a magnitude of at most `limit` has in `base`.
fn digits(magnitude: &Expr, limit: i128, base: i128) -> Expr {
    let most = limit.ilog(base) + 1;
    (1..most)
        .rev()
        .fold(Expr::Const(most.into()), |more, count| {
            let is_enough = Cond::less(magnitude.clone(), base.pow(count));
            Expr::select(is_enough, Expr::Const(count.into()), more)
        })
}

impl Context<'_, '_, '_> {
    /// Checks the arguments of the format at `index`, and gives the length of the output.
    fn printed_length(&mut self, index: usize) -> Expr {
        let known = self.format(index, false).and_then(|(conversions, plain)| {
            let mut next = index + 1;
            let add = |sum, conversion| Some(sum + self.converted_length(conversion, &mut next)?);
            conversions.iter().try_fold(Expr::Const(plain), add)
        });
        known.unwrap_or_else(|| {
            // A format that is not understood may have a `%n`, which stores through a pointer to an
            // integer.
            for index in index + 1..self.call.arguments.len() {
                let pointee = self.call.arguments[index].pointee;
                if pointee.is_some_and(|it| it.0.is_integer() && !it.0.is_byte()) {
                    self.overwrites(index, LARGEST_STORED.into());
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
        let width = count(self, conversion.width)?;
        let precision = count(self, conversion.precision)?;
        if conversion.letter == b'm' {
            return Some(self.any_size(Unknown::Call));
        }
        let index = take();
        let is_grouped = conversion.flags.contains(&b'\'');
        self.call.arguments.get(index)?;
        let length = match (conversion.letter, self.scalar(index)) {
            (b'c', _) if conversion.modifier.is_empty() => Expr::ONE,
            (b's', Some(Scalar::Pointer { .. }))
                if conversion.modifier.is_empty() && !self.pointer(index).is_null() =>
            {
                let unlimited = Expr::Const(self.transfer.machine.sizes().max);
                let limit = precision
                    .map(|limit| Expr::select(Cond::less(limit.clone(), 0), unlimited, limit));
                self.string_up_to(index, limit)
            }
            (b'd' | b'i' | b'u' | b'o' | b'x' | b'X', Some(scalar @ Scalar::Integer { .. }))
                if !is_grouped =>
            {
                let length = self.integer_length(conversion, index, scalar, precision);
                match conversion.flags.contains(&b'#') {
                    true => length + self.length_up_to("0x".len() as i128),
                    false => length,
                }
            }
            (b'p', _) if conversion.flags.is_empty() && precision.is_none() => {
                let digits = 2 * i128::from(self.transfer.machine.pointer_bytes);
                self.length_up_to("0x".len() as i128 + digits)
            }
            (b'e' | b'E' | b'g' | b'G', _)
                if !is_grouped && conversion.precision != Count::Star =>
            {
                let digits = precision.and_then(|it| it.as_const()).unwrap_or(6);
                self.length_up_to(digits + AROUND_FLOAT_DIGITS)
            }
            (b'n', _) => {
                let bytes = self.stored_size(conversion)?;
                self.store_converted(conversion, index, bytes);
                Expr::ZERO
            }
            _ => self.any_size(Unknown::Call),
        };
        let magnitude = |width: Expr| Expr::max(width.clone(), -width);
        Some(width.map_or(length.clone(), |width| Expr::max(length, magnitude(width))))
    }

    fn length_up_to(&mut self, longest: i128) -> Expr {
        self.transfer
            .arbitrary(Range::new(0, longest), Unknown::Call)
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
            b"" => self.transfer.machine.int_bits,
            _ => scalar.bytes() as u32 * 8,
        };
        let range = match is_signed {
            true => Range::signed(bits),
            false => Range::unsigned(bits),
        };
        let value = Expr::wrap(range, self.number(index));
        let value = self.transfer.named(value, range);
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
        let has_sign = conversion.flags.iter().any(|flag| b"+ ".contains(flag));
        let length = match is_signed {
            true => Expr::select(
                Cond::less(value.clone(), 0),
                padded(-value.clone()) + 1,
                padded(value) + i128::from(has_sign),
            ),
            false => padded(value),
        };
        self.transfer.named(length, self.transfer.machine.sizes())
    }

    /// Whether the format at `index` is known, and all its conversions pass `test`.
    fn prints_only(&self, index: usize, test: impl Fn(&Conversion) -> bool) -> bool {
        let text = self.transfer.constant_text(&self.pointer(index));
        let conversions = text.and_then(|text| parse(&text, false));
        conversions.is_some_and(|(conversions, _)| conversions.iter().all(test))
    }

    /// The count of characters, which is an `int`, or -1.
    fn printed(&mut self, format: usize, length: Expr) -> Option<Held> {
        let range = self.result_range()?;
        let is_encoded = match self.prints_only(format, |it| !is_wide(it)) {
            true => Cond::TRUE,
            false => self.transfer.either_way(),
        };
        let succeeds = Cond::all([is_encoded, Cond::at_most(length.clone(), range.max)]);
        Some(Held::Number(Expr::select(succeeds, length, (-1).into())))
    }
}

pub(super) fn printf<const FORMAT: usize>(call: &mut Context) -> Option<Held> {
    call.printed_length(FORMAT);
    None
}

/// The call fails if the locale cannot encode a wide character.
fn is_wide(conversion: &Conversion) -> bool {
    matches!(conversion.letter, b'c' | b's') && !conversion.modifier.is_empty()
}

/// `%c` may print a NUL and `%ls` may fail, so the string is only known to be no longer than the
/// output.
fn printed_string(call: &mut Context, format: usize, length: &Expr) -> Fill {
    if call.prints_only(format, |it| it.letter != b'c' && !is_wide(it)) {
        return Fill::String;
    }
    Fill::FirstNul(Expr::min(call.any_size(Unknown::Call), length.clone()))
}

pub(super) fn sprintf(call: &mut Context) -> Option<Held> {
    let length = call.printed_length(1);
    let (result, fill) = (call.kept(length.clone()), printed_string(call, 1, &length));
    call.writes(0, length + 1, fill);
    call.printed(1, result)
}

/// It gives the length that the whole output would have had. Where that is not known, it counts as
/// input.
pub(super) fn snprintf(call: &mut Context) -> Option<Held> {
    let length = call.printed_length(2);
    let length = call.transfer.taken_as_input(length);
    truncated_output(call, length)
}

/// It gives 0 if the text does not fit, and the array may then hold anything.
pub(super) fn strftime(call: &mut Context) -> Option<Held> {
    let room = call.kept(call.number(1));
    call.has_room(0, room.clone());
    let length = call.any_size(Unknown::Call);
    call.fill(0, room.clone(), Fill::FirstNul(length.clone()));
    let fits = Cond::all([call.transfer.either_way(), Cond::less(length.clone(), room)]);
    call.size(Expr::select(fits, length, Expr::ZERO))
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
    call.printed(2, length)
}
