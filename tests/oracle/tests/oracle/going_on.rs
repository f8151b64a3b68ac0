//! What the judge makes of a run that goes on past an overflow or a failure.
//!
//! Each test states the results itself, so that it does not depend on what the analysis can prove.

use std::sync::Mutex;

use loophead_ide::{FileResults, Given, GivenKind, Verdict};
use loophead_oracle::{Case, Events, Oracle, ViolationKind};

use crate::{failures, oracle_for, written};

const PROTOTYPES: &str = "typedef __SIZE_TYPE__ size_t;
void *malloc(size_t); void *realloc(void *, size_t); void free(void *);
void *memset(void *, int, size_t); int sscanf(const char *, const char *, ...);
void assert(int); int abs(int); int more(void);
struct pair { int first, row[2], last; };
";

/// Gives each file a check that others can be copied from.
const SPARE: &str = "{ int spare[2]; spare[more()] = 0; }";

fn one_file(body: &str) -> Case {
    written(&format!("{PROTOTYPES}void any1(void) {SPARE}\n{body}\n"))
}

fn two_files(other: &str, main: &str, whole_program: bool) -> Case {
    let mut case = written(&format!(
        "// file: shared.h\n{PROTOTYPES}void use1(int *), drop1(int *);\n\
         // file: other.c\n#include \"shared.h\"\nvoid any1(void) {SPARE}\n{other}\n\
         // file: main.c\n#include \"shared.h\"\nvoid any2(void) {SPARE}\n{main}\n"
    ));
    case.setting.whole_program = whole_program;
    case
}

/// Leaves no facts, and only proofs, but for an alarm at each of `doubted` that the file has.
fn prove_all_but(results: &mut FileResults, whole: &str, doubted: &[&str]) {
    let name = results.path.file_name().unwrap().to_str().unwrap();
    let text = &whole[whole.find(&format!("// file: {name}")).unwrap_or(0)..];
    let text = &text[..text[1..].find("// file").unwrap_or(text.len())];
    let ranges = doubted
        .iter()
        .filter_map(|it| Some((text.find(it)?, it.len())));
    let ranges: Vec<_> = ranges
        .map(|(start, length)| start..start + length)
        .collect();
    for function in &mut results.functions {
        function.loops.clear();
        function.variables.clear();
        for check in &mut function.checks {
            let is_doubted = ranges.contains(&check.range);
            check.verdict = if is_doubted {
                Verdict::Warning
            } else {
                Verdict::Proved
            };
            check.message = "stated by the test".to_owned();
        }
    }
    for range in ranges {
        let mut check = results.functions[0].checks[0].clone();
        (check.range, check.verdict) = (range, Verdict::Warning);
        results.functions[0].checks.push(check);
    }
}

type Found = (ViolationKind, Events, String);

/// The violations, each with its text. `None` if the oracle cannot run here.
fn judged_with(
    case: &Case,
    doubted: &'static [&'static str],
    change: impl Fn(&mut FileResults, &FileResults) + Send + Sync + 'static,
) -> Option<Vec<Found>> {
    // Each oracle compiles the runtime anew.
    static ORACLE: Mutex<Option<Oracle>> = Mutex::new(None);
    let mut shared = ORACLE.lock().unwrap_or_else(|it| it.into_inner());
    *shared = shared.take().or_else(|| oracle_for(&[]));
    let (oracle, text) = (shared.as_mut()?, case.text.clone());
    oracle.tamper(move |results| {
        let original = results.clone();
        prove_all_but(results, &text, doubted);
        change(results, &original);
    });
    let all = failures(oracle, std::slice::from_ref(case))
        .into_iter()
        .flat_map(|it| it.violations);
    Some(
        all.map(|it| (it.kind, it.after, case.text[it.range].to_owned()))
            .collect(),
    )
}

#[track_caller]
fn expect(case: &Case, doubted: &'static [&'static str], wanted: &[(ViolationKind, Events, &str)]) {
    if let Some(found) = judged_with(case, doubted, |_, _| {}) {
        let found: Vec<_> = found.iter().map(|it| (it.0, it.1, &*it.2)).collect();
        assert_eq!(
            found, wanted,
            "with alarms at {doubted:?} in\n{}",
            case.text
        );
    }
}

