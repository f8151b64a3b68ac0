//! Compares a trace with the claims.
//!
//! A result holds only of executions with no earlier undefined behaviour, and C leaves open the order
//! within a full expression. So a broken claim counts once its full expression is over, and is
//! excused if that expression overflows or fails a check that the same method did not prove.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use loophead_ide::{Bytes, Verdict};

use crate::Method;
use crate::claims::Point;
use crate::formula::Value;
use crate::instrument::Site;
use crate::trace::{Ending, Record};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ViolationKind {
    WrongFact,
    WrongProof,
    WrongUnreachable,
    WrongError,
    /// An operation failed for which the analysis reports no check at all.
    MissingCheck,
    /// A panic, a failed re-check, or valid C that was not understood.
    Fault,
    /// The program or the oracle is at fault.
    Crash,
}

#[derive(Clone, Debug)]
pub struct Violation {
    pub kind: ViolationKind,
    pub method: Option<Method>,
    pub range: Bytes,
    pub message: String,
}

impl Violation {
    /// With the line of `text` that it concerns.
    pub fn describe(&self, text: &str) -> String {
        let number = text[..self.range.start].matches('\n').count();
        let line = text.lines().nth(number).unwrap_or_default().trim();
        let quoted = text[self.range.clone()].lines().next().unwrap_or_default();
        let method = self.method.map(|it| format!(" ({it})")).unwrap_or_default();
        let (kind, message) = (self.kind, &self.message);
        let number = number + 1;
        format!("{kind:?}{method} at `{quoted}`: {message}\n{number:6} | {line}")
    }
}

/// How much was tested, by what is counted.
#[derive(Clone, Debug, Default)]
pub struct Tally(BTreeMap<String, u64>);

impl Tally {
    pub fn count(&self, what: &str) -> u64 {
        self.0.get(what).copied().unwrap_or(0)
    }

    pub(crate) fn add(&mut self, what: &str, count: u64) {
        *self.0.entry(what.to_owned()).or_default() += count;
    }

    pub fn absorb(&mut self, other: &Tally) {
        for (what, count) in &other.0 {
            self.add(what, *count);
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut rows = self.0.iter();
        rows.try_for_each(|(what, count)| writeln!(out, "{count:>12}  {what}"))
    }
}

#[derive(Debug, Default)]
pub struct Report {
    /// Each with the index of its file.
    pub violations: Vec<(usize, Violation)>,
    pub tally: Tally,
}

#[derive(Clone, Default)]
struct History {
    is_reached: bool,
    has_failed: bool,
    /// A run passed here and then finished.
    is_survived: bool,
}

/// The claims broken in the full expression under way, and the checks that failed in it.
#[derive(Default)]
struct Pending {
    expression: usize,
    broken: Vec<Broken>,
    failed: Vec<usize>,
}

struct Broken {
    site: usize,
    method: usize,
    kind: ViolationKind,
    message: String,
}

pub(crate) struct Judge<'a> {
    sites: &'a [Site],
    /// For each file.
    methods: Vec<&'a [Method]>,
    histories: Vec<History>,
    pending: Pending,
    /// The run has gone on beyond the full expression in which a check failed.
    is_void: bool,
    errors_passed: Vec<usize>,
    reported: BTreeSet<(usize, usize, ViolationKind)>,
    states: u64,
    report: Report,
}

