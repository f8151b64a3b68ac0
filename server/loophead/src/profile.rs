//! Time and steps by phase, for the benchmarks. `LOOPHEAD_PROFILE=1` prints them on standard error.
//!
//! A phase is a `tracing` span, named by the spans around it: `bottom-up/solve`. Its time leaves
//! out the phases inside it, and its steps are the `steps` fields of its events.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use serde::Serialize;
use tracing::field::{Field, Visit};
use tracing::span::Id;
use tracing::{Event, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::registry::{LookupSpan, Registry};

#[derive(Default, Serialize)]
struct Cost {
    seconds: f64,
    steps: u64,
}

static COSTS: Mutex<BTreeMap<String, Cost>> = Mutex::new(BTreeMap::new());

thread_local! {
    /// The phases that this thread is in, and when it last entered or left one.
    static PHASES: RefCell<(Vec<&'static str>, Instant)> = RefCell::new((Vec::new(), Instant::now()));
}

/// Runs `command`, and prints its profile if that is asked for.
pub fn around<T>(command: impl FnOnce() -> T) -> T {
    let is_on = std::env::var_os("LOOPHEAD_PROFILE").is_some()
        && tracing::subscriber::set_global_default(Registry::default().with(Profiler)).is_ok();
    let result = command();
    if let (true, Ok(costs)) = (is_on, COSTS.lock()) {
        eprintln!("{}", serde_json::json!({ "phases": *costs }));
    }
    result
}

/// Charges the present phase with the time since the last change, and then has `change` make one.
fn account(change: impl FnOnce(&mut Vec<&'static str>, &mut Cost)) {
    PHASES.with_borrow_mut(|(phases, since)| {
        let mut costs = COSTS.lock().unwrap_or_else(PoisonError::into_inner);
        let mut outside = Cost::default();
        let cost = match phases.is_empty() {
            true => &mut outside,
            false => costs.entry(phases.join("/")).or_default(),
        };
        cost.seconds += since.elapsed().as_secs_f64();
        change(phases, cost);
        *since = Instant::now();
    });
}

struct Profiler;

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Profiler {
    fn on_enter(&self, id: &Id, context: Context<S>) {
        account(|phases, _| phases.push(context.metadata(id).map_or("", |it| it.name())));
    }

    fn on_exit(&self, _: &Id, _: Context<S>) {
        account(|phases, _| _ = phases.pop());
    }

    fn on_event(&self, event: &Event, _: Context<S>) {
        account(|_, cost| event.record(cost));
    }
}

impl Visit for Cost {
    fn record_u64(&mut self, field: &Field, value: u64) {
        if field.name() == "steps" {
            self.steps += value;
        }
    }

    fn record_debug(&mut self, _: &Field, _: &dyn std::fmt::Debug) {}
}
