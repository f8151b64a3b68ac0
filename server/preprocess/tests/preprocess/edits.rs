//! Seeded random edits: following one equals a full run, and no text causes a panic.

use std::path::Path;
use std::sync::Arc;

use loophead_preprocess::{FileId, Kept, Preprocessor, Source, Token, Unit};

use crate::support::{MAIN, Memory, run, spelled};

const HEADERS: Memory = Memory(&[(
    "/project/a.h",
    "#define TWICE(x) ((x) + (x))\nint in_header = __LINE__;",
)]);

const PROGRAM: &str = "#include \"a.h\"\n#define N 4\n#define CAT(a, b) a##b\n#define EMPTY\n\
    int a[N]; // loophead: input\n// loophead: requires i < N\n//  && i\nint f(int i) {\n  if (i < N) { a[i] = TWICE(i); }\n  //@ assert i < N;\n\
    #if N > 2\n  i++;\n#else\n  i--;\n#endif\n  return CAT(i, d) + __LINE__;\n}\n\
    #undef N\n#define N 8 /* é */\n#include \"gone.h\"\n#pragma pack(1)\n#warning here\n\
    EMPTY void g(void) {\n  char s[] = \"a;b\"; /* ; */\n  TWICE(N;\n N);\n\
    #if __LINE__ % 2\n odd;\n#endif\n  h(__LINE__); h(N);\n}\n\
    #ifndef LATE\n#define LATE(x) 3\n#endif\nint k(void) {\n  a[0];\n  LATE(a);\n  a[1];\n}\n";

const SNIPPETS: &[&str] = &[
    "x",
    "1",
    " ",
    "\n",
    "\n",
    "\r\n",
    ";",
    "{",
    "}",
    "(",
    ")",
    ",",
    "\"",
    "'",
    "/*",
    "*/",
    "//",
    "\\\n",
    "\\",
    "#",
    "##",
    "é",
    "N",
    "TWICE",
    "TWICE(",
    "CAT(",
    "EMPTY",
    "LATE",
    "__LINE__",
    "__COUNTER__",
    "\n#if 0\n",
    "\n#if N\n",
    "\n#else\n",
    "\n#endif\n",
    "\n#define N 9\n",
    "\n#undef TWICE\n",
    "\n#line 70\n",
    "\n#include \"a.h\"\n",
    "//@ assert N;",
    "/*@ assert ",
    "// loophead: requires N &&",
    "/*@ requires N; ensures ",
    " _In_z_ ",
    " __counted_by(N)",
    "_Pragma(\"pack()\")",
    "__VA_OPT__(",
    "...",
    "%:",
    "defined",
    "__has_include(",
];

fn mutate(text: &str, random: &mut fastrand::Rng) -> String {
    let start = text.floor_char_boundary(random.usize(..=text.len()));
    let removed = if random.bool() { 0 } else { random.usize(..8) };
    let inserted = if random.u8(..4) == 0 {
        ""
    } else {
        SNIPPETS[random.usize(..SNIPPETS.len())]
    };
    [
        &text[..start],
        inserted,
        &text[text.floor_char_boundary(start + removed)..],
    ]
    .concat()
}

fn kept(old: &str, new: &str) -> Kept {
    let same = |(left, right): &(u8, u8)| left == right;
    let start = old.bytes().zip(new.bytes()).take_while(same).count();
    let ends = old
        .bytes()
        .skip(start)
        .rev()
        .zip(new.bytes().skip(start).rev());
    Kept {
        start,
        end: ends.take_while(same).count(),
    }
}

fn seeds() -> std::ops::Range<u64> {
    0..std::env::var("LOOPHEAD_SEEDS").map_or(150, |count| count.parse().unwrap())
}

#[track_caller]
fn assert_same(
    (unit, tokens): (&Unit, &[Token]),
    (fresh, fresh_tokens): &(Unit, Vec<Token>),
    context: &str,
) {
    assert_eq!(spelled(tokens), spelled(fresh_tokens), "{context}");
    assert_eq!(tokens, fresh_tokens, "{context}");
    assert_eq!(unit.notes, fresh.notes, "{context}");
    assert_eq!(unit.asides, fresh.asides, "{context}");
    assert_eq!(unit.skipped, fresh.skipped, "{context}");
    assert_eq!(unit.doubted, fresh.doubted, "{context}");
    assert_eq!(unit.files, fresh.files, "{context}");
    assert_eq!(unit.absent, fresh.absent, "{context}");
    assert_eq!(
        unit.has_missing_header, fresh.has_missing_header,
        "{context}"
    );
}

#[test]
fn following_edits_equals_a_full_run() {
    let options = Arc::default();
    let full = |preprocessor: &Preprocessor, text: &str| {
        preprocessor.run(Path::new(MAIN), Source::new(text), &options, &HEADERS)
    };
    let (mut followed, mut tried) = (0, 0);
    for seed in seeds() {
        let mut random = fastrand::Rng::with_seed(seed);
        let caching = Preprocessor::default();
        let mut text = PROGRAM.to_owned();
        let (mut unit, mut tokens) = full(&caching, &text);
        for _ in 0..12 {
            let edited = mutate(&text, &mut random);
            let source = match seed % 2 {
                0 => Source::new(edited.as_str()),
                _ => unit
                    .file(FileId::MAIN)
                    .source
                    .edited(&edited, kept(&text, &edited)),
            };
            match unit.edit(source, &HEADERS) {
                Ok(edit) => {
                    edit.apply(&mut tokens);
                    followed += 1;
                }
                Err(_) => (unit, tokens) = full(&caching, &edited),
            }
            tried += 1;
            let context = format!("seed {seed}\n{text}\n----\n{edited}");
            assert_same(
                (&unit, &tokens),
                &full(&Preprocessor::default(), &edited),
                &context,
            );
            text = edited;
        }
    }
    assert!(
        followed * 4 > tried,
        "only {followed} of {tried} edits were followed"
    );
}

#[test]
fn an_edit_reads_only_its_statement() {
    let (mut unit, _) = run("#define N 1\nint f() { a; b; c; }\n#undef N\nint g() { d; }");
    let edit = unit
        .edit(
            Source::new("#define N 1\nint f() { a; b+N; c; }\n#undef N\nint g() { d; }"),
            &HEADERS,
        )
        .unwrap();
    assert_eq!((edit.splices.len(), edit.shift), (1, 2));
    assert_eq!(edit.splices[0].removed, 7..9);
    assert_eq!(spelled(&edit.splices[0].inserted), "b + 1 ;");
}

#[test]
fn a_changed_definition_needs_a_full_run() {
    assert!(
        run("#define N 1\nN;")
            .0
            .edit(Source::new("#define N 2\nN;"), &HEADERS)
            .is_err()
    );
}

#[test]
fn mangled_text_gives_tokens_inside_their_files() {
    for seed in seeds() {
        let mut random = fastrand::Rng::with_seed(seed);
        let text = (0..random.usize(..300)).fold(include_str!("macros.c").to_owned(), |text, _| {
            mutate(&text, &mut random)
        });
        let (unit, tokens) = run(&text);
        for span in tokens
            .iter()
            .map(|token| token.span)
            .chain(unit.notes.iter().map(|note| note.span))
        {
            assert!(
                unit.file(span.file)
                    .source
                    .text()
                    .get(span.range())
                    .is_some(),
                "seed {seed}"
            );
        }
    }
}
