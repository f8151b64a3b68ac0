//! Files' text, decoded from whatever people save.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Weak};

use crate::limits;

/// How a file is stored, which decides how many bytes the compiler sees in a string literal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Encoding {
    #[default]
    Utf8,
    /// Anything that is not valid UTF-8 or UTF-16: one character for each byte.
    Latin1,
    Utf16,
    /// An editor has read such bytes as UTF-8. Only the replacement character stands for a single one.
    Damaged,
}

/// A file's text, cheap to clone. It has no byte-order mark, and a lone CR has become LF.
/// CRLF is kept, so offsets agree with an editor's.
#[derive(Clone, Debug, Default)]
pub struct Source {
    text: Arc<String>,
    encoding: Encoding,
    /// The text that it was edited from, if any, and the whole lines that it kept of that.
    origin: (Weak<String>, Kept),
}

/// How many bytes at each end of a text are as they were. Knowing it spares passes over a huge file.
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
    /// Text that is already decoded, such as an editor's.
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

    /// Like `new`, for a text with no byte-order mark that has `kept` so much of this one's.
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

    /// Whole lines, and none unless this text was `edited` from that very one.
    pub fn kept_from(&self, earlier: &Source) -> Kept {
        match self.origin.0.as_ptr() == Arc::as_ptr(&earlier.text) {
            true => self.origin.1,
            false => Kept::default(),
        }
    }

    /// For an editor's text: the encoding in which the file will be saved.
    pub fn with_encoding(self, encoding: Encoding) -> Source {
        Source { encoding, ..self }
    }

    pub fn decode(bytes: Vec<u8>) -> Source {
        if let Some(text) = decode_utf16(&bytes) {
            return Source::new(text).with_encoding(Encoding::Utf16);
        }
        match String::from_utf8(bytes) {
            Ok(text) => Source::new(text),
            Err(error) => {
                let bytes = error.as_bytes();
                let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
                let text: String = bytes.iter().copied().map(char::from).collect();
                Source::new(text).with_encoding(Encoding::Latin1)
            }
        }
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

/// Recognises UTF-16 by its byte-order mark, or by two leading ASCII characters.
fn decode_utf16(bytes: &[u8]) -> Option<String> {
    let unit: fn([u8; 2]) -> u16 = match bytes {
        [0xff, 0xfe, ..] | [1..=127, 0, 1..=127, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, 1..=127, 0, 1..=127, ..] => u16::from_be_bytes,
        _ => return None,
    };
    let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
    Some(String::from_utf16_lossy(&units))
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
        if matches!(bytes[..], [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..]) {
            return Err(io::Error::other("it is in UTF-32; save it as UTF-8"));
        }
        Ok(Source::decode(bytes))
    }
}

pub(crate) fn too_large() -> String {
    let limit = limits::FILE_BYTES >> 20;
    format!("the file is larger than the limit of {limit} MiB")
}

/// Removes `.` and `..` wherever that leaves the path's meaning as it is.
pub fn normalize_path(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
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
