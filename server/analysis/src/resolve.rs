//! Gives a function's findings their places in the text as it now stands.

use loophead_c::{Function, Location, Span, Unit};
use loophead_lower::Symbol;

use crate::function::{Anchor, Findings};
use crate::{Bytes, Check, Fix, FunctionResults, Loop, Note, Related, VariableRange};

const LONGEST_QUOTE: usize = 60;

pub(crate) struct Resolver<'a> {
    /// The whole program, which links may lead into.
    pub units: &'a [Unit],
    pub unit: &'a Unit,
    pub function: &'a Function,
}

impl Resolver<'_> {
    pub fn results(&self, findings: &Findings) -> FunctionResults {
        let found = &findings.results;
        let variables = found
            .variables
            .iter()
            .filter(|variable| !self.in_macro(variable.range));
        FunctionResults {
            name: found.name.clone(),
            range: self.bytes(found.range),
            name_range: self.bytes(found.name_range),
            status: found.status.clone(),
            strategy: found.strategy,
            domain: found.domain,
            iterations: found.iterations,
            requirements: found.requirements.clone(),
            loops: found
                .loops
                .iter()
                .map(|found| self.place_loop(found))
                .collect(),
            checks: found
                .checks
                .iter()
                .map(|found| self.place_check(found))
                .collect(),
            variables: variables
                .map(|variable| VariableRange {
                    range: self.bytes(variable.range),
                    text: variable.text.clone(),
                    rests_on_check: variable.rests_on_check,
                })
                .collect(),
        }
    }

    pub fn notes(&self, findings: &Findings) -> Vec<Note> {
        let place = |note: &Note<Span>| Note {
            kind: note.kind,
            range: self.bytes(note.range),
            message: note.message.clone(),
        };
        findings.notes.iter().map(place).collect()
    }

    /// What an `#include` inside the function brings in is reported at the function's name.
    pub fn bytes(&self, span: Span) -> Bytes {
        let mut places = [span, self.function.span]
            .into_iter()
            .map(|span| self.locate(span));
        places
            .find(|place| place.in_main_file)
            .map_or(0..0, |place| place.bytes)
    }

    fn locate(&self, span: Span) -> Location {
        self.unit.locate(self.function.item, span)
    }

    fn in_macro(&self, span: Span) -> bool {
        self.unit.in_macro_body(self.function.item, span) || !self.locate(span).in_main_file
    }

    fn place_loop(&self, found: &Loop<Span>) -> Loop {
        Loop {
            range: self.bytes(found.range),
            header: self.bytes(found.header),
            body: found.body.map(|body| self.bytes(body)),
            in_macro: self.in_macro(found.header),
            at_test: found.at_test.clone(),
            in_body: found.in_body.clone(),
            at_exit: found.at_exit.clone(),
            most_iterations: found.most_iterations.clone(),
            method: found.method.clone(),
            indexes: found.indexes,
        }
    }

    fn place_check(&self, found: &Check<Span, Anchor>) -> Check {
        let related = found.related.iter().filter_map(|related| {
            Some(Related {
                location: self.link(&related.location)?,
                message: related.message.clone(),
            })
        });
        let fix = found.fix.as_ref().filter(|fix| !self.in_macro(fix.range));
        Check {
            kind: found.kind,
            range: self.bytes(found.range),
            verdict: found.verdict,
            message: match found.verdict.is_alarm() {
                true => format!("`{}`: {}", self.quote(found.range), found.message),
                false => found.message.clone(),
            },
            related: related.collect(),
            method: found.method.clone(),
            rests_on_no_overflow: found.rests_on_no_overflow,
            rests_on_check: found.rests_on_check,
            missing: found.missing.clone(),
            fix: fix.map(|fix| Fix {
                title: fix.title.clone(),
                range: self.bytes(fix.range),
                replacement: fix.replacement.clone(),
            }),
        }
    }

    /// The text on one short line, with nothing in it that would end a quotation.
    fn quote(&self, span: Span) -> String {
        let words: Vec<&str> = self
            .unit
            .source_text(self.function.item, span)
            .split_whitespace()
            .collect();
        let line = words.join(" ").replace('`', "'");
        match line.char_indices().nth(LONGEST_QUOTE) {
            Some((end, _)) => format!("{}…", &line[..end]),
            None => line,
        }
    }

    fn link(&self, anchor: &Anchor) -> Option<Location> {
        match anchor {
            Anchor::Here(span) => Some(self.locate(*span)),
            Anchor::InFunction(symbol, span) => self.homes(symbol).find_map(|unit| {
                let function = unit
                    .function(&symbol.name)
                    .filter(|function| function.defined)?;
                Some(unit.locate(function.item, *span))
            }),
            Anchor::Global(symbol) => self.homes(symbol).find_map(|unit| {
                let body = self
                    .unit
                    .body(self.function.id)
                    .filter(|_| std::ptr::eq(unit, self.unit));
                let global = match body {
                    Some(body) => unit.global_in(body, &symbol.name),
                    None => unit.global(&symbol.name),
                }?;
                Some(unit.locate(global.item, global.span))
            }),
        }
    }

    /// The units that may declare `symbol`, the function's own first.
    fn homes(&self, symbol: &Symbol) -> impl Iterator<Item = &Unit> {
        let owner = symbol
            .unit
            .and_then(|number| self.units.get(number as usize));
        let others = self.units.iter().filter(move |_| owner.is_none());
        [owner.unwrap_or(self.unit)].into_iter().chain(others)
    }
}
