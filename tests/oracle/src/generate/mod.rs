//! Random C programs, with one statement on each line.
//!
//! A program may fail its checks, overflow or use an object that is gone, since the instrumented
//! program notices that. It has no unsequenced side effects, and reads no object through two types.
//! All constants cluster round a few lengths, so that checks sit at the edge of failing.

mod buffers;
mod contracts;
mod declarations;
mod expressions;
mod files;
mod functions;
mod handovers;
mod library;
mod loops;
mod modules;
mod overflows;
mod pointers;
mod scenes;
mod scope;
mod statements;
mod template;

use fastrand::Rng;

use self::files::Files;
use self::functions::Signature;
use self::scope::Item;

/// What a program may use beyond integers and arrays.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Features {
    floats: bool,
    records: bool,
    pointers: bool,
    strings: bool,
    calls: bool,
    handovers: bool,
    lifetimes: bool,
    overflows: bool,
    buffers: bool,
    contracts: bool,
    inference: bool,
    pub files: bool,
}

impl Features {
    pub fn choose(random: &mut Rng) -> Features {
        let [floats, records, pointers, strings, calls] =
            [18, 35, 40, 22, 45].map(|percent| random.u8(..100) < percent);
        let [handovers, lifetimes, overflows, buffers, files] =
            [30, 20, 18, 18, 25].map(|percent| random.u8(..100) < percent);
        Features {
            floats,
            records,
            pointers,
            strings,
            calls: calls || files,
            handovers,
            lifetimes,
            overflows,
            buffers,
            contracts: random.u8(..100) < 25,
            inference: random.u8(..100) < 35,
            files,
        }
    }

    pub fn names<'a>(self) -> impl Iterator<Item = &'a str> {
        let all = [
            (self.floats, "floats"),
            (self.records, "structures and unions"),
            (self.pointers, "pointers and heap blocks"),
            (self.strings, "strings"),
            (self.calls, "calls"),
            (
                self.handovers,
                "pointers to elements and short blocks passed on",
            ),
            (self.lifetimes, "frees and locals that end"),
            (self.overflows, "hashes and products"),
            (self.buffers, "library calls on buffers"),
            (self.contracts, "stated contracts"),
            (self.inference, "modules with no annotation"),
            (self.files, "several files"),
        ];
        all.into_iter().filter(|it| it.0).map(|it| it.1)
    }
}

const TYPES: &str = "typedef __SIZE_TYPE__ size_t; typedef __PTRDIFF_TYPE__ ptrdiff_t; typedef __WCHAR_TYPE__ wchar_t;\n";

/// What a program may call without defining it. `runtime/world.c` has those that are not C's own.
const PROTOTYPES: &str = "\
void assert(int)
_Bool __VERIFIER_nondet_bool(void)
int __VERIFIER_nondet_int(void)
long long __VERIFIER_nondet_longlong(void)
double __VERIFIER_nondet_double(void)
int more(void)
int source(void)
void scribble(void *, size_t)
void keep(int *)
void on_event(void (*)(void))
void poll_events(void)
void *malloc(size_t)
void *calloc(size_t, size_t)
void *realloc(void *, size_t)
void free(void *)
void *memcpy(void *, const void *, size_t)
void *memmove(void *, const void *, size_t)
void *memset(void *, int, size_t)
int memcmp(const void *, const void *, size_t)
void *memchr(const void *, int, size_t)
size_t strlen(const char *)
size_t strnlen(const char *, size_t)
char *strcpy(char *, const char *)
char *strncpy(char *, const char *, size_t)
char *strcat(char *, const char *)
char *strncat(char *, const char *, size_t)
char *strdup(const char *)
char *strchr(const char *, int)
char *strrchr(const char *, int)
char *strstr(const char *, const char *)
size_t strspn(const char *, const char *)
size_t strcspn(const char *, const char *)
int strcmp(const char *, const char *)
int atoi(const char *)
int sprintf(char *, const char *, ...)
int snprintf(char *, size_t, const char *, ...)
int scanf(const char *, ...)
extern void *stdin; char *fgets(char *, int, void *)
extern void *stdin; size_t fread(void *, size_t, size_t, void *)
int sscanf(const char *, const char *, ...)
extern void *stdin; int fscanf(void *, const char *, ...)
extern void *stdout; size_t fwrite(const void *, size_t, size_t, void *)
ptrdiff_t read(int, void *, size_t)
ptrdiff_t write(int, const void *, size_t)
int puts(const char *)
int strncmp(const char *, const char *, size_t)
char *stpcpy(char *, const char *)
long strtol(const char *, char **, int)
char *getcwd(char *, size_t)
const char *inet_ntop(int, const void *, char *, unsigned)
wchar_t *wmemset(wchar_t *, wchar_t, size_t)
size_t wcslen(const wchar_t *)
size_t mbstowcs(wchar_t *, const char *, size_t)
double frexp(double, int *)
int getchar(void)
int rand(void)
int abs(int)
int isdigit(int)
int toupper(int)
double fabs(double)";

