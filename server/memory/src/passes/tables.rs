//! The tables that say what a graph's checks and probes stand for.

use std::collections::BTreeSet;

use loophead_ir::{CheckId, ProbeId, Site};
use loophead_mir::{LoopPoint, Mir, Shared, Symbol};
use rustc_hash::FxHashMap;

use crate::emitter::{Probe, Referent};
use crate::{CallInfo, CheckKey, LoopInfo, Obligation, Reading, Shown};

type LoopProbe = (ProbeId, Vec<Option<Referent>>);

#[derive(Default)]
pub(super) struct Tables {
    pub obligations: Vec<Obligation>,
    check_ids: FxHashMap<(CheckKey, Option<Symbol>), CheckId>,
    probe_count: u32,
    loop_probes: FxHashMap<(usize, LoopPoint), LoopProbe>,
    pub readings: Vec<Reading>,
    pub calls: Vec<CallInfo>,
    pub casts: Vec<(Site, ProbeId)>,
    pub stores: Vec<(Shared, ProbeId)>,
}

impl Tables {
    /// The two outcomes of an assertion are one check.
    pub fn add_obligation(&mut self, check: Obligation) -> CheckId {
        let callee = check.on_behalf_of.as_ref().map(|it| it.0.clone());
        let known = self.check_ids.entry((check.key.clone(), callee));
        *known.or_insert_with(|| {
            self.obligations.push(check);
            CheckId(self.obligations.len() as u32 - 1)
        })
    }

    pub fn new_probe(&mut self) -> ProbeId {
        self.probe_count += 1;
        ProbeId(self.probe_count - 1)
    }

    pub fn add_probe(&mut self, probe: Probe) -> ProbeId {
        let id = self.new_probe();
        match probe {
            Probe::Loop(index, point, found) => {
                _ = self.loop_probes.insert((index, point), (id, found))
            }
            Probe::Reading(span, value, meaning) => self.readings.push(Reading {
                span,
                probe: id,
                value,
                meaning,
            }),
            Probe::Call(call) => self.calls.push(CallInfo { probe: id, ..*call }),
            Probe::Cast(site) => self.casts.push((site, id)),
            Probe::Store(state) => self.stores.push((state, id)),
        }
        id
    }

    pub fn loops(&self, mir: &Mir) -> Vec<LoopInfo> {
        let mut loops =
            Vec::from_iter((0..mir.loops.len()).filter_map(|it| self.loop_info(mir, it)));
        loops.sort_by_key(|repeat| repeat.keyword);
        loops
    }

    fn loop_info(&self, mir: &Mir, index: usize) -> Option<LoopInfo> {
        let (repeat, probe) = (&mir.loops[index], |at| self.loop_probes.get(&(index, at)));
        let (head, body) = (probe(LoopPoint::Head)?, probe(LoopPoint::Body)?);
        let exit = probe(LoopPoint::Exit);
        // Two names for one variable would give facts that say nothing.
        let mut seen = BTreeSet::new();
        let shown = repeat.mentions.iter().enumerate().filter_map(|(at, it)| {
            let found = head.1[at].clone().filter(|found| seen.insert(found.var))?;
            Some(Shown {
                may_be_hidden: !mir.is_unambiguous(&it.path.name, mir.global_at(&it.path.start)),
                var: found.var,
                name: it.path.name.clone(),
                meaning: found.meaning,
                exists: found.exists,
                changes: it.changes,
                indexes: it.indexes,
                valid_in_body: body.1[at] == head.1[at],
                valid_at_exit: exit.is_some_and(|exit| exit.1[at] == head.1[at]),
            })
        });
        Some(LoopInfo {
            keyword: repeat.keyword,
            header: repeat.header,
            whole: repeat.whole,
            body_span: repeat.body,
            head: head.0,
            body: body.0,
            exit: exit.map(|exit| exit.0),
            shown: shown.collect(),
            has_access: repeat.has_access,
            may_be_jumped_into: repeat.may_be_jumped_into,
        })
    }
}
