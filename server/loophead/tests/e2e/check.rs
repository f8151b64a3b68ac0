use serde_json::json;

use crate::support::{ASSUMED, GETTER, OVERRUN, Project, RING, SAFE, paths};

#[test]
fn a_clean_project_gets_one_line_that_counts_open_checks() {
    let project = Project::new(&[("a.c", SAFE), ("b.c", ASSUMED)]);
    let summary =
        "2 files, 2 functions, 2 checks: 1 proved, 0 conditional, 1 open, 0 warnings, 0 errors\n";
    assert_eq!(project.run("check .").exits(0).stdout, summary);
}

#[test]
fn an_alarm_comes_with_its_line_and_the_declaration() {
    let run = Project::new(&[("a.c", OVERRUN)]).run("check a.c");
    run.exits(1)
        .prints("--> a.c:4:9")
        .prints("`buf` has 16 elements");
    run.prints("4 |         buf[i] = 0;")
        .prints("1 | int buf[16];");
}

#[test]
fn a_declaration_in_a_header_is_shown_from_the_header() {
    let text = OVERRUN.replace("int buf[16];", "#include \"b.h\"");
    let project = Project::new(&[("a.c", &text), ("b.h", "\n\nint buf[16];\n")]);
    project
        .run("check a.c")
        .exits(1)
        .prints("b.h:3:")
        .prints("3 | int buf[16];");
}

#[test]
fn the_json_report_has_the_documented_shape() {
    let report = Project::new(&[("a.c", SAFE)]).report("a.c");
    let function = &report["files"][0]["functions"][0];
    let message = function["checks"][0]["message"].as_str().unwrap();
    let expected = json!({"version": 1, "files": [{"path": "a.c", "functions": [{
        "name": "fill", "line": 2, "status": "analysed", "strategy": "auto", "domain": "auto",
        "iterations": function["iterations"].as_u64().unwrap(),
        "loops": [{"line": 3, "reachable": true, "bounds": {"i": [0, 10]}, "relations": []}],
        "checks": [{"kind": "bounds", "line": 4, "column": 9, "verdict": "proved", "message": message}],
    }]}]});
    assert_eq!(report, expected);
}

#[test]
fn strict_makes_an_open_check_a_warning() {
    let project = Project::new(&[("a.c", ASSUMED)]);
    project
        .run("check a.c --strict")
        .exits(1)
        .prints("0 conditional, 0 open, 1 warning");
    assert_eq!(
        project.function("a.c --strict")["checks"][0]["verdict"],
        "warning"
    );
}

#[test]
fn folders_honour_gitignore_and_exclude_but_a_named_file_is_checked() {
    let project = Project::new(&[
        (".gitignore", "build/\n"),
        ("loophead.toml", "exclude = ['vendor']"),
        ("build/made.c", OVERRUN),
        ("src/vendor/theirs.c", OVERRUN),
        ("src/z.c", SAFE),
        ("src/a.c", SAFE),
        ("src/inline.h", OVERRUN),
    ]);
    assert_eq!(paths(&project.report(". src/a.c")), ["src/a.c", "src/z.c"]);
    project
        .run("check src/vendor")
        .exits(0)
        .complains("no .c file");
    project.run("check src/vendor/theirs.c").exits(1);
    project.run("check src/inline.h").exits(1);
}

#[test]
fn an_unreadable_file_does_not_hide_the_others() {
    let project = Project::new(&[("a.c", OVERRUN)]);
    for flag in ["", "--whole-program"] {
        let run = project.run(&format!("check gone.c a.c {flag}"));
        run.exits(2)
            .complains("cannot read gone.c")
            .prints("a.c:4:9");
    }
}

#[test]
fn a_missing_header_is_told_once() {
    let text = format!("#include \"board.h\"\n{SAFE}");
    let run = Project::new(&[("a.c", &text), ("b.c", &text)]).run("check .");
    run.exits(0).prints("2 proved").prints("board.h");
    assert_eq!(run.stdout.matches("note:").count(), 1, "{}", run.stdout);
}

#[test]
fn a_proof_that_a_missing_header_could_change_is_conditional() {
    let text = "#include \"board.h\"\n#ifdef SMALL\nint a[2];\n#else\nint a[8];\n#endif\n\
        void f(void) { a[4] = 0; }";
    let project = Project::new(&[("a.c", text)]);
    let run = project.run("check a.c");
    run.exits(0).prints("0 proved, 1 conditional, 0 open");
    let check = &project.function("a.c")["checks"][0];
    assert_eq!(check["verdict"], "assumed");
    let text = "no missing header (`board.h`) defines `SMALL`";
    assert_eq!(check["given"], json!([{"kind": "header", "text": text}]));
    project.run("check a.c --strict").exits(1);
    project.write("board.h", "");
    let run = project.run("check a.c --strict");
    run.exits(0).prints("1 proved, 0 conditional");
}