/// The access is a violation, unless there is an alarm at any one of `answers`.
#[track_caller]
fn expect_answers(body: &str, kind: ViolationKind, access: &str, answers: &'static [&'static str]) {
    let case = one_file(body);
    expect(&case, &[], &[(kind, Events::NONE, access)]);
    for answer in answers {
        expect(&case, std::slice::from_ref(answer), &[]);
    }
}

#[test]
fn a_proof_must_hold_past_an_overflow() {
    for overflow in [
        "h = h * 33",
        "h += h / 8",
        "h = -(-h - 147483648)",
        "h = abs(-h - 147483648)",
        "h <<= 1",
        "s.last = h, s.last *= 2, h = s.last",
    ] {
        let case = one_file(&format!(
            "int main(void) {{ int a[2], h = 2000000000; struct pair s; {overflow}; \
             return a[h == 2000000000 ? 0 : 2]; }}"
        ));
        let access = "a[h == 2000000000 ? 0 : 2]";
        expect(
            &case,
            &[],
            &[(ViolationKind::WrongProof, Events::OVERFLOW, access)],
        );
    }
}

#[test]
fn a_proof_must_hold_past_a_failed_access_or_division_but_not_an_assertion() {
    use ViolationKind::WrongProof;
    let after = |first: &str| {
        one_file(&format!(
            "int main(void) {{\nint a[4], i = 4 + more();\n{first};\nreturn a[i + 0];\n}}"
        ))
    };
    let repeat = [(WrongProof, Events::FAILED_ACCESS, "a[i + 0]")];
    expect(&after("a[i] = 1"), &["a[i]"], &repeat);
    expect(
        &after("memset(a, 0, 5 * i)"),
        &["memset(a, 0, 5 * i)"],
        &repeat,
    );
    let repeat = [(WrongProof, Events::FAILED_DIVISION, "a[i + 0]")];
    expect(&after("a[0] = 1 / (i / 8)"), &["1 / (i / 8)"], &repeat);
    expect(&after("assert(i < 4)"), &["assert(i < 4)"], &[]);
}

#[test]
fn a_conditional_check_may_fail_only_once_a_condition_is_broken() {
    use GivenKind::{Check, Header, Overflow};
    let (overflow, stray) = ("h *= 2", "a[i] = 0");
    for (first, kinds, is_excused) in [
        (overflow, &[Overflow][..], true),
        (overflow, &[Check], false),
        (stray, &[Check], true),
        (stray, &[Overflow], false),
        ("h = 0", &[Overflow, Check], false),
        ("h = 0", &[Overflow, Header], true),
        ("h = 0", &[], true),
    ] {
        let case = one_file(&format!(
            "int main(void) {{\nint a[4], i = 4 + more(), h = 1 << 30;\n{first};\nreturn a[i + 0];\n}}"
        ));
        let found = judged_with(&case, &["a[i]"], move |results, _| {
            let check = results.functions[1].checks.last_mut().unwrap();
            let given = |&kind| Given {
                contract: None,
                is_out_of_scope: false,
                kind,
                text: String::new(),
                location: None,
            };
            let verdict = if kinds.is_empty() {
                Verdict::Assumed
            } else {
                Verdict::Conditional
            };
            (check.verdict, check.given) = (verdict, kinds.iter().map(given).collect());
        });
        let Some(found) = found else {
            return;
        };
        let wanted = Vec::from_iter((!is_excused).then_some(ViolationKind::WrongCondition));
        assert_eq!(
            Vec::from_iter(found.iter().map(|it| it.0)),
            wanted,
            "{first}, given {kinds:?}"
        );
    }
}

#[test]
fn a_stray_store_is_kept_and_changes_no_object() {
    let case = one_file(
        "int a1[2], b1[64];
int main(void) {
    for (int i = 2; i < 30; i++) a1[i] = i;
    for (int i = 0; i < 64; i++) assert(b1[i] == 0 && a1[i % 2] == 0);
    assert(a1[20] == 20);
    return b1[64];
}",
    );
    let last = (ViolationKind::WrongProof, Events::FAILED_ACCESS, "b1[64]");
    expect(&case, &["a1[i]", "a1[20]"], &[last]);
}

