//! Puts the translated blocks together as one graph, and fills the tables that explain it.

use std::collections::BTreeSet;
use std::sync::Arc;

use loophead_ir::{CheckId, Graph, ProbeId, Site, Stmt, Var};
use rustc_hash::FxHashMap;

use super::fixpoint::Translation;
use super::links::{Link, contract};
use super::probes::{Probe, Referent};
use super::regions::Kind;
use super::state::State;
use super::{Lowering, Output};
use crate::flow::{Base, Flow, LoopPoint};
use crate::*;

/// With more distinct writes than this, a function's effects are stated coarsely.
const MOST_WRITES: usize = 48;

type LoopProbe = (ProbeId, Vec<Option<Referent>>);

#[derive(Default)]
struct Tables {
    checks: Vec<CheckInfo>,
    check_ids: FxHashMap<(CheckKey, Option<Symbol>), CheckId>,
    probe_count: u32,
    exit: Option<ProbeId>,
    loop_probes: FxHashMap<(usize, LoopPoint), LoopProbe>,
    readings: Vec<(Site, ProbeId, loophead_ir::Expr, Meaning)>,
    calls: Vec<CallInfo>,
    stores: Vec<(Shared, ProbeId)>,
    effects: Effects,
    overwritten: BTreeSet<Symbol>,
    shared_accesses: BTreeSet<SharedAccess>,
    constants: Vec<i128>,
}

impl Tables {
    /// Numbers a block's checks and probes for the whole function, and gives its statements.
    fn absorb(&mut self, output: Output, is_reached: bool) -> Vec<Stmt> {
        let Output {
            mut statements,
            checks,
            probes,
            effects,
            overwritten,
            shared_accesses,
            constants,
        } = output;
        let checks: Vec<CheckId> = checks
            .into_iter()
            .map(|check| self.add_check(check))
            .collect();
        let probes: Vec<ProbeId> = probes
            .into_iter()
            .map(|probe| self.add_probe(probe))
            .collect();
        for statement in &mut statements {
            match statement {
                Stmt::Check { id, .. } => *id = checks[id.0 as usize],
                Stmt::Observe(id, _) => *id = probes[id.0 as usize],
                _ => {}
            }
        }
        if is_reached {
            self.effects.anything |= effects.anything;
            self.effects.reads_memory |= effects.reads_memory;
            self.effects.unlocks |= effects.unlocks;
            self.effects.writes.extend(effects.writes);
            self.overwritten.extend(overwritten);
            self.shared_accesses.extend(shared_accesses);
            self.constants.extend(constants);
        }
        statements
    }

    /// The two outcomes of an assertion are one check.
    fn add_check(&mut self, check: CheckInfo) -> CheckId {
        let callee = check.on_behalf_of.as_ref().map(|it| it.0.clone());
        *self
            .check_ids
            .entry((check.key.clone(), callee))
            .or_insert_with(|| {
                self.checks.push(check);
                CheckId(self.checks.len() as u32 - 1)
            })
    }

    fn add_probe(&mut self, probe: Probe) -> ProbeId {
        let id = ProbeId(self.probe_count);
        self.probe_count += 1;
        match probe {
            Probe::Loop(index, point, found) => {
                drop(self.loop_probes.insert((index, point), (id, found)))
            }
            Probe::Reading(site, value, meaning) => self.readings.push((site, id, value, meaning)),
            Probe::Call(call) => self.calls.push(CallInfo { probe: id, ..*call }),
            Probe::Store(state) => self.stores.push((state, id)),
            Probe::Exit => self.exit = Some(id),
        }
        id
    }

    fn loops(&self, flow: &Flow) -> Vec<LoopInfo> {
        let mut loops: Vec<LoopInfo> = flow
            .loops
            .iter()
            .enumerate()
            .filter_map(|(index, repeat)| {
                let [head, body, exit] = [LoopPoint::Head, LoopPoint::Body, LoopPoint::Exit]
                    .map(|point| self.loop_probes.get(&(index, point)));
                let (head, body) = head.zip(body)?;
                let shown = repeat.mentions.iter().zip(&head.1).enumerate().filter_map(
                    |(position, (mention, found))| {
                        let Referent {
                            var,
                            meaning,
                            exists,
                        } = found.clone()?;
                        let global = match mention.path.start {
                            Base::Object(object) => flow.object(object).storage.as_global(),
                            _ => None,
                        };
                        Some(Shown {
                            may_be_hidden: !flow.is_unambiguous(&mention.path.name, global),
                            var,
                            name: mention.path.name.clone(),
                            meaning,
                            exists,
                            changes: mention.changes,
                            indexes: mention.indexes,
                            valid_in_body: body.1[position] == *found,
                            valid_at_exit: exit.is_some_and(|exit| exit.1[position] == *found),
                        })
                    },
                );
                // Two names for one variable would give facts that say nothing.
                let mut seen = BTreeSet::new();
                Some(LoopInfo {
                    keyword: repeat.keyword,
                    header: repeat.header,
                    whole: repeat.whole,
                    body_span: repeat.body,
                    head: head.0,
                    body: body.0,
                    exit: exit.map(|exit| exit.0),
                    shown: shown.filter(|shown| seen.insert(shown.var)).collect(),
                    has_access: repeat.has_access,
                    may_be_jumped_into: repeat.may_be_jumped_into,
                })
            })
            .collect();
        loops.sort_by_key(|repeat| repeat.keyword);
        loops
    }
}

