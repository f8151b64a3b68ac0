//! Switching strategy and domain.

use serde_json::{Value, json};

use super::editor::{Editor, assert_mentions};
use super::{COUNT, FILL};

const TIGHT: &str = "0 ≤ n ≤ 60";

fn standard() -> Value {
    json!({"strategy": "standard", "domain": "intervals"})
}

/// Each function's strategy, and its domain unless that is `auto`.
fn in_use(editor: &mut Editor, name: &str) -> Vec<String> {
    let after_count = |title: &String| title.split_once(" · ").unwrap().1.to_owned();
    editor.lenses(name).iter().map(after_count).collect()
}

#[test]
fn a_code_action_switches_in_a_client_that_can_do_nothing_special() {
    let mut editor = Editor::spawn();
    editor.initialize(json!({"capabilities": {}, "initializationOptions": standard()}));
    editor.open("main.c", COUNT);
    assert_ne!(editor.labels("main.c"), [TIGHT]);
    editor.choose("main.c", "return n", "to thresholds");
    assert_eq!(editor.labels("main.c"), [TIGHT]);
    editor.choose("main.c", "int count", "to octagons");
    assert_eq!(in_use(&mut editor, "main.c"), ["thresholds · octagons"]);
    editor.choose("main.c", "n++", "Reset");
    assert_eq!(in_use(&mut editor, "main.c"), ["standard · intervals"]);
}

#[test]
fn policy_can_be_adopted_in_any_domain_which_then_comes_back() {
    let mut editor = Editor::with(COUNT, json!({"domain": "octagons"}));
    for (strategy, expected) in [
        ("policy", "policy · intervals"),
        ("guided", "guided · octagons"),
    ] {
        editor.execute("switch", json!({"function": "count", "strategy": strategy}));
        assert_eq!(in_use(&mut editor, "main.c"), [expected]);
    }
}

#[test]
fn a_switch_follows_its_function_through_edits() {
    let mut editor = Editor::with(&format!("{COUNT}{FILL}"), json!({}));
    editor.execute("switch", json!({"function": "count", "strategy": "guided"}));
    // A new name, one that is taken, none at all, and a new one again.
    for (old, new) in [
        ("count(", "counter("),
        ("counter(", "fill("),
        ("int fill(", "int ("),
        ("int (", "int tally("),
    ] {
        editor.replace("main.c", old, new);
        editor.diagnostics("main.c");
    }
    assert_eq!(in_use(&mut editor, "main.c"), ["guided", "auto"]);
    editor.replace(
        "main.c",
        "int tally",
        "int count(void) { return 0; }\nint tally",
    );
    assert_eq!(in_use(&mut editor, "main.c"), ["auto", "guided", "auto"]);
}

#[test]
fn a_switch_survives_moving_and_reopening_but_passes_to_no_neighbour() {
    let mut editor = Editor::with(&format!("{COUNT}{FILL}"), json!({}));
    editor.execute("switch", json!({"function": "count", "strategy": "guided"}));
    editor.replace("main.c", COUNT, "");
    assert_eq!(in_use(&mut editor, "main.c"), ["auto"]);
    editor.replace("main.c", FILL, &format!("{FILL}{COUNT}"));
    assert_eq!(in_use(&mut editor, "main.c"), ["auto", "guided"]);
    editor.close("main.c");
    editor.open("main.c", COUNT);
    assert_eq!(in_use(&mut editor, "main.c"), ["guided"]);
}

