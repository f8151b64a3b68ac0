//! The words of contracts and settings, each as it is written and with what it means.

use loophead_strategies::{DomainChoice, DomainKind};

use super::{Completion, CompletionKind, is_in_word};

type Entry = (&'static str, &'static str);

#[rustfmt::skip]
const CLAUSES: [Entry; 12] = [
    ("requires CONDITION", "What callers must see to. It is checked at each call."),
    ("ensures CONDITION", "What holds when the function returns. It is checked at each `return`."),
    ("invariant CONDITION", "What holds of a structure or a variable between calls. It is checked where that is written."),
    ("input", "The function's result, or the variable, field or named parameter, is outside input."),
    ("writes PLACE", "The function may change this, as in `writes *p`, `writes p[0 .. n]` or `writes nothing`."),
    ("reads PLACE", "The function reads this, as in `reads p[0 .. n]`."),
    ("frees POINTER", "The function frees the block."),
    ("allocates PLACE", "The function makes a new block, as in `allocates result[0 .. n]`."),
    ("keeps POINTER", "The object is still used after the call."),
    ("stable FIELD", "No thread or handler changes the field or variable while another uses it."),
    ("let NAME = VALUE", "Names a value for the clauses that follow."),
    ("when CONDITION: CLAUSE", "The clause applies only to calls that start with the condition true."),
];

#[rustfmt::skip]
const FUNCTIONS: [Entry; 8] = [
    ("count(p)", "The number of elements from `p` to the end of its object. A null pointer has 0."),
    ("bytes(p)", "The number of bytes from `p` to the end of its object. A null pointer has 0."),
    ("string(p)", "A NUL comes before the end of the object that `p` points into."),
    ("strlen(p)", "The number of elements from `p` to the first NUL."),
    ("separate(p, q)", "`p` and `q` point into different objects."),
    ("all(k, from, to, condition)", "The condition holds for each `k` with `from <= k < to`."),
    ("min(a, b)", "The lesser of two numbers."),
    ("max(a, b)", "The greater of two numbers."),
];

const RESULT: Entry = ("result", "The value that the function returns.");
const OLD: Entry = ("old(e)", "The value of `e` when the function was entered.");

#[rustfmt::skip]
const SETTINGS: [Entry; 5] = [
    ("strategy=NAME", "How the invariants of the function below are found."),
    ("domain=NAME", "What the invariants of the function below can say."),
    ("thresholds=1,5,100", "Bounds to try, in place of the function's own constants."),
    ("ignore", "Silences the alarms on this line, or on the next if the comment stands alone."),
    ("off", "The function below is not analysed."),
];

pub(super) fn word(kind: CompletionKind, (form, documentation): Entry) -> Completion {
    let name = form.split(|it| !is_in_word(it) && it != '-').next();
    Completion {
        word: name.unwrap_or(form).to_owned(),
        kind,
        form: form.to_owned(),
        documentation,
    }
}

pub(super) fn clauses() -> Vec<Completion> {
    CLAUSES.map(|it| word(CompletionKind::Keyword, it)).into()
}

pub(super) fn is_clause(word: &str) -> bool {
    clauses().iter().any(|it| it.word == word)
}

pub(super) fn settings() -> Vec<Completion> {
    SETTINGS.map(|it| word(CompletionKind::Setting, it)).into()
}

/// `result` and `old` have a meaning only in a clause that speaks of the return.
pub(super) fn operands(is_on_return: bool) -> impl Iterator<Item = Completion> {
    let on_return = [
        (CompletionKind::Keyword, RESULT),
        (CompletionKind::Function, OLD),
    ];
    let on_return = on_return.into_iter().filter(move |_| is_on_return);
    let functions = FUNCTIONS.map(|it| (CompletionKind::Function, it));
    on_return.chain(functions).map(|(kind, it)| word(kind, it))
}

pub fn domain_explanation(domain: DomainChoice) -> &'static str {
    match domain {
        DomainChoice::INTERVALS => "A range for each variable, as in 0 ≤ i ≤ 10.",
        DomainChoice::Only(DomainKind::Octagons) => {
            "Also sums and differences of two variables, as in i ≤ n."
        }
        DomainChoice::Only(DomainKind::Polyhedra) => "Any linear relation, as in i + 2j = 20.",
        DomainChoice::Auto => "Adds relations only where they can prove more.",
    }
}
