//! However a file was saved, it gives the clean file's results.

use crate::support::{OVERRUN, Project, paths};

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    format!("\u{feff}{text}")
        .encode_utf16()
        .flat_map(bytes)
        .collect()
}

fn variants(text: &str) -> [(&'static str, Vec<u8>); 8] {
    let windows = text.replace('\n', "\r\n");
    [
        ("CRLF", windows.clone().into()),
        ("CR", text.replace('\n', "\r").into()),
        ("byte-order mark", format!("\u{feff}{text}").into()),
        ("Latin-1", text.chars().map(|letter| letter as u8).collect()),
        ("UTF-16LE", utf16(&windows, u16::to_le_bytes)),
        ("UTF-16BE", utf16(text, u16::to_be_bytes)),
        ("no last newline", text.trim_end().into()),
        ("trailing blanks", text.replace('\n', " \t\n").into()),
    ]
}

#[test]
fn a_source_file_reads_the_same_in_every_form() {
    let text = OVERRUN.replace("void clear", "// loophead: strategy=thresholds\nvoid clear");
    let text = text.replace("buf[i]", "/* é */ buf[i]");
    let text = text + "void last(void) { buf[16] = 0; } // loophead: ignore\n";
    let project = Project::new(&[("a.c", &text)]);
    let outputs = || {
        ["check a.c --format json", "check a.c", "show a.c"].map(|arguments| {
            let run = project.run(arguments);
            let lines = run.exits(1).stdout.lines().map(str::trim_end);
            lines.collect::<Vec<_>>().join("\n")
        })
    };
    let clean = outputs();
    for (name, bytes) in variants(&text) {
        project.write("a.c", bytes);
        assert_eq!(outputs(), clean, "{name}");
    }
}

#[test]
fn settings_and_baselines_read_the_same_in_every_form() {
    let project = Project::new(&[("a.c", OVERRUN)]);
    project
        .run("check a.c --write-baseline known.json")
        .exits(0);
    let baselines = variants(&project.read("known.json"));
    let settings = variants("# Réglages\nstrategy = \"guided\"\n");
    for ((name, settings), (_, baseline)) in settings.into_iter().zip(baselines) {
        project.write("loophead.toml", settings);
        project.write("known.json", baseline);
        let function = project.function("a.c --baseline known.json");
        assert_eq!(function["strategy"], "guided", "{name}");
        assert_eq!(function["checks"][0]["silenced"], "baseline", "{name}");
    }
}

#[test]
fn columns_count_characters_and_marks_follow_the_screen() {
    let text = "int a[2];\nvoid f(void) {\n\t/*😀é*/ a[2] = 0;\n}\n";
    let project = Project::new(&[("a.c", text)]);
    assert_eq!(project.function("a.c")["checks"][0]["column"], 9);
    project.run("check a.c").prints("--> a.c:3:9");
    let run = project.run("show a.c");
    run.prints("│     /*😀é*/ a[2] = 0;")
        .prints("│             ^^^^ error");
}

#[test]
fn files_with_no_code_are_clean() {
    for text in ["", "\n", "\u{feff}", "/* never closed"] {
        let project = Project::new(&[("a.c", text)]);
        project.run("check a.c").exits(0).prints("0 functions");
        project.run("show a.c").exits(0).prints("0 functions");
    }
}

#[test]
fn a_no_break_space_is_a_blank() {
    let project = Project::new(&[("a.c", &OVERRUN.replace(' ', "\u{a0}"))]);
    project.run("check a.c").exits(1).prints("a.c:4:9");
    project.write(
        "b.c",
        "void f(void) { /*@ assert 1 < 2; */ }".replace(' ', "\u{a0}"),
    );
    project.run("check b.c").exits(0).prints("1 proved");
}

#[test]
fn utf_32_and_unmarked_utf_16_are_refused_by_name() {
    let project = Project::new(&[]);
    let letters = ['\u{feff}'].into_iter().chain(OVERRUN.chars());
    let bytes: Vec<u8> = letters.flat_map(|it| u32::from(it).to_le_bytes()).collect();
    project.write("a.c", bytes);
    project.run("check a.c").exits(2).complains("UTF-32");
    for order in [u16::to_le_bytes, u16::to_be_bytes] {
        project.write("a.c", &utf16(OVERRUN, order)[2..]);
        project
            .run("check a.c")
            .exits(2)
            .complains("UTF-16 with no byte-order mark");
    }
}

#[cfg(unix)]
#[test]
fn settings_behind_a_dangling_link_are_missed_aloud() {
    let project = Project::new(&[("a.c", OVERRUN)]);
    std::os::unix::fs::symlink("gone.toml", project.path("loophead.toml")).unwrap();
    project.run("check a.c").exits(2).complains("loophead.toml");
}

#[test]
fn paths_may_hold_spaces_and_accents() {
    let text = OVERRUN.replace("int buf[16];", "#include \"mémo ire.h\"");
    let project = Project::new(&[
        ("l'été 1/a b.c", &text),
        ("l'été 1/mémo ire.h", "int buf[16];"),
    ]);
    assert_eq!(paths(&project.report(".")), ["l'été 1/a b.c"]);
    project.run("check .").exits(1).prints("mémo ire.h:1:");
}

#[cfg(unix)]
#[test]
fn a_link_is_checked_once_and_a_cycle_ends() {
    let project = Project::new(&[("real/a.c", OVERRUN)]);
    let link = |target, name| std::os::unix::fs::symlink(target, project.path(name)).unwrap();
    link("a.c", "real/b.c");
    link("..", "real/up");
    link("real", "alias");
    assert_eq!(paths(&project.report("real")), ["real/a.c"]);
    assert_eq!(paths(&project.report("alias")), ["alias/a.c"]);
    project
        .run("check real/b.c")
        .exits(1)
        .prints("real/b.c:4:9");
}
