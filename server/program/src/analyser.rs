//! Runs the phases in their order.

use std::sync::Arc;

use loophead_c::Unit;
use loophead_ir::reachable;
use loophead_strategies::Cancelled;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::bottom_up::BottomUp;
use crate::cache::Cache;
use crate::database::Database;
use crate::index::Id;
use crate::replay::Recent;
use crate::report::{CheckReport, FunctionReport, Reported};
use crate::request::Request;
use crate::top_down::TopDown;
use crate::{shared, violations};

/// Parsing, lowering and the search for evidence recurse as deep as the code nests.
const STACK_BYTES: usize = 64 << 20;

/// Holds the threads and the caches. Use one for the whole process, from any number of threads.
pub struct Analyser {
    pool: ThreadPool,
    cache: Cache,
    recent: Arc<Recent>,
}

impl Analyser {
    /// `jobs` is the number of threads; `None` gives one for each core.
    pub fn new(jobs: Option<usize>) -> Result<Analyser, String> {
        let pool = ThreadPoolBuilder::new()
            .num_threads(jobs.unwrap_or(0))
            .stack_size(STACK_BYTES)
            .build();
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

    /// Reports on the functions that the units' own files define, in the order of the units and their texts.
    pub fn analyse(&self, units: &[Unit], request: &Request) -> Result<Vec<Reported>, Cancelled> {
        self.install(|| {
            let db = Database::new(units, request, &self.cache, &self.recent)?;
            let own = Vec::from_iter(
                db.index
                    .ids()
                    .filter(|id| db.index.functions[*id].is_reported),
            );
            let is_urgent = |id: &Id| {
                let (code, mut parts) = (db.index.code(*id), request.first.iter());
                let range = code.bytes(code.whole());
                db.index.unit_of(*id) == 0
                    && parts.any(|part| part.start <= range.end && range.start <= part.end)
            };
            // An edit that changes no function's meaning costs no walk through the call graph.
            let mut is_announced = false;
            let reports = db.visit.get_or(&db.key(), || {
                is_announced = true;
                run(
                    &db,
                    &[&Vec::from_iter(own.iter().copied().filter(is_urgent)), &own],
                )
            })?;
            let reported = Vec::from_iter(
                own.iter()
                    .filter_map(|id| Some(reported(&db, *id, reports[*id].as_ref()?))),
            );
            request
                .on_function
                .filter(|_| !is_announced)
                .inspect(|listener| reported.iter().for_each(listener));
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
            let db = Database::new(
                std::slice::from_ref(unit),
                request,
                &self.cache,
                &self.recent,
            )?;
            let Some(id) = db
                .index
                .functions
                .iter()
                .position(|it| it.is_reported && &*it.symbol.name == name)
            else {
                return Ok(None);
            };
            Ok(run(&db, &[&[id]])?[id]
                .as_ref()
                .map(|report| reported(&db, id, report)))
        })
    }
}

fn reported(db: &Database, function: Id, report: &Arc<FunctionReport>) -> Reported {
    Reported {
        index: db.index.clone(),
        function,
        report: report.clone(),
    }
}

/// Finishes each batch of functions before it begins the next. Gives the reports by function.
fn run(db: &Database, batches: &[&[Id]]) -> Result<Vec<Option<Arc<FunctionReport>>>, Cancelled> {
    let (graph, bottom_up) = (&db.links.graph, BottomUp::new(db, shared::find(db)?));
    let (top_down, reports) = (TopDown::new(&bottom_up), graph.slots());
    for batch in batches.iter().filter(|it| !it.is_empty()) {
        let together = batch
            .iter()
            .flat_map(|id| &graph.component(*id).members)
            .copied();
        let known_callers = |id| {
            if db.has_known_callers(id) {
                &graph.callers[id][..]
            } else {
                &[]
            }
        };
        let is_involved = reachable(db.index.ids().len(), together, known_callers);
        let is_chosen = Vec::from_iter(
            graph
                .components
                .iter()
                .map(|it| it.members.iter().any(|id| is_involved[*id])),
        );
        bottom_up.run((0..is_chosen.len()).filter(|it| is_chosen[*it]))?;
        top_down.run(is_chosen, &|id, result| {
            if !db.index.functions[id].is_reported {
                return Ok(());
            }
            let (mut report, alarms) = (
                result.report.clone(),
                violations::alarms(&bottom_up, id, &result.open)?,
            );
            if !alarms.is_empty() {
                let checks = &mut Arc::make_mut(&mut report).checks;
                checks.extend(alarms.into_iter().map(|finding| CheckReport {
                    finding,
                    replay: None,
                }));
                checks.sort_by_key(|it| it.finding.span);
            }
            db.request
                .on_function
                .inspect(|listener| listener(&reported(db, id, &report)));
            reports[id].get_or_init(|| report);
            Ok(())
        })?;
    }
    Ok(reports.into_iter().map(|it| it.into_inner()).collect())
}
