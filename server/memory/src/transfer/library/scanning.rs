//! The `scanf` family.

use loophead_ir::{Cond, Expr, Unknown};
use loophead_mir::Scalar;

use super::Context;
use super::formats::{Conversion, Count, LARGEST_STORED};
use crate::transfer::{Fill, Held};

impl Context<'_, '_, '_> {
    /// Stores what the format at `index` reads. No string is longer than `longest`.
    fn scan(&mut self, index: usize, longest: Option<Expr>) -> Option<Held> {
        let is_plain = |it: &Conversion| it.width != Count::Star && it.precision == Count::Absent;
        let format = self.format(index, true);
        let Some((mut stored, _)) = format.filter(|it| it.0.iter().all(is_plain)) else {
            return self.runs_unseen_code();
        };
        stored.retain(|it| !it.is_suppressed);
        let is_pointer = |index| self.scalar(index).is_some_and(Scalar::is_pointer);
        if !(index + 1..=index + stored.len()).all(is_pointer) {
            return self.runs_unseen_code();
        }
        let assigned = stored.iter().filter(|it| it.letter != b'n').count() as i128;
        let result = self.result_between((-1).into(), assigned.into(), Unknown::Input);
        // One conversion may change what the pointer of a later one was computed from.
        for later in index + 2..=index + stored.len() {
            self.keep_pointer(later);
        }
        let mut position = 0;
        for (conversion, index) in stored.iter().zip(index + 1..) {
            position += i128::from(conversion.letter != b'n');
            let is_stored = match result.clone().and_then(Held::into_number) {
                Some(count) => Cond::at_most(position, count),
                None => self.transfer.either_way(),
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
        if let Some(bytes) = self.stored_size(conversion) {
            return self.store_converted(conversion, index, bytes);
        }
        match conversion.letter {
            b's' | b'[' if conversion.modifier.is_empty() => {
                let length = self.any_size(Unknown::Input);
                let limit = width.into_iter().chain(longest).reduce(Expr::min);
                let is_within_limit = limit.map(|limit| Cond::at_most(length.clone(), limit));
                self.transfer.promise(Cond::all(is_within_limit));
                self.may_write(index, length.clone() + 1);
                // The input may hold a NUL of its own.
                let first_nul = Expr::min(self.any_size(Unknown::Input), length.clone());
                let written = Expr::select(is_stored, length + 1, Expr::ZERO);
                self.fill(index, written, Fill::FirstNul(first_nul));
            }
            b's' | b'[' | b'c' => {
                // Wide characters take an unknown number of bytes.
                let bytes = width.filter(|_| conversion.modifier.is_empty());
                let bytes = bytes.unwrap_or_else(|| self.any_size(Unknown::Opaque));
                self.has_room(index, bytes.clone());
                self.overwrites(index, bytes);
            }
            _ => self.overwrites(index, LARGEST_STORED.into()),
        }
    }
}

pub(super) fn scanf<const FORMAT: usize>(call: &mut Context) -> Option<Held> {
    call.scan(FORMAT, None)
}

pub(super) fn sscanf(call: &mut Context) -> Option<Held> {
    let length = call.string(0);
    let length = call.kept(length);
    call.scan(1, Some(length))
}
