/* What a contract's assertion calls. Each instrumented file includes this first, so it includes no
   header, and the linker keeps one copy. AddressSanitizer's gaps show where objects end. */

#define LH_SHARED __attribute__((weak, visibility("default"), no_sanitize_address))

/* An object with no gap so near is not AddressSanitizer's, and counts as large enough. */
enum { LH_LARGEST_OBJECT = 1 << 25, LH_SCANNED_BYTES = 1 << 16, LH_MOST_TOLD = 3 };

void *__asan_region_is_poisoned(void *, __SIZE_TYPE__);
__SIZE_TYPE__ __asan_get_free_stack(void *, void **, __SIZE_TYPE__, int *);
void *lh_fopen(const char *, const char *) __asm__("fopen");
int lh_vfprintf(void *, const char *, __builtin_va_list) __asm__("vfprintf");
int lh_fclose(void *) __asm__("fclose");
int *lh_errno(void) __asm__("__errno_location");

/* The condition has read through a pointer to no live object, so it says nothing. */
__attribute__((weak, visibility("default"))) __thread int lh_is_moot;
/* By assertion: how often it has been told to hold, and to fail. */
__attribute__((weak, visibility("default"))) unsigned char lh_told[LH_ASSERTIONS][2];

static __inline__ long lh_room(const volatile void *pointer, long most) {
    long done;
    for (done = 0; pointer && done < most; done += LH_SCANNED_BYTES) {
        long part = most - done < LH_SCANNED_BYTES ? most - done : LH_SCANNED_BYTES;
        char *gap = (char *)__asan_region_is_poisoned((char *)pointer + done, part);
        if (gap) return gap - (char *)pointer;
    }
    return pointer ? most : 0;
}

/* A block that was freed is left to the checks of lifetimes. */
LH_SHARED long lh_bytes(const volatile void *pointer) {
    long bytes = lh_room(pointer, LH_LARGEST_OBJECT);
    void *frame;
    int thread;
    if (pointer && !bytes && __asan_get_free_stack((void *)pointer, &frame, 1, &thread)) lh_is_moot = 1;
    return bytes < LH_LARGEST_OBJECT ? bytes : __LONG_MAX__;
}

LH_SHARED long lh_string_length(const volatile void *pointer) {
    long length = 0, bytes = lh_bytes(pointer);
    while (length < bytes && ((const volatile char *)pointer)[length]) length++;
    return length;
}

LH_SHARED int lh_is_whole(const volatile void *pointer, long bytes) {
    return (__UINTPTR_TYPE__)pointer >= 4096 && lh_room(pointer, bytes) == bytes;
}

LH_SHARED void *lh_whole(const volatile void *pointer, long bytes) {
    static long double zeros[1 << 16];
    if (lh_is_whole(pointer, bytes)) return (void *)pointer;
    lh_is_moot = 1;
    return zeros;
}

LH_SHARED int lh_are_separate(const volatile void *first, const volatile void *second) {
    const volatile char *low = (const volatile char *)(first < second ? first : second);
    long distance = (const volatile char *)(first < second ? second : first) - low;
    return !low || distance > LH_LARGEST_OBJECT || lh_room(low, distance) < distance;
}

LH_SHARED void *lh_moved(const volatile void *base, long double count, long stride) {
    return (char *)base + (long)count * stride;
}

LH_SHARED __UINTPTR_TYPE__ lh_address(const volatile void *pointer) { return (__UINTPTR_TYPE__)pointer; }

/* Whether an outcome is worth a line in the log. */
LH_SHARED int lh_is_news(int assertion, int holds) {
    unsigned char *told = &lh_told[assertion][!holds];
    return !lh_is_moot && *told < (holds ? 1 : LH_MOST_TOLD) && ++*told;
}

LH_SHARED void lh_tell(const char *format, ...) {
    int error = *lh_errno();
    void *log = lh_fopen(LH_LOG, "a");
    __builtin_va_list values;
    __builtin_va_start(values, format);
    if (log) lh_vfprintf(log, format, values), lh_fclose(log);
    __builtin_va_end(values);
    *lh_errno() = error;
}
