//! Results from the cache on disk equal those of `--no-cache`, whatever happens to either.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use fastrand::Rng;
use serde_json::json;

use crate::support::{OVERRUN, Project, Run};

const FILES: usize = 6;
const STEPS: usize = 30;

fn entries(folder: &Path) -> Vec<PathBuf> {
    let found = fs::read_dir(folder).into_iter().flatten().flatten();
    let inside = |path: PathBuf| {
        if path.is_dir() {
            entries(&path)
        } else {
            vec![path]
        }
    };
    let mut all = Vec::from_iter(found.flat_map(|it| inside(it.path())));
    all.sort();
    all
}

/// The phases of the analysis that a run goes through.
fn phases(project: &Project, arguments: &str) -> String {
    Run::of(project.command(arguments).env("LOOPHEAD_PROFILE", "1")).stderr
}

/// Functions that call those of random files, so that files recurse into each other.
fn random_file(number: usize, random: &mut Rng) -> String {
    let mut text = "\n".repeat(random.usize(..3)) + "#include \"size.h\"\n";
    for other in 0..FILES {
        text += &format!("int pick{other}(int), use{other}(int);\n");
        text += &format!("void fill{other}(int *, int);\nextern int table{other}[];\n");
    }
    let [a, b, c, d] = [(); 4].map(|()| random.usize(..FILES));
    let [w, x, y, z] = [(); 4].map(|()| random.usize(2..7));
    let pick = match random.usize(..3) {
        0 => format!("pick{a}(k) + 1"),
        _ => format!("k < 0 ? 0 : k > {w} ? {w} : k"),
    };
    let fill = match random.bool() {
        true => format!("fill{b}(v, n);"),
        false => "for (int i = 0; i < n; i++) v[i] = 0;".to_owned(),
    };
    // Now and then a name gets a second definition.
    let name = if random.usize(..8) == 0 { a } else { number };
    text + &format!(
        "int table{number}[{x}];
int pick{name}(int k) {{ return {pick}; }}
void fill{number}(int *v, int n) {{ {fill} }}
int use{number}(int k) {{
    int a[SIZE];
    fill{c}(a, {y});
    return a[pick{d}(k)] + table{c}[{z}];
}}
"
    )
}

/// Changes a file, a header, a flag or a setting.
fn change(project: &Project, random: &mut Rng) {
    let number = random.usize(..FILES);
    let (name, size) = (
        format!("f{number}.c"),
        format!("#define SIZE {}\n", random.usize(3..7)),
    );
    match random.usize(..12) {
        0 => _ = fs::remove_file(project.path(&name)),
        1 => project.write("late/size.h", size),
        2 => project.write("early/size.h", size),
        3 => _ = fs::remove_file(project.path("early/size.h")),
        4 => {
            let strategy = random.choice(["standard", "auto"]).unwrap();
            let settings = format!("include-paths = ['early', 'late']\nstrategy = '{strategy}'");
            project.write("loophead.toml", settings);
        }
        5 => {
            let flag = random.choice(["", "-fwrapv", "-m32"]).unwrap();
            let listed = (0..FILES).filter(|it| *it != number).map(|it| {
                let command = format!("cc {flag} -c f{it}.c");
                json!({"directory": project.path(""), "file": format!("f{it}.c"), "command": command})
            });
            project.write(
                "compile_commands.json",
                json!(Vec::from_iter(listed)).to_string(),
            );
        }
        // This moves each alarm's link, and changes no summary.
        6 | 7 if project.path(&name).exists() => {
            project.write(&name, format!("\n{}", project.read(&name)))
        }
        _ => project.write(&name, random_file(number, random)),
    }
}

/// Kills a run as soon as it has begun to write.
fn interrupt(project: &Project, arguments: &str) {
    let before = entries(project.cache.path());
    let mut command = project.command(arguments);
    let mut child = command
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    while child.try_wait().unwrap().is_none() && entries(project.cache.path()) == before {
        std::thread::yield_now();
    }
    child.kill().unwrap();
    child.wait().unwrap();
}

/// As a crash of the machine or a failing disk would.
fn damage(project: &Project, random: &mut Rng) {
    for path in entries(project.cache.path()) {
        let mut bytes = fs::read(&path).unwrap();
        let at = random.usize(..=bytes.len());
        match random.usize(..6) {
            0 => bytes.truncate(at),
            1 if at < bytes.len() => bytes[at] ^= 1,
            _ => continue,
        }
        fs::write(path, bytes).unwrap();
    }
}

