//! Inline assembly. Only its operands are read.

use super::{Parsed, Parser};
use crate::keywords::Keyword;
use crate::{Asm, Expr, StatementKind, literal};
use loophead_preprocess::{TokenKind, known::*};

impl Parser<'_> {
    #[inline(never)]
    pub(super) fn asm_statement(&mut self) -> Parsed<StatementKind> {
        self.at += 1;
        while matches!(
            self.keyword(),
            Some(Keyword::Volatile | Keyword::Inline | Keyword::Goto)
        ) {
            self.at += 1;
        }
        let mut asm = Asm {
            outputs: Vec::new(),
            inputs: Vec::new(),
            labels: Vec::new(),
        };
        let mut section = 0;
        self.expect(OPEN_PAREN)?;
        while !self.eat(CLOSE_PAREN) {
            match self.peek().as_str() {
                ":" => section += 1,
                "::" => section += 2,
                "," => {}
                _ => {
                    self.asm_item(section, &mut asm)?;
                    continue;
                }
            }
            self.at += 1;
        }
        Ok(StatementKind::Asm(Box::new(asm)))
    }

    fn asm_item(&mut self, section: usize, asm: &mut Asm) -> Parsed<()> {
        match section {
            1 => {
                let (output, _) = self.asm_operand()?;
                self.require_lvalue(&output)?;
                asm.outputs.push(output);
            }
            2 => {
                let (input, in_memory) = self.asm_operand()?;
                // The assembly is given the address of an input such as `"m"(x)`, and may write
                // there.
                if in_memory
                    && input.is_lvalue()
                    && !input.ty.qualifiers.is_const
                    && input.ty.as_array().is_none()
                {
                    asm.outputs.push(input);
                } else {
                    asm.inputs.push(self.value(input));
                }
            }
            4 => asm.labels.push(self.label_reference()?),
            _ => self.asm_strings()?,
        }
        Ok(())
    }

    /// Reads `"constraint"(operand)`, and also returns whether the constraint asks for memory.
    fn asm_operand(&mut self) -> Parsed<(Expr, bool)> {
        if self.peek() == OPEN_BRACKET {
            self.skip_group()?;
        }
        let in_memory = matches!(literal::unquote(self.peek().as_str()).1, "m" | "o" | "Q");
        self.asm_strings()?;
        Ok((self.parenthesized(Self::expression)?, in_memory))
    }

    fn asm_strings(&mut self) -> Parsed<()> {
        let start = self.at;
        while self.kind_at(self.at) == Some(TokenKind::String) {
            self.at += 1;
        }
        if self.at > start {
            Ok(())
        } else {
            Err(self.expected("a string"))
        }
    }
}
