//! Compares a trace with the claims.
//!
//! A run goes on past an overflow and a failed access or division. Each claim has its own list of
//! such events after which it says nothing, and that of a proof has only the use of
//! a bad object, which `docs/assumptions.md` names. C leaves open the order
//! within a full expression, so a broken claim counts once its full expression is over.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};

use loophead_ide::Verdict;

use crate::claims::Point;
use crate::formula::Value;
use crate::instrument::{Access, Site};
use crate::outcome::Outcome;
use crate::trace::{Ending, Failure, Record};
use crate::{Events, Report, Setting, Violation, ViolationKind};

#[derive(Clone, Default)]
struct History {
    is_reached: bool,
    has_failed: bool,
    /// A run passed here and then finished, with nothing gone wrong.
    is_survived: bool,
}

struct Broken {
    site: usize,
    method: usize,
    kind: ViolationKind,
    message: String,
    after: Events,
    excuses: Events,
}

/// A place where a pointer to the object of a failed access was passed, stored or returned.
struct Handover {
    site: usize,
    /// By its type, the pointer promised the byte that was missing.
    is_short: bool,
}

#[derive(Default)]
struct Run {
    events: Events,
    /// The full expression under way, and the claims that were broken in it.
    expression: usize,
    broken: Vec<Broken>,
    /// For the failure that is reported next.
    handovers: Vec<Handover>,
    errors_passed: Vec<usize>,
    /// The methods with an open check or an alarm at a duty that the run has passed.
    open_duties: BTreeSet<usize>,
}

impl Run {
    /// Whether a contract that the check leans on may be broken by now, with the user's knowledge.
    fn may_have_broken(&self, check: &Outcome, method: usize) -> bool {
        check.leans_on_contracts && (!check.is_watched || self.open_duties.contains(&method))
    }
}

pub(crate) struct Judge<'a> {
    sites: &'a [Site],
    /// For each file.
    settings: &'a [Setting],
    histories: Vec<History>,
    run: Run,
    convicted: BTreeMap<(usize, usize, ViolationKind), Broken>,
    states: u64,
    report: Report,
}

