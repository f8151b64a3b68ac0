//! The models of the C library, against the headers of the machine that runs the test.

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;
use std::sync::Arc;

use loophead_c::preprocess::{Compiler, LIBRARY_HEADERS};
use loophead_c::{Disk, Options, Preprocessor, Source, Type, Unit};
use loophead_memory::{
    AccessInfo, Environment, Subject, check_library_models, has_library_model, lower,
};
use loophead_mir::{Declarer, Mir, Operation, UnitId, declarer, is_handle};

const UNMODELLED: &str = include_str!("unmodelled.txt");
/// Those of the library's folders that declare functions.
const NESTED_HEADERS: &str = "arpa/inet net/if netinet/ether netinet/in sys/auxv sys/epoll \
    sys/eventfd sys/fanotify sys/file sys/inotify sys/ioctl sys/ipc sys/klog sys/mman sys/mount \
    sys/msg sys/prctl sys/ptrace sys/quota sys/random sys/resource sys/select sys/sem sys/sendfile \
    sys/shm sys/signalfd sys/socket sys/stat sys/statfs sys/statvfs sys/swap sys/sysinfo sys/time \
    sys/timeb sys/timerfd sys/times sys/timex sys/uio sys/utsname sys/wait sys/xattr";

fn compiler() -> Option<Compiler> {
    let arguments = ["-E", "-dM", "-v", "-x", "c", "/dev/null"];
    let output = Command::new("cc").args(arguments).output().ok()?;
    let log = String::from_utf8_lossy(&output.stderr);
    let folders = log
        .lines()
        .skip_while(|it| !it.starts_with("#include <"))
        .skip(1);
    Some(Compiler {
        include_paths: folders
            .map_while(|it| Some(it.strip_prefix(' ')?.into()))
            .collect(),
        predefined: String::from_utf8(output.stdout).ok()?,
    })
}

/// All the library's headers that this machine has.
fn headers(compiler: Option<Compiler>) -> Unit {
    let names = LIBRARY_HEADERS.split(' ').chain(NESTED_HEADERS.split(' '));
    let includes =
        names.map(|it| format!("#if __has_include(<{it}.h>)\n#include <{it}.h>\n#endif\n"));
    parse(
        format!("#define _GNU_SOURCE\n{}", String::from_iter(includes)),
        compiler,
    )
}

fn parse(text: String, compiler: Option<Compiler>) -> Unit {
    let options = Arc::new(Options {
        compiler: compiler.map(Arc::new),
        ..Options::default()
    });
    Unit::parse(
        &Preprocessor::default(),
        Path::new("all.c"),
        Source::new(text),
        &options,
        &Disk,
    )
}

fn is_buffer(ty: &Type) -> bool {
    let is_data = |it: &Type| it.as_function().is_none() && !is_handle(it);
    // The socket functions take a union of pointers.
    ty.pointee().is_some_and(is_data)
        || ty
            .as_record()
            .is_some_and(|it| it.is_union && it.tag.is_none())
}

fn unmodelled(unit: &Unit) -> BTreeSet<&str> {
    let declared = unit.functions().iter().filter(|it| !it.defined);
    let found = declared.filter(|function| {
        function.ty.as_function().is_some_and(|it| {
            let takes_buffer = it.variadic || it.parameters.iter().any(|it| is_buffer(&it.ty));
            takes_buffer && !has_library_model(&function.name, it)
        })
    });
    BTreeSet::from_iter(found.map(|it| &*it.name).inspect(|name| {
        assert_eq!(
            declarer(unit, name),
            Declarer::Library,
            "a call of `{name}` would be silent"
        );
    }))
}

fn listed() -> BTreeSet<&'static str> {
    let lines = UNMODELLED.lines().filter(|it| !it.starts_with('#'));
    lines.flat_map(str::split_whitespace).collect()
}

#[test]
fn every_model_is_well_formed() {
    let names = check_library_models().unwrap_or_else(|mistakes| panic!("{mistakes:#?}"));
    println!("{} functions have a model", names.len());
}

#[test]
fn no_function_on_the_list_has_a_model() {
    let modelled = check_library_models().unwrap_or_default();
    let stale = Vec::from_iter(listed().into_iter().filter(|it| modelled.contains(it)));
    assert!(stale.is_empty(), "take these off unmodelled.txt: {stale:?}");
}

#[test]
fn the_built_in_headers_declare_no_unlisted_function_with_a_buffer_and_no_model() {
    let unit = headers(None);
    assert_eq!(
        Vec::from_iter(unmodelled(&unit).difference(&listed())),
        [&""; 0]
    );
}

#[test]
#[cfg_attr(not(target_env = "gnu"), ignore = "it calls a function of glibc's")]
fn a_buffer_that_is_passed_to_a_function_with_no_model_is_checked() {
    struct Alone;
    impl Environment for Alone {}
    let text = "#define _DEFAULT_SOURCE
        #include <stdlib.h>
        void seed(void) { char state[8]; initstate_r(1, state, 8, 0); setstate_r(0, 0); }";
    let unit = parse(text.to_owned(), compiler());
    let function = unit.function("seed").unwrap();
    let (mir, _) = Mir::of(&unit, UnitId(0), function, &unit.body(function.id).unwrap()).unwrap();
    let obligations = lower(&mir, &Alone).obligations;
    let unmodelled = obligations.iter().filter_map(|it| match &it.subject {
        Subject::Access(AccessInfo {
            operation: Operation::Unmodelled { function, .. },
            ..
        }) => Some(&**function),
        _ => None,
    });
    assert_eq!(Vec::from_iter(unmodelled), ["initstate_r"]);
}

/// Names that start with `_` are the library's own business.
#[test]
#[cfg_attr(not(target_env = "gnu"), ignore = "the list is of glibc's functions")]
fn the_machines_headers_declare_no_unlisted_function_with_a_buffer_and_no_model() {
    let unit = headers(Some(compiler().expect("`cc` runs")));
    assert!(unit.functions().len() > 2000, "the headers were not read");
    let mut found = unmodelled(&unit);
    found.retain(|it| !it.starts_with('_'));
    println!(
        "{} functions take a buffer and have no model: {found:?}",
        found.len()
    );
    assert_eq!(Vec::from_iter(found.difference(&listed())), [&""; 0]);
}
