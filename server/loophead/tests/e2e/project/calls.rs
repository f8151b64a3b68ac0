//! Summaries, requirements and sizes that pass between files.

use super::{LINKED, checks, holds};
use crate::support::Project;

const UTIL: (&str, &str) = (
    "util.c",
    "#include <stdlib.h>
int table[8];
const unsigned char order[3] = {2, 0, 1};
int counter;
void wipe(int *v, int n) { for (int i = 0; i < n; i++) v[i] = 0; }
void die(void) { exit(1); }
void *get(size_t n) { void *p = malloc(n); if (!p) die(); return p; }
int clamp(int x, int max) { return x < 0 ? 0 : x > max ? max : x; }
void count(void) { counter = 100; }
void swap(int *a, int *b) { int t = *a; *a = *b; *b = t; }
",
);

const HEADER: (&str, &str) = (
    "util.h",
    "#include <stddef.h>
extern int table[], counter;
extern const unsigned char order[];
void wipe(int *v, int n), die(void), *get(size_t n), count(void), swap(int *a, int *b);
int clamp(int x, int max);
",
);

const USER: &str = "#include \"util.h\"
int a[6], limit;
void fits(void) { wipe(a, 6); }
void overruns(void) { wipe(a, 7); } // alarm
int stops(int k) { if (k < 0 || k > 5) die(); return a[k]; } // SURE
int clamped(int k) { return a[clamp(k, 5)]; } // SURE
void allocated(void) { char *p = get(8); p[7] = 0; } // SURE
int sized(void) { return table[7]; } // SURE
int beyond(void) { return table[8]; } // alarm
int changed(void) { counter = 0; count(); return a[counter]; } // unproved
int own(void) { count(); return a[5]; } // proved
";

#[test]
fn a_linked_file_lends_its_summaries_and_sizes() {
    let more = "void short_block(void) { char *p = get(8); p[8] = 0; } // alarm
int untouched(void) { limit = 3; count(); return a[limit]; } // proved
int constant(void) { return a[order[0]]; } // proved
void handed(void) { swap(&a[0], &a[6]); } // alarm
";
    let user = USER.replace("SURE", "proved") + more;
    let project = Project::new(&[LINKED, UTIL, HEADER, ("main.c", &user)]);
    holds(&project, ".");
    holds(&project, "main.c");
}

#[test]
fn a_proof_that_leans_on_a_file_that_may_not_be_linked_is_conditional() {
    let more = "int untouched(void) { limit = 3; count(); return a[limit]; } // given invariant
int constant(void) { return a[order[0]]; } // unproved
static int at(int k) { while (limit) {} return a[k]; } // given ensures
int passed_on(int k) { return at(clamp(k, 5)); }
";
    let user = USER.replace("SURE", "given ensures") + more;
    let project = Project::new(&[UTIL, HEADER, ("main.c", &user)]);
    holds(&project, ".");
}

#[test]
fn file_scope_sees_no_other_file() {
    let user = "#include \"util.h\"\nint a[6];\nint f(int k) { wipe(a, 7); return a[clamp(k, 5)]; } // open\n";
    let project = Project::new(&[LINKED, UTIL, HEADER, ("main.c", user)]);
    holds(&project, "--scope file .");
    project.run("show --scope file main.c").exits(0);
    project.run("show main.c").exits(1).prints("in `wipe`");
}

#[test]
fn an_alarm_is_followed_through_several_files_and_links_to_the_access() {
    let project = Project::new(&[
        LINKED,
        UTIL,
        HEADER,
        (
            "mid.c",
            "#include \"util.h\"\nvoid reset(int *v, int n) { wipe(v, n); }\n",
        ),
        (
            "main.c",
            "void reset(int *v, int n);\nvoid f(void) { int a[6]; reset(a, 7); }\n",
        ),
    ]);
    let run = project.run("check main.c");
    run.exits(1)
        .prints("main.c:2:")
        .prints("util.c:5:")
        .prints("index reaches 6");
}

#[test]
fn an_array_has_the_size_of_its_definition() {
    let user = "extern int table[16];
int f(void) { return table[8]; } // alarm
int g(void) { return table[7]; } // proved
";
    let project = Project::new(&[LINKED, UTIL, ("main.c", user)]);
    holds(&project, ".");
    let run = project.run("check main.c");
    run.prints("util.c defines it with 32").prints("util.c:2:");
}

#[test]
fn external_names_stay_open_unless_the_program_is_whole() {
    let project = Project::new(&[
        LINKED,
        ("at.c", "int a[4];\nint at(int k) { return a[k]; }\n"),
        (
            "main.c",
            "int at(int k);\nint main(void) { return at(3); }\n",
        ),
    ]);
    let verdict = |arguments| {
        let report = project.report(arguments);
        checks(&report["files"][0]).next().unwrap()["verdict"].clone()
    };
    assert_eq!(verdict("."), "assumed");
    assert_eq!(verdict("--whole-program ."), "proved");
    assert_eq!(verdict("--whole-program at.c"), "proved");
}

