//! The `scanf` family.

use loophead_ir::{Cond, Expr, Unknown};

use super::Context;
use super::formats::{Conversion, Count};
use crate::Scalar;
use crate::memory::{Fill, Held};

impl Context<'_, '_> {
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
        // One conversion may change what the pointer of a later one was computed from.
        for later in index + 2..=index + stored.len() {
            let pointer = self.lowering.kept_pointer(self.pointer(later));
            self.values[later] = Some(Held::Pointer(pointer));
        }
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
        if let Some(bytes) = self.integer_size(conversion) {
            return self.store_integer(conversion, index, bytes);
        }
        match conversion.letter {
            b's' | b'[' if conversion.modifier.is_empty() => {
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
            b'c' if conversion.modifier.is_empty() => {
                self.has_room(index, width.clone().unwrap_or(Expr::ONE));
                self.lowering.fill(
                    &self.pointer(index),
                    width.unwrap_or(Expr::ONE),
                    Fill::Unknown,
                );
            }
            b's' | b'[' | b'c' => {
                let bytes = self.any_size(Unknown::Opaque);
                self.has_room(index, bytes.clone());
                self.lowering
                    .fill(&self.pointer(index), bytes, Fill::Unknown);
            }
            _ => self.fills_object(index),
        }
    }

    /// The bytes of the integer that a conversion stores, whatever its argument points to.
    fn integer_size(&self, conversion: &Conversion) -> Option<i128> {
        let machine = self.lowering.machine;
        let bits = match (conversion.letter, &conversion.modifier[..]) {
            (b'c', b"") if conversion.width == Count::Absent => 8,
            (letter, _) if !b"diuoxXn".contains(&letter) => return None,
            (_, b"hh") => 8,
            (_, b"h") => 16,
            (_, b"") => machine.int_bits,
            (_, b"l") => machine.long_bits,
            (_, b"z" | b"t") => u32::from(machine.pointer_bytes) * 8,
            _ => 64,
        };
        Some((bits / 8).into())
    }

    fn store_integer(&mut self, conversion: &Conversion, index: usize, bytes: i128) {
        let pointer = self.pointer(index);
        if self.lowering.is_of_known_size(&pointer) {
            self.has_room(index, bytes.into());
        }
        match self.call.arguments[index].pointee {
            Some((scalar @ Scalar::Integer { .. }, class)) if scalar.bytes() == bytes => {
                let why = if conversion.letter == b'n' {
                    Unknown::Call
                } else {
                    Unknown::Input
                };
                let value = Held::Number(self.lowering.arbitrary(scalar.range(), why));
                self.lowering.store_through(&pointer, value, scalar, class);
            }
            _ => self.lowering.fill(&pointer, bytes.into(), Fill::Unknown),
        }
    }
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
