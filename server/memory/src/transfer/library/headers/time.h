// Clocks, dates and timers.

value clock(void);
time_t time(time_t *);
int clock_gettime(clockid_t, struct timespec *), clock_getres(clockid_t, struct timespec *);
int clock_settime(clockid_t, const struct timespec *), clock_getcpuclockid(pid_t, clockid_t *);
int timespec_get(struct timespec *, int), timespec_getres(struct timespec *, int);
int settimeofday(const struct timeval *, const struct timezone *);
int adjtime(const struct timeval *, struct timeval *), adjtimex(struct timex *);
int ftime(struct timeb *), getitimer(itimer_which_t, struct itimerval *);
int setitimer(itimer_which_t, const struct itimerval *, struct itimerval *);
int timerfd_settime(int, int, const struct itimerspec *, struct itimerspec *);
int timerfd_gettime(int, struct itimerspec *);
int timer_settime(timer_t, int, const struct itimerspec *, struct itimerspec *);
int timer_gettime(timer_t, struct itimerspec *);

// loophead: writes zone[0 .. 2 * sizeof(int)]
int gettimeofday(struct timeval *, void *zone);

// Other threads are meant to run meanwhile, or a timer's function may.
// loophead: writes anything
int nanosleep(const struct timespec *, struct timespec *);
int clock_nanosleep(clockid_t, int, const struct timespec *, struct timespec *);
int timer_create(clockid_t, struct sigevent *, timer_t *);
int timer_delete(timer_t), timer_getoverrun(timer_t);

// They may set `timezone` and `tzname`, or reuse the storage of an earlier result.
// loophead: does write_escaped(), lend(STATIC)
time_t mktime(struct tm *), timegm(struct tm *), timelocal(struct tm *);
struct tm *gmtime(const time_t *), *localtime(const time_t *), *getdate(const char *);
int getdate_r(const char *, struct tm *);

// loophead: writes *date; ensures result == 0 || result == date
struct tm *gmtime_r(const time_t *, struct tm *date), *localtime_r(const time_t *, struct tm *date);

// A year of more than four digits makes the text longer.
// loophead: does write_escaped(), lend(STATIC); ensures result == 0 || string(result)
char *asctime(const struct tm *), *ctime(const time_t *);

// loophead: writes to[0 .. 26]; ensures result == 0 || (result == to && strlen(to) < 26)
char *asctime_r(const struct tm *, char *to), *ctime_r(const time_t *, char *to);

// They give 0 if the text does not fit, and the array may then hold anything.
// loophead: writes to[0 .. n]; ensures result == 0 || (result == strlen(to) && strlen(to) < n)
size_t strftime(char *to, size_t n, const char *, const struct tm *);
size_t strftime_l(char *to, size_t n, const char *, const struct tm *, locale_t);

// loophead: does scan(s); let length = strlen(s)
// loophead: ensures result == 0 || (s <= result && result <= s + length)
char *strptime(const char *s, const char *, struct tm *);
char *strptime_l(const char *s, const char *, struct tm *, locale_t);