impl<'a> Judge<'a> {
    pub fn new(sites: &'a [Site], settings: &'a [Setting]) -> Judge<'a> {
        Judge {
            sites,
            settings,
            histories: vec![History::default(); sites.len()],
            run: Run::default(),
            convicted: BTreeMap::new(),
            states: 0,
            report: Report::default(),
        }
    }

    pub fn hear(&mut self, record: Record, site: usize, values: &[Value]) {
        match record {
            Record::Seen => self.observe(site, values, None),
            Record::Failed(failure) => self.observe(site, values, Some(failure)),
            Record::Handed { is_short } => self.run.handovers.push(Handover { site, is_short }),
            Record::Event(Events::OVERFLOW | Events::COUNTER_WRAP) if self.wraps(site) => {}
            Record::Event(event) => self.run.events |= event,
            Record::Duty => self.run.open_duties.extend(&self.sites[site].doubted_by),
            Record::Ended(ending) => self.end_run(ending, site),
        }
    }

    fn wraps(&self, site: usize) -> bool {
        self.settings[self.sites[site].file].wraps()
    }

    fn observe(&mut self, index: usize, values: &[Value], failure: Option<Failure>) {
        let site = &self.sites[index];
        if site.expression != self.run.expression {
            self.settle();
            self.run.expression = site.expression;
        }
        self.states += 1;
        self.histories[index].is_reached = true;
        self.histories[index].has_failed |= failure.is_some();
        self.observe_facts(index, values);
        if site.point.is_check() {
            for method in 0..self.settings[site.file].methods.len() {
                self.observe_check(index, method, failure);
            }
        }
        if site.point == Point::Contract && failure.is_some() && !site.is_excused {
            self.observe_broken_contract(index);
        }
        self.run.handovers.clear();
        let event = match failure {
            None | Some(Failure::Harmless) => Events::NONE,
            Some(Failure::Division) => Events::FAILED_DIVISION,
            Some(_) if site.point.ends_run() => Events::FAILED_ASSERTION,
            Some(_) => Events::FAILED_ACCESS,
        };
        self.run.events |= event;
        if failure.is_some_and(|it| is_trusted(site, it)) {
            self.run.events |= Events::BAD_OBJECT;
        }
        // In another order, this failure would have come before the others in its expression.
        self.run.broken.retain(|it| {
            let check = self.sites[it.site].claims.checks.get(&it.method);
            it.site == index || !check.is_some_and(|check| check.excuses.meets(event))
        });
    }

    fn observe_facts(&mut self, index: usize, values: &[Value]) {
        let site = &self.sites[index];
        for fact in &site.claims.facts {
            let kind = match &fact.formula {
                None => ViolationKind::WrongUnreachable,
                Some(formula) if !formula.holds(values) => ViolationKind::WrongFact,
                Some(_) => continue,
            };
            let mut excuses = Events::COUNTER_WRAP | Events::FAILED_DIVISION | Events::BAD_OBJECT;
            let check = site.claims.checks.get(&fact.method);
            if check.is_some_and(|it| self.run.may_have_broken(it, fact.method)) {
                continue;
            }
            excuses |= check.map_or(Events::NONE, |check| check.excuses);
            // These are read from real memory, which may hold no such thing.
            let is_in_memory = |name: &&String| name.contains(['*', '>', '[']);
            let mut in_memory = site.claims.names.iter().filter(is_in_memory);
            // A hover's own name has become `value` among the names, but not in its text.
            let is_read =
                site.point == Point::Hover && (fact.text.contains("->") || fact.text.contains('['));
            if is_read || in_memory.any(|name| fact.text.contains(name)) {
                excuses |= Events::FAILED_ACCESS | Events::BAD_POINTER;
            }
            if !self.run.events.meets(excuses) {
                let seen = site.claims.names.iter().zip(values);
                let seen: Vec<_> = seen.map(|(name, it)| format!("{name} = {it}")).collect();
                let message = format!("{:?} shows `{}`, but saw {seen:?}", site.point, fact.text);
                self.suspect(index, fact.method, kind, message, excuses);
            }
        }
    }

    fn observe_check(&mut self, index: usize, method: usize, failure: Option<Failure>) {
        use ViolationKind::*;
        let site = &self.sites[index];
        let check = site.claims.checks.get(&method);
        let verdict = check.map(|check| check.verdict);
        let (kind, what) = match (verdict, failure) {
            (Some(Verdict::Unreachable), _) => (WrongUnreachable, "is reached"),
            (Some(Verdict::Error), None) => return self.run.errors_passed.push(index),
            (_, None) | (None, Some(Failure::Harmless)) => return,
            _ if check.is_some_and(|it| !it.verdict.is_safe() && !it.is_watched) => return,
            _ if check.is_some_and(|it| self.run.may_have_broken(it, method)) => return,
            (_, Some(failure)) if self.is_answered(site, method, failure) => return,
            (Some(Verdict::Conditional), _) => (WrongCondition, "fails while its conditions hold"),
            (_, Some(Failure::Freed)) => (UncheckedFreed, "uses a freed block"),
            (_, Some(Failure::Ended)) => (UncheckedEnded, "uses a local that has ended"),
            (_, Some(Failure::Outside)) if site.access == Access::Plain => (
                UncheckedPointer,
                "fails, and the pointer came here past no unproved check",
            ),
            (Some(_), _) => (WrongProof, "fails"),
            (None, _) => (MissingCheck, "fails"),
        };
        let message = check.map_or("no check", |check| &check.message);
        let message = format!("\"{message}\", but it {what}");
        let excuses = check.map_or(Events::NONE, |check| check.excuses) | Events::BAD_OBJECT;
        if !self.run.events.meets(excuses) {
            // Its own failure is no excuse.
            let own = Events::FAILED_ACCESS | Events::FAILED_DIVISION | Events::BAD_OBJECT;
            self.suspect(index, method, kind, message, excuses.without(own));
        }
    }

    fn observe_broken_contract(&mut self, index: usize) {
        let site = &self.sites[index];
        let methods = 0..self.settings[site.file].methods.len();
        for method in methods.filter(|it| !site.doubted_by.contains(it)) {
            let message = "a stated contract fails, and no unproved check answers for it";
            let kind = ViolationKind::UncheckedContract;
            self.suspect(index, method, kind, message.to_owned(), Events::BAD_OBJECT);
        }
    }

    /// Whether an unproved check other than the access's own answers for its failure.
    fn is_answered(&self, site: &Site, method: usize, failure: Failure) -> bool {
        let doubts_lifetimes = |it: &Site| it.lifetimes_doubted_by.contains(&method);
        let mut on_the_way = self.run.handovers.iter().map(|it| &self.sites[it.site]);
        match failure {
            Failure::Harmless | Failure::Check | Failure::Division => return false,
            Failure::GoneUnseen => return true,
            Failure::Outside => {}
            _ if doubts_lifetimes(site) || on_the_way.any(doubts_lifetimes) => return true,
            Failure::Freed | Failure::Ended => {}
        }
        let is_trusted = is_trusted(site, failure);
        let may_be_elsewhere =
            is_trusted || site.access == Access::Call || !site.claims.checks.contains_key(&method);
        let answers = |it: &Handover| {
            (is_trusted || it.is_short) && self.sites[it.site].doubted_by.contains(&method)
        };
        (may_be_elsewhere && site.doubted_by.contains(&method))
            || self.run.handovers.iter().any(answers)
    }

    fn suspect(
        &mut self,
        site: usize,
        method: usize,
        kind: ViolationKind,
        message: String,
        mut excuses: Events,
    ) {
        // In another order, an assertion in the same expression would have stopped the run first.
        if !self.sites[site].point.ends_run() {
            excuses |= Events::FAILED_ASSERTION;
        }
        let is_repeat = |it: &Broken| (it.site, it.method, it.kind) == (site, method, kind);
        if !self.run.broken.iter().any(is_repeat) {
            self.run.broken.push(Broken {
                site,
                method,
                kind,
                message,
                after: self.run.events.shown(),
                excuses,
            });
        }
    }

    fn settle(&mut self) {
        let pending = std::mem::take(&mut self.run.broken);
        let events = self.run.events;
        for broken in pending {
            if !events.meets(broken.excuses) {
                self.convict(broken);
            }
        }
    }

    fn convict(&mut self, broken: Broken) {
        match (self.convicted).entry((broken.site, broken.method, broken.kind)) {
            Entry::Vacant(entry) => drop(entry.insert(broken)),
            Entry::Occupied(mut known) if broken.after < known.get().after => {
                known.insert(broken);
            }
            Entry::Occupied(_) => {}
        }
    }

    fn end_run(&mut self, ending: Ending, site: usize) {
        let events = self.run.events;
        let what = match ending {
            Ending::Finished => "runs that finished",
            Ending::Halted => "runs ended by a failed check",
            Ending::Stopped => "runs ended by the limit on steps",
            Ending::Undefined | Ending::Crashed => "runs ended by other undefined behaviour",
        };
        self.report.tally.add(what, 1);
        for (event, what) in [
            (Events::OVERFLOW, "runs with an overflow"),
            (Events::FAILED_ACCESS, "runs with a failed access"),
        ] {
            self.report.tally.add(what, events.meets(event).into());
        }
        match ending {
            Ending::Undefined | Ending::Stopped => self.run.broken.clear(),
            Ending::Crashed if !events.meets(Events::FAILED_ACCESS) => {
                let message = "the instrumented program crashed after this place".to_owned();
                self.suspect(site, 0, ViolationKind::Crash, message, Events::NONE);
            }
            _ => {}
        }
        self.settle();
        for site in std::mem::take(&mut self.run).errors_passed {
            self.histories[site].is_survived |=
                ending == Ending::Finished && events.is_within(Events::DOUBT);
        }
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
            if site.point == Point::Contract && history.is_reached {
                let outcome = if history.has_failed {
                    "broken"
                } else {
                    "always kept"
                };
                self.report
                    .tally
                    .add(&format!("places with contracts, {outcome}"), 1);
            }
            for (&method, check) in &site.claims.checks {
                let outcome = if history.has_failed {
                    "seen to fail"
                } else {
                    reach
                };
                let what = format!("checks {}, {outcome}", check.name());
                self.report.tally.add(&what, 1);
                if check.verdict == Verdict::Error && history.is_survived && !history.has_failed {
                    self.convict(Broken {
                        site: index,
                        method,
                        kind: ViolationKind::WrongError,
                        message: format!("\"{}\", but it always held", check.message),
                        after: Events::NONE,
                        excuses: Events::NONE,
                    });
                }
            }
        }
        for broken in self.convicted.into_values() {
            let site = &self.sites[broken.site];
            let violation = Violation {
                kind: broken.kind,
                after: broken.after,
                method: Some(self.settings[site.file].methods[broken.method]),
                range: site.range.clone(),
                message: broken.message,
            };
            self.report.violations.push((site.file, violation));
        }
        // What needs the least to go wrong first is the easiest to understand.
        self.report.violations.sort_by_key(|it| it.1.after);
        self.report
    }
}

/// C's custom covers a plain access, and any access as far as the object's life goes.
fn is_trusted(site: &Site, failure: Failure) -> bool {
    match failure {
        Failure::Freed | Failure::Ended => true,
        Failure::Outside => site.access == Access::Plain,
        _ => false,
    }
}
