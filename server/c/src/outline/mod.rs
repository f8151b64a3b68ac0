//! The statement structure of a block, before any declaration or expression is read.

mod grammar;
mod pieces;
mod repair;

pub(crate) use grammar::LastParse;
pub(crate) use pieces::{Piece, PieceKind};

use crate::limits;
use crate::limits::Reason;
use loophead_preprocess::{Symbol, Token};
use std::ops::Range;

pub(crate) enum Outline {
    Block(Range<usize>, Vec<Outline>),
    Simple(Piece),
    If(Vec<(Piece, Outline)>, Option<Box<Outline>>),
    /// `while`, `for`, `switch` or an unknown header, and the statement that it governs.
    Headed(Piece, Box<Outline>),
    Do {
        keyword: Piece,
        body: Box<Outline>,
        tail: Piece,
    },
}

/// What is used to choose between the possible readings of broken code.
pub(crate) struct RecoveryHints<'a> {
    pub is_declared: &'a dyn Fn(Symbol) -> bool,
    /// The column of the token at an index, if it starts a line.
    pub indentation: &'a dyn Fn(usize) -> Option<usize>,
}

impl Outline {
    /// Outlines the block that opens at `open` and takes up the rest of `tokens`.
    pub fn of_block(
        tokens: &[Token],
        open: usize,
        hints: &RecoveryHints,
        last: &mut LastParse,
    ) -> Result<Self, Reason> {
        let pieces = pieces::Cutter {
            tokens,
            is_declared: hints.is_declared,
        }
        .cut(open);
        let placed = repair::repair(tokens, &pieces, hints.indentation)
            .ok_or_else(|| Reason::limit("statements nest deeper", limits::NESTING))?;
        grammar::nest(&placed, last).ok_or_else(|| "the structure of this block is unclear".into())
    }

    pub fn tokens(&self) -> Range<usize> {
        match self {
            Self::Block(range, _) => range.clone(),
            Self::Simple(piece) => piece.start..piece.end,
            Self::If(branches, otherwise) => {
                let last = otherwise
                    .as_deref()
                    .unwrap_or(&branches[branches.len() - 1].1);
                branches[0].0.start..last.tokens().end
            }
            Self::Headed(header, body) => header.start..body.tokens().end,
            Self::Do { keyword, tail, .. } => keyword.start..tail.end,
        }
    }
}
