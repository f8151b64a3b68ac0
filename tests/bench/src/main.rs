//! Benchmarks. Each drives the `loophead` binary as a user would, beside its peers, and prints Markdown.

mod assertions;
mod batch;
mod cached;
mod client;
mod contracts;
mod editing;
mod faults;
mod indexing;
mod input;
mod projects;
mod ratios;
mod record;
mod report;
mod run;
mod scaling;
mod strategies;

use std::path::PathBuf;

use clap::{Parser, Subcommand};

use input::Input;
use report::Loophead;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// An INPUT is one argument: C files, then their compiler flags, as in "stb_image.h -DSTB_IMAGE_IMPLEMENTATION".
/// A folder stands for the files of its `compile_commands.json`.
#[derive(Parser)]
struct Arguments {
    /// The binary to measure.
    #[arg(long, default_value = "target/release/loophead")]
    loophead: PathBuf,
    #[command(subcommand)]
    benchmark: Benchmark,
}

#[derive(Subcommand)]
enum Benchmark {
    /// Each verdict and hint, with steps and time by phase, and how they differ from another build's.
    Projects {
        inputs: Vec<Input>,
        /// The binary to compare with.
        #[arg(long)]
        against: Option<PathBuf>,
        /// Write each record as JSON in this folder.
        #[arg(long)]
        save: Option<PathBuf>,
    },
    /// The counts of verdicts, hints and steps, which no load on the machine changes.
    Counts { inputs: Vec<Input> },
    /// Time and memory, as ratios to clangd, clang, gcc and Frama-C Eva.
    Speed {
        /// A file to type in. The others are compared with the first.
        #[arg(long, value_name = "INPUT")]
        edit: Vec<Input>,
        /// How many edits to make in the first file while watching the server's memory.
        #[arg(long, default_value_t = 10_000)]
        edits: usize,
        /// A project to check.
        #[arg(long, value_name = "INPUT")]
        check: Option<Input>,
        /// A program with a `main`, for `--whole-program`.
        #[arg(long, value_name = "INPUT")]
        closed: Vec<Input>,
        /// Also measure generated functions of growing size.
        #[arg(long)]
        scaling: bool,
        /// Draw the ratios in this SVG file.
        #[arg(long)]
        plot: Option<PathBuf>,
    },
    /// A project's first run, its memory, and the runs after a one-line edit.
    Cached {
        /// Each has a `compile_commands.json`. The edits are made in a copy.
        folders: Vec<PathBuf>,
        /// How many files to edit, one at a time.
        #[arg(long, default_value_t = 10)]
        edits: usize,
        /// Also measure the memory of `--whole-program`.
        #[arg(long)]
        whole_program: bool,
        /// Also compile each project.
        #[arg(long)]
        gcc: bool,
    },
    /// Typing while a project is indexed, and the memory that is left after its files are closed.
    Indexing {
        /// A folder with a `compile_commands.json`.
        project: PathBuf,
        /// The file to type in.
        file: PathBuf,
        /// The binary to compare with, which is not waited for to index.
        #[arg(long)]
        against: PathBuf,
    },
    /// What each strategy and domain gains over `standard`, and what it costs.
    Strategies { inputs: Vec<Input> },
    /// How many of a folder's programs each strategy, and Eva, prove all the assertions of.
    Assertions { folder: PathBuf },
    /// Whether the inferred contracts hold while a copy of a project runs its own tests.
    Contracts {
        folder: PathBuf,
        /// The files and folders in it to check [default: all]
        paths: Vec<PathBuf>,
        /// A shell command that builds the copy with gcc, `$CFLAGS` and `$LDFLAGS`.
        #[arg(long)]
        build: String,
        /// A shell command that runs its tests.
        #[arg(long)]
        test: String,
        /// Leave the copy and the logs in this new folder.
        #[arg(long, value_name = "DIR")]
        keep: Option<PathBuf>,
        /// List every contract, and not only the broken ones.
        #[arg(long)]
        all: bool,
    },
    /// How many faults planted at proved accesses become alarms, beside cppcheck and clang.
    Faults {
        inputs: Vec<Input>,
        /// A shell command that builds and runs the file `$1` under a sanitizer. A fault is kept only if
        /// the command then reports an access out of range.
        #[arg(long)]
        confirm: Option<String>,
        /// The most faults to try in each file.
        #[arg(long, default_value_t = 40)]
        most: usize,
    },
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    let loophead = Loophead::at(&arguments.loophead)?;
    match arguments.benchmark {
        Benchmark::Projects {
            inputs,
            against,
            save,
        } => {
            let mut builds = vec![loophead];
            builds.extend(against.as_deref().map(Loophead::at).transpose()?);
            projects::measure(&builds, &inputs, save.as_deref())
        }
        Benchmark::Counts { inputs } => projects::counts(&loophead, &inputs),
        Benchmark::Speed {
            edit,
            edits,
            check,
            closed,
            scaling,
            plot,
        } => {
            // First, because a child's peak memory is never below what this process has when it starts.
            let scaled = scaling.then(|| scaling::measure(&loophead)).transpose()?;
            let mut ratios = editing::measure(&loophead, &edit, edits)?;
            if let Some(project) = check {
                ratios.extend(batch::project(&loophead, &project)?);
            }
            ratios.extend(batch::closed_programs(&loophead, &closed)?);
            ratios.extend(scaled.into_iter().flatten());
            ratios::print(&ratios);
            if let Some(path) = plot {
                std::fs::write(path, ratios::plot(&ratios))?;
            }
            Ok(())
        }
        Benchmark::Cached {
            folders,
            edits,
            whole_program,
            gcc,
        } => {
            let plan = cached::Plan {
                edits,
                whole_program,
                gcc,
            };
            cached::measure(&loophead, &folders, &plan)
        }
        Benchmark::Indexing {
            project,
            file,
            against,
        } => {
            let builds = [&loophead, &Loophead::at(&against)?];
            indexing::measure(builds, &project, &file).map(|it| ratios::print(&it))
        }
        Benchmark::Strategies { inputs } => strategies::measure(&loophead, &inputs),
        Benchmark::Assertions { folder } => assertions::measure(&loophead, &folder),
        Benchmark::Contracts {
            folder,
            paths,
            build,
            test,
            keep,
            all,
        } => {
            let plan = contracts::Plan {
                folder,
                paths,
                build,
                test,
                keep,
                lists_all: all,
            };
            contracts::measure(&loophead, &plan)
        }
        Benchmark::Faults {
            inputs,
            confirm,
            most,
        } => faults::measure(&loophead, &inputs, confirm.as_deref(), most),
    }
}
