#ifndef _STDLIB_H
#define _STDLIB_H
#include <bits/base.h>
#include <alloca.h>
#if __SIZEOF_INT__ == 2 || defined _WIN32
#define RAND_MAX 32767
#else
#define RAND_MAX 2147483647
#endif
#define EXIT_SUCCESS 0
#define EXIT_FAILURE 1
size_t __current_character_length(void);
#define MB_CUR_MAX (__current_character_length())
typedef struct { int quot, rem; } div_t;
typedef struct { long quot, rem; } ldiv_t;
typedef struct { long long quot, rem; } lldiv_t;
void *malloc(size_t), *calloc(size_t, size_t), *realloc(void *, size_t);
void *aligned_alloc(size_t, size_t);
int posix_memalign(void **, size_t, size_t);
void free(void *);
void abort(void) __libc_noreturn;
void exit(int) __libc_noreturn;
void _Exit(int) __libc_noreturn;
void quick_exit(int) __libc_noreturn;
int atexit(void (*)(void)), at_quick_exit(void (*)(void));
int atoi(const char *), abs(int), rand(void), system(const char *), mkstemp(char *);
long atol(const char *), labs(long), strtol(const char *, char **, int), random(void);
long long atoll(const char *), llabs(long long), strtoll(const char *, char **, int);
unsigned long strtoul(const char *, char **, int);
unsigned long long strtoull(const char *, char **, int);
float strtof(const char *, char **);
double atof(const char *), strtod(const char *, char **), drand48(void);
long double strtold(const char *, char **);
void srand(unsigned), srandom(unsigned), srand48(long);
char *getenv(const char *), *realpath(const char *, char *);
int setenv(const char *, const char *, int), unsetenv(const char *), putenv(char *);
void *bsearch(const void *, const void *, size_t, size_t, int (*)(const void *, const void *));
void qsort(void *, size_t, size_t, int (*)(const void *, const void *));
div_t div(int, int);
ldiv_t ldiv(long, long);
lldiv_t lldiv(long long, long long);
int mblen(const char *, size_t), mbtowc(wchar_t *, const char *, size_t), wctomb(char *, wchar_t);
size_t mbstowcs(wchar_t *, const char *, size_t), wcstombs(char *, const wchar_t *, size_t);
#endif
