//! Puts a summary together, and chooses the inputs that callers must supply.

use std::collections::BTreeSet;

use loophead_ir::{CheckId, Cond, Stmt, Var};
use loophead_lower::{CheckKey, Input, Lowered, Quantity, Requirement, Slot, Summary};

use super::{Dependence, Need, Vars, numbered};
use crate::program::alone::OpenCheck;
use crate::program::entry::is_room;

const MOST_REQUIREMENTS: usize = 32;
/// Each input costs every caller a variable.
const MOST_INPUTS: usize = 32;

/// A summary in the making. Its conditions are still in the graph's variables.
pub(in crate::program) struct Draft<'a> {
    lowered: &'a Lowered,
    dependence: &'a Dependence,
    requirements: Vec<Requirement>,
}

impl<'a> Draft<'a> {
    pub fn new(lowered: &'a Lowered, dependence: &'a Dependence) -> Draft<'a> {
        Draft {
            lowered,
            dependence,
            requirements: Vec::new(),
        }
    }

    pub fn open_checks(&mut self, open: &BTreeSet<CheckId>, needs: &[Need]) -> Vec<OpenCheck> {
        let influenced = self
            .dependence
            .influenced_by(self.lowered.inputs.iter().map(|input| input.var));
        let mut dependent = BTreeSet::new();
        for statement in self.lowered.graph.all_statements() {
            if let Stmt::Check { id, holds, .. } = statement
                && open.contains(id)
                && (statement.broken_check().is_some()
                    || holds.vars().iter().any(|var| influenced[var.index()]))
            {
                dependent.insert(*id);
            }
        }
        let describe = |&id: &CheckId| OpenCheck {
            id,
            key: self.lowered.check(id).key.clone(),
            requirement: needs
                .iter()
                .find(|need| need.check == id)
                .and_then(|need| self.require(need)),
            depends_on_inputs: dependent.contains(&id),
        };
        open.iter().map(describe).collect()
    }

    /// Checks with the same need share a requirement.
    fn require(&mut self, need: &Need) -> Option<CheckKey> {
        let (holds, kind) = (need.condition(), self.lowered.check(need.check).kind);
        let known = self
            .requirements
            .iter()
            .position(|other| other.holds == holds && other.kind == kind);
        let check = CheckKey::of_requirement(known.unwrap_or(self.requirements.len()));
        if known.is_none() {
            (self.requirements.len() < MOST_REQUIREMENTS).then_some(())?;
            self.requirements.push(Requirement {
                check: check.clone(),
                kind,
                holds,
                causes: need.causes(),
            });
        }
        Some(check)
    }

    pub fn summary(&self, ensures: &Cond, has_contexts: bool, open: &BTreeSet<CheckId>) -> Summary {
        let mut mentioned = ensures.vars();
        self.requirements
            .iter()
            .for_each(|it| mentioned.extend(it.holds.vars()));
        let inputs = self.inputs(&mentioned, has_contexts, open);
        let outputs = self
            .lowered
            .outputs
            .iter()
            .filter_map(|(quantity, value)| Some((quantity, value.as_var()?)));
        let outputs: Vec<_> = outputs
            .filter(|output| mentioned.contains(&output.1))
            .collect();
        let order: Vec<Var> = inputs
            .iter()
            .map(|input| input.var)
            .chain(outputs.iter().map(|output| output.1))
            .collect();
        let requires = self.requirements.iter().map(|it| Requirement {
            holds: numbered(&it.holds, &order),
            causes: it
                .causes
                .iter()
                .map(|cause| numbered(cause, &order))
                .collect(),
            ..it.clone()
        });
        Summary {
            effects: self.lowered.effects.clone(),
            inputs: inputs.iter().map(|input| input.quantity.clone()).collect(),
            outputs: outputs.iter().map(|output| output.0.clone()).collect(),
            ensures: numbered(ensures, &order),
            requires: requires.collect(),
            may_stop: false,
            inline: None,
        }
    }

    /// Those that the summary mentions; and for a function that is analysed for its calls, its
    /// parameters and what bears on its open checks, its loops and its own calls.
    fn inputs(
        &self,
        mentioned: &Vars,
        has_contexts: bool,
        open: &BTreeSet<CheckId>,
    ) -> Vec<&Input> {
        let all = &self.lowered.inputs;
        let mut seeds = Vars::new();
        for statement in self.lowered.graph.all_statements().filter(|_| has_contexts) {
            match statement {
                Stmt::Check { id, holds, .. } if open.contains(id) => seeds.extend(holds.vars()),
                _ => {}
            }
        }
        let passed = self
            .lowered
            .calls
            .iter()
            .flat_map(|call| &call.inputs)
            .filter(|_| has_contexts);
        passed.for_each(|value| value.for_each_var(&mut |var| _ = seeds.insert(var)));
        let shown = self
            .lowered
            .loops
            .iter()
            .flat_map(|info| &info.shown)
            .filter(|it| has_contexts && it.changes);
        seeds.extend(shown.map(|it| it.var));
        let bearing = self
            .dependence
            .closure(seeds, usize::MAX)
            .unwrap_or_default();

        let is_sized = |input: &Input| {
            all.iter().any(|other| {
                is_room(&other.quantity)
                    && other.quantity.slot() == input.quantity.slot()
                    && mentioned.contains(&other.var)
            })
        };
        let rank = |input: &Input| match &input.quantity {
            _ if mentioned.contains(&input.var) => Some(0),
            quantity if is_room(quantity) && is_sized(input) => Some(0),
            // A call that breaks a requirement is confirmed with all its arguments: any may avoid the check.
            Quantity::Value(Slot::Parameter(..))
                if has_contexts || !self.requirements.is_empty() =>
            {
                Some(1)
            }
            Quantity::Address(Slot::Parameter(..))
                if ((has_contexts && !open.is_empty()) || !self.requirements.is_empty())
                    && self.dependence.is_constrained(input.var) =>
            {
                Some(2)
            }
            _ => bearing.contains(&input.var).then_some(2),
        };
        let mut ranked: Vec<(u8, usize)> = all
            .iter()
            .enumerate()
            .filter_map(|(index, input)| Some((rank(input)?, index)))
            .collect();
        ranked.sort_unstable();
        ranked.truncate(
            ranked
                .iter()
                .filter(|it| it.0 == 0)
                .count()
                .max(MOST_INPUTS),
        );
        ranked.sort_unstable_by_key(|it| it.1);
        ranked.iter().map(|it| &all[it.1]).collect()
    }
}
