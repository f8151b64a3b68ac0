//! Makes a sequence of pieces grammatical, by supplying what is missing and marking what is stray.
//! This is not left to tree-sitter, whose recovery may drop or regroup valid statements near an
//! error.

use super::pieces::{Piece, PieceKind};
use crate::limits;
use loophead_preprocess::{
    Token,
    known::{COMMENT_ASSERT, SEMICOLON},
};

/// A piece of the repaired sequence.
pub(super) struct PlacedPiece {
    pub piece: Piece,
    /// The piece stands directly in a block, and governs no other statement.
    pub standalone: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum OpenConstruct {
    /// A block. If the function lacks a `}`, this holds the indentation of the line that opens it.
    Block(Option<usize>),
    If,
    Do,
    Other,
}

struct Repair<'a> {
    tokens: &'a [Token],
    input: &'a [Piece],
    output: Vec<PlacedPiece>,
    pending: Vec<OpenConstruct>,
    open_blocks: usize,
    missing_closes: usize,
    /// The column of a token that starts a line.
    indentation: &'a dyn Fn(usize) -> Option<usize>,
    /// The indentation of the latest piece that starts a line.
    line_indentation: Option<usize>,
}

/// `pieces` must start with an `Open`. Returns `None` if statements nest too deeply.
pub(super) fn repair(
    tokens: &[Token],
    pieces: &[Piece],
    indentation: &dyn Fn(usize) -> Option<usize>,
) -> Option<Vec<PlacedPiece>> {
    let count = |kind| pieces.iter().filter(|piece| piece.kind == kind).count();
    let mut repair = Repair {
        tokens,
        input: pieces,
        output: Vec::with_capacity(pieces.len()),
        pending: Vec::new(),
        open_blocks: 0,
        missing_closes: count(PieceKind::Open).saturating_sub(count(PieceKind::Close)),
        indentation,
        line_indentation: None,
    };
    while let Some(&piece) = repair.input.first() {
        repair.step(piece);
        if repair.pending.len() > limits::NESTING {
            return None;
        }
    }
    while repair.open_blocks > 0 {
        repair.close_unclosed();
    }
    Some(repair.output)
}

impl Repair<'_> {
    fn step(&mut self, piece: Piece) {
        if self.missing_closes > 0 && self.is_outside_block(piece) {
            self.missing_closes -= 1;
            return self.close_unclosed();
        }
        self.input = &self.input[1..];
        match piece.kind {
            PieceKind::Open => {
                self.open_blocks += 1;
                self.begin(piece, OpenConstruct::Block(self.line_indentation));
            }
            PieceKind::Close if self.open_blocks == 1 && !self.input.is_empty() => {
                self.statement(Piece {
                    kind: PieceKind::Fault("this `}` closes nothing"),
                    ..piece
                });
            }
            PieceKind::Close => self.close(piece),
            PieceKind::If => self.begin(piece, OpenConstruct::If),
            PieceKind::Do => self.begin(piece, OpenConstruct::Do),
            PieceKind::Else => self.begin(
                Piece {
                    kind: PieceKind::UnknownHeader,
                    ..piece
                },
                OpenConstruct::Other,
            ),
            PieceKind::Prefix => self.emit(piece, self.in_block()),
            PieceKind::Simple => self.statement(piece),
            _ => self.begin(piece, OpenConstruct::Other),
        }
    }

    /// Whether the piece's indentation says that the innermost block should have ended before it.
    fn is_outside_block(&mut self, piece: Piece) -> bool {
        let Some(column) = (self.indentation)(piece.start) else {
            return false;
        };
        self.line_indentation = Some(column);
        match (self.pending.last(), piece.kind) {
            _ if self.open_blocks < 2 => false,
            (_, PieceKind::Prefix) => false,
            (Some(&OpenConstruct::Block(Some(opener))), PieceKind::Close) => column < opener,
            (Some(&OpenConstruct::Block(Some(opener))), _) => column <= opener,
            _ => false,
        }
    }

    fn in_block(&self) -> bool {
        matches!(self.pending.last(), Some(OpenConstruct::Block(_)))
    }

    fn emit(&mut self, piece: Piece, standalone: bool) {
        self.output.push(PlacedPiece { piece, standalone });
    }

    fn begin(&mut self, piece: Piece, pending: OpenConstruct) {
        self.emit(piece, false);
        self.pending.push(pending);
    }

    /// Makes an empty piece that follows the last one, to stand for something missing.
    fn supplied(&self, kind: PieceKind) -> Piece {
        let end = self.output.last().map_or(0, |placed| placed.piece.end);
        Piece {
            kind,
            start: end,
            end,
        }
    }

    fn statement(&mut self, piece: Piece) {
        self.emit(piece, self.in_block());
        self.finish_statement();
    }

    fn close_unclosed(&mut self) {
        self.statement(self.supplied(PieceKind::Fault("a `}` is missing")));
        self.close(self.supplied(PieceKind::Close));
    }

    fn close(&mut self, piece: Piece) {
        let after_close = std::mem::take(&mut self.input);
        while !self.in_block() {
            self.statement(self.supplied(PieceKind::Fault("a statement is missing")));
        }
        self.input = after_close;
        self.emit(piece, false);
        self.pending.pop();
        self.open_blocks -= 1;
        self.finish_statement();
    }

    fn take(&mut self, kind: PieceKind) -> Option<Piece> {
        // No statement can stand before an `else` or the `while` of a `do`, so an assertion comment
        // there is skipped.
        let is_comment = |piece: &&Piece| self.tokens[piece.start].text == COMMENT_ASSERT;
        let comments = self.input.iter().take_while(is_comment).count();
        let piece = *self
            .input
            .get(comments)
            .filter(|piece| piece.kind == kind)?;
        let start = self.input[0].start;
        if self.missing_closes > 0 {
            self.line_indentation = (self.indentation)(piece.start).or(self.line_indentation);
        }
        self.input = &self.input[comments + 1..];
        Some(Piece { start, ..piece })
    }

    /// Ends the constructs that were waiting for the statement that has just ended.
    fn finish_statement(&mut self) {
        while let Some(pending) = self
            .pending
            .pop_if(|it| !matches!(it, OpenConstruct::Block(_)))
        {
            if pending == OpenConstruct::Do {
                self.do_tail();
            } else if pending == OpenConstruct::If
                && let Some(piece) = self.take(PieceKind::Else)
            {
                self.emit(piece, false);
                // A chain of `else if` does not count as nesting.
                return match self.input.split_first() {
                    Some((&next, rest)) if next.kind == PieceKind::If => {
                        self.input = rest;
                        self.begin(next, OpenConstruct::If);
                    }
                    _ => self.pending.push(OpenConstruct::Other),
                };
            }
        }
    }

    fn do_tail(&mut self) {
        let mut tail = self
            .take(PieceKind::While)
            .unwrap_or(self.supplied(PieceKind::While));
        if let Some((next, rest)) = self.input.split_first()
            && self.tokens[next.start].text == SEMICOLON
        {
            tail.end = next.end;
            self.input = rest;
        }
        self.emit(
            Piece {
                kind: PieceKind::DoTail,
                ..tail
            },
            false,
        );
    }
}