#[test]
fn a_hint_must_hold_past_any_overflow_but_a_counter_s() {
    let kinds = |step: &str, flags: &[&str]| {
        let mut case = one_file(&format!(
            "int main(void) {{ int h = 2147483646; while (more()) {step}; return 0; }}"
        ));
        case.setting.flags = flags.iter().map(|it| it.to_string()).collect();
        let found = judged_with(&case, &[], |results, original| {
            let mut repeat = original.functions[1].loops[0].clone();
            repeat.at_test.facts.clear();
            repeat.at_test.bounds.clear();
            repeat.at_test.relations = vec!["h > 0".to_owned()];
            (repeat.body, repeat.at_test.reachable) = (None, true);
            results.functions[1].loops.push(repeat);
        });
        found.map(|found| Vec::from_iter(found.iter().map(|it| (it.0, it.1))))
    };
    let Some(found) = kinds("h *= 2", &[]) else {
        return;
    };
    assert_eq!(found, [(ViolationKind::WrongFact, Events::OVERFLOW)]);
    for step in ["h++", "h += 2", "h = h + 1", "h = 3 + h"] {
        assert_eq!(kinds(step, &[]), Some(Vec::new()), "{step}");
    }
    assert_eq!(
        kinds("h++", &["-fwrapv"]),
        Some(vec![(ViolationKind::WrongFact, Events::NONE)])
    );
}

#[test]
fn a_pointer_outside_its_object_needs_an_unproved_check_on_its_way() {
    use ViolationKind::UncheckedPointer;
    let body = "static struct pair a1[4], b1[40], *kept1;
static struct pair *at1(int i) {
    return a1 + i;
}
static void reset1(struct pair *p) { p[0].last = 0; }
int main(void) {
    kept1 = at1(9);
    void (*f)(struct pair *) = reset1;
    f(&b1[1]);
    f(kept1);
    return 0;
}";
    expect_answers(
        body,
        UncheckedPointer,
        "p[0]",
        &["a1 + i", "kept1 = at1(9)", "f(kept1)", "p[0]"],
    );
    // That pointer leads to another object.
    expect(
        &one_file(body),
        &["f(&b1[1])"],
        &[(UncheckedPointer, Events::NONE, "p[0]")],
    );
}

#[test]
fn a_short_block_is_answered_for_only_as_far_as_its_type_goes() {
    let with = |access: &str| {
        format!(
            "int main(void) {{\nstruct pair *p = malloc(8);\n(*p).first = 0;\n{access} = 0;\nreturn 0;\n}}"
        )
    };
    let answers = &["malloc(8)"];
    expect_answers(
        &with("(*p).row[1]"),
        ViolationKind::UncheckedPointer,
        "(*p).row[1]",
        answers,
    );
    expect_answers(
        &with("((char *)p)[15]"),
        ViolationKind::WrongProof,
        "((char *)p)[15]",
        answers,
    );
    let beyond = [(ViolationKind::WrongProof, Events::NONE, "p[1]")];
    expect(&one_file(&with("p[1].first")), answers, &beyond);
}

#[test]
fn a_freed_or_moved_block_is_gone() {
    let with = |release: &str| {
        format!("int main(void) {{\nint *p = malloc(16);\n{release};\nreturn p[3];\n}}")
    };
    let kind = ViolationKind::UncheckedFreed;
    expect_answers(&with("free(p)"), kind, "p[3]", &["free(p)", "p[3]"]);
    expect_answers(&with("realloc(p, 32)"), kind, "p[3]", &["realloc(p, 32)"]);
}

#[test]
fn a_local_ends_with_its_block_or_its_function() {
    let kind = ViolationKind::UncheckedEnded;
    let block = "int main(void) {\nint *p;\n{\nint v[2];\np = v;\n}\nreturn p[1];\n}";
    expect_answers(block, kind, "p[1]", &["p = v"]);
    let function = "static int *make1(void) {\nint v[2], *q = v;\nreturn q;\n}\n\
        int main(void) {\nint *p = make1();\nreturn p[1];\n}";
    expect_answers(function, kind, "p[1]", &["return q"]);
}

#[test]
fn what_a_scan_stores_must_fit() {
    for (format, fits) in [
        ("%hd", true),
        ("%*d %1s", true),
        ("%d", false),
        ("%2c%n", false),
        ("%[0-9]", false),
    ] {
        let call = format!("sscanf(\"12 34\", \"{format}\", (void *)&a[1], (void *)a + 1)");
        let case = one_file(&format!("int main(void) {{ short a[2]; return {call}; }}"));
        let Some(found) = judged_with(&case, &[], |results, _| results.functions[1].checks.clear())
        else {
            return;
        };
        let missing = (ViolationKind::MissingCheck, Events::NONE, call);
        assert_eq!(
            found,
            Vec::from_iter((!fits).then_some(missing)),
            "{format}"
        );
    }
}

