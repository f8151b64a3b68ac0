/* No guard: each inclusion follows NDEBUG anew. */
#undef assert
#ifdef NDEBUG
#define assert(condition) ((void)0)
#else
/* The preprocessor leaves this one as a plain call. */
#define assert(condition) assert(condition)
#endif
#define static_assert _Static_assert
