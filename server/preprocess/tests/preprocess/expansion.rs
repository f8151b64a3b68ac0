//! Directives and macros. `macros.c` holds more cases, whose tokens GCC supplies.

use loophead_preprocess::{MacroFlag, NoteKind, Options, Source};

use crate::support::{check, check_noted, note_kinds, run, run_with, spelled};

#[test]
fn a_macro_is_not_expanded_inside_itself() {
    check("#define a a b\n#define b a\na", "a a");
    check("#define f(x) x f\nf(1)(2)", "1 f ( 2 )");
}

#[test]
fn variadic_macros() {
    check(
        "#define p(f, ...) g(f, ## __VA_ARGS__)\np(a) p(a, b, c)",
        "g ( a ) g ( a , b , c )",
    );
    check(
        "#define p(...) g(0 __VA_OPT__(,) __VA_ARGS__)\np() p(1)",
        "g ( 0 ) g ( 0 , 1 )",
    );
}

#[test]
fn splices_and_digraphs() {
    check(
        "%:define A 1\\\r\n2\nin\\\nt a<:A:> = <%%>; // \\\ngone",
        "int a [ 12 ] = { } ;",
    );
}

#[test]
fn pack_pragmas_are_passed_on_and_others_dropped() {
    check(
        "#pragma pack(push, 1)\n#pragma GCC poison x\na _Pragma(\"pack(pop)\") b",
        "__loophead_pack ( push , 1 ) a __loophead_pack ( pop ) b",
    );
}

#[test]
fn error_directives_are_notes() {
    let (unit, tokens) = run("#error don't\n#warning hm\nx");
    assert_eq!(
        note_kinds(&unit),
        [NoteKind::ErrorDirective, NoteKind::WarningDirective]
    );
    assert_eq!(unit.notes[0].message, "#error don't");
    assert_eq!(spelled(&tokens), "x");
}

#[test]
fn command_line_macros_apply_in_order() {
    let define = |text: &str| MacroFlag::Define(text.to_owned());
    let macros = vec![
        define("A"),
        define("B=x\\"),
        define("F(x)=x+x"),
        define("C"),
        MacroFlag::Undefine("C".to_owned()),
    ];
    let (_, tokens) = run_with(
        Source::new("A F(2) C"),
        &[],
        Options {
            macros,
            ..Options::default()
        },
    );
    assert_eq!(spelled(&tokens), "1 2 + 2 C");
}

#[test]
fn the_standard_assert_stays_a_call_unless_disabled() {
    check(
        "#include <assert.h>\n#define N 4\nassert(i < N);",
        "assert ( i < 4 ) ;",
    );
    check(
        "#define NDEBUG\n#include <assert.h>\nassert(i++);",
        "( ( void ) 0 ) ;",
    );
    check(
        "#include <assert.h>\n#undef assert\n#define assert(e) check(e)\nassert(1)",
        "check ( 1 )",
    );
}

#[test]
fn only_system_headers_have_their_classifiers_left_as_calls() {
    let headers = [
        ("/system/ctype.h", "#define isdigit(c) table[c]"),
        ("/project/own.h", "#define isalpha(c) own[c]"),
    ];
    let options = Options {
        system_paths: vec!["/system".into()],
        ..Options::default()
    };
    let text =
        "#include <ctype.h>\n#include \"own.h\"\n#ifdef isdigit\nisdigit(x) isalpha(x)\n#endif";
    assert_eq!(
        spelled(&run_with(Source::new(text), &headers, options).1),
        "isdigit ( x ) own [ x ]"
    );
}

#[test]
fn comment_assertions_become_calls() {
    check(
        "#define N 4\n{ //@ assert i < N;\n}",
        "{ __loophead_assert ( i < 4 ) ; }",
    );
    check(
        "; /*@ assert a;\n  @ assert named: b; @*/",
        "; __loophead_assert ( a ) ; __loophead_assert ( b ) ;",
    );
    check(
        "#define A 1 //@ assert x;\nA //@ asserted\n//@\nassert",
        "1 assert",
    );
}

#[test]
fn a_chain_of_comparisons_in_a_comment_is_a_conjunction() {
    check(
        ";//@ assert 0 <= a[i] < 9 || b;",
        "; __loophead_assert ( 0 <= a [ i ] && a [ i ] < 9 || b ) ;",
    );
}

#[test]
fn a_comment_never_changes_or_breaks_the_code() {
    check_noted(";//@ assert i++ < 2;", ";", "side effect");
    check_noted(";//@ assert a ==> b;", ";", "not a C expression");
    check_noted(";//@ assert \\valid(p);", ";", "not a C expression");
    check_noted(";//@ assert (a", ";", "only `assert condition;`");
    check_noted("x = /*@ assert a; */ 1", "x = 1", "no statement");
}

#[test]
fn trigraphs_in_literals_count_only_in_iso_modes() {
    let text = r#""what???!" '??-'"#;
    check(text, text);
    let mut options = Options::default();
    options.dialect.strict_iso = true;
    assert_eq!(
        spelled(&run_with(Source::new(text), &[], options).1),
        r#""what?|" '~'"#
    );
}

#[test]
fn a_pragma_that_changes_meaning_is_not_dropped_silently() {
    check_noted(
        "#pragma GCC optimize(\"wrapv\")\n#pragma GCC optimize(\"O2\")",
        "",
        "wrapv",
    );
    check_noted(
        "_Pragma(\"scalar_storage_order big-endian\")",
        "",
        "scalar_storage_order",
    );
}
