//! Builds graphs from structured code, and solves them.

use std::sync::Arc;

use loophead_domains::DomainKind;
use loophead_ir::{
    CheckId, Cond, Expr, Graph, Node, ProbeId, Range, Reason, Site, Sort, Stmt, Unknown, Var,
    Variables,
};
use loophead_strategies::{Options, Solution, Strategy, solve};

pub const INT: Range = Range::signed(32);
pub const I: Var = Var(0);
pub const J: Var = Var(1);

pub enum Code {
    Do(Stmt),
    /// With no condition, either branch may be taken.
    If(Option<Cond>, Vec<Code>, Vec<Code>),
    /// Every variable is observed by the probe, before the test.
    While(ProbeId, Option<Cond>, Vec<Code>),
    Break,
}

pub fn assign(var: Var, value: impl Into<Expr>) -> Code {
    Code::Do(Stmt::Assign(var, value.into(), Site(0)))
}

pub fn add(var: Var, step: i128) -> Code {
    assign(var, Expr::fits(INT, Expr::Var(var) + step))
}

pub fn forget(var: Var) -> Code {
    Code::Do(Stmt::Forget(var, Unknown::Input, Site(0)))
}

pub fn check(id: u32, holds: Cond) -> Code {
    Code::Do(Stmt::Check {
        id: CheckId(id),
        holds,
        halts: true,
        role: loophead_ir::CheckRole::Operation,
    })
}

pub fn when(test: Cond, then: Vec<Code>, otherwise: Vec<Code>) -> Code {
    Code::If(Some(test), then, otherwise)
}

pub fn maybe(then: Vec<Code>, otherwise: Vec<Code>) -> Code {
    Code::If(None, then, otherwise)
}

pub fn repeat(probe: u32, test: Cond, body: Vec<Code>) -> Code {
    Code::While(ProbeId(probe), Some(test), body)
}

/// The probe at the end of every graph.
pub const EXIT: u32 = 1000;

pub fn graph(ranges: &[Range], code: Vec<Code>) -> Graph {
    let mut variables = Variables::default();
    for range in ranges {
        variables.declare(*range, Sort::Integer);
    }
    let mut builder = Builder {
        observed: variables.iter().map(Expr::Var).collect(),
        graph: Graph::new(Arc::new(variables)),
        exits: Vec::new(),
    };
    let end = builder.block(builder.graph.entry, code);
    builder.observe(end, ProbeId(EXIT));
    builder.graph
}

struct Builder {
    graph: Graph,
    observed: Arc<[Expr]>,
    exits: Vec<Node>,
}

impl Builder {
    fn step(&mut self, from: Node, statements: Vec<Stmt>) -> Node {
        let to = self.graph.add_node();
        self.graph.add_edge(from, to, statements);
        to
    }

    fn observe(&mut self, from: Node, probe: ProbeId) -> Node {
        self.step(from, vec![Stmt::Observe(probe, self.observed.clone())])
    }

    fn branch(&mut self, from: Node, test: Option<Cond>) -> [Node; 2] {
        [test.clone(), test.map(|test| !test)].map(|outcome| {
            let assumed = outcome.map(|holds| Stmt::Assume(holds, Reason::Test(Site(0))));
            self.step(from, Vec::from_iter(assumed))
        })
    }

    fn block(&mut self, start: Node, code: Vec<Code>) -> Node {
        code.into_iter().fold(start, |at, code| self.code(at, code))
    }

    fn code(&mut self, at: Node, code: Code) -> Node {
        match code {
            Code::Do(statement) => self.step(at, vec![statement]),
            Code::If(test, then, otherwise) => {
                let [yes, no] = self.branch(at, test);
                let (yes, no) = (self.block(yes, then), self.block(no, otherwise));
                let joined = self.step(yes, Vec::new());
                self.graph.add_edge(no, joined, Vec::new());
                joined
            }
            Code::While(probe, test, body) => {
                let head = self.step(at, Vec::new());
                let tested = self.observe(head, probe);
                let [inside, exit] = self.branch(tested, test);
                self.exits.push(exit);
                let end = self.block(inside, body);
                self.exits.pop();
                self.graph.add_edge(end, head, Vec::new());
                exit
            }
            Code::Break => {
                if let Some(&exit) = self.exits.last() {
                    self.graph.add_edge(at, exit, Vec::new());
                }
                self.graph.add_node()
            }
        }
    }
}

pub fn named(strategy: Strategy, domain: DomainKind) -> Options<'static> {
    Options {
        strategy,
        domain: Some(domain),
        ..Options::default()
    }
}

/// Every strategy in every domain, and with the domain left open.
pub fn every_method() -> impl Iterator<Item = Options<'static>> {
    Strategy::all().flat_map(|strategy| {
        let domains = DomainKind::ALL
            .into_iter()
            .filter(move |domain| strategy.supports(*domain));
        domains.map(Some).chain([None]).map(move |domain| Options {
            strategy,
            domain,
            ..Options::default()
        })
    })
}

pub fn solved(graph: &Graph, options: &Options) -> Solution {
    let solution = solve(&graph.clone().into(), &Cond::TRUE, options).unwrap();
    assert!(!solution.recheck_failed, "{options:?}\n{graph}");
    solution
}

pub fn bounds(solution: &Solution, probe: u32, var: Var) -> (i128, i128) {
    let values = solution
        .probe(ProbeId(probe))
        .unwrap()
        .interval(&var.into())
        .unwrap();
    (values.min, values.max)
}
