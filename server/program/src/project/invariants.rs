//! The inferred invariants of what several files can name: headers' structures, and external variables.

use std::collections::BTreeSet;

use loophead_mir::Claim;
use loophead_strategies::Cancelled;

use super::outline::Outline;
use super::resolution::OutlinedFile;
use crate::imports::Inherited;
use crate::inference::{Attempt, InferredInvariant, propose, select};

/// The claims to try in one file.
pub struct Trial {
    pub file: usize,
    pub claims: Vec<Claim>,
}

/// What a project infers.
pub struct ProjectInvariants {
    pub(super) described: Vec<InferredInvariant>,
    pub(super) by_file: Vec<Inherited>,
}

/// The claims on what the file uses, and whether it may break one.
fn concerning(outline: &Outline, claims: &[&Claim]) -> (Vec<Claim>, bool) {
    let (mut found, mut may_break) = (Vec::new(), false);
    for claim in claims {
        let uses = claim.slots().into_iter();
        let changes = uses.filter_map(|it| outline.holders.get(&it.holder)).max();
        found.extend(changes.map(|_| Claim::clone(claim)));
        may_break |= changes == Some(&true);
    }
    (found, may_break)
}

impl ProjectInvariants {
    /// `run` tries claims in each of some files, with [`crate::Session::attempts`].
    pub fn infer(
        files: &[OutlinedFile],
        mut run: impl FnMut(Vec<Trial>) -> Result<Vec<Attempt>, Cancelled>,
    ) -> Result<ProjectInvariants, Cancelled> {
        let members = || files.iter().enumerate().filter(|it| !it.1.is_guest);
        // Each file that includes a header's function shows its beliefs again.
        let beliefs = members().flat_map(|it| &it.1.outline.beliefs);
        let beliefs = BTreeSet::from_iter(beliefs.map(|it| (&it.0, &it.1, it.2)));
        let mut candidates = propose(beliefs.into_iter());
        candidates.retain(|it| !it.needs_proof);
        let kept = select(candidates, |claims| {
            let trials = members().filter_map(|(file, it)| {
                let (claims, may_break) = concerning(it.outline, claims);
                may_break.then_some(Trial { file, claims })
            });
            run(trials.collect())
        })?;
        let claims = Vec::from_iter(kept.iter().map(|it| &it.claim));
        let inherit = |file: &OutlinedFile| Inherited {
            claims: concerning(file.outline, &claims).0,
            is_complete: !file.is_guest,
        };
        Ok(ProjectInvariants {
            described: kept.iter().map(InferredInvariant::of_candidate).collect(),
            by_file: files.iter().map(inherit).collect(),
        })
    }
}
