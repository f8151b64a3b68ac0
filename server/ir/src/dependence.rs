//! The def-use index: which variables each one's values depend on, anywhere in a graph.

use std::collections::{BTreeSet, VecDeque};

use crate::{BinaryOp, Cond, Expr, Graph, Stmt, Var};

pub type Vars = BTreeSet<Var>;

/// How one variable depends on another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    /// It is computed from the other, by arithmetic that a relational domain can follow.
    Arithmetic,
    /// It is computed from the other by a bitwise or floating-point operation, or a table.
    Opaque,
    /// One comparison speaks of both.
    Compared,
    /// They are in consecutive comparisons of one condition, as in `a < 0 || b < 0`.
    Adjacent,
}

#[derive(Clone, Debug)]
pub struct Dependence {
    /// By variable.
    links: Vec<Vec<(Var, Link)>>,
}

impl Dependence {
    pub(crate) fn of(graph: &Graph) -> Dependence {
        let mut index = Dependence {
            links: vec![Vec::new(); graph.variables.len()],
        };
        for statement in graph.all_statements() {
            match statement {
                Stmt::Assign(var, value, _) => {
                    use BinaryOp::{And, Or, Xor};
                    let link = match value {
                        Expr::Lookup(_) | Expr::Float(..) | Expr::Binary(And | Or | Xor, _) => {
                            Link::Opaque
                        }
                        _ => Link::Arithmetic,
                    };
                    value.for_each_var(&mut |source| index.links[var.index()].push((source, link)));
                }
                Stmt::Assume(holds, _) => holds.conjuncts().iter().for_each(|it| index.tie(it)),
                _ => {}
            }
        }
        index
    }

    fn tie(&mut self, condition: &Cond) {
        let mut previous = None;
        condition.for_each_comparison(&mut |_, left, right| {
            let mut link = Link::Adjacent;
            for side in [left, right] {
                side.for_each_var(&mut |var| {
                    if let Some(other) = previous.replace(var) {
                        self.links[var.index()].push((other, link));
                        self.links[other.index()].push((var, link));
                    }
                    link = Link::Compared;
                });
            }
        });
    }

    /// `seeds` and what they depend on through the chosen links, or `None` if those are more than `limit`.
    pub fn closure(
        &self,
        seeds: impl IntoIterator<Item = Var>,
        links: &[Link],
        limit: usize,
    ) -> Option<Vars> {
        let mut found = Vars::new();
        let mut waiting: Vec<Var> = seeds.into_iter().collect();
        while let Some(var) = waiting.pop() {
            if found.insert(var) {
                let chosen = self.links[var.index()]
                    .iter()
                    .filter(|it| links.contains(&it.1));
                waiting.extend(chosen.map(|it| it.0));
            }
            (found.len() <= limit).then_some(())?;
        }
        Some(found)
    }

    /// By variable: whether it depends on one of `origins` through the chosen links.
    pub fn dependants(&self, origins: impl IntoIterator<Item = Var>, links: &[Link]) -> Vec<bool> {
        let mut users = vec![Vec::new(); self.links.len()];
        for (user, sources) in self.links.iter().enumerate() {
            for (source, _) in sources.iter().filter(|it| links.contains(&it.1)) {
                users[source.index()].push(user);
            }
        }
        reachable(users.len(), origins.into_iter().map(Var::index), |var| {
            &users[var]
        })
    }

    /// By variable: how many links lead to it from a seed. Past an opaque link, the count starts at `far`.
    pub fn distances(&self, seeds: &Vars, far: u32) -> Vec<Option<u32>> {
        let mut distances = vec![None; self.links.len()];
        let mut near: VecDeque<(Var, u32)> = seeds.iter().map(|var| (*var, 0)).collect();
        let mut distant = Vec::new();
        while let Some((var, distance)) = near.pop_front().or_else(|| distant.pop()) {
            if distances[var.index()].is_some() {
                continue;
            }
            distances[var.index()] = Some(distance);
            for &(next, link) in &self.links[var.index()] {
                match link {
                    Link::Opaque => distant.push((next, far)),
                    _ => near.push_back((next, distance + 1)),
                }
            }
        }
        distances
    }
}

impl Link {
    pub const ASSIGNMENTS: &[Link] = &[Link::Arithmetic, Link::Opaque];
    pub const DIRECT: &[Link] = &[Link::Arithmetic, Link::Opaque, Link::Compared];
}

/// For each of `count` nodes: whether `next` leads to it from one of `roots`.
pub fn reachable<'a>(
    count: usize,
    roots: impl IntoIterator<Item = usize>,
    next: impl Fn(usize) -> &'a [usize],
) -> Vec<bool> {
    let mut is_reached = vec![false; count];
    let mut waiting: Vec<usize> = roots.into_iter().collect();
    while let Some(index) = waiting.pop() {
        if !std::mem::replace(&mut is_reached[index], true) {
            waiting.extend(next(index));
        }
    }
    is_reached
}
