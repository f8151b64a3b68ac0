//! Joins inequalities into chains such as `0 ≤ j ≤ i < n`.

use std::collections::VecDeque;

use loophead_ir::{Constraint, Relation};

use super::{Claim, Fact, FactKind, Ranked, Scene, Sum};

/// A constraint that is not yet part of a fact.
struct Item<'a> {
    sum: Sum,
    constraint: &'a Constraint,
}

/// `sides[0] ≤ sides[1] ≤ ...`, with a link between each two.
struct Chain<'a> {
    sides: VecDeque<Sum>,
    links: VecDeque<Item<'a>>,
}

pub(super) fn link(scene: &Scene, constraints: &[Constraint]) -> Vec<Ranked> {
    let item = |constraint| {
        let sum = Sum::of(&Constraint::clone(constraint).form, scene.named)?;
        Some(Item { sum, constraint })
    };
    let mut items: Vec<Item> = constraints.iter().filter_map(item).collect();
    let mut facts = Vec::new();
    for rank in 0..scene.named.len() {
        while let Some(chain) = Chain::around(rank, &mut items) {
            facts.push(chain.fact(scene));
        }
    }
    facts.extend(items.iter().map(|item| single(scene, item)));
    facts
}

impl Item<'_> {
    /// The variable and its bound, if this bounds the variable from above (`sign` 1) or below (-1).
    fn as_bound(&self, rank: usize, sign: i128) -> Option<(Sum, Sum)> {
        let own = self.sum.side(sign);
        let is_bound =
            self.constraint.relation == Relation::AtMostZero && own.as_variable() == Some(rank);
        let constant = self.sum.constant - i128::from(self.sum.is_strict());
        is_bound.then(|| (own, self.sum.side(-sign).plus(-sign * constant)))
    }
}

/// Removes and returns the best bound of a variable, preferring another variable so that the chain goes
/// on. If the chain already has the variable, the bound must spell it alike: `p` is not `(p - buf)`.
fn take_bound<'a>(
    items: &mut Vec<Item<'a>>,
    (rank, written): (usize, Option<Sum>),
    sign: i128,
) -> Option<(Sum, Sum, Item<'a>)> {
    let bounds = items.iter().enumerate();
    let bounds = bounds.filter_map(|(index, item)| Some((index, item.as_bound(rank, sign)?)));
    let bounds = bounds.filter(|(_, (own, _))| written.as_ref().is_none_or(|it| it == own));
    let (index, (own, bound)) =
        bounds.min_by_key(|(_, (_, bound))| (bound.as_variable().is_none(), bound.terms.len()))?;
    Some((own, bound, items.remove(index)))
}

impl<'a> Chain<'a> {
    fn around(rank: usize, items: &mut Vec<Item<'a>>) -> Option<Chain<'a>> {
        let mut chain = Chain {
            sides: VecDeque::new(),
            links: VecDeque::new(),
        };
        for sign in [1, -1] {
            let mut end = Some((rank, chain.sides.front().cloned()));
            while let Some((own, bound, link)) = end.and_then(|end| take_bound(items, end, sign)) {
                if chain.sides.is_empty() {
                    chain.sides.push_back(own);
                }
                end = bound.as_variable().map(|rank| (rank, Some(bound.clone())));
                if sign > 0 {
                    chain.sides.push_back(bound);
                    chain.links.push_back(link);
                } else {
                    chain.sides.push_front(bound);
                    chain.links.push_front(link);
                }
            }
        }
        (!chain.links.is_empty()).then_some(chain)
    }

    fn fact(&self, scene: &Scene) -> Ranked {
        if self.links.len() == 1 {
            return single(scene, &self.links[0]);
        }
        let strictness = self.links.iter().map(|link| link.sum.is_strict());
        let further = strictness.zip(self.sides.iter().skip(1).cloned());
        let claim = Claim::Chain(self.sides[0].clone(), further.collect());
        ranked(scene, &Vec::from_iter(&self.links), claim)
    }
}

fn single(scene: &Scene, item: &Item) -> Ranked {
    ranked(
        scene,
        &[item],
        Claim::Comparison(item.sum.clone(), item.constraint.relation),
    )
}

fn ranked(scene: &Scene, items: &[&Item], claim: Claim) -> Ranked {
    let ranks = items.iter().map(|item| item.sum.best_rank());
    let rank = ranks.min().unwrap_or_default();
    let has_bound = items
        .iter()
        .any(|item| item.constraint.form.terms().len() == 1);
    let fact = Fact {
        claim,
        kind: if has_bound {
            FactKind::Bounds
        } else {
            FactKind::Relation
        },
        relevance: scene.named[rank].relevance,
    };
    (rank, fact)
}
