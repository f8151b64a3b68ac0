// Processes, signals, users and the system's state.

value getpid(void), sleep(void), usleep(void);
pid_t wait(int *), waitpid(pid_t, int *, int), wait3(int *, int, struct rusage *);
pid_t wait4(pid_t, int *, int, struct rusage *);
int waitid(idtype_t, id_t, siginfo_t *, int), getrlimit(rlimit_resource_t, struct rlimit *);
int setrlimit(rlimit_resource_t, const struct rlimit *);
int prlimit(pid_t, int, const struct rlimit *, struct rlimit *);
int getrusage(rusage_who_t, struct rusage *), uname(struct utsname *), sysinfo(struct sysinfo *);
int getresuid(uid_t *, uid_t *, uid_t *), getresgid(gid_t *, gid_t *, gid_t *);
int sigemptyset(sigset_t *), sigfillset(sigset_t *), sigaddset(sigset_t *, int);
int sigdelset(sigset_t *, int), sigismember(const sigset_t *, int), sigisemptyset(const sigset_t *);
int sigandset(sigset_t *, const sigset_t *, const sigset_t *);
int sigorset(sigset_t *, const sigset_t *, const sigset_t *), sigpending(sigset_t *);
int signalfd(int, const sigset_t *, int), sched_getparam(pid_t, struct sched_param *);
int sched_setparam(pid_t, const struct sched_param *);
int sched_setscheduler(pid_t, int, const struct sched_param *);
int sched_rr_get_interval(pid_t, struct timespec *), getcpu(unsigned *, unsigned *);
int initgroups(const char *, gid_t), setlogin(const char *);
clock_t times(struct tms *);

// loophead: does use_stream()
void psignal(int, const char *), psiginfo(const siginfo_t *, const char *);

// A handler may run before they return.
// loophead: writes anything
int sigaction(int, const struct sigaction *, struct sigaction *);
int sigprocmask(int, const sigset_t *, sigset_t *), sigsuspend(const sigset_t *);
int sigwait(const sigset_t *, int *), sigwaitinfo(const sigset_t *, siginfo_t *);
int sigtimedwait(const sigset_t *, siginfo_t *, const struct timespec *);
int getcontext(ucontext_t *);
int setcontext(const ucontext_t *), swapcontext(ucontext_t *, const ucontext_t *);

struct sigaltstack { void *ss_sp; int ss_flags; size_t ss_size; };

// loophead: when stack: reads *stack
// loophead: when stack: requires bytes(stack->ss_sp) >= stack->ss_size
// loophead: when stack: does retain(stack->ss_sp)
// loophead: writes anything
int sigaltstack(const struct sigaltstack *stack, stack_t *);

// loophead: does scan_list(arguments)
int execv(const char *, char *const *arguments), execvp(const char *, char *const *arguments);

// loophead: does scan_list(arguments), scan_list(environment)
int execve(const char *, char *const *arguments, char *const *environment);
int execvpe(const char *, char *const *arguments, char *const *environment);
int fexecve(int, char *const *arguments, char *const *environment);
int execveat(int, const char *, char *const *arguments, char *const *environment, int);
int posix_spawn(pid_t *, const char *, const posix_spawn_file_actions_t *, const posix_spawnattr_t *, char *const *arguments, char *const *environment);
int posix_spawnp(pid_t *, const char *, const posix_spawn_file_actions_t *, const posix_spawnattr_t *, char *const *arguments, char *const *environment);

// loophead: does scan_arguments(first)
int execl(const char *, const char *first, ...), execlp(const char *, const char *first, ...);

// loophead: does scan_arguments(first, 1)
int execle(const char *, const char *first, ...);

