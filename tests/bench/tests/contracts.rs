//! `loophead-bench contracts` tells a contract that holds from one that does not.
#![cfg(target_os = "linux")]

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use serde_json::json;

const PROGRAM: &str = "#include <stdlib.h>
struct list { int *items; int cap; };
int first(int *v, int n) { return n > 0 ? v[0] : 0; }
int unused(int *v) { return v[1]; }
int front(void *data) {
    struct list *l = data;
    return l->items[0];
}
char *name(int n) { return calloc(n, 1); }
int main(void) {
    int a[4] = {0};
    struct list l = {a, 4};
    return first(a, 4) + first(a + 1, 5) + front(&l) + name(3)[0];
}
";

#[test]
fn each_contract_is_held_broken_or_never_reached() {
    let folder = tempfile::tempdir().unwrap();
    let (project, analyser) = (
        folder.path().join("project"),
        folder.path().join("analyser"),
    );
    fs::create_dir(&project).unwrap();
    fs::write(project.join("a.c"), PROGRAM).unwrap();
    // The report is the test's own, since a sound analysis gives no broken contract to order.
    let function = |name, kind, owner, text| json!({"name": name, "checks": [{"given": [{"kind": kind, "owner": owner, "text": text}]}]});
    let functions = [
        function("first", "requires", "first", "count(v) >= n"),
        function("unused", "requires", "unused", "count(v) >= 2"),
        function("front", "invariant", "struct list", "count(items) >= cap"),
        function("main", "ensures", "name", "bytes(result) > n"),
    ];
    let report = json!({"files": [{"path": project.join("a.c"), "functions": functions}]});
    fs::write(
        &analyser,
        format!("#!/bin/sh\ncat <<'END'\n{report}\nEND\n"),
    )
    .unwrap();
    fs::set_permissions(&analyser, fs::Permissions::from_mode(0o755)).unwrap();
    if let Err(reason) = loophead_oracle::Oracle::new().and_then(|it| it.supports(&[])) {
        assert!(
            std::env::var_os("LOOPHEAD_REQUIRE_TOOLS").is_none_or(|it| it != "1"),
            "{reason}"
        );
        return eprintln!("skipped: this needs gcc with AddressSanitizer");
    }
    let mut command = Command::new(env!("CARGO_BIN_EXE_loophead-bench"));
    command
        .arg("--loophead")
        .arg(&analyser)
        .arg("contracts")
        .arg(&project);
    let output = command
        .args(["--all", "--build", "gcc $CFLAGS a.c", "--test", "./a.out"])
        .output()
        .unwrap();
    let expected = "
- broken: `requires count(v) >= n` of `first` in `first`: count(v) = 3, n = 5
- broken: `ensures bytes(result) > n` of `name` in `main`: bytes(result) = 3, n = 3
- held: `invariant count(items) >= cap` of `struct list`
- never reached: `requires count(v) >= 2` of `unused`
";
    let (printed, errors) = (
        String::from_utf8_lossy(&output.stdout),
        String::from_utf8_lossy(&output.stderr),
    );
    assert!(printed.ends_with(expected), "{printed}{errors}");
    assert!(!output.status.success());
    assert_eq!(fs::read_to_string(project.join("a.c")).unwrap(), PROGRAM);
}
