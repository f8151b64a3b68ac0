use std::process::Stdio;

use crate::support::{OVERRUN, Project, Run};

#[test]
fn wrong_usage_names_the_valid_choices() {
    let project = Project::new(&[("a.c", OVERRUN)]);
    for (arguments, words) in [
        ("--strategy fast", "path-focusing"),
        ("--domain boxes", "polyhedra"),
        ("--target arm", "llp64"),
        ("--format xml", "sarif"),
        ("--thresholds 1,x", "1,5,100"),
        ("-fast", "-fwrapv"),
        ("--jobs 0", "--jobs"),
        ("--strategy policy --domain octagons", "intervals only"),
    ] {
        project
            .run(&format!("check a.c {arguments}"))
            .exits(2)
            .complains(words);
    }
}

#[test]
fn help_has_examples_and_shells_have_completions() {
    let project = Project::new(&[]);
    for command in ["", "check", "show", "compare"] {
        project
            .run(&format!("{command} --help"))
            .exits(0)
            .prints("Examples:");
    }
    for shell in ["bash", "zsh", "fish"] {
        project
            .run(&format!("completions {shell}"))
            .exits(0)
            .prints("landmarks");
    }
}

#[test]
fn a_pipe_gets_no_colour_and_no_progress_bar() {
    let project = Project::new(&[("a.c", OVERRUN)]);
    for arguments in ["check a.c", "show a.c", "compare a.c"] {
        assert_eq!(project.run(arguments).omits("\u{1b}").stderr, "");
        let mut forced = project.command(arguments);
        Run::of(forced.env("CLICOLOR_FORCE", "1")).prints("\u{1b}[");
        Run::of(forced.env("NO_COLOR", "1")).omits("\u{1b}");
    }
}

#[test]
fn a_closed_pipe_changes_nothing() {
    let project = Project::new(&[("a.c", OVERRUN)]);
    for (arguments, status) in [
        ("show a.c", 1),
        ("check . --format json", 1),
        ("completions zsh", 0),
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let run = Run::of(project.command(arguments).stdout(Stdio::from(writer)));
        assert_eq!(run.exits(status).stderr, "");
    }
}

#[test]
fn the_flags_for_threads_are_spelled_as_for_a_compiler() {
    let text = "int a[4];\nvoid f(void) {\nint i = 0;\n#pragma omp parallel\na[i++] = 0;\n}";
    let project = Project::new(&[("a.c", text)]);
    for (flag, verdict) in [
        ("-O2", "proved"),
        ("-pthread", "proved"),
        ("-fopenmp", "assumed"),
    ] {
        let function = project.function(&format!("a.c {flag}"));
        assert_eq!(function["checks"][0]["verdict"], verdict, "{flag}");
    }
}

#[test]
fn the_server_takes_the_arguments_that_the_protocol_recommends() {
    let mut command = Project::new(&[]).command("lsp --stdio --clientProcessId=1");
    let run = Run::of(
        command
            .current_dir(std::env::temp_dir())
            .stdin(Stdio::null()),
    );
    assert!(!run.stderr.contains("unexpected"), "{}", run.stderr);
}
