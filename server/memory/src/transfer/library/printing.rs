//! The `printf` family.

use loophead_ir::{Cond, Expr, Range, Unknown};
use loophead_mir::{Gap, Scalar};

use super::context::{Buffer, Context, Use, Value};
use super::formats::{Conversion, Count, Format};
use super::prototype::Type;
use crate::transfer::Fill;

/// `%n` stores no larger a number.
const LARGEST_COUNT: i128 = 8;
/// What the C libraries print for a null `%s`.
const NULL_TEXT: &str = "(null)";
/// A sign, and a decimal point. No locale's takes more than two bytes.
const AROUND_FLOAT_DIGITS: i128 = 3;
/// The length of `-infinity`.
const LONGEST_NON_NUMBER: i128 = 9;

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

/// The most that a conversion of a floating number prints, before it is padded to its width.
fn longest_float(conversion: &Conversion, precision: Option<i128>) -> i128 {
    // The digits of the largest number, its decimal and its binary exponent, and a hexadecimal fraction.
    let (whole, decimal, binary, fraction) = match &conversion.modifier[..] {
        b"" | b"l" => (309, "e-308", "p-1074", 13),
        _ => (4933, "e-4932", "p-16494", 28),
    };
    let digits = precision.unwrap_or(6);
    let length = match conversion.letter.to_ascii_lowercase() {
        b'f' => whole + digits,
        b'e' => 1 + digits + decimal.len() as i128,
        b'g' => digits.max(1) + decimal.len() as i128,
        _ => ("0x1".len() + binary.len()) as i128 + precision.unwrap_or(fraction),
    };
    (length + AROUND_FLOAT_DIGITS).max(LONGEST_NON_NUMBER)
}

/// What a format prints.
struct Output {
    length: Expr,
    /// It is a string of that length. `%c` may print a NUL.
    is_string: bool,
    /// The call fails if the locale cannot encode a wide character.
    may_fail: bool,
}