#[test]
fn strict_fails_on_a_skipped_function() {
    let weak = "void f(void) { extern void g(void) __attribute__((weak)); if (g) g(); }";
    let text = format!("{SAFE}{weak}");
    let project = Project::new(&[("a.c", &text), ("b.c", SAFE)]);
    let run = project.run("check a.c");
    run.exits(0).prints("1 function skipped");
    let run = project.run("check a.c --strict");
    run.exits(1)
        .prints("0 warnings, 0 errors")
        .prints("1 piece of code not checked");
    project.run("check b.c --strict").exits(0);
}

#[test]
fn a_condition_is_told_once() {
    let text = "int a[4], b[4], any(void);\nvoid f(int c) { int i = any();\n\
        if (c) a[i] = 0;\nelse a[i] = 1;\nb[i] = 2;\n}";
    let check = &Project::new(&[("a.c", text)]).function("a.c")["checks"][2];
    assert_eq!(check["given"].as_array().unwrap().len(), 1, "{check}");
    assert_eq!(check["given"][0]["text"], "`a[i]` is safe");
    let message = check["message"].as_str().unwrap();
    assert!(message.ends_with("provided that `a[i]` is safe"), "{check}");
}

#[test]
fn the_bytes_do_not_depend_on_jobs() {
    let project = Project::new(&[]);
    for index in 0..8 {
        let text = [SAFE, OVERRUN, RING, ASSUMED].concat();
        project.write(&format!("{index}.c"), text);
    }
    for format in ["text", "json", "sarif"] {
        let run = |jobs| project.run(&format!("check . --format {format} --jobs {jobs}"));
        assert_eq!(run(1).exits(1), &run(4));
    }
}

#[test]
fn compiler_flags_change_the_verdict() {
    let project = Project::new(&[
        (
            "macro.c",
            "#ifndef N\n#define N 1\n#endif\nint a[N];\nvoid f(void) { a[4] = 0; }",
        ),
        (
            "header.c",
            "#include <n.h>\n#include \"macro.c\"\n#include \"use.h\"\nvoid g(void) { USE; }",
        ),
        ("use.h", "#define USE a[4] = 0"),
        ("include/n.h", "#define N 5"),
        (
            "long.c",
            "char a[5];\nvoid f(void) { a[sizeof(long)] = 0; }",
        ),
        (
            "version.c",
            "int a[__STDC_VERSION__];\nvoid f(void) { a[200000] = 0; }",
        ),
        ("char.c", "int a[256];\nvoid f(void) { a[(char)200] = 0; }"),
    ]);
    for (arguments, status) in [
        ("macro.c -DN=5", 0),
        ("macro.c -DN=5 -UN", 1),
        ("macro.c -U N -D N=5", 0),
        ("macro.c --include include/n.h", 0),
        ("macro.c -include include/n.h", 0),
        ("header.c", 1),
        ("header.c -Iinclude", 0),
        ("header.c -isystem include", 0),
        ("version.c -std=c99", 1),
        ("version.c --std gnu11", 0),
        ("version.c -std=c98", 2),
        ("long.c --target lp64", 1),
        ("long.c --target llp64", 0),
        ("char.c -fsigned-char", 1),
        ("char.c -funsigned-char", 0),
    ] {
        let run = project.run(&format!("check {arguments}"));
        assert_eq!(run.status, status, "{arguments}: {run:?}");
    }
}

#[test]
fn a_compilation_database_is_found_or_named() {
    let project = Project::new(&[("a.c", "int a[N];\nvoid f(void) { a[4] = 0; }")]);
    for (file, length) in [
        ("compile_commands.json", 5),
        ("other/compile_commands.json", 4),
    ] {
        let command = format!("cc -DN={length} -c a.c");
        let entry = json!([{"directory": project.path(""), "file": "a.c", "command": command}]);
        project.write(file, entry.to_string());
    }
    project.run("check a.c").exits(0).prints("1 proved");
    project.run("check a.c -p other").exits(1);
    project
        .run("check a.c -p nowhere")
        .exits(2)
        .complains("nowhere");
}

#[test]
fn a_whole_program_has_no_other_callers() {
    let main = "int get(int);\nint main(void) { return get(3); }";
    let project = Project::new(&[("get.c", GETTER), ("main.c", main)]);
    let verdict = |arguments| project.function(arguments)["checks"][0]["verdict"].clone();
    assert_eq!(verdict("."), "assumed");
    assert_eq!(verdict(". --whole-program"), "proved");
}

