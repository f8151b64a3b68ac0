//! The format strings of `printf` and `scanf`.

use loophead_mir::Scalar;

use super::Context;

/// A width or a precision.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Count {
    Absent,
    Given(i128),
    /// `*`: an argument for `printf`, and no assignment for `scanf`.
    Star,
}

/// No conversion stores a larger scalar.
pub(super) const LARGEST_STORED: i128 = 16;

pub(super) struct Conversion {
    pub flags: Vec<u8>,
    pub is_suppressed: bool,
    pub width: Count,
    pub precision: Count,
    pub modifier: Vec<u8>,
    pub letter: u8,
}

/// The conversions of a format, and how many other bytes it has. `None` if it is not understood.
pub(super) fn parse(mut format: &[u8], is_scan: bool) -> Option<(Vec<Conversion>, i128)> {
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
            digits => {
                let count: u32 = str::from_utf8(digits).ok()?.parse().ok()?;
                Some(Count::Given(count.into()))
            }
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
        let flags = run(&mut format, if is_scan { b"" } else { b"-+ #0'" }).to_vec();
        let width = count(&mut format)?;
        let precision = match run(&mut format, b".") {
            [] => Count::Absent,
            _ => match count(&mut format)? {
                Count::Absent => Count::Given(0),
                given => given,
            },
        };
        let modifier = run(&mut format, b"hljztL").to_vec();
        let letter = *format.split_off_first().filter(|letter| {
            b"diouxXcspfFeEgGaAn[".contains(letter) || (**letter == b'm' && !is_scan)
        })?;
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

impl Context<'_, '_, '_> {
    pub(super) fn format(
        &mut self,
        index: usize,
        is_scan: bool,
    ) -> Option<(Vec<Conversion>, i128)> {
        self.string(index);
        parse(&self.transfer.constant_text(&self.pointer(index))?, is_scan)
    }

    /// The bytes of the scalar that a conversion stores, whatever its argument points to.
    pub(super) fn stored_size(&self, conversion: &Conversion) -> Option<i128> {
        let machine = self.transfer.machine;
        let is_float = b"fFeEgGaA".contains(&conversion.letter);
        let bits = match (conversion.letter, &conversion.modifier[..]) {
            (b'c', b"") if conversion.width == Count::Absent => 8,
            (b'c' | b's' | b'[', _) => return None,
            (_, b"") if is_float => 32,
            (_, b"l") if is_float => machine.double_bits,
            _ if is_float => return None,
            (b'p', _) | (_, b"z" | b"t") => u32::from(machine.pointer_bytes) * 8,
            (_, b"hh") => 8,
            (_, b"h") => 16,
            (_, b"") => machine.int_bits,
            (_, b"l") => machine.long_bits,
            _ => 64,
        };
        Some((bits / 8).into())
    }

    /// Stores what a conversion of this size gives.
    pub(super) fn store_converted(&mut self, conversion: &Conversion, index: usize, bytes: i128) {
        if self.transfer.is_of_known_size(&self.pointer(index)) {
            self.has_room(index, bytes.into());
        }
        match self.call.arguments[index].pointee {
            Some((scalar @ Scalar::Integer { .. }, class))
                if scalar.bytes() == bytes && conversion.letter != b'n' =>
            {
                self.store_input(index, scalar, class)
            }
            _ => self.overwrites(index, bytes.into()),
        }
    }

    pub(super) fn scalar(&self, index: usize) -> Option<Scalar> {
        Some(self.call.arguments.get(index)?.value.as_ref()?.1)
    }
}
