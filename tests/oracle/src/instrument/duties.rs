//! The places where a run may break an inferred contract, which nothing evaluates.
//!
//! A call keeps its callee's `requires`. The check of an invariant or an `ensures` stands at the last
//! store that bears on it, which a run need not pass, so there the whole function counts.

use loophead_c::{Call, Expr, Span};
use loophead_ide::Bytes;

use super::handovers::overlap;
use super::{Access, Site, Writer};
use crate::claims::{Claims, OpenCheck, Point};

impl Writer<'_> {
    fn duty(&mut self, point: Point, span: Span, surroundings: Bytes) -> String {
        let site = self.add_site(point, span, Claims::default());
        self.sites[site].surroundings = surroundings;
        format!("lh_duty({site})")
    }

    pub(super) fn call_with_duty(&mut self, call: &Call, whole: &Expr) -> String {
        let (lines, text) = (self.lines(whole.span), self.call(call, whole));
        match self.claims.open.iter().any(|it| overlap(&it.range, &lines)) {
            true => format!(
                "({}, {text})",
                self.duty(Point::CallDuty, whole.span, lines)
            ),
            false => text,
        }
    }

    pub(super) fn duty_of_function(&mut self, name: Span) -> String {
        let whole = self.bytes(self.file.unit.item_span(self.item));
        self.duty(Point::FunctionDuty, name, whole)
    }
}

/// Gives each duty of a file the methods that leave it open. An access's own check answers for none.
pub(super) fn find_open_duties(sites: &mut [Site], open: &[OpenCheck]) {
    let is_access = |range: &Bytes| {
        let mut accesses = sites
            .iter()
            .filter(|it| it.point.is_check() && it.access != Access::Call);
        accesses.any(|it| it.range == *range)
    };
    let is_at_call = |range: &Bytes| {
        let mut calls = sites.iter().filter(|it| it.point == Point::CallDuty);
        calls.any(|it| overlap(&it.surroundings, range))
    };
    let duties = open
        .iter()
        .filter(|it| it.is_of_writer || !is_access(&it.range));
    let point = |it: &OpenCheck| match !it.is_of_writer && is_at_call(&it.range) {
        true => Point::CallDuty,
        false => Point::FunctionDuty,
    };
    for (point, check) in Vec::from_iter(duties.map(|it| (point(it), it))) {
        let around = sites.iter_mut().filter(|it| it.point == point);
        for site in around.filter(|it| overlap(&it.surroundings, &check.range)) {
            site.doubted_by.insert(check.method);
        }
    }
}