impl<'a> Judge<'a> {
    pub fn new(sites: &'a [Site], methods: Vec<&'a [Method]>) -> Judge<'a> {
        Judge {
            sites,
            methods,
            histories: vec![History::default(); sites.len()],
            pending: Pending::default(),
            is_void: false,
            errors_passed: Vec::new(),
            reported: BTreeSet::new(),
            states: 0,
            report: Report::default(),
        }
    }

    pub fn hear(&mut self, record: Record, site: usize, values: &[Value]) {
        // A run that ends before any site names the first, of which there may be none.
        if let Some(expression) = self.sites.get(site).map(|site| site.expression) {
            // A failure after another one still shows that an `error` is no false alarm.
            self.histories[site].has_failed |=
                matches!(record, Record::Failed | Record::FailedHarmlessly);
            if expression != self.pending.expression {
                self.is_void |= !self.pending.failed.is_empty();
                self.settle();
                self.pending.expression = expression;
            }
        }
        match record {
            Record::Ended(ending) => self.end_run(ending, site),
            _ if self.is_void => {}
            _ => self.observe(record, site, values),
        }
    }

    fn observe(&mut self, record: Record, index: usize, values: &[Value]) {
        let site = &self.sites[index];
        self.states += 1;
        self.histories[index].is_reached = true;
        // What follows a failure is computed from stand-in values.
        let is_real = self.pending.failed.is_empty();
        if record == Record::Failed {
            self.pending.failed.push(index);
        }
        if !is_real {
            return;
        }
        for fact in &site.claims.facts {
            let kind = match &fact.formula {
                None => ViolationKind::WrongUnreachable,
                Some(formula) if !formula.holds(values) => ViolationKind::WrongFact,
                Some(_) => continue,
            };
            let seen = site.claims.names.iter().zip(values);
            let seen: Vec<_> = seen.map(|(name, it)| format!("{name} = {it}")).collect();
            let message = format!("{:?} shows `{}`, but saw {seen:?}", site.point, fact.text);
            self.suspect(index, fact.method, kind, message);
        }
        if matches!(
            site.point,
            Point::Bounds | Point::Assertion | Point::Division
        ) {
            self.observe_check(index, record == Record::Seen);
        }
    }

    fn observe_check(&mut self, index: usize, holds: bool) {
        let site = &self.sites[index];
        for method in 0..self.methods[site.file].len() {
            let check = site.claims.checks.get(&method);
            let (kind, what) = match check.map(|check| check.verdict) {
                Some(Verdict::Unreachable) => (ViolationKind::WrongUnreachable, "is reached"),
                Some(Verdict::Proved) if !holds => (ViolationKind::WrongProof, "fails"),
                None if !holds && site.needs_check => (ViolationKind::MissingCheck, "fails"),
                Some(Verdict::Error) if holds => {
                    self.errors_passed.push(index);
                    continue;
                }
                _ => continue,
            };
            let message = check.map_or("no check", |check| &check.message);
            self.suspect(index, method, kind, format!("\"{message}\", but it {what}"));
        }
    }

    fn suspect(&mut self, site: usize, method: usize, kind: ViolationKind, message: String) {
        self.pending.broken.push(Broken {
            site,
            method,
            kind,
            message,
        });
    }

    fn settle(&mut self) {
        let Pending { broken, failed, .. } = std::mem::take(&mut self.pending);
        for broken in broken {
            let excuses = |site: &usize| {
                let check = self.sites[*site].claims.checks.get(&broken.method);
                *site != broken.site && check.is_some_and(|check| !check.verdict.is_safe())
            };
            if !failed.iter().any(excuses) {
                self.convict(broken);
            }
        }
    }

    fn convict(&mut self, broken: Broken) {
        let site = &self.sites[broken.site];
        if (self.reported).insert((broken.site, broken.method, broken.kind)) {
            let violation = Violation {
                kind: broken.kind,
                method: Some(self.methods[site.file][broken.method]),
                range: site.range.clone(),
                message: broken.message,
            };
            self.report.violations.push((site.file, violation));
        }
    }

    fn end_run(&mut self, ending: Ending, site: usize) {
        let has_failed = self.is_void || !self.pending.failed.is_empty();
        let what = match ending {
            _ if has_failed => "runs ended by a failed check",
            Ending::Finished => "runs that finished",
            Ending::Stopped => "runs ended by the limit on steps",
            Ending::Undefined | Ending::Crashed => "runs ended by other undefined behaviour",
        };
        self.report.tally.add(what, 1);
        if ending == Ending::Undefined || (ending == Ending::Stopped && !has_failed) {
            self.pending.broken.clear();
        }
        if ending == Ending::Crashed && !has_failed {
            let message = "the instrumented program crashed after this place".to_owned();
            self.suspect(site, 0, ViolationKind::Crash, message);
        }
        self.settle();
        for site in self.errors_passed.drain(..) {
            self.histories[site].is_survived |= ending == Ending::Finished && !has_failed;
        }
        self.is_void = false;
    }

    pub fn finish(mut self) -> Report {
        self.settle();
        self.report.tally.add("distinct states", self.states);
        for (index, site) in self.sites.iter().enumerate() {
            let history = self.histories[index].clone();
            let reach = if history.is_reached {
                "tested"
            } else {
                "never reached"
            };
            let facts = site.claims.facts.len() as u64;
            self.report.tally.add(&format!("facts {reach}"), facts);
            for (&method, check) in &site.claims.checks {
                let outcome = if history.has_failed {
                    "seen to fail"
                } else {
                    reach
                };
                let what = format!("checks `{}`, {outcome}", check.verdict.name());
                self.report.tally.add(&what, 1);
                if check.verdict == Verdict::Error && history.is_survived && !history.has_failed {
                    self.convict(Broken {
                        site: index,
                        method,
                        kind: ViolationKind::WrongError,
                        message: format!("\"{}\", but it always held", check.message),
                    });
                }
            }
        }
        self.report
    }
}
