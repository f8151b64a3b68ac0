//! Which file's definition an external name stands for. Where the build does not tell, none.

use std::path::Path;

use loophead_c::Name;
use rustc_hash::{FxHashMap, FxHashSet};

use super::outline::{Definition, Outline};

pub struct OutlinedFile<'a> {
    pub path: &'a Path,
    pub outline: &'a Outline,
    /// The build or the settings say that it is part of the program.
    pub is_linked: bool,
    /// It takes from the project, but is no part of it, so no other file's results depend on it.
    pub is_guest: bool,
    /// The programs and libraries that it is compiled for. Empty if they are not known.
    pub targets: &'a [String],
}

pub(super) struct Resolved<'a> {
    pub file: usize,
    pub definition: &'a Definition,
    /// The two files are known to be linked.
    pub is_sure: bool,
}

pub(super) type Definer<'a> = (usize, &'a Definition);

pub(super) struct Resolver<'a> {
    files: &'a [OutlinedFile<'a>],
    definers: FxHashMap<&'a str, Vec<Definer<'a>>>,
    /// By file: the names that it defines, and that another file defines too.
    contested: Vec<FxHashSet<&'a str>>,
    /// The targets that have a `main`.
    programs: FxHashSet<&'a String>,
}

impl<'a> Resolver<'a> {
    pub fn new(files: &'a [OutlinedFile<'a>]) -> Resolver<'a> {
        let mut definers: FxHashMap<&str, Vec<Definer>> = FxHashMap::default();
        for (number, file) in files.iter().enumerate().filter(|it| !it.1.is_guest) {
            for definition in &file.outline.definitions {
                let definers = definers.entry(&definition.name).or_default();
                definers.push((number, definition));
            }
        }
        let contested = files.iter().enumerate().map(|(number, file)| {
            let is_rival = |it: &Definer| it.0 != number && it.1.is_exclusive;
            let own = file.outline.definitions.iter().filter(|it| it.is_exclusive);
            let names = own.map(|it| &*it.name);
            let has_rival =
                |name: &&str| definers.get(name).is_some_and(|it| it.iter().any(is_rival));
            names.filter(has_rival).collect()
        });
        let with_main = definers.get("main").into_iter().flatten();
        Resolver {
            files,
            contested: contested.collect(),
            programs: with_main.flat_map(|it| files[it.0].targets).collect(),
            definers,
        }
    }

    /// The definitions that may be linked with the file `user`, weak ones too.
    pub fn candidates(&self, user: usize, name: &Name) -> impl Iterator<Item = Definer<'a>> {
        let all = self.definers.get(&**name).into_iter().flatten().copied();
        all.filter(move |it| it.0 != user && self.may_be_linked(user, it.0))
    }

    pub fn resolve(&self, user: usize, name: &Name) -> Option<Resolved<'a>> {
        let (files, own) = (self.files, &self.files[user]);
        let mut definers = self.definers.get(&**name)?.clone();
        // A file that merely lies beside those of the build does not compete with them.
        if own.is_linked && definers.iter().any(|it| files[it.0].is_linked) {
            definers.retain(|it| files[it.0].is_linked);
        }
        // A weak definition gives way to any other, also to one outside the project.
        let has_weak = definers.iter().any(|it| it.1.is_weak);
        definers.retain(|it| !it.1.is_weak);
        // The linker takes a weak definition in preference to searching a library for a strong one.
        let must_share_targets = definers.len() > 1 || (has_weak && !own.targets.is_empty());
        if must_share_targets {
            definers.retain(|it| {
                let targets = files[it.0].targets;
                targets.is_empty() || targets.iter().any(|it| own.targets.contains(it))
            });
        }
        let [(file, definition)] = definers[..] else {
            return None;
        };
        let is_in_each = |target| files[file].targets.contains(target);
        let shares_targets = !own.targets.is_empty() && own.targets.iter().all(is_in_each);
        let is_found = (shares_targets || !must_share_targets) && self.may_be_linked(user, file);
        is_found.then_some(Resolved {
            file,
            definition,
            is_sure: own.is_linked && files[file].is_linked && self.always_lends(file, user),
        })
    }

    /// Two files that both define `main`, or any other name, are not of one program. Nor does a
    /// program's own file, such as a test's mock, serve another target.
    fn may_be_linked(&self, user: usize, definer: usize) -> bool {
        let (wanted, targets) = (self.files[user].targets, self.files[definer].targets);
        let is_shared = targets.iter().any(|it| wanted.contains(it));
        self.contested[user].is_disjoint(&self.contested[definer])
            && (is_shared || self.always_lends(definer, user))
    }

    /// False if `definer` is only in programs, and `user` is in some other target.
    fn always_lends(&self, definer: usize, user: usize) -> bool {
        let (wanted, targets) = (self.files[user].targets, self.files[definer].targets);
        targets.is_empty()
            || targets.iter().any(|it| !self.programs.contains(it))
            || wanted.iter().all(|it| targets.contains(it))
    }
}