int posix_spawn_file_actions_addchdir_np(posix_spawn_file_actions_t *, const char *);
int posix_spawn_file_actions_addfchdir_np(posix_spawn_file_actions_t *, int);
int posix_spawn_file_actions_addclosefrom_np(posix_spawn_file_actions_t *, int);
int posix_spawnattr_init(posix_spawnattr_t *), posix_spawnattr_destroy(posix_spawnattr_t *);
int posix_spawnattr_getsigdefault(const posix_spawnattr_t *, sigset_t *);
int posix_spawnattr_setsigdefault(posix_spawnattr_t *, const sigset_t *);
int posix_spawnattr_getsigmask(const posix_spawnattr_t *, sigset_t *);
int posix_spawnattr_setsigmask(posix_spawnattr_t *, const sigset_t *);
int posix_spawnattr_getflags(const posix_spawnattr_t *, short *);
int posix_spawnattr_setflags(posix_spawnattr_t *, short);
int posix_spawnattr_getpgroup(const posix_spawnattr_t *, pid_t *);
int posix_spawnattr_setpgroup(posix_spawnattr_t *, pid_t);
int posix_spawnattr_getschedpolicy(const posix_spawnattr_t *, int *);
int posix_spawnattr_setschedpolicy(posix_spawnattr_t *, int);
int posix_spawnattr_getschedparam(const posix_spawnattr_t *, struct sched_param *);
int posix_spawnattr_setschedparam(posix_spawnattr_t *, const struct sched_param *);
int posix_spawn_file_actions_init(posix_spawn_file_actions_t *);
int posix_spawn_file_actions_destroy(posix_spawn_file_actions_t *);
int posix_spawn_file_actions_addopen(posix_spawn_file_actions_t *, int, const char *, int, mode_t);
int posix_spawn_file_actions_addclose(posix_spawn_file_actions_t *, int);
int posix_spawn_file_actions_adddup2(posix_spawn_file_actions_t *, int, int);

// They set `optind` and `optarg`, and may put the arguments in another order.
// loophead: requires count(arguments) >= n; does expose(arguments); does use_stream(), write_escaped()
int getopt(int n, char *const *arguments, const char *);

// loophead: requires count(arguments) >= n; does scan_list(options)
// loophead: does expose(arguments); does use_stream(), write_escaped()
int getopt_long(int n, char *const *arguments, const char *, const struct option *options, int *);
int getopt_long_only(int n, char *const *arguments, const char *, const struct option *options, int *);

// A name that does not fit may have no NUL.
// loophead: writes name[0 .. n]
int gethostname(char *name, size_t n), getdomainname(char *name, size_t n);

// loophead: reads name[0 .. n]
int sethostname(const char *name, size_t n), setdomainname(const char *name, size_t n);

// loophead: writes name[0 .. n]
// loophead: ensures result == (maybe() ? -1 : any(1, INT_MAX)) || (result == 0 && strlen(name) < n)
int getlogin_r(char *name, size_t n);

// loophead: writes to[0 .. n]
size_t confstr(int, char *to, size_t n);
int klogctl(int, char *to, int n);

// loophead: writes groups[0 .. n]; ensures result >= -1 && (n <= 0 || result <= n)
int getgroups(int n, gid_t *groups);

// loophead: when groups: reads groups[0 .. n]
int setgroups(size_t n, const gid_t *groups);

// loophead: writes groups[0 .. *n], *n
int getgrouplist(const char *, gid_t, gid_t *groups, int *n);

// loophead: does write_escaped(), lend(STATIC)
struct passwd *getpwnam(const char *), *fgetpwent(FILE *);
struct group *getgrnam(const char *), *fgetgrent(FILE *);
struct spwd *getspnam(const char *);
int putpwent(const struct passwd *, FILE *), putgrent(const struct group *, FILE *);
int utmpname(const char *), utmpxname(const char *), putspent(const struct spwd *, FILE *);
struct utmpx *getutxid(const struct utmpx *), *getutxline(const struct utmpx *);
struct utmpx *pututxline(const struct utmpx *);
struct utmp *getutid(const struct utmp *), *getutline(const struct utmp *);
struct utmp *pututline(const struct utmp *);
void updwtmp(const char *, const struct utmp *), updwtmpx(const char *, const struct utmpx *);
void logwtmp(const char *, const char *, const char *);

