//! Finding headers, and entering and leaving them.

use std::ffi::OsString;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::directive::Directive;
use super::expand::ExpansionLimit;
use super::special::unquoted;
use super::{Engine, Frame};
use crate::header::LexedHeader;
use crate::reader::Reader;
use crate::token::spell;
use crate::{
    FileId, Flags, NoteKind, Options, Source, SourceFile, Span, Token, TokenKind, built_in, known,
    limits, normalize_path,
};

#[derive(Clone)]
struct Folder {
    path: PathBuf,
    is_system: bool,
}

#[derive(Clone)]
enum HeaderLookup {
    Found(FileId),
    Absent,
    Unreadable(String),
}

#[derive(Clone, Default)]
pub(super) struct Includes {
    /// The folders in the order of the search. `#include <name>` skips the first `quote_folders` of
    /// them.
    folders: Arc<[Folder]>,
    quote_folders: usize,
    /// The keys are normalised paths, held as strings because those are quicker to hash.
    lookups: FxHashMap<OsString, HeaderLookup>,
    /// The results of `search_folders`, by the name and the first folder.
    searches: FxHashMap<(String, usize), (HeaderLookup, Option<usize>)>,
    lexed: FxHashMap<FileId, Arc<LexedHeader>>,
    /// The real paths of files that say `#pragma once`.
    once: FxHashSet<PathBuf>,
    reported: FxHashSet<String>,
    count: usize,
}

impl Includes {
    pub fn new(options: &Options) -> Includes {
        let built_in = [PathBuf::from(built_in::FOLDER)];
        let standard = options
            .compiler
            .as_ref()
            .map_or(&built_in[..], |compiler| &compiler.include_paths);
        let system: Vec<&PathBuf> = options
            .system_paths
            .iter()
            .chain(standard)
            .chain(&options.after_paths)
            .collect();
        // As in GCC, `-I` is ignored for a folder that is also a system folder.
        let user = options
            .include_paths
            .iter()
            .filter(|path| !system.contains(path));
        let mut seen = FxHashSet::default();
        let searched = user
            .map(|path| (path, false))
            .chain(system.iter().map(|&path| (path, true)));
        let quoted = options.quote_paths.iter().map(|path| (path, false));
        let folders = quoted.chain(searched.filter(|&(path, _)| seen.insert(path)));
        Includes {
            folders: folders
                .map(|(path, is_system)| Folder {
                    path: path.clone(),
                    is_system,
                })
                .collect(),
            quote_folders: options.quote_paths.len(),
            ..Includes::default()
        }
    }
}

struct HeaderName {
    text: String,
    is_quoted: bool,
}

impl HeaderName {
    fn parse(tokens: &[Token]) -> Option<HeaderName> {
        let (first, rest) = tokens.split_first()?;
        let is_quoted = first.kind == TokenKind::String;
        let text = match first.text {
            _ if is_quoted => unquoted(first).to_owned(),
            known::LESS => {
                spell(&rest[..rest.iter().position(|token| token.text == known::GREATER)?])
            }
            _ => return None,
        };
        // Windows projects write `#include "sys\types.h"`. On other systems too, a backslash is
        // taken as a separator.
        (!text.is_empty()).then(|| HeaderName {
            text: text.replace('\\', "/"),
            is_quoted,
        })
    }
}

