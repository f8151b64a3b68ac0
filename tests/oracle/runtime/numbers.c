/* Signed arithmetic that wraps, as it does with -fwrapv, and reports that it has. */
#include "runtime.h"

long long lh_wrap(char sign, long long left, long long right, int bytes, int is_step) {
    long long result;
    int overflows;
    switch (sign) {
    case '+': overflows = __builtin_add_overflow(left, right, &result); break;
    case '-': overflows = __builtin_sub_overflow(left, right, &result); break;
    case '*': overflows = __builtin_mul_overflow(left, right, &result); break;
    default:
        if (right < 0 || right >= 8 * bytes) lh_end_run(UNDEFINED);
        overflows = __builtin_mul_overflow(left, 1ull << right, &result);
    }
    if (bytes == sizeof(int32_t)) overflows |= result != (int32_t)result;
    if (overflows) lh_event(OVERFLOWED);
    if (overflows && is_step) lh_event(COUNTER_WRAPPED);
    return result;
}

/* The least value has no magnitude, and the C library's own function would not say so. */
__attribute__((weak)) int abs(int value) {
    return value < 0 ? lh_wrap('-', 0, value, sizeof value, 0) : value;
}
