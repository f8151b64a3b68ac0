//! Proves checks with disjunctive loop invariants, in the manner of Houdini (Flanagan and Leino).
//!
//! Every candidate is supposed to hold at first. Each state that the solver finds arriving at a head
//! strikes out those that it breaks. When none is found any more, the rest are inductive.

use std::collections::BTreeSet;

use loophead_ir::{CheckId, Cond, Node, Stmt};
use loophead_smt::{Answer, Formula, Solver};

use super::candidates::{Samples, atoms};
use super::encoding::Encoding;
use super::region::CertifiedGraph;
use super::terms::Frame;
use super::{STATEMENT_STEPS, ask};
use crate::budget::{Budget, Stop};
use crate::invariants::Invariants;
use crate::problem::Problem;
use loophead_ir::Point;

/// How many statements may come before the checks.
const LARGEST_REGION: usize = 1000;
/// The solver's steps for one question.
const QUESTION_STEPS: u64 = 50_000;
/// The checks are tried after every this many samples. Candidates only get weaker, so one that fails is lost.
const SAMPLES_BETWEEN_CHECKS: usize = 4;

/// Those of the wanted checks that follow from the certified states and the inductive candidates.
pub(crate) fn prove_by_induction(
    problem: &Problem,
    invariants: &Invariants,
    wanted: &[CheckId],
) -> Result<Vec<CheckId>, Stop> {
    let Problem { graph, .. } = *problem;
    let wto = &graph.wto;
    let certified = CertifiedGraph::new(graph, &invariants.states);
    let doubtful = certified.doubtful_occurrences(wanted);
    let occurrences: Vec<Point> = doubtful.iter().map(|entry| entry.1).collect();
    let back_edges = |head| {
        graph
            .incoming(head)
            .filter(move |(_, source)| wto.loop_contains(head, *source))
    };
    let latches = wto.heads().flat_map(back_edges).map(|(edge, _)| edge);
    let ends: Vec<_> = occurrences
        .iter()
        .map(|at| at.edge)
        .chain(latches)
        .collect();
    let region =
        certified.region_before(ends.iter().map(|edge| graph.source(*edge)), LARGEST_REGION);
    if region.truncated {
        return Ok(Vec::new());
    }
    let mut encoding = certified.encode(&region, &occurrences, graph.variables.iter().collect());
    let goals: Vec<&Stmt> = occurrences
        .iter()
        .map(|at| &graph.statements(at.edge)[at.index])
        .collect();
    let live = graph.live_variables();
    let mut loops = Vec::new();
    for (head, entering, supposed) in std::mem::take(&mut encoding.loops) {
        let atoms = atoms(graph, &goals, &live[head.index()], |var| {
            certified.writes(head, var)
        });
        let returning = back_edges(head)
            .filter_map(|(edge, source)| encoding.follow(edge, certified.state(source)));
        let predecessors = [entering].into_iter().chain(returning).collect();
        loops.push(Loop::new(
            &mut encoding,
            head,
            supposed,
            &atoms,
            predecessors,
        ));
    }
    problem.budget.charge(encoding.size * STATEMENT_STEPS)?;
    let mut induction = Induction {
        encoding,
        loops,
        solver: Solver::default(),
        budget: &problem.budget,
        doubtful,
        proved: wanted.iter().copied().collect(),
    };
    induction.weaken_until_inductive()?;
    Ok(induction.proved.into_iter().collect())
}

/// One way to reach a head, with the literals as they are there.
struct Predecessor {
    facts: Vec<Formula>,
    literals: Vec<Formula>,
}

impl Predecessor {
    fn new(encoding: &mut Encoding, mut frame: Frame, atoms: &[Cond]) -> Predecessor {
        let truths = atoms
            .iter()
            .map(|atom| encoding.terms.at(&mut frame, None).holds(atom));
        let literals = truths.flat_map(|truth| [truth, !truth]).collect();
        encoding.size += atoms.len() as u64;
        Predecessor {
            facts: frame.facts,
            literals,
        }
    }
}

struct Loop {
    /// True on the paths that pass the head.
    supposed: Formula,
    /// The literals at the start of any one iteration.
    literals: Vec<Formula>,
    predecessors: Vec<Predecessor>,
    samples: Samples,
    clauses: Vec<[usize; 2]>,
}

