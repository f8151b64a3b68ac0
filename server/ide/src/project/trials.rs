//! Tries the claims about a project's structures and variables in the files that may break them.

use std::sync::Arc;

use loophead_program::{Attempt, InferredInvariant, Trial, guarded};
use loophead_strategies::Cancelled;

use super::sessions::Phase;
use super::{Project, Watch};

impl Project {
    /// Those of the headers' structures and the external variables.
    pub fn invariants(&self) -> &Arc<[InferredInvariant]> {
        &self.links.invariants
    }

    pub(super) fn attempts(
        &self,
        trials: Vec<Trial>,
        watch: &Watch,
    ) -> Result<Vec<Attempt>, Cancelled> {
        let (context, cancel) = (&self.context, watch.cancel);
        let all = context.each(trials, watch, |Trial { file, claims }| {
            let key = self.links.files[file].key();
            let inputs = ("attempts", self.file(file).key, key, &claims);
            if let Some(known) = context.store.get(&inputs) {
                return Ok(known);
            }
            let attempt = || {
                let session = self.session(file, cancel)?;
                let found = self.with_imports((file, &[]), &|_| {}, cancel, |request| {
                    session.attempts(&claims, request)
                });
                context.sessions.put(file, session, Phase::Parsed);
                found
            };
            // The same fault will be reported when the file is checked.
            let Ok(found) = guarded(|| context.host.install(attempt)) else {
                return Ok(Vec::new());
            };
            found.inspect(|it| context.store.put(&inputs, it))
        })?;
        Ok(all.concat())
    }
}
