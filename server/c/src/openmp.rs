//! OpenMP's directives, as far as they can be seen without reading any body.

use crate::{ItemId, Name, Unit};
use loophead_preprocess::known::PRAGMA_OPENMP;

impl Unit {
    pub fn has_openmp(&self, item: ItemId) -> bool {
        let mut tokens = self.item(item).tokens().iter();
        tokens.any(|it| it.text == PRAGMA_OPENMP)
    }

    /// The names in the directives that start with `word`, such as `threadprivate`.
    pub fn openmp_names(&self, word: &str) -> Vec<Name> {
        let mut names = Vec::new();
        for item in self.items().filter(|_| self.sources.has_openmp) {
            let tokens = self.item(item).tokens();
            for (at, start) in tokens.windows(3).enumerate() {
                if start[0].text == PRAGMA_OPENMP && start[2].text.as_str() == word {
                    let operands = tokens.get(at + 3..crate::pragma::end(tokens, at));
                    let operands = operands.unwrap_or_default().iter();
                    names.extend(operands.map(|it| Name::from(it.text.as_str())));
                }
            }
        }
        names
    }
}
