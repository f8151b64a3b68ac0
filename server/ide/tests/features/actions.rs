use loophead_ide::{DomainChoice, DomainKind, Strategy};
use loophead_ide::{Effect, Progress, actions, diagnostics, switch_actions, text};
use loophead_project::settings::Choice;

use crate::{Editor, FILL};

/// The text after the action whose title starts with `title`, if it is on offer.
fn after(editor: &Editor, cursor: &str, title: &str) -> Option<String> {
    let mut offered =
        actions(&editor.document, editor.function(), &editor.cursor(cursor)).into_iter();
    match offered
        .find(|action| action.title.starts_with(title))?
        .effect
    {
        Effect::Edit(edits) => Some(text::apply(editor.document.text(), edits)),
        Effect::Switch(_) => panic!("{title} is no edit"),
    }
}

#[test]
fn the_quick_fix_restores_the_bound() {
    let editor = Editor::open(&FILL.replace("i < 10", "i <= 10"));
    assert_eq!(after(&editor, "a[i]", "Change").as_deref(), Some(FILL));
}

#[test]
fn ignoring_works_whatever_ends_the_line() {
    for ending in ["", " // why", " /* why */", " /* why\n */", " \\\n", "\r"] {
        let editor = Editor::open(&format!(
            "int a[2];\nvoid f(void) {{\na[2] = 0;{ending}\n}}"
        ));
        let editor = Editor::open(&after(&editor, "a[2] =", "Ignore").unwrap());
        assert_eq!(editor.function().checks.len(), 1, "{ending}");
        assert_eq!(
            diagnostics(&editor.document, editor.function()),
            [],
            "{ending}"
        );
    }
}

#[test]
fn a_pinned_switch_outlives_the_editor() {
    let switch = Choice::of(Strategy::Landmarks, DomainChoice::Auto);
    for (before, pinned) in [
        ("", "// loophead: strategy=landmarks\n"),
        ("int x; ", "int x; /* loophead: strategy=landmarks */ "),
        (
            "/* loophead: domain=octagons thresholds=2,1 -- why */\n",
            "/* loophead: strategy=landmarks domain=auto thresholds=1,2 -- why */\n",
        ),
    ] {
        let editor = Editor::switched(&format!("{before}void f(void) {{}}"), &switch);
        let edited = after(&editor, "{}", "Pin").unwrap();
        assert_eq!(edited, format!("{pinned}void f(void) {{}}"));
        let editor = Editor::open(&edited);
        let function = editor.function();
        assert_eq!(Choice::of(function.strategy, function.domain), switch);
        assert_eq!(after(&editor, "{}", "Pin"), None);
    }
}

#[test]
fn the_inserted_assertion_is_proved_and_keeps_the_body_in_the_loop() {
    let assertion = "assert(0 <= i && i <= 9);";
    for (body, expected) in [
        (
            "\n        a[i] = 0;",
            format!(" {{\n        {assertion}\n        a[i] = 0;\n    }}"),
        ),
        (
            " {\n\ta[i] = 0;\n}",
            format!(" {{\n\t{assertion}\n\ta[i] = 0;\n}}"),
        ),
        (" a[i] = 0;", format!(" {{ {assertion} a[i] = 0; }}")),
        (
            " { // all\n\ta[i] = 0;\n}",
            format!(" {{ // all\n\t{assertion}\n\ta[i] = 0;\n}}"),
        ),
        (
            "\n\ta[i] = 0; // clear",
            format!(" {{\n\t{assertion}\n\ta[i] = 0; // clear\n    }}"),
        ),
    ] {
        let with_body = |body| FILL.replace("\n        a[i] = 0;", body);
        let edited = after(
            &Editor::open(&with_body(body)),
            "for",
            "Insert the invariant as an assert",
        );
        let edited = edited.unwrap();
        assert_eq!(
            edited,
            format!("#include <assert.h>\n{}", with_body(&expected))
        );
        let editor = Editor::open(&edited);
        let checks = &editor.function().checks;
        assert!(checks.len() == 2 && checks.iter().all(|check| check.verdict.is_safe()));
    }
}

#[test]
fn the_assertions_header_follows_the_opening_directives() {
    for (before, rest) in [
        ("", "/* Usage:\n#include <assert.h>\n*/\n"),
        ("#define _GNU_SOURCE\n", "\n"),
        ("#ifdef A\n#include <stddef.h>\n#endif\n", "// Data.\n"),
    ] {
        let editor = Editor::open(&format!("{before}{rest}{FILL}"));
        let edited = after(&editor, "for", "Insert the invariant as an assert").unwrap();
        let expected = format!("{before}#include <assert.h>\n{rest}int a");
        assert!(edited.starts_with(&expected), "{edited}");
    }
    let editor = Editor::open(&format!("# include <assert.h>\n{FILL}"));
    let edited = after(&editor, "for", "Insert the invariant as an assert").unwrap();
    assert_eq!(edited.matches("assert.h").count(), 1);
}

