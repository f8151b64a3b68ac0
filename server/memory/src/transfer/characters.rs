//! What a test of a character says about its place in its string.

use loophead_c::{Rank, Type, TypeKind};
use loophead_ir::{Comparison, Cond, Expr, Var};
use loophead_mir::{Base, Load, offset_var};

use super::aliasing::{Located, distance};
use super::{Held, Transfer};
use crate::model::cells::CellId;
use crate::model::state::{Character, Form};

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
                for_nul: 0,
                form: Form::Itself,
                provided: Cond::TRUE,
            };
            self.state.characters.insert(register, character);
        }
    }

    /// The character that `value` holds, if any. A conversion to 8 bits or more keeps a byte zero
    /// or non-zero.
    pub(super) fn character_in(&self, value: &Expr) -> Option<Character> {
        match value {
            Expr::Var(var) => self.state.characters.get(var).cloned(),
            Expr::Wrap(inner) if inner.0.size() >= 256 => self
                .character_in(&inner.1)
                .filter(|it| it.form == Form::Itself),
            _ => None,
        }
    }

    /// Says that `result` is zero whenever `argument` is a NUL, as that of `isdigit` is.
    pub(super) fn classify_character(&mut self, result: Var, mut argument: Character) {
        if argument.form == Form::Itself {
            argument.form = Form::Class;
            self.state.characters.insert(result, argument);
        }
    }

    /// The character that `value` is computed from, if it depends on nothing else.
    pub(super) fn character_under(&self, value: &Expr) -> Option<Character> {
        self.character_in(value).or_else(|| {
            let mut vars = value.vars().into_iter();
            let mut character = self.state.characters.get(&vars.next()?)?.clone();
            character.for_nul = value
                .evaluate(&|_| Some(character.for_nul))
                .filter(|_| vars.next().is_none())?;
            if character.form == Form::Itself {
                character.form = Form::Arithmetic;
            }
            Some(character)
        })
    }

    /// For `classes[*s]`, with a constant table.
    pub(super) fn look_up_character(&mut self, load: &Load) -> Option<Character> {
        let Base::Object(table) = load.place.pointer.base else {
            return None;
        };
        let mut character = self.character_under(&load.place.pointer.offset)?;
        let table = self.regions.object(table, self.variables);
        let size = self.regions[table].size.as_const()?;
        (0..=size - load.scalar.bytes())
            .contains(&character.for_nul)
            .then_some(())?;
        character.for_nul = self.regions[table]
            .constant
            .as_ref()?
            .number(character.for_nul, load.scalar)?;
        character.form = Form::Class;
        (load.scalar.is_integer() && !load.place.is_volatile).then_some(character)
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
                    ..character.clone()
                },
            ))
        });
        restated.collect()
    }

    /// After `s[i] == 0`, the first NUL is at or before `i`. After a test that a NUL fails, it is
    /// not at `i`.
    pub(super) fn learn_from_test(&mut self, holds: &Cond) {
        let equal = match holds {
            Cond::Compare(Comparison::Equal, sides) => [&sides.0, &sides.1]
                .map(|it| self.character_in(it).filter(|it| it.form == Form::Itself)),
            _ => [None, None],
        };
        if let [Some(one), Some(other)] = &equal {
            self.learn_from_match(one, other);
            return self.learn_from_match(other, one);
        }
        let mut tested = None;
        holds.for_each_var(&mut |var| {
            tested = tested.or(self.state.characters.get(&var).map(|it| (var, it)))
        });
        let Some((var, character)) = tested.map(|(var, it)| (var, it.clone())) else {
            return;
        };
        let (nul, offset, provided) = (character.nul_var, character.offset, character.provided);
        let holds_for = |value: i128| holds.evaluate(&|other| (other == var).then_some(value));
        if equal[0].is_some() && matches!(holds, Cond::Compare(_, sides) if sides.1 == Expr::ZERO) {
            self.want_string(character.first_nul);
            let is_at_or_after_nul = Cond::at_most(nul, offset.clone());
            self.know(provided.implies(Cond::any([is_at_or_after_nul, Cond::less(offset, 0)])));
        } else if holds_for(character.for_nul) == Some(false) {
            // A test that a space passes, such as `c != 0` and unlike `c == 'x'`, suggests a string.
            match character.form {
                Form::Itself if holds_for(b' '.into()) == Some(true) => {
                    self.want_string(character.first_nul)
                }
                Form::Class => self.want_string(character.first_nul),
                _ if self.is_callers_text(character.first_nul) => self.want(character.first_nul),
                _ => {}
            }
            self.know(provided.implies(Cond::unequal(offset, nul)));
        }
    }

    /// After `*a == *b`, `a` is not at its NUL if `b` is before its own.
    fn learn_from_match(&mut self, own: &Character, other: &Character) {
        let is_inside = Cond::between(0, other.offset.clone(), Expr::Var(other.nul_var) - 1);
        let given = Cond::all([own.provided.clone(), other.provided.clone(), is_inside]);
        if self.is_callers_text(own.first_nul) {
            self.want(own.first_nul);
        }
        self.know(given.implies(Cond::unequal(own.offset.clone(), own.nul_var)));
    }

    /// Whether the cell is in what a `char *` led to on entry.
    fn is_callers_text(&self, cell: CellId) -> bool {
        let declared = self.cells[cell]
            .region()
            .and_then(|it| self.regions[it].declared_type.as_ref());
        matches!(declared.map(Type::kind), Some(TypeKind::Integer(it)) if it.rank == Rank::PlainChar)
    }
}
