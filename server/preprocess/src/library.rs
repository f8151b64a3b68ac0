//! Which system headers are the C library's.

use std::path::Path;

/// The headers of C, POSIX, glibc and the BSDs that declare functions.
pub const LIBRARY_HEADERS: &str = "aio aliases alloca argp argz complex crypt ctype dirent dlfcn envz err errno \
    error execinfo fcntl fenv fmtmsg fnmatch fstab fts ftw getopt glob grp gshadow iconv ifaddrs \
    inttypes langinfo libgen libintl libutil link locale malloc math mcheck memory mntent monetary \
    mqueue ndbm netdb nl_types obstack poll printf pthread pty pwd re_comp readpassphrase regex \
    resolv sched search semaphore setjmp shadow signal spawn stdio stdio_ext stdlib string strings \
    syslog termios threads time ttyent uchar ucontext ulimit unistd util utime utmp utmpx vis wchar \
    wctype wordexp";
/// All the headers in a system folder of one of these names are the library's too.
const FOLDERS: [&str; 7] = ["sys", "bits", "arpa", "net", "netinet", "rpc", "xlocale"];

pub(crate) fn is_library_header(path: &Path) -> bool {
    let folder = path
        .parent()
        .and_then(Path::file_name)
        .and_then(|it| it.to_str());
    // macOS declares what `<string.h>` offers in `_string.h`.
    let stem = path
        .file_stem()
        .and_then(|it| it.to_str())
        .map(|it| it.trim_start_matches('_'));
    // `libavutil/error.h` is another library's.
    let is_top =
        folder.is_none_or(|it| ["include", "newlib", "bsd"].contains(&it) || it.contains('-'));
    folder.is_some_and(|it| FOLDERS.contains(&it))
        || (is_top && LIBRARY_HEADERS.split(' ').any(|it| Some(it) == stem))
}
