// POSIX's threads and C11's. After `writes anything`, other threads may have run.

int pthread_mutex_init(pthread_mutex_t *, const pthread_mutexattr_t *);
int pthread_cond_init(pthread_cond_t *, const pthread_condattr_t *);
int pthread_rwlock_init(pthread_rwlock_t *, const pthread_rwlockattr_t *);
int pthread_spin_init(pthread_spinlock_t *, int), mtx_init(mtx_t *, int), cnd_init(cnd_t *);

// loophead: requires count(condition) >= 1
int pthread_cond_signal(pthread_cond_t *condition);
int pthread_cond_broadcast(pthread_cond_t *condition);
int cnd_signal(cnd_t *condition), cnd_broadcast(cnd_t *condition);

// loophead: requires count(mutex) >= 1; writes anything; does lock(mutex)
int pthread_mutex_lock(pthread_mutex_t *mutex), pthread_spin_lock(pthread_spinlock_t *mutex);
int pthread_rwlock_wrlock(pthread_rwlock_t *mutex), mtx_lock(mtx_t *mutex);

// loophead: requires count(mutex) >= 1; does unlock(mutex); writes anything
int pthread_mutex_unlock(pthread_mutex_t *mutex), pthread_spin_unlock(pthread_spinlock_t *mutex);
int pthread_rwlock_unlock(pthread_rwlock_t *mutex), mtx_unlock(mtx_t *mutex);

// loophead: writes anything
int pthread_create(pthread_t *, const pthread_attr_t *, callback, handle);
int thrd_create(thrd_t *, callback, handle);
sem_t *sem_open(const char *, int);
int pthread_join(pthread_t, void **);
int pthread_clockjoin_np(pthread_t, void **, clockid_t, const struct timespec *);
int pthread_tryjoin_np(pthread_t, void **);
int pthread_timedjoin_np(pthread_t, void **, const struct timespec *);
int pthread_once(pthread_once_t *, callback), pthread_key_create(pthread_key_t *, callback);
int pthread_sigmask(int, const sigset_t *, sigset_t *), pthread_setcancelstate(int, int *);
int pthread_setcanceltype(int, int *);
int pthread_getschedparam(pthread_t, int *, struct sched_param *);
int pthread_setschedparam(pthread_t, int, const struct sched_param *);
int pthread_getcpuclockid(pthread_t, clockid_t *), pthread_setname_np(pthread_t, const char *);
int pthread_getattr_np(pthread_t, pthread_attr_t *), pthread_atfork(callback, callback, callback);
int pthread_mutex_destroy(pthread_mutex_t *), pthread_mutex_trylock(pthread_mutex_t *);
int pthread_mutex_timedlock(pthread_mutex_t *, const struct timespec *);
int pthread_mutex_clocklock(pthread_mutex_t *, clockid_t, const struct timespec *);
int pthread_mutex_consistent(pthread_mutex_t *);
int pthread_mutex_getprioceiling(const pthread_mutex_t *, int *);
int pthread_mutex_setprioceiling(pthread_mutex_t *, int, int *);
int pthread_rwlock_destroy(pthread_rwlock_t *), pthread_rwlock_rdlock(pthread_rwlock_t *);
int pthread_rwlock_tryrdlock(pthread_rwlock_t *);
int pthread_rwlock_timedrdlock(pthread_rwlock_t *, const struct timespec *);
int pthread_rwlock_trywrlock(pthread_rwlock_t *);
int pthread_rwlock_timedwrlock(pthread_rwlock_t *, const struct timespec *);
int pthread_rwlock_clockrdlock(pthread_rwlock_t *, clockid_t, const struct timespec *);
int pthread_rwlock_clockwrlock(pthread_rwlock_t *, clockid_t, const struct timespec *);
int pthread_cond_destroy(pthread_cond_t *), pthread_cond_wait(pthread_cond_t *, pthread_mutex_t *);
int pthread_cond_timedwait(pthread_cond_t *, pthread_mutex_t *, const struct timespec *);
int pthread_cond_clockwait(pthread_cond_t *, pthread_mutex_t *, clockid_t, const struct timespec *);
int pthread_spin_destroy(pthread_spinlock_t *), pthread_spin_trylock(pthread_spinlock_t *);
int pthread_barrier_init(pthread_barrier_t *, const pthread_barrierattr_t *, unsigned);
int pthread_barrier_destroy(pthread_barrier_t *), pthread_barrier_wait(pthread_barrier_t *);
int sem_init(sem_t *, int, unsigned), sem_destroy(sem_t *);
int sem_unlink(const char *), sem_wait(sem_t *), sem_timedwait(sem_t *, const struct timespec *);
int sem_clockwait(sem_t *, clockid_t, const struct timespec *), sem_trywait(sem_t *);
int sem_post(sem_t *), sem_getvalue(sem_t *, int *);
int thrd_sleep(const struct timespec *, struct timespec *), thrd_join(thrd_t, int *);
int mtx_timedlock(mtx_t *, const struct timespec *), mtx_trylock(mtx_t *);
int cnd_wait(cnd_t *, mtx_t *), cnd_timedwait(cnd_t *, mtx_t *, const struct timespec *);
int tss_create(tss_t *, callback);
void mtx_destroy(mtx_t *), call_once(once_flag *, callback), cnd_destroy(cnd_t *);

