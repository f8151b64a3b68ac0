//! Chooses the inputs that each call of a function must evaluate.

use std::collections::BTreeSet;

use loophead_contracts::{Contract, Measure, Term};
use loophead_ir::{BinaryOp, Expr, Graph, IndexedGraph, Link, Stmt, Unknown, Var, Vars};
use loophead_memory::{Input, Lowered};

use super::Demand;

/// Each input costs every caller a variable.
const MOST_INPUTS: usize = 32;

/// The variables that are assigned, tested or of a narrow type. Nothing can be shown of the others.
pub(super) struct Constrained(Vec<Writes>);

#[derive(Clone, Default)]
struct Writes {
    is_constrained: bool,
    is_data: bool,
    is_computed: bool,
    is_product: bool,
    is_tested_for_zero: bool,
    count: u32,
    last: Option<Expr>,
    constants: BTreeSet<i128>,
}

impl Constrained {
    pub fn of(graph: &Graph) -> Constrained {
        let mut found = vec![Writes::default(); graph.variables.len()];
        for statement in graph.all_statements() {
            match statement {
                Stmt::Assign(var, value, _) => {
                    let own = &mut found[var.index()];
                    own.is_constrained = true;
                    own.is_computed |= value.mentions(*var);
                    own.constants.extend(value.as_const());
                    (own.count, own.last) = (own.count + 1, Some(value.clone()));
                    value.walk(&mut |it| {
                        own.is_data |= matches!(it, Expr::Lookup(_) | Expr::Float(..));
                        own.is_product |= is_product(it);
                    });
                }
                Stmt::Forget(var, why, _) if *why != Unknown::Uninitialised => {
                    let is_narrow = graph.variables.range(*var).size() <= 1 << 16;
                    let own = &mut found[var.index()];
                    own.is_data = true;
                    own.is_constrained |=
                        is_narrow && matches!(why, Unknown::Memory | Unknown::Call);
                }
                Stmt::Assume(holds, _) => {
                    holds.for_each_var(&mut |var| found[var.index()].is_constrained = true);
                    holds.for_each_comparison(&mut |_, left, right| {
                        if let (Expr::Var(var), Expr::Const(0)) = (left, right) {
                            found[var.index()].is_tested_for_zero = true;
                        }
                    });
                }
                _ => {}
            }
        }
        Constrained(found)
    }

    pub fn contains(&self, var: Var) -> bool {
        self.0[var.index()].is_constrained
    }

    /// It may hold what memory or a call gives.
    pub fn is_data(&self, var: Var) -> bool {
        self.0[var.index()].is_data
    }

    pub fn is_product(&self, var: Var) -> bool {
        self.0[var.index()].is_product
    }

    pub fn is_tested_for_zero(&self, var: Var) -> bool {
        self.0[var.index()].is_tested_for_zero
    }

    /// What it is assigned, if that happens in just one place.
    pub fn only_value(&self, var: Var) -> Option<&Expr> {
        let own = &self.0[var.index()];
        own.last.as_ref().filter(|_| own.count == 1 && !own.is_data)
    }

    /// It is one of several constants, as after `channels = has_alpha ? 4 : 3`, and no mere flag.
    pub fn is_choice(&self, var: Var) -> bool {
        let own = &self.0[var.index()];
        !own.is_computed && own.constants.len() > 1 && own.constants.last() > Some(&1)
    }
}

/// Whether the operation itself multiplies two values that vary.
pub(super) fn is_product(value: &Expr) -> bool {
    match value {
        Expr::Binary(BinaryOp::Mul, sides) => sides.0.as_const().or(sides.1.as_const()).is_none(),
        Expr::Binary(BinaryOp::Shl, sides) => sides.1.as_const().is_none(),
        _ => false,
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Priority {
    Mentioned,
    Parameter,
    Helpful,
}

/// The inputs that the contract mentions. A function that is analysed again in its calling contexts
/// also gets its parameters, and the inputs that bear on its open checks, loops and calls.
pub(super) fn choose(
    lowered: &Lowered,
    contract: &Contract,
    demand: &Demand,
    constrained: &Constrained,
) -> Vec<Term> {
    let required = contract.requires.iter().flat_map(|it| it.holds.terms());
    let mentioned: Vec<&Term> = required.chain(contract.ensures.terms()).collect();
    let helpful = match demand.wants_contexts {
        true => bearing_on_results(lowered, demand),
        false => Vars::new(),
    };
    let has_preconditions = !contract.requires.is_empty();
    let priority = |Input { term, var, .. }: &Input| {
        let is_of_sized_pointer = || {
            mentioned
                .iter()
                .any(|it| it.is_extent() && it.path == term.path)
        };
        if mentioned.contains(&term) || (term.is_extent() && is_of_sized_pointer()) {
            return Some(Priority::Mentioned);
        }
        // A violation is confirmed with every argument's value, since any may steer round the check.
        if term.is_parameter(Measure::Value) && (demand.wants_contexts || has_preconditions) {
            return Some(Priority::Parameter);
        }
        let has_checks = has_preconditions || (demand.wants_contexts && !demand.open.is_empty());
        let is_compared =
            term.is_parameter(Measure::Address) && has_checks && constrained.contains(*var);
        (is_compared || helpful.contains(var)).then_some(Priority::Helpful)
    };
    let inputs = lowered.inputs.iter().enumerate();
    let mut ranked = Vec::from_iter(inputs.filter_map(|(index, it)| Some((priority(it)?, index))));
    ranked.sort_unstable();
    ranked.truncate(
        ranked
            .partition_point(|it| it.0 == Priority::Mentioned)
            .max(MOST_INPUTS),
    );
    ranked.sort_unstable_by_key(|it| it.1);
    let chosen = ranked.iter().map(|it| &lowered.inputs[it.1]);
    chosen.map(|it| it.term.clone()).collect()
}

fn bearing_on_results(lowered: &Lowered, demand: &Demand) -> Vars {
    let mut seeds = Vec::new();
    let open = demand.open.iter();
    for (_, holds) in open.flat_map(|id| lowered.graph.occurrences(*id)) {
        holds.for_each_var(&mut |var| seeds.push(var));
    }
    for value in lowered.calls.iter().flat_map(|call| &call.inputs) {
        value.for_each_var(&mut |var| seeds.push(var));
    }
    let shown = lowered.loops.iter().flat_map(|info| &info.shown);
    seeds.extend(shown.filter(|it| it.changes).map(|it| it.var));
    bearing_on(&lowered.graph, seeds)
}

/// `seeds`, and all that their values depend on.
pub(crate) fn bearing_on(graph: &IndexedGraph, seeds: impl IntoIterator<Item = Var>) -> Vars {
    let found = graph.dependence().closure(seeds, Link::DIRECT, usize::MAX);
    found.unwrap_or_default()
}
