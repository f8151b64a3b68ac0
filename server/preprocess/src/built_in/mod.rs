//! What is used when no compiler can be asked: predefined macros, and the headers under `include/`.

pub(crate) mod features;
mod predefined;

use std::path::Path;

use crate::{Options, Source};
pub(crate) use predefined::predefined;

pub(crate) const FOLDER: &str = "<built-in>";
pub(crate) const PREDEFINED_PATH: &str = "<command line>";
/// The directive for `-imacros`, which includes a file for its macros alone. Clang spells it so too.
pub(crate) const INCLUDE_MACROS: &str = "__include_macros";

macro_rules! headers {
    ($($name:literal)*) => {
        &[$(($name, include_str!(concat!("../../include/", $name)))),*]
    };
}

const HEADERS: &[(&str, &str)] = headers! {
    "alloca.h" "arpa/inet.h" "assert.h" "bits/base.h" "complex.h" "ctype.h" "dirent.h" "dlfcn.h"
    "errno.h" "fcntl.h" "fenv.h" "float.h" "getopt.h" "inttypes.h" "iso646.h" "limits.h"
    "locale.h" "malloc.h" "math.h" "memory.h" "netinet/in.h" "poll.h" "pthread.h" "sched.h"
    "semaphore.h" "setjmp.h" "signal.h" "stdalign.h" "stdarg.h" "stdatomic.h" "stdbool.h"
    "stddef.h" "stdint.h" "stdio.h" "stdlib.h" "stdnoreturn.h" "string.h" "strings.h"
    "sys/ioctl.h" "sys/mman.h" "sys/param.h" "sys/select.h" "sys/socket.h" "sys/stat.h"
    "sys/time.h" "sys/types.h" "sys/wait.h" "tgmath.h" "threads.h" "time.h" "uchar.h" "unistd.h"
    "wchar.h" "wctype.h"
};

/// The headers that come with a compiler rather than with a C library.
const COMPILERS_OWN: &str = "float.h iso646.h limits.h stdalign.h stdarg.h stdatomic.h stdbool.h \
    stddef.h stdint.h stdnoreturn.h";

pub(crate) fn header(name: &Path, options: &Options) -> Option<Source> {
    let (name, text) = HEADERS
        .iter()
        .find(|(listed, _)| Path::new(listed) == name)?;
    let is_off = match *name {
        "bits/base.h" => false,
        _ if COMPILERS_OWN.split(' ').any(|own| own == *name) => options.no_compiler_headers,
        _ => options.no_library_headers,
    };
    (!is_off).then(|| Source::new(*text))
}
