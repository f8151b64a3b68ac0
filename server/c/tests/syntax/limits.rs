//! Extreme input is read or refused, on a test thread's small stack.

use crate::parse;
use loophead_c::{ArrayLength, StatementKind};

fn nest(open: &str, core: &str, close: &str, count: usize) -> String {
    format!("{}{core}{}", open.repeat(count), close.repeat(count))
}

fn nested_bodies(count: usize) -> Vec<String> {
    let expressions = [
        ("(", ")"),
        ("- ", ""),
        ("(int)", ""),
        ("g(", ")"),
        ("p[", "]"),
        ("a = ", ""),
        ("a ? a : ", ""),
        ("sizeof ", ""),
        ("({", ";})"),
        ("(int){", "}"),
        ("sizeof(int[", "])"),
        ("_Generic(a, int: ", ")"),
        ("(typeof(", "))a"),
    ];
    let statements = [
        ("{", "}"),
        ("if (a) ", ""),
        ("for (;;) ", ""),
        ("do ", " while (a);"),
        ("switch (a) ", ""),
    ];
    let mut bodies: Vec<_> = expressions
        .map(|(open, close)| nest(open, "a", close, count) + ";")
        .into();
    bodies.extend(statements.map(|(open, close)| nest(open, "a;", close, count)));
    bodies.push(format!("int {};", nest("(", "x", ")", count)));
    bodies.push(format!("int x = {};", nest("{", "1", "}", count)));
    bodies.push(format!("int x{};", nest("(int ", "", ")", count)));
    bodies.push(nest("struct { ", "int m;", "} m;", count));
    bodies.push(format!("a{};", " + a".repeat(count * 10)));
    bodies.push(format!("int {}x;", "*".repeat(count * 10)));
    bodies
}

/// The reasons of the body's broken parts, and whether the function after it is still read.
fn read(body: &str) -> String {
    let unit = parse(&format!(
        "int a, *p, g(int);\nvoid f(void) {{\n {body}\n}}\nvoid after(void) {{}}\n"
    ));
    assert!(unit.function("after").is_some());
    let body = unit.body(unit.function("f").unwrap().id).unwrap();
    let describe = move || format!("{:?}", body.root);
    std::thread::Builder::new()
        .stack_size(64 << 20)
        .spawn(describe)
        .unwrap()
        .join()
        .unwrap()
}

#[test]
fn nesting_within_the_limits_is_read() {
    for body in nested_bodies(120) {
        assert!(!read(&body).contains("Broken"), "{body:.40}");
    }
}

#[test]
fn nesting_past_the_limits_is_refused_by_name() {
    for body in nested_bodies(3000) {
        assert!(read(&body).contains("than the limit of"), "{body:.40}");
    }
}

#[test]
fn long_flat_code_has_no_limit() {
    let chain = "if (a) a = 1; else ".repeat(5000);
    let labels: String = (0..5000).map(|value| format!("case {value}: ")).collect();
    let unit = parse(&format!(
        "int table[] = {{{}}};\nvoid f(int a) {{ {chain}; switch (a) {labels}; }}",
        "1,".repeat(100_000)
    ));
    assert_eq!(
        unit.globals()[0].ty.as_array().unwrap().1,
        ArrayLength::Fixed(100_000)
    );
    let StatementKind::Block(statements) = &unit.body(unit.functions()[0].id).unwrap().root.kind
    else {
        panic!()
    };
    assert!(
        matches!(&statements[0].kind, StatementKind::If { branches, .. } if branches.len() == 5000)
    );
    let StatementKind::Switch { body, .. } = &statements[1].kind else {
        panic!()
    };
    assert!(matches!(&body.kind, StatementKind::Block(cases) if cases.len() == 5000));
}
