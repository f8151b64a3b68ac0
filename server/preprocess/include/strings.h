#ifndef _STRINGS_H
#define _STRINGS_H
#include <bits/base.h>
int strcasecmp(const char *, const char *) __libc_pure;
int strncasecmp(const char *, const char *, size_t) __libc_pure;
int ffs(int) __libc_const;
void bzero(void *, size_t), bcopy(const void *, void *, size_t);
#endif
