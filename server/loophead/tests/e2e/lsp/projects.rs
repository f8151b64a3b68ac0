//! Headers, build flags, settings and folders, which all apply with no restart.

use std::fs;

use serde_json::{Value, json};

use super::editor::{Editor, assert_mentions};
use super::{COUNT, FILL};

fn sized(preamble: &str) -> String {
    format!("{preamble}\n{}", FILL.replace("table[10]", "table[SIZE]"))
}

const DEFAULT_SIZE: &str = "#ifndef SIZE\n#define SIZE 10\n#endif";

#[test]
fn an_unsaved_header_counts_until_it_is_closed() {
    let mut editor = Editor::start(json!({}));
    editor.save("size.h", "#define SIZE 10\n");
    editor.open("main.c", &sized("#include \"size.h\""));
    assert_eq!(editor.diagnostics("main.c").len(), 0);
    editor.open("size.h", "#define SIZE 10\n");
    editor.replace("size.h", "10", "5");
    assert_mentions(
        &editor.await_diagnostics("main.c", 1)[0]["message"],
        "5 elements",
    );
    editor.close("size.h");
    editor.await_diagnostics("main.c", 0);
}

#[cfg(unix)]
#[test]
fn an_unsaved_header_counts_through_a_link() {
    let mut editor = Editor::start(json!({}));
    editor.save("real/size.h", "#define SIZE 10\n");
    std::os::unix::fs::symlink(editor.path("real"), editor.path("link")).unwrap();
    editor.open("real/size.h", "#define SIZE 5\n");
    editor.open("main.c", &sized("#include \"link/size.h\""));
    assert_mentions(&editor.diagnostics("main.c")[0]["message"], "5 elements");
}

#[test]
fn headers_that_appear_change_and_vanish_are_noticed_unprompted() {
    let mut editor = Editor::with(
        &sized(&format!("#include \"size.h\"\n{DEFAULT_SIZE}")),
        json!({}),
    );
    assert_eq!(editor.diagnostics("main.c")[0]["code"], "missing-header");
    editor.save("size.h", "#define SIZE 20\n");
    editor.await_diagnostics("main.c", 0);
    editor.save("size.h", "#define SIZE  5\n");
    assert_eq!(editor.await_diagnostics("main.c", 1)[0]["code"], "bounds");
    fs::remove_file(editor.path("size.h")).unwrap();
    assert_eq!(editor.diagnostics("main.c")[0]["code"], "missing-header");
}

#[test]
fn the_compilation_database_is_followed() {
    let mut editor = Editor::with(&sized(DEFAULT_SIZE), json!({}));
    editor.save("main.c", editor.text("main.c"));
    assert_eq!(editor.diagnostics("main.c").len(), 0);
    for (size, alarms) in [(5, 1), (100, 0)] {
        let command = format!("cc -DSIZE={size} -c main.c");
        let entry = json!([{"directory": editor.path(""), "file": "main.c", "command": command}]);
        editor.save("compile_commands.json", &entry.to_string());
        editor.await_diagnostics("main.c", alarms);
    }
}

#[test]
fn a_database_that_is_named_but_missing_is_reported_until_it_exists() {
    let mut editor = Editor::with(FILL, json!({"compileCommands": "out"}));
    assert_mentions(&editor.diagnostics("main.c")[0]["message"], "out");
    let entry = json!([{"directory": editor.path(""), "file": "main.c", "command": "cc main.c"}]);
    editor.save("out/compile_commands.json", &entry.to_string());
    editor.await_diagnostics("main.c", 0);
}

