/* Writes what an instrumented program does to standard output, in the format of src/trace.rs.

   AddressSanitizer only lays out the objects, with gaps between them; the checks here ask it where
   the gaps are. All state is thread-local, so that restoring a program's data leaves it alone. */
#include <fcntl.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "trace.h"

enum record { SEEN, FAILED, FAILED_HARMLESSLY, FINISHED, STOPPED, UNDEFINED, CRASHED };

enum {
    MOST_VALUES = 255,
    /* The rest of a full expression is traced after a failure, as C leaves its order open. */
    STEPS_AFTER_FAILURE = 40,
    LONG_RUNS = 2,
    LONG_RUN_STEPS = 40000,
    SHORT_RUN_STEPS = 3000,
    MOST_STACK_BYTES = 1 << 20,
    /* No gap is as narrow as this, so a pointer that strays so far meets no other object. */
    MOST_STRAY_BYTES = 8,
    HEAP_GAP_BYTES = 16,
    MOST_SCANNED_BYTES = 4096,
    REMEMBERED = 1 << 16,
};

static __thread struct {
    int file, last_site, is_running, has_failed;
    long long steps_left;
    uint64_t random;
    char *stack_top;
    sigjmp_buf end;
    size_t used;
    unsigned char pending[1 << 16];
    uint64_t reported[REMEMBERED];
    _Alignas(64) char spare[1 << 12];
} state;

extern char __data_start[], _end[];
void *__asan_region_is_poisoned(const volatile void *, size_t);
void __asan_poison_memory_region(const volatile void *, size_t);
void lh_reset_world(void);

const char *__asan_default_options(void) {
    return "detect_leaks=0:replace_intrin=0:handle_segv=0:handle_sigfpe=0:"
           "allocator_may_return_null=1:malloc_context_size=0:quarantine_size_mb=1:symbolize=0:"
           "detect_stack_use_after_return=0";
}

/* The gap after a block belongs to the next one, so the last block in a mapped region has none. */
void __sanitizer_malloc_hook(const volatile char *block, size_t bytes) {
    __asan_poison_memory_region(block + bytes, HEAP_GAP_BYTES);
}

static void flush(void) {
    for (size_t done = 0; done < state.used;) {
        ssize_t count = write(state.file, state.pending + done, state.used - done);
        if (count <= 0) _exit(1);
        done += count;
    }
    state.used = 0;
}

/* A kind (positive, negative, not an integer) and eight bytes. */
static unsigned char *put_value(unsigned char *out, long double value, uint64_t *hash) {
    long double size = value < 0 ? -value : value;
    union { double real; uint64_t bits; } payload = {value};
    *out = 2;
    if (size < 0x1p64L && (uint64_t)size == size) {
        *out = value < 0;
        payload.bits = size;
    }
    __builtin_memcpy(out + 1, &payload, 8);
    *hash = (*hash ^ *hash >> 29 ^ payload.bits) * 0x9e3779b97f4a7c15u + *out;
    return out + 9;
}

static void report(enum record kind, int site, int count, const long double *values) {
    if (state.used + 6 + 9 * count > sizeof state.pending) flush();
    unsigned char *out = state.pending + state.used;
    uint64_t hash = ((uint64_t)site * 8 + kind + 1) * 0xd6e8feb86659fd93u;
    __builtin_memcpy(out, &site, 4);
    out[4] = kind;
    out[5] = count;
    out += 6;
    for (int i = 0; i < count; i++) out = put_value(out, values[i], &hash);
    uint64_t *slot = &state.reported[(hash >> 32) % REMEMBERED];
    if (*slot == hash && !state.has_failed && kind < FINISHED) return;
    *slot = hash;
    state.used = out - state.pending;
}

static _Noreturn void end_run(enum record how) {
    report(how, state.last_site, 0, NULL);
    if (state.is_running) siglongjmp(state.end, 1);
    flush();
    _exit(0);
}

static void step(enum record kind, int site, int count, const long double *values) {
    if (kind == FAILED && !state.has_failed) {
        state.has_failed = 1;
        state.steps_left = STEPS_AFTER_FAILURE;
    }
    state.last_site = site;
    report(kind, site, count, values);
    char *here = __builtin_frame_address(0);
    if (--state.steps_left < 0 || (state.is_running && state.stack_top - here > MOST_STACK_BYTES))
        end_run(STOPPED);
}

void lh_see(int site, int count, ...) {
    long double values[MOST_VALUES];
    va_list list;
    va_start(list, count);
    for (int i = 0; i < count; i++) values[i] = va_arg(list, long double);
    va_end(list);
    step(SEEN, site, count, values);
}

