//! The strategies and domains that the user has switched to in one file.

use std::collections::HashSet;

use loophead_ide::Bytes;
use loophead_ide::Document;
use loophead_ide::text::touches;
use loophead_project::settings::Choice;

use super::edit::Edit;
use super::snapshot::Heading;

#[derive(Clone, Debug, Default)]
pub struct FileSwitches {
    pub file: Choice,
    functions: Vec<FunctionSwitch>,
}

#[derive(Clone, Debug)]
struct FunctionSwitch {
    name: String,
    /// Where the name stands now, by which the function is found again when it is renamed.
    anchor: Bytes,
    choice: Choice,
}

impl FileSwitches {
    pub fn is_empty(&self) -> bool {
        self.file == Choice::default() && self.functions.is_empty()
    }

    pub fn has_function(&self, name: &str) -> bool {
        self.functions.iter().any(|switch| switch.name == name)
    }

    pub fn of(&self, function: &str) -> Choice {
        let switch = self.functions.iter().find(|switch| switch.name == function);
        switch.map_or_else(|| self.file.clone(), |switch| switch.choice.or(&self.file))
    }

    /// Lays `choice` over the function's present switch.
    pub fn switch_function(&mut self, function: &Heading, choice: &Choice) {
        match self
            .functions
            .iter_mut()
            .find(|switch| switch.name == function.name)
        {
            Some(switch) => switch.choice = choice.or(&switch.choice),
            None => self.functions.push(FunctionSwitch {
                name: function.name.clone(),
                anchor: function.name_range.clone(),
                choice: choice.clone(),
            }),
        }
    }

    pub fn reset_function(&mut self, name: &str) {
        self.functions.retain(|switch| switch.name != name);
    }

    /// Drops the switches that comments now repeat, so that a later change to the comment counts.
    pub fn drop_pinned(&mut self, document: &Document, outline: &[Heading]) {
        self.functions.retain(|switch| {
            let Some(heading) = outline.iter().find(|heading| heading.name == switch.name) else {
                return true;
            };
            let comments = document.comments.above(&heading.range);
            let pinned = comments.fold(Choice::default(), |below, it| it.choice.or(&below));
            switch.choice.or(&pinned) != pinned || self.file != Choice::default()
        });
    }

    /// Forgets what `wider` sets, so that a switch for a whole file or workspace shows everywhere.
    pub fn yield_to(&mut self, wider: &Choice) {
        let functions = self.functions.iter_mut().map(|switch| &mut switch.choice);
        for choice in functions.chain([&mut self.file]) {
            choice.strategy = choice.strategy.filter(|_| wider.strategy.is_none());
            choice.domain = choice.domain.filter(|_| wider.domain.is_none());
        }
        self.functions
            .retain(|switch| switch.choice != Choice::default());
    }

    pub fn follow(&mut self, edit: &Edit) {
        for switch in &mut self.functions {
            switch.anchor = edit.cover(&switch.anchor);
        }
    }

    /// Finds each function in a new outline: by name, or else as a new name in its place.
    /// One that is found neither way may be half typed, so its switch waits for it.
    pub fn reattach(&mut self, outline: &[Heading], previous: &[Heading]) {
        for index in 0..self.functions.len() {
            let switch = &self.functions[index];
            let renamed = || {
                let old = previous.iter().map(|heading| &heading.name);
                let taken: HashSet<_> = old
                    .chain(self.functions.iter().map(|it| &it.name))
                    .collect();
                let mut in_place = outline
                    .iter()
                    .filter(|it| touches(&it.name_range, &switch.anchor));
                in_place.find(|heading| !taken.contains(&heading.name))
            };
            if let Some(found) = outline
                .iter()
                .find(|it| it.name == switch.name)
                .or_else(renamed)
            {
                let switch = &mut self.functions[index];
                (switch.name, switch.anchor) = (found.name.clone(), found.name_range.clone());
            }
        }
    }

    /// The text may change while the file is closed, so only names can be trusted afterwards.
    pub fn without_places(mut self) -> FileSwitches {
        for switch in &mut self.functions {
            switch.anchor = 0..0;
        }
        self
    }
}
