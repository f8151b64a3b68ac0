//! Our tokens against those of `gcc -E`, and the built-in headers against GCC's checks.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::Arc;

use loophead_preprocess::{
    Compiler, DataModel, Disk, Files, Options, Preprocessor, Source, Target, Token, known,
};

use crate::support::{run_with, spelled};

fn gcc(arguments: &[&str], input: &str) -> Output {
    let mut child = Command::new("gcc")
        .args(arguments)
        .env("LC_ALL", "C")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .expect("the tests need gcc");
    child
        .stdin
        .take()
        .unwrap()
        .write_all(input.as_bytes())
        .unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    output
}

fn gcc_options(flags: &[&str]) -> Options {
    let output = gcc(&[flags, &["-xc", "-E", "-dM", "-v", "-"]].concat(), "");
    let log = String::from_utf8(output.stderr).unwrap();
    let folders = log
        .lines()
        .skip_while(|line| !line.starts_with("#include <"))
        .skip(1);
    let include_paths = folders
        .map_while(|line| line.strip_prefix(' '))
        .map(PathBuf::from)
        .collect();
    let compiler = Compiler {
        include_paths,
        predefined: String::from_utf8(output.stdout).unwrap(),
    };
    Options {
        compiler: Some(Arc::new(compiler)),
        ..Options::default()
    }
}

/// Splits GCC's output, with no macro defined. Its `#pragma` lines are read as ours are.
fn lex(text: &[u8]) -> Vec<Token> {
    let options = Options {
        compiler: Some(Arc::default()),
        ..Options::default()
    };
    run_with(Source::decode(text), &[], options).1
}

fn compare(path: &Path, flags: &[&str]) {
    let theirs = lex(&gcc(
        &[flags, &["-xc", "-E", "-P", "-w", path.to_str().unwrap()]].concat(),
        "",
    )
    .stdout);
    let options = Arc::new(gcc_options(flags));
    let (unit, ours) = Preprocessor::default().run(path, Disk.read(path).unwrap(), &options, &Disk);
    assert_eq!(unit.notes, []);
    let agreed = ours
        .iter()
        .zip(&theirs)
        .take_while(|(ours, theirs)| ours.text == theirs.text)
        .count();
    let around = |tokens: &[Token]| {
        spelled(&tokens[agreed.saturating_sub(12)..tokens.len().min(agreed + 12)])
    };
    assert_eq!(
        around(&ours),
        around(&theirs),
        "{} with {flags:?}",
        path.display()
    );
}

#[test]
fn corners_of_macro_expansion() {
    compare(
        &Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/preprocess/macros.c"),
        &[],
    );
}

fn includes(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let include = |name: &str| format!("#if __has_include(<{name}>)\n#include <{name}>\n#endif\n");
    names
        .into_iter()
        .map(|name| include(name.as_ref()))
        .collect()
}

fn built_in_headers() -> Vec<String> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("include");
    let names = |folder: &'static str| {
        let entries = root.join(folder).read_dir().unwrap();
        entries.map(move |entry| format!("{folder}{}", entry.unwrap().file_name().display()))
    };
    let mut headers: Vec<String> = ["", "sys/", "netinet/", "arpa/"]
        .into_iter()
        .flat_map(names)
        .collect();
    headers.retain(|name| name.ends_with(".h") && name != "predefined.h");
    headers.sort();
    headers
}

#[test]
fn the_systems_headers() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("headers.c");
    let more = [
        "regex.h",
        "netdb.h",
        "termios.h",
        "glob.h",
        "elf.h",
        "sys/epoll.h",
        "sys/queue.h",
    ];
    std::fs::write(&path, includes(built_in_headers()) + &includes(more)).unwrap();
    for flags in [
        &[][..],
        &["-std=c99"],
        &["-O2", "-D_GNU_SOURCE", "-D_FORTIFY_SOURCE=2"],
    ] {
        compare(&path, flags);
    }
}

#[test]
fn the_systems_assert_and_classifiers_stay_calls() {
    let text = "#include <assert.h>\n#include <ctype.h>\n;assert(isdigit(toupper(c)))";
    let options = Arc::new(gcc_options(&["-O2"]));
    let (_, tokens) =
        Preprocessor::default().run(Path::new("main.c"), Source::new(text), &options, &Disk);
    let last = tokens
        .rsplit(|token| token.text == known::SEMICOLON)
        .next()
        .unwrap();
    assert_eq!(spelled(last), "assert ( isdigit ( toupper ( c ) ) )");
}

const TYPE_CHECKS: &str = r#"
#define SAME(value, type) _Static_assert(_Generic(value, __typeof__(+(type)0): 1), #value);
#define RANGE(name, type, bits) SAME(name##_MAX, type) _Static_assert(sizeof(type) * 8 == bits \
    && name##_MAX == (type)((type)-1 < 0 ? ~0ULL >> (65 - bits) : ~0ULL), #type);
RANGE(INT8, int8_t, 8) RANGE(UINT8, uint8_t, 8) RANGE(INT16, int16_t, 16) RANGE(UINT16, uint16_t, 16)
RANGE(INT32, int32_t, 32) RANGE(UINT32, uint32_t, 32) RANGE(INT64, int64_t, 64)
RANGE(UINT64, uint64_t, 64) RANGE(SIZE, size_t, 8 * sizeof(void *)) RANGE(ULONG, unsigned long, 8 * sizeof(long))
RANGE(LONG, long, 8 * sizeof(long)) RANGE(WCHAR, wchar_t, 8 * sizeof(L'a'))
SAME(sizeof 0, size_t) SAME(UINT64_C(1), uint64_t) SAME(INT32_C(1), int32_t)
"#;

/// GCC compiles what the built-in headers give, so their types and limits are right for it.
#[test]
#[cfg(all(target_arch = "x86_64", target_os = "linux"))]
fn built_in_headers_suit_gcc() {
    for (model, flag) in [(DataModel::Lp64, "-m64"), (DataModel::Ilp32, "-m32")] {
        let text = includes(built_in_headers()).replace("__has_include", "1 || __has_include")
            + TYPE_CHECKS;
        let options = Options {
            target: Target::new(model),
            ..Options::default()
        };
        let (unit, tokens) = run_with(Source::new(text), &[], options);
        assert_eq!(unit.notes, []);
        gcc(
            &[
                "-xc",
                "-fsyntax-only",
                "-Werror=builtin-declaration-mismatch",
                flag,
                "-",
            ],
            &spelled(&tokens),
        );
    }
}

#[test]
fn built_in_limits_follow_the_target() {
    let limits = |model| {
        let options = Options {
            target: Target::new(model),
            ..Options::default()
        };
        let text = "#include <limits.h>\nINT_MAX LONG_MAX USHRT_MAX __SIZE_MAX__ __INT32_TYPE__";
        spelled(&run_with(Source::new(text), &[], options).1)
    };
    assert_eq!(
        limits(DataModel::Ip16),
        "32767 2147483647L 65535U 65535U signed long"
    );
    assert_eq!(
        limits(DataModel::Llp64),
        "2147483647 2147483647L 65535 18446744073709551615ULL signed int"
    );
}

/// `LOOPHEAD_C_FILES` lists lines of a path and its `-D` flags. Assertions are turned off, since
/// ours are meant to differ.
#[test]
#[ignore = "needs a list of real files"]
fn listed_files() {
    for line in std::env::var("LOOPHEAD_C_FILES").unwrap().lines() {
        let words: Vec<&str> = line.split(' ').collect();
        compare(
            Path::new(words[0]),
            &[&words[1..], &["-DNDEBUG", "-D__NO_CTYPE"]].concat(),
        );
    }
}
