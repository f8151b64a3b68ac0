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

// Its layout on 64-bit Linux. With any other, the buffer is not found and the check is open.
struct aiocb { int aio_fildes; int aio_lio_opcode; int aio_reqprio; void *aio_buf; size_t aio_nbytes; long _0; long _1; long _2; long _3; long _4; long _5; long _6; long _7; long _8; long _9; long _10; long _11; long _12; long _13; long _14; long _15; long _16; };

// The transfer goes on after they return.
// loophead: requires count(request) >= 1 && bytes(request->aio_buf) >= request->aio_nbytes
// loophead: does retain(request), retain(request->aio_buf); writes anything
int aio_read(struct aiocb *request), aio_write(struct aiocb *request);

// Linux's `LIO_WAIT` is 0. In any other mode the transfers go on after it returns.
// loophead: reads list[0 .. n]; requires all(k, 0, n, bytes(list[k]->aio_buf) >= list[k]->aio_nbytes)
// loophead: when mode != 0: does unchecked(list)
// loophead: writes anything
int lio_listio(int mode, struct aiocb *const *list, int n, struct sigevent *);

// loophead: writes anything
int aio_error(const struct aiocb *), aio_cancel(int, struct aiocb *);
int aio_fsync(int, struct aiocb *);
ssize_t aio_return(struct aiocb *);
