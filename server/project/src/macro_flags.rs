//! Flags that matter only for the macros that they predefine.

use loophead_preprocess::{MacroFlag, Options, Sanitizer};

/// These, and their `-fno-` forms.
const FEATURES: &str = "PIC pic PIE pie fast-math finite-math-only unsafe-math-optimizations \
    associative-math reciprocal-math math-errno signed-zeros trapping-math rounding-math \
    signaling-nans freestanding hosted gnu89-inline inline exceptions openmp openmp-simd blocks \
    stack-protector stack-protector-all stack-protector-strong stack-protector-explicit \
    cf-protection asynchronous-unwind-tables";
/// How the names of the processors' options start, after `-m` or `-mno-`.
const MACHINE_OPTIONS: &str = "arch= cpu= tune= fpu= fpmath= cmodel= float-abi= branch-protection= \
    sse ssse avx bmi fma aes pclmul popcnt f16c mmx cx16 lzcnt movbe adx sha rdrnd rdseed xsave \
    gfni vaes vpclmulqdq crc32 abm tbm xop rtm hle fsgsbase prfchw clflushopt clwb amx 3dnow \
    general-regs-only soft-float strict-align unaligned-access";
const OTHERS: &str = "-O -pthread -posix -fcf-protection= -fgnuc-version= -fexcess-precision= \
    -ffp-contract= -ffp-model= -std=iso9899:199409";

/// Whether an installed compiler may be given the flag: it cannot make one load or run anything.
pub(crate) fn is_harmless(flag: &str) -> bool {
    let is_plain = |rest: &str| {
        rest.bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b".+-_".contains(&byte))
    };
    let starts = |text: &str, names: &str| {
        let mut rests = names.split(' ').filter_map(|name| text.strip_prefix(name));
        rests.any(is_plain)
    };
    let after = |start| Some(flag.strip_prefix(start)?.trim_start_matches("no-"));
    // `-ObjC` chooses a language.
    (starts(flag, OTHERS) && !flag.starts_with("-Obj"))
        || after("-f").is_some_and(|name| FEATURES.split(' ').any(|known| known == name))
        || after("-m").is_some_and(|name| starts(name, MACHINE_OPTIONS))
}

/// What the flags define in any compiler, for when there is none to ask.
pub(crate) fn implied_macros(
    flags: &[String],
    options: &Options,
    is_clang: bool,
) -> Vec<MacroFlag> {
    let last = |names: &[&str]| {
        let mut latest_first = flags.iter().rev().map(String::as_str);
        latest_first.find(|flag| names.iter().any(|name| flag.starts_with(name)))
    };
    let level = last(&["-O"]).unwrap_or("-O0");
    let inlines = level != "-O0" && last(&["-finline", "-fno-inline"]) != Some("-fno-inline");
    let position = last(&["-fpic", "-fPIC", "-fpie", "-fPIE", "-fno-pi", "-fno-PI"]);
    let position = position.unwrap_or_default();
    let is_freestanding = last(&["-ffreestanding", "-fhosted"]) == Some("-ffreestanding");
    let sanitizes = |kind| !is_clang && options.dialect.sanitizers.contains(kind);
    let macros = [
        ("__OPTIMIZE__", level != "-O0"),
        ("__OPTIMIZE_SIZE__", matches!(level, "-Os" | "-Oz")),
        ("__NO_INLINE__", !inlines),
        ("__PIC__=1 __pic__=1", matches!(position, "-fpic" | "-fpie")),
        ("__PIC__=2 __pic__=2", matches!(position, "-fPIC" | "-fPIE")),
        ("__PIE__=1 __pie__=1", position == "-fpie"),
        ("__PIE__=2 __pie__=2", position == "-fPIE"),
        ("__STDC_HOSTED__=0", is_freestanding),
        ("_OPENMP=201511", last(&["-fopenmp"]) == Some("-fopenmp")),
        ("__SANITIZE_ADDRESS__", sanitizes(Sanitizer::Address)),
        ("__SANITIZE_HWADDRESS__", sanitizes(Sanitizer::HwAddress)),
        ("__SANITIZE_THREAD__", sanitizes(Sanitizer::Thread)),
    ];
    let defined = macros.iter().filter(|it| it.1);
    let definitions = defined.flat_map(|it| it.0.split(' '));
    definitions
        .map(|text| MacroFlag::Define(text.to_owned()))
        .collect()
}

/// GCC includes `<stdc-predef.h>` unasked, but not under `-nostdinc`.
pub(crate) fn without_library_macros() -> impl Iterator<Item = MacroFlag> {
    const NAMES: &str = "_STDC_PREDEF_H __STDC_IEC_559__ __STDC_IEC_559_COMPLEX__ \
        __STDC_IEC_60559_BFP__ __STDC_IEC_60559_COMPLEX__ __STDC_ISO_10646__";
    NAMES
        .split(' ')
        .map(|name| MacroFlag::Undefine(name.to_owned()))
}
