//! Emission: gathers the statements of each block and edge, and puts them together as one graph.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::Arc;

use loophead_contracts::{Assumptions, Freed};
use loophead_ir::{CheckId, CheckRole, Cond, Expr, ProbeId, Reason, Site, Stmt, Variables};
use loophead_mir::{BlockId, Mir};
use smallvec::SmallVec;

use super::links::{Link, build_graph};
use super::points_to::Sweep;
use super::tables::Tables;
use crate::emitter::{Emitter, Probe};
use crate::model::Layout;
use crate::transfer::{Prepared, Transfer};
use crate::{Accesses, Input, Lowered, Obligation, Occasion, Subject};

pub(super) struct GraphEmitter {
    /// By block: its body, and then each edge out of it. The function's prologue comes last.
    segments: Vec<SmallVec<[Vec<Stmt>; 3]>>,
    current: (usize, usize),
    /// Statements refer to obligations and probes by their index here, until `take` moves them to
    /// [`Tables`].
    obligations: Vec<Option<Obligation>>,
    probes: Vec<Option<Probe>>,
    given: Vec<Assumptions>,
    constants: BTreeSet<i128>,
    accesses: Accesses,
}

impl Emitter for GraphEmitter {
    fn wants_graph(&self) -> bool {
        true
    }

    fn move_to(&mut self, block: BlockId, edge: Option<usize>) {
        self.current = (block, edge.map_or(0, |edge| edge + 1));
    }

    fn statement(&mut self, statement: Stmt) {
        self.segment().push(statement);
    }

    fn given(&mut self, holds: Cond, assumes: Assumptions) {
        self.statement(Stmt::Assume(holds, Reason::Given(self.given.len() as u32)));
        self.given.push(assumes);
    }

    fn obligation(&mut self, obligation: Obligation, holds: Cond, halts: bool) {
        let id = CheckId(self.obligations.len() as u32);
        let role = match obligation.subject {
            Subject::Assertion(role) => role,
            Subject::Contract {
                occasion: Occasion::Interim | Occasion::Unfinished,
                ..
            } => CheckRole::Interim,
            Subject::Contract { .. } if halts => CheckRole::Contract,
            _ => CheckRole::Operation,
        };
        self.obligations.push(Some(obligation));
        self.statement(Stmt::Check {
            id,
            holds,
            halts,
            role,
        });
    }

    fn probe(&mut self, probe: Probe, values: Vec<Expr>) {
        // Nothing is known of a value that has just been forgotten, so it gets no hover.
        if let Probe::Reading(_, Expr::Var(shown), _) = probe {
            let mut recent = self.segment().iter().rev().take(2);
            if recent.any(|it| matches!(it, Stmt::Forget(var, ..) if *var == shown)) {
                return;
            }
        }
        let id = ProbeId(self.probes.len() as u32);
        self.probes.push(Some(probe));
        self.statement(Stmt::Observe(id, values.into()));
    }

    fn constant(&mut self, length: i128) {
        self.constants.insert(length);
    }

    fn accesses(&mut self) -> Option<&mut Accesses> {
        Some(&mut self.accesses)
    }
}

impl GraphEmitter {
    pub fn new(mir: &Mir) -> GraphEmitter {
        GraphEmitter {
            segments: vec![SmallVec::new(); mir.blocks.len() + 1],
            current: (mir.blocks.len(), 0),
            obligations: Vec::new(),
            probes: Vec::new(),
            given: Vec::new(),
            constants: BTreeSet::new(),
            accesses: Accesses::default(),
        }
    }

    fn segment(&mut self) -> &mut Vec<Stmt> {
        let (segments, index) = (&mut self.segments[self.current.0], self.current.1);
        while segments.len() <= index {
            segments.push(Vec::new());
        }
        &mut segments[index]
    }

    /// A segment's statements, with their checks and probes numbered as in `tables`.
    fn take(&mut self, block: BlockId, edge: Option<usize>, tables: &mut Tables) -> Vec<Stmt> {
        self.move_to(block, edge);
        let mut statements = std::mem::take(self.segment());
        for statement in &mut statements {
            match statement {
                Stmt::Check { id, .. } if let Some(it) = self.obligations[id.0 as usize].take() => {
                    *id = tables.add_obligation(it)
                }
                Stmt::Observe(id, _) if let Some(it) = self.probes[id.0 as usize].take() => {
                    *id = tables.add_probe(it)
                }
                _ => {}
            }
        }
        statements
    }

