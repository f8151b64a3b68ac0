//! The text that is read before the main file: predefined macros, `-D`, `-U`, `-imacros` and
//! `-include`.

use std::fmt::Display;

use super::INCLUDE_MACROS;
use crate::{
    DataModel, Dialect, FloatEvaluation, IntegerRank, MacroFlag, Options, Standard, Target,
};

pub(crate) fn predefined(options: &Options) -> String {
    let mut text = PredefinedText::default();
    // The build's date is not known, and the same input must give the same result.
    text.define("__DATE__", "\"??? ?? ????\"");
    text.define("__TIME__", "\"??:??:??\"");
    text.define("__TIMESTAMP__", "\"??? ??? ?? ??:??:?? ????\"");
    match &options.compiler {
        Some(compiler) => text.line(&compiler.predefined),
        None => {
            text.language(&options.dialect);
            text.machine(&options.target);
            text.integers(&options.target);
            text.floats(&options.target);
        }
    }
    for flag in &options.macros {
        match flag {
            MacroFlag::Define(definition) => {
                let (name, value) = first_line(definition)
                    .split_once('=')
                    .unwrap_or((first_line(definition), "1"));
                text.define(name, value);
            }
            MacroFlag::Undefine(name) => text.line(format!("#undef {}", first_line(name))),
        }
    }
    for (directive, paths) in [
        (INCLUDE_MACROS, &options.macro_includes),
        ("include", &options.forced_includes),
    ] {
        for path in paths {
            let path = path.to_string_lossy();
            text.line(format!("#{directive} \"{}\"", first_line(&path)));
        }
    }
    text.0
}

fn first_line(text: &str) -> &str {
    text.split(['\n', '\r']).next().unwrap_or_default()
}

/// An integer type: how it is spelled, its constants' suffix and its size.
#[derive(Clone, Copy)]
struct Integer {
    name: &'static str,
    suffix: &'static str,
    size: u8,
}

impl Integer {
    const CHAR: Integer = Integer {
        name: "char",
        suffix: "",
        size: 1,
    };

    fn of(target: &Target, rank: IntegerRank) -> Integer {
        let (name, suffix) = match rank {
            IntegerRank::Short => ("short", ""),
            IntegerRank::Int => ("int", ""),
            IntegerRank::Long => ("long", "L"),
            IntegerRank::LongLong => ("long long", "LL"),
        };
        Integer {
            name,
            suffix,
            size: target.integer(rank).size,
        }
    }

    fn with_size(target: &Target, size: u8) -> Integer {
        let ranks = [
            IntegerRank::Int,
            IntegerRank::Short,
            IntegerRank::Long,
            IntegerRank::LongLong,
        ];
        let mut integers = ranks.into_iter().map(|rank| Integer::of(target, rank));
        integers
            .find(|integer| integer.size == size)
            .unwrap_or(Integer::CHAR)
    }
}

#[derive(Default)]
struct PredefinedText(String);

impl PredefinedText {
    /// Adds a blank line too, so that a `-D` value that ends in a backslash cannot splice the next
    /// definition onto itself.
    fn line(&mut self, line: impl AsRef<str>) {
        self.0.push_str(line.as_ref());
        self.0.push_str("\n\n");
    }

    fn define(&mut self, name: impl Display, value: impl Display) {
        self.line(format!("#define {name} {value}"));
    }

    fn flag(&mut self, names: &str, is_set: bool) {
        for name in names.split(' ').filter(|_| is_set) {
            self.define(name, 1);
        }
    }

    fn language(&mut self, dialect: &Dialect) {
        self.line(include_str!("../../include/predefined.h"));
        let version = match dialect.standard {
            Standard::C89 => None,
            Standard::C99 => Some("199901L"),
            Standard::C11 => Some("201112L"),
            Standard::C17 => Some("201710L"),
            Standard::C23 => Some("202311L"),
        };
        if let Some(version) = version {
            self.define("__STDC_VERSION__", version);
        }
        self.flag("__STRICT_ANSI__", dialect.strict_iso);
        self.flag("__FAST_MATH__", dialect.fast_math);
        self.flag("_REENTRANT", dialect.threads);
    }

    fn machine(&mut self, target: &Target) {
        let is_lp64 = target.model == DataModel::Lp64;
        self.flag("__LP64__ _LP64", is_lp64);
        self.flag("__APPLE__ __MACH__", is_lp64 && cfg!(target_os = "macos"));
        self.flag("__linux__ __unix__", is_lp64 && !cfg!(target_os = "macos"));
        self.flag("__ILP32__ _ILP32", target.model == DataModel::Ilp32);
        self.flag("_WIN32 _WIN64", target.model == DataModel::Llp64);
        self.flag("__CHAR_UNSIGNED__", !target.char_is_signed);
        let order = if target.big_endian {
            "__ORDER_BIG_ENDIAN__"
        } else {
            "__ORDER_LITTLE_ENDIAN__"
        };
        self.define("__BYTE_ORDER__", order);
        self.define("__BIGGEST_ALIGNMENT__", target.biggest_alignment);
        let sizes = [
            ("SHORT", target.short),
            ("INT", target.int),
            ("LONG", target.long),
            ("LONG_LONG", target.long_long),
            ("POINTER", target.pointer),
            ("FLOAT", target.float),
            ("DOUBLE", target.double),
            ("LONG_DOUBLE", target.long_double),
            ("SIZE_T", target.integer(target.size_rank)),
            ("PTRDIFF_T", target.integer(target.size_rank)),
            ("WCHAR_T", target.integer(target.wchar_rank)),
        ];
        for (name, scalar) in sizes {
            self.define(format!("__SIZEOF_{name}__"), scalar.size);
        }
        if is_lp64 {
            self.define("__SIZEOF_INT128__", 16);
        }
    }

