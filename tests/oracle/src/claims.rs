//! What the analysis says of a file, by the place where an execution can refute it.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use loophead_ide::{
    Bytes, Check, CheckKind, DomainChoice, Facts, FileResults, Loop, NoteKind, Status, Strategy,
    VariableRange, Verdict,
};

use crate::formula::Formula;
use crate::outcome::{Outcome, is_of_writer};
use crate::{Events, Violation, ViolationKind};

/// The name of the value that a hover or a check is about. It is the first of its place's names.
pub(crate) const OWN_VALUE: &str = "value";
/// The name of the number of times that a loop's body has begun since the loop was entered.
pub(crate) const ROUNDS: &str = "lh_rounds";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Method {
    pub strategy: Strategy,
    pub domain: DomainChoice,
}

impl Method {
    pub const AUTO: Method = Method {
        strategy: Strategy::Auto,
        domain: DomainChoice::Auto,
    };

    pub fn all() -> Vec<Method> {
        let with_domains =
            |strategy| DomainChoice::all().map(move |domain| Method { strategy, domain });
        let exists =
            |it: &Method| it.strategy != Strategy::Policy || it.domain == DomainChoice::INTERVALS;
        let all = Strategy::all().flat_map(with_domains);
        all.filter(exists).collect()
    }
}

impl fmt::Display for Method {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{} with {}", self.strategy, self.domain.name())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Point {
    LoopTest,
    LoopBody,
    LoopExit,
    Hover,
    Bounds,
    Assertion,
    Division,
    /// The instrumented program only counts its steps here.
    Step,
    /// A pointer is passed, stored or returned.
    Handover,
    /// A stated contract is evaluated.
    Contract,
    /// A call must keep an inferred contract.
    CallDuty,
    /// The stores and returns of a function must.
    FunctionDuty,
}

impl Point {
    pub fn is_check(self) -> bool {
        matches!(self, Point::Bounds | Point::Assertion | Point::Division)
    }

    /// Whether a failure here ends the run.
    pub fn ends_run(self) -> bool {
        matches!(self, Point::Assertion | Point::Contract)
    }
}

pub(crate) struct Fact {
    /// An index into the methods that were run.
    pub method: usize,
    pub text: String,
    /// `None` says that the place is never reached.
    pub formula: Option<Formula>,
}

#[derive(Default)]
pub(crate) struct Claims {
    /// The C expressions whose values the facts need.
    pub names: Vec<String>,
    pub facts: Vec<Fact>,
    /// By the index of the method.
    pub checks: BTreeMap<usize, Outcome>,
}

impl Claims {
    /// The methods that leave a check here unproved.
    pub fn doubters(&self) -> impl Iterator<Item = usize> {
        let unproved = self.checks.iter().filter(|it| !it.1.verdict.is_safe());
        unproved.map(|it| *it.0)
    }
}

/// A check that is open or an alarm.
pub(crate) struct OpenCheck {
    pub range: Bytes,
    pub method: usize,
    /// It is that of an invariant or an `ensures`.
    pub is_of_writer: bool,
}

#[derive(Default)]
pub(crate) struct FileClaims {
    /// The analysis saw each call and store of the program.
    sees_all_code: bool,
    pub open: Vec<OpenCheck>,
    by_place: BTreeMap<(Point, usize, usize), Claims>,
    /// The open checks that stand for all untracked pointers of a function: offset and method.
    lifetime_doubts: Vec<(usize, usize)>,
    /// What is wrong with the results, whatever the program does.
    pub faults: Vec<Violation>,
    /// How many clauses of stated contracts a run cannot evaluate.
    pub unwatched_clauses: u64,
}

impl FileClaims {
    pub fn new(sees_all_code: bool) -> FileClaims {
        FileClaims {
            sees_all_code,
            ..FileClaims::default()
        }
    }

    pub fn add(&mut self, method: (usize, Method), results: &FileResults) {
        let mut reader = Reader {
            claims: self,
            index: method.0,
            method: method.1,
        };
        // A contract that only its definition states is understood, though not every call sees it.
        let notes = results.notes.iter();
        for note in notes.filter(|it| !it.message.contains("state it in a header")) {
            if matches!(
                note.kind,
                NoteKind::Fault | NoteKind::BrokenCode | NoteKind::Contract
            ) {
                reader.fault(&note.range, &note.message);
            }
        }
        for function in &results.functions {
            if function.status != Status::Analysed {
                reader.fault(&function.name_range, &format!("{:?}", function.status));
            }
            function.loops.iter().for_each(|it| reader.repeat(it));
            function
                .checks
                .iter()
                .for_each(|it| reader.check(it, &function.checks));
            function.variables.iter().for_each(|it| reader.hover(it));
        }
    }

    pub fn take(&mut self, point: Point, range: &Bytes) -> Option<Claims> {
        self.by_place.remove(&(point, range.start, range.end))
    }

    /// The unproved `bounds` checks that no one has taken, each with its method.
    pub fn doubts(&self) -> Vec<(Bytes, usize)> {
        let bounds = self.by_place.iter().filter(|it| it.0.0 == Point::Bounds);
        let each = bounds.flat_map(|(key, claims)| claims.doubters().map(|it| (key.1..key.2, it)));
        each.collect()
    }

