#ifndef _UNISTD_H
#define _UNISTD_H
#include <sys/types.h>
#include <getopt.h>
#define STDIN_FILENO 0
#define STDOUT_FILENO 1
#define STDERR_FILENO 2
#define SEEK_SET 0
#define SEEK_CUR 1
#define SEEK_END 2
#define F_OK 0
#define X_OK 1
#define W_OK 2
#define R_OK 4
#define _SC_PAGESIZE 30
#define _SC_NPROCESSORS_ONLN 84
ssize_t read(int, void *, size_t), write(int, const void *, size_t);
ssize_t pread(int, void *, size_t, off_t), pwrite(int, const void *, size_t, off_t);
ssize_t readlink(const char *, char *, size_t);
off_t lseek(int, off_t, int);
int close(int), dup(int), dup2(int, int), pipe(int[2]), fsync(int), isatty(int);
int access(const char *, int), unlink(const char *), rmdir(const char *), chdir(const char *);
int link(const char *, const char *), symlink(const char *, const char *), ftruncate(int, off_t);
int fchown(int, uid_t, gid_t), gethostname(char *, size_t), usleep(useconds_t), pause(void);
int execl(const char *, const char *, ...), execlp(const char *, const char *, ...);
int execv(const char *, char *const[]), execvp(const char *, char *const[]);
char *getcwd(char *, size_t);
pid_t fork(void), getpid(void), getppid(void), setsid(void);
uid_t getuid(void), geteuid(void);
gid_t getgid(void), getegid(void);
unsigned sleep(unsigned), alarm(unsigned);
long sysconf(int);
void _exit(int) __libc_noreturn;
#endif
