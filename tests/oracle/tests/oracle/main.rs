//! The quick run of the oracle, and the proof that it notices wrong results.

mod going_on;

use loophead_ide::{FileResults, Number, Verdict};
use loophead_oracle::{Case, Failure, Method, Oracle, RealProgram, Tally, ViolationKind};
use loophead_oracle::{cases, reduce, run_cases};

/// `None`, with a word on why, where gcc cannot build instrumented programs with these flags.
fn oracle_for(flags: &[String]) -> Option<Oracle> {
    let oracle = Oracle::new().unwrap();
    let Err(reason) = oracle.supports(flags) else {
        return Some(oracle);
    };
    let is_required = std::env::var("LOOPHEAD_REQUIRE_TOOLS").is_ok_and(|value| value == "1");
    assert!(!is_required, "{reason}");
    eprintln!("skipped: this needs Linux and gcc with AddressSanitizer, for {flags:?}");
    None
}

fn failures(oracle: &Oracle, cases: &[Case]) -> Vec<Failure> {
    run_cases(oracle, cases, &mut Tally::default()).unwrap()
}

#[test]
fn no_execution_refutes_a_result() {
    let Some(oracle) = oracle_for(&[]) else {
        return;
    };
    let has_narrow_target = oracle_for(&["-m32".to_owned()]).is_some();
    let mut tally = Tally::default();
    for group in cases(0..100) {
        if has_narrow_target || !group[0].setting.flags.iter().any(|flag| flag == "-m32") {
            let failure = run_cases(&oracle, &group, &mut tally).unwrap().pop();
            if let Some(failure) = failure {
                panic!("\n{}", reduce(&oracle, failure).describe());
            }
        }
    }
    for (what, least) in [
        ("facts tested", 2000),
        ("checks `proved`, tested", 500),
        ("runs that finished", 500),
        ("runs ended by a failed check", 100),
        ("runs with a failed access", 500),
        ("runs with an overflow", 50),
        ("programs with several files", 10),
        ("places with contracts, always kept", 50),
        ("places with contracts, broken", 10),
        ("checks given a contract, tested", 20),
        ("checks given a contract, seen to fail", 10),
        ("programs with modules with no annotation", 20),
    ] {
        assert!(tally.count(what) >= least, "too few {what}:\n{tally}");
    }
}

/// A case with this text, analysed by `auto` alone.
fn written(text: &str) -> Case {
    let mut case = Case::new(0);
    case.text = text.to_owned();
    case.setting.methods = vec![Method::AUTO];
    case.setting.hovers = true;
    case
}

const SAMPLE: &str = "int __VERIFIER_nondet_int(void);
int a1[8];
int main(void) {
    int sum = 0;
    for (int i = 0; i < 8; i++) sum += a1[i] + 1;
    int k = ~__VERIFIER_nondet_int() & 8;
    int *p = a1;
    if (k >= 0 && k <= 8) p[k] = 1;
    return 0;
}
";

#[test]
fn every_heap_block_has_a_gap_after_it() {
    let Some(oracle) = oracle_for(&[]) else {
        return;
    };
    let mut case = written(
        "void *malloc(__SIZE_TYPE__);
void assert(int);
void *__asan_region_is_poisoned(const volatile void *, __SIZE_TYPE__);
int main(void) {
    int open = 0;
    for (int i = 0; i < 3000; i++) open |= !__asan_region_is_poisoned((char *)malloc(16) + 16, 1);
    assert(!open);
    return 0;
}
",
    );
    case.setting.hovers = false;
    let mut tally = Tally::default();
    assert!(run_cases(&oracle, &[case], &mut tally).unwrap().is_empty());
    assert!(tally.count("runs that finished") > 0, "{tally}");
    assert_eq!(tally.count("runs ended by a failed check"), 0, "{tally}");
}

fn relabel(results: &mut FileResults, from: Verdict, to: Verdict) {
    let checks = results.functions[0].checks.iter_mut();
    checks
        .filter(|it| it.verdict == from)
        .for_each(|it| it.verdict = to);
}

