//! What hovers show of the variables and indices that the text names.

use loophead_function::facts::{FactKind, Named, Observer, Relevance, StatedInCode, is_path};
use loophead_ir::Expr;
use loophead_memory::{Lowered, Meaning, Reading};
use loophead_mir::Code;

use crate::results::VariableRange;
use crate::wording;

pub(crate) fn describe(
    reading: &Reading,
    code: Code,
    observer: &Observer,
    is_stated: StatedInCode,
) -> Option<VariableRange> {
    let (analysis, name) = (observer.analysis, code.text(reading.span));
    let state = analysis.states.solution.probe(reading.probe)?;
    let text = match reading.value {
        Expr::Var(var) if is_path(&name) => {
            let own = Named {
                var,
                name: name.into(),
                meaning: reading.meaning.clone(),
                relevance: Relevance::Index,
            };
            let mut found = observer.facts_at(
                reading.probe,
                &with_loop_limits(&analysis.lowered, reading, own),
                is_stated,
            );
            found.facts.retain(|it| it.relevance == Relevance::Index);
            found
                .facts
                .sort_by_key(|fact| fact.kind == FactKind::Congruence);
            found.facts.first()?;
            wording::facts::facts(&found).text()
        }
        _ if reading.meaning == Meaning::Integer => {
            let value = analysis.states.observed(reading.probe).first()?;
            wording::facts::value(observer.ends(value, 1, state))?
        }
        _ => return None,
    };
    Some(VariableRange {
        range: code.bytes(reading.span),
        text,
        takes_no_wrap: analysis.leans_on_steps(&reading.value.vars()),
    })
}

/// `own`, and the plain variables that the innermost loop around it leaves alone, such as its `n`.
fn with_loop_limits(lowered: &Lowered, reading: &Reading, own: Named) -> Vec<Named> {
    let around = lowered.loop_around(reading.span);
    let shown = around.iter().flat_map(|info| &info.shown);
    let limits = shown.filter(|it| {
        let is_plain = it.name.chars().all(|it| it.is_alphanumeric() || it == '_');
        !it.changes
            && it.valid_in_body
            && !it.may_be_hidden
            && is_plain
            && it.var != own.var
            && it.name != own.name
    });
    let limits = limits.map(|it| Named::of(it, Relevance::Context));
    [own.clone()].into_iter().chain(limits).collect()
}
