// Reading, writing and waiting on descriptors.

// loophead: writes to[0 .. n] = received(); input; ensures result >= -1 && result <= n
ssize_t read(int, void *to, size_t n), pread(int, void *to, size_t n, value);
ssize_t getrandom(void *to, size_t n, unsigned), getdents64(int, void *to, size_t n);

// loophead: writes to[0 .. n] = received()
int getentropy(void *to, size_t n);

// loophead: reads from[0 .. n]; ensures result >= -1 && result <= n
ssize_t write(int, const void *from, size_t n), pwrite(int, const void *from, size_t n, value);

struct iovec { void *iov_base; size_t iov_len; };

// loophead: reads parts[0 .. n]; requires all(k, 0, n, bytes(parts[k].iov_base) >= parts[k].iov_len)
ssize_t writev(int, const struct iovec *parts, int n);
ssize_t pwritev(int, const struct iovec *parts, int n);
ssize_t pwritev2(int, const struct iovec *parts, int n);

// A pointer that is stored in memory has escaped.
// loophead: reads parts[0 .. n]; requires all(k, 0, n, bytes(parts[k].iov_base) >= parts[k].iov_len)
// loophead: does write_escaped()
ssize_t readv(int, const struct iovec *parts, int n), preadv(int, const struct iovec *parts, int n);
ssize_t preadv2(int, const struct iovec *parts, int n);

// loophead: ensures result >= -1 && result <= n
ssize_t sendfile(int, int, off_t *, size_t n);
ssize_t splice(int, off_t *, int, off_t *, size_t n, unsigned);
ssize_t copy_file_range(int, off_t *, int, off_t *, size_t n, unsigned);

int select(int, fd_set *, fd_set *, fd_set *, struct timeval *);
int pselect(int, fd_set *, fd_set *, fd_set *, const struct timespec *, const sigset_t *);
int eventfd_read(int, eventfd_t *);
int epoll_ctl(int, int, int, const struct epoll_event *);

// These are functions only in the built-in headers.
void FD_ZERO(fd_set *);

// loophead: writes set[descriptor >> 3]
void FD_SET(int descriptor, unsigned char *set), FD_CLR(int descriptor, unsigned char *set);

// loophead: reads set[descriptor >> 3]
int FD_ISSET(int descriptor, const unsigned char *set);

// loophead: writes watched[0 .. n]; ensures result >= -1 && result <= n
int poll(struct pollfd *watched, unsigned long n, int);
int ppoll(struct pollfd *watched, unsigned long n, const struct timespec *, const sigset_t *);

// loophead: writes events[0 .. n]; ensures result >= -1 && result <= max(n, 0)
int epoll_wait(int, struct epoll_event *events, int n, int);
int epoll_pwait(int, struct epoll_event *events, int n, int, const sigset_t *);
int epoll_pwait2(int, struct epoll_event *events, int n, const struct timespec *, const sigset_t *);

// loophead: reads requests[0 .. n]; writes anything
int aio_suspend(const struct aiocb *const *requests, int n, const struct timespec *);

// The buffer that `aio_read` names is used after it returns, so it has no model.
// loophead: writes anything
int aio_error(const struct aiocb *), aio_cancel(int, struct aiocb *);
int aio_fsync(int, struct aiocb *);
ssize_t aio_return(struct aiocb *);
