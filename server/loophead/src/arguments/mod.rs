//! The command line's grammar and help.

mod options;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueEnum};

pub use self::options::{Cache, Options, Scope};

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
