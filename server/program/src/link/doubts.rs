//! Which functions' results would change if a missing header defined a macro that a conditional
//! tested. The analysis never looks at this, so no cached result depends on it.

use loophead_c::RecordKey;
use loophead_c::preprocess::Doubt;
use loophead_mir::{Instruction, Place, Symbol};
use rustc_hash::FxHashMap;

use super::call_graph::CallGraph;
use super::visibility::Visibility;
use crate::index::{Id, Index};

/// What a proof can learn from.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Source {
    Function(Id),
    /// A variable's size, content and invariant.
    Variable(Symbol),
    /// The invariants of a private structure's fields.
    Fields(RecordKey),
    AllFields,
}

type Doubts = FxHashMap<Source, Doubt>;

/// By function. A function that is not listed has none.
pub(crate) fn doubts(
    index: &Index,
    visibility: &Visibility,
    graph: &CallGraph,
) -> FxHashMap<Id, Doubt> {
    let mut doubts = Doubts::default();
    for unit in
        (0..index.files.len()).filter(|it| !index.units[*it].preprocessed().doubted.is_empty())
    {
        add_own(index, visibility, unit, &mut doubts);
    }
    if doubts.is_empty() {
        return FxHashMap::default();
    }
    let (learners, mut waiting) = (
        learners(index, visibility, graph),
        Vec::from_iter(doubts.keys().cloned()),
    );
    while let Some(source) = waiting.pop() {
        let doubt = doubts.get(&source).cloned().unwrap_or_default();
        for learner in learners.get(&source).into_iter().flatten() {
            if doubts.entry(learner.clone()).or_default().add(&doubt) {
                waiting.push(learner.clone());
            }
        }
    }
    let of_function = |(source, doubt)| match source {
        Source::Function(id) => Some((id, doubt)),
        _ => None,
    };
    doubts.into_iter().filter_map(of_function).collect()
}

/// Adds what one file's definitions owe to its text.
fn add_own(index: &Index, visibility: &Visibility, number: usize, doubts: &mut Doubts) {
    let file = &index.files[number];
    let own = &file.doubts;
    let mut add = |source, doubt: &Doubt| _ = doubts.entry(source).or_default().add(doubt);
    for function in index.ids().filter(|it| index.unit_of(*it) == number) {
        if let Some(doubt) = own
            .of_definitions
            .get(&index.functions[function].symbol.name)
        {
            add(Source::Function(function), doubt);
        }
    }
    for global in file.unit.globals().iter().filter(|it| it.defined) {
        if let Some(doubt) = own.of_definitions.get(&global.name) {
            let symbol = Symbol::new(&global.name, global.linkage, file.id);
            add(Source::Variable(symbol), doubt);
        }
    }
    if !own.of_fields.is_empty() {
        add(Source::AllFields, &own.of_fields);
    }
    for (symbol, doubt) in &own.named {
        if let Some(function) = visibility.by_symbol.get(symbol) {
            add(Source::Function(*function), doubt);
        } else if visibility.variable(symbol).is_some_and(|it| !it.is_fixed) {
            add(Source::Variable(symbol.clone()), doubt);
        }
    }
}

/// For each source, those whose facts may rest on it.
fn learners(
    index: &Index,
    visibility: &Visibility,
    graph: &CallGraph,
) -> FxHashMap<Source, Vec<Source>> {
    let mut learners: FxHashMap<Source, Vec<Source>> = FxHashMap::default();
    let mut teach = |from: Source, to: Source| learners.entry(from).or_default().push(to);
    for record in &visibility.private_records {
        teach(Source::AllFields, Source::Fields(*record));
    }
    for variable in &index.variables {
        let source = || Source::Variable(variable.symbol.clone());
        if variable.record.is_some() {
            teach(source(), Source::AllFields);
        }
        for target in &variable.initial.uses.addressed {
            teach(Source::Variable(target.clone()), source());
        }
    }
    for id in index.ids() {
        let (entry, function) = (&index.functions[id], || Source::Function(id));
        let uses = entry.uses();
        for callee in &graph.callees[id] {
            teach(Source::Function(*callee), function());
            if visibility.functions[*callee].is_private() {
                teach(function(), Source::Function(*callee));
            }
        }
        for symbol in uses.read.iter().chain(&uses.written).chain(&uses.addressed) {
            teach(Source::Variable(symbol.clone()), function());
        }
        for symbol in uses
            .written
            .iter()
            .filter(|it| visibility.hidden(it).is_some())
        {
            teach(function(), Source::Variable(symbol.clone()));
        }
        for instruction in entry.mir.iter().flat_map(|it| it.instructions()) {
            let fields = |place: &Place| {
                let member = place
                    .class
                    .member
                    .filter(|it| visibility.is_private_member(it));
                member.map(|it| Source::Fields(it.record))
            };
            match instruction {
                Instruction::Load(load) => fields(&load.place)
                    .into_iter()
                    .for_each(|it| teach(it, function())),
                Instruction::Store(place, ..) => fields(place)
                    .into_iter()
                    .for_each(|it| teach(function(), it)),
                Instruction::Declare(_, Some(_)) => teach(function(), Source::AllFields),
                _ => {}
            }
        }
    }
    learners
}
