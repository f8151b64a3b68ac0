//! A contract's conditions as C, in which every number is a `long double` and so does not wrap.

use loophead_contracts::stated::{Binary, Expression, ExpressionKind, Function, Unary};

/// Writes the conditions of one annotation. Each method gives `None` for what a run cannot evaluate.
pub struct Evaluation<'a> {
    /// The C for the names that are not those of globals.
    pub names: Vec<(String, String)>,
    /// Declarations for the function's entry, which keep what `old` asks for.
    pub on_entry: &'a mut Vec<String>,
}

/// The lvalue that a pointer leads to. The run ends if there is none.
fn pointee(pointer: &str) -> String {
    format!("(*(__typeof__(({pointer}) + 0))lh_whole({pointer}, sizeof *({pointer})))")
}

/// The `p->q` of `p->q == 0` or `p->q != 0`.
pub fn tested_for_zero(expression: &Expression) -> Option<&Expression> {
    use ExpressionKind as Kind;
    let Kind::Binary(Binary::Equal | Binary::Unequal, operands) = &expression.kind else {
        return None;
    };
    let is_place = matches!(
        operands[0].kind,
        Kind::Name(_)
            | Kind::Result
            | Kind::Field(..)
            | Kind::Index(_)
            | Kind::Unary(Unary::Dereference, _)
    );
    (is_place && operands[1].kind == Kind::Number(0)).then_some(&operands[0])
}

impl Evaluation<'_> {
    pub fn number(&mut self, expression: &Expression) -> Option<String> {
        use ExpressionKind as Kind;
        Some(match &expression.kind {
            Kind::Number(value) => format!("({value}.0L)"),
            Kind::SizeOfType(name) => format!("(long double)sizeof({name})"),
            Kind::Unary(Unary::SizeOf, operand) => {
                format!("(long double)sizeof({})", self.typed(operand)?)
            }
            Kind::Unary(Unary::Negate, operand) => format!("(-{})", self.number(operand)?),
            Kind::Unary(Unary::Not, operand) => format!("(!{})", self.number(operand)?),
            // A pointer to an incomplete type has no value in elements.
            Kind::Binary(operator, _) if let Some(tested) = tested_for_zero(expression) => {
                let sign = if *operator == Binary::Equal {
                    "!"
                } else {
                    "!!"
                };
                format!("({sign}{})", self.typed(tested)?)
            }
            Kind::Binary(operator, operands) => {
                let (left, right) = (self.number(&operands[0])?, self.number(&operands[1])?);
                binary(*operator, &left, &right)?
            }
            Kind::Conditional(operands) => {
                let [test, then, otherwise] = operands.each_ref().map(|it| self.number(it));
                format!("({} ? {} : {})", test?, then?, otherwise?)
            }
            Kind::Call(function, arguments) => self.call(*function, arguments)?,
            Kind::All(index, operands) => {
                let (from, to) = (self.number(&operands[0])?, self.number(&operands[1])?);
                let own = format!("lh_index_{}", self.names.len());
                self.names.push((index.clone(), own.clone()));
                let holds = self.number(&operands[2]);
                self.names.pop();
                format!(
                    "({{ long long {own} = {from}; while ({own} < {to} && {}) {own}++; {own} >= {to}; }})",
                    holds?
                )
            }
            _ => format!("LH_VALUE({})", self.typed(expression)?),
        })
    }

    fn call(&mut self, function: Function, arguments: &[Expression]) -> Option<String> {
        Some(match (function, arguments) {
            (Function::Old, [value]) => {
                let value = self.number(value)?;
                let name = format!("lh_old_{}", self.on_entry.len());
                self.on_entry.push(format!("long double {name} = {value};"));
                name
            }
            (Function::Min | Function::Max, [left, right]) => {
                let (left, right) = (self.number(left)?, self.number(right)?);
                let sign = if function == Function::Min { '<' } else { '>' };
                format!("({left} {sign} {right} ? {left} : {right})")
            }
            (Function::Separate, [left, right]) => {
                format!(
                    "lh_are_separate({}, {})",
                    self.typed(left)?,
                    self.typed(right)?
                )
            }
            (Function::String, [pointer, most]) => {
                let (text, most) = (self.typed(pointer)?, self.number(most)?);
                let is_string = self.call(function, &arguments[..1])?;
                format!("({is_string} || lh_bytes({text}) >= {most})")
            }
            (_, [pointer]) => {
                let pointer = self.typed(pointer)?;
                let (bytes, length) = (
                    format!("lh_bytes({pointer})"),
                    format!("lh_string_length({pointer})"),
                );
                let value = match function {
                    Function::Bytes => bytes,
                    Function::Count => format!("{bytes} / sizeof *({pointer})"),
                    Function::Strlen => length,
                    Function::String => format!("{length} < {bytes}"),
                    _ => return None,
                };
                format!("(long double)({value})")
            }
            _ => return None,
        })
    }

    /// An lvalue or a pointer, with its own type.
    fn typed(&mut self, expression: &Expression) -> Option<String> {
        use ExpressionKind as Kind;
        let named = |name: &str| {
            self.names
                .iter()
                .rfind(|it| it.0 == name)
                .map(|it| it.1.clone())
        };
        Some(match &expression.kind {
            Kind::Name(name) => named(name).unwrap_or_else(|| name.clone()),
            Kind::Result => named("result")?,
            Kind::Field(base, field) => format!("{}.{field}", self.typed(base)?),
            Kind::Unary(Unary::Dereference, pointer) => pointee(&self.typed(pointer)?),
            Kind::Index(operands) => pointee(&self.moved(operands)?),
            Kind::Binary(Binary::Add, operands) => self.moved(operands)?,
            _ => return None,
        })
    }

    fn moved(&mut self, [pointer, count]: &[Expression; 2]) -> Option<String> {
        let (pointer, count) = (self.typed(pointer)?, self.number(count)?);
        Some(format!(
            "((__typeof__(({pointer}) + 0))lh_moved({pointer}, {count}, sizeof *({pointer})))"
        ))
    }
}

fn binary(operator: Binary, left: &str, right: &str) -> Option<String> {
    use Binary::*;
    let whole = |sign| {
        Some(format!(
            "(long double)((long long){left} {sign} (long long){right})"
        ))
    };
    let sign = match operator {
        Divide => return whole("/"),
        Remainder => return whole("%"),
        BitAnd => return whole("&"),
        BitXor => return whole("^"),
        BitOr => return whole("|"),
        ShiftLeft => return Some(format!("__builtin_ldexpl({left}, {right})")),
        ShiftRight => {
            return Some(format!(
                "__builtin_floorl(__builtin_ldexpl({left}, -{right}))"
            ));
        }
        Multiply => "*",
        Add => "+",
        Subtract => "-",
        Less => "<",
        AtMost => "<=",
        Greater => ">",
        AtLeast => ">=",
        Equal => "==",
        Unequal => "!=",
        And => "&&",
        Or => "||",
    };
    Some(format!("({left} {sign} {right})"))
}
