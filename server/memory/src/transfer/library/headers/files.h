// Files, folders, terminals and mappings.

int close(void), isatty(void);
value lseek(void);
int open(const char *, int, ...), openat(int, const char *, int, ...), creat(const char *, mode_t);
int access(const char *, int), faccessat(int, const char *, int, int);
int euidaccess(const char *, int), eaccess(const char *, int), chdir(const char *);
int chroot(const char *), chmod(const char *, mode_t), fchmodat(int, const char *, mode_t, int);
int lchmod(const char *, mode_t), chown(const char *, uid_t, gid_t);
int lchown(const char *, uid_t, gid_t), fchownat(int, const char *, uid_t, gid_t, int);
int link(const char *, const char *), linkat(int, const char *, int, const char *, int);
int symlink(const char *, const char *), symlinkat(const char *, int, const char *);
int unlink(const char *), unlinkat(int, const char *, int), rmdir(const char *);
int mkdir(const char *, mode_t), mkdirat(int, const char *, mode_t), mkfifo(const char *, mode_t);
int mkfifoat(int, const char *, mode_t), mknod(const char *, mode_t, dev_t);
int mknodat(int, const char *, mode_t, dev_t), renameat(int, const char *, int, const char *);
int renameat2(int, const char *, int, const char *, unsigned), truncate(const char *, off_t);
int stat(const char *, struct stat *), lstat(const char *, struct stat *);
int fstat(int, struct stat *), fstatat(int, const char *, struct stat *, int);
int statx(int, const char *, int, unsigned, struct statx *), statfs(const char *, struct statfs *);
int fstatfs(int, struct statfs *), statvfs(const char *, struct statvfs *);
int fstatvfs(int, struct statvfs *), utime(const char *, const struct utimbuf *), dirfd(DIR *);
int alphasort(const struct dirent **, const struct dirent **);
int versionsort(const struct dirent **, const struct dirent **);
int fnmatch(const char *, const char *, int), shm_open(const char *, int, mode_t);
int shm_unlink(const char *), memfd_create(const char *, unsigned);
int inotify_add_watch(int, const char *, uint32_t), umount(const char *);
int umount2(const char *, int), removexattr(const char *, const char *);
int lremovexattr(const char *, const char *), fremovexattr(int, const char *);
int tcgetattr(int, struct termios *), tcsetattr(int, int, const struct termios *);
int cfsetispeed(struct termios *, speed_t), cfsetospeed(struct termios *, speed_t);
int cfsetspeed(struct termios *, speed_t), acct(const char *), revoke(const char *);
int glob_pattern_p(const char *, int);
long pathconf(const char *, int), telldir(DIR *);
DIR *opendir(const char *);
void rewinddir(DIR *), seekdir(DIR *, long), cfmakeraw(struct termios *);
key_t ftok(const char *, int);
speed_t cfgetispeed(const struct termios *), cfgetospeed(const struct termios *);

// loophead: does recall(FOLDER, folder); frees folder
int closedir(DIR *folder);

int fcntl(int, int), fcntl(int, int, struct flock *);

// loophead: when times: reads times[0 .. 2]
int utimes(const char *, const struct timeval *times);
int lutimes(const char *, const struct timeval *times);
int futimes(int, const struct timeval *times);
int futimesat(int, const char *, const struct timeval *times);
int utimensat(int, const char *, const struct timespec *times, int);
int futimens(int, const struct timespec *times);

// loophead: writes ends[0 .. 2]
int pipe(int *ends), pipe2(int *ends, int);

// No NUL is added.
// loophead: writes to[0 .. n] = received(); input; ensures result >= -1 && result <= n
ssize_t readlink(const char *, char *to, size_t n);
ssize_t readlinkat(int, const char *, char *to, size_t n);

// With a null pointer it allocates.
// loophead: writes path[0 .. n]; let length = any(1, SIZE_MAX / 4)
// loophead: when path == 0: allocates result[0 .. max(n, length + 1)] = text(length)
// loophead: when path != 0: ensures result == 0 || (result == path && strlen(path) < n)
char *getcwd(char *path, size_t n);

// loophead: writes path[0 .. chosen(2, PATH_MAX)]; ensures result == 0 || (result == path && string(path))
char *getwd(char *path);

// loophead: does scan(path), cut(path); keeps path; does write_escaped(); ensures string(result)
char *dirname(char *path);

// POSIX's cuts off any `/` at the end. GNU's is declared in the same way.
// loophead: does scan(path); keeps path; does write_escaped(); ensures string(result)
char *basename(char *path), *__xpg_basename(char *path);

