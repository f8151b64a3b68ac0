//! Recognises what a formula over a function's inputs says of its pointers.

use loophead_contracts::{AccessPath, Measure};
use loophead_ir::{Comparison, Cond, Expr, Linear, Var};
use loophead_memory::{Input, Lowered};

#[derive(Clone, Copy)]
pub(super) struct Terms<'a>(pub &'a Lowered);

/// The form that is at most zero just where `atom`, a linear inequality, holds.
pub(super) fn at_most_zero(atom: &Cond) -> Option<Linear> {
    let Cond::Compare(comparison @ (Comparison::Less | Comparison::LessOrEqual), sides) = atom
    else {
        return None;
    };
    let slack = i128::from(*comparison == Comparison::Less);
    Linear::from_expr(&(sides.0.clone() - sides.1.clone() + slack))
}

impl<'a> Terms<'a> {
    pub fn of(self, var: Var) -> Option<&'a Input> {
        self.0.inputs.iter().find(|it| it.var == var)
    }

    /// Some input of this path, for its name and type.
    pub fn at(self, path: &AccessPath) -> Option<&'a Input> {
        self.0.inputs.iter().find(|it| it.term.path == *path)
    }

    pub fn measuring(self, measure: Measure, path: &AccessPath) -> Option<Var> {
        let mut all = self.0.inputs.iter();
        Some(
            all.find(|it| it.term.measure == measure && it.term.path == *path)?
                .var,
        )
    }

    pub fn has(self, var: Var, measure: Measure) -> bool {
        self.of(var).is_some_and(|it| it.term.measure == measure)
    }

    pub fn mentions(self, atom: &Cond, measure: Measure) -> bool {
        atom.any_var(|var| self.has(var, measure))
    }

    /// Whether the function looks for the NUL behind this pointer, and does not write through it.
    pub fn is_only_scanned(self, pointer: &Input) -> bool {
        let is_const = pointer
            .pointee
            .as_ref()
            .is_some_and(|it| it.qualifiers.is_const);
        is_const && self.0.scanned.contains(&pointer.term.path)
    }

    /// For `p != 0`: the pointer.
    pub fn null_test(self, atom: &Cond) -> Option<&'a Input> {
        let var = match (atom, at_most_zero(atom)) {
            (Cond::Compare(Comparison::NotEqual, sides), _) if sides.1 == Expr::ZERO => {
                sides.0.as_var()?
            }
            (_, Some(form)) if form.constant == 1 => match *form.terms() {
                [(var, -1)] => var,
                _ => return None,
            },
            _ => return None,
        };
        self.of(var)
            .filter(|it| it.term.measure == Measure::Address)
    }

    /// For `!separate(p, q)`, or that a string is no text: that input.
    pub fn overlap_test(self, atom: &Cond) -> Option<&'a Input> {
        let Cond::Compare(Comparison::Equal, sides) = atom else {
            return None;
        };
        let input = self.of(sides.0.as_var()?);
        input.filter(|it| it.term.is_separation() && sides.1 == Expr::ZERO)
    }

    /// For `bytes(p) < least`: the input `bytes(p)`, and `least`.
    pub fn least_size(self, atom: &Cond) -> Option<(&'a Input, Expr)> {
        let extent = |var| self.of(var).filter(|it| it.term.measure == Measure::Bytes);
        let Some(form) = at_most_zero(atom) else {
            let Cond::Compare(Comparison::Less, sides) = atom else {
                return None;
            };
            return Some((extent(sides.0.as_var()?)?, sides.1.clone()));
        };
        let mut ones = form.terms().iter().filter(|it| it.1 == 1);
        let extent = ones.find_map(|it| extent(it.0))?;
        let least = Linear::var(extent.var).plus(&Linear::constant(1))?;
        Some((extent, least.minus(&form)?.to_expr()))
    }

    /// Whether `least` is `strlen(p) + 1`, for the `p` of `extent`.
    pub fn is_own_string(self, extent: &Input, least: &Linear) -> bool {
        let length = self.measuring(Measure::Strlen, &extent.term.path);
        length.is_some_and(|it| least.terms() == [(it, 1)] && least.constant == 1)
    }

    /// The `end`, if `least` is at most `end - p`, for the `p` of `extent`.
    pub fn end_in(self, extent: &Input, least: &Linear) -> Option<&'a Input> {
        let start = self.measuring(Measure::Address, &extent.term.path)?;
        let rest = least.plus(&Linear::var(start))?;
        match *rest.terms() {
            [(end, 1)] if rest.constant <= 0 && self.has(end, Measure::Address) => self.of(end),
            _ => None,
        }
    }
}
