//! Hints, hovers, diagnostics, lenses and actions on a text that stands still.

use serde_json::json;

use super::editor::{Editor, assert_mentions, strings};
use super::{COUNT, FILL};

#[test]
fn a_contract_is_completed_from_the_text_as_it_is_now() {
    let mut editor = Editor::with("/* é */ // loophead: requires na\n", json!({}));
    editor.replace("main.c", "\n", "\nvoid greet(const char *name);\n");
    let mut parameters = editor.about("main.c");
    parameters["position"] = editor.position("main.c", "\n");
    let items = editor.client.request("textDocument/completion", parameters);
    assert_eq!(items[0]["label"], "name");
    assert_eq!(items[0]["detail"], "const char *name");
    assert_eq!(
        items[0]["textEdit"]["range"]["start"],
        editor.position("main.c", "na")
    );
    assert_mentions(&items[1]["documentation"], "number of elements");
}

#[test]
fn the_first_request_already_gets_the_invariant() {
    let mut editor = Editor::with(FILL, json!({}));
    let hints = editor.hints("main.c");
    assert_eq!(strings(&hints, "/label"), ["0 ≤ i ≤ 10"]);
    assert_eq!(hints[0]["position"], json!({"line": 3, "character": 32}));
    assert_eq!(editor.diagnostics("main.c").len(), 0);
    assert_eq!(editor.lenses("main.c"), ["1 of 1 proved · auto"]);
}

#[test]
fn hovers_explain_loops_and_accesses() {
    let mut editor = Editor::with(FILL, json!({}));
    let head = editor.hover("main.c", "for");
    for words in ["0 ≤ i ≤ 10", "0 ≤ i ≤ 9", "i = 10"] {
        assert_mentions(&head, words);
    }
    let index = editor.hover("main.c", "i] =");
    assert_mentions(&index, "0 ≤ i ≤ 9");
    assert_mentions(&index, "Proved");
    assert_eq!(editor.hover("main.c", "int table"), "");
}

#[test]
fn a_client_that_prefers_plain_text_gets_plain_hovers() {
    let mut editor = Editor::spawn();
    editor.initialize(
        json!({"capabilities": {"textDocument": {"hover": {"contentFormat": ["plaintext", "markdown"]}}}}),
    );
    editor.open("main.c", FILL);
    assert!(
        editor
            .hover("main.c", "for")
            .starts_with("Loop invariant: `0 ≤ i ≤ 10`")
    );
}

#[test]
fn columns_are_right_however_the_file_is_saved() {
    let line = "int a[4]; void f(void) { /* 😀é */\tfor (int i = 0; i <= 4; i++) a[i] = 0; }";
    for text in [
        line.to_owned(),
        format!("\u{feff}{line}"),
        format!("\r\n\r\n{line}\r\n"),
    ] {
        let mut editor = Editor::with(&text, json!({}));
        let alarm = &editor.diagnostics("main.c")[0];
        assert_eq!(alarm["range"]["start"], editor.position("main.c", "a[i]"));
        assert_eq!(alarm["range"]["end"], editor.position("main.c", " = 0; }"));
        editor.replace("main.c", "<= 4", "< 4");
        assert_eq!(editor.diagnostics("main.c").len(), 0);
    }
}

#[test]
fn a_string_has_the_bytes_that_the_saved_file_gives_it() {
    let text = "char s[] = \"é\"; void f(void) { s[2] = 0; }\n";
    let latin1: Vec<u8> = text.chars().map(|letter| letter as u8).collect();
    let mut editor = Editor::start(json!({}));
    std::fs::write(editor.path("main.c"), latin1).unwrap();
    let saved = std::fs::File::options()
        .write(true)
        .open(editor.path("main.c"));
    saved.unwrap().set_modified(std::time::UNIX_EPOCH).unwrap();
    editor.open("main.c", text);
    assert_eq!(editor.diagnostics("main.c").len(), 1);
    editor.save("main.c", text);
    editor.replace("main.c", "= 0", "= 1");
    assert_eq!(editor.diagnostics("main.c").len(), 0);

    let with_stray_byte = [text.as_bytes(), b"// Ren\xe9\n"].concat();
    std::fs::write(editor.path("stray.c"), &with_stray_byte).unwrap();
    editor.open("stray.c", &String::from_utf8_lossy(&with_stray_byte));
    assert_eq!(editor.diagnostics("stray.c").len(), 0);
}

