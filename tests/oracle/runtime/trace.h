/* What an instrumented program calls. A `long double` holds every 64-bit integer exactly. */

/* Reports `count` values. */
void lh_see(int site, int count, ...);
/* Reports whether a divisor is other than zero. */
int lh_divisor(int site, int holds);
/* Reports a check whose failure is harmless. */
void lh_note(int site, int holds);
/* Reports an assertion, and ends the run if it fails. */
void lh_assert(int site, int holds);
/* Runs a program many times from its initial state, on inputs that depend on `seed` alone. */
void lh_run(int (*program)(void), unsigned seed, int runs);

/* Signed arithmetic that wraps and reports it. `is_step` says that a counter takes the result. */
long long lh_wrap(char sign, long long left, long long right, int bytes, int is_step);
#define LH_WRAP(left, sign, right, is_step)                                                  \
    ({ __auto_type lh_left = +left; __auto_type lh_right = +right;                           \
       (__typeof__(lh_left sign lh_right))                                                   \
           lh_wrap(#sign[0], lh_left, lh_right, sizeof(lh_left sign lh_right), is_step); })

enum { LH_READ_NUMBER, LH_READ_OTHER, LH_WRITE };
/* Checks an access to `bytes` bytes at `start` within an element, and gives the element, or a
   stand-in for it if the access fails. `length` is negative unless the array has one of its own. */
void *lh_element(int site, const volatile void *base, long double index, long stride, long length,
                 long start, long bytes, int use);
/* Pointer arithmetic. A result outside its object is a stand-in, which remembers the object. */
void *lh_moved(const volatile void *base, long double count, long stride);
/* Ends the run if an address is computed outside a row or a field, which has no gap around it. */
long lh_position(long double index, long length);
/* The address that a pointer stands for. The second ends the run if that is another object's. */
__UINTPTR_TYPE__ lh_address(const volatile void *pointer);
void *lh_compared(const volatile void *pointer);

/* Notes that a pointer to an object of `bytes` bytes is passed, stored or returned. */
void *lh_handed(int site, const volatile void *pointer, long bytes);
/* Notes that the run passes a line with an unproved check that may fail without being seen to. */
void lh_doubt(void);
/* Notes that the run makes a call, or enters a function, that may break an inferred contract. */
void lh_duty(int site);
/* A function of this file begins, and ends. The first gives the file of its caller. */
int lh_enter(int file);
void lh_leave(int *caller);

/* A call begins, and ends. Its site, or the one before, answers for the contracts of its callee. The
   first gives the site of the call around it. */
enum { LH_NOBODY = -1 };
int lh_calling(int site);
void lh_called(int *outer);
/* Reports whether a stated contract holds, and ends the run if it does not. */
void lh_contract(int site, int holds);
/* The bytes from a pointer to the end of its object, and those before a NUL or that end. */
long lh_bytes(const volatile void *pointer);
long lh_string_length(const volatile void *pointer);
/* Whether a pointer leads to so many live bytes. The second gives it back, or else ends the run. */
int lh_is_whole(const volatile void *pointer, long bytes);
void *lh_whole(const volatile void *pointer, long bytes);
int lh_are_separate(const volatile void *first, const volatile void *second);

/* A number as it is, and a pointer counted in elements. */
#define LH_VALUE(x)                                                                          \
    (long double)__builtin_choose_expr(__builtin_classify_type(x) == 5,                      \
        lh_address((void *)(__UINTPTR_TYPE__)(x)) /                                          \
            (__UINTPTR_TYPE__)((__typeof__((x) + 0))0 + 1), (x))

void *lh_malloc(__SIZE_TYPE__);
void *lh_calloc(__SIZE_TYPE__, __SIZE_TYPE__);
void *lh_realloc(void *, __SIZE_TYPE__);
void lh_free(void *);

void *lh_memcpy(int, void *, const void *, __SIZE_TYPE__);
void *lh_memmove(int, void *, const void *, __SIZE_TYPE__);
void *lh_memset(int, void *, int, __SIZE_TYPE__);
int lh_memcmp(int, const void *, const void *, __SIZE_TYPE__);
void *lh_memchr(int, const void *, int, __SIZE_TYPE__);
__SIZE_TYPE__ lh_strlen(int, const char *);
__SIZE_TYPE__ lh_strnlen(int, const char *, __SIZE_TYPE__);
char *lh_strcpy(int, char *, const char *);
char *lh_strncpy(int, char *, const char *, __SIZE_TYPE__);
char *lh_strcat(int, char *, const char *);
char *lh_strncat(int, char *, const char *, __SIZE_TYPE__);
char *lh_strdup(int, const char *);
char *lh_strchr(int, const char *, int);
char *lh_strrchr(int, const char *, int);
char *lh_strstr(int, const char *, const char *);
__SIZE_TYPE__ lh_strspn(int, const char *, const char *);
__SIZE_TYPE__ lh_strcspn(int, const char *, const char *);
int lh_strcmp(int, const char *, const char *);
int lh_atoi(int, const char *);
int lh_sprintf(int, char *, const char *, ...);
int lh_snprintf(int, char *, __SIZE_TYPE__, const char *, ...);
char *lh_fgets(int, char *, int, void *);
__SIZE_TYPE__ lh_fread(int, void *, __SIZE_TYPE__, __SIZE_TYPE__, void *);
__SIZE_TYPE__ lh_fwrite(int, const void *, __SIZE_TYPE__, __SIZE_TYPE__, void *);
__PTRDIFF_TYPE__ lh_read(int, int, void *, __SIZE_TYPE__);
__PTRDIFF_TYPE__ lh_write(int, int, const void *, __SIZE_TYPE__);
int lh_puts(int, const char *);
int lh_strncmp(int, const char *, const char *, __SIZE_TYPE__);
char *lh_stpcpy(int, char *, const char *);
long lh_strtol(int, const char *, char **, int);
char *lh_getcwd(int, char *, __SIZE_TYPE__);
const char *lh_inet_ntop(int, int, const void *, char *, unsigned);
__WCHAR_TYPE__ *lh_wmemset(int, __WCHAR_TYPE__ *, __WCHAR_TYPE__, __SIZE_TYPE__);
__SIZE_TYPE__ lh_wcslen(int, const __WCHAR_TYPE__ *);
__SIZE_TYPE__ lh_mbstowcs(int, __WCHAR_TYPE__ *, const char *, __SIZE_TYPE__);
double lh_frexp(int, double, int *);
int lh_scanf(int, const char *, ...);
int lh_fscanf(int, void *, const char *, ...);
int lh_sscanf(int, const char *, const char *, ...);
