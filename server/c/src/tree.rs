//! The typed syntax of function bodies. Every conversion is explicit and every name is resolved.

use crate::limits::Reason;
use crate::{BitField, Field, LabelId, LocalId, Name, Span, Type};
use std::sync::Arc;

#[derive(Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum StatementKind {
    /// A block, which is also a scope. The empty statement `;` is an empty block.
    Block(Vec<Statement>),
    Expression(Expr),
    Declare(LocalId, Option<Initializer>),
    /// A whole `if`, `else if`, `else` chain.
    If {
        branches: Vec<(Expr, Statement)>,
        otherwise: Option<Box<Statement>>,
    },
    /// `for (int i = 0; ...)` becomes a block that holds the first clause and then the loop.
    Loop(Box<Loop>),
    /// The value is promoted, and the cases are converted to its type.
    Switch {
        value: Expr,
        body: Box<Statement>,
    },
    /// A `case` label. Like `Default` and `Label`, it is a statement of its own, before the one
    /// that it labels. It holds `None` if its value is not known, and then any value may lead here.
    Case(Option<std::ops::RangeInclusive<i128>>),
    Default,
    Label(LabelId),
    Goto(LabelId),
    ComputedGoto(Expr),
    Break,
    Continue,
    /// The value is converted to the function's result type.
    Return(Option<Expr>),
    Asm(Box<Asm>),
    OpenMp(Box<Construct>),
    Broken(Box<Broken>),
}

#[derive(Debug)]
pub struct Loop {
    /// This is false for `do`.
    pub tests_first: bool,
    pub test: Option<Expr>,
    pub step: Option<Expr>,
    pub body: Statement,
    /// `for`, `while` or `do`.
    pub keyword: Span,
    /// It runs from the keyword to the closing parenthesis. For `do`, it is the final
    /// `while (...)`.
    pub header: Span,
    /// The loop stands for `UNKNOWN_MACRO(...) { ... }`. Its test is a `Broken` expression.
    pub is_macro: bool,
}

/// An OpenMP directive, with the statement that it governs.
#[derive(Debug)]
pub struct Construct {
    pub directive: Directive,
    /// The expressions in its clauses, such as that of `num_threads`.
    pub values: Vec<Expr>,
    /// The variables in its clauses. Each is an `ExprKind::Local` or an `ExprKind::Global`.
    pub variables: Vec<(Expr, Sharing)>,
    /// This is empty for a directive that stands alone, such as `barrier`.
    pub body: Statement,
}

/// A combined directive, such as `parallel for simd`, has the traits of all its parts.
#[derive(Clone, Copy, Debug, Default)]
pub struct Directive {
    /// Several threads run the body, as for `parallel`.
    pub starts_team: bool,
    /// The body may run later, and on another thread.
    pub is_task: bool,
    /// A thread may pass the body by, as for `single`.
    pub is_optional: bool,
    /// A thread runs any of the iterations or sections, in any order.
    pub divides_work: bool,
    /// `simd`.
    pub has_lanes: bool,
    /// How many nested loops it governs.
    pub loops: usize,
    /// `default(shared)`.
    pub shares_by_default: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sharing {
    Shared,
    Private,
    FirstPrivate,
    LastPrivate,
    /// `reduction` and `linear`: the construct chooses the copies' values, and the final one.
    Computed,
    CopyPrivate,
}

impl Sharing {
    /// Whether the construct itself stores to the original variable.
    pub fn changes_original(self) -> bool {
        matches!(self, Self::LastPrivate | Self::Computed | Self::CopyPrivate)
    }
}

#[derive(Debug)]
pub struct Asm {
    /// These are lvalues.
    pub outputs: Vec<Expr>,
    pub inputs: Vec<Expr>,
    pub labels: Vec<LabelId>,
}

/// Code that was not understood. It may do anything to what it mentions, and to all memory.
#[derive(Debug, Default)]
pub struct Broken {
    pub reason: Reason,
    pub locals: Vec<LocalId>,
    pub globals: Vec<Name>,
    pub functions: Vec<Name>,
    /// The labels that it may jump to.
    pub labels: Vec<LabelId>,
    /// It may `break`, `continue`, `return` or `goto`, as well as fall through.
    pub may_jump: bool,
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Type,
    pub span: Span,
}

/// Operands are values unless said to be lvalues. A condition is any scalar, compared with zero.
/// Where an operand's type is unknown, no conversion is applied and the result is unknown too
/// (comparisons still give `int`).
#[derive(Debug)]
pub enum ExprKind {
    /// A folded constant, within its integer type. A null pointer is a `Convert` of zero.
    Integer(i128),
    /// Exact for `float` and `double`, and the nearest `double` for wider types.
    Float(f64),

