//! An instrumented program: the same text, with calls to `runtime/trace.h` at every loop, check and hover.
//!
//! Loophead's syntax tree only says where things are. What they mean, types and the sizes of elements
//! included, is left to gcc. The functions must use no macros.

mod arithmetic;
mod conditions;
mod contracts;
mod duties;
mod expressions;
mod handovers;
mod places;
mod reach;
mod statements;

use std::collections::BTreeSet;

use loophead_c::{Body, ItemId, Name, Span, Unit};
use loophead_ide::Bytes;

pub use self::conditions::{Evaluation, tested_for_zero};
pub use self::reach::{Reached, within_reach};
use crate::claims::{Claims, FileClaims, Point};

/// A place that the instrumented program reports on.
pub(crate) struct Site {
    pub file: usize,
    pub point: Point,
    pub range: Bytes,
    /// The same for all the sites of one full expression.
    pub expression: usize,
    pub claims: Claims,
    pub access: Access,
    /// Where else a check may stand for this one: the whole access, or a handover's lines.
    pub surroundings: Bytes,
    /// The methods that have an unproved check there.
    pub doubted_by: BTreeSet<usize>,
    /// The methods that have one open check for all the untracked pointers of its function.
    pub lifetimes_doubted_by: BTreeSet<usize>,
    /// It is a call from a file that does not see the callee's contract.
    pub is_excused: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    /// It stays within what the pointer's type promises, as `*p`, `p[0]` and `p->a[i]` do.
    Plain,
    Call,
    Other,
}

pub(crate) struct File<'a> {
    pub unit: &'a Unit,
    pub text: &'a str,
    pub index: usize,
    /// The program has other files, which the analysis did not see.
    pub is_alone: bool,
    pub has_contracts: bool,
}

impl File<'_> {
    fn first_mention(&self, name: &Name) -> Option<ItemId> {
        let mut items = self.unit.items();
        items.find(|it| self.unit.mentions(*it).contains(name))
    }
}

/// Text that takes the place of some bytes.
type Piece = (Bytes, String);

struct Writer<'a> {
    file: &'a File<'a>,
    item: ItemId,
    body: &'a Body,
    claims: &'a mut FileClaims,
    /// The unproved `bounds` checks of the whole file.
    doubts: &'a [(Bytes, usize)],
    sites: &'a mut Vec<Site>,
    expression: usize,
    lifetime_doubters: BTreeSet<usize>,
    /// The function's `ensures` need what it returns.
    keeps_result: bool,
    /// Statements that end the run if one of the invariants in the function's reach is broken.
    before_unseen_code: String,
    /// How many labels have been written.
    labels: usize,
    /// Declarations of operands that are computed ahead of their assignment.
    ahead: Vec<String>,
}

/// Adds the instrumented program's sites to `sites`, and moves their claims there.
pub(crate) fn write(file: &File, claims: &mut FileClaims, sites: &mut Vec<Site>) -> String {
    let File { unit, text, .. } = *file;
    let (first, doubts) = (sites.len(), claims.doubts());
    let functions = unit.functions().iter();
    let own = functions.filter(|function| function.defined && unit.in_main_file(function.item));
    let bodies = own.filter_map(|function| {
        let body = unit.body(function.id)?;
        let mut writer = Writer {
            item: function.item,
            body: &body,
            file,
            claims,
            doubts: &doubts,
            expression: sites.len(),
            keeps_result: false,
            before_unseen_code: String::new(),
            labels: 0,
            lifetime_doubters: BTreeSet::new(),
            ahead: Vec::new(),
            sites,
        };
        writer.lifetime_doubters = writer
            .claims
            .lifetime_doubters(&writer.bytes(body.root.span));
        Some(writer.function(function))
    });
    let program = splice(text, 0..text.len(), bodies.collect());
    handovers::find_doubts(&mut sites[first..], &claims.doubts());
    duties::find_open_duties(&mut sites[first..], &claims.open);
    program
}

/// `range` of `text`, with those pieces in place that lie within it.
fn splice(text: &str, range: Bytes, mut pieces: Vec<Piece>) -> String {
    pieces.sort_by_key(|piece| piece.0.start);
    let mut spliced = String::new();
    let mut done = range.start;
    for (bytes, replacement) in pieces {
        if done <= bytes.start && bytes.end <= range.end {
            spliced += &text[done..bytes.start];
            spliced += &replacement;
            done = bytes.end;
        }
    }
    spliced + &text[done..range.end]
}

impl<'a> Writer<'a> {
    fn bytes(&self, span: Span) -> Bytes {
        self.file.unit.source_span(self.item, span).range()
    }

    fn original(&self, span: Span) -> &'a str {
        &self.file.text[self.bytes(span)]
    }

    fn token(&self, start: u32) -> &'a str {
        let end = start + 1;
        self.original(Span { start, end })
    }

    fn splice(&self, span: Span, pieces: Vec<Piece>) -> String {
        splice(self.file.text, self.bytes(span), pieces)
    }

    fn add_site(&mut self, point: Point, span: Span, claims: Claims) -> usize {
        self.sites.push(Site {
            file: self.file.index,
            point,
            range: self.bytes(span),
            expression: self.expression,
            claims,
            access: Access::Other,
            surroundings: self.bytes(span),
            doubted_by: BTreeSet::new(),
            is_excused: false,
            lifetimes_doubted_by: self.lifetime_doubters.clone(),
        });
        self.sites.len() - 1
    }

    fn take_claims(&mut self, point: Point, span: Span) -> Option<Claims> {
        self.claims.take(point, &self.bytes(span))
    }

    /// The site of a check that reports no value.
    fn check_site(&mut self, point: Point, span: Span) -> usize {
        let mut claims = self.take_claims(point, span).unwrap_or_default();
        claims.facts.clear();
        self.add_site(point, span, claims)
    }

    fn begin_full_expression(&mut self) {
        self.expression = self.sites.len();
    }

    /// A call that reports the values for the claims at a point of a loop.
    fn probe(&mut self, point: Point, span: Span) -> String {
        self.begin_full_expression();
        let claims = self.take_claims(point, span).unwrap_or_default();
        let values = claims.names.clone();
        see(self.add_site(point, span, claims), &values)
    }
}

fn see(site: usize, values: &[String]) -> String {
    let listed: String = values
        .iter()
        .map(|it| format!(", LH_VALUE({it})"))
        .collect();
    format!("lh_see({site}, {}{listed})", values.len())
}
