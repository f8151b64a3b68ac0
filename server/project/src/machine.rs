//! Which machine a command compiles for.

use loophead_preprocess::{DataModel, FloatEvaluation, IntegerRank, MacroFlag, Scalar, Target};

use crate::flags::Invocation;

pub(crate) struct Machine {
    pub target: Target,
    pub short_enums: bool,
    /// Predefined macros that tell the architecture and the system.
    macros: Vec<&'static str>,
    /// The compiler on `PATH` may be asked for headers and macros.
    pub is_native: bool,
}

const HOST_ARCHITECTURE: &str = std::env::consts::ARCH;
const HOST_SYSTEM: &str = std::env::consts::OS;

const BYTE: Scalar = Scalar { size: 1, align: 1 };
const WORD: Scalar = Scalar { size: 2, ..BYTE };
const DOUBLE_WORD: Scalar = Scalar { size: 4, ..BYTE };
const ALIGNED_EIGHT: Scalar = Scalar { size: 8, align: 8 };

/// What 32-bit machines other than the x86 have in common.
const RISC32: Target = Target {
    long_long: ALIGNED_EIGHT,
    double: ALIGNED_EIGHT,
    long_double: ALIGNED_EIGHT,
    biggest_alignment: 8,
    wchar_rank: IntegerRank::Int,
    char_is_signed: false,
    float_evaluation: FloatEvaluation::Exact,
    ..Target::ILP32
};
const RISC64: Target = Target {
    char_is_signed: false,
    ..Target::LP64
};
const AVR: Target = Target {
    short: WORD,
    int: WORD,
    pointer: WORD,
    long: DOUBLE_WORD,
    float: DOUBLE_WORD,
    double: DOUBLE_WORD,
    long_long: Scalar { size: 8, ..BYTE },
    long_double: Scalar { size: 8, ..BYTE },
    biggest_alignment: 1,
    ..Target::IP16
};
const WIDE_LONG_DOUBLE32: Target = Target {
    long_double: Target::LP64.long_double,
    biggest_alignment: 16,
    ..RISC32
};
const SIGNED_CHAR32: Target = Target {
    char_is_signed: true,
    ..RISC32
};

/// The target of an architecture as a triple names it, and the macro that announces it.
fn architecture(name: &str, bits: Option<u8>) -> Option<(Target, &'static str)> {
    let is = |prefixes: &[&str]| prefixes.iter().any(|prefix| name.starts_with(prefix));
    let is_wide = bits.map_or(name.contains("64"), |bits| bits == 64);
    let by_width = |wide, narrow| if is_wide { wide } else { narrow };
    let (target, announcement) = match name {
        "x86_64" | "amd64" | "x86" | "i386" | "i486" | "i586" | "i686" => {
            by_width((Target::LP64, "__x86_64__"), (Target::ILP32, "__i386__"))
        }
        "avr" => (AVR, "__AVR__"),
        "msp430" => (Target::IP16, "__MSP430__"),
        "xtensa" => (RISC32, "__XTENSA__"),
        "s390x" => (
            Target {
                long_double: Scalar { size: 16, align: 8 },
                biggest_alignment: 8,
                ..RISC64
            },
            "__s390x__",
        ),
        "wasm32" => (
            Target {
                char_is_signed: true,
                size_rank: IntegerRank::Long,
                ..WIDE_LONG_DOUBLE32
            },
            "__wasm32__",
        ),
        _ if is(&["aarch64", "arm64"]) => (
            Target {
                wchar_is_signed: false,
                unnamed_bit_fields_align: true,
                ..if is_wide { RISC64 } else { WIDE_LONG_DOUBLE32 }
            },
            "__aarch64__",
        ),
        _ if is(&["arm", "thumb"]) => (
            Target {
                wchar_is_signed: false,
                unnamed_bit_fields_align: true,
                ..RISC32
            },
            "__arm__",
        ),
        _ if is(&["riscv"]) => by_width((RISC64, "__riscv"), (WIDE_LONG_DOUBLE32, "__riscv")),
        _ if is(&["mips"]) => by_width((Target::LP64, "__mips__"), (SIGNED_CHAR32, "__mips__")),
        _ if is(&["powerpc", "ppc"]) => by_width(
            (RISC64, "__powerpc64__"),
            (WIDE_LONG_DOUBLE32, "__powerpc__"),
        ),
        _ => return None,
    };
    let is_little = name.ends_with("le") || name.ends_with("el");
    let big_endian = name.ends_with("eb")
        || name.ends_with("_be")
        || (is(&["mips", "powerpc", "ppc", "s390"]) && !is_little);
    Some((
        Target {
            big_endian,
            ..target
        },
        announcement,
    ))
}

