//! Drives the analysis of every function of a file or program.

use loophead_c::Unit;

use crate::{Cancelled, Comparison, FileResults, FunctionResults, FunctionSettings, Request};

/// Holds the threads and the caches. Use one for the whole process, from any number of threads.
#[derive(Default)]
pub struct Analyser {}

impl Analyser {
    /// `jobs` is the number of threads; `None` gives one for each core.
    pub fn new(_jobs: Option<usize>) -> Result<Analyser, String> {
        Ok(Analyser {})
    }

    /// Runs `work` on the analyser's threads, whose stacks are deep enough to parse on too.
    /// Parallel iterators inside it use those threads.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        work()
    }

    pub fn analyse(&self, _unit: &Unit, _request: &Request) -> Result<FileResults, Cancelled> {
        todo!()
    }

    /// Takes the units as one whole program. The results are in their order.
    pub fn analyse_program(
        &self,
        _units: &[Unit],
        _request: &Request,
    ) -> Result<Vec<FileResults>, Cancelled> {
        todo!()
    }

    /// One function's results under other settings. `None` if the file does not define it.
    pub fn try_settings(
        &self,
        _unit: &Unit,
        _function: &str,
        _settings: &FunctionSettings,
        _request: &Request,
    ) -> Result<Option<FunctionResults>, Cancelled> {
        todo!()
    }

    /// Runs each strategy with the function's own domain. `None` if the file does not define it.
    pub fn compare(
        &self,
        _unit: &Unit,
        _function: &str,
        _request: &Request,
    ) -> Result<Option<Comparison>, Cancelled> {
        todo!()
    }
}
