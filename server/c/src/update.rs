//! Follows an edit. One that stays inside functions' bodies replaces only those functions.

use crate::item::{Item, ItemCaches, PlacedItem};
use crate::{ItemId, Unit, brackets, pragma};
use loophead_preprocess::{Edit, FileId, Files, Preprocessor, Source, Splice, Token};
use std::sync::Arc;

impl Unit {
    /// Returns what `parse` would give for the main file's new text. `self` stays valid.
    pub fn update(&self, preprocessor: &Preprocessor, source: Source, files: &dyn Files) -> Unit {
        if self.sources.headers_are_current(files) {
            self.update_main_file(preprocessor, source, files)
        } else {
            self.parse_afresh(preprocessor, source, files)
        }
    }

    fn parse_afresh(&self, preprocessor: &Preprocessor, source: Source, files: &dyn Files) -> Unit {
        let path = &self.sources.file(FileId::MAIN).path;
        Unit::parse(preprocessor, path, source, self.options(), files)
    }

    /// Does as `update`, but assumes that no header has changed, and so does not read them.
    pub fn update_main_file(
        &self,
        preprocessor: &Preprocessor,
        source: Source,
        files: &dyn Files,
    ) -> Unit {
        let mut sources = (*self.sources).clone();
        let Ok(edit) = sources.edit(source.clone(), files) else {
            return self.parse_afresh(preprocessor, source, files);
        };
        match self.with_edited_bodies(&edit) {
            Some(unit) => Unit {
                sources: Arc::new(sources),
                ..unit
            },
            None => {
                let mut tokens = Vec::with_capacity(
                    self.items
                        .last()
                        .map_or(0, |it| it.first_token + it.item.range.len()),
                );
                self.items
                    .iter()
                    .for_each(|placed| tokens.extend(placed.current_tokens()));
                edit.apply(&mut tokens);
                Unit::from_tokens(sources, Arc::new(tokens))
            }
        }
    }

    /// Whether the two units differ only inside functions' bodies. If so, they number items and
    /// functions alike, and `functions` and `globals` give the same results.
    pub fn shares_declarations_with(&self, other: &Unit) -> bool {
        Arc::ptr_eq(&self.file, &other.file)
    }

    fn with_edited_bodies(&self, edit: &Edit) -> Option<Unit> {
        if edit.touches_asides {
            return None;
        }
        let mut unit = self.clone();
        let mut items = Vec::with_capacity(self.items.len());
        let moves_from = edit.splices.first()?.removed.end;
        let (mut splices, mut first_token) = (&edit.splices[..], 0);
        for (id, old) in self.items().zip(self.items.iter()) {
            let end = old.first_token + old.item.range.len();
            let own;
            (own, splices) = splices.split_at(
                splices
                    .iter()
                    .take_while(|it| it.removed.start < end)
                    .count(),
            );
            let is_untouched = own.iter().all(|it| {
                it.removed == (old.first_token..old.first_token) && it.inserted.is_empty()
            });
            let placed = if is_untouched {
                let moved = if old.first_token >= moves_from {
                    edit.shift
                } else {
                    0
                };
                PlacedItem {
                    item: old.item.clone(),
                    first_token,
                    shift: old.shift.wrapping_add(moved),
                }
            } else {
                let tokens = old.spliced_tokens(own, moves_from, edit.shift)?;
                PlacedItem {
                    item: Arc::new(unit.edited_item(id, tokens)?),
                    first_token,
                    shift: 0,
                }
            };
            first_token += placed.item.range.len();
            items.push(placed);
        }
        unit.items = Arc::new(items);
        splices
            .iter()
            .all(|it| it.removed.is_empty() && it.inserted.is_empty())
            .then_some(unit)
    }

    /// Makes the item for a function's edited tokens. Returns `None` unless a full parse is sure to
    /// find the same function header and the same end.
    fn edited_item(&mut self, id: ItemId, tokens: Vec<Token>) -> Option<Item> {
        let old = self.items[id.0 as usize].item.clone();
        let definition = old.definition?;
        let header = ..=definition.body_at;
        let same = |(old, new): (&Token, &Token)| {
            (old.text, old.flags, old.span.file) == (new.text, new.flags, new.span.file)
        };
        let keeps_header = old.tokens()[header]
            .iter()
            .zip(tokens.get(header)?)
            .all(same);
        let next = self
            .items
            .get(id.0 as usize + 1)
            .map_or(&[][..], |it| it.item.tokens());
        let is_balanced = brackets::braces_balance(&tokens);
        let is_self_contained = keeps_header
            && self.unbalanced.iter().all(|&other| other == id)
            && brackets::ends_before(&tokens, definition.body_at, next)
            && !pragma::reaches_beyond(old.tokens())
            && !pragma::reaches_beyond(&tokens);
        self.unbalanced = (!is_balanced).then_some(id).into_iter().collect();
        is_self_contained.then(|| Item {
            range: 0..tokens.len(),
            buffer: Arc::new(tokens),
            pack: old.pack.clone(),
            definition: old.definition,
            last_parse: Some(old.last_parse.clone().unwrap_or_default()),
            caches: ItemCaches::default(),
        })
    }
}

impl PlacedItem {
    fn current_tokens(&self) -> impl Iterator<Item = Token> {
        self.item.tokens().iter().map(|&token| Token {
            span: token.span.shifted(self.shift),
            ..token
        })
    }

    /// Returns the item's tokens after the edit, or `None` if a splice reaches beyond the item.
    fn spliced_tokens(
        &self,
        splices: &[Splice],
        moves_from: usize,
        shift: i32,
    ) -> Option<Vec<Token>> {
        let mut tokens: Vec<Token> = self.current_tokens().collect();
        for token in tokens
            .iter_mut()
            .skip(moves_from.saturating_sub(self.first_token))
        {
            token.span = token.span.shifted(shift);
        }
        for splice in splices.iter().rev() {
            let removed = splice.removed.start.checked_sub(self.first_token)?
                ..splice.removed.end - self.first_token;
            tokens.get(removed.clone())?;
            tokens.splice(removed, splice.inserted.iter().copied());
        }
        Some(tokens)
    }
}
