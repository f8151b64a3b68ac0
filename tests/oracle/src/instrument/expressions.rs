//! Values: hovers, assignments, assertions and calls.

use loophead_c::{BinaryOp, Call, Expr, ExprKind, Initializer, Span, UnaryOp};

use super::arithmetic::{is_step, may_overflow};
use super::places::Use;
use super::{Access, Piece, Writer, see};
use crate::claims::{OWN_VALUE, Point};

/// The functions whose accesses the runtime checks.
const CHECKED_CALLS: &str = "memcpy memmove memset memcmp memchr strlen strnlen strcpy strncpy \
    strcat strncat strdup strchr strrchr strstr strspn strcspn strcmp strncmp stpcpy atoi strtol \
    sprintf snprintf puts fgets fread fwrite read write getcwd inet_ntop wmemset wcslen mbstowcs \
    frexp scanf fscanf sscanf";

/// The functions that the runtime follows, to know which blocks there are.
const ALLOCATORS: [&str; 4] = ["malloc", "calloc", "realloc", "free"];

impl Writer<'_> {
    pub(super) fn piece(&mut self, expr: &Expr) -> Piece {
        (self.bytes(expr.span), self.value(expr))
    }

    pub(super) fn value(&mut self, expr: &Expr) -> String {
        let text = self.unhovered(expr);
        match &expr.kind {
            ExprKind::Assign { target, .. } => self.hovered_as(text, target),
            ExprKind::Convert {
                explicit: false, ..
            } => text,
            _ => self.hovered_as(text, expr),
        }
    }

    fn hovered_as(&mut self, text: String, named: &Expr) -> String {
        // `__auto_type` takes no bit-field, and the promotion would happen anyway.
        let promotion = if named.ty.is_integer() { "+" } else { "" };
        self.hovered(text, named.span, "__auto_type", promotion)
    }

    /// Reports the value of `text`, if a hover at `span` says something of it.
    pub(super) fn hovered(&mut self, text: String, span: Span, ty: &str, prefix: &str) -> String {
        let Some(mut claims) = self.take_claims(Point::Hover, span) else {
            return text;
        };
        let copy = format!("lh_{}", self.sites.len());
        let own = self.original(span);
        for name in claims.names.iter_mut().filter(|name| *name == own) {
            *name = OWN_VALUE.to_owned();
        }
        let values = claims.names.iter();
        let values = values.map(|name| if name == OWN_VALUE { &copy } else { name });
        let values: Vec<String> = values.cloned().collect();
        let report = see(self.add_site(Point::Hover, span, claims), &values);
        format!("({{ {ty} {copy} = {prefix}({text}); {report}; {copy}; }})")
    }

    fn unhovered(&mut self, expr: &Expr) -> String {
        use ExprKind::*;
        let pieces = match &expr.kind {
            Load(place) => vec![self.place(place, Use::Read)],
            Decay(place) | AddressOf(place) => vec![self.place(place, Use::Address)],
            Convert { operand, .. }
                if operand.ty.is_pointer() && expr.ty.size() > Some(1) && expr.ty.is_integer() =>
            {
                let address = format!("((void *)lh_address({}))", self.value(operand));
                vec![(self.bytes(operand.span), address)]
            }
            Unary(UnaryOp::Negate, operand) if may_overflow(BinaryOp::Subtract, &expr.ty) => {
                return format!("LH_WRAP(0, -, ({}), 0)", self.value(operand));
            }
            Convert { operand, .. } | Unary(_, operand) => vec![self.piece(operand)],
            Binary(operator, left, right) if may_overflow(*operator, &expr.ty) => {
                let is_step = is_step(*operator, right)
                    || (*operator == BinaryOp::Add && is_step(*operator, left));
                return self.wrapping(*operator, left, right, is_step);
            }
            Binary(_, left, right) | PointerDifference(left, right) if left.ty.is_pointer() => {
                vec![self.compared(left), self.compared(right)]
            }
            Binary(operator, left, right) => {
                vec![self.piece(left), self.operand(*operator, right, expr)]
            }
            PointerOffset {
                pointer,
                offset,
                subtract,
            } => return self.moved(pointer, offset, *subtract),
            And(left, right)
            | Or(left, right)
            | Comma(left, right)
            | OrElse {
                value: left,
                otherwise: right,
            } => vec![self.piece(left), self.piece(right)],
            Conditional {
                test,
                then,
                otherwise,
            } => [test, then, otherwise].map(|it| self.piece(it)).into(),
            Assign { target, value } => return self.assign(target, value, expr),
            Update(update) => return self.update(update, expr),
            Call(call) if self.may_have_check(call) && self.is_doubted(expr.span) => {
                return format!("(lh_doubt(), {})", self.call_with_duty(call, expr));
            }
            Call(call) => return self.call_with_duty(call, expr),
            Statements(statements, result) => {
                // The statements inside count as full expressions of their own.
                let outer = self.expression;
                let mut pieces = self.statements(statements);
                self.expression = outer;
                pieces.extend(result.iter().map(|result| self.piece(result)));
                pieces
            }
            _ => Vec::new(),
        };
        self.splice(expr.span, pieces)
    }

    fn assign(&mut self, target: &Expr, value: &Expr, whole: &Expr) -> String {
        if has_check(target) && self.may_call(value.span) {
            return self.store_after_call(target, value);
        }
        let pieces = vec![self.place(target, Use::Write), self.handed(value)];
        self.splice(whole.span, pieces)
    }

    /// Whether a parenthesis follows a name or a closing bracket.
    fn may_call(&self, span: Span) -> bool {
        let ends_operand = |last: char| last.is_alphanumeric() || "_)]".contains(last);
        (span.start + 1..span.end)
            .any(|at| self.token(at) == "(" && self.token(at - 1).ends_with(ends_operand))
    }

    /// gcc may check the target first, but there is no store if the call does not return.
    fn store_after_call(&mut self, target: &Expr, value: &Expr) -> String {
        let outer = std::mem::take(&mut self.ahead);
        let target = self.place(target, Use::LateWrite).1;
        let text = self.handed(value).1;
        let value = self.computed_ahead(text, value.span);
        let ahead = std::mem::replace(&mut self.ahead, outer).join(" ");
        format!("({{ {ahead} {target} = {value}; }})")
    }

    pub(super) fn initializer(&mut self, initializer: &Initializer) -> Vec<Piece> {
        let mut values: Vec<&Expr> = match initializer {
            Initializer::Value(value) => vec![value],
            Initializer::Parts(parts) => parts.iter().map(|part| &*part.value).collect(),
            Initializer::Unknown(values) => values.iter().collect(),
        };
        values.dedup_by_key(|value| value.span);
        values.into_iter().map(|value| self.handed(value)).collect()
    }

    /// Nothing is required of a call that gives an unseen function nothing.
    fn may_have_check(&self, call: &Call) -> bool {
        let callee = call
            .function()
            .and_then(|name| self.file.unit.function(name));
        !call.arguments.is_empty() || callee.is_none_or(|it| it.defined)
    }

    pub(super) fn call(&mut self, call: &Call, whole: &Expr) -> String {
        let name = call.function().map_or("", |name| name);
        let is_defined = self.file.unit.function(name).is_some_and(|it| it.defined);
        let mut pieces: Vec<Piece> = call.arguments.iter().map(|it| self.argument(it)).collect();
        let listed = || {
            pieces
                .iter()
                .map(|it| &*it.1)
                .collect::<Vec<_>>()
                .join(", ")
        };
        match name {
            _ if is_defined => {}
            "assert" => {
                let site = self.check_site(Point::Assertion, whole.span);
                return format!("lh_assert({site}, !!({}))", listed());
            }
            "__assert_fail" => {
                let site = self.check_site(Point::Assertion, whole.span);
                return format!("lh_assert({site}, 0)");
            }
            _ if CHECKED_CALLS.split_whitespace().any(|known| known == name) => {
                let site = self.check_site(Point::Bounds, whole.span);
                self.sites[site].access = Access::Call;
                return format!("lh_{name}({site}, {})", listed());
            }
            _ if ALLOCATORS.contains(&name) => return format!("lh_{name}({})", listed()),
            // The compiler must see these arguments as they were written.
            _ if name.starts_with("__builtin_va_") || name == "__builtin_constant_p" => {
                return self.original(whole.span).to_owned();
            }
            _ => pieces.push(self.piece(&call.callee)),
        }
        let text = self.splice(whole.span, pieces);
        let callee = self.file.unit.function(name);
        match callee.is_some_and(|it| self.file.unit.in_system_header(it.item))
            || name.starts_with("__")
        {
            true => text,
            false => self.call_under_contract(text, call, whole),
        }
    }
}

/// What the text says, without the conversions that C adds.
pub(super) fn unconverted(expr: &Expr) -> &Expr {
    match &expr.kind {
        ExprKind::Convert {
            operand,
            explicit: false,
        } => unconverted(operand),
        _ => expr,
    }
}

pub(super) fn has_check(place: &Expr) -> bool {
    match &place.kind {
        ExprKind::Member { base, .. } => has_check(base),
        kind => matches!(kind, ExprKind::Index { .. } | ExprKind::Deref(_)),
    }
}
