//! Chooses the constraints worth showing.

use std::cmp::Reverse;

use loophead_domains::{DomainKind, State};
use loophead_ir::{Constraint, Expr, Linear, Relation, Var};
use loophead_memory::Meaning;

use super::{IsStated, Relevance, Scene, Sum};

/// An inequality with larger coefficients is a facet of some convex hull, and tells a reader nothing.
const LARGEST_COEFFICIENT: u128 = 1_000;
/// Pruning costs the square of this.
const MOST_RELATIONS: usize = 16;
const MOST_PAIRED_VARIABLES: usize = 6;

pub(super) struct Chosen {
    /// The bounds of single variables that are tighter than their types.
    pub bounds: Vec<Constraint>,
    /// None follows from the others and the bounds.
    pub relations: Vec<Constraint>,
    /// The relations, and the bounds that do not follow from the rest.
    pub essential: Vec<Constraint>,
}

pub(super) fn choose(scene: &Scene, is_stated: IsStated) -> Chosen {
    let named = scene.named.iter();
    let usable = named.filter(|named| match named.meaning {
        Meaning::Integer => true,
        Meaning::Float => false,
        Meaning::Pointer { element_size, .. } => is_multiple(scene.state, named.var, element_size),
    });
    let vars: Vec<Var> = usable.map(|named| named.var).collect();
    let mut is_worth = |constraint: &Constraint| {
        Sum::of(&constraint.form, scene.named).is_some()
            && (constraint.relation == Relation::Zero || is_stated(&constraint.form))
    };
    let mut bounds: Vec<Constraint> = vars.iter().flat_map(|var| bounds_of(scene, *var)).collect();
    bounds.retain(&mut is_worth);
    let mut relations = candidate_relations(scene.state, &vars);
    relations.retain(&mut is_worth);
    relations.sort_by_cached_key(|relation| awkwardness(scene, relation));
    relations.truncate(MOST_RELATIONS);

    let relations = irredundant(scene, relations, &bounds);
    let mut essential = match relations.is_empty() {
        true => bounds.clone(),
        false => irredundant(scene, bounds.clone(), &relations),
    };
    essential.extend(relations.iter().cloned());
    start_counters_at_zero(scene, &mut essential);
    Chosen {
        bounds,
        relations,
        essential,
    }
}

fn is_multiple(state: &State, var: Var, size: i128) -> bool {
    let congruence = state.congruence(&var.into());
    size > 0 && congruence.is_some_and(|it| it.modulus % size == 0 && it.residue % size == 0)
}

fn bounds_of(scene: &Scene, var: Var) -> Vec<Constraint> {
    let declared = scene.state.space().variables().range(var);
    let Some(values) = scene.state.interval(&Expr::Var(var)) else {
        return Vec::new();
    };
    let form = |sign: i128, bound: i128| Linear::from_terms([(var, sign)], -sign * bound);
    if values.min == values.max {
        return form(1, values.min)
            .map(Constraint::zero)
            .into_iter()
            .collect();
    }
    let lower = form(-1, values.min.max(declared.min)).filter(|_| values.min > declared.min);
    let upper = form(1, values.max.min(declared.max)).filter(|_| values.max < declared.max);
    let forms = lower.into_iter().chain(upper);
    forms.map(Constraint::at_most_zero).collect()
}

/// The state's own relations, and the plain differences that could stand in for them.
fn candidate_relations(state: &State, vars: &[Var]) -> Vec<Constraint> {
    if state.space().kind() == DomainKind::Intervals || vars.len() < 2 {
        return Vec::new();
    }
    let state = state.project(&|var| vars.contains(&var));
    let mut relations = state.constraints();
    relations.retain(|relation| relation.form.terms().len() > 1);
    let is_related = |var: &Var| relations.iter().any(|it| it.form.coefficient(*var) != 0);
    let related = vars.iter().copied().filter(is_related);
    let related: Vec<Var> = related.take(MOST_PAIRED_VARIABLES).collect();
    for (index, first) in related.iter().enumerate() {
        for second in &related[index + 1..] {
            relations.extend(differences(&state, *first, *second).into_iter().flatten());
        }
    }
    let mut distinct: Vec<Constraint> = Vec::new();
    for relation in relations.into_iter().map(Constraint::tightened) {
        let mut sizes = relation.form.terms().iter().map(|it| it.1.unsigned_abs());
        let is_plain =
            relation.relation == Relation::Zero || sizes.all(|it| it <= LARGEST_COEFFICIENT);
        if is_plain && !distinct.contains(&relation) {
            distinct.push(relation);
        }
    }
    distinct
}

