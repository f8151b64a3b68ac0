//! Putting the user's flags, the build's and the compiler's answers together.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use loophead_preprocess::{DataModel, MacroFlag, Options, Token};

use crate::candidates::Candidates;
use crate::compiler::{Compilers, confirm_target, default_standard};
use crate::database::{Database, Databases, absolute, named, real_path};
use crate::flags::Invocation;
use crate::machine::{Machine, with_flags};
use crate::macro_flags::{implied_macros, without_library_macros};
use crate::words::Quoting;

/// What the user asked for, on the command line or in settings. It wins over the build's flags.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct BuildRequest {
    /// Compiler flags, one argument each (`-I`, `dir`, `-DX=1`, `-include`, `-fwrapv`).
    pub flags: Vec<String>,
    /// Where the flags' relative paths start, if not at the current folder.
    pub folder: Option<PathBuf>,
    /// `-p`: the folder of a compilation database, or the file itself.
    pub database: Option<PathBuf>,
    pub target: Option<DataModel>,
    pub contract_headers: Vec<PathBuf>,
}

/// How one file is compiled.
#[derive(Clone, Debug)]
pub struct Build {
    pub options: Arc<Options>,
    /// What could not be honoured, for the user to read. The options are usable all the same.
    pub problems: Vec<String>,
    rivals: Rivals,
}

/// The other flags that a database lists the same file with.
#[derive(Clone, Debug, Default)]
struct Rivals {
    options: Vec<Arc<Options>>,
    note: String,
    /// They give the file another meaning.
    matter: bool,
}

impl Build {
    /// The `problems`, and that the file is also built in a way that means something else.
    pub fn notes(&self) -> impl Iterator<Item = &String> {
        let rivals = self.rivals.matter.then_some(&self.rivals.note);
        self.problems.iter().chain(rivals)
    }

    /// Equal for the builds that give a file one meaning.
    pub fn identity(&self) -> impl std::hash::Hash {
        (&self.options, &self.rivals.options)
    }

    /// What [`Self::weigh_rivals`] found.
    pub fn rivals_matter(&self) -> bool {
        self.rivals.matter
    }

    pub fn set_rivals_matter(&mut self, matter: bool) {
        self.rivals.matter = matter;
    }

    pub fn is_like(&self, other: &Build) -> bool {
        (&self.options, &self.problems, &self.rivals.options)
            == (&other.options, &other.problems, &other.rivals.options)
    }

    /// Finds out whether the file's other entries matter: `-DPIC` does only where it is tested.
    /// `previous` is the build before an edit, whose answer is kept.
    pub fn weigh_rivals(
        &mut self,
        previous: Option<&Build>,
        preprocess: impl Fn(&Arc<Options>) -> Vec<Token>,
    ) {
        let meaning = |options: &Arc<Options>| {
            let words = Vec::from_iter(preprocess(options).into_iter().map(|it| it.text));
            (options.target, options.dialect, words)
        };
        self.rivals.matter = match previous.filter(|it| it.is_like(self)) {
            Some(previous) => previous.rivals.matter,
            None if self.rivals.options.is_empty() => false,
            None => {
                let own = meaning(&self.options);
                self.rivals.options.iter().any(|it| meaning(it) != own)
            }
        };
    }
}

/// Remembers compilation databases (until they change on disk) and compilers' answers.
/// Use one for the whole process.
#[derive(Default)]
pub struct Builds {
    pub(crate) databases: Databases,
    candidates: Candidates,
    compilers: Compilers,
}

impl Builds {
    /// Fails only if the request names a database that cannot be used.
    pub fn resolve(&self, file: &Path, request: &BuildRequest) -> Result<Build, String> {
        let current = std::env::current_dir().unwrap_or_default();
        let file = current.join(file);
        let real = real_path(&file);
        let mut problems = Vec::new();
        let database = self.database_for(&file, request, &mut problems)?;
        let folder = request.folder.as_ref().unwrap_or(&current);
        let complete = |mut invocation: Invocation, problems: &mut Vec<String>| {
            invocation.add(&request.flags, folder, Quoting::HOST);
            invocation.options.contract_headers = request.contract_headers.clone();
            problems.append(&mut invocation.problems);
            problems.dedup();
            let machine = choose_machine(&invocation, request.target, problems);
            Arc::new(self.options(invocation, machine, problems))
        };
        let listing = database.map(|it| it.listing(&real)).unwrap_or_default();
        let options = complete(listing.first, &mut problems);
        let others = listing.others.into_iter();
        let rivals = Rivals {
            options: others.map(|it| complete(it, &mut Vec::new())).collect(),
            note: listing.note,
            matter: false,
        };
        Ok(Build {
            options,
            problems,
            rivals,
        })
    }

