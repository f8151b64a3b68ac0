//! Uses tree-sitter to nest the pieces into statements. Tree-sitter misreads declarations and
//! expressions, because it does not know the typedef names. So it is given a skeleton such as
//! `{if(0);else ;}`, with one fixed spelling for each kind of piece.

use super::Outline;
use super::pieces::{Piece, PieceKind};
use super::repair::PlacedPiece;
use std::cell::RefCell;
use tree_sitter::{InputEdit, Node, Parser, Point, Tree};

thread_local! {
    static PARSER: RefCell<Option<Parser>> = RefCell::new({
        let mut parser = Parser::new();
        parser.set_language(&tree_sitter_c::LANGUAGE.into()).ok().map(|()| parser)
    });
}

/// The latest parse of a function that is being edited.
#[derive(Default)]
pub(crate) struct LastParse(Option<(String, Tree)>);

impl LastParse {
    fn parse(&mut self, skeleton: String) -> Option<&Tree> {
        let tree = match self.0.take() {
            Some((old, tree)) if old == skeleton => tree,
            last => {
                let edited = last.map(|(old, mut tree)| {
                    tree.edit(&difference(old.as_bytes(), skeleton.as_bytes()));
                    tree
                });
                PARSER
                    .with_borrow_mut(|parser| parser.as_mut()?.parse(&skeleton, edited.as_ref()))?
            }
        };
        Some(&self.0.insert((skeleton, tree)).1)
    }
}

fn difference(old: &[u8], new: &[u8]) -> InputEdit {
    let same = |(old, new): &(&u8, &u8)| old == new;
    let start = old.iter().zip(new).take_while(same).count();
    let tail = old[start..]
        .iter()
        .rev()
        .zip(new[start..].iter().rev())
        .take_while(same)
        .count();
    InputEdit {
        start_byte: start,
        old_end_byte: old.len() - tail,
        new_end_byte: new.len() - tail,
        start_position: Point::new(0, start),
        old_end_position: Point::new(0, old.len() - tail),
        new_end_position: Point::new(0, new.len() - tail),
    }
}

/// Returns `None` unless the tree's statements cover the pieces exactly.
pub(super) fn nest(pieces: &[PlacedPiece], last: &mut LastParse) -> Option<Outline> {
    let mut skeleton = String::new();
    let mut offsets = Vec::with_capacity(pieces.len());
    for (index, placed) in pieces.iter().enumerate() {
        offsets.push(skeleton.len());
        // One `;` stands for a whole run of standalone pieces.
        if !(placed.standalone && pieces[index - 1].standalone) {
            skeleton.push_str(spelling(placed));
        }
    }
    let root = last.parse(skeleton)?.root_node();
    let mut reader = TreeReader {
        pieces,
        offsets: &offsets,
        next: 0,
    };
    let outline = reader.statement(root.child(0)?)?;
    (!root.has_error() && reader.next == pieces.len()).then_some(outline)
}

fn spelling(placed: &PlacedPiece) -> &'static str {
    match placed.piece.kind {
        PieceKind::Open => "{",
        PieceKind::Close => "}",
        PieceKind::If => "if(0)",
        PieceKind::Else => "else ",
        // A `switch` is spelled as a `while`, because tree-sitter's grammar demands a block after
        // `switch` and C does not.
        PieceKind::While | PieceKind::For | PieceKind::Switch | PieceKind::UnknownHeader => {
            "while(0)"
        }
        PieceKind::Do => "do ",
        PieceKind::DoTail => "while(0);",
        PieceKind::Prefix if !placed.standalone => "l:",
        PieceKind::Prefix | PieceKind::Simple | PieceKind::Fault(_) => ";",
    }
}

/// Walks the tree and the pieces in step.
struct TreeReader<'a> {
    pieces: &'a [PlacedPiece],
    offsets: &'a [usize],
    next: usize,
}

impl TreeReader<'_> {
    /// The next piece, provided that it starts where `node` does and has this spelling.
    fn take(&mut self, node: Node, expected: &str) -> Option<Piece> {
        let placed = self.pieces.get(self.next)?;
        let agrees = self.offsets[self.next] == node.start_byte() && spelling(placed) == expected;
        self.next += 1;
        agrees.then_some(placed.piece)
    }

    fn statement(&mut self, node: Node) -> Option<Outline> {
        Some(match node.kind() {
            "compound_statement" => self.block(node)?,
            "if_statement" => self.if_chain(node)?,
            "labeled_statement" => self.prefixed(node)?,
            "expression_statement" => Outline::Simple(self.take(node, ";")?),
            "while_statement" => {
                let header = self.take(node, "while(0)")?;
                Outline::Headed(header, Box::new(self.statement(node.child(2)?)?))
            }
            "do_statement" => {
                let keyword = self.take(node, "do ")?;
                let body = Box::new(self.statement(node.child(1)?)?);
                Outline::Do {
                    keyword,
                    body,
                    tail: self.take(node.child(2)?, "while(0);")?,
                }
            }
            _ => return None,
        })
    }

    fn block(&mut self, node: Node) -> Option<Outline> {
        let start = self.take(node, "{")?.start;
        let mut statements = Vec::new();
        for child in node.children(&mut node.walk()).skip(1) {
            if !child.is_named() {
                return Some(Outline::Block(
                    start..self.take(child, "}")?.end,
                    statements,
                ));
            }
            let in_run = self.pieces.get(self.next)?.standalone;
            statements.push(self.statement(child)?);
            while in_run && self.pieces.get(self.next)?.standalone {
                statements.push(Outline::Simple(self.pieces[self.next].piece));
                self.next += 1;
            }
        }
        None
    }

    fn if_chain(&mut self, mut node: Node) -> Option<Outline> {
        let mut branches = Vec::new();
        loop {
            branches.push((self.take(node, "if(0)")?, self.statement(node.child(2)?)?));
            let Some(clause) = node.child(3) else {
                return Some(Outline::If(branches, None));
            };
            self.take(clause, "else ")?;
            node = clause.child(1)?;
            if node.kind() != "if_statement" {
                return Some(Outline::If(branches, Some(Box::new(self.statement(node)?))));
            }
        }
    }

    fn prefixed(&mut self, mut node: Node) -> Option<Outline> {
        let start = self.pieces.get(self.next)?.piece.start;
        let mut statements = Vec::new();
        while node.kind() == "labeled_statement" {
            statements.push(Outline::Simple(self.take(node, "l:")?));
            node = node.child(2)?;
        }
        statements.push(self.statement(node)?);
        Some(Outline::Block(
            start..self.pieces[self.next - 1].piece.end,
            statements,
        ))
    }
}
