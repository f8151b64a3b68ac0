//! The manual's examples give the results that it prints beside them.

use std::collections::BTreeSet;

use loophead_ide::{DomainChoice, DomainKind, Strategy};
use loophead_project::settings::Choice;

use crate::Editor;

fn c_blocks(page: &str) -> impl Iterator<Item = &str> {
    let blocks = page.split("```").skip(1).step_by(2);
    blocks.filter_map(|block| block.strip_prefix('c'))
}

/// The single comparisons of `0 ≤ i ≤ 8, j ≥ 1`, each with its lesser side first.
fn comparisons(facts: &str) -> BTreeSet<String> {
    let mut found = BTreeSet::new();
    for chain in facts.split(", ") {
        let signs = ['≤', '<', '≥', '>', '='];
        let sides: Vec<&str> = chain.split(signs).map(str::trim).collect();
        for (pair, sign) in sides.windows(2).zip(chain.matches(signs)) {
            found.insert(match sign {
                "≥" => format!("{} ≤ {}", pair[1], pair[0]),
                ">" => format!("{} < {}", pair[1], pair[0]),
                _ => format!("{} {sign} {}", pair[0], pair[1]),
            });
        }
    }
    found
}

/// A claim is about intervals, and about the loop's head, unless it says otherwise.
fn check_claim(strategy: Strategy, code: &str, claim: &str) {
    let (claim, domain) = match claim.strip_suffix(" (polyhedra)") {
        Some(claim) => (claim, DomainChoice::Only(DomainKind::Polyhedra)),
        None => (claim, DomainChoice::INTERVALS),
    };
    let text = format!("int tick(void);\nvoid f(void) {{ int i, j, n, x, d;\n{code}\n}}");
    let editor = Editor::switched(&text, &Choice::of(strategy, domain));
    let found = &editor.function().loops[0];
    let (claim, facts) = match claim.strip_prefix("at exit: ") {
        Some(claim) => (claim, found.at_exit.text()),
        None => (claim, found.at_test.text()),
    };
    let (claimed, shown) = (comparisons(claim), comparisons(&facts));
    let holds = match claim.ends_with("and no more") {
        true => claimed == shown,
        false => !claimed.is_empty() && claimed.is_subset(&shown),
    };
    assert!(
        holds,
        "{}: `{claim}`, but `{facts}` in{code}",
        strategy.name()
    );
}

#[test]
fn each_strategy_finds_what_its_example_says() {
    let page = include_str!("../../../../docs/strategies.md");
    for strategy in Strategy::all().filter(|&it| it != Strategy::Auto) {
        let is_its_own = |section: &&str| section.lines().next() == Some(strategy.name());
        let section = page.split("\n## ").find(is_its_own).unwrap();
        let mut claims = 0;
        for block in c_blocks(section) {
            let mut code = String::new();
            for line in block.lines() {
                code += line;
                code.push('\n');
                if let Some((_, claim)) = line.split_once("// ") {
                    check_claim(strategy, &std::mem::take(&mut code), claim);
                    claims += 1;
                }
            }
        }
        assert!(claims > 0, "{} has no example", strategy.name());
    }
}

/// The verdict on the last check of `statements`, among the names that the manual uses.
fn last_verdict(statements: &str) -> &'static str {
    let editor = Editor::open(&format!(
        "#include <stdio.h>\n#include <stdlib.h>\n#include <assert.h>
        int a[8], table[8], more(void);
        char t[255];
        unsigned char *next_line(void);
        void f(int i, int x, int n, int wide, unsigned char c, int *p) {{
            unsigned char *text = next_line();
            int *v;
            {statements}
        }}"
    ));
    editor.function().checks.last().unwrap().verdict.word()
}

#[test]
fn the_table_of_warnings_and_open_checks_is_true() {
    let page = include_str!("../../../../docs/results.md");
    let lines = page
        .lines()
        .skip_while(|it| !it.starts_with("| code | result"));
    let rows: Vec<&str> = lines.skip(2).take_while(|it| it.starts_with('|')).collect();
    assert!(!rows.is_empty());
    for row in rows {
        let code = row
            .split('`')
            .nth(1)
            .unwrap()
            .replace("\\|", "|")
            .replace('…', "");
        let verdict = row.split(" | ").nth(1).unwrap().trim_matches('`');
        assert_eq!(last_verdict(&format!("{code} = 0;")), verdict, "{row}");
    }
}

#[test]
fn the_solvers_example_is_proved() {
    let example = c_blocks(include_str!("../../../../docs/solver.md"))
        .next()
        .unwrap();
    let (_, claim) = example.rsplit_once("// ").unwrap();
    assert_eq!(last_verdict(example), claim.trim());
}

/// What the examples of calls and threads take for granted.
const SURROUNDINGS: &str = "#include <pthread.h>\n#include <stdlib.h>
    int a[10], cells[20], x, k;
    static int next;
    static pthread_mutex_t m;
    static int clamp(int v, int low, int high) { return v < low ? low : v > high ? high : v; }
    static void die(void) { exit(1); }
    struct vector { int *items, length; } v;
    int vector_init(struct vector *to, int n) {
        int *items = n > 0 && n < 100 ? malloc(n * sizeof *items) : 0;
        if (!items) return -1;
        for (int i = 0; i < n; i++) items[i] = 0;
        to->items = items, to->length = n;
        return 0;
    }";

#[test]
fn the_examples_across_functions_get_the_verdicts_beside_them() {
    for block in c_blocks(include_str!("../../../../docs/across-functions.md")) {
        let text = match block.contains("void ") {
            true => format!("{SURROUNDINGS}{block}"),
            false => format!("{SURROUNDINGS} void example(void) {{{block}}}"),
        };
        let editor = Editor::open(&text);
        let mut claims = 0;
        for (at, _) in text.match_indices("// ") {
            let claim = text[at + 3..].lines().next().unwrap();
            let line = text[..at].rfind('\n').unwrap()..at;
            let word = claim.split([',', ';', ':']).next().unwrap();
            if ["proved", "conditional", "open", "error"].contains(&word) {
                let mut checks = editor.results.checks();
                let check = checks.find(|it| line.contains(&it.range.start)).unwrap();
                assert_eq!(check.verdict.word(), word, "{claim} in{block}");
                let message = claim.strip_prefix("error: ").unwrap_or_default();
                assert!(check.message.contains(message), "{}", check.message);
                claims += 1;
            }
        }
        assert!(claims > 0, "{block}");
    }
}

#[test]
fn the_guide_to_contracts_proves_its_module() {
    let module = c_blocks(include_str!("../../../../docs/contracts.md"))
        .next()
        .unwrap();
    let verdicts = |text: &str| {
        let functions = Editor::open(text).results.functions;
        Vec::from_iter(
            functions
                .iter()
                .flat_map(|it| &it.checks)
                .map(|it| it.verdict),
        )
    };
    let all = verdicts(module);
    assert!(
        all.len() >= 6 && all.iter().all(|it| it.is_safe()),
        "{all:?}"
    );
    let without = verdicts(&module.replace("// loophead:", "//"));
    assert!(without.iter().all(|it| !it.is_safe()), "{without:?}");
    let unchecked = verdicts(&module.replace("if (!bytes) return -1;", ""));
    assert!(unchecked.iter().any(|it| !it.is_safe()));
    let too_far = verdicts(&module.replace("to[n]", "to[n + 1]"));
    assert!(too_far.iter().any(|it| it.is_alarm()));
}
