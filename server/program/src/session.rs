//! One file of a project, indexed, with the work that has been done on it so far.
//!
//! Files call each other in cycles even where their functions do not. So a file is visited several
//! times, for the functions whose imports are ready, and its session keeps it from starting over.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use loophead_c::{Location, Name, Unit};
use loophead_mir::{Claim, Symbol};
use loophead_strategies::Cancelled;
use loophead_triage::{Anchor, Finding, Violation};

use crate::analyser::{Analyser, run};
use crate::bottom_up::BottomUp;
use crate::cache::Cache;
use crate::database::Database;
use crate::imports::Exported;
use crate::index::{FileIndex, Id, Index};
use crate::inference::Attempt;
use crate::project::Outline;
use crate::replay::Recent;
use crate::report::Reported;
use crate::request::Request;
use crate::{shared, violations};

/// Roughly what a session takes for its headers' types, and for each token of its functions.
const BYTES: (usize, usize) = (100_000, 230);

/// Its methods run on the threads of the caller, which must be an [`Analyser`]'s.
pub struct Session {
    pub file: Arc<FileIndex>,
    index: Arc<Index>,
    cache: Cache,
    recent: Arc<Recent>,
    bytes: usize,
}

impl Session {
    /// Keeps only as much of the syntax as messages quote. `is_joined` is for a file of a whole program.
    pub fn new(
        analyser: &Analyser,
        unit: Unit,
        is_joined: bool,
        cancel: &AtomicBool,
    ) -> Result<Session, Cancelled> {
        analyser.recent.sweep();
        let file = FileIndex::new(unit, is_joined, Cache::default().begin(&()), cancel)?;
        let file = Arc::new(file.trimmed());
        Ok(Session {
            index: Arc::new(Index::new(vec![file.clone()])),
            bytes: BYTES.0 + BYTES.1 * file.tokens(),
            file,
            cache: Cache::default(),
            recent: analyser.recent.clone(),
        })
    }

    /// An estimate of the memory that its index takes.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    fn database<'a>(&'a self, request: &'a Request) -> Result<Database<'a>, Cancelled> {
        let visit = self.cache.begin(&());
        Database::new(self.index.clone(), request, visit, &self.recent)
    }

    pub fn outline(&self, request: &Request) -> Result<Outline, Cancelled> {
        Ok(Outline::of(&self.database(request)?))
    }

    /// How its functions fare that may break the claims.
    pub fn attempts(&self, claims: &[Claim], request: &Request) -> Result<Vec<Attempt>, Cancelled> {
        shared::attempts(&self.database(request)?, &Vec::from_iter(claims))
    }

    /// The summaries of some external functions, whose needs must be among the request's imports.
    pub fn summarise(
        &self,
        names: &[&Name],
        request: &Request,
    ) -> Result<Vec<Option<Exported>>, Cancelled> {
        let db = self.database(request)?;
        let ids = names.iter().map(|name| external(&db, name));
        let bottom_up = analysed(&db, ids.clone().flatten())?;
        let export = |id: Option<Id>| {
            let result = Some(bottom_up.result(id?)).filter(|it| it.lowering.is_some())?;
            Exported::of(&result.summary.value)
        };
        Ok(ids.map(export).collect())
    }

    /// Reports on the file's own functions.
    pub fn analyse(&self, request: &Request) -> Result<Vec<Reported>, Cancelled> {
        let db = self.database(request)?;
        // The reports are not cached, since the caller must learn of each call that is followed.
        let reports = run(&db, &[&Vec::from_iter(db.index.reported())])?;
        Ok(reports
            .iter()
            .map(|(id, it)| db.reported(*id, it))
            .collect())
    }

    /// The alarm that another file's call causes in one of this file's functions. See [`crate::Follow`].
    pub fn follow(
        &self,
        violation: &Violation,
        (depth, calls_left): (usize, &mut usize),
        request: &Request,
    ) -> Result<Option<Finding>, Cancelled> {
        let db = self.database(request)?;
        let Some(callee) = external(&db, &violation.callee.name) else {
            return Ok(None);
        };
        let bottom_up = analysed(&db, [callee])?;
        let mut finding = violations::inside(&bottom_up, violation, depth, calls_left)?;
        for (anchor, _) in finding.iter_mut().flat_map(|it| &mut it.links) {
            if let Anchor::InFunction(function, span) = anchor
                && let Some(id) = db.links.visibility.by_symbol.get(function)
            {
                let code = db.index.code(*id);
                *anchor = Anchor::Elsewhere(Location {
                    in_main_file: false,
                    ..code
                        .unit
                        .locate(code.function.item, code.gaps.unfold(*span))
                });
            }
        }
        Ok(finding)
    }
}

fn external(db: &Database, name: &Name) -> Option<Id> {
    let by_symbol = &db.links.visibility.by_symbol;
    by_symbol.get(&Symbol::external(name)).copied()
}

fn analysed<'a>(
    db: &'a Database,
    functions: impl IntoIterator<Item = Id>,
) -> Result<BottomUp<'a>, Cancelled> {
    let bottom_up = BottomUp::new(db, shared::find(db)?);
    bottom_up.run(
        functions
            .into_iter()
            .map(|id| db.links.graph.component_of[id]),
    )?;
    Ok(bottom_up)
}
