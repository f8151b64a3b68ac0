//! The format strings of `printf` and `scanf`.

use loophead_ir::Expr;

use super::context::{Buffer, Context, Use};

/// A width or a precision.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Count {
    Absent,
    Given(i128),
    /// `*`: the argument with this number, among those that follow the format.
    Argument(usize),
}

pub(super) struct Conversion {
    pub flags: Vec<u8>,
    pub width: Count,
    pub precision: Count,
    /// `%ms`: `scanf` allocates the array.
    pub allocates: bool,
    pub modifier: Vec<u8>,
    pub letter: u8,
    /// Its number among those that follow the format. `%m` and `scanf`'s `%*d` have none.
    pub argument: Option<usize>,
}

pub(super) struct Format {
    pub conversions: Vec<Conversion>,
    /// How many other characters it has.
    pub plain: i128,
}

impl Conversion {
    pub fn is_float(&self) -> bool {
        b"fFeEgGaA".contains(&self.letter)
    }

    /// It takes a wide character or a wide string.
    pub fn is_wide(&self) -> bool {
        b"cs[".contains(&self.letter) && !self.modifier.is_empty()
    }
}

struct Reader<'a> {
    rest: &'a [u8],
    is_scan: bool,
    /// How many arguments have been taken in turn.
    taken: usize,
}

impl<'a> Reader<'a> {
    fn run(&mut self, set: &[u8]) -> &'a [u8] {
        let length = self
            .rest
            .iter()
            .take_while(|byte| set.contains(byte))
            .count();
        self.rest.split_off(..length).unwrap_or_default()
    }

    fn eat(&mut self, byte: u8) -> bool {
        self.rest.first() == Some(&byte) && self.rest.split_off_first().is_some()
    }

    fn number(&mut self) -> Option<u32> {
        str::from_utf8(self.run(b"0123456789")).ok()?.parse().ok()
    }

    /// The argument that `2$` names.
    fn numbered(&mut self) -> Option<usize> {
        let before = self.rest;
        let number = self.number().filter(|it| *it > 0 && self.eat(b'$'));
        if number.is_none() {
            self.rest = before;
        }
        number.map(|it| it as usize - 1)
    }

    fn next_argument(&mut self) -> usize {
        self.taken += 1;
        self.taken - 1
    }

    fn count(&mut self) -> Option<Count> {
        if !self.is_scan && self.eat(b'*') {
            let numbered = self.numbered();
            return Some(Count::Argument(
                numbered.unwrap_or_else(|| self.next_argument()),
            ));
        }
        match self.rest.first() {
            Some(b'0'..=b'9') => Some(Count::Given(self.number()?.into())),
            _ => Some(Count::Absent),
        }
    }

    /// What follows a `%`.
    fn conversion(&mut self) -> Option<Conversion> {
        let numbered = self.numbered();
        let flags = self
            .run(if self.is_scan { b"*'" } else { b"-+ #0'I" })
            .to_vec();
        let width = self.count()?;
        let precision = match !self.is_scan && self.eat(b'.') {
            true => Some(self.count()?)
                .filter(|it| *it != Count::Absent)
                .unwrap_or(Count::Given(0)),
            false => Count::Absent,
        };
        let allocates = self.is_scan && self.eat(b'm');
        let mut modifier = self.run(b"hljztLqZ").to_vec();
        let mut letter = *self.rest.split_off_first()?;
        if b"CS".contains(&letter) {
            (modifier, letter) = (b"l".to_vec(), letter.to_ascii_lowercase());
        }
        let own: &[u8] = if self.is_scan { b"[" } else { b"mbB" };
        if !b"diouxXcspfFeEgGaAn".contains(&letter) && !own.contains(&letter) {
            return None;
        }
        if letter == b'[' {
            let first = usize::from(self.rest.first() == Some(&b'^')) + 1;
            let length = self
                .rest
                .get(first..)?
                .iter()
                .position(|byte| *byte == b']')?;
            self.rest = &self.rest[first + length + 1..];
        }
        let takes_one = letter != b'm' && !flags.contains(&b'*');
        Some(Conversion {
            argument: takes_one.then(|| numbered.unwrap_or_else(|| self.next_argument())),
            flags,
            width,
            precision,
            allocates,
            modifier,
            letter,
        })
    }
}

/// `None` if the format is not understood.
fn parse(text: &[u8], is_scan: bool) -> Option<Format> {
    let mut reader = Reader {
        rest: text,
        is_scan,
        taken: 0,
    };
    let (mut conversions, mut plain) = (Vec::new(), 0);
    while let Some(byte) = reader.rest.split_off_first() {
        match *byte == b'%' && !reader.eat(b'%') {
            true => conversions.push(reader.conversion()?),
            false => plain += 1,
        }
    }
    Some(Format { conversions, plain })
}

impl Context<'_, '_, '_> {
    /// Checks that a format is a string, and reads it for each object that it may be, if they are
    /// all constant.
    pub fn formats(&mut self, format: &Buffer, is_scan: bool) -> Option<Vec<Format>> {
        self.scan(format, None, true);
        let formats = format.at.objects().iter().map(|object| {
            let pointer = format.at.narrowed(*object);
            let text = match self.is_wide(format) {
                true => self
                    .wide_text(&pointer)?
                    .into_iter()
                    .map(|it| u8::try_from(it).unwrap_or(b'?'))
                    .collect(),
                false => self.transfer.known_text(&pointer)?,
            };
            parse(&text, is_scan)
        });
        formats.collect()
    }

    /// Where the argument with this number among those of `...` is, unless the function takes a
    /// `va_list` or the call lacks it.
    pub fn further_argument(&self, number: usize) -> Option<usize> {
        let prototype = &self.model.prototype;
        let index = prototype.parameters.len() + number;
        (prototype.is_variadic && index < self.values.len()).then_some(index)
    }

    /// The bytes of the scalar that a conversion stands for, whatever its argument is.
    pub fn converted_size(&self, conversion: &Conversion) -> i128 {
        let machine = self.transfer.machine;
        let bits = match (conversion.letter, &conversion.modifier[..]) {
            (_, b"") if conversion.is_float() => 32,
            (_, b"l") if conversion.is_float() => machine.double_bits,
            _ if conversion.is_float() => u32::from(machine.long_double_bytes) * 8,
            (b'p', _) | (_, b"z" | b"Z" | b"t") => u32::from(machine.pointer_bytes) * 8,
            (_, b"hh") => 8,
            (_, b"h") => 16,
            (_, b"") => machine.int_bits,
            (_, b"l") => machine.long_bits,
            _ => 64,
        };
        (bits / 8).into()
    }

    /// Stores the scalar that a conversion gives.
    pub fn store_converted(&mut self, conversion: &Conversion, place: &Buffer, bytes: i128) {
        match self.is_variable(place, bytes) && self.call.arguments[place.argument].member.is_none()
        {
            true => self.check_room(place, bytes.into(), Use::Write),
            false => self.check_object(place, bytes.into(), Use::Write),
        }
        if conversion.letter == b'n' || self.store_input(place, bytes).is_none() {
            self.overwrite(place, Expr::Const(bytes));
        }
    }
}