    pub fn lifetime_doubters(&self, function: &Bytes) -> BTreeSet<usize> {
        let inside = self
            .lifetime_doubts
            .iter()
            .filter(|it| function.contains(&it.0));
        inside.map(|it| it.1).collect()
    }

    /// The places that no one has taken.
    pub fn left(&self) -> impl Iterator<Item = (Point, Bytes)> {
        self.by_place.keys().map(|key| (key.0, key.1..key.2))
    }
}

struct Reader<'a> {
    claims: &'a mut FileClaims,
    index: usize,
    method: Method,
}

impl Reader<'_> {
    fn fault(&mut self, range: &Bytes, message: &str) {
        self.claims.faults.push(Violation {
            kind: ViolationKind::Fault,
            after: Events::NONE,
            method: Some(self.method),
            range: range.clone(),
            message: message.to_owned(),
        });
    }

    fn at(&mut self, point: Point, range: &Bytes) -> &mut Claims {
        let key = (point, range.start, range.end);
        self.claims.by_place.entry(key).or_insert_with(|| Claims {
            names: match point {
                Point::Hover | Point::Bounds => vec![OWN_VALUE.to_owned()],
                _ => Vec::new(),
            },
            ..Claims::default()
        })
    }

    fn fact(&mut self, point: Point, range: &Bytes, text: &str) {
        let method = self.index;
        let claims = self.at(point, range);
        let is_same = |fact: &Fact| fact.method == method && fact.text == text;
        if claims.facts.iter().any(is_same) {
            return;
        }
        match Formula::parse(text, &mut claims.names) {
            None => self.fault(range, &format!("`{text}` does not read as a fact")),
            formula => claims.facts.push(Fact {
                method,
                text: text.to_owned(),
                formula,
            }),
        }
    }

    fn repeat(&mut self, repeat: &Loop) {
        // A loop made of `goto` is known by its label, and has no other place.
        let range = &repeat.header;
        self.facts(Point::LoopTest, range, &repeat.at_test);
        if repeat.body.is_some() {
            self.facts(Point::LoopBody, range, &repeat.in_body);
            self.facts(Point::LoopExit, range, &repeat.at_exit);
            if let Some(most) = &repeat.most_iterations {
                self.fact(Point::LoopBody, range, &format!("{ROUNDS} ≤ {most}"));
            }
        }
    }

    fn facts(&mut self, point: Point, range: &Bytes, facts: &Facts) {
        if !facts.reachable {
            let method = self.index;
            self.at(point, range).facts.push(Fact {
                method,
                text: facts.text(),
                formula: None,
            });
        }
        let shown = facts.facts.iter();
        let shown = shown.flat_map(|fact| [Some(fact.text.clone()), fact.code.clone()]);
        let bounds = facts.bounds.iter().flat_map(|bounds| {
            [("≥", bounds.min), ("≤", bounds.max)]
                .map(|(sign, end)| Some(format!("{} {sign} {}", bounds.name, end?)))
        });
        let texts = shown.chain(bounds).flatten();
        for text in texts.chain(facts.relations.iter().cloned()) {
            self.fact(point, range, &text);
        }
    }

    fn hover(&mut self, variable: &VariableRange) {
        let text = match variable.text.strip_prefix("value ") {
            Some(values) => range_as_fact(values),
            None => variable.text.clone(),
        };
        self.fact(Point::Hover, &variable.range, &text);
    }

    fn check(&mut self, check: &Check, of_function: &[Check]) {
        let point = match check.kind {
            CheckKind::Bounds => Point::Bounds,
            CheckKind::Assert => Point::Assertion,
            CheckKind::Division => Point::Division,
        };
        let method = self.index;
        if check
            .message
            .contains("no pointer leads to an object whose life has ended")
        {
            self.claims
                .lifetime_doubts
                .push((check.range.start, method));
        }
        if check.verdict > Verdict::Conditional {
            self.claims.open.push(OpenCheck {
                range: check.range.clone(),
                method,
                is_of_writer: is_of_writer(check),
            });
        }
        let sees_all_code = self.claims.sees_all_code;
        let checks = &mut self.at(point, &check.range).checks;
        let known = checks
            .entry(method)
            .and_modify(|it| it.join(Outcome::of(check, of_function, sees_all_code)));
        known.or_insert_with(|| Outcome::of(check, of_function, sees_all_code));
        if matches!(
            check.verdict,
            Verdict::Proved | Verdict::Conditional | Verdict::Assumed
        ) && let Some(indices) = numeric_indices(&check.message)
        {
            self.fact(point, &check.range, &range_as_fact(indices));
        }
    }
}

/// The `0..9` of "index 0..9, length 10".
fn numeric_indices(message: &str) -> Option<&str> {
    let (indices, _) = message.strip_prefix("index ")?.split_once(", ")?;
    (!indices.contains(char::is_alphabetic)).then_some(indices)
}

/// From `0..9`, `≥ 0`, `≤ 9` or `5`.
fn range_as_fact(values: &str) -> String {
    match values.split_once("..") {
        Some((min, max)) => format!("{min} ≤ {OWN_VALUE} ≤ {max}"),
        None if values.contains(' ') => format!("{OWN_VALUE} {values}"),
        None => format!("{OWN_VALUE} = {values}"),
    }
}
