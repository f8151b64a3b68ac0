//! Which functions may see state change under them, by another thread or a signal handler.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use loophead_mir::{Shared, Symbol};
use loophead_strategies::Cancelled;

use super::effects::ProgramEffects;
use super::locksets::EntryLocksets;
use super::teams::in_teams;
use super::threads::{Concurrency, only_synchronises, single_starts};
use crate::database::Database;
use crate::environment::Races;
use crate::index::{Exposure, Id};
use crate::link::Visibility;

/// Who makes an access, as far as that tells what may run at the same time.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Party {
    writes: bool,
    locks: BTreeSet<Shared>,
    only_thread: Option<Id>,
    /// `main` has not yet started any thread.
    is_early: bool,
    is_handler: bool,
    /// It is in a team of OpenMP's threads.
    in_team: bool,
}

/// Whether the code that lets a write reach some state is analysed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reach {
    Seen,
    /// Only by way of code that is not seen, which is trusted to respect the state's mutex.
    Unseen,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum UnseenCode {
    /// It writes only where a pointer leads it.
    Library,
    OtherFile,
}

/// Finds the races. `closer` has the further accesses that a second pass found by following pointers.
pub(super) fn find(
    db: &Database,
    concurrency: &Concurrency,
    effects: &ProgramEffects,
    closer: Option<&ProgramEffects>,
) -> Result<Arc<Races>, Cancelled> {
    let starts = single_starts(db);
    let inputs = (
        db.link_key,
        &starts,
        effects.race_key(),
        closer.map(ProgramEffects::race_key),
    );
    db.visit.get_or(&inputs, || {
        let threads = concurrency.only_threads(db, &starts).into_iter();
        let threads = threads.zip(concurrency.in_handlers(db)).zip(in_teams(db));
        let runners = threads.map(|((only_thread, is_handler), in_team)| Party {
            writes: true,
            only_thread,
            is_handler,
            in_team,
            ..Party::default()
        });
        Ok(compare_accesses(
            db,
            concurrency,
            &Vec::from_iter(runners),
            effects,
            closer,
        ))
    })
}

/// Finds the accesses that a concurrent write may disturb. `runners` gives each function's party
/// for a write with no mutex held.
fn compare_accesses(
    db: &Database,
    concurrency: &Concurrency,
    runners: &[Party],
    effects: &ProgramEffects,
    closer: Option<&ProgramEffects>,
) -> Races {
    let (graph, visibility, locksets) = (
        &db.links.graph,
        &db.links.visibility,
        EntryLocksets::new(db, effects),
    );
    let mut accesses: BTreeMap<&Shared, BTreeMap<Party, Vec<usize>>> = BTreeMap::new();
    // A function that was not read is among the unseen writers, and exposes all that it names.
    let is_read = |id: &Id| db.index.functions[*id].mir.is_ok();
    for id in db.index.ids().filter(is_read) {
        let Some(own) = effects.accesses(id) else {
            return Races::Everywhere;
        };
        let further = closer.and_then(|closer| closer.accesses(id));
        for access in [own].into_iter().chain(further).flat_map(|it| &it.shared) {
            let mut held = locksets.inside(id, &access.lockset);
            held.locks
                .retain(|lock| guards(lock, &access.state, visibility));
            let party = Party {
                writes: access.writes,
                locks: held.locks,
                is_early: !held.may_have_spawned && !concurrency.has_early_threads,
                in_team: access.in_team || runners[id].in_team,
                ..runners[id]
            };
            let parties = accesses.entry(&access.state).or_default();
            let components = parties.entry(party).or_default();
            components.push(graph.component_of[id]);
        }
    }
    // Writes through pointers come first: they are the likeliest to conflict, which ends the search early.
    let all = accesses.iter().rev();
    let writes = all.flat_map(|(state, parties)| parties.keys().map(move |it| (*state, it)));
    let writes = Vec::from_iter(writes.filter(|it| it.1.writes));
    let unseen = unseen_writers(db, concurrency, effects, runners);
    let mut racy = vec![BTreeSet::new(); graph.components.len()];
    let mut rivals = BTreeMap::new();
    let may_race =
        |state: &Shared| !concurrency.spares_objects || matches!(state, Shared::Global(..));
    for (state, parties) in accesses.iter().filter(|it| may_race(it.0)) {
        for (party, components) in parties {
            let gets_in = |writer: &Party, reach| {
                reach == Reach::Seen
                    || party.locks.is_empty()
                    || writer.is_handler
                    || writer.in_team
            };
            let by_unseen_code = unseen.iter().any(|(writer, code)| {
                party.may_meet(writer)
                    && gets_in(writer, Reach::Unseen)
                    && code.may_write(state, visibility, concurrency.has_threads || writer.in_team)
            });
            let meeting = || Vec::from_iter(writes.iter().filter(|it| party.may_meet(it.1)));
            let disturbs = |(other, writer): &&(&Shared, &Party)| {
                overlap(
                    state,
                    other,
                    party.is_handler || writer.is_handler,
                    visibility,
                )
                .is_some_and(|it| gets_in(writer, it))
            };
            let rivals = rivals.entry(party);
            let is_disturbed = || rivals.or_insert_with(meeting).iter().any(disturbs);
            if by_unseen_code
                || is_written_elsewhere(db, state, party)
                || (party.in_team && differs_by_thread(db, state))
                || is_disturbed()
            {
                components
                    .iter()
                    .for_each(|it| _ = racy[*it].insert((*state).clone()));
            }
        }
    }
    Races::Found {
        anywhere: racy.iter().flatten().cloned().collect(),
        racy,
    }
}

