use loophead_contracts::stated::Function;
use loophead_ide::{Completion, CompletionKind, completions};
use loophead_preprocess::starts_clause;

use crate::Editor;

/// What is offered at the `$`, and the text that it would replace.
fn offered(marked: &str) -> (String, Vec<Completion>) {
    let (offset, text) = (marked.find('$').unwrap(), marked.replace('$', ""));
    let editor = Editor::open(&text);
    let (typed, words) =
        completions(&text, offset, Some(&editor.document.unit)).unwrap_or_default();
    (text[typed].to_owned(), words)
}

fn words(marked: &str) -> Vec<String> {
    offered(marked).1.into_iter().map(|it| it.word).collect()
}

/// The program's own names among those offered.
fn names(marked: &str) -> String {
    let own = offered(marked)
        .1
        .into_iter()
        .filter(|it| it.documentation.is_empty());
    Vec::from_iter(own.map(|it| it.word)).join(" ")
}

fn offers(marked: &str, word: &str) -> bool {
    words(marked).iter().any(|it| it == word)
}

#[test]
fn a_comment_starts_with_a_clause_or_a_setting() {
    let (typed, found) = offered("// loophead: req$\nvoid f(void);");
    assert_eq!((&*typed, &*found[0].word), ("req", "requires"));
    for it in found {
        assert_eq!(starts_clause(&it.word), it.kind == CompletionKind::Keyword);
        assert!(it.documentation.ends_with('.'), "{it:?}");
    }
    for start in ["requires n > 0; ", "when n > 0: "] {
        let text = format!("/* loophead: {start}$ */");
        assert!(offers(&text, "frees") && !offers(&text, "off"), "{text}");
    }
    assert_eq!(offered("// loophead: strategy=binary-s$").0, "binary-s");
    assert!(offers("// loophead: strategy=auto domain = $", "octagons"));
}

#[test]
fn every_function_of_the_language_is_offered_where_it_is_allowed() {
    let functions = Function::ALL.map(|it| it.1.0);
    for name in functions.into_iter().chain(["all", "result"]) {
        assert!(offers("// loophead: ensures $", name), "{name}");
        let is_on_entry = !["old", "result"].contains(&name);
        assert_eq!(
            offers("// loophead: ensures 1; requires !$", name),
            is_on_entry
        );
    }
}

#[test]
fn both_editors_colour_every_word() {
    let grammars = [
        include_str!("../../../../editors/vscode/syntaxes/contract.tmLanguage.json"),
        include_str!("../../../../editors/neovim/lua/loophead/comments.lua"),
        include_str!("../../../../grammar/comments.ebnf"),
    ];
    let all = [
        words("// loophead: input; $"),
        words("// loophead: ensures $"),
    ];
    for (grammar, word) in grammars
        .iter()
        .flat_map(|it| all.iter().flatten().map(move |word| (it, word)))
    {
        assert!(
            grammar
                .split(|it: char| !it.is_alphabetic())
                .any(|it| it == word),
            "{word}"
        );
    }
}

#[test]
fn the_declaration_below_gives_its_names() {
    for (declaration, expected) in [
        ("void f(int *v, size_t n, const char *name);", "v n name"),
        (
            "struct s *f(struct s *p, int m[static N]) { int local; }",
            "p m",
        ),
        (
            "// loophead: ensures 1\n#define X(a) int b;\nAPI(int) f(int n) __attribute__((a(b c)));",
            "n",
        ),
        (
            "void f(const size_t, struct s *, unsigned int, void (*each)(int k), ...);",
            "each",
        ),
        ("typedef int (*reader)(char *to, int room);", "to room"),
        (
            "struct list { int *items __counted_by(cap); size_t used, cap; };",
            "items used cap",
        ),
        (
            "typedef struct { struct { int x; } in; unsigned bits : 3; } t;",
            "in bits",
        ),
        ("static int level = MOST;", "level"),
        ("void f(int half, char *typed", "half typed"),
    ] {
        assert_eq!(
            names(&format!("// loophead: requires count($\n{declaration}")),
            expected
        );
    }
    let inside = "struct s { int n;\n/* loophead: requires\n  $ */ int (*get)(int at); };";
    assert_eq!(names(inside), "at n get");
}

#[test]
fn a_contract_goes_on_in_the_next_comment() {
    let text = "/// loophead: requires n > 0 && -- why\n// $\nvoid f(int n);";
    assert_eq!(names(text), "n");
    assert!(offers("// loophead: requires 1\n//   ens$", "ensures"));
    assert!(offers(
        "/** loophead: requires 1\n * ensures $ */",
        "result"
    ));
    assert_eq!(words("// loophead: requires 1\n// $"), [""; 0]);
}

#[test]
fn an_arrow_leads_to_fields() {
    let types =
        "struct in { int a; union { int b; }; };\ntypedef struct { struct in *in; } out;\nout g;";
    for (path, expected) in [
        ("p->", "in"),
        ("1 < p->in->", "a b"),
        ("g.", "in"),
        ("q->", ""),
    ] {
        let text = format!("{types}\n// loophead: requires {path}$\nvoid f(const out *p);");
        assert_eq!(names(&text), expected);
    }
}

#[test]
fn nothing_is_offered_elsewhere() {
    for text in [
        "// loophead: off\nint $",
        "/* loophead: input */ $",
        "char *s = \"// loophead: $\";",
        "// see loophead: $",
        "// loophead: ignore $",
        "// loophead: requires n $",
        "// loophead: requires count(v) $",
        "// loophead: requires n > 0 -- $",
    ] {
        assert_eq!(words(text), [""; 0], "{text}");
    }
}

#[test]
fn no_text_makes_completion_panic() {
    let pieces =
        "// loophead: requires |/* loophead:|*/|\n| |(|)|{|}|;|,|*|struct|é|p|->|.|#|\"|\\|=";
    let pieces = Vec::from_iter(pieces.split('|'));
    let (mut random, mut answered) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..20_000 {
        let text: String = (0..16)
            .map(|_| pieces[random.usize(..pieces.len())])
            .collect();
        let offset = text.floor_char_boundary(random.usize(..=text.len()));
        if let Some((typed, _)) = completions(&text, offset, None) {
            assert!(text.get(typed).is_some(), "{text:?}");
            answered += 1;
        }
    }
    assert!(answered > 1000);
}
