//! The options that the commands share.

use std::num::NonZeroU16;
use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use clap::{ArgMatches, Args, ValueEnum};
use loophead_ide::{DomainChoice, Store, Strategy};
use loophead_preprocess::DataModel;
use loophead_project::settings::{
    Choice, Settings, parse_domain, parse_strategy, parse_thresholds,
};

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

    pub(super) fn order_macro_flags(&mut self, matches: &ArgMatches) {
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
