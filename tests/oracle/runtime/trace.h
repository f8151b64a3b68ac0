/* What an instrumented program calls. A `long double` holds every 64-bit integer exactly. */

/* Reports `count` values. */
void lh_see(int site, int count, ...);
/* Reports a check. Soon after one fails, the run ends. */
int lh_check(int site, int holds);
/* Reports a check whose failure is harmless. */
void lh_note(int site, int holds);
/* These two check an access, and give a harmless place instead if it fails. */
long lh_index(int site, long double index, long length);
void *lh_element(int site, const volatile void *base, long double index, long stride, long bytes);
/* These two end the run if an address is computed far outside its object. */
long lh_position(long double index, long length);
void *lh_moved(const volatile void *base, long double count, long stride);
/* Ends the run unless the check of a library call holds. */
void lh_require(int site, int holds);
/* Ends a run whose behaviour is undefined in a way that no check covers. */
void lh_undefined(void);
/* How many of the `most` bytes from `start` lie in its object. */
__SIZE_TYPE__ lh_room(const void *start, __SIZE_TYPE__ most);
/* Runs a program many times from its initial state, on inputs that depend on `seed` alone. */
void lh_run(int (*program)(void), unsigned seed, int runs);
unsigned lh_random(void);

/* A number as it is, and a pointer counted in elements. */
#define LH_VALUE(x)                                                                          \
    (long double)__builtin_choose_expr(__builtin_classify_type(x) == 5,                      \
        (__UINTPTR_TYPE__)(x) / (__UINTPTR_TYPE__)((__typeof__((x) + 0))0 + 1), (x))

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
