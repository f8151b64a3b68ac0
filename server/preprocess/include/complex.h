#ifndef _COMPLEX_H
#define _COMPLEX_H
#define complex _Complex
#define _Complex_I (1.0iF)
#define I _Complex_I
#define __COMPLEX_FUNCTIONS(T, S) \
  T cabs##S(T _Complex), carg##S(T _Complex), creal##S(T _Complex), cimag##S(T _Complex); \
  T _Complex conj##S(T _Complex), cproj##S(T _Complex), cexp##S(T _Complex), clog##S(T _Complex); \
  T _Complex csqrt##S(T _Complex), csin##S(T _Complex), ccos##S(T _Complex), ctan##S(T _Complex); \
  T _Complex csinh##S(T _Complex), ccosh##S(T _Complex), ctanh##S(T _Complex), casin##S(T _Complex); \
  T _Complex cacos##S(T _Complex), catan##S(T _Complex); \
  T _Complex cpow##S(T _Complex, T _Complex);
__COMPLEX_FUNCTIONS(float, f)
__COMPLEX_FUNCTIONS(double, )
__COMPLEX_FUNCTIONS(long double, l)
#endif
