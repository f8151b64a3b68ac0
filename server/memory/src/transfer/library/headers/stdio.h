// <stdio.h>.

int remove(const char *), rename(const char *, const char *), fflush(FILE *), feof(FILE *);
int ferror(FILE *), fileno(FILE *), fseek(FILE *, long, int), fseeko(FILE *, off_t, int);
int fgetpos(FILE *, fpos_t *), fsetpos(FILE *, const fpos_t *), fputs(const char *, FILE *);
int getw(FILE *), putw(int, FILE *);
FILE *fopen(const char *, const char *), *freopen(const char *, const char *, FILE *);
FILE *fdopen(int, const char *), *popen(const char *, const char *);
void clearerr(FILE *), rewind(FILE *), setlinebuf(FILE *);
long ftell(FILE *);
off_t ftello(FILE *);

// loophead: frees stream
int fclose(FILE *stream), pclose(FILE *stream);

// loophead: writes anything
void flockfile(FILE *), funlockfile(FILE *);
int ftrylockfile(FILE *);

// loophead: does use_stream()
int puts(const char *);
void perror(const char *);

// loophead: does use_stream(); input; ensures result >= -1 && result <= 255
int getchar(void), getchar_unlocked(void), getc(FILE *), fgetc(FILE *), getc_unlocked(FILE *);

// loophead: does use_stream(); ensures result >= -1 && result <= 255
int putchar(int), putc(int, FILE *), fputc(int, FILE *), putc_unlocked(int, FILE *);
int ungetc(int, FILE *);

// A NUL in the line ends the string before the line ends, so all the room may be written. A read
// that fails may have stored some characters, and no NUL.
// loophead: requires count(line) >= n
// loophead: let is_read = chosen(0, 1); let length = chosen(0, max(n, 1) - 1)
// loophead: writes line[0 .. is_read ? n : min(any(), n - 1)] = text(is_read ? length : any())
// loophead: ensures result == (is_read ? line : 0)
char *fgets(char *line, int n, FILE *), *__fgets_chk(char *line, size_t, int n, FILE *);

// loophead: does use_stream(); writes line[0 .. chosen() + 1]
// loophead: ensures result == (chosen(0, 1) ? line : 0)
char *gets(char *line);

// loophead: requires count(line) >= 1 && count(size) >= 1
// loophead: let block = *line; let room = *size
// loophead: requires bytes(block) >= room; writes block[0 .. room]
// loophead: let capacity = any(2, SIZE_MAX / 2)
// loophead: let is_read = chosen(0, 1); let length = chosen(1, capacity - 1)
// loophead: allocates (*line)[0 .. capacity] = resized(block)
// loophead: writes (*line)[0 .. capacity] = text(is_read ? min(chosen(), length) : any())
// loophead: writes *size = bytes(*line)
// loophead: ensures result == (is_read ? length : -1)
ssize_t getline(char **line, size_t *size, FILE *);
ssize_t getdelim(char **line, size_t *size, int, FILE *);

// loophead: writes to[0 .. size * n] = received()
// loophead: input; ensures result <= n
size_t fread(void *to, size_t size, size_t n, FILE *);
size_t __fread_chk(void *to, size_t, size_t size, size_t n, FILE *);

// loophead: reads from[0 .. size * n]; ensures result <= n
size_t fwrite(const void *from, size_t size, size_t n, FILE *);

// The stream goes on using this memory. `Hazards` says which programs have such a stream.
// loophead: requires bytes(buffer) >= size; keeps buffer; does use_stream()
int setvbuf(FILE *, char *buffer, int, size_t size);
void setbuffer(FILE *, char *buffer, size_t size);
FILE *fmemopen(void *buffer, size_t size, const char *);

// loophead: requires bytes(buffer) >= BUFSIZ; keeps buffer
void setbuf(FILE *, char *buffer);

// loophead: writes *text, *size; keeps text, size; does use_stream()
FILE *open_memstream(char **text, size_t *size), *open_wmemstream(wchar_t **text, size_t *size);

// loophead: keeps cookie; writes anything
FILE *fopencookie(handle cookie, const char *, value);
FILE *funopen(handle cookie, callback, callback, callback, callback);

// loophead: writes name[0 .. L_tmpnam]; keeps name; does write_escaped()
// loophead: ensures result == 0 || string(result)
char *tmpnam(char *name), *tmpnam_r(char *name);

// loophead: writes name[0 .. L_ctermid]; keeps name; does write_escaped()
// loophead: ensures result == 0 || string(result)
char *ctermid(char *name);

// loophead: writes name[0 .. 9]; keeps name; does write_escaped()
// loophead: ensures result == 0 || string(result)
char *cuserid(char *name);

// loophead: ensures result == 0 || string(result)
char *tempnam(const char *, const char *);

// loophead: does use_stream(); does print(format)
int printf(const char *format, ...), vprintf(const char *format, va_list);
int fprintf(FILE *, const char *format, ...), vfprintf(FILE *, const char *format, va_list);
int __printf_chk(int, const char *format, ...), __vprintf_chk(int, const char *format, va_list);
int __fprintf_chk(FILE *, int, const char *format, ...);
int __vfprintf_chk(FILE *, int, const char *format, va_list);

// loophead: does print(format)
int dprintf(int, const char *format, ...), vdprintf(int, const char *format, va_list);
int __dprintf_chk(int, int, const char *format, ...);
int __vdprintf_chk(int, int, const char *format, va_list);

// loophead: does print(format, to)
int sprintf(char *to, const char *format, ...), vsprintf(char *to, const char *format, va_list);
int __sprintf_chk(char *to, int, size_t, const char *format, ...);
int __vsprintf_chk(char *to, int, size_t, const char *format, va_list);

// loophead: does print(format, to, n)
int snprintf(char *to, size_t n, const char *format, ...);
int vsnprintf(char *to, size_t n, const char *format, va_list);
int __snprintf_chk(char *to, size_t n, int, size_t, const char *format, ...);
int __vsnprintf_chk(char *to, size_t n, int, size_t, const char *format, va_list);

// loophead: does print_new(format, text)
int asprintf(char **text, const char *format, ...);
int vasprintf(char **text, const char *format, va_list);
int __asprintf_chk(char **text, int, const char *format, ...);
int __vasprintf_chk(char **text, int, const char *format, va_list);

// loophead: does use_stream(); does scan_format(format)
int scanf(const char *format, ...), vscanf(const char *format, va_list);
int fscanf(FILE *, const char *format, ...), vfscanf(FILE *, const char *format, va_list);

// loophead: does scan_format(format, text)
int sscanf(const char *text, const char *format, ...);
int vsscanf(const char *text, const char *format, va_list);
