// <string.h> and <strings.h>.

// loophead: reads from[0 .. n]; writes to[0 .. n] = copy(from); ensures result == to
void *memcpy(void *to, const void *from, size_t n), *memmove(void *to, const void *from, size_t n);

// loophead: reads from[0 .. n]; writes to[0 .. n] = copy(from); ensures result == to + n
void *mempcpy(void *to, const void *from, size_t n);

// loophead: reads from[0 .. n]; writes to[0 .. n] = copy(from)
void bcopy(const void *from, void *to, size_t n);

// loophead: let position = any(); let is_found = maybe() && position < n
// loophead: let copied = is_found ? position + 1 : n
// loophead: reads from[0 .. copied]; writes to[0 .. copied]
// loophead: ensures result == (is_found ? to + copied : 0)
void *memccpy(void *to, const void *from, int, size_t n);

// loophead: writes to[0 .. n] = fill(c); ensures result == to
void *memset(void *to, int c, size_t n);

// loophead: writes to[0 .. n] = fill(0)
void bzero(void *to, size_t n), explicit_bzero(void *to, size_t n);

// loophead: writes block[0 .. n]; ensures result == block
void *memfrob(void *block, size_t n);

// A negative count does nothing.
// loophead: reads from[0 .. max(n, 0)]; writes to[0 .. max(n, 0)]
void swab(const void *from, void *to, ssize_t n);

// loophead: reads a[0 .. n], b[0 .. n]
int memcmp(const void *a, const void *b, size_t n), bcmp(const void *a, const void *b, size_t n);
int timingsafe_bcmp(const void *a, const void *b, size_t n);
int timingsafe_memcmp(const void *a, const void *b, size_t n);

// It stops at the first match, so a count past the end is not yet a fault.
// loophead: let position = any(); let is_found = maybe() && position < n
// loophead: reads block[0 .. is_found ? position + 1 : n]
// loophead: ensures result == (is_found ? block + position : 0)
void *memchr(const void *block, int, size_t n);

// loophead: reads block[0 .. n]
// loophead: ensures result == 0 || (block <= result && result < block + n)
void *memrchr(const void *block, int, size_t n);

// loophead: let position = (c & 255) == 0 ? strlen(block) : any()
// loophead: reads block[0 .. position + 1]; ensures result == block + position
void *rawmemchr(const char *block, int c);

// loophead: reads block[0 .. n], sought[0 .. size]
// loophead: ensures result == 0 || (block <= result && result <= block + (n - size))
void *memmem(const void *block, size_t n, const void *sought, size_t size);

// loophead: requires string(s); ensures result == strlen(s)
size_t strlen(const char *s);

// loophead: requires string(s, n); ensures result == min(strlen(s), n)
size_t strnlen(const char *s, size_t n);

// loophead: requires string(from); writes to[0 .. strlen(from) + 1] = text(strlen(from))
// loophead: ensures result == to
char *strcpy(char *to, const char *from);

// loophead: requires string(from); let length = strlen(from)
// loophead: writes to[0 .. length + 1] = text(length); ensures result == to + length
char *stpcpy(char *to, const char *from);

// They pad with NULs, and write none if the source fills the room.
// loophead: requires string(from, n); writes to[0 .. n] = text(strlen(from)); ensures result == to
char *strncpy(char *to, const char *from, size_t n);

// loophead: requires string(from, n); let length = strlen(from)
// loophead: writes to[0 .. n] = text(length); ensures result == to + min(length, n)
char *stpncpy(char *to, const char *from, size_t n);

// loophead: requires string(from); let length = strlen(from)
// loophead: writes to[0 .. n] = truncated(length); ensures result == length
size_t strlcpy(char *to, const char *from, size_t n);

// The write counts from the start, so that a message speaks of the whole string.
// loophead: requires string(to) && string(from); let length = strlen(to) + strlen(from)
// loophead: writes to[0 .. length + 1] = text(length); ensures result == to
char *strcat(char *to, const char *from);

// loophead: requires string(to) && string(from, n); let length = strlen(to) + min(strlen(from), n)
// loophead: writes to[0 .. length + 1] = text(length); ensures result == to
char *strncat(char *to, const char *from, size_t n);