#[test]
fn the_project_file_is_followed_and_settings_override_it() {
    let mut editor = Editor::with(&sized(DEFAULT_SIZE), json!({}));
    editor.diagnostics("main.c");
    editor.save(
        "loophead.toml",
        "defines = ['SIZE=5']\nstrategy = 'guided'\n",
    );
    editor.await_diagnostics("main.c", 1);
    assert_mentions(&editor.lenses("main.c")[0], "guided");
    editor.configure(json!({"strategy": "restart"}));
    assert_mentions(&editor.lenses("main.c")[0], "restart");
    editor.save(
        "loophead.toml",
        "defines = ['SIZE=5']\nexclude = ['main.c']\n",
    );
    editor.await_diagnostics("main.c", 0);
    assert_eq!(editor.labels("main.c").len(), 0);
}

#[test]
fn relative_flags_start_at_the_workspace_folder() {
    for flags in [
        json!(["-Iinclude"]),
        json!(["-I include"]),
        json!(["--include-directory=include"]),
        json!(["--sysroot", "."]),
        json!(["@flags.txt"]),
    ] {
        let mut editor = Editor::start(json!({"flags": flags}));
        editor.save("flags.txt", "-Iinclude");
        editor.save("include/size.h", "#define SIZE 5\n");
        editor.open("src/main.c", &sized("#include <size.h>"));
        assert_mentions(
            &editor.diagnostics("src/main.c")[0]["message"],
            "5 elements",
        );
    }
}

#[test]
fn a_wrong_setting_is_named_and_costs_only_itself() {
    let mut editor = Editor::with(COUNT, json!({}));
    for (mut settings, words) in [
        (json!({"domain": "boxes"}), "intervals, octagons"),
        (json!({"speed": 1}), "strategy, domain"),
        (json!({"strict": "yes"}), "boolean"),
        (json!({"hints": {"loops": true}}), "loopHeads"),
    ] {
        settings["strategy"] = json!("guided");
        editor.configure(settings);
        assert_mentions(
            &editor.client.call_of("window/showMessage")["message"],
            words,
        );
        assert_mentions(&editor.lenses("main.c")[0], "guided");
    }
}

#[test]
fn each_workspace_folder_has_its_own_settings() {
    let mut editor = Editor::spawn();
    let settings_of = |item: &Value| match item["scopeUri"]
        .as_str()
        .and_then(|uri| uri.rsplit('/').next())
    {
        Some(name @ ("guided" | "restart")) => json!({"strategy": name}),
        _ => Value::Null,
    };
    editor.client.answer = Box::new(move |_, asked| {
        asked["items"]
            .as_array()
            .unwrap()
            .iter()
            .map(settings_of)
            .collect()
    });
    let folder = |editor: &Editor, name| json!([{"uri": editor.uri(name), "name": name}]);
    editor.initialize(json!({"capabilities": {"workspace": {"configuration": true}}, "workspaceFolders": folder(&editor, "guided")}));
    editor.client.call_of("workspace/configuration");
    for (name, strategy) in [("guided/a.c", "guided"), ("restart/a.c", "auto")] {
        editor.open(name, COUNT);
        assert_mentions(&editor.lenses(name)[0], strategy);
    }
    let event = json!({"added": folder(&editor, "restart"), "removed": folder(&editor, "guided")});
    editor.client.take_unread();
    editor.client.notify(
        "workspace/didChangeWorkspaceFolders",
        json!({"event": event}),
    );
    editor.diagnostics("restart/a.c");
    assert_mentions(&editor.lenses("restart/a.c")[0], "restart");
    assert_mentions(&editor.lenses("guided/a.c")[0], "auto");
}

#[test]
fn documents_need_not_be_files_in_a_project() {
    let mut editor = Editor::start(json!({}));
    for uri in [
        "untitled:Untitled-1",
        "file:///c%3A/no%20such/a.c",
        "file://server/share/a.c",
        "git:/a.c?ref=HEAD",
    ] {
        editor.open(uri, &format!("#include <stddef.h>\n{FILL}"));
        assert_eq!(editor.labels(uri), ["0 ≤ i ≤ 10"], "{uri}");
        assert_eq!(editor.diagnostics(uri).len(), 0, "{uri}");
    }
}
