/* Remembers where pointers were passed, stored, returned and freed, since a check at such a place
   can answer for an access that fails later. */
#include <stdlib.h>

#include "runtime.h"

enum { REMEMBERED = 1 << 16, NO_SITE = -1, LARGEST_KEPT_BLOCK = 4096 };

struct handover {
    /* NO_SITE for the freeing of a block. */
    int site, was_gone;
    struct pointer pointer;
    long bytes;
    unsigned long crossings;
};

static __thread struct {
    int file;
    /* How often the run has gone from one file to another. */
    unsigned long crossings;
    size_t count;
    struct handover log[REMEMBERED];
    /* For the hash of a handover, where in the log it may be already. */
    uint16_t places[REMEMBERED];
} state;

int __sanitizer_get_ownership(const volatile void *);
size_t __sanitizer_get_allocated_size(const volatile void *);
void __asan_poison_memory_region(const volatile void *, size_t);

void lh_reset_handovers(void) { state.count = state.crossings = 0; }

int lh_enter(int file) {
    int caller = state.file;
    state.crossings += file != caller;
    state.file = file;
    return caller;
}

void lh_leave(int *caller) { lh_enter(*caller); }

void lh_doubt(void) { lh_event(PASSED_DOUBT); }

void *lh_handed(int site, const volatile void *pointer, long bytes) {
    /* The C library marks failure with small and negative addresses. */
    if ((uintptr_t)pointer + 4096 < 8192) return (void *)pointer;
    if (lh_room(pointer, bytes) < (size_t)bytes) lh_event(HANDED_BAD_POINTER);
    struct pointer to = lh_resolve(pointer);
    struct handover new = {site, lh_is_gone(to.origin), to, bytes, state.crossings};
    uint16_t *place = &state.places[((uintptr_t)pointer + site * 40503u) % REMEMBERED];
    struct handover *old = &state.log[*place];
    if (*place >= state.count || site == NO_SITE || old->site != site ||
        old->was_gone != new.was_gone || old->pointer.origin != to.origin ||
        old->pointer.offset != to.offset) {
        *place = state.count++ % REMEMBERED;
        state.log[*place] = new;
    }
    return (void *)pointer;
}

/* The sanitizer gives an empty block one byte. */
static void *emptied(void *block, int is_empty) {
    if (block && is_empty) __asan_poison_memory_region(block, 1);
    return block;
}

/* The sanitizer would print a warning for each size that has wrapped. */
void *lh_malloc(size_t bytes) { return bytes > SIZE_MAX / 2 ? NULL : emptied(malloc(bytes), !bytes); }
void *lh_calloc(size_t count, size_t size) {
    return size && count > SIZE_MAX / 2 / size ? NULL : emptied(calloc(count, size), !count || !size);
}

/* The sanitizer writes to the first bytes of a block that it frees. They are put back, since a hint
   may still speak of them. It always moves a block to resize it. */
static void *give_up(void *block, size_t new_bytes) {
    /* The first stand-in for a stray pointer is the start of a block too. */
    if (lh_resolve(block).offset || !__sanitizer_get_ownership(block)) lh_end_run(UNDEFINED);
    lh_handed(NO_SITE, block, 0);
    volatile uint64_t *start = block;
    uint64_t first = *start;
    int stays_mapped = __sanitizer_get_allocated_size(block) <= LARGEST_KEPT_BLOCK;
    void *moved = realloc(block, new_bytes);
    if (stays_mapped) *start = first;
    return moved;
}

void lh_free(void *block) {
    if (block) give_up(block, 0);
}

void *lh_realloc(void *block, size_t bytes) { return block ? give_up(block, bytes) : lh_malloc(bytes); }

/* The next handover of a pointer into `object`, from the oldest that is remembered. */
static const struct handover *next(struct object object, size_t *index) {
    if (state.count - *index > REMEMBERED) *index = state.count - REMEMBERED;
    while (*index < state.count) {
        const struct handover *it = &state.log[(*index)++ % REMEMBERED];
        if (object.start <= it->pointer.origin && it->pointer.origin <= object.end) return it;
    }
    return NULL;
}

/* Whether it takes two files to see that the object is gone: the run changed files after the block
   was freed, or while the local was lent. A file that passes on what it has freed itself sees it. */
static int is_gone_unseen(struct object object) {
    const struct handover *it, *last_seen = NULL;
    for (size_t index = 0; (it = next(object, &index));) {
        if (object.failure == FREED ? it->site == NO_SITE : !it->was_gone && !last_seen)
            last_seen = it;
        else if (last_seen && it->was_gone && it->crossings == last_seen->crossings)
            return 0;
    }
    return last_seen && last_seen->crossings != state.crossings;
}

void lh_fail(int site, const char *origin, const char *address, int count, const long double *values) {
    struct object object = lh_object_at(origin);
    if (object.failure != OUTSIDE && is_gone_unseen(object)) {
        lh_step(GONE_UNSEEN, site, count, values);
        lh_end_run(HALTED);
    }
    if (object.start <= address && address < object.end) address = object.end;
    const struct handover *it;
    for (size_t index = 0; (it = next(object, &index));) {
        const char *start = it->pointer.origin + it->pointer.offset;
        int is_short = start <= address && address < start + it->bytes;
        if (it->site != NO_SITE) lh_report(is_short ? HANDED_SHORT : HANDED, it->site);
    }
    lh_step(object.failure, site, count, values);
}
