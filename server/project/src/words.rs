//! Splitting commands and response files into arguments.

use std::path::Path;

use loophead_preprocess::{Disk, Files};

/// How many response files are read for one command. The limit stops a file that names itself.
const RESPONSE_FILES: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Quoting {
    Posix,
    Windows,
}

impl Quoting {
    pub const HOST: Quoting = if cfg!(windows) {
        Quoting::Windows
    } else {
        Quoting::Posix
    };

    pub fn split(self, command: &str) -> Result<Vec<String>, &'static str> {
        match self {
            Quoting::Posix => shlex::split(command).ok_or("a quotation is not closed"),
            Quoting::Windows => Ok(split_windows(command)),
        }
    }

    /// Resolves a path from a command against `folder`, in this machine's syntax.
    pub fn path(self, folder: &Path, written: &str) -> std::path::PathBuf {
        let path = match self {
            Quoting::Posix => folder.join(written),
            Quoting::Windows => folder.join(written.replace('\\', "/")),
        };
        loophead_preprocess::normalize_path(&path)
    }
}

/// Splits as `CommandLineToArgvW` does, where backslashes are special only before a quote.
fn split_windows(command: &str) -> Vec<String> {
    let mut words = Vec::new();
    let mut word: Option<String> = None;
    let mut is_quoted = false;
    let mut backslashes = 0;
    let mut characters = command.chars().peekable();
    while let Some(character) = characters.next() {
        if character.is_ascii_whitespace() && !is_quoted {
            words.extend(word.take());
        } else if character == '"' {
            let word = word.get_or_insert_default();
            word.truncate(word.len() - usize::div_ceil(backslashes, 2));
            if backslashes % 2 == 1 || (is_quoted && characters.next_if_eq(&'"').is_some()) {
                word.push('"');
            } else {
                is_quoted = !is_quoted;
            }
        } else {
            word.get_or_insert_default().push(character);
        }
        backslashes = if character == '\\' {
            backslashes + 1
        } else {
            0
        };
    }
    words.extend(word);
    words
}

/// Splits a response file as GCC and Clang do. Unlike in a shell, a backslash escapes any character
/// even inside quotes, `#` starts no comment, and the end of the file closes a quotation.
fn split_response_file(text: &str) -> Vec<String> {
    let mut words = Vec::new();
    let (mut word, mut quote): (Option<String>, _) = (None, None);
    let mut characters = text.chars();
    while let Some(character) = characters.next() {
        match character {
            '\\' => word.get_or_insert_default().extend(characters.next()),
            _ if quote == Some(character) => quote = None,
            '\'' | '"' if quote.is_none() => {
                quote = Some(character);
                word.get_or_insert_default();
            }
            _ if character.is_ascii_whitespace() && quote.is_none() => words.extend(word.take()),
            _ => word.get_or_insert_default().push(character),
        }
    }
    words.extend(word);
    words
}

/// Replaces each `@file` by the arguments in that file. Only Microsoft's compiler, and Clang in its
/// place, split one by Windows rules.
pub(crate) fn expand_response_files(
    arguments: &[String],
    folder: &Path,
    quoting: Quoting,
    by_windows_rules: bool,
    problems: &mut Vec<String>,
) -> Vec<String> {
    let mut waiting: Vec<String> = arguments.iter().rev().cloned().collect();
    let mut expanded = Vec::new();
    let mut files_read = 0;
    while let Some(argument) = waiting.pop() {
        let Some(name) = argument.strip_prefix('@') else {
            expanded.push(argument);
            continue;
        };
        let path = quoting.path(folder, name);
        files_read += 1;
        let words = if files_read > RESPONSE_FILES {
            Err(format!(
                "the command passes the limit of {RESPONSE_FILES} response files"
            ))
        } else {
            let source = Disk.read(&path).map_err(|error| error.to_string());
            source.map(|source| match by_windows_rules {
                true => split_windows(source.text()),
                false => split_response_file(source.text()),
            })
        };
        match words {
            Ok(words) => waiting.extend(words.into_iter().rev()),
            Err(reason) => problems.push(format!(
                "the flags in {} are left out: {reason}",
                path.display()
            )),
        }
    }
    expanded
}
