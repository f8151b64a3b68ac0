//! Values: hovers, divisions, assertions, library calls and pointer arithmetic.

use loophead_c::{BinaryOp, Call, Expr, ExprKind, Initializer, Span, Update};

use super::places::Use;
use super::{Piece, Writer, see};
use crate::claims::Point;

/// The functions that `runtime/library.c` checks.
const CHECKED_CALLS: &str = "memcpy memmove memset memcmp memchr strlen strnlen strcpy strncpy \
    strcat strncat strdup strchr strrchr strstr strspn strcspn strcmp atoi sprintf snprintf fgets fread";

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
        let Some(claims) = self.take_claims(Point::Hover, span) else {
            return text;
        };
        let copy = format!("lh_{}", self.sites.len());
        let own = self.original(span);
        let values = claims.names.iter().enumerate();
        let values = values.map(|(index, name)| {
            if index == 0 || name == own {
                &copy
            } else {
                name
            }
        });
        let values: Vec<String> = values.cloned().collect();
        let report = see(self.add_site(Point::Hover, span, claims), &values);
        format!("({{ {ty} {copy} = {prefix}({text}); {report}; {copy}; }})")
    }

    fn unhovered(&mut self, expr: &Expr) -> String {
        use ExprKind::*;
        let pieces = match &expr.kind {
            Load(place) => vec![self.place(place, Use::Access)],
            Decay(place) | AddressOf(place) => vec![self.place(place, Use::Address)],
            Convert { operand, .. } | Unary(_, operand) => vec![self.piece(operand)],
            Binary(operator, left, right)
                if let Some(sign) = overflowing(*operator)
                    && expr.ty.as_integer().is_some_and(|ty| ty.min() < 0) =>
            {
                return in_steps(&self.value(left), sign, &self.value(right));
            }
            Binary(operator, left, right) => {
                vec![self.piece(left), self.operand(*operator, right, expr)]
            }
            PointerOffset {
                pointer,
                offset,
                subtract,
            } => return self.moved(pointer, offset, *subtract),
            PointerDifference(left, right)
            | And(left, right)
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
            Assign { target, value } if has_check(target) && self.may_call(value.span) => {
                return self.store_after_call(target, value);
            }
            Assign { target, value } => vec![self.place(target, Use::Access), self.piece(value)],
            Update(update) => return self.update(update, expr),
            Call(call) => return self.call(call, expr),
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

    /// Whether a parenthesis follows a name or a closing bracket.
    fn may_call(&self, span: Span) -> bool {
        let ends_operand = |last: char| last.is_alphanumeric() || "_)]".contains(last);
        (span.start + 1..span.end)
            .any(|at| self.token(at) == "(" && self.token(at - 1).ends_with(ends_operand))
    }

    /// gcc may check the target first, but there is no store if the call does not return.
    fn store_after_call(&mut self, target: &Expr, value: &Expr) -> String {
        let outer = std::mem::take(&mut self.ahead);
        let target = self.place(target, Use::LateAccess).1;
        let value = self.part(value, Use::LateAccess);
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
        values.into_iter().map(|value| self.piece(value)).collect()
    }

    /// The right operand of `whole`, checked if it is a divisor.
    fn operand(&mut self, operator: BinaryOp, operand: &Expr, whole: &Expr) -> Piece {
        let (bytes, text) = self.piece(operand);
        let is_constant = matches!(operand.kind, ExprKind::Integer(1..) | ExprKind::Float(_));
        if is_constant || !matches!(operator, BinaryOp::Divide | BinaryOp::Remainder) {
            return (bytes, text);
        }
        let site = self.check_site(Point::Division, whole.span);
        self.sites[site].needs_check = operand.ty.is_integer();
        let copy = format!("lh_{site}");
        let checked = match operand.ty.is_integer() {
            true => format!("lh_check({site}, {copy} != 0) ? {copy} : 1"),
            false => format!("lh_note({site}, {copy} != 0), {copy}"),
        };
        let text = format!("({{ __auto_type {copy} = +({text}); {checked}; }})");
        (bytes, text)
    }

    fn moved(&mut self, pointer: &Expr, offset: &Expr, subtract: bool) -> String {
        let (original, sign) = (self.original(pointer.span), sign(subtract));
        let (pointer, offset) = (self.value(pointer), self.value(offset));
        let stride = format!("{sign}(long)sizeof *({original})");
        format!("((__typeof__(({original}) + 0))lh_moved(({pointer}), ({offset}), {stride}))")
    }

    /// `x += y` in two steps, where gcc would compute in the narrower type of `x` and miss an overflow.
    fn narrowing_update(&mut self, update: &Update) -> Option<String> {
        let Update {
            target,
            value,
            computation,
            ..
        } = update;
        let operator = overflowing(update.operator)?;
        let narrows = target.ty.is_integer()
            && computation.is_integer()
            && computation.size() > target.ty.size();
        let is_variable = matches!(target.kind, ExprKind::Local(_) | ExprKind::Global(_));
        (narrows && is_variable && value.as_integer() != Some(1)).then(|| {
            let (name, value) = (self.original(target.span), self.value(value));
            let sum = in_steps(name, operator, "lh_value");
            format!("({{ __auto_type lh_value = +({value}); {name} = {sum}; }})")
        })
    }

    fn update(&mut self, update: &Update, whole: &Expr) -> String {
        let Update { target, value, .. } = update;
        // The target has a hover for its old value and one for its new, which cannot be told apart.
        self.take_claims(Point::Hover, target.span);
        if let Some(text) = self.narrowing_update(update) {
            return text;
        }
        let mut pieces = vec![self.place(target, Use::Access)];
        if value.as_integer().is_none_or(|constant| constant == 0) {
            pieces.push(self.operand(update.operator, value, whole));
        }
        let text = self.splice(whole.span, pieces);
        let is_variable = matches!(target.kind, ExprKind::Local(_) | ExprKind::Global(_));
        match value.as_integer() {
            Some(count) if is_variable && target.ty.is_pointer() => {
                let sign = sign(update.operator == BinaryOp::Subtract);
                let pointer = self.original(target.span);
                format!("(lh_moved({pointer}, {count}, {sign}(long)sizeof *{pointer}), {text})")
            }
            _ => text,
        }
    }

    fn call(&mut self, call: &Call, whole: &Expr) -> String {
        let name = call.function().map_or("", |name| name);
        let is_defined = self.unit.function(name).is_some_and(|it| it.defined);
        let mut pieces: Vec<Piece> = call.arguments.iter().map(|it| self.piece(it)).collect();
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
                return format!("lh_check({site}, !!({}))", listed());
            }
            "__assert_fail" => {
                let site = self.check_site(Point::Assertion, whole.span);
                return format!("lh_require({site}, 0)");
            }
            _ if CHECKED_CALLS.split_whitespace().any(|known| known == name) => {
                let site = self.check_site(Point::Bounds, whole.span);
                return format!("lh_{name}({site}, {})", listed());
            }
            // The compiler must see these arguments as they were written.
            _ if name.starts_with("__builtin_va_") || name == "__builtin_constant_p" => {
                pieces.clear()
            }
            _ => pieces.push(self.piece(&call.callee)),
        }
        self.splice(whole.span, pieces)
    }
}

pub(super) fn sign(is_negative: bool) -> &'static str {
    if is_negative { "-" } else { "" }
}

fn has_check(place: &Expr) -> bool {
    match &place.kind {
        ExprKind::Member { base, .. } => has_check(base),
        kind => matches!(kind, ExprKind::Index { .. } | ExprKind::Deref(_)),
    }
}

fn overflowing(operator: BinaryOp) -> Option<char> {
    match operator {
        BinaryOp::Add => Some('+'),
        BinaryOp::Subtract => Some('-'),
        BinaryOp::Multiply => Some('*'),
        _ => None,
    }
}

/// Even unoptimised, gcc folds an operation with what is around it, and then misses its overflow.
fn in_steps(left: &str, operator: char, right: &str) -> String {
    format!(
        "({{ __auto_type lh_left = +({left}); __auto_type lh_right = +({right}); \
         __auto_type lh_result = lh_left {operator} lh_right; lh_result; }})"
    )
}
