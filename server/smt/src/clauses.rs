//! Turns formulas into clauses on demand, with the encoding of Plaisted and Greenbaum.
//!
//! A literal only implies its formula, or *demands* it: when false, it says nothing. The search
//! tries false first, so branches that are not taken, and definitions that nothing uses, never
//! reach the simplex.

use std::rc::Rc;

use batsat::{Lit, SolverInterface, lbool};
use loophead_numbers::Int;
use smallvec::SmallVec;

use crate::formulas::{Formula, Formulas, Node};
use crate::simplex::{ColumnId, Side};
use crate::term::{Form, make_primitive};
use crate::theory::{Arithmetic, Meter, Metered};

pub(crate) struct Clauses {
    pub search: batsat::Solver<Metered>,
    pub meter: Rc<Meter>,
    pub arithmetic: Arithmetic,
    /// The column of each variable that a question has used.
    pub columns: Vec<Option<ColumnId>>,
    /// The literal of each formula that a question has used, by [`Formula::index`].
    pub literals: Vec<Option<Lit>>,
    /// A buffer for the clause that is being added.
    clause: Vec<Lit>,
    /// The formulas that have a literal, but whose clauses are still to be written.
    pending: Vec<(Formula, Lit)>,
}

impl Clauses {
    pub fn new() -> Clauses {
        let meter = Rc::new(Meter::default());
        let options = batsat::SolverOpts {
            min_learnts_lim: 1000,
            ..Default::default()
        };
        Clauses {
            search: batsat::Solver::new(options, Metered(meter.clone())),
            meter,
            arithmetic: Arithmetic::default(),
            columns: Vec::new(),
            literals: Vec::new(),
            clause: Vec::new(),
            pending: Vec::new(),
        }
    }

    /// Returns the literal that implies the formula, after writing all the clauses that it needs.
    pub fn encode(&mut self, formulas: &Formulas, formula: Formula) -> Lit {
        self.columns.resize(formulas.variables.len(), None);
        self.literals.resize(2 * formulas.nodes.len(), None);
        let root = self.demand(formulas, formula);
        while let Some((formula, literal)) = self.pending.pop() {
            self.write(formulas, formula, literal);
        }
        root
    }

    fn add(&mut self, literals: &[Lit]) {
        self.clause.clear();
        self.clause.extend_from_slice(literals);
        self.search.add_clause_reuse(&mut self.clause);
    }

    fn demand(&mut self, formulas: &Formulas, formula: Formula) -> Lit {
        if let Some(literal) = self.literals[formula.index()] {
            return literal;
        }
        if matches!(formulas.nodes[formula.node()], Node::Choice) {
            let literal = Lit::new(self.search.new_var_default(), !formula.is_negated());
            self.literals[formula.index()] = Some(literal);
            self.literals[(!formula).index()] = Some(!literal);
            return literal;
        }
        let literal = Lit::new(self.search.new_var(lbool::FALSE, true), true);
        self.literals[formula.index()] = Some(literal);
        self.pending.push((formula, literal));
        if let Some(opposite) = self.literals[(!formula).index()] {
            self.add(&[!literal, !opposite]);
        }
        literal
    }

    fn write(&mut self, formulas: &Formulas, formula: Formula, literal: Lit) {
        match &formulas.nodes[formula.node()] {
            Node::All(parts) if formula.is_negated() => {
                let cases = parts.iter().map(|part| self.demand(formulas, !*part));
                let clause: SmallVec<[Lit; 8]> = cases.chain([!literal]).collect();
                self.add(&clause);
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
            self.add(&[!literal, consequence]);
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
            let column = *self.columns[*variable as usize].get_or_insert_with(fresh);
            in_columns.push((column, factor.clone()));
            if let Some((_, meaning)) = declared.definition {
                self.require(formulas, literal, meaning);
            }
        }
        in_columns.sort_unstable_by_key(|entry| entry.0);
        let sign = make_primitive(&mut in_columns);
        let side = if sign.is_negative() {
            side.opposite()
        } else {
            side
        };
        let column = self.arithmetic.simplex.column_of(in_columns);
        self.arithmetic.watch(literal, column, side, bound * sign);
    }
}
