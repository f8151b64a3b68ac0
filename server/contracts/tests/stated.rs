//! Reading and printing stated contracts.

use loophead_contracts::stated::{parse, parse_with};

fn printed(text: &str) -> String {
    let clauses = parse(text).unwrap_or_else(|error| panic!("{text}: {error}"));
    Vec::from_iter(clauses.iter().map(ToString::to_string)).join("; ")
}

#[test]
fn a_contract_in_its_plain_form_prints_as_it_was_written() {
    for text in [
        "requires count(v) >= n && string(name)",
        "ensures result == 0 || bytes(result) >= n",
        "invariant used <= cap && count(items) >= cap",
        "input",
        "input raw; input out[0 .. n]",
        "requires all(k, 0, n, p[k] < 16) && separate(p, q)",
        "ensures s->len == old(s->len) + 1 && strlen(s->inner.name) < MAX",
        "requires bytes(m) >= (w + 1) * h * sizeof(unsigned long) - (a - b)",
        "requires (a < b) < c && -(-x) == **p && (a ? b : c) ? d : e ? f : g",
        "writes *p; writes (*rows)[1 .. n + 1] = 0; writes anything; frees p->next",
        "let n = min(a, b); when p != 0: reads p[0 .. n]; keeps p; allocates result[0 .. n]",
    ] {
        assert_eq!(printed(text), text);
    }
}

#[test]
fn other_spellings_print_in_the_plain_form() {
    for (text, plain) in [
        ("requires((a)+(b*c))>0x10UL;", "requires a + b * c > 16"),
        ("writes p[0..n],(*s).len", "writes p[0 .. n]; writes s->len"),
        (
            "requires c != '\\n' && c > '0' + 010",
            "requires c != 10 && c > 48 + 8",
        ),
        (
            "requires c != '\\'' && c != '\\0'",
            "requires c != 39 && c != 0",
        ),
        (
            "requires n >= sizeof *p + sizeof(node*)",
            "requires n >= sizeof(*p) + sizeof(node *)",
        ),
    ] {
        assert_eq!(printed(text), plain);
    }
}

#[test]
fn a_mistake_is_named_and_placed() {
    for (text, place, words) in [
        ("require n > 0", "require", "starts no clause"),
        ("requires size(p) > 0", "size", "cannot call `size`"),
        ("requires count(p, q)", "count(p, q)", "takes 1 argument"),
        (
            "requires all(k, n, p[k])",
            "all(k, n, p[k])",
            "takes 4 arguments",
        ),
        ("requires all(0, 0, n, p[0])", "0", "a name for the index"),
        ("requires n = 0", "=", "`==` compares"),
        ("requires n++ > 0", "++", "cannot change a value"),
        ("requires 0 <= i < n", "<", "do not chain"),
        ("requires (int)n > 0", "(int)", "no casts"),
        ("requires (size_t)n > 0", "(size_t)", "no casts"),
        ("requires n > 1.5", "1.5", "not an integer"),
        ("requires n > 09", "09", "not an integer"),
        ("requires n ≥ 0", "≥", "no meaning"),
        ("requires n > 0 and m > 0", "and", "expected an operator"),
        ("requires (n > 0", "", "expected `)`, but the contract ends"),
        ("requires result > 0", "result", "only in `ensures`"),
        ("when result: ensures n", "result", "only in `ensures`"),
        ("invariant old(n) > 0", "old(n)", "only in `ensures`"),
        ("requires p[0 .. n] > 0", "p[0 .. n]", "a slice belongs"),
        ("writes p + 1", "p + 1", "needs a place"),
        ("", "", "expected a clause"),
    ] {
        let error = parse(text).expect_err(text);
        assert_eq!(&text[error.span.clone()], place, "{text}");
        assert!(error.to_string().contains(words), "{text}: {error}");
    }
}

#[test]
fn no_text_overflows_the_stack_or_panics() {
    for piece in ["(", "-", "a + ", "a ? a : ", "a[", "old(", "*"] {
        for times in [200, 100_000] {
            _ = parse(&format!("ensures {}a", piece.repeat(times)));
        }
    }
    let text = "when é: ensures all(k, 0, '\\é', p->é[0é .. 'é']) ? 1. : sizeof(a *); let x = '";
    let cuts = || text.char_indices().map(|it| it.0).chain([text.len()]);
    for (start, end) in cuts().flat_map(|start| cuts().map(move |end| (start, end))) {
        if let Some(Err(error)) = text.get(start..end).map(parse) {
            assert!(text[start..end].get(error.span).is_some());
        }
    }
}

#[test]
fn an_extension_is_known_only_where_it_is_offered() {
    assert!(parse_with("does lock(m)", &[("lock", 1, 1)]).is_ok());
    assert!(parse("does lock(m)").is_err());
}
