//! The base protocol: JSON messages framed by a `Content-Length` header.
//!
//! tower-lsp's own reader ends the stream at the first bad frame. This one skips to the next.

use std::io::{self, BufRead, Read, Write};

use serde::Serialize;
use serde_json::Value;

const LENGTH_HEADER: &str = "content-length:";
const MAX_HEADER_BYTES: u64 = 64 << 10;
const MAX_BODY_BYTES: u64 = 512 << 20;

/// The next message, or what was wrong with it. `None` at the end of the input.
pub fn read(input: &mut impl BufRead) -> Option<Result<Value, String>> {
    let length = match read_headers(input)? {
        Ok(length) => length,
        Err(problem) => return Some(Err(problem)),
    };
    let mut body = Vec::new();
    input.take(length).read_to_end(&mut body).ok()?;
    (body.len() as u64 == length).then(|| parse(&body))
}

pub fn write(output: &mut impl Write, message: &impl Serialize) -> io::Result<()> {
    let body = serde_json::to_string(message)?;
    output.write_all(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes())?;
    output.flush()
}

fn read_headers(input: &mut impl BufRead) -> Option<Result<u64, String>> {
    let mut length = None;
    let mut has_header = false;
    loop {
        let mut bytes = Vec::new();
        if input
            .take(MAX_HEADER_BYTES)
            .read_until(b'\n', &mut bytes)
            .ok()?
            == 0
        {
            return None;
        }
        let line = String::from_utf8_lossy(&bytes).trim().to_ascii_lowercase();
        if line.is_empty() && has_header {
            return Some(length.unwrap_or_else(|| Err("the frame has no Content-Length".into())));
        }
        has_header |= !line.is_empty();
        // The remains of a broken frame may stand before the header, on its line.
        if let Some((_, value)) = line.rsplit_once(LENGTH_HEADER) {
            length = Some(parse_length(value.trim()));
        }
    }
}

fn parse_length(value: &str) -> Result<u64, String> {
    match value.parse() {
        Ok(length) if length <= MAX_BODY_BYTES => Ok(length),
        _ => Err(format!(
            "Content-Length must be a number up to {MAX_BODY_BYTES}"
        )),
    }
}

/// An editor's buffer may hold what Unicode does not. Refusing that edit would lose all later ones.
fn parse(body: &[u8]) -> Result<Value, String> {
    serde_json::from_slice(body).or_else(|_| {
        let repaired = without_lone_surrogates(&String::from_utf8_lossy(body));
        serde_json::from_str(&repaired).map_err(|error| format!("the message is not JSON: {error}"))
    })
}

/// Replaces each escape of half a surrogate pair by one of the same width.
fn without_lone_surrogates(json: &str) -> String {
    const ESCAPE: usize = r"\u0000".len();
    let unit = |text: &str, at: usize| {
        u16::from_str_radix(text.get(at..at + ESCAPE)?.strip_prefix(r"\u")?, 16).ok()
    };
    let mut repaired = String::with_capacity(json.len());
    let mut rest = json;
    while let Some(backslash) = rest.find('\\') {
        repaired.push_str(&rest[..backslash]);
        rest = &rest[backslash..];
        let (length, replacement) = match (unit(rest, 0), unit(rest, ESCAPE)) {
            (Some(0xd800..=0xdbff), Some(0xdc00..=0xdfff)) => (2 * ESCAPE, None),
            (Some(0xd800..=0xdfff), _) => (ESCAPE, Some(r"\ufffd")),
            _ => (if rest.starts_with(r"\\") { 2 } else { 1 }, None),
        };
        repaired.push_str(replacement.unwrap_or(&rest[..length]));
        rest = &rest[length..];
    }
    repaired + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repairs_only_lone_surrogates() {
        let text = parse(br#""\ud83d\ude00 \ud83d \\ud83d \ude00""#).unwrap();
        assert_eq!(text, "😀 \u{fffd} \\ud83d \u{fffd}");
    }

    #[test]
    fn finds_the_frame_after_a_broken_one() {
        let mut input: &[u8] = b"Content-Length: x\r\n\r\n{\"a\":1}content-length: 2\r\n\r\n[]";
        assert!(read(&mut input).unwrap().is_err());
        assert_eq!(read(&mut input), Some(Ok(Value::Array(Vec::new()))));
        assert_eq!(read(&mut input), None);
    }
}