#[test]
fn a_file_that_is_analysed_alone_does_not_answer_for_what_another_frees() {
    let other = "void use1(int *p) { p[0] = 1; }\nvoid drop1(int *p) { free(p); }";
    let case = |release: &str, whole_program| {
        let main =
            format!("int main(void) {{\nint *v = malloc(8);\n{release};\nuse1(v);\nreturn 0;\n}}");
        two_files(other, &main, whole_program)
    };
    let found = [(ViolationKind::UncheckedFreed, Events::NONE, "p[0]")];
    expect(&case("drop1(v)", false), &[], &[]);
    expect(&case("drop1(v)", true), &[], &found);
    expect(&case("free(v)", false), &[], &found);
    expect(&case("free(v)", false), &["use1(v)"], &[]);
}

#[test]
fn a_broken_contract_needs_a_check_where_it_is_broken() {
    use ViolationKind::UncheckedContract;
    let required = "// loophead: requires count(v) >= w * h
        int last1(int *v, int w, int h) { return v[w * h - 1]; }
        int main(void) { int a[12] = {0};\nlast1(a, 3, 4);\nlast1(a, 4, 4);\nreturn 0; }";
    expect_answers(
        required,
        UncheckedContract,
        "last1(a, 4, 4)",
        &["last1(a, 4, 4)"],
    );
    let elsewhere = [(UncheckedContract, Events::NONE, "last1(a, 4, 4)")];
    expect(&one_file(required), &["last1(a, 3, 4)"], &elsewhere);
    let ensured = "__attribute__((alloc_size(1))) void *half1(size_t n) { return malloc(n / 2); }
        int main(void) { char *p = half1(8); return p[7]; }";
    expect_answers(ensured, UncheckedContract, "half1", &["malloc(n / 2)"]);
    let list = "struct list1 { int cap; int *items __attribute__((counted_by(cap))); };
        void grow1(struct list1 *l) { l->cap *= 2; }
        int main(void) { int a[2]; struct list1 l = {2, a};";
    let by_callee = format!("{list} grow1(&l); return 0; }}");
    expect_answers(&by_callee, UncheckedContract, "grow1", &["l->cap *= 2"]);
    let by_caller = format!("{list} l.cap = 3; grow1(&l); return 0; }}");
    expect_answers(&by_caller, UncheckedContract, "grow1(&l)", &["l.cap = 3"]);
}

#[test]
fn a_proof_must_hold_where_the_contracts_are_kept() {
    let body = "// loophead: requires count(v) >= n; ensures result == old(*v)
        int past1(int *v, int n) { return v[n] * 0 + *v; }
        int main(void) { int a[4] = {7}; return past1(a, 4); }";
    expect_answers(body, ViolationKind::WrongProof, "v[n]", &["v[n]"]);
}

#[test]
fn a_check_that_leans_on_a_contract_may_fail_only_after_an_open_duty() {
    let case = one_file(
        "int a1[2], i1;
int get1(int k) { return a1[k + i1]; }
void set1(void) { i1 = 2; }
void idle1(void) { i1 = 0; }
int main(void) {
    set1();
    get1(0);
    get1(1);
    return 0;
}",
    );
    let duties: [(&[&str], bool); 5] = [
        (&[], false),
        (&["get1(0)"], true),
        (&["i1 = 2"], true),
        (&["get1(1)"], false),
        (&["i1 = 0"], false),
    ];
    for (doubted, is_answered) in duties {
        let found = judged_with(&case, doubted, |results, _| {
            let check = &mut results.functions[1].checks[0];
            check.verdict = Verdict::Conditional;
            check.given = vec![Given {
                kind: GivenKind::Invariant,
                contract: Some(("i1".to_owned(), "i1 == 0".to_owned())),
                is_out_of_scope: false,
                text: String::new(),
                location: None,
            }];
        });
        let Some(found) = found else {
            return;
        };
        let is_wrong = found.iter().any(|it| it.0 == ViolationKind::WrongCondition);
        assert_eq!(is_wrong, !is_answered, "{doubted:?}: {found:?}");
    }
}
