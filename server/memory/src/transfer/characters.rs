//! What a test of a character says about its place in its string.

use loophead_ir::{Comparison, Cond, Expr, Var};

use super::Transfer;
use super::aliasing::Located;
use crate::model::state::Character;

impl Transfer<'_, '_> {
    /// Remembers where `register` was read from, for when it is tested.
    pub(super) fn note_character(&mut self, register: Var, at: &Located) {
        let Some((region, offset)) = self.string_around(at) else {
            return;
        };
        let is_constant = self.regions[self.regions[region].root].constant.is_some();
        let Some(first_nul) = self.first_nul_cell(region).filter(|_| !is_constant) else {
            return;
        };
        if self.is_available(first_nul) || self.is_choosing_cells {
            let character = Character {
                first_nul,
                nul_var: self.cells[first_nul].var,
                offset,
                is_exact: true,
            };
            self.state.characters.insert(register, character);
        }
    }

    /// The character that `value` is, if it is one. Conversions keep a byte zero or not.
    pub(super) fn character_in(&self, value: &Expr) -> Option<Character> {
        match value {
            Expr::Var(var) => self.state.characters.get(var).cloned(),
            Expr::Wrap(inner) if inner.0.size() >= 256 => {
                self.character_in(&inner.1).filter(|it| it.is_exact)
            }
            _ => None,
        }
    }

    /// Says that `result` is zero whenever `argument` is a NUL, as that of `isdigit` is.
    pub(super) fn classify_character(&mut self, result: Var, argument: Character) {
        if argument.is_exact {
            self.state.characters.insert(
                result,
                Character {
                    is_exact: false,
                    ..argument
                },
            );
        }
    }

    /// The characters whose offsets survive `var += step`.
    pub(super) fn characters_after_step(&self, var: Var, step: i128) -> Vec<(Var, Character)> {
        let moved = self
            .state
            .characters
            .iter()
            .filter(|(_, character)| character.offset.mentions(var));
        let mut undo = |other: Var| {
            if other == var {
                Expr::Var(var) - step
            } else {
                other.into()
            }
        };
        moved
            .map(|(register, it)| {
                (
                    register,
                    Character {
                        offset: it.offset.substitute(&mut undo),
                        ..it.clone()
                    },
                )
            })
            .collect()
    }

    /// What a test of a character says about where it lies in its string.
    pub(super) fn learn_from_test(&mut self, holds: &Cond) {
        let mut tested = None;
        holds.for_each_var(&mut |var| {
            tested = tested.or(self.state.characters.contains(&var).then_some(var))
        });
        let Some((var, character)) =
            tested.and_then(|var| Some((var, self.state.characters.get(&var)?.clone())))
        else {
            return;
        };
        let Character {
            first_nul,
            nul_var,
            offset,
            is_exact,
        } = character;
        let is_nul_test = matches!(holds, Cond::Compare(Comparison::Equal, operands)
            if operands.1 == Expr::ZERO && self.character_in(&operands.0).is_some());
        if is_nul_test && is_exact {
            self.want_string(first_nul);
            self.know(Cond::any([
                Cond::at_most(nul_var, offset.clone()),
                Cond::less(offset, 0),
            ]));
        } else if holds.evaluate(&|other| (other == var).then_some(0)) == Some(false) {
            if !is_exact
                || holds.evaluate(&|other| (other == var).then_some(b' '.into())) == Some(true)
            {
                self.want_string(first_nul);
            }
            self.know(Cond::unequal(offset, nul_var));
        }
    }
}
