//! From a project on disk to the preprocessor's options.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use loophead_preprocess::{
    DataModel, Disk, MacroFlag, Options, Preprocessor, Scalar, Source, Standard, Target,
};
use loophead_project::{Build, BuildRequest, Builds};
use serde_json::{Value, json};
use tempfile::TempDir;

struct Project {
    folder: TempDir,
    builds: Builds,
}

impl Project {
    fn new() -> Project {
        let folder = tempfile::Builder::new().prefix("pro jé").tempdir().unwrap();
        fs::create_dir(folder.path().join(".git")).unwrap();
        Project {
            folder,
            builds: Builds::default(),
        }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().canonicalize().unwrap().join(name)
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    /// Writes a database with an entry for each file and command.
    fn list(&self, commands: &[(&str, &str)]) {
        let entry = |(file, command): &(&str, &str)| json!({"directory": self.path(""), "file": file, "command": command});
        self.write(
            "compile_commands.json",
            Value::from_iter(commands.iter().map(entry)).to_string(),
        );
    }

    fn resolve(&self, name: &str) -> Build {
        self.builds
            .resolve(&self.path(name), &BuildRequest::default())
            .unwrap()
    }
}

fn build_of(command: &str) -> Build {
    let project = Project::new();
    project.list(&[("a.c", command)]);
    project.resolve("a.c")
}

fn definitions(options: &Options) -> Vec<&str> {
    let defined = options.macros.iter().filter_map(|flag| match flag {
        MacroFlag::Define(text) => Some(text.as_str()),
        MacroFlag::Undefine(_) => None,
    });
    defined.filter(|text| !text.starts_with('_')).collect()
}

#[track_caller]
fn assert_problem(build: &Build, part: &str) {
    assert!(
        matches!(&build.problems[..], [problem] if problem.contains(part)),
        "{:?}",
        build.problems
    );
}

#[test]
fn a_database_in_a_build_folder_is_found_and_its_paths_are_resolved() {
    let project = Project::new();
    let arguments = [
        "ccache",
        "cc",
        "-I../include",
        "-isystem",
        "vendor",
        "-D",
        "A=a b",
        "@flags",
        "-c",
        "../src/a.c",
    ];
    let entries = json!([{"directory": ".", "file": "../src/a.c", "arguments": arguments}]);
    project.write("build/compile_commands.json", entries.to_string());
    project.write("build/flags", "-DB='\"x\"'\r\n-Wp,-DC\r\n");
    let build = project.resolve("src/a.c");
    assert_eq!(build.options.include_paths, [project.path("include")]);
    assert_eq!(build.options.system_paths, [project.path("build/vendor")]);
    assert_eq!(definitions(&build.options), ["A=a b", "B=\"x\"", "C"]);
    assert_eq!(build.problems, [""; 0]);
}

#[test]
fn a_database_may_be_saved_with_a_mark_or_as_utf16() {
    let text = format!(
        "\u{feff}{}",
        json!([{"directory": ".", "file": "a.c", "command": "cc -DA"}])
    );
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [text.into_bytes(), utf16] {
        let project = Project::new();
        project.write("compile_commands.json", bytes);
        assert_eq!(definitions(&project.resolve("a.c").options), ["A"]);
    }
}

#[test]
fn windows_commands_keep_their_backslashes() {
    let project = Project::new();
    project.list(&[(
        "src\\a.c",
        r#""C:\Program Files\cl.exe" /Isub\include /D "A=\"x y\"" /DB=c:\d /J /c src\a.c"#,
    )]);
    let options = project.resolve("src/a.c").options;
    assert_eq!(options.include_paths, [project.path("sub/include")]);
    assert_eq!(definitions(&options), [r#"A="x y""#, r"B=c:\d"]);
    assert_eq!(
        (options.target.model, options.target.char_is_signed),
        (DataModel::Llp64, false)
    );
}

#[test]
fn a_header_borrows_the_flags_of_the_nearest_source() {
    let project = Project::new();
    project.list(&[
        ("app/main.c", "cc -DAPP"),
        ("lib/a.c", "cc -DA"),
        ("lib/ring.c", "cc -DRING"),
    ]);
    assert_eq!(
        definitions(&project.resolve("lib/ring.h").options),
        ["RING"]
    );
    assert_eq!(
        definitions(&project.resolve("app/config.h").options),
        ["APP"]
    );
}

#[test]
#[cfg(unix)]
fn a_file_is_recognised_through_a_symbolic_link() {
    let project = Project::new();
    project.write("src/b.c", "");
    std::os::unix::fs::symlink(project.path("src/b.c"), project.path("link.c")).unwrap();
    project.list(&[("a.c", "cc -DA"), ("src/b.c", "cc -DB")]);
    assert_eq!(definitions(&project.resolve("link.c").options), ["B"]);
}

#[test]
fn a_file_listed_twice_takes_its_first_entry() {
    let project = Project::new();
    let text = "#include \"a.h\"\n#ifdef TWO\nint two;\n#endif\n";
    project.write("a.h", "int n = SIZE;");
    for (flags, matters) in [
        ("-DTWO", true),
        ("-DSIZE=8", true),
        ("-funsigned-char -fwrapv", true),
        ("-fPIC -o a.lo", false),
        ("-fPIC -DPIC -Dlib_EXPORTS -Itests -O2", false),
    ] {
        project.list(&[("a.c", "cc -DONE"), ("a.c", &format!("gcc {flags}"))]);
        let mut build = project.resolve("a.c");
        assert_eq!(definitions(&build.options), ["ONE"]);
        let (path, preprocessor) = (project.path("a.c"), Preprocessor::default());
        build.weigh_rivals(None, |options| {
            preprocessor.run(&path, Source::new(text), options, &Disk).1
        });
        let notes = Vec::from_iter(build.notes().map(|it| it.contains("2 times")));
        assert_eq!(notes, Vec::from_iter(matters.then_some(true)), "{flags}");
    }
}

#[test]
fn a_changed_database_is_read_again() {
    let project = Project::new();
    for name in ["A", "LONGER"] {
        project.list(&[("a.c", &format!("cc -D{name}"))]);
        assert_eq!(definitions(&project.resolve("a.c").options), [name]);
    }
}

#[test]
fn problems_name_their_cause() {
    assert_problem(&build_of("cc -D'A"), "quotation is not closed");
    assert_problem(&build_of("cc @gone"), "gone are left out");
    assert_problem(&build_of("cc -I"), "lacks its operand");
    assert_problem(&build_of("cc -funsigned-bitfields"), "not modelled");
    assert_problem(&build_of("cc -fms-extensions"), "not modelled");
    assert_problem(&build_of("z80-none-elf-gcc"), "`z80-none-elf` is not known");
    assert_problem(&build_of("cc -fno-signed-bitfields"), "not modelled");
    assert_problem(&build_of("mips64-linux-gnu-gcc -mabi=n32"), "not modelled");
    assert_problem(&build_of("x86_64-linux-gnux32-gcc"), "is not known");
    assert_problem(&build_of("sdcc"), "`sdcc` is not known");
    assert_problem(&build_of("xc16-gcc"), "`xc16` is not known");
    for native in [
        "gcc-12",
        "/usr/bin/clang-17",
        "musl-gcc",
        "x86_64-linux-gnu-gcc-12",
    ] {
        assert_eq!(build_of(native).problems, [""; 0]);
    }

    let project = Project::new();
    project.list(&[("a.c", "cc @loop")]);
    project.write("loop", "@loop @loop");
    assert_problem(&project.resolve("a.c"), "limit of 64");
    project.write("compile_commands.json", "[\n{\"directory\": \"/\"}]");
    assert_problem(&project.resolve("a.c"), "missing field `file` at line 2");
    let request = BuildRequest {
        database: Some(project.path("")),
        ..BuildRequest::default()
    };
    assert!(
        project
            .builds
            .resolve(&project.path("a.c"), &request)
            .unwrap_err()
            .contains("compile_commands.json cannot be used")
    );
}

#[test]
fn flags_that_change_meaning_reach_the_options_and_the_compiler() {
    let options = build_of("gcc -std=c99 -fwrapv -funsigned-char -fshort-enums -fpack-struct=2 -fno-strict-aliasing -pthread -march=unheard-of").options;
    let dialect = options.dialect;
    assert_eq!(
        (dialect.standard, dialect.pack_struct),
        (Standard::C99, Some(2))
    );
    assert!(
        dialect.strict_iso
            && dialect.signed_overflow_wraps
            && dialect.short_enums
            && dialect.no_strict_aliasing
            && dialect.threads
    );
    assert!(!options.target.char_is_signed);
    let compiler = options.compiler.as_ref().expect("the tests need gcc");
    assert!(
        compiler.predefined.contains("__CHAR_UNSIGNED__")
            && compiler.predefined.contains("199901L")
    );
    assert!(
        compiler
            .include_paths
            .iter()
            .any(|folder| folder.join("stdio.h").is_file())
    );
}

#[test]
fn a_cross_compilers_name_or_flags_give_the_target() {
    let arm = build_of("/opt/arm-none-eabi-gcc -mcpu=cortex-m4 -mthumb --specs=nano.specs").options;
    assert_eq!(
        (arm.target.model, arm.target.double.align),
        (DataModel::Ilp32, 8)
    );
    assert!(arm.dialect.short_enums && !arm.target.char_is_signed && arm.compiler.is_none());
    assert_eq!(
        build_of("avr-gcc -mmcu=atmega328p").options.target.int.size,
        2
    );
    assert_eq!(
        build_of("riscv64-unknown-elf-gcc -march=rv32imac")
            .options
            .target
            .pointer
            .size,
        4
    );
    assert!(
        build_of("clang --target=mips-linux-gnu")
            .options
            .target
            .big_endian
    );
    assert_eq!(
        build_of("x86_64-w64-mingw32-gcc").options.target.model,
        DataModel::Llp64
    );
}

#[test]
fn the_calling_convention_and_the_drivers_mode_give_the_data_model() {
    for (command, model) in [
        ("mips64-linux-gnu-gcc -mabi=32", DataModel::Ilp32),
        ("aarch64-none-elf-gcc -mabi=ilp32", DataModel::Ilp32),
        ("riscv64-unknown-elf-gcc -mabi=ilp32d", DataModel::Ilp32),
        ("riscv32-unknown-elf-gcc -mabi=lp64d", DataModel::Lp64),
        ("arm-none-eabi-gcc -mabi=aapcs", DataModel::Ilp32),
        ("clang --driver-mode=cl", DataModel::Llp64),
        ("clang-cl-17", DataModel::Llp64),
    ] {
        assert_eq!(build_of(command).options.target.model, model, "{command}");
    }
}

#[test]
fn a_list_of_flags_serves_every_file_that_no_command_names() {
    let project = Project::new();
    project.write("compile_flags.txt", "-I\r\nmy headers\r\n\r\n-DN=1 \r\n");
    project.list(&[("a.c", "cc -DN=2")]);
    assert_eq!(definitions(&project.resolve("a.c").options), ["N=2"]);
    let options = project.resolve("src/b.c").options;
    assert_eq!(definitions(&options), ["N=1"]);
    assert_eq!(options.include_paths, [project.path("my headers")]);

    project.write("board/compile_flags.txt", "-DN=3");
    let request = BuildRequest {
        database: Some(project.path("board")),
        ..BuildRequest::default()
    };
    let build = project.builds.resolve(&project.path("a.c"), &request);
    assert_eq!(definitions(&build.unwrap().options), ["N=3"]);
}

#[test]
fn the_users_request_wins_over_the_build() {
    let project = Project::new();
    project.list(&[("a.c", "cc -DN=1 -I/build")]);
    let flags = ["-DN=2", "-I", "/user"].map(str::to_owned).to_vec();
    let request = BuildRequest {
        flags,
        target: Some(DataModel::Ip16),
        ..BuildRequest::default()
    };
    let options = project
        .builds
        .resolve(&project.path("a.c"), &request)
        .unwrap()
        .options;
    assert_eq!(definitions(&options), ["N=1", "N=2"]);
    assert_eq!(
        options.include_paths,
        ["/user", "/build"].map(PathBuf::from)
    );
    assert_eq!(
        (options.target.int.size, options.compiler.is_none()),
        (2, true)
    );
}

#[test]
#[cfg(unix)]
fn no_program_that_the_folder_names_is_run() {
    use std::os::unix::fs::PermissionsExt;

    let project = Project::new();
    let (script, mark) = (project.path("gcc"), project.path("ran"));
    project.write("gcc", format!("#!/bin/sh\ntouch '{}'\n", mark.display()));
    fs::set_permissions(&script, fs::Permissions::from_mode(0o755)).unwrap();
    project.list(&[("a.c", &format!("'{0}' -wrapper '{0}'", script.display()))]);
    assert!(project.resolve("a.c").options.compiler.is_some());
    assert!(!mark.exists());
}

/// Static assertions that hold if the compiler agrees with `target`.
fn layout_assertions(target: &Target) -> String {
    let scalars = [
        ("short", target.short),
        ("int", target.int),
        ("long", target.long),
        ("long long", target.long_long),
        ("void *", target.pointer),
        ("double", target.double),
        ("long double", target.long_double),
        ("__SIZE_TYPE__", target.integer(target.size_rank)),
        ("__WCHAR_TYPE__", target.integer(target.wchar_rank)),
    ];
    let layouts = scalars.map(|(name, Scalar { size, align })| {
        format!(
            "sizeof({name}) == {size} && sizeof(struct {{ char a; {name} b; }}) == {size} + {align}"
        )
    });
    let traits = [
        ("(char)-1 < 0", target.char_is_signed),
        ("(__WCHAR_TYPE__)-1 < 0", target.wchar_is_signed),
        ("__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__", target.big_endian),
    ];
    let traits = traits.map(|(test, holds)| format!("({test}) == {}", u8::from(holds)));
    layouts
        .iter()
        .chain(&traits)
        .map(|test| format!("_Static_assert({test}, \"\");\n"))
        .collect()
}

#[test]
fn cross_targets_agree_with_clang() {
    if Command::new("clang").arg("--version").output().is_err() {
        assert!(
            std::env::var("LOOPHEAD_REQUIRE_TOOLS").as_deref() != Ok("1"),
            "clang is missing"
        );
        return eprintln!("skipped: clang is not installed");
    }
    let triples = "x86_64-linux-gnu i686-linux-gnu x86_64-windows-msvc i686-windows-msvc x86_64-w64-mingw32 \
        i686-w64-mingw32 aarch64-linux-gnu arm64-apple-macos thumbv7em-none-eabi armeb-linux-gnueabi \
        riscv32-unknown-elf riscv64-linux-gnu mips-linux-gnu mips64el-linux-gnuabi64 powerpc-linux-gnu \
        powerpc64le-linux-gnu s390x-linux-gnu msp430 wasm32";
    let project = Project::new();
    for triple in triples.split(' ') {
        let flag = format!("--target={triple}");
        project.write(
            "a.c",
            layout_assertions(&build_of(&format!("clang {flag}")).options.target),
        );
        let output = Command::new("clang")
            .args([&flag, "-fsyntax-only"])
            .arg(project.path("a.c"))
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{triple}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
    }
}

#[test]
fn a_flag_that_the_compiler_rejects_costs_no_other_flag() {
    let build = build_of("gcc -march=unheard-of -Os");
    assert_problem(&build, "rejects `-march=unheard-of`");
    let compiler = build.options.compiler.as_ref().expect("the tests need gcc");
    assert_eq!(compiler.number("__OPTIMIZE_SIZE__"), Some(1));
}

#[test]
fn a_cross_compilers_flags_define_their_macros() {
    let options = build_of("arm-none-eabi-gcc -O2 -Oz -ffreestanding -fsanitize=address").options;
    for text in [
        "__OPTIMIZE_SIZE__",
        "__STDC_HOSTED__=0",
        "__SANITIZE_ADDRESS__",
    ] {
        assert!(options.macros.contains(&MacroFlag::Define(text.to_owned())));
    }
}

#[test]
fn variables_before_the_compiler_name_folders() {
    let project = Project::new();
    project.list(&[("a.c", "env CPATH=x:y C_INCLUDE_PATH=z cc -Iw")]);
    let options = project.resolve("a.c").options;
    assert_eq!(
        options.include_paths,
        ["w", "x", "y"].map(|it| project.path(it))
    );
    assert_eq!(options.system_paths, [project.path("z")]);
}
