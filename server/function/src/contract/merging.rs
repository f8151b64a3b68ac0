//! Makes a function's preconditions, in which each requirement is said once.

use std::collections::BTreeSet;

use loophead_contracts::{Condition, FailureCase, Measure, Precondition};
use loophead_ir::{CheckId, Comparison, Cond, Constraint, Expr, Vars};
use loophead_memory::{Input, Lowered};

use super::preconditions::Case;
use super::requirements::{Beliefs, Requirement};
use super::spelling::Speller;
use super::terms::{Terms, at_most_zero};

/// Each is compared with each other.
const MOST_REQUIREMENTS: usize = 96;

/// See [`Beliefs::weigh`].
type Weighed = (Requirement, Option<Requirement>);

/// The precondition of each check, with no assumptions yet. Only the `open` checks make requirements.
pub(super) fn preconditions(
    beliefs: &Beliefs,
    found: &[(CheckId, Vec<Case>)],
    open: &BTreeSet<CheckId>,
) -> Vec<Option<Precondition>> {
    let weigh = |(check, cases): &(CheckId, Vec<Case>)| {
        Vec::from_iter(cases.iter().map(|it| beliefs.weigh(*check, it)))
    };
    let mut weighed = Vec::from_iter(found.iter().map(weigh));
    drop_demanded(Vec::from_iter(
        weighed.iter_mut().flatten().filter_map(|it| it.1.as_mut()),
    ));
    // A check that fails in a way that no requirement rules out stays open, so it makes none.
    let is_whole = |cases: &[Weighed]| cases.iter().all(|it| it.1.is_some());
    let of_open = weighed
        .iter()
        .zip(found)
        .filter(|it| open.contains(&it.1.0) && is_whole(it.0));
    let mut strongest = Strongest {
        beliefs,
        all: Vec::new(),
    };
    for (known, made) in of_open.flat_map(|it| it.0) {
        made.iter().for_each(|it| strongest.add(it, known));
    }
    strongest.drop_contradictions();
    let of_check = |((check, cases), weighed): (&(CheckId, Vec<Case>), &Vec<Weighed>)| {
        let covering = weighed
            .iter()
            .map(|(known, made)| strongest.covering(known, made.as_ref()));
        match covering.collect::<Option<Vec<_>>>() {
            Some(mut requirements) => {
                requirements.dedup();
                of_requirements(beliefs.lowered, *check, &requirements)
            }
            None => of_cases(
                beliefs.lowered,
                *check,
                cases.iter().map(|it| [it.guard.clone(), it.cause.clone()]),
            ),
        }
    };
    found.iter().zip(&weighed).map(of_check).collect()
}

/// The second half of `assert(a > 0 && b > 0)` fails only if `a > 0`, but `a <= 0` is no way out.
fn drop_demanded(all: Vec<&mut Requirement>) {
    let demand = |it: &Requirement| match (&it.guards[..], &it.causes[..]) {
        ([], [Cond::Compare(Comparison::Equal, sides)]) if sides.1 == Expr::ZERO => {
            at_most_zero(&Cond::less(0, sides.0.clone()))
        }
        ([], [cause]) => at_most_zero(&!cause),
        _ => None,
    };
    let demanded = Vec::from_iter(all.iter().filter_map(|it| demand(it)));
    let is_needed = |atom: &Cond| at_most_zero(atom).is_none_or(|it| !demanded.contains(&it));
    for requirement in all {
        requirement.guards.retain(is_needed);
        if requirement.causes.iter().any(is_needed) {
            requirement.causes.retain(is_needed);
        }
    }
}

/// The requirements that no other implies.
struct Strongest<'a> {
    beliefs: &'a Beliefs<'a>,
    all: Vec<&'a Requirement>,
}

impl<'a> Strongest<'a> {
    /// Whether a call that breaks `weaker` breaks the requirement that is given.
    fn is_implied(&self, weaker: Vec<Cond>) -> impl Fn(&Requirement) -> bool + use<> {
        let broken = self.beliefs.state_of(weaker.iter());
        move |stronger| {
            stronger
                .atoms()
                .all(|it| weaker.contains(it) || broken.entails(it))
        }
    }

    fn add(&mut self, new: &'a Requirement, known: &Requirement) {
        if self.all.len() < MOST_REQUIREMENTS && self.covering(known, Some(new)).is_none() {
            let mut all = std::mem::take(&mut self.all);
            all.retain(|old| !self.is_implied(self.beliefs.with_pointers_set(old))(new));
            all.push(new);
            self.all = all;
        }
    }

