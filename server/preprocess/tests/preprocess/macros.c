/* Corners of macro expansion. The test compares their tokens with GCC's. */
#define STR(...) #__VA_ARGS__
#define SHOW(...) STR(__VA_ARGS__)
#define CAT(a, b) a##b
#define CAT3(a, b, c) a ## b ## c
#define JOIN(a, b) CAT(a, b)
#define ID(x) x
#define NONE
#define NOTHING()
#define OPEN (

/* Rescanning. */
#define self self + 1
#define ping(x) pong(x) x
#define pong(x) ping(x) x
#define late(x) x * later
#define later(x) late(x)
self ID(self) ID(ID)(1) ping(ping(2)) late(2)(9) ID(ID OPEN 3)) ID NONE (4)
#define unfinished ID(unfinished
unfinished)
#define DEFER(name) name NOTHING()
#define again() go DEFER(again_name)()()
#define again_name() again
ID(ID(again()))
ID
#if 1
(5)
#endif

/* Pasting. */
CAT(,) CAT(a,) CAT(,b) CAT(<,<=) CAT(1e,+) CAT(L,"s") CAT(.,5) CAT(a b,c d) CAT(I,D)(6)
CAT3(,,) CAT3(1,,3) CAT3(,,3) CAT3(1,2,3) CAT(NONE,NONE) JOIN(NONE,x) JOIN(v,__LINE__)
#define HASHES # ## #
SHOW(a HASHES b)
#define WIDE(x) L ## #x
WIDE(w)

/* Stringising. */
STR(  a   +  b/**/c
  d  ) STR("q\"\n" '\'' '"') STR() STR(a,b , c) STR(<: %>) STR(\n) SHOW(a NONE b) SHOW(-ID(-)-)
SHOW(ID( a )ID( b ) NONE) SHOW(x NOTHING()y) SHOW(CAT( a , b ) CAT(, c)CAT(d, ))
#define GAP(x, y) [x y]
SHOW(GAP(,) GAP(1,) GAP(,2))

/* Variadic macros. */
#define LOG(format, ...) log(format, ## __VA_ARGS__)
#define ONLY(...) only(0, ## __VA_ARGS__)
#define NAMED(first, rest...) named(first, ##rest) #rest
#define OPT(a, ...) a __VA_OPT__(, more(__VA_ARGS__)) #__VA_OPT__(a  a) a ## __VA_OPT__(z) ## a
LOG(f) LOG(f,) LOG(f, 1, (2, 3)) LOG(f, NONE) LOG(f, LOG(g)) ONLY() ONLY(1) NAMED(1) NAMED(1, 2,3)
OPT(p) OPT(p,) OPT(p, NONE) OPT(p, 1, 2) OPT(, 1)

/* Conditions. */
#define HAS_ID defined(ID) && !defined MISSING
#if HAS_ID && -1 > 0u && (1 ? -1 : 0u) > 0 && -7 / 2 == -3 && -7 % 2 == -1 && (0 && 1 / 0) == 0
arithmetic
#endif
#if 1 << 62 > 0 && -8 >> 1 == -4 && ~0u >> 63 == 1 && 0xffffffffffffffff > 0 && 010 + 0b11 == 11
shifts
#endif
#if 'a' == 97 && '\n' == 10 && '\x41' == 'A' && '\0' == 0 && 'ab' == 24930 && L'\377' == 255
characters
#endif
#if (0 ? 1 : 0 ? 2 : 3) == 3 && (1 | 2 ^ 3 & 4) == 3 && 2 + 3 * 4 == 14 && unknown == 0
precedence
#endif
#if 0
#if garbage (
#else
don't
#endif
#elif 1
second
#elif 1 / 0
#else
#endif
ID(
#ifdef ID
  inside
#define INSIDE 1
#else
  outside
#endif
INSIDE)

/* State. */
#pragma push_macro("NONE")
#undef NONE
NONE
#pragma pop_macro("NONE")
NONE __COUNTER__ ID(__COUNTER__) STR(__COUNTER__) __COUNTER__ __INCLUDE_LEVEL__
#define HERE() __LINE__
HERE() ID(
__LINE__)
#line 500 "other.c"
__LINE__ __FILE__
# 7 "marker.c"
__LINE__ __FILE__ 1.e+5x 0x1p-3 a+++++b ..5 ... $dollar
