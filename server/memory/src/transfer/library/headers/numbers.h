// <ctype.h>, <fenv.h> and <math.h>.

// Which characters are in these classes depends on the locale.
// loophead: does reject_nul()
int isalnum(int), isalpha(int), isblank(int), isgraph(int), islower(int), isprint(int);
int ispunct(int), isspace(int), isupper(int);

int iscntrl(int);

// loophead: does reject_nul()
// loophead: ensures result == ('0' <= c && c <= '9' ? any(INT_MIN, INT_MAX) : 0)
int isdigit(int c);

// loophead: does reject_nul()
// loophead: ensures result == ('0' <= c && c <= 'f' ? any(INT_MIN, INT_MAX) : 0)
int isxdigit(int c);

// loophead: ensures result == (0 <= c && c <= 127 ? any(INT_MIN, INT_MAX) : 0)
int isascii(int c);

// In any locale, a character maps to a character.
// loophead: ensures result == (0 <= c && c <= 255 ? any(0, 255) : any(INT_MIN, INT_MAX))
int toupper(int c), tolower(int c);

// loophead: ensures result == magnitude(x)
int abs(int x);
long labs(long x);
long long llabs(long long x), imaxabs(long long x);
double fabs(double x), fabsf(double x);

double sin(double), sinf(double), cos(double), cosf(double), tan(double), tanf(double);
double asin(double), asinf(double), acos(double), acosf(double), atan(double), atanf(double);
double atan2(double), atan2f(double), sinh(double), cosh(double), tanh(double), tanhf(double);
double exp(double), expf(double), exp2(double), log(double), logf(double), log2(double);
double log2f(double), log10(double), log10f(double), pow(double), powf(double), sqrt(double);
double sqrtf(double), cbrt(double), hypot(double), fmod(double), fmodf(double), floor(double);
double floorf(double), ceil(double), ceilf(double), round(double), roundf(double), trunc(double);
double truncf(double), rint(double), ldexp(double), ldexpf(double), fmin(double), fminf(double);
double fmax(double), fmaxf(double), copysign(double);
long lrint(double), lrintf(double), lround(double);
int isnan(double), isinf(double), isfinite(double), signbit(double);

double frexp(double, int *), modf(double, double *), remquo(double, double, int *);
double lgamma_r(double, int *), nan(const char *);
float frexpf(float, int *), modff(float, float *), remquof(float, float, int *);
float lgammaf_r(float, int *), nanf(const char *);
long double frexpl(long double, int *), modfl(long double, long double *);
long double remquol(long double, long double, int *), lgammal_r(long double, int *);
long double nanl(const char *);
void sincos(double, double *, double *), sincosf(float, float *, float *);
void sincosl(long double, long double *, long double *);
int fegetexceptflag(fexcept_t *, int), fesetexceptflag(const fexcept_t *, int), fegetenv(fenv_t *);

// A change of the rounding mode is no effect on memory, but nothing that is known outlasts it.
// loophead: writes anything
int feholdexcept(fenv_t *), fesetenv(handle), feupdateenv(handle);
