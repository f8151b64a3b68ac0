//! Generated programs and their settings, all decided by a seed.

use std::collections::BTreeSet;
use std::fs;
use std::ops::Range;
use std::path::Path;

use fastrand::Rng;

use crate::compiler::write_file;
use crate::generate::{Features, generate};
use crate::sections::sections;
use crate::{Method, Oracle, Setting, Tally, Violation};

/// So many seeds in a row share their flags, and so one run of gcc.
const BATCH: u64 = 20;
const NAMED_METHODS_OF_EACH: usize = 2;

const FLAG_SETS: [&str; 10] = [
    "",
    "-m32 -msse2 -mfpmath=sse",
    "-fwrapv",
    "-funsigned-char",
    "",
    "-m32",
    "",
    "-fshort-enums -fno-strict-aliasing",
    "-m32 -fwrapv -funsigned-char",
    "",
];

#[derive(Clone, Debug)]
pub struct Case {
    pub seed: u64,
    pub text: String,
    pub setting: Setting,
    features: Features,
}

pub struct Failure {
    pub case: Case,
    pub violations: Vec<Violation>,
}

impl Case {
    pub fn new(seed: u64) -> Case {
        let mut random = Rng::with_seed(seed);
        let flags = FLAG_SETS[(seed / BATCH) as usize % FLAG_SETS.len()];
        let features = Features::choose(&mut random);
        let mut methods = Method::all();
        methods.retain(|method| *method != Method::AUTO);
        random.shuffle(&mut methods);
        methods.truncate(NAMED_METHODS_OF_EACH);
        methods.push(Method::AUTO);
        let setting = Setting {
            methods,
            whole_program: random.u8(..if features.files { 2 } else { 4 }) == 0,
            as_project: features.files && !seed.is_multiple_of(4),
            hovers: random.bool(),
            flags: flags.split_whitespace().map(str::to_owned).collect(),
        };
        Case {
            seed,
            text: generate(random, features),
            setting,
            features,
        }
    }

    /// The seed and the settings, as a comment.
    pub fn heading(&self) -> String {
        let Setting { methods, flags, .. } = &self.setting;
        let mut words: Vec<String> = methods.iter().map(Method::to_string).collect();
        words.extend(
            self.setting
                .whole_program
                .then(|| "whole program".to_owned()),
        );
        words.extend(flags.iter().cloned());
        format!("// seed {}: {}", self.seed, words.join(", "))
    }

    /// Whether one of the program's features has these words in its name.
    pub fn has_feature(&self, words: &str) -> bool {
        self.features.names().any(|it| it.contains(words))
    }

    fn count_in(&self, tally: &mut Tally) {
        tally.add("programs", 1);
        let setting = &self.setting;
        let kinds = self
            .features
            .names()
            .chain(setting.flags.iter().map(String::as_str));
        let kinds = kinds.chain(setting.whole_program.then_some("--whole-program"));
        for kind in kinds.chain(setting.hovers.then_some("hovers")) {
            tally.add(&format!("programs with {kind}"), 1);
        }
    }
}

impl Failure {
    pub fn describe(&self) -> String {
        let violations = self.violations.iter();
        let violations: Vec<_> = violations.map(|it| it.describe(&self.case.text)).collect();
        let (heading, text) = (self.case.heading(), &self.case.text);
        format!("{text}{heading}\n{}\n", violations.join("\n"))
    }

    /// Writes the program's files and the description into a folder in `parent`.
    pub fn save(&self, parent: &Path) -> Result<(), String> {
        let folder = parent.join(format!("seed-{}", self.case.seed));
        let made = fs::create_dir_all(&folder);
        made.map_err(|error| format!("cannot make {}: {error}", folder.display()))?;
        for section in sections(&self.case.text) {
            section.write_into(&folder)?;
        }
        write_file(folder.join("report.txt"), &self.describe()).map(drop)
    }
}

/// The cases of `seeds`, in groups that share their flags.
pub fn cases(seeds: Range<u64>) -> impl Iterator<Item = Vec<Case>> {
    (seeds.start / BATCH..seeds.end.div_ceil(BATCH)).map(move |batch| {
        let own = seeds.start.max(batch * BATCH)..seeds.end.min((batch + 1) * BATCH);
        own.map(Case::new).collect()
    })
}

/// Tests one group of cases.
pub fn run_cases(
    oracle: &Oracle,
    cases: &[Case],
    tally: &mut Tally,
) -> Result<Vec<Failure>, String> {
    let Some(first) = cases.first() else {
        return Ok(Vec::new());
    };
    let report = oracle.examine(cases, &first.setting.flags);
    let report = report.map_err(|error| format!("the seeds from {}: {error}", first.seed))?;
    tally.absorb(&report.tally);
    let failure = |(index, case): (usize, &Case)| {
        case.count_in(tally);
        let own = report.violations.iter().filter(|it| it.0 == index);
        let violations: Vec<Violation> = own.map(|it| it.1.clone()).collect();
        for title in BTreeSet::from_iter(violations.iter().map(Violation::title)) {
            tally.add(&format!("programs that show {title}"), 1);
        }
        let case = case.clone();
        (!violations.is_empty()).then_some(Failure { case, violations })
    };
    Ok(cases.iter().enumerate().filter_map(failure).collect())
}
