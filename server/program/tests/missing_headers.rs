//! Which functions' results depend on the macros of a missing header.

use std::io;
use std::path::Path;
use std::sync::Arc;

use loophead_c::{Files, Options, Preprocessor, Source, Unit};
use loophead_function::FunctionSettings;
use loophead_program::{Analyser, Request};

const HEADERS: [(&str, &str); 4] = [
    (
        "/p/guarded.h",
        "#ifndef GUARDED_H\n#define GUARDED_H\n#define SIZE 4\n#endif\n",
    ),
    ("/p/default.h", "#ifndef SIZE\n#define SIZE 4\n#endif\n"),
    (
        "/p/small.h",
        "#ifndef SMALL_H\n#define SMALL_H\nenum { COUNT = 4 };\n#endif\n",
    ),
    (
        "/p/early.h",
        "#ifdef WIDE\ntypedef long cell;\n#else\ntypedef int cell;\n#endif\n",
    ),
];

struct Headers;

impl Files for Headers {
    fn read(&self, path: &Path) -> io::Result<Source> {
        let found = HEADERS.iter().find(|it| Path::new(it.0) == path);
        Ok(Source::new(found.ok_or(io::ErrorKind::NotFound)?.1))
    }
}

/// In `text`, `|` ends a line and `@` includes the missing header. `expected` lists each function
/// that depends on it, with the macros.
#[track_caller]
fn check(text: &str, expected: &str) {
    let text = text
        .replace('|', "\n")
        .replace('@', "#include \"gone.h\"\n");
    let (path, options) = (Path::new("/p/main.c"), Arc::new(Options::default()));
    let unit = Unit::parse(
        &Preprocessor::default(),
        path,
        Source::new(&*text),
        &options,
        &Headers,
    );
    let settings = |_: &loophead_program::FunctionPlace| FunctionSettings::default();
    let reports = Analyser::new(Some(1))
        .unwrap()
        .analyse(&[unit], &Request::new(&settings));
    let found = Vec::from_iter(reports.unwrap().iter().filter_map(|it| {
        let doubt = it.doubt.as_ref()?;
        assert_eq!(Vec::from_iter(doubt.headers.iter().copied()), ["gone.h"]);
        let macros = Vec::from_iter(doubt.macros.iter().copied()).join(",");
        Some(format!(
            "{}:{macros}",
            it.index.code(it.function).function.name
        ))
    }));
    assert_eq!(found.join(" "), expected, "{text}");
}

#[test]
fn a_macro_carries_the_doubt_to_its_uses() {
    let uses = "|int f(void) { return N; }|int g(void) { return 1; }";
    for (definitions, expected) in [
        ("@#ifdef BIG|#define N 9|#else|#define N 1|#endif", "f:BIG"),
        (
            "@#define N 1|#if LEVEL > 2|#undef N|#define N 9|#endif",
            "f:LEVEL",
        ),
        ("@#ifndef M|#define M 1|#endif|#define N (M + 1)", "f:M"),
        (
            "@#ifndef AB|#define AB 1|#endif|#define J(a) a##B|#define N J(A)",
            "f:AB",
        ),
        (
            "@#ifdef A|#define B|#endif|#undef C|#if defined C|#elif defined B|#else|#define N 1|#endif",
            "f:A,B",
        ),
        ("@#include \"default.h\"|#define N SIZE", "f:SIZE"),
        ("@#ifdef A|#define N other|#endif|#undef N|#define N 1", ""),
        ("@#ifdef _DEBUG|#define N 9|#endif|enum { N };", "f:_DEBUG"),
        (
            "@#ifndef H|#define H \"small.h\"|#endif|#include H|#define N COUNT",
            "f:H",
        ),
    ] {
        check(&format!("{definitions}{uses}"), expected);
    }
}

#[test]
fn some_tests_are_no_doubt() {
    for definitions in [
        "#ifndef SIZE|#define SIZE 1|#endif|@",
        "@#include \"guarded.h\"",
        "@#include <stdio.h>|#define SIZE sizeof(FILE)",
        "@#ifndef __cplusplus|#define SIZE 1|#endif",
        "@#if defined(_WIN32) && defined(BIG)|#else|#define SIZE 1|#endif",
        "@#if !(0 && BIG)|#define SIZE 1|#endif",
        "@#if 1|#define SIZE 1|#elif BIG|#define SIZE 9|#endif",
        "@#define BIG 0|#if !BIG|#define SIZE 1|#endif",
    ] {
        check(&format!("{definitions}|int f(void) {{ return SIZE; }}"), "");
    }
}

#[test]
fn declarations_carry_the_doubt_to_their_users() {
    let users = "|int f(T *p) { return sizeof *p; }|int g(int *p) { return *p; }";
    for (declarations, expected) in [
        ("@#include \"early.h\"|typedef cell T[2];", "f:WIDE"),
        (
            "@typedef struct s T;|struct s { int a;|#ifdef X|int b;|#endif|};",
            "f:X",
        ),
        (
            "@#ifndef X|#include \"small.h\"|#endif|typedef int T[COUNT];",
            "f:X",
        ),
        (
            "@#ifdef X|#pragma pack(1)|#endif|int a;|typedef struct { char c; int i; } T;",
            "f:X",
        ),
        ("@#ifdef X|long|#endif|typedef int T;", "f:X"),
        ("@#ifdef X|int other;|#endif|typedef int T;", ""),
    ] {
        check(&format!("{declarations}{users}"), expected);
    }
    check(
        "@#ifndef N|#define N 4|#endif|extern int a[];|int f(void) { return a[3]; }|int a[N];",
        "f:N",
    );
}

#[test]
fn skipped_code_casts_doubt_on_what_it_could_change() {
    check(
        "@int f(int i) {|#ifdef X|i++;|#endif|return i; }|int g(void) { return 0; }",
        "f:X",
    );
    let state = "@static int at;|static int f(int i) { return i; }|int g(void) { return at; }|";
    check(
        &format!("{state}#ifdef X|void set(void) {{ at = 9; }}|#endif"),
        "g:X",
    );
    check(
        &format!("{state}#ifdef X|void call(void) {{ f(9); }}|#endif"),
        "f:X",
    );
    check(
        &format!(
            "{state}#ifdef X|#define SET(v) v = 9|#else|#define SET(v)|#endif|void h(void) {{ SET(at); }}"
        ),
        "g:X h:X",
    );
}

#[test]
fn facts_carry_the_doubt_between_functions() {
    check(
        "@#ifndef N|#define N 4|#endif|static int at;|struct s { int n; };\
         |static int callee(int i) { return i; }|int open_callee(int i) { return i; }\
         |int source(struct s *p) { at = p->n = N; return callee(N) + open_callee(N); }\
         |int caller(void) { return source(0); }|int reader(void) { return at; }\
         |int field_reader(struct s *p) { return p->n; }",
        "callee:N source:N caller:N reader:N field_reader:N",
    );
}
