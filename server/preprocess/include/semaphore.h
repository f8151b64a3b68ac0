#ifndef _SEMAPHORE_H
#define _SEMAPHORE_H
typedef struct { long __state[4]; } sem_t;
int sem_init(sem_t *, int, unsigned), sem_destroy(sem_t *);
int sem_wait(sem_t *), sem_trywait(sem_t *), sem_post(sem_t *);
#endif
