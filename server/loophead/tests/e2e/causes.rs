//! `loophead check --causes`.

use serde_json::json;

use crate::support::Project;

const SOURCE: &str = "\
int table[4], more(void);
int any(void) { return table[more()]; }
int ends(int n, const int v[n]) {
    if (n < 2) return 0;
    int first = v[1];
    return first ^ v[n - 1];
}
";

#[test]
fn the_largest_comes_first_with_its_place_and_its_remedy() {
    let project = Project::new(&[("a.c", SOURCE)]);
    let run = project.run("check --causes a.c");
    let first = "2 conditional checks, provided that the callers of `ends` keep `count(v) >= n`\n  --> a.c:";
    assert!(run.exits(0).stdout.starts_with(first), "{}", run.stdout);
    run.prints("`loophead annotate`")
        .prints("\n1 open check, as ")
        .prints("2 conditional, 1 open");

    let report = project.report("--causes a.c");
    let causes = report["causes"].as_array().unwrap();
    let ranked = Vec::from_iter(
        causes
            .iter()
            .map(|it| json!([it["kind"], it["owner"], it["checks"], it["path"]])),
    );
    assert_eq!(
        ranked,
        [
            json!(["requires", "ends", 2, "a.c"]),
            json!(["open", null, 1, "a.c"])
        ]
    );
    let cause = &report["files"][0]["functions"][0]["checks"][0]["cause"];
    assert_eq!(
        (&causes[1]["text"], &causes[1]["remedy"]),
        (&cause["text"], &cause["remedy"])
    );
    assert!(project.report("a.c").get("causes").is_none());
}

#[test]
fn sarif_has_no_place_for_them() {
    let project = Project::new(&[("a.c", SOURCE)]);
    project
        .run("check --causes --format sarif a.c")
        .exits(2)
        .complains("`text` or `json`");
}
