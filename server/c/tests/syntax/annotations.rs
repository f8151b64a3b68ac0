//! Each annotation becomes the right text, on the right declaration, or gets a note.

use crate::{PREPROCESSOR, parse, pick, seeds};
use loophead_c::{Annotated, Files, Options, Source, Unit};
use std::path::Path;
use std::sync::Arc;

const COMMENTS: &str = include_str!("annotations/comments.txt");
const ATTRIBUTES: &str = include_str!("annotations/attributes.txt");
const SAL: &str = include_str!("annotations/sal.txt");
const ACSL: &str = include_str!("annotations/acsl.txt");

/// A line for each annotation and each note. A `?` marks a customary one.
fn listing(unit: &Unit) -> Vec<String> {
    let stated = unit.annotations().map(|(it, annotated)| {
        assert!(unit.locate_annotation(it.id).is_some(), "{it:?}");
        if let Annotated::Record(ty) = annotated {
            assert!(ty.as_record().unwrap().definition().is_some());
        }
        let field = it.field.as_ref().filter(|_| &*it.text == "input");
        let field = field.map_or(String::new(), |it| format!(".{it}"));
        let doubt = if it.is_customary { "?" } else { "" };
        format!("{}{field}{doubt}: {}", it.owner, it.text)
    });
    let notes = unit.unused_annotations().into_iter();
    stated
        .chain(notes.map(|it| format!("note: {}", it.1)))
        .collect()
}

/// An expected line that starts with `note: ` needs only to be a part of the note.
#[track_caller]
fn compare(unit: &Unit, expected: &[&str], context: &str) {
    let found = listing(unit);
    let matches = |(found, expected): (&String, &&str)| match expected.strip_prefix("note: ") {
        Some(part) => found.starts_with("note: ") && found.contains(part),
        None => found == expected,
    };
    let is_same = found.len() == expected.len() && found.iter().zip(expected).all(matches);
    assert!(
        is_same,
        "{context}\nfound {found:#?}\nexpected {expected:#?}"
    );
    assert!(unit.broken_items().is_empty(), "{context}");
    assert_eq!(unit.preprocessed().notes, [], "{context}");
}

/// Each case is some code, and then its listing in lines that start with `=> `.
#[track_caller]
fn check(cases: &str) {
    for case in cases.split("\n\n") {
        let lines = case.lines().map(str::trim_start);
        let (expected, code): (Vec<_>, Vec<_>) = lines.partition(|it| it.starts_with("=> "));
        let expected = Vec::from_iter(expected.iter().map(|it| &it[3..]));
        compare(&parse(&code.join("\n")), &expected, case);
    }
}

#[test]
fn comments_describe_the_declaration_below_them() {
    check(COMMENTS);
}

#[test]
fn attributes_and_array_parameters_are_translated() {
    check(ATTRIBUTES);
}

#[test]
fn sal_is_translated_however_it_is_defined() {
    check(SAL);
}

#[test]
fn acsl_is_translated() {
    check(ACSL);
}

#[test]
fn any_edit_of_an_annotation_equals_a_fresh_run() {
    let texts = [COMMENTS, ATTRIBUTES, SAL, ACSL];
    let cases = Vec::from_iter(texts.iter().flat_map(|it| it.split("\n\n")));
    let pieces = Vec::from_iter(
        "( ) [ ] , ; : ? * .. ==> < \\ \\forall @ // /* */ -- é \n \r\n { } static".split(' '),
    );
    for seed in seeds(300) {
        let random = &mut fastrand::Rng::with_seed(seed);
        let case = pick(random, &cases);
        let mut text = case[..case.find("\n=> ").unwrap()].to_owned();
        let mut unit = parse(&text);
        for _ in 0..4 {
            let start = text.floor_char_boundary(random.usize(..=text.len()));
            let end = text.floor_char_boundary(start + random.usize(..6));
            let inserted = if random.bool() {
                pick(random, &pieces)
            } else {
                ""
            };
            text.replace_range(start..end, inserted);
            unit = unit.update(&PREPROCESSOR, Source::new(&*text), &loophead_c::Disk);
            assert_eq!(
                listing(&unit),
                listing(&parse(&text)),
                "seed {seed}:\n{text}"
            );
        }
    }
}

struct Header<'a>(&'a str);

impl Files for Header<'_> {
    fn read(&self, path: &Path) -> std::io::Result<Source> {
        match path.ends_with("contracts.h") {
            true => Ok(Source::new(self.0)),
            false => Err(std::io::ErrorKind::NotFound.into()),
        }
    }
}

