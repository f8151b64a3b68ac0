//! Finds a path that leaves a state, and with that re-checks a certificate path by path.

use loophead_domains::State;
use loophead_ir::{Cond, Edge, Node, Stmt};
use loophead_smt::{Answer, Solver};
use rustc_hash::{FxHashMap, FxHashSet};

use super::encoding::{Encoding, Purpose};
use super::region::track_dependences;
use super::terms::Frame;
use super::{STATEMENT_STEPS, ask, bundles};
use crate::budget::Stop;
use crate::problem::{Facts, Problem};

/// The solver's steps for one question.
const QUESTION_STEPS: u64 = 100_000;
/// How many of the solver's paths may turn out, in the domain, to stay inside the claim. After
/// that, all paths are taken together.
const MOST_BLOCKED: usize = 32;

/// All the paths from one cut point to another that pass no third.
pub(crate) struct Bundle {
    pub source: Node,
    pub target: Node,
    /// The other nodes on those paths, in the weak topological order.
    pub between: Vec<Node>,
}

/// The statements of one path, with a single case of each disjunction.
#[derive(PartialEq)]
pub(crate) struct Path(pub Vec<Stmt>);

impl Path {
    pub fn post(&self, before: &State) -> State {
        let mut state = before.clone();
        self.0.iter().for_each(|statement| state.apply(statement));
        state
    }
}

/// States that arrive at a bundle's target, and are not all among those claimed for it.
pub(crate) struct Escape {
    /// `None` where the solver singled out no path. Then `arriving` covers them all.
    pub path: Option<Path>,
    pub arriving: State,
}

/// Whether the claims at the cut points hold on every path between them.
pub(crate) fn is_inductive(problem: &Problem, claims: &Facts) -> Result<bool, Stop> {
    let bottom = problem.bottom();
    let claim = |node| match node == problem.graph.entry {
        true => &problem.entry,
        false => claims.get(&node).unwrap_or(&bottom),
    };
    for bundle in bundles(problem.graph, &problem.graph.wto) {
        if bundle
            .escape(problem, claim(bundle.source), claim(bundle.target))?
            .is_some()
        {
            return Ok(false);
        }
    }
    Ok(true)
}

impl Bundle {
    /// Line 12 of Algorithm 2: a path from `start` that may end outside `claim`.
    pub fn escape(
        &self,
        problem: &Problem,
        start: &State,
        claim: &State,
    ) -> Result<Option<Escape>, Stop> {
        let start = problem.with_known(self.source, start.clone());
        let (states, arriving) = self.sweep(problem, &start)?;
        if arriving.is_included_in(claim) {
            return Ok(None);
        }
        let claimed = claim.to_cond();
        let doubted = claimed
            .conjuncts()
            .iter()
            .filter(|fact| !arriving.entails(fact));
        let outside = Cond::any(doubted.map(|fact| !fact));
        let (mut encoding, end) = self.encode(problem, &states, &outside);
        problem.budget.charge(encoding.size * STATEMENT_STEPS)?;
        let Some(Frame {
            facts: mut question,
            ..
        }) = end
        else {
            return Ok(None);
        };
        let mut solver = Solver::default();
        for _ in 0..MOST_BLOCKED {
            let formulas = &encoding.terms.formulas;
            let model = match ask(
                &mut solver,
                formulas,
                &question,
                QUESTION_STEPS,
                &problem.budget,
            )? {
                Answer::Satisfiable(model) => model,
                Answer::Unsatisfiable => return Ok(None),
                Answer::Unknown => break,
            };
            let (statements, picks) = encoding.path(&model, self.source, self.target);
            let path = Path(statements);
            let arriving = path.post(&start).meet(&arriving);
            if !arriving.is_included_in(claim) {
                let path = Some(path);
                return Ok(Some(Escape { path, arriving }));
            }
            question.push(!encoding.terms.formulas.all(picks));
        }
        Ok(Some(Escape {
            path: None,
            arriving,
        }))
    }

    /// What arrives by all paths together, with a join wherever they meet.
    pub fn post(&self, problem: &Problem, start: &State) -> Result<State, Stop> {
        Ok(self
            .sweep(problem, &problem.with_known(self.source, start.clone()))?
            .1)
    }

    /// The states on the way, and the one that arrives.
    fn sweep(
        &self,
        problem: &Problem,
        start: &State,
    ) -> Result<(FxHashMap<Node, State>, State), Stop> {
        let mut states = FxHashMap::from_iter([(self.source, start.clone())]);
        let arriving = |node, states: &FxHashMap<Node, State>| {
            let incoming = problem.graph.incoming(node);
            let each = incoming
                .filter_map(|(edge, source)| Some(problem.post(edge, states.get(&source)?)));
            let joined = each.reduce(|joined, state| joined.join(&state));
            problem.with_known(node, joined.unwrap_or_else(|| problem.bottom()))
        };
        for &node in &self.between {
            problem.budget.poll()?;
            let state = arriving(node, &states);
            if !state.is_bottom() {
                states.insert(node, state);
            }
        }
        let end = arriving(self.target, &states);
        Ok((states, end))
    }

    /// The formula of the paths, and the frame of those that end where `outside` holds.
    fn encode<'a>(
        &self,
        problem: &Problem<'a>,
        states: &FxHashMap<Node, State>,
        outside: &Cond,
    ) -> (Encoding<'a>, Option<Frame>) {
        let graph = problem.graph;
        let edges_into = |node| {
            let reached = graph
                .incoming(node)
                .filter(|(_, source)| states.contains_key(source));
            reached.map(|(edge, _): (Edge, Node)| edge)
        };
        let mut tracked = FxHashSet::default();
        outside.for_each_var(&mut |var| {
            tracked.insert(var);
        });
        let latest_first = self.between.iter().chain([&self.target]).rev();
        track_dependences(
            graph,
            latest_first.flat_map(|node| edges_into(*node)),
            &mut tracked,
        );
        let mut encoding = Encoding::new(graph, tracked, Purpose::Paths);
        let mut start = Frame::default();
        encoding.assume_state(&mut start, &states[&self.source]);
        encoding.frames.insert(self.source, start);
        for &node in self.between.iter().filter(|node| states.contains_key(node)) {
            let frame = encoding.arrive(node, edges_into(node), |source| &states[&source]);
            encoding.frames.extend(frame.map(|frame| (node, frame)));
        }
        let mut end = encoding.arrive(self.target, edges_into(self.target), |source| {
            &states[&source]
        });
        if let Some(frame) = &mut end {
            encoding.terms.at(frame, None).assume(outside);
        }
        (encoding, end)
    }
}