impl Loop {
    fn new(
        encoding: &mut Encoding,
        head: Node,
        supposed: Formula,
        atoms: &[Cond],
        predecessors: Vec<Frame>,
    ) -> Loop {
        let start = encoding.frames[&head].clone();
        let samples = Samples::new(atoms.len());
        Loop {
            supposed,
            literals: Predecessor::new(encoding, start, atoms).literals,
            predecessors: predecessors
                .into_iter()
                .map(|frame| Predecessor::new(encoding, frame, atoms))
                .collect(),
            clauses: samples.clauses(),
            samples,
        }
    }

    fn invariant(&self, encoding: &mut Encoding, literals: &[Formula]) -> Formula {
        let formulas = &mut encoding.terms.formulas;
        let clauses = self
            .clauses
            .iter()
            .map(|clause| formulas.any(clause.map(|literal| literals[literal])));
        let clauses: Vec<Formula> = clauses.collect();
        formulas.all(clauses)
    }
}

struct Induction<'a> {
    encoding: Encoding<'a>,
    loops: Vec<Loop>,
    solver: Solver,
    budget: &'a Budget<'a>,
    doubtful: Vec<(CheckId, Point)>,
    /// The checks that the present candidates have not been seen to let fail.
    proved: BTreeSet<CheckId>,
}

impl Induction<'_> {
    fn weaken_until_inductive(&mut self) -> Result<(), Stop> {
        let counts = self
            .loops
            .iter()
            .map(|each| each.predecessors.len())
            .enumerate();
        let ways: Vec<(usize, usize)> = counts
            .flat_map(|(index, count)| (0..count).map(move |way| (index, way)))
            .collect();
        let (mut samples, mut settled) = (0, false);
        while !std::mem::replace(&mut settled, true) {
            for &(index, way) in &ways {
                while self.strike_out(index, way)? {
                    settled = false;
                    samples += 1;
                    if samples % SAMPLES_BETWEEN_CHECKS == 0 && !self.keep_provable()? {
                        return Ok(());
                    }
                }
            }
        }
        self.keep_provable().map(|_| ())
    }

    /// Asks with every loop's candidates supposed.
    fn ask(&mut self, mut question: Vec<Formula>) -> Result<Answer, Stop> {
        for each in &self.loops {
            let invariant = each.invariant(&mut self.encoding, &each.literals);
            question.push(
                self.encoding
                    .terms
                    .formulas
                    .implies(each.supposed, invariant),
            );
            self.budget.charge(each.clauses.len() as u64)?;
        }
        ask(
            &mut self.solver,
            &self.encoding.terms.formulas,
            &question,
            QUESTION_STEPS,
            self.budget,
        )
    }

    /// Says whether this way to the head broke a candidate.
    fn strike_out(&mut self, index: usize, way: usize) -> Result<bool, Stop> {
        let predecessor = &self.loops[index].predecessors[way];
        let broken = !self.loops[index].invariant(&mut self.encoding, &predecessor.literals);
        let answer = self.ask([&predecessor.facts[..], &[broken]].concat())?;
        let Loop {
            predecessors,
            samples,
            clauses,
            ..
        } = &mut self.loops[index];
        match answer {
            Answer::Unsatisfiable => return Ok(false),
            Answer::Unknown => samples.give_up(),
            Answer::Satisfiable(model) => {
                samples.add(
                    predecessors[way]
                        .literals
                        .iter()
                        .step_by(2)
                        .map(|atom| model.holds(*atom)),
                );
            }
        }
        *clauses = samples.clauses();
        Ok(true)
    }

    /// Says whether a doubtful check is left.
    fn keep_provable(&mut self) -> Result<bool, Stop> {
        for (id, occurrence) in self.doubtful.clone() {
            if let Some(failure) = self.encoding.failures.get(&occurrence)
                && self.proved.contains(&id)
                && !self.ask(failure.clone())?.is_unsatisfiable()
            {
                self.proved.remove(&id);
            }
        }
        Ok(self.doubtful.iter().any(|(id, _)| self.proved.contains(id)))
    }
}