fn with_header(text: &str, header: &str, name: &str) -> Unit {
    let options = Arc::new(Options {
        contract_headers: vec![Path::new("/nowhere").join(name)],
        ..Options::default()
    });
    let (path, source) = (Path::new("/nowhere/test.c"), Source::new(text));
    Unit::parse(&PREPROCESSOR, path, source, &options, &Header(header))
}

const CONTRACTS: &str = "#include \"gone.h\"\n#include <stddef.h>
    // loophead: invariant count(payload) >= len
    struct pbuf;
    // loophead: invariant n <= MOST
    pool_t;
    // loophead: requires count(p) >= n
    static void fill(char *p, size_t n);
    // loophead: ensures result < 4
    API int other(struct elsewhere *e, unknown_t u);
    // loophead: invariant level < 8
    extern int level;
    // loophead: requires n > 0
    typedef void (*step_t)(int n);
    struct device {
        // loophead: requires bytes(to) >= n
        int (*read)(struct device *self, void *to, int n);
        char *name __counted_by(length);
    };";

#[test]
fn a_contract_header_lends_to_what_the_unit_declares() {
    let code = "#define MOST 9\nstruct pbuf { char *payload; int len; };
        typedef struct { int n; } pool_t; typedef void (*step_t)(int); step_t step; int level;
        struct device { int length; char *name; int (*read)(struct device *, void *, int); };
        static void fill(char *to, unsigned long size) {}";
    let unit = with_header(code, CONTRACTS, "contracts.h");
    let expected = [
        "fill: requires count(p) >= n",
        "step_t: requires n > 0",
        "read: requires bytes(to) >= n",
        "level: invariant level < 8",
        "struct pbuf: invariant count(payload) >= len",
        "pool_t: invariant n <= 9",
        "struct device: invariant count(name) >= length",
    ];
    compare(&unit, &expected, code);
    let step = unit.global("step").unwrap().ty.pointee().unwrap();
    assert_eq!(step.as_function().unwrap().annotations.len(), 1);
    let place = unit.locate_annotation(unit.functions()[0].annotations[0].id);
    assert_eq!(
        &CONTRACTS[place.unwrap().bytes],
        "// loophead: requires count(p) >= n"
    );
    assert_eq!((unit.functions().len(), unit.globals().len()), (1, 2));
}

#[test]
fn a_contract_header_leaves_other_files_alone() {
    let code = "struct pbuf; int other(int a) { return a; }";
    let (unit, plain) = (with_header(code, CONTRACTS, "contracts.h"), parse(code));
    compare(&unit, &[], code);
    assert!(!unit.has_missing_header() && unit.type_named("size_t").is_none());
    let other = unit.functions()[0].id;
    assert_eq!(unit.fingerprint(other), plain.fingerprint(other));
}

#[test]
fn a_contract_header_that_disagrees_or_is_absent_gets_a_note() {
    let code = "void fill(char *p); struct device { char *name; };";
    let expected = [
        "note: `fill` is declared differently",
        "note: `struct device` is declared differently",
    ];
    compare(
        &with_header(code, CONTRACTS, "contracts.h"),
        &expected,
        code,
    );
    let absent = with_header(code, CONTRACTS, "absent.h");
    assert!(
        absent.preprocessed().notes[0]
            .message
            .ends_with("absent.h` was not found")
    );
}

#[test]
fn a_fingerprint_covers_the_contracts_that_a_function_uses() {
    let text = "enum { E = 1, F = 1 }; const int most = 5; short level;
        // loophead: invariant n < most\nstruct inner { int n; }; struct s { struct inner *in; };
        // loophead: requires c < E + level\nint g(char c);
        // loophead: invariant v < 3\nint v;
        // loophead: requires u < F\nvoid unused(int u);
        // loophead: ensures result > 6\nint f(struct s *p) {
            // loophead: invariant calls < 7\nstatic int calls; return g(0) + v; }";
    let fingerprint = |text: &str| {
        let unit = parse(text);
        unit.fingerprint(unit.function("f").unwrap().id)
    };
    let changes = |(old, new)| fingerprint(&text.replace(old, new)) != fingerprint(text);
    for edit in [
        ("n < most", "n <= most"),
        ("most = 5", "most = 4"),
        ("c < E", "c > E"),
        ("E = 1", "E = 2"),
        ("short level", "long level"),
        ("v < 3", "v < 2"),
        ("> 6", "> 5"),
        ("< 7", "< 8"),
        ("enum {", "// loophead: invariant w <= v\nint w;\nenum {"),
    ] {
        assert!(changes(edit), "{edit:?}");
    }
    for edit in [
        ("u < F", "u > F"),
        ("F = 1", "F = 2"),
        ("enum {", "\n\n// loophead: input\nint more(void);\nenum {"),
        ("v < 3", "v  <  3 -- a remark"),
    ] {
        assert!(!changes(edit), "{edit:?}");
    }
}