/// Whether another file of the project writes the variable meanwhile. Its threads are trusted to
/// take the mutex that this file holds.
fn is_written_elsewhere(db: &Database, state: &Shared, party: &Party) -> bool {
    let Shared::Global(Symbol { name, unit: None }, _) = state else {
        return false;
    };
    let by_handler = db.surroundings().rivals.written.get(name);
    by_handler.is_some_and(|it| *it || (party.locks.is_empty() && !party.is_early))
}

/// The threads on which code that is not seen may run.
fn unseen_writers(
    db: &Database,
    concurrency: &Concurrency,
    effects: &ProgramEffects,
    runners: &[Party],
) -> BTreeSet<(Party, UnseenCode)> {
    let mut writers = BTreeSet::new();
    if concurrency.has_unseen_start {
        writers.insert((
            Party {
                writes: true,
                is_handler: concurrency.has_signals,
                ..Party::default()
            },
            UnseenCode::OtherFile,
        ));
    }
    let libraries: Vec<_> = db.index.exposures().map(Exposure::libraries).collect();

    let runs_unseen_code = |id: &Id| effects.accesses(*id).is_none_or(|it| it.runs_unseen_code);
    for id in db.index.ids().filter(runs_unseen_code) {
        let uses = db.index.functions[id].uses();
        let is_outside = |it: &&Symbol| {
            !db.links.visibility.by_symbol.contains_key(it) && !only_synchronises(&it.name)
        };
        for callee in uses.called.iter().filter(is_outside) {
            let mut runner = runners[id].clone();
            let is_library = libraries[db.index.unit_of(id)].contains(&callee.name);
            runner.in_team |= uses.team.functions.contains(callee);
            runner.is_handler &= !(is_library && fills_nothing(&callee.name));
            writers.insert((
                runner,
                if is_library {
                    UnseenCode::Library
                } else {
                    UnseenCode::OtherFile
                },
            ));
        }
        if uses.calls_through_pointer || uses.has_gaps {
            let mut runner = runners[id].clone();
            runner.in_team |= uses.team.calls_through_pointer;
            writers.insert((runner, UnseenCode::OtherFile));
        }
    }
    writers
}

