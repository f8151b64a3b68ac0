//! Quick fixes for a test that is off by one.

use std::sync::atomic::AtomicBool;

use loophead_c::Span;
use loophead_mir::Code;
use loophead_program::CheckReport;
use loophead_strategies::Cancelled;

use crate::places::in_macro;
use crate::results::Fix;

const COUNTERPARTS: [(&str, &str); 4] = [("<=", "<"), ("<", "<="), (">=", ">"), (">", ">=")];

/// A change of strictness in one of the tests behind an alarm, after which the check is proved.
pub(crate) fn find(
    check: &CheckReport,
    code: Code,
    cancel: &AtomicBool,
) -> Result<Option<Fix>, Cancelled> {
    for &test in check.finding.alarm.iter().flat_map(|it| &it.tests) {
        if let Some((replay, fix)) = check.replay.as_ref().zip(change_of_operator(code, test))
            && replay.analysis(cancel)?.is_fixed_by_other_strictness(
                check.finding.id,
                test,
                cancel,
            )?
        {
            return Ok(Some(fix));
        }
    }
    Ok(None)
}

/// `None` unless `test` holds exactly one ordering operator, which the reader can see.
fn change_of_operator(code: Code, test: Span) -> Option<Fix> {
    let tokens = (test.start..test.end).map(|start| Span {
        start,
        end: start + 1,
    });
    let mut operators = tokens.filter_map(|token| {
        Some((
            token,
            COUNTERPARTS
                .into_iter()
                .find(|it| it.0 == code.text(token))?,
        ))
    });
    let (token, (old, new)) = operators
        .next()
        .filter(|it| operators.next().is_none() && !in_macro(code, it.0))?;
    Some(Fix {
        title: format!("Change `{old}` to `{new}`"),
        range: code.bytes(token),
        replacement: new.to_owned(),
    })
}
