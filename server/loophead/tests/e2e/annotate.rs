//! `loophead annotate`.

use std::fs;
use std::process::Command;

use crate::support::{Project, Run, has_tool};

const HEADER: &str =
    "#define API\nAPI int sum(int count, const int values[]);\nint last(int, const int *);\n";

const LIBRARY: &str = "\
#include \"lib.h\"
int sum(int n, const int v[n]) {
    int total = 0;
    for (int i = 0; i < n; i++) total ^= v[i];
    return total;
}
int last(int n, const int v[n]) { return n > 0 ? v[n - 1] : 0; }
";

const LAST: &str = "int last(int n, const int v[n]) { return n > 0 ? v[n - 1] : 0; }";
const CLAUSE: &str = "loophead: requires count(v) >= n";

/// Writes the contracts. Each check is then proved, nothing more is proposed, and gcc takes `sources`.
#[track_caller]
pub fn assert_settles(project: &Project, arguments: &str, sources: &[&str]) {
    project.run(&format!("check --strict {arguments}")).exits(1);
    project
        .run(&format!("annotate --write {arguments}"))
        .exits(0)
        .prints("Wrote ");
    project
        .run(&format!("check --strict {arguments}"))
        .exits(0)
        .omits("note");
    let again = project.run(&format!("annotate {arguments}"));
    assert_eq!(
        (&*again.stdout, &*again.stderr),
        ("", "note: found no contract to add\n")
    );
    if has_tool("gcc") {
        let mut gcc = Command::new("gcc");
        Run::of(
            gcc.current_dir(project.path(""))
                .arg("-fsyntax-only")
                .args(sources),
        )
        .exits(0);
    }
}

#[test]
fn a_contract_goes_to_the_header_in_its_names() {
    let project = Project::new(&[("lib.h", HEADER), ("lib.c", LIBRARY)]);
    let diff = "\
--- a/lib.h
+++ b/lib.h
@@ -1,3 +1,5 @@
 #define API
+// loophead: requires count(values) >= count
 API int sum(int count, const int values[]);
+// loophead: requires count(arg2) >= arg1
 int last(int, const int *);
";
    let run = project.run("annotate lib.c");
    assert_eq!(run.exits(0).complains("2 contracts in 1 file").stdout, diff);
    assert_eq!(project.read("lib.h"), HEADER);
    assert_settles(&project, "lib.c", &["lib.c"]);
    assert_eq!(project.read("lib.c"), LIBRARY);
}

#[test]
fn a_header_gets_no_contract_that_its_readers_cannot_understand() {
    let source = "#include \"lib.h\"\nstatic int n;\nvoid set(int m) { n = m; }\n\
                  int get(const int v[n]) { return n > 0 ? v[n - 1] : 0; }\n";
    let project = Project::new(&[("lib.h", "int get(const int *v);\n"), ("lib.c", source)]);
    assert_settles(&project, "lib.c", &["lib.c"]);
    assert!(
        project
            .read("lib.c")
            .contains(&format!("// {CLAUSE}\nint get("))
    );
}

#[test]
fn a_file_keeps_its_encoding_and_its_line_ends() {
    let latin1 = |text: &str| Vec::from_iter(text.chars().map(|it| it as u8));
    let marked = |text: &str| format!("\u{feff}{text}");
    type Encode<'a> = &'a dyn Fn(&str) -> Vec<u8>;
    let encodings: [Encode; 5] = [
        &|text| text.into(),
        &|text| marked(text).into(),
        &latin1,
        &|text| {
            marked(text)
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect()
        },
        &|text| {
            marked(text)
                .encode_utf16()
                .flat_map(u16::to_be_bytes)
                .collect()
        },
    ];
    let project = Project::new(&[]);
    for encode in encodings {
        for end in ["\n", "\r\n", "\r"] {
            project.write("a.c", encode(&format!("// René{end}\t{LAST}")));
            project.run("annotate --write a.c").exits(0);
            let expected = encode(&format!("// René{end}\t// {CLAUSE}{end}\t{LAST}"));
            assert_eq!(fs::read(project.path("a.c")).unwrap(), expected, "{end:?}");
        }
    }
}

#[test]
fn the_diff_applies_with_git() {
    let text = format!("\u{feff}{LAST}\r\nint n;");
    let project = Project::new(&[("my src/a.c", &text)]);
    project.write("contracts.diff", project.run("annotate .").stdout);
    if has_tool("git") {
        let mut git = Command::new("git");
        Run::of(
            git.current_dir(project.path(""))
                .args(["apply", "contracts.diff"]),
        )
        .exits(0);
        assert_eq!(
            project.read("my src/a.c"),
            format!("\u{feff}// {CLAUSE}\r\n{LAST}\r\nint n;")
        );
    }
}

