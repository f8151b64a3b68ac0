//! Statements, and the points of each loop.

use loophead_c::{Expr, Function, Initializer, LocalId, Loop, Span, Statement, StatementKind};

use super::contracts::RESULT;
use super::{Piece, Writer};
use crate::claims::{Point, ROUNDS};

impl Writer<'_> {
    pub(super) fn function(&mut self, function: &Function) -> Piece {
        let root = &self.body.root;
        let step = self.probe(Point::Step, function.span);
        let duty = self.duty_of_function(function.span);
        let contracts = self.contract_prologue(function);
        let entry = match self.file.is_alone {
            true => format!(
                "__attribute__((cleanup(lh_leave))) int lh_caller = lh_enter({});",
                self.file.index
            ),
            false => String::new(),
        };
        let text = format!(
            "{{ {entry} {contracts} {step}; {duty}; {} }}",
            self.statement_text(root)
        );
        (self.bytes(root.span), text)
    }

    fn statement_text(&mut self, statement: &Statement) -> String {
        let pieces = self.statements(std::slice::from_ref(statement));
        self.splice(statement.span, pieces)
    }

    pub(super) fn statements(&mut self, statements: &[Statement]) -> Vec<Piece> {
        let each = statements.iter();
        each.flat_map(|statement| self.statement(statement))
            .collect()
    }

    fn statement(&mut self, statement: &Statement) -> Vec<Piece> {
        match &statement.kind {
            StatementKind::Block(inner) => self.block(inner, statement.span),
            StatementKind::Expression(value) | StatementKind::ComputedGoto(value) => {
                vec![self.full_expression(value)]
            }
            StatementKind::Return(Some(value)) => {
                self.begin_full_expression();
                let (bytes, text) = self.handed(value);
                match self.keeps_result {
                    true => vec![(bytes, format!("({RESULT} = ({text}))"))],
                    false => vec![(bytes, text)],
                }
            }
            StatementKind::Declare(local, Some(initializer)) => self.declare(*local, initializer),
            StatementKind::If {
                branches,
                otherwise,
            } => {
                let mut pieces = Vec::new();
                for (test, then) in branches {
                    pieces.push(self.full_expression(test));
                    pieces.extend(self.statement(then));
                }
                pieces.extend(otherwise.iter().flat_map(|it| self.statement(it)));
                pieces
            }
            StatementKind::Loop(repeat) => vec![self.repeat(repeat, statement.span, &[])],
            StatementKind::Switch { value, body } => {
                let mut pieces = vec![self.full_expression(value)];
                pieces.extend(self.statement(body));
                pieces
            }
            StatementKind::Label(_) => vec![self.label(statement.span)],
            _ => Vec::new(),
        }
    }

    fn block(&mut self, inner: &[Statement], span: Span) -> Vec<Piece> {
        match inner.split_last() {
            Some((last, first_clause))
                if let StatementKind::Loop(repeat) = &last.kind
                    && repeat.keyword.start == span.start =>
            {
                vec![self.repeat(repeat, span, first_clause)]
            }
            _ => self.statements(inner),
        }
    }

    fn full_expression(&mut self, expr: &Expr) -> Piece {
        self.begin_full_expression();
        self.piece(expr)
    }

    fn declare(&mut self, local: LocalId, initializer: &Initializer) -> Vec<Piece> {
        self.begin_full_expression();
        let local = &self.body.locals[local.0 as usize];
        let mut pieces = self.initializer(initializer);
        if let (Initializer::Value(_), Some(name)) = (initializer, &local.name) {
            let value = std::mem::take(&mut pieces[0].1);
            pieces[0].1 = self.hovered(value, local.span, &format!("__typeof__({name})"), "");
        }
        pieces
    }

    fn label(&mut self, span: Span) -> Piece {
        self.labels += 1;
        let name = self.token(span.start);
        let probe = self.probe(Point::LoopTest, span);
        let with_colon = Span {
            end: span.start + 2,
            ..span
        };
        let text = format!("{name}: if ({probe}, 0); else");
        (self.bytes(with_colon), text)
    }

    /// The first clause moves out of a `for`, so that its variables can be read at the exit.
    fn repeat(&mut self, repeat: &Loop, whole: Span, first_clause: &[Statement]) -> Piece {
        let first_clause = self.first_clause(repeat, first_clause);
        let name = match repeat.tests_first {
            true => repeat.header,
            false => repeat.keyword,
        };
        let [at_test, in_body, at_exit] =
            [Point::LoopTest, Point::LoopBody, Point::LoopExit].map(|it| self.probe(it, name));
        let [test, step] = [(&repeat.test, "1"), (&repeat.step, "")].map(|(clause, absent)| {
            let clause = clause.as_ref();
            clause.map_or(absent.to_owned(), |it| self.full_expression(it).1)
        });
        let labels = self.labels;
        let body = self.statement_text(&repeat.body);
        // A jump into the body would pass the counter's initialiser.
        let count = if self.labels == labels { "++" } else { " = 0" };
        let body = format!("{ROUNDS}{count}; {in_body}; {body}");
        let text = match repeat.tests_first {
            true => format!("for (; {at_test}, ({test}); {step}) {{ {body} }}"),
            false => format!("do {{ {at_test}; {body} }} while ({test});"),
        };
        let text = format!("{{ {first_clause} long long {ROUNDS} = 0; {text} {at_exit}; }}");
        (self.bytes(whole), text)
    }

    fn first_clause(&mut self, repeat: &Loop, statements: &[Statement]) -> String {
        if self.token(repeat.keyword.start) != "for" {
            return String::new();
        }
        let start = repeat.keyword.start + 2;
        let mut depth = 0;
        let semicolon = (start..repeat.header.end).find(|index| {
            let token = self.token(*index);
            depth += i32::from(token == "{") - i32::from(token == "}");
            depth == 0 && token == ";"
        });
        let end = semicolon.unwrap_or(start) + 1;
        let pieces = self.statements(statements);
        self.splice(Span { start, end }, pieces)
    }
}