#[test]
fn files_may_call_each_other_in_cycles() {
    let first = "int two(int), back(int), a[4];
static int at;
int one(int k) { return k < 0 ? 0 : k > 3 ? 3 : k; }
int three(int k) { return a[two(k)]; } // proved
void move(void) { at = 9; }
void poke(void);
int round_trip(void) { at = 0; poke(); return a[at]; } // unproved
int forth(int k) { return k > 0 ? back(k - 1) + 1 : 0; }
int recursive(int k) { return a[forth(k)]; } // unproved
";
    let second = "int one(int), forth(int), b[4];
static int at;
void move(void);
int two(int k) { return one(k); }
void poke(void) { move(); }
int other_static(void) { at = 0; move(); return b[at]; } // proved
int back(int k) { return k > 0 ? forth(k - 1) + 1 : 0; }
int recursive_too(int k) { return b[back(k)]; } // unproved
";
    let project = Project::new(&[LINKED, ("a.c", first), ("b.c", second)]);
    holds(&project, ".");
}

#[test]
fn another_files_call_may_write_a_streams_buffer() {
    let user = "#include <stdio.h>
void say(void);
static char buffer[64];
int a[4];
int f(void) {
    setvbuf(stdout, buffer, _IOFBF, sizeof buffer);
    buffer[0] = 0;
    say();
    return a[buffer[0]]; // unproved
}
";
    let say = "#include <stdio.h>\nvoid say(void) { puts(\"x\"); }\n";
    holds(
        &Project::new(&[LINKED, ("say.c", say), ("main.c", user)]),
        ".",
    );
}

#[test]
fn a_function_that_never_returns_keeps_an_invariant() {
    let user = "void die(void);
static int stack[16], depth;
void push(int x) { if (depth == 16) die(); stack[depth++] = x; } // proved
";
    let project = Project::new(&[LINKED, UTIL, ("main.c", user)]);
    holds(&project, ".");
    project.write(
        "util.c",
        "#include <stdlib.h>\nvoid die(void) { if (rand()) exit(1); }\n",
    );
    project.write("main.c", user.replace("proved", "unproved"));
    holds(&project, ".");
}

#[test]
fn a_pointer_that_one_file_keeps_and_another_follows_is_checked() {
    let header = (
        "scan.h",
        "struct scan { int *next; };\nextern int *chosen;\n",
    );
    let keeper = "#include \"scan.h\"
int a[4], *chosen;
void skip(struct scan *s) { s->next++; }
void choose(int k) { chosen = &a[k]; } // unproved
";
    let follower = "#include \"scan.h\"
int peek(struct scan *s) { return *s->next; } // unproved
int get(void) { return *chosen; }
";
    holds(
        &Project::new(&[LINKED, header, ("keep.c", keeper), ("follow.c", follower)]),
        ".",
    );
}

#[test]
fn a_contract_that_only_the_definition_states_is_checked_at_calls_even_in_a_cycle() {
    let callee = "void again(int *v, int n);
// loophead: requires count(v) >= n
void clear(int *v, int n) { if (n > 0) again(v, n - 1); }
";
    let user = "void clear(int *v, int n);
int a[4];
void again(int *v, int n) { clear(a, 5); } // alarm
void fits(void) { clear(a, 4); }
";
    let project = Project::new(&[LINKED, ("clear.c", callee), ("main.c", user)]);
    // The function with more users is the one whose callees do without its summary.
    for other in [
        "void clear(int *, int);\nvoid f(void) { clear(0, 0); }",
        "void again(int *, int);\nvoid f(void) { again(0, 0); }",
    ] {
        project.write("other.c", other);
        holds(&project, "main.c");
    }
    project.run("check main.c").prints("clear.c:2:");
    project.write("clear.c", format!("\n\n{callee}"));
    project.run("check main.c").prints("clear.c:4:");
}

#[test]
fn many_files_that_are_checked_alone_are_reported_in_order() {
    let project = Project::new(&[]);
    let names = Vec::from_iter((0..130).map(|it| format!("f{it:03}.c")));
    for (number, name) in names.iter().enumerate() {
        project.write(name, format!("void f{number}(void) {{}}"));
    }
    let report = project.report("--scope file .");
    assert_eq!(crate::support::paths(&report), names);
    assert_eq!(report["files"][129]["functions"][0]["name"], "f129");
}

#[test]
fn a_contract_that_a_file_neither_sees_nor_checks_gets_a_note() {
    let library = "#include \"slot.h\"
// loophead: invariant k < 4
struct slot;
int get(struct slot *s) { return s->a[s->k]; }
// loophead: invariant level < 4
unsigned level;
// loophead: requires i < 4
void addressed(unsigned i) {}
// loophead: requires i < 4
void called(unsigned i) {}
// loophead: requires i < 4
__attribute__((weak)) void replaceable(unsigned i) {}
";
    let user = "#include \"slot.h\"
extern unsigned level;
void addressed(unsigned), called(unsigned), replaceable(unsigned);
void (*handler)(unsigned) = addressed;
int f(void) { struct slot s = {9}; level = 9; called(1); replaceable(9); return get(&s); }
";
    let header = "struct slot { unsigned k; int a[4]; };\nint get(struct slot *);\n";
    let project = Project::new(&[
        LINKED,
        ("slot.h", header),
        ("library.c", library),
        ("user.c", user),
    ]);
    let notes = project.report("user.c")["files"][0]["notes"].to_string();
    for name in ["get", "level", "addressed", "replaceable"] {
        assert!(notes.contains(&format!("`{name}`")), "{name}: {notes}");
    }
    assert!(!notes.contains("`called`"), "{notes}");
}
