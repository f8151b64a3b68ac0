//! The project's other files: their index, their edits, and their own alarms.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};

use super::FILL;
use super::editor::{Editor, assert_mentions, full_capabilities, strings};
use crate::support::Run;

const WIPE: &str = "\
void wipe(int *v, int n) {
    for (int i = 0; i < n; i++)
        v[i] = 0;
}
";

const CALLER: &str = "\
void wipe(int *v, int n);
int first(void) {
    int a[6];
    wipe(a, 7);
    return a[0];
}
";

const OVERRUN: &str = "int t[4];\nvoid f(void) { t[4] = 0; }\n";

/// The files are on disk, and linked, before the server starts.
fn project(files: &[(&str, &str)], mut settings: Value) -> Editor {
    let mut editor = Editor::spawn();
    editor.save("loophead.toml", "");
    files
        .iter()
        .for_each(|(name, text)| editor.save(name, text));
    let mut capabilities = full_capabilities();
    capabilities["window"] = json!({"workDoneProgress": true});
    settings["statusNotifications"] = json!(true);
    editor.initialize(json!({"capabilities": capabilities, "initializationOptions": settings}));
    editor
}

fn with_caller(settings: Value) -> Editor {
    let mut editor = project(&[("wipe.c", WIPE), ("main.c", CALLER)], settings);
    editor.open("main.c", CALLER);
    editor
}

/// Waits for the first indexing to end, and returns all that the server has sent.
fn await_index(editor: &mut Editor) -> Vec<Value> {
    let client = &mut editor.client;
    let begin = client.take(|it| it["params"]["value"]["message"] == "indexing");
    let token = &begin["params"]["token"];
    client.take(|it| it["params"]["token"] == *token && it["params"]["value"]["kind"] == "end");
    client.take_unread()
}

/// Reads the statuses of `main.c` up to the first that `is_last`.
fn statuses(editor: &mut Editor, is_last: impl Fn(&Value) -> bool) -> Vec<Value> {
    let (uri, mut found) = (editor.uri("main.c"), Vec::new());
    while !found.last().is_some_and(&is_last) {
        found.extend(Some(editor.client.call_of("loophead/status")).filter(|it| it["uri"] == uri));
    }
    found
}

#[test]
fn an_edit_to_a_callee_reaches_its_callers_before_it_is_saved() {
    let mut editor = with_caller(json!({}));
    let alarm = editor.await_diagnostics("main.c", 1).remove(0);
    assert_eq!(alarm["range"]["start"], editor.position("main.c", "wipe(a"));
    editor.client.take_unread();
    editor.open("wipe.c", WIPE);
    editor.replace("wipe.c", "i < n", "i < n && i < 6");
    editor.await_diagnostics("main.c", 0);
    editor.close("wipe.c");
    editor.await_diagnostics("main.c", 1);
}

#[test]
fn a_callee_that_was_never_saved_counts() {
    let mut editor = project(&[("main.c", CALLER)], json!({}));
    editor.open("main.c", CALLER);
    editor.open("wipe.c", WIPE);
    editor.await_diagnostics("main.c", 1);
}

#[test]
fn files_that_appear_change_and_vanish_on_disk_are_noticed_unprompted() {
    let mut editor = project(&[("main.c", CALLER)], json!({}));
    editor.open("main.c", CALLER);
    assert_eq!(editor.diagnostics("main.c").len(), 0);
    for (text, alarms) in [(WIPE, 1), (&WIPE.replace("i < n", "i < 6"), 0), (WIPE, 1)] {
        editor.client.take_unread();
        editor.save("lib/wipe.c", text);
        editor.await_diagnostics("main.c", alarms);
    }
    editor.client.take_unread();
    fs::remove_dir_all(editor.path("lib")).unwrap();
    editor.await_diagnostics("main.c", 0);
}

#[test]
fn a_call_into_another_file_gets_no_tick_until_that_is_indexed() {
    let mut editor = with_caller(json!({}));
    let mut found = statuses(&mut editor, |it| it["alarms"] == 1);
    assert_eq!(found.pop().unwrap()["indexing"], Value::Null);
    assert!(
        found
            .iter()
            .all(|it| it["indexing"] == true && it["proved"] == 0),
        "{found:?}"
    );
}

#[test]
fn nor_does_a_call_that_has_just_been_typed() {
    let mut editor = project(&[("wipe.c", WIPE)], json!({}));
    editor.open(
        "main.c",
        &format!("{FILL}{}", CALLER.replace("wipe(a, 7)", "a[0] = 1")),
    );
    statuses(&mut editor, |it| it["indexing"].is_null());
    editor.replace("main.c", "a[0] = 1", "wipe(a, 7)");
    let mut found = statuses(&mut editor, |it| it["alarms"] == 1);
    found.retain(|it| it["version"] == 2 && it["alarms"] == 0);
    // The function that makes no such call keeps its proof.
    assert!(
        found
            .iter()
            .all(|it| it["indexing"] == true && it["proved"] == 1),
        "{found:?}"
    );
}

#[test]
fn a_warning_that_another_file_may_refute_waits_for_it() {
    let text = "void die(void);\nint t[4];\n\
        int get(unsigned i) { if (i == 9) die(); return i > 3 && i != 9 ? 0 : t[i]; }\n\
        void clear(void) { t[4] = 0; }\n";
    let die = "void die(void) { for (;;) {} }";
    let mut editor = project(
        &[("die.c", die), ("main.c", text)],
        json!({"closedFiles": false}),
    );
    editor.open("main.c", text);
    let found = statuses(&mut editor, |it| it["indexing"].is_null());
    assert!(found.iter().all(|it| it["alarms"] == 1), "{found:?}");
    editor.configure(json!({"scope": "file"}));
    editor.await_diagnostics("main.c", 2);
}

