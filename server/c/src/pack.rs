//! The state of `#pragma pack`.

use crate::pragma;
use loophead_preprocess::{Symbol, Token, TokenKind, known::PRAGMA_PACK};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum Pack {
    /// No pragma is in force, so the compiler's flags decide.
    #[default]
    Initial,
    Limit(u32),
    /// The latest pragma was not understood.
    Unknown,
}

#[derive(Clone, Default)]
pub(crate) struct PackState {
    pub current: Pack,
    saved: Vec<(Option<Symbol>, Pack)>,
}

impl PackState {
    /// Obeys the pragmas among `tokens`.
    pub fn advance(&mut self, tokens: &[Token]) {
        for start in (0..tokens.len()).filter(|&at| tokens[at].text == PRAGMA_PACK) {
            self.obey(&tokens[start + 1..pragma::end(tokens, start)]);
        }
    }

    fn obey(&mut self, arguments: &[Token]) {
        let mut words = arguments
            .iter()
            .filter(|it| it.kind == TokenKind::Identifier)
            .map(|it| it.text);
        let number = arguments.iter().find(|it| it.kind == TokenKind::Number);
        let (action, label) = (words.next(), words.next());
        match action.map(Symbol::as_str) {
            Some("push") => self.saved.push((label, self.current)),
            Some("pop") => self.pop(label),
            Some("show") => {}
            Some(_) => self.current = Pack::Unknown,
            None => self.current = Pack::Initial,
        }
        match number.map(|it| it.text.as_str().parse()) {
            Some(Ok(0)) => self.current = Pack::Initial,
            Some(Ok(limit @ (1 | 2 | 4 | 8 | 16))) => self.current = Pack::Limit(limit),
            Some(_) => self.current = Pack::Unknown,
            None => {}
        }
    }

    fn pop(&mut self, label: Option<Symbol>) {
        if let Some(index) = self
            .saved
            .iter()
            .rposition(|saved| label.is_some() && saved.0 == label)
        {
            self.saved.truncate(index + 1);
        }
        if let Some((_, pack)) = self.saved.pop() {
            self.current = pack;
        }
    }
}
