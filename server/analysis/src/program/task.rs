//! One function's way from syntax to results. A panic on it costs that function alone.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;

use loophead_c::{Function, Unit};
use loophead_ir::Cond;
use loophead_lower::{Flow, Lowered, World, lower};

use crate::compare::compare;
use crate::function::{Findings, Job, decide, report};
use crate::resolve::Resolver;
use crate::{
    Bytes, Cancelled, Comparison, FunctionPlace, FunctionResults, FunctionSettings, Note, Request,
    Status,
};

/// Knows nothing of the rest of the program.
struct Alone;

impl World for Alone {}

pub(super) struct Task<'a> {
    resolver: Resolver<'a>,
    unit_number: usize,
    range: Bytes,
    request: &'a Request<'a>,
    pub settings: FunctionSettings,
}

impl<'a> Task<'a> {
    pub fn new(
        units: &'a [Unit],
        index: usize,
        function: &'a Function,
        request: &'a Request,
    ) -> Task<'a> {
        let unit = &units[index];
        let resolver = Resolver {
            units,
            unit,
            function,
        };
        let range = resolver.bytes(unit.item_span(function.item));
        let settings = (request.settings)(&FunctionPlace {
            unit: index,
            name: &function.name,
            range: Some(range.clone()),
        });
        Task {
            resolver,
            unit_number: index,
            range,
            request,
            settings,
        }
    }

    pub fn is_urgent(&self) -> bool {
        let overlaps = |part: &Bytes| part.start <= self.range.end && self.range.start <= part.end;
        self.unit_number == 0 && self.request.first.iter().any(overlaps)
    }

    pub fn run(&self) -> Result<(FunctionResults, Vec<Note>), Cancelled> {
        if self.request.cancel.load(Ordering::Relaxed) {
            return Err(Cancelled);
        }
        let Resolver { unit, function, .. } = self.resolver;
        let skipped =
            |reason| Findings::new(unit, function, &self.settings, Status::Skipped(reason));
        let findings = match self.settings.off {
            true => skipped("turned off by `// loophead: off`".to_owned()),
            false => match self.lower() {
                Err(reason) => skipped(reason),
                Ok(lowered) => {
                    let job = self.job(&lowered);
                    let analysed = guarded(|| report(&job, &decide(&job)?));
                    analysed.unwrap_or_else(|reason| Ok(Findings::unfinished(&job, reason)))?
                }
            },
        };
        Ok((
            self.resolver.results(&findings),
            self.resolver.notes(&findings),
        ))
    }

    pub fn compare(&self) -> Result<Option<Comparison>, Cancelled> {
        let compared = |lowered| guarded(|| compare(&self.job(&lowered), &self.resolver));
        self.lower().and_then(compared).ok().transpose()
    }

    fn lower(&self) -> Result<Lowered, String> {
        let Resolver { unit, function, .. } = self.resolver;
        let flow = || Flow::of(unit, self.unit_number as u32, function.id);
        let lowered = guarded(|| flow().map(|flow| lower(&flow, &Alone)))?;
        lowered.ok_or_else(|| "its body could not be read".to_owned())
    }

    fn job<'b>(&'b self, lowered: &'b Lowered) -> Job<'b> {
        Job {
            unit: self.resolver.unit,
            function: self.resolver.function,
            lowered,
            entry: &Cond::TRUE,
            settings: &self.settings,
            cancel: self.request.cancel,
            for_editor: self.request.variable_ranges,
            record_iterates: false,
        }
    }
}

fn guarded<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or_else(|| panic.downcast_ref::<&str>().copied());
        format!("internal error: {}", text.unwrap_or("no message"))
    })
}
