//! Types are those of the compiler that the build names.

use serde_json::json;

use crate::support::Project;

/// The worst verdict in `code`, as a function's body.
fn verdict(compiler: &str, code: &str) -> &'static str {
    let headers = ["assert", "stdint", "stdio", "stdlib"].map(|it| format!("#include <{it}.h>\n"));
    let text = format!("{}void f(int *p, float *q) {{ {code} }}", headers.concat());
    let project = Project::new(&[("a.c", &text)]);
    let command = format!("{compiler} -c a.c");
    let entry = json!([{"directory": project.path(""), "file": "a.c", "command": command}]);
    project.write("compile_commands.json", entry.to_string());
    let function = project.function("a.c");
    let checks = function["checks"].as_array().unwrap();
    let mut verdicts = ["error", "warning", "assumed", "unreachable", "proved"].into_iter();
    let is_given = |verdict: &&str| checks.iter().any(|it| it["verdict"] == *verdict);
    verdicts.find(is_given).unwrap()
}

#[test]
fn sizes_and_signs_follow_the_compiler() {
    let (arm_gcc, arm_clang) = ("arm-none-eabi-gcc", "clang --target=arm-none-eabi");
    for (compiler, fact) in [
        (arm_gcc, "sizeof(uint_fast8_t) == 4"),
        (arm_clang, "sizeof(uint_fast8_t) == 1"),
        ("x86_64-w64-mingw32-gcc", "sizeof(uint_fast16_t) == 2"),
        (arm_gcc, "sizeof(enum { A }) == 1"),
        (arm_clang, "sizeof(enum { A }) == 4"),
        ("clang-cl", "(enum { A })-1 < 0"),
        ("msp430-elf-gcc", "(char)-1 > 0"),
        ("clang --target=msp430", "(char)-1 < 0"),
        ("avr-gcc", "sizeof(struct { uint8_t a:5, b:5, c:6; }) == 2"),
        (arm_gcc, "sizeof(struct { char c; int :4; }) == 4"),
        (arm_gcc, "sizeof(struct { char c; int :0; char d; }) == 8"),
        ("x86_64-w64-mingw32-gcc", "rand() <= RAND_MAX"),
    ] {
        let found = verdict(compiler, &format!("assert({fact});"));
        assert_eq!(found, "proved", "{compiler}: {fact}");
    }
    let scan = "double d[2]; scanf(\"%lf\", &d[*p & 1]);";
    assert_eq!(verdict("avr-gcc", scan), "proved");
}

#[test]
fn microsofts_compilers_let_any_types_overlap() {
    let code = "*p = 1; *q = 2; assert(*p == 1);";
    assert_eq!(verdict("gcc", code), "proved");
    assert_eq!(verdict("clang-cl", code), "assumed");
}

#[test]
fn an_object_may_fill_most_of_a_small_machine() {
    let code = "const char *flash = (char *)0x4400; char sum = 0, t[4];
        for (unsigned i = 0; i < 0xb000u; i++) sum += flash[i];
        t[9] = sum;";
    assert_eq!(verdict("msp430-elf-gcc", code), "error");
}
