//! The words for what limits the results.

use loophead_c::{Global, Linkage, Unit, limits};
use loophead_mir::{Code, contract_mistakes, doubts_in_initialisers};
use loophead_preprocess::{self as preprocess, FileId};
use loophead_program::{Conflict, Difference, FunctionReport, Status};

use super::contracts;
use crate::results::{Note, NoteKind};

pub(crate) fn of_file(unit: &Unit) -> Vec<Note> {
    let sources = unit.preprocessed();
    let from_directives = sources.notes.iter().filter_map(|note| {
        let kind = match note.kind {
            preprocess::NoteKind::MissingHeader => NoteKind::MissingHeader,
            preprocess::NoteKind::Limit | preprocess::NoteKind::Unsupported => NoteKind::Limit,
            preprocess::NoteKind::ErrorDirective | preprocess::NoteKind::Malformed => {
                NoteKind::BrokenCode
            }
            preprocess::NoteKind::Contract => NoteKind::Contract,
            preprocess::NoteKind::WarningDirective => return None,
        };
        let span = sources.in_main_file(note.span);
        Some(Note {
            kind,
            leaves_code_out: kind == NoteKind::Limit,
            range: span.start as usize..span.end as usize,
            in_header: None,
            message: note.message.clone(),
        })
    });
    let broken = unit.broken_items().iter();
    let broken = broken.filter(|it| unit.in_main_file(it.item));
    let from_declarations = broken.map(|broken| Note {
        kind: kind_of_unread(&broken.reason),
        leaves_code_out: true,
        range: unit.locate(broken.item, unit.item_span(broken.item)).bytes,
        in_header: None,
        message: format!("{}; this declaration is left out", broken.reason.text),
    });
    let notes = from_directives.chain(from_declarations);
    notes.chain(of_contracts(unit)).collect()
}

fn of_contracts(unit: &Unit) -> impl Iterator<Item = Note> {
    let unused = unit.unused_annotations().into_iter();
    let mistakes = contract_mistakes(unit)
        .into_iter()
        .filter_map(|(annotation, mistake)| {
            let message = format!("this contract is not used: {mistake}");
            Some((unit.annotation_span(annotation.id)?, message))
        });
    let doubts = doubts_in_initialisers(unit)
        .into_iter()
        .map(|(item, span, (duty, quote))| {
            let message = format!("not shown {}", contracts::missing(duty, &quote));
            (unit.source_span(item, span), message)
        });
    unused
        .chain(mistakes)
        .chain(doubts)
        .map(|(span, message)| Note {
            kind: NoteKind::Contract,
            leaves_code_out: false,
            range: unit.preprocessed().in_main_file(span).range(),
            in_header: (span.file != FileId::MAIN).then(|| unit.location(span)),
            message,
        })
}

pub(crate) fn of_function(code: Code, report: &FunctionReport) -> Vec<Note> {
    let is_analysed = report.status == Status::Analysed;
    let gaps = code.gaps.reasons.iter().filter(|_| is_analysed);
    let gaps = gaps.map(|(span, reason)| Note {
        kind: kind_of_unread(reason),
        leaves_code_out: true,
        range: code.bytes_of_unfolded(*span),
        in_header: None,
        message: format!(
            "{}; this code is not checked, and is taken to do anything it could",
            reason.text
        ),
    });
    let fallbacks = [
        (
            report.budget_exhausted,
            NoteKind::Limit,
            "the analysis ran out of its budget of steps",
        ),
        (
            report.recheck_failed,
            NoteKind::Fault,
            "an invariant failed its re-check",
        ),
    ];
    let (name, fallbacks) = (&code.function.name, fallbacks.into_iter().filter(|it| it.0));
    let fallbacks = fallbacks.map(|(_, kind, why)| Note {
        kind,
        leaves_code_out: false,
        range: code.bytes(code.name_span()),
        in_header: None,
        message: format!("{why}, so `{name}` has the results of a cheaper method"),
    });
    gaps.chain(fallbacks).collect()
}

/// Neither the compiler nor the linker notices a declaration that disagrees with the definition.
pub(crate) fn of_conflicts(unit: &Unit, program: &[&Unit], imported: &[Conflict]) -> Vec<Note> {
    let declared = unit.globals().iter().filter(|it| !it.defined);
    let in_program = Vec::from_iter(declared.filter_map(|it| conflict(it, program)));
    let note = |Conflict {
                    name,
                    home,
                    difference,
                }: &Conflict| {
        let (home, variable) = (home.file_name()?.display(), unit.global(name));
        let (kind, message) = match difference {
            Difference::Size(defined) => {
                let size = variable?.ty.size()?;
                (
                    NoteKind::BrokenCode,
                    format!(
                        "`{name}` is declared with {size} bytes, but {home} defines it with {defined}"
                    ),
                )
            }
            Difference::Types => (
                NoteKind::BrokenCode,
                format!(
                    "`{name}` is called with other types than {home} defines it with, so its calls are taken to do anything"
                ),
            ),
            Difference::Contract => (
                NoteKind::Contract,
                format!(
                    "only {home} sees the contract of `{name}`, so not all its calls from here are checked: state it in a header"
                ),
            ),
            Difference::Invariant => (
                NoteKind::Contract,
                format!(
                    "only {home} sees an invariant that it assumes for `{name}`, so the writes here are not checked: state it in a header"
                ),
            ),
        };
        let function = unit.function(name).map(|it| (it.item, it.span));
        let place = function.or(variable.map(|it| (it.item, it.span)));
        let span = place.map(|it| unit.source_span(it.0, it.1));
        Some(Note {
            kind,
            leaves_code_out: false,
            range: span.map_or(0..0, |it| unit.preprocessed().in_main_file(it).range()),
            in_header: None,
            message,
        })
    };
    in_program.iter().chain(imported).filter_map(note).collect()
}

fn conflict(declared: &Global, program: &[&Unit]) -> Option<Conflict> {
    let size = declared.ty.size().filter(|size| *size > 0)?;
    program.iter().find_map(|other| {
        let defined = other.global(&declared.name);
        let defined = defined.filter(|it| it.defined && it.linkage == Linkage::External)?;
        Some(Conflict {
            difference: Difference::Size(defined.ty.size().filter(|it| *it != size)?),
            name: declared.name.clone(),
            home: other.preprocessed().file(FileId::MAIN).path.clone(),
        })
    })
}

/// Tells a limit from broken code: an editor leaves broken code to the compiler, but must show our limits.
fn kind_of_unread(reason: &limits::Reason) -> NoteKind {
    match reason.is_limit {
        true => NoteKind::Limit,
        false => NoteKind::BrokenCode,
    }
}
