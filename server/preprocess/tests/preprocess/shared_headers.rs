//! A header gives the same result whatever other translation units have included it before.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use loophead_preprocess::{Options, Preprocessor, Source, Standard, limits};

use crate::support::{MAIN, Memory, run_with};

/// Runs `text` after all that `shared` has seen, and compares that with a run that shares nothing.
#[track_caller]
fn check(shared: &Preprocessor, text: &str, headers: &[(&str, &str)], options: &Options) {
    let run = |preprocessor: &Preprocessor| {
        let (path, options) = (Path::new(MAIN), Arc::new(options.clone()));
        preprocessor.run(path, Source::new(text), &options, &Memory(headers))
    };
    let (unit, tokens) = run(shared);
    let (fresh, expected) = run_with(Source::new(text), headers, options.clone());
    assert!(tokens == expected, "{text:.400}\n{headers:?}");
    assert_eq!(unit.notes, fresh.notes, "{text:.400}\n{headers:?}");
    assert_eq!(unit.asides, fresh.asides, "{text:.400}\n{headers:?}");
    assert_eq!(unit.files, fresh.files);
}

#[rustfmt::skip]
const LINES: &[&str] = &[
    "A", "B;", "F(A)", "F(", ")", "EMPTY", "int x;", "\"??=\"", "assert(A)", "getc(A)", "//@ assert A;",
    "// loophead: requires A", "x; // loophead: input", "_In_reads_(B)", "#define _In_reads_(n) n",
    "#define A 1", "#define A B", "#define B 2", "#define F(x) x B", "#define F(x) #x",
    "#define EMPTY", "#define NDEBUG", "#define assert(x) x", "#define getc(x) x", "#define _OPENMP",
    "#undef A", "#undef F", "#ifdef A", "#if B > 1", "#if '\\377' < 0", "#if defined F", "#else",
    "#endif", "#endif", "#ifndef B\nno_b\n#endif", "#if true\nc23\n#endif", "#warning here",
    "#line 7 \"other.h\"", "__LINE__", "__FILE__", "__BASE_FILE__", "__INCLUDE_LEVEL__", "__COUNTER__",
    "#pragma once", "#pragma pack(A)", "_Pragma(\"omp for\")", "_Pragma(\"ms_struct on\")",
    "_Pragma(\"push_macro(\\\"A\\\")\")", "_Pragma(\"pop_macro(\\\"A\\\")\")",
    "#if __has_include(<b.h>)\nhas_b\n#endif",
];

fn random_text(includes: &[&str], random: &mut fastrand::Rng) -> String {
    let line = |_| match random.choice(includes).filter(|_| random.u8(..3) == 0) {
        Some(name) => format!("#include <{name}>\n"),
        None => format!("{}\n", LINES[random.usize(..LINES.len())]),
    };
    (0..8).map(line).collect()
}

fn random_options(random: &mut fastrand::Rng) -> Options {
    let mut options = Options::default();
    let folders = vec![PathBuf::from("/lib")];
    match random.u8(..12) {
        0 => options.system_paths = folders.clone(),
        1 => options.dialect.strict_iso = true,
        2 => options.dialect.standard = Standard::C23,
        3 => options.target.char_is_signed = false,
        _ => {}
    }
    options.include_paths = folders;
    options
}

#[test]
fn random_headers_read_as_in_a_fresh_run() {
    for seed in 0..150 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let shared = Preprocessor::default();
        let (outer, inner) = (random_text(&["b.h"], random), random_text(&[], random));
        let headers = [
            ("/lib/a.h", &*outer),
            ("/lib/b.h", &inner),
            ("/lib/assert.h", &inner),
        ];
        for _ in 0..12 {
            let text = random_text(&["a.h", "b.h", "assert.h"], random) + "A B F(1) assert(1)";
            let headers = &headers[..if random.u8(..8) == 0 { 1 } else { 3 }];
            check(&shared, &text, headers, &random_options(random));
        }
    }
}

#[test]
fn a_shared_header_names_each_main_file() {
    let (shared, options) = (Preprocessor::default(), Arc::default());
    let headers = Memory(&[("/a.h", "__BASE_FILE__")]);
    for path in ["/one.c", "/two.c"] {
        let source = Source::new("#include \"a.h\"");
        let (_, tokens) = shared.run(Path::new(path), source, &options, &headers);
        assert_eq!(tokens[0].text.as_str(), format!("{path:?}"));
    }
}

#[test]
fn a_shared_header_counts_towards_the_depth_of_conditionals() {
    let shared = Preprocessor::default();
    let headers = [("/project/a.h", "#if 1\n#if 1\nx\n#endif\n#endif")];
    for depth in [
        0,
        limits::CONDITIONAL_DEPTH - 2,
        limits::CONDITIONAL_DEPTH - 1,
    ] {
        let text = "#if 1\n".repeat(depth) + "#include \"a.h\"\n" + &"#endif\n".repeat(depth);
        check(&shared, &text, &headers, &Options::default());
    }
}

#[test]
fn a_shared_header_counts_towards_the_limit_on_tokens() {
    let header = format!(
        "#if 0\n{}\n#endif\nx",
        "y ".repeat(limits::UNIT_TOKENS / 100)
    );
    let text = "#include \"a.h\"\n".repeat(150);
    let (unit, tokens) = run_with(
        Source::new(text),
        &[("/project/a.h", &header)],
        Options::default(),
    );
    assert_eq!(tokens.len(), 99);
    assert!(unit.notes[0].message.contains("limit of 20000000 tokens"));
}

#[test]
fn a_shared_header_follows_the_state_in_which_it_is_entered() {
    let shared = Preprocessor::default();
    let headers = [
        ("/project/char.h", "#if '\\377' < 0\nsigned\n#endif"),
        ("/project/line.h", "#line N\n#pragma unknown\n__LINE__"),
    ];
    for (line, char_is_signed) in [(10, true), (20, false), (30, false)] {
        let mut options = Options::default();
        options.target.char_is_signed = char_is_signed;
        for (path, _) in headers {
            let text = format!("#define N {line}\n#include \"{path}\"");
            check(&shared, &text, &headers, &options);
        }
    }
}
