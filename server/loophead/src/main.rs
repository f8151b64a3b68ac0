//! Loop invariants and array-bound proofs for C, in the editor and the terminal.

mod arguments;
mod baseline;
mod commands;
mod listing;
mod lsp;
mod output_file;
mod paths;
mod profile;
mod report;
mod terminal;

use std::process::ExitCode;

use arguments::Command;
use commands::Outcome;

/// The analysis makes and drops many small objects, on several threads.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let outcome = match arguments::parse() {
        Command::Check(arguments) => profile::around(|| commands::check(&arguments)),
        Command::Annotate(arguments) => commands::annotate(&arguments),
        Command::Show(arguments) => commands::show(&arguments),
        Command::Compare(arguments) => commands::compare(&arguments),
        Command::Completions { shell } => commands::completions(shell),
        Command::Lsp { cache, .. } => return lsp::run(cache.folder()),
    };
    let outcome = outcome.unwrap_or_else(|message| {
        terminal::error(&message);
        Outcome::Trouble
    });
    ExitCode::from(outcome as u8)
}