#[test]
fn each_kind_of_wrong_result_is_noticed() {
    use ViolationKind::*;
    let Some(mut oracle) = oracle_for(&[]) else {
        return;
    };
    let sample = [written(SAMPLE)];
    assert!(failures(&oracle, &sample).is_empty());
    let mut expect = |kind, change: fn(&mut FileResults)| {
        oracle.tamper(change);
        let found = failures(&oracle, &sample)
            .pop()
            .map(|it| it.violations[0].kind);
        assert_eq!(found, Some(kind));
    };
    expect(WrongFact, |it| {
        it.functions[0].loops[0].at_test.bounds[0].max = Some(Number::Integer(7))
    });
    expect(WrongFact, |it| {
        it.functions[0].loops[0]
            .at_exit
            .relations
            .push("sum < i".to_owned())
    });
    expect(WrongFact, |it| {
        it.functions[0].loops[0].most_iterations = Some("7".to_owned())
    });
    expect(WrongFact, |it| {
        let mut variables = it.functions[0].variables.iter_mut();
        variables.find(|it| it.text.contains("≤ k ≤")).unwrap().text = "k ≤ 7".to_owned()
    });
    expect(WrongUnreachable, |it| {
        it.functions[0].loops[0].in_body.reachable = false
    });
    expect(WrongUnreachable, |it| {
        relabel(it, Verdict::Proved, Verdict::Unreachable)
    });
    expect(WrongProof, |it| {
        relabel(it, Verdict::Warning, Verdict::Proved)
    });
    expect(WrongError, |it| {
        relabel(it, Verdict::Proved, Verdict::Error)
    });
    expect(MissingCheck, |it| it.functions[0].checks.clear());
}

#[test]
fn a_store_is_checked_after_the_call_that_gives_its_value() {
    let Some(oracle) = oracle_for(&[]) else {
        return;
    };
    let text = "int __VERIFIER_nondet_int(void);
struct s { int bits : 3; int a[2]; } s1;
int a1[8];
static int endless(void) { for (;;); }
static int below_8(unsigned k) { while (k >= 8); return 0; }
int main(void) {
    struct s *p = &s1;
    unsigned k = __VERIFIER_nondet_int();
    if (k == 0) p->bits = endless();
    if (k == 1) p->a[p->bits] = endless();
    if (k == 2) a1[k] += endless();
    a1[k] = below_8(k);
    return 0;
}
";
    let mut tally = Tally::default();
    let failures = run_cases(&oracle, &[written(text)], &mut tally).unwrap();
    assert_eq!(
        Vec::from_iter(failures.iter().map(Failure::describe)),
        [""; 0]
    );
    assert!(
        tally.count("checks `unreachable`, never reached") >= 3,
        "{tally}"
    );
    assert!(
        tally.count("runs ended by the limit on steps") > 0,
        "{tally}"
    );
}

/// Not knowing that `char` is unsigned, the analysis has a wrong transfer function for conversions.
#[test]
fn generated_programs_expose_a_wrong_conversion() {
    let Some(oracle) = oracle_for(&[]) else {
        return;
    };
    let flags = ["-funsigned-char".to_owned()];
    let mut unaware = cases(0..400).filter(|group| group[0].setting.flags.is_empty());
    let count = |group: &[Case], flags| oracle.examine(group, flags).unwrap().violations.len();
    assert!(unaware.any(|group| count(&group, &flags) > count(&group, &[])));
}

#[test]
fn a_failing_program_is_reduced() {
    let Some(mut oracle) = oracle_for(&[]) else {
        return;
    };
    oracle.tamper(|results| {
        let checks = results.functions.iter_mut().flat_map(|it| &mut it.checks);
        checks.for_each(|check| check.verdict = Verdict::Proved);
    });
    let failure = failures(&oracle, &[written(SAMPLE)]).remove(0);
    let reduced = reduce(&oracle, failure).describe();
    assert!(
        reduced.contains("p[k] = 1") && !reduced.contains("sum"),
        "{reduced}"
    );
    assert!(reduced.contains("// seed 0"), "{reduced}");
}

#[test]
fn a_real_program_is_tested_with_its_headers_and_macros() {
    let Some(mut oracle) = oracle_for(&[]) else {
        return;
    };
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("real.c");
    let text = "#include <stdio.h>\n#define EACH(i, n) for (int i = 0; i < (n); i++)\n\
        int main(void) {\n  EACH(k, 5) printf(\"%d\", k);\n}\n";
    std::fs::write(&file, text).unwrap();
    let program = RealProgram {
        files: vec![file],
        arguments: Vec::new(),
        setting: written("").setting,
        most_steps: None,
    };
    let examine = |oracle: &Oracle| program.examine(oracle, &mut Tally::default()).unwrap();
    assert_eq!(examine(&oracle), [""; 0]);
    oracle.tamper(|it| {
        it.functions[0].loops[0]
            .in_body
            .relations
            .push("k < 4".to_owned())
    });
    let violations = examine(&oracle);
    assert!(
        violations[0].contains("k = 4") && violations[0].contains("4 | "),
        "{violations:?}"
    );
}