    /// Two branches may ask for opposite things, under guards that cannot be put into words.
    fn drop_contradictions(&mut self) {
        let (beliefs, terms) = (self.beliefs, self.beliefs.terms());
        let is_of_numbers = |it: &&Requirement| {
            !it.causes
                .iter()
                .any(|it| terms.mentions(it, Measure::Bytes))
        };
        let numeric = Vec::from_iter(self.all.iter().copied().filter(is_of_numbers));
        let clashes = |one: &Requirement| {
            let vars = Vars::from_iter(one.causes.iter().flat_map(Cond::vars));
            let mut others = numeric.iter().filter(|it| {
                it.causes
                    .iter()
                    .any(|it| it.any_var(|var| vars.contains(&var)))
            });
            others.any(|other| !beliefs.can_be_kept(&[one, other]))
        };
        self.all.retain(|it| !is_of_numbers(it) || !clashes(it));
        // Three or more may contradict each other where no two do. None is then more to blame.
        let always = |it: &&Requirement| is_of_numbers(it) && it.guards.is_empty();
        if !beliefs.can_be_kept(&Vec::from_iter(self.all.iter().copied().filter(always))) {
            self.all.retain(|it| !always(it));
        }
    }

    /// The requirement that is enough for a case, of which `known` holds and `made` was made.
    fn covering(&self, known: &Requirement, made: Option<&Requirement>) -> Option<&'a Requirement> {
        if let Some(same) = self.all.iter().find(|it| Some(**it) == made) {
            return Some(same);
        }
        let mut ways = made
            .into_iter()
            .chain([known])
            .take_while(|_| !self.all.is_empty());
        ways.find_map(|way| {
            let is_implied = self.is_implied(self.beliefs.with_pointers_set(way));
            self.all.iter().copied().find(|it| is_implied(it))
        })
    }
}

fn of_requirements(
    lowered: &Lowered,
    check: CheckId,
    all: &[&Requirement],
) -> Option<Precondition> {
    let linear = |atom: &Cond| {
        at_most_zero(atom).map_or(atom.clone(), |it| Constraint::at_most_zero(it).to_cond())
    };
    let cases = all
        .iter()
        .map(|it| [&it.guards, &it.causes].map(|it| Cond::all(it.iter().map(linear))));
    let mut precondition = of_cases(lowered, check, cases)?;
    for (case, requirement) in precondition.cases.iter_mut().zip(all) {
        if !goes_without_saying(Terms(lowered), requirement, all) {
            case.text = Some(Speller(lowered).text(requirement.atoms())?);
        }
    }
    Some(precondition)
}

/// A stated `string(p)` says that `p` is text, and like `count(p) >= n` that it is not null.
fn goes_without_saying(terms: Terms, requirement: &Requirement, all: &[&Requirement]) -> bool {
    let pointer = |cause| {
        terms
            .overlap_test(cause)
            .or_else(|| terms.null_test(&!cause))
    };
    let is_measured = |pointer: &Input| {
        let vars = all.iter().flat_map(|it| &it.causes).flat_map(Cond::vars);
        let mut measured = vars.filter_map(|it| terms.of(it)).map(|it| &it.term);
        let wanted = match pointer.term.measure {
            Measure::Address => Measure::Bytes,
            _ => Measure::Strlen,
        };
        measured.any(|it| it.measure == wanted && it.path == pointer.term.path)
    };
    requirement
        .causes
        .iter()
        .filter_map(pointer)
        .any(is_measured)
}

/// Each case is a guard and a cause.
fn of_cases(
    lowered: &Lowered,
    check: CheckId,
    cases: impl Iterator<Item = [Cond; 2]> + Clone,
) -> Option<Precondition> {
    let mut names = Vec::from_iter(lowered.inputs.iter().map(|it| (it.var, &it.term)));
    names.sort_by_key(|it| it.0);
    let condition = |formula: &Cond| Condition::new(formula, names.iter().copied());
    let named = |[guard, cause]: [Cond; 2]| {
        Some(FailureCase {
            guard: condition(&guard)?,
            cause: condition(&cause)?,
            text: None,
        })
    };
    let avoided = cases
        .clone()
        .map(|[guard, cause]| !Cond::all([cause, guard]));
    Some(Precondition {
        kind: lowered.obligation(check).kind,
        holds: condition(&Cond::all(avoided))?,
        cases: cases.map(named).collect::<Option<_>>()?,
        assumes: lowered.obligation(check).assumes.clone(),
        is_relied_on: false,
    })
}
