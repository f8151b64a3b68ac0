//! After any edits, the server says what a fresh one would.

use serde_json::{Value, json};

use super::editor::Editor;

const HEADER: &str =
    "#define SIZE 8\ntypedef unsigned char index_t;\nstruct ring { int cells[SIZE]; int head; };\n";
const MAIN: &str = "\
#include \"ring.h\"
#define LAST (SIZE - 1)
static int table[SIZE];
static const int limit = 6;

static int clamp(int x) { return x > LAST ? LAST : x < 0 ? 0 : x; }

static void clear(int *cells, int n) {
    for (int i = 0; i < n; i++)
        cells[i] = 0;
}

int sum(struct ring *ring, int at) {
    int total = table[clamp(at)];
    for (index_t i = 0; i < limit; i++)
        total += ring->cells[i + 1];
    clear(table, 8);
    return total;
}
";

/// Each is made in one direction or the other, whichever the text allows.
const CHANGES: [(&str, &str, &str); 14] = [
    ("ring.h", "SIZE 8", "SIZE 5"),
    ("ring.h", "unsigned char", "long"),
    ("ring.h", "cells[SIZE]", "cells[3]"),
    ("main.c", "(SIZE - 1)", "(SIZE + 1)"),
    ("main.c", "limit = 6", "limit = 9"),
    ("main.c", "i < n", "i <= n"),
    ("main.c", "(table, 8)", "(table, 12)"),
    ("main.c", "x < 0 ? 0", "x < -2 ? 0"),
    ("main.c", "static void clear", "extern void clear"),
    ("main.c", "return total;", "return (total +"),
    ("main.c", "= 0;\n}", "= 0; /* open\n"),
    ("main.c", "#include \"ring.h\"", "#include \"rung.h\""),
    (
        "main.c",
        ";\n\nstatic int clamp",
        ";\n// loophead: off\nstatic int clamp",
    ),
    ("main.c", "#define LAST", "\n\n#define  LAST"),
];

fn view(editor: &mut Editor) -> Value {
    let lenses = editor.lenses("main.c");
    let hints = editor.hints("main.c");
    let messages = editor.client.take_unread();
    let is_ours = |it: &&Value| {
        it["method"] == "textDocument/publishDiagnostics"
            && it["params"]["uri"] == editor.uri("main.c")
    };
    let published = messages
        .iter()
        .rfind(is_ours)
        .map(|it| &it["params"]["diagnostics"]);
    let view =
        json!({"lenses": lenses, "hints": hints, "diagnostics": published.unwrap()}).to_string();
    serde_json::from_str(&view.replace(&editor.uri(""), "")).unwrap()
}

fn start(header: &str, main: &str, settings: &Value) -> Editor {
    let mut editor = Editor::start(json!({}));
    editor.configure(settings.clone());
    editor.open("ring.h", header);
    editor.open("main.c", main);
    editor
}

#[test]
fn random_edits_give_a_fresh_servers_results() {
    let mut random = fastrand::Rng::with_seed(7);
    let mut settings = json!({"strict": false});
    let mut editor = start(HEADER, MAIN, &settings);
    for step in 0..60 {
        if step % 10 == 9 {
            let strategy = random.choice(["standard", "thresholds", "auto"]);
            settings = json!({"strict": settings["strict"] != true, "strategy": strategy});
            editor.configure(settings.clone());
        }
        for _ in 0..random.usize(1..3) {
            let (name, first, second) = CHANGES[random.usize(..CHANGES.len())];
            match editor.text(name).contains(first) {
                true => editor.replace(name, first, second),
                false => editor.replace(name, second, first),
            }
        }
        if editor.text("main.c").contains("rung.h") {
            // The file does not read the header now, so only an edit of its own makes it publish.
            editor.splice("main.c", 0..0, "");
        }
        let mut fresh = start(editor.text("ring.h"), editor.text("main.c"), &settings);
        assert_eq!(
            view(&mut editor),
            view(&mut fresh),
            "step {step}:\n{}",
            editor.text("main.c")
        );
    }
}
