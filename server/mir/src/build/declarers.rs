//! Whether a function is the C library's, by the header that declares it.

use loophead_c::{Type, Unit};

use crate::body::Declarer;

pub fn declarer(unit: &Unit, name: &str) -> Declarer {
    let Some(function) = unit.function(name) else {
        return Declarer::Nobody;
    };
    let file = unit.source_span(function.item, function.span).file;
    match function.defined {
        true => Declarer::Definition,
        false if unit.preprocessed().is_library(file) => Declarer::Library,
        false => Declarer::Program,
    }
}

/// Whether a pointer to this type is the library's, and leads to no memory of the program's.
pub fn is_handle(pointee: &Type) -> bool {
    pointee.as_record().is_some_and(|record| {
        let tag = record.tag.as_deref();
        record.size().is_none() || matches!(tag, Some("_IO_FILE" | "__sFILE" | "__locale_struct"))
    })
}

pub(super) fn is_bsd(unit: &Unit) -> bool {
    let compiler = unit.options().compiler.as_ref();
    compiler
        .is_some_and(|it| it.predefined.contains("__APPLE__") || it.predefined.contains("BSD__"))
}
