use std::process::Command;

use crate::support::{ASSUMED, OVERRUN, Project, Run, SAFE, has_tool};

fn line_with<'a>(run: &'a Run, code: &str) -> &'a str {
    run.prints(code)
        .stdout
        .lines()
        .find(|line| line.contains(code))
        .unwrap()
}

#[test]
fn results_stand_beside_their_lines() {
    let run = Project::new(&[("a.c", &[SAFE, OVERRUN, ASSUMED].concat())]).run("show a.c");
    run.exits(1).prints("fill  1 of 1 proved · auto");
    assert!(line_with(&run, "i < 10").ends_with("↻ 0 ≤ i ≤ 10"));
    assert!(line_with(&run, "a[i] = 0").contains("✓ proved"));
    run.prints("? open")
        .prints("│         ^^^^^^ ")
        .prints("`buf` has 16 elements");
}

#[test]
fn one_function_can_be_picked() {
    let project = Project::new(&[("a.c", &[SAFE, OVERRUN].concat())]);
    project
        .run("show a.c --function fill")
        .exits(0)
        .prints("a[i]")
        .omits("buf");
    project
        .run("show a.c --function fil")
        .exits(2)
        .complains("it defines fill, clear");
    let report = project
        .run("show a.c --function clear --format json")
        .exits(1)
        .json();
    assert_eq!(report["files"][0]["functions"][0]["name"], "clear");
}

#[test]
fn a_file_cannot_steer_the_terminal() {
    let text = OVERRUN.replace("= 0;\n", "= 0; // \u{1b}[2J\n");
    let project = Project::new(&[("a.c", &text)]);
    for arguments in ["show a.c", "check a.c"] {
        let run = Run::of(project.command(arguments).env("CLICOLOR_FORCE", "1"));
        run.prints("[2J").omits("\u{1b}[2J");
    }
}

#[test]
fn acsl_adds_comments_and_nothing_else() {
    let project = Project::new(&[("a.c", SAFE)]);
    let expected = SAFE.replace(
        "    for",
        "    /*@ loop invariant 0 <= i && i <= 10; */\n    for",
    );
    assert_eq!(project.run("show a.c --acsl").exits(0).stdout, expected);
    project.write("a.c", &expected);
    assert_eq!(project.run("show a.c --acsl").stdout, expected);
}

const EVERY_LOOP: &str = "\
#define CLEAR(v) for (int k = 0; k < 4; k++) v[k] = 0
#define TWICE(s) s s
struct ring { int length; char data[8]; };
void loops(struct ring *ring, unsigned n) {
    int a[8], i = 0, j = 10, real = 0;
    while (i <= j) { i += 2; j--; }
    do real++; while (real < 5);
    if (n) for (unsigned u = 0; u < n; u++) for (j = 0; j < 3; j++) a[j] = 0;
    for (int *p = a; p < a + 8; p++) *p = 0;
    for (ring->length = 0; ring->length < 8; ring->length++) {}
    for (float x = 0; x < 2.5f; x += 0.5f) {}
    CLEAR(a);
    TWICE(for (; j < 9; j++) {})
    /*@ loop assigns j; */ // Annotated already.
    for (j = 0; j < 2; j++) {}
    i = 0;
again:
    if (++i < 4) goto again;
    return;
    while (n) n--;
}
";

#[test]
fn frama_c_reads_the_acsl() {
    let project = Project::new(&[("a.c", EVERY_LOOP)]);
    let run = project.run("show a.c --acsl --domain polyhedra");
    assert!(
        run.stdout.matches("loop invariant").count() >= 6,
        "{}",
        run.stdout
    );
    if has_tool("frama-c") {
        project.write("annotated.c", &run.stdout);
        let mut frama_c = Command::new("frama-c");
        frama_c.arg(project.path("annotated.c")).arg("-print");
        Run::of(&mut frama_c).exits(0).prints("loop invariant");
    }
}

#[test]
fn the_tour_looks_as_recorded() {
    let tour = include_str!("../../../../fixtures/tour.c");
    let run = Project::new(&[("fixtures/tour.c", tour)]).run("show fixtures/tour.c");
    let recorded = include_str!("tour.txt").replace("\r\n", "\n");
    assert!(
        run.exits(0).stdout == recorded,
        "not tour.txt:\n{}",
        run.stdout
    );
}