/// Something to write, with its weight. A weight of zero rules it out.
type Choice<T> = (u32, fn(&mut Generator) -> Option<T>);

struct Generator {
    random: Rng,
    features: Features,
    files: Files,
    /// The file being written, without its types and helpers.
    text: String,
    indentation: usize,
    names_made: u32,
    lengths: [i64; 2],
    scope: Vec<Item>,
    /// The variables that the expression being written changes, and so may not otherwise use.
    reserved: Vec<String>,
    /// The members of each structure or union type.
    records: Vec<(String, Vec<Item>)>,
    functions: Vec<Signature>,
    /// The statements that leave the present place early.
    jumps: Vec<String>,
    statements_left: i32,
}

pub(crate) fn generate(mut random: Rng, features: Features) -> String {
    let mut generator = Generator {
        lengths: [random.i64(2..=8), random.i64(4..=16)],
        random,
        features,
        files: Files::default(),
        text: String::new(),
        indentation: 0,
        names_made: 0,
        scope: Vec::new(),
        reserved: Vec::new(),
        records: Vec::new(),
        functions: Vec::new(),
        jumps: Vec::new(),
        statements_left: 0,
    };
    generator.file_scope();
    generator.all_functions();
    generator.files.join(&generator.text, prototypes)
}

/// Declares what `text` uses.
fn prototypes(text: &str) -> String {
    let is_used = |prototype: &&str| {
        let before = prototype.split('(').next().unwrap_or_default();
        let name = before.rsplit([' ', '*']).next().unwrap_or_default();
        text.contains(&format!("{name}("))
    };
    let prototypes = PROTOTYPES.lines().filter(is_used);
    let prototypes: String = prototypes.map(|line| format!("{line};\n")).collect();
    format!("{TYPES}{prototypes}")
}

impl Generator {
    fn chance(&mut self, percent: u8) -> bool {
        self.random.u8(..100) < percent
    }

    fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.random.usize(..options.len())].clone()
    }

    /// Tries choices until one is possible here. At least one must always be.
    fn choose<T>(&mut self, choices: &[Choice<T>]) -> T {
        let total: u32 = choices.iter().map(|choice| choice.0).sum();
        loop {
            let mut left = self.random.u32(..total);
            let chosen = choices.iter().find(|choice| {
                let is_chosen = left < choice.0;
                left = left.saturating_sub(choice.0);
                is_chosen
            });
            if let Some(result) = chosen.and_then(|choice| choice.1(self)) {
                return result;
            }
        }
    }

    fn name(&mut self, stem: &str) -> String {
        self.names_made += 1;
        format!("{stem}{}", self.names_made)
    }

    fn line(&mut self, text: &str) {
        self.indentation -= usize::from(text.starts_with('}'));
        self.text += &format!("{}{text}\n", "    ".repeat(self.indentation));
        self.indentation += usize::from(text.ends_with('{'));
    }

    /// What `write` declares, and the jumps that it adds, end with it.
    fn scoped<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        let (items, jumps) = (self.scope.len(), self.jumps.len());
        let result = write(self);
        self.scope.truncate(items);
        self.jumps.truncate(jumps);
        result
    }
}

/// A weight that applies only under a condition.
fn when(condition: bool, weight: u32) -> u32 {
    u32::from(condition) * weight
}
