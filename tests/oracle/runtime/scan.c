/* The `scanf` family. Each call scans into places of its own, and then checks and makes the stores. */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "runtime.h"

enum { MOST_CONVERSIONS = 12, LONGEST_FIELD = 1 << 16 };

struct conversion {
    char letter;
    /* Zero for a string, whose length the input decides. */
    size_t bytes;
};

static size_t integer_bytes(const char *modifier) {
    switch (modifier[0]) {
    case 'h': return modifier[1] == 'h' ? 1 : sizeof(short);
    case 'l': return modifier[1] == 'l' ? sizeof(long long) : sizeof(long);
    case 'j': case 'q': case 'L': return sizeof(long long);
    case 'z': case 't': return sizeof(size_t);
    default: return sizeof(int);
    }
}

static size_t stored_bytes(const char *modifier, char letter, size_t width) {
    if (*modifier == 'm' || letter == 'p') return sizeof(void *);
    if (strchr("diouxXn", letter)) return integer_bytes(modifier);
    if (strchr("aAeEfFgG", letter))
        return *modifier == 'L' ? sizeof(long double) : *modifier == 'l' ? sizeof(double) : sizeof(float);
    /* Wide strings and numbered arguments are not followed. */
    if (*modifier == 'l' || !strchr("cs[", letter)) lh_end_run(STOPPED);
    return letter != 'c' ? 0 : width ? width : 1;
}

/* Lists the conversions that store something, and gives their number. */
static int read_format(const char *format, struct conversion *conversions) {
    int count = 0;
    while ((format = strchr(format, '%'))) {
        int is_stored = *++format != '*';
        char *modifier;
        size_t width = strtoul(format + !is_stored, &modifier, 10);
        format = modifier + strspn(modifier, "mhljqLzt");
        char letter = *format++;
        if (letter == '[') {
            format += *format == '^';
            format = *format ? strchr(format + 1, ']') : NULL;
        }
        if (!letter || !format) lh_end_run(UNDEFINED);
        if (!is_stored || letter == '%') continue;
        if (count == MOST_CONVERSIONS) lh_end_run(STOPPED);
        conversions[count++] = (struct conversion){letter, stored_bytes(modifier, letter, width)};
    }
    return count;
}

/* Reads `text`, or `file` if there is none. A number needs its room even if the input has none. */
static int scan(int site, FILE *file, const char *text, const char *format, va_list list) {
    static __thread _Alignas(16) char fields[MOST_CONVERSIONS][LONGEST_FIELD];
    if (!lh_is_string(format) || (!file && !lh_is_string(text))) {
        lh_check_call(site, 0);
        lh_end_run(HALTED);
    }
    struct conversion conversions[MOST_CONVERSIONS];
    int count = read_format(format, conversions);
    /* This shows whether a `%n` was reached. */
    for (int i = 0; i < count; i++) *(long long *)fields[i] = -1;
#define FIELDS fields[0], fields[1], fields[2], fields[3], fields[4], fields[5], \
               fields[6], fields[7], fields[8], fields[9], fields[10], fields[11]
    int result = file ? fscanf(file, format, FIELDS) : sscanf(text, format, FIELDS);
    int holds = 1;
    for (int i = 0, left = result; i < count; i++) {
        void *to = va_arg(list, void *);
        int is_made = conversions[i].letter == 'n' ? *(long long *)fields[i] != -1 : left-- > 0;
        size_t bytes = conversions[i].bytes;
        if (!bytes && is_made) bytes = strlen(fields[i]) + 1;
        if (holds && !lh_fits(to, bytes)) holds = lh_check_call(site, 0);
        if (is_made) lh_copy(to, fields[i], bytes);
    }
    if (holds) lh_check_call(site, 1);
    return result;
}

#define SCAN(file, text)                               \
    va_list list;                                      \
    va_start(list, format);                            \
    int result = scan(site, file, text, format, list); \
    va_end(list);                                      \
    return result

int lh_scanf(int site, const char *format, ...) { SCAN(stdin, NULL); }
int lh_fscanf(int site, void *file, const char *format, ...) { SCAN(file, NULL); }
int lh_sscanf(int site, const char *text, const char *format, ...) { SCAN(NULL, text); }