int lh_check(int site, int holds) {
    step(holds ? SEEN : FAILED, site, 0, NULL);
    return holds;
}

void lh_note(int site, int holds) { step(holds ? SEEN : FAILED_HARMLESSLY, site, 0, NULL); }

void lh_require(int site, int holds) {
    if (!lh_check(site, holds)) end_run(STOPPED);
}

void lh_undefined(void) { end_run(UNDEFINED); }

long lh_index(int site, long double index, long length) {
    int holds = 0 <= index && index < length;
    step(holds ? SEEN : FAILED, site, 1, &index);
    return holds ? index : 0;
}

long lh_position(long double index, long length) {
    if (index < 0 || index > length) lh_undefined();
    return index;
}

size_t lh_room(const void *start, size_t most) {
    if (!start && most) lh_undefined();
    for (size_t done = 0; done < most; done += MOST_SCANNED_BYTES) {
        size_t part = most - done < MOST_SCANNED_BYTES ? most - done : MOST_SCANNED_BYTES;
        const char *gap = __asan_region_is_poisoned((const char *)start + done, part);
        if (gap) return gap - (const char *)start;
    }
    return most;
}

/* Whether no gap lies between `base` and `base + offset`. In a long stretch, only the start counts. */
static int stays_inside(const volatile char *base, long double offset) {
    long double size = offset < 0 ? -offset : offset;
    size_t bytes = size < MOST_SCANNED_BYTES ? size : MOST_SCANNED_BYTES;
    return !__asan_region_is_poisoned(offset < 0 ? base - bytes : base, bytes);
}

static int has_strayed(const volatile char *pointer) {
    return !stays_inside(pointer, 1) && !stays_inside(pointer, -1);
}

void *lh_element(int site, const volatile void *base, long double index, long stride, long bytes) {
    if (!base || (index != 0 && has_strayed(base))) lh_undefined();
    char *place = (char *)base + (long)(index * stride);
    int holds = stays_inside(base, index * stride) && stays_inside(place, bytes);
    return lh_check(site, holds) ? place : state.spare;
}

void *lh_moved(const volatile void *base, long double count, long stride) {
    long double offset = count * stride;
    long double inner = offset < -MOST_STRAY_BYTES  ? offset + MOST_STRAY_BYTES
                        : offset > MOST_STRAY_BYTES ? offset - MOST_STRAY_BYTES
                                                    : 0;
    if (count != 0 && (!base || has_strayed(base) || !stays_inside(base, inner))) lh_undefined();
    return (char *)base + (long)offset;
}

unsigned lh_random(void) {
    state.random = state.random * 6364136223846793005u + 1442695040888963407u;
    return state.random >> 32;
}

/* Not `memcpy`, which would object to the gaps. */
static void copy_data(volatile long *to, const volatile long *from) {
    for (size_t i = 0, count = (_end - __data_start) / sizeof *to; i < count; i++) to[i] = from[i];
}

static void run_once(int (*program)(void), int steps) {
    state.has_failed = 0;
    state.steps_left = steps;
    lh_reset_world();
    if (sigsetjmp(state.end, 0)) return;
    program();
    end_run(FINISHED);
}

void lh_run(int (*program)(void), unsigned seed, int runs) {
    long *initial = malloc(_end - __data_start);
    copy_data(initial, (long *)__data_start);
    state.random = seed;
    state.stack_top = __builtin_frame_address(0);
    state.is_running = 1;
    for (int run = 0; run < runs; run++) {
        run_once(program, run < LONG_RUNS ? LONG_RUN_STEPS : SHORT_RUN_STEPS);
        copy_data((long *)__data_start, initial);
    }
    state.is_running = 0;
    free(initial);
    flush();
}

/* The compiler's checks for overflow trap; anything else is a fault in the program or the oracle. */
static void on_signal(int number) {
    end_run(number == SIGSEGV || number == SIGBUS ? CRASHED : UNDEFINED);
}

static void on_exit_called(void) {
    if (!state.stack_top) end_run(FINISHED);
}

__attribute__((constructor)) static void start(void) {
    const char *steps = getenv("LOOPHEAD_ORACLE_STEPS");
    state.steps_left = steps ? atoll(steps) : INT64_MAX;
    state.file = dup(1);
    dup2(open("/dev/null", O_WRONLY), 1);
    struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_NODEFER};
    int signals[] = {SIGILL, SIGTRAP, SIGFPE, SIGSEGV, SIGBUS};
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++) sigaction(signals[i], &action, NULL);
    atexit(on_exit_called);
}
