//! Quick fixes for a test that is off by one.

use loophead_c::Span;
use loophead_ir::{Assumption, CheckId, Comparison, Cond, Graph, Stmt};
use loophead_strategies::Outcome;

use super::Job;
use super::judge::Failure;
use crate::evidence::Clue;
use crate::{Cancelled, Fix};

const COUNTERPARTS: [(&str, &str); 4] = [("<=", "<"), ("<", "<="), (">=", ">"), (">", ">=")];

/// A change of strictness in one of the tests behind `failure`, after which the check is proved.
pub(super) fn find(
    job: &Job,
    graph: &Graph,
    id: CheckId,
    failure: &Failure,
) -> Result<Option<Fix<Span>>, Cancelled> {
    for clue in failure.evidence.iter().flat_map(|evidence| &evidence.clues) {
        if let Clue::Test(site) = *clue
            && job.lowered.location(site).copied_from.is_none()
            && let Some(fix) = change_of_operator(job, job.span(site))
            && let Some(mut changed) = with_other_strictness(job, graph, job.span(site))
        {
            changed.stop_assuming(|other| other == id);
            let solution = job.solve(&changed, &[])?;
            if solution
                .check(id)
                .is_some_and(|check| check.outcome == Outcome::Holds)
            {
                return Ok(Some(fix));
            }
        }
    }
    Ok(None)
}

/// `None` unless `test` holds exactly one ordering operator.
fn change_of_operator(job: &Job, test: Span) -> Option<Fix<Span>> {
    let mut fixes = (test.start..test.end).filter_map(|start| {
        let range = Span {
            start,
            end: start + 1,
        };
        let token = job.text(range);
        let (old, new) = COUNTERPARTS.into_iter().find(|(old, _)| *old == token)?;
        Some(Fix {
            title: format!("Change `{old}` to `{new}`"),
            range,
            replacement: new.to_owned(),
        })
    });
    fixes.next().filter(|_| fixes.next().is_none())
}

/// Both outcomes of a test change alike: the negation of `a <= b` is `b < a`.
fn with_other_strictness(job: &Job, graph: &Graph, test: Span) -> Option<Graph> {
    let mut changed = graph.clone();
    for statement in changed.flow.edge_weights_mut().flatten() {
        if let Stmt::Assume(holds, Assumption::Test(site)) = statement
            && job.span(*site) == test
        {
            match holds {
                Cond::Compare(comparison @ Comparison::Less, _) => {
                    *comparison = Comparison::LessOrEqual
                }
                Cond::Compare(comparison @ Comparison::LessOrEqual, _) => {
                    *comparison = Comparison::Less
                }
                _ => return None,
            }
        }
    }
    Some(changed)
}
