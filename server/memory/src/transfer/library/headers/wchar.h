// <wchar.h>, <uchar.h>, <wctype.h>, and the multibyte functions of <stdlib.h>.

// loophead: reads from[0 .. n]; writes to[0 .. n] = copy(from); ensures result == to
wchar_t *wmemcpy(wchar_t *to, const wchar_t *from, size_t n);
wchar_t *wmemmove(wchar_t *to, const wchar_t *from, size_t n);

// loophead: reads from[0 .. n]; writes to[0 .. n] = copy(from); ensures result == to + n
wchar_t *wmempcpy(wchar_t *to, const wchar_t *from, size_t n);

// loophead: writes to[0 .. n] = fill(c); ensures result == to
wchar_t *wmemset(wchar_t *to, wchar_t c, size_t n);

// loophead: reads a[0 .. n], b[0 .. n]
int wmemcmp(const wchar_t *a, const wchar_t *b, size_t n);

// loophead: let position = any(); let is_found = maybe() && position < n
// loophead: reads block[0 .. is_found ? position + 1 : n]
// loophead: ensures result == (is_found ? block + position : 0)
wchar_t *wmemchr(const wchar_t *block, wchar_t, size_t n);

// loophead: requires string(s); ensures result == strlen(s)
size_t wcslen(const wchar_t *s);

// loophead: requires string(s, n); ensures result == min(strlen(s), n)
size_t wcsnlen(const wchar_t *s, size_t n);

// loophead: requires string(from); writes to[0 .. strlen(from) + 1] = text(strlen(from))
// loophead: ensures result == to
wchar_t *wcscpy(wchar_t *to, const wchar_t *from);

// loophead: requires string(from); let length = strlen(from)
// loophead: writes to[0 .. length + 1] = text(length); ensures result == to + length
wchar_t *wcpcpy(wchar_t *to, const wchar_t *from);

// loophead: requires string(from, n); writes to[0 .. n] = text(strlen(from)); ensures result == to
wchar_t *wcsncpy(wchar_t *to, const wchar_t *from, size_t n);

// loophead: requires string(from, n); let length = strlen(from)
// loophead: writes to[0 .. n] = text(length); ensures result == to + min(length, n)
wchar_t *wcpncpy(wchar_t *to, const wchar_t *from, size_t n);

// loophead: requires string(from); writes to[0 .. n]
size_t wcslcpy(wchar_t *to, const wchar_t *from, size_t n);
size_t wcslcat(wchar_t *to, const wchar_t *from, size_t n);
size_t wcsxfrm(wchar_t *to, const wchar_t *from, size_t n);
size_t wcsxfrm_l(wchar_t *to, const wchar_t *from, size_t n, locale_t);

// loophead: requires string(to) && string(from); let length = strlen(to) + strlen(from)
// loophead: writes to[0 .. length + 1] = text(length); ensures result == to
wchar_t *wcscat(wchar_t *to, const wchar_t *from);

// loophead: requires string(to) && string(from, n); let length = strlen(to) + min(strlen(from), n)
// loophead: writes to[0 .. length + 1] = text(length); ensures result == to
wchar_t *wcsncat(wchar_t *to, const wchar_t *from, size_t n);

// loophead: requires string(s); allocates result[0 .. strlen(s) + 1] = text(strlen(s))
wchar_t *wcsdup(const wchar_t *s);

// loophead: requires string(s); ensures result == 0 || (s <= result && result <= s + strlen(s))
wchar_t *wcschr(const wchar_t *s, wchar_t), *wcsrchr(const wchar_t *s, wchar_t);
wchar_t *wcschrnul(const wchar_t *s, wchar_t), *wcspbrk(const wchar_t *s, const wchar_t *);
wchar_t *wcsstr(const wchar_t *s, const wchar_t *), *wcswcs(const wchar_t *s, const wchar_t *);

// loophead: requires string(s); ensures result <= strlen(s)
size_t wcsspn(const wchar_t *s, const wchar_t *), wcscspn(const wchar_t *s, const wchar_t *);

// loophead: requires count(state) >= 1; does cut(s), tokenise(s, state)
wchar_t *wcstok(wchar_t *s, const wchar_t *, wchar_t **state);

int wcscmp(const wchar_t *, const wchar_t *), wcscasecmp(const wchar_t *, const wchar_t *);
int wcscasecmp_l(const wchar_t *, const wchar_t *, locale_t);
int wcscoll(const wchar_t *, const wchar_t *);
int wcscoll_l(const wchar_t *, const wchar_t *, locale_t), mbsinit(const mbstate_t *);
int fputws(const wchar_t *, FILE *), fwide(FILE *, int);
wctype_t wctype(const char *), wctype_l(const char *, locale_t);
wint_t fgetwc(FILE *), getwc(FILE *), fputwc(wchar_t, FILE *), putwc(wchar_t, FILE *);
wint_t ungetwc(wint_t, FILE *);

handle wctrans(const char *), wctrans_l(const char *, locale_t);
value towctrans(value, handle), towctrans_l(value, handle, locale_t);

// loophead: does scan(a, n), scan(b, n)
int wcsncmp(const wchar_t *a, const wchar_t *b, size_t n);
int wcsncasecmp(const wchar_t *a, const wchar_t *b, size_t n);
int wcsncasecmp_l(const wchar_t *a, const wchar_t *b, size_t n, locale_t);

