#ifndef _SYS_TYPES_H
#define _SYS_TYPES_H
#include <bits/base.h>
typedef __PTRDIFF_TYPE__ ssize_t;
typedef long off_t, clock_t, suseconds_t, blksize_t, blkcnt_t;
#ifdef _WIN32
typedef long long time_t;
#else
typedef long time_t;
#endif
typedef int pid_t, clockid_t, key_t;
typedef unsigned mode_t, uid_t, gid_t, useconds_t;
typedef unsigned long ino_t, nlink_t;
typedef __UINT64_TYPE__ dev_t;
#endif
