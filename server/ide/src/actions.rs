//! Code actions.

use loophead_function::FunctionSettings;
use loophead_project::settings::Choice;
use loophead_strategies::{DomainChoice, Strategy};

use crate::Document;
use crate::annotations::{acsl_annotation, assertion};
use crate::loops::written_loops;
use crate::results::{Bytes, Check, FunctionResults, Loop};
use crate::text::{TextEdit, comment_above, end_of_code_line, line_at, touches};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Action {
    pub title: String,
    pub effect: Effect,
    /// The range of the alarm that this is a quick fix for.
    pub alarm: Option<Bytes>,
    /// After the action, the alarm's check is proved.
    pub proves: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Effect {
    Edit(Vec<TextEdit>),
    /// Changes the function's strategy or domain in the editor, without editing the text.
    Switch(Choice),
}

impl Action {
    fn new(title: impl Into<String>, effect: Effect) -> Action {
        Action {
            title: title.into(),
            effect,
            alarm: None,
            proves: false,
        }
    }

    fn fixing(self, alarm: &Check, proves: bool) -> Action {
        Action {
            alarm: Some(alarm.range.clone()),
            proves,
            ..self
        }
    }

    pub(crate) fn remedy(alarm: &Check, from: &FunctionSettings, to: &FunctionSettings) -> Action {
        let change = match (from.strategy == to.strategy, from.domain == to.domain) {
            (false, true) => format!("strategy to {}", to.strategy.name()),
            (true, _) => format!("domain to {}", to.domain.name()),
            (false, false) => "strategy and domain to auto".to_owned(),
        };
        let effect = Effect::Switch(Choice::of(to.strategy, to.domain));
        Action::new(format!("Switch {change}, which proves this"), effect).fixing(alarm, true)
    }
}

/// The edits on offer at `selection`. [`switch_actions`] and [`crate::Host::remedy`] give the rest.
pub fn actions(document: &Document, function: &FunctionResults, selection: &Bytes) -> Vec<Action> {
    let mut actions = Vec::new();
    for check in &function.checks {
        if touches(&check.range, selection) && document.is_alarm(check) {
            actions.extend(verified_fix(check));
            actions.push(ignore(document, check));
        }
    }
    let selected = written_loops(function).filter(|it| touches(&it.header, selection));
    if let Some(found) = selected.last() {
        actions.extend(invariant_actions(document, function, found));
    }
    let edits = pin(document, function);
    if !edits.is_empty() && !is_default(document, function) {
        let title = format!("Pin `{}` as a comment", settings_text(function));
        actions.push(Action::new(title, Effect::Edit(edits)));
    }
    actions.dedup();
    actions
}

/// One for each other strategy, then one for each other domain.
pub fn switch_actions(function: &FunctionResults) -> Vec<Action> {
    let strategies = Strategy::all().filter(|&it| it != function.strategy);
    let strategies = strategies.map(|it| ("strategy", it.name(), Some(it), None));
    let domains = DomainChoice::all().filter(|&it| it != function.domain);
    let domains = domains.map(|it| ("domain", it.name(), None, Some(it)));
    let current = Choice::of(function.strategy, function.domain);
    let action = |(setting, name, strategy, domain)| {
        let choice = Choice {
            strategy,
            domain,
            thresholds: None,
        };
        choice.or(&current).validate().ok()?;
        let title = format!("Switch {setting} to {name}");
        Some(Action::new(title, Effect::Switch(choice)))
    };
    strategies.chain(domains).filter_map(action).collect()
}

/// Writes the function's strategy and domain above it. Empty if a comment says so already.
pub fn pin(document: &Document, function: &FunctionResults) -> Vec<TextEdit> {
    let text = document.text();
    let mut settings = settings_text(function);
    let comments: Vec<_> = document.comments.above(&function.range).collect();
    let unswitched = document.function_settings(Some(&function.range), &Choice::default());
    if function.domain == DomainChoice::Auto && unswitched.domain != DomainChoice::Auto {
        settings += " domain=auto";
    }
    let Some(last) = comments.last() else {
        return vec![comment_above(text, function.range.start, &settings, true)];
    };
    let is_pinned =
        (unswitched.strategy, unswitched.domain) == (function.strategy, function.domain);
    if is_pinned || unswitched.off {
        return Vec::new();
    }
    if let Some(thresholds) = &last.choice.thresholds {
        let numbers: Vec<String> = thresholds.iter().map(i128::to_string).collect();
        settings += &format!(" thresholds={}", numbers.join(","));
    }
    vec![TextEdit {
        range: last.range.clone(),
        replacement: format!(" {settings}"),
    }]
}

/// Neither a switch nor a setting has changed anything, so there is nothing worth pinning.
fn is_default(document: &Document, function: &FunctionResults) -> bool {
    let unswitched = document.function_settings(Some(&function.range), &Choice::default());
    let pairs = [
        (function.strategy, function.domain),
        (unswitched.strategy, unswitched.domain),
    ];
    pairs == [Default::default(); 2]
}

fn settings_text(function: &FunctionResults) -> String {
    let strategy = function.strategy.name();
    match function.domain {
        DomainChoice::Auto => format!("strategy={strategy}"),
        domain => format!("strategy={strategy} domain={}", domain.name()),
    }
}

fn verified_fix(alarm: &Check) -> Option<Action> {
    let fix = alarm.fix.as_ref()?;
    let edit = TextEdit {
        range: fix.range.clone(),
        replacement: fix.replacement.clone(),
    };
    Some(Action::new(&fix.title, Effect::Edit(vec![edit])).fixing(alarm, true))
}

fn ignore(document: &Document, alarm: &Check) -> Action {
    let text = document.text();
    let at = end_of_code_line(text, alarm.range.end);
    let edit = match at < line_at(text, at).end {
        true => TextEdit::insert(at, " /* loophead: ignore */".to_owned()),
        false => TextEdit::insert(at, " // loophead: ignore".to_owned()),
    };
    Action::new("Ignore this alarm", Effect::Edit(vec![edit])).fixing(alarm, false)
}

fn invariant_actions(
    document: &Document,
    function: &FunctionResults,
    found: &Loop,
) -> impl Iterator<Item = Action> {
    let acsl = acsl_annotation(document, function, found).map(|edit| vec![edit]);
    let offers = [
        (
            "Insert the invariant as an assert",
            assertion(document, found),
        ),
        ("Insert the invariant as an ACSL comment", acsl),
    ];
    let action = |(title, edits): (&str, _)| Some(Action::new(title, Effect::Edit(edits?)));
    offers.into_iter().filter_map(action)
}
