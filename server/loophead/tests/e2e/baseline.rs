use crate::support::{OVERRUN, Project, Run};

fn accepted() -> Project {
    let project = Project::new(&[("src/a.c", OVERRUN)]);
    project
        .run("check src --write-baseline known.json")
        .exits(0);
    project
}

#[test]
fn a_known_alarm_stays_quiet_when_its_line_moves_or_is_reformatted() {
    let project = accepted();
    let edited = OVERRUN.replace("buf[i] = 0;", "\n\tbuf[ i ] = 1; // set");
    project.write("src/a.c", format!("// New.\n\n{edited}"));
    let run = project.run("check src --baseline known.json");
    run.exits(0).prints("1 alarm in the baseline");
    let check = &project.function("src --baseline known.json")["checks"][0];
    assert_eq!(
        [&check["verdict"], &check["silenced"]],
        ["assumed", "baseline"]
    );
}

#[test]
fn a_copy_of_a_known_fault_is_new() {
    let project = accepted();
    let copy = "{\n    for (int i = 0; i <= 20; i++) buf[i] = 7;\n";
    project.write("src/a.c", OVERRUN.replace("{\n", copy));
    let run = project.run("check src --baseline known.json");
    run.exits(1)
        .prints("--> src/a.c:3:")
        .omits("--> src/a.c:5:");
}

#[test]
fn a_baseline_serves_from_any_folder_and_names_none() {
    let project = accepted();
    assert!(project.read("known.json").contains(r#""path": "src/a.c""#));
    let mut command = project.command("check a.c --baseline ../known.json");
    Run::of(command.current_dir(project.path("src"))).exits(0);
}

#[test]
fn a_baseline_that_cannot_be_used_is_an_error() {
    let project = accepted();
    project.write("future.json", r#"{"version": 2}"#);
    project.write("broken.json", "{");
    for (file, cause) in [
        ("future", "version 2"),
        ("broken", "line 1"),
        ("gone", "gone.json"),
    ] {
        project
            .run(&format!("check src --baseline {file}.json"))
            .exits(2)
            .complains(cause);
    }
}

#[test]
fn a_failed_run_leaves_the_baseline_alone() {
    let project = accepted();
    let before = project.read("known.json");
    project
        .run("check gone.c --write-baseline known.json")
        .exits(2);
    assert_eq!(project.read("known.json"), before);
}

#[test]
fn the_manuals_baseline_silences_its_alarm() {
    let manual = include_str!("../../../../docs/command-line.md");
    let mut examples = manual.split("```").filter_map(|it| it.strip_prefix("json"));
    let example = examples.find(|it| it.contains("\"alarms\"")).unwrap();
    let project = Project::new(&[("src/ring.c", OVERRUN), ("known.json", example)]);
    let run = project.run("check --baseline known.json .");
    run.exits(0).prints("1 alarm in the baseline");
}
