//! Prints a contract, with no more parentheses than it needs to be read back the same.

use std::fmt::{self, Display, Formatter};

use super::syntax::{Binary, Clause, ClauseKind, Expression, ExpressionKind, Unary};

const PREFIX: u8 = 11;
const POSTFIX: u8 = 12;

fn described(operator: Binary) -> (&'static str, u8) {
    let found = Binary::ALL.iter().find(|it| it.0 == operator);
    found.map_or(("", 0), |it| (it.1, it.2))
}

/// An expression, in parentheses if it binds less tightly than this.
struct Operand<'a>(&'a Expression, u8);

impl Display for Operand<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let strength = match &self.0.kind {
            ExpressionKind::Conditional(_) => 0,
            ExpressionKind::Binary(operator, _) => described(*operator).1,
            ExpressionKind::Unary(..) | ExpressionKind::SizeOfType(_) => PREFIX,
            _ => POSTFIX,
        };
        match strength < self.1 {
            true => write!(out, "({})", self.0),
            false => self.0.fmt(out),
        }
    }
}

impl Display for Expression {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        use ExpressionKind as Kind;
        match &self.kind {
            Kind::Number(value) => write!(out, "{value}"),
            Kind::Name(name) => out.write_str(name),
            Kind::Result => out.write_str("result"),
            Kind::SizeOfType(name) => write!(out, "sizeof({name})"),
            Kind::Unary(Unary::SizeOf, operand) => write!(out, "sizeof({operand})"),
            Kind::Unary(operator, operand) => {
                let spelling = Unary::ALL
                    .iter()
                    .find(|it| it.0 == *operator)
                    .map_or("", |it| it.1);
                // `- -x` must not become `--x`.
                let would_join = matches!(operator, Unary::Negate | Unary::AddressOf)
                    && matches!(operand.kind, Kind::Unary(inner, _) if inner == *operator);
                let least = if would_join { POSTFIX } else { PREFIX };
                write!(out, "{spelling}{}", Operand(operand, least))
            }
            Kind::Binary(operator, operands) => {
                let (spelling, strength) = described(*operator);
                let left = Operand(&operands[0], strength + u8::from(operator.is_ordering()));
                write!(
                    out,
                    "{left} {spelling} {}",
                    Operand(&operands[1], strength + 1)
                )
            }
            Kind::Conditional(it) => write!(out, "{} ? {} : {}", Operand(&it[0], 1), it[1], it[2]),
            Kind::Field(base, name) => match &base.kind {
                Kind::Unary(Unary::Dereference, pointer) => {
                    write!(out, "{}->{name}", Operand(pointer, POSTFIX))
                }
                _ => write!(out, "{}.{name}", Operand(base, POSTFIX)),
            },
            Kind::Index(it) => write!(out, "{}[{}]", Operand(&it[0], POSTFIX), it[1]),
            Kind::Slice(it) => write!(out, "{}[{} .. {}]", Operand(&it[0], POSTFIX), it[1], it[2]),
            Kind::Call(function, arguments) => {
                let arguments = Vec::from_iter(arguments.iter().map(Expression::to_string));
                write!(out, "{}({})", function.name(), arguments.join(", "))
            }
            Kind::All(index, it) => write!(out, "all({index}, {}, {}, {})", it[0], it[1], it[2]),
        }
    }
}

impl Display for Clause {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        use ClauseKind::*;
        if let Some(guard) = &self.guard {
            write!(out, "when {guard}: ")?;
        }
        match &self.kind {
            Requires(condition) => write!(out, "requires {condition}"),
            Ensures(condition) => write!(out, "ensures {condition}"),
            Invariant(condition) => write!(out, "invariant {condition}"),
            Input(None) => out.write_str("input"),
            Input(Some(subject)) => write!(out, "input {subject}"),
            Reads(place) => write!(out, "reads {place}"),
            Writes(place, None) => write!(out, "writes {place}"),
            Writes(place, Some(content)) => write!(out, "writes {place} = {content}"),
            WritesAnything => out.write_str("writes anything"),
            Allocates(place, None) => write!(out, "allocates {place}"),
            Allocates(place, Some(content)) => write!(out, "allocates {place} = {content}"),
            Frees(pointer) => write!(out, "frees {pointer}"),
            Stable(None) => write!(out, "stable"),
            Stable(Some(place)) => write!(out, "stable {place}"),
            Keeps(pointer) => write!(out, "keeps {pointer}"),
            Let(name, value) => write!(out, "let {name} = {value}"),
            Does(call) => write!(out, "does {call}"),
        }
    }
}
