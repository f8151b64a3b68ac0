//! Hash-consed, simplified formulas. Building one costs the solver nothing until a question uses
//! it.

use std::hash::BuildHasher;
use std::ops::Not;

use hashbrown::HashTable;
use loophead_numbers::Int;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use crate::term::{Form, Term, Variable, make_primitive};

/// A truth value that depends on the variables: a node of [`Formulas`], perhaps negated.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Formula(u32);

impl Formula {
    pub const TRUE: Formula = Formula(0);
    pub const FALSE: Formula = Formula(1);

    pub fn constant(value: bool) -> Formula {
        if value { Formula::TRUE } else { Formula::FALSE }
    }

    pub(crate) fn of_node(node: usize) -> Formula {
        Formula((node as u32) << 1)
    }

    pub(crate) fn node(self) -> usize {
        (self.0 >> 1) as usize
    }

    /// Distinct for a formula and its negation, and below twice the number of nodes.
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }

    pub(crate) fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }
}

impl Not for Formula {
    type Output = Formula;
    fn not(self) -> Formula {
        Formula(self.0 ^ 1)
    }
}

/// A node refers only to earlier nodes, so one pass in order evaluates them all.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// A free Boolean.
    Choice,
    /// `form <= bound`, with a primitive form.
    AtMost(Form, Int),
    All(SmallVec<[Formula; 4]>),
    /// The value of an integer variable.
    Integer(Variable),
}

/// The function of earlier nodes that a variable stands for.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Definition {
    Select(Formula, Term, Term),
    /// Division by a positive constant, rounded down.
    Quotient(Term, Int),
}

pub(crate) struct Declaration {
    pub min: Int,
    pub max: Int,
    /// What the variable stands for, and the formula that says so. A free variable has none.
    pub definition: Option<(Definition, Formula)>,
}

/// The store of variables and formulas. Equal formulas are built once.
pub struct Formulas {
    pub(crate) nodes: Vec<Node>,
    pub(crate) variables: Vec<Declaration>,
    /// Finds a node by its content. An entry keeps its hash, so that the table grows without reading the nodes.
    shared_nodes: HashTable<(u64, Formula)>,
    /// Finds a variable by its definition, in the same way.
    shared_variables: HashTable<(u64, Variable)>,
}

impl Default for Formulas {
    fn default() -> Formulas {
        Formulas {
            nodes: vec![Node::All(SmallVec::new())],
            variables: Vec::new(),
            shared_nodes: HashTable::new(),
            shared_variables: HashTable::new(),
        }
    }
}

impl Formulas {
    /// A new free Boolean.
    pub fn choice(&mut self) -> Formula {
        self.push(Node::Choice)
    }

    /// A new free integer in `min..=max`, which must not be empty.
    pub fn integer(&mut self, min: impl Into<Int>, max: impl Into<Int>) -> Term {
        let (min, max) = (min.into(), max.into());
        assert!(min <= max, "a variable needs a value");
        if min == max {
            return Term::constant(min);
        }
        Term::variable(self.declare(min, max))
    }

    /// Returns the bounds of the term that follow from the declared ranges of its variables.
    pub fn bounds(&self, term: &Term) -> (Int, Int) {
        let (mut min, mut max) = (term.constant.clone(), term.constant.clone());
        for (variable, coefficient) in &term.form {
            let declared = &self.variables[*variable as usize];
            let (low, high) = match coefficient.is_negative() {
                true => (&declared.max, &declared.min),
                false => (&declared.min, &declared.max),
            };
            min = &min + &(coefficient * low);
            max = &max + &(coefficient * high);
        }
        (min, max)
    }

    pub fn at_most(&mut self, left: &Term, right: &Term) -> Formula {
        self.at_most_zero(left - right)
    }

    pub fn less(&mut self, left: &Term, right: &Term) -> Formula {
        !self.at_most(right, left)
    }

    pub fn equal(&mut self, left: &Term, right: &Term) -> Formula {
        let sides = [self.at_most(left, right), self.at_most(right, left)];
        self.all(sides)
    }

    /// `min <= term <= max`.
    pub fn between(&mut self, min: impl Into<Int>, term: &Term, max: impl Into<Int>) -> Formula {
        let above = self.at_most(&Term::constant(min), term);
        let below = self.at_most(term, &Term::constant(max));
        self.all([above, below])
    }

    fn at_most_zero(&mut self, term: Term) -> Formula {
        let (min, max) = self.bounds(&term);
        if !max.is_positive() || min.is_positive() {
            return Formula::constant(!max.is_positive());
        }
        let Term { mut form, constant } = term;
        let factor = make_primitive(&mut form);
        if factor.is_negative() {
            !self.comparison(form, (constant - Int::ONE).div_floor(&-factor))
        } else {
            self.comparison(form, (-constant).div_floor(&factor))
        }
    }

    /// Builds `form <= bound`. If the form is a 0/1 variable defined as `c ? 1 : 0`, the bound can
    /// only be 0, so the result is simply `!c`.
    fn comparison(&mut self, form: Form, bound: Int) -> Formula {
        if let [(variable, _)] = form[..]
            && let Some((Definition::Select(condition, then, otherwise), _)) =
                &self.variables[variable as usize].definition
            && then.as_constant() == Some(&Int::ONE)
            && otherwise.as_constant() == Some(&Int::ZERO)
        {
            return !*condition;
        }
        self.share(Node::AtMost(form, bound))
    }

