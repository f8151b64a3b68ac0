//! Hovers.

use loophead_triage::Verdict;

use crate::results::{Bytes, Cause, Check, Facts, FunctionResults, Given, Loop, VariableRange};
use crate::text::{markdown, markdown_code};
use crate::{Document, lens};

const TAKES_NO_WRAP: &str = "This takes it that a signed counter does not wrap round.";

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Hover {
    pub range: Bytes,
    pub markdown: String,
}

/// Speaks of the variable at `offset`, and then of the check and the loop head around it.
pub fn hover(document: &Document, function: &FunctionResults, offset: usize) -> Option<Hover> {
    let mut sections: Vec<(&Bytes, String)> = Vec::new();
    if let Some(variable) = innermost(&function.variables, |it| &it.range, offset) {
        sections.push((&variable.range, describe_variable(variable)));
    }
    if let Some(found) = innermost(&function.checks, |it| &it.range, offset) {
        let here = function.checks.iter().filter(|it| it.range == found.range);
        sections.extend(here.map(|it| (&it.range, describe_check(document, it))));
    }
    if let Some(found) = innermost(&function.loops, |it| &it.header, offset) {
        // A macro can put several loops, like several checks, in one place.
        let here = function.loops.iter().filter(|it| it.header == found.header);
        sections.extend(here.map(|it| (&it.header, describe_loop(it))));
    }
    if function.name_range.contains(&offset) {
        sections.push((&function.name_range, describe_function(document, function)));
    }
    sections.dedup();
    let range = sections.first()?.0.clone();
    let texts: Vec<String> = sections.into_iter().map(|(_, text)| text).collect();
    let markdown = texts.join("\n\n---\n\n");
    Some(Hover { range, markdown })
}

fn innermost<T>(items: &[T], range: impl Fn(&T) -> &Bytes, offset: usize) -> Option<&T> {
    let around = items.iter().filter(|item| range(item).contains(&offset));
    around.min_by_key(|item| range(item).len())
}

fn paragraphs(parts: impl IntoIterator<Item = Option<String>>) -> String {
    parts.into_iter().flatten().collect::<Vec<_>>().join("\n\n")
}

fn caveat(applies: bool, text: &str) -> Option<String> {
    applies.then(|| format!("*{text}*"))
}

fn describe_variable(variable: &VariableRange) -> String {
    paragraphs([
        Some(markdown_code(&variable.text)),
        caveat(variable.takes_no_wrap, TAKES_NO_WRAP),
    ])
}

fn describe_check(document: &Document, check: &Check) -> String {
    let heading = match check.verdict {
        Verdict::Unreachable => "Unreachable",
        Verdict::Proved => "Proved",
        Verdict::Conditional => "Conditional",
        Verdict::Assumed => "Open",
        Verdict::Warning => "May fail",
        Verdict::Error => "Fails",
    };
    let missing = check.missing.as_deref();
    let missing = missing.filter(|&missing| !check.message.contains(missing));
    let is_told = |it: &&Given| {
        let contract = it.contract.as_ref().map(|it| format!("`{}`", it.1));
        check
            .message
            .contains(contract.as_ref().unwrap_or(&it.text))
    };
    let untold = check
        .given
        .iter()
        .filter(|it| !is_told(it))
        .map(|it| &it.text);
    let method = check.method.as_deref().map(markdown);
    let ignored = document.standing(check).ignored;
    paragraphs([
        Some(format!("**{heading}**: {}", markdown(&check.message))),
        missing.map(|missing| format!("Not shown: {}", markdown(missing))),
        check.cause.as_ref().map(|it| describe_cause(it, check)),
        list("Its further conditions are that:", untold),
        method.map(|method| format!("Found by {method}.")),
        caveat(ignored, "A comment silences this alarm."),
    ])
}

fn describe_cause(cause: &Cause, check: &Check) -> String {
    let text = cause
        .news(check)
        .map(|it| format!("Cause: {}", markdown(it)));
    paragraphs([
        text,
        Some(format!("To settle it, {}.", markdown(&cause.remedy))),
    ])
}

fn describe_requirements<'a>(requirements: impl Iterator<Item = &'a String>) -> Option<String> {
    list("Callers must see to it that:", requirements)
}

fn list<'a>(title: &str, items: impl Iterator<Item = &'a String>) -> Option<String> {
    let list: String = items.map(|it| format!("\n- {}", markdown(it))).collect();
    (!list.is_empty()).then(|| format!("{title}{list}"))
}

fn describe_facts(facts: &Facts, if_unreachable: &str) -> String {
    match (facts.reachable, facts.facts.is_empty()) {
        (false, _) => if_unreachable.to_owned(),
        (true, true) => "nothing is known".to_owned(),
        (true, false) => markdown_code(&facts.text()),
    }
}

fn describe_loop(found: &Loop) -> String {
    if !found.at_test.reachable {
        return "**Unreachable**: no execution gets to this loop.".to_owned();
    }
    let mut details = vec![
        format!(
            "- In the body: {}",
            describe_facts(&found.in_body, "it never runs")
        ),
        format!(
            "- At exit: {}",
            describe_facts(&found.at_exit, "never reached")
        ),
    ];
    if let Some(most) = &found.most_iterations {
        details.push(format!("- Iterations: at most {}", markdown_code(most)));
    }
    paragraphs([
        Some(format!(
            "**Loop invariant**: {}",
            describe_facts(&found.at_test, "")
        )),
        Some(details.join("\n")),
        Some(format!("Found by {}.", markdown(&found.method))),
        caveat(found.takes_no_wrap, TAKES_NO_WRAP),
    ])
}

fn describe_function(document: &Document, function: &FunctionResults) -> String {
    let title = markdown(&lens(document, function).title);
    paragraphs([
        Some(format!("**Loophead**: {title}")),
        function.status.reason().map(markdown),
        describe_requirements(function.requirements.iter()),
    ])
}
