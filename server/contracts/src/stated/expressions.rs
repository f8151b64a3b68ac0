//! The parser of expressions, with C's precedence.

use super::error::{Mistake, SyntaxError};
use super::syntax::{Binary, Expression, ExpressionKind, Extension, Function, Unary};
use super::tokens::{Kind, Tokens};

const DEEPEST: usize = 64;
const TYPE_WORDS: &str =
    "void char short int long signed unsigned float double _Bool const volatile struct union enum";

type Parsed = Result<Expression, SyntaxError>;

pub(super) struct Parser<'a> {
    pub tokens: Tokens<'a>,
    extensions: &'a [Extension],
    depth: usize,
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str, extensions: &'a [Extension]) -> Result<Self, SyntaxError> {
        Ok(Parser {
            tokens: Tokens::of(text)?,
            extensions,
            depth: 0,
        })
    }

    fn made(&self, start: usize, kind: ExpressionKind) -> Expression {
        let span = self.tokens.span_from(start);
        Expression { kind, span }
    }

    fn nested(&mut self, parse: fn(&mut Self) -> Parsed) -> Parsed {
        if self.depth == DEEPEST {
            return Err(Mistake::TooLong.at(self.tokens.peek().span()));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    pub fn expression(&mut self) -> Parsed {
        self.nested(Self::conditional)
    }

    fn conditional(&mut self) -> Parsed {
        let test = self.binary(0)?;
        if !self.tokens.eat("?") {
            return Ok(test);
        }
        let (start, then) = (test.span.start, self.expression()?);
        self.tokens.expect("`:`")?;
        let operands = Box::new([test, then, self.expression()?]);
        Ok(self.made(start, ExpressionKind::Conditional(operands)))
    }

    /// Takes the operators that bind more tightly than `floor`.
    fn binary(&mut self, floor: u8) -> Parsed {
        let (mut left, mut follows_ordering) = (self.unary()?, false);
        loop {
            let token = self.tokens.peek();
            let found = Binary::ALL
                .iter()
                .find(|it| it.1 == token.text && it.2 > floor);
            let Some(&(operator, _, strength)) = found else {
                return Ok(left);
            };
            if follows_ordering && operator.is_ordering() {
                return Err(Mistake::ChainedComparison.at(token.span()));
            }
            follows_ordering = operator.is_ordering();
            self.tokens.take();
            let (start, right) = (left.span.start, self.binary(strength)?);
            left = self.made(
                start,
                ExpressionKind::Binary(operator, Box::new([left, right])),
            );
        }
    }

    fn unary(&mut self) -> Parsed {
        let token = self.tokens.peek();
        if self.tokens.eat("+") {
            return self.nested(Self::unary);
        }
        let Some(&(operator, _)) = Unary::ALL.iter().find(|it| it.1 == token.text) else {
            return self.postfix();
        };
        self.tokens.take();
        let kind = match operator {
            Unary::SizeOf if self.is_at_type() => ExpressionKind::SizeOfType(self.type_name()?),
            _ => ExpressionKind::Unary(operator, Box::new(self.nested(Self::unary)?)),
        };
        Ok(self.made(token.span().start, kind))
    }

    /// Whether a parenthesis opens that can hold nothing but a type: `(int)`, `(name *)`.
    fn is_at_type(&self) -> bool {
        let [open, first] = [0, 1].map(|it| self.tokens.ahead(it));
        let stars = (2..)
            .take_while(|it| self.tokens.ahead(*it).text == "*")
            .count();
        let is_pointer = stars > 0 && self.tokens.ahead(2 + stars).text == ")";
        open.text == "("
            && first.kind == Kind::Word
            && (is_pointer || TYPE_WORDS.split(' ').any(|it| it == first.text))
    }

    fn type_name(&mut self) -> Result<String, SyntaxError> {
        self.tokens.expect("`(`")?;
        let mut words = Vec::new();
        while self.tokens.peek().kind == Kind::Word || self.tokens.peek().text == "*" {
            words.push(self.tokens.take().text);
        }
        self.tokens.expect("`)`")?;
        Ok(words.join(" "))
    }

    fn postfix(&mut self) -> Parsed {
        let start = self.tokens.peek().span().start;
        let mut base = self.primary()?;
        loop {
            let kind = if self.tokens.eat("[") {
                let index = self.expression()?;
                let kind = match self.tokens.eat("..") {
                    true => ExpressionKind::Slice(Box::new([base, index, self.expression()?])),
                    false => ExpressionKind::Index(Box::new([base, index])),
                };
                self.tokens.expect("`]`")?;
                kind
            } else if let arrow @ ("." | "->") = self.tokens.peek().text {
                if arrow == "->" {
                    base = self.made(
                        start,
                        ExpressionKind::Unary(Unary::Dereference, base.into()),
                    );
                }
                self.tokens.take();
                ExpressionKind::Field(base.into(), self.tokens.word("a field's name")?.into())
            } else {
                return Ok(base);
            };
            base = self.made(start, kind);
        }
    }

    fn primary(&mut self) -> Parsed {
        let token = self.tokens.peek();
        let start = token.span().start;
        let kind = match token.kind {
            Kind::Number(value) => ExpressionKind::Number(value),
            Kind::Word if self.tokens.ahead(1).text == "(" => return self.call(),
            Kind::Word if token.text == "result" => ExpressionKind::Result,
            Kind::Word => ExpressionKind::Name(token.text.into()),
            _ if self.is_at_type() => {
                self.type_name()?;
                return Err(Mistake::Cast.at(self.tokens.span_from(start)));
            }
            _ if self.tokens.eat("(") => {
                let inner = self.expression()?;
                self.tokens.expect("`)`")?;
                let is_operand = matches!(self.tokens.peek().kind, Kind::Word | Kind::Number(_));
                return match is_operand && inner.as_name().is_some() {
                    true => Err(Mistake::Cast.at(self.tokens.span_from(start))),
                    false => Ok(self.made(start, inner.kind)),
                };
            }
            _ => return Err(self.tokens.unexpected("an expression")),
        };
        self.tokens.take();
        Ok(self.made(start, kind))
    }

    fn call(&mut self) -> Parsed {
        let name = self.tokens.take();
        let start = name.span().start;
        if name.text == "all" {
            return self.all(start);
        }
        let added = self
            .extensions
            .iter()
            .map(|it| (Function::Extension(it.0), *it));
        let mut known = Function::ALL.into_iter().chain(added);
        let Some((function, (spelling, fewest, most))) = known.find(|it| it.1.0 == name.text)
        else {
            return Err(Mistake::UnknownFunction(name.text.into()).at(name.span()));
        };
        let arguments = self.arguments()?;
        if !(fewest..=most).contains(&arguments.len()) {
            return Err(Mistake::Arguments(spelling, fewest, most).at(self.tokens.span_from(start)));
        }
        Ok(self.made(start, ExpressionKind::Call(function, arguments)))
    }

    fn all(&mut self, start: usize) -> Parsed {
        let (first, arguments) = (self.tokens.ahead(1), self.arguments()?);
        let Ok([index, from, to, condition]) = <[Expression; 4]>::try_from(arguments) else {
            return Err(Mistake::Arguments("all", 4, 4).at(self.tokens.span_from(start)));
        };
        let ExpressionKind::Name(name) = index.kind else {
            let mistake = Mistake::Expected("a name for the index", Some(first.text.into()));
            return Err(mistake.at(index.span));
        };
        Ok(self.made(
            start,
            ExpressionKind::All(name, Box::new([from, to, condition])),
        ))
    }

    fn arguments(&mut self) -> Result<Vec<Expression>, SyntaxError> {
        self.tokens.expect("`(`")?;
        let mut arguments = Vec::new();
        while !self.tokens.eat(")") {
            if !arguments.is_empty() && !self.tokens.eat(",") {
                return Err(self.tokens.unexpected("`,` or `)`"));
            }
            arguments.push(self.expression()?);
        }
        Ok(arguments)
    }
}
