//! The `scanf` family.

use loophead_ir::{Cond, Expr, Unknown};
use loophead_mir::Gap;

use super::context::{Buffer, Context, Use};
use super::formats::{Conversion, Count};
use super::prototype::Type;
use crate::transfer::{Fill, Held};

/// The most bytes that one character takes, in any locale.
const LONGEST_CHARACTER: i128 = 6;

impl Context<'_, '_, '_> {
    /// Stores what a format reads from a stream, or from the string `source`.
    pub fn scan_format(&mut self, format: &Buffer, source: Option<&Buffer>) {
        let longest = source.map(|it| self.scan(it, None, true));
        let longest = longest.map(|it| self.transfer.kept(it));
        let formats = self.formats(format, true).filter(|it| it.len() == 1);
        let conversions = formats.iter().flatten().flat_map(|it| &it.conversions);
        let places = conversions.filter_map(|conversion| {
            let index = self.further_argument(conversion.argument?);
            let ty = Type {
                stars: 1 + u8::from(conversion.allocates),
                ..Type::named("char")
            };
            Some(
                index
                    .and_then(|it| self.buffer(it, ty))
                    .map(|it| (conversion, it)),
            )
        });
        let Some(mut places) = places
            .collect::<Option<Vec<_>>>()
            .filter(|_| formats.is_some())
        else {
            let gap = if formats.is_some() {
                Gap::Conversion
            } else {
                Gap::Format
            };
            self.cannot_check(format.argument, gap);
            return self.runs_unseen_code();
        };
        let assigned = places.iter().filter(|it| it.0.letter != b'n').count() as i128;
        self.is_input = true;
        self.result = self
            .result_range()
            .filter(|it| it.min < 0)
            .and_then(|_| self.any_result());
        let count = self.result.clone().and_then(Held::into_number);
        self.transfer.promise(Cond::all(
            count.clone().map(|it| Cond::between(-1, it, assigned)),
        ));
        // One conversion may change what the pointer of a later one was computed from.
        for (_, place) in places.iter_mut().skip(1) {
            place.at = self.transfer.kept_pointer(place.at.clone());
        }
        let mut position = 0;
        for (conversion, place) in &places {
            self.check_writable(place, &Expr::ONE);
            position += i128::from(conversion.letter != b'n');
            if !b"cs[".contains(&conversion.letter) {
                self.store_converted(conversion, place, self.converted_size(conversion));
                continue;
            }
            let is_stored = match count.clone() {
                Some(count) => Cond::at_most(position, count),
                None => self.transfer.either_way(),
            };
            let width = match conversion.width {
                Count::Given(width @ 1..) => Some(Expr::Const(width)),
                _ => None,
            };
            let length = match conversion.letter {
                b'c' => width.unwrap_or(Expr::ONE),
                _ => {
                    let length = self.any_size(Unknown::Input);
                    let limit = width.into_iter().chain(longest.clone()).reduce(Expr::min);
                    self.transfer
                        .promise(Cond::all(limit.map(|it| Cond::at_most(length.clone(), it))));
                    length
                }
            };
            // A wide character that is stored as bytes takes several.
            let length = match self.is_wide(format) && !conversion.is_wide() {
                true => length * self.between(Expr::ONE, LONGEST_CHARACTER.into(), Unknown::Call),
                false => length,
            };
            self.store_text(conversion, place, length, is_stored);
        }
    }

    /// Stores the `length` elements of `%c`, or those of `%s` or `%[` and a NUL.
    fn store_text(
        &mut self,
        conversion: &Conversion,
        place: &Buffer,
        length: Expr,
        is_stored: Cond,
    ) {
        let is_string = conversion.letter != b'c';
        let count = length.clone() + i128::from(is_string);
        let bytes = match conversion.is_wide() {
            true => count.clone() * self.transfer.machine.wchar.bytes(),
            false => count.clone(),
        };
        // The input may hold a NUL of its own.
        let first_nul = is_string.then(|| Expr::min(self.any_size(Unknown::Input), length));
        if conversion.allocates {
            let fill = first_nul
                .filter(|_| !conversion.is_wide())
                .map_or(Fill::Unknown, Fill::FirstNul);
            let block = self.new_block(bytes, Some(fill));
            return self.store_block(place, block, is_stored);
        }
        if let (Count::Absent, Some(bytes)) = (conversion.width, bytes.as_const()) {
            return self.store_converted(conversion, place, bytes);
        }
        self.check_room(place, bytes.clone(), Use::Write);
        let written = Expr::select(is_stored, count, Expr::ZERO);
        match first_nul {
            None => self.overwrite(place, bytes),
            Some(nul) if conversion.is_wide() => {
                let string = Buffer {
                    ty: Type::pointer_to("wchar_t"),
                    ..place.clone()
                };
                self.write_wide_text(&string, nul, written);
            }
            Some(nul) => self.transfer.fill(&place.at, written, Fill::FirstNul(nul)),
        }
    }
}