    /// An lvalue of array type: the elements, without the final NUL.
    String(Arc<[u32]>),
    /// An lvalue.
    Local(LocalId),
    /// An lvalue. See `Unit::global_in`.
    Global(Name),
    /// A function designator, which occurs only under `AddressOf`. See `Unit::function`.
    Function(Name),
    /// An lvalue of unknown type: a name with no declaration.
    Undeclared(Name),
    /// An lvalue: `*pointer`.
    Deref(Box<Expr>),
    /// The lvalue `base[index]`. `base` is the pointer even if the source says `i[a]`, and an array
    /// is under a `Decay`. `base` may also be an lvalue of vector type or of unknown type.
    Index {
        base: Box<Expr>,
        index: Box<Expr>,
    },
    /// `base.field`, which is an lvalue if `base` is one. `base` may also be a structure value, as
    /// in `f().x`. `p->f` has a `Deref` as its base. Each anonymous member on the way to the field
    /// is a `Member` of its own.
    Member {
        base: Box<Expr>,
        field: Arc<Field>,
    },
    /// A part of `base` whose offset is not known: a member of an unknown type, `__real__` or
    /// `__imag__`.
    UnknownMember(Box<Expr>),
    /// An lvalue: initialises the local, then denotes it. At file scope there is no local.
    CompoundLiteral(Option<LocalId>, Box<Initializer>),

