//! Prints a question in SMT-LIB, so that another solver can be asked the same.

use loophead_numbers::Int;

use crate::formulas::{Definition, Formula, Formulas, Node};
use crate::term::{Term, Variable};

fn number(value: &Int) -> String {
    match value.is_negative() {
        true => format!("(- {})", value.abs()),
        false => value.to_string(),
    }
}

fn sum(term: &Term) -> String {
    let product =
        |(variable, factor): &(Variable, Int)| format!(" (* {} x{variable})", number(factor));
    let products: String = term.form.iter().map(product).collect();
    format!("(+ 0 {}{products})", number(&term.constant))
}

fn name(formula: &Formula) -> String {
    match formula.is_negated() {
        true => format!(" (not b{})", formula.node()),
        false => format!(" b{}", formula.node()),
    }
}

impl Formulas {
    /// Declarations and assertions, without a `check-sat`.
    ///
    /// Defined variables are printed as `ite` and `div`, not as this crate encodes them.
    pub fn to_smtlib(&self, question: &[Formula]) -> String {
        let mut text = String::new();
        for (index, node) in self.nodes.iter().enumerate() {
            let meaning = match node {
                Node::Integer(variable) => {
                    text += &self.declaration(*variable);
                    continue;
                }
                Node::Choice => format!("b{index}"),
                Node::AtMost(form, bound) => {
                    let left = sum(&Term::from_form(form.clone()));
                    format!("(<= {left} {})", number(bound))
                }
                Node::All(parts) => {
                    format!("(and true{})", String::from_iter(parts.iter().map(name)))
                }
            };
            text += &format!("(declare-const b{index} Bool) (assert (= b{index} {meaning}))\n");
        }
        text + &format!(
            "(assert (and true{}))\n",
            String::from_iter(question.iter().map(name))
        )
    }

    fn declaration(&self, variable: Variable) -> String {
        let declared = &self.variables[variable as usize];
        let fact = match &declared.definition {
            None => format!(
                "(<= {} x{variable} {})",
                number(&declared.min),
                number(&declared.max)
            ),
            Some((Definition::Select(condition, then, otherwise), _)) => {
                format!(
                    "(= x{variable} (ite{} {} {}))",
                    name(condition),
                    sum(then),
                    sum(otherwise)
                )
            }
            Some((Definition::Quotient(dividend, divisor), _)) => {
                format!("(= x{variable} (div {} {divisor}))", sum(dividend))
            }
        };
        format!("(declare-const x{variable} Int) (assert {fact})\n")
    }
}
