//! Reads a fact as it is shown, such as `0 ≤ j ≤ i < n, i + 2j = 20`, and tests it on values.

use std::cmp::Ordering;
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Value {
    Integer(i128),
    Float(f64),
}

impl Value {
    fn real(self) -> f64 {
        match self {
            Value::Integer(value) => value as f64,
            Value::Float(value) => value,
        }
    }

    fn integer(self) -> Option<i128> {
        match self {
            Value::Integer(value) => Some(value),
            Value::Float(_) => None,
        }
    }

    fn compare(self, other: Value) -> Option<Ordering> {
        match (self, other) {
            (Value::Integer(left), Value::Integer(right)) => Some(left.cmp(&right)),
            _ => self.real().partial_cmp(&other.real()),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Value::Integer(value) => write!(out, "{value}"),
            Value::Float(value) => write!(out, "{value:?}"),
        }
    }
}

#[derive(Debug)]
enum Term {
    Number(Value),
    /// An index into the list of names.
    Name(usize),
    Sum(Vec<(i128, Term)>),
    Remainder(Box<Term>, i128),
}

/// Comparisons that must all hold, each with the orderings that satisfy it.
#[derive(Debug)]
pub(crate) struct Formula(Vec<(Term, &'static [Ordering], Term)>);

impl Formula {
    /// Adds the names that it meets to `names`. `None` if the text is no fact.
    pub fn parse(text: &str, names: &mut Vec<String>) -> Option<Formula> {
        let mut comparisons = Vec::new();
        for chain in text.split(", ").flat_map(|part| part.split(" && ")) {
            let words = words(chain);
            let signs: Vec<_> = words.iter().filter_map(|word| orderings(word)).collect();
            let sides: Vec<_> = words.split(|word| orderings(word).is_some()).collect();
            signs.first()?;
            for (sign, pair) in signs.into_iter().zip(sides.windows(2)) {
                comparisons.push((sum(pair[0], names)?, sign, sum(pair[1], names)?));
            }
        }
        Some(Formula(comparisons))
    }

    /// `values` are those of the names, in order.
    pub fn holds(&self, values: &[Value]) -> bool {
        self.0.iter().all(|(left, allowed, right)| {
            let ordering = || left.evaluate(values)?.compare(right.evaluate(values)?);
            ordering().is_some_and(|ordering| allowed.contains(&ordering))
        })
    }
}

impl Term {
    fn evaluate(&self, values: &[Value]) -> Option<Value> {
        Some(match self {
            Term::Number(value) => *value,
            Term::Name(index) => *values.get(*index)?,
            Term::Sum(terms) => Value::Integer(terms.iter().try_fold(0i128, |total, term| {
                total.checked_add(term.1.evaluate(values)?.integer()?.checked_mul(term.0)?)
            })?),
            Term::Remainder(term, modulus) => {
                Value::Integer(term.evaluate(values)?.integer()?.checked_rem(*modulus)?)
            }
        })
    }
}

fn orderings(word: &str) -> Option<&'static [Ordering]> {
    use Ordering::*;
    Some(match word {
        "<" => &[Less],
        "<=" | "≤" => &[Less, Equal],
        "=" | "==" => &[Equal],
        ">=" | "≥" => &[Greater, Equal],
        ">" => &[Greater],
        _ => return None,
    })
}

/// Splits at the spaces outside parentheses.
fn words(text: &str) -> Vec<&str> {
    let mut depth = 0;
    let is_break = |letter| {
        depth += i32::from(letter == '(') - i32::from(letter == ')');
        letter == ' ' && depth == 0
    };
    text.split(is_break).collect()
}

fn sum(words: &[&str], names: &mut Vec<String>) -> Option<Term> {
    match words {
        [only] => product(only, names),
        [dividend, "%", modulus] => Some(Term::Remainder(
            Box::new(product(dividend, names)?),
            modulus.parse().ok()?,
        )),
        [first, rest @ ..] => {
            let mut terms = vec![(1, product(first, names)?)];
            for pair in rest.chunks(2) {
                terms.push(match pair {
                    ["+", word] => (1, product(word, names)?),
                    ["-", word] => (-1, product(word, names)?),
                    _ => return None,
                });
            }
            Some(Term::Sum(terms))
        }
        [] => None,
    }
}

fn product(word: &str, names: &mut Vec<String>) -> Option<Term> {
    let name = word.trim_start_matches(|letter: char| letter.is_ascii_digit());
    let digits = &word[..word.len() - name.len()];
    if let Ok(value) = word.parse() {
        return Some(Term::Number(Value::Integer(value)));
    }
    if word.trim_start_matches('-').starts_with(char::is_numeric)
        && let Ok(value) = word.parse()
    {
        return Some(Term::Number(Value::Float(value)));
    }
    let scaled = |factor, term| Some(Term::Sum(vec![(factor, term)]));
    if let Some(negated) = word.strip_prefix('-') {
        return scaled(-1, product(negated, names)?);
    }
    if !digits.is_empty() {
        let factor = product(name.strip_prefix('*').unwrap_or(name), names)?;
        return scaled(digits.parse().ok()?, factor);
    }
    if word.contains(' ') {
        return sum(&words(word.strip_prefix('(')?.strip_suffix(')')?), names);
    }
    let known = names.iter().position(|known| known == word);
    Some(Term::Name(known.unwrap_or_else(|| {
        names.push(word.to_owned());
        names.len() - 1
    })))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn holds(text: &str, values: &[i128]) -> bool {
        let values: Vec<_> = values.iter().map(|value| Value::Integer(*value)).collect();
        let formula = Formula::parse(text, &mut Vec::new()).unwrap();
        formula.holds(&values)
    }

    #[test]
    fn facts_hold_exactly_where_they_should() {
        for (text, good, bad) in [
            ("0 ≤ j ≤ i < n", &[1, 1, 2][..], &[1, 2, 2][..]),
            ("i + 2j = 20, i ≥ -1", &[4, 8], &[-2, 11]),
            ("-p->n - 3**q >= 1 && p->n < 0", &[-4, 1], &[-3, 1]),
            ("(i - 1) % 4 = 0", &[-3], &[3]),
            ("2*(p - buf) == i", &[7, 5, 4], &[7, 5, 2]),
            ("-1.5 ≤ x < 1e15", &[-1], &[-2]),
        ] {
            assert!(holds(text, good) && !holds(text, bad), "{text}");
        }
    }

    #[test]
    fn no_bound_holds_of_a_nan() {
        let formula = Formula::parse("x ≤ 3", &mut Vec::new()).unwrap();
        assert!(!formula.holds(&[Value::Float(f64::NAN)]));
    }
}
