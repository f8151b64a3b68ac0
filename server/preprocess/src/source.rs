//! Reading files, and decoding their text.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Weak};

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::limits;

/// How a file is stored, which decides how many bytes the compiler sees in a string literal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Encoding {
    /// The file is in UTF-8 or UTF-16. Its string literals hold UTF-8.
    #[default]
    Unicode,
    /// The file is in any other encoding. Each byte is read as one Windows-1252 character.
    Latin1,
    /// The file is not UTF-8, but an editor has decoded it as if it were. Each U+FFFD in the text
    /// stands for one byte of the file.
    Damaged,
}

impl Encoding {
    /// Encodes `text` so that its string literals have the bytes that they have in a file of this
    /// encoding.
    pub fn encode(self, text: &str) -> Cow<'_, [u8]> {
        match self {
            Encoding::Latin1 => WINDOWS_1252.encode(text).0,
            Encoding::Unicode | Encoding::Damaged => text.as_bytes().into(),
        }
    }
}

/// A file's text, cheap to clone. It has no byte-order mark, and a lone CR has become LF.
/// CRLF is kept, so offsets agree with an editor's.
#[derive(Clone, Debug, Default)]
pub struct Source {
    text: Arc<String>,
    encoding: Encoding,
    /// The text from which this one was edited, if any, and how many bytes of whole lines the edit
    /// left unchanged.
    origin: (Weak<String>, Kept),
}

/// How many bytes at the start and at the end of a text an edit left unchanged. Knowing this avoids
/// scanning all of a huge file after each key.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Kept {
    pub start: usize,
    pub end: usize,
}

impl PartialEq for Source {
    fn eq(&self, other: &Source) -> bool {
        self.text == other.text && self.encoding == other.encoding
    }
}

impl Eq for Source {}

impl Source {
    /// Takes text that is already decoded, such as an editor's.
    pub fn new(text: impl Into<String>) -> Source {
        let mut text = text.into();
        if text.starts_with('\u{feff}') {
            text.remove(0);
        }
        Source {
            text: Arc::new(without_lone_returns(text)),
            ..Source::default()
        }
    }

    /// Makes the source for an edited version of this one. `text` has no byte-order mark, and
    /// `kept` says how much of it is unchanged.
    pub fn edited(&self, text: &str, kept: Kept) -> Source {
        let (bytes, old) = (text.as_bytes(), self.text());
        let start = memchr::memrchr(b'\n', &bytes[..kept.start]).map_or(0, |at| at + 1);
        let last_line = memchr::memchr(b'\n', &bytes[text.len() - kept.end..]);
        let end = last_line.map_or(0, |at| kept.end - at - 1);
        let lines = without_lone_returns(text[start..text.len() - end].to_owned());
        Source {
            text: Arc::new([&old[..start], &lines, &old[old.len() - end..]].concat()),
            encoding: self.encoding,
            origin: (Arc::downgrade(&self.text), Kept { start, end }),
        }
    }

    /// Returns how many bytes of whole lines are unchanged since `earlier`. Both counts are zero
    /// unless this source was made by calling `edited` on `earlier`.
    pub fn kept_from(&self, earlier: &Source) -> Kept {
        match self.origin.0.as_ptr() == Arc::as_ptr(&earlier.text) {
            true => self.origin.1,
            false => Kept::default(),
        }
    }

    /// Sets the encoding in which an editor will save the text.
    pub fn with_encoding(self, encoding: Encoding) -> Source {
        Source { encoding, ..self }
    }

    /// A compiler copies a literal's bytes as they are, so bytes that are not UTF-8 must each stay
    /// one character: replacing them would change the lengths of strings.
    pub fn decode(bytes: &[u8]) -> Source {
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let unmarked = str::from_utf8(bytes).map_or(WINDOWS_1252, |_| UTF_8);
        let (text, used, _) = unmarked.decode(bytes);
        Source::new(text).with_encoding(match used == WINDOWS_1252 {
            true => Encoding::Latin1,
            false => Encoding::Unicode,
        })
    }

    /// Adds text to a file's bytes, in its encoding, and changes none of them. The offsets are in
    /// order, and are those of the text that [`Source::decode`] gives.
    pub fn insert_into<'a>(
        bytes: &[u8],
        additions: impl Iterator<Item = (usize, &'a str)>,
    ) -> Vec<u8> {
        let source = Source::decode(bytes);
        let (marked, mut done) = encoding_rs::Encoding::for_bom(bytes).unwrap_or((UTF_8, 0));
        let encode = |text: &str| -> Vec<u8> {
            match marked {
                it if it == UTF_16LE => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                it if it == UTF_16BE => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                _ => source.encoding.encode(text).into_owned(),
            }
        };
        let has_lone_returns = bytes.contains(&b'\r') && !bytes.contains(&b'\n');
        let line_break = if has_lone_returns { "\r" } else { "\n" };
        let (mut edited, mut read) = (bytes[..done].to_vec(), 0);
        for (at, text) in additions {
            let end = bytes.len().min(done + encode(&source.text[read..at]).len());
            edited.extend(&bytes[done..end]);
            edited.extend(encode(&text.replace('\n', line_break)));
            (done, read) = (end, at);
        }
        edited.extend(&bytes[done..]);
        edited
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn encoding(&self) -> Encoding {
        self.encoding
    }
}

fn without_lone_returns(text: String) -> String {
    let is_lone = |at: &usize| text.as_bytes().get(at + 1) != Some(&b'\n');
    let mut clean = String::new();
    for at in memchr::memchr_iter(b'\r', text.as_bytes()).filter(is_lone) {
        clean.push_str(&text[clean.len()..at]);
        clean.push('\n');
    }
    if clean.is_empty() {
        return text;
    }
    clean.push_str(&text[clean.len()..]);
    clean
}

/// Where headers come from. An editor puts its unsaved text in front of [`Disk`].
pub trait Files: Sync {
    /// `path` has no `.` or `..` parts, unless they follow a symbolic link.
    fn read(&self, path: &Path) -> io::Result<Source>;
}

pub struct Disk;

impl Files for Disk {
    fn read(&self, path: &Path) -> io::Result<Source> {
        // Opening a pipe or reading a device could block for ever.
        let metadata = path.metadata()?;
        if metadata.is_dir() {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        if !metadata.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        if metadata.len() > limits::FILE_BYTES as u64 {
            return Err(io::Error::other(too_large()));
        }
        let mut bytes = Vec::with_capacity(metadata.len() as usize + 1);
        File::open(path)?
            .take(limits::FILE_BYTES as u64)
            .read_to_end(&mut bytes)?;
        let source = Source::decode(&bytes);
        if source.text().chars().take(2).any(|letter| letter == '\0') {
            let cause = "it is in UTF-32, or in UTF-16 with no byte-order mark; save it as UTF-8";
            return Err(io::Error::other(cause));
        }
        Ok(source)
    }
}

pub(crate) fn too_large() -> String {
    let limit = limits::FILE_BYTES >> 20;
    format!("the file is larger than the limit of {limit} MiB")
}

/// Removes `.` and `..` wherever that leaves the path's meaning as it is.
pub fn normalize_path(path: &Path) -> PathBuf {
    let mut normal = PathBuf::with_capacity(path.as_os_str().len());
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if normal.file_name().is_some() && !normal.is_symlink() => {
                normal.pop();
            }
            _ => normal.push(component),
        }
    }
    normal
}
