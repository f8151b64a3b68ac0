//! Runs the phases in their order.

use std::sync::{Arc, OnceLock};

use loophead_c::Unit;
use loophead_ir::reachable;
use loophead_strategies::Cancelled;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::bottom_up::BottomUp;
use crate::cache::Cache;
use crate::database::Database;
use crate::index::Id;
use crate::link::Component;
use crate::replay::Recent;
use crate::report::{FunctionReport, Reported};
use crate::request::Request;
use crate::top_down::{TopDown, TopDownResult};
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

    /// Reports on the functions that the units' own files define, in the order of the units and their texts.
    pub fn analyse(&self, units: &[Unit], request: &Request) -> Result<Vec<Reported>, Cancelled> {
        self.install(|| {
            let db = Database::new(units, request, &self.cache, &self.recent)?;
            // An edit that changes no function's meaning costs no walk through the call graph.
            let mut is_announced = false;
            let reports = db.visit.get_or(&db.key(), || {
                is_announced = true;
                let own: Vec<Id> = db.index.reported().collect();
                let urgent = own.iter().copied().filter(|id| is_urgent(&db, *id));
                run(&db, &[&Vec::from_iter(urgent), &own])
            })?;
            let reported = Vec::from_iter(reports.iter().map(|(id, it)| db.reported(*id, it)));
            if let Some(listener) = request.on_function.filter(|_| !is_announced) {
                reported.iter().for_each(listener);
            }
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
            let units = std::slice::from_ref(unit);
            let db = Database::new(units, request, &self.cache, &self.recent)?;
            let is_named = |id: &Id| &*db.index.functions[*id].symbol.name == name;
            let named = Vec::from_iter(db.index.reported().find(is_named));
            let report = run(&db, &[&named])?.into_iter().find(|it| is_named(&it.0));
            Ok(report.map(|(id, report)| db.reported(id, &report)))
        })
    }
}

fn is_urgent(db: &Database, id: Id) -> bool {
    let (code, mut parts) = (db.index.code(id), db.request.first.iter());
    let range = code.bytes(code.whole());
    db.index.unit_of(id) == 0 && parts.any(|it| it.start <= range.end && range.start <= it.end)
}

/// Finishes each batch of functions before it begins the next. Gives the reports in the functions' order.
fn run(db: &Database, batches: &[&[Id]]) -> Result<Vec<(Id, Arc<FunctionReport>)>, Cancelled> {
    let (graph, bottom_up) = (&db.links.graph, BottomUp::new(db, shared::find(db)?));
    let (top_down, reports) = (TopDown::new(&bottom_up), graph.slots());
    let finish = |id: Id, result: &TopDownResult| {
        if db.index.functions[id].is_reported {
            let report = violations::add_alarms(&bottom_up, id, result)?;
            if let Some(listener) = db.request.on_function {
                listener(&db.reported(id, &report));
            }
            reports[id].get_or_init(|| (id, report));
        }
        Ok(())
    };
    for batch in batches.iter().filter(|it| !it.is_empty()) {
        let together = batch.iter().flat_map(|id| &graph.component(*id).members);
        let is_involved = reachable(reports.len(), together.copied(), |id| db.known_callers(id));
        let has_involved = |it: &Component| it.members.iter().any(|id| is_involved[*id]);
        let is_chosen: Vec<bool> = graph.components.iter().map(has_involved).collect();
        bottom_up.run((0..is_chosen.len()).filter(|it| is_chosen[*it]))?;
        top_down.run(is_chosen, &finish)?;
    }
    Ok(reports.into_iter().flat_map(OnceLock::into_inner).collect())
}
