//! Finds a function in the library's headers. Its contract is parsed when it is first called.
//!
//! A header is a series of paragraphs. The `// loophead:` lines of one hold for all of its
//! prototypes.

use std::sync::{LazyLock, OnceLock};

use loophead_contracts::stated::{self, Clause, ClauseKind, ExpressionKind};
use loophead_mir::Declarer;
use rustc_hash::FxHashMap;

use super::loans::FAMILIES;
use super::primitives::{EXTENSIONS, has_effect};
use super::prototype::{Prototype, Type};
use super::values::CONSTANTS;

macro_rules! headers {
    ($($name:literal)*) => { [$(include_str!(concat!("headers/", $name, ".h"))),*] };
}

/// With names that C reserves, or that C libraries have declared beside those for decades.
const RESERVED: [&str; 6] = headers!("builtins" "numbers" "stdio" "stdlib" "string" "wchar");
const OTHERS: [&str; 7] =
    headers!("files" "processes" "services" "sockets" "threads" "time" "transfers");

/// A check's number has four bits for that of its clause.
const MOST_CLAUSES: usize = 16;

pub(in crate::transfer) struct Model {
    pub(super) prototype: Prototype,
    /// With those that C's custom adds for the pointers that the paragraph does not mention.
    pub(super) clauses: Vec<Clause>,
    pub(super) is_reserved: bool,
    pub(super) writes_anything: bool,
    pub uses_stream: bool,
    /// Its result is zero if its argument is a NUL.
    pub rejects_nul: bool,
    pub returns: bool,
}

struct Entry {
    paragraph: &'static str,
    line: &'static str,
    declarator: &'static str,
    is_reserved: bool,
    model: OnceLock<Result<Box<Model>, String>>,
}

#[derive(Default)]
struct Catalogue {
    /// A name may have several prototypes. The first that fits a call applies.
    functions: FxHashMap<&'static str, Vec<Entry>>,
    structures: FxHashMap<&'static str, &'static str>,
}

static CATALOGUE: LazyLock<Catalogue> = LazyLock::new(|| {
    let mut catalogue = Catalogue::default();
    let headers = RESERVED
        .map(|it| (it, true))
        .into_iter()
        .chain(OTHERS.map(|it| (it, false)));
    for (header, is_reserved) in headers {
        for paragraph in header.split("\n\n") {
            catalogue.add(paragraph, is_reserved);
        }
    }
    catalogue
});

impl Catalogue {
    fn add(&mut self, paragraph: &'static str, is_reserved: bool) {
        for line in paragraph.lines().filter(|it| !it.starts_with("//")) {
            if let Some((tag, _)) = line.split_once(" {") {
                self.structures.insert(tag, line);
            }
            for declarator in line.split(')') {
                let head = declarator.split_once('(').map(|it| it.0);
                if let Some(name) = head.and_then(|it| it.rsplit([' ', '*']).next()) {
                    self.functions.entry(name).or_default().push(Entry {
                        paragraph,
                        line,
                        declarator,
                        is_reserved,
                        model: OnceLock::new(),
                    });
                }
            }
        }
    }
}

pub(super) fn structure(ty: Type) -> Option<&'static str> {
    CATALOGUE.structures.get(ty.base).copied()
}

/// The models of a function, or of the one that it is a variant of.
pub(super) fn find(name: &str, declarer: Declarer) -> impl Iterator<Item = &'static Model> {
    let entries = entries(name, declarer).map_or(&[][..], Vec::as_slice);
    entries.iter().filter_map(|it| it.model().ok())
}

fn entries(name: &str, declarer: Declarer) -> Option<&'static Vec<Entry>> {
    if let Some(entries) = CATALOGUE.functions.get(name) {
        return Some(entries);
    }
    let prefixes = ["__builtin_", "__isoc99_", "__isoc23_"];
    if let Some(plain) = prefixes.iter().find_map(|it| name.strip_prefix(it)) {
        return entries(plain, Declarer::Library);
    }
    // A checking variant takes the object's size last, unless a header says otherwise.
    if let Some(plain) = name
        .strip_prefix("__")
        .and_then(|it| it.strip_suffix("_chk"))
    {
        return entries(plain, Declarer::Library);
    }
    // The program's own `write64` is no variant of `write`, and `modff64` is none of `modff`.
    let marks = ["_unlocked", "64"]
        .into_iter()
        .filter(|_| !name.contains("f64"));
    let mark = marks
        .filter(|_| declarer == Declarer::Library)
        .find(|it| name.contains(it))?;
    entries(&name.replacen(mark, "", 1), declarer)
}

impl Entry {
    fn model(&self) -> Result<&Model, &String> {
        self.model
            .get_or_init(|| self.parse().map(Box::new))
            .as_deref()
    }