/// Compilers that are known by name alone, each with a triple whose types are like its own.
const VENDOR_COMPILERS: &[(&str, &str)] = &[
    ("armcc", "arm-none-eabi"),
    ("iccarm", "arm-none-eabi"),
    ("tiarmclang", "arm-none-eabi"),
    ("iccavr", "avr"),
    ("cl430", "msp430"),
    ("icc430", "msp430"),
    ("emcc", "wasm32"),
];

/// Returns the triple in a compiler's name, such as `arm-none-eabi` in `arm-none-eabi-gcc-12`. A
/// native compiler gives `None`. An unknown one gives its whole name, which is then reported as an
/// unknown triple.
fn triple_in_name(compiler: &str) -> Option<&str> {
    const NATIVE: &[&str] = &[
        "", "cc", "gcc", "clang", "c++", "g++", "clang++", "c89", "c99", "cl", "tcc", "icc", "icx",
        "mpicc", "zig",
    ];
    const WRAPPERS: &[&str] = &["musl-", "afl-", "llvm-", "hfuzz-"];
    if let Some((_, triple)) = VENDOR_COMPILERS.iter().find(|(name, _)| *name == compiler) {
        return Some(triple);
    }
    let first_word = compiler.split(['-', '.']).next()?;
    let is_native =
        NATIVE.contains(&first_word) || first_word.trim_end_matches(char::is_numeric) == "gcc";
    if is_native || WRAPPERS.iter().any(|wrapper| compiler.starts_with(wrapper)) {
        return None;
    }
    let end = ["-gcc", "-clang", "-cc", "-g++", "-c++"]
        .iter()
        .find_map(|suffix| compiler.find(suffix));
    Some(&compiler[..end.unwrap_or(compiler.len())])
}

impl Machine {
    /// A data model's usual machine.
    pub fn generic(model: DataModel) -> Machine {
        Machine {
            target: Target::new(model),
            short_enums: false,
            macros: Vec::new(),
            is_native: false,
        }
    }

    /// Fails with the triple of an unknown architecture.
    pub fn of(invocation: &Invocation) -> Result<Machine, String> {
        let named = invocation
            .triple
            .as_deref()
            .or_else(|| triple_in_name(&invocation.compiler_name));
        let system = if invocation.is_microsoft() {
            "windows-msvc"
        } else {
            HOST_SYSTEM
        };
        let host = format!("{HOST_ARCHITECTURE}-{system}");
        let triple = named.unwrap_or(&host);
        let name = triple.split('-').next().unwrap_or_default();
        // These ABIs have 32-bit pointers on a 64-bit architecture, which is not modelled.
        if ["x32", "abin32", "_ilp32"]
            .iter()
            .any(|end| triple.ends_with(end))
        {
            return Err(triple.to_owned());
        }
        let (target, announcement) = match architecture(name, invocation.bits) {
            Some(known) => known,
            None if triple == host => return Ok(Machine::host()),
            None => return Err(triple.to_owned()),
        };
        let mut machine = Machine {
            target,
            short_enums: false,
            macros: vec![announcement],
            is_native: false,
        };
        let system = machine.adapt_to_system(triple);
        machine.adapt_to_compiler(&invocation.compiler_name, triple);
        let is_host_architecture = name.replace("arm64", "aarch64") == HOST_ARCHITECTURE;
        machine.is_native =
            is_host_architecture && system == HOST_SYSTEM && !invocation.is_microsoft();
        Ok(machine)
    }