#[test]
fn no_assertion_is_offered_where_braces_would_change_the_program() {
    for body in [
        "BOTH(i);",
        "\n#ifdef A\na[0] = 0;\n#else\na[i] = 0;\n#endif",
    ] {
        let text = FILL.replace("a[i] = 0;", body);
        let editor = Editor::open(&format!("#define BOTH(k) a[k] = 0; a[0]++\n{text}"));
        let offers = |title| after(&editor, "for", title).is_some();
        assert!(offers("Insert the invariant as an ACSL comment"), "{body}");
        assert!(!offers("Insert the invariant as an assert"), "{body}");
    }
}

#[test]
fn an_assertion_leaves_out_what_c_would_read_otherwise() {
    let text = "void f(void) { unsigned u = 0; int k = -5; while (u < 10) { u++; k++; } }";
    let editor = Editor::switched(
        text,
        &Choice::of(
            Strategy::Standard,
            DomainChoice::Only(DomainKind::Polyhedra),
        ),
    );
    let edited = after(&editor, "while", "Insert the invariant as an assert").unwrap();
    let editor = Editor::open(&edited);
    assert!(editor.function().checks[0].verdict.is_safe(), "{edited}");
}

/// The condition of the `assert` that is offered on the `for` loop, or an empty one.
fn asserted(text: &str) -> String {
    let edited = after(
        &Editor::open(text),
        "for",
        "Insert the invariant as an assert",
    );
    let edited = edited.unwrap_or_default();
    let rest = edited.split_once("assert(").unwrap_or_default().1;
    rest.split(");").next().unwrap().to_owned()
}

#[test]
fn an_assertion_compares_no_negative_value_with_an_unsigned_one() {
    let mixed = asserted("void f(int i, unsigned n) { for (; i < (long)n; i++) {} }");
    assert!(!mixed.contains("i < n"), "{mixed}");
    let plain = asserted("void f(int n) { for (int i = 0; i < n; i++) {} }");
    assert!(plain.contains("i < n"), "{plain}");
}

#[test]
fn an_assertion_reads_through_a_pointer_only_as_the_loop_just_has() {
    let start = "#include <stdlib.h>\nstruct s { int n; };";
    let maybe_null = asserted(&format!(
        "{start} void f(void) {{ struct s *p = calloc(1, sizeof *p);
            for (int i = 0; i < 10; i++) {{ if (p) p->n++; }} }}"
    ));
    assert!(
        maybe_null.contains('i') && !maybe_null.contains("p->n"),
        "{maybe_null}"
    );
    let tested = format!("{start} void f(struct s *p) {{ for (int i = 0; i < p->n; i++) {{}} }}");
    assert!(asserted(&tested).contains("i < p->n"));
}

#[test]
fn an_annotation_leaves_out_the_words_that_acsl_reserves() {
    let editor =
        Editor::open("void f(void) { for (int i = 0, sign = 1; i < 9; i++) sign = -sign; }");
    assert!(editor.function().loops[0].at_test.text().contains("sign"));
    let edited = after(&editor, "for", "Insert the invariant as an ACSL comment").unwrap();
    assert!(
        !edited.split("*/").next().unwrap().contains("sign"),
        "{edited}"
    );
}

#[test]
fn switches_leave_out_the_present_choice_and_impossible_ones() {
    let editor = Editor::switched(
        FILL,
        &Choice::of(Strategy::Guided, DomainChoice::Only(DomainKind::Octagons)),
    );
    let offered = switch_actions(editor.function());
    let offers = |name| offered.iter().any(|action| action.title.ends_with(name));
    assert!(offers("restart") && offers("polyhedra"));
    assert!(!offers("guided") && !offers("octagons") && !offers("policy"));
}

#[test]
fn a_remedy_is_a_switch_that_proves_the_check() {
    let text = "int a[11];\n// loophead: strategy=standard domain=intervals\n\
        void f(void) { int j = 0; for (int i = 0; i < 10; i++) j++; a[j] = 0; a[11] = 0; }";
    let editor = Editor::open(text);
    let function = editor.function();
    let remedy = |check| {
        let (document, progress) = (&editor.document, Progress::default());
        editor
            .host
            .remedy(document, function, check, &progress)
            .unwrap()
    };
    let Effect::Switch(choice) = remedy(&function.checks[0]).unwrap().effect else {
        panic!("the remedy is no switch")
    };
    let is_safe = |editor: &Editor| editor.function().checks[0].verdict.is_safe();
    assert!(!is_safe(&editor) && is_safe(&Editor::switched(text, &choice)));
    assert_eq!(remedy(&function.checks[1]), None);
}
