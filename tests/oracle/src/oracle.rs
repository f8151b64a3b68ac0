//! From programs to a report: analyse, write the instrumented programs, run them, judge.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use loophead_c::{Files, Preprocessor, Source, Unit};
use loophead_ide::{
    Analyser, FileResults, Finished, FunctionPlace, FunctionSettings, Host, Request, analyse,
};
use loophead_project::{BuildRequest, Builds};

use crate::claims::FileClaims;
use crate::compiler::{self, Compiler, temporary_folder};
use crate::instrument::{self, File, Site};
use crate::judge::Judge;
use crate::project::analyse_project;
use crate::sections::{Headers, sections};
use crate::{Case, Method, Report};

const RUNS_OF_EACH: u32 = 48;

/// How one program is analysed.
#[derive(Clone, Debug)]
pub struct Setting {
    pub methods: Vec<Method>,
    pub whole_program: bool,
    /// Unless the program is whole, each file is analysed with what the others define, and not alone.
    pub as_project: bool,
    pub hovers: bool,
    /// The compiler flags that the analysis is told of.
    pub flags: Vec<String>,
}

impl Setting {
    /// Signed overflow is defined, so it breaks no condition.
    pub(crate) fn wraps(&self) -> bool {
        self.flags.iter().any(|flag| flag == "-fwrapv")
    }
}

type Tampering = Box<dyn Fn(&mut FileResults) + Send + Sync>;

pub struct Oracle {
    analyser: Analyser,
    host: Arc<Host>,
    preprocessor: Preprocessor,
    builds: Builds,
    compiler: Compiler,
    tampering: Tampering,
}

/// The instrumented programs of some files, ready to be linked.
#[derive(Default)]
pub(crate) struct Instrumented {
    pub texts: Vec<String>,
    sites: Vec<Site>,
    /// For each file.
    settings: Vec<Setting>,
    report: Report,
}

impl Oracle {
    pub fn new() -> Result<Oracle, String> {
        Ok(Oracle {
            analyser: Analyser::new(Some(1))?,
            host: Arc::new(Host::new(Some(1))?),
            preprocessor: Preprocessor::default(),
            builds: Builds::default(),
            compiler: Compiler::new()?,
            tampering: Box::new(|_| {}),
        })
    }

    /// Changes all results before they are tested, to show that the oracle notices wrong ones.
    pub fn tamper(&mut self, change: impl Fn(&mut FileResults) + Send + Sync + 'static) {
        self.tampering = Box::new(change);
    }

    /// Fails if gcc cannot build and run instrumented programs with these flags here.
    pub fn supports(&self, flags: &[String]) -> Result<(), String> {
        let mut instrumented = Instrumented::default();
        instrumented.texts.push(driver(&[]));
        self.execute(instrumented, flags, |_| {}).map(drop)
    }

    /// Tests the cases with one run of gcc, which gets `flags`. In the report, each counts as one file.
    pub fn examine(&self, cases: &[Case], flags: &[String]) -> Result<Report, String> {
        let mut instrumented = Instrumented::default();
        let mut joined = String::new();
        // For each file, its case and where it starts there.
        let mut homes = Vec::new();
        for (index, case) in cases.iter().enumerate() {
            let sections = sections(&case.text);
            let (headers, sources): (Vec<_>, Vec<_>) =
                sections.iter().partition(|it| it.is_header());
            let paths: Vec<_> = sources.iter().map(|it| it.path()).collect();
            let files = paths
                .iter()
                .zip(&sources)
                .map(|(path, it)| (&**path, it.text));
            let first = instrumented.texts.len();
            self.instrument(
                &Vec::from_iter(files),
                &Headers(&headers),
                &case.setting,
                &mut instrumented,
            )?;
            homes.extend(sources.iter().map(|it| (index, it.start)));
            let texts = instrumented.texts[first..].iter().map(String::as_str);
            let lines = headers
                .iter()
                .map(|it| it.text)
                .chain(texts)
                .flat_map(str::lines);
            let lines: Vec<_> = lines.filter(|it| !it.starts_with("#include \"")).collect();
            joined += &kept_apart(&lines.join("\n"), index);
        }
        instrumented.texts = vec![joined + &driver(cases)];
        let mut report = self.execute(instrumented, flags, |_| {})?;
        for (file, violation) in &mut report.violations {
            let (case, start) = homes[*file];
            *file = case;
            violation.range = start + violation.range.start..start + violation.range.end;
        }
        Ok(report)
    }

    /// `files` make up one program.
    pub(crate) fn instrument(
        &self,
        files: &[(&Path, &str)],
        headers: &dyn Files,
        setting: &Setting,
        instrumented: &mut Instrumented,
    ) -> Result<(), String> {
        self.analyser.install(|| {
            let parse = |&(path, text)| self.parse(path, text, headers, &setting.flags);
            let units = files.iter().map(parse).collect::<Result<Vec<_>, _>>()?;
            let claims = self.claims(&units, setting)?;
            let is_alone = files.len() > 1 && !setting.whole_program;
            for ((unit, (_, text)), claims) in units.iter().zip(files).zip(claims) {
                instrumented.add(unit, text, claims, setting, is_alone);
            }
            Ok(())
        })
    }

