//! Which items would mean something else if a missing header defined a macro that a conditional
//! tested.

use crate::{ItemId, Unit};
use loophead_preprocess::{Doubt, Doubted, Symbol, known::*};
use rustc_hash::FxHashMap;

impl Unit {
    /// By item: the doubt of its own tokens, of the text skipped inside it, and of the declarations
    /// that it uses. The bodies of the functions that it names do not count. Most items have none.
    pub fn doubts(&self) -> FxHashMap<ItemId, Doubt> {
        let mut doubts: FxHashMap<ItemId, Doubt> = FxHashMap::default();
        for doubted in self.sources.doubted.iter() {
            let applies = |item: &ItemId| {
                let file = self.item(*item).tokens()[0].span.file;
                doubted.is_standard || !self.sources.is_standard(file)
            };
            for item in self.items_under(doubted).into_iter().filter(applies) {
                doubts.entry(item).or_default().add(&doubted.doubt);
            }
        }
        if !doubts.is_empty() {
            self.pass_on_to_users(&mut doubts);
        }
        doubts
    }

    fn items_under(&self, doubted: &Doubted) -> Vec<ItemId> {
        let tokens = &doubted.tokens;
        let first = self
            .items
            .partition_point(|it| it.first_token + it.item.range.len() <= tokens.start);
        let later = || self.items().skip(first);
        let end = tokens.end + usize::from(tokens.is_empty() && doubted.joins_next);
        let mut items = Vec::from_iter(later().take_while(|it| self.placed(*it).first_token < end));
        let has = |item: &ItemId, text| self.item(*item).tokens().iter().any(|it| it.text == text);
        // `#pragma pack` changes the layout of each structure after it.
        if doubted.unseen.contains(&Symbol::new("pack"))
            || items.iter().any(|it| has(it, PRAGMA_PACK))
        {
            let words = ["struct", "union"].map(Symbol::new);
            items.extend(
                later().filter(|it| has(it, OPEN_BRACE) && words.iter().any(|word| has(it, *word))),
            );
        }
        items
    }

    fn pass_on_to_users(&self, doubts: &mut FxHashMap<ItemId, Doubt>) {
        let mut users: FxHashMap<&str, Vec<ItemId>> = FxHashMap::default();
        for item in self.items() {
            for name in self.mentions(item) {
                users.entry(name).or_default().push(item);
            }
        }
        let mut waiting = Vec::from_iter(doubts.keys().copied());
        while let Some(item) = waiting.pop() {
            let doubt = doubts.get(&item).cloned().unwrap_or_default();
            for name in self.declared_by(item) {
                for user in users.get(name.as_str()).into_iter().flatten() {
                    if doubts.entry(*user).or_default().add(&doubt) {
                        waiting.push(*user);
                    }
                }
            }
        }
    }

    /// The names that the item declares and the tags that it defines, unless it defines a function.
    fn declared_by(&self, id: ItemId) -> Vec<Symbol> {
        let item = self.item(id);
        if item.definition.is_some() {
            return Vec::new();
        }
        let before_braces = item
            .tokens()
            .windows(2)
            .filter(|it| it[1].text == OPEN_BRACE);
        let tags = before_braces
            .map(|it| it[0].text)
            .filter(|it| self.file.tag(*it, id).is_some());
        self.file.names_from(id).chain(tags).collect()
    }
}
