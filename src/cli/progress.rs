//! The bar that long work shows on a terminal.

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const SEARCH_TICKS: u64 = 1000;

/// It clears itself when dropped. `detail` is a key of indicatif's templates, such as `bytes`.
pub fn bar(doing: &str, length: u64, detail: &str) -> ProgressBar {
    let template = format!("{doing} {{bar:30}} {{percent:>3}} %  {{{detail}}}");
    let style = ProgressStyle::with_template(&template);
    ProgressBar::new(length)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(ProgressFinish::AndClear)
}

pub fn search_bar() -> ProgressBar {
    bar("Searching", SEARCH_TICKS, "msg")
}

pub fn show_search(bar: &ProgressBar, fraction_done: f64, message: String) {
    bar.set_position((fraction_done * SEARCH_TICKS as f64) as u64);
    bar.set_message(message);
}