#[test]
fn an_alarm_links_to_a_declaration_in_a_header() {
    let mut editor = Editor::start(json!({}));
    editor.save("table.h", "\n\nextern int table[8];\n");
    editor.open(
        "main.c",
        &FILL.replace("int table[10];", "#include \"table.h\""),
    );
    let alarm = &editor.diagnostics("main.c")[0];
    assert_mentions(&alarm["message"], "8 elements");
    let links = alarm["relatedInformation"].as_array().unwrap();
    let link = links
        .iter()
        .find(|link| link["location"]["uri"] == editor.uri("table.h"));
    assert_eq!(link.unwrap()["location"]["range"]["start"]["line"], 2);
}

#[test]
fn settings_and_a_command_choose_the_hints() {
    let mut editor = Editor::with(&format!("{FILL}{COUNT}"), json!({}));
    assert_eq!(editor.labels("main.c"), ["0 ≤ i ≤ 10", "0 ≤ n ≤ 60"]);
    editor
        .configure(json!({"hints": {"onlyIndexing": true, "loopExits": true}, "codeLens": false}));
    assert_eq!(editor.labels("main.c"), ["0 ≤ i ≤ 10", "exit: i = 10"]);
    assert_eq!(editor.lenses("main.c").len(), 0);
    editor.execute("toggleHints", json!({}));
    assert_eq!(editor.labels("main.c").len(), 0);
    editor.execute("toggleHints", json!({}));
    assert_eq!(editor.labels("main.c").len(), 2);
}

#[test]
fn actions_write_the_invariant_and_silence_an_alarm() {
    let mut editor = Editor::with(&FILL.replace("i < 10", "i <= 10"), json!({}));
    assert_eq!(editor.diagnostics("main.c").len(), 1);
    editor.choose("main.c", "table[i]", "Ignore");
    assert_eq!(editor.diagnostics("main.c").len(), 0);
    editor.replace("main.c", "<= 10", "< 10");
    editor.choose("main.c", "for", "ACSL");
    assert_mentions(editor.text("main.c"), "loop invariant");
}

#[test]
fn switches_are_not_offered_unasked_or_as_another_kind() {
    let mut editor = Editor::with(COUNT, json!({}));
    assert!(
        editor
            .actions("main.c", "return", json!({"triggerKind": 1}))
            .len()
            > 10
    );
    for context in [
        json!({"triggerKind": 2}),
        json!({"only": ["quickfix"]}),
        json!({"only": ["source"]}),
    ] {
        assert_eq!(editor.actions("main.c", "return", context).len(), 0);
    }
}

#[test]
fn the_comparison_has_a_row_for_each_strategy_and_a_page() {
    let mut editor = Editor::with(COUNT, json!({"domain": "intervals"}));
    let target = json!({"uri": editor.uri("main.c"), "position": editor.position("main.c", "n++"), "page": "withButtons"});
    let comparison = editor.client.request("loophead/comparison", target);
    let rows = comparison["rows"].as_array().unwrap();
    let invariant =
        |name: &str| &rows.iter().find(|row| row["strategy"] == name).unwrap()["invariant"];
    assert_eq!((rows.len(), &comparison["function"]), (10, &json!("count")));
    assert_eq!(invariant("thresholds"), "0 ≤ n ≤ 60");
    assert_ne!(invariant("standard"), "0 ≤ n ≤ 60");
    assert_mentions(
        comparison["html"].as_str().unwrap(),
        r#"<button data-strategy="guided""#,
    );
}

#[test]
fn a_client_that_asks_for_totals_gets_them() {
    let mut editor = Editor::with(
        &FILL.replace("i < 10", "i <= 10"),
        json!({"statusNotifications": true}),
    );
    let expected =
        json!({"uri": editor.uri("main.c"), "version": 1, "proved": 0, "checks": 1, "alarms": 1});
    assert_eq!(editor.client.call_of("loophead/status"), expected);
}

#[test]
fn a_hover_repeats_an_alarm_only_where_the_client_does_not_show_it() {
    for is_shown in [false, true] {
        let text = FILL.replace("i < 10", "i <= 10");
        let mut editor = Editor::with(&text, json!({"diagnosticsInHovers": is_shown}));
        let hover = editor.hover("main.c", "i] =");
        assert_mentions(&hover, "0 ≤ i ≤ 10");
        assert_eq!(hover.contains("10 elements"), !is_shown);
    }
}