    fn parse(
        &self,
        path: &Path,
        text: &str,
        headers: &dyn Files,
        flags: &[String],
    ) -> Result<Unit, String> {
        let request = BuildRequest {
            flags: flags.to_vec(),
            ..BuildRequest::default()
        };
        let options = self.builds.resolve(path, &request)?.options;
        let source = Source::new(text);
        Ok(Unit::parse(
            &self.preprocessor,
            path,
            source,
            &options,
            headers,
        ))
    }

    fn claims(&self, units: &[Unit], setting: &Setting) -> Result<Vec<FileClaims>, String> {
        let sees_all_code = units.len() == 1 || setting.whole_program || setting.as_project;
        let mut claims: Vec<_> = units
            .iter()
            .map(|_| FileClaims::new(sees_all_code))
            .collect();
        for (index, &method) in setting.methods.iter().enumerate() {
            let settings = |_: &FunctionPlace| FunctionSettings {
                strategy: method.strategy,
                domain: method.domain,
                ..FunctionSettings::default()
            };
            let request = Request {
                is_whole_program: setting.whole_program,
                ..Request::new(&settings)
            };
            let together = units.chunks(if setting.whole_program {
                units.len()
            } else {
                1
            });
            let results = if setting.as_project && !setting.whole_program {
                analyse_project(&self.host, units, method, &setting.flags)?
            } else {
                let results = together.map(|it| analyse(&self.analyser, it, &request));
                let results: Result<Vec<_>, _> = results.collect();
                let results = results.map_err(|_| "the analysis was cancelled")?;
                results.into_iter().flatten().collect()
            };
            for (claims, results) in claims.iter_mut().zip(results) {
                let mut results = results.worded(Finished::in_full);
                results
                    .functions
                    .iter_mut()
                    .filter(|_| !setting.hovers)
                    .for_each(|it| it.variables.clear());
                (self.tampering)(&mut results);
                claims.add((index, method), &results);
            }
        }
        Ok(claims)
    }

    pub(crate) fn execute(
        &self,
        instrumented: Instrumented,
        flags: &[String],
        configure: impl FnOnce(&mut Command),
    ) -> Result<Report, String> {
        let folder = temporary_folder()?;
        let mut command = self
            .compiler
            .build(&instrumented.texts, flags, folder.path())?;
        configure(&mut command);
        let mut judge = Judge::new(&instrumented.sites, &instrumented.settings);
        compiler::run(&mut command, |record, site, values| {
            judge.hear(record, site, values)
        })?;
        let mut report = judge.finish();
        report.violations.extend(instrumented.report.violations);
        report.tally.absorb(&instrumented.report.tally);
        Ok(report)
    }
}

impl Instrumented {
    fn add(
        &mut self,
        unit: &Unit,
        text: &str,
        mut claims: FileClaims,
        setting: &Setting,
        is_alone: bool,
    ) {
        let file = File {
            unit,
            text,
            index: self.texts.len(),
            is_alone,
            has_contracts: unit.annotations().next().is_some(),
        };
        self.texts
            .push(instrument::write(&file, &mut claims, &mut self.sites));
        self.settings.push(setting.clone());
        for (point, _) in claims.left() {
            let what = format!("places that the instrumented program cannot watch: {point:?}");
            self.report.tally.add(&what, 1);
        }
        let what = "clauses that the instrumented program cannot evaluate";
        self.report.tally.add(what, claims.unwatched_clauses);
        let faults = claims.faults.into_iter();
        self.report
            .violations
            .extend(faults.map(|fault| (file.index, fault)));
    }
}

/// Lets many programs share a file. Their own names are `main`, and letters followed by digits.
fn kept_apart(text: &str, index: usize) -> String {
    let is_own = |word: &&str| {
        let stem = word.trim_end_matches(|letter: char| letter.is_ascii_digit());
        let is_word = !stem.is_empty() && stem.chars().all(char::is_alphabetic);
        *word == "main" || (is_word && stem != *word)
    };
    let words = text.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    let names: BTreeSet<&str> = words.filter(is_own).collect();
    let defined = names
        .iter()
        .map(|it| format!("#define {it} {it}_{index}\n"));
    let undefined = names.iter().map(|it| format!("#undef {it}\n"));
    defined
        .chain([format!("{text}\n")])
        .chain(undefined)
        .collect()
}

fn driver(cases: &[Case]) -> String {
    let run = |(index, case): (usize, &Case)| {
        format!(
            "lh_run(main_{index}, {}u, {RUNS_OF_EACH});\n",
            case.seed as u32
        )
    };
    let runs: String = cases.iter().enumerate().map(run).collect();
    format!("int main(void) {{\n{runs}return 0;\n}}\n")
}
