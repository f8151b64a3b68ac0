//! The modelled functions. A function that is not here may change whatever it can reach.

use super::Gives::{
    self, Anything, Anywhere, Class, ClassWithin, Input, Never, Reader, Within, Writer,
};
use super::Takes::{self, Bytes, Number, Object, Other, Out, Plain, Pointer, Rest, Stream, String};
use super::{Model, memory, numbers, printing, scanning, strings};

const MIN: i128 = i128::MIN;
const MAX: i128 = i128::MAX;

const fn row(names: &'static str, takes: &'static [Takes], gives: Gives) -> Model {
    Model {
        names,
        takes,
        gives,
    }
}

#[rustfmt::skip]
pub(super) static MODELS: &[Model] = &[
    // Allocation.
    row("malloc valloc alloca _alloca", &[Number], Reader(memory::malloc::<0>)),
    row("aligned_alloc memalign", &[Number, Number], Reader(memory::malloc::<1>)),
    row("calloc", &[Number, Number], Reader(memory::calloc)),
    row("realloc", &[Pointer, Number], Reader(memory::realloc)),
    row("reallocarray", &[Pointer, Number, Number], Reader(memory::reallocarray)),
    row("free", &[Other], Reader(memory::free)),

    // Blocks of memory.
    row("memcpy memmove", &[Pointer, Bytes(2), Number], Writer(memory::memcpy)),
    row("mempcpy", &[Pointer, Bytes(2), Number], Writer(memory::mempcpy)),
    row("bcopy", &[Bytes(2), Pointer, Number], Writer(memory::bcopy)),
    row("memset", &[Pointer, Number, Number], Writer(memory::memset)),
    row("bzero explicit_bzero", &[Pointer, Number], Writer(memory::bzero)),
    row("memcmp bcmp", &[Bytes(2), Bytes(2), Number], Anything),
    row("memchr", &[Pointer, Number, Number], Reader(memory::memchr)),
    row("qsort", &[Pointer, Number, Number, Other], Anywhere(memory::qsort)),

    // Strings.
    row("strlen", &[Pointer], Reader(strings::strlen)),
    row("strnlen", &[Pointer, Number], Reader(strings::strnlen)),
    row("strcpy", &[Pointer, Pointer], Writer(strings::strcpy)),
    row("stpcpy", &[Pointer, Pointer], Writer(strings::stpcpy)),
    row("strncpy", &[Pointer, Pointer, Number], Writer(strings::strncpy)),
    row("strlcpy", &[Pointer, Pointer, Number], Writer(strings::strlcpy)),
    row("strcat", &[Pointer, Pointer], Writer(strings::strcat)),
    row("strncat", &[Pointer, Pointer, Number], Writer(strings::strncat)),
    row("strdup _strdup", &[Pointer], Reader(strings::strdup)),
    row("strndup", &[Pointer, Number], Reader(strings::strndup)),
    row("strchr strrchr index rindex", &[Pointer, Number], Reader(strings::strchr)),
    row("strstr strcasestr", &[Pointer, Pointer], Reader(strings::strstr)),
    row("strpbrk", &[Pointer, String], Reader(strings::strpbrk)),
    row("strspn strcspn", &[Pointer, String], Reader(strings::strspn)),
    row("strtok", &[Pointer, String], Writer(strings::strtok)),
    row("strtok_r", &[Pointer, String, Pointer], Writer(strings::strtok_r)),
    row("strcmp strcasecmp strcoll", &[String, String], Anything),
    row("strncmp strncasecmp", &[Pointer, Pointer, Number], Reader(strings::strncmp)),
    row("strerror", &[Number], Gives::String),
    row("getenv secure_getenv", &[String], Gives::String),

    // Numbers.
    row("atoi atol atoll", &[String], Input(MIN, MAX)),
    row("atof", &[String], Anything),
    row("strtol strtoll strtoul strtoull strtoimax strtoumax strtod strtof strtold", &[Pointer, Pointer], Writer(strings::strtol)),
    row("rand", &[], Reader(numbers::rand)),
    row("random lrand48", &[], Input(0, 0x7fff_ffff)),
    row("srand srandom srand48 drand48 clock getpid sleep usleep", &[], Anything),
    row("abs labs llabs imaxabs", &[Number], Reader(numbers::abs)),
    row("fabs fabsf", &[Plain], Reader(numbers::fabs)),
    row("sin sinf cos cosf tanh tanhf \
         tan tanf asin asinf acos acosf atan atanf atan2 atan2f sinh cosh exp expf exp2 log logf log2 log2f log10 log10f \
         pow powf sqrt sqrtf cbrt hypot fmod fmodf floor floorf ceil ceilf round roundf trunc truncf rint lrint lrintf \
         lround ldexp ldexpf fmin fminf fmax fmaxf copysign isnan isinf isfinite signbit", &[], Anything),
    row("__builtin_isinf_sign __builtin_huge_val __builtin_inf __builtin_inff", &[], Anything),
    row("frexp frexpf modff", &[Plain, Out(4)], Anything),
    row("modf", &[Plain, Out(8)], Anything),
    row("htons ntohs htonl ntohl __builtin_bswap16 __builtin_bswap32 __builtin_bswap64", &[], Anything),
    row("va_end __builtin_prefetch", &[Other], Anything),
    row("__builtin_popcount", &[Number], Within(0, 32)),
    row("__builtin_popcountl __builtin_popcountll ffs ffsl ffsll", &[Number], Within(0, 64)),
    row("__builtin_clz __builtin_clzl __builtin_clzll \
         __builtin_ctz __builtin_ctzl __builtin_ctzll", &[Number], Reader(numbers::count_zeros)),
    row("time", &[Out(8)], Anything),
    row("strftime", &[Pointer, Number, String, Other], Writer(printing::strftime)),

    // Characters.
    row("isalnum isalpha isblank isgraph islower isprint ispunct isspace isupper", &[Number], Class),
    row("isdigit", &[Number], ClassWithin(b'0', b'9')),
    row("isxdigit", &[Number], ClassWithin(b'0', b'f')),
    row("isascii", &[Number], Reader(numbers::isascii)),
    row("iscntrl", &[Number], Anything),
    row("toupper tolower", &[Number], Reader(numbers::change_case)),

    // Input and output.
    row("getchar getchar_unlocked", &[], Input(-1, 255)),
    row("getc fgetc getc_unlocked", &[Stream], Input(-1, 255)),
    row("putchar", &[], Within(-1, 255)),
    row("putc fputc putc_unlocked ungetc", &[Plain, Stream], Within(-1, 255)),
    row("puts perror remove unlink open access", &[String], Anything),
    row("fputs", &[String, Stream], Anything),
    row("fopen rename", &[String, String], Anything),
    row("fclose fflush feof ferror clearerr fileno fseek ftell rewind", &[Stream], Anything),
    row("close lseek isatty __errno_location", &[], Anything),
    row("getcwd", &[Pointer, Number], Writer(strings::getcwd)),
    row("fgets", &[Pointer, Number, Stream], Writer(strings::fgets)),
    row("gets", &[Pointer], Writer(strings::gets)),
    row("fread", &[Pointer, Number, Number, Stream], Writer(memory::fread)),
    row("fwrite", &[Pointer, Number, Number, Stream], Reader(memory::fwrite)),
    row("read pread", &[Plain, Pointer, Number], Writer(memory::read)),
    row("recv", &[Plain, Pointer, Number, Number], Writer(memory::recv)),
    row("recvfrom", &[Plain, Pointer, Number, Number, Pointer, Pointer], Writer(memory::recvfrom)),
    row("readlink", &[String, Pointer, Number], Writer(memory::read)),
    row("write pwrite send", &[Plain, Bytes(2), Number], Reader(memory::write)),
    row("sendto", &[Plain, Bytes(2), Number, Number, Other], Reader(memory::write)),
    // These write where the format has a `%n`.
    row("printf", &[Pointer, Rest], Writer(printing::printf::<0>)),
    row("fprintf", &[Stream, Pointer, Rest], Writer(printing::printf::<1>)),
    row("dprintf", &[Plain, Pointer, Rest], Writer(printing::printf::<1>)),
    row("sprintf", &[Pointer, Pointer, Rest], Writer(printing::sprintf)),
    row("snprintf", &[Pointer, Number, Pointer, Rest], Writer(printing::snprintf)),
    row("vsnprintf", &[Pointer, Number, String, Other], Writer(printing::vsnprintf)),
    row("scanf __isoc99_scanf", &[Pointer, Rest], Writer(scanning::scanf::<0>)),
    row("fscanf __isoc99_fscanf", &[Stream, Pointer, Rest], Writer(scanning::scanf::<1>)),
    row("sscanf __isoc99_sscanf", &[Pointer, Pointer, Rest], Writer(scanning::sscanf)),

    // Ending, and threads.
    row(loophead_mir::NEVER_RETURNING, &[Rest], Never),
    row("pthread_mutex_init pthread_cond_init pthread_rwlock_init pthread_spin_init mtx_init cnd_init", &[Object, Rest], Anything),
    row("pthread_cond_signal pthread_cond_broadcast cnd_signal cnd_broadcast", &[Other], Anything),
    row("pthread_mutex_lock pthread_spin_lock pthread_rwlock_wrlock mtx_lock", &[Pointer], Anywhere(memory::lock)),
    row("pthread_mutex_unlock pthread_spin_unlock pthread_rwlock_unlock mtx_unlock", &[Pointer], Anywhere(memory::unlock)),
];
