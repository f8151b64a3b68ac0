use serde_json::json;

use crate::support::{ASSUMED, OVERRUN, Project, RING};

#[test]
fn a_comment_beats_a_flag_which_beats_the_project_file() {
    let text = "void plain(void) {}\n// loophead: strategy=landmarks\nvoid pinned(void) {}";
    let settings = "strategy = 'guided'\ndomain = 'octagons'";
    let project = Project::new(&[("src/a.c", text), ("loophead.toml", settings)]);
    for (flags, expected) in [("", "guided"), ("--strategy restart", "restart")] {
        let functions = &project.report(&format!("src {flags}"))["files"][0]["functions"];
        assert_eq!(functions[0]["strategy"], expected);
        assert_eq!(functions[1]["strategy"], "landmarks");
        assert_eq!(functions[1]["domain"], "octagons");
    }
}

#[test]
fn thresholds_replace_the_functions_own_constants() {
    let project = Project::new(&[("a.c", RING)]);
    let function =
        project.function("a.c --strategy thresholds --domain intervals --thresholds -1,75");
    assert_eq!(function["loops"][0]["bounds"]["n"], json!([0, 75]));
}

#[test]
fn the_project_file_supplies_build_flags_and_strictness() {
    let settings = "include-paths = ['include']\ndefines = ['N=3']\ntarget = 'ip16'";
    let project = Project::new(&[
        ("loophead.toml", settings),
        ("include/a.h", "char a[N];"),
        (
            "src/a.c",
            "#include <a.h>\nvoid f(void) { a[sizeof(int)] = 0; }",
        ),
        ("core/loophead.toml", "strict = true"),
        ("core/a.c", ASSUMED),
    ]);
    project.run("check src").exits(0).prints("1 proved");
    project.run("check src -DN=2").exits(1);
    project.run("check src --target lp64").exits(1);
    project.run("check core").exits(1);
}

#[test]
fn a_mistake_in_the_project_file_is_told_once_with_the_valid_names() {
    let settings = "\nstrategy = 'fast'";
    let project = Project::new(&[("a.c", ""), ("b.c", ""), ("loophead.toml", settings)]);
    let run = project.run("check .");
    run.exits(2)
        .complains("loophead.toml:2:12")
        .complains("standard, thresholds");
    assert_eq!(run.stderr.lines().count(), 1);
}

#[test]
fn a_blank_or_quote_that_only_looks_right_is_named() {
    for (settings, code) in [
        ("strict =\u{a0}true", "U+00A0"),
        ("domain = “auto”", "U+201C"),
    ] {
        let project = Project::new(&[("a.c", ""), ("loophead.toml", settings)]);
        project.run("check a.c").exits(2).complains(code);
    }
}

#[test]
fn policy_is_reported_with_the_domain_that_it_runs_in() {
    let project = Project::new(&[("a.c", RING), ("loophead.toml", "domain = 'octagons'")]);
    assert_eq!(
        project.function("a.c --strategy policy")["domain"],
        "intervals"
    );
}

#[test]
fn a_mistake_in_a_comment_is_told_and_the_file_still_checked() {
    let text = OVERRUN.replace("void clear", "// loophead: domain=boxes\nvoid clear");
    let text = text.replace("= 0;\n", "= 0; // loophead: off\n");
    let run = Project::new(&[("a.c", &text)]).run("check a.c");
    run.exits(1)
        .prints("a.c:2:14: unknown domain `boxes`")
        .prints("intervals, octagons");
    run.prints("put the comment above the function");
}

#[test]
fn an_ignored_alarm_is_assumed_even_when_strict() {
    let text = OVERRUN.replace("= 0;\n", "= 0; // loophead: ignore\n");
    let project = Project::new(&[("a.c", &text)]);
    project
        .run("check a.c --strict")
        .exits(0)
        .prints("1 alarm ignored");
    let check = &project.function("a.c")["checks"][0];
    assert_eq!(
        [&check["verdict"], &check["silenced"]],
        ["assumed", "comment"]
    );
}

#[test]
fn a_function_that_is_off_is_reported_as_skipped() {
    let text = OVERRUN.replace(
        "void clear",
        "#define API\n// loophead: off\nAPI\nvoid clear",
    );
    let project = Project::new(&[("a.c", &text)]);
    project
        .run("check a.c")
        .exits(0)
        .prints("1 function skipped")
        .omits("note");
    let function = project.function("a.c");
    assert_eq!(function["status"], "skipped");
    assert!(function["reason"].is_string());
}

#[test]
fn the_manuals_examples_work() {
    let manual = include_str!("../../../../docs/settings.md");
    let example = |language| {
        manual
            .split("```")
            .find_map(|block| block.strip_prefix(language))
    };
    let project = Project::new(&[
        ("loophead.toml", example("toml").unwrap()),
        ("a.c", example("c").unwrap()),
        ("contracts.h", ""),
    ]);
    project
        .run("check .")
        .exits(0)
        .prints("1 proved, 0 conditional, 1 open")
        .prints("1 function skipped")
        .omits("note");
    assert_eq!(project.function(".")["strategy"], "landmarks");
}
