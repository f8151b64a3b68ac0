//! Random constant expressions: the compilers must accept our values and types as assertions.

use crate::{compilers, parse_with, pick, seeds};
use fastrand::Rng;
use loophead_c::{Rank, StatementKind, Type};
use std::fmt::Write;

const DECLARATIONS: &str = "typedef unsigned short T; enum { A = 3, B = -7, C };
enum small { S0, S1 = 200 }; struct s { char c; long l[3]; unsigned bits : 5; } v;\n";
const LEAVES: &[&str] = &[
    "0",
    "1",
    "2",
    "7",
    "31",
    "255",
    "32768",
    "0x8000",
    "65535u",
    "2147483647",
    "2147483648",
    "0x80000000",
    "0xffffffffu",
    "3l",
    "5ul",
    "4294967296",
    "9ll",
    "0xffffffffffffffff",
    "017",
    "0b101",
    "'a'",
    "'\\377'",
    "'\\n'",
    "L'x'",
    "(A)",
    "(B)",
    "C",
    "S1",
    "sizeof(int)",
    "sizeof(T)",
    "sizeof(T[3])",
    "sizeof(v.l)[0]",
    "sizeof v",
    "sizeof(v.bits + 0)",
    "sizeof \"a\\0\\x41\" \"é\"",
    "sizeof(L\"ab\")",
    "(int)2.75",
    "(char)0x1.8p4f",
    "_Alignof(long long)",
    "__alignof__(double)",
    "__builtin_offsetof(struct s, l[2])",
    "_Generic(v.c + 1, int: 4, default: 5)",
    "__builtin_types_compatible_p(T, const unsigned short)",
    "__builtin_choose_expr(A, 2u, 3l)",
];
const TYPES: &[&str] = &[
    "T",
    "_Bool",
    "char",
    "signed char",
    "unsigned char",
    "short",
    "int",
    "unsigned",
    "long",
    "unsigned long",
    "long long",
    "unsigned long long",
    "enum small",
];
const OPERATORS: &[&str] = &[
    "+", "-", "*", "/", "%", "<<", ">>", "&", "|", "^", "<", "<=", ">", ">=", "==", "!=", "&&",
    "||",
];

fn expression(random: &mut Rng, depth: u32) -> String {
    if depth == 0 {
        return pick(random, LEAVES).into();
    }
    let [first, second, third] = [0; 3].map(|_| {
        let depth = random.u32(..depth);
        expression(random, depth)
    });
    match random.u32(..10) {
        0 | 1 => format!("({first})"),
        2 | 3 => format!("({}){first}", pick(random, TYPES)),
        4 => format!("{} {first}", pick(random, &["-", "+", "~", "!"])),
        5 => format!("{first} ? {second} : {third}"),
        _ => format!("{first} {} {second}", pick(random, OPERATORS)),
    }
}

fn spelling(ty: &Type) -> String {
    let integer = ty.as_integer().expect("a constant is an integer");
    let name = match integer.rank {
        Rank::Bool => return "_Bool".into(),
        Rank::PlainChar => return "char".into(),
        Rank::LongLong => "long long".into(),
        rank => format!("{rank:?}").to_lowercase(),
    };
    format!(
        "{} {name}",
        if integer.signed { "signed" } else { "unsigned" }
    )
}

#[test]
fn values_and_types_agree_with_the_compilers() {
    for reference in compilers::references() {
        let texts: Vec<String> = seeds(1500)
            .map(|seed| expression(&mut Rng::with_seed(seed), 5))
            .collect();
        let unit = parse_with(
            &format!("{DECLARATIONS} void f(void) {{ {}; }}", texts.join(";\n")),
            reference.options.clone(),
        );
        let StatementKind::Block(statements) =
            &unit.body(unit.functions()[0].id).unwrap().root.kind
        else {
            panic!()
        };
        assert_eq!(statements.len(), texts.len());
        let mut assertions = String::new();
        for (text, statement) in texts.iter().zip(statements) {
            let StatementKind::Expression(expr) = &statement.kind else {
                panic!("{text}: {statement:?}")
            };
            // What is not folded has undefined behaviour.
            let Some(value) = expr.as_integer() else {
                continue;
            };
            let (bits, ty) = (value as u64, spelling(&expr.ty));
            let claim =
                format!("(unsigned long long)({text}) == {bits}ull && _Generic(({text}), {ty}: 1)");
            writeln!(assertions, "_Static_assert({claim}, \"\");").unwrap();
        }
        assert!(assertions.lines().count() > texts.len() * 3 / 4);
        reference.compile(&format!("{DECLARATIONS}{assertions}"));
    }
}
