//! What a compiler's command line says about the meaning of the code.

use std::path::{Path, PathBuf};

use loophead_preprocess::{MacroFlag, Options, Standard};

use crate::words::{Quoting, expand_response_files};

/// Programs that run the compiler named after them.
const LAUNCHERS: &[&str] = &["ccache", "sccache", "distcc", "icecc", "buildcache", "env"];

/// Flags whose operand is joined to them or follows them. The first match is taken, so a flag must
/// be listed before any that is a prefix of it.
const WITH_OPERAND: &[&str] = &[
    "--include-directory",
    "--define-macro",
    "--undefine-macro",
    "--include",
    "--imacros",
    "--sysroot",
    "--target",
    "-include-pch",
    "-include",
    "-imacros",
    "-isystem",
    "-isysroot",
    "-iquote",
    "-idirafter",
    "-imsvc",
    "-external:I",
    "-target",
    "-Xlinker",
    "-Xassembler",
    "-mllvm",
    "-FI",
    "-I",
    "-D",
    "-U",
];

/// The prefixes of the flags that turn OpenMP on, such as `-fopenmp=libomp` and `-fopenmp-simd`.
const OPENMP: &[&str] = &["-fopenmp", "-fiopenmp", "-qopenmp", "-openmp"];

/// Flags that change what code means in a way that the analysis does not follow.
const UNMODELLED: &[&str] = &[
    "-funsigned-bitfields",
    "-fno-signed-bitfields",
    "-fsingle-precision-constant",
    "-fexec-charset",
    "-fwide-exec-charset",
    "-fsso-struct",
    "-fms-extensions",
    "-fplan9-extensions",
    "-fopenacc",
    "-mint8",
    "-mx32",
    "-m16",
    "-m31",
    "-mabi=n32",
    "-mlarge",
    "-mlong-double-",
    "-mdouble=",
    "-malign-double",
    "-trigraphs",
];

/// The flags of one or more command lines, later ones winning.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Invocation {
    /// All options but `target` and `compiler`, which are chosen later.
    pub options: Options,
    /// The compiler's file name, in lower case and without `.exe`. It is never run.
    pub compiler_name: String,
    pub triple: Option<String>,
    /// The width of a pointer, from `-m32`, `-m64` or the like.
    pub bits: Option<u8>,
    pub standard: Option<Standard>,
    pub char_is_signed: Option<bool>,
    pub big_endian: Option<bool>,
    pub short_enums: Option<bool>,
    pub microsoft_bit_fields: Option<bool>,
    pub short_wchar: bool,
    /// Flags that change only predefined macros and cannot make a compiler load or run anything.
    pub harmless_flags: Vec<String>,
    pub problems: Vec<String>,
}

fn program_name(argument: &str) -> String {
    let name = argument
        .rsplit(['/', '\\'])
        .next()
        .unwrap_or_default()
        .to_lowercase();
    name.trim_end_matches(".exe").to_owned()
}

impl Invocation {
    /// Reads a whole command, which starts with the compiler.
    pub fn from_command(command: &[String], folder: &Path, quoting: Quoting) -> Invocation {
        let mut invocation = Invocation::default();
        let is_compiler =
            |word: &String| !LAUNCHERS.contains(&&*program_name(word)) && !word.contains('=');
        if let Some(index) = command.iter().position(is_compiler) {
            invocation.compiler_name = match command.iter().any(|it| it == "--driver-mode=cl") {
                true => "clang-cl".to_owned(),
                false => program_name(&command[index]),
            };
            invocation.options.dialect.no_strict_aliasing = invocation.is_microsoft();
            invocation.add(&command[index + 1..], folder, quoting);
        }
        invocation
    }

    /// Whether the two give the code the same meaning. Flags such as `-fPIC` do not count, since
    /// static and shared builds of one library differ by them.
    pub fn means_the_same_as(&self, other: &Invocation) -> bool {
        let meaning = |invocation: &Invocation| Invocation {
            harmless_flags: Vec::new(),
            ..invocation.clone()
        };
        meaning(self) == meaning(other)
    }

    pub fn is_microsoft(&self) -> bool {
        self.compiler_name == "cl" || self.compiler_name.starts_with("clang-cl")
    }

