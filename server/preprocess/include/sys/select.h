#ifndef _SYS_SELECT_H
#define _SYS_SELECT_H
#include <sys/time.h>
#define FD_SETSIZE 1024
typedef struct { unsigned char __bits[FD_SETSIZE / 8]; } fd_set;
void FD_ZERO(fd_set *), FD_SET(int, fd_set *), FD_CLR(int, fd_set *);
int FD_ISSET(int, const fd_set *), select(int, fd_set *, fd_set *, fd_set *, struct timeval *);
#endif
