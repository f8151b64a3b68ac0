//! Resolves the claims about structures and variables, as if they were stated.

use std::sync::Arc;

use loophead_c::{Annotation, Type, Unit};
use loophead_contracts::stated::{Basis, Conjunct, Quote};
use rustc_hash::FxHashMap;

use super::resolve::Stated;
use crate::{Claim, Holder, Slot, UnitId};

/// Resolves claims in one unit.
pub struct ClaimResolver<'a> {
    unit: (&'a Unit, UnitId),
    records: FxHashMap<Holder, Type>,
    of_variables: Stated,
}

impl<'a> ClaimResolver<'a> {
    pub fn new(unit: &'a Unit, id: UnitId) -> Self {
        let record = |ty: Type| Some((Holder::of_record(ty.as_record()?, id)?, ty));
        let annotations = unit.globals().iter().flat_map(|it| &*it.annotations);
        ClaimResolver {
            unit: (unit, id),
            records: unit.record_types().filter_map(record).collect(),
            of_variables: Stated::of((unit, id), None, annotations),
        }
    }

    /// `None` if the unit does not declare all that the claim names, or states something of that.
    pub fn resolve(&self, claim: &Claim, basis: Basis) -> Option<Arc<Conjunct>> {
        let ((unit, id), holder) = (self.unit, claim.holder());
        let (subject, stated) = match holder {
            Holder::Record(_) => {
                let ty = self.records.get(holder)?;
                let annotations = ty.as_record()?.definition()?.annotations.clone();
                (Some(ty), &Stated::of(self.unit, Some(ty), &*annotations))
            }
            Holder::Variable(_) => {
                let is_declared = |slot: &&Slot| {
                    let own = unit.global(&slot.name);
                    let own = own.and_then(|it| Slot::of_variable(it, unit, id));
                    own.is_some_and(|it| it.holder == slot.holder)
                };
                claim.slots().iter().all(is_declared).then_some(())?;
                (None, &self.of_variables)
            }
        };
        let text = claim.text(true);
        let annotation = Annotation::inferred(holder.name(), &claim.text(false), &text);
        let resolved = Stated::of(self.unit, subject, [&annotation]).invariant;
        let [conjunct] = resolved.as_array()?;
        let is_spoken_for = conjunct.mentions(|path| {
            path.extent().is_some_and(|(root, own)| {
                let mut inputs = stated.inputs.iter().filter(|it| it.0 == *root);
                stated.invariant.iter().any(|it| it.bears_on(root, own))
                    || inputs.any(|(_, it)| it.0 < own.1 && own.0 < it.1)
            })
        });
        let quote = Quote {
            text: text.as_str().into(),
            condition: text.into(),
            ..Quote::clone(&conjunct.quote)
        };
        (!is_spoken_for).then(|| {
            Arc::new(Conjunct {
                basis,
                quote: Arc::new(quote),
                ..Conjunct::clone(conjunct)
            })
        })
    }
}