impl Lowering<'_> {
    pub(super) fn assemble(mut self, translation: Translation) -> Lowered {
        let Translation {
            mut inputs,
            prologue,
            blocks,
            is_reached,
        } = translation;
        let reached = || {
            blocks
                .iter()
                .zip(&is_reached)
                .filter(|(_, is_reached)| **is_reached)
                .map(|(block, _)| block)
        };
        let returns: Vec<&State> = reached()
            .flat_map(|block| &block.ways)
            .filter(|way| way.to.is_none())
            .map(|way| &*way.state)
            .collect();
        let outputs = self.outputs(&returns);
        let borrows = self.borrowed_parameters(&returns);
        let starts: Vec<_> = blocks.iter().map(|block| block.start.clone()).collect();

        let mut tables = Tables::default();
        let (entry, returned, end) = (blocks.len(), blocks.len() + 1, blocks.len() + 2);
        let mut links = vec![Link {
            from: entry,
            to: 0,
            statements: tables.absorb(prologue, true),
        }];
        let mut node_count = end + 1;
        for (id, (block, is_reached)) in blocks.into_iter().zip(is_reached).enumerate() {
            let body_end = node_count;
            node_count += 1;
            links.push(Link {
                from: id,
                to: body_end,
                statements: tables.absorb(block.body, is_reached),
            });
            for way in block.ways.into_iter().filter(|_| is_reached) {
                self.out = way.output;
                if let Some(next) = way.to {
                    self.publish_lost_cells(&way.state, &starts[next]);
                }
                let statements = tables.absorb(std::mem::take(&mut self.out), true);
                links.push(Link {
                    from: body_end,
                    to: way.to.unwrap_or(returned),
                    statements,
                });
            }
        }
        self.observe(
            Probe::Exit,
            outputs.iter().map(|output| output.1.clone()).collect(),
        );
        links.push(Link {
            from: returned,
            to: end,
            statements: tables.absorb(std::mem::take(&mut self.out), true),
        });
        self.keep_inputs_unchanged(&mut inputs, &mut links);

        let mut graph = contract(
            links,
            node_count,
            entry,
            Graph::new(Arc::new(self.variables)),
        );
        graph.constants = std::mem::take(&mut tables.constants);
        graph.constants.sort_unstable();
        graph.constants.dedup();
        graph.drop_dead_variables();
        let sites: Vec<Location> = self
            .flow
            .sites
            .iter()
            .map(|site| site.location.clone())
            .collect();
        let loops = tables.loops(self.flow);
        let readings = tables.readings.into_iter();
        let is_own = |call: &CallInfo| sites[call.site.0 as usize].copied_from.is_none();
        let (calls, copied_calls) = tables.calls.into_iter().partition(is_own);
        Lowered {
            symbol: self.flow.symbol.clone(),
            graph,
            checks: tables.checks,
            loops,
            readings: readings
                .map(|(site, probe, value, meaning)| Reading {
                    span: sites[site.0 as usize].span,
                    probe,
                    value,
                    meaning,
                })
                .collect(),
            sites,
            inputs,
            exit: tables.exit.unwrap_or(ProbeId(tables.probe_count)),
            outputs,
            effects: simplified(Effects {
                borrows,
                ..tables.effects
            }),
            calls,
            copied_calls,
            stores: tables.stores,
            overwritten: tables.overwritten,
            shared_accesses: tables.shared_accesses,
            inlinable: None,
        }
    }

    /// A value that is yet to be published, in a cell that a join drops, is published on the way there.
    fn publish_lost_cells(&mut self, leaving: &State, arriving: &State) {
        for (cell, _) in leaving
            .cells
            .iter()
            .filter(|(cell, is_unpublished)| **is_unpublished && !arriving.cells.contains(cell))
        {
            self.state.cells.insert(cell, true);
            self.drop_cell(cell);
        }
    }

    /// What has escaped stays so, and a caller cares only about calls that return. One that ends in
    /// `longjmp` resumes in a function that counts all its objects as escaped.
    fn borrowed_parameters(&self, returns: &[&State]) -> BTreeSet<u32> {
        let is_borrowed = |register: Var| {
            let region = self.regions.find(&Kind::Entry(register));
            region
                .is_some_and(|region| returns.iter().all(|state| !state.escaped.contains(&region)))
        };
        let parameters = (0..).zip(&self.flow.parameters);
        parameters
            .filter(|(_, parameter)| {
                parameter
                    .as_ref()
                    .is_some_and(|it| is_borrowed(it.register))
            })
            .map(|it| it.0)
            .collect()
    }

    /// Gives each input that the function writes a variable of its own, copied on entry.
    fn keep_inputs_unchanged(&mut self, inputs: &mut [Input], links: &mut [Link]) {
        let mut is_written = vec![false; self.variables.len()];
        for var in links
            .iter()
            .flat_map(|link| &link.statements)
            .filter_map(Stmt::written)
        {
            is_written[var.index()] = true;
        }
        let copies = inputs
            .iter_mut()
            .filter(|input| is_written[input.var.index()])
            .map(|input| {
                let working = input.var;
                input.var = self
                    .variables
                    .declare(self.variables.range(working), self.variables.sort(working));
                Stmt::Assign(working, input.var.into(), Site(0))
            });
        links[0].statements.splice(..0, copies.collect::<Vec<_>>());
    }
}

fn simplified(mut effects: Effects) -> Effects {
    if effects.anything {
        effects
            .writes
            .retain(|write| matches!(write.to, Destination::Parameter(_)));
    }
    if effects.writes.len() > MOST_WRITES {
        effects.writes = effects
            .writes
            .into_iter()
            .map(|write| Write {
                bytes: None,
                ..write
            })
            .collect();
    }
    if effects.writes.len() > MOST_WRITES {
        effects.writes = effects
            .writes
            .into_iter()
            .map(|write| Write {
                class: AliasClass::ANY,
                ..write
            })
            .collect();
    }
    effects
}
