// Sockets, addresses and name lookup.

// loophead: writes ends[0 .. 2]
int socketpair(int, int, int, int *ends);

// loophead: when address: reads address[0 .. size]
int bind(int, const void *address, socklen_t size);
int connect(int, const void *address, socklen_t size);
int setsockopt(int, int, int, const void *address, socklen_t size);

// The size comes back as that of the whole address, even if that did not fit.
// loophead: writes address[0 .. *size], *size
int accept(int, void *address, socklen_t *size), accept4(int, void *address, socklen_t *size, int);
int getsockname(int, void *address, socklen_t *size);
int getpeername(int, void *address, socklen_t *size);
int getsockopt(int, int, int, void *address, socklen_t *size);

// loophead: reads from[0 .. n]; ensures result >= -1 && result <= n
ssize_t send(int, const void *from, size_t n, int);

// loophead: reads from[0 .. n]; when address: reads address[0 .. size]
// loophead: ensures result >= -1 && result <= n
ssize_t sendto(int, const void *from, size_t n, int, const void *address, socklen_t size);

// With `MSG_TRUNC`, they give the length of the whole datagram.
// loophead: writes to[0 .. n] = received()
// loophead: when (flags & MSG_TRUNC) == 0: input
// loophead: when (flags & MSG_TRUNC) == 0: ensures result >= -1 && result <= n
ssize_t recv(int, void *to, size_t n, int flags);
ssize_t __recv_chk(int, void *to, size_t n, size_t, int flags);

// loophead: let room = *size; writes to[0 .. n] = received(), address[0 .. room], *size
// loophead: when (flags & MSG_TRUNC) == 0: input
// loophead: when (flags & MSG_TRUNC) == 0: ensures result >= -1 && result <= n
ssize_t recvfrom(int, void *to, size_t n, int flags, void *address, socklen_t *size);
ssize_t __recvfrom_chk(int, void *to, size_t n, size_t, int flags, void *address, socklen_t *size);

struct msghdr { void *msg_name; socklen_t msg_namelen; struct iovec *msg_iov; size_t msg_iovlen; void *msg_control; size_t msg_controllen; int msg_flags; };

// loophead: reads *m; let parts = m->msg_iov; let n = m->msg_iovlen
// loophead: requires bytes(m->msg_name) >= m->msg_namelen && bytes(m->msg_control) >= m->msg_controllen
// loophead: requires count(parts) >= n && all(k, 0, n, bytes(parts[k].iov_base) >= parts[k].iov_len)
ssize_t sendmsg(int, const struct msghdr *m, int);

// loophead: reads *m; let parts = m->msg_iov; let n = m->msg_iovlen
// loophead: requires bytes(m->msg_name) >= m->msg_namelen && bytes(m->msg_control) >= m->msg_controllen
// loophead: requires count(parts) >= n && all(k, 0, n, bytes(parts[k].iov_base) >= parts[k].iov_len)
// loophead: does expose(m); does write_escaped()
ssize_t recvmsg(int, struct msghdr *m, int);

struct cmsghdr *__cmsg_nxthdr(handle, handle);

in_addr_t inet_addr(const char *), inet_network(const char *);
int inet_aton(const char *, struct in_addr *), ether_hostton(const char *, struct ether_addr *);
unsigned if_nametoindex(const char *);

// `AF_INET` is 2 everywhere.
// loophead: writes address[0 .. family == 2 ? 4 : 16]
int inet_pton(int family, const char *, void *address);

// It cannot fail where the longest address fits. Linux's `AF_INET6` is 10.
// loophead: reads address[0 .. family == 2 ? 4 : 16]; writes to[0 .. n]
// loophead: when family == 2 && n >= 16: ensures strlen(to) < 16
// loophead: when family == 10 && n >= 46: ensures strlen(to) < 46
// loophead: ensures result == 0 || (result == to && strlen(to) < min(n, family == 2 ? 16 : 46))
char *inet_ntop(int family, const void *address, char *to, socklen_t n);

// loophead: writes address[0 .. n]
int inet_net_pton(int, const char *, void *address, size_t n);

// loophead: does write_escaped(), lend(STATIC); ensures string(result) && strlen(result) < 16
char *inet_ntoa(value);

// loophead: does write_escaped(); ensures string(result) && strlen(result) < 18
char *ether_ntoa(const struct ether_addr *);

// loophead: writes to[0 .. 18]; ensures result == to && strlen(to) < 18
char *ether_ntoa_r(const struct ether_addr *, char *to);

// loophead: writes *address; ensures result == 0 || result == address
struct ether_addr *ether_aton_r(const char *, struct ether_addr *address);

// loophead: writes name[0 .. 16]; ensures result == 0 || (result == name && strlen(name) < 16)
char *if_indextoname(unsigned, char *name);

// loophead: does write_escaped(), lend(STATIC)
int getaddrinfo(const char *, const char *, const struct addrinfo *, struct addrinfo **);
int getifaddrs(struct ifaddrs **);
struct hostent *gethostbyname(const char *), *gethostbyname2(const char *, int);
struct netent *getnetbyname(const char *);
struct servent *getservbyname(const char *, const char *), *getservbyport(int, const char *);
struct protoent *getprotobyname(const char *);
struct ether_addr *ether_aton(const char *);

// The sizes are those of a name, and of the addresses of IPv4, IPv6, a device and any family.
// loophead: does release(list, 1, 4, 16, 20, 28, 128); frees list
void freeaddrinfo(struct addrinfo *list), freeifaddrs(struct ifaddrs *list);

// loophead: does release(list, 1); frees list
void if_freenameindex(struct if_nameindex *list);

// loophead: does write_escaped(), lend(DATABASE)
struct hostent *gethostent(void);
struct netent *getnetent(void);
struct servent *getservent(void);
struct protoent *getprotoent(void);

// loophead: does recall(DATABASE), write_escaped()
void endhostent(void), endnetent(void), endservent(void), endprotoent(void);

// loophead: does use_stream()
void herror(const char *);

// loophead: reads address[0 .. size]; does write_escaped()
struct hostent *gethostbyaddr(const void *address, socklen_t size, int);

// loophead: reads address[0 .. size]; writes host[0 .. host_size], service[0 .. service_size]
// loophead: when host: ensures result != 0 || host_size == 0 || strlen(host) < host_size
// loophead: when service: ensures result != 0 || service_size == 0 || strlen(service) < service_size
int getnameinfo(const void *address, socklen_t size, char *host, socklen_t host_size, char *service, socklen_t service_size, int);

// The entry's strings are put in the array.
// loophead: writes to[0 .. n], *entry; keeps to, entry
int gethostbyname_r(const char *, struct hostent *entry, char *to, size_t n, struct hostent **, int *);
int gethostbyname2_r(const char *, int, struct hostent *entry, char *to, size_t n, struct hostent **, int *);
int getservbyname_r(const char *, const char *, struct servent *entry, char *to, size_t n, struct servent **);
int getservbyport_r(int, const char *, struct servent *entry, char *to, size_t n, struct servent **);
int getprotobyname_r(const char *, struct protoent *entry, char *to, size_t n, struct protoent **);
int getprotobynumber_r(int, struct protoent *entry, char *to, size_t n, struct protoent **);

// loophead: reads address[0 .. size]; writes to[0 .. n], *entry; keeps to, entry
int gethostbyaddr_r(const void *address, socklen_t size, int, struct hostent *entry, char *to, size_t n, struct hostent **, int *);
