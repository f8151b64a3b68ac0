use serde_json::json;

use crate::support::{OVERRUN, Project, SAFE};

#[test]
fn a_result_names_its_rule_and_its_place() {
    let project = Project::new(&[("my é/a#1.c", OVERRUN), ("safe.c", SAFE)]);
    let log = project.run("check . --format sarif").exits(1).json();
    assert_eq!(log["version"], "2.1.0");
    let run = &log["runs"][0];
    let [result] = &run["results"].as_array().unwrap()[..] else {
        panic!("{log}")
    };
    assert_eq!(result["ruleId"], "bounds");
    assert_eq!(run["tool"]["driver"]["rules"][0]["id"], "bounds");
    let expected = json!({
        "artifactLocation": {"uri": "my%20%C3%A9/a%231.c", "uriBaseId": "%SRCROOT%"},
        "region": {"startLine": 4, "startColumn": 9, "endLine": 4, "endColumn": 15},
    });
    assert_eq!(result["locations"][0]["physicalLocation"], expected);
    let related = result["relatedLocations"].as_array().unwrap();
    assert!(
        related
            .iter()
            .any(|it| it["physicalLocation"]["region"]["startLine"] == 1)
    );
}

#[test]
fn an_alarm_comes_with_its_verified_fix() {
    let project = Project::new(&[("a.c", OVERRUN)]);
    let log = project.run("check a.c --format sarif").exits(1).json();
    let change = &log["runs"][0]["results"][0]["fixes"][0]["artifactChanges"][0]["replacements"][0];
    assert_eq!(change["deletedRegion"]["startLine"], 3);
    assert_eq!(change["insertedContent"]["text"], "<");
}

#[test]
fn an_unreadable_file_makes_the_run_unsuccessful() {
    let log = Project::new(&[])
        .run("check gone.c --format sarif")
        .exits(2)
        .json();
    let invocation = &log["runs"][0]["invocations"][0];
    assert_eq!(invocation["executionSuccessful"], false);
    assert_eq!(
        invocation["toolExecutionNotifications"][0]["level"],
        "error"
    );
}

#[test]
fn code_in_a_message_is_no_placeholder_and_no_link() {
    let text = "int a[2], (*f[1])(int);\nvoid g(void) { a[(f[0](1), (int){2})] = 0; }";
    let log = Project::new(&[("a.c", text)])
        .run("check ./a.c --format sarif")
        .exits(1)
        .json();
    let result = &log["runs"][0]["results"][0];
    let message = result["message"]["text"].as_str().unwrap();
    assert!(message.contains("f[0] (1), (int){{2}}"), "{message}");
    let location = &result["locations"][0]["physicalLocation"];
    assert_eq!(location["artifactLocation"]["uri"], "a.c");
}
