//! A small language for pieces of programs.
//!
//! `«a¦b»` is one of its alternatives. `$x` is what the caller binds to `x`, or else is drawn afresh:
//!
//! | | |
//! |---|---|
//! | `$E`, `$C`, `$F` | an integer expression, a condition, a floating expression |
//! | `$V`, `$W` | an integer variable to read, and one to write |
//! | `$K`, `$S`, `$L` | a constant, a small positive one, an array's length |
//! | `$D` | mostly nothing, or else a slip such as ` + 1` |
//! | `$?`, `$I` | an unknown truth, an unknown integer |
//! | `$T`, `$R` | an integer type, a comparison |
//! | `$J` | a statement that jumps away |
//!
//! A line that is just `$B` stands for a few statements.

use super::Generator;

pub(super) type Bindings<'a> = &'a [(char, &'a str)];

impl Generator {
    pub(super) fn fill(&mut self, template: &str, bindings: Bindings) -> String {
        let decided = self.decide(template);
        let mut parts = decided.split('$');
        let mut text = parts.next().unwrap_or_default().to_owned();
        for part in parts {
            let mut letters = part.chars();
            let key = letters.next().unwrap_or_default();
            match bindings.iter().find(|binding| binding.0 == key) {
                Some(binding) => text += binding.1,
                None => text += &self.draw(key),
            }
            text += letters.as_str();
        }
        text
    }

    /// Writes lines.
    pub(super) fn emit(&mut self, template: &str, bindings: Bindings) -> Option<()> {
        for line in self.decide(template).lines().map(str::trim) {
            match line {
                "" => {}
                "$B" => self.statements(),
                _ => {
                    let text = self.fill(line, bindings);
                    self.line(&text);
                }
            }
        }
        Some(())
    }

    pub(super) fn emit_one_of(&mut self, templates: &[&str], bindings: Bindings) -> Option<()> {
        let template = self.pick(templates);
        self.emit(template, bindings)
    }

    pub(super) fn decide(&mut self, template: &str) -> String {
        let mut text = template.to_owned();
        while let Some((before, rest)) = text.rsplit_once('«')
            && let Some((options, after)) = rest.split_once('»')
        {
            let chosen = self.pick(&options.split('¦').collect::<Vec<_>>());
            text = format!("{before}{chosen}{after}");
        }
        text
    }

    fn draw(&mut self, key: char) -> String {
        match key {
            'E' => self.expression(2),
            'C' => self.condition(1),
            'F' => self.float_expression(2),
            'V' => self.readable(),
            'W' => self.writable(),
            'K' => self.constant(),
            'S' => self.pick(&[1, 1, 1, 2, 2, 3, 4]).to_string(),
            'L' => self.length().to_string(),
            'D' if self.chance(82) => String::new(),
            'D' => self.pick(&[" + 1", " - 1"]).to_owned(),
            '?' => "__VERIFIER_nondet_bool()".to_owned(),
            'I' => "__VERIFIER_nondet_int()".to_owned(),
            'T' => self.integer_type().to_owned(),
            'R' => self.decide("«<¦<¦<=¦<=¦>¦>=¦>=¦==¦!=»"),
            'J' => self.pick(&self.jumps.clone()),
            _ => panic!("a template uses `${key}`, which has no meaning"),
        }
    }
}
