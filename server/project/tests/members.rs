//! Which files a project has, and which of them a command line stands for.

use std::fs;
use std::path::{Path, PathBuf};

use loophead_project::{BuildRequest, Builds, Project, Root};
use serde_json::{Value, json};
use tempfile::TempDir;

struct Tree {
    folder: TempDir,
    builds: Builds,
}

impl Tree {
    /// Makes an empty file for each name.
    fn of(names: &str) -> Tree {
        let (folder, builds) = (TempDir::with_prefix("tree").unwrap(), Builds::default());
        let tree = Tree { folder, builds };
        names.split(' ').for_each(|name| tree.write(name, ""));
        tree
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().canonicalize().unwrap().join(name)
    }

    fn name(&self, path: &Path) -> String {
        let inside = path.strip_prefix(self.path("")).unwrap();
        inside.to_str().unwrap().replace('\\', "/")
    }

    fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    /// Writes a database with an entry for each file and its flags.
    fn list(&self, commands: &[(&str, &str)]) {
        let entry = |(file, flags): &(&str, &str)| json!({"directory": self.path(""), "file": file, "command": format!("cc {flags}")});
        let entries = Value::from_iter(commands.iter().map(entry));
        self.write("compile_commands.json", &entries.to_string());
    }

    fn project(&self, name: &str) -> Project {
        let request = BuildRequest::default();
        self.builds
            .projects(&[self.path(name)], &request)
            .remove(0)
            .0
    }

    /// The members of a file's project, with `?` after those not known to be linked.
    fn members(&self, name: &str) -> String {
        let members = self.project(name).members.into_iter();
        let spelt = members.map(|it| self.name(&it.path) + if it.is_linked { "" } else { "?" });
        Vec::from_iter(spelt).join(" ")
    }

    /// The files to check, and those left out.
    fn select(&self, names: &str) -> [String; 2] {
        let paths = Vec::from_iter(names.split(' ').map(|name| self.path(name)));
        let selection = self.builds.select(&paths, &BuildRequest::default());
        let files = selection.files.into_iter().map(Result::unwrap);
        let files = files.filter(|it| !it.is_excluded).map(|it| it.path);
        [files.collect(), selection.left_out]
            .map(|paths| Vec::from_iter(paths.iter().map(|it| self.name(it))).join(" "))
    }
}

fn built_tree() -> Tree {
    let tree = Tree::of(".git/HEAD src/a.c src/new.c src/b.cpp gen/table.c win/port.c win/io.c");
    tree.write(".gitignore", "gen/");
    let listed = ["src/a.c", "src/b.cpp", "src/gone.c", "gen/table.c"];
    tree.list(&listed.map(|name| (name, "")));
    tree
}

#[test]
fn a_database_gives_its_c_files_and_their_neighbours() {
    let tree = built_tree();
    assert_eq!(tree.members("src/a.c"), "gen/table.c src/a.c src/new.c?");
    assert_eq!(
        tree.members("win/io.c"),
        "gen/table.c src/a.c src/new.c? win/io.c?"
    );
}

#[test]
fn a_folder_stands_for_the_files_of_the_build() {
    let tree = built_tree();
    let built = "gen/table.c src/a.c src/new.c";
    assert_eq!(tree.select(""), [built, "win/io.c win/port.c"]);
    assert_eq!(
        tree.select(" win/io.c"),
        [&format!("{built} win/io.c"), "win/port.c"]
    );
    assert_eq!(tree.select("win"), ["win/io.c win/port.c", ""]);
    tree.write("loophead.toml", "exclude = ['io.c', 'gen']");
    assert_eq!(tree.select(""), ["src/a.c src/new.c", "win/port.c"]);
}

#[test]
fn settings_in_a_folder_that_the_build_does_not_reach_make_a_project() {
    let tree = built_tree();
    tree.write("win/loophead.toml", "");
    assert_eq!(tree.members("win/io.c"), "win/io.c win/port.c");
}

#[test]
fn without_a_database_the_settings_come_first_and_then_the_repository() {
    let tree = Tree::of("lib/a.c lib/deep/b.c other.c compile_flags.txt");
    assert_eq!(tree.members("lib/a.c"), "lib/a.c?");
    let (file, workspace) = (tree.path("lib/a.c"), tree.path("lib"));
    let root = (tree.builds).root_of(&file, &BuildRequest::default(), Some(&workspace));
    assert_eq!(root, Root::Folder(workspace));
    tree.write(".git", "gitdir: elsewhere");
    assert_eq!(tree.members("lib/a.c"), "lib/a.c? lib/deep/b.c? other.c?");
    tree.write("lib/loophead.toml", "");
    assert_eq!(tree.members("lib/a.c"), "lib/a.c lib/deep/b.c");
    assert_eq!(tree.members("lib/a.h"), "lib/a.c lib/a.h? lib/deep/b.c");
}

#[test]
fn an_objects_path_tells_its_target() {
    let tree = Tree::of("a.c b.c c.c d.c e.c f.c");
    tree.list(&[
        ("a.c", "-o CMakeFiles/tool.dir/a.c.o"),
        ("a.c", "-o CMakeFiles/test.dir/sub/a.c.o"),
        ("b.c", "-o libb.so.p/b.c.o"),
        ("c.c", "-o src/.libs/libc_la-c.o"),
        ("d.c", "-o out/_objs/d/d.pic.o"),
        ("e.c", "-o obj/e.o"),
        ("f.c", "-o CMakeFiles/tool.dir/f.c.o"),
        ("f.c", "-o f.o"),
    ]);
    let members = tree.project("a.c").members;
    let targets = members.iter().map(|member| {
        Vec::from_iter(member.targets.iter().map(|it| tree.name(it.as_ref()))).join(" ")
    });
    let both = "CMakeFiles/test.dir CMakeFiles/tool.dir";
    assert_eq!(
        Vec::from_iter(targets),
        [both, "libb.so.p", "libc_la", "out/_objs/d", "", ""]
    );
}
