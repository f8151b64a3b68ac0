//! Which definition a name stands for.

use super::{LINKED, build, holds};
use crate::support::Project;

const SMALL: &str = "int pick(void) { return 1; }\n";
const LARGE: &str = "int pick(void) { return 9; }\n";

fn user(mark: &str) -> String {
    format!("int pick(void), a[4];\nint main(void) {{ return a[pick()]; }} // {mark}\n")
}

#[test]
fn a_name_with_two_definitions_resolves_by_the_build_or_not_at_all() {
    let project = Project::new(&[LINKED, ("one/pick.c", SMALL), ("two/pick.c", LARGE)]);
    let expect = |mark| {
        project.write("main.c", user(mark));
        holds(&project, "main.c");
        holds(&project, "main.c one/pick.c two/pick.c");
    };
    expect("open");
    build(&project, &[("main.c", ""), ("one/pick.c", "")]);
    expect("proved");
    build(&project, &[("main.c", ""), ("two/pick.c", "")]);
    expect("alarm");
    build(
        &project,
        &[("main.c", ""), ("one/pick.c", ""), ("two/pick.c", "")],
    );
    expect("open");
    build(
        &project,
        &[
            ("main.c", "app"),
            ("one/pick.c", "app"),
            ("two/pick.c", "other"),
        ],
    );
    expect("proved");
    build(
        &project,
        &[
            ("main.c", "app"),
            ("one/pick.c", "lib"),
            ("two/pick.c", "other"),
        ],
    );
    expect("open");
    build(&project, &[("main.c", "")]);
    expect("open");
}

#[test]
fn a_file_beside_those_of_the_build_may_not_be_linked() {
    let project = Project::new(&[("pick.c", SMALL), ("main.c", &user("given ensures"))]);
    build(&project, &[("main.c", "")]);
    holds(&project, "main.c");
}

#[test]
fn another_program_lends_nothing() {
    let other = format!("{SMALL}int main(void) {{ return 0; }}\n");
    holds(
        &Project::new(&[LINKED, ("other.c", &other), ("main.c", &user("open"))]),
        ".",
    );
}

#[test]
fn a_weak_definition_gives_way() {
    let weak = format!("__attribute__((weak)) {SMALL}");
    let project = Project::new(&[LINKED, ("weak.c", &weak), ("main.c", &user("open"))]);
    holds(&project, ".");
    project.write("strong.c", LARGE);
    project.write("main.c", user("alarm"));
    holds(&project, ".");
}

#[test]
fn a_definition_under_another_name_is_not_taken_for_it() {
    let renamed = "int pick(void) __asm__(\"other\");\n";
    let project = Project::new(&[LINKED, ("pick.c", SMALL)]);
    project.write("main.c", renamed.to_owned() + &user("open"));
    holds(&project, ".");
    project.write("main.c", user("open"));
    project.write("pick.c", renamed.to_owned() + SMALL);
    holds(&project, ".");
    project.write("pick.c", format!("static {SMALL}"));
    holds(&project, ".");
}

#[test]
fn a_call_with_other_types_than_the_definitions_is_not_followed() {
    let user =
        "int second(double, int), a[4];\nint f(void) { return a[second(1.0, 2)]; } // open\n";
    let second = "int second(int x, int y) { return y; }\n";
    let project = Project::new(&[LINKED, ("second.c", second), ("main.c", user)]);
    holds(&project, ".");
    project
        .run("check main.c")
        .prints("`second` is called with other types than second.c");
    project.write(
        "main.c",
        "int second(), a[4];\nint f(void) { return a[second(1, 2)]; } // proved\n",
    );
    holds(&project, ".");
}

#[test]
fn a_call_with_other_types_leaves_the_requirements_open() {
    let fill = "void fill(int *v, int n) { for (int i = 0; i < n; i++) v[i] = 0; }\n";
    let user = "void fill(int *v, long n);\nint main(void) { int v[2]; fill(v, 4); }\n";
    Project::new(&[LINKED, ("fill.c", fill), ("main.c", user)])
        .run("check --strict .")
        .prints("`count(v) >= n` holds where the function is run with no checked call");
}

#[test]
fn a_definition_that_depends_on_a_missing_header_is_not_used() {
    let pick = "#include \"config.h\"\nint pick(void) {\n#ifdef BIG\n    return 9;\n#endif\n    return 1;\n}\n";
    holds(
        &Project::new(&[LINKED, ("pick.c", pick), ("main.c", &user("open"))]),
        "main.c",
    );
}

#[test]
fn a_variable_with_two_definitions_has_no_size() {
    let user = "extern int t[];\nint f(void) { return t[5]; } // open\n";
    let files = [
        LINKED,
        ("a.c", "int t[8];"),
        ("b.c", "int t[2];"),
        ("main.c", user),
    ];
    holds(&Project::new(&files), ".");
}

#[cfg(unix)]
#[test]
fn a_file_in_sight_that_cannot_be_read_gets_a_note() {
    let project = Project::new(&[LINKED, ("main.c", &user("open"))]);
    std::os::unix::fs::symlink("gone", project.path("pick.c")).unwrap();
    project
        .run("check main.c")
        .exits(0)
        .complains("cannot read pick.c");
}
