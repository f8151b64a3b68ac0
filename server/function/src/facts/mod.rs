//! A state's facts, as a programmer would state them.
//!
//! Every fact is a constraint that the state entails. This module only chooses which to show, and
//! in which of the source's names.

mod chains;
mod claims;
mod floats;
mod iterations;
mod names;
mod points;
mod select;
mod sum;

use std::sync::Arc;

use loophead_domains::State;
use loophead_ir::{Constraint, Expr, Linear, Relation, Var};
use loophead_memory::Meaning;

pub use claims::{Bounds, Claim, Fact, FactKind, Facts, FloatBound, Number, Relevance};
pub use names::{Names, is_path};
pub use points::{Ends, LoopPlace, Observer, StatedInCode};
pub use sum::{Sum, Summand};

/// A variable that facts may speak of.
#[derive(Clone, Debug)]
pub struct Named {
    pub var: Var,
    pub name: Arc<str>,
    pub meaning: Meaning,
    pub relevance: Relevance,
}

/// What to describe.
pub struct Scene<'a> {
    pub state: &'a State,
    /// The most useful first.
    pub named: &'a [Named],
}

/// Whether the code, and not just a type, is behind the numbers in `form <= 0`.
pub type IsStated<'a> = &'a mut dyn FnMut(&Linear) -> bool;

/// A fact, with the rank of its most useful variable.
type Ranked = (usize, Fact);

pub fn describe(scene: &Scene, is_stated: IsStated) -> Facts {
    if scene.state.is_bottom() {
        return Facts::default();
    }
    let chosen = select::choose(scene, is_stated);
    let mut ranked = chains::link(scene, &chosen.essential);
    let mut bounds = Vec::new();
    for (rank, named) in scene.named.iter().enumerate() {
        match named.meaning {
            Meaning::Integer => {
                bounds.extend(integer_bounds(scene, named, &chosen));
                ranked.extend(congruence(scene, named, &chosen.essential).map(|it| (rank, it)));
            }
            Meaning::Float => {
                if let Some((fact, range)) = floats::describe(scene, named) {
                    ranked.push((rank, fact));
                    bounds.push(range);
                }
            }
            Meaning::Pointer { .. } => {}
        }
    }
    let is_congruence = |fact: &Fact| fact.kind == FactKind::Congruence;
    ranked.sort_by_key(|(rank, fact)| (fact.relevance, is_congruence(fact), *rank, fact.kind));
    let all = chosen.bounds.iter().chain(&chosen.relations);
    let sums =
        all.filter_map(|constraint| Some((Sum::of(&constraint.form, scene.named)?, constraint)));
    let relations = sums.filter(|(sum, _)| sum.terms.len() > 1);
    Facts {
        reachable: true,
        facts: ranked.into_iter().map(|(_, fact)| fact).collect(),
        bounds,
        relations: relations
            .map(|(sum, constraint)| (sum, constraint.relation))
            .collect(),
    }
}

impl Scene<'_> {
    fn rank(&self, var: Var) -> Option<usize> {
        self.named.iter().position(|named| named.var == var)
    }

    fn is_unsigned(&self, var: Var) -> bool {
        self.state.space().variables().range(var).min == 0
    }
}

fn integer_bounds(scene: &Scene, named: &Named, chosen: &select::Chosen) -> Option<Bounds> {
    let values = scene.state.interval(&named.var.into())?;
    let is_shown = |sign: i128| {
        chosen.bounds.iter().any(|bound| {
            let coefficient = bound.form.coefficient(named.var);
            coefficient == sign || (coefficient != 0 && bound.relation == Relation::Zero)
        })
    };
    let mut relations = chosen.relations.iter();
    let is_related = relations.any(|relation| relation.form.coefficient(named.var) != 0);
    let is_listed =
        is_shown(-1) || is_shown(1) || is_related || named.relevance == Relevance::Index;
    let has_min = is_shown(-1) || (values.min == 0 && scene.is_unsigned(named.var));
    (is_listed && (has_min || is_shown(1))).then(|| Bounds {
        name: named.name.to_string(),
        min: has_min.then_some(Number::Integer(values.min)),
        max: is_shown(1).then_some(Number::Integer(values.max)),
    })
}

fn congruence(scene: &Scene, named: &Named, shown: &[Constraint]) -> Option<Fact> {
    let value = Expr::Var(named.var);
    let known = scene.state.congruence(&value)?;
    let modulus = known.modulus;
    if modulus < 2
        || shown
            .iter()
            .any(|it| gives_congruence(it, named.var, modulus))
    {
        return None;
    }
    let (name, residue) = (named.name.clone(), known.residue.rem_euclid(modulus));
    let may_be_negative = scene.state.interval(&value)?.min < 0;
    Some(Fact {
        claim: Claim::Congruence {
            name,
            modulus,
            residue,
            may_be_negative,
        },
        kind: FactKind::Congruence,
        relevance: named.relevance,
    })
}

/// Whether an equality already implies the congruence, as `i + 2j = 20` implies that `i` is even.
fn gives_congruence(constraint: &Constraint, var: Var, modulus: i128) -> bool {
    let mut others = constraint.form.terms().iter().filter(|term| term.0 != var);
    constraint.relation == Relation::Zero
        && constraint.form.coefficient(var).abs() == 1
        && others.all(|term| term.1 % modulus == 0)
}
