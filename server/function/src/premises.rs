//! Names what a solution leans on, and picks out the part that bears on one check or value.

use std::collections::BTreeMap;

use loophead_contracts::{Assumption, AssumptionKind, Assumptions};
use loophead_ir::{
    BinaryOp, CheckId, Expr, IndexedGraph, Link, Point, Reason, Site, Stmt, Unknown, Var, Vars,
};
use loophead_memory::Lowered;

use crate::assumptions::{Lean, may_precede};

/// A product with a factor this large overflows in a round or two, as in a random-number generator.
const LARGE_FACTOR: u128 = 1 << 16;

/// A statement that leans on something, or the calling context.
pub(crate) struct Premise {
    /// `None` for the calling context.
    pub point: Option<Point>,
    pub is_check: bool,
    pub is_placed: bool,
    /// The variables that it constrains.
    pub vars: Vars,
    pub assumes: Assumptions,
}

pub(crate) struct Premises<'a> {
    pub graph: &'a IndexedGraph,
    pub all: Vec<Premise>,
}

impl<'a> Premises<'a> {
    /// `graph` is that of `lowered`, or a slice of it.
    pub fn of(lowered: &Lowered, graph: &'a IndexedGraph, leaning: &[(Point, Lean)]) -> Self {
        let premise = |&(point, lean): &(Point, Lean)| {
            let statement = graph.statement(point);
            let kind = match lean {
                Lean::AnyValue => return None,
                _ if is_for_hovers(statement, lowered) => return None,
                Lean::Check => AssumptionKind::Check,
                Lean::Step => AssumptionKind::Step,
                Lean::SureOverflow => AssumptionKind::DrivenOverflow,
                Lean::Overflow if is_hash_step(graph, point) || scales_input(graph, statement) => {
                    AssumptionKind::DrivenOverflow
                }
                Lean::Overflow | Lean::Given(_) => AssumptionKind::Overflow,
            };
            let mut vars = Vars::from_iter(statement.written());
            if vars.is_empty() {
                statement.for_each_read(&mut |var| _ = vars.insert(var));
            }
            let location = site_of(statement, lowered).map(|it| lowered.location(it).written_at());
            let own = Assumption {
                function: location
                    .and_then(|it| it.0)
                    .unwrap_or(&lowered.symbol)
                    .clone(),
                kind,
                span: location.map(|it| it.1),
            };
            Some(Premise {
                point: Some(point),
                is_check: lean == Lean::Check,
                is_placed: location.is_some() || matches!(lean, Lean::Given(_)),
                vars,
                assumes: match lean {
                    Lean::Given(number) => lowered.given[number as usize].clone(),
                    _ => Assumptions::from_iter([&own]),
                },
            })
        };
        Premises {
            graph,
            all: leaning.iter().filter_map(premise).collect(),
        }
    }

    /// With the conditions of each of the `settled` checks in place of that check.
    pub fn inheriting(mut self, settled: &BTreeMap<CheckId, Assumptions>) -> Self {
        for premise in self.all.iter_mut().filter(|it| it.is_check) {
            if let Some(Stmt::Check { id, .. }) = premise.point.map(|it| self.graph.statement(it))
                && let Some(given) = settled.get(id).filter(|it| !it.is_empty())
            {
                premise.assumes.clone_from(given);
            }
        }
        self
    }

    /// Those that an execution may pass on its way to one of `points`.
    pub fn before(&self, points: &[Point]) -> Vec<&Premise> {
        let precedes = |it: &&Premise| {
            (it.point).is_none_or(|own| points.iter().any(|it| may_precede(self.graph, own, *it)))
        };
        self.all.iter().filter(precedes).collect()
    }

    /// Those of `chosen` that the values of `seeds` depend on through `links`.
    pub fn linked<'p>(
        &self,
        chosen: &[&'p Premise],
        seeds: &Vars,
        links: &[Link],
    ) -> Vec<&'p Premise> {
        let sources = self
            .graph
            .dependence()
            .closure(seeds.iter().copied(), links, usize::MAX);
        let sources = sources.unwrap_or_default();
        Vec::from_iter(
            chosen
                .iter()
                .copied()
                .filter(|it| !it.vars.is_disjoint(&sources)),
        )
    }

    /// What those of `chosen` assume that bear on `seeds`. If none does, it is the executions that they
    /// cut short that matter, and all count.
    pub fn bearing_on(&self, chosen: &[&Premise], seeds: &Vars) -> Assumptions {
        let linked = self.linked(chosen, seeds, Link::DIRECT);
        assumptions(if linked.is_empty() { chosen } else { &linked })
    }

    /// Like [`Self::bearing_on`], for all the premises.
    pub fn of_values(&self, seeds: &Vars) -> Assumptions {
        self.bearing_on(&Vec::from_iter(&self.all), seeds)
    }
}

