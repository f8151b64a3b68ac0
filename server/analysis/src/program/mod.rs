//! Drives the analysis of every function of a file or program.

mod task;

use loophead_c::{Function, Unit};
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use self::task::Task;
use crate::{
    Cancelled, Comparison, FileResults, FunctionResults, FunctionSettings, Note, Request, notes,
};

/// Parsing, lowering and the search for evidence recurse as deep as the code nests.
const STACK_BYTES: usize = 64 << 20;

/// Holds the threads and the caches. Use one for the whole process, from any number of threads.
pub struct Analyser {
    pool: ThreadPool,
}

impl Analyser {
    /// `jobs` is the number of threads; `None` gives one for each core.
    pub fn new(jobs: Option<usize>) -> Result<Analyser, String> {
        let builder = ThreadPoolBuilder::new().num_threads(jobs.unwrap_or(0));
        let pool = builder.stack_size(STACK_BYTES).build();
        let pool =
            pool.map_err(|error| format!("cannot start the threads of the analysis: {error}"))?;
        Ok(Analyser { pool })
    }

    /// Runs `work` on the analyser's threads, whose stacks are deep enough to parse on too.
    /// Parallel iterators inside it use those threads.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.pool.install(work)
    }

    pub fn analyse(&self, unit: &Unit, request: &Request) -> Result<FileResults, Cancelled> {
        self.install(|| analyse_file(std::slice::from_ref(unit), 0, request))
    }

    /// Takes the units as one whole program. The results are in their order.
    pub fn analyse_program(
        &self,
        units: &[Unit],
        request: &Request,
    ) -> Result<Vec<FileResults>, Cancelled> {
        let indices = (0..units.len()).into_par_iter();
        self.install(|| {
            indices
                .map(|index| analyse_file(units, index, request))
                .collect()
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
        let Some(mut task) = named_task(unit, function, request) else {
            return Ok(None);
        };
        task.settings = settings.clone();
        self.install(|| Ok(Some(task.run()?.0)))
    }

    /// Runs each strategy with the function's own domain. `None` if the file does not define it.
    pub fn compare(
        &self,
        unit: &Unit,
        function: &str,
        request: &Request,
    ) -> Result<Option<Comparison>, Cancelled> {
        named_task(unit, function, request).map_or(Ok(None), |task| self.install(|| task.compare()))
    }
}

fn own_functions(unit: &Unit) -> impl Iterator<Item = &Function> {
    let functions = unit.functions().iter();
    functions.filter(|function| function.defined && unit.in_main_file(function.item))
}

fn named_task<'a>(unit: &'a Unit, name: &str, request: &'a Request) -> Option<Task<'a>> {
    let function = own_functions(unit).find(|function| &*function.name == name)?;
    Some(Task::new(std::slice::from_ref(unit), 0, function, request))
}

fn analyse_file(units: &[Unit], index: usize, request: &Request) -> Result<FileResults, Cancelled> {
    let unit = &units[index];
    let tasks = own_functions(unit).map(|function| Task::new(units, index, function, request));
    let (urgent, rest): (Vec<Task>, Vec<Task>) = tasks.partition(Task::is_urgent);
    let mut finished: Vec<(FunctionResults, Vec<Note>)> = Vec::new();
    for tasks in [urgent, rest] {
        let results = tasks.par_iter().with_max_len(1).map(|task| {
            let finished = task.run()?;
            request
                .on_function
                .inspect(|listener| listener(index, &finished.0));
            Ok(finished)
        });
        finished.extend(results.collect::<Result<Vec<_>, Cancelled>>()?);
    }
    finished.sort_by(|(one, _), (other, _)| {
        (one.range.start, &one.name).cmp(&(other.range.start, &other.name))
    });
    let (functions, function_notes): (Vec<_>, Vec<_>) = finished.into_iter().unzip();
    let mut notes = notes::of_file(unit);
    notes.extend(function_notes.into_iter().flatten());
    notes.sort_by_key(|note| note.range.start);
    Ok(FileResults {
        path: unit
            .preprocessed()
            .file(loophead_preprocess::FileId::MAIN)
            .path
            .clone(),
        notes,
        functions,
    })
}