// loophead: requires count(to) >= n && string(from)
// loophead: let length = min(strlen(to), n) + strlen(from)
// loophead: writes to[0 .. strlen(to) < n ? min(length + 1, n) : 0] = text(min(length, n - 1))
// loophead: ensures result == length
size_t strlcat(char *to, const char *from, size_t n);

// loophead: requires string(s); allocates result[0 .. strlen(s) + 1] = text(strlen(s))
char *strdup(const char *s), *_strdup(const char *s);

// loophead: requires string(s, n); let length = min(strlen(s), n)
// loophead: allocates result[0 .. length + 1] = text(length)
char *strndup(const char *s, size_t n);

// `strchr(s, 0)` finds the NUL, and any other search ends before it.
// loophead: requires string(s); let last = (c & 255) == 0 ? strlen(s) : strlen(s) - 1
// loophead: ensures result == 0 || (s <= result && result <= s + last)
char *strchr(const char *s, int c), *strrchr(const char *s, int c);
char *index(const char *s, int c), *rindex(const char *s, int c);

// loophead: requires string(s); ensures s <= result && result <= s + strlen(s)
char *strchrnul(const char *s, int);

// loophead: requires string(s) && string(sought)
// loophead: ensures result == 0 || (s <= result && result <= s + (strlen(s) - strlen(sought)))
char *strstr(const char *s, const char *sought), *strcasestr(const char *s, const char *sought);

// loophead: requires string(s, n) && string(sought)
// loophead: ensures result == 0 || (s <= result && result <= s + (min(strlen(s), n) - strlen(sought)))
char *strnstr(const char *s, const char *sought, size_t n);

// loophead: requires string(s); ensures result == 0 || (s <= result && result < s + strlen(s))
char *strpbrk(const char *s, const char *);

// loophead: requires string(s); ensures result <= strlen(s)
size_t strspn(const char *s, const char *), strcspn(const char *s, const char *);

// loophead: requires string(delimiters); does cut(s, delimiters), tokenise(s); ensures result == 0 || string(result)
char *strtok(char *s, const char *delimiters);

// loophead: requires string(delimiters) && count(state) >= 1
// loophead: does cut(s, delimiters), tokenise(s, state); ensures result == 0 || string(result)
char *strtok_r(char *s, const char *delimiters, char **state);

// loophead: requires string(delimiters); let s = *rest; does scan(s), cut(s, delimiters); keeps s
// loophead: writes *rest; does write_escaped(); ensures result == 0 || string(result)
char *strsep(char **rest, const char *delimiters);

int strcmp(const char *, const char *), strcasecmp(const char *, const char *);
int strcoll(const char *, const char *), strverscmp(const char *, const char *);
int strcoll_l(const char *, const char *, locale_t);
int strcasecmp_l(const char *, const char *, locale_t);

// loophead: let order = compare(a, b, n); ensures result == order
int strncmp(const char *a, const char *b, size_t n);
int strncasecmp(const char *a, const char *b, size_t n);
int strncasecmp_l(const char *a, const char *b, size_t n, locale_t);

// If the result does not fit, the array may hold anything.
// loophead: let length = any(); when to: writes to[0 .. n] = text(length < n ? length : any())
// loophead: ensures result == length
size_t strxfrm(char *to, const char *, size_t n);
size_t strxfrm_l(char *to, const char *, size_t n, locale_t);

// loophead: requires string(s); writes s[0 .. strlen(s) + 1] = text(strlen(s)); ensures result == s
char *strfry(char *s);

// loophead: does lend(STATIC); ensures result == 0 || string(result)
char *strerror(int), *strerror_l(int, locale_t), *strsignal(int);

// POSIX's. Older libraries fail with -1.
// loophead: writes to[0 .. n]
// loophead: ensures result == (maybe() ? -1 : any(1, INT_MAX)) || (result == 0 && strlen(to) < n)
int strerror_r(int, char *to, size_t n);

// GNU's, which may leave the array alone.
// loophead: writes to[0 .. n]; keeps to; ensures string(result)
char *strerror_r(int, char *to, size_t n);
