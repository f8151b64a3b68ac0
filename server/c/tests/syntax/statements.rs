use crate::{check_bodies, parse, shown};
use loophead_c::StatementKind;

#[test]
fn statements_nest_as_c_says() {
    check_bodies(
        "int a, b;",
        &[
            ("if (a) if (b) a; else b;", "if a if b a; else b;"),
            (
                "if (a) do a; while (b); else if (b); else b;",
                "if a do[b;] a; else if b {} else b;",
            ),
            (
                "for (int i = 0; i; i--) continue; for (;;) break;",
                "{i:i32=0; loop[i;(old i Subtract:i32 1)] continue;} loop[;] break;",
            ),
            (
                "switch (a) case 1 ... 3: if (b) default: a; b;",
                "switch a {case 1..=3: if b {default; a;}} b;",
            ),
            (
                "switch (a) { case -1: __attribute__((fallthrough)); case 1 ? 2 : 3: }",
                "switch a {case -1..=-1: case 2..=2:}",
            ),
            (
                "switch (0u) { case -1:; }",
                "switch 0 {case 4294967295..=4294967295:}",
            ),
            (
                "void *p = &&end; goto *p; end:",
                "p:*void=&&end; goto *p; end:",
            ),
            (
                "({ __label__ l; l: goto l; }); l:;",
                "({l: goto l; => }); l:",
            ),
            (
                "asm volatile goto (\"\" : [o] \"=r\"(a) : \"r\"(b) : \"cc\" : l); l:;",
                "asm(a: b: l); l:",
            ),
            (
                "struct { int m; } s = {1}; for (struct { int n; } t = {2};;);",
                "s:struct <unnamed>={0:1}; {t:struct <unnamed>={0:2}; loop[;] {}}",
            ),
            (
                "if (a)\n//@ assert b;\na;\nb;",
                "if a {__loophead_assert(b); a;} b;",
            ),
            ("if (a) a;\n//@ assert b;\nelse b;", "if a a; else b;"),
            ("static int n; { static int n; n; } n;", "{f::n#2;} f::n;"),
        ],
    );
}

#[test]
fn variable_lengths_are_computed_where_they_are_declared() {
    check_bodies(
        "int n;",
        &[("sizeof(int[n]);", "(%0=u64(n), Multiply(%0, 4));")],
    );
    assert_eq!(
        shown("void f(int n) { typedef char T[n++]; T a[2]; sizeof a; }"),
        "%1:u64=u64((old n Add:i32 1)); a:[2][%1]i8; Multiply(2, Multiply(%1, 1));"
    );
    assert_eq!(
        shown("void f(int n, int a[][n]) { sizeof(int[2]) + **a; }"),
        "%1:u64=u64(n); Add(8, u64((*(*a))));"
    );
}

#[test]
fn spans_lead_to_the_users_text() {
    let unit =
        parse("#define AT(i) a[i]\nint a[4];\nvoid f(int i) {\n  while (i <  4) AT(i + 1);\n}\n");
    let function = unit.function("f").unwrap();
    let StatementKind::Block(statements) = &unit.body(function.id).unwrap().root.kind else {
        panic!()
    };
    let StatementKind::Loop(the_loop) = &statements[0].kind else {
        panic!()
    };
    let StatementKind::Expression(access) = &the_loop.body.kind else {
        panic!()
    };
    let text = |span| unit.source_text(function.item, span);
    assert_eq!(
        [
            function.span,
            the_loop.keyword,
            the_loop.header,
            access.span
        ]
        .map(text),
        ["f", "while", "while (i <  4)", "AT(i + 1)"]
    );
    assert_eq!(unit.expanded_text(function.item, access.span), "a[i + 1]");
    assert!(
        unit.in_macro_body(function.item, access.span)
            && !unit.in_macro_body(function.item, the_loop.header)
    );
}

#[test]
fn a_span_takes_in_the_parentheses_of_its_operands() {
    let unit = parse("int f(int *p) { return (*p) + (p)[1]; }");
    let function = unit.function("f").unwrap();
    let StatementKind::Block(statements) = &unit.body(function.id).unwrap().root.kind else {
        panic!()
    };
    let StatementKind::Return(Some(sum)) = &statements[0].kind else {
        panic!()
    };
    assert_eq!(unit.source_text(function.item, sum.span), "(*p) + (p)[1]");
}
