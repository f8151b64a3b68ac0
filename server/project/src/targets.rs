//! The program or library that an object file is for. A compilation database has no link commands,
//! but most build systems name the target in the object's path.

use std::path::Path;

/// A name that the objects of one target share, and no others. `folder` is where the compiler runs.
pub(crate) fn target_of(object: &Path, source: &Path, folder: &Path) -> Option<String> {
    let target = folder_of_target(object).map(Path::to_owned);
    let target = target.or_else(|| Some(folder.join(automake_target(object, source)?)))?;
    Some(target.to_string_lossy().into_owned())
}

/// CMake's `CMakeFiles/NAME.dir/`, Meson's `NAME.p/` and Bazel's `_objs/NAME/`.
fn folder_of_target(object: &Path) -> Option<&Path> {
    object.ancestors().skip(1).find(|folder| {
        let is_in = |name| folder.parent().is_some_and(|it| it.ends_with(name));
        let ends_in = |extension| folder.extension().is_some_and(|it| it == extension);
        (is_in("CMakeFiles") && ends_in("dir")) || ends_in("p") || is_in("_objs")
    })
}

/// Automake compiles `x.c` to `NAME-x.o`, for a target that has flags of its own.
fn automake_target<'a>(object: &'a Path, source: &Path) -> Option<&'a str> {
    let (stem, source) = (object.file_stem()?.to_str()?, source.file_stem()?.to_str()?);
    stem.strip_suffix(source)?.strip_suffix('-')
}
