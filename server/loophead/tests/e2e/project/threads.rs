//! Threads and handlers that another file starts.

use super::{LINKED, holds};
use crate::support::Project;

const STARTER: (&str, &str) = (
    "main.c",
    "#include <pthread.h>
void *work(void *);
int main(void) { pthread_t t; for (int i = 0; i < 2; i++) pthread_create(&t, 0, work, 0); }
",
);

fn stack(name: &str, mark: &str) -> String {
    format!(
        "static int cells[8], used;
void *{name}(void *p) {{ if (used >= 0 && used < 8) cells[used++] = 1; return p; }} // {mark}
"
    )
}

#[test]
fn a_thread_may_start_in_another_file_and_call_into_a_third() {
    let work = stack("work", "unproved");
    holds(
        &Project::new(&[LINKED, STARTER, ("work.c", &work)]),
        "work.c",
    );
    let project = Project::new(&[
        LINKED,
        STARTER,
        (
            "work.c",
            "void *push(void *);\nvoid *work(void *p) { return push(p); }\n",
        ),
        ("push.c", &stack("push", "unproved")),
        ("apart.c", &stack("apart", "proved")),
    ]);
    holds(&project, ".");
}

#[test]
fn a_callback_that_is_handed_to_a_pool_runs_on_its_threads() {
    let pool = "#include <pthread.h>
static void *(*waiting)(void *);
static void *serve(void *p) { return waiting(p); }
void open_pool(void) { pthread_t t; pthread_create(&t, 0, serve, 0); }
void enlist(void *(*callback)(void *)) { waiting = callback; }
";
    let user = "struct queue { int n, cells[8]; };
void enlist(void *(*)(void *));
static void *add(void *p) {
    struct queue *q = p;
    if (q->n >= 0 && q->n < 8)
        q->cells[q->n++] = 1; // unproved
    return p;
}
void begin(void) { enlist(add); }
";
    holds(
        &Project::new(&[LINKED, ("pool.c", pool), ("user.c", user)]),
        "user.c",
    );
}

#[test]
fn a_variable_that_another_files_thread_writes_may_change_at_any_time() {
    let reader = "extern int at, calm;
int a[4];
int f(void) { return at >= 0 && at < 4 ? a[at] : 0; } // unproved
int g(void) { return calm >= 0 && calm < 4 ? a[calm] : 0; } // proved
";
    let work =
        "int at, calm;\nvoid *work(void *p) { at = 9; return p; }\nvoid set(void) { calm = 9; }\n";
    holds(
        &Project::new(&[LINKED, STARTER, ("work.c", work), ("reader.c", reader)]),
        "reader.c",
    );
}

#[test]
fn a_handler_may_call_into_another_file() {
    let uart = "static int at;
int a[4];
void receive(void) { at = 9; }
int f(void) { return at >= 0 && at < 4 ? a[at] : 0; } // unproved
";
    let by_interrupt = "void receive(void);\nvoid USART1_IRQHandler(void) { receive(); }\n";
    let by_signal = "#include <signal.h>
void receive(void);
static void on(int number) { receive(); }
void install(void) { signal(SIGINT, on); }
";
    for handler in [by_interrupt, by_signal] {
        holds(
            &Project::new(&[LINKED, ("it.c", handler), ("uart.c", uart)]),
            "uart.c",
        );
    }
    holds(
        &Project::new(&[LINKED, ("uart.c", &uart.replace("unproved", "proved"))]),
        ".",
    );
}

#[test]
fn a_thread_may_write_the_variable_that_it_is_given() {
    let starter = "#include <pthread.h>
extern int at;
static void *work(void *p) { *(int *)p = 9; return p; }
void start(void) { pthread_t t; pthread_create(&t, 0, work, &at); }
";
    let reader = "int at, a[4];
int f(void) { return at >= 0 && at < 4 ? a[at] : 0; } // unproved
";
    holds(
        &Project::new(&[LINKED, ("start.c", starter), ("reader.c", reader)]),
        "reader.c",
    );
}
