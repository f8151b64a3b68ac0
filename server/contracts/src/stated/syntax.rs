//! The syntax of a stated contract.

use std::ops::Range;

use loophead_ir::BinaryOp;

/// Bytes of the text that was parsed.
pub type Span = Range<usize>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Clause {
    /// After `when c:`, the clause applies only to calls that start with `c` true.
    pub guard: Option<Expression>,
    pub kind: ClauseKind,
    pub span: Span,
}

/// A *place* is an lvalue such as `*p` or `s->len`, or a slice such as `p[0 .. n]`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ClauseKind {
    Requires(Expression),
    Ensures(Expression),
    Invariant(Expression),
    /// What is outside input. With no operand, it is what the declaration gives or holds.
    Input(Option<Expression>),
    /// What no thread or handler changes while another uses it. Its operand is as for `Input`.
    Stable(Option<Expression>),
    Reads(Expression),
    /// A place, and what it holds afterwards if that is stated.
    Writes(Expression, Option<Expression>),
    /// `writes anything`: other code may run, and may keep the pointers that are passed.
    WritesAnything,
    /// A slice that is a new block, and what it holds if that is stated.
    Allocates(Expression, Option<Expression>),
    Frees(Expression),
    /// The pointer is still used after the call.
    Keeps(Expression),
    /// Names a value for the clauses that follow.
    Let(String, Expression),
    /// A call of an [`Extension`], for its effect.
    Does(Expression),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Expression {
    pub kind: ExpressionKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum ExpressionKind {
    Number(i128),
    /// A parameter, a global, a field, a constant, or a name that `let` or `all` binds.
    Name(String),
    Result,
    Unary(Unary, Box<Expression>),
    Binary(Binary, Box<[Expression; 2]>),
    Conditional(Box<[Expression; 3]>),
    /// `s.name`. The parser gives `p->name` as `(*p).name`.
    Field(Box<Expression>, String),
    Index(Box<[Expression; 2]>),
    /// `p[from .. to]`: the elements from the first to before the second.
    Slice(Box<[Expression; 3]>),
    /// `sizeof(unsigned long)`. A lone name may be a type or a variable, and is the operand of
    /// [`Unary::SizeOf`].
    SizeOfType(String),
    Call(Function, Vec<Expression>),
    /// `all(k, from, to, condition)`.
    All(String, Box<[Expression; 3]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Negate,
    Not,
    Complement,
    Dereference,
    AddressOf,
    SizeOf,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Multiply,
    Divide,
    Remainder,
    Add,
    Subtract,
    ShiftLeft,
    ShiftRight,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
    BitAnd,
    BitXor,
    BitOr,
    And,
    Or,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    Count,
    Bytes,
    /// `string(p, n)` also holds where `n` elements with no NUL lie before the object's end.
    String,
    Strlen,
    Separate,
    Old,
    Min,
    Max,
    Extension(&'static str),
}

/// A function that the reader of a contract adds: its name, and the fewest and most arguments.
pub type Extension = (&'static str, usize, usize);

impl Unary {
    pub(super) const ALL: [(Unary, &str); 6] = [
        (Unary::Negate, "-"),
        (Unary::Not, "!"),
        (Unary::Complement, "~"),
        (Unary::Dereference, "*"),
        (Unary::AddressOf, "&"),
        (Unary::SizeOf, "sizeof"),
    ];
}

impl Binary {
    /// With their spelling, and how tightly they bind.
    pub(super) const ALL: [(Binary, &str, u8); 18] = [
        (Binary::Multiply, "*", 10),
        (Binary::Divide, "/", 10),
        (Binary::Remainder, "%", 10),
        (Binary::Add, "+", 9),
        (Binary::Subtract, "-", 9),
        (Binary::ShiftLeft, "<<", 8),
        (Binary::ShiftRight, ">>", 8),
        (Binary::Less, "<", 7),
        (Binary::AtMost, "<=", 7),
        (Binary::Greater, ">", 7),
        (Binary::AtLeast, ">=", 7),
        (Binary::Equal, "==", 6),
        (Binary::Unequal, "!=", 6),
        (Binary::BitAnd, "&", 5),
        (Binary::BitXor, "^", 4),
        (Binary::BitOr, "|", 3),
        (Binary::And, "&&", 2),
        (Binary::Or, "||", 1),
    ];

    /// The operation, if it computes a number from two others.
    pub fn arithmetic(self) -> Option<BinaryOp> {
        Some(match self {
            Binary::Add => BinaryOp::Add,
            Binary::Subtract => BinaryOp::Sub,
            Binary::Multiply => BinaryOp::Mul,
            Binary::Divide => BinaryOp::Div,
            Binary::Remainder => BinaryOp::Rem,
            Binary::ShiftLeft => BinaryOp::Shl,
            Binary::ShiftRight => BinaryOp::Shr,
            Binary::BitAnd => BinaryOp::And,
            Binary::BitOr => BinaryOp::Or,
            Binary::BitXor => BinaryOp::Xor,
            _ => return None,
        })
    }

    pub fn of_arithmetic(operation: BinaryOp) -> Option<Binary> {
        let mut all = Binary::ALL.iter().map(|it| it.0);
        all.find(|it| it.arithmetic() == Some(operation))
    }

    pub fn is_ordering(self) -> bool {
        use Binary::*;
        matches!(self, Less | AtMost | Greater | AtLeast)
    }
}

impl Function {
    /// The language's own, with their names and how many arguments they take.
    pub const ALL: [(Function, Extension); 8] = [
        (Function::Count, ("count", 1, 1)),
        (Function::Bytes, ("bytes", 1, 1)),
        (Function::String, ("string", 1, 2)),
        (Function::Strlen, ("strlen", 1, 1)),
        (Function::Separate, ("separate", 2, 2)),
        (Function::Old, ("old", 1, 1)),
        (Function::Min, ("min", 2, 2)),
        (Function::Max, ("max", 2, 2)),
    ];

    pub fn name(self) -> &'static str {
        match self {
            Function::Extension(name) => name,
            _ => Self::ALL
                .iter()
                .find(|it| it.0 == self)
                .map_or("", |it| it.1.0),
        }
    }
}

impl Expression {
    pub fn operands(&self) -> &[Expression] {
        use ExpressionKind::*;
        match &self.kind {
            Number(_) | Name(_) | Result | SizeOfType(_) => &[],
            Unary(_, operand) | Field(operand, _) => std::slice::from_ref(operand),
            Binary(_, operands) | Index(operands) => &operands[..],
            Conditional(operands) | Slice(operands) | All(_, operands) => &operands[..],
            Call(_, operands) => operands,
        }
    }

    /// Visits this expression and every one inside it, outermost first.
    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(&'a Expression)) {
        visit(self);
        self.operands().iter().for_each(|it| it.walk(visit));
    }

    /// The `a`, `b` and `c` of `a && b && c`, for that operator or another. Anything else is its
    /// own one part.
    pub fn parts(&self, operator: Binary) -> Vec<&Expression> {
        match &self.kind {
            ExpressionKind::Binary(own, operands) if *own == operator => {
                operands.iter().flat_map(|it| it.parts(operator)).collect()
            }
            _ => vec![self],
        }
    }

    /// The names in it, but for those that `all` binds.
    pub fn free_names(&self) -> Vec<&str> {
        let (mut names, mut bound) = (Vec::new(), Vec::new());
        self.walk(&mut |it| match &it.kind {
            ExpressionKind::All(index, _) => bound.push(index.as_str()),
            _ => names.extend(it.as_name()),
        });
        names.retain(|it| !bound.contains(it));
        names
    }

    pub fn as_name(&self) -> Option<&str> {
        match &self.kind {
            ExpressionKind::Name(name) => Some(name),
            _ => None,
        }
    }

    pub fn as_call(&self) -> Option<(Function, &[Expression])> {
        match &self.kind {
            ExpressionKind::Call(function, arguments) => Some((*function, arguments)),
            _ => None,
        }
    }
}

impl Clause {
    /// Visits every expression in the clause.
    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(&'a Expression)) {
        use ClauseKind::*;
        let (first, second) = match &self.kind {
            Requires(it)
            | Ensures(it)
            | Invariant(it)
            | Reads(it)
            | Frees(it)
            | Keeps(it)
            | Let(_, it)
            | Does(it) => (Some(it), None),
            Writes(place, content) | Allocates(place, content) => (Some(place), content.as_ref()),
            Input(subject) | Stable(subject) => (subject.as_ref(), None),
            WritesAnything => (None, None),
        };
        let all = [self.guard.as_ref(), first, second];
        all.into_iter().flatten().for_each(|it| it.walk(visit));
    }
}