    /// Reads flags whose relative paths start at `folder`. Their `-I` folders are searched first.
    pub fn add(&mut self, arguments: &[String], folder: &Path, quoting: Quoting) {
        let earlier_paths = std::mem::take(&mut self.options.include_paths);
        let arguments = expand_response_files(arguments, folder, quoting, &mut self.problems);
        let mut arguments = self.unwrapped(arguments).into_iter();
        while let Some(argument) = arguments.next() {
            let Some(&flag) = WITH_OPERAND.iter().find(|&flag| argument.starts_with(flag)) else {
                self.switch(&argument);
                continue;
            };
            let operand = match &argument[flag.len()..] {
                "" => arguments.next(),
                joined => Some(joined.trim_start_matches(['=', ' ']).to_owned()),
            };
            match operand {
                Some(operand) => {
                    self.flag_with_operand(flag, quoting.path(folder, &operand), operand)
                }
                None => self
                    .problems
                    .push(format!("the flag `{flag}` lacks its operand")),
            }
        }
        self.options.include_paths.extend(earlier_paths);
    }

    /// Unwraps the flags behind `-Wp,`, `-Xclang` and `-Xpreprocessor`, and respells Microsoft's
    /// `/D` as `-D`.
    fn unwrapped(&self, arguments: Vec<String>) -> Vec<String> {
        let mut plain: Vec<String> = Vec::new();
        for argument in arguments {
            let is_operand = plain
                .last()
                .is_some_and(|last| WITH_OPERAND.contains(&last.as_str()));
            if let Some(flags) = argument.strip_prefix("-Wp,") {
                plain.extend(flags.split(',').map(str::to_owned));
            } else if self.is_microsoft() && !is_operand && is_microsoft_flag(&argument) {
                plain.push(argument.replacen('/', "-", 1));
            } else if !matches!(&*argument, "-Xclang" | "-Xpreprocessor") {
                plain.push(argument);
            }
        }
        plain
    }

    fn flag_with_operand(&mut self, flag: &str, path: PathBuf, operand: String) {
        let options = &mut self.options;
        match flag {
            "-I" | "--include-directory" => options.include_paths.push(path),
            "-iquote" => options.quote_paths.push(path),
            "-isystem" | "-imsvc" | "-external:I" => options.system_paths.push(path),
            "-idirafter" => options.after_paths.push(path),
            "-D" | "--define-macro" => options.macros.push(MacroFlag::Define(operand)),
            "-U" | "--undefine-macro" => options.macros.push(MacroFlag::Undefine(operand)),
            // A file that is not in the command's folder is looked for like any header.
            "-include" | "--include" | "-imacros" | "--imacros" | "-FI" => {
                options
                    .forced_includes
                    .push(if path.exists() { path } else { operand.into() });
            }
            "--sysroot" | "-isysroot" => {
                let folders = [path.join("usr/include"), path.join("include")];
                options
                    .system_paths
                    .extend(folders.into_iter().filter(|folder| folder.is_dir()));
            }
            "--target" | "-target" => self.triple = Some(operand),
            _ => {}
        }
    }

    fn switch(&mut self, flag: &str) {
        let dialect = &mut self.options.dialect;
        let is_on = !flag.starts_with("-fno-") && !flag.starts_with("-mno-");
        match flag {
            "-fwrapv" | "-fno-wrapv" => dialect.signed_overflow_wraps = is_on,
            "-fno-strict-overflow" => dialect.signed_overflow_wraps = true,
            "-fstrict-aliasing" | "-fno-strict-aliasing" => dialect.no_strict_aliasing = !is_on,
            "-fpack-struct" | "-fno-pack-struct" => dialect.pack_struct = is_on.then_some(1),
            "-Zp" => dialect.pack_struct = Some(1),
            "-ffast-math"
            | "-fno-fast-math"
            | "-Ofast"
            | "-fp:fast"
            | "-ffinite-math-only"
            | "-funsafe-math-optimizations"
            | "-fassociative-math"
            | "-freciprocal-math" => dialect.fast_math = is_on,
            "-pthread" | "-pthreads" => dialect.threads = true,
            _ if OPENMP.iter().any(|name| flag.starts_with(name)) => dialect.threads = true,
            "-fsigned-char" | "-fno-signed-char" => self.char_is_signed = Some(is_on),
            "-funsigned-char" | "-fno-unsigned-char" | "-J" => self.char_is_signed = Some(!is_on),
            "-fshort-enums" | "-fno-short-enums" => self.short_enums = Some(is_on),
            "-fshort-wchar" | "-fno-short-wchar" => self.short_wchar = is_on,
            "-mms-bitfields" | "-mno-ms-bitfields" => self.microsoft_bit_fields = Some(is_on),
            "-mbig-endian" | "-EB" => self.big_endian = Some(true),
            "-mlittle-endian" | "-EL" => self.big_endian = Some(false),
            "-m32" => self.bits = Some(32),
            "-m64" => self.bits = Some(64),
            "-ansi" => self.choose_standard("c89"),
            _ => self.valued_switch(flag),
        }
        if is_harmless(flag) {
            self.harmless_flags.push(flag.to_owned());
        } else if flag.starts_with("-fopenmp=") {
            // Only Clang knows `-fopenmp=libomp`. Plain `-fopenmp` makes any compiler define
            // `_OPENMP`.
            self.harmless_flags.push("-fopenmp".to_owned());
        }
    }

