//! Past a limit the answer is a note, never a hang or a stack overflow.

use std::fmt::Write;
use std::path::Path;

use loophead_preprocess::{Disk, Files, NoteKind, Options, Source, limits};

use crate::support::{run, run_with, spelled};

#[track_caller]
fn check_refused(text: &str, limit: usize, survivor: &str) {
    let (unit, tokens) = run(text);
    let names_limit = |message: &str| message.contains(&format!("limit of {limit}"));
    assert!(
        unit.notes
            .iter()
            .any(|note| note.kind == NoteKind::Limit && names_limit(&note.message)),
        "{:?}",
        unit.notes
    );
    assert!(spelled(&tokens).ends_with(survivor));
}

/// Defines `M0` to `M{count}`, each from the one before.
fn chain(count: usize, body: &str) -> String {
    let mut text = "#define M0 x\n".to_owned();
    for index in 0..count {
        let _ = writeln!(
            text,
            "#define M{} {}",
            index + 1,
            body.replace('M', &format!("M{index}"))
        );
    }
    text + &format!("M{count} after")
}

#[test]
fn expansions() {
    check_refused(&chain(60, "M M"), limits::EXPANSION_TOKENS, "M60 after");
    check_refused(&chain(2000, "M"), limits::MACRO_DEPTH, "M2000 after");
    let nested = |name: &str, depth| {
        format!(
            "{}x{} after",
            format!("{name}(").repeat(depth),
            ")".repeat(depth)
        )
    };
    check_refused(
        &format!("#define F(x) x\n{}", nested("F", 500)),
        limits::NESTING,
        "F after",
    );
    let doubling = format!("#define J(x) x##x\n#define D(x) J(x)\n{}", nested("D", 40));
    check_refused(&doubling, limits::MADE_TOKEN_BYTES, "D after");
}

#[test]
fn conditionals() {
    check_refused(
        &format!("#if {}\n#endif\nafter", "(-".repeat(50_000)),
        limits::NESTING,
        "after",
    );
    check_refused(
        &format!("before\n{}", "#if 1\n".repeat(5000)),
        limits::CONDITIONAL_DEPTH,
        "before",
    );
}

#[test]
fn a_cycle_of_includes() {
    let headers = [("/project/a.h", "#include \"a.h\"\n#include \"a.h\"")];
    let (unit, tokens) = run_with(
        Source::new("#include \"a.h\"\nafter"),
        &headers,
        Options::default(),
    );
    assert_eq!(spelled(&tokens), "#include after");
    assert!(matches!(&unit.notes[..], [note] if note.message.contains("include guard")));
}

#[test]
fn a_huge_file_or_a_device_is_not_read() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file()
        .set_len(limits::FILE_BYTES as u64 + 1)
        .unwrap();
    assert!(
        Disk.read(file.path())
            .unwrap_err()
            .to_string()
            .contains("64 MiB")
    );
    assert!(Disk.read(Path::new("/dev/null")).is_err());
}

#[test]
fn the_work_on_one_unit() {
    let many = "#include <stdbool.h>\n".repeat(limits::INCLUDES + 1);
    check_refused(&format!("before\n{many}after"), limits::INCLUDES, "before");
    let uses = format!("#define x\n{}{}", chain(18, "M M"), "\nM18".repeat(100));
    let (unit, _) = run(&uses);
    let limit = format!("limit of {} tokens", limits::UNIT_TOKENS);
    assert!(unit.notes.iter().any(|it| it.message.contains(&limit)));
}

#[test]
fn notes_that_change_the_results_outlast_the_limit_on_notes() {
    let noise = "#warning old\n".repeat(limits::NOTES + 10);
    let (unit, _) = run(&format!("{noise}#include \"gone.h\"\n"));
    assert_eq!(unit.notes.len(), limits::NOTES + 1);
    assert_eq!(unit.notes[limits::NOTES].kind, NoteKind::MissingHeader);
}
