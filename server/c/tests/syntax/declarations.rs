use crate::{parse, print, shown};
use loophead_c::Linkage;

#[test]
fn initializers_fix_lengths_and_flatten() {
    let cases = [
        ("int v[] = {1, [4] = 2, 3};", "[6]i32={0:1, 16:2, 20:3}"),
        ("char v[] = \"ab\";", "[3]i8={0:[97, 98]}"),
        ("char v[] = {\"ab\"};", "[3]i8={0:[97, 98]}"),
        (
            "char v[][2] = {\"a\", {\"b\"}, 1};",
            "[3][2]i8={0:[97], 2:[98], 4:1}",
        ),
        ("char *v[] = {\"a\"};", "[1]*i8={0:[97]}"),
        (
            "struct s { char n[2]; int i; } v[] = {\"a\", 1, \"b\"};",
            "[2]struct s={0:[97], 4:1, 8:[98]}",
        ),
        (
            "int v[] = {[0 ... 2] = 7, [1] = 8};",
            "[3]i32={8:7, 4:7, 0:7, 4:8}",
        ),
        ("int v = {5};", "i32={0:5}"),
        ("extern int v[3]; int v[] = {1};", "[3]i32={0:1}"),
        ("int v[3]; extern int v[];", "[3]i32"),
        // A list of stores would keep the 1 that the later braces discard.
        (
            "int v[1][2] = {[0][1] = 1, [0] = {2}};",
            "[1][2]i32=?{1, 2}",
        ),
        ("char v[] = {[0 ... 999999] = 1};", "[1000000]i8=?{1}"),
        (
            "struct s { int n, rest[]; } v = {1, {2}};",
            "struct s=?{1, 2}",
        ),
    ];
    for (text, expected) in cases {
        assert_eq!(print::global(&parse(text), "v"), expected, "{text}");
    }
}

#[test]
fn old_styles_are_understood() {
    assert_eq!(
        shown("f(a, b, c) char a; register *b; { return a + *b + c; }"),
        "return Add(Add(i32(a), (*b)), c);"
    );
    assert_eq!(
        shown("static n = 1; typedef int bool; enum { false, true }; f() { bool b = true; n; }"),
        "b:i32=1; n;"
    );
    assert_eq!(shown("int (*f(int a))(long b) { a; b; }"), "a; ?b;");
}

#[test]
fn auto_infers_a_type_only_since_c23() {
    let text = "void f(void) { auto x = 1.5; }";
    let mut options = loophead_c::Options::default();
    options.dialect.standard = loophead_c::preprocess::Standard::C23;
    assert_eq!(
        print::function(&crate::parse_with(text, options), "f"),
        "x:double=1.5;"
    );
    assert_eq!(shown(text), "x:i32=1;");
}

#[test]
fn a_second_definition_is_a_function_of_its_own() {
    let unit = parse("TEST(a) { return 1; }\nTEST(b) { return 2; }\n");
    assert_eq!(
        ["TEST", "TEST#2"].map(|name| print::function(&unit, name)),
        ["return 1;", "return 2;"]
    );
}

#[test]
fn a_body_sees_only_what_is_declared_before_it() {
    assert_eq!(
        shown("void f(void) { T * later; } typedef int T;"),
        "later:*?;"
    );
    assert_eq!(shown("void f(void) { later; } enum { later };"), "?later;");
}

#[test]
fn declarations_of_one_name_are_merged() {
    let unit = parse(
        "static void stop(int) __attribute__((noreturn, used)); void stop(int code) { for (;;); }
         extern _Thread_local int away; int tentative; int other __attribute__((weak, alias(\"tentative\")));",
    );
    let stop = unit.function("stop").unwrap();
    assert!(stop.defined && stop.attributes.used && stop.ty.as_function().unwrap().noreturn);
    assert_eq!(stop.linkage, Linkage::Internal);
    let [away, tentative, other] = unit.globals() else {
        panic!()
    };
    assert!(away.thread_local && !away.defined && tentative.defined && other.attributes.weak);
    assert_eq!(other.attributes.alias.as_deref(), Some("tentative"));
}

#[test]
fn locals_keep_their_cleanups() {
    let unit = parse("void end(int *); void f(void) { int c __attribute__((cleanup(end))); }");
    let body = unit.body(unit.function("f").unwrap().id).unwrap();
    assert_eq!(body.locals[0].cleanup.as_deref(), Some("end"));
}

#[test]
fn records_have_the_same_keys_in_other_units() {
    let keys = |prefix: &str| {
        let unit = parse(&format!(
            "{prefix} struct s {{ int m; }} a; struct {{ int m; }} b; struct {{ int n; }} c;"
        ));
        ["a", "b", "c"].map(|name| unit.global(name).unwrap().ty.as_record().unwrap().key)
    };
    let [a, b, c] = keys("");
    assert_eq!(keys("struct t { char c; }; union { int m; } u;"), [a, b, c]);
    assert!(a != b && b != c);
}

#[test]
fn a_record_that_points_to_itself_is_freed_with_its_unit() {
    let unit = parse("struct node { struct node *next; } head;");
    let record = std::sync::Arc::downgrade(unit.global("head").unwrap().ty.as_record().unwrap());
    drop(unit);
    assert!(record.upgrade().is_none());
}
