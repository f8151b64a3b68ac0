#ifndef _STRING_H
#define _STRING_H
#include <bits/base.h>
#include <strings.h>
void *memcpy(void *, const void *, size_t), *memmove(void *, const void *, size_t);
void *memset(void *, int, size_t), *memccpy(void *, const void *, int, size_t);
char *strcpy(char *, const char *), *strncpy(char *, const char *, size_t);
char *stpcpy(char *, const char *), *stpncpy(char *, const char *, size_t);
char *strcat(char *, const char *), *strncat(char *, const char *, size_t);
char *strdup(const char *), *strndup(const char *, size_t), *strerror(int);
char *strtok(char *, const char *), *strtok_r(char *, const char *, char **);
char *strsep(char **, const char *);
size_t strxfrm(char *, const char *, size_t);
void *memchr(const void *, int, size_t) __libc_pure;
int memcmp(const void *, const void *, size_t) __libc_pure;
int strcmp(const char *, const char *) __libc_pure;
int strncmp(const char *, const char *, size_t) __libc_pure;
int strcoll(const char *, const char *) __libc_pure;
char *strchr(const char *, int) __libc_pure;
char *strrchr(const char *, int) __libc_pure;
char *strpbrk(const char *, const char *) __libc_pure;
char *strstr(const char *, const char *) __libc_pure;
size_t strlen(const char *) __libc_pure;
size_t strnlen(const char *, size_t) __libc_pure;
size_t strspn(const char *, const char *) __libc_pure;
size_t strcspn(const char *, const char *) __libc_pure;
#endif
