use crate::{PREPROCESSOR, parse, sample, seeds};
use loophead_c::{Disk, Source, Span, Unit};
use std::fmt::Write;

fn update(unit: &Unit, text: &str) -> Unit {
    unit.update(&PREPROCESSOR, Source::new(text), &Disk)
}

/// All that a unit's users can see, a line for each part.
fn describe(unit: &Unit) -> String {
    let mut text = format!("{:?}\n{:?}\n", unit.globals(), unit.broken_items());
    for (annotation, _) in unit.annotations() {
        writeln!(
            text,
            "{annotation:?} {:?}",
            unit.annotation_span(annotation.id)
        )
        .unwrap();
    }
    writeln!(text, "{:?}", unit.unused_annotations()).unwrap();
    for function in unit.functions() {
        writeln!(
            text,
            "{function:?} {}\n{:?}",
            unit.fingerprint(function.id),
            unit.body(function.id)
        )
        .unwrap();
    }
    for item in unit.items() {
        let places: Vec<_> = (0..unit.item_span(item).end)
            .map(|start| {
                unit.locate(
                    item,
                    Span {
                        start,
                        end: start + 1,
                    },
                )
                .bytes
            })
            .collect();
        writeln!(text, "{:?} {places:?}", unit.mentions(item)).unwrap();
    }
    text
}

#[test]
fn the_sample_is_valid() {
    assert!(!describe(&parse(sample::TEXT)).contains("Broken"));
}

#[test]
fn an_updated_unit_equals_a_fresh_one_after_any_edits() {
    let (mut edits, mut local_edits) = (0, 0);
    for seed in seeds(150) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut text = sample::TEXT.to_owned();
        let mut unit = parse(&text);
        for _ in 0..6 {
            sample::edit(&mut random, &mut text);
            let updated = update(&unit, &text);
            assert!(
                describe(&updated) == describe(&parse(&text)),
                "seed {seed}:\n{text}"
            );
            edits += 1;
            local_edits += usize::from(updated.shares_declarations_with(&unit));
            unit = updated;
        }
    }
    assert!(local_edits > edits / 5, "{local_edits} of {edits}");
}

#[test]
fn typing_in_one_function_leaves_the_others_alone() {
    let (before, after) = sample::TEXT.split_once("  CHECK(total").unwrap();
    let typed = "  while (n--) { total += values[n]; }\n";
    let original = parse(sample::TEXT);
    let description = describe(&original);
    let [walk, last] = ["walk", "last"].map(|name| original.function(name).unwrap().id);
    let mut unit = original.clone();
    let last_item = original.functions()[last.0 as usize].item;
    assert!(!original.mentions(last_item).is_empty());
    for length in 0..=typed.len() {
        unit = update(
            &unit,
            &format!("{before}{}\n  CHECK(total{after}", &typed[..length]),
        );
        assert!(
            unit.shares_declarations_with(&original),
            "{}",
            &typed[..length]
        );
        assert!(std::ptr::eq(
            unit.mentions(last_item),
            original.mentions(last_item)
        ));
        assert_eq!(unit.fingerprint(walk), original.fingerprint(walk));
    }
    assert_eq!(describe(&original), description);
}

#[test]
fn a_fingerprint_follows_meaning_and_not_position() {
    let text = "#define N 4\ntypedef struct s S; struct inner { int a[2]; }; struct s { struct inner *in; };
        enum { E = 1 }; const int far[] = {5}; const int *const near = far; int g(char); int unused[3];
        int f(S *p) { return sizeof *p->in + N + E + *near + g(0); }";
    let fingerprint = |text: &str| {
        let unit = parse(text);
        unit.fingerprint(unit.function("f").unwrap().id)
    };
    let changes = |old, new| fingerprint(&text.replace(old, new)) != fingerprint(text);
    for (old, new) in [
        ("N 4", "N 5"),
        ("a[2]", "a[3]"),
        ("E = 1", "E = 2"),
        ("{5}", "{6}"),
        ("g(char)", "g(long)"),
        ("+ E", "- E"),
    ] {
        assert!(changes(old, new), "{old}");
    }
    for (old, new) in [
        ("unused[3]", "unused[4]"),
        ("typedef", "\n\nint more;\ntypedef"),
        ("return", "/* why */ return"),
    ] {
        assert!(!changes(old, new), "{old}");
    }
}
