/* Finds the object of each pointer, and checks accesses against it.

   AddressSanitizer only lays out the objects, with gaps between them, and marks those that are gone.
   A pointer that leaves its object could land in another, so the program gets a stand-in for it.
   A failed access goes to spare memory, so that it changes no other object. */
#include <stdlib.h>

#include "runtime.h"

enum {
    HEAP_GAP_BYTES = 16,
    MOST_SCANNED_BYTES = 4096,
    LARGEST_OBJECT = 1 << 20,
    /* A frame that has returned is marked as a whole, and so are its neighbours. */
    LARGEST_ENDED_LOCAL = 256,
    /* Further than this, addresses may wrap. */
    FURTHEST_STRAY = 1 << 28,
    MOST_STRAYS = 1 << 12,
    STAND_IN_BYTES = 64,
    /* A prime, so that round distances do not lead to the same spare byte. */
    SPARE_BYTES = 16381,
    LARGEST_SPARE_ELEMENT = 4096,
};

/* AddressSanitizer's marks. */
enum { LIVE = 0, FREED_BLOCK = 0xfd, RETURNED_FRAME = 0xf5, ENDED_SCOPE = 0xf8, GAP = 0xff };

static __thread struct {
    char *stand_ins;
    size_t stray_count;
    struct pointer strays[MOST_STRAYS];
    int has_spare;
    char spare[SPARE_BYTES + LARGEST_SPARE_ELEMENT];
} state;

void *__asan_region_is_poisoned(const volatile void *, size_t);
void __asan_poison_memory_region(const volatile void *, size_t);
void __asan_get_shadow_mapping(size_t *scale, size_t *offset);

const char *__asan_default_options(void) {
    return "detect_leaks=0:replace_intrin=0:handle_segv=0:handle_sigfpe=0:"
           "allocator_may_return_null=1:malloc_context_size=0:quarantine_size_mb=1:symbolize=0:"
           "detect_stack_use_after_return=1:min_uar_stack_size_log=17:max_uar_stack_size_log=17";
}

/* The gap after a block belongs to the next one, so the last block in a mapped region has none. */
void __sanitizer_malloc_hook(const volatile char *block, size_t bytes) {
    __asan_poison_memory_region(block + bytes, HEAP_GAP_BYTES);
}

void lh_reset_objects(void) { state.stray_count = state.has_spare = 0; }

static int mark_at(const char *address) {
    size_t scale, offset;
    __asan_get_shadow_mapping(&scale, &offset);
    unsigned mark = *(unsigned char *)(((uintptr_t)address >> scale) + offset);
    if (mark == FREED_BLOCK || mark == RETURNED_FRAME || mark == ENDED_SCOPE) return mark;
    return mark == 0 || (mark < 1u << scale && (uintptr_t)address % (1u << scale) < mark) ? LIVE : GAP;
}

/* A pointer to the end of an object has the mark of the byte before it. */
static int mark_of(const char *origin) {
    int mark = mark_at(origin);
    return mark == GAP ? mark_at(origin - 1) : mark;
}

int lh_is_gone(const char *origin) {
    int mark = mark_of(origin);
    return mark != LIVE && mark != GAP;
}

struct object lh_object_at(const char *origin) {
    struct object object = {origin, origin, OUTSIDE};
    int mark = mark_of(origin);
    if (mark == GAP) return object;
    long most = mark == RETURNED_FRAME ? LARGEST_ENDED_LOCAL : LARGEST_OBJECT;
    while (origin - object.start < most && mark_at(object.start - 1) == mark) object.start--;
    while (object.end - origin < most && mark_at(object.end) == mark) object.end++;
    if (mark != LIVE) object.failure = mark == FREED_BLOCK ? FREED : ENDED;
    return object;
}

struct pointer lh_resolve(const volatile void *pointer) {
    uintptr_t distance = (uintptr_t)pointer - (uintptr_t)state.stand_ins;
    if (distance >= state.stray_count * STAND_IN_BYTES) return (struct pointer){(char *)pointer, 0};
    struct pointer stray = state.strays[distance / STAND_IN_BYTES];
    stray.offset += distance % STAND_IN_BYTES;
    return stray;
}

