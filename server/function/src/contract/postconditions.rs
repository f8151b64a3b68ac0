//! What holds when a function returns.

use std::collections::BTreeMap;

use loophead_contracts::{AccessPath, Measure, Term};
use loophead_domains::{DomainKind, State};
use loophead_ir::Comparison::{Less, LessOrEqual};
use loophead_ir::{Cond, Constraint, Node, Reason, Site, Stmt, Var, Vars};
use loophead_memory::Lowered;

use super::usual_calls::places_in_strings;
use super::{bearing_on, telling_constraints};
use crate::States;
use crate::paths::paths_to;

/// More ways to return than this are merged by the sign of their result.
const MOST_CASES: usize = 3;
const MOST_OUTPUTS: usize = 24;
const MOST_TESTED: usize = 4;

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

/// The inputs in memory that a predicate or a check tests, as `is_valid(p)` does `p->kind`.
pub(super) fn tested_inputs(lowered: &Lowered, own: &States) -> Vec<Var> {
    let result = lowered
        .outputs
        .iter()
        .find(|it| it.0.is_result(Measure::Value));
    let at_exit = own.solution.probe(lowered.exit).zip(result);
    let results = at_exit.and_then(|(state, result)| state.interval(&result.1.into()));
    if !results.map_or_else(|| may_stop(own), |it| -1 <= it.min && it.max <= 1) {
        return Vec::new();
    }
    let mut tested = Vars::new();
    for statement in lowered.graph.all_statements() {
        if let Stmt::Assume(holds @ Cond::Compare(Less | LessOrEqual, _), Reason::Test(_)) =
            statement
        {
            tested.extend(holds.vars());
        }
    }
    let inputs = lowered.inputs.iter().filter(|it| tested.contains(&it.var));
    let numbers = inputs.filter(|it| it.term.measure == Measure::Value && it.term.is_integer());
    let in_memory = numbers.filter(|it| !it.term.is_parameter(Measure::Value));
    let of_strings = places_in_strings(lowered)
        .into_iter()
        .flat_map(|it| it.vars());
    of_strings
        .chain(in_memory.map(|it| it.var))
        .take(MOST_TESTED)
        .collect()
}

/// For each call whose cases speak of what the function leaves in memory: the variables that tell those apart.
pub(super) fn telling_results(lowered: &Lowered) -> Vec<Vars> {
    let is_buffer = |it: &&(Term, Var)| {
        it.0.measure != Measure::Value && !matches!(it.0.path, AccessPath::Result(_))
    };
    let buffers = Vars::from_iter(lowered.outputs.iter().filter(is_buffer).map(|it| it.1));
    if buffers.is_empty() {
        return Vec::new();
    }
    let sources = bearing_on(&lowered.graph, buffers);
    let cases = lowered.graph.all_statements().filter_map(|it| match it {
        Stmt::Assume(cases @ Cond::Or(_), Reason::Guarantee | Reason::Given(_)) => {
            Some(cases.vars())
        }
        _ => None,
    });
    cases.filter(|it| !it.is_disjoint(&sources)).collect()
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
