//! Where a command looks for headers. GCC and Clang differ in many details, and a later flag can
//! change an earlier one's meaning, so the folders are settled only once all flags are read.

use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use loophead_preprocess::{Compiler, Options, normalize_path};

/// The flag that names a folder.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Quote,
    Include,
    /// `-iwithprefixbefore`.
    PrefixedInclude,
    /// `CPATH`.
    Environment,
    /// `-B`, whose `include` folder GCC searches.
    Tools,
    System,
    /// `-iwithprefix`.
    Prefixed,
    /// `-iwithsysroot`.
    InSysroot,
    /// `C_INCLUDE_PATH`.
    SystemEnvironment,
    After,
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Folder {
    pub role: Role,
    pub written: String,
    /// What `written` means as a plain path. `None` if it needs an `-iprefix` that was not given.
    pub path: Option<PathBuf>,
}

#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Search {
    pub folders: Vec<Folder>,
    /// `--sysroot`.
    pub sysroot: Option<PathBuf>,
    /// `-isysroot`.
    pub header_root: Option<PathBuf>,
    /// The latest `-iprefix`.
    pub prefix: Option<String>,
}

impl Search {
    /// `-I-` keeps the `-I` folders so far for `#include "…"` alone.
    pub fn split(&mut self) {
        let included = |it: &&mut Folder| it.role == Role::Include;
        for folder in self.folders.iter_mut().filter(included) {
            folder.role = Role::Quote;
        }
    }

    /// Fills in the folders of `options`, whose compiler must have been chosen.
    pub fn apply(&self, options: &mut Options, is_clang: bool, problems: &mut Vec<String>) {
        let compiler = options.compiler.as_deref();
        let mut standard = compiler.into_iter().flat_map(|it| &it.include_paths);
        let own = standard.find(|it| is_compilers_own(it)).cloned();
        let with = |roles: &[Role]| -> Vec<PathBuf> {
            let chosen = self.folders.iter().filter(|it| roles.contains(&it.role));
            let located = chosen.filter_map(|it| self.locate(it, is_clang, own.as_deref()));
            located.collect()
        };
        options.quote_paths = with(&[Role::Quote]);
        let included = [Role::Include, Role::PrefixedInclude, Role::Environment];
        options.include_paths = included.map(|role| with(&[role])).concat();
        if is_clang {
            options.system_paths = with(&[Role::System, Role::InSysroot]);
            options.after_paths = [with(&[Role::Prefixed]), with(&[Role::After])].concat();
        } else {
            options.system_paths = with(&[Role::Tools]);
            let system = with(&[Role::System, Role::Prefixed]);
            options.system_paths.extend(system);
            options.after_paths = with(&[Role::After]);
        }
        let from_environment = with(&[Role::SystemEnvironment]);
        options.system_paths.extend(from_environment);
        self.choose_standard_folders(options, is_clang, problems);
    }

    fn locate(&self, folder: &Folder, is_clang: bool, own: Option<&Path>) -> Option<PathBuf> {
        let root = self.header_root.as_ref().or(self.sysroot.as_ref());
        let written = &*folder.written;
        let in_root = match folder.role {
            Role::Tools => return Some(folder.path.as_ref()?.join("include")),
            // GCC's default prefix is its own folder.
            Role::Prefixed | Role::PrefixedInclude if folder.path.is_none() && !is_clang => {
                return Some(normalize_path(&own?.parent()?.join(written)));
            }
            Role::InSysroot => Some(written),
            Role::Include if is_clang => written.strip_prefix('='),
            Role::Quote | Role::Include | Role::System | Role::After if !is_clang => written
                .strip_prefix('=')
                .or_else(|| written.strip_prefix("$SYSROOT")),
            _ => None,
        };
        match root.zip(in_root) {
            Some((root, rest)) => Some(normalize_path(&root.join(rest.trim_start_matches('/')))),
            None => folder.path.clone(),
        }
    }

    /// Drops the compiler's folders that the flags turn off, and moves the library's to the sysroot.
    fn choose_standard_folders(
        &self,
        options: &mut Options,
        is_clang: bool,
        problems: &mut Vec<String>,
    ) {
        // Clang's `-isysroot` moves the library's folders only on Apple's systems.
        let is_native_clang = is_clang && options.compiler.is_some();
        let header_root = self.header_root.as_ref();
        let root = header_root
            .filter(|_| !is_native_clang || cfg!(target_os = "macos"))
            .or(self.sysroot.as_ref())
            .filter(|_| !options.no_library_headers);
        if let Some(root) = root.filter(|root| !root.is_dir()) {
            problems.push(format!("the sysroot {} is not a folder", root.display()));
        }
        let Some(compiler) = &mut options.compiler else {
            let folders = root.map(|root| library_folders(root, &[], true));
            options.system_paths.extend(folders.unwrap_or_default());
            return;
        };
        let is_kept = |folder: &&PathBuf| match is_compilers_own(folder) {
            true => !options.no_compiler_headers,
            false => !options.no_library_headers && root.is_none(),
        };
        let usual = &compiler.include_paths;
        let mut include_paths = Vec::from_iter(usual.iter().filter(is_kept).cloned());
        let moved = root.map(|root| library_folders(root, usual, is_clang));
        include_paths.extend(moved.unwrap_or_default());
        if include_paths != *usual {
            *compiler = Arc::new(Compiler {
                include_paths,
                predefined: compiler.predefined.clone(),
            });
        }
    }
}

/// Whether the folder holds headers such as `<stddef.h>`, which come with the compiler.
fn is_compilers_own(folder: &Path) -> bool {
    let names = Vec::from_iter(folder.components().map(Component::as_os_str));
    names.windows(2).any(|pair| {
        pair[0].to_string_lossy().starts_with("lib") && (pair[1] == "gcc" || pair[1] == "clang")
    })
}

/// The C library's folders under a sysroot. `usual` are those of this machine's compiler.
fn library_folders(root: &Path, usual: &[PathBuf], has_plain_include: bool) -> Vec<PathBuf> {
    let main = root.join("usr/include");
    // Debian keeps a part of the library in a folder that is named after the architecture.
    let entries = main.read_dir().into_iter().flatten().flatten();
    let names = entries.map(|entry| entry.file_name());
    let mut architectures =
        Vec::from_iter(names.filter(|name| name.to_string_lossy().contains("-linux-")));
    if !usual.is_empty() || architectures.len() > 1 {
        architectures.retain(|name| usual.iter().any(|folder| folder.ends_with(name)));
    }
    let mut folders = vec![root.join("usr/local/include")];
    folders.extend(architectures.iter().map(|name| main.join(name)));
    // The sysroot of a bare machine has no `usr`.
    folders.extend((has_plain_include || !main.is_dir()).then(|| root.join("include")));
    folders.push(main);
    folders.retain(|folder| folder.is_dir());
    folders
}
