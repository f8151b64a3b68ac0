//! Asking an installed compiler for its include folders and predefined macros.
//!
//! Opening a folder must never run a program that the folder names. So only three fixed names are
//! looked up, in `PATH`'s absolute folders, and they get only flags from a known list.

use std::collections::HashMap;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::{Arc, Mutex, PoisonError};

use loophead_preprocess::{Compiler, FloatEvaluation, Standard, Target, normalize_path};

use crate::flags::Invocation;

type Answers = HashMap<(&'static str, Vec<String>), Option<Arc<Compiler>>>;

#[derive(Default)]
pub(crate) struct Compilers(Mutex<Answers>);

impl Compilers {
    /// Asks the installed compiler that is most like the invocation's. Returns `None` if none
    /// accepts the flags that change the language.
    pub fn ask(
        &self,
        invocation: &Invocation,
        problems: &mut Vec<String>,
    ) -> Option<Arc<Compiler>> {
        let (names, is_named) = match &invocation.compiler_name {
            name if name.contains("clang") => (["clang", "cc", "gcc"], true),
            name if name.contains("gcc") => (["gcc", "cc", "clang"], true),
            _ => (["cc", "gcc", "clang"], false),
        };
        let sanitizers = invocation.options.dialect.sanitizers.names();
        let mut wanted = invocation.harmless_flags.clone();
        wanted.extend(sanitizers.map(|name| format!("-fsanitize={name}")));
        let mut flags = essential_flags(invocation);
        let all = [&flags[..], &wanted].concat();
        // The lock is held while a compiler runs, so that two threads never run it for the same
        // flags.
        let mut answers = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut ask = |name, flags: &Vec<String>| {
            answers
                .entry((name, flags.clone()))
                .or_insert_with(|| question(name, flags).map(Arc::new))
                .clone()
        };
        // A flag that only Clang knows tells what `cc` is, but does not make Clang of `gcc`.
        let candidates = if is_named { &names[..1] } else { &names[..] };
        if let Some(compiler) = candidates.iter().find_map(|name| ask(name, &all)) {
            return Some(compiler);
        }
        let name = names.into_iter().find(|name| ask(name, &flags).is_some())?;
        if let Some(compiler) = ask(name, &all) {
            return Some(compiler);
        }
        for flag in wanted {
            flags.push(flag.clone());
            if ask(name, &flags).is_none() {
                flags.pop();
                problems.push(format!("the installed `{name}` rejects `{flag}`: results describe the code without that flag's macros"));
            }
        }
        ask(name, &flags)
    }
}

fn essential_flags(invocation: &Invocation) -> Vec<String> {
    let mut flags = Vec::new();
    flags.extend(invocation.bits.map(|bits| format!("-m{bits}")));
    let char_flag = |is_signed| {
        if is_signed {
            "-fsigned-char"
        } else {
            "-funsigned-char"
        }
    };
    flags.extend(invocation.char_is_signed.map(char_flag).map(str::to_owned));
    flags.extend(invocation.short_wchar.then(|| "-fshort-wchar".to_owned()));
    flags.extend(invocation.standard.map(|standard| {
        let family = if invocation.options.dialect.strict_iso {
            "c"
        } else {
            "gnu"
        };
        let year = match standard {
            Standard::C89 => "89",
            Standard::C99 => "99",
            Standard::C11 => "11",
            Standard::C17 => "17",
            Standard::C23 => "2x",
        };
        format!("-std={family}{year}")
    }));
    flags
}

fn question(name: &str, flags: &[String]) -> Option<Compiler> {
    let program = find_on_path(name)?;
    // `-m32` is accepted even where the 32-bit C library is not installed.
    if flags.iter().any(|flag| flag == "-m32") {
        preprocess(&program, flags, "#include <errno.h>\n#include <stdio.h>\n")?;
    }
    let output = preprocess(&program, flags, "")?;
    let log = String::from_utf8_lossy(&output.stderr);
    let listed = log
        .lines()
        .skip_while(|line| !line.starts_with("#include <"))
        .skip(1);
    let folders = listed
        .map_while(|line| line.strip_prefix(' '))
        .filter(|line| !line.ends_with("(framework directory)"));
    Some(Compiler {
        include_paths: folders
            .map(|folder| normalize_path(Path::new(folder)))
            .collect(),
        predefined: String::from_utf8_lossy(&output.stdout).into_owned(),
    })
}

fn find_on_path(name: &str) -> Option<PathBuf> {
    let file = format!("{name}{}", std::env::consts::EXE_SUFFIX);
    let path = std::env::var_os("PATH")?;
    let folders = std::env::split_paths(&path).filter(|folder| folder.is_absolute());
    folders
        .map(|folder| folder.join(&file))
        .find(|program| program.is_file())
}

fn preprocess(program: &Path, flags: &[String], text: &str) -> Option<Output> {
    let mut child = Command::new(program)
        .args(flags)
        .args(["-xc", "-E", "-dM", "-v", "-"])
        .current_dir(program.parent()?)
        .env("LC_ALL", "C")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .ok()?;
    // The write fails if the compiler has already rejected its flags and exited. Its exit status
    // reports that.
    let _ = child.stdin.take()?.write_all(text.as_bytes());
    child
        .wait_with_output()
        .ok()
        .filter(|output| output.status.success())
}

pub(crate) fn default_standard(compiler: &Compiler) -> Standard {
    match compiler.number("__STDC_VERSION__").unwrap_or(0) / 100 {
        ..1999 => Standard::C89,
        1999..2011 => Standard::C99,
        2011..2017 => Standard::C11,
        2017 => Standard::C17,
        _ => Standard::C23,
    }
}

/// Corrects `target` from the compiler's predefined macros. Returns `None` if the compiler has
/// another data model.
pub(crate) fn confirm_target(compiler: &Compiler, mut target: Target) -> Option<Target> {
    let sizes = [
        ("__SIZEOF_INT__", target.int),
        ("__SIZEOF_LONG__", target.long),
        ("__SIZEOF_POINTER__", target.pointer),
    ];
    if sizes
        .iter()
        .any(|(name, scalar)| compiler.number(name) != Some(scalar.size.into()))
    {
        return None;
    }
    target.char_is_signed = compiler.number("__CHAR_UNSIGNED__").is_none();
    target.big_endian = compiler
        .predefined
        .contains("__BYTE_ORDER__ __ORDER_BIG_ENDIAN__");
    if let Some(size @ (8 | 16)) = compiler.number("__SIZEOF_LONG_DOUBLE__") {
        target.long_double.size = size as u8;
        target.long_double.align = size as u8;
    }
    target.float_evaluation = match compiler.number("__FLT_EVAL_METHOD__") {
        // The value 16 means the same as 0 for every type but `_Float16`.
        Some(0 | 16) => FloatEvaluation::Exact,
        Some(_) => FloatEvaluation::Extended,
        None => target.float_evaluation,
    };
    Some(target)
}