// loophead: writes anything
int pthread_attr_init(pthread_attr_t *), pthread_attr_destroy(pthread_attr_t *);
int pthread_attr_getdetachstate(const pthread_attr_t *, int *);
int pthread_attr_setdetachstate(pthread_attr_t *, int);
int pthread_attr_getguardsize(const pthread_attr_t *, size_t *);
int pthread_attr_setguardsize(pthread_attr_t *, size_t);
int pthread_attr_getschedparam(const pthread_attr_t *, struct sched_param *);
int pthread_attr_setschedparam(pthread_attr_t *, const struct sched_param *);
int pthread_attr_getschedpolicy(const pthread_attr_t *, int *);
int pthread_attr_setschedpolicy(pthread_attr_t *, int);
int pthread_attr_getinheritsched(const pthread_attr_t *, int *);
int pthread_attr_setinheritsched(pthread_attr_t *, int);
int pthread_attr_getscope(const pthread_attr_t *, int *);
int pthread_attr_setscope(pthread_attr_t *, int);
int pthread_attr_getstacksize(const pthread_attr_t *, size_t *);
int pthread_attr_setstacksize(pthread_attr_t *, size_t);
int pthread_attr_getstack(const pthread_attr_t *, void **, size_t *);
int pthread_mutexattr_init(pthread_mutexattr_t *), pthread_mutexattr_destroy(pthread_mutexattr_t *);
int pthread_mutexattr_getpshared(const pthread_mutexattr_t *, int *);
int pthread_mutexattr_setpshared(pthread_mutexattr_t *, int);
int pthread_mutexattr_gettype(const pthread_mutexattr_t *, int *);
int pthread_mutexattr_settype(pthread_mutexattr_t *, int);
int pthread_mutexattr_getprotocol(const pthread_mutexattr_t *, int *);
int pthread_mutexattr_setprotocol(pthread_mutexattr_t *, int);
int pthread_mutexattr_getprioceiling(const pthread_mutexattr_t *, int *);
int pthread_mutexattr_setprioceiling(pthread_mutexattr_t *, int);
int pthread_mutexattr_getrobust(const pthread_mutexattr_t *, int *);
int pthread_mutexattr_setrobust(pthread_mutexattr_t *, int);
int pthread_rwlockattr_init(pthread_rwlockattr_t *);
int pthread_rwlockattr_destroy(pthread_rwlockattr_t *);
int pthread_rwlockattr_getpshared(const pthread_rwlockattr_t *, int *);
int pthread_rwlockattr_setpshared(pthread_rwlockattr_t *, int);
int pthread_rwlockattr_getkind_np(const pthread_rwlockattr_t *, int *);
int pthread_rwlockattr_setkind_np(pthread_rwlockattr_t *, int);
int pthread_condattr_init(pthread_condattr_t *), pthread_condattr_destroy(pthread_condattr_t *);
int pthread_condattr_getpshared(const pthread_condattr_t *, int *);
int pthread_condattr_setpshared(pthread_condattr_t *, int);
int pthread_condattr_getclock(const pthread_condattr_t *, clockid_t *);
int pthread_condattr_setclock(pthread_condattr_t *, clockid_t);
int pthread_barrierattr_init(pthread_barrierattr_t *);
int pthread_barrierattr_destroy(pthread_barrierattr_t *);
int pthread_barrierattr_getpshared(const pthread_barrierattr_t *, int *);
int pthread_barrierattr_setpshared(pthread_barrierattr_t *, int);

// loophead: keeps data; writes anything
int pthread_setspecific(value, handle data), tss_set(value, handle data);

// Another `sem_open` of the same name keeps it mapped.
// loophead: requires count(semaphore) >= 1; does unmap(semaphore, 0); writes anything
int sem_close(sem_t *semaphore);

// loophead: requires bytes(stack) >= size; does retain(stack); writes anything
int pthread_attr_setstack(pthread_attr_t *, void *stack, size_t size);

// loophead: writes name[0 .. n]; ensures result == any(1, INT_MAX) || (result == 0 && strlen(name) < n)
int pthread_getname_np(pthread_t, char *name, size_t n);

// loophead: writes set[0 .. size]
int pthread_getaffinity_np(pthread_t, size_t size, void *set);

// loophead: reads set[0 .. size]; writes anything
int pthread_setaffinity_np(pthread_t, size_t size, const void *set);
int pthread_attr_setaffinity_np(pthread_attr_t *, size_t size, const void *set);
