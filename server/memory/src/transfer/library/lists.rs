//! Lists that end at a null pointer: `execv`'s array, `execl`'s arguments, `getopt_long`'s options.

use loophead_ir::{Expr, Unknown};
use loophead_mir::{Gap, Scalar};

use super::context::{Buffer, Context, Use, Value};
use super::prototype::Type;

/// No more elements than this are looked at.
const LONGEST_LIST: i128 = 256;

impl Context<'_, '_, '_> {
    /// Checks that an array has an element that starts with a null pointer, and that the pointers
    /// before it are strings.
    pub fn scan_list(&mut self, list: &Buffer) {
        if list.at.is_null() {
            return;
        }
        let room = self.transfer.room_after(&list.at).as_const();
        let Some((room, size)) = room
            .zip(self.element_size(list))
            .filter(|it| it.0 <= LONGEST_LIST * it.1)
        else {
            let unknown = self.any_size(Unknown::Opaque);
            return self.check(list, unknown, Use::Read, false);
        };
        let (mut strings, mut end) = (Vec::new(), None);
        for offset in (0..room / size).map(|index| index * size) {
            let mut element = list.moved_to(list.at.clone().plus(offset.into()));
            element.ty = Type {
                stars: 2,
                ..Type::named("char")
            };
            match self.load(&element) {
                Some(Value::Pointer(string)) if !string.at.is_null() => strings.push(string),
                _ => {
                    end = Some(Expr::Const(offset + size));
                    break;
                }
            }
        }
        let is_full = strings.iter().all(|it| self.is_null(&it.at) == Some(false));
        let bytes = match end {
            Some(end) => end,
            None if is_full => Expr::Const(room + size),
            None => {
                strings.clear();
                self.any_size(Unknown::Opaque)
            }
        };
        self.check(list, bytes, Use::Read, false);
        for string in &strings {
            self.scan(string, None, false);
        }
    }

    /// The same for the arguments in place of `...`. `execle`'s environment follows their end.
    pub fn scan_arguments(&mut self, has_environment: bool) {
        let named = self.model.prototype.parameters.len();
        for index in named - 1..self.values.len() {
            // An `int` is too narrow to stand for the null pointer.
            let is_pointer = self.scalar(index).is_some_and(Scalar::is_pointer);
            let Some(string) = self
                .buffer(index, Type::pointer_to("char"))
                .filter(|_| is_pointer)
            else {
                break;
            };
            if string.at.is_null() {
                let ty = Type {
                    stars: 2,
                    ..string.ty
                };
                match self.buffer(index + 1, ty).filter(|_| has_environment) {
                    Some(environment) => self.scan_list(&environment),
                    None if has_environment => break,
                    None => {}
                }
                return;
            }
            self.scan(&string, None, false);
        }
        self.cannot_check(named - 1, Gap::Indirect);
    }
}
