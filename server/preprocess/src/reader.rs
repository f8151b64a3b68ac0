//! Gives a file's tokens one at a time. A header's come from its cached list, and the main file is
//! lexed as it is read.

use std::sync::Arc;

use crate::header::LexedHeader;
use crate::lexer::Lexer;
use crate::{FileId, Flags, Source, Token};

#[derive(Clone)]
enum TokenSource {
    Lexer(Lexer),
    Header {
        header: Arc<LexedHeader>,
        file: FileId,
        position: usize,
    },
}

#[derive(Clone)]
pub(crate) struct Reader {
    source: TokenSource,
    upcoming: Option<Token>,
}

impl Reader {
    /// Reads the main file from `offset` on.
    pub fn main(source: Source, offset: u32, at_line_start: bool) -> Reader {
        let range = offset as usize..source.text().len();
        Reader::new(TokenSource::Lexer(Lexer::new(
            source,
            FileId::MAIN,
            range,
            at_line_start,
        )))
    }

    pub fn header(header: Arc<LexedHeader>, file: FileId) -> Reader {
        Reader::new(TokenSource::Header {
            header,
            file,
            position: 0,
        })
    }

    fn new(source: TokenSource) -> Reader {
        let mut reader = Reader {
            source,
            upcoming: None,
        };
        reader.next();
        reader
    }

    #[inline]
    pub fn peek(&self) -> Option<&Token> {
        self.upcoming.as_ref()
    }

    /// The next token of the current directive.
    pub fn next_on_line(&mut self) -> Option<Token> {
        while !self.peek()?.has(Flags::LINE_START) {
            let token = self.next()?;
            if !token.has(Flags::ANNOTATION) {
                return Some(token);
            }
        }
        None
    }

    pub fn rest_of_line(&mut self) -> Vec<Token> {
        std::iter::from_fn(|| self.next_on_line()).collect()
    }

    /// Returns the header and the index of its next token, or `None` for the main file.
    pub fn place_in_header(&self) -> Option<(&LexedHeader, usize)> {
        match &self.source {
            TokenSource::Lexer(_) => None,
            TokenSource::Header {
                header, position, ..
            } => Some((header, header.tokens.len().min(position - 1))),
        }
    }

    /// In a header, makes the token at `index` the next one.
    pub fn seek(&mut self, index: usize) {
        if let TokenSource::Header { position, .. } = &mut self.source {
            *position = index;
            self.next();
        }
    }

    /// Returns where the next line of the main file starts, if all of the current line has been
    /// read.
    pub fn line_break(&self) -> Option<u32> {
        match &self.source {
            TokenSource::Lexer(lexer) => lexer.line_break(),
            TokenSource::Header { .. } => None,
        }
    }
}

impl Iterator for Reader {
    type Item = Token;

    #[inline]
    fn next(&mut self) -> Option<Token> {
        let following = match &mut self.source {
            TokenSource::Lexer(lexer) => lexer.next(),
            TokenSource::Header {
                header,
                file,
                position,
            } => {
                let mut token = header.tokens.get(*position).copied();
                *position += 1;
                if let Some(token) = &mut token {
                    token.span.file = *file;
                }
                token
            }
        };
        std::mem::replace(&mut self.upcoming, following)
    }
}
