//! The crate's tests, in one binary.

mod annotations;
mod compilers;
mod constants;
mod declarations;
mod expressions;
mod incremental;
mod layouts;
mod limits;
mod print;
mod recovery;
mod sample;
mod statements;

use loophead_c::{Disk, Options, Preprocessor, Source, Unit};
use std::path::Path;
use std::sync::{Arc, LazyLock};

static PREPROCESSOR: LazyLock<Preprocessor> = LazyLock::new(Preprocessor::default);

fn parse_with(text: &str, options: Options) -> Unit {
    Unit::parse(
        &PREPROCESSOR,
        Path::new("/nowhere/test.c"),
        Source::new(text),
        &Arc::new(options),
        &Disk,
    )
}

fn parse(text: &str) -> Unit {
    parse_with(text, Options::default())
}

/// The body of the function `f`, printed with its conversions and without its braces.
fn shown(text: &str) -> String {
    print::function(&parse(text), "f")
}

/// Each case is the body of a function that follows `declarations`, and how it is shown.
#[track_caller]
fn check_bodies(declarations: &str, cases: &[(&str, &str)]) {
    let differences: Vec<String> = cases
        .iter()
        .map(|(body, expected)| {
            (
                body,
                expected,
                shown(&format!("{declarations}\nint f(void) {{\n{body}\n}}\n")),
            )
        })
        .filter(|(_, expected, found)| *expected != found)
        .map(|(body, expected, found)| format!("{body}\n  expected {expected}\n  found    {found}"))
        .collect();
    assert!(differences.is_empty(), "\n{}", differences.join("\n"));
}

fn pick<'a>(random: &mut fastrand::Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

/// The seeds of a seeded test. `LOOPHEAD_SEEDS` asks for more than the quick number.
fn seeds(quick: u64) -> std::ops::Range<u64> {
    0..std::env::var("LOOPHEAD_SEEDS")
        .ok()
        .and_then(|it| it.parse().ok())
        .unwrap_or(quick)
}
