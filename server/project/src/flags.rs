//! What a compiler's command line says about the meaning of the code.

use std::path::Path;

use loophead_preprocess::{MacroFlag, Options, Standard};

use crate::macro_flags::is_harmless;
use crate::search::{Folder, Role, Search};
use crate::words::{Quoting, expand_response_files};

/// Programs that run the compiler named after them.
const LAUNCHERS: &[&str] = &["ccache", "sccache", "distcc", "icecc", "buildcache", "env"];

/// Flags whose operand is joined to them or follows them. The first match is taken, so a flag must
/// be listed before any that is a prefix of it.
const WITH_OPERAND: &[&str] = &[
    "--include-directory-after",
    "--include-directory",
    "--include-prefix",
    "--include-with-prefix-before",
    "--include-with-prefix-after",
    "--include-with-prefix",
    "--define-macro",
    "--undefine-macro",
    "--include",
    "--imacros",
    "--sysroot",
    "--target",
    "-include-pch",
    "-include",
    "-imacros",
    "-isystem-after",
    "-isystem",
    "-isysroot",
    "-iquote",
    "-idirafter",
    "-iprefix",
    "-iwithprefixbefore",
    "-iwithprefix",
    "-iwithsysroot",
    "-imsvc",
    "-external:I",
    "-target",
    "-Xlinker",
    "-Xassembler",
    "-mllvm",
    "-FI",
    "-B",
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
    "-traditional",
    "-undef",
    "--config",
];

