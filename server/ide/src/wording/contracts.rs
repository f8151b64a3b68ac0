//! The words for a check of a stated contract.

use loophead_contracts::stated::Quote;
use loophead_mir::Duty;

/// The contract's text, with nothing in it that would end the quotation.
pub(crate) fn quoted(quote: &Quote) -> String {
    format!("`{}`", quote.text.replace('`', "'"))
}

/// What could not be shown.
pub(crate) fn missing(duty: Duty, quote: &Quote) -> String {
    let (text, owner) = (quoted(quote), &quote.owner);
    match duty {
        Duty::Requires => format!("that the call keeps {text}, which `{owner}` requires"),
        Duty::Ensures => format!("that {text} holds on return, as `{owner}` ensures"),
        Duty::Invariant => format!("that {text}, the invariant of `{owner}`, is kept"),
        Duty::Writes => format!("that this writes only what `{owner}` lists, as in {text}"),
        Duty::Address => {
            format!(
                "that what is written through this address keeps {text}, the invariant of `{owner}`"
            )
        }
        Duty::Pointer => {
            format!(
                "that the function and the pointer agree on {text}, which only `{owner}` states"
            )
        }
    }
}

pub(crate) fn alarm(duty: Duty, quote: &Quote, always: bool) -> String {
    let (text, owner) = (quoted(quote), &quote.owner);
    let breaks = if always { "breaks" } else { "can break" };
    match duty {
        Duty::Requires => format!("the call {breaks} {text}, which `{owner}` requires"),
        Duty::Ensures => format!("the return {breaks} {text}, which `{owner}` ensures"),
        _ => format!("this {breaks} {text}, the invariant of `{owner}`"),
    }
}
