//! What a test of a character says about its place in its string.

use loophead_ir::{Comparison, Cond, Expr, Var};
use loophead_mir::offset_var;

use super::aliasing::{Located, distance};
use super::{Held, Transfer};
use crate::model::state::Character;

impl Transfer<'_, '_> {
    /// Remembers where `register` was read from, for when it is tested.
    pub(super) fn note_character(&mut self, register: Var, at: &Located) {
        let Some((region, offset)) = self.string_around(at) else {
            return;
        };
        let is_constant = self.regions.root_of(region).constant.is_some();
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

    /// The character that `value` holds, if any. A conversion to 8 bits or more keeps a byte zero
    /// or non-zero.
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
    pub(super) fn classify_character(&mut self, result: Var, mut argument: Character) {
        if argument.is_exact {
            argument.is_exact = false;
            self.state.characters.insert(result, argument);
        }
    }

    /// The characters whose offsets can be restated after `register = new`, as in `c = s[i]; i++;`.
    pub(super) fn characters_after_step(&self, register: Var, new: &Held) -> Vec<(Var, Character)> {
        let (moved, new) = match new {
            Held::Number(number) => (register, number),
            Held::Pointer(pointer) => (offset_var(register), &pointer.offset),
        };
        let others = self.state.characters.iter().filter(|it| it.0 != register);
        let stale = others.filter(|(_, character)| character.offset.mentions(moved));
        let restated = stale.filter_map(|(holder, character)| {
            let step = distance(&moved.into(), new)?;
            let mut undo = |var| Expr::Var(var) - if var == moved { step } else { 0 };
            let offset = character.offset.substitute(&mut undo);
            Some((
                holder,
                Character {
                    offset,
                    ..*character
                },
            ))
        });
        restated.collect()
    }

    /// After `s[i] == 0`, the first NUL is at or before `i`. After a test that a NUL fails, it is
    /// not at `i`.
    pub(super) fn learn_from_test(&mut self, holds: &Cond) {
        let mut tested = None;
        holds.for_each_var(&mut |var| {
            tested = tested.or(self.state.characters.get(&var).map(|it| (var, it)))
        });
        let Some((var, character)) = tested.map(|(var, it)| (var, it.clone())) else {
            return;
        };
        let (nul, offset) = (character.nul_var, character.offset);
        let holds_for = |byte: u8| holds.evaluate(&|other| (other == var).then_some(byte.into()));
        let is_nul_test = matches!(holds, Cond::Compare(Comparison::Equal, operands)
            if operands.1 == Expr::ZERO && self.character_in(&operands.0).is_some());
        if is_nul_test && character.is_exact {
            self.want_string(character.first_nul);
            let is_at_or_after_nul = Cond::at_most(nul, offset.clone());
            self.know(Cond::any([is_at_or_after_nul, Cond::less(offset, 0)]));
        } else if holds_for(0) == Some(false) {
            // A test that a space passes, such as `c != 0` and unlike `c == 'x'`, suggests a
            // string.
            if !character.is_exact || holds_for(b' ') == Some(true) {
                self.want_string(character.first_nul);
            }
            self.know(Cond::unequal(offset, nul));
        }
    }
}
