//! The program's own definitions that the compiler or the C library may call.

/// The compiler or the C library uses a program's own definition of these. Calls of `assert` and
/// `assume` from other files are not seen as calls.
const RUNTIME_NAMES: &str = "memcpy memmove memset memcmp strlen abort putchar puts assert assume \
    malloc calloc realloc free aligned_alloc memalign posix_memalign \
    optind opterr optopt optarg environ timezone daylight tzname signgam getdate_err \
    error_message_count program_invocation_name program_invocation_short_name";
/// A C library for a bare machine leaves these to the program, under a leading `_`.
const SYSTEM_CALLS: &str = "close execve exit fini fork fstat getpid gettimeofday init isatty kill link \
    lseek open putchar read sbrk start stat times unlink wait write";
/// Start-up code or an RTOS calls these, and FreeRTOS and STM32's HAL call their hooks too.
const FIRMWARE_ENTRIES: &str = "Reset_Handler SystemInit app_main tx_application_define";

fn is_among(names: &str, name: &str) -> bool {
    names.split(' ').any(|known| known == name)
}

/// The compiler or the C library knows what the name means, whoever defines it.
pub(crate) fn is_built_in(name: &str) -> bool {
    is_among(RUNTIME_NAMES, name)
}

/// Names that start with `_` belong to the implementation, which calls hooks such as `_write`. But libraries
/// name their internals so too, so an unknown `_name` that the program calls is taken to be its own.
pub(super) fn is_used_by_runtime(name: &str, is_called: impl Fn() -> bool) -> bool {
    match name.strip_prefix('_') {
        Some(rest) if rest.starts_with('_') => !rest.starts_with("_VERIFIER_"),
        Some(rest) => {
            let hook = rest.strip_suffix("_r").unwrap_or(rest);
            is_among(SYSTEM_CALLS, hook) || is_among(RUNTIME_NAMES, hook) || !is_called()
        }
        None => {
            is_among(RUNTIME_NAMES, name)
                || is_among(FIRMWARE_ENTRIES, name)
                || name.starts_with("vApplication")
                || (name.starts_with("HAL_") && !is_called())
        }
    }
}
