//! Clients that misbehave, and the server's end.

use serde_json::{Value, json};

use super::FILL;
use super::client::Client;
use super::editor::Editor;

#[test]
fn malformed_frames_are_refused_one_by_one() {
    let mut editor = Editor::with(FILL, json!({}));
    let mut refused = |send: &dyn Fn(&mut Client), code: i64| {
        send(&mut editor.client);
        let refusal = editor.client.take(|message| message.get("error").is_some());
        assert_eq!(refusal["error"]["code"], code);
        assert_eq!(editor.labels("main.c"), ["0 ≤ i ≤ 10"]);
    };
    let deep = "[".repeat(100_000);
    for body in [&b"{\"jsonrpc\":"[..], b"", b"\xff\xfe", deep.as_bytes()] {
        refused(&|client| client.write_frame(body), -32700);
    }
    for body in [
        "[]",
        "7",
        "{}",
        r#"{"id":"a","method":"shutdown"}"#,
        r#"{"jsonrpc":"2.0","id":{},"method":"x"}"#,
    ] {
        refused(&|client| client.write_frame(body.as_bytes()), -32600);
    }
    for header in [
        "Content-Length: -1",
        "Content-Length: 99999999999999999",
        "Content-Type: text",
    ] {
        refused(
            &|client| client.write(format!("{header}\r\n\r\n{{}}").as_bytes()),
            -32700,
        );
    }
}

#[test]
fn requests_out_of_order_get_the_specified_errors() {
    let mut editor = Editor::spawn();
    let lens = editor.about("main.c");
    assert_eq!(
        editor.client.refusal("textDocument/codeLens", lens.clone())["code"],
        -32002
    );
    editor.open("main.c", FILL);
    editor.initialize(json!({"capabilities": {}}));
    assert_eq!(
        editor.client.request("textDocument/codeLens", lens.clone()),
        Value::Null
    );
    for (method, parameters, code) in [
        ("initialize", json!({"capabilities": {}}), -32600),
        ("textDocument/hover", json!({"position": "here"}), -32602),
        ("textDocument/rename!", json!({}), -32601),
        ("$/unknown", json!({}), -32601),
    ] {
        assert_eq!(
            editor.client.refusal(method, parameters)["code"],
            code,
            "{method}"
        );
    }
    editor.client.request("shutdown", Value::Null);
    assert_eq!(
        editor.client.refusal("textDocument/codeLens", lens)["code"],
        -32600
    );
    editor.client.notify("exit", Value::Null);
    assert_eq!(editor.client.exit_code(), Some(0));
}

#[test]
fn places_out_of_range_mean_the_nearest_end() {
    let mut editor = Editor::with(FILL, json!({}));
    let far = json!({"line": u32::MAX, "character": u32::MAX});
    let backwards = json!({"start": far, "end": {"line": 0, "character": 999}});
    let document = editor.about("main.c")["textDocument"].clone();
    let parameters = json!({"textDocument": document, "position": far, "range": backwards, "context": {"diagnostics": []}});
    assert_eq!(
        editor
            .client
            .request("textDocument/hover", parameters.clone()),
        Value::Null
    );
    assert_eq!(
        editor
            .client
            .request("textDocument/inlayHint", parameters.clone())[0]["label"],
        "0 ≤ i ≤ 10"
    );
    assert!(
        editor
            .client
            .request("textDocument/codeAction", parameters)
            .is_array()
    );
    let change = json!({"range": {"start": far, "end": far}, "text": "void last(void) {}"});
    let document = json!({"uri": editor.uri("main.c"), "version": 2});
    editor.client.notify(
        "textDocument/didChange",
        json!({"textDocument": document, "contentChanges": [change]}),
    );
    assert_eq!(editor.lenses("main.c").len(), 2);
}

#[test]
fn a_flood_of_edits_and_cancellations_leaves_no_request_unanswered() {
    let mut editor = Editor::with(FILL, json!({}));
    let mut ids = Vec::new();
    for round in 0..500 {
        editor.replace(
            "main.c",
            &format!("i < {}", 10 + round),
            &format!("i < {}", 11 + round),
        );
        ids.push(
            editor
                .client
                .begin("textDocument/inlayHint", editor.hint_request("main.c")),
        );
        ids.push(
            editor
                .client
                .begin("textDocument/codeLens", editor.about("main.c")),
        );
        editor
            .client
            .notify("$/cancelRequest", json!({"id": ids[round]}));
    }
    for id in ids {
        let code = &editor.client.response(id)["error"]["code"];
        assert!(code.is_null() || code == -32800 || code == -32801, "{code}");
    }
    let messages = editor.client.take_unread();
    let versions = messages
        .iter()
        .filter_map(|message| message["params"]["version"].as_i64());
    assert!(versions.is_sorted());
    editor.replace("main.c", "i < 510", "i < 7");
    assert_eq!(editor.diagnostics("main.c").len(), 0);
    assert_eq!(editor.labels("main.c"), ["0 ≤ i ≤ 7"]);
}

#[test]
fn a_file_deleted_under_the_server_is_still_analysed() {
    let mut editor = Editor::start(json!({}));
    editor.save("gone/main.c", FILL);
    editor.open("gone/main.c", FILL);
    editor.diagnostics("gone/main.c");
    std::fs::remove_dir_all(editor.path("gone")).unwrap();
    let deletion = json!({"uri": editor.uri("gone/main.c"), "type": 3});
    editor.client.notify(
        "workspace/didChangeWatchedFiles",
        json!({"changes": [deletion]}),
    );
    editor.replace("gone/main.c", "< 10", "<= 10");
    assert_eq!(editor.diagnostics("gone/main.c").len(), 1);
}

#[test]
fn absurd_nesting_does_not_end_the_server() {
    let depth = 200_000;
    let nested = format!(
        "int f(int x) {{ return {}x{}; }}\n",
        "(".repeat(depth),
        ")".repeat(depth)
    );
    let mut editor = Editor::with(&format!("{FILL}{nested}"), json!({}));
    assert_eq!(editor.labels("main.c"), ["0 ≤ i ≤ 10"]);
}

#[test]
fn the_server_ends_on_exit_or_with_its_input() {
    let mut editor = Editor::with(FILL, json!({}));
    editor.client.notify("exit", Value::Null);
    assert_eq!(editor.client.exit_code(), Some(1));
    let mut client = Client::spawn();
    client.refusal("shutdown", Value::Null);
    client.notify("exit", Value::Null);
    assert_eq!(client.exit_code(), Some(1));
    let mut editor = Editor::with(FILL, json!({}));
    editor.client.write(b"Content-Length: 100\r\n\r\n{");
    editor.client.close_input();
    assert_eq!(editor.client.exit_code(), Some(1));
}

#[cfg(target_os = "linux")]
#[test]
fn the_server_ends_with_the_process_that_started_it() {
    let mut parent = std::process::Command::new("sleep")
        .arg("600")
        .spawn()
        .unwrap();
    let mut editor = Editor::spawn();
    editor.initialize(json!({"capabilities": {}, "processId": parent.id()}));
    parent.kill().unwrap();
    parent.wait().unwrap();
    assert_eq!(editor.client.exit_code(), Some(1));
}
