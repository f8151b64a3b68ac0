//! The types that a compiler gives to functions that a program calls without declaring them.

use super::Parser;
use crate::{Call, FloatKind, FunctionType, Parameter, Rank, Type};

/// The functions that are known both with the prefix `__builtin_` and without it. A signature has
/// one letter for the result and one for each parameter: `v` void, `i` int, `u` unsigned, `l` long,
/// `L` unsigned long, `q` long long, `Q` unsigned long long, `z` size_t, `f` float, `d` double, `D`
/// long double, `p` void pointer and `s` char pointer. A digit is an unsigned integer of that many
/// bytes, and a final `.` stands for `...`.
const LIBRARY: &[(&str, &str)] = &[
    ("pz", "malloc alloca"),
    ("pzz", "calloc"),
    ("ppz", "realloc"),
    ("vp", "free"),
    ("v", "abort"),
    ("vi", "exit _exit _Exit"),
    ("pppz", "memcpy memmove mempcpy"),
    ("ppiz", "memset memchr"),
    ("ippz", "memcmp"),
    ("zs", "strlen"),
    ("zsz", "strnlen"),
    ("zss", "strspn strcspn"),
    ("ss", "strdup"),
    ("sss", "strcpy stpcpy strcat strstr strpbrk"),
    ("sssz", "strncpy strncat"),
    ("ssi", "strchr strrchr"),
    ("iss", "strcmp"),
    ("issz", "strncmp"),
    ("is.", "printf scanf"),
    ("iss.", "sprintf sscanf"),
    ("iszs.", "snprintf"),
    ("ii", "abs ffs putchar"),
    ("ll", "labs"),
    ("qq", "llabs"),
    ("dd", "fabs sqrt sin cos tan exp log floor ceil"),
    ("ff", "fabsf sqrtf sinf cosf floorf ceilf"),
    ("ddd", "pow fmod copysign fmin fmax"),
];

/// The functions that are known only with the prefix `__builtin_`.
const BUILT_IN: &[(&str, &str)] = &[
    ("lll", "expect"),
    ("llld", "expect_with_probability"),
    ("v", "unreachable trap"),
    ("v.", "va_start c23_va_start va_end va_copy prefetch assume"),
    ("iu", "clz ctz popcount parity"),
    ("iL", "clzl ctzl popcountl parityl"),
    ("iQ", "clzll ctzll popcountll parityll"),
    ("il", "ffsl"),
    ("iq", "ffsll"),
    ("22", "bswap16"),
    ("44", "bswap32"),
    ("88", "bswap64"),
    ("zpi", "object_size dynamic_object_size"),
    ("ppz.", "assume_aligned"),
    ("pu", "return_address frame_address"),
    ("d", "inf huge_val"),
    ("f", "inff huge_valf"),
    ("D", "infl huge_vall"),
    ("ds", "nan"),
    ("fs", "nanf"),
    ("DD", "fabsl"),
    (
        "i.",
        "isnan isinf isinf_sign isfinite isnormal signbit fpclassify classify_type va_arg_pack",
    ),
    (
        "i.",
        "isgreater isgreaterequal isless islessequal islessgreater isunordered",
    ),
    ("pppzz", "__memcpy_chk __memmove_chk"),
    ("ppizz", "__memset_chk"),
    ("sssz", "__strcpy_chk __strcat_chk"),
    ("ssszz", "__strncpy_chk __strncat_chk"),
];

fn find(table: &[(&'static str, &str)], name: &str) -> Option<&'static str> {
    table
        .iter()
        .find(|(_, names)| names.split(' ').any(|it| it == name))
        .map(|&(signature, _)| signature)
}

fn signature_of(name: &str) -> Option<&'static str> {
    match name.strip_prefix("__builtin_") {
        Some(name) => find(BUILT_IN, name).or_else(|| find(LIBRARY, name)),
        None => find(LIBRARY, name),
    }
}

fn is_compilers_own(name: &str) -> bool {
    ["__builtin_", "__sync_", "__atomic_", "__c11_atomic_"]
        .iter()
        .any(|prefix| name.starts_with(prefix))
}

/// Whether the name has a meaning even when no header declares it.
pub(super) fn is_understood(name: &str) -> bool {
    is_compilers_own(name)
        || signature_of(name).is_some()
        || name.starts_with("__VERIFIER_")
        || matches!(
            name,
            "assert" | "assume" | "reach_error" | "assume_abort_if_not" | "__loophead_assert"
        )
}

impl Parser<'_> {
    pub(super) fn implicit_signature(&self, name: &str, call: &Call) -> FunctionType {
        let letters = signature_of(name).unwrap_or("");
        let mut types = letters
            .chars()
            .filter_map(|letter| self.type_of_letter(letter));
        FunctionType {
            annotations: Default::default(),
            result: types
                .next()
                .unwrap_or_else(|| self.implicit_result(name, call)),
            parameters: types.map(|ty| Parameter { name: None, ty }).collect(),
            variadic: letters.ends_with('.'),
            prototyped: !letters.is_empty(),
            noreturn: letters == "v" || letters == "vi",
        }
    }

    fn implicit_result(&self, name: &str, call: &Call) -> Type {
        let has = |words: &[&str]| words.iter().any(|word| name.contains(word));
        if !is_compilers_own(name) {
            return if call.maybe_macro {
                &self.types.unknown
            } else {
                self.types.int()
            }
            .clone();
        }
        if has(&[
            "_overflow",
            "_bool_compare",
            "compare_exchange",
            "atomic_test_and_set",
            "lock_free",
        ]) {
            return self.types.integer(Rank::Bool, false).clone();
        }
        if !name.starts_with("__builtin_")
            && has(&["store", "fence", "synchronize", "release", "clear"])
        {
            return self.types.void.clone();
        }
        let yields_object = !name.starts_with("__builtin_")
            && has(&[
                "fetch",
                "load_n",
                "exchange_n",
                "val_compare",
                "lock_test",
                "c11_atomic_load",
                "c11_atomic_exchange",
            ]);
        let object = call
            .arguments
            .first()
            .and_then(|it| it.ty.pointee())
            .filter(|_| yields_object);
        object.unwrap_or(&self.types.unknown).unqualified()
    }

    fn type_of_letter(&self, letter: char) -> Option<Type> {
        let types = self.types;
        let ty = match letter {
            'v' => &types.void,
            'i' | 'u' => types.integer(Rank::Int, letter == 'i'),
            'l' | 'L' => types.integer(Rank::Long, letter == 'l'),
            'q' | 'Q' => types.integer(Rank::LongLong, letter == 'q'),
            'z' => types.size(),
            'f' => types.float(FloatKind::Float),
            'd' => types.float(FloatKind::Double),
            'D' => types.float(FloatKind::LongDouble),
            'p' => return Some(types.pointer(types.void.clone())),
            's' => return Some(types.pointer(types.char().clone())),
            _ => types.integer_of_size(letter.to_digit(10)?.into(), false)?,
        };
        Some(ty.clone())
    }
}
