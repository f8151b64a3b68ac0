//! Calls, with the conversions of their arguments.

use super::{Parsed, Parser};
use crate::{Call, Expr, ExprKind, FloatKind, FunctionType, Name, Type, TypeKind};
use loophead_preprocess::{Symbol, known::*};

impl Parser<'_> {
    #[inline(never)]
    pub(super) fn call(&mut self, callee: Expr, start: usize) -> Parsed<Expr> {
        let maybe_macro =
            matches!(&callee.kind, ExprKind::Undeclared(name) if self.might_be_macro(name));
        let arguments = self.parenthesized(|parser| parser.arguments(maybe_macro))?;
        self.finish_call(
            Call {
                callee,
                arguments,

                maybe_macro,
            },
            start,
        )
    }

    fn might_be_macro(&self, name: &Name) -> bool {
        self.header_is_missing()
            && !super::prototypes::is_understood(name)
            && self
                .context
                .file
                .name(Symbol::new(name), crate::ItemId(u32::MAX))
                .is_none()
    }

    fn arguments(&mut self, maybe_macro: bool) -> Parsed<Vec<Expr>> {
        let mut arguments = Vec::new();
        while self.peek() != CLOSE_PAREN || !arguments.is_empty() {
            arguments.push(if maybe_macro {
                self.macro_argument()
            } else {
                self.assignment_value()?
            });
            if !self.eat(COMMA) {
                break;
            }
        }
        Ok(arguments)
    }

    fn macro_argument(&mut self) -> Expr {
        let (start, checkpoint) = (self.at, self.checkpoint());
        match self.assignment_value() {
            Ok(argument) if matches!(self.peek(), COMMA | CLOSE_PAREN) => argument,
            _ => {
                self.roll_back(checkpoint);
                self.at = self.operand_end(start);
                self.broken_expression(
                    start..self.at,
                    "this argument of an unknown macro is no expression".into(),
                )
            }
        }
    }

    #[inline(never)]
    fn finish_call(&self, mut call: Call, start: usize) -> Parsed<Expr> {
        if let ExprKind::Undeclared(name) = &call.callee.kind {
            let ty = Type::function(self.implicit_signature(name, &call));
            call.callee = Expr::new(ExprKind::Function(name.clone()), ty, call.callee.span);
        }
        call.callee = self.value(call.callee);
        let signature = call.callee.ty.pointee().and_then(Type::as_function);
        if signature.is_none() && !call.callee.ty.involves_unknown() {
            return Err(self.error("what is called is no function"));
        }
        if !call.maybe_macro {
            call.arguments = self.converted_arguments(call.arguments, signature)?;
        }
        let ty = signature
            .map_or(&self.types.unknown, |it| &it.result)
            .clone();
        Ok(Expr::new(
            ExprKind::Call(Box::new(call)),
            ty,
            self.span_from(start),
        ))
    }

    fn converted_arguments(
        &self,
        arguments: Vec<Expr>,
        signature: Option<&FunctionType>,
    ) -> Parsed<Vec<Expr>> {
        let prototype = signature.filter(|it| it.prototyped);
        let parameters = prototype.map_or(&[][..], |it| &it.parameters);
        let takes_more = prototype.is_none_or(|it| it.variadic);
        if arguments.len() < parameters.len() || (arguments.len() > parameters.len() && !takes_more)
        {
            return Err(self.error(format!(
                "the call has {} arguments, not {}",
                arguments.len(),
                parameters.len()
            )));
        }
        let convert = |(index, argument): (usize, Expr)| match parameters.get(index) {
            // A transparent union takes any of its members.
            Some(parameter) if parameter.ty.as_record().is_some_and(|it| it.is_union) => {
                Ok(argument)
            }
            Some(parameter) => self.assigned(argument, &parameter.ty),
            None if matches!(argument.ty.kind(), TypeKind::Float(FloatKind::Float)) => {
                Ok(self.convert(argument, self.types.float(FloatKind::Double)))
            }
            None => Ok(self.promoted(argument)),
        };
        arguments.into_iter().enumerate().map(convert).collect()
    }
}