impl Engine<'_> {
    pub(super) fn enter_predefined_macros(&mut self) {
        let file = self.add_file(SourceFile {
            path: Path::new(built_in::PREDEFINED_PATH).into(),
            source: Source::new(built_in::predefined(&self.state.unit.options)),
            is_system: false,
            is_built_in: true,
            included_at: None,
        });
        self.enter_file(file, None);
    }

    pub(super) fn include(&mut self, directive: &Directive) {
        let Directive {
            name: keyword,
            ref operands,
            span,
        } = *directive;
        if !self.begin_lasting_change() {
            return;
        }
        let mark = self.state.macros.sightings.len();
        let name = HeaderName::parse(operands)
            .or_else(|| HeaderName::parse(&self.expand_operands(operands, span)));
        let doubt = self.doubt_of_lookups(mark);
        let Some(name) = name else {
            self.mark_header_missing(&spell(operands), span);
            return self.note(
                NoteKind::Malformed,
                span,
                format!("`#{keyword}` needs \"file\" or <file>"),
            );
        };
        self.state.includes.count += 1;
        if self.state.includes.count > limits::INCLUDES {
            let message = format!(
                "the rest is not read: the file passes the limit of {} includes",
                limits::INCLUDES
            );
            return self.give_up(span, message);
        }
        if self.includers.len() >= limits::INCLUDE_DEPTH {
            return self.refuse_deep_include(&name.text, span);
        }
        match self.search(&name, span, keyword == "include_next") {
            (HeaderLookup::Found(file), next_folder) => {
                if self.enter_file(file, next_folder) {
                    self.doubt_entered_header(doubt);
                    if keyword == "import" {
                        self.include_only_once();
                    }
                }
            }
            (HeaderLookup::Absent, _) => self.report_missing(name, span, "was not found. Name its folder with `-I`, in compile_commands.json or under `include-paths` in loophead.toml"),
            (HeaderLookup::Unreadable(reason), _) => self.report_missing(name, span, &format!("cannot be read: {reason}")),
        }
    }

    /// Reads a header for its macros, and drops its text.
    pub(super) fn include_macros(&mut self, directive: &Directive) {
        let (depth, length) = (self.includers.len(), self.state.output.len());
        let (doubted, asides) = (self.state.unit.doubted.len(), self.state.asides.len());
        self.include(directive);
        self.read_headers_above(depth);
        self.state.output.truncate(length);
        self.state.asides.truncate(asides);
        Arc::make_mut(&mut self.state.unit.doubted).truncate(doubted);
    }

    /// Starts reading a header that no directive names, or says why that is not possible.
    pub(super) fn enter_path(&mut self, path: &Path) -> Result<bool, String> {
        match self.look_up(path, false, Span::default()) {
            HeaderLookup::Found(file) => Ok(self.enter_file(file, None)),
            HeaderLookup::Absent => Err("was not found".to_owned()),
            HeaderLookup::Unreadable(reason) => Err(format!("cannot be read: {reason}")),
        }
    }

    /// Abandons every open header, not only the innermost. Otherwise a header that includes itself
    /// twice would take exponential time.
    fn refuse_deep_include(&mut self, name: &str, span: Span) {
        let limit = limits::INCLUDE_DEPTH;
        let message = format!(
            "includes nest deeper than the limit of {limit}; a header may lack its include guard"
        );
        self.note(NoteKind::Limit, span, message);
        self.mark_header_missing(name, span);
        self.end_choices(1);
        while let Some(includer) = self.includers.pop() {
            self.state
                .conditionals
                .truncate(self.frame.outer_conditionals);
            self.frame = includer;
        }
    }

    /// Outputs a marker in the header's place. The parser needs it, because the header might have
    /// held enumerators, members or statements.
    fn mark_header_missing(&mut self, name: &str, span: Span) {
        self.doubt_header(name);
        self.state.unit.has_missing_header = true;
        self.state.output.push(Token {
            kind: TokenKind::Invalid,
            flags: Flags::LINE_START,
            text: known::MISSING_HEADER,
            span,
        });
    }

    fn report_missing(&mut self, name: HeaderName, span: Span, problem: &str) {
        self.mark_header_missing(&name.text, span);
        let message = format!(
            "`{}` {problem}. Until then, this file's results take its macros as undefined.",
            name.text
        );
        if self.state.includes.reported.insert(name.text) {
            self.note(NoteKind::MissingHeader, span, message);
        }
    }

    pub(super) fn has_include(
        &mut self,
        operand: &[Token],
        span: Span,
        is_next: bool,
    ) -> Result<bool, ExpansionLimit> {
        let name = match HeaderName::parse(operand) {
            None => HeaderName::parse(&self.expand_isolated(operand)?),
            name => name,
        };
        let Some(name) = name else {
            self.note(
                NoteKind::Malformed,
                span,
                "`__has_include` needs \"file\" or <file>",
            );
            return Ok(false);
        };
        Ok(self.begin_lasting_change()
            && !matches!(self.search(&name, span, is_next).0, HeaderLookup::Absent))
    }

    /// Finds a header, and also returns the index of the folder in which its `#include_next` would
    /// start.
    fn search(
        &mut self,
        name: &HeaderName,
        span: Span,
        is_next: bool,
    ) -> (HeaderLookup, Option<usize>) {
        let resumed = self.frame.next_folder.filter(|_| is_next);
        let is_absolute = Path::new(&name.text).is_absolute();
        let includer = self.state.unit.file(self.frame.file);
        let has_folder = !self.state.unit.options.skips_includers_folder
            && *includer.path != *Path::new(built_in::PREDEFINED_PATH);
        if is_absolute || (name.is_quoted && resumed.is_none() && has_folder) {
            let path = includer
                .path
                .parent()
                .unwrap_or(Path::new(""))
                .join(&name.text);
            let lookup = self.look_up(&path, includer.is_system, span);
            if is_absolute || !matches!(lookup, HeaderLookup::Absent) {
                return (lookup, Some(0));
            }
        }
        let first = if name.is_quoted {
            0
        } else {
            self.state.includes.quote_folders
        };
        let search = (name.text.clone(), resumed.unwrap_or(first));
        if let Some(known) = self.state.includes.searches.get(&search) {
            return known.clone();
        }
        let found = self.search_folders(&name.text, search.1, span);
        self.state.includes.searches.insert(search, found.clone());
        found
    }

    fn search_folders(
        &mut self,
        name: &str,
        first: usize,
        span: Span,
    ) -> (HeaderLookup, Option<usize>) {
        let folders = self.state.includes.folders.clone();
        for (index, folder) in folders.iter().enumerate().skip(first) {
            match self.look_up(&folder.path.join(name), folder.is_system, span) {
                HeaderLookup::Absent => {}
                lookup => return (lookup, Some(index + 1)),
            }
        }
        (HeaderLookup::Absent, None)
    }

    fn look_up(&mut self, path: &Path, is_system: bool, span: Span) -> HeaderLookup {
        let path = normalize_path(path);
        if let Some(lookup) = self.state.includes.lookups.get(path.as_os_str()) {
            return lookup.clone();
        }
        let built_in_name = path.strip_prefix(built_in::FOLDER).ok();
        let is_built_in = built_in_name.is_some();
        let source = match built_in_name {
            Some(name) => {
                built_in::header(name, &self.state.unit.options).ok_or(ErrorKind::NotFound.into())
            }
            None if *path == *self.state.unit.file(FileId::MAIN).path => {
                self.require_full_runs();
                Ok(self.main_source().clone())
            }
            None => self.files.read(&path),
        };
        if source.is_err() && !is_built_in {
            Arc::make_mut(&mut self.state.unit.absent).push(path.clone());
        }
        let lookup = match source {
            Ok(source) => {
                let path = path.as_path().into();
                HeaderLookup::Found(self.add_file(SourceFile {
                    path,
                    source,
                    is_system,
                    is_built_in,
                    included_at: Some(span),
                }))
            }
            Err(error) => match error.kind() {
                ErrorKind::NotFound | ErrorKind::IsADirectory | ErrorKind::NotADirectory => {
                    HeaderLookup::Absent
                }
                _ => HeaderLookup::Unreadable(error.to_string()),
            },
        };
        self.state
            .includes
            .lookups
            .insert(path.into(), lookup.clone());
        lookup
    }

    fn add_file(&mut self, file: SourceFile) -> FileId {
        self.state.unit.files.push(file);
        FileId(self.state.unit.files.len() as u32 - 1)
    }

    /// Starts reading a header. Returns false if its include guard or `#pragma once` makes that
    /// needless.
    fn enter_file(&mut self, file: FileId, next_folder: Option<usize>) -> bool {
        let SourceFile { path, source, .. } = self.state.unit.file(file);
        let includes = &mut self.state.includes;
        let header = includes
            .lexed
            .entry(file)
            .or_insert_with(|| self.caches.headers.lexed(source));
        let is_guarded = header
            .guard
            .is_some_and(|guard| self.state.macros.get(guard).is_some());
        if is_guarded || (!includes.once.is_empty() && includes.once.contains(&real_path(path))) {
            return false;
        }
        let frame = Frame {
            next_folder,
            outer_conditionals: self.state.conditionals.len(),
            ..Frame::new(file, Reader::header(header.clone(), file))
        };
        self.includers
            .push(std::mem::replace(&mut self.frame, frame));
        true
    }

    pub(super) fn leave_file(&mut self) {
        self.close_conditionals();
        self.end_choices(self.includers.len());
        self.expansion.forget_layout();
        if let Some(includer) = self.includers.pop() {
            self.frame = includer;
        }
    }

    pub(super) fn include_only_once(&mut self) {
        if self.begin_lasting_change() {
            let path = real_path(self.current_path());
            self.state.includes.once.insert(path);
        }
    }
}

fn real_path(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}
