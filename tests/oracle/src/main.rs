//! The oracle's long runs. See docs/testing.md.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{Args, Parser};
use loophead_oracle::{
    Case, Method, Oracle, RealProgram, Setting, Tally, cases, reduce, run_cases,
};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Tests Loophead's results against real executions. Exits with 1 if one is wrong.
#[derive(Parser)]
enum Command {
    /// Tests generated programs
    Generated(Generated),
    /// Prints the program of a seed
    Print { seed: u64 },
    /// Links C files into one program, and tests a run of it
    Files(Files),
}

#[derive(Args)]
struct Generated {
    /// The first seed
    #[arg(long, default_value_t = 0)]
    from: u64,
    #[arg(long, default_value_t = 1000)]
    count: u64,
    /// Skip the seeds whose program lacks this feature, such as "contracts"
    #[arg(long)]
    with: Option<String>,
    /// Run `auto` alone, without the two other strategies of each seed
    #[arg(long)]
    auto: bool,
    /// How many failing programs to reduce, each with another kind of violation; the rest are only listed
    #[arg(long, default_value_t = 3)]
    reduce: usize,
    /// Write each reduced program into a folder of its own in this one
    #[arg(long)]
    save: Option<PathBuf>,
}

#[derive(Args)]
struct Files {
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// For both gcc and the analysis, such as "-Iinclude -fwrapv"
    #[arg(long, default_value = "", allow_hyphen_values = true)]
    flags: String,
    /// Such as guided:octagons; may be repeated
    #[arg(long = "method", value_parser = parse_method, default_value = "auto:auto")]
    methods: Vec<Method>,
    #[arg(long)]
    whole_program: bool,
    /// Test the ranges that hovers show too
    #[arg(long)]
    hovers: bool,
    /// End the run after so many loop tests, checks and hovers
    #[arg(long)]
    steps: Option<u64>,
    /// The program's own arguments
    #[arg(last = true)]
    arguments: Vec<String>,
}

fn parse_method(name: &str) -> Result<Method, String> {
    let is_named = |it: &Method| format!("{}:{}", it.strategy, it.domain.name()) == name;
    let method = Method::all().into_iter().find(is_named);
    method.ok_or_else(|| "expected STRATEGY:DOMAIN".to_owned())
}

/// Gives the number of failures.
fn test_generated(options: &Generated, tally: &mut Tally) -> Result<usize, String> {
    let oracle = Oracle::new()?;
    let mut count = 0;
    let mut reduced = BTreeSet::new();
    for mut group in cases(options.from..options.from + options.count) {
        group.retain(|case| options.with.iter().all(|it| case.has_feature(it)));
        for case in group.iter_mut().filter(|_| options.auto) {
            case.setting.methods = vec![Method::AUTO];
        }
        for mut failure in run_cases(&oracle, &group, tally)? {
            count += 1;
            let violations = &mut failure.violations;
            let new = violations
                .iter()
                .position(|it| !reduced.contains(&it.title()));
            violations.swap(0, new.unwrap_or(0));
            let first = &violations[0];
            println!(
                "{}\n{}",
                failure.case.heading(),
                first.describe(&failure.case.text)
            );
            if reduced.len() < options.reduce && reduced.insert(first.title()) {
                let failure = reduce(&oracle, failure);
                println!("Reduced:\n{}", failure.describe());
                if let Some(folder) = &options.save {
                    failure.save(folder)?;
                }
            }
        }
    }
    Ok(count)
}

fn test_files(options: Files, tally: &mut Tally) -> Result<usize, String> {
    let program = RealProgram {
        files: options.files,
        arguments: options.arguments,
        most_steps: options.steps,
        setting: Setting {
            methods: options.methods,
            whole_program: options.whole_program,
            as_project: false,
            hovers: options.hovers,
            flags: options
                .flags
                .split_whitespace()
                .map(str::to_owned)
                .collect(),
        },
    };
    let violations = program.examine(&Oracle::new()?, tally)?;
    violations.iter().for_each(|it| println!("{it}"));
    Ok(violations.len())
}

fn main() -> ExitCode {
    let mut tally = Tally::default();
    let failures = match Command::parse() {
        Command::Generated(options) => test_generated(&options, &mut tally),
        Command::Files(options) => test_files(options, &mut tally),
        Command::Print { seed } => {
            let case = Case::new(seed);
            println!("{}{}", case.text, case.heading());
            return ExitCode::SUCCESS;
        }
    };
    print!("{tally}");
    match failures {
        Ok(count) => {
            println!("{count:>12}  failures");
            ExitCode::from(u8::from(count > 0))
        }
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}