/// Whether each thread of a team has its own copy of the state. Only one finds there what the code
/// before the region stored.
fn differs_by_thread(db: &Database, state: &Shared) -> bool {
    let Shared::Global(symbol, _) = state else {
        return false;
    };
    // A `static` local is named `function::variable`, with `#2` for a second one.
    let name = symbol
        .name
        .rsplit("::")
        .next()
        .and_then(|it| it.split('#').next());
    let mut listed = db.index.exposures().flat_map(|it| &it.thread_private);
    let units = db.index.units.iter();
    let mut declared = units.filter_map(|it| it.global(&symbol.name));
    listed.any(|it| Some(&**it) == name)
        || declared.any(|it| it.thread_local)
        || db
            .links
            .visibility
            .variable(symbol)
            .is_some_and(|it| it.is_thread_local)
}

/// Whether a handler's call of this library function leaves the interrupted code's variables alone.
fn fills_nothing(name: &str) -> bool {
    const NAMES: &str = "signal raise kill alarm abort exit _exit _Exit longjmp siglongjmp \
        write close unlink getpid free puts fputs printf fprintf perror fflush __errno_location";
    NAMES.split(' ').any(|known| known == name)
}

impl UnseenCode {
    fn may_write(self, state: &Shared, visibility: &Visibility, is_thread: bool) -> bool {
        match state {
            Shared::Global(symbol, _) => {
                visibility.hidden(symbol).is_none()
                    && (self == UnseenCode::OtherFile || visibility.pointed_at.contains(symbol))
            }
            // Without threads it runs in a signal handler, which is given no pointer to write through.
            _ if !is_thread => false,
            Shared::Member(member) => !visibility.is_private_member(member),
            Shared::Memory => true,
        }
    }
}

impl Party {
    /// Whether the two may run at the same time. No mutex keeps a signal handler out, and none is
    /// taken to keep out a team, which shares the mutexes that its first thread held.
    fn may_meet(&self, other: &Party) -> bool {
        let by_threads = (self.only_thread.is_none() || self.only_thread != other.only_thread)
            && !(self.is_early || other.is_early)
            && self.locks.is_disjoint(&other.locks);
        by_threads || self.is_handler || other.is_handler || (self.in_team && other.in_team)
    }
}

/// A mutex that is a field, as in `lock(&q->mutex)`, is taken to guard the object that it is in, and no other.
fn guards(lock: &Shared, state: &Shared, visibility: &Visibility) -> bool {
    match (lock, state) {
        (Shared::Member(mutex), Shared::Member(field)) => mutex.record == field.record,
        (Shared::Member(mutex), Shared::Global(symbol, _)) => visibility
            .variable(symbol)
            .is_some_and(|it| it.record == Some(mutex.record)),
        (Shared::Global(mutex, _), _) => !visibility
            .variable(mutex)
            .is_some_and(|it| it.is_thread_local),
        _ => false,
    }
}

/// How a write to `other` may change `one`. With `same_thread`, both may come from one thread, as a handler's do.
fn overlap(
    one: &Shared,
    other: &Shared,
    same_thread: bool,
    visibility: &Visibility,
) -> Option<Reach> {
    let may_overlap = match (one, other) {
        (Shared::Global(one, _), Shared::Global(other, _)) => {
            one == other
                && (same_thread || !visibility.hidden(one).is_some_and(|it| it.is_thread_local))
        }
        // `outer->inner = copy` also writes the fields of `inner`.
        (Shared::Member(one), Shared::Member(other)) => {
            one == other || (one.record != other.record && !visibility.is_private_member(other))
        }
        (Shared::Global(symbol, _), _) | (_, Shared::Global(symbol, _)) => {
            let reach = if visibility.pointed_at.contains(symbol) {
                Reach::Seen
            } else {
                Reach::Unseen
            };
            return visibility.hidden(symbol).is_none().then_some(reach);
        }
        _ => true,
    };
    may_overlap.then_some(Reach::Seen)
}
