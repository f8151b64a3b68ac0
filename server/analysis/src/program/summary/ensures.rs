//! What holds when a function returns.

use std::collections::BTreeMap;

use loophead_domains::{DomainKind, State};
use loophead_ir::{Cond, Constraint, Site, Var};
use loophead_lower::{Lowered, Quantity, Slot};

use super::{Vars, last_site, telling_constraints, ways_to};
use crate::states::States;

/// More ways to return than this are merged by the sign of their result.
const MOST_CASES: usize = 3;
const MOST_OUTPUTS: usize = 24;

/// One way to return.
pub(in crate::program) struct Return {
    pub site: Option<Site>,
    /// Of the inputs and outputs.
    pub state: State,
}

/// Whether some executions end without returning, so that returning says something of the inputs.
pub(super) fn may_filter_inputs(lowered: &Lowered) -> bool {
    let flow = &lowered.graph.flow;
    flow.externals(petgraph::Direction::Outgoing).count() > 1
}

/// `related` is of a slice of the graph that `own` is of.
pub(super) fn returns(lowered: &Lowered, own: &States, related: Option<&States>) -> Vec<Return> {
    let outputs: Vars = lowered
        .outputs
        .iter()
        .take(MOST_OUTPUTS)
        .filter_map(|output| output.1.as_var())
        .collect();
    let inputs: Vars = lowered.inputs.iter().map(|input| input.var).collect();
    let Some(at_exit) = own.solution.probe(lowered.exit) else {
        return Vec::new();
    };
    let space = at_exit.space().with_kind(DomainKind::Polyhedra);
    let of_outputs = |state: &State| state.project(&|var| outputs.contains(&var)).convert(&space);
    let ways = own
        .points_of_probe(lowered.exit)
        .iter()
        .flat_map(|point| ways_to(*point, own));
    let returns = ways.map(|way| {
        let mut state = of_outputs(own.at(way)).meet(&of_outputs(at_exit));
        if let Some(related) = related {
            // Only variables die between the probe and the end of its edge.
            let statements = related.graph.statements(way.edge);
            let is_past_exit = way.index < own.graph.statements(way.edge).len();
            let mut found = related.solution.state(own.graph.source(way.edge)).clone();
            for statement in statements {
                if !(is_past_exit && matches!(statement, loophead_ir::Stmt::Drop(_))) {
                    found.apply(statement);
                }
            }
            state =
                state.meet(&found.project(&|var| inputs.contains(&var) || outputs.contains(&var)));
        }
        Return {
            site: last_site(way, own.graph),
            state,
        }
    });
    returns.filter(|found| !found.state.is_bottom()).collect()
}

impl Return {
    pub fn condition(&self) -> Cond {
        Cond::all(
            telling_constraints(&self.state)
                .iter()
                .map(Constraint::to_cond),
        )
    }
}

/// The returns as one condition with a few cases.
pub(in crate::program) fn grouped(lowered: &Lowered, returns: Vec<Return>) -> Cond {
    let result: Option<Var> = lowered
        .outputs
        .iter()
        .find_map(|(quantity, value)| match quantity {
            Quantity::Value(Slot::Result(_)) | Quantity::Address(Slot::Result(_)) => value.as_var(),
            _ => None,
        });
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
    let mut cases: Vec<Cond> = groups.values().map(Return::condition).collect();
    cases.dedup();
    Cond::any(cases)
}
