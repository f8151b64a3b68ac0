//! Which functions OpenMP's teams of threads may run.

use loophead_ir::reachable;
use loophead_mir::Symbol;

use super::threads::only_synchronises;
use crate::database::Database;
use crate::index::{Exposure, Id};

/// By function: whether all of it may run in a team. A function's own regions are not counted here.
pub(super) fn in_teams(db: &Database) -> Vec<bool> {
    let (graph, visibility, ids) = (&db.links.graph, &db.links.visibility, db.index.ids());
    let uses = |id: Id| db.index.functions[id].uses();
    let is_open = |id: &Id| {
        !visibility.functions[*id].is_private() && &*db.index.functions[*id].symbol.name != "main"
    };
    let named = db.index.uses().flat_map(|it| &it.team.functions);
    let mut roots = Vec::from_iter(named.filter_map(|it| visibility.by_symbol.get(it).copied()));

    // A directive such as `for` outside any region shows that some caller starts a team.
    let callers = Vec::from_iter(graph.callers.iter().enumerate().map(|(id, callers)| {
        let symbol = &db.index.functions[id].symbol;
        let is_outside_region = |it: &&Id| !uses(**it).team.functions.contains(symbol);
        Vec::from_iter(callers.iter().filter(is_outside_region).copied())
    }));
    let orphaned = ids.clone().filter(|id| uses(*id).team.is_orphaned);
    let needs_team = reachable(ids.len(), orphaned, |id| &callers[id]);
    roots.extend(ids.clone().filter(|id| needs_team[*id]).filter(is_open));

    let libraries = Vec::from_iter(db.index.exposures().map(Exposure::libraries));
    loop {
        let is_reached = reachable(ids.len(), roots.iter().copied(), |id| &graph.callees[id]);
        let calls_pointer = |id: Id| {
            let own = uses(id);
            own.team.calls_through_pointer
                || (is_reached[id] && (own.calls_through_pointer || own.has_gaps))
        };
        let calls_other_file = |id: Id| {
            let is_unseen = |it: &Symbol| {
                !visibility.by_symbol.contains_key(it)
                    && !libraries[db.index.unit_of(id)].contains(&it.name)
                    && !only_synchronises(&it.name)
                    && !it.name.starts_with("__")
            };
            let own = uses(id);
            own.team.functions.iter().any(is_unseen)
                || (is_reached[id] && own.called.iter().any(is_unseen))
        };
        let (by_pointer, by_name) = (
            ids.clone().any(calls_pointer),
            ids.clone().any(calls_other_file),
        );
        let is_called_back = |id: &Id| {
            (by_pointer && visibility.functions[*id].is_addressed) || (by_name && is_open(id))
        };
        let known = roots.len();
        roots.extend(
            ids.clone()
                .filter(|id| !is_reached[*id])
                .filter(is_called_back),
        );
        if roots.len() == known {
            return is_reached;
        }
    }
}
