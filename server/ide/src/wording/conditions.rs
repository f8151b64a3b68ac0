//! The words for what a conditional check takes for granted.

use std::collections::BTreeSet;

use loophead_contracts::{Assumption, AssumptionKind};
use loophead_preprocess::Doubt;
use loophead_program::Reported;
use loophead_triage::Anchor;

use crate::places::{declaration_of_function, is_out_of_scope, locate, quote_in};
use crate::results::{Given, GivenKind, Related};

/// How many conditions a message names.
const MOST_TOLD: usize = 2;

pub(crate) fn given(assumption: &Assumption, reported: &Reported) -> Given {
    let Assumption {
        function,
        kind,
        span,
    } = assumption;
    let is_own = function.name == reported.index.code(reported.function).function.name;
    let code = span.and_then(|it| quote_in(reported, function, it));
    let inside = match is_own && code.is_some() {
        true => String::new(),
        false => format!(" in `{}`", function.name),
    };
    let (owner, mut contract) = (&function.name, None);
    let mut inferred = |text: &str, subject: String| {
        contract = Some((owner.to_string(), text.to_owned()));
        format!("{subject} `{text}`")
    };
    let (kind, text) = match (kind, code) {
        (AssumptionKind::Check, Some(code)) => {
            (GivenKind::Check, format!("`{code}`{inside} is safe"))
        }
        (AssumptionKind::Check, None) => (
            GivenKind::Check,
            format!("the earlier unproved checks{inside} hold"),
        ),
        (AssumptionKind::Requires(text), _) => (
            GivenKind::Requires,
            inferred(text, format!("the callers of `{owner}` keep")),
        ),
        (AssumptionKind::Ensures(text), _) => (
            GivenKind::Ensures,
            inferred(text, format!("`{owner}` ensures")),
        ),
        (AssumptionKind::Invariant(text), _) => (
            GivenKind::Invariant,
            inferred(text, format!("`{owner}` keeps")),
        ),
        (AssumptionKind::Linked, _) => (
            GivenKind::Ensures,
            format!("`{}` is the one that the project defines", function.name),
        ),
        (_, Some(code)) => (
            GivenKind::Overflow,
            format!("`{code}`{inside} does not overflow"),
        ),
        (_, None) => (
            GivenKind::Overflow,
            format!("no signed operation{inside} overflows"),
        ),
    };
    let anchor = span.map(|it| Anchor::InFunction(function.clone(), it));
    let declared = || declaration_of_function(reported, owner).filter(|_| contract.is_some());
    Given {
        location: anchor
            .and_then(|it| locate(reported, &it))
            .or_else(declared),
        kind,
        contract,
        is_out_of_scope: is_out_of_scope(reported, function),
        text,
    }
}

/// "no missing header (`config.h`) defines `LARGE`".
pub(crate) fn header(doubt: &Doubt) -> Given {
    let list = |names: &BTreeSet<&str>| {
        Vec::from_iter(names.iter().map(|it| format!("`{it}`"))).join(" or ")
    };
    Given {
        kind: GivenKind::Header,
        contract: None,
        is_out_of_scope: false,
        text: format!(
            "no missing header ({}) defines {}",
            list(&doubt.headers),
            list(&doubt.macros)
        ),
        location: None,
    }
}

/// ", provided that `a[i]` is safe".
pub(crate) fn proviso(given: &[Given]) -> String {
    let mut told = Vec::from_iter(given.iter().take(MOST_TOLD).map(|it| it.text.clone()));
    // "the callers of `f` keep `k < 8` and `k >= 0`".
    if let [first, second, ..] = given
        && let Some((one, other)) = first.contract.as_ref().zip(second.contract.as_ref())
        && (first.kind, &one.0) == (second.kind, &other.0)
    {
        told[1] = format!("`{}`", other.1);
    }
    let more = match given.len() - told.len() {
        0 => String::new(),
        count => format!(", and {count} more"),
    };
    format!(", provided that {}{more}", told.join(" and "))
}

/// ", after `h = h * 33 + c` has overflowed", and the link to that code.
pub(crate) fn overflow(assumption: &Assumption, reported: &Reported) -> (String, Option<Related>) {
    let Assumption { function, span, .. } = assumption;
    let code = span.and_then(|it| quote_in(reported, function, it));
    let words = match code {
        Some(code) => format!(", after `{code}` has overflowed"),
        None => format!(", after a signed overflow in `{}`", function.name),
    };
    let link = given(assumption, reported)
        .location
        .map(|location| Related {
            location,
            message: "the value overflows here".to_owned(),
        });
    (words, link)
}
