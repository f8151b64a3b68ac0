//! A command that writes a file never costs the user one.

use crate::support::{OVERRUN, Project, SAFE};

/// The words before and after the path that is written.
const COMMANDS: [(&str, &str); 2] = [("check --write-baseline", "b.c"), ("compare --html", "b.c")];

fn project() -> Project {
    Project::new(&[("b.c", OVERRUN)])
}

#[test]
fn a_file_of_another_kind_is_refused_and_kept() {
    let others = [
        ("a.c", SAFE),
        ("empty.c", ""),
        ("index.html", "<!DOCTYPE html>\n<title>Mine</title>\n"),
        ("report.json", r#"{"version": 1, "files": []}"#),
        ("later.json", r#"{"version": 2, "alarms": []}"#),
    ];
    for (before, after) in COMMANDS {
        for (name, text) in others {
            let project = project();
            project.write(name, text);
            let run = project.run(&format!("{before} {name} {after}"));
            run.exits(2).complains(name).complains("and is not a");
            assert_eq!((project.read(name), &*run.stdout), (text.to_owned(), ""));
        }
        let run = project().run(&format!("{before} . {after}"));
        run.exits(2).complains("it is a folder");
    }
}

#[test]
fn a_baseline_and_a_page_do_not_replace_each_other() {
    let project = project();
    project.run("check --write-baseline known b.c").exits(0);
    project.run("compare --html page b.c").exits(0);
    project.run("check --write-baseline page b.c").exits(2);
    project.run("compare --html known b.c").exits(2);
}

#[test]
fn an_empty_file_or_an_earlier_output_is_replaced() {
    for (before, after) in COMMANDS {
        let project = project();
        project.write("out", "");
        project.run(&format!("{before} out {after}")).exits(0);
        assert!(project.read("out").contains("clear"));
        project.write("out", project.read("out").replace('\n', "\r\n"));
        project.write("b.c", OVERRUN.replace("clear", "wipe"));
        project.run(&format!("{before} out {after}")).exits(0);
        assert!(project.read("out").contains("wipe"));
    }
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_leaves_the_old_file_and_nothing_else() {
    for (before, after) in COMMANDS {
        let project = project();
        project.run(&format!("{before} out {after}")).exits(0);
        let old = project.read("out");
        // With no room for any file, each write fails as it does on a full disk.
        let script = format!("trap '' XFSZ; ulimit -f 0; exec \"$0\" {before} out {after}");
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_loophead")]);
        shell.envs(project.cache_variables());
        let run = crate::support::Run::of(shell.current_dir(project.path("")));
        run.exits(2).complains("cannot write out");
        assert_eq!(project.read("out"), old);
        assert_eq!(project.path("").read_dir().unwrap().count(), 2);
    }
}

#[cfg(unix)]
#[test]
fn a_link_the_owner_and_the_permissions_are_kept() {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
    let project = project();
    symlink("real", project.path("link")).unwrap();
    project.run("check --write-baseline link b.c").exits(0);
    let permissions = std::fs::Permissions::from_mode(0o640);
    std::fs::set_permissions(project.path("real"), permissions).unwrap();
    // Unless the test runs as root, this changes nothing.
    let _ = chown(project.path("real"), Some(1234), Some(1234));
    let owner = project.path("real").metadata().unwrap().uid();
    project.write("b.c", SAFE);
    project.run("check --write-baseline link b.c").exits(0);
    assert!(project.path("link").is_symlink() && !project.read("real").contains("clear"));
    let after = project.path("real").metadata().unwrap();
    assert_eq!((after.mode() & 0o777, after.uid()), (0o640, owner));
}

#[cfg(target_os = "linux")]
#[test]
fn a_device_is_written_to() {
    let run = project().run("compare --html /dev/stdout b.c");
    run.exits(0).prints("<!DOCTYPE html>");
}

#[cfg(target_os = "linux")]
#[test]
fn standard_output_that_goes_to_a_file_is_written_in_its_place() {
    let project = project();
    let script = "(echo first; \"$0\" compare --html /dev/stdout b.c; echo last) > log";
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_loophead")]);
    shell.envs(project.cache_variables());
    crate::support::Run::of(shell.current_dir(project.path(""))).exits(0);
    let log = project.read("log");
    assert!(
        log.starts_with("first\n")
            && log.contains("<!DOCTYPE html>")
            && log.ends_with("</html>\nlast\n"),
        "{log}"
    );
}
