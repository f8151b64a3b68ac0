//! The rest of the program, as one function sees it.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, LazyLock};

use loophead_contracts::{Contract, Effects, Guarantee};
use loophead_memory::{GlobalFacts, Summary};
use loophead_mir::{Hazards, Holder, Inferred, Shared, Symbol};
use rustc_hash::FxHashMap;

use crate::database::Database;
use crate::index::Id;
use crate::inference::InferredInvariant;
use crate::link::{Links, Slots, Visibility};
use crate::questions::{Answer, Digested, Question};

pub(crate) type Summaries = Slots<Digested<Summary>>;

/// For a function that may do anything.
pub(crate) fn opaque_summary() -> Digested<Summary> {
    static OPAQUE: LazyLock<Digested<Summary>> = LazyLock::new(|| {
        Summary::from(Contract {
            may_stop: true,
            effects: Effects::unknown(),
            ..Contract::default()
        })
        .into()
    });
    OPAQUE.clone()
}

/// What is known of the state that outlives a call.
#[derive(Default)]
pub(crate) struct SharedState {
    pub races: Arc<Races>,
    /// The ranges of private state.
    pub invariants: BTreeMap<Shared, Arc<Guarantee>>,
    pub inferred: FxHashMap<Holder, Digested<Inferred>>,
    /// The same, for people.
    pub described: Arc<[InferredInvariant]>,
    /// Set for the first pass of the search for invariants. All private state then has the
    /// invariant `true`, which makes lowering list the stores to it.
    pub lists_all_stores: bool,
}

/// The state that another thread or a signal handler may change between any two reads.
#[derive(Default)]
pub(crate) enum Races {
    #[default]
    None,
    Everywhere,
    Found {
        /// By component of the call graph.
        racy: Vec<BTreeSet<Shared>>,
        anywhere: BTreeSet<Shared>,
    },
}

impl Races {
    /// Whether the component races on some state that `is_chosen`.
    pub fn involve(&self, component: usize, is_chosen: impl Fn(&BTreeSet<Shared>) -> bool) -> bool {
        match self {
            Races::None => false,
            Races::Everywhere => true,
            Races::Found { racy, .. } => is_chosen(&racy[component]),
        }
    }

    /// Whether some function may read the state while another writes it.
    fn is_watched(&self, state: &Shared, visibility: &Visibility) -> bool {
        let Races::Found { anywhere, .. } = self else {
            return true;
        };
        anywhere.iter().any(|racy| match (state, racy) {
            (Shared::Global(symbol, _), Shared::Global(other, _)) => symbol == other,
            (Shared::Member(_), Shared::Global(symbol, _)) => visibility
                .variable(symbol)
                .is_none_or(|it| it.record.is_some()),
            _ => state == racy,
        })
    }
}

#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    db: &'a Database<'a>,
    links: &'a Links,
    shared: &'a SharedState,
    /// By function. The summaries of the components below this one are ready.
    pub summaries: &'a Summaries,
    pub component: usize,
    /// For a recursive component: its functions' summaries, once the fixpoint has found them.
    cycle: &'a [(Id, Digested<Summary>)],
    /// Whether the summaries of other files' functions may be used.
    pub sees_imports: bool,
}

impl<'a> View<'a> {
    pub fn of(id: Id, db: &'a Database, shared: &'a SharedState, summaries: &'a Summaries) -> Self {
        let links = &*db.links;
        View {
            db,
            links,
            shared,
            summaries,
            component: links.graph.component_of[id],
            cycle: &[],
            sees_imports: false,
        }
    }