    fn parse(&self) -> Result<Model, String> {
        let mut prototype = Prototype::parse(self.line, self.declarator);
        let mut clauses = Vec::new();
        for text in self
            .paragraph
            .lines()
            .filter_map(|it| it.strip_prefix("// loophead:"))
        {
            clauses.extend(parse(text)?);
        }
        let does = |name: &str| {
            clauses.iter().any(|clause| {
                matches!(&clause.kind, ClauseKind::Does(it) if it.as_call().is_some_and(|it| it.0.name() == name))
            })
        };
        let takes_stream = prototype
            .parameters
            .iter()
            .any(|it| it.ty.is_pointer_to("FILE"));
        let (uses_stream, rejects_nul) = (takes_stream || does("use_stream"), does("reject_nul"));
        let is_false = |it: &Clause| matches!(&it.kind, ClauseKind::Ensures(it) if it.kind == ExpressionKind::Number(0));
        let runs_code = clauses
            .iter()
            .any(|it| it.kind == ClauseKind::WritesAnything);
        let writes_anything = runs_code || does("write_escaped") || does("tokenise");
        add_customs(&mut prototype, &mut clauses, runs_code)?;
        Ok(Model {
            returns: !clauses.iter().any(is_false),
            prototype,
            clauses,
            is_reserved: self.is_reserved,
            writes_anything,
            uses_stream,
            rejects_nul,
        })
    }
}

fn parse(text: &str) -> Result<Vec<Clause>, String> {
    stated::parse_with(text, EXTENSIONS).map_err(|error| format!("{error}, in `{text}`"))
}

/// A pointer with no name follows C's custom. One to constant characters is a string. Any other
/// leads to one object, which is written unless it is constant.
fn add_customs(
    prototype: &mut Prototype,
    clauses: &mut Vec<Clause>,
    runs_code: bool,
) -> Result<(), String> {
    const NAMES: [&str; 8] = ["_1", "_2", "_3", "_4", "_5", "_6", "_7", "_8"];
    let (mut reads, mut writes) = (Vec::new(), Vec::new());
    for (parameter, name) in prototype.parameters.iter_mut().zip(NAMES) {
        let ty = parameter.ty;
        if !parameter.name.is_empty() || !ty.is_buffer() {
            continue;
        }
        parameter.name = name;
        let is_text = ty.is_pointer_to("char") || ty.is_pointer_to("wchar_t");
        match ty.points_to_const {
            true if is_text => reads.extend(parse(&format!("requires string({name})"))?),
            _ if ty.is_pointer_to("char") || ty.is_pointer_to("void") => {
                return Err(format!("parameter {name} needs a contract"));
            }
            true => reads.extend(parse(&format!("reads *{name}"))?),
            // What it writes is forgotten with all the rest.
            false if runs_code => reads.extend(parse(&format!("requires count({name}) >= 1"))?),
            false => writes.extend(parse(&format!("writes *{name}"))?),
        }
    }
    let is_on_return = |it: &Clause| matches!(it.kind, ClauseKind::Ensures(_));
    let end = clauses
        .iter()
        .position(is_on_return)
        .unwrap_or(clauses.len());
    clauses.splice(end..end, writes);
    clauses.splice(0..0, reads);
    Ok(())
}

impl Model {
    pub(super) fn may_write(&self) -> bool {
        self.clauses.iter().any(|it| match &it.kind {
            ClauseKind::Allocates(place, _) => place.operands()[0].kind != ExpressionKind::Result,
            ClauseKind::Frees(_) => false,
            _ => has_effect(it),
        })
    }

    /// The family that its result is lent from.
    pub(super) fn lends(&self) -> Option<&str> {
        self.clauses.iter().find_map(|clause| match &clause.kind {
            ClauseKind::Does(call) => {
                let (_, operands) = call.as_call().filter(|it| it.0.name() == "lend")?;
                operands[0].as_name()
            }
            _ => None,
        })
    }

    /// Rejects a name that stands for nothing, and a buffer that no clause speaks of.
    fn check(&self) -> Result<(), String> {
        let mut known = Vec::from_iter(self.prototype.parameters.iter().map(|it| it.name));
        known.extend(FAMILIES);
        let mut used = Vec::new();
        if self.clauses.len() > MOST_CLAUSES {
            return Err("there are too many clauses".to_owned());
        }
        for clause in &self.clauses {
            clause.walk(&mut |it| match &it.kind {
                ExpressionKind::Name(name) => used.push(name.as_str()),
                ExpressionKind::All(index, _) => known.push(index),
                _ => {}
            });
            if let ClauseKind::Let(name, _) = &clause.kind {
                known.push(name);
            }
        }
        let is_unknown =
            |name: &&&str| !known.contains(name) && !CONSTANTS.split(' ').any(|it| it == **name);
        if let Some(name) = used.iter().find(is_unknown) {
            return Err(format!("`{name}` stands for nothing"));
        }
        let mut buffers = self
            .prototype
            .parameters
            .iter()
            .filter(|it| it.ty.is_buffer());
        match buffers.find(|it| !used.contains(&it.name)) {
            Some(buffer) => Err(format!("no clause speaks of `{}`", buffer.name)),
            None => Ok(()),
        }
    }
}

/// Whether a function that a header of the C library declares has a model that fits its type.
pub fn has_library_model(name: &str, signature: &loophead_c::FunctionType) -> bool {
    find(name, Declarer::Library).any(|it| it.prototype.fits(signature))
}

/// Reads every model. It gives the functions' names, or else the mistakes in the headers.
pub fn check_library_models() -> Result<Vec<&'static str>, Vec<String>> {
    let mut mistakes = Vec::new();
    for (name, entries) in &CATALOGUE.functions {
        let checked = entries
            .iter()
            .map(|it| it.model().map_err(String::clone)?.check());
        mistakes.extend(
            checked
                .filter_map(Result::err)
                .map(|it| format!("{name}: {it}")),
        );
    }
    match mistakes.is_empty() {
        true => Ok(CATALOGUE.functions.keys().copied().collect()),
        false => Err(mistakes),
    }
}
