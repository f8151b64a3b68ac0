//! The search for headers, and what is remembered about them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use loophead_preprocess::{NoteKind, Options, Preprocessor, Source};

use crate::support::{MAIN, Memory, note_kinds, run, run_with, spelled};

fn paths(names: &[&str]) -> Vec<PathBuf> {
    names.iter().map(PathBuf::from).collect()
}

#[test]
fn folders_are_searched_in_the_compilers_order() {
    let headers = [
        ("/project/a.h", "beside\n#include_next \"a.h\""),
        ("/quote/a.h", "quote\n#include_next <a.h>"),
        ("/user/a.h", "user\n#include_next <a.h>"),
        (
            "/system/a.h",
            "system\n#if __has_include_next(<a.h>)\nmore\n#endif",
        ),
    ];
    let options = Options {
        quote_paths: paths(&["/quote"]),
        include_paths: paths(&["/system", "/user"]),
        system_paths: paths(&["/system"]),
        ..Options::default()
    };
    let (unit, tokens) = run_with(
        Source::new("#include \"a.h\"\n#define H <a.h>\n#include H"),
        &headers,
        options,
    );
    assert_eq!(spelled(&tokens), "beside quote user system user system");
    let is_system: Vec<bool> = tokens
        .iter()
        .map(|token| unit.file(token.span.file).is_system)
        .collect();
    assert_eq!(is_system, [false, false, false, true, false, true]);
    assert_eq!(unit.in_main_file(tokens[3].span).range(), 0..14);
}

#[test]
fn guards_and_pragma_once_hold_but_nothing_else_is_skipped() {
    let headers = [
        ("/project/once.h", "#pragma once\nonce"),
        ("/project/guard.h", "#ifndef G\n#define G\nguard\n#endif"),
        (
            "/project/else.h",
            "#ifndef E\n#define E\n#else\nagain\n#endif",
        ),
    ];
    let text = "#include \"sub/../once.h\"\n#include \"./once.h\"\n#include \"guard.h\"\n#include \"else.h\"\n".repeat(2);
    assert_eq!(
        spelled(&run_with(Source::new(text), &headers, Options::default()).1),
        "once guard again"
    );
}

#[test]
fn a_missing_header_gets_one_note_that_says_how_to_supply_it() {
    let (unit, tokens) = run("a\n#include \"gone.h\"\nb\n#include \"gone.h\"");
    assert_eq!(spelled(&tokens), "a #include b #include");
    assert_eq!(note_kinds(&unit), [NoteKind::MissingHeader]);
    for part in [
        "gone.h",
        "-I",
        "compile_commands.json",
        "loophead.toml",
        "undefined",
    ] {
        assert!(unit.notes[0].message.contains(part));
    }
    assert!(unit.has_missing_header);
    assert_eq!(*unit.absent, paths(&["/project/gone.h"]));
}

#[test]
fn cached_leading_includes_follow_headers_text_and_options() {
    let preprocessor = Preprocessor::default();
    let run = |text: &str, headers: &[(&str, &str)], folder: &str| {
        let options = Arc::new(Options {
            include_paths: paths(&[folder]),
            ..Options::default()
        });
        spelled(
            &preprocessor
                .run(
                    Path::new(MAIN),
                    Source::new(text),
                    &options,
                    &Memory(headers),
                )
                .1,
        )
    };
    let (one, two) = (("/one/n.h", "#define N 1"), ("/two/n.h", "#define N 2"));
    let text = "#include \"n.h\"\nN";
    assert_eq!(run(text, &[one, two], "/one"), "1");
    // It is the second run that saves the state after the includes.
    assert_eq!(run(text, &[one, two], "/one"), "1");
    assert_eq!(run("#include \"n.h\"\nN N", &[one, two], "/one"), "1 1");
    assert_eq!(run(text, &[one, two], "/two"), "2");
    assert_eq!(run(text, &[("/two/n.h", "#define N 3")], "/two"), "3");
    assert_eq!(
        run(
            text,
            &[("/two/n.h", "#define N 3"), ("/project/n.h", "#define N 4")],
            "/two"
        ),
        "4"
    );
    assert_eq!(run("#define N 5\nN", &[], "/two"), "5");
}
