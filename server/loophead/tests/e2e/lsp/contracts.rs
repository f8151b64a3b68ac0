//! Inferred contracts in the editor.

use serde_json::json;

use super::editor::{Editor, assert_mentions, strings};

const PAIR: &str = "int pair(int n, const int v[n], const int w[n]) {
    return n > 0 ? v[n - 1] ^ w[n - 1] : 0;
}
";

#[test]
fn an_action_accepts_one_contract_or_all_of_a_function() {
    let mut editor = Editor::with(PAIR, json!({}));
    let mut titles = |needle| {
        strings(
            &editor.actions("main.c", needle, json!({"triggerKind": 2})),
            "/title",
        )
    };
    let all = "Accept the 2 contracts that `pair` leans on";
    let offered = titles("w[n - 1]");
    assert!(offered.contains(&"Accept `requires count(w) >= n` for `pair`".to_owned()));
    assert_eq!(offered.last().unwrap(), all);
    assert_eq!(titles("pair"), [all]);
    assert_eq!(titles("return").len(), 0);
    editor.choose("main.c", "w[n - 1]", "count(w)");
    editor.choose("main.c", "pair", "Accept the 1 contract ");
    assert_eq!(editor.diagnostics("main.c").len(), 0);
    assert_mentions(editor.hover("main.c", "w[n - 1]"), "**Proved**");
    let comments = "// loophead: requires count(w) >= n\n// loophead: requires count(v) >= n\n";
    assert_eq!(editor.text("main.c"), format!("{comments}{PAIR}"));
}

#[test]
fn an_action_edits_the_header_that_declares_the_function() {
    let mut editor = Editor::start(json!({}));
    editor.save(
        "pair.h",
        "\nint pair(int length, const int *left, const int *right);\n",
    );
    editor.open("main.c", &format!("#include \"pair.h\"\n{PAIR}"));
    let action = editor
        .actions("main.c", "v[n - 1]", json!({"triggerKind": 2}))
        .remove(0);
    let start = json!({"line": 1, "character": 0});
    let edit = json!({"range": {"start": start, "end": start}, "newText": "// loophead: requires count(left) >= length\n"});
    assert_eq!(
        action["edit"],
        json!({"changes": {editor.uri("pair.h"): [edit]}})
    );
}

#[test]
fn the_hover_of_an_open_check_says_what_would_settle_it() {
    let mut editor = Editor::with(
        "int t[4], more(void);\nint any(void) { return t[more()]; }\n",
        json!({}),
    );
    assert_mentions(editor.hover("main.c", "t[more"), "To settle it, ");
}

const SHELF: &str = "struct shelf {\n    unsigned count;\n    int *slots;\n};\n";

const USES: &str = "void *calloc(__SIZE_TYPE__, __SIZE_TYPE__);
int shelf_open(struct shelf *s, unsigned n) {
    s->slots = calloc(n, sizeof *s->slots);
    s->count = s->slots ? n : 0;
    return s->slots != 0;
}
void shelf_reset(struct shelf *s) { s->count = 0; }
int shelf_at(const struct shelf *s, unsigned at) { return at < s->count ? s->slots[at] : 0; }
";

#[test]
fn a_field_shows_its_invariant_and_who_keeps_it() {
    let mut editor = Editor::with(
        &format!("{SHELF}{USES}"),
        json!({"hints": {"requirements": false}}),
    );
    editor.await_labels("main.c", &["holds count"]);
    let hints = editor.hints("main.c");
    assert_eq!(hints[0]["position"], editor.position("main.c", "\n};"));
    for field in ["slots;", "count;"] {
        let hover = editor.hover("main.c", field);
        assert_mentions(&hover, "`struct shelf`: `count(slots) >= count`");
        assert_mentions(&hover, "Set up by `shelf_open`");
        assert_mentions(&hover, "Relied on by `shelf_at`");
    }
    editor.configure(json!({"hints": {"requirements": false, "invariants": false}}));
    assert_eq!(editor.labels("main.c").len(), 0);
}

#[test]
fn an_open_header_shows_what_the_project_infers_until_it_is_accepted() {
    let mut editor = Editor::start(json!({}));
    editor.save("shelf.h", SHELF);
    editor.save("shelf.c", &format!("#include \"shelf.h\"\n{USES}"));
    editor.open("shelf.h", SHELF);
    editor.await_labels("shelf.h", &["holds count"]);
    assert_mentions(editor.hover("shelf.h", "slots"), "Relied on by `shelf_at`");
    editor.choose("shelf.h", "slots", "Accept");
    assert_eq!(
        editor.text("shelf.h"),
        format!("// loophead: invariant count(slots) >= count\n{SHELF}")
    );
    editor.await_labels("shelf.h", &[]);
}
