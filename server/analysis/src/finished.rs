//! A function's results, which are given their places only when someone looks at them.

use std::sync::{Arc, OnceLock};

use loophead_c::FunctionId;

use crate::function::Findings;
use crate::resolve::{Resolver, Texts};
use crate::{Bytes, Definition, FunctionResults, Note, Verdict};

/// An edit moves every function below it, and an editor shows few of them.
#[derive(Clone)]
pub struct Finished {
    /// The whole definition.
    pub range: Bytes,
    texts: Arc<Texts>,
    unit: usize,
    function: FunctionId,
    findings: Arc<Findings>,
    placed: OnceLock<Box<FunctionResults>>,
}

impl Definition for Finished {
    fn range(&self) -> &Bytes {
        &self.range
    }
}

impl Finished {
    pub(crate) fn new(
        texts: &Arc<Texts>,
        (unit, function): (usize, FunctionId),
        findings: Arc<Findings>,
    ) -> Finished {
        Finished {
            range: texts.resolver(unit, function).bytes(findings.results.range),
            texts: texts.clone(),
            unit,
            function,
            findings,
            placed: OnceLock::new(),
        }
    }

    pub fn name(&self) -> &str {
        &self.findings.results.name
    }

    /// One for each check.
    pub fn verdicts(&self) -> impl Iterator<Item = Verdict> {
        self.findings.results.checks.iter().map(|it| it.verdict)
    }

    pub fn results(&self) -> &FunctionResults {
        self.placed.get_or_init(|| Box::new(self.to_results()))
    }

    pub(crate) fn to_results(&self) -> FunctionResults {
        self.resolver().results(&self.findings)
    }

    /// With no loops and no variables.
    pub fn only_checks(&self) -> FunctionResults {
        self.resolver().only_checks(&self.findings)
    }

    pub(crate) fn notes(&self) -> Vec<Note> {
        self.resolver().notes(&self.findings)
    }

    fn resolver(&self) -> Resolver<'_> {
        self.texts.resolver(self.unit, self.function)
    }
}