#[test]
fn an_alarm_links_into_another_file_of_the_program() {
    let library = "int row[4];\n\n/* Gives the value in one column. */\nint at(int i) {\n    return row[i];\n}\n";
    let main = "int at(int);\nint main(void) { return at(4); }";
    let project = Project::new(&[("lib.c", library), ("main.c", main)]);
    let run = project.run("check --whole-program .");
    run.exits(1).prints("main.c:2:25").prints("lib.c:5:12");
}

#[test]
fn an_array_is_held_against_its_definition_in_another_file() {
    let main = "extern int t[8];\nint main(void) { return t[7]; }";
    let project = Project::new(&[("main.c", main), ("table.c", "\n\nint t[4];")]);
    let run = project.run("check --whole-program .");
    run.prints("`t` is declared with 32 bytes, but table.c defines it with 16");
    project.write("main.c", main.replace("[8]", "[]"));
    let run = project.run("check --whole-program .");
    run.exits(1).prints("table.c:3:5").omits("is declared with");
}

#[test]
fn a_call_by_another_name_proves_nothing() {
    let store = "int t[4]; void real(int i) { t[i] = 1; }";
    for (checked, other) in [
        (
            store,
            "void w(int) __asm__(\"real\"); int main(void) { w(4); }",
        ),
        (
            store,
            "int main(void) { extern void w(int) __asm__(\"real\"); w(4); }",
        ),
        (
            store,
            "static void w(int) __attribute__((weakref(\"real\"))); int main(void) { w(4); }",
        ),
        (
            &store.replace("real", "assume"),
            "void assume(int); int main(void) { assume(4); }",
        ),
        (
            "int f(void) __asm__(\"g\"), t[4]; int main(void) { return t[f()]; }",
            "int f(void) { return 0; } int g(void) { return 4; }",
        ),
    ] {
        let project = Project::new(&[("a.c", checked), ("b.c", other)]);
        let function = project.function(". --whole-program");
        assert_eq!(function["checks"][0]["verdict"], "assumed", "{other}");
    }
}

#[test]
fn an_excluded_file_is_still_part_of_the_whole_program() {
    let project = Project::new(&[
        ("get.c", GETTER),
        (
            "main.c",
            "int get(int), theirs(void);\nint main(void) { return get(3) + theirs(); }",
        ),
        (
            "vendor/a.c",
            "int get(int), any(void);\nint theirs(void) { return get(any()); }",
        ),
        ("loophead.toml", "exclude = ['vendor']"),
    ]);
    let report = project.report(". --whole-program");
    assert_eq!(paths(&report), ["get.c", "main.c"]);
    assert_eq!(
        report["files"][0]["functions"][0]["checks"][0]["verdict"],
        "assumed"
    );
}

#[test]
fn files_that_the_build_does_without_are_counted_and_left_out() {
    let database = r#"[{"directory": ".", "file": "src/a.c", "command": "cc"}]"#;
    let project = Project::new(&[
        ("compile_commands.json", database),
        ("src/a.c", SAFE),
        ("src/new.c", ASSUMED),
        ("port.c", OVERRUN),
    ]);
    project.run("check .").exits(0).prints("left out 1 file ");
    let report = project.report(".");
    assert_eq!(paths(&report), ["src/a.c", "src/new.c"]);
    assert_eq!(report["left_out"], 1);
    project.run("check . port.c").exits(1).omits("left out");
}

#[test]
fn a_note_on_a_contract_in_a_header_comes_once_and_at_its_place() {
    let project = Project::new(&[
        ("a.h", "int n;\n// loophead: requires n > 0\n#define M 1\n"),
        ("a.c", "#include \"a.h\"\nvoid f(int x) {}\n"),
        ("b.c", "#include \"a.h\"\n"),
        ("stated.h", "// loophead: requires x > 0\nvoid f(long x);\n"),
        ("loophead.toml", "contracts = ['stated.h']"),
    ]);
    let text = project.run("check .").exits(0).stdout.clone();
    assert_eq!(text.matches("note: a.h:2:1: this contract").count(), 1);
    assert_eq!(text.matches("note: stated.h:2:1: `f` is").count(), 1);
    let report = project.report(".");
    let notes = report["files"][0]["notes"].as_array().unwrap();
    let places = notes
        .iter()
        .map(|it| json!([it["kind"], it["path"], it["line"]]));
    let expected = [
        json!(["contract", "a.h", 2]),
        json!(["contract", "stated.h", 2]),
    ];
    assert_eq!(Vec::from_iter(places), expected);
    assert!(report["files"][1]["notes"].is_null());
    project
        .run("show b.c")
        .prints("note: a.h:2:1: this contract");
}
