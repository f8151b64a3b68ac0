/* Library calls that first check the memory they will touch. A run goes on past a failed call that
   only fills or copies bytes, and ends at any other. */
#include <arpa/inet.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <wchar.h>

#include "runtime.h"

enum { MOST_STRAY_BYTES = 4096 };

/* Where the call under way first leaves an object. */
static __thread struct pointer culprit;

int lh_fits(const void *start, size_t bytes) {
    size_t room = lh_room(start, bytes);
    if (room < bytes && !culprit.origin) {
        culprit = lh_resolve(start);
        culprit.offset += room;
    }
    return room == bytes;
}

int lh_check_call(int site, int holds) {
    struct pointer at = culprit;
    culprit.origin = NULL;
    if (holds) lh_step(SEEN, site, 0, NULL);
    else lh_fail(site, at.origin, at.origin + at.offset, 0, NULL);
    return holds;
}

static void require(int site, int holds) {
    if (!lh_check_call(site, holds)) lh_end_run(HALTED);
}

/* No object is large enough for a product that wraps. */
static size_t product(size_t count, size_t size) {
    size_t bytes;
    return __builtin_mul_overflow(count, size, &bytes) ? SIZE_MAX : bytes;
}

void lh_copy(void *to, const void *from, size_t bytes) {
    if (lh_room(to, bytes) == bytes && lh_room(from, bytes) == bytes) {
        memmove(to, from, bytes);
        return;
    }
    if (bytes > MOST_STRAY_BYTES) lh_end_run(HALTED);
    char copy[MOST_STRAY_BYTES];
    int is_readable = lh_room(from, bytes) == bytes;
    struct object object = is_readable ? (struct object){from, (char *)from + bytes, OUTSIDE}
                                       : lh_object_at(lh_resolve(from).origin);
    for (size_t i = 0; i < bytes; i++) copy[i] = *lh_byte(object, (char *)lh_address(from) + i);
    object = lh_object_at(lh_resolve(to).origin);
    for (size_t i = 0; i < bytes; i++) *lh_byte(object, (char *)lh_address(to) + i) = copy[i];
}

/* Where `byte` first occurs, or `most` if it does not. SIZE_MAX if the object ends before either. */
static size_t find(const char *text, char byte, size_t most) {
    for (size_t i = 0; i < most; i++) {
        if (!lh_fits(text + i, 1)) return SIZE_MAX;
        if (text[i] == byte) return i;
    }
    return most;
}

static size_t length_of(const char *text) { return find(text, 0, SIZE_MAX); }
int lh_is_string(const char *text) { return length_of(text) != SIZE_MAX; }

static void require_apart(const char *one, size_t bytes, const char *other, size_t other_bytes) {
    if (one < other + other_bytes && other < one + bytes) lh_end_run(UNDEFINED);
}

void *lh_memmove(int site, void *to, const void *from, size_t bytes) {
    lh_check_call(site, lh_fits(to, bytes) && lh_fits(from, bytes));
    lh_copy(to, from, bytes);
    return to;
}

void *lh_memcpy(int site, void *to, const void *from, size_t bytes) {
    if (lh_check_call(site, lh_fits(to, bytes) && lh_fits(from, bytes)))
        require_apart(to, bytes, from, bytes);
    lh_copy(to, from, bytes);
    return to;
}

void *lh_memset(int site, void *to, int byte, size_t bytes) {
    if (lh_check_call(site, lh_fits(to, bytes))) return memset(to, byte, bytes);
    if (bytes > MOST_STRAY_BYTES) lh_end_run(HALTED);
    struct object object = lh_object_at(lh_resolve(to).origin);
    for (size_t i = 0; i < bytes; i++) *lh_byte(object, (char *)lh_address(to) + i) = byte;
    return to;
}

int lh_memcmp(int site, const void *one, const void *other, size_t bytes) {
    require(site, lh_fits(one, bytes) && lh_fits(other, bytes));
    return memcmp(one, other, bytes);
}

