//! Open checks that hold under conditions: the function's requirements, or an earlier check.

use std::collections::BTreeMap;

use loophead_contracts::{Assumption, AssumptionKind, Assumptions};
use loophead_function::Proof;
use loophead_ir::{CheckId, Site};
use loophead_memory::Subject;

use crate::{Triage, Verdict};

impl Triage {
    /// `by_callers` are the conditions under which the function's callers answer for some checks.
    pub fn settle(&mut self, by_callers: &BTreeMap<CheckId, Assumptions>) {
        let open = self.checks(|it| it == Verdict::Assumed);
        let mut settled = by_callers.clone();
        settled.retain(|id, _| open.contains(id));
        let lowered = self.analysis.lowered.clone();
        let mut at_site = BTreeMap::<Site, Vec<CheckId>>::new();
        for (id, obligation) in (0..).map(CheckId).zip(&lowered.obligations) {
            if matches!(obligation.subject, Subject::Access(_)) {
                at_site.entry(obligation.site).or_default().push(id);
            }
        }
        let repeats = open
            .iter()
            .filter_map(|id| Some((*id, lowered.obligation(*id).repeats?)));
        let repeats = Vec::from_iter(repeats.filter(|it| !settled.contains_key(&it.0)));
        for (id, site) in repeats {
            let firsts = at_site.get(&site).map_or(&[][..], Vec::as_slice);
            settled.insert(id, self.inherited(firsts, site, &settled));
        }
        if settled.is_empty() {
            return;
        }
        for (id, given) in &settled {
            let method = self.analysis.states.solution.check(*id).map(|it| it.method);
            self.judgements[id.0 as usize].proof = match given.is_empty() {
                true => Proof::Proved(method),
                false => Proof::Conditional(method),
            };
        }
        self.conditions.settle(&self.analysis, settled);
    }

    /// The conditions of a check that repeats `firsts`, which are at `site`.
    fn inherited(
        &self,
        firsts: &[CheckId],
        site: Site,
        settled: &BTreeMap<CheckId, Assumptions>,
    ) -> Assumptions {
        let conditions = firsts
            .iter()
            .map(|id| match self.judgements[id.0 as usize].verdict() {
                verdict if verdict <= Verdict::Conditional => Some(self.given(*id)),
                _ => settled.get(id).cloned(),
            });
        if let Some(all) = conditions
            .collect::<Option<Vec<_>>>()
            .filter(|it| !it.is_empty())
        {
            return all.iter().flat_map(Assumptions::iter).collect();
        }
        let lowered = &self.analysis.lowered;
        let (function, span) = lowered.location(site).written_at();
        Assumptions::from_iter([&Assumption {
            function: function.unwrap_or(&lowered.symbol).clone(),
            kind: AssumptionKind::Check,
            span: (site != Site(0)).then_some(span),
        }])
    }
}
