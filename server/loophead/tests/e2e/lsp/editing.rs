//! What the server says while the text changes.

use serde_json::{Value, json};

use super::FILL;
use super::editor::{Editor, assert_mentions, list, strings};

#[test]
fn an_off_by_one_is_reported_without_saving() {
    let mut editor = Editor::with(FILL, json!({}));
    assert_eq!(editor.diagnostics("main.c").len(), 0);
    editor.client.call_of("workspace/inlayHint/refresh");
    editor.replace("main.c", "< 10", "<= 10");
    let alarms = editor.diagnostics("main.c");
    assert_mentions(&alarms[0]["message"], "10 elements");
    assert_eq!(
        alarms[0]["range"]["start"],
        editor.position("main.c", "table[i]")
    );
    editor.client.call_of("workspace/inlayHint/refresh");
    editor.close("main.c");
    let cleared = editor.client.call_of("textDocument/publishDiagnostics");
    assert_eq!(cleared["diagnostics"], json!([]));
}

#[test]
fn a_change_that_alters_nothing_still_gets_its_publication() {
    let mut editor = Editor::with(FILL, json!({}));
    editor.diagnostics("main.c");
    editor.replace("main.c", "fill", "fill");
    assert_eq!(editor.diagnostics("main.c").len(), 0);
}

#[test]
fn a_hint_never_vanishes_or_strays_while_typing() {
    let mut editor = Editor::with(FILL, json!({}));
    editor.diagnostics("main.c");
    for _ in 0..40 {
        editor.replace("main.c", "void fill", "\nvoid fill");
        editor.replace("main.c", "for (", " for (");
        let hints = editor.hints("main.c");
        assert_eq!(strings(&hints, "/label"), ["0 ≤ i ≤ 10"]);
        assert_eq!(
            hints[0]["position"],
            editor.position("main.c", "\n        table")
        );
    }
}

#[test]
fn a_hint_that_is_kept_for_steadiness_goes_with_a_refresh() {
    let mut editor = Editor::with(FILL, json!({"steadyHints": true}));
    assert_eq!(editor.labels("main.c"), ["0 ≤ i ≤ 10"]);
    editor.replace("main.c", "table[i] = i", "i = table[0]");
    editor.diagnostics("main.c");
    while !editor.labels("main.c").is_empty() {
        editor.client.call_of("workspace/inlayHint/refresh");
    }
}

#[test]
fn an_outdated_proof_is_never_shown() {
    let mut editor = Editor::with(FILL, json!({}));
    for _ in 0..20 {
        editor.diagnostics("main.c");
        assert_mentions(editor.hover("main.c", "table[i]"), "Proved");
        editor.replace("main.c", "table[10]", "table[5]");
        let hover = editor.hover("main.c", "table[i]");
        assert!(!hover.is_empty() && !hover.contains("Proved"), "{hover}");
        assert!(editor.lenses("main.c")[0].starts_with("0 of 1"));
        editor.replace("main.c", "table[5]", "table[10]");
    }
}

#[test]
fn hints_asked_for_just_before_an_edit_fit_the_text_they_were_asked_for() {
    let mut editor = Editor::with(FILL, json!({}));
    for _ in 0..10 {
        let expected = editor.position("main.c", "\n        table");
        let id = editor
            .client
            .begin("textDocument/inlayHint", editor.hint_request("main.c"));
        editor.replace("main.c", "int table", "\n\nint table");
        let hints = list(&editor.client.response(id)["result"]);
        assert!(
            hints.iter().all(|hint| hint["position"] == expected),
            "{hints:?}"
        );
        editor.diagnostics("main.c");
    }
}

#[test]
fn a_half_typed_function_costs_only_itself() {
    let mut editor = Editor::with(
        &format!("void other(void) {{\n    int x = 1;\n}}\n{FILL}"),
        json!({}),
    );
    editor.replace("main.c", "1;", "(1 +");
    assert_eq!(editor.diagnostics("main.c"), [] as [Value; 0]);
    assert_eq!(editor.labels("main.c"), ["0 ≤ i ≤ 10"]);
}

#[test]
fn a_large_file_answers_for_the_visible_part() {
    let function = |index| {
        format!("void f{index}(void) {{\n  for (int i = 0; i < {index}; i++) a[i] = 0;\n}}\n")
    };
    let text = format!(
        "int a[2000];\n{}",
        (1..=1500).map(function).collect::<String>()
    );
    let mut editor = Editor::with(&text, json!({}));
    let mut parameters = editor.about("main.c");
    parameters["range"] = json!({"start": editor.position("main.c", "void f1200"), "end": editor.position("main.c", "void f1202")});
    let hints = list(&editor.client.request("textDocument/inlayHint", parameters));
    assert_eq!(strings(&hints, "/label"), ["0 ≤ i ≤ 1200", "0 ≤ i ≤ 1201"]);
    assert_eq!(editor.diagnostics("main.c").len(), 0);
    assert_eq!(editor.hints("main.c").len(), 1500);
}
