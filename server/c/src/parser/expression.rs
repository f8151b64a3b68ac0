//! Infix and prefix operators and casts, by precedence climbing.

use super::{Parsed, Parser};
use crate::keywords::Keyword;
use crate::limits::Reason;
use crate::{ArrayLength, BinaryOp, Expr, ExprKind, Span, Type, TypeKind, UnaryOp, limits};
use loophead_preprocess::{DataModel, Symbol, known::*};

#[derive(Clone, Copy)]
enum Infix {
    Comma,
    /// An assignment. It holds the operator if it is a compound one, such as `+=`.
    Assign(Option<BinaryOp>),
    Conditional,
    Or,
    And,
    Binary(BinaryOp),
}

const COMMA_LEVEL: u8 = 0;
const ASSIGNMENT_LEVEL: u8 = 1;
const CONDITIONAL_LEVEL: u8 = 2;

fn infix(text: Symbol) -> Option<(Infix, u8)> {
    use BinaryOp::*;
    let assign = |operator| (Infix::Assign(Some(operator)), ASSIGNMENT_LEVEL);
    let binary = |operator, level| (Infix::Binary(operator), level);
    Some(match text {
        COMMA => (Infix::Comma, COMMA_LEVEL),
        ASSIGN => (Infix::Assign(None), ASSIGNMENT_LEVEL),
        PLUS_ASSIGN => assign(Add),
        MINUS_ASSIGN => assign(Subtract),
        STAR_ASSIGN => assign(Multiply),
        SLASH_ASSIGN => assign(Divide),
        PERCENT_ASSIGN => assign(Remainder),
        AMPERSAND_ASSIGN => assign(BitAnd),
        PIPE_ASSIGN => assign(BitOr),
        CARET_ASSIGN => assign(BitXor),
        SHIFT_LEFT_ASSIGN => assign(ShiftLeft),
        SHIFT_RIGHT_ASSIGN => assign(ShiftRight),
        QUESTION => (Infix::Conditional, CONDITIONAL_LEVEL),
        OR => (Infix::Or, 3),
        AND => (Infix::And, 4),
        PIPE => binary(BitOr, 5),
        CARET => binary(BitXor, 6),
        AMPERSAND => binary(BitAnd, 7),
        EQUAL => binary(Equal, 8),
        NOT_EQUAL => binary(NotEqual, 8),
        LESS => binary(Less, 9),
        LESS_EQUAL => binary(LessEqual, 9),
        GREATER => binary(Greater, 9),
        GREATER_EQUAL => binary(GreaterEqual, 9),
        SHIFT_LEFT => binary(ShiftLeft, 10),
        SHIFT_RIGHT => binary(ShiftRight, 10),
        PLUS => binary(Add, 11),
        MINUS => binary(Subtract, 11),
        STAR => binary(Multiply, 12),
        SLASH => binary(Divide, 12),
        PERCENT => binary(Remainder, 12),
        _ => return None,
    })
}