/// The flags of one or more command lines, later ones winning.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Invocation {
    /// All options but the target, the compiler and the folders, which are chosen later.
    pub options: Options,
    pub search: Search,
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
            for assignment in &command[..index] {
                invocation.environment_variable(assignment, folder, quoting);
            }
        }
        invocation
    }

    pub fn is_microsoft(&self) -> bool {
        self.compiler_name == "cl" || self.compiler_name.starts_with("clang-cl")
    }

    /// Reads flags whose relative paths start at `folder`. Their `-I` folders are searched first.
    pub fn add(&mut self, arguments: &[String], folder: &Path, quoting: Quoting) {
        let is_included = |it: &mut Folder| it.role == Role::Include;
        let earlier_folders = Vec::from_iter(self.search.folders.extract_if(.., is_included));
        let is_windows =
            self.is_microsoft() || arguments.iter().any(|it| it == "--rsp-quoting=windows");
        let arguments =
            expand_response_files(arguments, folder, quoting, is_windows, &mut self.problems);
        let mut arguments = self.unwrapped(arguments).into_iter();
        while let Some(argument) = arguments.next() {
            let Some(&flag) = WITH_OPERAND.iter().find(|&flag| argument.starts_with(flag)) else {
                self.switch(&argument);
                continue;
            };
            let operand = match &argument[flag.len()..] {
                "" => arguments.next(),
                // After a short flag, `=` is a part of the operand, and stands for the sysroot.
                joined if flag.starts_with("--") || flag == "-target" => Some(
                    joined
                        .strip_prefix('=')
                        .unwrap_or(joined)
                        .trim_start()
                        .to_owned(),
                ),
                joined => Some(joined.trim_start().to_owned()),
            };
            match operand {
                Some(operand) => self.flag_with_operand(flag, operand, folder, quoting),
                None => self
                    .problems
                    .push(format!("the flag `{flag}` lacks its operand")),
            }
        }
        self.search.folders.extend(earlier_folders);
    }

    /// Respells Microsoft's `/D` as `-D`, and unwraps the flags behind `-Wp,`, `-Xpreprocessor` and
    /// `-Xclang`. A driver passes those on after its own, and `-Xclang`'s last.
    fn unwrapped(&self, arguments: Vec<String>) -> Vec<String> {
        let [mut plain, mut for_preprocessor, mut for_clang]: [Vec<String>; 3] = Default::default();
        let mut arguments = arguments.into_iter();
        while let Some(mut argument) = arguments.next() {
            if self.is_microsoft() && is_microsoft_flag(&argument) {
                argument = argument.replacen('/', "-", 1);
            }
            if let Some(flags) = argument.strip_prefix("-Wp,") {
                for_preprocessor.extend(flags.split(',').map(str::to_owned));
            } else if let Some(flag) = argument.strip_prefix("-clang:") {
                for_preprocessor.push(flag.to_owned());
            } else if argument == "-Xpreprocessor" {
                for_preprocessor.extend(arguments.next());
            } else if argument == "-Xclang" {
                for_clang.extend(arguments.next());
            } else {
                let operand = WITH_OPERAND.contains(&&*argument).then(|| arguments.next());
                plain.push(argument);
                plain.extend(operand.flatten());
            }
        }
        [plain, for_preprocessor, for_clang].concat()
    }

    fn flag_with_operand(&mut self, flag: &str, operand: String, folder: &Path, quoting: Quoting) {
        let (options, search) = (&mut self.options, &mut self.search);
        let path = quoting.path(folder, &operand);
        if flag == "-I" && operand == "-" {
            options.skips_includers_folder = true;
            return search.split();
        }
        if let Some(role) = role_of(flag) {
            let path = match role {
                Role::Prefixed | Role::PrefixedInclude => {
                    let prefix = search.prefix.as_ref();
                    prefix.map(|prefix| quoting.path(folder, &format!("{prefix}{operand}")))
                }
                _ => Some(path),
            };
            let written = operand;
            return search.folders.push(Folder {
                role,
                written,
                path,
            });
        }
        // A file that is not in the command's folder is looked for like any header.
        let header = || {
            if path.exists() {
                path.clone()
            } else {
                (&operand).into()
            }
        };
        match flag {
            "-D" | "--define-macro" => options.macros.push(MacroFlag::Define(operand)),
            "-U" | "--undefine-macro" => options.macros.push(MacroFlag::Undefine(operand)),
            "-include" | "--include" | "-FI" => options.forced_includes.push(header()),
            "-imacros" | "--imacros" => options.macro_includes.push(header()),
            "-iprefix" | "--include-prefix" => search.prefix = Some(operand),
            "--sysroot" => search.sysroot = (!operand.is_empty()).then_some(path),
            "-isysroot" => search.header_root = Some(path),
            "--target" | "-target" => self.triple = Some(operand),
            _ => {}
        }
    }

    /// Reads a word before the compiler's name, as in `env CPATH=include cc`.
    fn environment_variable(&mut self, assignment: &str, folder: &Path, quoting: Quoting) {
        let (role, list) = match assignment.split_once('=') {
            Some(("CPATH", list)) => (Role::Environment, list),
            Some(("C_INCLUDE_PATH", list)) => (Role::SystemEnvironment, list),
            _ => return,
        };
        let separator = if quoting == Quoting::Windows {
            ';'
        } else {
            ':'
        };
        let folders = list.split(separator).map(|written| Folder {
            role,
            written: written.to_owned(),
            path: Some(quoting.path(folder, written)),
        });
        self.search.folders.extend(folders);
    }

    fn switch(&mut self, flag: &str) {
        let dialect = &mut self.options.dialect;
        let is_on = !flag.starts_with("-fno-") && !flag.starts_with("-mno-");
        match flag {
            "-fwrapv" | "-fno-wrapv" => dialect.signed_overflow_wraps = is_on,
            "-fno-strict-overflow" => dialect.signed_overflow_wraps = true,
            "-fstrict-overflow" | "-ftrapv" => dialect.signed_overflow_wraps = false,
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
            "-fno-openmp" => dialect.openmp = false,
            _ if OPENMP.iter().any(|name| flag.starts_with(name)) => {
                (dialect.threads, dialect.openmp) = (true, true);
            }
            "-nostdinc" | "--no-standard-includes" | "-X" => {
                self.options.no_library_headers = true;
                self.options.no_compiler_headers = true;
            }
            "-nostdlibinc" => self.options.no_library_headers = true,
            "-nobuiltininc" => self.options.no_compiler_headers = true,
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
        } else if flag.starts_with("-fopenmp=") || OPENMP[1..].contains(&flag) {
            // Only Clang knows `-fopenmp=libomp`. Plain `-fopenmp` makes any compiler define
            // `_OPENMP`.
            self.harmless_flags.push("-fopenmp".to_owned());
        }
    }

    fn valued_switch(&mut self, flag: &str) {
        let value = |names: &[&str]| names.iter().find_map(|name| flag.strip_prefix(name));
        if let Some(name) = value(&["-std=", "--std=", "-std:"]) {
            self.choose_standard(name);
        } else if let Some(names) = value(&["-fsanitize=", "-fno-sanitize="]) {
            let sanitizers = &mut self.options.dialect.sanitizers;
            for name in names.split(',') {
                sanitizers.set(name, flag.starts_with("-fsanitize="));
            }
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
        } else if value(UNMODELLED).is_some() && flag != "-undefined" {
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

/// The role of the flag's operand, if that is a folder of headers.
fn role_of(flag: &str) -> Option<Role> {
    Some(match flag {
        "-I" | "--include-directory" => Role::Include,
        "-iquote" => Role::Quote,
        "-isystem" | "-imsvc" | "-external:I" => Role::System,
        "-idirafter" | "--include-directory-after" => Role::After,
        "-iwithprefix" | "--include-with-prefix" | "--include-with-prefix-after" => Role::Prefixed,
        "-iwithprefixbefore" | "--include-with-prefix-before" => Role::PrefixedInclude,
        "-iwithsysroot" => Role::InSysroot,
        "-B" => Role::Tools,
        _ => return None,
    })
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