void *lh_memchr(int site, const void *start, int byte, size_t bytes) {
    /* C lets the search stop at a match, but a count beyond the object is reported all the same. */
    require(site, lh_fits(start, bytes));
    return memchr(start, byte, bytes);
}

size_t lh_strlen(int site, const char *text) {
    require(site, lh_is_string(text));
    return strlen(text);
}

size_t lh_strnlen(int site, const char *text, size_t most) {
    require(site, find(text, 0, most) != SIZE_MAX);
    return strnlen(text, most);
}

/* Copies at most `most` characters and a NUL to `to + at`. */
static char *copy_string(int site, char *to, size_t at, const char *from, size_t most) {
    size_t length = find(from, 0, most);
    require(site, at != SIZE_MAX && length != SIZE_MAX && lh_fits(to, at + length + 1));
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
    require(site, length != SIZE_MAX && lh_fits(to, bytes));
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
        require(site, lh_is_string(one) && lh_is_string(other));     \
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
    require(site, lh_fits(to, size == SIZE_MAX ? needed : size));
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
    require(site, size <= 0 || lh_fits(to, size));
    return fgets(to, size, file);
}

size_t lh_fread(int site, void *to, size_t size, size_t count, void *file) {
    require(site, lh_fits(to, product(count, size)));
    return fread(to, size, count, file);
}

size_t lh_fwrite(int site, const void *from, size_t size, size_t count, void *file) {
    require(site, lh_fits(from, product(count, size)));
    return fwrite(from, size, count, file);
}

ptrdiff_t lh_read(int site, int file, void *to, size_t bytes) {
    require(site, lh_fits(to, bytes));
    return read(file, to, bytes);
}

ptrdiff_t lh_write(int site, int file, const void *from, size_t bytes) {
    require(site, lh_fits(from, bytes));
    return write(file, from, bytes);
}

int lh_puts(int site, const char *text) { return lh_strlen(site, text), puts(text); }

int lh_strncmp(int site, const char *one, const char *other, size_t most) {
    size_t same = 0;
    while (same < most && lh_fits(one + same, 1) && lh_fits(other + same, 1) && one[same] &&
           one[same] == other[same])
        same++;
    require(site, !culprit.origin);
    return strncmp(one, other, most);
}

char *lh_stpcpy(int site, char *to, const char *from) {
    return strchr(lh_strcpy(site, to, from), 0);
}

long lh_strtol(int site, const char *text, char **end, int base) {
    require(site, lh_is_string(text) && (!end || lh_fits(end, sizeof *end)));
    return strtol(text, end, base);
}

char *lh_getcwd(int site, char *to, size_t size) {
    require(site, !to || lh_fits(to, size));
    return getcwd(to, size);
}

const char *lh_inet_ntop(int site, int family, const void *from, char *to, unsigned size) {
    require(site, lh_fits(from, family == AF_INET6 ? 16 : 4) && lh_fits(to, size));
    return inet_ntop(family, from, to, size);
}

wchar_t *lh_wmemset(int site, wchar_t *to, wchar_t letter, size_t count) {
    require(site, lh_fits(to, product(count, sizeof *to)));
    return wmemset(to, letter, count);
}

size_t lh_wcslen(int site, const wchar_t *text) {
    size_t length = 0;
    while (lh_fits(text + length, sizeof *text) && text[length]) length++;
    require(site, !culprit.origin);
    return length;
}

size_t lh_mbstowcs(int site, wchar_t *to, const char *from, size_t count) {
    int has_room = !to || lh_fits(to, product(count, sizeof *to));
    require(site, has_room && find(from, 0, to ? count : SIZE_MAX) != SIZE_MAX);
    return mbstowcs(to, from, count);
}

double lh_frexp(int site, double value, int *exponent) {
    require(site, lh_fits(exponent, sizeof *exponent));
    return frexp(value, exponent);
}