    /// Reads an lvalue (or a `Member` of a structure value).
    Load(Box<Expr>),
    /// The address of the first element of an array lvalue.
    Decay(Box<Expr>),
    /// The address of an lvalue or function, written or implied.
    AddressOf(Box<Expr>),
    /// Converts to this expression's type, which may be `_Bool` or `void`.
    Convert {
        operand: Box<Expr>,
        explicit: bool,
    },
    /// The operand is promoted, except that of `Not`.
    Unary(UnaryOp, Box<Expr>),
    /// Both operands have one type, except in shifts. Comparisons may be of pointers.
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    /// `pointer + offset` or `pointer - offset`. The offset counts elements, or bytes for `void *`,
    /// and keeps its own promoted type.
    PointerOffset {
        pointer: Box<Expr>,
        offset: Box<Expr>,
        subtract: bool,
    },
    PointerDifference(Box<Expr>, Box<Expr>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    Conditional {
        test: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    /// GNU C's `value ?: otherwise`. `value` is not converted to the result's type, because it must
    /// be tested first.
    OrElse {
        value: Box<Expr>,
        otherwise: Box<Expr>,
    },
    Comma(Box<Expr>, Box<Expr>),
    /// `value` has been converted to the type of the lvalue `target`. If that is a bit-field, it
    /// has not been truncated to its width.
    Assign {
        target: Box<Expr>,
        value: Box<Expr>,
    },
    /// A compound assignment such as `+=`, or `++` or `--`.
    Update(Box<Update>),
    Call(Box<Call>),
    /// GNU C's statement expression `({ statements; result; })`, which is a scope.
    Statements(Vec<Statement>, Option<Box<Expr>>),
    LabelAddress(LabelId),
    /// `va_arg`. The operand is the `va_list` as an lvalue, or a pointer to it.
    VaArg(Box<Expr>),
    /// An unknown value of this type that has no side effect, such as the size of an unknown type
    /// or an imaginary constant.
    Opaque,
    /// A condition, initialiser or clause that was not understood.
    Broken(Box<Broken>),
}

/// `target = (target's type)((computation)target operator value)`, with `target` evaluated once.
#[derive(Debug)]
pub struct Update {
    pub operator: BinaryOp,
    pub target: Expr,
    /// It has the type `computation`, except in shifts and when the target is a pointer.
    pub value: Expr,
    pub computation: Type,
    /// The operator is postfix, so the result is the value before the update.
    pub yields_old: bool,
}

#[derive(Debug)]
pub struct Call {
    /// A pointer to a function, or of unknown type.
    pub callee: Expr,
    /// These are converted to the parameters' types, or promoted where there is no parameter.
    pub arguments: Vec<Expr>,
    /// The callee is undeclared and a header is missing, so it may be a macro. The call's type is
    /// then unknown, and it may assign to its arguments, as `SWAP(a, b)` would. An argument that is
    /// not an expression is `Broken`.
    pub maybe_macro: bool,
}

impl Call {
    /// The name of the function, if the call is direct.
    pub fn function(&self) -> Option<&Name> {
        match &self.callee.kind {
            ExprKind::AddressOf(operand) => match &operand.kind {
                ExprKind::Function(name) => Some(name),
                _ => None,
            },
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    Negate,
    Complement,
    Not,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    ShiftLeft,
    ShiftRight,
    BitAnd,
    BitOr,
    BitXor,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Equal,
    NotEqual,
}

impl BinaryOp {
    pub fn is_comparison(self) -> bool {
        use BinaryOp::*;
        matches!(
            self,
            Less | LessEqual | Greater | GreaterEqual | Equal | NotEqual
        )
    }

    pub fn is_shift(self) -> bool {
        matches!(self, Self::ShiftLeft | Self::ShiftRight)
    }
}

#[derive(Debug)]
pub enum Initializer {
    /// A scalar, or a whole structure, converted to the object's type.
    Value(Expr),
    /// Zeroes the object, then stores the parts in order; a later one may overwrite an earlier.
    Parts(Vec<InitializerPart>),
    /// The content is not known. The expressions are evaluated, and may be stored anywhere in it.
    Unknown(Vec<Expr>),
}

#[derive(Debug)]
pub struct InitializerPart {
    pub offset: u64,
    /// The type of the subobject, which is usually a scalar or a structure. It is an array in two
    /// cases: `value` is a `String`, to be cut or padded with zeros, or `value` is `Opaque` and
    /// covers the bytes of a union beyond its initialised member.
    pub ty: Type,
    pub bit_field: Option<BitField>,
    /// The innermost member that holds this part, if any.
    pub field: Option<Arc<Field>>,
    /// The parts of a range `[a ... b] = value` share it, because it is evaluated once.
    pub value: Arc<Expr>,
}

impl Expr {
    pub(crate) fn new(kind: ExprKind, ty: Type, span: Span) -> Expr {
        Expr { kind, ty, span }
    }

    pub fn as_integer(&self) -> Option<i128> {
        match self.kind {
            ExprKind::Integer(value) => Some(value),
            _ => None,
        }
    }

    pub(crate) fn truth(&self) -> Option<bool> {
        match self.kind {
            ExprKind::Integer(value) => Some(value != 0),
            ExprKind::Float(value) => Some(value != 0.0),
            _ => None,
        }
    }

    /// Whether this is an lvalue, or a member of a structure value such as `f().x`.
    pub(crate) fn designates_object(&self) -> bool {
        use ExprKind::*;
        matches!(
            self.kind,
            String(_)
                | Local(_)
                | Global(_)
                | Undeclared(_)
                | Deref(_)
                | Index { .. }
                | Member { .. }
                | UnknownMember(_)
                | CompoundLiteral(..)
        )
    }

    pub fn is_lvalue(&self) -> bool {
        match &self.kind {
            ExprKind::Member { base, .. } | ExprKind::UnknownMember(base) => base.is_lvalue(),
            _ => self.designates_object(),
        }
    }

    /// The width of the bit-field whose value this is.
    pub(crate) fn bit_width(&self) -> Option<u32> {
        match &self.kind {
            ExprKind::Member { field, .. } => Some(field.bit_field?.width),
            ExprKind::Load(inner)
            | ExprKind::Comma(_, inner)
            | ExprKind::Assign { target: inner, .. } => inner.bit_width(),
            ExprKind::Statements(_, result) => result.as_ref()?.bit_width(),
            ExprKind::Update(update) => update.target.bit_width(),
            _ => None,
        }
    }
}