#[test]
fn c89_gets_a_block_comment_and_so_does_a_file_that_prefers_them() {
    for (first, flags) in [
        ("", "-std=c89"),
        ("/* See\n // the manual. */\n/* Or not. */\n", ""),
    ] {
        let project = Project::new(&[("a.c", &format!("{first}{LAST}\n"))]);
        project
            .run(&format!("annotate --write a.c {flags}"))
            .exits(0);
        assert_eq!(
            project.read("a.c"),
            format!("{first}/* {CLAUSE} */\n{LAST}\n")
        );
    }
}

#[test]
fn each_function_that_a_macro_makes_gets_its_own_contract() {
    let source = "#define ENDS(x) int x##_last(int n, int v[n]) { return n > 0 ? v[n - 1] : 0; } \\
    int x##_second(int m, int w[m]) { return m > 1 ? w[1] : 0; }
ENDS(row); // Rows.
int n; int third(int k, int u[k]) { return k > 2 ? u[2] : 0; }
";
    let project = Project::new(&[("a.c", source)]);
    assert_settles(&project, "a.c", &["a.c"]);
    let expected = "// loophead: requires count(v) >= n
ENDS(row); // Rows.
// loophead: requires count(w) >= m
int row_second(int m, int w[m]);
int n; /* loophead: requires count(u) >= k */ int third(";
    assert!(
        project.read("a.c").contains(expected),
        "{}",
        project.read("a.c")
    );
}

#[test]
fn an_existing_contract_stays_and_a_system_header_is_left_alone() {
    let source = format!("#include <lib.h>\n// loophead: requires n < 100\n{LAST}\n");
    let header = "int last(int n, const int *v);\n";
    let project = Project::new(&[("system/lib.h", header), ("a.c", &source)]);
    assert_settles(&project, "-isystem system a.c", &["-Isystem", "a.c"]);
    assert_eq!(project.read("system/lib.h"), header);
    assert_eq!(
        project.read("a.c"),
        source.replace(LAST, &format!("// {CLAUSE}\n{LAST}"))
    );
}

#[cfg(unix)]
#[test]
fn no_file_changes_if_one_cannot_be_written() {
    use std::os::unix::fs::PermissionsExt;
    let other = LAST.replace("last", "other");
    let project = Project::new(&[("a.c", LAST), ("locked/b.c", &other)]);
    let set_mode =
        |mode| fs::set_permissions(project.path("locked"), fs::Permissions::from_mode(mode));
    set_mode(0o555).unwrap();
    // Root may write there all the same.
    if fs::write(project.path("locked/probe"), "").is_err() {
        project
            .run("annotate --write .")
            .exits(2)
            .complains("locked/b.c")
            .complains("no file was changed");
        assert_eq!(
            (project.read("a.c"), project.read("locked/b.c")),
            (LAST.to_owned(), other)
        );
        assert_eq!(fs::read_dir(project.path("")).unwrap().count(), 2);
    }
    set_mode(0o755).unwrap();
}

#[test]
fn a_file_that_cannot_be_read_stops_it_before_any_change() {
    let project = Project::new(&[("a.c", LAST)]);
    project
        .run("annotate --write a.c missing.c")
        .exits(2)
        .complains("missing.c");
    assert_eq!(project.read("a.c"), LAST);
}

const SHELF: &str = "struct shelf {\n    unsigned count;\n    int *slots;\n};\n";

const KEEPER: &str = "\
#include <stdlib.h>
#include \"shelf.h\"
int shelf_open(struct shelf *s, unsigned count) {
    s->slots = calloc(count, sizeof *s->slots);
    s->count = s->slots ? count : 0;
    return s->slots != NULL;
}
";

const READER: &str = "#include \"shelf.h\"
int shelf_at(const struct shelf *s, unsigned at) { return at < s->count ? s->slots[at] : 0; }
";

fn shelf_project(header: &str, settings: &str) -> Project {
    Project::new(&[
        ("shelf.h", header),
        ("open.c", KEEPER),
        ("at.c", READER),
        ("loophead.toml", settings),
    ])
}

#[test]
fn an_invariant_is_written_once_above_its_structure() {
    let project = shelf_project(SHELF, "");
    assert_settles(&project, ".", &["open.c", "at.c"]);
    assert_eq!(
        project.read("shelf.h"),
        format!("// loophead: invariant count(slots) >= count\n{SHELF}")
    );
}

#[test]
fn counted_by_is_written_where_the_project_has_it_or_asks_for_it() {
    let precedent = "#define __counted_by(n)\nstruct row { int n; int *v __counted_by(n); };\n";
    for (before, flag, attribute) in [
        (precedent, "", "__counted_by(count)"),
        ("", "--counted-by", "__attribute__((counted_by(count)))"),
    ] {
        let header = format!("{before}{SHELF}");
        let project = shelf_project(&header, "");
        project.run(&format!("annotate --write {flag} .")).exits(0);
        assert_eq!(
            project.read("shelf.h"),
            header.replace("*slots", &format!("*slots {attribute}"))
        );
        project.run("check --strict .").exits(0);
        assert_eq!(project.run("annotate .").stdout, "");
    }
    // The macro alone does not show that the compiler takes it on a pointer.
    let project = shelf_project(&format!("#define __counted_by(n)\n{SHELF}"), "");
    project.run("annotate .").prints("+// loophead: invariant");
}

#[test]
fn code_that_is_not_the_projects_own_gets_a_contract_header() {
    let project = shelf_project(SHELF, "exclude = [\"shelf.h\"]");
    assert_settles(&project, ".", &["open.c", "at.c"]);
    assert_eq!(project.read("shelf.h"), SHELF);
    let settings = "exclude = [\"shelf.h\"]\ncontracts = [\"loophead-contracts.h\"]\n";
    assert_eq!(project.read("loophead.toml"), settings);
    let header = "// loophead: invariant count(slots) >= count\nstruct shelf;\n";
    assert_eq!(project.read("loophead-contracts.h"), header);
}

#[test]
fn a_flexible_array_needs_only_the_macro() {
    let source = "#include <stdlib.h>
#define __counted_by(n)
struct row { unsigned n; int cells[]; };
struct row *row_new(unsigned n) {
    struct row *r = malloc(sizeof *r + n * sizeof(int));
    if (r) r->n = n;
    return r;
}
int row_at(const struct row *r, unsigned i) { return i < r->n ? r->cells[i] : 0; }
";
    let (header, rest) = source.split_at(source.find("struct row *row_new").unwrap());
    let project = Project::new(&[
        ("row.h", header),
        ("row.c", &format!("#include \"row.h\"\n{rest}")),
    ]);
    assert_settles(&project, "row.c", &["row.c"]);
    assert_eq!(
        project.read("row.h"),
        header.replace("cells[]", "cells[] __counted_by(n)")
    );
}

#[test]
fn a_requirement_is_followed_up_through_its_callers_in_one_command() {
    let project = Project::new(&[
        ("loophead.toml", ""),
        (
            "lib.h",
            "void wipe(int *v, int n);\nvoid reset(int *row, int width);\n",
        ),
        (
            "wipe.c",
            "#include \"lib.h\"\nvoid wipe(int *v, int n) { for (int i = 0; i < n; i++) v[i] = 0; }\n",
        ),
        (
            "reset.c",
            "#include \"lib.h\"\nvoid reset(int *row, int width) { wipe(row, width); }\n",
        ),
    ]);
    assert_settles(&project, ".", &["wipe.c", "reset.c"]);
    let header = project.read("lib.h");
    assert!(header.contains("count(v) >= n\nvoid wipe"), "{header}");
    assert!(
        header.contains("count(row) >= width\nvoid reset"),
        "{header}"
    );
}

#[test]
fn a_contract_that_some_reader_of_the_header_lacks_a_type_for_goes_to_the_definition() {
    let source = "#include \"state.h\"\n#include \"lib.h\"\nint count(void *data) { struct state *s = data; return s->count; }\n";
    let project = Project::new(&[
        ("state.h", "struct state { int flags, count; };\n"),
        ("lib.h", "int count(void *data);\n"),
        ("lib.c", source),
        ("user.c", "#include \"lib.h\"\n"),
    ]);
    assert_settles(&project, ".", &["lib.c", "user.c"]);
    assert_eq!(project.read("lib.h"), "int count(void *data);\n");
    assert!(
        project
            .read("lib.c")
            .contains("bytes(data) >= sizeof(struct state)\nint count")
    );
}

#[test]
fn a_count_that_stands_beside_a_null_pointer_is_counted_by_or_null() {
    let project = shelf_project(SHELF, "");
    project.write("open.c", KEEPER.replace("s->slots ? count : 0", "count"));
    project
        .run("annotate --counted-by .")
        .prints("+    int *slots __attribute__((counted_by_or_null(count)));");
}
