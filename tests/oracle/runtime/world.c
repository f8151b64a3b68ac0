/* The functions that generated programs declare and the analysis never sees. */
#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "runtime.h"

#define ONE_OF(values) values[lh_random() % (sizeof values / sizeof *values)]

static __thread int *kept;
static __thread void (*handler)(void);
static __thread char text[48];

/* Mostly near the lengths of the programs' arrays, and otherwise near the ends of a type. */
long long __VERIFIER_nondet_longlong(void) {
    static const long long edges[] = {100,     127,     -128,     255,      32767,     -32768,
                                      65535,   INT_MAX, INT_MIN,  UINT_MAX, LLONG_MAX, LLONG_MIN};
    switch (lh_random() % 16) {
    case 0: return ONE_OF(edges) + (unsigned long long)((int)(lh_random() % 3) - 1);
    case 1: return (int)lh_random() >> lh_random() % 32;
    case 2: case 3: return -(int)(lh_random() % 5);
    case 4: case 5: case 6: case 7: return lh_random() % 4;
    default: return lh_random() % 18;
    }
}

int __VERIFIER_nondet_int(void) { return __VERIFIER_nondet_longlong(); }
_Bool __VERIFIER_nondet_bool(void) { return lh_random() % 2; }

double __VERIFIER_nondet_double(void) {
    static const double edges[] = {NAN, INFINITY, -INFINITY, -0.0, 0.0, 1e308, -1e308, 5e-324,
                                   1e-40, 3.4e38, 0.1, 16777217.0, 0x1p31, 0x1p63};
    switch (lh_random() % 4) {
    case 0: return ONE_OF(edges);
    case 1: return __VERIFIER_nondet_int();
    default: return ((int)(lh_random() % 2000) - 600) / 100.0;
    }
}

int more(void) { return lh_random() % 12 != 0; }

/* A file to read bytes from. */
int source(void) {
    static __thread int file;
    return file ? file : (file = open("/dev/zero", O_RDONLY));
}

void scribble(void *start, size_t bytes) {
    bytes = lh_room(start, bytes);
    if (bytes) ((char *)start)[lh_random() % bytes] = __VERIFIER_nondet_int();
}

void keep(int *pointer) { kept = pointer; }
void on_event(void (*function)(void)) { handler = function; }

/* Uses what earlier calls were given. */
void poll_events(void) {
    if (kept && lh_room(kept, sizeof *kept) == sizeof *kept) *kept = __VERIFIER_nondet_int();
    if (handler && lh_random() % 2) handler();
}

void lh_reset_world(void) {
    static const char letters[] = "0123456789-aab \n\n\0\377";
    static __thread FILE *input;
    kept = NULL;
    handler = NULL;
    srand(lh_random());
    for (size_t i = 0; i < sizeof text; i++) text[i] = ONE_OF(letters);
    if (input) fclose(input);
    stdin = input = fmemopen(text, 1 + lh_random() % sizeof text, "r");
}
