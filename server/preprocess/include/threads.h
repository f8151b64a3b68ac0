#ifndef _THREADS_H
#define _THREADS_H
#include <time.h>
#define thread_local _Thread_local
#define ONCE_FLAG_INIT {0}
enum { thrd_success, thrd_busy, thrd_error, thrd_nomem, thrd_timedout };
enum { mtx_plain, mtx_recursive, mtx_timed };
typedef unsigned long thrd_t;
typedef int (*thrd_start_t)(void *);
typedef struct { long __state[6]; } mtx_t, cnd_t;
typedef struct { int __state; } once_flag;
int thrd_create(thrd_t *, thrd_start_t, void *), thrd_join(thrd_t, int *), thrd_detach(thrd_t);
int thrd_sleep(const struct timespec *, struct timespec *);
thrd_t thrd_current(void);
void thrd_exit(int) __libc_noreturn;
int mtx_init(mtx_t *, int), mtx_lock(mtx_t *), mtx_trylock(mtx_t *), mtx_unlock(mtx_t *);
int cnd_init(cnd_t *), cnd_signal(cnd_t *), cnd_broadcast(cnd_t *), cnd_wait(cnd_t *, mtx_t *);
void mtx_destroy(mtx_t *), cnd_destroy(cnd_t *), thrd_yield(void);
void call_once(once_flag *, void (*)(void));
#endif