// loophead: does write_escaped(), lend(DATABASE)
struct passwd *getpwent(void);
struct group *getgrent(void);
struct spwd *getspent(void);
struct utmp *getutent(void);
struct utmpx *getutxent(void);

// Some libraries free the last entry.
// loophead: does recall(DATABASE), write_escaped()
void endpwent(void), endgrent(void), endspent(void), endutent(void), endutxent(void);

// loophead: does use_stream(), write_escaped(); ensures result == 0 || string(result)
char *getpass(const char *), *crypt(const char *, const char *);

// The entry's strings are put in the array.
// loophead: writes to[0 .. n], *entry; keeps to, entry
int getpwnam_r(const char *, struct passwd *entry, char *to, size_t n, struct passwd **);
int getpwuid_r(uid_t, struct passwd *entry, char *to, size_t n, struct passwd **);
int getpwent_r(struct passwd *entry, char *to, size_t n, struct passwd **);
int fgetpwent_r(FILE *, struct passwd *entry, char *to, size_t n, struct passwd **);
int getgrnam_r(const char *, struct group *entry, char *to, size_t n, struct group **);
int getgrgid_r(gid_t, struct group *entry, char *to, size_t n, struct group **);
int getgrent_r(struct group *entry, char *to, size_t n, struct group **);
int fgetgrent_r(FILE *, struct group *entry, char *to, size_t n, struct group **);
int getspent_r(struct spwd *entry, char *to, size_t n, struct spwd **);
int getspnam_r(const char *, struct spwd *entry, char *to, size_t n, struct spwd **);

// loophead: writes set[0 .. size]
int sched_getaffinity(pid_t, size_t size, void *set);

// loophead: reads set[0 .. size]
int sched_setaffinity(pid_t, size_t size, const void *set);
int __sched_cpucount(size_t size, const void *set);

// loophead: writes frames[0 .. n]; ensures result >= 0 && result <= max(n, 0)
int backtrace(void **frames, int n);

// loophead: reads frames[0 .. n]; allocates result[0 .. n] = received()
char **backtrace_symbols(void *const *frames, int n);

// loophead: reads frames[0 .. n]
void backtrace_symbols_fd(void *const *frames, int n, int);

// Other processes may have changed what they share with this one.
// loophead: writes anything
int msgctl(int, int, struct msqid_ds *), shmctl(int, int, struct shmid_ds *);
int mq_getattr(mqd_t, struct mq_attr *);
int mq_setattr(mqd_t, const struct mq_attr *, struct mq_attr *);
int mq_notify(mqd_t, const struct sigevent *), mq_unlink(const char *);
value mq_open(const char *, int), mq_open(const char *, int, mode_t, const struct mq_attr *);

// loophead: reads operations[0 .. n]; writes anything
int semop(int, struct sembuf *operations, size_t n);
int semtimedop(int, struct sembuf *operations, size_t n, const struct timespec *);

// `IPC_RMID` and Linux's commands for one semaphore take a number or nothing. The others use a
// pointer in a union, and only the kernel knows how many semaphores there are.
// loophead: let is_plain = command == 0 || (11 <= command && command <= 16 && command != 13)
// loophead: when !is_plain: does unchecked(argument)
// loophead: writes anything
int semctl(int, int, int command, handle argument);

// loophead: writes anything
int semctl(int, int, int);

// The size leaves out the type that a message starts with.
// loophead: reads message[0 .. sizeof(long) + n]
int msgsnd(int, const void *message, size_t n, int);

// loophead: writes message[0 .. sizeof(long) + n] = received(); input; ensures result >= -1 && result <= n
ssize_t msgrcv(int, void *message, size_t n, long, int);

// loophead: reads message[0 .. n]
int mq_send(handle, const char *message, size_t n, unsigned);
int mq_timedsend(handle, const char *message, size_t n, unsigned, const struct timespec *);

// loophead: writes message[0 .. n] = received(); input; ensures result >= -1 && result <= n
ssize_t mq_receive(handle, char *message, size_t n, unsigned *);
ssize_t mq_timedreceive(handle, char *message, size_t n, unsigned *, const struct timespec *);
