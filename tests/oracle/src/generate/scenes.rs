//! Pieces of a program that bring their own objects and helper functions.
//!
//! In a scene's template, a line that starts with `^` goes to file scope and one with `%` among the
//! types. `$z` starts a definition there, and each other lowercase letter that is not bound is a new name.
//! The helpers cannot name what the function around the scene does.

use super::Generator;
use super::template::Bindings;

/// Names that the parts of one scene share.
const NEW_NAMES: &str = "abcfghjkpqrsuvxy";

impl Generator {
    pub(super) fn scene(&mut self, template: &str, bindings: Bindings) -> Option<()> {
        // A scene costs as much to analyse as a few statements.
        self.statements_left -= 1;
        let template = self.decide(template);
        let is_foreign = self.is_in_last_file() && self.chance(65);
        let storage = if !is_foreign && self.chance(70) {
            "static "
        } else {
            ""
        };
        let is_new = |key: &char| {
            template.contains(&format!("${key}")) && bindings.iter().all(|it| it.0 != *key)
        };
        let keys = NEW_NAMES.chars().filter(is_new);
        let names: Vec<_> = keys
            .map(|key| (key, self.name(&format!("z{key}"))))
            .collect();
        let mut bindings = bindings.to_vec();
        bindings.extend(names.iter().map(|(key, name)| (*key, &**name)));
        bindings.push(('z', storage));
        let (mut helpers, mut statements) = (String::new(), String::new());
        for line in template.lines().map(str::trim) {
            if let Some(line) = line.strip_prefix('%') {
                let line = self.fill(line, &bindings);
                self.files.types += &format!("{line}\n");
            } else if let Some(line) = line.strip_prefix('^') {
                helpers += &format!("{line}\n");
            } else {
                statements += &format!("{line}\n");
            }
        }
        let helpers = self.aside(|this| this.emit(&helpers, &bindings));
        self.files.add_helpers(&helpers, is_foreign);
        self.emit(&format!("{{\n{statements}}}"), &bindings)
    }

    /// What `write` writes at file scope, which stays out of the text.
    fn aside<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> String {
        let text = std::mem::take(&mut self.text);
        let indentation = std::mem::take(&mut self.indentation);
        write(self);
        self.indentation = indentation;
        std::mem::replace(&mut self.text, text)
    }
}
