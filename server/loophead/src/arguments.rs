//! The command line's grammar and help.

use std::ffi::OsString;
use std::num::NonZeroU16;
use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{ArgMatches, Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueEnum};
use loophead_ide::{DomainChoice, Store, Strategy};
use loophead_preprocess::DataModel;
use loophead_project::settings::{
    Choice, Settings, parse_domain, parse_strategy, parse_thresholds,
};

const EXAMPLES: &str = "\
Examples:
  loophead show ring.c                 See each loop's invariant and each check's verdict
  loophead check src                   Report the alarms of every C file under src
  loophead check -Iinclude -DN=8 a.c   Give flags as you would to the compiler
  loophead annotate src                See the inferred contracts as a diff
  loophead compare ring.c              See what each strategy finds

Exit status: 0 no alarm, 1 alarms, 2 wrong usage or a file that could not be read.";

const CHECK_EXAMPLES: &str = "\
Examples:
  loophead check .                                  Every C file that .gitignore leaves
  loophead check -p build src                       With build/compile_commands.json
  loophead check --causes .                         What keeps the most checks from being proved
  loophead check --format sarif . > loophead.sarif  For a code-scanning service
  loophead check --write-baseline known.json .      Accept today's alarms,
  loophead check --baseline known.json .            then report only new ones";

const ANNOTATE_EXAMPLES: &str = "\
Examples:
  loophead annotate src > contracts.diff
  loophead annotate --write src";

const SHOW_EXAMPLES: &str = "\
Examples:
  loophead show ring.c --function fill
  loophead show ring.c --strategy landmarks --domain polyhedra
  loophead show ring.c --acsl > annotated.c";

const COMPARE_EXAMPLES: &str = "\
Examples:
  loophead compare ring.c --function fill --domain octagons
  loophead compare ring.c --html ring.html";

/// What may follow `-f`, beside `pack-struct=N` and `sanitize=NAMES`.
const DIALECT_FLAGS: [&str; 13] = [
    "wrapv",
    "no-wrapv",
    "signed-char",
    "unsigned-char",
    "short-enums",
    "no-short-enums",
    "strict-aliasing",
    "no-strict-aliasing",
    "no-strict-overflow",
    "short-wchar",
    "pack-struct",
    "fast-math",
    "openmp",
];

const LEVELS: [&str; 8] = ["0", "1", "2", "3", "s", "z", "g", "fast"];

const STANDARDS: [&str; 16] = [
    "c89", "c90", "c99", "c11", "c17", "c18", "c2x", "c23", "gnu89", "gnu90", "gnu99", "gnu11",
    "gnu17", "gnu18", "gnu2x", "gnu23",
];

/// Loop invariants and array-bound proofs for C, in the editor and the terminal
#[derive(Parser)]
#[command(name = "loophead", version, after_help = EXAMPLES)]
pub struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Report the accesses, assertions and divisions that may fail
    #[command(after_help = CHECK_EXAMPLES)]
    Check(Check),
    /// Print the inferred contracts as a diff, or write them into the source
    #[command(after_help = ANNOTATE_EXAMPLES)]
    Annotate(Annotate),
    /// Print a file with its invariants and verdicts inline
    #[command(after_help = SHOW_EXAMPLES)]
    Show(Show),
    /// Run every strategy, and print what each finds
    #[command(after_help = COMPARE_EXAMPLES)]
    Compare(Compare),
    /// Run the language server on standard input and output
    Lsp {
        /// Accepted for the editors that pass it
        #[arg(long)]
        stdio: bool,
        /// Accepted too. The server watches the process that `initialize` names
        #[arg(long = "clientProcessId", value_name = "PID")]
        client_process_id: Option<u32>,
        #[command(flatten)]
        cache: Cache,
    },
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Check {
    /// Files, and folders to search for .c files
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
    /// Rank the conditions and causes by how many checks each holds back
    #[arg(long)]
    pub causes: bool,
    /// Report only the alarms that this baseline does not list
    #[arg(long, value_name = "FILE")]
    pub baseline: Option<PathBuf>,
    /// Write the present alarms to a baseline, and accept them
    #[arg(long, value_name = "FILE", conflicts_with = "baseline")]
    pub write_baseline: Option<PathBuf>,
    /// Take the files as the whole program, which nothing else calls into
    #[arg(long)]
    pub whole_program: bool,
    #[command(flatten)]
    pub options: Options,
}

#[derive(Args)]
pub struct Annotate {
    /// Files, and folders to search for .c files
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Change the files, in place of printing a diff
    #[arg(long)]
    pub write: bool,
    /// Write a field's count as `counted_by`, though the project has none yet
    #[arg(long)]
    pub counted_by: bool,
    /// Take the files as the whole program, which nothing else calls into
    #[arg(long)]
    pub whole_program: bool,
    #[command(flatten)]
    pub options: Options,
}

