//! What holds checks back: the conditions of conditional ones and the causes of open ones, ranked.

use std::cmp::Reverse;
use std::collections::HashMap;

use anstyle::Style;
use loophead_ide::text::counted;
use loophead_ide::{Check, Location, Verdict};
use serde::Serialize;

use super::{FileReport, SourceFile};
use crate::terminal::{BOLD, FAINT, NOTE, paint};

/// One condition or cause, with all the checks that have it.
#[derive(Serialize)]
pub struct Obstacle<'a> {
    /// That of a condition, or `open`.
    kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    owner: Option<&'a str>,
    text: &'a str,
    #[serde(skip)]
    sentence: &'a str,
    remedy: &'a str,
    path: String,
    line: usize,
    checks: usize,
    /// How many of them have no other condition.
    alone: usize,
}

fn obstacles(check: &Check) -> Vec<(Obstacle<'_>, Option<&Location>)> {
    let obstacle = |kind, sentence, remedy| Obstacle {
        kind,
        owner: None,
        text: sentence,
        sentence,
        remedy,
        path: String::new(),
        line: 0,
        checks: 0,
        alone: 0,
    };
    let conditions = check
        .given
        .iter()
        .filter(|_| check.verdict == Verdict::Conditional);
    let conditions = conditions.map(|given| {
        let mut found = obstacle(given.kind.name(), &given.text, given.remedy());
        if let Some((owner, text)) = &given.contract {
            (found.owner, found.text) = (Some(owner.as_str()), text.as_str());
        }
        (found, given.location.as_ref())
    });
    let causes = check.cause.iter();
    let causes = causes.map(|it| (obstacle("open", &it.text, &it.remedy), it.location.as_ref()));
    conditions.chain(causes).collect()
}

/// The largest first. One with no place of its own stands at the first of its checks.
pub fn ranked(reports: &[FileReport]) -> Vec<Obstacle<'_>> {
    let (mut ranked, mut indices) = (Vec::new(), HashMap::new());
    let mut headers: HashMap<_, Option<SourceFile>> = HashMap::new();
    for report in reports {
        for check in report.findings().map(|it| &it.check) {
            let own = obstacles(check);
            let is_alone = own.len() == 1;
            for (obstacle, location) in own {
                let place = location.map(|it| (&it.path, it.bytes.start));
                let index = *indices
                    .entry((obstacle.sentence, place))
                    .or_insert(ranked.len());
                if index == ranked.len() {
                    let place = location.and_then(|it| {
                        let file = headers
                            .entry(&it.path)
                            .or_insert_with(|| report.file_of(it));
                        Some((file.as_ref()?, it.bytes.start))
                    });
                    let (file, offset) = place.unwrap_or((&report.file, check.range.start));
                    ranked.push(Obstacle {
                        path: file.name(),
                        line: file.position(offset).line,
                        ..obstacle
                    });
                }
                ranked[index].checks += 1;
                ranked[index].alone += usize::from(is_alone);
            }
        }
    }
    ranked.sort_by_key(|it| Reverse((it.checks, it.alone)));
    ranked
}

pub fn render(obstacles: &[Obstacle]) -> String {
    let entry = |it: &Obstacle| {
        let (noun, joint) = match it.kind {
            "open" => ("open check", "as"),
            _ => ("conditional check", "provided that"),
        };
        format!(
            "{}, {joint} {}\n  {}\n  {} {}\n\n",
            paint(BOLD, counted(it.checks, noun)),
            paint(Style::new(), it.sentence),
            paint(FAINT, format!("--> {}:{}", it.path, it.line)),
            paint(NOTE, "help:"),
            paint(Style::new(), it.remedy),
        )
    };
    obstacles.iter().map(entry).collect()
}
