//! The analysis of a file or program, across its functions.
//!
//! 1. `index` reads every function, and finds the call graph and what is private.
//! 2. `shared` finds the races, and the invariants of private state.
//! 3. Callees first, `alone` analyses each function for any caller, and makes its `summary`.
//! 4. Callers first, `contexts` analyses each private function for the calls that it really gets.
//! 5. `alarms` confirms the calls that break a requirement, and `report` puts it all together.
//!
//! `opened` holds what these steps start from, and `run` drives them. Each keeps its results in the `cache`, by what they were made from.

mod alarms;
mod alone;
mod cache;
mod contexts;
mod entry;
mod index;
mod opened;
mod recursion;
mod report;
mod run;
mod schedule;
mod shared;
mod summary;
mod world;

use std::panic::{AssertUnwindSafe, catch_unwind};

use loophead_c::Unit;
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use self::cache::Cache;
use self::opened::Opened;
use self::run::Run;
use crate::{
    Cancelled, Comparison, FileResults, Finished, FunctionPlace, FunctionResults, FunctionSettings,
    Request,
};

/// Parsing, lowering and the search for evidence recurse as deep as the code nests.
const STACK_BYTES: usize = 64 << 20;

/// Holds the threads and the caches. Use one for the whole process, from any number of threads.
pub struct Analyser {
    pool: ThreadPool,
    cache: Cache,
}

impl Analyser {
    /// `jobs` is the number of threads; `None` gives one for each core.
    pub fn new(jobs: Option<usize>) -> Result<Analyser, String> {
        let builder = ThreadPoolBuilder::new().num_threads(jobs.unwrap_or(0));
        let pool = builder.stack_size(STACK_BYTES).build();
        let pool =
            pool.map_err(|error| format!("cannot start the threads of the analysis: {error}"))?;
        Ok(Analyser {
            pool,
            cache: Cache::default(),
        })
    }

    /// Runs `work` on the analyser's threads, whose stacks are deep enough to parse on too.
    /// Parallel iterators inside it use those threads.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.pool.install(work)
    }

    /// How many pieces of finished work are kept.
    pub fn cached(&self) -> usize {
        self.cache.len()
    }

    pub fn analyse(&self, unit: &Unit, request: &Request) -> Result<FileResults, Cancelled> {
        self.install(|| self.analyse_lazily(unit, request).map(placed))
    }

    pub fn analyse_lazily(
        &self,
        unit: &Unit,
        request: &Request,
    ) -> Result<FileResults<Finished>, Cancelled> {
        let units = std::slice::from_ref(unit);
        self.install(|| {
            let opened = Opened::new(units, false, request, &self.cache)?;
            Ok(opened.results()?.remove(0))
        })
    }

    /// Takes the units as one whole program. The results are in their order.
    pub fn analyse_program(
        &self,
        units: &[Unit],
        request: &Request,
    ) -> Result<Vec<FileResults>, Cancelled> {
        self.install(|| {
            let files = Opened::new(units, true, request, &self.cache)?.results()?;
            Ok(files.into_iter().map(placed).collect())
        })
    }

    /// One function's results under other settings. `None` if the file does not define it.
    pub fn try_settings(
        &self,
        unit: &Unit,
        function: &str,
        settings: &FunctionSettings,
        request: &Request,
    ) -> Result<Option<FunctionResults>, Cancelled> {
        let lookup = |place: &FunctionPlace| match place.name == function {
            true => settings.clone(),
            false => (request.settings)(place),
        };
        let request = Request {
            settings: &lookup,
            ..*request
        };
        self.with_function(unit, function, &request, |run, id| {
            Ok(Some(run.resolver(id).results(&*run.findings(id)?)))
        })
    }

    /// Runs each strategy with the function's own domain. `None` if the file does not define it.
    pub fn compare(
        &self,
        unit: &Unit,
        function: &str,
        request: &Request,
    ) -> Result<Option<Comparison>, Cancelled> {
        self.with_function(unit, function, request, |run, id| run.compare(id))
    }

    /// Analyses what bears on one function, and then does `work`.
    fn with_function<T: Send>(
        &self,
        unit: &Unit,
        function: &str,
        request: &Request,
        work: impl FnOnce(&Run, index::Id) -> Result<Option<T>, Cancelled> + Send,
    ) -> Result<Option<T>, Cancelled> {
        self.install(|| {
            let opened = Opened::new(std::slice::from_ref(unit), false, request, &self.cache)?;
            let run = Run::new(&opened)?;
            let Some(id) = run
                .index
                .own_functions()
                .find(|id| &*run.index.functions[*id].function.name == function)
            else {
                return Ok(None);
            };
            run.settle(&[id], &|_| Ok(()))?;
            work(&run, id)
        })
    }
}

fn placed(file: FileResults<Finished>) -> FileResults {
    FileResults {
        functions: file
            .functions
            .par_iter()
            .map(Finished::to_results)
            .collect(),
        path: file.path,
        notes: file.notes,
    }
}

/// A panic costs only the work that it happens in.
fn guarded<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or_else(|| panic.downcast_ref::<&str>().copied());
        format!("internal error: {}", text.unwrap_or("no message"))
    })
}