impl Parser<'_> {
    /// Reads an expression. Like `assignment` and `conditional`, it does not convert an lvalue to
    /// its value.
    pub(super) fn expression(&mut self) -> Parsed<Expr> {
        self.operators_from(COMMA_LEVEL)
    }

    pub(super) fn assignment(&mut self) -> Parsed<Expr> {
        self.operators_from(ASSIGNMENT_LEVEL)
    }

    pub(super) fn conditional(&mut self) -> Parsed<Expr> {
        self.operators_from(CONDITIONAL_LEVEL)
    }

    pub(super) fn expression_value(&mut self) -> Parsed<Expr> {
        self.expression().map(|expr| self.value(expr))
    }

    pub(super) fn assignment_value(&mut self) -> Parsed<Expr> {
        self.assignment().map(|expr| self.value(expr))
    }

    fn operators_from(&mut self, level: u8) -> Parsed<Expr> {
        let outer_height = std::mem::take(&mut self.chain_height);
        let result = self.climb(level);
        self.chain_height = self.chain_height.max(outer_height);
        result
    }

    fn climb(&mut self, least_level: u8) -> Parsed<Expr> {
        let start = self.at;
        let mut left = self.unary()?;
        while let Some((operator, level)) =
            infix(self.peek()).filter(|&(_, level)| level >= least_level)
        {
            self.at += 1;
            left = self.nested(|parser| parser.right_operands(left, operator, level, start))?;
            self.lengthen_chain(&left)?;
        }
        Ok(left)
    }

    fn right_operands(
        &mut self,
        left: Expr,
        operator: Infix,
        level: u8,
        start: usize,
    ) -> Parsed<Expr> {
        let mut middle = None;
        if matches!(operator, Infix::Conditional) && !self.eat(COLON) {
            middle = Some(Box::new(self.expression()?));
            self.expect(COLON)?;
        }
        let groups_right = matches!(operator, Infix::Assign(_) | Infix::Conditional);
        let right = self.operators_from(level + u8::from(!groups_right))?;
        self.apply_infix(operator, (left, middle, right), self.span_from(start))
    }

    /// This is not inlined, so that the recursive functions keep small stack frames.
    #[inline(never)]
    fn apply_infix(
        &self,
        operator: Infix,
        operands: (Expr, Option<Box<Expr>>, Expr),
        span: Span,
    ) -> Parsed<Expr> {
        let (left, middle, right) = operands;
        let right = self.value(right);
        match operator {
            Infix::Assign(None) => self.assign(left, right, span),
            Infix::Assign(Some(operator)) => self.update(operator, left, right, false, span),
            Infix::Comma => Ok(comma(self.value(left), right, span)),
            Infix::Conditional => self.choice(
                self.value(left),
                middle.map(|it| self.value(*it)),
                right,
                span,
            ),
            Infix::Or => self.logical(true, self.value(left), right, span),
            Infix::And => self.logical(false, self.value(left), right, span),
            Infix::Binary(operator) => self.binary(operator, self.value(left), right, span),
        }
    }

    pub(super) fn lengthen_chain(&mut self, result: &Expr) -> Parsed<()> {
        self.chain_height += usize::from(result.as_integer().is_none());
        if self.chain_height > limits::OPERATOR_CHAIN {
            self.chain_height = 0;
            return Err(self.error(Reason::limit(
                "the expression chains more operators",
                limits::OPERATOR_CHAIN,
            )));
        }
        Ok(())
    }

    /// Reads a cast-expression (C11 6.5.4), which includes the unary expressions.
    pub(super) fn unary(&mut self) -> Parsed<Expr> {
        match self.peek() {
            OPEN_PAREN
                if self.starts_type_name(self.at + 1) || self.is_unknown_cast(self.at + 1) =>
            {
                self.nested(Self::cast)
            }
            PLUS | MINUS | TILDE | BANG | STAR | AMPERSAND | INCREMENT | DECREMENT => {
                self.nested(Self::prefixed)
            }
            _ => match self.keyword() {
                Some(Keyword::Extension | Keyword::ComplexPart) => self.nested(Self::prefixed),
                Some(Keyword::Sizeof | Keyword::Alignof | Keyword::GnuAlignof) => {
                    self.nested(Self::measurement)
                }
                _ => {
                    let start = self.at;
                    let operand = self.primary()?;
                    self.postfix(operand, start)
                }
            },
        }
    }

    #[inline(never)]
    fn prefixed(&mut self) -> Parsed<Expr> {
        let start = self.at;
        self.at += 1;
        let operand = self.unary()?;
        self.apply_prefix(start, operand)
            .map(|result| self.unless_cut_short(result))
    }

    /// Makes the result's type unknown if the operand may extend further than it was read. In
    /// `!(NAME) - 1`, the `- 1` belongs to the operand if `NAME` is a type.
    #[inline(never)]
    fn unless_cut_short(&self, result: Expr) -> Expr {
        if self.may_follow_unknown_cast() {
            self.convert(self.value(result), &self.types.unknown)
        } else {
            result
        }
    }

    #[inline(never)]
    fn apply_prefix(&self, start: usize, operand: Expr) -> Parsed<Expr> {
        let span = self.span_from(start);
        match self.text_at(start) {
            PLUS => Ok(Expr {
                span,
                ..self.promoted(self.value(operand))
            }),
            MINUS => self.unary_operation(UnaryOp::Negate, self.value(operand), span),
            TILDE => self.unary_operation(UnaryOp::Complement, self.value(operand), span),
            BANG => self.unary_operation(UnaryOp::Not, self.value(operand), span),
            STAR => self.dereference(self.value(operand), span),
            AMPERSAND => self.address_of(operand, span),
            INCREMENT => self.step(BinaryOp::Add, operand, false, span),
            DECREMENT => self.step(BinaryOp::Subtract, operand, false, span),
            _ if self.keyword_at(start) == Some(Keyword::Extension) => Ok(operand),
            _ => {
                let ty = match operand.ty.kind() {
                    TypeKind::Complex(part) => part.clone(),
                    _ => operand.ty.clone(),
                };
                Ok(Expr::new(
                    ExprKind::UnknownMember(Box::new(operand)),
                    ty,
                    span,
                ))
            }
        }
    }

    #[inline(never)]
    fn cast(&mut self) -> Parsed<Expr> {
        let (start, mark) = (self.at, self.pending_lengths.len());
        let ty = self.parenthesized(Self::type_name)?;
        if self.peek() == OPEN_BRACE {
            return self.compound_literal(ty, start, mark);
        }
        let operand = self.unary()?;
        let cast = self.explicit_conversion(self.value(operand), &ty, self.span_from(start))?;
        let cast = self.unless_cut_short(cast);
        Ok(self.after_lengths(mark, cast))
    }

    /// Reads the braces of a compound literal. The array lengths of `ty` are in `pending_lengths`
    /// from `mark` on.
    #[inline(never)]
    fn compound_literal(&mut self, mut ty: Type, start: usize, mark: usize) -> Parsed<Expr> {
        let initializer = Box::new(self.initializer(&mut ty, false)?);
        let span = self.span_from(start);
        let local = self
            .function
            .is_some()
            .then(|| self.add_local(None, ty.clone(), span));
        let literal = Expr::new(ExprKind::CompoundLiteral(local, initializer), ty, span);
        let literal = self.lvalue_after_lengths(mark, literal)?;
        self.postfix(literal, start)
    }

    #[inline(never)]
    fn lvalue_after_lengths(&mut self, mark: usize, lvalue: Expr) -> Parsed<Expr> {
        if self.pending_lengths.len() == mark {
            return Ok(lvalue);
        }
        let span = lvalue.span;
        let address = self.address_of(lvalue, span)?;
        let address = self.after_lengths(mark, address);
        self.dereference(address, span)
    }

    /// Returns an expression that evaluates the array lengths in `pending_lengths` from `mark` on,
    /// and then `result`.
    pub(super) fn after_lengths(&mut self, mark: usize, result: Expr) -> Expr {
        self.pending_lengths
            .drain(mark..)
            .rfold(result, |result, (local, length)| {
                let (ty, span) = (length.ty.clone(), result.span);
                let target = Box::new(Expr::new(ExprKind::Local(local), ty.clone(), length.span));
                comma(
                    Expr::new(
                        ExprKind::Assign {
                            target,
                            value: Box::new(length),
                        },
                        ty,
                        span,
                    ),
                    result,
                    span,
                )
            })
    }

    /// `sizeof` and `_Alignof`.
    #[inline(never)]
    fn measurement(&mut self) -> Parsed<Expr> {
        let (start, mark) = (self.at, self.pending_lengths.len());
        let keyword = self.keyword();
        self.at += 1;
        let (ty, operand) = self.measured()?;
        let span = self.span_from(start);
        if keyword != Some(Keyword::Sizeof) {
            self.pending_lengths.truncate(mark);
            // A variable's or member's own attributes may change its alignment.
            let is_certain = operand.is_none() || self.needs_constant;
            let alignment = self
                .alignment_of(&ty, keyword == Some(Keyword::GnuAlignof))
                .filter(|_| is_certain);
            return Ok(self.size_constant(alignment, span));
        }
        let mut size = self.size_of(&ty, span);
        if size.as_integer().is_some() {
            // Compilers do not evaluate a length that cannot change the result, as in
            // `sizeof(int (*)[n++])` (C11 6.7.6.2p5).
            self.pending_lengths.truncate(mark);
        }
        if matches!(size.kind, ExprKind::Binary(..))
            && let Some(operand) = operand.filter(|it| !matches!(it.kind, ExprKind::Local(_)))
        {
            size = comma(self.value(operand), size, span);
        }
        Ok(self.after_lengths(mark, size))
    }

    fn measured(&mut self) -> Parsed<(Type, Option<Expr>)> {
        let start = self.at;
        let operand = if self.peek() == OPEN_PAREN && self.starts_type_name(start + 1) {
            let ty = self.parenthesized(Self::type_name)?;
            if self.peek() != OPEN_BRACE {
                return Ok((ty, None));
            }
            self.compound_literal(ty, start, self.pending_lengths.len())?
        } else if self.peek() == OPEN_PAREN && self.is_unknown_cast(start + 1) {
            self.at += 3;
            return Ok((self.types.unknown.clone(), None));
        } else {
            self.unary()?
        };
        Ok((operand.ty.clone(), Some(operand)))
    }

    fn alignment_of(&self, ty: &Type, preferred: bool) -> Option<u64> {
        match ty.kind() {
            _ if ty.has_forced_alignment() => Some(ty.alignment().into()),
            TypeKind::Array(inner, _) | TypeKind::Complex(inner) => {
                self.alignment_of(inner, preferred)
            }
            // On 32-bit x86, `double` and `long long` are aligned to 4 as members, but
            // `__alignof__` gives 8.
            _ if preferred
                && self.types.target.model == DataModel::Ilp32
                && ty.is_arithmetic()
                && ty.size() == Some(8) =>
            {
                Some(8)
            }
            _ => ty.size().map(|_| ty.alignment().into()),
        }
    }

    pub(super) fn size_constant(&self, size: Option<u64>, span: Span) -> Expr {
        let ty = self.types.size();
        let size = size
            .map(i128::from)
            .filter(|&size| ty.as_integer().is_some_and(|it| it.contains(size)));
        Expr::new(
            size.map_or(ExprKind::Opaque, ExprKind::Integer),
            ty.clone(),
            span,
        )
    }

    fn size_of(&self, ty: &Type, span: Span) -> Expr {
        let size_type = self.types.size();
        let (element, count) = match ty.kind() {
            TypeKind::Void | TypeKind::Function(_) => return self.size_constant(Some(1), span),
            TypeKind::Array(element, ArrayLength::Variable(local)) => (
                element,
                self.value(Expr::new(ExprKind::Local(*local), size_type.clone(), span)),
            ),
            TypeKind::Array(element, ArrayLength::Fixed(count)) if ty.size().is_none() => {
                (element, self.size_constant(Some(*count), span))
            }
            _ => return self.size_constant(ty.size(), span),
        };
        let element_size = self.size_of(element, span);
        if matches!(element_size.kind, ExprKind::Opaque) {
            return element_size;
        }
        Expr::new(
            ExprKind::Binary(BinaryOp::Multiply, Box::new(count), Box::new(element_size)),
            size_type.clone(),
            span,
        )
    }
}

pub(super) fn comma(left: Expr, right: Expr, span: Span) -> Expr {
    let ty = right.ty.clone();
    Expr::new(ExprKind::Comma(Box::new(left), Box::new(right)), ty, span)
}