    pub fn finish<'a>(
        mut self,
        function: &'a Prepared<'a>,
        mut layout: Layout<'a>,
        sweep: Sweep,
    ) -> Lowered {
        let mut accesses = std::mem::take(&mut self.accesses);
        let constants = std::mem::take(&mut self.constants);
        let mut transfer = Transfer::new(function, &mut layout, &mut self);
        let is_placed = accesses.effects.pointers.result_lies_with.is_some();
        let outputs = transfer.outputs(&sweep.returns(), is_placed);
        complete(&sweep, &mut transfer);

        let mut tables = Tables::default();
        // Node `n` is the start of block `n`. Three special nodes follow, and then the end of each
        // block's body.
        let count = sweep.starts.len();
        let (entry, returned, end) = (count, count + 1, count + 2);
        let link = |from, to, statements| Link {
            from,
            to,
            statements,
        };
        let mut links = vec![link(entry, 0, self.take(entry, None, &mut tables))];
        for (block, successors) in sweep.successors.iter().enumerate() {
            let body_end = end + 1 + block;
            links.push(link(block, body_end, self.take(block, None, &mut tables)));
            for (edge, successor) in successors.iter().enumerate() {
                let statements = self.take(block, Some(edge), &mut tables);
                links.push(link(body_end, successor.to.unwrap_or(returned), statements));
            }
        }
        let exit = tables.new_probe();
        let observed = outputs.iter().map(|output| Expr::Var(output.1)).collect();
        let mut last = Vec::from_iter(doubt_of_later_uses(&tables, &links, &mut accesses));
        last.push(Stmt::Observe(exit, observed));
        links.push(link(returned, end, last));

        let scanned = layout.helpers.scanned.iter();
        let scanned = scanned.filter_map(|it| layout.regions[*it].entry_path().cloned());
        let scanned = scanned.collect();
        let (mut inputs, mut variables) = (sweep.inputs, layout.variables);
        keep_inputs_unchanged(&mut inputs, &mut links, &mut variables);
        let mut graph = build_graph(links, end + 1 + count, entry, variables);
        graph.constants = constants.into_iter().collect();
        graph.drop_dead_variables();

        let mir = &function.mir;
        let loops = tables.loops(mir);
        let is_own = |call: &crate::CallInfo| mir.sites[call.site.0 as usize].callee.is_none();
        let of_callees = tables.calls.iter().flat_map(|it| &it.summary.cast_types);
        let cast_types = of_callees.chain(&mir.cast_types);
        let cast_types = cast_types.map(|it| (*it.0, it.1.clone())).collect();
        let (calls, inlined_calls) = tables.calls.into_iter().partition(is_own);
        Lowered {
            symbol: mir.symbol.clone(),
            stated: mir.contract.clone(),
            promise: function.promise.clone(),
            graph: Arc::new(graph.into()),
            sites: mir.sites.iter().map(|it| it.location.clone()).collect(),
            obligations: tables.obligations,
            given: self.given,
            loops,
            readings: tables.readings,
            scanned,
            cast_types,
            casts: tables.casts,
            inputs,
            exit,
            outputs,
            accesses,
            calls,
            inlined_calls,
            stores: tables.stores,
        }
    }
}

/// A function that has an open check of its untracked pointers repeats it on return, where it answers
/// for all later uses of what the function has freed. So the callers need not have that check too.
fn doubt_of_later_uses(tables: &Tables, links: &[Link], accesses: &mut Accesses) -> Option<Stmt> {
    let frees = &mut accesses.effects.pointers.frees;
    let is_tracked = |it: &Freed| matches!(it, Freed::Parameter(_));
    (!frees.iter().all(is_tracked)).then_some(())?;
    let is_it = |it: &&Stmt| matches!(it, Stmt::Check { id, .. } if tables.obligations[id.0 as usize].is_of_untracked_pointers());
    let check = links.iter().flat_map(|it| &it.statements).find(is_it)?;
    frees.retain(is_tracked);
    Some(check.clone())
}

/// Emits what a sweep cannot. Blocks that nothing reaches are emitted so that their checks are
/// reported as unreachable. A store whose cell is dropped at a join is published on the edge to it.
fn complete(sweep: &Sweep, transfer: &mut Transfer) {
    for (block, successors) in sweep.successors.iter().enumerate() {
        if sweep.starts[block].is_none() {
            transfer.block(block, Rc::default());
        }
        for (edge, successor) in successors.iter().enumerate() {
            if let Some(arriving) = successor.to.and_then(|to| sweep.starts[to].as_ref()) {
                transfer.publish_lost_cells((block, edge), &successor.state, arriving);
                transfer.publish_lost_invariants((block, edge), &successor.state, arriving);
            }
        }
    }
}

/// Gives each input that the function writes a variable of its own, copied on entry.
fn keep_inputs_unchanged(inputs: &mut [Input], links: &mut [Link], variables: &mut Variables) {
    let mut is_written = vec![false; variables.len()];
    let statements = links.iter().flat_map(|link| &link.statements);
    for var in statements.filter_map(Stmt::written) {
        is_written[var.index()] = true;
    }
    let written = inputs.iter_mut().filter(|it| is_written[it.var.index()]);
    let copies = written.map(|input| {
        let working = input.var;
        input.var = variables.declare(variables.range(working), variables.sort(working));
        Stmt::Assign(working, input.var.into(), Site(0))
    });
    links[0].statements.splice(..0, copies);
}
