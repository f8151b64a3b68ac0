//! Runs the phases in their order.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use loophead_c::Unit;
use loophead_ir::reachable;
use loophead_strategies::Cancelled;
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use rustc_hash::FxHashSet;

use crate::bottom_up::BottomUp;
use crate::cache::Cache;
use crate::database::Database;
use crate::index::{FileIndex, Id, Index, path_of};
use crate::link::Component;
use crate::replay::Recent;
use crate::report::{FunctionReport, Reported};
use crate::request::{Request, Sight};
use crate::top_down::{TopDown, TopDownResult};
use crate::{shared, violations};

/// Parsing, lowering and the search for evidence recurse as deep as the code nests.
const STACK_BYTES: usize = 64 << 20;

/// Holds the threads and the caches. Use one for the whole process, from any number of threads.
pub struct Analyser {
    pool: ThreadPool,
    cache: Cache,
    pub(crate) recent: Arc<Recent>,
}

impl Analyser {
    /// `jobs` is the number of threads; `None` gives one for each core.
    pub fn new(jobs: Option<usize>) -> Result<Analyser, String> {
        let builder = ThreadPoolBuilder::new().stack_size(STACK_BYTES);
        let pool = builder.num_threads(jobs.unwrap_or(0)).build();
        let pool =
            pool.map_err(|error| format!("cannot start the threads of the analysis: {error}"))?;
        Ok(Analyser {
            pool,
            cache: Cache::default(),
            recent: Arc::default(),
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

    /// Runs as many copies of `work` at once as there are threads. They are not on those threads, so
    /// they may wait for each other, and none begins its next file in the middle of one.
    pub fn side_by_side(&self, work: impl Fn() + Sync) {
        std::thread::scope(|scope| {
            let start = |_| {
                let builder = std::thread::Builder::new().stack_size(STACK_BYTES);
                builder.spawn_scoped(scope, &work).ok()
            };
            if (0..self.pool.current_num_threads())
                .filter_map(start)
                .count()
                == 0
            {
                work();
            }
        });
    }

    /// Drops the work on a file.
    pub fn forget(&self, file: &Path) {
        self.cache.forget(&[file]);
    }

    /// Drops the graphs that are kept for hovers.
    pub fn forget_graphs(&self) {
        self.recent.clear();
    }

    /// Reports on the functions that the units' own files define, in the order of the units and their texts.
    pub fn analyse(&self, units: &[Unit], request: &Request) -> Result<Vec<Reported>, Cancelled> {
        self.install(|| {
            let db = self.database(units, request)?;
            let reported = report_on(&db, &Vec::from_iter(own(&db)))?;
            db.visit.finish();
            Ok(reported)
        })
    }

    /// Analyses only what bears on one function. `None` if the file does not define it.
    pub fn analyse_function(
        &self,
        unit: &Unit,
        name: &str,
        request: &Request,
    ) -> Result<Option<Reported>, Cancelled> {
        self.install(|| {
            let db = self.database(std::slice::from_ref(unit), request)?;
            let is_named = |id: &Id| &*db.index.functions[*id].symbol.name == name;
            let named = own(&db).find(is_named);
            let reports = run(&db, &[named.as_slice()])?;
            Ok(reports.first().map(|(id, report)| db.reported(*id, report)))
        })
    }

    /// Reports on the `wanted` files of a whole program, and keeps none of the work.
    pub fn analyse_program(
        &self,
        files: &[Arc<FileIndex>],
        wanted: &[usize],
        request: &Request,
    ) -> Result<Vec<Reported>, Cancelled> {
        self.install(|| {
            let (index, cache) = (Arc::new(Index::new(files.to_vec())), Cache::default());
            let db = Database::new(index, request, cache.begin(&()), &self.recent)?;
            let is_wanted = |id: &Id| wanted.contains(&db.index.unit_of(*id));
            report_on(&db, &Vec::from_iter(db.index.reported().filter(is_wanted)))
        })
    }

    fn database<'a>(
        &'a self,
        units: &[Unit],
        request: &'a Request,
    ) -> Result<Database<'a>, Cancelled> {
        let visit = self.cache.begin(&Vec::from_iter(units.iter().map(path_of)));
        let (others, place) = match request.sight {
            Sight::Program(files, place) => (files, place..place + 1),
            _ => (&[][..], 0..0),
        };
        let is_joined = units.len().max(others.len()) > 1;
        let read = |it: &Unit| FileIndex::new(it.clone(), is_joined, visit, request.cancel);
        let own: Result<Vec<_>, _> = units.iter().map(|it| read(it).map(Arc::new)).collect();
        let mut files = others.to_vec();
        files.splice(place, own?);
        Database::new(Arc::new(Index::new(files)), request, visit, &self.recent)
    }
}

/// The reported functions of the units under analysis.
fn own(db: &Database) -> impl Iterator<Item = Id> {
    db.index.reported().filter(|id| match db.request.sight {
        Sight::Program(_, place) => db.index.unit_of(*id) == place,
        _ => true,
    })
}

fn report_on(db: &Database, wanted: &[Id]) -> Result<Vec<Reported>, Cancelled> {
    // An edit that changes no function's meaning costs no walk through the call graph.
    let mut is_announced = false;
    shared::find(db)?;
    let reports = db.visit.get_or(&(db.key(), wanted), || {
        is_announced = true;
        let urgent = wanted.iter().copied().filter(|id| is_urgent(db, *id));
        run(db, &[&Vec::from_iter(urgent), wanted])
    })?;
    let reported = Vec::from_iter(reports.iter().map(|(id, it)| db.reported(*id, it)));
    if let Some(listener) = db.request.on_function.filter(|_| !is_announced) {
        reported.iter().for_each(listener);
    }
    Ok(reported)
}

fn is_urgent(db: &Database, id: Id) -> bool {
    let (code, mut parts) = (db.index.code(id), db.request.first.iter());
    let range = code.bytes(code.whole());
    parts.any(|it| it.start <= range.end && range.start <= it.end)
}

/// Finishes each batch of functions before it begins the next. Gives the reports in the functions' order.
pub(crate) fn run(
    db: &Database,
    batches: &[&[Id]],
) -> Result<Vec<(Id, Arc<FunctionReport>)>, Cancelled> {
    let (graph, bottom_up) = (&db.links.graph, BottomUp::new(db, shared::find(db)?));
    let disproved = |id| violations::disproved(&bottom_up, id);
    let (top_down, reports) = (TopDown::new(&bottom_up, &disproved), graph.slots());
    let wanted = FxHashSet::from_iter(batches.iter().copied().flatten());
    // Which of its calls a function lists is known only once its callees are done.
    let finish = |id: Id, result: &TopDownResult| {
        if !wanted.contains(&id) {
            return Ok(());
        }
        let mut needless = Vec::new();
        for (check, callee, checks) in top_down.owed(id, result) {
            let Some(callee) = top_down.result(callee) else {
                return Ok(());
            };
            needless.extend(
                checks
                    .iter()
                    .all(|it| !callee.left_to_callers.contains(it))
                    .then_some(check),
            );
        }
        let report = violations::add_alarms(&bottom_up, id, result, &needless)?;
        if let Some(listener) = db.request.on_function {
            listener(&db.reported(id, &report));
        }
        reports[id].get_or_init(|| (id, report));
        Ok(())
    };
    let analyse = |functions: &[Id]| {
        let together = functions
            .iter()
            .flat_map(|id| &graph.component(*id).members);
        let is_involved = reachable(reports.len(), together.copied(), |id| db.known_callers(id));
        let has_involved = |it: &Component| it.members.iter().any(|id| is_involved[*id]);
        let is_chosen: Vec<bool> = graph.components.iter().map(has_involved).collect();
        bottom_up.run((0..is_chosen.len()).filter(|it| is_chosen[*it]))?;
        let involved = (0..is_involved.len()).filter(|id| is_involved[*id]);
        bottom_up.run(
            involved
                .flat_map(|id| bottom_up.critics(id))
                .map(|id| graph.component_of[*id]),
        )?;
        top_down.run(is_chosen, &finish)
    };
    for batch in batches.iter().filter(|it| !it.is_empty()) {
        analyse(batch)?;
        let waiting = batch.iter().filter(|id| reports[**id].get().is_none());
        let waiting = Vec::from_iter(waiting.filter_map(|id| Some((*id, top_down.result(*id)?))));
        let owed = waiting.iter().flat_map(|it| top_down.owed(it.0, it.1));
        analyse(&Vec::from_iter(owed.map(|it| it.1)))?;
        waiting.par_iter().try_for_each(|it| finish(it.0, it.1))?;
    }
    Ok(reports.into_iter().flat_map(OnceLock::into_inner).collect())
}