    fn integers(&mut self, target: &Target) {
        let mut define =
            |name: &str, integer, is_signed| self.integer(target, name, integer, is_signed);
        let of = |rank| Integer::of(target, rank);
        define("SCHAR", Integer::CHAR, true);
        define("SHRT", of(IntegerRank::Short), true);
        define("INT", of(IntegerRank::Int), true);
        define("LONG", of(IntegerRank::Long), true);
        define("LONG_LONG", of(IntegerRank::LongLong), true);
        define("SIZE", of(target.size_rank), false);
        define("PTRDIFF", of(target.size_rank), true);
        define("WCHAR", of(target.wchar_rank), target.wchar_is_signed);
        let is_windows = target.model == DataModel::Llp64;
        define(
            "WINT",
            of(if is_windows {
                IntegerRank::Short
            } else {
                IntegerRank::Int
            }),
            false,
        );
        define("CHAR16", Integer::with_size(target, 2), false);
        define("CHAR32", Integer::with_size(target, 4), false);
        for (prefix, is_signed) in [("INT", true), ("UINT", false)] {
            define(&format!("{prefix}PTR"), of(target.size_rank), is_signed);
            define(
                &format!("{prefix}MAX"),
                Integer::with_size(target, 8),
                is_signed,
            );
            let fast_sizes = target.fast_sizes.into_iter().chain([8]);
            for (size, fast) in [1, 2, 4, 8].into_iter().zip(fast_sizes) {
                let (bits, exact) = (size * 8, Integer::with_size(target, size));
                let fast = Integer::with_size(target, fast);
                define(&format!("{prefix}{bits}"), exact, is_signed);
                define(&format!("{prefix}_LEAST{bits}"), exact, is_signed);
                define(&format!("{prefix}_FAST{bits}"), fast, is_signed);
            }
        }
    }

    fn integer(&mut self, target: &Target, name: &str, integer: Integer, is_signed: bool) {
        let sign = if is_signed { "signed" } else { "unsigned" };
        // A type narrower than `int` is promoted, so its constants are signed.
        let unsigned = if is_signed || integer.size < target.int.size {
            ""
        } else {
            "U"
        };
        let suffix = format!("{unsigned}{}", integer.suffix);
        let greatest = u64::MAX >> (64 - 8 * integer.size + u8::from(is_signed));
        self.define(
            format!("__{name}_TYPE__"),
            format!("{sign} {}", integer.name),
        );
        self.define(format!("__{name}_MAX__"), format!("{greatest}{suffix}"));
        let paste = if suffix.is_empty() { "" } else { " ## " };
        self.define(
            format!("__{name}_C(value)"),
            format!("value{paste}{suffix}"),
        );
        if name == "WCHAR" {
            let least = if is_signed {
                "(-__WCHAR_MAX__ - 1)".to_owned()
            } else {
                format!("0{suffix}")
            };
            self.define("__WCHAR_MIN__", least);
        }
    }

    fn floats(&mut self, target: &Target) {
        const NAMES: &str = "MANT_DIG DIG DECIMAL_DIG MIN_EXP MAX_EXP MIN_10_EXP MAX_10_EXP MAX MIN EPSILON DENORM_MIN";
        const SINGLE: &str = "24 6 9 (-125) 128 (-37) 38 0x1.fffffep127 0x1p-126 0x1p-23 0x1p-149";
        const DOUBLE: &str =
            "53 15 17 (-1021) 1024 (-307) 308 0x1.fffffffffffffp1023 0x1p-1022 0x1p-52 0x1p-1074";
        const EXTENDED: &str = "64 18 21 (-16381) 16384 (-4931) 4932 0x1.fffffffffffffffep16383 0x1p-16382 0x1p-63 0x1p-16445";
        for (prefix, suffix, scalar) in [
            ("FLT", "F", target.float),
            ("DBL", "", target.double),
            ("LDBL", "L", target.long_double),
        ] {
            let values = match scalar.size {
                4 => SINGLE,
                8 => DOUBLE,
                _ => EXTENDED,
            };
            for (name, value) in NAMES.split(' ').zip(values.split(' ')) {
                let suffix = if value.starts_with("0x") { suffix } else { "" };
                self.define(format!("__{prefix}_{name}__"), format!("{value}{suffix}"));
            }
        }
        let is_extended = target.float_evaluation == FloatEvaluation::Extended;
        self.define("__FLT_EVAL_METHOD__", if is_extended { 2 } else { 0 });
    }
}
