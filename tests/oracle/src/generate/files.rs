//! How a program is laid out: in one file, or in two that share a header.

use super::Generator;
use crate::sections::MARKER;

#[derive(Default)]
pub(super) struct Files {
    pub types: String,
    /// The first of two files, once it is complete but for helpers that the second calls.
    first: Option<String>,
    /// The helpers of the file being written, which go at its top.
    helpers: String,
}

impl Files {
    pub fn add_helpers(&mut self, text: &str, is_foreign: bool) {
        match &mut self.first {
            Some(first) if is_foreign => *first += text,
            _ => self.helpers += text,
        }
    }

    /// `last` is the rest of the file being written. `prototypes` gives those that a text needs.
    pub fn join(self, last: &str, prototypes: impl Fn(&str) -> String) -> String {
        let last = self.helpers + last;
        let Some(first) = self.first else {
            return format!("{}{}{last}", prototypes(&last), self.types);
        };
        let (prototypes, types) = (prototypes(&format!("{first}{last}")), self.types);
        let declarations: String = first.lines().filter_map(declaration).collect();
        let include = "#include \"shared.h\"";
        format!(
            "{MARKER}shared.h\n{prototypes}{types}{declarations}\
             {MARKER}other.c\n{include}\n{first}{MARKER}main.c\n{include}\n{last}"
        )
    }
}

/// What another file needs, if this line begins the definition of something that it can name.
fn declaration(line: &str) -> Option<String> {
    if line.starts_with([' ', '}', '/']) || line.starts_with("static ") {
        return None;
    }
    let head = line.split([';', '=', '{']).next()?.trim_end();
    Some(format!("extern {head};\n"))
}

/// The variable in `x1`, `s2.m3` or `(*r4)`.
fn variable(text: &str) -> &str {
    let mut words = text.split(|letter: char| !letter.is_alphanumeric());
    words.find(|word| !word.is_empty()).unwrap_or_default()
}

impl Generator {
    pub(super) fn is_in_last_file(&self) -> bool {
        self.files.first.is_some()
    }

    /// Ends the first file. What is private to it goes out of scope.
    pub(super) fn begin_last_file(&mut self) {
        let first = std::mem::take(&mut self.files.helpers) + &std::mem::take(&mut self.text);
        let shared: String = first.lines().filter_map(declaration).collect();
        let shared: Vec<&str> = shared.split(|it: char| !it.is_alphanumeric()).collect();
        self.scope
            .retain(|item| shared.contains(&variable(&item.text)));
        self.functions.retain(|function| !function.is_static);
        self.files.first = Some(first);
        self.essential_globals();
    }
}