    /// The database that gives its flags to `file`, which is absolute.
    pub fn database_of(&self, file: &Path, request: &BuildRequest) -> Option<PathBuf> {
        let database = self.database_for(file, request, &mut Vec::new());
        Some(database.ok()??.path().to_owned())
    }

    pub(crate) fn database_for(
        &self,
        file: &Path,
        request: &BuildRequest,
        problems: &mut Vec<String>,
    ) -> Result<Option<Arc<Database>>, String> {
        match &request.database {
            Some(path) => self.databases.load(&named(&absolute(path))).map(Some),
            None => Ok(self.discover(file, &real_path(file), problems)),
        }
    }

    /// Returns the nearest database that lists the file, or else the nearest that lists another
    /// file under the folder where it was found.
    fn discover(
        &self,
        file: &Path,
        real: &Path,
        problems: &mut Vec<String>,
    ) -> Option<Arc<Database>> {
        let mut lender = None;
        for folder in loophead_preprocess::normalize_path(file)
            .ancestors()
            .skip(1)
        {
            for path in self.candidates.of(folder) {
                match self.databases.load(&path) {
                    Ok(database) if database.lists(real) => return Some(database),
                    Ok(database)
                        if lender.is_none() && database.lists_any_under(&real_path(folder)) =>
                    {
                        lender = Some(database)
                    }
                    Ok(_) => {}
                    Err(problem) => problems.push(problem),
                }
            }
            // The search stops at a repository's root. It goes on past a submodule's, where `.git`
            // is a file, because the outer project builds the submodule.
            if folder.join(".git").is_dir() {
                break;
            }
        }
        lender
    }

    fn options(
        &self,
        invocation: Invocation,
        machine: Machine,
        problems: &mut Vec<String>,
    ) -> Options {
        let compiler = machine
            .is_native
            .then(|| self.compilers.ask(&invocation, problems))
            .flatten();
        let confirmed = compiler
            .as_deref()
            .and_then(|compiler| confirm_target(compiler, machine.target));
        let compiler = compiler.filter(|_| confirmed.is_some());
        let target = with_flags(confirmed.unwrap_or(machine.target), &invocation);
        let mut options = Options {
            target,
            compiler,
            ..invocation.options
        };
        let standard = invocation
            .standard
            .or(options.compiler.as_deref().map(default_standard));
        options.dialect.standard = standard.unwrap_or_default();
        options.dialect.short_enums = invocation.short_enums.unwrap_or(machine.short_enums);
        // The C library then declares its functions, which have models, instead of defining them.
        options.dialect.no_library_inlining = true;
        let is_clang = invocation.compiler_name.contains("clang")
            || options.compiler.as_ref().is_some_and(|it| it.is_clang());
        invocation.search.apply(&mut options, is_clang, problems);
        if options.compiler.is_none() {
            let implied = implied_macros(&invocation.harmless_flags, &options, is_clang);
            options
                .macros
                .splice(..0, [machine.macro_flags(), implied].concat());
        } else if options.no_library_headers {
            options.macros.splice(..0, without_library_macros());
        }
        // With `_FORTIFY_SOURCE`, headers replace calls such as `memcpy` by wrappers that the
        // analysis does not know.
        options
            .macros
            .push(MacroFlag::Undefine("_FORTIFY_SOURCE".to_owned()));
        options
    }
}

fn choose_machine(
    invocation: &Invocation,
    wanted: Option<DataModel>,
    problems: &mut Vec<String>,
) -> Machine {
    let machine = Machine::of(invocation);
    if let Some(model) = wanted {
        let suitable = machine.ok().filter(|machine| machine.target.model == model);
        return suitable.unwrap_or_else(|| Machine::generic(model));
    }
    machine.unwrap_or_else(|triple| {
        problems.push(format!("the compiler or target `{triple}` is not known, so results describe this machine; choose a target with `--target`"));
        Machine::host()
    })
}
