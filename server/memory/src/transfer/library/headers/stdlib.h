// <stdlib.h>, <malloc.h>, <inttypes.h> and <locale.h>.

// loophead: allocates result[0 .. size]
void *malloc(size_t size), *valloc(size_t size), *alloca(size_t size), *_alloca(size_t size);
void *aligned_alloc(size_t, size_t size), *memalign(size_t, size_t size);

// It fails if the product would wrap, so the size is exact.
// loophead: allocates result[0 .. n * size] = fill(0)
void *calloc(size_t n, size_t size);

// loophead: allocates result[0 .. size] = resized(block)
void *realloc(void *block, size_t size);

// It frees the block even if it fails.
// loophead: frees block; allocates result[0 .. size] = received()
void *reallocf(void *block, size_t size);

// loophead: allocates result[0 .. n * size] = resized(block)
void *reallocarray(void *block, size_t n, size_t size);

// loophead: let succeeds = maybe(); does allocate_if(block, size, succeeds)
// loophead: ensures result == (succeeds ? 0 : any(1, INT_MAX))
int posix_memalign(void **block, size_t, size_t size);

// loophead: frees block
void free(void *block);

size_t malloc_usable_size(handle);

// loophead: input
int atoi(const char *);
long atol(const char *);
long long atoll(const char *);

double atof(const char *);
long a64l(const char *);
int rpmatch(const char *);

// They read only as far as the number goes, and store a pointer to there.
// loophead: does scan(text); writes *end = text + min(any(), strlen(text)); input
long strtol(const char *text, char **end), strtol_l(const char *text, char **end, int, locale_t);
long long strtoll(const char *text, char **end), strtoimax(const char *text, char **end);
long long strtoq(const char *text, char **end);
long long strtoll_l(const char *text, char **end, int, locale_t);
unsigned long strtoul(const char *text, char **end);
unsigned long strtoul_l(const char *text, char **end, int, locale_t);
unsigned long long strtoull(const char *text, char **end), strtoumax(const char *text, char **end);
unsigned long long strtouq(const char *text, char **end);
unsigned long long strtoull_l(const char *text, char **end, int, locale_t);
double strtod(const char *text, char **end), strtod_l(const char *text, char **end, locale_t);
float strtof(const char *text, char **end), strtof_l(const char *text, char **end, locale_t);
long double strtold(const char *text, char **end);
long double strtold_l(const char *text, char **end, locale_t);

// loophead: input; ensures result >= 0 && result <= RAND_MAX
int rand(void), rand_r(unsigned *);

// loophead: input; ensures result >= 0 && result <= 0x7fffffff
long random(void), lrand48(void);

// `random` goes on using the array.
// loophead: writes state[0 .. n]; does retain(state), write_escaped()
char *initstate(unsigned, char *state, size_t n);

// loophead: writes state[0 .. 8]; does retain(state), write_escaped()
char *setstate(char *state);

void srand(void), srandom(void), srand48(void);
double drand48(void);

// loophead: writes state[0 .. 3]
double erand48(unsigned short *state);
long jrand48(unsigned short *state);

// loophead: writes state[0 .. 3]; input; ensures result >= 0 && result <= 0x7fffffff
long nrand48(unsigned short *state);

// loophead: reads seed[0 .. 3]; does write_escaped()
unsigned short *seed48(unsigned short *seed);

// loophead: reads parameters[0 .. 7]
void lcong48(unsigned short *parameters);

int drand48_r(struct drand48_data *, double *), lrand48_r(struct drand48_data *, long *);
int mrand48_r(struct drand48_data *, long *), srand48_r(long, struct drand48_data *);

// loophead: writes to[0 .. n] = received()
void arc4random_buf(void *to, size_t n);

// loophead: writes base[0 .. n * size]; writes anything
void qsort(void *base, size_t n, size_t size, callback);
void qsort_r(void *base, size_t n, size_t size, callback, handle);

// loophead: reads base[0 .. n * size]; writes anything
void *bsearch(handle, const void *base, size_t n, size_t size, callback);

// loophead: writes anything
int atexit(callback), at_quick_exit(callback), system(const char *);

// loophead: does retain(argument); writes anything
int on_exit(callback, handle argument);

// loophead: does lend(STATIC); ensures result == 0 || string(result)
char *getenv(const char *), *secure_getenv(const char *);

// loophead: does write_escaped()
int setenv(const char *, const char *, int), unsetenv(const char *);
locale_t newlocale(int, const char *, locale_t);

// loophead: requires string(setting); does retain(setting), write_escaped()
int putenv(char *setting);

// A change of locale frees the name that an earlier call gave.
// loophead: requires string(name); when name: does outdate(LOCALE)
// loophead: does write_escaped(), lend(LOCALE); ensures result == 0 || string(result)
char *setlocale(int, const char *name);

// loophead: does write_escaped(), lend(STATIC); ensures result == 0 || string(result)
char *ecvt(double, int, int *, int *);
char *fcvt(double, int, int *, int *), *qecvt(long double, int, int *, int *);
char *qfcvt(long double, int, int *, int *);

// The `XXXXXX` becomes as many other characters.
// loophead: requires string(pattern); writes pattern[0 .. strlen(pattern) + 1] = text(strlen(pattern))
int mkstemp(char *pattern), mkstemps(char *pattern, int), mkostemp(char *pattern, int);
int mkostemps(char *pattern, int, int);

// loophead: requires string(pattern); writes pattern[0 .. strlen(pattern) + 1] = text(strlen(pattern))
// loophead: ensures result == 0 || result == pattern
char *mkdtemp(char *pattern);

// loophead: requires string(pattern); writes pattern[0 .. strlen(pattern) + 1] = text(min(any(), strlen(pattern)))
// loophead: ensures result == pattern
char *mktemp(char *pattern);

// The file system chooses the length.
// loophead: let length = chosen(1, PATH_MAX - 1)
// loophead: writes resolved[0 .. length + 1]
// loophead: when resolved == 0: allocates result[0 .. length + 1] = text(length)
// loophead: when resolved != 0: ensures result == 0 || (result == resolved && strlen(resolved) == length)
char *realpath(const char *, char *resolved);

// loophead: let length = chosen(1, PATH_MAX - 1); allocates result[0 .. length + 1] = text(length)
char *canonicalize_file_name(const char *);

// A sign, a point, `e+4932` and the NUL come with the digits.
// loophead: writes to[0 .. min(any(), max(digits, 1) + 8) + 1]; ensures result == to
char *gcvt(double, int digits, char *to), *qgcvt(long double, int digits, char *to);

// loophead: writes to[0 .. n]
int ecvt_r(double, int, int *, int *, char *to, size_t n);
int fcvt_r(double, int, int *, int *, char *to, size_t n);

// A text that does not fit may have no NUL.
// loophead: writes to[0 .. n]; ensures result < 0 || result >= n || strlen(to) < n
int strfromd(char *to, size_t n, const char *, double);
int strfromf(char *to, size_t n, const char *, float);
int strfroml(char *to, size_t n, const char *, long double);

// loophead: writes loads[0 .. n]; ensures result >= -1 && result <= max(n, 0)
int getloadavg(double *loads, int n);

// loophead: let options = *rest; does scan(options), scan_list(names)
// loophead: does cut(options); keeps options; does write_escaped(); writes *rest, *value
int getsubopt(char **rest, char *const *names, char **value);
