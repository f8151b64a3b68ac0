#ifndef _STDDEF_H
#define _STDDEF_H
#include <bits/base.h>
typedef __PTRDIFF_TYPE__ ptrdiff_t;
typedef struct { long long __whole; long double __fraction; } __attribute__((__aligned__)) max_align_t;
#define offsetof(type, member) __builtin_offsetof(type, member)
#if __STDC_VERSION__ >= 202311L
#define unreachable() __builtin_unreachable()
#endif
#endif
