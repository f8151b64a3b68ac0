//! Gives a function's findings their places in the text as it now stands.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use loophead_c::{FunctionId, Location, Span, Unit};
use loophead_lower::{Gaps, Symbol};
use loophead_preprocess::FileId;

use crate::code::Code;
use crate::function::{Anchor, Findings};
use crate::{
    Bytes, Check, Fix, FunctionResults, Loop, Note, Related, Status, VariableRange, notes,
};

const LONGEST_QUOTE: usize = 60;

/// The whole program, which links may lead into.
pub(crate) struct Texts {
    pub units: Vec<Unit>,
    /// Of the functions that have any, by unit and function.
    pub gaps: BTreeMap<(usize, FunctionId), Gaps>,
}

impl Texts {
    pub fn resolver(&self, unit: usize, function: FunctionId) -> Resolver<'_> {
        static NONE: LazyLock<Gaps> = LazyLock::new(Gaps::default);
        let code = Code {
            unit: &self.units[unit],
            function: &self.units[unit].functions()[function.0 as usize],
            gaps: self.gaps.get(&(unit, function)).unwrap_or(&NONE),
        };
        Resolver {
            texts: self,
            unit,
            code,
        }
    }
}

pub(crate) struct Resolver<'a> {
    texts: &'a Texts,
    unit: usize,
    pub code: Code<'a>,
}

impl Resolver<'_> {
    pub fn results(&self, findings: &Findings) -> FunctionResults {
        let found = &findings.results;
        let variables = found.variables.iter();
        let variables = variables.filter(|variable| !self.in_macro(variable.range));
        let variables = variables.map(|variable| VariableRange {
            range: self.bytes(variable.range),
            text: variable.text.clone(),
            rests_on_check: variable.rests_on_check,
        });
        FunctionResults {
            loops: found.loops.iter().map(|it| self.place_loop(it)).collect(),
            variables: variables.collect(),
            ..self.only_checks(findings)
        }
    }

    pub fn only_checks(&self, findings: &Findings) -> FunctionResults {
        let found = &findings.results;
        FunctionResults {
            name: found.name.clone(),
            range: self.bytes(found.range),
            name_range: self.bytes(found.name_range),
            status: found.status.clone(),
            strategy: found.strategy,
            domain: found.domain,
            iterations: found.iterations,
            requirements: found.requirements.clone(),
            checks: found.checks.iter().map(|it| self.place_check(it)).collect(),
            loops: Vec::new(),
            variables: Vec::new(),
        }
    }

    pub fn notes(&self, findings: &Findings) -> Vec<Note> {
        let is_analysed = findings.results.status == Status::Analysed;
        let gaps = self.code.gaps.reasons.iter().filter(|_| is_analysed);
        let gaps = gaps.map(|(span, reason)| Note {
            kind: notes::kind_of_unread(reason),
            range: self.bytes_of_real(*span),
            message: format!(
                "{}; this code is not checked, and is taken to do anything it could",
                reason.text
            ),
        });
        let place = |note: &Note<Span>| Note {
            kind: note.kind,
            range: self.bytes(note.range),
            message: note.message.clone(),
        };
        gaps.chain(findings.notes.iter().map(place)).collect()
    }

    pub fn bytes(&self, span: Span) -> Bytes {
        self.bytes_of_real(self.code.gaps.unfold(span))
    }

    /// What an `#include` inside the function brings in is reported at the function's name.
    fn bytes_of_real(&self, span: Span) -> Bytes {
        let Code { unit, function, .. } = self.code;
        let places = [span, function.span].into_iter();
        let mut places = places.map(|span| unit.source_span(function.item, span));
        let place = places.find(|place| place.file == FileId::MAIN);
        place.map_or(0..0, |place| place.range())
    }

    fn locate(&self, span: Span) -> Location {
        let Code {
            unit,
            function,
            gaps,
        } = self.code;
        unit.locate(function.item, gaps.unfold(span))
    }

    fn in_macro(&self, span: Span) -> bool {
        let Code {
            unit,
            function,
            gaps,
        } = self.code;
        let span = gaps.unfold(span);
        unit.in_macro_body(function.item, span)
            || unit.source_span(function.item, span).file != FileId::MAIN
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
        let Code {
            unit,
            function,
            gaps,
        } = self.code;
        let text = unit.source_text(function.item, gaps.unfold(span));
        let words: Vec<&str> = text.split_whitespace().collect();
        let line = words.join(" ").replace('`', "'");
        match line.char_indices().nth(LONGEST_QUOTE) {
            Some((end, _)) => format!("{}…", &line[..end]),
            None => line,
        }
    }

    fn link(&self, anchor: &Anchor) -> Option<Location> {
        let units = &self.texts.units;
        let seen_from_here = |home: usize, location: Location| Location {
            in_main_file: location.in_main_file && home == self.unit,
            ..location
        };
        match anchor {
            Anchor::Here(span) => Some(self.locate(*span)),
            Anchor::InFunction(symbol, span) => self.homes(symbol).find_map(|home| {
                let function = units[home].function(&symbol.name).filter(|it| it.defined)?;
                let location = self.texts.resolver(home, function.id).locate(*span);
                Some(seen_from_here(home, location))
            }),
            Anchor::Global(symbol) => self.sized_first(symbol).find_map(|home| {
                let unit = &units[home];
                let local = || {
                    let body = (home == self.unit).then(|| unit.body(self.code.function.id))??;
                    let global = unit.global_in(&body, &symbol.name)?;
                    Some(unit.locate(global.item, global.span))
                };
                let global = unit.global(&symbol.name);
                global
                    .map(|it| unit.locate(it.item, it.span))
                    .or_else(local)
                    .map(|location| seen_from_here(home, location))
            }),
        }
    }

    /// `extern int t[];` gives no size, so it comes after the declarations that do.
    fn sized_first(&self, symbol: &Symbol) -> impl Iterator<Item = usize> {
        let mut homes = Vec::from_iter(self.homes(symbol));
        homes.sort_by_key(|home| {
            let global = self.texts.units[*home].global(&symbol.name);
            global.is_some_and(|it| !it.defined && it.ty.size().is_none())
        });
        homes.into_iter()
    }

    /// The units that may declare `symbol`, the function's own first.
    fn homes(&self, symbol: &Symbol) -> impl Iterator<Item = usize> {
        let count = self.texts.units.len();
        let owner = symbol.unit.map(|it| it as usize).filter(|it| *it < count);
        let others = (0..count).filter(move |_| owner.is_none());
        [owner.unwrap_or(self.unit)].into_iter().chain(others)
    }
}
