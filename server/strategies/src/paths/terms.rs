//! Expressions and conditions as terms and formulas.
//!
//! Every execution must have a model. The converse holds only where no operator is approximated.

use std::collections::BTreeMap;
use std::sync::Arc;

use loophead_domains::{Interval, State};
use loophead_ir::{Comparison, Cond, Expr, Range, Var, Variables};
use loophead_smt::{Formula, Formulas, Term};
use rustc_hash::{FxHashMap, FxHashSet};

use super::operators::Applications;

/// What the paths to one point have in common.
#[derive(Clone, Default)]
pub(super) struct Frame {
    /// `None` is any value. A variable without an entry still has the value it started with.
    pub values: BTreeMap<Var, Option<Term>>,
    /// Together they say that the point is reached.
    pub facts: Vec<Formula>,
}

impl Frame {
    pub fn require(&mut self, fact: Formula) {
        if fact != Formula::TRUE {
            self.facts.push(fact);
        }
    }
}

pub(super) struct Terms {
    pub formulas: Formulas,
    pub variables: Arc<Variables>,
    /// Any other variable has any value each time it is read.
    pub tracked: FxHashSet<Var>,
    initial: FxHashMap<Var, Term>,
    pub applications: Applications,
}

impl Terms {
    pub fn new(variables: Arc<Variables>, tracked: FxHashSet<Var>) -> Terms {
        Terms {
            formulas: Formulas::default(),
            variables,
            tracked,
            initial: FxHashMap::default(),
            applications: Applications::default(),
        }
    }

    pub fn any_value(&mut self, var: Var) -> Term {
        let range = self.variables.range(var);
        self.formulas.integer(range.min, range.max)
    }

    pub fn initial_value(&mut self, var: Var) -> Term {
        let range = self.variables.range(var);
        let declare = || self.formulas.integer(range.min, range.max);
        self.initial.entry(var).or_insert_with(declare).clone()
    }

    /// Translates at one point, where `state`, if any, is known to hold.
    pub fn at<'a>(&'a mut self, frame: &'a mut Frame, state: Option<&'a State>) -> Translator<'a> {
        Translator {
            terms: self,
            frame,
            state,
        }
    }
}

/// Adds to the frame what must hold for each expression to have its value.
pub(super) struct Translator<'a> {
    pub terms: &'a mut Terms,
    pub frame: &'a mut Frame,
    state: Option<&'a State>,
}

impl Translator<'_> {
    pub fn formulas(&mut self) -> &mut Formulas {
        &mut self.terms.formulas
    }

    pub fn assume(&mut self, condition: &Cond) {
        for conjunct in condition.conjuncts() {
            let holds = self.condition(conjunct);
            self.frame.require(holds);
        }
    }

    /// The formula that the condition has a value, and that it is true. Leaves no fact in the frame.
    pub fn holds(&mut self, condition: &Cond) -> Formula {
        let (truth, defined) = self.apart(|inner| inner.condition(condition));
        self.formulas().all([truth, defined])
    }

    /// Translates something that may not be evaluated, and hands back its requirements.
    fn apart<T>(&mut self, translate: impl FnOnce(&mut Self) -> T) -> (T, Formula) {
        let mark = self.frame.facts.len();
        let result = translate(self);
        (
            result,
            self.terms.formulas.all(self.frame.facts.drain(mark..)),
        )
    }

    fn condition(&mut self, condition: &Cond) -> Formula {
        match condition {
            Cond::Bool(value) => Formula::constant(*value),
            Cond::And(parts) => !self.some_part_is(false, parts),
            Cond::Or(parts) => self.some_part_is(true, parts),
            Cond::Compare(comparison, operands) => {
                let (left, right) = (self.term(&operands.0), self.term(&operands.1));
                match comparison {
                    Comparison::Less => self.formulas().less(&left, &right),
                    Comparison::LessOrEqual => self.formulas().at_most(&left, &right),
                    Comparison::Equal => self.formulas().equal(&left, &right),
                    Comparison::NotEqual => !self.formulas().equal(&left, &right),
                }
            }
        }
    }

    /// Where one part decides the whole, the others need have no value.
    fn some_part_is(&mut self, decisive: bool, parts: &[Cond]) -> Formula {
        let translate = |part| {
            let (truth, defined) = self.apart(|inner| inner.condition(part));
            (if decisive { truth } else { !truth }, defined)
        };
        let (decides, defined): (Vec<Formula>, Vec<Formula>) = parts.iter().map(translate).unzip();
        let formulas = self.formulas();
        let mut ways = vec![formulas.all(defined.iter().copied())];
        if defined.iter().any(|part| *part != ways[0]) {
            ways.extend(
                decides
                    .iter()
                    .zip(defined)
                    .map(|(part, defined)| formulas.all([*part, defined])),
            );
        }
        let has_value = formulas.any(ways);
        self.frame.require(has_value);
        self.formulas().any(decides)
    }

    pub fn term(&mut self, expr: &Expr) -> Term {
        match expr {
            Expr::Const(value) => Term::constant(*value),
            Expr::Var(var) => self.read(*var),
            Expr::Binary(op, operands) => self.binary(*op, &operands.0, &operands.1, expr),
            Expr::Float(op, format, operands) => self.float(*op, *format, operands, expr),
            Expr::Lookup(inner) => self.lookup(&inner.0, &inner.1),
            Expr::Wrap(inner) => self.wrap(inner.0, &inner.1),
            Expr::Fits(inner) => self.within(inner.0, &inner.1),
            Expr::Select(parts) => {
                let condition = self.condition(&parts.0);
                let (then, first) = self.apart(|inner| inner.term(&parts.1));
                let (otherwise, second) = self.apart(|inner| inner.term(&parts.2));
                let defined = self.formulas().branch(condition, first, second);
                self.frame.require(defined);
                self.formulas().select(condition, &then, &otherwise)
            }
        }
    }

    /// The expression's term, in the executions in which it is in the range.
    pub fn within(&mut self, range: Range, expr: &Expr) -> Term {
        let term = self.term(expr);
        let fits = self.formulas().between(range.min, &term, range.max);
        if self.frame.facts.last() != Some(&fits) {
            self.frame.require(fits);
        }
        term
    }

    fn read(&mut self, var: Var) -> Term {
        if !self.terms.tracked.contains(&var) {
            return self.terms.any_value(var);
        }
        match self.frame.values.get_mut(&var) {
            None => self.terms.initial_value(var),
            Some(value) => value
                .get_or_insert_with(|| self.terms.any_value(var))
                .clone(),
        }
    }

    fn wrap(&mut self, range: Range, operand: &Expr) -> Term {
        let term = self.term(operand);
        let Interval { min, max } = self.interval(operand);
        if range.contains(min) && range.contains(max) {
            return term;
        }
        let offset = self.formulas().modulo(&term.plus(-range.min), range.size());
        offset.plus(range.min)
    }

    /// What the state knows of the expression's value.
    pub fn interval(&self, expr: &Expr) -> Interval {
        let known = self.state.and_then(|state| state.interval(expr));
        known.unwrap_or(Interval {
            min: i128::MIN,
            max: i128::MAX,
        })
    }
}
