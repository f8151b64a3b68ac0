/* Runs an instrumented program, and writes what it does to standard output, in the format of
   src/trace.rs. */
#include <fcntl.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "runtime.h"

enum {
    MOST_VALUES = 255,
    MOST_FAILURES = 64,
    LONG_RUNS = 2,
    LONG_RUN_STEPS = 40000,
    SHORT_RUN_STEPS = 3000,
    MOST_STACK_BYTES = 1 << 20,
    REMEMBERED = 1 << 16,
};

static __thread struct {
    int file, last_site, is_running, failures;
    /* A bit for each kind of record that has changed what the rest of the run is held to. */
    unsigned events;
    long long steps_left;
    uint64_t random;
    char *stack_top;
    sigjmp_buf end;
    size_t used;
    unsigned char pending[1 << 16];
    uint64_t reported[REMEMBERED];
} state;

extern char __data_start[], _end[];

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
    uint64_t hash = (((uint64_t)state.events << 32 | site) * 2 + kind + 1) * 0xd6e8feb86659fd93u;
    __builtin_memcpy(out, &site, 4);
    out[4] = kind;
    out[5] = count;
    out += 6;
    for (int i = 0; i < count; i++) out = put_value(out, values[i], &hash);
    if (kind <= FAILED_HARMLESSLY) {
        uint64_t *slot = &state.reported[(hash >> 32) % REMEMBERED];
        if (*slot == hash) return;
        *slot = hash;
    }
    state.used = out - state.pending;
}

void lh_report(enum record kind, int site) { report(kind, site, 0, NULL); }

void lh_event(enum record kind) {
    if (!(state.events & 1u << kind)) lh_report(kind, state.last_site);
    state.events |= 1u << kind;
}

void lh_end_run(enum record how) {
    lh_report(how, state.last_site);
    if (state.is_running) siglongjmp(state.end, 1);
    flush();
    _exit(0);
}

void lh_step(enum record kind, int site, int count, const long double *values) {
    state.last_site = site;
    report(kind, site, count, values);
    if (kind > FAILED_HARMLESSLY) {
        state.events |= 1u << kind;
        if (++state.failures == MOST_FAILURES) lh_end_run(HALTED);
    }
    char *here = __builtin_frame_address(0);
    if (--state.steps_left < 0 || (state.is_running && state.stack_top - here > MOST_STACK_BYTES))
        lh_end_run(STOPPED);
}

void lh_see(int site, int count, ...) {
    long double values[MOST_VALUES];
    va_list list;
    va_start(list, count);
    for (int i = 0; i < count; i++) values[i] = va_arg(list, long double);
    va_end(list);
    lh_step(SEEN, site, count, values);
}

int lh_divisor(int site, int holds) {
    lh_step(holds ? SEEN : DIVIDED_BY_ZERO, site, 0, NULL);
    return holds;
}

void lh_note(int site, int holds) { lh_step(holds ? SEEN : FAILED_HARMLESSLY, site, 0, NULL); }

void lh_assert(int site, int holds) {
    lh_step(holds ? SEEN : FAILED, site, 0, NULL);
    if (!holds) lh_end_run(HALTED);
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
    state.failures = state.events = 0;
    state.steps_left = steps;
    lh_reset_objects();
    lh_reset_handovers();
    lh_reset_contracts();
    lh_reset_world();
    if (sigsetjmp(state.end, 0)) return;
    program();
    lh_end_run(FINISHED);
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

/* The compiler's checks for undefined behaviour trap. Anything else is a fault in the program or
   the oracle. */
static void on_signal(int number) {
    lh_end_run(number == SIGSEGV || number == SIGBUS ? CRASHED : UNDEFINED);
}

static void on_exit_called(void) {
    if (!state.stack_top) lh_end_run(FINISHED);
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
