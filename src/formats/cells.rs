//! Splits delimited text into cells, and remembers where each lies so that it can be rewritten.

use std::borrow::Cow;
use std::ops::Range;

/// A quote that is not closed within this many bytes is a character like any other. A
/// spreadsheet's cell holds no more.
pub const LONGEST_QUOTED: usize = 1 << 15;

/// What a cell says. Within quotes, two quotes stand for one (RFC 4180).
pub fn unescaped(text: &str, cell: Range<usize>) -> Cow<'_, str> {
    let content = &text[cell.clone()];
    if content.contains("\"\"") && text[..cell.start].trim_ascii_end().ends_with('"') {
        content.replace("\"\"", "\"").into()
    } else {
        content.into()
    }
}

/// Adds a cell to a line of tabbed text. What is cut off is too long for any name or number.
pub fn push_cell(text: &mut String, cell: &str) {
    const LONGEST: usize = 256;
    let cell = &cell[..cell.floor_char_boundary(LONGEST)];
    if cell.contains(['\t', '\n', '\r', '"']) {
        text.extend(["\"", &cell.replace(['\t', '\n', '\r'], " ").replace('"', "\"\""), "\""]);
    } else {
        text.push_str(cell);
    }
}

/// Whichever way they end.
pub fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.split('\n').flat_map(|line| line.strip_suffix('\r').unwrap_or(line).split('\r'))
}

/// A row that holds its cells.
pub struct Line {
    /// From 1.
    pub number: usize,
    pub cells: Vec<String>,
}

impl Line {
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// The cells that hold something, with their columns.
    pub fn filled(&self) -> impl Iterator<Item = (usize, &str)> {
        self.cells.iter().map(String::as_str).enumerate().filter(|(_, cell)| !cell.is_empty())
    }

    /// The cell that would span `column` if cells were merged to the right.
    pub fn over(&self, column: usize) -> Option<&str> {
        self.cells.iter().take(column + 1).map(String::as_str).rfind(|cell| !cell.is_empty())
    }
}

/// The rows of a text, each as the places of its cells without their quotes and padding.
pub struct Rows<'a> {
    bytes: &'a [u8],
    delimiter: u8,
    position: usize,
    /// The line on which the next row starts, from 1.
    line: usize,
}

impl<'a> Rows<'a> {
    pub fn new(bytes: &'a [u8], position: usize, delimiter: u8) -> Self {
        Self { bytes, delimiter, position, line: 1 }
    }

    /// Fills `cells` with the next row's, up to `most` of them, and returns its line.
    pub fn next_into(&mut self, cells: &mut Vec<Range<usize>>, most: usize) -> Option<usize> {
        if self.position >= self.bytes.len() {
            return None;
        }
        let line = self.line;
        cells.clear();
        loop {
            let may_be_quoted = matches!(self.bytes.get(self.position), Some(b' ' | b'"'));
            let cell = may_be_quoted
                .then(|| self.quoted_cell())
                .flatten()
                .unwrap_or_else(|| self.plain_cell());
            if cells.len() < most {
                cells.push(self.trimmed(cell));
            }
            let ending = self.bytes.get(self.position).copied();
            self.position += if self.bytes[self.position..].starts_with(b"\r\n") { 2 } else { 1 };
            if ending != Some(self.delimiter) {
                break;
            }
        }
        while cells.last().is_some_and(Range::is_empty) {
            cells.pop();
        }
        self.line += 1;
        Some(line)
    }

    /// The lines that have been read.
    pub fn lines(&self) -> usize {
        self.line - 1
    }

    fn ends_cell(&self, position: usize) -> bool {
        self.bytes
            .get(position)
            .is_none_or(|&byte| byte == self.delimiter || byte == b'\n' || byte == b'\r')
    }

    fn plain_cell(&mut self) -> Range<usize> {
        let (start, delimiter) = (self.position, self.delimiter);
        let rest = &self.bytes[start..];
        // Most cells end before a vector search would pay.
        let (head, tail) = rest.split_at(rest.len().min(5));
        let end = head.iter().position(|&byte| byte == delimiter || byte == b'\n' || byte == b'\r');
        self.position += end
            .or_else(|| Some(head.len() + memchr::memchr3(delimiter, b'\n', b'\r', tail)?))
            .unwrap_or(rest.len());
        start..self.position
    }

    fn quoted_cell(&mut self) -> Option<Range<usize>> {
        let after_spaces = |from: usize| {
            from + self.bytes[from..].iter().take_while(|&&byte| byte == b' ').count()
        };
        let start = after_spaces(self.position) + 1;
        if self.bytes.get(start - 1) != Some(&b'"') {
            return None;
        }
        let mut end = start;
        loop {
            end += self.bytes[end..self.bytes.len().min(start + LONGEST_QUOTED).max(end)]
                .iter()
                .position(|&byte| byte == b'"')?;
            if self.bytes.get(end + 1) != Some(&b'"') {
                break;
            }
            end += 2;
        }
        let after = after_spaces(end + 1);
        self.ends_cell(after).then(|| {
            self.position = after;
            self.line += self.bytes[start..end].iter().filter(|&&byte| byte == b'\n').count();
            start..end
        })
    }

    fn trimmed(&self, cell: Range<usize>) -> Range<usize> {
        let text = self.bytes[cell.clone()].trim_ascii_start();
        let start = cell.end - text.len();
        start..start + text.trim_ascii_end().len()
    }
}