// loophead: does scan(s, n)
int wcswidth(const wchar_t *s, size_t n);

// loophead: does scan(text); writes *end = text + min(any(), strlen(text)); input
long wcstol(const wchar_t *text, wchar_t **end);
long long wcstoll(const wchar_t *text, wchar_t **end);
long long wcstoimax(const wchar_t *text, wchar_t **end);
unsigned long wcstoul(const wchar_t *text, wchar_t **end);
unsigned long long wcstoull(const wchar_t *text, wchar_t **end);
unsigned long long wcstoumax(const wchar_t *text, wchar_t **end);
double wcstod(const wchar_t *text, wchar_t **end), wcstof(const wchar_t *text, wchar_t **end);
long double wcstold(const wchar_t *text, wchar_t **end);
long wcstol_l(const wchar_t *text, wchar_t **end, int, locale_t);
unsigned long wcstoul_l(const wchar_t *text, wchar_t **end, int, locale_t);
double wcstod_l(const wchar_t *text, wchar_t **end, locale_t);

// loophead: requires count(line) >= n; let is_read = chosen(0, 1)
// loophead: writes line[0 .. n] = text(is_read ? min(any(), max(n, 1) - 1) : any())
// loophead: ensures result == (is_read ? line : 0)
wchar_t *fgetws(wchar_t *line, int n, FILE *);

// loophead: writes to[0 .. n]; ensures result < max(n, 1)
size_t wcsftime(wchar_t *to, size_t n, const wchar_t *, const struct tm *);
size_t wcsftime_l(wchar_t *to, size_t n, const wchar_t *, const struct tm *, locale_t);

// loophead: does use_stream(); does print(format)
int wprintf(const wchar_t *format, ...), vwprintf(const wchar_t *format, va_list);
int fwprintf(FILE *, const wchar_t *format, ...), vfwprintf(FILE *, const wchar_t *format, va_list);

// loophead: does print(format, to, n)
int swprintf(wchar_t *to, size_t n, const wchar_t *format, ...);
int vswprintf(wchar_t *to, size_t n, const wchar_t *format, va_list);

// loophead: does use_stream(); does scan_format(format)
int wscanf(const wchar_t *format, ...), vwscanf(const wchar_t *format, va_list);
int fwscanf(FILE *, const wchar_t *format, ...), vfwscanf(FILE *, const wchar_t *format, va_list);

// loophead: does scan_format(format, text)
int swscanf(const wchar_t *text, const wchar_t *format, ...);
int vswscanf(const wchar_t *text, const wchar_t *format, va_list);

// They read one character, which no NUL is a part of.
// With a null pointer they tell whether the encoding has a state.
// loophead: does scan(s, min(n, MB_CUR_MAX)); let most = s ? min(n, MB_CUR_MAX) : MB_CUR_MAX
// loophead: ensures result >= -1 && result <= most
int mblen(const char *s, size_t n), mbtowc(wchar_t *, const char *s, size_t n);

// The three greatest sizes stand for an error, and for a character that has not ended.
// loophead: does scan(s, min(n, MB_CUR_MAX)); ensures result <= min(n, MB_CUR_MAX) || result >= SIZE_MAX - 2
size_t mbrlen(const char *s, size_t n, mbstate_t *);
size_t mbrtowc(wchar_t *, const char *s, size_t n, mbstate_t *);
size_t mbrtoc8(unsigned char *, const char *s, size_t n, mbstate_t *);
size_t mbrtoc16(char16_t *, const char *s, size_t n, mbstate_t *);
size_t mbrtoc32(char32_t *, const char *s, size_t n, mbstate_t *);

// loophead: writes to[0 .. any(1, MB_CUR_MAX)]; ensures result >= -1 && result <= MB_CUR_MAX
int wctomb(char *to, wchar_t);

// loophead: writes to[0 .. any(1, MB_CUR_MAX)]; ensures result <= MB_CUR_MAX || result == SIZE_MAX
size_t wcrtomb(char *to, wchar_t, mbstate_t *), c8rtomb(char *to, int, mbstate_t *);
size_t c16rtomb(char *to, int, mbstate_t *), c32rtomb(char *to, int, mbstate_t *);

// loophead: does scan(from); let most = to ? min(n, strlen(from)) : strlen(from)
// loophead: writes to[0 .. n]; ensures result <= most || result == SIZE_MAX
size_t mbstowcs(wchar_t *to, const char *from, size_t n);

// loophead: does scan(from); let most = to ? n : SIZE_MAX
// loophead: writes to[0 .. n]; ensures result <= most || result == SIZE_MAX
size_t wcstombs(char *to, const wchar_t *from, size_t n);

// loophead: let s = *from; does scan(s); does expose(s); let most = to ? n : SIZE_MAX
// loophead: writes to[0 .. n], *from; ensures result <= most || result == SIZE_MAX
size_t mbsrtowcs(wchar_t *to, const char **from, size_t n, mbstate_t *);
size_t wcsrtombs(char *to, const wchar_t **from, size_t n, mbstate_t *);

// loophead: let s = *from; does scan(s, limit); does expose(s); let most = to ? n : SIZE_MAX
// loophead: writes to[0 .. n], *from; ensures result <= most || result == SIZE_MAX
size_t mbsnrtowcs(wchar_t *to, const char **from, size_t limit, size_t n, mbstate_t *);
size_t wcsnrtombs(char *to, const wchar_t **from, size_t limit, size_t n, mbstate_t *);
