//! Broken code costs only what it touches. `<a b>` is a broken part that mentions `a` and `b`.

use crate::{check_bodies, parse, print, shown};

const MISSING: &str = "#include \"missing.h\"\n";

#[test]
fn a_half_typed_statement_leaves_its_neighbours_whole() {
    check_bodies(
        "int a, b, g(int);",
        &[
            ("  a = ;\n  b;", "<a>; b;"),
            ("  a = 1\n  b;", "<a>; b;"),
            ("  g(a\n  int c = 1;\n  c;", "<a g>; c:i32=1; c;"),
            ("  a[\n  if (b) a;", "<a>; if b a;"),
            ("  g(\"text\n  b;", "<g>; b;"),
            ("  wh\n  a = 1;", "<>; a=1;"),
            ("  int c = a +, d = 2;\n  c;", "c:i32=?{<a>}; d:i32=2; c;"),
            ("  int c[] = {1, 2;\n  b;", "c:[?]i32=?{<>}; b;"),
            ("  if (a < \n    b;\n  a;", "if <a> b; a;"),
            ("  while (g(a) {\n    b;\n  }\n  a;", "loop[<a g>;] {b;} a;"),
            ("  for (int i = 0; i <\n  b;", "{i:i32=0; loop[<i>;] b;}"),
            (
                "  for (a = 0; a < ; a++) b;",
                "{a=0; loop[<a>;(old a Add:i32 1)] b;}",
            ),
            ("  if (a)", "if a <>;"),
            ("  do a;\n  b;", "do[<>;] a; b;"),
            ("  else a;\n  b;", "loop[<>;] a; b;"),
            (
                "  goto end\n  a;\nend:\n  return a +;",
                "<end jumps>; a; end: <a jumps>;",
            ),
            (
                "  switch (a) {\n  case\n  case 2: b;\n  }",
                "switch a {case ?: <>; case 2..=2: b;}",
            ),
            ("  break;\n  b;", "<jumps>; b;"),
        ],
    );
}

#[test]
fn indentation_places_a_missing_brace() {
    check_bodies(
        "int a, b;",
        &[
            ("  while (a) {\n    a;\n  b;", "loop[a;] {a; <>;} b;"),
            (
                "  while (a) {\n    if (b) {\n      a;\n  }\n  b;",
                "loop[a;] {if b {a; <>;}} b;",
            ),
            ("  if (a)\n    a;\n  }\n  b;", "if a a; <>; b;"),
        ],
    );
}

#[test]
fn a_broken_item_leaves_the_next_whole() {
    let beginnings = [
        "void g(void) {\n  if (1) {\n}\n",
        "void g(void) {\n  int x;\n",
        "int x\n",
        "int x =\n",
        "int x[] = {1,\n",
        "void g(int a,\n",
        "struct s { int a;\n",
        "struct s { int a; }\n",
        "}\n",
        "REGISTER(x)\n",
        "enum { A,\n",
        "void g(int a, ) {\n  a;\n}\n",
        "typedef\n;",
    ];
    for beginning in beginnings {
        assert_eq!(
            shown(&format!("{beginning}int f(int n) {{\n  return n;\n}}\n")),
            "return n;",
            "{beginning}"
        );
    }
    let unit = parse("void g(void) {\n  if (1) {\n}\nint kept;\nREGISTER(handler, 1);\n");
    let [broken] = unit.broken_items() else {
        panic!()
    };
    assert_eq!(
        unit.mentions(broken.item),
        ["REGISTER".into(), "handler".into()]
    );
    assert!(unit.global("kept").is_some());
}

#[test]
fn unknown_keywords_are_stepped_over() {
    let headers = [
        "__interrupt void f(int n)",
        "void __interrupt f(int n)",
        "void interrupt f(int n)",
        "void f(int n) interrupt 1 using 2",
        "API int WINAPI f(IN int n)",
        "char __far *f(int n)",
        "EXPORT(\"x\") int f(int n)",
        "API(int) f(int n)",
        "HANDLE f(int n)",
        "static UINT const *f(int n, UNKNOWN_T *p, void (CALL *g)(DWORD, int))",
    ];
    for header in headers {
        assert_eq!(
            shown(&format!("{MISSING}{header} {{ n; }}")),
            "n;",
            "{header}"
        );
    }
    assert!(
        parse("__interrupt void f(void) {}")
            .function("f")
            .unwrap()
            .attributes
            .interrupt
    );
    for text in ["char v[4] @ 0x100;", "__IO char v[4];", "char __far v[4];"] {
        assert_eq!(print::global(&parse(text), "v"), "[4]volatile i8", "{text}");
    }
}

#[test]
fn nothing_computed_from_an_unknown_name_is_constant() {
    let declarations = format!(
        "{MISSING}int a; struct s {{ int first; U unknown; int later; }} s; enum {{ E = N, F }};
         __packed struct p {{ char c; int i; }}; struct b {{ int fine; int ;; half typed + ; }};"
    );
    check_bodies(
        &declarations,
        &[
            (
                "sizeof(U); sizeof(U *); sizeof s; sizeof(struct p); sizeof(struct b); F;",
                "opaque; 8; opaque; opaque; opaque; opaque;",
            ),
            (
                "__builtin_offsetof(struct s, later); s.later; s.unknown.x;",
                "opaque; s.later; s.unknown.?;",
            ),
            (
                "U u[4], *p = u; int v[N]; U w[] = {1, 2}, x[] = {{1}, {2}};",
                "u:[4]?; p:*?=u; v:[?]i32; w:[?]?=?{1, 2}; x:[2]?=?{1, 2};",
            ),
            (
                "int v[] = {1, LIST}; (U)a + 1; (U)&a;",
                "v:[?]i32=?{1, ?LIST}; Add(?(a), 1); ?(&a);",
            ),
            (
                "SWAP(a, int); assert(a); strlen(\"%\" FORMAT);",
                "SWAP!(a, <>); assert(a); strlen((*opaque));",
            ),
            (
                "FOREACH(a) { break; } FOREACH(a) a++; a;",
                "loop[<a>;] {break;} loop[<a>;] (old a Add:i32 1); a;",
            ),
            (
                "switch (a) { CASE(1): a; ON(2) { a; } }",
                "switch a {case ?: <a>; case ?: loop[<>;] {a;}}",
            ),
            ("(CONST U *)&a;", "*volatile ?(&a);"),
            ("switch (a) { case N: a; }", "switch a {case ?: a;}"),
        ],
    );
}

#[test]
fn a_nested_function_breaks_the_whole_body() {
    assert_eq!(
        shown("void f(int a) { void g(void) { a++; } a = 0; g(); }"),
        "<a>;"
    );
}
