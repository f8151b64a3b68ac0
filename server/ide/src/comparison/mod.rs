//! The strategies side by side: their runs, a table of them, and a page that draws their steps.

mod axis;
mod canvas;
mod page;
mod plot;
mod runs;
mod table;

pub use page::{AdoptButtons, comparison_page, is_comparison_page};
pub use runs::{Comparison, compare};
pub use table::{Row, Table, comparison_table};
