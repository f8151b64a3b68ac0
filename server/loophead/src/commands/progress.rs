//! The progress bar.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use loophead_ide::{Stage, Step, Watch};

/// Draws the steps of `work` on standard error, and only if that is a terminal.
pub fn shown<T>(work: impl FnOnce(&Watch) -> T) -> T {
    let bar = ProgressBar::new(0).with_message("Reading");
    if let Ok(style) = ProgressStyle::with_template("{msg:8} {bar:30} {pos}/{len} files, {elapsed}")
    {
        bar.set_style(style.progress_chars("━╸─"));
    }
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(250));
    }
    let result = work(&Watch {
        on_step: &|step| show_step(&bar, step),
        ..Watch::default()
    });
    bar.finish_and_clear();
    result
}

fn show_step(bar: &ProgressBar, step: Step) {
    bar.set_message(match step.stage {
        Stage::Reading => "Reading",
        Stage::Analysing => "Checking",
    });
    bar.set_length(step.total as u64);
    bar.set_position(step.done as u64);
}
