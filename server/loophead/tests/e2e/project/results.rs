//! Allocators, hooks and what else a function of another file leaves in memory.

use super::{LINKED, holds};
use crate::support::Project;

const HEADER: (&str, &str) = (
    "lib.h",
    "#include <stddef.h>
struct context { void *(*get)(void *opaque, size_t size); void (*fill)(char *to, int n); void *opaque; };
struct text { char *bytes; size_t length; };
void *plain(void *opaque, size_t size), *take(struct context *c, size_t n);
int text_read(struct text *t, size_t n);
const char *skip(const char *s), *name_of(const struct text *t);
",
);

const PLAIN: (&str, &str) = (
    "plain.c",
    "#include <stdlib.h>
#include \"lib.h\"
void *plain(void *opaque, size_t size) { return malloc(size); }
",
);

const SETUP: (&str, &str) = (
    "setup.c",
    "#include \"lib.h\"
void setup(struct context *c) { c->get = plain; }
",
);

const TAKE: (&str, &str) = (
    "take.c",
    "#include \"lib.h\"
void *take(struct context *c, size_t n) { return n ? c->get(c->opaque, n) : NULL; }
",
);

const USER: &str = "#include \"lib.h\"
void fits(struct context *c) { char *p = take(c, 8); if (p) p[7] = 0; } // MARK
void overruns(struct context *c) { char *p = take(c, 8); if (p) p[8] = 0; } // open
";

#[test]
fn a_hook_is_an_allocator_if_some_file_stores_one_in_it() {
    let user = USER.replace("MARK", "given ensures");
    let project = Project::new(&[LINKED, HEADER, PLAIN, SETUP, TAKE, ("user.c", &user)]);
    holds(&project, "check user.c");

    project.write("setup.c", "int unrelated;\n");
    project.write("user.c", USER.replace("MARK", "open"));
    holds(&project, "check user.c");
}

#[test]
fn each_function_that_is_stored_in_a_hook_must_keep_its_contract() {
    let other = "#include \"lib.h\"
static char spare[16];
static void *from_spare(void *opaque, size_t size) { return spare; } // open
void use_spare(struct context *c) { c->get = from_spare; }
";
    let project = Project::new(&[LINKED, HEADER, PLAIN, SETUP, TAKE, ("other.c", other)]);
    holds(&project, "check other.c");
}

#[test]
fn a_linked_file_lends_what_its_functions_leave_in_memory() {
    let library = "#include <stdlib.h>
#include \"lib.h\"
int text_read(struct text *t, size_t n) {
    char *bytes = malloc(n);
    if (!bytes) return -1;
    t->bytes = bytes;
    t->length = n;
    return 0;
}
const char *skip(const char *s) { while (*s == ' ') s++; return s; }
const char *name_of(const struct text *t) { return t->bytes; } // open
";
    let user = "#include <string.h>
#include \"lib.h\"
void last(void) { struct text t; if (!text_read(&t, 4)) t.bytes[t.length - 1] = 0; } // proved
void past(void) { struct text t; if (!text_read(&t, 4)) t.bytes[t.length] = 0; } // unproved
int word(void) { char line[8] = \" a\"; return *skip(line); } // proved
size_t name(const struct text *t) { return strlen(name_of(t)); } // given ensures
";
    let project = Project::new(&[LINKED, HEADER, ("lib.c", library), ("user.c", user)]);
    holds(&project, "check lib.c user.c");
}

#[test]
fn a_call_through_a_pointer_that_other_files_set_is_no_free_pass() {
    let filler = |name: &str, mark: &str| {
        format!(
            "#include \"lib.h\"
static void fill(char *to, int n) {{{mark}
    for (int i = 0; i < n; i++) to[i] = 0; // given requires
}}
void use_{name}(struct context *c) {{ c->fill = fill; }}
"
        )
    };
    let caller = |mark: &str| {
        format!(
            "#include \"lib.h\"\nvoid run(struct context *c) {{ char b[4]; c->fill(b, 5); }}{mark}\n"
        )
    };
    let (one, run) = (filler("one", " // open"), caller(""));
    let project = Project::new(&[LINKED, HEADER, ("one.c", &one), ("run.c", &run)]);
    holds(&project, "check one.c run.c");

    project.write("one.c", filler("one", ""));
    project.write("two.c", filler("two", ""));
    project.write("run.c", caller(" // open"));
    holds(&project, "check one.c two.c run.c");
}
