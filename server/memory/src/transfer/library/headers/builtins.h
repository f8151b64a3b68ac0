// What compilers provide, and the functions that never return.

// loophead: writes anything; ensures 0
void abort(...), exit(...), _exit(...), _Exit(...), quick_exit(...), __builtin_trap(...);
void longjmp(...), _longjmp(...), siglongjmp(...), pthread_exit(...), thrd_exit(...);

// loophead: writes anything
int setjmp(struct jump *), _setjmp(struct jump *), sigsetjmp(struct jump *, int);
int __sigsetjmp(struct jump *, int);
void __assert_perror_fail(...), __assert(...), __assert_rtn(...), __assert_func(...);

void va_end(handle), __builtin_prefetch(handle);
int *__errno_location(void), *__h_errno_location(void), *__error(void), *__errno(void);
value __builtin_isinf_sign(void), __builtin_huge_val(void), __builtin_inf(void);
value __builtin_inff(void);
value __builtin_bswap16(value), __builtin_bswap32(value), __builtin_bswap64(value);
value htons(value), ntohs(value), htonl(value), ntohl(value);

// loophead: ensures result >= 0 && result <= 32
int __builtin_popcount(unsigned);

// loophead: ensures result >= 0 && result <= 64
int __builtin_popcountl(unsigned long), __builtin_popcountll(unsigned long long);
int ffs(int), ffsl(long), ffsll(long long);

// The result for 0 is undefined, and some processors then give the width.
// loophead: ensures result >= 0 && result <= (bits == 0 ? 8 * sizeof(int) : 8 * sizeof(int) - 1)
int __builtin_clz(unsigned bits), __builtin_ctz(unsigned bits);

// loophead: ensures result >= 0 && result <= (bits == 0 ? 64 : 63)
int __builtin_clzl(unsigned long bits), __builtin_clzll(unsigned long long bits);
int __builtin_ctzl(unsigned long bits), __builtin_ctzll(unsigned long long bits);