impl Context<'_, '_, '_> {
    /// Prints to a stream, or to an array that has `room` elements if the caller says so.
    pub fn print(&mut self, format: &Buffer, array: Option<&Buffer>, room: Option<Expr>) {
        let mut output = self.output(format);
        let Some(array) = array else {
            return;
        };
        self.check_writable(array, room.as_ref().unwrap_or(&Expr::ONE));
        if self.is_wide(array) {
            let room = room.unwrap_or_else(|| self.any_size(Unknown::Call));
            let (bytes, length) = (
                self.bytes_of(array, room.clone()),
                self.any_size(Unknown::Call),
            );
            self.check_room(array, bytes, Use::Write);
            // It fails if the text does not fit, and the array may then have no NUL.
            let count = Expr::select(
                Cond::less(length.clone(), room.clone()),
                length.clone(),
                (-1).into(),
            );
            let count = self.transfer.kept(count);
            self.result = self.as_result(Value::Number(count));
            return self.write_wide_text(array, length, room);
        }
        let Some(room) = room else {
            let length = output.length.clone();
            output.length = self.transfer.kept(output.length);
            let fill = self.printed_string(&output, &length);
            self.check(array, length.clone() + 1, Use::Write, true);
            self.transfer.fill(&array.at, length + 1, fill);
            return self.give_count(output);
        };
        // It gives the length that the whole output would have had. Where that is not known, it
        // counts as input.
        output.length = self.transfer.taken_as_input(output.length);
        let fill = self.printed_string(&output, &output.length.clone().min(room.clone() - 1));
        self.check_room(array, room.clone(), Use::Write);
        self.write_truncated(array, output.length.clone(), room, fill);
        self.give_count(output);
    }

    /// Prints to a new block. If that fails, the pointer must not be used.
    pub fn print_new(&mut self, format: &Buffer, holder: &Buffer) {
        let mut output = self.output(format);
        (output.length, output.may_fail) = (self.transfer.kept(output.length), true);
        let fill = self.printed_string(&output, &output.length);
        let block = self.new_block(output.length.clone() + 1, Some(fill));
        self.store_block(holder, block, Cond::TRUE);
        self.give_count(output);
    }

    fn printed_string(&mut self, output: &Output, length: &Expr) -> Fill {
        match output.is_string {
            true => Fill::String,
            false => Fill::FirstNul(Expr::min(self.any_size(Unknown::Call), length.clone())),
        }
    }

    /// The count of characters, which is an `int`, or -1.
    fn give_count(&mut self, output: Output) {
        let is_encoded = match output.may_fail {
            true => self.transfer.either_way(),
            false => Cond::TRUE,
        };
        let greatest = Range::signed(self.transfer.machine.int_bits).max;
        let succeeds = Cond::all([is_encoded, Cond::at_most(output.length.clone(), greatest)]);
        let count = Expr::select(succeeds, output.length, (-1).into());
        self.result = self.as_result(Value::Number(count));
    }

    /// Checks the arguments of a format.
    fn output(&mut self, format: &Buffer) -> Output {
        let Some(formats) = self.formats(format, false) else {
            self.cannot_check(format.argument, Gap::Format);
            self.store_unknown_counts();
            return Output {
                length: self.any_size(Unknown::Call),
                is_string: false,
                may_fail: true,
            };
        };
        let is_sure = formats.len() == 1;
        let lengths = formats
            .iter()
            .map(|it| self.printed_length(it, format.argument, is_sure));
        let lengths = Vec::from_iter(lengths);
        let conversions = || formats.iter().flat_map(|it| &it.conversions);
        Output {
            length: format.at.choose(format.at.objects(), lengths),
            is_string: conversions().all(|it| it.letter != b'c' && !it.is_wide()),
            may_fail: conversions().any(Conversion::is_wide),
        }
    }

    /// A `%n` that is not seen may store through any argument.
    fn store_unknown_counts(&mut self) {
        if !self.model.prototype.is_variadic {
            return self.transfer.write_to_what_has_escaped();
        }
        for index in self.model.prototype.parameters.len()..self.values.len() {
            let place = self.buffer(index, Type::pointer_to("void"));
            if let Some(place) = place.filter(|_| !self.call.arguments[index].points_to_const) {
                self.overwrite(&place, LARGEST_COUNT.into());
            }
        }
    }

    /// How many of the further arguments are where the format looks for them. A float in place of
    /// an integer, or a number of another size, may shift all that follow.
    fn arguments_in_step(&self, format: &Format) -> usize {
        let machine = self.transfer.machine;
        let slot = |bytes: i128| bytes.max(machine.pointer_bytes.into());
        let is_out_of_step = |conversion: &&Conversion| {
            let Some(index) = conversion.argument.and_then(|it| self.further_argument(it)) else {
                return false;
            };
            match (self.scalar(index), conversion.letter) {
                (None | Some(Scalar::Float(_)), _) => !conversion.is_float(),
                _ if conversion.is_float() => true,
                (Some(scalar), b's' | b'n' | b'c') => slot(scalar.bytes()) != slot(0),
                (Some(scalar), _) => slot(scalar.bytes()) != slot(self.converted_size(conversion)),
            }
        };
        let wrong = format.conversions.iter().filter(is_out_of_step);
        wrong
            .filter_map(|it| it.argument)
            .min()
            .unwrap_or(usize::MAX)
    }

    fn printed_length(&mut self, format: &Format, own: usize, is_sure: bool) -> Expr {
        let in_step = self.arguments_in_step(format);
        let mut sum = Expr::Const(format.plain);
        for conversion in &format.conversions {
            let index = |this: &Self, number: usize| {
                this.further_argument(number).filter(|_| number < in_step)
            };
            let [width, precision] =
                [conversion.width, conversion.precision].map(|count| match count {
                    Count::Absent => None,
                    Count::Given(count) => Some(Expr::Const(count)),
                    Count::Argument(number) => {
                        let int = Range::signed(self.transfer.machine.int_bits);
                        let passed = self.integer_argument(index(self, number), 1);
                        Some(passed.unwrap_or_else(|| self.transfer.arbitrary(int, Unknown::Call)))
                    }
                });
            let index = conversion.argument.and_then(|it| index(self, it));
            let length = match conversion.letter {
                b's' | b'n' => self
                    .through_pointer(conversion, index, precision, is_sure)
                    .unwrap_or_else(|| {
                        self.cannot_check(index.unwrap_or(own), Gap::Conversion);
                        if conversion.letter == b'n' {
                            self.store_unknown_counts();
                        }
                        self.any_size(Unknown::Call)
                    }),
                _ => self.converted_length(conversion, index, precision),
            };
            let magnitude = |width: Expr| Expr::max(width.clone(), -width);
            sum = sum + width.map_or(length.clone(), |width| Expr::max(length, magnitude(width)));
        }
        sum
    }

    /// The argument at `index`, if it is an integer of at least this many bytes.
    fn integer_argument(&self, index: Option<usize>, bytes: i128) -> Option<Expr> {
        let scalar = self.scalar(index?)?;
        (scalar.is_integer() && scalar.bytes() >= bytes).then(|| index.map(|it| self.number(it)))?
    }

    /// The length that `%s` or `%n` prints. `None` if its argument is not seen, or is no pointer.
    fn through_pointer(
        &mut self,
        conversion: &Conversion,
        index: Option<usize>,
        precision: Option<Expr>,
        is_sure: bool,
    ) -> Option<Expr> {
        let element = if conversion.is_wide() {
            "wchar_t"
        } else {
            "char"
        };
        let buffer = self.buffer(index?, Type::pointer_to(element))?;
        if conversion.letter == b'n' {
            self.store_converted(conversion, &buffer, self.converted_size(conversion));
            self.lengths.clear();
            return Some(Expr::ZERO);
        }
        let unlimited = Expr::Const(self.transfer.machine.sizes().max);
        let limit = precision.map(|it| Expr::select(Cond::less(it.clone(), 0), unlimited, it));
        let null_length = Expr::Const(NULL_TEXT.len() as i128);
        // Where the precision is too small for all of it, some libraries print none of it.
        let null_length = match limit.clone() {
            Some(limit) if buffer.at.may_be_null() => {
                self.length_up_to(NULL_TEXT.len() as i128).min(limit)
            }
            _ => null_length,
        };
        let length = self.scan(&buffer, limit.clone(), is_sure);
        let length = match conversion.is_wide() {
            true => limit
                .into_iter()
                .fold(self.any_size(Unknown::Call), Expr::min),
            false => length,
        };
        Some(match buffer.at.may_be_null() {
            true => Expr::select(
                Cond::equal(buffer.at.selector.clone(), 0),
                null_length,
                length,
            ),
            false => length,
        })
    }

    fn converted_length(
        &mut self,
        conversion: &Conversion,
        index: Option<usize>,
        precision: Option<Expr>,
    ) -> Expr {
        let is_localised = conversion.flags.iter().any(|flag| b"'I".contains(flag));
        match conversion.letter {
            b'c' if !conversion.is_wide() => Expr::ONE,
            b'd' | b'i' | b'u' | b'o' | b'x' | b'X' | b'b' | b'B' if !is_localised => {
                let number = self.integer_argument(index, self.converted_size(conversion));
                let length = self.integer_length(conversion, number, precision);
                match conversion.flags.contains(&b'#') {
                    true => length + self.length_up_to("0x".len() as i128),
                    false => length,
                }
            }
            b'p' if conversion.flags.is_empty() && precision.is_none() => {
                let digits = 2 * i128::from(self.transfer.machine.pointer_bytes);
                self.length_up_to("0x".len() as i128 + digits)
            }
            _ if conversion.is_float() && !is_localised => {
                // A negative precision counts as none.
                match precision.map(|it| it.as_const()) {
                    Some(None) => self.any_size(Unknown::Call),
                    given => {
                        let precision = given.flatten().filter(|it| *it >= 0);
                        self.length_up_to(longest_float(conversion, precision))
                    }
                }
            }
            _ => self.any_size(Unknown::Call),
        }
    }

    fn length_up_to(&mut self, longest: i128) -> Expr {
        self.transfer
            .arbitrary(Range::new(0, longest), Unknown::Call)
    }

    fn integer_length(
        &mut self,
        conversion: &Conversion,
        number: Option<Expr>,
        precision: Option<Expr>,
    ) -> Expr {
        let is_signed = matches!(conversion.letter, b'd' | b'i');
        let bits = self.converted_size(conversion) as u32 * 8;
        let range = match is_signed {
            true => Range::signed(bits),
            false => Range::unsigned(bits),
        };
        let value = number.map(|it| Expr::wrap(range, it));
        // What the call does not pass is whatever its register holds, which can be any number.
        let why = if self.model.prototype.is_variadic {
            Unknown::Input
        } else {
            Unknown::Call
        };
        let value = value.unwrap_or_else(|| self.transfer.arbitrary(range, why));
        let value = self.transfer.named(value, range);
        let base = match conversion.letter {
            b'b' | b'B' => 2,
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
}
