#ifndef _BITS_BASE_H
#define _BITS_BASE_H
/* What several standard headers all declare. */
typedef __SIZE_TYPE__ size_t;
typedef __WCHAR_TYPE__ wchar_t;
#undef NULL
#define NULL ((void *)0)
#define __libc_noreturn __attribute__((__noreturn__))
#define __libc_const __attribute__((__const__))
#define __libc_pure __attribute__((__pure__))
#endif
