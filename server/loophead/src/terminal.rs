//! Colours and the two output streams. Colour is dropped in a pipe and under `NO_COLOR`.

use std::fmt::Display;
use std::io::{self, Write};

use anstyle::{AnsiColor, Style};
use loophead_ide::Verdict;

pub const BOLD: Style = Style::new().bold();
pub const FAINT: Style = Style::new().dimmed();
pub const FACT: Style = AnsiColor::Cyan.on_default().bold();
pub const KEYWORD: Style = AnsiColor::Magenta.on_default();
pub const NOTE: Style = AnsiColor::BrightBlue.on_default();

pub fn verdict_style(verdict: Verdict) -> Style {
    match verdict {
        Verdict::Unreachable => FAINT,
        Verdict::Proved => AnsiColor::Green.on_default(),
        Verdict::Conditional | Verdict::Assumed => NOTE,
        Verdict::Warning => AnsiColor::Yellow.on_default().bold(),
        Verdict::Error => AnsiColor::BrightRed.on_default().bold(),
    }
}

/// The text cannot steer the terminal, whatever it holds.
pub fn paint(style: Style, text: impl Display) -> String {
    let text = text.to_string().replace(char::is_control, "\u{fffd}");
    format!("{style}{text}{style:#}")
}

/// The columns that painted text takes.
pub fn width(text: &str) -> usize {
    let pieces = anstream::adapter::strip_str(text);
    pieces.map(unicode_width::UnicodeWidthStr::width).sum()
}

pub fn pad(text: &str, columns: usize) -> String {
    format!("{text}{}", " ".repeat(columns.saturating_sub(width(text))))
}

/// Prints text for people.
pub fn print(text: &str) -> Result<(), String> {
    write(anstream::stdout().lock(), text.as_bytes())
}

/// Prints exactly these bytes, for programs.
pub fn print_bytes(bytes: &[u8]) -> Result<(), String> {
    write(io::stdout().lock(), bytes)
}

fn write(mut stream: impl Write, bytes: &[u8]) -> Result<(), String> {
    match stream.write_all(bytes).and_then(|()| stream.flush()) {
        // A reader such as `head` has all that it wants.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("cannot write the output: {error}"))
        }
        _ => Ok(()),
    }
}

pub fn error(message: &str) {
    tell(verdict_style(Verdict::Error), "error", message);
}

pub fn note(message: &str) {
    tell(NOTE, "note", message);
}

fn tell(style: Style, label: &str, message: &str) {
    let (label, message) = (paint(style, label), paint(Style::new(), message));
    // There is nowhere left to report a failure to.
    let _ = writeln!(anstream::stderr(), "{label}: {message}");
}
