//! The source's lines, coloured for a terminal.

use anstyle::Style;
use loophead_project::settings::{Piece, Scanner};

use crate::terminal::{FAINT, KEYWORD, paint, width};

const TAB_STOP: usize = 4;
/// Only the words that steer control are coloured, so that the results stand out.
const CONTROL_WORDS: [&str; 12] = [
    "break", "case", "continue", "default", "do", "else", "for", "goto", "if", "return", "switch",
    "while",
];

/// One for each line of `text`, with spaces for tabs.
pub(super) fn coloured_lines(text: &str) -> Vec<String> {
    let mut lines = vec![String::new()];
    let mut done = 0;
    for (piece, range) in Scanner::new(text) {
        let style = match piece {
            Piece::LineComment | Piece::BlockComment => FAINT,
            Piece::Code if CONTROL_WORDS.contains(&&text[range.clone()]) => KEYWORD,
            _ => continue,
        };
        let styled = text[range.clone()].trim_end();
        append(&mut lines, &text[done..range.start], Style::new());
        append(&mut lines, styled, style);
        done = range.start + styled.len();
    }
    append(&mut lines, &text[done..], Style::new());
    lines
}

/// The columns that the start of a line takes.
pub(super) fn columns(start_of_line: &str) -> usize {
    let mut line = String::new();
    append_to_line(&mut line, start_of_line, Style::new());
    width(&line)
}

fn append(lines: &mut Vec<String>, text: &str, style: Style) {
    for part in text.split_inclusive('\n') {
        let ends_line = part.ends_with('\n');
        if let Some(line) = lines.last_mut() {
            append_to_line(line, if ends_line { part.trim_end() } else { part }, style);
        }
        lines.extend(ends_line.then(String::new));
    }
}

fn append_to_line(line: &mut String, text: &str, style: Style) {
    for (index, run) in text.split('\t').enumerate() {
        if index > 0 {
            *line += &" ".repeat(TAB_STOP - width(line) % TAB_STOP);
        }
        if !run.is_empty() {
            *line += &paint(style, run);
        }
    }
}
