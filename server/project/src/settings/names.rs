//! The values of settings, spelled the same wherever they are written.

use loophead_strategies::{DomainChoice, Strategy};

pub fn parse_strategy(name: &str) -> Result<Strategy, String> {
    let names = Strategy::all().map(Strategy::name);
    Strategy::from_name(name).ok_or_else(|| unknown("strategy", "strategies", name, names))
}

pub fn parse_domain(name: &str) -> Result<DomainChoice, String> {
    let names = DomainChoice::all().map(DomainChoice::name);
    DomainChoice::from_name(name).ok_or_else(|| unknown("domain", "domains", name, names))
}

/// Reads `1,5,100`.
pub fn parse_thresholds(list: &str) -> Result<Vec<i128>, String> {
    let parse = |item: &str| {
        item.trim().parse().map_err(|_| {
            format!("`{item}` is not a threshold; write whole numbers and commas, as in `1,5,100`")
        })
    };
    let thresholds: Result<_, _> = list.split(',').map(parse).collect();
    thresholds.map(in_order)
}

/// Sorts thresholds, and drops repeats.
pub fn in_order(mut thresholds: Vec<i128>) -> Vec<i128> {
    thresholds.sort_unstable();
    thresholds.dedup();
    thresholds
}

pub(super) fn unknown<'a>(
    singular: &str,
    plural: &str,
    name: &str,
    valid: impl IntoIterator<Item = &'a str>,
) -> String {
    let valid = valid.into_iter().collect::<Vec<_>>().join(", ");
    format!("unknown {singular} `{name}`; the {plural} are {valid}")
}
