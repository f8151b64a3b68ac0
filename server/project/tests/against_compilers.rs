//! Flags must give the same tokens as they do in the installed GCC and Clang.

#![cfg(target_os = "linux")]

use std::fs;
use std::path::Path;
use std::process::Command;

use loophead_preprocess::{Disk, Preprocessor, Source};
use loophead_project::{BuildRequest, Builds};
use serde_json::json;

/// Each of these has a `which.h` that tells its name, and goes on to the next `which.h`.
const FOLDERS: &str =
    "a b c p/q root/inc root/include root/usr/include root/usr/local/include other/inc";

const PROGRAM: &str = r#"
#if __has_include("which.h")
#include "which.h"
#endif
#if __has_include(<which.h>)
angled
#include <which.h>
#endif
#if __has_include("beside.h")
beside
#endif
#if __has_include(<stddef.h>)
compiler
#endif
#if __has_include(<stdio.h>)
library
#endif
#ifdef __has_feature
#if __has_feature(address_sanitizer)
asan
#endif
#if __has_feature(thread_sanitizer)
tsan
#endif
#if __has_feature(undefined_behavior_sanitizer)
ubsan
#endif
#endif
A B C N __OPTIMIZE__ __OPTIMIZE_SIZE__ __NO_INLINE__ __SANITIZE_ADDRESS__ __SANITIZE_THREAD__
__PIC__ __PIE__ __SSP_STRONG__ __STDC_HOSTED__ __NO_MATH_ERRNO__ _OPENMP _REENTRANT __STDC_VERSION__
"#;

const FOR_BOTH: &[&str] = &[
    "-Wp,-DN=1 -DN=2",
    "-Wp,-UN -DN=2",
    "-Xpreprocessor -DN=1 -UN",
    "-Wp,-Ia -Ib -Xpreprocessor -Ic",
    "-include text.h -imacros macros.h",
    "-Wp,-include,macros.h -include text.h",
    "-nostdinc -idirafter a -isystem b",
    "--sysroot=root",
    "-isysroot root",
    "-I=/inc --sysroot root -isystem a",
    "--sysroot=other -isysroot root -I=/inc -nostdinc",
    "--sysroot=other -I$SYSROOT/inc",
    "--sysroot=other -isystem =/inc",
    "-I=a",
    "-idirafter a -iprefix p/ -iwithprefix q -isystem b",
    "-Ia -iprefix p/ -iwithprefixbefore q -Ib",
    "-nostdinc -iwithprefix include",
    "--include-directory-after=a --include-directory=b",
    "-Broot -isystem a",
    "-O",
    "-Oz",
    "-Os -O2",
    "-O4 -fno-inline",
    "-O2 -O0",
    "-fsanitize=address,undefined",
    "-fsanitize=address -fno-sanitize=all -fsanitize=thread",
    "-fsanitize=undefined -fno-sanitize=null",
    "-fno-pie -fstack-protector-strong -ffreestanding -fno-math-errno",
    "-fopenmp -fno-openmp",
    "-std=iso9899:199409",
    "@flags",
];
const FOR_GCC: &[&str] = &["-Ia -I- -Ib"];
const FOR_CLANG: &[&str] = &[
    "-Xclang -DN=1 -Wp,-DN=2 -DN=3",
    "-nostdlibinc",
    "-nobuiltininc",
    "-isysroot root -iwithsysroot /inc -isystem a",
];

fn write_project(root: &Path) {
    for folder in FOLDERS.split(' ') {
        fs::create_dir_all(root.join(folder)).unwrap();
        let next = "#if __has_include_next(<which.h>)\n#include_next <which.h>\n#endif";
        fs::write(
            root.join(folder).join("which.h"),
            format!("\"{folder}\"\n{next}\n"),
        )
        .unwrap();
    }
    for (name, text) in [
        ("main.c", PROGRAM),
        ("beside.h", ""),
        ("macros.h", "#define N 5\ndropped\n"),
        ("text.h", "text N\n"),
        (
            "flags",
            "-DA='\"a\\'b\"' -DB=\"x\\ny\" -DC=c\\ d\r\n-DN='1 + 2",
        ),
    ] {
        fs::write(root.join(name), text).unwrap();
    }
}

fn compare(compiler: &str, own_flags: &[&str]) {
    if Command::new(compiler).arg("--version").output().is_err() {
        let is_required = std::env::var("LOOPHEAD_REQUIRE_TOOLS").as_deref() == Ok("1");
        assert!(!is_required, "{compiler} is missing");
        return eprintln!("skipped: {compiler} is not installed");
    }
    let folder = tempfile::tempdir().unwrap();
    let root = folder.path().canonicalize().unwrap();
    write_project(&root);
    let main = root.join("main.c");
    for flags in FOR_BOTH.iter().chain(own_flags) {
        // GCC fails on `__has_include_next` in the last folder, so that is one with no header.
        let flags = format!("{flags} -idirafter p");
        let arguments = Vec::from_iter([compiler].into_iter().chain(flags.split(' ')));
        let output = Command::new(compiler)
            .args(&arguments[1..])
            .args(["-E", "-P", "main.c"])
            .current_dir(&root)
            .output()
            .unwrap();
        assert!(output.status.success(), "{compiler} {flags}: {output:?}");
        let expected =
            String::from_iter(String::from_utf8_lossy(&output.stdout).split_whitespace());

        let entry = json!([{"directory": root, "file": "main.c", "arguments": arguments}]);
        fs::write(root.join("compile_commands.json"), entry.to_string()).unwrap();
        let build = Builds::default().resolve(&main, &BuildRequest::default());
        let options = build.unwrap().options;
        let (_, tokens) = Preprocessor::default().run(&main, Source::new(PROGRAM), &options, &Disk);
        let found = String::from_iter(tokens.iter().map(|it| it.text.as_str()));
        assert_eq!(found, expected, "{compiler} {flags}");
    }
}

#[test]
fn flags_mean_what_they_do_to_gcc() {
    compare("gcc", FOR_GCC);
}

#[test]
fn flags_mean_what_they_do_to_clang() {
    compare("clang", FOR_CLANG);
}
