//! Half-typed code costs only what it touches.

use loophead_preprocess::TokenKind;

use crate::support::{check_noted, run, spelled};

#[test]
fn an_unterminated_string_ends_with_its_line() {
    let (_, tokens) = run("a \"b c\r\nd");
    assert_eq!(spelled(&tokens), "a \"b c d");
    assert_eq!(tokens[1].kind, TokenKind::Invalid);
}

#[test]
fn an_unclosed_call_ends_with_its_block() {
    check_noted(
        "#define F(x) x\n{ F(1;\n}\nint g(F(2));)",
        "{ F ( 1 ; } int g ( 2 ) ; )",
        "not closed",
    );
}

#[test]
fn a_later_definition_does_not_reach_into_an_unclosed_call() {
    check_noted(
        "#define F(x) x\n#define N 1\nF(N\n#undef N\n#define N 2\nN",
        "F ( 1 2",
        "not closed",
    );
}

#[test]
fn a_call_with_too_few_arguments_is_one_invalid_token() {
    check_noted("#define F(x, y) x\nF(1) z", "F z", "1 instead of 2");
    assert_eq!(run("#define F(x, y) x\nF(1)").1[0].kind, TokenKind::Invalid);
}

#[test]
fn an_unclosed_conditional_hides_nothing() {
    check_noted("a\n#ifdef UNSET\nb", "a b", "no `#endif`");
}

#[test]
fn malformed_directives_cost_their_line() {
    check_noted("#endif\na", "a", "has no `#if`");
    check_noted("#if 1 +\na\n#else\nb\n#endif", "b", "incomplete");
    check_noted("#if 1 / 0\na\n#endif", "", "divides by zero");
    check_noted("#define F(x\nF(1)", "F ( 1 )", "not closed");
    check_noted("#inclu\na", "a", "not a directive");
    check_noted("#include <std\na", "#include a", "needs \"file\" or <file>");
}