    pub fn all(&mut self, parts: impl IntoIterator<Item = Formula>) -> Formula {
        let needed = parts.into_iter().filter(|part| *part != Formula::TRUE);
        let mut parts: SmallVec<[Formula; 4]> = needed.collect();
        parts.sort_unstable();
        parts.dedup();
        match parts[..] {
            [] => Formula::TRUE,
            [only] => only,
            [Formula::FALSE, ..] => Formula::FALSE,
            _ if parts.windows(2).any(|pair| pair[0] == !pair[1]) => Formula::FALSE,
            _ => self.share(Node::All(parts)),
        }
    }

    pub fn any(&mut self, parts: impl IntoIterator<Item = Formula>) -> Formula {
        !self.all(parts.into_iter().map(Not::not))
    }

    pub fn implies(&mut self, premise: Formula, consequence: Formula) -> Formula {
        self.any([!premise, consequence])
    }

    /// `then` where the condition holds, else `otherwise`.
    pub fn branch(&mut self, condition: Formula, then: Formula, otherwise: Formula) -> Formula {
        if then == otherwise {
            return then;
        }
        let cases = [
            self.implies(condition, then),
            self.implies(!condition, otherwise),
        ];
        self.all(cases)
    }

    /// `then` where the condition holds, else `otherwise`.
    ///
    /// The summands that the two have in common stay outside the case split, and a constant
    /// difference becomes a multiple of one 0/1 variable. So after thirty statements like
    /// `if (c) n++;` the simplex alone can bound `n`, where a split for each would cost 2^30 cases.
    pub fn select(&mut self, condition: Formula, then: &Term, otherwise: &Term) -> Term {
        if condition.is_negated() {
            return self.select(!condition, otherwise, then);
        }
        if condition == Formula::TRUE || then == otherwise {
            return then.clone();
        }
        if then.form == otherwise.form {
            let (one, zero) = (Term::constant(Int::ONE), Term::constant(Int::ZERO));
            let flag = self.define(Definition::Select(condition, one, zero));
            return otherwise.plus_times(&(&then.constant - &otherwise.constant), &flag);
        }
        let shared = then.filtered(|entry| otherwise.form.contains(entry));
        let rest = Definition::Select(condition, then - &shared, otherwise - &shared);
        &shared + &self.define(rest)
    }

    /// The term divided by a positive constant, rounded down.
    pub fn quotient(&mut self, dividend: &Term, divisor: impl Into<Int>) -> Term {
        let divisor = divisor.into();
        assert!(divisor > Int::ZERO, "the divisor must be positive");
        let multiples = dividend.filtered(|entry| entry.1.mod_floor(&divisor).is_zero());
        let whole = Term {
            form: multiples.form_over(&divisor),
            constant: dividend.constant.div_floor(&divisor),
        };
        let rest = dividend.plus_times(&-&divisor, &whole);
        &whole + &self.define(Definition::Quotient(rest, divisor))
    }

    /// The remainder of [`Formulas::quotient`], which is never negative.
    pub fn modulo(&mut self, dividend: &Term, divisor: impl Into<Int>) -> Term {
        let divisor = divisor.into();
        dividend.plus_times(&-&divisor, &self.quotient(dividend, divisor.clone()))
    }

    fn define(&mut self, definition: Definition) -> Term {
        let hash = FxBuildHasher.hash_one(&definition);
        let is_same = |(_, variable): &(u64, Variable)| matches!(&self.variables[*variable as usize].definition, Some((known, _)) if *known == definition);
        if let Some((_, known)) = self.shared_variables.find(hash, is_same) {
            return Term::variable(*known);
        }
        let (min, max) = self.bounds_of(&definition);
        if min == max {
            return Term::constant(min);
        }
        let variable = self.declare(min, max);
        let term = Term::variable(variable);
        let meaning = match &definition {
            Definition::Select(condition, then, otherwise) => {
                let (first, second) = (self.equal(&term, then), self.equal(&term, otherwise));
                self.branch(*condition, first, second)
            }
            Definition::Quotient(dividend, divisor) => {
                let remainder = dividend.plus_times(&-divisor, &term);
                self.between(Int::ZERO, &remainder, divisor - &Int::ONE)
            }
        };
        self.variables[variable as usize].definition = Some((definition, meaning));
        self.shared_variables
            .insert_unique(hash, (hash, variable), |entry| entry.0);
        term
    }

    fn bounds_of(&self, definition: &Definition) -> (Int, Int) {
        match definition {
            Definition::Select(_, then, otherwise) => {
                let (first, second) = (self.bounds(then), self.bounds(otherwise));
                (first.0.min(second.0), first.1.max(second.1))
            }
            Definition::Quotient(dividend, divisor) => {
                let (min, max) = self.bounds(dividend);
                (min.div_floor(divisor), max.div_floor(divisor))
            }
        }
    }

    fn declare(&mut self, min: Int, max: Int) -> Variable {
        let variable = self.variables.len() as Variable;
        self.variables.push(Declaration {
            min,
            max,
            definition: None,
        });
        self.push(Node::Integer(variable));
        variable
    }

    fn share(&mut self, node: Node) -> Formula {
        let hash = FxBuildHasher.hash_one(&node);
        let is_same = |(_, known): &(u64, Formula)| self.nodes[known.node()] == node;
        if let Some((_, known)) = self.shared_nodes.find(hash, is_same) {
            return *known;
        }
        let formula = self.push(node);
        self.shared_nodes
            .insert_unique(hash, (hash, formula), |entry| entry.0);
        formula
    }

    fn push(&mut self, node: Node) -> Formula {
        self.nodes.push(node);
        Formula::of_node(self.nodes.len() - 1)
    }
}
