//! Which fields and variables the code takes to be strings.

use loophead_c::{BinaryOp, Call, Expr, ExprKind, Type};

use super::Miner;
use super::values::{Sum, bare};
use crate::{Claim, Confidence, Shape};

fn text_of(argument: &Expr) -> Option<String> {
    let ExprKind::Decay(array) = &bare(argument).kind else {
        return None;
    };
    let ExprKind::String(units) = &array.kind else {
        return None;
    };
    Some(units.iter().filter_map(|it| char::from_u32(*it)).collect())
}

impl Miner<'_> {
    /// `may_be_moved` admits a local that starts at the slot and is moved on.
    fn note_string(&mut self, pointer: &Expr, may_be_moved: bool) {
        if let Some(derived) = self.values.pointer(pointer)
            && derived.slot.shape.is_text()
            && !matches!(derived.slot.shape, Shape::Array { length: None, .. })
            && (derived.offset).map_or(may_be_moved, |it| it == Sum::constant(0))
        {
            self.rely_on(Claim::String(derived.slot), Confidence::Firm, pointer);
        }
    }

    /// A `const char *` that comes with no length is a string, and so is what `%s` prints.
    pub(super) fn note_strings(&mut self, call: &Call) {
        let Some(signature) = call.callee.ty.pointee().and_then(Type::as_function) else {
            return;
        };
        let parameters = &signature.parameters;
        let format = parameters
            .len()
            .checked_sub(1)
            .filter(|_| signature.variadic);
        let format = format.and_then(|it| text_of(call.arguments.get(it)?));
        let prints = format.is_some_and(|it| it.contains("%s") && !it.contains("%."));
        let name = call.function().map_or("", |it| it);
        let is_unbounded = name.starts_with("str") && !name.starts_with("strn");
        for (place, argument) in call.arguments.iter().enumerate() {
            let is_string = match parameters.get(place) {
                Some(parameter) => {
                    let pointee = parameter.ty.pointee();
                    let is_length = |it: &Type| it.is_integer() && !it.is_enumeration();
                    let mut next = parameters[place + 1..].iter().take(2);
                    pointee.is_some_and(|it| it.qualifiers.is_const && it.is_integer())
                        && (is_unbounded || !next.any(|it| is_length(&it.ty)))
                }
                None => prints,
            };
            if is_string {
                self.note_string(argument, false);
            }
        }
    }

    /// A loop that nothing but a NUL ends, as in `for (p = s->name; *p; p++)`.
    pub(super) fn note_scan(&mut self, test: &Expr) {
        match &bare(test).kind {
            ExprKind::Binary(BinaryOp::NotEqual, read, end)
                if bare(end).as_integer() == Some(0) =>
            {
                self.note_scan(read)
            }
            ExprKind::And(first, _) => self.note_scan(first),
            ExprKind::Load(read) => {
                if let ExprKind::Deref(base) | ExprKind::Index { base, .. } = &read.kind {
                    self.note_string(base, true);
                }
            }
            _ => {}
        }
    }
}