#[test]
fn cached_results_equal_fresh_ones_after_edits_kills_and_damage() {
    let seed = std::env::var("LOOPHEAD_SEED").map_or(15, |it| it.parse().unwrap());
    let random = &mut Rng::with_seed(seed);
    let settings = ("loophead.toml", "include-paths = ['early', 'late']");
    let project = Project::new(&[
        settings,
        ("late/size.h", "#define SIZE 4\n"),
        ("early/keep.h", ""),
    ]);
    (0..FILES).for_each(|it| project.write(&format!("f{it}.c"), random_file(it, random)));
    let mut crossings = 0;
    for step in 0..STEPS {
        change(&project, random);
        let form = random
            .choice(["", "", "--format json", "--whole-program"])
            .unwrap();
        let arguments = format!("check {form} .");
        match random.usize(..4) {
            0 | 1 => interrupt(&project, &arguments),
            2 => damage(&project, random),
            _ => {}
        }
        let fresh = project.run(&format!("{arguments} --no-cache --jobs 1"));
        std::thread::scope(|scope| {
            for jobs in [2, 4] {
                let (project, fresh, arguments) =
                    (&project, &fresh, format!("{arguments} --jobs {jobs}"));
                scope.spawn(move || {
                    assert_eq!(project.run(&arguments), *fresh, "seed {seed}, step {step}")
                });
            }
        });
        assert!(fresh.status < 2, "{fresh:?}");
        crossings += usize::from(fresh.stdout.contains(":::"));
    }
    assert!(crossings > 0, "no alarm led into another file");
}

#[test]
fn a_files_results_do_not_depend_on_which_files_are_named() {
    let random = &mut Rng::with_seed(3);
    let project = Project::new(&[("loophead.toml", ""), ("size.h", "#define SIZE 4\n")]);
    (0..FILES).for_each(|it| project.write(&format!("f{it}.c"), random_file(it, random)));
    project.write(
        "guest.h",
        "int pick0(int k) { return 99; }\nint pick1(int k) { return 99; }\n",
    );
    let all = project.report("--no-cache .");
    for number in 0..FILES {
        let one = project.report(&format!("--no-cache f{number}.c guest.h"));
        assert_eq!(one["files"][0], all["files"][number]);
    }
}

#[test]
fn an_edit_repeats_only_the_work_that_it_affects() {
    let user = "int pick(void), a[4];\nint f(void) { return a[pick()]; }\n";
    let project = Project::new(&[("loophead.toml", ""), ("main.c", user)]);
    project.write("pick.c", "int pick(void) { return 1; }\n");
    assert!(phases(&project, "check .").contains("\"parse"));
    assert!(!phases(&project, "check .").contains("\"parse"));
    let before = entries(project.cache.path()).len();
    project.write("pick.c", "int pick(void) { int one = 1; return one; }\n");
    project.run("check .").exits(0);
    // The outline, the summaries and the results of `pick.c`, and nothing of `main.c`.
    assert_eq!(entries(project.cache.path()).len(), before + 3);
    project.write("pick.c", "int pick(void) { return 4; }\n");
    project.run("check .").exits(1);
}

#[test]
fn the_options_say_where_results_are_kept() {
    let project = Project::new(&[("a.c", OVERRUN)]);
    let fresh = project.run("check --no-cache a.c");
    assert_eq!(project.run("check --cache-dir kept a.c"), fresh);
    assert!(entries(project.cache.path()).is_empty());
    assert!(!entries(&project.path("kept")).is_empty());
    assert!(!phases(&project, "check --cache-dir kept a.c").contains("\"parse"));
    assert!(phases(&project, "check --cache-dir kept --no-cache a.c").contains("\"parse"));
    // A file is in the folder's place.
    assert_eq!(project.run("check --cache-dir a.c a.c"), fresh);
}

#[cfg(unix)]
#[test]
fn a_full_disk_costs_only_time() {
    let project = Project::new(&[("a.c", OVERRUN)]);
    let script = "trap '' XFSZ; ulimit -f 0; exec \"$0\" check a.c";
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_loophead")]);
    shell.envs(project.cache_variables());
    let run = Run::of(shell.current_dir(project.path("")));
    assert_eq!(run, project.run("check --no-cache a.c"));
    assert!(entries(project.cache.path()).is_empty());
}

#[cfg(unix)]
#[test]
fn a_changed_compiler_outdates_the_results() {
    use std::os::unix::fs::PermissionsExt;

    let project = Project::new(&[("a.c", "int a[LENGTH];\nint f(void) { return a[3]; }\n")]);
    let path = std::env::var_os("PATH").unwrap();
    let Some(real) = std::env::split_paths(&path)
        .map(|it| it.join("cc"))
        .find(|it| it.exists())
    else {
        return assert!(!crate::support::has_tool("cc"));
    };
    let tools = tempfile::tempdir().unwrap();
    let folders = [tools.path().to_owned()]
        .into_iter()
        .chain(std::env::split_paths(&path));
    let path = std::env::join_paths(folders).unwrap();
    for (length, status) in [(4, 0), (3, 1)] {
        let script = format!(
            "#!/bin/sh\nexec '{}' -DLENGTH={length} \"$@\"\n",
            real.display()
        );
        fs::write(tools.path().join("cc"), script).unwrap();
        fs::set_permissions(tools.path().join("cc"), fs::Permissions::from_mode(0o755)).unwrap();
        Run::of(project.command("check a.c").env("PATH", &path)).exits(status);
    }
}

#[test]
fn a_changed_contract_header_outdates_the_results() {
    let user = "void take(int n);\nvoid f(void) { take(5); }\n";
    let project = Project::new(&[("loophead.toml", "contracts = ['said.h']"), ("a.c", user)]);
    for (limit, status) in [(9, 0), (3, 1)] {
        project.write(
            "said.h",
            format!("// loophead: requires n < {limit}\nvoid take(int n);\n"),
        );
        project.run("check a.c").exits(status);
    }
}
