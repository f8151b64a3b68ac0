use loophead_ide::{hover, lens};

use crate::{Editor, FILL};

#[track_caller]
fn check(text: &str, at: &str, expected: &[&str]) {
    let editor = Editor::open(text);
    let hover = hover(&editor.document, editor.function(), editor.cursor(at).start).unwrap();
    for words in expected {
        assert!(
            hover.markdown.contains(words),
            "no {words:?} in\n{}",
            hover.markdown
        );
    }
}

#[test]
fn a_loop_head_tells_all_that_is_known() {
    let invariant = "**Loop invariant**: `0 ≤ i ≤ 10`";
    let details = [
        "body: `0 ≤ i ≤ 9`",
        "exit: `i = 10`",
        "at most `10`",
        "Found by",
    ];
    check(FILL, "for", &[invariant]);
    check(FILL, "for", &details);
}

#[test]
fn an_index_gives_its_range_and_why_the_access_is_safe() {
    check(
        FILL,
        "i] =",
        &["`0 ≤ i ≤ 9`\n\n---\n\n**Proved**", "Found by"],
    );
}

#[test]
fn an_open_access_says_what_is_missing_and_a_later_one_what_it_leans_on() {
    let text =
        "int a[4], b[4];\nint any(void);\nvoid f(void) { int i = any(); a[i] = 0; b[i] = 0; }";
    check(text, "a[i]", &["**Open**", "not shown"]);
    check(
        text,
        "b[i]",
        &["**Conditional**", "provided that `a[i]` is safe"],
    );
}

#[test]
fn a_function_has_its_score_and_blank_space_nothing() {
    let editor = Editor::open(FILL);
    let (document, function) = (&editor.document, editor.function());
    assert_eq!(lens(document, function).title, "1 of 1 proved · auto");
    assert_eq!(
        hover(document, function, editor.cursor("    for").start),
        None
    );
}

#[test]
fn a_conditional_access_gives_its_own_requirement() {
    let text = "void f(int *to, int *from, int n) { for (int i = 0; i < n; i++) to[i] = from[i]; }";
    let editor = Editor::open(text);
    let at = editor.cursor("to[i]").start;
    let shown = hover(&editor.document, editor.function(), at)
        .unwrap()
        .markdown;
    assert!(shown.contains("`count(to) >= n`"), "{shown}");
    assert!(!shown.contains("count(from)"), "{shown}");
}

#[test]
fn a_loop_that_a_macro_repeats_tells_of_each_copy() {
    let text = "#define TWICE(s) s s\nvoid f(void) { int i = 0; TWICE(while (i < 5) i++;) }";
    check(
        text,
        "while",
        &["invariant**: `0 ≤ i ≤ 5`", "invariant**: `i = 5`"],
    );
}
