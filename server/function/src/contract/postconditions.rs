//! What holds when a function returns.

use std::collections::BTreeMap;

use loophead_contracts::{Measure, Term};
use loophead_domains::{DomainKind, State};
use loophead_ir::{Cond, Constraint, Node, Site, Stmt, Var, Vars};
use loophead_memory::Lowered;

use super::telling_constraints;
use crate::States;
use crate::paths::paths_to;

/// More ways to return than this are merged by the sign of their result.
const MOST_CASES: usize = 3;
const MOST_OUTPUTS: usize = 24;

/// One case of the postcondition: the state at the end of one path to the exit.
pub struct Return {
    pub site: Option<Site>,
    /// Constrains the function's inputs and outputs.
    pub state: State,
}

/// Whether some executions end without returning, so that returning says something of the inputs.
pub(super) fn may_stop(own: &States) -> bool {
    let (graph, wto) = (&own.graph, &own.graph.wto);
    let is_reached = |node: &Node| !own.solution.state(*node).is_bottom();
    let is_endless = |head: &Node| {
        let nodes = wto.loop_nodes(*head).iter();
        let edges = nodes.flat_map(|it| graph.outgoing(*it));
        !edges
            .map(|(_, next)| next)
            .any(|next| !wto.loop_contains(*head, next) && is_reached(&next))
    };
    let outermost = wto.heads().filter(|head| wto.enclosing(*head).is_none());
    // The last edge to an `exit` lets nothing through, so its own end looks unreached.
    let ends = graph.flow.externals(petgraph::Direction::Outgoing);
    let ends = ends.filter(|end| graph.incoming(*end).any(|(_, last)| is_reached(&last)));
    ends.chain(outermost.filter(is_reached).filter(is_endless))
        .count()
        > 1
}

/// Whether the result may lie anywhere before the argument whose object it is in, as when digits are
/// written backward. Its place then tells a caller nothing of where its string ends.
pub(super) fn may_move_back(lowered: &Lowered, own: &States) -> bool {
    let offset = lowered
        .outputs
        .iter()
        .find(|it| it.0.is_result(Measure::Offset));
    let at_exit = own.solution.probe(lowered.exit).zip(offset);
    let offsets = at_exit.and_then(|(state, offset)| state.interval(&offset.1.into()));
    offsets.is_some_and(|it| it.min < 0 && it.min != it.max)
}

/// The function's return cases. `own` is its solution, and `related` a relational one of a slice of it.
pub(super) fn returns(lowered: &Lowered, own: &States, related: Option<&States>) -> Vec<Return> {
    let outputs = Vars::from_iter(lowered.outputs.iter().take(MOST_OUTPUTS).map(|it| it.1));
    let inputs: Vars = lowered.inputs.iter().map(|input| input.var).collect();
    let Some(at_exit) = own.solution.probe(lowered.exit) else {
        return Vec::new();
    };
    let space = at_exit.space().with_kind(DomainKind::Polyhedra);
    let of_outputs = |state: &State| state.project(&|var| outputs.contains(&var)).convert(&space);
    let exits = own.graph.points_of_probe(lowered.exit).iter();
    let paths = exits.flat_map(|point| paths_to(*point, own));
    let is_exit =
        |statement: &Stmt| matches!(statement, Stmt::Observe(probe, _) if *probe == lowered.exit);
    let in_any_case = of_outputs(at_exit);
    let returns = paths.map(|path| {
        let mut state = of_outputs(&path.state(own, &is_exit)).meet(&in_any_case);
        if let Some(related) = related.filter(|_| !state.is_bottom()) {
            let found = path.state(related, &is_exit);
            state =
                state.meet(&found.project(&|var| inputs.contains(&var) || outputs.contains(&var)));
        }
        Return {
            site: path.site(&own.graph),
            state,
        }
    });
    returns.filter(|found| !found.state.is_bottom()).collect()
}

impl Return {
    /// What is worth telling a caller of a state on return.
    pub fn condition(state: &State) -> Cond {
        Cond::all(telling_constraints(state).iter().map(Constraint::to_cond))
    }
}

/// The returns as one condition with a few cases.
pub(super) fn grouped(lowered: &Lowered, returns: Vec<Return>) -> Cond {
    let is_result =
        |it: &&(Term, Var)| it.0.is_result(Measure::Value) || it.0.is_result(Measure::Address);
    let result = lowered.outputs.iter().find(is_result).map(|it| it.1);
    let is_few = returns.len() <= MOST_CASES && result.is_some();
    let mut groups: BTreeMap<i128, Return> = BTreeMap::new();
    for (index, found) in (0..).zip(returns) {
        let values = result.and_then(|result| found.state.interval(&result.into()));
        let sign = values.map_or(0, |values| values.max.signum());
        let join = |group: &mut Return| group.state = group.state.join(&found.state);
        let key = if is_few { index } else { sign };
        if groups.get_mut(&key).map(join).is_none() {
            groups.insert(key, found);
        }
    }
    let mut cases = Vec::from_iter(groups.values().map(|it| Return::condition(&it.state)));
    cases.dedup();
    Cond::any(cases)
}
