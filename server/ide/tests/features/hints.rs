use loophead_ide::{HintSettings, TextEdit, hints, text};

use crate::{Editor, FILL};

/// The text as an editor shows it.
fn shown(code: &str, settings: HintSettings) -> String {
    let editor = Editor::open(code);
    let hints = hints(&editor.document, editor.function(), &settings).into_iter();
    let edits = hints.map(|hint| TextEdit {
        range: hint.offset..hint.offset,
        replacement: format!("«{}»", hint.label),
    });
    text::apply(code, edits.collect())
}

#[test]
fn a_hint_ends_the_headers_line() {
    for line_break in ["\n", "\r\n"] {
        let code = FILL
            .replace("i++)", "i++) // all")
            .replace('\n', line_break);
        let expected = code.replace("// all", "// all«0 ≤ i ≤ 10»");
        assert_eq!(shown(&code, HintSettings::default()), expected);
    }
}

#[test]
fn loops_on_one_line_keep_their_hints_apart() {
    let code = "void f(void) { for (int i = 0; i < 2; i++) for (int j = 0; j < 3; j++); }";
    let shown = shown(code, HintSettings::default());
    assert!(
        shown.contains("i++)«0 ≤ i ≤ 2»") && shown.contains("}«0 ≤ j ≤ 3"),
        "{shown}"
    );
}

#[test]
fn settings_choose_the_kinds() {
    let code = "int a[4];\nint f(void) {\nint i;\nfor (i = 0; i < 9; i++);\nfor (i = 0; i < 4; i++)\na[i] = 0;\nreturn i; }";
    let settings = HintSettings {
        loop_heads: false,
        loop_exits: true,
        only_indexing: true,
        ..HintSettings::default()
    };
    assert_eq!(
        shown(code, settings),
        code.replace("a[i] = 0;", "a[i] = 0;«exit: i = 4»")
    );
}

#[test]
fn a_long_invariant_is_cut_and_the_tooltip_holds_it() {
    let editor = Editor::open(
        "int more(void);
        void f(void) {
            int apples = 0, oranges = 0, bananas = 0;
            while (more()) { apples = more() & 7; oranges = more() & 63; bananas = more() & 255; }
        }",
    );
    let hint = &hints(
        &editor.document,
        editor.function(),
        &HintSettings::default(),
    )[0];
    assert!(
        hint.label.ends_with('…') && hint.label.chars().count() <= 43,
        "{hint:?}"
    );
    let tooltip = hint.tooltip.as_ref().unwrap();
    assert!(
        ["apples", "oranges", "bananas"]
            .iter()
            .all(|name| tooltip.contains(name))
    );
}

#[test]
fn a_macros_own_loop_has_no_hint() {
    let code = "#define WAIT for (int k = 0; k < 9; k++)\nvoid f(void) { WAIT; }";
    assert_eq!(shown(code, HintSettings::default()), code);
}

#[test]
fn a_loop_that_a_macro_repeats_has_no_hint() {
    let code = "#define TWICE(s) s s\nvoid f(void) { int i = 0; TWICE(while (i < 5) i++;) }";
    assert_eq!(shown(code, HintSettings::default()), code);
}

#[test]
fn a_requirement_ends_the_signatures_line() {
    let code = "void f(int *v, int n) {\nfor (int i = 0; i < n; i++) v[i] = 0;\n}";
    let editor = Editor::open(code);
    let mut function = editor.function().clone();
    function.requirements = vec!["`v` holds at least `n` elements".to_owned()];
    let hint = &hints(&editor.document, &function, &HintSettings::default())[0];
    assert_eq!(hint.label, "needs: v holds at least n elements");
    assert_eq!(Some(hint.offset), code.find('\n'));
}
