//! What one file's definitions owe to the macros that a missing header may define.

use loophead_c::preprocess::{Doubt, Doubted};
use loophead_c::{Name, Unit};
use loophead_mir::{Symbol, UnitId};
use rustc_hash::FxHashMap;

use super::definitions::symbol_of;

#[derive(Default)]
pub(crate) struct OwnDoubts {
    /// By the name of a function or variable.
    pub of_definitions: FxHashMap<Name, Doubt>,
    /// Skipped text may call the functions that it names, and write the variables.
    pub named: FxHashMap<Symbol, Doubt>,
    /// It may write any field too.
    pub of_fields: Doubt,
}

impl OwnDoubts {
    pub fn of(unit: &Unit, id: UnitId) -> OwnDoubts {
        let of_items = unit.doubts();
        let functions = unit.functions().iter().filter(|it| it.defined);
        let variables = unit.globals().iter().filter(|it| it.defined);
        let defined = (functions.map(|it| (&it.name, it.item)))
            .chain(variables.map(|it| (&it.name, it.item)));
        let doubted =
            defined.filter_map(|(name, item)| Some((name.clone(), of_items.get(&item)?.clone())));
        let mut doubts = OwnDoubts {
            of_definitions: doubted.collect(),
            ..OwnDoubts::default()
        };
        let own = unit.preprocessed().doubted.iter();
        for Doubted { unseen, doubt, .. } in own.filter(|it| !it.is_standard) {
            for word in unseen.iter().map(|it| it.as_str()) {
                if matches!(word, "." | "->" | "struct") {
                    doubts.of_fields.add(doubt);
                } else if let Some(symbol) = symbol_of(unit, id, word) {
                    doubts.named.entry(symbol).or_default().add(doubt);
                }
            }
        }
        doubts
    }
}
