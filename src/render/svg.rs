//! What every picture is made of: its page, colours, text and numbers.

use std::fmt::Write;

use maud::{Markup, html};

pub const INK: &str = "#1d2730";
pub const FAINT_INK: &str = "#5b6771";
pub const GRID: &str = "#e3e7ea";
pub const BLUE: &str = "#0072b2";
pub const ORANGE: &str = "#e69f00";
pub const DARK_ORANGE: &str = "#9a5b00";
/// Pale against dark, so that they differ in grey too.
pub const GREEN: &str = "#a8e6c5";
pub const RED: &str = "#a3200f";

pub const MARGIN: f64 = 20.0;
/// Where a picture's content starts, under its title and subtitle.
pub const HEADER: f64 = 58.0;

pub fn page(width: f64, height: f64, title: &str, subtitle: &str, content: &Markup) -> String {
    let (title, subtitle) =
        (fitted(title, (width - 2.0 * MARGIN) * 12.0 / 18.0), fitted(subtitle, 1.1 * width));
    let page = html! {
        svg xmlns="http://www.w3.org/2000/svg" viewBox={ "0 0 " (px(width)) " " (px(height)) } width=(px(width)) height=(px(height))
            font-family="Helvetica, Arial, sans-serif" font-size="12" fill=(INK) role="img" aria-label={ (title) ". " (subtitle) } {
            rect width=(px(width)) height=(px(height)) fill="#fff" {}
            text x=(MARGIN) y="27" font-size="17" font-weight="bold" { (title) }
            text x=(MARGIN) y="45" fill=(FAINT_INK) { (subtitle) }
            (content)
        }
    };
    page.into_string() + "\n"
}

/// A coordinate, to a tenth of a pixel.
pub fn px(value: f64) -> f64 {
    (value * 10.0).round() / 10.0 + 0.0
}

/// A quantity for a label: at most one decimal.
pub fn short(value: f64) -> String {
    px(value).to_string()
}

pub fn points(points: impl IntoIterator<Item = (f64, f64)>) -> String {
    points.into_iter().fold(String::new(), |mut text, (x, y)| {
        let _ = write!(text, "{},{} ", px(x), px(y));
        text
    })
}

/// About how wide a text is at 12 px. The viewer chooses the font, so this errs on the wide side.
pub fn width_of(text: &str) -> f64 {
    let width = |letter: char| match letter {
        ' ' | 'i' | 'j' | 'l' | 't' | 'f' | 'r' | '.' | ',' | 'I' => 3.9,
        'm' | 'w' | 'M' | 'W' | '@' => 11.0,
        'A'..='Z' | '&' => 8.6,
        '\u{2e80}'.. => 12.5,
        _ => 6.8,
    };
    text.chars().map(width).sum()
}

/// A user's text without the characters that XML forbids.
pub fn printable(text: &str) -> String {
    text.replace(
        |letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}'),
        " ",
    )
}

/// A user's text, cut to fit `width` at 12 px.
pub fn fitted(text: &str, width: f64) -> String {
    let mut text: String = printable(text).chars().take(300).collect();
    if width_of(&text) > width {
        while width_of(&text) + 10.0 > width && text.pop().is_some() {}
        text.push('…');
    }
    text
}

/// Keys side by side, in as many rows as `width` needs. Each sample is drawn in 26 by 12 px.
/// Returns them with their height.
pub fn legend(left: f64, top: f64, width: f64, keys: &[(Markup, String)]) -> (Markup, f64) {
    const ROW: f64 = 20.0;
    let (mut x, mut y) = (0.0, 0.0);
    let mut place = |label: &str| {
        let needed = 32.0 + width_of(label) + 14.0;
        if x > 0.0 && x + needed > width {
            (x, y) = (0.0, y + ROW);
        }
        x += needed;
        format!("translate({},{})", px(left + x - needed), px(top + y))
    };
    let keys = html! {
        @for (sample, label) in keys {
            g transform=(place(label)) { (sample) text x="32" y="10" { (label) } }
        }
    };
    (keys, y + ROW)
}

pub fn swatch(fill: &str, opacity: f64) -> Markup {
    html! { rect width="26" height="12" fill=(fill) fill-opacity=(opacity) {} }
}
