#ifndef _TGMATH_H
#define _TGMATH_H
#include <math.h>
#include <complex.h>
#define __BY_TYPE(name, x) _Generic((x), float: name##f, long double: name##l, default: name)
#define acos(x) __BY_TYPE(acos, x)(x)
#define asin(x) __BY_TYPE(asin, x)(x)
#define atan(x) __BY_TYPE(atan, x)(x)
#define cos(x) __BY_TYPE(cos, x)(x)
#define sin(x) __BY_TYPE(sin, x)(x)
#define tan(x) __BY_TYPE(tan, x)(x)
#define exp(x) __BY_TYPE(exp, x)(x)
#define log(x) __BY_TYPE(log, x)(x)
#define log2(x) __BY_TYPE(log2, x)(x)
#define log10(x) __BY_TYPE(log10, x)(x)
#define fabs(x) __BY_TYPE(fabs, x)(x)
#define sqrt(x) __BY_TYPE(sqrt, x)(x)
#define cbrt(x) __BY_TYPE(cbrt, x)(x)
#define ceil(x) __BY_TYPE(ceil, x)(x)
#define floor(x) __BY_TYPE(floor, x)(x)
#define round(x) __BY_TYPE(round, x)(x)
#define trunc(x) __BY_TYPE(trunc, x)(x)
#define atan2(x, y) __BY_TYPE(atan2, 0 ? (x) : (y))(x, y)
#define hypot(x, y) __BY_TYPE(hypot, 0 ? (x) : (y))(x, y)
#define pow(x, y) __BY_TYPE(pow, 0 ? (x) : (y))(x, y)
#define fmod(x, y) __BY_TYPE(fmod, 0 ? (x) : (y))(x, y)
#define fmax(x, y) __BY_TYPE(fmax, 0 ? (x) : (y))(x, y)
#define fmin(x, y) __BY_TYPE(fmin, 0 ? (x) : (y))(x, y)
#endif
