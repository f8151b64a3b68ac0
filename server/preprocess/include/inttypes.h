#ifndef _INTTYPES_H
#define _INTTYPES_H
#include <stdint.h>
#if __SIZEOF_INT__ == 2
#define __LENGTH32 "l"
#else
#define __LENGTH32 ""
#endif
#if __SIZEOF_LONG__ == 8
#define __LENGTH64 "l"
#define __LENGTHPTR "l"
#elif __SIZEOF_POINTER__ == 8
#define __LENGTH64 "ll"
#define __LENGTHPTR "ll"
#else
#define __LENGTH64 "ll"
#define __LENGTHPTR ""
#endif
#define PRId8 "d"
#define PRIi8 "i"
#define PRIo8 "o"
#define PRIu8 "u"
#define PRIx8 "x"
#define PRIX8 "X"
#define SCNd8 "hh" "d"
#define SCNu8 "hh" "u"
#define SCNx8 "hh" "x"
#define PRId16 "d"
#define PRIi16 "i"
#define PRIo16 "o"
#define PRIu16 "u"
#define PRIx16 "x"
#define PRIX16 "X"
#define SCNd16 "h" "d"
#define SCNu16 "h" "u"
#define SCNx16 "h" "x"
#define PRId32 __LENGTH32 "d"
#define PRIi32 __LENGTH32 "i"
#define PRIo32 __LENGTH32 "o"
#define PRIu32 __LENGTH32 "u"
#define PRIx32 __LENGTH32 "x"
#define PRIX32 __LENGTH32 "X"
#define SCNd32 __LENGTH32 "d"
#define SCNu32 __LENGTH32 "u"
#define SCNx32 __LENGTH32 "x"
#define PRId64 __LENGTH64 "d"
#define PRIi64 __LENGTH64 "i"
#define PRIo64 __LENGTH64 "o"
#define PRIu64 __LENGTH64 "u"
#define PRIx64 __LENGTH64 "x"
#define PRIX64 __LENGTH64 "X"
#define SCNd64 __LENGTH64 "d"
#define SCNu64 __LENGTH64 "u"
#define SCNx64 __LENGTH64 "x"
#define PRIdMAX __LENGTH64 "d"
#define PRIiMAX __LENGTH64 "i"
#define PRIoMAX __LENGTH64 "o"
#define PRIuMAX __LENGTH64 "u"
#define PRIxMAX __LENGTH64 "x"
#define PRIXMAX __LENGTH64 "X"
#define SCNdMAX __LENGTH64 "d"
#define SCNuMAX __LENGTH64 "u"
#define SCNxMAX __LENGTH64 "x"
#define PRIdPTR __LENGTHPTR "d"
#define PRIiPTR __LENGTHPTR "i"
#define PRIoPTR __LENGTHPTR "o"
#define PRIuPTR __LENGTHPTR "u"
#define PRIxPTR __LENGTHPTR "x"
#define PRIXPTR __LENGTHPTR "X"
#define SCNdPTR __LENGTHPTR "d"
#define SCNuPTR __LENGTHPTR "u"
#define SCNxPTR __LENGTHPTR "x"
typedef struct { intmax_t quot, rem; } imaxdiv_t;
intmax_t imaxabs(intmax_t);
imaxdiv_t imaxdiv(intmax_t, intmax_t);
intmax_t strtoimax(const char *, char **, int);
uintmax_t strtoumax(const char *, char **, int);
#endif
