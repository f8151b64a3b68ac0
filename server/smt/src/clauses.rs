//! Turns formulas into clauses, on demand.
//!
//! A literal only *demands* its formula: when false, it says nothing. Literals are false unless
//! something needs them, so branches that are not taken, and definitions that nothing uses, never
//! reach the simplex.

use std::rc::Rc;

use batsat::{Lit, SolverInterface, lbool};
use loophead_numbers::Int;
use rustc_hash::FxHashMap;

use crate::formulas::{Formula, Formulas, Node};
use crate::simplex::{Bound, ColumnId, Side};
use crate::term::{Form, Term, Variable};
use crate::theory::{Arithmetic, Meter, Metered};

pub(crate) struct Clauses {
    pub search: batsat::Solver<Metered>,
    pub arithmetic: Arithmetic,
    /// The literal of each free Boolean, by node.
    pub choices: FxHashMap<usize, Lit>,
    pub columns: FxHashMap<Variable, ColumnId>,
    demands: FxHashMap<Formula, Lit>,
    /// Demands whose clauses are still to be written.
    pending: Vec<(Formula, Lit)>,
}

impl Clauses {
    pub fn new(meter: Rc<Meter>) -> Clauses {
        let options = batsat::SolverOpts {
            min_learnts_lim: 1000,
            ..Default::default()
        };
        Clauses {
            search: batsat::Solver::new(options, Metered(meter)),
            arithmetic: Arithmetic::default(),
            choices: FxHashMap::default(),
            columns: FxHashMap::default(),
            demands: FxHashMap::default(),
            pending: Vec::new(),
        }
    }

    /// The literal that demands the formula, with all the clauses behind it.
    pub fn encode(&mut self, formulas: &Formulas, formula: Formula) -> Lit {
        let root = self.demand(formulas, formula);
        while let Some((formula, literal)) = self.pending.pop() {
            self.write(formulas, formula, literal);
        }
        root
    }

    pub fn add(&mut self, mut clause: Vec<Lit>) {
        self.search.add_clause_reuse(&mut clause);
    }

    fn demand(&mut self, formulas: &Formulas, formula: Formula) -> Lit {
        if formulas.nodes[formula.node()] == Node::Choice {
            let fresh = || Lit::new(self.search.new_var_default(), true);
            return *self.choices.entry(formula.node()).or_insert_with(fresh)
                ^ formula.is_negated();
        }
        if let Some(literal) = self.demands.get(&formula) {
            return *literal;
        }
        let literal = Lit::new(self.search.new_var(lbool::FALSE, true), true);
        self.demands.insert(formula, literal);
        self.pending.push((formula, literal));
        if let Some(&opposite) = self.demands.get(&!formula) {
            self.add(vec![!literal, !opposite]);
        }
        literal
    }

    fn write(&mut self, formulas: &Formulas, formula: Formula, literal: Lit) {
        match &formulas.nodes[formula.node()] {
            Node::All(parts) if formula.is_negated() => {
                let cases = parts.iter().map(|part| self.demand(formulas, !*part));
                let clause = cases.chain([!literal]).collect();
                self.add(clause);
            }
            Node::All(parts) => {
                for part in parts {
                    self.require(formulas, literal, *part);
                }
            }
            Node::AtMost(form, bound) => {
                let (side, bound) = match formula.is_negated() {
                    true => (Side::Lower, bound + &Int::ONE),
                    false => (Side::Upper, bound.clone()),
                };
                self.write_bound(formulas, literal, form, side, bound);
            }
            Node::Choice | Node::Integer(_) => unreachable!("only compound formulas are pending"),
        }
    }

    fn require(&mut self, formulas: &Formulas, literal: Lit, consequence: Formula) {
        let consequence = self.demand(formulas, consequence);
        if consequence != literal {
            self.add(vec![!literal, consequence]);
        }
    }

    fn write_bound(
        &mut self,
        formulas: &Formulas,
        literal: Lit,
        form: &Form,
        side: Side,
        bound: Int,
    ) {
        let mut in_columns = Form::new();
        for (variable, factor) in form {
            let declared = &formulas.variables[*variable as usize];
            let fresh = || {
                self.arithmetic
                    .simplex
                    .add_variable(&declared.min, &declared.max)
            };
            let column = *self.columns.entry(*variable).or_insert_with(fresh);
            in_columns.push((column, factor.clone()));
            if let Some((_, meaning)) = declared.definition {
                self.require(formulas, literal, meaning);
            }
        }
        in_columns.sort_unstable_by_key(|entry| entry.0);
        let (form, sign) = Term::from_form(in_columns).primitive();
        let side = if sign.is_negative() {
            side.opposite()
        } else {
            side
        };
        let column = self.arithmetic.simplex.column_of(form);
        let bound = Bound {
            value: (&bound * &sign).into(),
            reasons: smallvec::smallvec![literal],
        };
        self.arithmetic.watch(literal, column, side, bound);
    }
}
