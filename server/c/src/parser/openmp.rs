//! OpenMP's directives. One that is not understood refuses the function, since it may change the
//! meaning of any variable in it.

use super::{Parsed, Parser};
use crate::outline::{Outline, Piece, PieceKind};
use crate::{ArrayLength, Construct, Directive, Expr, ExprKind, Sharing, Span};
use crate::{Statement, StatementKind};
use loophead_preprocess::known::*;

/// The clauses that change no value, and read none that could fail a check.
const IDLE_CLAUSES: &str = "nowait untied mergeable nogroup proc_bind order bind hint safelen \
    simdlen aligned nontemporal allocate copyin depend doacross affinity dist_schedule threads simd \
    read write update capture compare weak fail seq_cst acq_rel acquire release relaxed";
/// The clauses that hold one expression, perhaps after a word and a colon.
const VALUE_CLAUSES: &str =
    "if num_threads num_teams thread_limit final priority grainsize num_tasks filter";

fn lists(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

impl Parser<'_> {
    pub(super) fn is_openmp(&self, piece: Piece) -> bool {
        piece.kind == PieceKind::Prefix && self.text_at(piece.start) == PRAGMA_OPENMP
    }

    /// Reads the directive in `piece`, and takes the statement that it governs from `rest`.
    #[inline(never)]
    pub(super) fn construct(
        &mut self,
        piece: Piece,
        rest: &mut std::slice::Iter<Outline>,
        out: &mut Vec<Statement>,
    ) {
        let operands = (piece.start + 2).min(piece.end - 1)..piece.end - 1;
        let read = self.nested(|parser| {
            let (mut construct, stands_alone) = parser.within(operands, Self::directive)?;
            let (mut statements, mut end) = (Vec::new(), piece.end);
            while !stands_alone && let Some(child) = rest.next() {
                parser.block_item(child, rest, &mut statements);
                let last = statements.last().map_or(0, |it| it.span.end as usize);
                end = child.tokens().end.max(last);
                let is_label = |it: &Piece| it.kind == PieceKind::Prefix && !parser.is_openmp(*it);
                if !matches!(child, Outline::Simple(it) if is_label(it)) {
                    break;
                }
            }
            construct.body = Statement {
                kind: StatementKind::Block(statements),
                span: Span::of(piece.end..end),
            };
            Ok(Statement {
                kind: StatementKind::OpenMp(Box::new(construct)),
                span: Span::of(piece.start..end),
            })
        });
        match read {
            Ok(statement) => out.push(statement),
            Err(error) => self.refuse_function(error.reason),
        }
    }

    /// Code that is not understood could change any variable that a team shares, at any time.
    pub(super) fn refuse_broken_openmp(&mut self) {
        let has_openmp = || self.all_tokens.iter().any(|it| it.text == PRAGMA_OPENMP);
        if self.function.is_some() && self.context.sources.has_openmp && has_openmp() {
            self.refuse_function("it uses OpenMP, and a part of it is not understood");
        }
    }

    /// Also returns whether the directive governs no statement.
    fn directive(&mut self) -> Parsed<(Construct, bool)> {
        let mut construct = Construct {
            directive: Directive::default(),
            values: Vec::new(),
            variables: Vec::new(),
            body: Statement {
                kind: StatementKind::Block(Vec::new()),
                span: self.span_from(self.at),
            },
        };
        let first = self.peek().as_str();
        let mut stands_alone = lists("barrier flush taskwait taskyield threadprivate", first);
        if stands_alone || lists("critical atomic ordered taskgroup", first) {
            self.at += 1;
            if self.peek() == OPEN_PAREN {
                self.skip_group()?;
            }
            stands_alone |= first == "ordered" && lists("depend doacross", self.peek().as_str());
        } else if !self.directive_words(&mut construct.directive) {
            return Err(self.error(format!("OpenMP's `{first}` is not supported")));
        }
        while !self.at_end() {
            if !self.eat(COMMA) {
                self.openmp_clause(&mut construct)?;
            }
        }
        Ok((construct, stands_alone))
    }

    /// Reads the words of a directive that can be combined. Returns whether there was any.
    fn directive_words(&mut self, directive: &mut Directive) -> bool {
        let start = self.at;
        loop {
            let word = self.peek().as_str();
            match word {
                "parallel" | "teams" => directive.starts_team = true,
                "for" | "loop" | "distribute" | "sections" => directive.divides_work = true,
                "taskloop" => (directive.is_task, directive.divides_work) = (true, true),
                "task" => (directive.is_task, directive.is_optional) = (true, true),
                "single" | "master" | "masked" | "section" => directive.is_optional = true,
                "simd" => directive.has_lanes = true,
                _ => return self.at > start,
            }
            if lists("for loop distribute taskloop simd", word) {
                directive.loops = 1;
            }
            self.at += 1;
        }
    }

    fn openmp_clause(&mut self, construct: &mut Construct) -> Parsed<()> {
        let name = self.peek().as_str();
        self.at += 1;
        let sharing = match name {
            "shared" => Sharing::Shared,
            "private" => Sharing::Private,
            "firstprivate" => Sharing::FirstPrivate,
            "lastprivate" => Sharing::LastPrivate,
            "reduction" | "linear" => Sharing::Computed,
            "copyprivate" => Sharing::CopyPrivate,
            _ => return self.other_openmp_clause(name, construct),
        };
        self.parenthesized(|parser| {
            if name == "reduction" {
                parser.reduction_operator()?;
            }
            if name == "lastprivate" {
                parser.skip_modifier();
            }
            loop {
                let variable = parser.listed_variable()?;
                construct.variables.push((variable, sharing));
                if !parser.eat(COMMA) {
                    break;
                }
            }
            if name == "linear" && parser.eat(COLON) {
                construct.values.push(parser.expression_value()?);
            }
            Ok(())
        })
    }

    fn other_openmp_clause(&mut self, name: &str, construct: &mut Construct) -> Parsed<()> {
        let (has_operand, operand) = (self.peek() == OPEN_PAREN, self.text_at(self.at + 1));
        match name {
            "collapse" | "ordered" if has_operand => {
                let depth = self.parenthesized(Self::constant)?;
                let depth = depth.and_then(|it| usize::try_from(it).ok());
                let depth = depth.ok_or_else(|| self.error("the number of loops is not known"))?;
                construct.directive.loops = construct.directive.loops.max(depth);
            }
            "default" if lists("shared none", operand.as_str()) => {
                construct.directive.shares_by_default = operand.as_str() == "shared";
                self.skip_group()?;
            }
            "schedule" => self.parenthesized(|parser| {
                // Modifiers and the kind of schedule come before the size of a chunk.
                while lists(": monotonic nonmonotonic simd", parser.peek().as_str()) {
                    parser.at += 1;
                    parser.eat(COMMA);
                }
                parser.at += 1;
                if parser.eat(COMMA) {
                    construct.values.push(parser.expression_value()?);
                }
                Ok(())
            })?,
            _ if lists(VALUE_CLAUSES, name) => {
                let value = self.parenthesized(|parser| {
                    parser.skip_modifier();
                    parser.expression_value()
                });
                construct.values.push(value?);
            }
            _ if lists(IDLE_CLAUSES, name) && has_operand => self.skip_group()?,
            _ if lists(IDLE_CLAUSES, name) || name == "ordered" => {}
            _ => return Err(self.error(format!("OpenMP's `{name}` clause is not supported"))),
        }
        Ok(())
    }

    fn skip_modifier(&mut self) {
        if self.text_at(self.at + 1) == COLON {
            self.at += 2;
        }
    }

    /// A reduction that the program declares runs code that is not read.
    fn reduction_operator(&mut self) -> Parsed<()> {
        let operator = self.peek().as_str();
        if !lists("+ - * & | ^ && || min max", operator) {
            return Err(self.error(format!("OpenMP's reduction `{operator}` is not supported")));
        }
        self.at += 1;
        self.expect(COLON)
    }

    fn listed_variable(&mut self) -> Parsed<Expr> {
        let variable = self.primary()?;
        if !matches!(variable.kind, ExprKind::Local(_) | ExprKind::Global(_)) {
            return Err(self.error("an OpenMP clause lists something that is no variable"));
        }
        // The threads' copies of `a[0:n]` have only those elements.
        if self.eat(OPEN_BRACKET) {
            let mut bound = |end| match self.eat(end) {
                true => Ok(None),
                false => self
                    .constant()
                    .and_then(|it| self.expect(end).map(|()| Some(it))),
            };
            let (start, length) = (bound(COLON)?, bound(CLOSE_BRACKET)?);
            let is_whole = matches!(variable.ty.as_array(), Some((_, ArrayLength::Fixed(all)))
                if start.is_none_or(|it| it == Some(0))
                    && length.is_none_or(|it| it == Some(all.into())));
            if !is_whole {
                return Err(self.error("OpenMP's reduction of a part of an array is not supported"));
            }
        }
        Ok(variable)
    }
}
