//! Contracts: what their names stand for, and where they are assumed and checked.

mod arguments;
mod claims;
mod formulas;
mod function_pointers;
mod functions;
mod initialisers;
mod invariants;
mod mistakes;
mod operands;
mod resolve;
mod touches;

use std::sync::Arc;

use loophead_c::{Annotated, Annotation, Unit};

pub use self::claims::ClaimResolver;
pub(super) use self::functions::OwnContract;
pub(super) use self::invariants::{Guard, Invariants, Lent};
pub use self::mistakes::Mistake;
use self::resolve::Stated;
use crate::UnitId;
pub use initialisers::doubts_in_initialisers;

/// The unit's annotations that are not used, each with the reason.
pub fn contract_mistakes(unit: &Unit) -> Vec<(Arc<Annotation>, Mistake)> {
    let mistake = |(annotation, annotated): (&Arc<Annotation>, Annotated)| {
        // It may be at odds only with the others of its owner.
        let (subject, all) = match &annotated {
            Annotated::Function(ty) => {
                let named = unit.function(&annotation.owner).map(|it| &it.annotations);
                let named = named.filter(|it| it.contains(annotation));
                (
                    Some(ty),
                    named.unwrap_or(&ty.as_function()?.annotations).clone(),
                )
            }
            Annotated::Record(ty) => (Some(ty), ty.as_record()?.definition()?.annotations.clone()),
            Annotated::Variable(name) => (None, unit.global(name)?.annotations.clone()),
        };
        let earlier = all.iter().take_while(|it| it.id != annotation.id);
        let stated = Stated::of((unit, UnitId(0)), subject, earlier.chain([annotation]));
        let mut mistakes = stated.mistakes.into_iter();
        // Nobody meant `int a[size(n)]` as a contract.
        mistakes.find(|it| it.0.id == annotation.id && !annotation.is_customary)
    };
    unit.annotations().filter_map(mistake).collect()
}