// Each call may reuse the storage of an earlier one's result.
// loophead: does write_escaped(), lend(FOLDER, folder)
struct dirent *readdir(DIR *folder);

// loophead: requires count(tree) >= 1; writes anything; does lend(TREE, tree)
FTSENT *fts_read(FTS *tree), *fts_children(FTS *tree, int);

// loophead: does recall(TREE, tree); frees tree; does write_escaped()
int fts_close(FTS *tree);

// loophead: frees table; does write_escaped()
int endmntent(FILE *table);

// loophead: does write_escaped()
FILE *setmntent(const char *, const char *);
struct mntent *getmntent(FILE *);
int addmntent(FILE *, const struct mntent *);
int fts_set(FTS *, FTSENT *, int);
char *hasmntopt(const struct mntent *, const char *);

// loophead: writes *entry; keeps entry
int readdir_r(DIR *, struct dirent *entry, struct dirent **);

// loophead: writes to[0 .. n]; keeps to, entry; writes *entry
struct mntent *getmntent_r(FILE *, struct mntent *entry, char *to, int n);

// loophead: writes anything
int scandir(const char *, struct dirent ***, callback, callback);
int scandirat(int, const char *, struct dirent ***, callback, callback);
int ftw(const char *, callback, int), nftw(const char *, callback, int, int);
int glob(const char *, int, callback, glob_t *), wordexp(const char *, wordexp_t *, int);

// loophead: requires count(list) >= 1; does release(list, 1, sizeof(void *)); writes *list
void globfree(glob_t *list), wordfree(wordexp_t *list);

// loophead: does scan_list(paths); writes anything
FTS *fts_open(char *const *paths, int, callback);

// loophead: writes to[0 .. n]; ensures result == any(1, INT_MAX) || (result == 0 && strlen(to) < n)
int ttyname_r(int, char *to, size_t n), ptsname_r(int, char *to, size_t n);

// loophead: does unchecked(name); writes anything
int openpty(int *, int *, char *name, const struct termios *, const struct winsize *);
int forkpty(int *, char *name, const struct termios *, const struct winsize *);

// An integer may be a pointer that has been cast.
// loophead: writes anything
int ioctl(int, unsigned long);

// These are Linux's and the BSDs' numbers for a terminal's size, `FIONREAD` and `FIONBIO`. What
// another request does with its argument is its driver's business.
// loophead: let is_size = request == 0x5413 || request == 0x5414 || (request & 0x3ffffffe) == 0x87468
// loophead: let is_flag = request == 0x541b || request == 0x5421 || (request & 0x3ffffffe) == 0x4667e
// loophead: when is_size || is_flag: requires bytes(data) >= (is_size ? 8 : sizeof(int))
// loophead: when !is_size && !is_flag: does unchecked(data)
// loophead: writes anything
int ioctl(int, unsigned long request, void *data);

// loophead: when value: reads value[0 .. n]
int setxattr(const char *, const char *, const void *value, size_t n, int);
int lsetxattr(const char *, const char *, const void *value, size_t n, int);
int fsetxattr(int, const char *, const void *value, size_t n, int);

// With a size of 0 they give the size that is needed.
// loophead: writes to[0 .. n] = received(); ensures result >= -1 && (n == 0 || result <= n)
ssize_t getxattr(const char *, const char *, void *to, size_t n);
ssize_t lgetxattr(const char *, const char *, void *to, size_t n);
ssize_t fgetxattr(int, const char *, void *to, size_t n), flistxattr(int, char *to, size_t n);
ssize_t listxattr(const char *, char *to, size_t n), llistxattr(const char *, char *to, size_t n);

// A mapping at a given address may replace what was there. `Hazards` tells which are shared.
// loophead: when address == 0: allocates result[0 .. n] = received()
// loophead: when address != 0: writes anything
void *mmap(void *address, size_t n, int, int, int, value);

// loophead: does unmap(address, n); writes anything
int munmap(void *address, size_t n);

// They take whole pages, and fail where there are none. The pages' content may change.
// loophead: writes anything
int mprotect(handle, size_t, int), msync(handle, size_t, int), madvise(handle, size_t, int);
int posix_madvise(handle, size_t, int), mlock(handle, size_t), munlock(handle, size_t);
void *shmat(int, handle, int);

// loophead: does unmap(address, SIZE_MAX); writes anything
int shmdt(const void *address);

// There is a byte for each page, and no page is smaller than 4096 bytes.
// loophead: writes pages[0 .. min(any(), (n + 4095) / 4096)]
int mincore(handle, size_t n, unsigned char *pages);

// What its last argument is depends on the file system.
// loophead: does unchecked(options)
int mount(const char *, const char *, const char *, unsigned long, const void *options);
