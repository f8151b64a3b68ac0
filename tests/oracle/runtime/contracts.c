/* What the conditions of stated contracts measure, and who is to answer for one that fails. */
#include "runtime.h"

enum { REMEMBERED = 1 << 10 };

static __thread int call_site = LH_NOBODY;
/* The duties that were last reported, each with the number of its run. */
static __thread struct { int site, run; } duties[REMEMBERED];
static __thread int run = 1;

void lh_reset_contracts(void) {
    call_site = LH_NOBODY;
    run++;
}

void lh_duty(int site) {
    __auto_type last = &duties[site % REMEMBERED];
    if (last->site != site || last->run != run) lh_report(PASSED_DUTY, site);
    last->site = site;
    last->run = run;
}

int lh_calling(int site) {
    int outer = call_site;
    call_site = site;
    return outer;
}

void lh_called(int *outer) { call_site = *outer; }

void lh_contract(int site, int holds) {
    if (site >= 0)
        lh_assert(site, holds);
    else if (!holds)
        lh_end_run(STOPPED);
}

/* A block that is gone keeps its size, since its use has a check of its own. */
long lh_bytes(const volatile void *pointer) {
    struct pointer to = lh_resolve(pointer);
    return pointer && !to.offset ? lh_object_at(to.origin).end - to.origin : 0;
}

long lh_string_length(const volatile void *pointer) {
    long length = 0, bytes = lh_bytes(pointer);
    while (length < bytes && ((const volatile char *)pointer)[length]) length++;
    return length;
}

int lh_is_whole(const volatile void *pointer, long bytes) {
    return pointer && lh_room((const void *)pointer, bytes) == (size_t)bytes;
}

void *lh_whole(const volatile void *pointer, long bytes) {
    if (!lh_is_whole(pointer, bytes)) lh_end_run(STOPPED);
    return (void *)pointer;
}

int lh_are_separate(const volatile void *first, const volatile void *second) {
    return !first || !second ||
           lh_object_at(lh_resolve(first).origin).start != lh_object_at(lh_resolve(second).origin).start;
}