    fn valued_switch(&mut self, flag: &str) {
        let value = |names: &[&str]| names.iter().find_map(|name| flag.strip_prefix(name));
        if let Some(name) = value(&["-std=", "--std=", "-std:"]) {
            self.choose_standard(name);
        } else if let Some(alignment) = value(&["-fpack-struct=", "-Zp"]) {
            self.options.dialect.pack_struct = alignment
                .parse()
                .ok()
                .filter(|bytes: &u8| bytes.is_power_of_two());
        } else if let Some(architecture) = value(&["-march=rv"]) {
            self.bits = Some(if architecture.starts_with("32") {
                32
            } else {
                64
            });
        } else if let Some(bits) = value(&["-mabi="]).and_then(pointer_bits) {
            self.bits = Some(bits);
        } else if value(UNMODELLED).is_some() {
            self.problems.push(format!("the flag `{flag}` is not modelled: results describe the code as compiled without it"));
        }
    }

    fn choose_standard(&mut self, name: &str) {
        let year = name
            .trim_start_matches("iso9899:")
            .trim_start_matches(char::is_alphabetic);
        self.standard = Some(match year {
            "89" | "90" | "1990" | "199409" => Standard::C89,
            "99" | "9x" | "1999" => Standard::C99,
            "11" | "1x" | "2011" => Standard::C11,
            "17" | "18" | "2017" | "2018" => Standard::C17,
            "23" | "2x" | "2y" | "2024" => Standard::C23,
            // This is a C++ standard, which occurs when a header borrows the entry of a C++ file.
            _ => return,
        });
        self.options.dialect.strict_iso = !name.starts_with("gnu");
    }
}

/// Returns the pointer width that `-mabi=` implies, or `None` for an ABI such as `aapcs` that
/// implies none.
fn pointer_bits(convention: &str) -> Option<u8> {
    match convention.trim_end_matches(['d', 'e', 'f']) {
        "ilp32" | "32" | "o32" => Some(32),
        "lp64" | "64" | "n64" => Some(64),
        _ => None,
    }
}

/// A path such as `/Users/me/a.c` is not a flag, though it starts like `/U`.
fn is_microsoft_flag(argument: &str) -> bool {
    argument.starts_with('/') && !Path::new(argument).exists()
}

fn is_harmless(flag: &str) -> bool {
    const WHOLE: &[&str] = &[
        "-O",
        "-O0",
        "-O1",
        "-O2",
        "-O3",
        "-Os",
        "-Og",
        "-Ofast",
        "-pthread",
        "-fopenmp",
        "-ffast-math",
        "-fno-fast-math",
        "-ffreestanding",
        "-fPIC",
        "-fpic",
        "-fgnu89-inline",
        "-mfma",
        "-maes",
        "-mpclmul",
        "-mpopcnt",
        "-mf16c",
    ];
    const PREFIXES: &[&str] = &[
        "-march=",
        "-mcpu=",
        "-mfpmath=",
        "-msse",
        "-mssse",
        "-mavx",
        "-mbmi",
        "-mno-sse",
        "-mno-avx",
    ];
    let is_plain = |rest: &str| {
        rest.bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b".+-_".contains(&byte))
    };
    WHOLE.contains(&flag)
        || PREFIXES
            .iter()
            .filter_map(|prefix| flag.strip_prefix(prefix))
            .any(is_plain)
}
