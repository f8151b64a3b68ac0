//! The tables that say what a graph's checks and probes stand for.

use std::collections::BTreeSet;

use loophead_ir::{CheckId, ProbeId};
use loophead_mir::{Base, LoopPoint, Mir, Shared, Symbol};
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
    pub stores: Vec<(Shared, ProbeId)>,
}

impl Tables {
    /// The two outcomes of an assertion are one check.
    pub fn add_obligation(&mut self, check: Obligation) -> CheckId {
        let callee = check.on_behalf_of.as_ref().map(|it| it.0.clone());
        *self
            .check_ids
            .entry((check.key.clone(), callee))
            .or_insert_with(|| {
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
            Probe::Store(state) => self.stores.push((state, id)),
        }
        id
    }

    pub fn loops(&self, mir: &Mir) -> Vec<LoopInfo> {
        let mut loops: Vec<LoopInfo> = mir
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
                            Base::Object(object) => mir.object(object).storage.as_global(),
                            _ => None,
                        };
                        Some(Shown {
                            may_be_hidden: !mir.is_unambiguous(&mention.path.name, global),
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
