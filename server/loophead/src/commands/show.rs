//! `loophead show`.

use loophead_ide::{Detail, FunctionResults};
use loophead_ide::{Document, acsl_annotations, described, text};

use super::{Outcome, Runner, select};
use crate::arguments::{Format, Show};
use crate::listing::{self, Extent};
use crate::report::{self, FileReport};
use crate::terminal;

pub fn show(arguments: &Show) -> Result<Outcome, String> {
    let (options, format) = (&arguments.options, arguments.format);
    let runner = Runner::new(options, arguments.whole_program, Detail::Hints, format)?;
    let (document, mut results, view) = runner.open(&arguments.file)?;
    let function = arguments.function.as_deref();
    select(&mut results.functions, function, &arguments.file)?;

    let reports = [FileReport::new(&arguments.file, &document, results.clone())];
    if arguments.acsl {
        report::tell_remarks(&reports);
        terminal::print_bytes(&with_acsl(&document, &results.functions))?;
        return Ok(Outcome::NoAlarm);
    }
    if arguments.format == Format::Text {
        let extent = if function.is_some() {
            Extent::Functions
        } else {
            Extent::File
        };
        let mut described = described(&document, &results.invariants, view.as_ref());
        described.retain(|_| extent == Extent::File);
        terminal::print(&listing::render(
            &document,
            &results.functions,
            &described,
            &reports[0],
            extent,
        ))?;
    } else {
        report::print(arguments.format, &reports, &[], &[], false)?;
    }
    Ok(Outcome::of(&reports))
}

/// The whole file, so that it still compiles.
fn with_acsl(document: &Document, functions: &[FunctionResults]) -> Vec<u8> {
    let edits = functions
        .iter()
        .flat_map(|it| acsl_annotations(document, it));
    let annotated = text::apply(document.text(), edits.collect());
    document.source.encoding().encode(&annotated).into_owned()
}
