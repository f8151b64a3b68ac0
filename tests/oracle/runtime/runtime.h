/* What the parts of the runtime share. All their state is thread-local, so that restoring a
   program's data leaves it alone. */
#include <stddef.h>
#include <stdint.h>

#include "trace.h"

/* In the order of `RECORDS` in src/trace.rs. */
enum record {
    SEEN,
    FAILED_HARMLESSLY,
    FAILED,
    DIVIDED_BY_ZERO,
    OUTSIDE,
    FREED,
    ENDED,
    GONE_UNSEEN,
    HANDED,
    HANDED_SHORT,
    OVERFLOWED,
    COUNTER_WRAPPED,
    HANDED_BAD_POINTER,
    PASSED_DOUBT,
    PASSED_DUTY,
    FINISHED,
    STOPPED,
    HALTED,
    UNDEFINED,
    CRASHED,
};

/* trace.c */
void lh_report(enum record kind, int site);
void lh_step(enum record kind, int site, int count, const long double *values);
/* Reports something that the rest of the run comes after, unless this run has already. */
void lh_event(enum record kind);
_Noreturn void lh_end_run(enum record how);
unsigned lh_random(void);

/* objects.c */
struct object {
    const char *start, *end;
    /* OUTSIDE while it lives, and then FREED or ENDED. */
    enum record failure;
};
/* A pointer, as one that lies in or at the end of its object, and a distance from that. */
struct pointer {
    const char *origin;
    long offset;
};
struct pointer lh_resolve(const volatile void *pointer);
struct object lh_object_at(const char *origin);
int lh_is_gone(const char *origin);
/* How many of the `most` bytes from `start` lie in its object. */
size_t lh_room(const void *start, size_t most);
/* Where the byte at `address` is kept for a pointer into `object`. */
char *lh_byte(struct object object, const char *address);
void lh_reset_objects(void);

/* handovers.c */
/* Reports a failed access at `address`, with the places that handed on a pointer to its object. */
void lh_fail(int site, const char *origin, const char *address, int count, const long double *values);
void lh_reset_handovers(void);

/* library.c */
/* Whether the bytes lie in their object. The first that do not are what `lh_check_call` reports. */
int lh_fits(const void *start, size_t bytes);
int lh_is_string(const char *text);
int lh_check_call(int site, int holds);
/* Copies as if the bytes outside each object belonged to no other. */
void lh_copy(void *to, const void *from, size_t bytes);

/* contracts.c */
void lh_reset_contracts(void);

/* world.c */
void lh_reset_world(void);
