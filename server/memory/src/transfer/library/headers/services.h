// Messages, patterns, conversions, searching and dynamic loading.

// loophead: does use_stream(); when format: does print(format)
void warn(const char *format, ...), vwarn(const char *format, va_list);
void warnx(const char *format, ...), vwarnx(const char *format, va_list);
void syslog(int, const char *format, ...), vsyslog(int, const char *format, va_list);
void __syslog_chk(int, int, const char *format, ...);

// They may end the program, and so run what `atexit` was given.
// loophead: when format: does print(format); writes anything
void err(int, const char *format, ...), verr(int, const char *format, va_list);
void errx(int, const char *format, ...), verrx(int, const char *format, va_list);
void error(int, int, const char *format, ...);
void error_at_line(int, int, const char *, unsigned, const char *format, ...);

// `syslog` reads the name each time.
// loophead: requires string(name); does retain(name), use_stream()
void openlog(const char *name, int, int);

// loophead: does use_stream()
int fmtmsg(long, const char *, int, const char *, const char *, const char *);
int addseverity(int, const char *);

iconv_t iconv_open(const char *, const char *);
handle catopen(const char *, int);
int catclose(handle);

// loophead: frees converter
int iconv_close(iconv_t converter);

// With no translation they give their argument.
// loophead: writes anything; ensures string(result)
char *gettext(const char *), *dgettext(const char *, const char *);
char *dcgettext(const char *, const char *, int);
char *ngettext(const char *, const char *, unsigned long);
char *dngettext(const char *, const char *, const char *, unsigned long);
char *dcngettext(const char *, const char *, const char *, unsigned long, int);
char *catgets(handle, int, int, const char *);

// loophead: does write_escaped(); ensures result == 0 || string(result)
char *textdomain(const char *), *bindtextdomain(const char *, const char *);
char *bind_textdomain_codeset(const char *, const char *);
char *nl_langinfo_l(int, locale_t);

// loophead: writes anything
locale_t duplocale(locale_t), uselocale(locale_t);

// loophead: frees locale; writes anything
void freelocale(locale_t locale);

// loophead: writes to[0 .. n]; ensures result >= -1 && result < max(n, 1)
ssize_t strfmon(char *to, size_t n, const char *);
ssize_t strfmon_l(char *to, size_t n, locale_t, const char *);

// loophead: when from: requires count(from) >= 1 && count(left) >= 1 && bytes(*from) >= *left
// loophead: when to: requires count(to) >= 1 && count(room) >= 1 && bytes(*to) >= *room
// loophead: let source = *from; let source_size = *left; let taken = min(any(), source_size)
// loophead: let target = *to; let target_size = *room; let given = min(any(), target_size)
// loophead: when to: writes target[0 .. target_size]
// loophead: writes *from = source + taken, *left = source_size - taken
// loophead: writes *to = target + given, *room = target_size - given
size_t iconv(iconv_t, char **from, size_t *left, char **to, size_t *room);

// loophead: writes *pattern; does set_ready(pattern, 1)
int regcomp(regex_t *pattern, const char *, int);

// loophead: writes *pattern; does set_ready(pattern, 0)
void regfree(regex_t *pattern);

// With `REG_STARTEND`, which is 4, the first match gives the bounds of the text.
// loophead: reads *pattern; does check_ready(pattern)
// loophead: when (flags & 4) == 0: requires string(text)
// loophead: when (flags & 4) != 0: does unchecked(text)
// loophead: writes matches[0 .. n]
int regexec(const regex_t *pattern, const char *text, size_t n, regmatch_t *matches, int flags);

// loophead: writes to[0 .. n] = truncated(any())
size_t regerror(int, const regex_t *, char *to, size_t n);

// The keys are for the program's own function to read.
// loophead: keeps key; writes anything
void *tsearch(handle key, void **, callback);

// loophead: writes anything
void *tfind(handle, void *const *, callback);
void *tdelete(handle, void **, callback);
void twalk(handle, callback), twalk_r(handle, callback, handle), tdestroy(handle, callback);
int hcreate_r(size_t, struct hsearch_data *);
void hdestroy_r(struct hsearch_data *);
int hsearch_r(value, int, ENTRY **, struct hsearch_data *);

// loophead: reads *n, base[0 .. *n * size]; writes anything
void *lfind(handle, const void *base, size_t *n, size_t size, callback);

// It appends a key that it does not find.
// loophead: reads *n, key[0 .. size]; writes base[0 .. (*n + 1) * size]; writes anything
void *lsearch(const void *key, void *base, size_t *n, size_t size, callback);

// An element starts with its two links.
// loophead: requires bytes(element) >= 2 * sizeof(void *); writes anything
void remque(void *element);

// loophead: requires bytes(element) >= 2 * sizeof(void *) && bytes(before) >= 2 * sizeof(void *)
// loophead: keeps element, before; writes anything
void insque(void *element, void *before);

// loophead: writes anything
void *dlopen(const char *, int);
int dladdr(handle, Dl_info *);

// loophead: writes anything; does lend(LIBRARY)
void *dlsym(handle, const char *), *dlvsym(handle, const char *, const char *);

// loophead: does recall(LIBRARY); writes anything
int dlclose(handle);
