//! Lets a test put the questions of a real run to another solver. Release builds leave this out.

use std::fs::File;
use std::io::Write;
use std::sync::{LazyLock, Mutex};

use crate::{Answer, Formula, Formulas};

static TRANSCRIPT: LazyLock<Option<Mutex<File>>> = LazyLock::new(|| {
    let path = std::env::var_os("LOOPHEAD_SMT_TRANSCRIPT")?;
    File::create(path).ok().map(Mutex::new)
});

/// Appends an SMT-LIB script that echoes this solver's answer and then asks the same question, so
/// that the other solver's output shows both.
pub(crate) fn record(formulas: &Formulas, question: &[Formula], answer: &Answer) {
    if let Some(Ok(mut file)) = TRANSCRIPT.as_ref().map(Mutex::lock) {
        let answer = match answer {
            Answer::Satisfiable(_) => "sat",
            Answer::Unsatisfiable => "unsat",
            Answer::Unknown => "unknown",
        };
        let text = formulas.to_smtlib(question);
        let script = format!("(push)\n{text}(echo \"{answer}\")\n(check-sat)\n(pop)\n");
        file.write_all(script.as_bytes()).ok();
    }
}