/// The bounds of `first - second` that the variables' own bounds do not give.
fn differences(state: &State, first: Var, second: Var) -> Option<Vec<Constraint>> {
    let difference = Linear::from_terms([(first, 1), (second, -1)], 0)?;
    let values = state.interval_of_linear(&difference)?;
    let firsts = state.interval(&first.into())?;
    let seconds = state.interval(&second.into())?;
    let upper = difference.minus(&Linear::constant(values.max))?;
    if values.min == values.max {
        return Some(vec![Constraint::zero(upper)]);
    }
    let lower = Linear::constant(values.min).minus(&difference)?;
    let sides = [
        (values.max < firsts.max.saturating_sub(seconds.min)).then_some(upper),
        (values.min > firsts.min.saturating_sub(seconds.max)).then_some(lower),
    ];
    Some(
        sides
            .into_iter()
            .flatten()
            .map(Constraint::at_most_zero)
            .collect(),
    )
}

/// Of several relations that say the same, the least awkward is kept.
fn awkwardness(scene: &Scene, relation: &Constraint) -> impl Ord + use<> {
    let terms = relation.form.terms();
    let mut ranks: Vec<_> = terms.iter().map(|term| scene.rank(term.0)).collect();
    ranks.sort();
    let weight = terms.iter().map(|term| term.1.unsigned_abs()).max();
    let is_sum = terms
        .iter()
        .all(|term| term.1.signum() == terms[0].1.signum());
    let has_offset = !(0..=1).contains(&relation.form.constant);
    let is_equality = relation.relation == Relation::Zero;
    (
        Reverse(is_equality),
        terms.len(),
        weight,
        is_sum,
        has_offset,
        ranks,
    )
}

/// Drops each of `candidates` that follows from the others and `given`, trying the last first.
fn irredundant(
    scene: &Scene,
    mut candidates: Vec<Constraint>,
    given: &[Constraint],
) -> Vec<Constraint> {
    if candidates.is_empty() {
        return candidates;
    }
    let mut base = State::top(&scene.state.space().with_kind(DomainKind::Polyhedra));
    given
        .iter()
        .for_each(|constraint| base.assume_constraint(constraint));
    for index in (0..candidates.len()).rev() {
        let candidate = candidates.remove(index);
        let mut rest = base.clone();
        candidates
            .iter()
            .for_each(|other| rest.assume_constraint(other));
        if !rest.entails_constraint(&candidate) {
            candidates.insert(index, candidate);
        }
    }
    candidates
}

/// `0 ≤ i ≤ n` reads better than `i ≤ n`, also where `i` is unsigned or a pointer's offset.
fn start_counters_at_zero(scene: &Scene, shown: &mut Vec<Constraint>) {
    let named = scene.named.iter();
    for named in named.filter(|it| it.relevance != Relevance::Context) {
        let signs = shown
            .iter()
            .map(|it| (it.relation, it.form.coefficient(named.var).signum()));
        let signs: Vec<_> = signs.filter(|(_, sign)| *sign != 0).collect();
        let has_only_upper_bounds = signs.contains(&(Relation::AtMostZero, 1))
            && !signs.contains(&(Relation::AtMostZero, -1));
        if has_only_upper_bounds
            && scene.is_unsigned(named.var)
            && let Some(form) = Linear::var(named.var).times(-1)
            && Sum::of(&form, scene.named).is_some()
        {
            shown.push(Constraint::at_most_zero(form));
        }
    }
}