#[derive(Args)]
pub struct Show {
    /// A C file or header
    pub file: PathBuf,
    /// Only this function
    #[arg(long, value_name = "NAME")]
    pub function: Option<String>,
    /// Print the file as C, with its invariants as ACSL comments
    #[arg(long, conflicts_with = "format")]
    pub acsl: bool,
    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    pub format: Format,
    /// Take the file as the whole program, which nothing else calls into
    #[arg(long)]
    pub whole_program: bool,
    #[command(flatten)]
    pub options: Options,
}

#[derive(Args)]
#[command(mut_arg("strategy", |argument| argument.hide(true)))]
pub struct Compare {
    /// A C file or header
    pub file: PathBuf,
    /// Only this function [default: each one that has a loop]
    #[arg(long, value_name = "NAME")]
    pub function: Option<String>,
    /// Also write a page that draws each strategy's steps
    #[arg(long, value_name = "OUT")]
    pub html: Option<PathBuf>,
    /// The form of the report
    #[arg(long, value_enum, default_value_t)]
    pub format: TableFormat,
    #[command(flatten)]
    pub options: Options,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
    Sarif,
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum TableFormat {
    #[default]
    Text,
    Json,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Scope {
    /// What the other files of its project define
    #[default]
    Project,
    /// Nothing but its own text and headers
    File,
}

const ANALYSIS: &str = "Analysis";
const BUILD: &str = "Compiler flags";

#[derive(Args)]
pub struct Options {
    /// How invariants are found [default: auto]
    #[arg(long, value_name = "NAME", value_parser = strategies(), help_heading = ANALYSIS)]
    strategy: Option<Strategy>,
    /// What an invariant can say [default: auto]
    #[arg(long, value_name = "NAME", value_parser = domains(), help_heading = ANALYSIS)]
    domain: Option<DomainChoice>,
    /// Bounds to try, in place of the function's own constants
    // The full path keeps clap from taking the list for a repeated option.
    #[arg(long, value_name = "1,5,100", value_parser = parse_thresholds)]
    #[arg(allow_hyphen_values = true, help_heading = ANALYSIS)]
    thresholds: Option<std::vec::Vec<i128>>,
    /// Count assumed checks as warnings
    #[arg(long, help_heading = ANALYSIS)]
    strict: bool,
    /// What each file is checked with
    #[arg(long, value_enum, default_value_t, help_heading = ANALYSIS)]
    pub scope: Scope,
    #[command(flatten)]
    pub cache: Cache,
    /// The number of threads [default: one for each core]
    #[arg(long, short, value_name = "N", help_heading = ANALYSIS)]
    jobs: Option<NonZeroU16>,

    /// The sizes of int, long and pointers
    #[arg(long, value_name = "NAME", value_parser = targets(), help_heading = BUILD)]
    target: Option<DataModel>,
    /// The folder of a compile_commands.json or compile_flags.txt [default: found unaided]
    #[arg(short = 'p', value_name = "DIR", help_heading = BUILD)]
    database: Option<PathBuf>,
    /// Search this folder for headers
    #[arg(short = 'I', value_name = "DIR", help_heading = BUILD)]
    include_paths: Vec<PathBuf>,
    /// Search this folder for headers, after those of -I; also spelled -isystem
    #[arg(long, value_name = "DIR", help_heading = BUILD)]
    isystem: Vec<String>,
    /// Define a macro
    #[arg(short = 'D', value_name = "NAME[=VALUE]", help_heading = BUILD)]
    defines: Vec<String>,
    /// Undefine a macro
    #[arg(short = 'U', value_name = "NAME", help_heading = BUILD)]
    undefines: Vec<String>,
    /// Include this file first
    #[arg(long, value_name = "FILE", help_heading = BUILD)]
    include: Vec<String>,
    /// The version of C, such as c99 or gnu17; also spelled -std=
    #[arg(long, value_name = "NAME", value_parser = STANDARDS, help_heading = BUILD)]
    #[arg(hide_possible_values = true)]
    std: Option<String>,
    /// The level of optimisation, for the macros that it defines
    #[arg(short = 'O', value_name = "LEVEL", value_parser = LEVELS, help_heading = BUILD)]
    #[arg(hide_possible_values = true)]
    optimisation: Vec<String>,
    /// A flag that changes the program's meaning, such as -fwrapv or -funsigned-char
    #[arg(short = 'f', value_name = "FLAG", value_parser = dialect_flag, help_heading = BUILD)]
    dialect: Vec<String>,
    /// `-D` and `-U`, in the order in which they were given.
    #[arg(skip)]
    macro_flags: Vec<String>,
}

#[derive(Args)]
pub struct Cache {
    /// Neither read nor write results on disk
    #[arg(long, help_heading = ANALYSIS)]
    no_cache: bool,
    /// Keep results in this folder [default: the platform's folder for caches]
    #[arg(long, value_name = "DIR", help_heading = ANALYSIS)]
    cache_dir: Option<PathBuf>,
}

impl Cache {
    pub fn folder(&self) -> Option<PathBuf> {
        let folder = self.cache_dir.clone().or_else(Store::default_folder);
        folder.filter(|_| !self.no_cache)
    }
}

impl Options {
    pub fn jobs(&self) -> Option<usize> {
        self.jobs.map(|jobs| jobs.get().into())
    }

    pub fn settings(&self) -> Result<Settings, String> {
        let choice = Choice {
            strategy: self.strategy,
            domain: self.domain,
            thresholds: self.thresholds.clone(),
        };
        choice.validate()?;
        let mut flags = [&self.macro_flags[..], &self.dialect].concat();
        for (flag, paths) in [("-include", &self.include), ("-isystem", &self.isystem)] {
            flags.extend(
                paths
                    .iter()
                    .flat_map(|path| [flag.to_owned(), path.clone()]),
            );
        }
        flags.extend(self.std.iter().map(|name| format!("-std={name}")));
        flags.extend(self.optimisation.iter().map(|level| format!("-O{level}")));
        Ok(Settings {
            contract_headers: Vec::new(),
            choice,
            strict: self.strict.then_some(true),
            target: self.target,
            include_paths: self.include_paths.clone(),
            flags,
            folder: None,
            database: self.database.clone(),
        })
    }

    fn order_macro_flags(&mut self, matches: &ArgMatches) {
        let mut flags = Vec::new();
        for (id, flag, names) in [
            ("defines", "-D", &self.defines),
            ("undefines", "-U", &self.undefines),
        ] {
            let places = matches.indices_of(id).into_iter().flatten();
            flags.extend(places.zip(names.iter().map(|name| [flag.to_owned(), name.clone()])));
        }
        flags.sort();
        self.macro_flags = flags.into_iter().flat_map(|(_, flag)| flag).collect();
    }
}

/// Exits after printing the help, or what is wrong with the arguments.
pub fn parse() -> Command {
    let matches = Arguments::command().get_matches_from(std::env::args_os().map(respelled));
    let arguments = Arguments::from_arg_matches(&matches);
    let mut command = arguments.unwrap_or_else(|error| error.exit()).command;
    if let Command::Check(Check { options, .. })
    | Command::Annotate(Annotate { options, .. })
    | Command::Show(Show { options, .. })
    | Command::Compare(Compare { options, .. }) = &mut command
        && let Some((_, matches)) = matches.subcommand()
    {
        options.order_macro_flags(matches);
    }
    command
}

/// Compilers write some long options with one dash.
fn respelled(argument: OsString) -> OsString {
    match argument.to_str() {
        Some(text) if matches!(text, "-include" | "-isystem") || text.starts_with("-std=") => {
            format!("-{text}").into()
        }
        // It is no `-p`, and reaches `dialect_flag` this way.
        Some("-pthread") => "-fpthread".into(),
        _ => argument,
    }
}

fn strategies() -> impl TypedValueParser<Value = Strategy> {
    let value = |it: Strategy| PossibleValue::new(it.name()).help(it.explanation());
    PossibleValuesParser::new(Strategy::all().map(value)).try_map(|name| parse_strategy(&name))
}

fn domains() -> impl TypedValueParser<Value = DomainChoice> {
    PossibleValuesParser::new(DomainChoice::all().map(DomainChoice::name))
        .try_map(|name| parse_domain(&name))
}

fn targets() -> impl TypedValueParser<Value = DataModel> {
    PossibleValuesParser::new(DataModel::ALL.map(DataModel::name)).try_map(|name| name.parse())
}

fn dialect_flag(name: &str) -> Result<String, String> {
    if name == "pthread" {
        return Ok("-pthread".to_owned());
    }
    let alignment = name.strip_prefix("pack-struct=");
    if DIALECT_FLAGS.contains(&name)
        || alignment.is_some_and(|it| it.parse::<u8>().is_ok())
        || name.starts_with("sanitize=")
    {
        return Ok(format!("-f{name}"));
    }
    Err(format!("the flags are -f{}", DIALECT_FLAGS.join(", -f")))
}