#[test]
fn the_latest_switch_shows_throughout_its_scope() {
    let mut editor = Editor::with(
        &format!(
            "// loophead: strategy=restart\n{}{COUNT}",
            FILL.replace("int table[10];\n", "")
                .replace("table[i] = i", "")
        ),
        json!({}),
    );
    editor.open("other.c", COUNT);
    editor.execute(
        "switch",
        json!({"scope": "workspace", "strategy": "landmarks"}),
    );
    editor.execute(
        "switch",
        json!({"function": "count", "strategy": "guided", "domain": "octagons"}),
    );
    assert_eq!(
        in_use(&mut editor, "main.c"),
        ["landmarks", "guided · octagons"]
    );
    editor.execute("switch", json!({"scope": "file", "strategy": "standard"}));
    assert_eq!(
        in_use(&mut editor, "main.c"),
        ["standard", "standard · octagons"]
    );
    assert_eq!(in_use(&mut editor, "other.c"), ["landmarks"]);
    editor.execute("reset", json!({"scope": "workspace"}));
    assert_eq!(in_use(&mut editor, "main.c"), ["restart", "auto"]);
    assert_eq!(in_use(&mut editor, "other.c"), ["auto"]);
}

#[test]
fn next_passes_over_what_the_domain_rules_out() {
    let mut editor = Editor::with(
        COUNT,
        json!({"strategy": "path-focusing", "domain": "octagons"}),
    );
    for expected in ["auto · octagons", "standard · octagons"] {
        editor.execute(
            "next",
            json!({"position": editor.position("main.c", "n++")}),
        );
        assert_eq!(in_use(&mut editor, "main.c"), [expected]);
    }
}

#[test]
fn a_pinned_comment_takes_over_from_the_switch() {
    let mut editor = Editor::with(COUNT, json!({}));
    editor.client.answer = Box::new(|method, _| match method {
        "workspace/applyEdit" => json!({"applied": true}),
        _ => Value::Null,
    });
    editor.execute("switch", json!({"function": "count", "strategy": "guided"}));
    editor.execute("pin", json!({"function": "count"}));
    let request = editor.client.call_of("workspace/applyEdit");
    editor.apply("main.c", &request["edit"]);
    assert_mentions(
        editor.text("main.c"),
        "// loophead: strategy=guided\nint count",
    );
    editor.diagnostics("main.c");
    editor.replace("main.c", "guided", "restart");
    assert_eq!(in_use(&mut editor, "main.c"), ["restart"]);
}

#[test]
fn the_lens_opens_a_picker_in_a_plain_client() {
    let mut editor = Editor::with(COUNT, standard());
    editor.client.answer = Box::new(|_, question| question["actions"][1].clone());
    let lenses = editor
        .client
        .request("textDocument/codeLens", editor.about("main.c"));
    editor
        .client
        .request("workspace/executeCommand", lenses[0]["command"].clone());
    let question = editor.client.call_of("window/showMessageRequest");
    assert_mentions(
        &question["actions"][1]["title"],
        &format!("thresholds: {TIGHT}"),
    );
    assert_eq!(editor.labels("main.c"), [TIGHT]);
}

#[test]
fn an_alarm_offers_the_switch_that_removes_it() {
    let text = format!(
        "int seen[61];\n{}",
        COUNT.replace("return n", "return seen[n]")
    );
    let mut editor = Editor::with(
        &text,
        json!({"strategy": "standard", "domain": "intervals", "strict": true}),
    );
    assert_eq!(editor.diagnostics("main.c").len(), 1);
    editor.choose("main.c", "seen[n]", "which proves this");
    assert_eq!(editor.diagnostics("main.c").len(), 0);
}

#[test]
fn a_wrong_command_names_the_cause() {
    let mut editor = Editor::with(COUNT, json!({}));
    let outside = editor.position("main.c", "int more");
    for (name, target, words) in [
        (
            "switch",
            json!({"function": "count", "strategy": "best"}),
            "binary-search",
        ),
        (
            "switch",
            json!({"function": "count", "strategy": "policy", "domain": "octagons"}),
            "intervals only",
        ),
        ("switch", json!({"function": "count"}), "`strategy`"),
        (
            "next",
            json!({"function": "absent"}),
            "no function `absent`",
        ),
        ("next", json!({"position": outside}), "in a function"),
        ("reset", json!({"scope": "galaxy"}), "workspace"),
        ("fly", json!({}), "loophead.switch"),
    ] {
        let refusal = editor
            .client
            .refusal("workspace/executeCommand", editor.command(name, target));
        assert_mentions(&refusal["message"], words);
    }
}