/// An operation is copied into the statements that use its value, which may have no place of their own.
pub(crate) fn assumptions(premises: &[&Premise]) -> Assumptions {
    let has_placed = premises.iter().any(|it| it.is_placed && !it.is_check);
    let named = premises.iter().filter(|it| it.is_placed || !has_placed);
    named.flat_map(|it| it.assumes.iter()).collect()
}

fn is_for_hovers(statement: &Stmt, lowered: &Lowered) -> bool {
    let is_used = |probe| {
        lowered.calls.iter().any(|it| it.probe == probe)
            || lowered.stores.iter().any(|it| it.1 == probe)
    };
    matches!(statement, Stmt::Observe(probe, _) if !is_used(*probe))
}

fn site_of(statement: &Stmt, lowered: &Lowered) -> Option<Site> {
    match statement {
        Stmt::Assign(.., site) | Stmt::Assume(_, Reason::Test(site) | Reason::Promise(site)) => {
            Some(*site)
        }
        Stmt::Check { id, .. } => Some(lowered.obligation(*id).site),
        Stmt::Observe(probe, _) => Some(lowered.calls.iter().find(|it| it.probe == *probe)?.site),
        _ => None,
    }
}

/// Whether the statement is like `h = h * 33 + c`, in a loop that never tests `h`, or like
/// `seed = seed * 1103515245 + 12345`.
fn is_hash_step(graph: &IndexedGraph, point: Point) -> bool {
    let Stmt::Assign(var, value, _) = graph.statement(point) else {
        return false;
    };
    let mut factor = 0;
    value.walk(&mut |expr| {
        if let Expr::Binary(BinaryOp::Mul, sides) = expr
            && let (Expr::Var(own), Expr::Const(by)) | (Expr::Const(by), Expr::Var(own)) = &**sides
            && own == var
        {
            factor = by.unsigned_abs();
        }
    });
    let tests = |it: &Stmt| matches!(it, Stmt::Assume(holds, Reason::Test(_)) if holds.any_var(|it| it == *var));
    let is_unchecked = |head| !graph.loop_statements(head).any(tests);
    let takes_data = value.any_var(|other: Var| other != *var);
    factor >= LARGE_FACTOR
        || (factor > 1 && takes_data && graph.innermost_head(point.edge).is_some_and(is_unchecked))
}

/// Whether the statement multiplies a copy of outside input by a constant, as `malloc(n * 4)` may.
fn scales_input(graph: &IndexedGraph, statement: &Stmt) -> bool {
    let writes = |var| {
        graph
            .all_statements()
            .filter(move |it| it.written() == Some(var))
    };
    let is_read = |var| writes(var).any(|it| matches!(it, Stmt::Forget(_, Unknown::Input, _)));
    let is_input = |var| {
        is_read(var)
            || writes(var)
                .any(|it| matches!(it, Stmt::Assign(_, Expr::Var(source), _) if is_read(*source)))
    };
    let mut found = false;
    statement.walk(&mut |expr| {
        if let Expr::Fits(inner) = expr
            && let Expr::Binary(BinaryOp::Mul, sides) = &inner.1
            && let (Expr::Var(var), Expr::Const(_)) | (Expr::Const(_), Expr::Var(var)) = &**sides
        {
            found |= is_input(*var);
        }
    });
    found
}

/// The earlier open checks that demand just what this one does, if every path to it passes one.
pub(crate) fn repeated_checks(
    graph: &IndexedGraph,
    id: CheckId,
    is_open: &dyn Fn(CheckId) -> bool,
) -> Option<Vec<Point>> {
    let (mut found, mut seen) = (Vec::new(), std::collections::BTreeSet::new());
    for (point, holds) in graph.occurrences(id) {
        let (vars, mut waiting) = (holds.vars(), vec![point]);
        (!vars.is_empty()).then_some(())?;
        'paths: while let Some(Point { edge, index }) = waiting.pop() {
            for (index, statement) in graph.statements(edge)[..index].iter().enumerate().rev() {
                if matches!(statement, Stmt::Check { id, holds: own, .. } if own == holds && is_open(*id))
                {
                    found.push(Point { edge, index });
                    continue 'paths;
                }
                statement
                    .written()
                    .is_none_or(|var| !vars.contains(&var))
                    .then_some(())?;
            }
            let source = graph.source(edge);
            (source != graph.entry).then_some(())?;
            let earlier = graph.incoming(source).filter(|it| seen.insert(it.0));
            waiting.extend(earlier.map(|it| graph.end_of(it.0)));
        }
    }
    Some(found).filter(|it| !it.is_empty())
}
