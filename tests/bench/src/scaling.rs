//! How the cost grows with the size of generated code.

use crate::ratios::Ratio;
use crate::report::Report;
use crate::{Input, Loophead, Result};

type Shape = fn(usize) -> String;

fn repeated(count: usize, part: impl Fn(usize) -> String) -> String {
    (0..count).map(|index| part(index) + "\n").collect()
}

fn function(body: &str) -> String {
    format!("int unknown(void);\nint a[100];\nvoid f(int n) {{\n{body}}}\n")
}

fn functions(count: usize) -> String {
    repeated(count, |k| {
        format!(
            "int f{k}(int n) {{ int a[10], s = {k}; for (int i = 0; i < 10 && i < n; i++) a[i] = s++; return s; }}"
        )
    })
}

fn loops(count: usize) -> String {
    function(&repeated(count, |k| {
        format!(
            "for (int i = 0; i < {} && i < n; i++) a[i] = {k};",
            k % 100 + 1
        )
    }))
}

fn branches(count: usize) -> String {
    let tests = repeated(count, |k| {
        format!("if (unknown()) x = {}; a[x] = i;", k % 100)
    });
    function(&format!(
        "int x = 0;\nfor (int i = 0; i < n; i++) {{\n{tests}}}\n"
    ))
}

fn variables(count: usize) -> String {
    let declared = repeated(count, |k| format!("int v{k} = {};", k % 50));
    let stepped = repeated(count, |k| format!("if (v{k} < 99) v{k}++; a[v{k}] = i;"));
    function(&format!(
        "{declared}for (int i = 0; i < n; i++) {{\n{stepped}}}\n"
    ))
}

fn nest(depth: usize) -> String {
    function(
        &(repeated(depth, |k| {
            format!("for (int i{k} = 0; i{k} < 8; i{k}++) {{ a[i{k}] = n;")
        }) + &"}".repeat(depth)),
    )
}

fn check(loophead: &Loophead, source: &str) -> Result<Report> {
    let file = tempfile::Builder::new().suffix(".c").tempfile()?;
    std::fs::write(&file, source)?;
    loophead.check(&Input::file(file.path()), &["--jobs", "1"])
}

pub fn measure(loophead: &Loophead) -> Result<Vec<Ratio>> {
    let mut ratios = Vec::new();
    let shapes: [(&str, Shape); 4] = [
        ("functions", functions),
        ("loops", loops),
        ("branches", branches),
        ("variables", variables),
    ];
    for (name, shape) in shapes {
        let (small, large) = (
            check(loophead, &shape(200))?,
            check(loophead, &shape(2000))?,
        );
        let work = |what| format!("2,000 {name}: {what}, against 200");
        ratios.push(
            Ratio::new(work("CPU time"), (large.run.cpu, small.run.cpu), "s", 12.0)
                .noting(large.verdicts()),
        );
        ratios.push(Ratio::new(
            work("memory"),
            (large.run.megabytes, small.run.megabytes),
            "MB",
            12.0,
        ));
    }
    // Twice the depth may cost eight times as much; an exponential cost would be 64 times or more.
    let (shallow, deep) = (check(loophead, &nest(6))?, check(loophead, &nest(12))?);
    ratios.push(
        Ratio::new(
            "Loops 12 deep: CPU time, against 6",
            (deep.run.cpu, shallow.run.cpu),
            "s",
            8.0,
        )
        .noting(deep.verdicts()),
    );
    Ok(ratios)
}
