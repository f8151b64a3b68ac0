//! The parser of clauses, and the rules for what each may mention.

use super::error::{Mistake, SyntaxError};
use super::expressions::Parser;
use super::syntax::{Clause, ClauseKind, Expression, ExpressionKind, Extension, Function, Unary};
use super::tokens::Kind;

/// The clauses in the text after `loophead:`, which `;` separates.
pub fn parse(text: &str) -> Result<Vec<Clause>, SyntaxError> {
    parse_with(text, &[])
}

/// The same, where the text may also call `extensions`.
pub fn parse_with(text: &str, extensions: &[Extension]) -> Result<Vec<Clause>, SyntaxError> {
    let (mut parser, mut clauses) = (Parser::new(text, extensions)?, Vec::new());
    loop {
        parser.clauses(&mut clauses)?;
        let is_separated = parser.tokens.eat(";");
        if parser.tokens.peek().kind == Kind::End {
            clauses.iter().try_for_each(check_placement)?;
            return Ok(clauses);
        }
        if !is_separated {
            return Err(parser.tokens.unexpected("an operator or `;`"));
        }
    }
}

impl Parser<'_> {
    /// Reads one keyword and its operands. `writes *p, *q` gives a clause for each.
    fn clauses(&mut self, clauses: &mut Vec<Clause>) -> Result<(), SyntaxError> {
        let start = self.tokens.peek().span().start;
        let mut guard = None;
        if self.tokens.eat("when") {
            guard = Some(self.expression()?);
            self.tokens.expect("`:`")?;
        }
        let keyword = self.tokens.peek();
        self.tokens.word("a clause such as `requires`")?;
        let takes_list = !["requires", "ensures", "invariant"].contains(&keyword.text);
        loop {
            let Some(kind) = self.operand_of(keyword.text)? else {
                return Err(Mistake::UnknownClause(keyword.text.into()).at(keyword.span()));
            };
            clauses.push(Clause {
                guard: guard.clone(),
                kind,
                span: self.tokens.span_from(start),
            });
            if !takes_list || !self.tokens.eat(",") {
                return Ok(());
            }
        }
    }

    fn operand_of(&mut self, keyword: &str) -> Result<Option<ClauseKind>, SyntaxError> {
        Ok(Some(match keyword {
            "requires" => ClauseKind::Requires(self.expression()?),
            "ensures" => ClauseKind::Ensures(self.expression()?),
            "invariant" => ClauseKind::Invariant(self.expression()?),
            "input" if matches!(self.tokens.peek().text, "" | ";") => ClauseKind::Input(None),
            "input" => ClauseKind::Input(Some(self.expression()?)),
            "reads" => ClauseKind::Reads(self.place("reads")?),
            "writes" if self.tokens.eat("anything") => ClauseKind::WritesAnything,
            "writes" => ClauseKind::Writes(self.place("writes")?, self.content()?),
            "allocates" => ClauseKind::Allocates(self.place("allocates")?, self.content()?),
            "frees" => ClauseKind::Frees(self.expression()?),
            "stable" if matches!(self.tokens.peek().text, "" | ";") => ClauseKind::Stable(None),
            "stable" => ClauseKind::Stable(Some(self.expression()?)),
            "keeps" => ClauseKind::Keeps(self.expression()?),
            "does" => ClauseKind::Does(self.expression()?),
            "let" => {
                let name = self.tokens.word("a name")?;
                self.tokens.expect("`=`")?;
                ClauseKind::Let(name.into(), self.expression()?)
            }
            _ => return Ok(None),
        }))
    }

    fn place(&mut self, clause: &'static str) -> Result<Expression, SyntaxError> {
        use ExpressionKind::{Field, Index, Name, Slice};
        let place = self.expression()?;
        match place.kind {
            Name(_) | Field(..) | Index(_) | Slice(_) => Ok(place),
            ExpressionKind::Unary(Unary::Dereference, _) => Ok(place),
            _ => Err(Mistake::NotAPlace(clause).at(place.span)),
        }
    }

    fn content(&mut self) -> Result<Option<Expression>, SyntaxError> {
        self.tokens.eat("=").then(|| self.expression()).transpose()
    }
}

/// Rejects `result` and `old` where there is no return to speak of, and a slice that is not a
/// clause's place.
fn check_placement(clause: &Clause) -> Result<(), SyntaxError> {
    use ClauseKind::*;
    let is_on_return = matches!(clause.kind, Ensures(_) | Allocates(..) | Input(_));
    let place = match &clause.kind {
        Reads(place) | Writes(place, _) | Allocates(place, _) | Input(Some(place)) => Some(place),
        _ => None,
    };
    let mut first = Ok(());
    clause.walk(&mut |it| {
        let is_in_guard = clause
            .guard
            .as_ref()
            .is_some_and(|guard| it.span.end <= guard.span.end);
        let is_on_entry = is_in_guard || !is_on_return;
        let mistake = match it.kind {
            ExpressionKind::Result if is_on_entry => Mistake::Misplaced("`result`", "`ensures`"),
            ExpressionKind::Call(Function::Old, _) if is_on_entry => {
                Mistake::Misplaced("`old`", "`ensures`")
            }
            ExpressionKind::Slice(_) if place != Some(it) => {
                Mistake::Misplaced("a slice", "`reads`, `writes`, `allocates` and `input`")
            }
            _ => return,
        };
        if first.is_ok() {
            first = Err(mistake.at(it.span.clone()));
        }
    });
    first
}
