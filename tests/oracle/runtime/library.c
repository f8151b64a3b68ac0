/* Library calls that first check the memory they will touch. */
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "trace.h"

static int fits(const void *start, size_t bytes) { return lh_room(start, bytes) == bytes; }

/* Where `byte` first occurs, or `most` if it does not. SIZE_MAX if the object ends before either. */
static size_t find(const char *text, char byte, size_t most) {
    for (size_t i = 0; i < most; i++) {
        if (!fits(text + i, 1)) return SIZE_MAX;
        if (text[i] == byte) return i;
    }
    return most;
}

static size_t length_of(const char *text) { return find(text, 0, SIZE_MAX); }
static int is_string(const char *text) { return length_of(text) != SIZE_MAX; }

static void require_apart(const char *one, size_t bytes, const char *other, size_t other_bytes) {
    if (one < other + other_bytes && other < one + bytes) lh_undefined();
}

void *lh_memmove(int site, void *to, const void *from, size_t bytes) {
    lh_require(site, fits(to, bytes) && fits(from, bytes));
    return memmove(to, from, bytes);
}

void *lh_memcpy(int site, void *to, const void *from, size_t bytes) {
    lh_require(site, fits(to, bytes) && fits(from, bytes));
    require_apart(to, bytes, from, bytes);
    return memcpy(to, from, bytes);
}

void *lh_memset(int site, void *to, int byte, size_t bytes) {
    lh_require(site, fits(to, bytes));
    return memset(to, byte, bytes);
}

int lh_memcmp(int site, const void *one, const void *other, size_t bytes) {
    lh_require(site, fits(one, bytes) && fits(other, bytes));
    return memcmp(one, other, bytes);
}

void *lh_memchr(int site, const void *start, int byte, size_t bytes) {
    /* C lets the search stop at a match, but a count beyond the object is reported all the same. */
    lh_require(site, fits(start, bytes));
    return memchr(start, byte, bytes);
}

size_t lh_strlen(int site, const char *text) {
    lh_require(site, is_string(text));
    return strlen(text);
}

size_t lh_strnlen(int site, const char *text, size_t most) {
    lh_require(site, find(text, 0, most) != SIZE_MAX);
    return strnlen(text, most);
}

/* Copies at most `most` characters and a NUL to `to + at`. */
static char *copy_string(int site, char *to, size_t at, const char *from, size_t most) {
    size_t length = find(from, 0, most);
    lh_require(site, at != SIZE_MAX && length != SIZE_MAX && fits(to, at + length + 1));
    require_apart(to, at + length + 1, from, length + 1);
    memcpy(to + at, from, length);
    to[at + length] = 0;
    return to;
}

char *lh_strcpy(int site, char *to, const char *from) {
    return copy_string(site, to, 0, from, SIZE_MAX);
}

char *lh_strcat(int site, char *to, const char *from) {
    return copy_string(site, to, length_of(to), from, SIZE_MAX);
}

char *lh_strncat(int site, char *to, const char *from, size_t most) {
    return copy_string(site, to, length_of(to), from, most);
}

char *lh_strncpy(int site, char *to, const char *from, size_t bytes) {
    size_t length = find(from, 0, bytes);
    lh_require(site, length != SIZE_MAX && fits(to, bytes));
    require_apart(to, bytes, from, length + 1);
    return strncpy(to, from, bytes);
}

char *lh_strdup(int site, const char *text) { return lh_strlen(site, text), strdup(text); }
int lh_atoi(int site, const char *text) { return lh_strlen(site, text), atoi(text); }

char *lh_strchr(int site, const char *text, int byte) {
    return lh_strlen(site, text), strchr(text, byte);
}

char *lh_strrchr(int site, const char *text, int byte) {
    return lh_strlen(site, text), strrchr(text, byte);
}

#define READS_TWO_STRINGS(result, name)                              \
    result lh_##name(int site, const char *one, const char *other) { \
        lh_require(site, is_string(one) && is_string(other));        \
        return name(one, other);                                     \
    }

READS_TWO_STRINGS(char *, strstr)
READS_TWO_STRINGS(size_t, strspn)
READS_TWO_STRINGS(size_t, strcspn)
READS_TWO_STRINGS(int, strcmp)

/* With a size, all of it must be there, however little is written. */
static int print(int site, char *to, size_t size, const char *format, va_list list) {
    va_list copy;
    va_copy(copy, list);
    size_t needed = vsnprintf(NULL, 0, format, copy) + 1;
    va_end(copy);
    lh_require(site, fits(to, size == SIZE_MAX ? needed : size));
    return vsnprintf(to, size < needed ? size : needed, format, list);
}

int lh_sprintf(int site, char *to, const char *format, ...) {
    va_list list;
    va_start(list, format);
    int length = print(site, to, SIZE_MAX, format, list);
    va_end(list);
    return length;
}

int lh_snprintf(int site, char *to, size_t size, const char *format, ...) {
    va_list list;
    va_start(list, format);
    int length = print(site, to, size == SIZE_MAX ? size - 1 : size, format, list);
    va_end(list);
    return length;
}

char *lh_fgets(int site, char *to, int size, void *file) {
    lh_require(site, size <= 0 || fits(to, size));
    return fgets(to, size, file);
}

size_t lh_fread(int site, void *to, size_t size, size_t count, void *file) {
    size_t bytes;
    lh_require(site, !__builtin_mul_overflow(size, count, &bytes) && fits(to, bytes));
    return fread(to, size, count, file);
}

/* The least value has no magnitude, and the C library's own function would not say so. */
__attribute__((weak)) int abs(int value) {
    if (value < -__INT_MAX__) lh_undefined();
    return value < 0 ? -value : value;
}
