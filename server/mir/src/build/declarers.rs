//! Whether a function is the C library's, by the header that declares it.

use std::path::Path;

use loophead_c::{Type, Unit};

use crate::body::Declarer;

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

fn is_library_header(path: &Path) -> bool {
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

pub fn declarer(unit: &Unit, name: &str) -> Declarer {
    let Some(function) = unit.function(name) else {
        return Declarer::Nobody;
    };
    let is_library = || {
        unit.in_system_header(function.item)
            && is_library_header(&unit.locate(function.item, function.span).path)
    };
    match function.defined {
        true => Declarer::Definition,
        false if is_library() => Declarer::Library,
        false => Declarer::Program,
    }
}

/// Whether a pointer to this type is the library's, and leads to no memory of the program's.
pub fn is_handle(pointee: &Type) -> bool {
    pointee.as_record().is_some_and(|record| {
        let tag = record.tag.as_deref();
        record.size().is_none() || matches!(tag, Some("_IO_FILE" | "__sFILE" | "__locale_struct"))
    })
}

pub(super) fn is_bsd(unit: &Unit) -> bool {
    let compiler = unit.options().compiler.as_ref();
    compiler
        .is_some_and(|it| it.predefined.contains("__APPLE__") || it.predefined.contains("BSD__"))
}