    pub fn answer(&self, question: &Question) -> Answer {
        let (visibility, races) = (&self.links.visibility, &*self.shared.races);
        let known = match question {
            Question::Summary(function) => self.summary(function).map(Answer::Summary),
            Question::Promise(callee) => self
                .links
                .promises
                .get(callee)
                .cloned()
                .map(Answer::Promise),
            Question::Pointees(pointer, arity) => {
                let known = self.links.pointer_calls.get(pointer, *arity);
                known.cloned().map(Answer::Pointees)
            }
            Question::Global(variable) => self.facts(variable).cloned().map(Answer::Global),
            Question::Invariant(state) => self.invariant(state).map(Answer::Invariant),
            Question::Inferred(holder) => {
                (self.shared.inferred.get(holder).cloned()).map(Answer::Inferred)
            }
            Question::IsMoved(pointer) => Some(Answer::Truth(
                self.links.cursors.contains(pointer, visibility),
            )),
            Question::LibraryUse => Some(Answer::LibraryUse(self.links.library_use.clone())),
            Question::IsCallbackBesideFree(function) => {
                let id = visibility.by_symbol.get(function);
                let is_callback = id.is_some_and(|id| visibility.functions[*id].is_addressed);
                Some(Answer::Truth(is_callback && self.links.frees))
            }
            Question::HasThreads => Some(Answer::Truth(!matches!(races, Races::None))),
            Question::IsRacy(state) => Some(Answer::Truth(
                races.involve(self.component, |it| it.contains(state)),
            )),
            Question::IsWatched(state) => Some(Answer::Truth(races.is_watched(state, visibility))),
        };
        known.unwrap_or(Answer::Unknown)
    }

    pub fn has_races(&self) -> bool {
        self.shared
            .races
            .involve(self.component, |it| !it.is_empty())
    }

    fn invariant(&self, state: &Shared) -> Option<Arc<Guarantee>> {
        let visibility = &self.links.visibility;
        let is_private = match state {
            _ if !self.shared.lists_all_stores => {
                return self.shared.invariants.get(state).cloned();
            }
            Shared::Global(symbol, _) => visibility
                .hidden(symbol)
                .is_some_and(|it| it.initial.content.is_some()),
            Shared::Member(member) => visibility.is_private_member(member),
            Shared::Memory => false,
        };
        is_private.then(Arc::default)
    }

    fn facts(&self, variable: &Symbol) -> Option<&Digested<GlobalFacts>> {
        let imported = self.db.surroundings().variables.get(&variable.name);
        let imported = imported
            .filter(|_| variable.unit.is_none())
            .map(|it| &it.facts);
        let own = self.links.visibility.globals.get(variable);
        own.map(|it| &it.1).or(imported)
    }

    fn imported(&self, function: &Symbol) -> Option<Digested<Summary>> {
        let summary = self.db.imported(function, self.component);
        let Some(summary) = summary.filter(|_| self.sees_imports) else {
            let early = self.db.surroundings().early.get(&function.name);
            return early.filter(|_| function.unit.is_none()).cloned();
        };
        // The other file does not know that `printf` writes to a buffer that this one gave `setvbuf`,
        // nor that a pointer leads to a shared mapping.
        if self.links.library_use.value.hazards == Hazards::default() {
            return Some(summary.clone());
        }
        let mut summary = Summary::clone(&summary.value);
        summary.contract.effects.anything = true;
        Some(summary.into())
    }

    fn summary(&self, function: &Symbol) -> Option<Digested<Summary>> {
        let Some(&id) = self.links.visibility.by_symbol.get(function) else {
            return self.imported(function);
        };
        let known = match self.links.graph.component_of[id] {
            own if own == self.component => self.of_cycle(id),
            other => self
                .published(id)
                .filter(|_| self.awaits(self.component, other)),
        };
        Some(known.map_or_else(opaque_summary, Digested::clone))
    }

    pub fn in_cycle(self, cycle: &'a [(Id, Digested<Summary>)]) -> View<'a> {
        View { cycle, ..self }
    }

    pub fn of_cycle(&self, id: Id) -> Option<&'a Digested<Summary>> {
        Some(&self.cycle.iter().find(|it| it.0 == id)?.1)
    }

    fn published(&self, id: Id) -> Option<&Digested<Summary>> {
        self.summaries[id]
            .get()
            .filter(|_| !self.links.visibility.functions[id].is_replaceable)
    }

    /// Whether the schedule finishes `used` before `user`, which calls it, perhaps from an inlined body.
    /// Any other summary is ready only by chance, and using it would make results depend on timing.
    fn awaits(&self, user: usize, used: usize) -> bool {
        let components = &self.links.graph.components;
        let is_inlined = |it: usize| {
            self.published(components[it].members[0])
                .is_some_and(|it| it.value.inline.is_some())
        };
        let below = &components[user].below;
        below.binary_search(&used).is_ok()
            || below
                .iter()
                .any(|&other| other > used && is_inlined(other) && self.awaits(other, used))
    }
}
