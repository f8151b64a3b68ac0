//! The answers to `__has_attribute` and similar queries. Saying no is always safe, because the
//! program then uses its portable fallback.

use crate::Sanitizers;

const ATTRIBUTES: &str = "access alias aligned alloc_align alloc_size always_inline artificial \
    assume_aligned cleanup cold common const constructor copy deprecated designated_init destructor \
    error externally_visible fallthrough flatten format format_arg gcc_struct gnu_inline hot ifunc \
    leaf malloc may_alias maybe_unused mode ms_struct naked no_instrument_function \
    no_profile_instrument_function no_sanitize no_sanitize_address no_sanitize_thread \
    no_sanitize_undefined no_stack_protector noclone nocommon nodiscard noinline noipa nonnull \
    nonstring noplt noreturn nothrow optimize packed pure retain returns_nonnull returns_twice \
    section sentinel simd symver target target_clones tls_model transparent_union unavailable unused \
    used vector_size visibility warn_unused_result warning weak weakref counted_by \
    counted_by_or_null sized_by sized_by_or_null ended_by null_terminated_string_arg";

/// The names are listed without their prefix `__builtin_`.
const BUILTINS: &str = "abort abs add_overflow add_overflow_p alloca assume_aligned bswap16 bswap32 \
    bswap64 choose_expr clrsb clz clzl clzll constant_p ctz ctzl ctzll dynamic_object_size expect \
    expect_with_probability fabs ffs ffsl ffsll frame_address free huge_val inf isfinite isinf isnan \
    malloc memchr memcmp memcpy memmove memset mul_overflow mul_overflow_p nan object_size offsetof \
    parity popcount popcountl popcountll prefetch return_address sadd_overflow saddl_overflow \
    saddll_overflow signbit smul_overflow smull_overflow smulll_overflow ssub_overflow \
    ssubl_overflow ssubll_overflow strchr strcmp strcpy strlen strncmp strncpy sub_overflow \
    sub_overflow_p trap types_compatible_p uadd_overflow uaddl_overflow uaddll_overflow \
    umul_overflow umull_overflow umulll_overflow unreachable usub_overflow usubl_overflow \
    usubll_overflow va_copy va_end va_start";

const FEATURES: &str = "c_alignas c_alignof c_atomic c_generic_selections c_static_assert \
    c_thread_local attribute_deprecated_with_message attribute_unavailable_with_message";

/// Library functions that a system header may also define as macros.
const MODELLED_FUNCTIONS: &str = "isalnum isalpha isascii isblank iscntrl isdigit isgraph islower \
    isprint ispunct isspace isupper isxdigit toascii tolower toupper getc getchar putc putchar fgetc \
    fputc getc_unlocked getchar_unlocked putc_unlocked putchar_unlocked fgets fread fwrite bcopy \
    bzero memccpy memchr memcmp memcpy memmove mempcpy memset stpcpy stpncpy strcat strchr strcmp \
    strcpy strcspn strdup strlcat strlcpy strlen strncat strncmp strncpy strndup strpbrk strrchr \
    strspn strstr printf fprintf snprintf sprintf vsnprintf vsprintf";

fn lists(list: &str, word: &str) -> bool {
    list.split(' ').any(|listed| listed == word)
}

fn without_underscores(name: &str) -> &str {
    name.strip_prefix("__")
        .and_then(|rest| rest.strip_suffix("__"))
        .unwrap_or(name)
}

pub(crate) fn has_attribute(name: &str) -> bool {
    lists(ATTRIBUTES, without_underscores(name))
}

pub(crate) fn standard_attribute_version(name: &str) -> i64 {
    match without_underscores(name) {
        "deprecated" | "fallthrough" | "maybe_unused" => 201904,
        "nodiscard" => 202003,
        _ => 0,
    }
}

pub(crate) fn has_builtin(name: &str) -> bool {
    name.strip_prefix("__builtin_")
        .is_some_and(|name| lists(BUILTINS, name))
        || name.starts_with("__atomic_")
        || name.starts_with("__sync_")
}

pub(crate) fn has_feature(name: &str, sanitizers: Sanitizers) -> bool {
    let name = without_underscores(name);
    lists(FEATURES, name) || sanitizers.have_feature(name)
}

pub(crate) fn is_modelled_function(name: &str) -> bool {
    lists(MODELLED_FUNCTIONS, name)
}
