use loophead_ide::{diagnostics, file_diagnostics};

use crate::{Editor, FILL};

#[test]
fn an_alarm_links_to_the_declaration_and_the_loop() {
    let text = FILL.replace("i < 10", "i <= 10");
    let editor = Editor::open(&text);
    let [alarm] = &diagnostics(&editor.document, editor.function())[..] else {
        panic!("{:?}", editor.results)
    };
    assert_eq!((&text[alarm.range.clone()], alarm.code), ("a[i]", "bounds"));
    let line = |offset: usize| text[..offset].matches('\n').count() + 1;
    let lines: Vec<_> = alarm
        .related
        .iter()
        .map(|it| line(it.location.bytes.start))
        .collect();
    assert!(lines.contains(&1) && lines.contains(&3), "{lines:?}");
}

#[test]
fn a_missing_header_gets_one_note_and_a_syntax_error_none() {
    let text = format!("#include \"board.h\"\n#include \"board.h\"\nint x = ;\n{FILL}");
    let editor = Editor::open(&text);
    let found = file_diagnostics(&editor.document, &editor.results);
    let codes: Vec<_> = found.iter().map(|diagnostic| diagnostic.code).collect();
    assert_eq!(codes, ["missing-header"]);
}

#[test]
fn valid_code_past_a_limit_gets_a_note_at_each_place() {
    let sum = "x + ".repeat(2500);
    let editor = Editor::open(&format!(
        "int a[8];\nvoid f(int x) {{ a[9] = {sum}x; a[8] = {sum}x; }}"
    ));
    let found = file_diagnostics(&editor.document, &editor.results);
    let codes: Vec<_> = found.iter().map(|diagnostic| diagnostic.code).collect();
    assert_eq!(codes, ["limit", "limit"]);
}