#[test]
fn alarms_in_closed_files_are_listed_and_follow_an_unsaved_header() {
    let user = "#include \"size.h\"\nint t[SIZE];\nvoid f(void) { t[4] = 0; }\n";
    let mut editor = project(
        &[("é/size.h", "#define SIZE 4\n"), ("é/user.c", user)],
        json!({}),
    );
    let alarm = editor.await_closed("é/user.c", 1).remove(0);
    assert_eq!(alarm["range"]["start"], json!({"line": 2, "character": 15}));
    assert_eq!(
        alarm["relatedInformation"][0]["location"]["uri"],
        editor.uri("é/user.c")
    );
    editor.open("é/size.h", "#define SIZE 5\n");
    editor.await_closed("é/user.c", 0);
    editor.close("é/size.h");
    editor.await_closed("é/user.c", 1);
    fs::remove_file(editor.path("é/user.c")).unwrap();
    editor.await_closed("é/user.c", 0);
}

#[test]
fn a_file_that_is_closed_unsaved_gets_the_alarms_of_its_saved_text() {
    let mut editor = project(&[("a.c", OVERRUN)], json!({}));
    editor.await_closed("a.c", 1);
    editor.open("a.c", FILL);
    editor.await_diagnostics("a.c", 0);
    editor.close("a.c");
    editor.await_closed("a.c", 1);
}

#[test]
fn a_setting_turns_closed_files_off() {
    let mut editor = project(&[("a.c", OVERRUN)], json!({}));
    editor.await_closed("a.c", 1);
    editor.configure(json!({"closedFiles": false}));
    editor.await_closed("a.c", 0);
    editor.configure(json!({"closedFiles": true, "scope": "file"}));
    editor.await_closed("a.c", 1);
}

#[test]
fn closed_files_are_those_that_check_reports_on() {
    let database = r#"[{"directory": ".", "file": "src/a.c", "command": "cc"}]"#;
    let mut files = ["src/a.c", "src/new.c", "src/old.c", "port/b.c"]
        .map(|it| (it, OVERRUN))
        .to_vec();
    files.extend([
        ("compile_commands.json", database),
        ("loophead.toml", "exclude = ['old.c']"),
    ]);
    let mut editor = project(&files, json!({}));
    let mut sent = await_index(&mut editor);
    sent.retain(|it| it["method"] == "textDocument/publishDiagnostics");
    let mut uris = strings(&sent, "/params/uri");
    uris.sort();
    assert_eq!(uris, ["src/a.c", "src/new.c"].map(|it| editor.uri(it)));
}

#[test]
fn closed_files_follow_their_flags() {
    let text = "int t[SIZE];\nvoid f(void) { t[4] = 0; }\n";
    let mut editor = project(
        &[("a.c", text), ("compile_flags.txt", "-DSIZE=4")],
        json!({}),
    );
    editor.await_closed("a.c", 1);
    editor.save("compile_flags.txt", "-DSIZE=5");
    editor.await_closed("a.c", 0);
}

#[test]
fn the_whole_program_proves_what_open_names_cannot() {
    let caller = CALLER.replace("7", "6").replace("first", "main");
    let mut editor = project(&[("main.c", WIPE), ("caller.c", &caller)], json!({}));
    editor.open("main.c", WIPE);
    let open = statuses(&mut editor, |it| it["indexing"].is_null()).pop();
    assert_eq!(open.unwrap()["proved"], 0);
    editor.configure(json!({"wholeProgram": true}));
    statuses(&mut editor, |it| {
        it["indexing"].is_null() && it["proved"] == 1
    });
    assert_mentions(&editor.lenses("main.c")[0], "1 of 1 proved");
}

#[test]
fn a_comparison_sees_the_project() {
    let text = "int pick(void);\nint t[4];\nint get(void) { return t[pick()]; }\n";
    let mut editor = project(&[("pick.c", "int pick(void) { return 3; }")], json!({}));
    editor.open("main.c", text);
    statuses(&mut editor, |it| it["proved"] == 1);
    let target = json!({"uri": editor.uri("main.c"), "function": "get"});
    let comparison = editor.client.request("loophead/comparison", target);
    assert_eq!(comparison["rows"][0]["proved"], 1);
}

#[test]
fn check_finds_the_servers_results_in_the_cache() {
    let mut editor = project(&[("wipe.c", WIPE), ("main.c", CALLER)], json!({}));
    await_index(&mut editor);
    let cache = editor.client.cache.path();
    let stored = entries(cache);
    let mut check = Command::new(env!("CARGO_BIN_EXE_loophead"));
    check
        .current_dir(editor.path(""))
        .args(["check", ".", "--cache-dir"]);
    Run::of(check.arg(cache)).exits(1).prints("main.c:4:");
    assert!(!stored.is_empty());
    assert_eq!(entries(cache), stored);
}

fn entries(folder: &Path) -> BTreeSet<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|it| it.unwrap().path());
    let files = paths.flat_map(|it| {
        if it.is_dir() {
            entries(&it)
        } else {
            [it].into()
        }
    });
    files.collect()
}