static void *stand_in(struct pointer stray) {
    if (!state.stand_ins) {
        state.stand_ins = calloc(MOST_STRAYS, STAND_IN_BYTES);
        __asan_poison_memory_region(state.stand_ins, MOST_STRAYS * STAND_IN_BYTES);
    }
    size_t index = state.stray_count;
    /* A loop's test makes the same end pointer in every round. */
    while (index-- > 0)
        if (state.strays[index].origin == stray.origin && state.strays[index].offset == stray.offset)
            return state.stand_ins + index * STAND_IN_BYTES;
    if (state.stray_count == MOST_STRAYS) lh_end_run(UNDEFINED);
    state.strays[state.stray_count] = stray;
    return state.stand_ins + state.stray_count++ * STAND_IN_BYTES;
}

size_t lh_room(const void *start, size_t most) {
    if (!start && most) lh_end_run(UNDEFINED);
    for (size_t done = 0; done < most; done += MOST_SCANNED_BYTES) {
        size_t part = most - done < MOST_SCANNED_BYTES ? most - done : MOST_SCANNED_BYTES;
        const char *gap = __asan_region_is_poisoned((const char *)start + done, part);
        if (gap) return gap - (const char *)start;
    }
    return most;
}

/* Whether no gap lies between `base` and `base + offset`. In a long stretch, only the start counts. */
static int stays_inside(const char *base, long double offset) {
    long double size = offset < 0 ? -offset : offset;
    size_t bytes = size < MOST_SCANNED_BYTES ? size : MOST_SCANNED_BYTES;
    return !__asan_region_is_poisoned(offset < 0 ? base - bytes : base, bytes);
}

/* It keeps what is stored, as real memory would. Until then it holds anything, in some runs zeros. */
static char *spare(const char *address) {
    if (!state.has_spare) {
        uint32_t bits = lh_random() % 4 ? lh_random() | 1 : 0;
        for (size_t i = 0; i + sizeof bits <= sizeof state.spare; i += sizeof bits) {
            bits *= 2891336453u;
            __builtin_memcpy(state.spare + i, &bits, sizeof bits);
        }
        state.has_spare = 1;
    }
    return state.spare + (uintptr_t)address % SPARE_BYTES;
}

char *lh_byte(struct object object, const char *address) {
    int is_inside = object.failure == OUTSIDE && object.start <= address && address < object.end;
    return is_inside ? (char *)address : spare(address);
}

void *lh_element(int site, const volatile void *base, long double index, long stride, long length,
                 long start, long bytes, int use) {
    if (!base) lh_end_run(UNDEFINED);
    struct pointer from = lh_resolve(base);
    long double offset = from.offset + index * stride;
    char *element = (char *)from.origin + (long long)offset;
    int is_reached = stays_inside(from.origin, offset + start), has_length = length >= 0;
    if (has_length && !(0 <= index && index < length)) {
        lh_step(FAILED, site, 1, &index);
    } else if (is_reached && stays_inside(element + start, bytes)) {
        lh_step(SEEN, site, has_length, &index);
        return element;
    } else {
        lh_fail(site, from.origin, element + start, has_length, &index);
    }
    int starts_inside = is_reached && stays_inside(element + start, 1);
    /* A pointer made of junk leads anywhere, and a store into its own object may change any part. */
    if (use == LH_READ_OTHER || (use == LH_WRITE && starts_inside) ||
        labs(stride) > LARGEST_SPARE_ELEMENT)
        lh_end_run(HALTED);
    return starts_inside ? element : spare(element);
}

void *lh_moved(const volatile void *base, long double count, long stride) {
    if (count == 0) return (void *)base;
    if (!base) lh_end_run(UNDEFINED);
    struct pointer from = lh_resolve(base);
    long double offset = from.offset + count * stride;
    if (stays_inside(from.origin, offset)) return (char *)from.origin + (long)offset;
    if (offset < -FURTHEST_STRAY || offset > FURTHEST_STRAY) lh_end_run(UNDEFINED);
    return stand_in((struct pointer){from.origin, offset});
}

long lh_position(long double index, long length) {
    if (index < 0 || index > length) lh_end_run(UNDEFINED);
    return index;
}

uintptr_t lh_address(const volatile void *pointer) {
    struct pointer resolved = lh_resolve(pointer);
    return (uintptr_t)resolved.origin + resolved.offset;
}

void *lh_compared(const volatile void *pointer) {
    char *address = (char *)lh_address(pointer);
    if (address != pointer && (stays_inside(address, 1) || stays_inside(address, -1)))
        lh_end_run(UNDEFINED);
    return address;
}
