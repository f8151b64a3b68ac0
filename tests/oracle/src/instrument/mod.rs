//! An instrumented program: the same text, with calls to `runtime/trace.h` at every loop, check and hover.
//!
//! Loophead's syntax tree only says where things are. What they mean, sizes and types included, is
//! left to gcc. The functions must use no macros.

mod expressions;
mod places;
mod statements;

use loophead_c::{Body, ItemId, Span, Unit};
use loophead_ide::Bytes;

use crate::claims::{Claims, FileClaims, Point};

/// A place that the instrumented program reports on.
pub(crate) struct Site {
    pub file: usize,
    pub point: Point,
    pub range: Bytes,
    /// The same for all the sites of one full expression.
    pub expression: usize,
    pub claims: Claims,
    /// It would be wrong to report no check here.
    pub needs_check: bool,
}

/// Text that takes the place of some bytes.
type Piece = (Bytes, String);

struct Writer<'a> {
    unit: &'a Unit,
    text: &'a str,
    item: ItemId,
    body: &'a Body,
    file: usize,
    claims: &'a mut FileClaims,
    sites: &'a mut Vec<Site>,
    expression: usize,
    /// How many labels have been written.
    labels: usize,
    /// Declarations of operands that are computed ahead of their assignment.
    ahead: Vec<String>,
}

/// Adds the instrumented program's sites to `sites`, and moves their claims there.
pub(crate) fn write(
    unit: &Unit,
    text: &str,
    file: usize,
    claims: &mut FileClaims,
    sites: &mut Vec<Site>,
) -> String {
    let functions = unit.functions().iter();
    let own = functions.filter(|function| function.defined && unit.in_main_file(function.item));
    let bodies = own.filter_map(|function| {
        let body = unit.body(function.id)?;
        let mut writer = Writer {
            unit,
            text,
            item: function.item,
            body: &body,
            file,
            claims,
            expression: sites.len(),
            labels: 0,
            ahead: Vec::new(),
            sites,
        };
        Some(writer.function(function.span))
    });
    splice(text, 0..text.len(), bodies.collect())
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
        self.unit.source_span(self.item, span).range()
    }

    fn original(&self, span: Span) -> &'a str {
        &self.text[self.bytes(span)]
    }

    fn token(&self, start: u32) -> &'a str {
        let end = start + 1;
        self.original(Span { start, end })
    }

    fn splice(&self, span: Span, pieces: Vec<Piece>) -> String {
        splice(self.text, self.bytes(span), pieces)
    }

    fn add_site(&mut self, point: Point, span: Span, claims: Claims) -> usize {
        self.sites.push(Site {
            file: self.file,
            point,
            range: self.bytes(span),
            expression: self.expression,
            claims,
            needs_check: true,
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
