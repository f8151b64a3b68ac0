//! Graphs and analyses are large, so only the latest are kept. The others are made again on demand.

use std::any::Any;
use std::collections::VecDeque;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, Weak};

use loophead_function::{FunctionAnalysis, Goal};
use loophead_memory::{Lowered, lower};
use loophead_mir::Mir;
use loophead_strategies::Cancelled;
use rustc_hash::FxHashMap;

use crate::cache::locked;
use crate::questions::{Answer, Answers, Transcript};

/// How many statements' worth of graphs are kept.
const KEPT_STATEMENTS: usize = 120_000;
/// An analysis counts as this many graphs. It is several times larger, and is wanted again only for
/// a hover, which mostly falls in the function just edited.
const ANALYSIS_WEIGHT: usize = 24;

/// Keeps the latest values alive, the oldest first, and knows their total weight.
#[derive(Default)]
pub(crate) struct Recent(Mutex<(VecDeque<Weighed>, usize)>);

type Weighed = (Arc<dyn Any + Send + Sync>, usize);

impl Recent {
    /// Lets go of the values whose owners are gone.
    pub fn sweep(&self) {
        // Freeing takes a while, so they outlive the lock.
        let mut orphans = Vec::new();
        let (values, total) = &mut *locked(&self.0);
        for value in std::mem::take(values) {
            match Arc::weak_count(&value.0) {
                0 => orphans.push(value),
                _ => values.push_back(value),
            }
        }
        *total -= orphans.iter().map(|it| it.1).sum::<usize>();
    }

    pub fn clear(&self) {
        let _freed_after_the_lock = std::mem::take(&mut *locked(&self.0));
    }

    fn keep<T: Any + Send + Sync>(&self, value: &Arc<T>, weight: usize, handle: &Mutex<Weak<T>>) {
        *locked(handle) = Arc::downgrade(value);
        // Freeing takes a while, so what is evicted outlives the lock.
        let mut evicted = Vec::new();
        let (values, total) = &mut *locked(&self.0);
        while *total > KEPT_STATEMENTS
            && let Some(oldest) = values.pop_front()
        {
            *total -= oldest.1;
            evicted.push(oldest);
        }
        *total += weight;
        values.push_back((value.clone(), weight));
    }
}

/// What it takes to lower a function again, and the graph itself while it is still kept.
pub(crate) struct Lowering {
    mir: Arc<Mir>,
    transcript: Transcript,
    pub statements: usize,
    recent: Arc<Recent>,
    kept: Mutex<Weak<Lowered>>,
}

/// What it takes to repeat an analysis, and the analysis itself while it is still kept.
pub struct Replay {
    pub(crate) lowering: Arc<Lowering>,
    pub goal: Goal,
    kept: Mutex<Weak<FunctionAnalysis>>,
}

impl Lowering {
    pub fn new(
        mir: &Arc<Mir>,
        transcript: &Transcript,
        lowered: &Lowered,
        recent: &Arc<Recent>,
    ) -> Lowering {
        Lowering {
            mir: mir.clone(),
            transcript: transcript.clone(),
            statements: lowered.graph.all_statements().count(),
            recent: recent.clone(),
            kept: Mutex::default(),
        }
    }

    pub fn keep(&self, lowered: &Arc<Lowered>) {
        self.recent.keep(lowered, self.statements, &self.kept);
    }

    pub fn lowered(&self) -> Arc<Lowered> {
        let kept = locked(&self.kept).upgrade();
        kept.unwrap_or_else(|| {
            let answers: FxHashMap<_, _> =
                self.transcript.iter().map(|it| (&it.0, &it.1)).collect();
            let answer =
                |question: &_| Answer::clone(answers.get(question).unwrap_or(&&Answer::Unknown));
            let lowered = Arc::new(lower(&self.mir, &Answers(&answer)));
            self.keep(&lowered);
            lowered
        })
    }
}

impl Replay {
    pub(crate) fn new(lowering: &Arc<Lowering>, goal: &Goal) -> Arc<Replay> {
        Arc::new(Replay {
            lowering: lowering.clone(),
            goal: goal.clone(),
            kept: Mutex::default(),
        })
    }

    pub(crate) fn keep(&self, analysis: FunctionAnalysis) -> Arc<FunctionAnalysis> {
        let (
            analysis,
            Lowering {
                recent, statements, ..
            },
        ) = (Arc::new(analysis), &*self.lowering);
        recent.keep(&analysis, statements * ANALYSIS_WEIGHT, &self.kept);
        analysis
    }

    pub fn lowered(&self) -> Arc<Lowered> {
        self.lowering.lowered()
    }

    pub fn analysis(&self, cancel: &AtomicBool) -> Result<Arc<FunctionAnalysis>, Cancelled> {
        let kept = locked(&self.kept).upgrade();
        match kept {
            Some(analysis) => Ok(analysis),
            None => Ok(self.keep(FunctionAnalysis::new(
                self.lowered(),
                self.goal.clone(),
                cancel,
            )?)),
        }
    }
}