    pub fn host() -> Machine {
        let model = if cfg!(target_pointer_width = "64") {
            DataModel::Lp64
        } else {
            DataModel::Ilp32
        };
        Machine {
            is_native: true,
            ..Machine::generic(model)
        }
    }

    /// Returns the `-U` and `-D` flags that correct the built-in macros, which assume that a 64-bit
    /// target runs the host's operating system.
    pub fn macro_flags(&self) -> Vec<MacroFlag> {
        let assumed = ["__linux__", "__unix__", "__APPLE__"]
            .into_iter()
            .filter(|_| !self.macros.is_empty());
        let removed = assumed.map(|name| MacroFlag::Undefine(name.to_owned()));
        removed
            .chain(
                self.macros
                    .iter()
                    .map(|&name| MacroFlag::Define(name.to_owned())),
            )
            .collect()
    }

    /// Applies the choices on which GCC and Clang differ, mostly for targets with no operating
    /// system.
    fn adapt_to_compiler(&mut self, compiler: &str, triple: &str) {
        let says = |word: &str| triple.contains(word);
        let is_bare = !says("linux") && (says("none") || says("elf") || says("eabi"));
        let target = &mut self.target;
        if compiler.contains("clang") && compiler != "tiarmclang" {
            self.short_enums = false;
            if is_bare {
                target.fast_sizes = [1, 2, 4];
            }
        } else if self.macros.contains(&"__AVR__") {
            target.dense_bit_fields = true;
        } else if is_bare {
            target.fast_sizes = [target.int.size, target.int.size, 4];
            target.char_is_signed &= !self.macros.contains(&"__MSP430__");
        }
    }

    /// Applies the operating system's conventions, and returns its name as `std::env::consts::OS`
    /// spells it.
    fn adapt_to_system(&mut self, triple: &str) -> &'static str {
        let says = |words: &[&str]| words.iter().any(|word| triple.contains(word));
        let is_wide = self.target.pointer.size == 8;
        if says(&["windows", "mingw"]) {
            let narrow = Target {
                wchar_rank: IntegerRank::Short,
                wchar_is_signed: false,
                microsoft_bit_fields: true,
                ..SIGNED_CHAR32
            };
            let base = if is_wide { Target::LLP64 } else { narrow };
            let long_double = if says(&["msvc"]) {
                base.long_double
            } else {
                self.target.long_double
            };
            self.target = Target {
                long_double,
                enums_are_int: says(&["msvc"]),
                fast_sizes: [1, if says(&["msvc"]) { 4 } else { 2 }, 4],
                float_evaluation: self.target.float_evaluation,
                ..base
            };
            self.macros.push("_WIN32");
            "windows"
        } else if says(&["apple", "macos"]) {
            if self.macros.contains(&"__aarch64__") {
                self.target = Target {
                    long_double: ALIGNED_EIGHT,
                    ..Target::LP64
                };
            }
            self.target.fast_sizes = [1, 2, 4];
            self.macros.push("__APPLE__");
            "macos"
        } else if says(&["linux"]) {
            if says(&["musl"]) {
                self.target.fast_sizes = [1, 4, 4];
            }
            self.macros.extend(["__linux__", "__unix__"]);
            "linux"
        } else {
            self.short_enums = self.macros.contains(&"__arm__") && says(&["eabi"]);
            if says(&[HOST_SYSTEM]) {
                HOST_SYSTEM
            } else {
                "none"
            }
        }
    }
}

/// Applies the flags that change the target.
pub(crate) fn with_flags(mut target: Target, invocation: &Invocation) -> Target {
    target.char_is_signed = invocation.char_is_signed.unwrap_or(target.char_is_signed);
    target.big_endian = invocation.big_endian.unwrap_or(target.big_endian);
    target.microsoft_bit_fields = invocation
        .microsoft_bit_fields
        .unwrap_or(target.microsoft_bit_fields);
    if invocation.short_wchar {
        (target.wchar_rank, target.wchar_is_signed) = (IntegerRank::Short, false);
    }
    target
}
